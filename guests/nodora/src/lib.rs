//! Nodora rulesets and NIR on the naux virtual machine.
//!
//! ```
//! use naux_nodora::Ruleset;
//! use serde_json::json;
//!
//! let ruleset = Ruleset::compile("rule Door { out is_adult = input.age >= 18 }")?;
//! let decision = ruleset.evaluator("Door")?.evaluate(&json!({"age": 30}))?;
//! assert_eq!(decision.outputs["is_adult"], true);
//! # Ok::<(), naux_nodora::Error>(())
//! ```
//!
//! A ruleset is checked, becomes NIR, and is translated to the stack IR that naux's engines run.
//! A [`Ruleset`] may be shared between threads, with an [`Evaluator`] on each.

mod dialect;
mod evaluator;
mod guards;
mod import;
mod language;
mod library;
mod nir;
mod ruleset;
mod source;
mod translate;
mod values;

pub use dialect::Dialect;
pub use evaluator::{Binding, Decision, Evaluator, Signal};
pub use language::{importer, importer_as};
pub use naux::{CompileErrors, Error, ErrorKind, Source};
pub use ruleset::{Ruleset, SystemClock};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/nodora.md")]
struct Manual;
