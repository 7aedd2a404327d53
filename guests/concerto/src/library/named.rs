//! The builtins that programs can name.

use std::collections::HashMap;
use std::sync::LazyLock;

use naux_ext::Builtin;

use super::{basics, collections, files, math, strings, testing, world};
use crate::module::Module;

/// The prefix of the builtins that programs name without one.
const CORE: &str = "core::";
const OPERATORS: &str = "op::";

/// Those, and the operators that are declared beside them.
pub(super) fn all() -> impl Iterator<Item = &'static Builtin> {
    let modules = [
        basics::BUILTINS,
        collections::BUILTINS,
        files::BUILTINS,
        math::BUILTINS,
        strings::BUILTINS,
        testing::BUILTINS,
        world::BUILTINS,
    ];
    modules.into_iter().flatten()
}

/// The function that a program calls so.
pub(crate) fn find(module: &Module, name: &str) -> Option<&'static Builtin> {
    static BY_NAME: LazyLock<HashMap<&str, &Builtin>> = LazyLock::new(|| {
        let named = all().filter(|builtin| !builtin.name.starts_with(OPERATORS));
        named.map(|builtin| (builtin.name.trim_start_matches(CORE), builtin)).collect()
    });
    let found = BY_NAME.get(name).copied()?;
    // The old dialect has no assertions, so its programs may bring their own.
    let is_replaced = testing::BUILTINS.iter().any(|builtin| std::ptr::eq(builtin, found))
        && module.functions.contains_key(name);
    (!is_replaced).then_some(found)
}
