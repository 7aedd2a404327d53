//! The host of `naux run` and the REPL.

use std::cell::OnceCell;
use std::env::{self, VarError};
use std::io::{self, BufRead, Read};
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, Instant, SystemTime};

use jiff::Timestamp;
use jiff::tz::TimeZone;
use naux::{Command, CommandOutput, FileInfo, FileMode, Host, OpenFile, Request, Response};

use super::decoded::Decoded;
use super::input::{Input, RawInput};
use super::mode::{Event, Mode};
use super::{Output, Plain, fetch, files, process};

pub struct CommandHost {
    mode: Rc<dyn Mode>,
    input: Decoded<Input>,
    /// A run reads either text or bytes, so the two need no common buffer.
    raw_input: RawInput,
    args: Vec<String>,
    is_sandboxed: bool,
    started: Instant,
    zone: OnceCell<TimeZone>,
    client: OnceCell<fetch::Client>,
}

impl CommandHost {
    pub fn new(mode: Rc<dyn Mode>, args: Vec<String>, is_sandboxed: bool) -> Self {
        let input = Input::buffered(Some(mode.clone()));
        let raw_input = RawInput::new(Some(mode.clone()));
        Self {
            mode,
            input,
            raw_input,
            args,
            is_sandboxed,
            started: Instant::now(),
            zone: OnceCell::new(),
            client: OnceCell::new(),
        }
    }

    /// The plain mode, with no arguments and no sandbox.
    pub fn plain(output: Rc<Output>) -> Self {
        Self::new(Rc::new(Plain::new(output, "")), Vec::new(), false)
    }

    fn allow_writing(&self) -> io::Result<()> {
        self.allow("files")?;
        // The file may be where the output goes.
        self.mode.flush()
    }

    fn allow(&self, what: &str) -> io::Result<()> {
        if self.is_sandboxed {
            let message = format!("`--sandbox` does not allow {what}");
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, message));
        }
        Ok(())
    }
}

impl Host for CommandHost {
    fn write(&mut self, text: &str) -> io::Result<()> {
        self.mode.show(Event::Write(text))
    }

    fn say(&mut self, text: &str) -> io::Result<()> {
        self.mode.show(Event::Say(text))
    }

    fn log(&mut self, text: &str) -> io::Result<()> {
        self.mode.show(Event::Log(text))
    }

    fn ask(&mut self, prompt: &str, choices: &[String]) -> io::Result<Option<String>> {
        self.mode.ask(&mut self.input, prompt, choices)
    }

    fn input(&mut self) -> io::Result<&mut dyn BufRead> {
        Ok(&mut self.input)
    }

    fn fetch(&mut self, request: &Request) -> io::Result<Response> {
        self.allow("the network")?;
        self.mode
            .show(Event::Fetch { method: &request.method, url: &fetch::shown(&request.url) })?;
        self.mode.flush()?;
        self.client.get_or_init(|| fetch::Client::new(fetch::LIMITS)).fetch(request)
    }

    fn ui(&mut self, kind: &str) -> io::Result<()> {
        self.mode.show(Event::Ui(kind))
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.mode.show(Event::Text(text))
    }

    fn button(&mut self, label: &str) -> io::Result<()> {
        self.mode.show(Event::Button(label))
    }

    fn read_file(&mut self, path: &str) -> io::Result<Box<dyn Read>> {
        self.allow("files")?;
        Ok(Box::new(files::open(path.as_ref())?))
    }

    fn write_file(&mut self, path: &str, text: &str) -> io::Result<()> {
        self.write_file_bytes(path, text.as_bytes())
    }

    fn write_file_bytes(&mut self, path: &str, bytes: &[u8]) -> io::Result<()> {
        self.allow_writing()?;
        files::write(path.as_ref(), bytes)
    }

    fn append_file(&mut self, path: &str, text: &str) -> io::Result<()> {
        self.allow_writing()?;
        files::append(path.as_ref(), text)
    }

    fn file_info(&mut self, path: &str) -> io::Result<Option<FileInfo>> {
        self.allow("files")?;
        files::info(path.as_ref())
    }

    fn list_folder(&mut self, path: &str) -> io::Result<Vec<String>> {
        self.allow("files")?;
        files::list(path.as_ref())
    }

    fn make_folder(&mut self, path: &str) -> io::Result<()> {
        self.allow("files")?;
        std::fs::create_dir_all(path)
    }

    fn remove_file(&mut self, path: &str) -> io::Result<()> {
        self.allow("files")?;
        files::remove(path.as_ref())
    }

    fn move_file(&mut self, from: &str, to: &str) -> io::Result<()> {
        self.allow("files")?;
        files::rename(from.as_ref(), to.as_ref())
    }

    fn run_command(&mut self, command: &Command) -> io::Result<CommandOutput> {
        self.allow("running commands")?;
        self.mode.flush()?;
        process::run(command)
    }

    fn local_zone(&mut self, time: SystemTime) -> io::Result<(i32, String)> {
        self.allow("the local time zone")?;
        // As in C, a system that names no zone is on UTC.
        let zone = self.zone.get_or_init(TimeZone::system);
        let info = zone.to_offset_info(Timestamp::try_from(time).unwrap_or(Timestamp::MAX));
        Ok((info.offset().seconds(), info.abbreviation().into()))
    }

    fn args(&mut self) -> io::Result<Vec<String>> {
        Ok(self.args.clone())
    }

    fn env(&mut self, name: &str) -> io::Result<Option<String>> {
        self.allow("the environment")?;
        match env::var(name) {
            Err(VarError::NotUnicode(_)) => {
                Err(io::Error::other(format!("the environment variable `{name}` is not UTF-8")))
            }
            value => Ok(value.ok()),
        }
    }

    fn clock(&mut self) -> io::Result<Duration> {
        Ok(self.started.elapsed())
    }

    fn now(&mut self) -> io::Result<SystemTime> {
        Ok(SystemTime::now())
    }

    fn sleep(&mut self, duration: Duration) -> io::Result<()> {
        self.mode.flush()?;
        std::thread::sleep(duration);
        Ok(())
    }

    fn random_seed(&mut self) -> io::Result<u64> {
        random_bits()
    }

    fn write_bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.mode.write_bytes(bytes)
    }

    fn log_bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.mode.log_bytes(bytes)
    }

    fn read_bytes(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.raw_input.read(buffer)
    }

    fn open_file(&mut self, path: &Path, mode: FileMode) -> io::Result<Box<dyn OpenFile>> {
        self.allow_writing()?;
        Ok(Box::new(files::open_as(path, mode)?))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.mode.flush()
    }
}

/// Bits from the system that nobody can guess.
pub(super) fn random_bits() -> io::Result<u64> {
    getrandom::u64()
        .map_err(|cause| io::Error::other(format!("the system gives no randomness: {cause}")))
}
