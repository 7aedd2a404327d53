//! `std::env`, `std::time`, `std::log`, `std::http` and `std::crypto`.

use jiff::Timestamp;
use naux_ext::{Action, Fault, Result, Runtime, Value};
use naux_ir::ErrorKind;
use sha2::Digest;

use super::arguments::{float, size, string};
use super::basics::joined;
use crate::faults::survive;
use crate::host::{call_naux, log};
use crate::session::Session;
use crate::values::json::{to_json, to_text};
use crate::values::{Datum, display, entries, new_map, new_struct, option, result};

naux_ext::builtins! {
    "std::env::get" [1, None] Reads => |runtime, args| option(runtime.heap(), variable(runtime, &args[0])?);
    "std::env::has" [1, None] Reads => |runtime, args| Ok(variable(runtime, &args[0])?.is_some().into());
    "std::env::require" [1, None] Reads => |runtime, args| {
        let unset = format!("environment variable '{}' not set", string(runtime, &args[0])?);
        result(runtime.heap(), variable(runtime, &args[0])?.ok_or(unset))
    };
    "std::env::all" [0, None] Reads => all_variables;

    "std::time::now_ms" [0, None] Reads => |runtime, _| Ok(now_ms(runtime)?.into());
    "std::time::now" [0, None] Reads => |runtime, _| {
        let time = Timestamp::from_millisecond(now_ms(runtime)?).unwrap_or_default();
        runtime.heap().text(&format!("{time:.3}"))
    };
    "std::time::sleep" [1, None] Reads => |runtime, args| call_naux(runtime, "sleep", &mut [(float(&args[0])?.max(0.0) / 1e3).into()]);

    "std::log::info" [0, None] Reads => |runtime, args| log_at(runtime, "INFO", args);
    "std::log::warn" [0, None] Reads => |runtime, args| log_at(runtime, "WARN", args);
    "std::log::error" [0, None] Reads => |runtime, args| log_at(runtime, "ERROR", args);
    "std::log::debug" [0, None] Reads => |runtime, args| log_at(runtime, "DEBUG", args);

    "std::http::get" [1, None] Reads => |runtime, args| http(runtime, "GET", &args[0], None, args.get(1));
    "std::http::delete" [1, None] Reads => |runtime, args| http(runtime, "DELETE", &args[0], None, args.get(1));
    "std::http::post" [1, None] Reads => |runtime, args| http(runtime, "POST", &args[0], args.get(1), args.get(2));
    "std::http::put" [1, None] Reads => |runtime, args| http(runtime, "PUT", &args[0], args.get(1), args.get(2));
    "std::http::request" [2, None] Reads => |runtime, args| http(runtime, string(runtime, &args[0])?, &args[1], args.get(2), args.get(3));

    "std::crypto::sha256" [1, None] Reads => |runtime, args| runtime.heap().text(&format!("{:x}", sha2::Sha256::digest(string(runtime, &args[0])?)));
    "std::crypto::md5" [1, None] Reads => |runtime, args| runtime.heap().text(&format!("{:x}", md5::Md5::digest(string(runtime, &args[0])?)));
    "std::crypto::random_bytes" [1, None] Reads => |runtime, args| {
        let bytes = random_bytes(runtime, size(&args[0])?)?;
        runtime.heap().text(&bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>())
    };
    "std::crypto::uuid" [0, None] Reads => |runtime, _| {
        let bytes = random_bytes(runtime, size_of::<uuid::Bytes>())?.try_into().unwrap_or_default();
        runtime.heap().text(&uuid::Builder::from_random_bytes(bytes).as_uuid().to_string())
    };
}

/// A failure of input or output becomes an `Err`.
pub(super) fn as_result(runtime: &Runtime, outcome: Result<Value>) -> Result<Value> {
    match outcome {
        Err(fault) if fault.kind() == ErrorKind::Io => {
            result(runtime.heap(), Err(survive(runtime, fault)?))
        }
        outcome => result(runtime.heap(), Ok(outcome?)),
    }
}

fn variable(runtime: &Runtime, name: &Value) -> Result<Option<Value>> {
    let value = runtime.host()?.env(string(runtime, name)?)?;
    value.map(|value| runtime.heap().text(&value)).transpose()
}

fn all_variables(runtime: &Runtime, _: &mut [Value]) -> Result<Value> {
    if !Session::of(runtime)?.grants.environment {
        return Err(Fault::new(
            ErrorKind::Io,
            "the sandbox (`--sandbox`) does not allow the environment",
        ));
    }
    let mut variables: Vec<_> = std::env::vars_os().collect();
    variables.sort();
    let entries = variables.iter().map(|(name, value)| {
        Ok((name.to_string_lossy(), runtime.heap().text(&value.to_string_lossy())?))
    });
    new_map(runtime.heap(), entries.collect::<Result<Vec<_>>>()?)
}

fn now_ms(runtime: &Runtime) -> Result<i64> {
    Ok((float(&call_naux(runtime, "now", &mut [])?)? * 1e3) as i64)
}

fn log_at(runtime: &Runtime, level: &str, args: &[Value]) -> Result<Value> {
    log(runtime, &format!("[{level}] {}", joined(runtime, args)?)).map(|()| Value::NULL)
}

/// Each eight bytes come from the host, since what follows from one seed can be guessed.
fn random_bytes(runtime: &Runtime, count: usize) -> Result<Vec<u8>> {
    runtime.heap().check_room(count.saturating_mul(3))?;
    let mut bytes = Vec::new();
    while bytes.len() < count {
        runtime.meter.step()?;
        bytes.extend(runtime.host()?.random_seed()?.to_le_bytes());
    }
    bytes.truncate(count);
    Ok(bytes)
}

/// A body that is no string is sent as JSON.
fn http(
    runtime: &Runtime,
    method: &str,
    url: &Value,
    body: Option<&Value>,
    headers: Option<&Value>,
) -> Result<Value> {
    let heap = runtime.heap();
    let mut headers = headers.and_then(Value::as_map).map(entries).unwrap_or_default();
    let body = match body.map(|body| (body, Datum::of(body))) {
        None | Some((_, Datum::Nil)) => Value::NULL,
        Some((text, Datum::String(_))) => text.clone(),
        Some((other, _)) => {
            if !headers.iter().any(|(name, _)| name.eq_ignore_ascii_case("content-type")) {
                headers.push(("content-type".into(), heap.text("application/json")?));
            }
            heap.text(&to_text(runtime, &to_json(runtime, other)?, false)?)?
        }
    };
    for (_, value) in &mut headers {
        *value = heap.text(&display(runtime, value)?)?;
    }
    let url = heap.text(string(runtime, url)?)?;
    let request = heap.map_from([
        ("url", url),
        ("method", heap.text(method)?),
        ("headers", new_map(heap, headers)?),
        ("body", body),
    ])?;
    let response = |()| {
        let reply = runtime.take_reply();
        let part = |name| naux_ext::ops::get_field(&reply, &heap.key(name)?);
        let headers = part("headers")?.as_map().map(entries).unwrap_or_default();
        new_struct(
            heap,
            "HttpResponse",
            [
                ("status", part("status")?),
                ("body", part("body")?),
                ("headers", new_map(heap, headers)?),
            ],
        )
    };
    as_result(runtime, runtime.emit(Action::Fetch, &request).and_then(response))
}
