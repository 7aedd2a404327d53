//! What a program and its host tell each other of files and processes.

use std::time::{Duration, SystemTime};

/// What a path leads to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileInfo {
    /// Whether it is a folder.
    pub is_folder: bool,
    /// Whether the path is a link. The other fields describe its target.
    pub is_link: bool,
    /// In bytes.
    pub size: u64,
    /// When it was last changed, if that is known.
    pub modified: Option<SystemTime>,
}

/// What `run_command` asks for. None of it is meant for a shell.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Command {
    /// A path, or a name to look up.
    pub program: String,
    /// Its arguments.
    pub args: Vec<String>,
    /// All that it can read.
    pub input: Vec<u8>,
    /// Where it runs, if not in the working folder.
    pub folder: Option<String>,
    /// Variables to add to the environment.
    pub env: Vec<(String, String)>,
    /// How long it may take.
    pub timeout: Option<Duration>,
    /// The bytes of output for which the engine has room. Once it has more, a host should end the
    /// program and give what it has.
    pub max_output: usize,
}

/// What `run_command` gets back.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CommandOutput {
    /// The exit status.
    pub status: i32,
    /// The standard output.
    pub out: Vec<u8>,
    /// The standard error.
    pub err: Vec<u8>,
}
