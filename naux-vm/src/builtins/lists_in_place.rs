//! Builtins that change the list that they are given.

use crate::ops::{self, expect_list, position};
use crate::value::Key;
use crate::{Fault, Result, Runtime, Value, View};

family! {
    "Lists, in place"

    /// Adds `value` at the end, and gives `null`.
    push("list, value") Changes => push;
    /// Puts `value` at `index`, which may be the length, and gives `null`.
    insert("list, index, value") Changes => insert;
    /// Takes the last item off and gives it; `null` if there is none.
    pop("list") Changes => |_, args| Ok(expect_list(&args[0])?.pop().unwrap_or_default());
    /// Takes out and gives a list's item, or a map's value (`null` for a missing key).
    remove("collection, index") Changes => remove;
}

fn push(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let item = args[1].take();
    ops::push(&args[0], item).map(|()| Value::NULL)
}

fn insert(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let item = args[2].take();
    let inserted = expect_list(&args[0])?.insert(position(&args[1])?, item)?;
    inserted.then_some(Value::NULL).ok_or_else(|| ops::out_of_range(&args[0], &args[1]))
}

fn remove(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (collection, index) = (&args[0], &args[1]);
    match collection.view() {
        View::List(list) => {
            list.remove(position(index)?)?.ok_or_else(|| ops::out_of_range(collection, index))
        }
        View::Map(map) => Ok(map.remove(&Key::new(index)?)?.unwrap_or_default()),
        _ => Err(Fault::wrong_type("a list or a map", collection)),
    }
}
