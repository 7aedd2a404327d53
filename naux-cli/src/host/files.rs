//! The files of `read_file`, `write_file` and `open_file`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use naux::FileMode;

use crate::files::write_atomically;

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

pub fn open(path: &Path) -> io::Result<File> {
    if path.is_dir() {
        return Err(io::Error::other("it is a folder, not a file"));
    }
    File::open(path).map_err(|cause| reword_missing(cause, "no such file"))
}

/// A folder is refused here, as seeking in it would give an absurd size.
pub fn open_as(path: &Path, mode: FileMode) -> io::Result<File> {
    if path.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let mut options = File::options();
    options.read(mode.read).write(mode.write).append(mode.write && mode.append);
    #[cfg(unix)]
    {
        use rustix::fs::OFlags;
        use std::os::unix::fs::OpenOptionsExt;

        // The standard library refuses combinations that the system takes.
        let mut flags = OFlags::empty();
        flags.set(OFlags::CREATE, mode.create);
        flags.set(OFlags::EXCL, mode.exclusive);
        flags.set(OFlags::TRUNC, mode.truncate);
        options.custom_flags(flags.bits() as i32).mode(0o644);
    }
    #[cfg(not(unix))]
    options.create(mode.create).create_new(mode.create && mode.exclusive).truncate(mode.truncate);
    options.open(path)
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
