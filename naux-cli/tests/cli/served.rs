//! A program that runs in the web mode.

use std::io::{BufRead, BufReader};
use std::process::{Child, ChildStderr, Command, Stdio};

pub struct Served {
    pub child: Child,
    stderr: BufReader<ChildStderr>,
    pub url: String,
}

impl Served {
    pub fn start(args: &[&str]) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_naux"));
        command.args(["run", "--mode", "web"]).args(args).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (mut stderr, mut line) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        stderr.read_line(&mut line).unwrap();
        let url = line.trim().strip_prefix("Serving on ").expect(&line).to_owned();
        Self { child, stderr, url }
    }

    /// Waits for the process, and gives its status and the rest of its stderr.
    pub fn end(&mut self) -> (Option<i32>, String) {
        let stderr = std::io::read_to_string(&mut self.stderr).unwrap();
        (self.child.wait().unwrap().code(), stderr)
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
