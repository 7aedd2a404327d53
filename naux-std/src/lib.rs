//! The library of NAUX: its builtins, family by family.
//!
//! Embedders use the `naux` crate. What is public here may change in any release.

mod any;
mod arguments;
mod collections;
mod convolve;
mod fixed_point;
mod format;
mod generators;
mod graph;
mod host;
mod input;
mod json;
mod lists;
mod lists_in_place;
mod maps;
mod number_lists;
mod number_theory;
mod numbers;
mod output;
mod scratch;
mod sequences;
mod sort;
mod structures;
mod suffix_array;
mod support;
mod text;
mod text_search;
mod types;

use std::sync::LazyLock;

use naux_ext::{Builtin, Catch, Language};

pub use any::set_testing;

/// Builtins that belong together on the reference page.
pub struct Family {
    /// The heading.
    pub title: &'static str,
    /// The builtins.
    pub builtins: &'static [Builtin],
}

/// The whole library.
pub static FAMILIES: &[Family] = &[
    Family { title: "Any value", builtins: any::BUILTINS },
    Family { title: "Numbers", builtins: numbers::BUILTINS },
    Family { title: "Text", builtins: text::BUILTINS },
    Family { title: "Lists and text", builtins: sequences::BUILTINS },
    Family { title: "Lists, in place", builtins: lists_in_place::BUILTINS },
    Family { title: "Lists, new", builtins: lists::BUILTINS },
    Family { title: "Maps", builtins: maps::BUILTINS },
    Family { title: "Types", builtins: types::BUILTINS },
    Family { title: "Generators", builtins: generators::BUILTINS },
    Family { title: "Queues, stacks and sets", builtins: collections::BUILTINS },
    Family { title: "JSON", builtins: json::BUILTINS },
    Family { title: "Number theory", builtins: number_theory::BUILTINS },
    Family { title: "Lists of numbers", builtins: number_lists::BUILTINS },
    Family { title: "Text algorithms", builtins: text_search::BUILTINS },
    Family { title: "Structures", builtins: structures::BUILTINS },
    Family { title: "Graphs", builtins: graph::BUILTINS },
    Family { title: "Input", builtins: input::BUILTINS },
    Family { title: "Host", builtins: host::BUILTINS },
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
