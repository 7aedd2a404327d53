//! A panel's text for a browser, in the columns that a terminal gives it.
//!
//! A monospaced font lacks most scripts and symbols, and those that stand in have other widths.

use std::borrow::Cow;

use naux_ir::harmless;
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// About the columns of a panel on a page.
const PAGE_COLUMNS: usize = 78;
/// No board is larger.
const LONGEST_BOARD: usize = 256 << 10;
/// Latin, Greek and Cyrillic come before this, and monospaced fonts have those.
const FIRST_RARE: char = '\u{530}';

/// Whether `text` reads better wrapped: it is too wide for the page, and shows no sign of columns.
pub fn is_prose(text: &str) -> bool {
    let is_rule = |each| matches!(each, '\t' | '|' | '\u{2500}'..='\u{259F}');
    let letters = || text.chars().filter(|each| each.is_alphabetic()).count();
    text.len() > LONGEST_BOARD
        || text.lines().any(|line| line.width() > PAGE_COLUMNS)
            && text.contains([' ', '。'])
            && !(text.contains("  ") || text.contains(is_rule))
            // Letters with a space after each are half.
            && letters() * 5 > text.chars().count() * 3
}

/// The parts of `text`, each with the columns that it must be made to take, if it must.
pub fn runs(text: &str) -> impl Iterator<Item = (Cow<'_, str>, Option<usize>)> {
    let (mut graphemes, mut rest) = (text.graphemes(true).peekable(), text);
    std::iter::from_fn(move || {
        let first = graphemes.next()?;
        let (kind, mut length) = (Kind::of(first), first.len());
        while let Some(next) = graphemes.next_if(|it| kind != Kind::Alone && Kind::of(it) == kind) {
            length += next.len();
        }
        let run;
        (run, rest) = rest.split_at(length);
        if kind == Kind::Common {
            return Some((run.into(), None));
        }
        let shown = harmless(run);
        let columns = shown.graphemes(true).map(UnicodeWidthStr::width).sum();
        Some((shown.into(), Some(columns)))
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Common,
    /// Letters that may have to be shaped together, as in Arabic.
    Joining,
    Alone,
}

impl Kind {
    fn of(grapheme: &str) -> Self {
        let is_common = |each: char| each < FIRST_RARE && !each.is_control();
        let is_narrow_letter = |each: char| each.is_alphabetic() && each.width() == Some(1);
        if grapheme.ends_with('\n') || grapheme.chars().all(is_common) && grapheme.width() == 1 {
            Self::Common
        } else if grapheme.starts_with(is_narrow_letter) {
            Self::Joining
        } else {
            Self::Alone
        }
    }
}
