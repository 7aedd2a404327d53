//! What the JIT did, for `--jit-stats`, `naux disasm` and tests.

use std::fmt;
use std::time::{Duration, Instant};

use naux_ir::{Name, Place};
use naux_vm::bytecode::Function;

use crate::Tier;
use crate::compiler::COMPILER_STOPPED;

/// Everything that was compiled or declined so far. It displays as `--jit-stats` shows it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The compiled pieces of code, oldest first.
    pub units: Vec<UnitReport>,
    /// How many older ones are no longer listed.
    pub forgotten: usize,
    /// What another thread is compiling, or has not handed over yet.
    pub unfinished: Vec<Subject>,
    /// Hot code that is left to the vm, or to the baseline tier.
    pub declined: Vec<Declined>,
}

/// A whole function, or one of its loops.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Subject {
    /// The function's name.
    pub function: Name,
    /// Whether it is a loop.
    pub is_loop: bool,
    /// Where the loop or the function's code starts.
    pub place: Option<Place>,
}

/// One compiled piece of code.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UnitReport {
    /// What was compiled.
    pub subject: Subject,
    /// By which tier.
    pub tier: Tier,
    /// The functions that were inlined into it.
    pub inlined: Vec<Subject>,
    /// How long compiling took.
    pub time: Duration,
    /// The size of the machine code.
    pub code_bytes: usize,
    /// How many of its loops have vector code.
    pub kernels: usize,
    /// How often the vm entered it.
    pub entries: u64,
    /// The deopts that were taken, but for the normal end of a loop.
    pub deopts: Vec<DeoptReport>,
    /// Its forms as text, if they are kept.
    pub listings: Option<Listings>,
    pub(crate) started: Instant,
}

/// The forms of a unit as text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listings {
    /// Its SSA, after the pass that the settings name.
    pub ssa: String,
    /// Its Cranelift IR.
    pub clif: String,
    /// Its machine code.
    pub asm: String,
}

/// A place where compiled code went back to the vm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeoptReport {
    /// The operation.
    pub place: Option<Place>,
    /// Why, in a few words.
    pub reason: &'static str,
    /// How often.
    pub count: u64,
}

/// Hot code that the JIT does not compile.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Declined {
    /// The code.
    pub subject: Subject,
    /// Why.
    pub reason: String,
}

impl Declined {
    /// Whether the reason is a fault of the compiler, and not one of its limits.
    pub fn is_failure(&self) -> bool {
        self.reason == COMPILER_STOPPED || self.reason.starts_with("Cranelift failed")
    }
}

fn line(place: Option<&Place>) -> String {
    place.map_or_else(
        || "an unknown line".into(),
        |place| format!("{}:{}", place.file(), place.line()),
    )
}

impl Subject {
    pub(crate) fn of(function: &Function, entry: usize) -> Self {
        let extent = function.entry_points[entry];
        // A jump back stands at its loop's statement.
        let pc = if entry == 0 { extent.start } else { extent.last };
        Self {
            function: function.name().into(),
            is_loop: entry > 0,
            place: function.positions[pc as usize].place(function.files()),
        }
    }

    /// Whether it is in a function value, whose name is made up and ends as `<fn2>` does.
    fn is_anonymous(&self) -> bool {
        self.function.ends_with('>') && !self.function.ends_with(".<generator>")
    }

    /// The function's name, or for a function value its line.
    pub fn short_name(&self) -> String {
        if self.is_anonymous() { self.to_string() } else { self.function.to_string() }
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, line) = (&self.function, line(self.place.as_ref()));
        match (self.is_loop, self.is_anonymous()) {
            (true, _) => write!(out, "loop in {name} at {line}"),
            (false, true) => write!(out, "function value at {line}"),
            (false, false) => write!(out, "fn {name} at {line}"),
        }
    }
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

impl UnitReport {
    /// The names of the inlined functions, with commas between them.
    pub fn inlined_names(&self) -> String {
        self.inlined.iter().map(Subject::short_name).collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Display for UnitReport {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self { subject, tier, code_bytes, entries, .. }, time) =
            (self, milliseconds(self.time));
        write!(
            out,
            "compiled {subject}: {tier}, {time:.2} ms, {code_bytes} bytes, entered {entries}x"
        )?;
        if !self.inlined.is_empty() {
            write!(out, "\n  inlined {}", self.inlined_names())?;
        }
        if self.kernels > 0 {
            write!(out, "\n  vectorized {} of its loops", self.kernels)?;
        }
        for DeoptReport { place, reason, count } in &self.deopts {
            write!(out, "\n  deopt at {}: {reason}, {count}x", line(place.as_ref()))?;
        }
        Ok(())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = milliseconds(self.units.iter().map(|unit| unit.time).sum());
        let deopts: u64 =
            self.units.iter().flat_map(|unit| &unit.deopts).map(|each| each.count).sum();
        let optimized = self.units.iter().filter(|unit| unit.tier == Tier::Optimizing).count();
        let (compiled, declined) = (self.forgotten + self.units.len(), self.declined.len());
        write!(out, "jit: {compiled} compiled in {time:.2} ms, {optimized} of them optimized, ")?;
        write!(out, "{deopts} deopts, {declined} declined")?;
        for unit in &self.units {
            write!(out, "\n{unit}")?;
        }
        for subject in &self.unfinished {
            write!(out, "\nstill compiling {subject}")?;
        }
        for Declined { subject, reason } in &self.declined {
            write!(out, "\ndeclined {subject}: {reason}")?;
        }
        Ok(())
    }
}
