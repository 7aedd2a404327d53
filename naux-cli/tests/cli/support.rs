use std::fs;
use std::io::{Seek, Write};
use std::path::PathBuf;
use std::process::{Command, Output};

use tempfile::TempDir;

pub const ENGINES: [&str; 3] = ["interp", "vm", "jit"];

pub const HOT: &str = "\
~ fn square($n)
    ^ $n * $n
~ end
$sum = 0
~ each $i in 0..20000
    $sum += square($i)
~ end
!say $sum
";

/// An empty working folder, which is also the user's home.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_naux"));
        command.args(args).current_dir(&self.0).env("HOME", self.0.path()).env("TERM", "xterm");
        command.env_remove("XDG_STATE_HOME").env_remove("NO_COLOR");
        command
    }

    pub fn naux(&self, args: &[&str]) -> Run {
        self.feed(args, "")
    }

    pub fn feed(&self, args: &[&str], input: impl AsRef<[u8]>) -> Run {
        let mut stdin = tempfile::tempfile().unwrap();
        stdin.write_all(input.as_ref()).unwrap();
        stdin.rewind().unwrap();
        self.command(args).stdin(stdin).output().unwrap().into()
    }
}

pub fn naux(args: &[&str]) -> Run {
    Folder::new().naux(args)
}

pub fn feed(args: &[&str], input: impl AsRef<[u8]>) -> Run {
    Folder::new().feed(args, input)
}

#[derive(Debug, PartialEq)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let Output { status, stdout, stderr } = output;
        Self { status: status.code(), stdout: text(stdout), stderr: text(stderr) }
    }
}

impl Run {
    /// Status 0, exactly this output, and nothing on stderr.
    #[track_caller]
    pub fn prints(&self, stdout: &str) {
        assert_eq!((self.status, &*self.stdout, &*self.stderr), (Some(0), stdout, ""));
    }

    /// This status, exactly this output, and each of `parts` on stderr.
    #[track_caller]
    pub fn ends(&self, status: i32, stdout: &str, parts: &[&str]) {
        assert_eq!((self.status, &*self.stdout), (Some(status), stdout), "{}", self.stderr);
        assert_has(&self.stderr, parts);
    }

    /// The output of a run with status 0 and nothing on stderr.
    #[track_caller]
    pub fn output(self) -> String {
        assert_eq!((self.status, &*self.stderr), (Some(0), ""));
        self.stdout
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}
