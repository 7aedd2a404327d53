//! Builtins that read the host's input. They keep no state: the one cursor is the host's.

use std::io;

use naux_ir::ErrorKind;
use naux_ir::number::Number;
use naux_ir::source::input_as_text;
use naux_ir::suggest::excerpt;

use naux_ext::{BYTES_PER_STEP, Fault, Result, Runtime, Value};

naux_ext::builtins! {
    /// The next token as an integer. Any other is a `value` error, and the end an `io` error.
    read_int("") Reads => read_int;
    /// As `read_int`, for any number that `to_number` reads.
    read_number("") Reads => |runtime, _| next_number(runtime, "a number", |_| true);
    /// The next run of characters between ASCII white space; `null` at the end.
    read_token("") Reads => read_token;
    /// The rest of the line, without its `\n` or `\r\n`; `null` at the end.
    read_line("") Reads => read_line;
    /// All that is left; `""` at the end.
    read_all("") Reads => read_all;
}

/// How far [`read`] goes in the bytes that the host has ready.
struct Scan {
    /// The bytes before this are dropped.
    start: usize,
    /// Where to stop, if that is among them.
    end: Option<usize>,
}

/// Consumes input until `scan`, which is told whether anything is kept yet, finds the end.
fn read(runtime: &Runtime, scan: impl Fn(&[u8], bool) -> Scan) -> Result<Vec<u8>> {
    let mut host = runtime.host()?;
    let input = host.input()?;
    let mut kept = Vec::new();
    loop {
        runtime.meter.check()?;
        let ready = match input.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Ok([]) => return Ok(kept),
            ready => ready?,
        };
        let Scan { start, end } = scan(ready, !kept.is_empty());
        let consumed = end.unwrap_or(ready.len());
        let part = &ready[start..consumed];
        runtime.heap().check_room(kept.len() + part.len())?;
        // In sum this is the same however the input arrives in pieces.
        runtime.meter.steps((kept.len() % BYTES_PER_STEP + part.len()) / BYTES_PER_STEP)?;
        kept.try_reserve(part.len())?;
        kept.extend_from_slice(part);
        input.consume(consumed);
        if end.is_some() {
            return Ok(kept);
        }
    }
}

/// The next token, which is empty at the end of the input.
fn next_token(runtime: &Runtime) -> Result<Vec<u8>> {
    let is_space = |byte: &u8| matches!(byte, b'\t'..=b'\r' | b' ');
    read(runtime, |ready, has_begun| {
        let start = if has_begun { 0 } else { ready.iter().take_while(|b| is_space(b)).count() };
        Scan { start, end: ready[start..].iter().position(is_space).map(|len| start + len) }
    })
}

fn next_number(
    runtime: &Runtime,
    wanted: &str,
    accepts: impl Fn(&Number) -> bool,
) -> Result<Value> {
    let token = next_token(runtime)?;
    if token.is_empty() {
        return Err(Fault::new(
            ErrorKind::Io,
            format!("expected {wanted}, but the input has ended"),
        ));
    }
    let token = decode(&token, ErrorKind::Value)?;
    crate::numbers::parse(token).filter(accepts).map(Value::from).ok_or_else(|| {
        Fault::value(format!("expected {wanted} in the input, but got {:?}", excerpt(token)))
    })
}

fn decode(bytes: &[u8], kind: ErrorKind) -> Result<&str> {
    input_as_text(bytes).map_err(|message| Fault::new(kind, message))
}

fn text(runtime: &Runtime, bytes: &[u8]) -> Result<Value> {
    runtime.heap().text(decode(bytes, ErrorKind::Io)?)
}

fn read_int(runtime: &Runtime, _: &mut [Value]) -> Result<Value> {
    next_number(runtime, "a 64-bit integer", |number| matches!(number, Number::Int(_)))
}

fn read_token(runtime: &Runtime, _: &mut [Value]) -> Result<Value> {
    match &next_token(runtime)?[..] {
        [] => Ok(Value::NULL),
        token => text(runtime, token),
    }
}

fn read_line(runtime: &Runtime, _: &mut [Value]) -> Result<Value> {
    let line = read(runtime, |ready, _| Scan {
        start: 0,
        end: ready.iter().position(|&byte| byte == b'\n').map(|newline| newline + 1),
    })?;
    match &line[..] {
        [] => Ok(Value::NULL),
        [line @ .., b'\r', b'\n'] | [line @ .., b'\n'] | line => text(runtime, line),
    }
}

fn read_all(runtime: &Runtime, _: &mut [Value]) -> Result<Value> {
    text(runtime, &read(runtime, |_, _| Scan { start: 0, end: None })?)
}
