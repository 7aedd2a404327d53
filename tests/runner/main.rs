//! Runs each script of `tests/scripts`, each example and each code block of the docs as one test,
//! on every engine. `cargo test --test scripts hot_` runs those with `hot_` in their name.
//!
//! What a script reads and must do stands in a file beside it, or else in its comments:
//!
//! | beside `NAME.naux` | comment | meaning |
//! |---|---|---|
//! | `NAME.in` | `#< line` | its input |
//! | `NAME.out` | `#> line` | its exact output |
//! | `NAME.err` | `#? line` | it must fail, with each of these lines somewhere in the report |
//! | | `#jit: deopt` in the first line | compiled code must go back to the vm midway |
//!
//! A script named `hot_*` must enter compiled code.

mod case;
mod docs;
#[path = "../support/host.rs"]
mod host;
#[cfg_attr(not(feature = "jit"), path = "no_jit.rs")]
mod jit;
mod run;
#[path = "../support/tagged_pointers.rs"]
mod tagged_pointers;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use case::Case;
use libtest_mimic::{Arguments, Trial};

fn main() -> ExitCode {
    let scripts = ["tests/scripts", "examples"].map(|folder| files(folder, &["naux", "nxir"]));
    let project = PathBuf::from("examples/stock/main.naux");
    let scripts = scripts.iter().flatten().chain([&project]).map(|path| Case::from_script(path));
    let pages = [".", "docs"].map(|folder| files(folder, &["md"]));
    let blocks = pages.iter().flatten().flat_map(|path| docs::cases(path));
    let trial = |case: Case| Trial::test(case.name.clone(), move || run::check(&case));
    libtest_mimic::run(&Arguments::from_args(), scripts.chain(blocks).map(trial).collect())
        .exit_code()
}

fn files(folder: &str, extensions: &[&str]) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap_or_else(|error| panic!("{folder}: {error}"));
    // Expected errors name their script with `/`, on Windows too.
    let path = |name: OsString| PathBuf::from(format!("{folder}/{}", name.display()));
    let mut paths: Vec<_> = entries.map(|entry| path(entry.unwrap().file_name())).collect();
    paths.retain(|path| path.extension().is_some_and(|own| extensions.iter().any(|e| own == *e)));
    paths.sort();
    paths
}
