//! Standard input, and the answers to `!ask`.

use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

use naux::{Error, ErrorKind};

use super::output::Output;
use crate::ctrl_c;

/// More than the standard library's own buffer, which reads of this size pass by. So nothing
/// waits there unseen by `is_ready`.
const BUFFER_BYTES: usize = 64 << 10;

/// Standard input. A read first flushes the output, and Ctrl-C ends its wait.
pub struct Input {
    output: Option<Rc<Output>>,
}

impl Input {
    pub fn buffered(output: Option<Rc<Output>>) -> BufReader<Self> {
        BufReader::with_capacity(BUFFER_BYTES, Self { output })
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.output.as_deref().map_or(Ok(()), Output::flush)?;
        while !ctrl_c::was_pressed() {
            if is_ready() {
                return io::stdin().read(buffer);
            }
        }
        Err(io::Error::other(Error::new(ErrorKind::Limit, "interrupted")))
    }
}

/// Waits for input or a signal. `read` would be restarted after the signal; `poll` never is.
#[cfg(unix)]
fn is_ready() -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};

    // Bounds the wait after a Ctrl-C that came just before the call.
    const PATIENCE: Timespec = Timespec { tv_sec: 1, tv_nsec: 0 };
    let ready = poll(&mut [PollFd::new(&io::stdin(), PollFlags::IN)], Some(&PATIENCE));
    !matches!(ready, Ok(0) | Err(rustix::io::Errno::INTR))
}

#[cfg(not(unix))]
fn is_ready() -> bool {
    true
}

/// Reads a line. With `choices`, it goes on until one is picked, by label or else by number.
///
/// `prompt` runs before each line, and is told whether the last was a wrong pick.
pub fn read_answer(
    input: &mut dyn BufRead,
    choices: &[String],
    mut prompt: impl FnMut(bool) -> io::Result<()>,
) -> io::Result<Option<String>> {
    prompt(false)?;
    while let Some(line) = read_line(input)? {
        if choices.is_empty() {
            return Ok(Some(line));
        }
        let by_label = choices.iter().find(|label| label.trim() == line.trim());
        let by_number = || choices.get(line.trim().parse::<usize>().ok()?.checked_sub(1)?);
        if let Some(label) = by_label.or_else(by_number) {
            return Ok(Some(label.clone()));
        }
        prompt(true)?;
    }
    Ok(None)
}

fn read_line(input: &mut dyn BufRead) -> io::Result<Option<String>> {
    input.lines().next().transpose().map_err(|cause| match cause.kind() {
        kind @ io::ErrorKind::InvalidData => io::Error::new(kind, "the input is not UTF-8 text"),
        _ => cause,
    })
}
