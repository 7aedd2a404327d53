//! Cuts a stream into batches of whole lines.

use std::io::{self, BufRead};

use naux_ir::frontend::MAX_SOURCE_BYTES;

/// Of a longer line, only enough is kept to see that it is too long.
pub const MAX_LINE_BYTES: usize = MAX_SOURCE_BYTES;

pub struct Batch {
    first_number: u64,
    bytes: Vec<u8>,
}

impl Batch {
    /// The lines that are not blank, with their numbers.
    pub fn lines(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let ends = memchr::memchr_iter(b'\n', &self.bytes).chain([self.bytes.len()]);
        let lines =
            ends.scan(0, |start, end| Some(&self.bytes[std::mem::replace(start, end + 1)..end]));
        let is_kept = |line: &[u8]| line.len() > MAX_LINE_BYTES || !line.trim_ascii().is_empty();
        (self.first_number..).zip(lines).filter(move |(_, line)| is_kept(line))
    }
}

/// A batch is what has arrived so far, so a line is answered without waiting for the next.
pub struct Batches<R> {
    reader: R,
    next_number: u64,
}

impl<R: BufRead> Batches<R> {
    pub fn new(reader: R) -> Self {
        Self { reader, next_number: 1 }
    }

    fn read(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        loop {
            let arrived = self.reader.fill_buf()?;
            let last_end = memchr::memrchr(b'\n', arrived);
            let taken = last_end.map_or(arrived.len(), |end| end + 1);
            if last_end.is_some() || bytes.len() <= MAX_LINE_BYTES {
                bytes.extend_from_slice(&arrived[..taken]);
            }
            self.reader.consume(taken);
            if last_end.is_some() || taken == 0 {
                return Ok(bytes);
            }
        }
    }
}

impl<R: BufRead> Iterator for Batches<R> {
    type Item = io::Result<Batch>;

    fn next(&mut self) -> Option<Self::Item> {
        let bytes = match self.read() {
            Ok(bytes) if bytes.is_empty() => return None,
            Ok(bytes) => bytes,
            Err(cause) => return Some(Err(cause)),
        };
        let first_number = self.next_number;
        self.next_number += memchr::memchr_iter(b'\n', &bytes).count() as u64;
        Some(Ok(Batch { first_number, bytes }))
    }
}
