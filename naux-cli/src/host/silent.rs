//! The host of a run that is only there to be watched.

use std::io::{self, BufRead, IsTerminal, Read};
use std::time::{Duration, Instant, SystemTime};

use naux::Host;

use super::input::{Input, RawInput, read_answer};

/// Swallows all output and skips sleeps. It grants stdin, the clock and randomness, and no more.
pub struct SilentHost {
    input: Box<dyn BufRead>,
    raw_input: Option<RawInput>,
    started: Instant,
}

impl SilentHost {
    pub fn new() -> Self {
        // At a terminal, a program would wait for answers to questions that nobody sees.
        let input: Box<dyn BufRead> = match io::stdin().is_terminal() {
            true => Box::new(io::empty()),
            false => Box::new(Input::buffered(None)),
        };
        let raw_input = (!io::stdin().is_terminal()).then(|| RawInput::new(None));
        Self { input, raw_input, started: Instant::now() }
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

    fn read_bytes(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.raw_input.as_mut().map_or(Ok(0), |input| input.read(buffer))
    }

    fn args(&mut self) -> io::Result<Vec<String>> {
        Ok(Vec::new())
    }

    fn clock(&mut self) -> io::Result<Duration> {
        Ok(self.started.elapsed())
    }

    fn now(&mut self) -> io::Result<SystemTime> {
        Ok(SystemTime::now())
    }

    fn sleep(&mut self, _duration: Duration) -> io::Result<()> {
        Ok(())
    }

    fn random_seed(&mut self) -> io::Result<u64> {
        super::command::random_bits()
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
