//! The files and folders that programs reach.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use naux::{FileInfo, FileMode};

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
    // The standard library creates and empties only a file that it opens for plain writing.
    #[cfg(not(unix))]
    if mode.truncate || mode.create && (mode.exclusive || !path.exists()) {
        let mut first = File::options();
        first.write(true).create(mode.create).create_new(mode.create && mode.exclusive);
        first.truncate(mode.truncate).open(path)?;
    }
    options.open(path)
}

/// Replaces a file in one step. A link stays a link, and its target gets the bytes.
pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // These lead to what a stream was redirected to, which must not be replaced.
    if ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|stream| path.starts_with(stream)) {
        return File::options().append(true).open(path)?.write_all(bytes);
    }
    if path.is_file() {
        // Replacing asks only the folder for permission, so it would pass over a read-only file.
        File::options().write(true).open(path)?;
    }
    let mut target = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(link) = fs::read_link(&target) else {
            return write_atomically(&target, bytes)
                .map_err(|cause| reword_missing(cause, "no such folder"));
        };
        target = target.with_file_name(link);
    }
    Err(io::Error::other("its links form a cycle"))
}

pub fn append(path: &Path, text: &str) -> io::Result<()> {
    let file = File::options().append(true).create(true).open(path);
    file.map_err(|cause| reword_missing(cause, "no such folder"))?.write_all(text.as_bytes())
}

/// A link that leads nowhere counts as absent.
pub fn info(path: &Path) -> io::Result<Option<FileInfo>> {
    let mut info = FileInfo::default();
    let own = fs::symlink_metadata(path);
    info.is_link = own.as_ref().is_ok_and(fs::Metadata::is_symlink);
    let target = match if info.is_link { fs::metadata(path) } else { own } {
        Err(cause)
            if matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) =>
        {
            return Ok(None);
        }
        Err(cause) if info.is_link && cause.kind() != io::ErrorKind::PermissionDenied => {
            return Ok(None);
        }
        target => target?,
    };
    (info.is_folder, info.size, info.modified) =
        (target.is_dir(), target.len(), target.modified().ok());
    Ok(Some(info))
}

pub fn list(path: &Path) -> io::Result<Vec<String>> {
    let entries = fs::read_dir(path).map_err(|cause| reword_missing(cause, "no such folder"))?;
    entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
}

/// A link is removed, not its target.
pub fn remove(path: &Path) -> io::Result<()> {
    let own = fs::symlink_metadata(path).map_err(|cause| reword_missing(cause, "no such file"))?;
    if own.is_dir() { fs::remove_dir(path) } else { fs::remove_file(path) }
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    let own = fs::symlink_metadata(from).map_err(|cause| reword_missing(cause, "no such file"))?;
    match fs::rename(from, to) {
        // The file stays until all of it has arrived.
        Err(cause) if cause.kind() == io::ErrorKind::CrossesDevices && own.is_file() => {
            let copy = tempfile::NamedTempFile::new_in(to.parent().unwrap_or(to))?;
            fs::copy(from, &copy)?;
            copy.as_file().set_modified(own.modified()?)?;
            copy.persist(to).map_err(|failure| failure.error)?.sync_all()?;
            fs::remove_file(from)
        }
        moved => moved.map_err(|cause| reword_missing(cause, "no such folder")),
    }
}

/// The commonest failure reads the same on every system.
fn reword_missing(cause: io::Error, message: &str) -> io::Error {
    match cause.kind() {
        kind @ io::ErrorKind::NotFound => io::Error::new(kind, message),
        _ => cause,
    }
}
