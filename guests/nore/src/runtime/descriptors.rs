//! File descriptors. They number what the host has opened, and are none of the process's own.

use std::io::{self, SeekFrom};
use std::path::Path;

use naux::{FileMode, Host, OpenFile};
use naux_ext::{Result, Runtime, Value};

use super::bytes::{PIECE, lend};
use super::{Session, integers};

const FAILED: i64 = -1;
const MOST_DESCRIPTORS: usize = 1024;
const LONGEST_PATH: i64 = 4095;

naux_ext::builtins! {
    "op::fd_open" [3] Reads, as_operator => |runtime, args| with(runtime, args, Descriptors::open);
    "op::fd_close" [1] Reads, as_operator => |runtime, args| with(runtime, args, Descriptors::close);
    "op::fd_seek" [3] Reads, as_operator => |runtime, args| with(runtime, args, Descriptors::seek);
    "op::fd_read" [3] Changes, as_operator => |runtime, args| with(runtime, args, Descriptors::read);
    "op::fd_write" [3] Reads, as_operator => |runtime, args| with(runtime, args, Descriptors::write);
}

fn with<const N: usize>(
    runtime: &Runtime,
    args: &[Value],
    work: fn(&mut Descriptors, &Runtime, [i64; N]) -> Result<Option<i64>>,
) -> Result<Value> {
    let session = Session::active(runtime)?;
    let result = work(&mut session.descriptors.borrow_mut(), runtime, integers(args)?)?;
    Ok(result.unwrap_or(FAILED).into())
}

pub(super) struct Descriptors(Vec<Option<Stream>>);

enum Stream {
    Input,
    Output(Output),
    File(Box<dyn OpenFile>),
}

struct Output {
    write: fn(&mut dyn Host, &[u8]) -> io::Result<()>,
    /// The start of a character, which waits for its end since the host may need text.
    unfinished: Vec<u8>,
}

impl Output {
    fn write(&mut self, runtime: &Runtime, bytes: &[u8]) -> Result<()> {
        let mut joined = std::mem::take(&mut self.unfinished);
        let bytes = match joined.is_empty() {
            true => bytes,
            false => {
                joined.extend(bytes);
                &joined
            }
        };
        let (finished, rest) = bytes.split_at(end_of_finished(bytes));
        self.unfinished.extend(rest);
        Ok((self.write)(&mut *runtime.host()?, finished)?)
    }

    fn write_out(&mut self, runtime: &Runtime) -> Result<()> {
        if !self.unfinished.is_empty() {
            let mut host = runtime.host()?;
            (self.write)(&mut *host, &std::mem::take(&mut self.unfinished))?;
            host.flush()?;
        }
        Ok(())
    }
}

/// Where a last character starts that more bytes could finish, or else the length.
fn end_of_finished(bytes: &[u8]) -> usize {
    let is_unfinished = |start: &usize| {
        str::from_utf8(&bytes[*start..])
            .is_err_and(|bad| bad.valid_up_to() == 0 && bad.error_len().is_none())
    };
    match bytes.last() {
        Some(0x80..) => {
            (bytes.len().saturating_sub(3)..bytes.len()).find(is_unfinished).unwrap_or(bytes.len())
        }
        _ => bytes.len(),
    }
}

/// `None` for a failure that the program is told of. A refusal by the host ends the run instead.
fn attempt<T>(result: io::Result<T>) -> Result<Option<T>> {
    let is_refusal = |cause: &io::Error| {
        cause.kind() == io::ErrorKind::PermissionDenied && cause.raw_os_error().is_none()
            || cause.get_ref().is_some_and(|inner| inner.is::<naux::Error>())
    };
    match result {
        Err(cause) if is_refusal(&cause) => Err(cause.into()),
        result => Ok(result.ok()),
    }
}

fn mode_of(flags: i64) -> Option<FileMode> {
    let has =
        |linux: i64, macos: i64| flags & if cfg!(target_os = "macos") { macos } else { linux } != 0;
    let mut mode = FileMode::default();
    (mode.read, mode.write) =
        *[(true, false), (false, true), (true, true)].get(flags as usize & 3)?;
    (mode.create, mode.exclusive) = (has(64, 512), has(128, 2048));
    (mode.truncate, mode.append) = (has(512, 1024), has(1024, 8));
    Some(mode)
}

