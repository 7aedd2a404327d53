//! Finds the guards that make a rule decide differently in the two dialects.
//!
//! A test such as `is_defined(x)` or `len(x) > 0` shows which case the author has in mind. For each
//! such case, constants are propagated through the rule in both dialects at once. A warning is due
//! where the two part, if that reaches an output or a signal.

mod cases;
mod facts;
mod propagation;

use naux::{Engine, EngineKind};
use naux_ir::frontend::MAX_ERRORS;
use naux_ir::suggest::excerpt;
use naux_ir::{Error, ErrorKind, Pos, Severity, SourceFile};

use crate::language::runtime_of;
use crate::nir::Nir;

/// The work is a rule's size times its cases, so the search ends after so many nodes.
const MOST_VISITS: usize = 1 << 21;
/// Facts are small, and what needs more memory stays unknown.
const MEMORY: u64 = 1 << 20;

/// Where the dialects part.
#[derive(Clone, Copy, PartialEq)]
struct Divergence {
    pos: Pos,
    cause: Cause,
}

#[derive(Clone, Copy, PartialEq)]
enum Cause {
    And,
    Or,
    Index,
}

impl Cause {
    /// The message, and what to write.
    fn advice(self) -> (&'static str, &'static str) {
        match self {
            Self::And => (
                "`&&` is undefined here when its guard is false, but false in the dialect `upstream`",
                "write `guard ? test : false`, which means the same in both",
            ),
            Self::Or => (
                "`||` is undefined here when its guard is true, but true in the dialect `upstream`",
                "write `guard ? true : test`, which means the same in both",
            ),
            Self::Index => (
                "this index runs even on an empty array and fails, \
                 but is undefined in the dialect `upstream`",
                "make the index a whole branch, as in `(len(items) > 0 ? items[0] : 0) > 20`",
            ),
        }
    }
}

pub(crate) fn warnings(nir: &Nir, files: &[SourceFile]) -> Vec<Error> {
    let engine = Engine::builder().kind(EngineKind::Vm).max_memory(MEMORY).build();
    let (mut warnings, mut visits) = (Vec::new(), 0);
    for (name, rule) in &nir.rules {
        let (mut found, (paths, cases)) = (Vec::new(), cases::of(rule));
        for case in &cases {
            if visits > MOST_VISITS || warnings.len() + found.len() >= MAX_ERRORS {
                break;
            }
            let outcome = propagation::run(runtime_of(&engine), rule, &paths, case);
            visits += outcome.visits;
            for divergence in outcome.divergences {
                if found.len() < MAX_ERRORS && !found.contains(&divergence) {
                    found.push(divergence);
                }
            }
        }
        warnings.extend(found.into_iter().map(|divergence| warning(divergence, name, files)));
    }
    warnings.sort_by_key(|warning| warning.place().map(|place| (place.line(), place.column())));
    warnings
}

fn warning(Divergence { pos, cause }: Divergence, rule: &str, files: &[SourceFile]) -> Error {
    let ((message, remedy), place) = (cause.advice(), pos.place(files));
    // NIR has no places.
    let within = place.is_none().then(|| format!("in the rule `{}`, ", excerpt(rule)));
    Error::new(ErrorKind::Value, within.unwrap_or_default() + message)
        .with_code("dialect")
        .with_severity(Severity::Warning)
        .with_help(format!("{remedy}, or choose `--dialect upstream`"))
        .at(place)
}
