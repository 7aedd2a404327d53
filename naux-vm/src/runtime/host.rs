//! The one door between a program and the world.

mod fetch;
mod system;

use std::io::{self, BufRead, Read, Seek, Write};
use std::path::Path;
use std::time::{Duration, SystemTime};

pub use fetch::{Request, Response};
pub use system::{Command, CommandOutput, FileInfo};

/// What a [`Host`] gives a task to wait for: `Box::pin(async move { … })`.
pub type HostFuture<T> = std::pin::Pin<Box<dyn Future<Output = io::Result<T>>>>;

/// Carries out a program's effects. Each method denies by default, so a host grants only what it
/// overrides. An `Err` becomes an `io` error in the program.
///
/// An `Err` that wraps an [`Error`](naux_ir::Error), as `io::Error::other` makes one, keeps that
/// error's kind. With the kind `limit`, which programs cannot catch, a host ends the run.
pub trait Host {
    /// Writes to the program's output, with no line end added.
    fn write(&mut self, _text: &str) -> io::Result<()> {
        Err(denied("output"))
    }

    /// `!say`. The default writes the text and a line end.
    fn say(&mut self, text: &str) -> io::Result<()> {
        self.write(text)?;
        self.write("\n")
    }

    /// `!log`.
    fn log(&mut self, _text: &str) -> io::Result<()> {
        Err(denied("logging"))
    }

    /// `!ask`: gives the answer, or `None` at the end of input.
    ///
    /// `choices` are the labels of the open panel's buttons. If there are any, the answer is one
    /// of them, and the panel closes.
    fn ask(&mut self, _prompt: &str, _choices: &[String]) -> io::Result<Option<String>> {
        Err(denied("asking"))
    }

    /// `!ask` in a task, which waits for the answer. Without one, [`ask`](Self::ask) is called.
    fn ask_async(
        &mut self,
        _prompt: &str,
        _choices: &[String],
    ) -> Option<HostFuture<Option<String>>> {
        None
    }

    /// The input that `read_line` and its kin consume.
    fn input(&mut self) -> io::Result<&mut dyn BufRead> {
        Err(denied("input"))
    }

    /// `!fetch`: gives the reply, whatever its status.
    fn fetch(&mut self, _request: &Request) -> io::Result<Response> {
        Err(denied("the network"))
    }

    /// `!fetch` in a task, which waits for the reply. Without one, [`fetch`](Self::fetch) is called.
    fn fetch_async(&mut self, _request: &Request) -> Option<HostFuture<Response>> {
        None
    }

    /// `!ui`: starts a new panel.
    fn ui(&mut self, _kind: &str) -> io::Result<()> {
        Err(denied("panels"))
    }

    /// `!text`: adds a text to the open panel, opening one if there is none.
    fn text(&mut self, _text: &str) -> io::Result<()> {
        Err(denied("panels"))
    }

    /// `!button`: adds a button to the open panel, opening one if there is none.
    fn button(&mut self, _label: &str) -> io::Result<()> {
        Err(denied("panels"))
    }

    /// `read_file`, `read_bytes` and `file_lines`: opens a file. The engine reads as much as its
    /// memory allows, and decodes it.
    fn read_file(&mut self, _path: &str) -> io::Result<Box<dyn Read>> {
        Err(denied("reading files"))
    }

    /// `write_file`: makes or replaces a file. After a failure, the old one should be as it was.
    fn write_file(&mut self, _path: &str, _text: &str) -> io::Result<()> {
        Err(denied("writing files"))
    }

    /// `write_bytes`: as [`write_file`](Self::write_file), for any content.
    fn write_file_bytes(&mut self, _path: &str, _bytes: &[u8]) -> io::Result<()> {
        Err(denied("writing files"))
    }

    /// `append_file`: adds to the end of a file, which is made if it is missing.
    fn append_file(&mut self, _path: &str, _text: &str) -> io::Result<()> {
        Err(denied("writing files"))
    }

    /// `file_info` and `find_files`: what a path leads to, if anything.
    fn file_info(&mut self, _path: &str) -> io::Result<Option<FileInfo>> {
        Err(denied("looking at files"))
    }

