//! The cells of a table, row by row.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};
use naux_ext::{BYTES_PER_STEP, Result, Runtime};

use crate::scratch::Scratch;

/// How much of a cell is read between two looks at the limits.
const CHUNK: usize = 1 << 10;

pub(super) struct Cells<'a> {
    runtime: &'a Runtime,
    reader: Reader,
    rest: &'a [u8],
    /// One line end is read after the text, to end its last row.
    has_line_end: bool,
    cell: Vec<u8>,
    scratch: Scratch<'a>,
}

pub(super) enum Row {
    /// It starts so many bytes before the end of the text.
    Whole {
        from_end: usize,
    },
    /// Its last cell has a quote that is never closed.
    Unclosed {
        from_end: usize,
    },
    None,
}

impl<'a> Cells<'a> {
    pub fn new(runtime: &'a Runtime, text: &'a str, separator: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(separator).build();
        let scratch = Scratch::new(runtime);
        Self {
            runtime,
            reader,
            rest: text.as_bytes(),
            has_line_end: false,
            cell: Vec::new(),
            scratch,
        }
    }

    /// Calls `visit` with each cell of the next row.
    #[inline]
    pub fn next_row(&mut self, mut visit: impl FnMut(&str) -> Result<()>) -> Result<Row> {
        let from_end = self.rest.len()
            - self.rest.iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
        if from_end == 0 {
            return Ok(Row::None);
        }
        let mut len = 0;
        loop {
            if self.rest.is_empty() {
                if self.has_line_end {
                    return Ok(Row::Unclosed { from_end });
                }
                (self.rest, self.has_line_end) = (b"\n", true);
            }
            if len + CHUNK > self.cell.len() {
                self.scratch.reserve::<u8>(CHUNK)?;
                self.cell.try_reserve(CHUNK)?;
                self.cell.resize(self.cell.len() + CHUNK, 0);
            }
            let (result, read, written) =
                self.reader.read_field(self.rest, &mut self.cell[len..len + CHUNK]);
            (self.rest, len) = (&self.rest[read..], len + written);
            self.runtime.meter.steps(1 + read / BYTES_PER_STEP)?;
            if let ReadFieldResult::Field { record_end } = result {
                // Only ASCII has been taken out of a text.
                visit(str::from_utf8(&self.cell[..len]).unwrap_or_default())?;
                len = 0;
                if record_end {
                    return Ok(Row::Whole { from_end });
                }
            }
        }
    }
}
