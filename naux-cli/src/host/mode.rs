//! What differs between the modes of `naux run`.

use std::io::{self, BufRead};

use naux::Error;

/// Something that a program did, for a mode to show.
#[derive(Clone, Copy)]
pub enum Event<'a> {
    Write(&'a str),
    Say(&'a str),
    Log(&'a str),
    Ui(&'a str),
    Text(&'a str),
    Button(&'a str),
    /// A `!fetch` is about to start.
    Fetch {
        method: &'a str,
        url: &'a str,
    },
}

impl<'a> Event<'a> {
    /// Its text, label or address.
    pub fn text(self) -> &'a str {
        use Event::*;
        let (Write(text)
        | Say(text)
        | Log(text)
        | Ui(text)
        | Text(text)
        | Button(text)
        | Fetch { url: text, .. }) = self;
        text
    }
}

/// How a run ended.
#[derive(Clone, Copy)]
pub struct Ending<'a> {
    pub status: u8,
    /// What went wrong. An `exit` is not among these.
    pub errors: &'a [Error],
}

/// Shows a run, and gets its answers. The host, the input and the command share one.
pub trait Mode {
    /// Called once the program has compiled.
    fn start(&self) -> io::Result<()> {
        Ok(())
    }

    fn show(&self, event: Event) -> io::Result<()>;

    /// As [`naux::Host::write_bytes`].
    fn write_bytes(&self, bytes: &[u8]) -> io::Result<()> {
        self.show(Event::Write(&String::from_utf8_lossy(bytes)))
    }

    /// As [`naux::Host::log_bytes`].
    fn log_bytes(&self, bytes: &[u8]) -> io::Result<()> {
        String::from_utf8_lossy(bytes).lines().try_for_each(|line| self.show(Event::Log(line)))
    }

    /// As [`naux::Host::ask`].
    fn ask(
        &self,
        input: &mut dyn BufRead,
        prompt: &str,
        choices: &[String],
    ) -> io::Result<Option<String>>;

    /// Makes all that was shown visible, before a wait or the end.
    fn flush(&self) -> io::Result<()>;

    /// Called last, even if the program did not compile.
    fn finish(&self, _ending: Ending) -> io::Result<()> {
        Ok(())
    }
}
