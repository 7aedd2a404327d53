//! `naux FILE ARGS`, the form in which a `#!` line starts a script.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::{Args, Subcommand};

use crate::Command;
use crate::commands::run;

/// Turns `naux FLAGS FILE ARGS` into `naux run FLAGS FILE -- ARGS`, and leaves any other line alone.
pub fn spell_out(mut words: Vec<OsString>) -> Vec<OsString> {
    let file = after_flags_of_run(&words);
    if words.get(file).is_some_and(|word| is_script(word)) {
        words.insert(file + 1, "--".into());
        words.insert(1, "run".into());
    }
    words
}

/// The position of the first word that is neither a flag of `naux run` nor the value of one.
fn after_flags_of_run(words: &[OsString]) -> usize {
    let mut position = 1;
    while let Some(flag) = words.get(position).and_then(|word| word.to_str()?.strip_prefix("--")) {
        let name = flag.split_once('=').map_or(flag, |(name, _)| name);
        let run = run::Options::augment_args(clap::Command::new("run"));
        let Some(known) = run.get_arguments().find(|known| known.get_long() == Some(name)) else {
            break;
        };
        position += if name == flag && known.get_action().takes_values() { 2 } else { 1 };
    }
    position
}

/// A bare word that names no file is more likely a mistyped command, which clap explains.
fn is_script(word: &OsStr) -> bool {
    let name = word.to_string_lossy();
    if name.starts_with('-') || Command::has_subcommand(&name) || name == "help" {
        return name == "-";
    }
    name.contains(|each| each == '.' || std::path::is_separator(each)) || Path::new(word).is_file()
}
