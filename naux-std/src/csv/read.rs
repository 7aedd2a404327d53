//! Reading a table.

use naux_ext::ops::{self, expect_list, expect_map, expect_whole};
use naux_ext::{Fault, Key, List, Result, Runtime, Value};

use super::cells::{Cells, Row};
use super::{separator, separator_in, switch};
use crate::arguments::{count, optional, text};
use crate::options::options;
use crate::records::Records;
use crate::text::first_line;

/// Of equally likely ones, the last wins: cells have commas more often than semicolons or tabs.
const SEPARATORS: [u8; 3] = *b",;\t";
/// The separator is chosen by so many rows, as far as they lie within so many bytes.
const SAMPLE_ROWS: usize = 20;
const SAMPLE_BYTES: usize = 256 << 10;

pub(super) fn parse(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let whole = text(&args[0])?;
    let [header, given, skip] = options(optional(args, 1), ["header", "separator", "skip"])?;
    let mut body = whole.strip_prefix('\u{FEFF}').unwrap_or(whole);
    let declared = take_declaration(&mut body);
    let skip = skip.map_or(Ok(0), |skip| count(expect_whole(&skip)?, "lines to skip"))?;
    for _ in 0..skip.min(body.len()) {
        runtime.meter.step()?;
        body = first_line(body).unwrap_or_default().1;
    }
    let declared = declared.or_else(|| take_declaration(&mut body));
    let separator = match given.as_ref().map(separator).transpose()?.or(declared) {
        Some(separator) => separator,
        None => likeliest_separator(runtime, body)?,
    };
    let (row, has_header) = (runtime.heap().list(0)?, switch(header, true));
    let read = |drops_unnamed| {
        let cells = Cells::new(runtime, body, separator);
        Table {
            runtime,
            whole,
            body,
            skip,
            cells,
            row: expect_list(&row)?,
            from_end: 0,
            count: 0,
            width: 0,
        }
        .read(has_header, drops_unnamed)
    };
    Ok(match read(has_header)? {
        Some(rows) => rows,
        None => read(false)?.unwrap_or_default(),
    })
}

/// Takes the line `sep=;` that tells Excel the separator.
fn take_declaration(text: &mut &str) -> Option<u8> {
    let (line, rest) = first_line(text).unwrap_or((text, ""));
    let separator = separator_in(line.trim_matches('"').strip_prefix("sep=")?)?;
    *text = rest;
    Some(separator)
}

/// One that gives all rows the same width is best; then one that does so but for a title.
fn likeliest_separator(runtime: &Runtime, body: &str) -> Result<u8> {
    let (sample, mut best) =
        (&body[..body.floor_char_boundary(SAMPLE_BYTES)], ((0, 0), SEPARATORS[0]));
    for separator in SEPARATORS {
        let (mut cells, mut widths) = (Cells::new(runtime, sample, separator), Vec::new());
        while widths.len() < SAMPLE_ROWS {
            let (mut width, mut is_empty) = (0, true);
            let note = |cell: &str| {
                (width, is_empty) = (width + 1, is_empty && cell.trim().is_empty());
                Ok(())
            };
            let Row::Whole { .. } = cells.next_row(note)? else { break };
            widths.extend((!is_empty).then_some(width));
        }
        let (Some(&first), Some(&last)) = (widths.first(), widths.last()) else { continue };
        let alike = widths.iter().filter(|&&width| width == last).count();
        let rank = match (first, last) {
            (2.., _) if alike == widths.len() => (3, first),
            (_, 2..) if alike >= 2 && 2 * alike >= widths.len() => (2, last),
            (2.., _) => (1, first),
            _ => continue,
        };
        best = std::cmp::max_by_key(best, (rank, separator), |&(rank, _)| rank);
    }
    Ok(best.1)
}

struct Table<'a> {
    runtime: &'a Runtime,
    whole: &'a str,
    body: &'a str,
    skip: usize,
    cells: Cells<'a>,
    /// The cells of the current row, which starts `from_end` bytes before the end of the text.
    row: &'a List,
    from_end: usize,
    /// How many rows have been read, the header too.
    count: usize,
    /// That of the first row.
    width: usize,
}

