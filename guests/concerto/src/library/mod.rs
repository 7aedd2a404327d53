//! The builtins, the `std::` library, and as `op::` what the translated code calls.

mod access;
mod arguments;
mod basics;
pub(crate) mod calls;
mod collections;
mod files;
mod math;
mod methods;
mod operators;
mod strings;
mod world;

use std::collections::HashMap;
use std::sync::LazyLock;

use naux_vm::Runtime;
use naux_vm::builtins::Builtin;

pub(crate) use basics::emit;

/// The prefix of the builtins that programs name without one, which NAUX has too.
const CORE: &str = "core::";
const OPERATORS: &str = "op::";

fn all() -> impl Iterator<Item = &'static Builtin> {
    let modules = [
        access::BUILTINS,
        basics::BUILTINS,
        calls::BUILTINS,
        collections::BUILTINS,
        files::BUILTINS,
        math::BUILTINS,
        operators::BUILTINS,
        strings::BUILTINS,
        world::BUILTINS,
    ];
    modules.into_iter().flatten()
}

pub(crate) fn install(runtime: &Runtime) {
    runtime.add_builtins(all());
}

/// The function that a program calls so.
pub(crate) fn find(name: &str) -> Option<&'static Builtin> {
    static BY_NAME: LazyLock<HashMap<&str, &Builtin>> = LazyLock::new(|| {
        let named = all().filter(|builtin| !builtin.name.starts_with(OPERATORS));
        named.map(|builtin| (builtin.name.trim_start_matches(CORE), builtin)).collect()
    });
    BY_NAME.get(name).copied()
}
