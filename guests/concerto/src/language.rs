//! Where Concerto meets the vm.
#![allow(unsafe_code)]

use std::sync::LazyLock;

use naux::Engine;
use naux_ext::{Catch, Language, Runtime};

use crate::library;

// What translated code calls where it knows the types. Programs cannot name these.
naux_ext::builtins! {
    "len" [1] Intrinsic => Len;
    "wrap_add" [2] Intrinsic => WrapAdd;
    "wrap_mul" [2] Intrinsic => WrapMul;
}

/// What translated programs run with.
// SAFETY: the builtins keep values only in their engine's state, and do what they declare.
pub(crate) static LANGUAGE: LazyLock<Language> =
    LazyLock::new(|| unsafe { Language::new(library::all().chain(BUILTINS), Catch::OnlyThrown) });

#[inline]
pub(crate) fn runtime_of(engine: &Engine) -> &Runtime {
    // SAFETY: this crate gives no value to another engine, and changes none outside a builtin while
    // code runs.
    unsafe { engine.runtime() }
}
