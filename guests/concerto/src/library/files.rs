//! `std::fs`.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use naux_ext::{Fault, Result, Runtime, Value};
use naux_ir::ErrorKind;

use super::arguments::string;
use super::strings::template;
use super::world::as_result;
use crate::host::call_naux;
use crate::session::Session;

naux_ext::builtins! {
    "std::fs::read_file" [1, None] Reads => |runtime, args| as_result(runtime, read(runtime, &args[0]));
    "std::fs::write_file" [2, None] Reads => |runtime, args| as_result(runtime, call_naux(runtime, "write_file", &mut args[..2]));
    "std::fs::exists" [1, None] Reads => |runtime, args| Ok(on_path(runtime, &args[0], |path| Ok(path.exists()))?.into());
    "std::fs::append_file" [2, None] Reads => |runtime, args| {
        let text = string(runtime, &args[1])?;
        let append = |path: &Path| fs::File::options().append(true).create(true).open(path)?.write_all(text.as_bytes());
        as_result(runtime, on_path(runtime, &args[0], append).map(|()| Value::NULL))
    };
    "std::fs::remove_file" [1, None] Reads => |runtime, args| {
        as_result(runtime, on_path(runtime, &args[0], |path| fs::remove_file(path)).map(|()| Value::NULL))
    };
    "std::fs::file_size" [1, None] Reads => |runtime, args| {
        as_result(runtime, on_path(runtime, &args[0], |path| Ok((path.metadata()?.len() as i64).into())))
    };
    "std::fs::list_dir" [1, None] Reads => |runtime, args| as_result(runtime, list(runtime, &args[0]));
    "std::prompt::from_file" [1, None] Reads => |runtime, args| {
        let filled = |text| args.get(1).map_or(Ok(Value::clone(&text)), |values| template(runtime, &text, values));
        as_result(runtime, read(runtime, &args[0]).and_then(filled))
    };
}

fn read(runtime: &Runtime, path: &Value) -> Result<Value> {
    call_naux(runtime, "read_file", &mut [path.clone()])
}

fn on_path<T>(
    runtime: &Runtime,
    path: &Value,
    action: impl FnOnce(&Path) -> io::Result<T>,
) -> Result<T> {
    let path = string(runtime, path)?;
    let outcome = match Session::of(runtime)?.grants.files {
        true => action(path.as_ref()),
        false => Err(io::Error::other("the sandbox (`--sandbox`) does not allow files")),
    };
    outcome.map_err(|cause| Fault::new(ErrorKind::Io, format!("cannot use `{path}`: {cause}")))
}

fn list(runtime: &Runtime, folder: &Value) -> Result<Value> {
    let names = |path: &Path| path.read_dir()?.map(|entry| Ok(entry?.file_name())).collect();
    let mut names: Vec<_> = on_path(runtime, folder, names)?;
    names.sort();
    runtime
        .heap()
        .try_list_from(names.iter().map(|name| runtime.heap().text(&name.to_string_lossy())))
}
