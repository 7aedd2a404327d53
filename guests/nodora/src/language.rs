//! Where Nodora meets the vm.
#![allow(unsafe_code)]

use std::sync::LazyLock;

use naux::Engine;
use naux_ext::{Catch, Language, Runtime};

use crate::library;

// What translated code calls to gather signals and notes. Rules cannot name it.
naux_ext::builtins! {
    "push" [2] Intrinsic => Push;
}

/// What translated programs run with.
// SAFETY: the builtins keep values only in their engine's state, and do what they declare.
pub(crate) static LANGUAGE: LazyLock<Language> = LazyLock::new(|| unsafe {
    Language::new(library::builtins().chain(BUILTINS), Catch::Everything)
});

#[inline]
pub(crate) fn runtime_of(engine: &Engine) -> &Runtime {
    // SAFETY: this crate gives no value to another engine, and changes none outside a builtin while
    // code runs.
    unsafe { engine.runtime() }
}
