//! The host of a run that is only there to be watched.

use std::io::{self, BufRead, IsTerminal};

use naux::Host;

use super::input::{Input, read_answer};

/// Swallows all output, and denies every other effect but reading stdin.
pub struct SilentHost {
    input: Box<dyn BufRead>,
}

impl SilentHost {
    pub fn new() -> Self {
        // At a terminal, a program would wait for answers to questions that nobody sees.
        match io::stdin().is_terminal() {
            true => Self { input: Box::new(io::empty()) },
            false => Self { input: Box::new(Input::buffered(None)) },
        }
    }
}

impl Host for SilentHost {
    fn write(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }

    fn log(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }

    fn ask(&mut self, _prompt: &str, choices: &[String]) -> io::Result<Option<String>> {
        read_answer(&mut self.input, choices, |_| Ok(()))
    }

    fn input(&mut self) -> io::Result<&mut dyn BufRead> {
        Ok(&mut self.input)
    }

    fn ui(&mut self, _kind: &str) -> io::Result<()> {
        Ok(())
    }

    fn text(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }

    fn button(&mut self, _label: &str) -> io::Result<()> {
        Ok(())
    }
}
