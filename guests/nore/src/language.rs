//! Where Nore meets the vm.
#![allow(unsafe_code)]

use std::sync::{Arc, LazyLock};

use naux::{Engine, Importer};
use naux_ext::{Catch, Language, Runtime};

use crate::program::Compiled;
use crate::runtime;
use crate::tree::Purpose;

/// What translated programs run with.
// SAFETY: the builtins keep values only in their engine's state, and do what they declare.
pub(crate) static LANGUAGE: LazyLock<Language> =
    LazyLock::new(|| unsafe { Language::new(runtime::builtins(), Catch::Everything) });

#[inline]
pub(crate) fn runtime_of(engine: &Engine) -> &Runtime {
    // SAFETY: this crate gives no value to another engine, and changes none outside a builtin while
    // code runs.
    unsafe { engine.runtime() }
}

/// What lets NAUX `import` a `.nore` file, and call its `pub` functions.
///
/// ```
/// let engine = naux::Engine::builder()
///     .importer(naux_nore::importer())
///     .module("kernel.nore", "pub func square(n: i64): i64 = { n * n }")
///     .build();
/// assert_eq!(engine.eval("import \"kernel.nore\" as k\nk::square(7)")?.to(), Ok(49));
/// # Ok::<(), naux::Error>(())
/// ```
pub fn importer() -> Importer {
    // SAFETY: a module makes one value, in the runtime that asks for it.
    unsafe {
        Importer::new(&["nore"], |engine, source| {
            Ok(Arc::new(Compiled::new(engine, &source, Purpose::Module)?))
        })
    }
}
