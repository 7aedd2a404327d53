//! Tables in CSV (RFC 4180), as spreadsheets save them.

mod cells;
mod read;
mod write;

use naux_ext::ops::{self, expect_text};
use naux_ext::{Fault, Result, Value};

naux_ext::builtins! {
    /// The rows, as maps of texts by the header row. Options: `header`, `separator` and `skip`.
    csv_parse("text, options?") Reads => read::parse;
    /// CSV for a list of maps or of lists. Options: `header`, `separator` and `formulas`.
    csv_text("rows, options?") Walks => write::text;
}

fn separator_in(text: &str) -> Option<u8> {
    match *text.as_bytes() {
        [b'"' | b'\n' | b'\r'] => None,
        [separator] => Some(separator),
        _ => None,
    }
}

fn separator(option: &Value) -> Result<u8> {
    separator_in(&expect_text(option)?).ok_or_else(|| {
        let shown = ops::brief(option);
        Fault::value(format!(
            "a separator is one ASCII character, and no quote or line end, but got {shown}"
        ))
    })
}

fn switch(option: Option<Value>, usual: bool) -> bool {
    option.as_ref().map_or(usual, ops::is_true)
}
