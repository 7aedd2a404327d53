//! The builtins that the frontend calls for patterns, spreads, methods, generators and rethrows.
//! Programs cannot name them; `naux_ir::frontend::support` says what each does.

use naux_ext::ops::{self, expect_list, expect_text, expect_whole};
use naux_ext::{Fault, Kept, Result, Runtime, Value};
use naux_ir::ErrorKind;
use naux_ir::suggest::{did_you_mean, excerpt};

use crate::generators::{Generator, items, resume_of};
use crate::types::name_of_type;

naux_ext::builtins! {
    "%caught" [1] Reads, as_operator => |runtime, args| kept(&args[0])?.caught(runtime.heap());
    "%rethrow" [1] Reads, as_operator => |_, args| Err(kept(&args[0])?.rethrown());
    "%spread" [2] Calls, as_operator => spread;
    "%apply" [2] Calls, as_operator => apply;
    "%misfit_list" [3] Reads, as_operator => misfit_list;
    "%misfit_map" [1] Reads, as_operator => |_, args| Err(Fault::wrong_type("a map to take apart", &args[0]));
    "%no_method" [2] Reads, as_operator => no_method;
    "%generator" [1] Reads, as_operator => |runtime, args| runtime.heap().traced_object(Generator(args[0].take()));
    "%resume" [1] Reads, as_operator => |_, args| resume_of(&args[0]).cloned();
    "%comparing" [2] Reads, as_operator => crate::assertions::comparing;
    "%misuse" [1] Reads, as_operator => |_, args| Err(Fault::value(&*expect_text(&args[0])?));
}

fn kept(value: &Value) -> Result<&Kept> {
    value.downcast().ok_or_else(|| Fault::wrong_type("what a `TryKeep` has caught", value))
}

fn spread(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (list, source) = (expect_list(&args[0])?, &args[1]);
    let not_spreadable = |_| Fault::wrong_type("a list or a generator after `...`", source);
    items(runtime, source).map_err(not_spreadable)?.try_for_each(|item| list.push(item?))?;
    Ok(args[0].take())
}

fn apply(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let list = expect_list(&args[1])?;
    runtime.heap().check_room(2 * list.len() * size_of::<Value>())?;
    runtime.call(&args[0], &mut list.iter().collect::<Vec<_>>())
}

fn misfit_list(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let list =
        args[0].as_list().ok_or_else(|| Fault::wrong_type("a list to take apart", &args[0]))?;
    let (wanted, len) = (expect_whole(&args[1])?, list.len());
    let least = if ops::is_true(&args[2]) { "at least " } else { "" };
    let items = if wanted == 1 { "item" } else { "items" };
    Err(Fault::value(format!("expected a list of {least}{wanted} {items}, but it has {len}")))
}

fn no_method(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (receiver, name, names) = (&args[0], &*expect_text(&args[1])?, runtime.names());
    let entries = receiver.as_map().map_or_else(Vec::new, |map| map.entries());
    let entries = entries.iter().filter(|(_, value)| value.type_name() == "fn");
    let (methods, functions) = (names.types().method_names(receiver), names.function_names());
    let own = methods
        .iter()
        .map(|name| &**name)
        .filter(|own| !own.starts_with('_') || name.starts_with('_'))
        .chain(entries.filter_map(|(key, _)| key.value().as_str()));
    let others = functions
        .iter()
        .map(|name| &**name)
        .chain(crate::all().map(|builtin| -> &str { builtin.name }));
    let near = did_you_mean("->", name, own).or_else(|| did_you_mean("->", name, others));
    let near = naux_ir::frontend::builtin_for(name).map(|own| format!("write `->{own}`")).or(near);
    let of_type = || format!("a function of a type is called as `Type::{}(…)`", excerpt(name));
    let near = names.types().is_constructor(receiver).then(of_type).or(near);
    let message = format!("{} has no method `{}`", name_of_type(receiver), excerpt(name));
    Err(Fault::new(
        ErrorKind::Name,
        near.into_iter().fold(message, |message, near| format!("{message}; {near}")),
    ))
}