    /// `list_folder` and `find_files`: the names in a folder, in any order.
    fn list_folder(&mut self, _path: &str) -> io::Result<Vec<String>> {
        Err(denied("listing folders"))
    }

    /// `make_folder`: makes a folder and those around it. One that exists is no error.
    fn make_folder(&mut self, _path: &str) -> io::Result<()> {
        Err(denied("making folders"))
    }

    /// `remove_file`: removes a file or an empty folder.
    fn remove_file(&mut self, _path: &str) -> io::Result<()> {
        Err(denied("removing files"))
    }

    /// `move_file`: moves a file or folder, and replaces any file at `to`.
    fn move_file(&mut self, _from: &str, _to: &str) -> io::Result<()> {
        Err(denied("moving files"))
    }

    /// `run_command`: runs a program to its end, whatever its status. To keep to the engine's
    /// timeout, a host that waits must look at its `InterruptHandle`.
    fn run_command(&mut self, _command: &Command) -> io::Result<CommandOutput> {
        Err(denied("running commands"))
    }

    /// The zone `local` at a time: the seconds that it is ahead of UTC, and a name such as `CET`.
    fn local_zone(&mut self, _time: SystemTime) -> io::Result<(i32, String)> {
        Err(denied("the local time zone"))
    }

    /// `args`: the program's arguments, without its name.
    fn args(&mut self) -> io::Result<Vec<String>> {
        Err(denied("arguments"))
    }

    /// `env`: the value of an environment variable, if it is set.
    fn env(&mut self, _name: &str) -> io::Result<Option<String>> {
        Err(denied("the environment"))
    }

    /// `clock`: the time since any fixed moment. It must never go back.
    fn clock(&mut self) -> io::Result<Duration> {
        Err(denied("the clock"))
    }

    /// `now`: the time of day.
    fn now(&mut self) -> io::Result<SystemTime> {
        Err(denied("the clock"))
    }

    /// `sleep`: waits. A long sleep comes as many short ones, so that an interrupt can end it.
    fn sleep(&mut self, _duration: Duration) -> io::Result<()> {
        Err(denied("sleeping"))
    }

    /// The seed of `random` and `random_int`. An engine asks at its first draw, unless the
    /// program has called `seed_random`.
    fn random_seed(&mut self) -> io::Result<u64> {
        Err(denied("randomness"))
    }

    /// Writes bytes to the output, for a language whose strings need not be text. No character is
    /// split between two calls. The default makes them text and calls [`write`](Self::write).
    fn write_bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write(&String::from_utf8_lossy(bytes))
    }

    /// As [`write_bytes`](Self::write_bytes), for the stream of errors. The default calls
    /// [`log`](Self::log) with each line or part of one.
    fn log_bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        String::from_utf8_lossy(bytes).lines().try_for_each(|line| self.log(line))
    }

    /// Reads some bytes of the input as they are. The default takes them from [`input`](Self::input).
    fn read_bytes(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input()?.read(buffer)
    }

    /// Opens a file, for a language that has descriptors.
    fn open_file(&mut self, _path: &Path, _mode: FileMode) -> io::Result<Box<dyn OpenFile>> {
        Err(denied("opening files"))
    }

    /// Called when a run ends, however it ends, to write out what is buffered.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The host that denies everything.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoHost;

impl Host for NoHost {}

fn denied(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::PermissionDenied, format!("the host does not allow {what}"))
}

/// What [`Host::open_file`] gives. Dropping it closes the file.
pub trait OpenFile: Read + Write + Seek {}

impl<T: Read + Write + Seek> OpenFile for T {}

/// How a file is to be opened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileMode {
    /// It may be read.
    pub read: bool,
    /// It may be written.
    pub write: bool,
    /// Every write goes to its end.
    pub append: bool,
    /// It is emptied.
    pub truncate: bool,
    /// It is made if it is missing.
    pub create: bool,
    /// With `create`: it must be missing.
    pub exclusive: bool,
}
