//! Piped input as plain text: no byte-order mark, UTF-8 for UTF-16, and `\n` for any line end.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, Encoding, UTF_8};

/// More than the standard library's own buffer, which reads of this size pass by. So nothing waits
/// there unseen by a `poll`.
pub(super) const CHUNK_BYTES: usize = 64 << 10;
/// Those of UTF-8, UTF-16 and UTF-32, which starts like the other order of UTF-16.
const MARKS: [&[u8]; 3] = [b"\xEF\xBB\xBF", b"\xFE\xFF", b"\xFF\xFE\0\0"];

/// It never waits for more input than it needs, so a program can converse through pipes.
pub struct Decoded<R> {
    source: R,
    raw: Vec<u8>,
    text: Vec<u8>,
    consumed: usize,
    state: State,
    follows_return: bool,
}

enum State {
    Start,
    /// Bad bytes pass, for the reader to report.
    Utf8,
    Utf16(Box<Decoder>),
    /// A terminal's keys must arrive as they are.
    Untouched,
}

impl<R: Read> Decoded<R> {
    pub fn new(source: R, is_terminal: bool) -> Self {
        let state = match is_terminal {
            // A Windows console ends lines with two characters.
            true if cfg!(windows) => State::Utf8,
            true => State::Untouched,
            false => State::Start,
        };
        Self {
            source,
            raw: Vec::new(),
            text: Vec::new(),
            consumed: 0,
            state,
            follows_return: false,
        }
    }

    /// Adds to `raw`, and tells whether the input has ended.
    fn read_raw(&mut self) -> io::Result<bool> {
        let kept = self.raw.len();
        self.raw.resize(kept + CHUNK_BYTES, 0);
        let count = self.source.read(&mut self.raw[kept..]);
        self.raw.truncate(kept + *count.as_ref().unwrap_or(&0));
        Ok(count? == 0)
    }

    fn decode(&mut self, has_ended: bool) -> io::Result<()> {
        if let State::Start = self.state {
            let is_part_of =
                |mark: &[u8]| mark.len() > self.raw.len() && mark.starts_with(&self.raw);
            if !has_ended && MARKS.into_iter().any(is_part_of) {
                return Ok(());
            }
            naux_ir::source::check_start(&self.raw)
                .map_err(|cause| io::Error::other(format!("cannot read the input: {cause}")))?;
            let (encoding, mark) = Encoding::for_bom(&self.raw).unwrap_or((UTF_8, 0));
            self.raw.drain(..mark);
            let utf16 = || State::Utf16(Box::new(encoding.new_decoder_without_bom_handling()));
            self.state = if encoding == UTF_8 { State::Utf8 } else { utf16() };
        }
        if let State::Utf16(decoder) = &mut self.state {
            self.text.resize(2 * self.raw.len() + 16, 0);
            let (result, _, written) =
                decoder.decode_to_utf8_without_replacement(&self.raw, &mut self.text, has_ended);
            self.text.truncate(written);
            if has_ended {
                // A decoder must not be used after its last chunk.
                self.state = State::Utf8;
            }
            if result != encoding_rs::DecoderResult::InputEmpty {
                self.raw.clear();
                return Err(io::Error::other(
                    "the input has a UTF-16 byte-order mark, but is not UTF-16",
                ));
            }
        } else {
            std::mem::swap(&mut self.text, &mut self.raw);
        }
        self.raw.clear();
        if !matches!(self.state, State::Untouched)
            && (self.follows_return || self.text.contains(&b'\r'))
        {
            self.text.retain_mut(|byte| {
                let is_second_half = *byte == b'\n' && self.follows_return;
                self.follows_return = *byte == b'\r';
                *byte = if self.follows_return { b'\n' } else { *byte };
                !is_second_half
            });
        }
        Ok(())
    }
}

impl<R: Read> BufRead for Decoded<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let mut has_ended = false;
        while self.consumed >= self.text.len() && !has_ended {
            self.text.clear();
            self.consumed = 0;
            has_ended = self.read_raw()?;
            self.decode(has_ended)?;
        }
        Ok(&self.text[self.consumed..])
    }

    fn consume(&mut self, count: usize) {
        self.consumed = (self.consumed + count).min(self.text.len());
    }
}

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives one byte a read.
    struct Trickle<'a>(&'a [u8]);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(&mut buffer[..1])
        }
    }

    #[test]
    fn every_way_of_saving_reads_alike() {
        let saved = "\u{FEFF}1 é\r\n\r\n😀\rend";
        let little: Vec<_> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<_> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [saved.as_bytes(), &saved.as_bytes()[3..], &little, &big] {
            assert_eq!(io::read_to_string(Decoded::new(bytes, false)).unwrap(), "1 é\n\n😀\nend");
            assert_eq!(
                io::read_to_string(Decoded::new(Trickle(bytes), false)).unwrap(),
                "1 é\n\n😀\nend"
            );
        }
        assert!(io::read_to_string(Decoded::new(&little[..little.len() - 1], false)).is_err());
        for (bytes, cause) in [(&b"\xFF\xFE\0\0a\0\0\0"[..], "UTF-32"), (b"a\0b\0c\0", "without a")]
        {
            let error = io::read_to_string(Decoded::new(bytes, false)).unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
        }
        let typed = io::read_to_string(Decoded::new(&b"\r\n"[..], true)).unwrap();
        assert_eq!(typed, if cfg!(windows) { "\n" } else { "\r\n" });
    }
}
