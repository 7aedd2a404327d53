//! Reads the frames of the base protocol.
//!
//! The reader of `lsp-server` allocates whatever length a header claims, and does not tell a bad
//! header from a bad body, after which a session can go on.

use std::io::{self, BufRead, Read};
use std::sync::mpsc::{self, Receiver};
use std::thread;

const MAX_HEADER_BYTES: u64 = 4096;

/// The body of each frame, read ahead so that a burst of edits is analysed once.
pub fn read_ahead(
    mut input: impl BufRead + Send + 'static,
) -> io::Result<Receiver<io::Result<Vec<u8>>>> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new().spawn(move || {
        while let Some(frame) = read_frame(&mut input).transpose() {
            let is_last = frame.is_err();
            if sender.send(frame).is_err() || is_last {
                break;
            }
        }
    })?;
    Ok(receiver)
}

fn read_frame(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let invalid = |message: &str| io::Error::new(io::ErrorKind::InvalidData, message);
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.take(MAX_HEADER_BYTES).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        match String::from_utf8_lossy(&line).trim().split_once(':') {
            Some((name, value)) if name.eq_ignore_ascii_case("content-length") => {
                length = value.trim().parse::<u64>().ok();
            }
            Some(_) => {}
            None if line.trim_ascii().is_empty() => break,
            None => return Err(invalid("the input is not the Language Server Protocol")),
        }
    }
    let length = length.ok_or_else(|| invalid("a message has no valid `Content-Length`"))?;
    let mut body = Vec::new();
    if (input.take(length).read_to_end(&mut body)? as u64) < length {
        return Err(invalid("the input ends in the middle of a message"));
    }
    Ok(Some(body))
}
