//! What the code of one language needs from an engine.

use std::fmt;

use rustc_hash::FxHashMap;

use super::Builtin;
use crate::value::Catch;

/// A language's builtins, and how its handlers catch. Each program names its language, so several
/// can run in one engine.
pub struct Language {
    builtins: FxHashMap<&'static str, &'static Builtin>,
    pub(crate) catch: Catch,
}

impl Language {
    /// A language with these builtins, whose names must differ.
    ///
    /// # Safety
    /// The builtins must keep the [rules](super::Runtime#rules) for code that has a runtime.
    #[allow(unsafe_code)]
    pub unsafe fn new(builtins: impl IntoIterator<Item = &'static Builtin>, catch: Catch) -> Self {
        let builtins = builtins.into_iter().map(|builtin| (builtin.name, builtin)).collect();
        Self { builtins, catch }
    }

    /// The builtin with this name.
    pub fn builtin(&self, name: &str) -> Option<&'static Builtin> {
        self.builtins.get(name).copied()
    }
}

impl fmt::Debug for Language {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Language").field("catch", &self.catch).finish_non_exhaustive()
    }
}
