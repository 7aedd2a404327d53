//! What the JIT did, for `--jit-stats`, `naux disasm` and tests.

use std::fmt;
use std::time::{Duration, Instant};

use naux_ir::{Name, Place};

/// Everything that was compiled or declined so far. It displays as `--jit-stats` shows it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The compiled pieces of code, oldest first.
    pub units: Vec<UnitReport>,
    /// Hot code that is left to the vm.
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
    /// The functions that were inlined into it.
    pub inlined: Vec<Name>,
    /// How long compiling took.
    pub time: Duration,
    /// The size of the machine code.
    pub code_bytes: usize,
    /// How often the vm entered it.
    pub entries: u64,
    /// The deopts that were taken, but for the normal end of a loop.
    pub deopts: Vec<DeoptReport>,
    /// Its Cranelift IR, if listings are kept.
    pub clif: Option<String>,
    /// Its machine code, if listings are kept.
    pub asm: Option<String>,
    pub(crate) started: Instant,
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

fn line(place: Option<&Place>) -> String {
    place.map_or_else(
        || "an unknown line".into(),
        |place| format!("{}:{}", place.file(), place.line()),
    )
}

impl fmt::Display for Subject {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = if self.is_loop { "loop in" } else { "fn" };
        write!(out, "{what} {} at {}", self.function, line(self.place.as_ref()))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let milliseconds = |time: Duration| time.as_secs_f64() * 1e3;
        let total = milliseconds(self.units.iter().map(|unit| unit.time).sum());
        let deopts: u64 =
            self.units.iter().flat_map(|unit| &unit.deopts).map(|deopt| deopt.count).sum();
        let (compiled, declined) = (self.units.len(), self.declined.len());
        write!(
            out,
            "jit: {compiled} compiled in {total:.2} ms, {deopts} deopts taken, {declined} declined"
        )?;
        for unit in &self.units {
            let UnitReport { subject, code_bytes, entries, .. } = unit;
            let time = milliseconds(unit.time);
            write!(
                out,
                "\ncompiled {subject}: {time:.2} ms, {code_bytes} bytes, entered {entries}x"
            )?;
            if !unit.inlined.is_empty() {
                write!(out, "\n  inlined {}", unit.inlined.join(", "))?;
            }
            for DeoptReport { place, reason, count } in &unit.deopts {
                write!(out, "\n  deopt at {}: {reason}, {count}x", line(place.as_ref()))?;
            }
        }
        let declined =
            |Declined { subject, reason }: &Declined| write!(out, "\ndeclined {subject}: {reason}");
        self.declined.iter().try_for_each(declined)
    }
}
