//! The `naux` blocks of a page. A `text` block that comes next shows what one prints.

use std::path::Path;

use naux::Source;

use crate::case::{Case, Expected};

/// The file name that error reports in the docs show.
const SHOWN_NAME: &str = "app.naux";

struct Block<'a> {
    line: usize,
    language: &'a str,
    text: String,
}

pub fn cases(path: &Path) -> Vec<Case> {
    let page = std::fs::read_to_string(path).unwrap();
    let blocks = blocks(&page);
    let case = |(index, block): (usize, &Block)| {
        let shown = blocks.get(index + 1).filter(|next| next.language == "text");
        Case {
            name: format!("{}:{}", path.strip_prefix(".").unwrap_or(path).display(), block.line),
            source: Source::new(SHOWN_NAME, &block.text),
            input: String::new(),
            expected: shown.map_or(Expected::Compiles, |next| Expected::Screen(next.text.clone())),
            is_hot: false,
            takes_deopt: false,
        }
    };
    blocks.iter().enumerate().filter(|(_, block)| block.language == "naux").map(case).collect()
}

fn blocks(page: &str) -> Vec<Block<'_>> {
    let mut lines = page.lines().zip(1..);
    let mut blocks = Vec::new();
    while let Some((language, line)) =
        lines.find_map(|(text, line)| Some((text.strip_prefix("```")?, line)))
    {
        let inside = lines.by_ref().map(|(text, _)| text).take_while(|text| *text != "```");
        blocks.push(Block { line, language, text: inside.flat_map(|text| [text, "\n"]).collect() });
    }
    blocks
}