fn is_blank_line(row: &List) -> bool {
    row.len() == 1
        && row.iter().all(|cell| cell.as_str().is_some_and(|cell| cell.trim().is_empty()))
}

impl<'a> Table<'a> {
    /// Separators at the end of each line make columns without a name. If `drops_unnamed` leaves
    /// those out and one turns out to hold something, there is no result.
    fn read(&mut self, has_header: bool, drops_unnamed: bool) -> Result<Option<Value>> {
        let heap = self.runtime.heap();
        let rows = heap.list(0)?;
        let (mut records, mut named) = (None, 0);
        while self.advance()? {
            let filled = (0..self.row.len())
                .rfind(|&column| self.row.get(column).is_some_and(|cell| ops::len(&cell) > 0))
                .map_or(0, |last| last + 1);
            if self.count == 1 {
                (self.width, named) = (self.row.len(), filled);
            } else if self.row.len() != self.width {
                return Err(self.other_width());
            } else if self.count == 2 && has_header && named == 1 && filled > 1 {
                return Err(self.fault("has more cells than the header has names", true));
            } else if drops_unnamed && filled > named {
                return Ok(None);
            }
            let cells = self.row.iter().take(if drops_unnamed { named } else { self.width });
            match &records {
                None if has_header => records = Some(self.header(cells)?),
                None => ops::push(&rows, heap.list_from(cells)?)?,
                Some(records) => ops::push(&rows, records.make(cells)?)?,
            }
        }
        Ok(Some(rows))
    }

    /// Reads the next row that has a cell that is not empty.
    fn advance(&mut self) -> Result<bool> {
        let (heap, row) = (self.runtime.heap(), self.row);
        loop {
            while row.pop().is_some() {}
            let mut is_empty = true;
            let add = |cell: &str| {
                is_empty &= cell.is_empty();
                row.push(heap.text(cell)?)
            };
            match self.cells.next_row(add)? {
                Row::Whole { .. } if is_empty || self.width != 1 && is_blank_line(row) => {}
                Row::Whole { from_end } => {
                    (self.from_end, self.count) = (from_end, self.count + 1);
                    return Ok(true);
                }
                Row::Unclosed { from_end } => {
                    self.from_end = from_end;
                    return Err(self.fault("has a `\"` that is never closed", false));
                }
                Row::None => return Ok(false),
            }
        }
    }

    fn header(&self, names: impl Iterator<Item = Value>) -> Result<Records<'a>> {
        let (heap, seen) = (self.runtime.heap(), self.runtime.heap().map()?);
        for name in names {
            let (key, seen) = (Key::new(&name)?, expect_map(&seen)?);
            match (seen.contains(&key), ops::len(&name)) {
                (false, _) => seen.insert(&key, Value::NULL)?,
                (true, 0) => {
                    let problem = "is the header, but has more than one column without a name; `{header: false}` reads lists";
                    return Err(self.fault(problem, true));
                }
                (true, _) => {
                    return Err(self.fault(
                        &format!("is the header, but names two columns {}", ops::brief(&name)),
                        false,
                    ));
                }
            }
        }
        Records::new(
            heap,
            expect_list(&expect_map(&seen)?.keys()?)?.iter().map(|name| Key::new(&name)),
        )
    }

    fn other_width(&self) -> Fault {
        let width = self.width;
        let cells = |count: usize| format!("{count} cell{}", if count == 1 { "" } else { "s" });
        let problem = format!("has {}, but the first row has {width}", cells(self.row.len()));
        self.fault(
            &problem,
            self.row.len() > width && (self.count == 2 || width <= 2 && self.count <= 5),
        )
    }

    fn fault(&self, problem: &str, may_follow_title: bool) -> Fault {
        let lines_in = |text: &str| {
            std::iter::successors(first_line(text), |(_, rest)| first_line(rest)).count()
        };
        let lines_before = |text: &str| lines_in(&text[..text.len() - self.from_end]);
        let mut message = format!("line {} {problem}", lines_before(self.whole) + 1);
        if may_follow_title {
            let skip = self.skip + lines_before(self.body) + usize::from(self.count == 1);
            message += &format!(
                "; if a title stands above the header, pass over it with `{{skip: {skip}}}`"
            );
        }
        Fault::value(message)
    }
}
