//! Ranges of a source text, and the lines and columns of their ends.

use std::iter;
use std::ops::Range;

/// A range of bytes in [`SourceFile::text`](crate::SourceFile::text). The default is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    /// The offset of the first byte.
    pub start: u32,
    /// The offset after the last byte.
    pub end: u32,
}

impl Span {
    /// Whether it holds no byte.
    pub fn is_empty(self) -> bool {
        self.end <= self.start
    }

    /// Whether a cursor at `offset` is in it or at one of its ends.
    pub fn touches(self, offset: u32) -> bool {
        (self.start..=self.end).contains(&offset)
    }

    /// Its bytes, for slicing the text.
    pub fn bytes(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Converts between offsets and lines and columns, in a text with `\n` line ends.
///
/// Lines and columns count from 1, columns in characters. Unlike offsets, they also hold for the
/// file as it was saved, with its own line ends and byte-order mark.
pub struct LineIndex<'a> {
    text: &'a str,
    line_starts: Vec<usize>,
}

impl<'a> LineIndex<'a> {
    /// Finds the lines of `text`.
    pub fn new(text: &'a str) -> Self {
        let later_starts = text.match_indices('\n').map(|(offset, _)| offset + 1);
        Self { text, line_starts: iter::once(0).chain(later_starts).collect() }
    }

    /// The text of a line, without its line end.
    pub fn line(&self, line: u32) -> Option<&'a str> {
        self.text[self.line_start(line)?..].split('\n').next()
    }

    /// The line and column of an offset, unless that is outside the text or inside a character.
    pub fn line_and_column(&self, offset: u32) -> Option<(u32, u32)> {
        let offset = offset as usize;
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let before = self.text.get(self.line_starts[line - 1]..offset)?;
        Some((line as u32, before.chars().count() as u32 + 1))
    }

    /// The offset of a line and column. A column past the end of its line means that end.
    pub fn offset(&self, line: u32, column: u32) -> Option<u32> {
        let before = self.line(line)?.chars().take(column.saturating_sub(1) as usize);
        u32::try_from(self.line_start(line)? + before.map(char::len_utf8).sum::<usize>()).ok()
    }

    fn line_start(&self, line: u32) -> Option<usize> {
        self.line_starts.get((line as usize).checked_sub(1)?).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::LineIndex;

    #[test]
    fn offsets_and_columns_convert_both_ways() {
        let index = LineIndex::new("a😀b\n\né");
        for (offset, (line, column)) in
            [(0, (1, 1)), (5, (1, 3)), (6, (1, 4)), (7, (2, 1)), (8, (3, 1)), (10, (3, 2))]
        {
            assert_eq!(index.line_and_column(offset), Some((line, column)));
            assert_eq!(index.offset(line, column), Some(offset));
        }
        assert_eq!([2, 11].map(|offset| index.line_and_column(offset)), [None, None]);
        assert_eq!([0, 1, 4].map(|line| index.offset(line, 99)), [None, Some(6), None]);
    }
}
