//! Standard input, and the answers to `!ask`.

use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::rc::Rc;
use std::sync::OnceLock;

use naux::{Error, ErrorKind};

use super::decoded::{CHUNK_BYTES, Decoded};
use super::mode::Mode;
use super::output::Output;
use super::terminal;

/// The host holds an answer before the memory limit sees it.
const LONGEST_ANSWER: u64 = 16 << 20;
static MEMORY_LIMIT: OnceLock<u64> = OnceLock::new();

/// From now on, no answer is read beyond what the process's one engine could hold.
pub fn limit_answers(max_memory: Option<u64>) {
    MEMORY_LIMIT.get_or_init(|| max_memory.unwrap_or(u64::MAX));
}

/// Standard input. A read first flushes the output, and Ctrl-C ends its wait.
pub struct Input {
    mode: Option<Rc<dyn Mode>>,
}

impl Input {
    pub fn buffered(mode: Option<Rc<dyn Mode>>) -> Decoded<Self> {
        Decoded::new(Self { mode }, io::stdin().is_terminal())
    }
}

/// Standard input as the bytes that it is. It takes no buffer until it is read.
pub struct RawInput {
    mode: Option<Rc<dyn Mode>>,
    reader: Option<BufReader<Input>>,
}

impl RawInput {
    pub fn new(mode: Option<Rc<dyn Mode>>) -> Self {
        Self { mode, reader: None }
    }
}

impl Read for RawInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let reader = || BufReader::with_capacity(CHUNK_BYTES, Input { mode: self.mode.take() });
        self.reader.get_or_insert_with(reader).read(buffer)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.mode.as_deref().map_or(Ok(()), Mode::flush)?;
        terminal::read(buffer)
    }
}

/// Shows the prompt on stderr, and reads the answer.
pub fn ask_by_line(
    output: &Output,
    input: &mut dyn BufRead,
    prompt: &str,
    choices: &[String],
) -> io::Result<Option<String>> {
    // Only a terminal's echo of the answer ends the prompt's line.
    let end = match io::stdin().is_terminal() {
        true if prompt.is_empty() || prompt.ends_with(char::is_whitespace) => "",
        true => " ",
        false => "\n",
    };
    read_answer(input, choices, |was_wrong| {
        if was_wrong {
            let count = choices.len();
            output.write_aside(format!("Pick a label, or a number from 1 to {count}.\n"))?;
        }
        output.write_aside_with_end(prompt, end)
    })
}

/// The index of the choice with this label, or else this number.
pub fn find_choice(choices: &[String], pick: &str) -> Option<usize> {
    let by_label = choices.iter().position(|label| label.trim() == pick.trim());
    let by_number = || pick.trim().parse::<usize>().ok()?.checked_sub(1);
    by_label.or_else(by_number).filter(|&index| index < choices.len())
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
        if let Some(index) = find_choice(choices, &line) {
            return Ok(Some(choices[index].clone()));
        }
        prompt(true)?;
    }
    Ok(None)
}

fn read_line(input: &mut dyn BufRead) -> io::Result<Option<String>> {
    let mut line = Vec::new();
    let most = MEMORY_LIMIT.get().map_or(LONGEST_ANSWER, |&limit| limit.min(LONGEST_ANSWER));
    let length = input.take(most + 1).read_until(b'\n', &mut line)? as u64;
    if length > LONGEST_ANSWER {
        return Err(io::Error::other(format!(
            "an answer is longer than {} MiB",
            LONGEST_ANSWER >> 20
        )));
    }
    if length > most {
        let message = "out of memory: the answer is longer than the limit";
        return Err(io::Error::other(Error::new(ErrorKind::Limit, message)));
    }
    let text = naux_ir::source::input_as_text(&line).map_err(io::Error::other)?;
    let Some(end) = text.lines().next().map(str::len) else { return Ok(None) };
    line.truncate(end);
    String::from_utf8(line).map(Some).map_err(io::Error::other)
}
