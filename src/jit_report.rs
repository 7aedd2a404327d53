//! What the JIT did.

use std::fmt;

/// What the JIT compiled and declined, and where compiled code went back to the interpreter.
///
/// It displays as `naux run --jit-stats` shows it. That text is for people, and may change.
#[derive(Clone, Debug)]
pub struct JitReport(pub(crate) crate::jit::Report);

impl JitReport {
    /// How many times a function or loop was compiled.
    pub fn compiled(&self) -> usize {
        self.0.forgotten + self.0.units.len()
    }

    /// The whole report, whose shape follows the JIT's.
    #[cfg(feature = "jit")]
    #[doc(hidden)]
    pub fn details(&self) -> &naux_jit::Report {
        &self.0
    }
}

impl fmt::Display for JitReport {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
