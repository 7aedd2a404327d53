//! The host of `naux run` and the REPL: the three standard streams.

use std::io::{self, BufRead, BufReader, IsTerminal, Write};
use std::rc::Rc;

use naux::Host;

use super::input::{Input, read_answer};
use super::output::{Output, explain};

pub struct TerminalHost {
    output: Rc<Output>,
    input: BufReader<Input>,
    /// How many buttons the open panel has.
    buttons: usize,
    #[expect(dead_code, reason = "no builtin reads the arguments")]
    args: Vec<String>,
}

impl TerminalHost {
    pub fn new(output: Rc<Output>, args: Vec<String>) -> Self {
        Self { input: Input::buffered(Some(output.clone())), output, buttons: 0, args }
    }
}

/// Writes to stderr, after all earlier output, since both may go to one place.
fn write_aside(output: &Output, text: &str) -> io::Result<()> {
    output.flush()?;
    io::stderr().write_all(text.as_bytes()).map_err(explain)
}

impl Host for TerminalHost {
    fn write(&mut self, text: &str) -> io::Result<()> {
        self.output.write([text])
    }

    fn say(&mut self, text: &str) -> io::Result<()> {
        self.output.write([text, "\n"])
    }

    fn log(&mut self, text: &str) -> io::Result<()> {
        write_aside(&self.output, &format!("{text}\n"))
    }

    fn ask(&mut self, prompt: &str, choices: &[String]) -> io::Result<Option<String>> {
        self.buttons = 0;
        // Only a terminal's echo of the answer ends the prompt's line.
        let end = match io::stdin().is_terminal() {
            true if prompt.is_empty() || prompt.ends_with(char::is_whitespace) => "",
            true => " ",
            false => "\n",
        };
        read_answer(&mut self.input, choices, |was_wrong| {
            if was_wrong {
                let hint = format!("Pick a label, or a number from 1 to {}.\n", choices.len());
                write_aside(&self.output, &hint)?;
            }
            write_aside(&self.output, &format!("{prompt}{end}"))
        })
    }

    fn input(&mut self) -> io::Result<&mut dyn BufRead> {
        Ok(&mut self.input)
    }

    fn fetch(&mut self, _request: &naux::Request) -> io::Result<naux::Response> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "the `naux` command has no HTTP client"))
    }

    fn ui(&mut self, kind: &str) -> io::Result<()> {
        self.buttons = 0;
        self.output.write(["== ", kind, " ==\n"])
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.say(text)
    }

    fn button(&mut self, label: &str) -> io::Result<()> {
        self.buttons += 1;
        self.say(&format!("[{}] {label}", self.buttons))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