/// As in C, a zero byte ends it.
fn path_of(bytes: &[u8]) -> Option<&Path> {
    let bytes = bytes.split(|byte| *byte == 0).next()?;
    #[cfg(unix)]
    return Some(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).as_ref());
    #[cfg(not(unix))]
    return str::from_utf8(bytes).ok().map(Path::new);
}

impl Descriptors {
    pub fn standard() -> Self {
        let output = |write| Some(Stream::Output(Output { write, unfinished: Vec::new() }));
        Self(vec![
            Some(Stream::Input),
            output(|host, bytes| host.write_bytes(bytes)),
            output(|host, bytes| host.log_bytes(bytes)),
        ])
    }

    fn get(&mut self, descriptor: i64) -> Option<&mut Stream> {
        self.0.get_mut(usize::try_from(descriptor).ok()?)?.as_mut()
    }

    /// Writes what has been held back.
    pub fn write_out(&mut self, runtime: &Runtime) -> Result<()> {
        (0..self.0.len() as i64)
            .try_for_each(|descriptor| self.close(runtime, [descriptor]).map(drop))
    }

    fn open(&mut self, runtime: &Runtime, [address, len, flags]: [i64; 3]) -> Result<Option<i64>> {
        let free = self.0.iter().position(Option::is_none).unwrap_or(self.0.len());
        if free >= MOST_DESCRIPTORS || len > LONGEST_PATH {
            return Ok(None);
        }
        let name = lend(runtime, address, len, |name| name.to_vec())?;
        let Some((path, mode)) = path_of(&name).zip(mode_of(flags)) else { return Ok(None) };
        let Some(file) = attempt(runtime.host()?.open_file(path, mode))? else { return Ok(None) };
        self.0.resize_with(self.0.len().max(free + 1), || None);
        self.0[free] = Some(Stream::File(file));
        Ok(Some(free as i64))
    }

    fn close(&mut self, runtime: &Runtime, [descriptor]: [i64; 1]) -> Result<Option<i64>> {
        match self.0.get_mut(descriptor as usize).and_then(Option::take) {
            Some(Stream::Output(mut output)) => output.write_out(runtime).map(|()| Some(0)),
            closed => Ok(closed.map(|_| 0)),
        }
    }

    fn seek(&mut self, _: &Runtime, [descriptor, offset, whence]: [i64; 3]) -> Result<Option<i64>> {
        let Some(Stream::File(file)) = self.get(descriptor) else { return Ok(None) };
        let target = match whence {
            0 if offset >= 0 => SeekFrom::Start(offset as u64),
            1 => SeekFrom::Current(offset),
            2 => SeekFrom::End(offset),
            _ => return Ok(None),
        };
        Ok(attempt(file.seek(target))?.map(|position| position as i64))
    }

    fn read(
        &mut self,
        runtime: &Runtime,
        [descriptor, address, len]: [i64; 3],
    ) -> Result<Option<i64>> {
        let count = match self.get(descriptor) {
            Some(Stream::Input) => {
                let mut host = runtime.host()?;
                lend(runtime, address, len.min(PIECE), |buffer| host.read_bytes(buffer))?
            }
            Some(Stream::File(file)) => lend(runtime, address, len, |buffer| file.read(buffer))?,
            _ => return Ok(None),
        };
        Ok(attempt(count)?.map(|count| count as i64))
    }

    fn write(
        &mut self,
        runtime: &Runtime,
        [descriptor, address, len]: [i64; 3],
    ) -> Result<Option<i64>> {
        match self.get(descriptor) {
            // Output is buffered, so a failure may have lost more than this, and ends the run.
            Some(Stream::Output(output)) => {
                lend(runtime, address, len, |bytes| output.write(runtime, bytes))?
                    .map(|()| Some(len))
            }
            Some(Stream::File(file)) => {
                let count = lend(runtime, address, len, |bytes| file.write(bytes))?;
                Ok(attempt(count)?.map(|count| count as i64))
            }
            _ => Ok(None),
        }
    }
}
