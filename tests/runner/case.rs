//! A program, and what it must do.

use std::fs;
use std::path::Path;

use naux::Source;

pub struct Case {
    pub name: String,
    pub source: Source,
    pub input: String,
    pub expected: Expected,
    #[cfg_attr(not(feature = "jit"), expect(dead_code))]
    pub is_hot: bool,
    #[cfg_attr(not(feature = "jit"), expect(dead_code))]
    pub takes_deopt: bool,
}

pub enum Expected {
    /// The exact output, and parts of the error's report. With no part, there must be no error.
    Run { output: String, error_parts: String },
    /// The output and then the error's report, as a terminal shows them.
    Screen(String),
    /// Only that it compiles.
    Compiles,
}

impl Case {
    pub fn from_script(path: &Path) -> Self {
        let text = fs::read_to_string(path).unwrap();
        let stated = |extension, marker| {
            fs::read_to_string(path.with_extension(extension))
                .unwrap_or_else(|_| marked_lines(&text, marker))
        };
        let (output, error_parts) = (stated("out", "#>"), stated("err", "#?"));
        assert!(!output.is_empty() || !error_parts.is_empty(), "{path:?} expects nothing");
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        Self {
            source: Source::from_file(path).unwrap(),
            input: stated("in", "#<"),
            expected: Expected::Run { output, error_parts },
            is_hot: name.starts_with("hot_"),
            takes_deopt: text.lines().next().is_some_and(|header| header.ends_with("#jit: deopt")),
            name,
        }
    }
}

fn marked_lines(text: &str, marker: &str) -> String {
    let marked = text.lines().filter_map(|line| Some(line.split_once(marker)?.1));
    marked.flat_map(|line| [line.strip_prefix(' ').unwrap_or(line), "\n"]).collect()
}
