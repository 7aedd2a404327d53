//! The library of NAUX: its builtins, family by family.
//!
//! Embedders use the `naux` crate. What is public here may change in any release.

mod any;
mod arguments;
mod assertions;
mod collections;
#[cfg(feature = "algorithms")]
mod convolve;
#[cfg(feature = "csv")]
mod csv;
#[cfg(feature = "encodings")]
mod encodings;
#[cfg(feature = "files")]
mod files;
mod format;
mod generators;
#[cfg(feature = "algorithms")]
mod graph;
mod host;
mod input;
mod json;
mod lists;
mod lists_by_key;
mod lists_in_place;
mod maps;
#[cfg(feature = "algorithms")]
mod number_lists;
#[cfg(feature = "algorithms")]
mod number_theory;
mod numbers;
#[cfg(any(feature = "csv", feature = "processes"))]
mod options;
mod original;
mod output;
#[cfg(feature = "processes")]
mod processes;
#[cfg(any(feature = "csv", feature = "regex"))]
mod records;
#[cfg(feature = "regex")]
mod regex;
mod scratch;
mod sequences;
mod sort;
#[cfg(feature = "algorithms")]
mod structures;
#[cfg(feature = "algorithms")]
mod suffix_array;
mod support;
mod text;
#[cfg(feature = "algorithms")]
mod text_search;
#[cfg(feature = "time")]
mod time;
#[cfg(feature = "toml")]
mod toml;
mod types;

use std::sync::LazyLock;

use naux_ext::{Builtin, Catch, Language};

pub use assertions::{is_testing, set_testing};

/// Builtins that belong together on the reference page.
pub struct Family {
    /// The heading.
    pub title: &'static str,
    /// The builtins.
    pub builtins: &'static [Builtin],
}

/// The whole library, the everyday families first.
pub static FAMILIES: &[Family] = &[
    Family { title: "Any value", builtins: any::BUILTINS },
    Family { title: "Numbers", builtins: numbers::BUILTINS },
    Family { title: "Text", builtins: text::BUILTINS },
    Family { title: "Lists and text", builtins: sequences::BUILTINS },
    Family { title: "Lists, in place", builtins: lists_in_place::BUILTINS },
    Family { title: "Lists, new", builtins: lists::BUILTINS },
    Family { title: "Lists, by a key", builtins: lists_by_key::BUILTINS },
    Family { title: "Maps", builtins: maps::BUILTINS },
    Family { title: "Types", builtins: types::BUILTINS },
    Family { title: "Generators", builtins: generators::BUILTINS },
    #[cfg(feature = "regex")]
    Family { title: "Regular expressions", builtins: regex::BUILTINS },
    #[cfg(feature = "time")]
    Family { title: "Time", builtins: time::BUILTINS },
    Family { title: "JSON", builtins: json::BUILTINS },
    #[cfg(feature = "csv")]
    Family { title: "CSV", builtins: csv::BUILTINS },
    #[cfg(feature = "toml")]
    Family { title: "TOML", builtins: toml::BUILTINS },
    #[cfg(feature = "encodings")]
    Family { title: "Encodings", builtins: encodings::BUILTINS },
    Family { title: "Input", builtins: input::BUILTINS },
    Family { title: "Host", builtins: host::BUILTINS },
    #[cfg(feature = "files")]
    Family { title: "Files and folders", builtins: files::BUILTINS },
    #[cfg(feature = "processes")]
    Family { title: "Commands", builtins: processes::BUILTINS },
    Family { title: "Queues, stacks and sets", builtins: collections::BUILTINS },
    #[cfg(feature = "algorithms")]
    Family { title: "Number theory", builtins: number_theory::BUILTINS },
    #[cfg(feature = "algorithms")]
    Family { title: "Lists of numbers", builtins: number_lists::BUILTINS },
    #[cfg(feature = "algorithms")]
    Family { title: "Text algorithms", builtins: text_search::BUILTINS },
    #[cfg(feature = "algorithms")]
    Family { title: "Structures", builtins: structures::BUILTINS },
    #[cfg(feature = "algorithms")]
    Family { title: "Graphs", builtins: graph::BUILTINS },
    Family { title: "Operators as functions", builtins: original::BUILTINS },
];

/// What NAUX programs run with.
#[allow(unsafe_code)]
// SAFETY: no builtin keeps a value outside its engine, and a test tries the effects of each.
pub static NAUX: LazyLock<Language> =
    LazyLock::new(|| unsafe { Language::new(all().chain(support::BUILTINS), Catch::Everything) });

/// Every builtin.
pub fn all() -> impl Iterator<Item = &'static Builtin> {
    FAMILIES.iter().flat_map(|family| family.builtins)
}

/// The builtin with this name.
pub fn find(name: &str) -> Option<&'static Builtin> {
    NAUX.builtin(name)
}
