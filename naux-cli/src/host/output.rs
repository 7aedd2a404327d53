//! Standard output, buffered unless it is a terminal.

use std::cell::{Cell, RefCell};
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};

use naux::{Error, ErrorKind};

/// As much as a pipe holds on Linux.
const BUFFER_BYTES: usize = 64 << 10;
const CLOSED_PIPE: &str = "the reader of the output has gone";

pub struct Output {
    writer: RefCell<BufWriter<Stdout>>,
    is_terminal: bool,
    /// Whether the last line has no end yet.
    is_mid_line: Cell<bool>,
}

impl Output {
    pub fn new() -> Self {
        let stdout = io::stdout();
        let is_terminal = stdout.is_terminal();
        let writer = BufWriter::with_capacity(BUFFER_BYTES, stdout).into();
        Self { writer, is_terminal, is_mid_line: Cell::new(false) }
    }

    /// Writes the parts, which a terminal shows at once.
    #[inline]
    pub fn write<const N: usize>(&self, parts: [&str; N]) -> io::Result<()> {
        self.write_bytes(parts.map(str::as_bytes))
    }

    #[inline]
    pub fn write_bytes<const N: usize>(&self, parts: [&[u8]; N]) -> io::Result<()> {
        for part in parts {
            self.writer.borrow_mut().write_all(part).map_err(explain)?;
        }
        if let Some(last) = parts.iter().rfind(|part| !part.is_empty()) {
            self.is_mid_line.set(!last.ends_with(b"\n"));
        }
        if self.is_terminal { self.flush() } else { Ok(()) }
    }

    /// Lets `write` add any amount piece by piece, for a mode that need not know where lines end.
    pub fn stream(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        write(&mut *self.writer.borrow_mut()).map_err(explain)?;
        if self.is_terminal { self.flush() } else { Ok(()) }
    }

    /// As [`Self::write_aside`] for `text` and then `end`: in one write, unless that takes a large copy.
    pub fn write_aside_with_end(&self, text: &str, end: &str) -> io::Result<()> {
        if text.len() <= BUFFER_BYTES {
            return self.write_aside([text, end].concat());
        }
        self.write_aside(text).and_then(|()| self.write_aside(end))
    }

    /// Writes to stderr, after all earlier output, since both may go to one place.
    pub fn write_aside(&self, text: impl AsRef<[u8]>) -> io::Result<()> {
        self.flush()?;
        io::stderr().write_all(text.as_ref()).map_err(explain)
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    pub fn is_mid_line(&self) -> bool {
        self.is_mid_line.get()
    }

    /// Writes `text` and all before it out.
    pub fn print(&self, text: &str) -> io::Result<()> {
        self.write([text])?;
        self.flush()
    }

    /// Ends a terminal's open line, which a prompt would overwrite.
    pub fn end_line(&self) -> io::Result<()> {
        if self.is_terminal && self.is_mid_line() { self.write(["\n"]) } else { Ok(()) }
    }

    pub fn flush(&self) -> io::Result<()> {
        self.writer.borrow_mut().flush().map_err(explain)
    }
}

/// A closed pipe becomes a `limit` error, so that no `~ try` keeps the program going.
#[cold]
pub fn explain(cause: io::Error) -> io::Error {
    match cause.kind() {
        io::ErrorKind::BrokenPipe => io::Error::other(Error::new(ErrorKind::Limit, CLOSED_PIPE)),
        kind => io::Error::new(kind, format!("cannot write the output: {cause}")),
    }
}

pub fn is_closed_pipe(error: &Error) -> bool {
    error.kind() == ErrorKind::Limit && error.message() == CLOSED_PIPE
}
