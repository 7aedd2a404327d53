//! Files and folders, all through the host.

mod find;
mod lines;
mod paths;

use std::io;

use naux_ext::{Fault, Host, Result, Runtime, Value, View};

use crate::arguments::text;
use crate::encodings::content;
use crate::host::{file_content, file_fault, seconds_since_1970};
use crate::scratch::texts;
pub(crate) use lines::read_in;

naux_ext::builtins! {
    /// A generator of a file's lines, cut as by `lines` and read as they are needed. Bad bytes become U+FFFD.
    file_lines("path, encoding?") Reads => lines::file_lines;
    /// The bytes of a file, unchanged.
    read_bytes("path") Reads => |runtime, args| runtime.heap().bytes(&file_content(runtime, text(&args[0])?)?);
    /// As `write_file`, for bytes.
    write_bytes("path, bytes") Reads => write_bytes;
    /// Adds a text at the end of a file, which is made if it is missing.
    append_file("path, text") Reads => append_file;
    /// `{kind, size, modified}`, with the kind `"file"` or `"folder"`; `null` if there is nothing.
    file_info("path") Reads => file_info;
    /// The names in a folder, sorted.
    list_folder("path") Reads => list_folder;
    /// The paths of the files that fit a pattern such as `"src/**/*.{c,h}"`, sorted.
    find_files("glob") Reads => |runtime, args| texts(runtime, find::files(runtime, text(&args[0])?)?);
    /// Makes a folder and those around it, unless they exist.
    make_folder("path") Reads => |runtime, args| change(runtime, "make the folder", &args[0], |host, path| host.make_folder(path));
    /// Removes a file or an empty folder.
    remove_file("path") Reads => |runtime, args| change(runtime, "remove", &args[0], |host, path| host.remove_file(path));
    /// Moves a file or folder. A file at `to` is replaced.
    move_file("from, to") Reads => move_file;
    /// The parts with one `/` between each two.
    path_join("first, ...") Reads => paths::join;
    /// `{folder, name, stem, extension}`, each `""` where there is none. The extension has no dot.
    path_parts("path") Reads => paths::parts;
}

/// Asks the host about a path, and names that in an error.
fn ask<T>(
    runtime: &Runtime,
    verb: &str,
    path: &str,
    ask: impl FnOnce(&mut dyn Host, &str) -> io::Result<T>,
) -> Result<T> {
    ask(&mut *runtime.host()?, path).map_err(|cause| file_fault(verb, path, cause))
}

fn change(
    runtime: &Runtime,
    verb: &str,
    path: &Value,
    change: impl FnOnce(&mut dyn Host, &str) -> io::Result<()>,
) -> Result<Value> {
    ask(runtime, verb, text(path)?, change).map(|()| Value::NULL)
}

fn write_bytes(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let View::Bytes(_) = args[1].view() else { return Err(Fault::wrong_type("bytes", &args[1])) };
    let bytes = content(runtime, &args[1])?;
    change(runtime, "write", &args[0], |host, path| host.write_file_bytes(path, &bytes))
}

fn append_file(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let addition = text(&args[1])?;
    change(runtime, "append to", &args[0], |host, path| host.append_file(path, addition))
}

fn move_file(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let from = text(&args[0])?;
    change(runtime, &format!("move `{from}` to"), &args[1], |host, to| host.move_file(from, to))
}

fn file_info(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let Some(info) = ask(runtime, "look at", text(&args[0])?, |host, path| host.file_info(path))?
    else {
        return Ok(Value::NULL);
    };
    let kind = runtime.heap().text(if info.is_folder { "folder" } else { "file" })?;
    let size = i64::try_from(info.size).unwrap_or(i64::MAX).into();
    let modified = info.modified.map(seconds_since_1970).map_or(Value::NULL, Value::from);
    runtime.heap().map_from([("kind", kind), ("size", size), ("modified", modified)])
}

fn list_folder(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut names = ask(runtime, "list", text(&args[0])?, |host, path| host.list_folder(path))?;
    names.sort_unstable();
    texts(runtime, names)
}
