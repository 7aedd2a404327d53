//! A text that a builtin builds piece by piece, within the limits.

use crate::meter::BYTES_PER_STEP;
use crate::{Result, Runtime, Value};

/// Padding is written this many characters at a time, between looks at the limits.
const PADDING_RUN: usize = 4096;

pub(super) struct Output<'a> {
    pub(super) runtime: &'a Runtime,
    text: String,
}

impl<'a> Output<'a> {
    pub(super) fn new(runtime: &'a Runtime) -> Self {
        Self { runtime, text: String::new() }
    }

    #[inline]
    fn make_room(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.text.capacity() - self.text.len() {
            self.runtime.heap().check_room(self.text.len().saturating_add(bytes))?;
            self.text.try_reserve(bytes)?;
        }
        self.runtime.meter.steps(1 + bytes / BYTES_PER_STEP)
    }

    #[inline]
    pub(super) fn push(&mut self, text: &str) -> Result<()> {
        self.make_room(text.len())?;
        self.text.push_str(text);
        Ok(())
    }

    pub(super) fn repeat(&mut self, ascii: char, count: usize) -> Result<()> {
        self.make_room(count)?;
        for done in (0..count).step_by(PADDING_RUN) {
            self.runtime.meter.check()?;
            self.text.extend(std::iter::repeat_n(ascii, PADDING_RUN.min(count - done)));
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<Value> {
        self.runtime.heap().text(&self.text)
    }
}
