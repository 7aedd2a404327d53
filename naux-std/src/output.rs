//! A text that a builtin builds piece by piece, within the limits.

use naux_ext::{BYTES_PER_STEP, Result, Runtime, TextBuilder, Value, ops};

/// Padding is written this many characters at a time, between looks at the limits.
const PADDING_RUN: usize = 4096;

pub(super) struct Output<'a> {
    pub(super) runtime: &'a Runtime,
    text: TextBuilder<'a>,
}

impl<'a> Output<'a> {
    #[inline]
    pub(super) fn new(runtime: &'a Runtime) -> Self {
        Self { runtime, text: TextBuilder::new(runtime.heap()) }
    }

    #[inline(always)]
    fn count_piece(&self, bytes: usize) -> Result<()> {
        self.runtime.meter.steps(1 + bytes / BYTES_PER_STEP)
    }

    /// Counts the work of pieces that there is no need to write.
    #[inline(always)]
    pub(super) fn count_empty_pieces(&self, count: usize) -> Result<()> {
        self.runtime.meter.steps(count)
    }

    /// Makes room for `bytes` more at once, or fails if they cannot fit.
    #[inline]
    pub(super) fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.text.reserve(bytes)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, text: &str) -> Result<()> {
        self.text.push(text)?;
        self.count_piece(text.len())
    }

    /// Adds UTF-8, with U+FFFD for what is none.
    #[cfg(any(feature = "encodings", feature = "processes"))]
    pub(super) fn push_lossy(&mut self, bytes: &[u8]) -> Result<()> {
        bytes.utf8_chunks().try_for_each(|chunk| {
            self.push(chunk.valid())?;
            self.repeat(char::REPLACEMENT_CHARACTER, chunk.invalid().len().min(1))
        })
    }

    /// Adds the value as `!say` shows it.
    #[inline(always)]
    pub(super) fn push_displayed(&mut self, value: &Value) -> Result<()> {
        let Some(text) = value.as_str() else { return self.push_other_than_text(value) };
        self.text.push_text(value)?;
        self.count_piece(text.len())
    }

    fn push_other_than_text(&mut self, value: &Value) -> Result<()> {
        let Some(int) = value.as_int() else {
            return self.push(&ops::display(self.runtime.heap(), value)?);
        };
        let bytes = self.text.push_int(int)?;
        self.count_piece(bytes)
    }

    #[inline(always)]
    pub(super) fn repeat(&mut self, fill: char, count: usize) -> Result<()> {
        if count == 0 { self.count_empty_pieces(1) } else { self.pad(fill, count) }
    }

    fn pad(&mut self, fill: char, count: usize) -> Result<()> {
        self.text.reserve(count.saturating_mul(fill.len_utf8()))?;
        self.count_piece(count)?;
        for done in 0..count {
            if done % PADDING_RUN == 0 {
                self.runtime.meter.check()?;
            }
            self.text.as_mut_string().push(fill);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn finish(self) -> Result<Value> {
        self.text.finish()
    }
}
