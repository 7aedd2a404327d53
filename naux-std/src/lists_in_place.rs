//! Builtins that change the list that they are given.

use naux_ext::ops::{self, expect_list, position};
use naux_ext::{Fault, Key, Result, Runtime, Value, View};

naux_ext::builtins! {
    /// Adds `value` at the end, and gives `null`.
    push("list, value") Intrinsic => Push;
    /// Puts `value` at `index`, which may be the length, and gives `null`.
    insert("list, index, value") Changes => insert;
    /// Takes the last item off and gives it; `null` if there is none.
    pop("list") Intrinsic => Pop;
    /// Takes out and gives a list's item, or a map's value (`null` for a missing key).
    remove("collection, index") Changes => remove;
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
