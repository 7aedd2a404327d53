//! Chooses the source lines that a report shows for a place, and what to underline in them.

use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::harmless;
use crate::{LineIndex, Place};

/// The most characters of a source line that are shown.
const LINE_WINDOW: usize = 120;
/// The most lines of a range that are shown in full. A longer one keeps its ends and its point.
const MAX_LINES: u32 = 5;

/// A source line, ready for a terminal.
pub(super) struct ShownLine {
    pub number: u32,
    pub text: String,
    /// In terminal cells. It is empty for a blank line within a range.
    pub underline: Range<usize>,
}

/// The lines in order, perhaps with gaps; none if the source is not known.
pub(super) fn lines(place: &Place) -> Vec<ShownLine> {
    let Some(source) = place.source() else { return Vec::new() };
    let index = LineIndex::new(source);
    let point = (place.line(), place.column());
    let Range { start, end } = place.range_in(&index).unwrap_or(point..point);
    let mut numbers: Vec<u32> = if end.0 - start.0 < MAX_LINES {
        (start.0..=end.0).collect()
    } else {
        vec![start.0, point.0, end.0]
    };
    numbers.dedup();

    let show = |number: u32| {
        let line = index.line(number)?;
        let length = line.chars().count();
        let at_column = |column: u32| (column as usize).saturating_sub(1).min(length);
        let indentation = length - line.trim_start().chars().count();
        let from = if number == start.0 { at_column(start.1) } else { indentation };
        let to = if number == end.0 { at_column(end.1) } else { line.trim_end().chars().count() };
        let focus = match number {
            _ if number == point.0 => at_column(point.1),
            _ if number == end.0 => to,
            _ => from,
        };
        let (text, mut underline) = window(line, from..to.max(from), focus);
        if number == point.0 && underline.is_empty() {
            underline.end += 1;
        }
        Some(ShownLine { number, text, underline })
    };
    numbers.into_iter().filter_map(show).collect()
}

/// What is shown of a line around the character `focus`, and the cells of the `marked` characters.
fn window(line: &str, marked: Range<usize>, focus: usize) -> (String, Range<usize>) {
    let length = line.chars().count();
    let start = focus.saturating_sub(LINE_WINDOW / 2).min(length.saturating_sub(LINE_WINDOW));
    let end = length.min(start + LINE_WINDOW);
    let (from, to) = (marked.start.clamp(start, end), marked.end.clamp(start, end));
    let part = |from: usize, to: usize| {
        harmless(&line.chars().skip(from).take(to - from).collect::<String>())
    };
    let cut = |is_cut: bool| if is_cut { "..." } else { "" };
    let (before, inside) = (cut(start > 0).to_owned() + &part(start, from), part(from, to));
    let underline = before.width()..before.width() + inside.width();
    (before + &inside + &part(to, end) + cut(end < length), underline)
}
