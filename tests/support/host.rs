//! A host that reads given input and keeps the output, for tests and benchmarks.

use std::cell::RefCell;
use std::io::{self, BufRead};
use std::rc::Rc;

/// What a program has written so far.
pub type Output = Rc<RefCell<String>>;

pub struct MemoryHost<R> {
    input: R,
    output: Output,
}

impl<R> MemoryHost<R> {
    pub fn new(input: R) -> (Self, Output) {
        let output = Output::default();
        (Self { input, output: output.clone() }, output)
    }
}

impl<R: BufRead> naux::Host for MemoryHost<R> {
    fn write(&mut self, text: &str) -> io::Result<()> {
        self.output.borrow_mut().push_str(text);
        Ok(())
    }

    fn log(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }

    fn ask(&mut self, _prompt: &str, _choices: &[String]) -> io::Result<Option<String>> {
        (&mut self.input).lines().next().transpose()
    }

    fn input(&mut self) -> io::Result<&mut dyn BufRead> {
        Ok(&mut self.input)
    }
}
