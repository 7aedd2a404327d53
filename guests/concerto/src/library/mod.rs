//! The builtins, the `std::` library, and as `op::` what the translated code calls.

mod access;
mod arguments;
mod basics;
mod calls;
mod collections;
mod dispatch;
mod files;
mod ledgers;
mod math;
mod methods;
mod named;
mod operators;
mod strings;
mod testing;
mod world;

use naux_ext::Builtin;

pub(crate) use named::find;

pub(crate) fn all() -> impl Iterator<Item = &'static Builtin> {
    let operators = [access::BUILTINS, dispatch::BUILTINS, operators::BUILTINS];
    named::all().chain(operators.into_iter().flatten())
}
