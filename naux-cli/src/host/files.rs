//! The files of `read_file` and `write_file`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::files::write_atomically;

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

pub fn open(path: &Path) -> io::Result<File> {
    if path.is_dir() {
        return Err(io::Error::other("it is a folder, not a file"));
    }
    File::open(path).map_err(|cause| reword_missing(cause, "no such file"))
}

/// Replaces a file in one step. A link stays a link, and its target gets the text.
pub fn write(path: &Path, text: &str) -> io::Result<()> {
    // These lead to what a stream was redirected to, which must not be replaced.
    if ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|stream| path.starts_with(stream)) {
        return File::options().append(true).open(path)?.write_all(text.as_bytes());
    }
    if path.is_file() {
        // Replacing asks only the folder for permission, so it would pass over a read-only file.
        File::options().write(true).open(path)?;
    }
    let mut target = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(link) = fs::read_link(&target) else {
            return write_atomically(&target, text.as_bytes())
                .map_err(|cause| reword_missing(cause, "no such folder"));
        };
        target = target.with_file_name(link);
    }
    Err(io::Error::other("its links form a cycle"))
}

/// The commonest failure reads the same on every system.
fn reword_missing(cause: io::Error, message: &str) -> io::Error {
    match cause.kind() {
        kind @ io::ErrorKind::NotFound => io::Error::new(kind, message),
        _ => cause,
    }
}
