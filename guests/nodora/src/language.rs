//! Where Nodora meets the vm.
#![allow(unsafe_code)]

use std::sync::{Arc, LazyLock};

use naux::{Engine, Importer};
use naux_ext::{Catch, Language, Runtime};

use crate::{Dialect, Ruleset, import, library};

// What translated code calls to gather signals and notes. Rules cannot name it.
naux_ext::builtins! {
    "push" [2] Intrinsic => Push;
}

/// What translated programs run with.
// SAFETY: the builtins keep values only in their engine's state, and do what they declare.
pub(crate) static LANGUAGE: LazyLock<Language> = LazyLock::new(|| unsafe {
    Language::new(library::builtins().chain(BUILTINS).chain(import::BUILTINS), Catch::Everything)
});

#[inline]
pub(crate) fn runtime_of(engine: &Engine) -> &Runtime {
    // SAFETY: this crate gives no value to another engine, and changes none outside a builtin while
    // code runs.
    unsafe { engine.runtime() }
}

/// What lets NAUX `import` a `.ruleset`, a `.rule` or NIR in a `.json` file, and call its rules.
///
/// ```
/// let engine = naux::Engine::builder()
///     .importer(naux_nodora::importer())
///     .module("door.ruleset", "rule Door { out enters = input.age >= 18 }")
///     .build();
/// let enters = engine.eval("import \"door.ruleset\" for Door\nDoor({age: 30}).outputs.enters")?;
/// assert_eq!(enters.to(), Ok(true));
/// # Ok::<(), naux::Error>(())
/// ```
pub fn importer() -> Importer {
    importer_for(None)
}

/// As [`importer`], in a dialect.
pub fn importer_as(dialect: Dialect) -> Importer {
    importer_for(Some(dialect))
}

fn importer_for(dialect: Option<Dialect>) -> Importer {
    // SAFETY: a module is only code.
    unsafe {
        Importer::new(&["ruleset", "rule", "json"], move |_, source| {
            Ok(Arc::new(Ruleset::from_either(source, dialect)?.module()?))
        })
    }
}
