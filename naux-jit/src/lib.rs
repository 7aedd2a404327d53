//! The JIT.

mod report;

use std::rc::Rc;

use naux_vm::bytecode::Function;
use naux_vm::tier::{Outcome, Rebuilt, Tier, Verdict};
use naux_vm::{Runtime, Value};
pub use report::{Declined, ExitReport, Report, Subject, UnitReport};

/// The calls or loop turns that make code hot, unless a user says otherwise.
pub const DEFAULT_THRESHOLD: u32 = 1000;

/// How the JIT is to work.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The calls or loop turns that make code hot. At 1, whatever runs twice is compiled.
    pub threshold: u32,
    /// Whether the report is to have each unit's Cranelift IR and machine code.
    pub keep_listings: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { threshold: DEFAULT_THRESHOLD, keep_listings: false }
    }
}

/// The compiled tier of one engine. It compiles nothing yet.
pub struct Jit(Settings);

impl Jit {
    /// A JIT that has compiled nothing.
    pub fn new(settings: Settings) -> Rc<Self> {
        Rc::new(Self(settings))
    }

    /// What it has done so far.
    pub fn report(&self) -> Report {
        Report::default()
    }
}

impl Tier for Jit {
    fn first_countdown(&self) -> u32 {
        self.0.threshold
    }
    fn heated(
        &self,
        _: &Runtime,
        _: &Function,
        _: usize,
        _: &mut [Value],
        _: &mut Rebuilt,
    ) -> Verdict {
        Verdict { countdown: u32::MAX, outcome: Outcome::Untouched }
    }
    fn before(&self, _: &Function, _: usize, _: &[Value]) {}
    fn after(&self, _: &Function, _: usize, _: &[Value]) {}
    fn invalidate(&self) {}
    fn forget(&self, _: &Function) {}
}
