//! Builtins that reach the world, each through one method of the host.

use std::borrow::Cow;
use std::cell::Cell;
use std::io::{self, Read};
use std::time::{Duration, SystemTime};

use naux_ir::ErrorKind;
use naux_ir::source::{DecodeError, decode_text};

use naux_ext::{BYTES_PER_STEP, Fault, Result, Runtime, Value, ops};

naux_ext::builtins! {
    /// Writes `x` to the output as `!say` does, with no line end.
    write("x") Reads => write;
    /// The text of a file in UTF-8, or in UTF-16 with a byte-order mark; else an `io` error. With an encoding, bad bytes become U+FFFD.
    read_file("path, encoding?") Reads => read_file;
    /// Makes or replaces a file, in UTF-8. A failure is an `io` error and leaves the old file.
    write_file("path, text") Reads => write_file;
    /// The program's arguments, without its name.
    args("") Reads => args;
    /// The value of an environment variable; `null` if it is not set.
    env("name") Reads => env;
    /// Seconds on a clock that never goes back. Only differences have a meaning.
    clock("") Reads => |runtime, _| Ok(runtime.host()?.clock()?.as_secs_f64().into());
    /// Seconds since 1970 began in UTC, with a fraction.
    now("") Reads => now;
    /// Waits that long, unless the run is interrupted.
    sleep("seconds") Reads => sleep;
    /// A float from 0 up to but without 1. It is not fit for secrets.
    random("") Reads => random;
    /// An integer from `lo` up to but without `hi`, each as likely.
    random_int("lo, hi") Reads => random_int;
    /// Makes the random numbers that follow depend on the whole number `n` alone.
    seed_random("n") Reads => seed_random;
    /// Ends the run with a status from 0 to 255. `~ try` does not see it.
    exit("code") Reads => exit;
}

/// How much is read between two looks at the memory limit and for an interrupt.
const READ_STEP: usize = 256 << 10;
/// No system takes a longer one.
const LONGEST_SHOWN_PATH: usize = 4096;
/// How long the host sleeps between two looks for an interrupt.
const SLEEP_STEP: Duration = Duration::from_millis(50);

fn write(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let text = ops::display_borrowed(runtime.heap(), &args[0])?;
    runtime.host()?.write(&text)?;
    Ok(Value::NULL)
}

/// Names the file in a host's error, unless the host chose the error itself.
pub(crate) fn file_fault(verb: &str, path: &str, cause: io::Error) -> Fault {
    let path = &path[..path.floor_char_boundary(LONGEST_SHOWN_PATH)];
    match cause.get_ref() {
        Some(inner) if inner.is::<naux_ir::Error>() => cause.into(),
        _ => Fault::new(ErrorKind::Io, format!("cannot {verb} `{path}`: {cause}")),
    }
}

pub(crate) fn file_content(runtime: &Runtime, path: &str) -> Result<Vec<u8>> {
    let failed = |cause| file_fault("read", path, cause);
    // The reader is the host's code too, so the host stays in use while it runs.
    let mut host = runtime.host()?;
    let mut file = host.read_file(path).map_err(failed)?;
    let mut bytes = Vec::new();
    loop {
        runtime.meter.steps(bytes.len().min(READ_STEP) / BYTES_PER_STEP)?;
        runtime.heap().check_room(bytes.len())?;
        bytes.try_reserve(READ_STEP)?;
        if (&mut file).take(READ_STEP as u64).read_to_end(&mut bytes).map_err(failed)? < READ_STEP {
            return Ok(bytes);
        }
    }
}

fn read_file(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let path = ops::expect_text(&args[0])?.as_str();
    match crate::arguments::optional(args, 1) {
        #[cfg(feature = "files")]
        Some(encoding) => return crate::files::read_in(runtime, path, encoding),
        #[cfg(not(feature = "files"))]
        Some(_) => return Err(Fault::value("an encoding needs naux's feature `files`")),
        None => {}
    }
    let mut bytes = file_content(runtime, path)?;
    let undecodable = |cause: DecodeError| {
        let help = "name its encoding, as in `read_file(path, \"windows-1252\")`";
        file_fault(
            "read",
            path,
            io::Error::other(format!(
                "{cause} (line {}); {help}, or use `read_bytes`",
                cause.line()
            )),
        )
    };
    runtime.heap().check_room(size_from_utf16(&bytes))?;
    // No more than one copy at a time lies outside the heap.
    match decode_text(&bytes).map_err(undecodable)? {
        Cow::Borrowed(text) if !text.contains('\r') => return runtime.heap().text(text),
        Cow::Borrowed(text) => drop(bytes.drain(..bytes.len() - text.len())),
        Cow::Owned(text) => bytes = text.into_bytes(),
    }
    make_line_ends_plain(&mut bytes);
    runtime.heap().text(&String::from_utf8_lossy(&bytes))
}

/// The most bytes that the text takes once it is decoded, if it is in UTF-16.
fn size_from_utf16(bytes: &[u8]) -> usize {
    let unit = match bytes {
        [0xFF, 0xFE, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] => u16::from_be_bytes,
        _ => return 0,
    };
    let size = |&pair: &[u8; 2]| char::from_u32(unit(pair).into()).map_or(2, char::len_utf8);
    bytes.as_chunks().0.iter().map(size).sum()
}

/// Makes each CRLF and CR an LF, in place.
fn make_line_ends_plain(bytes: &mut Vec<u8>) {
    let mut follows_return = false;
    bytes.retain_mut(|byte| {
        let is_dropped = *byte == b'\n' && follows_return;
        follows_return = *byte == b'\r';
        *byte = if follows_return { b'\n' } else { *byte };
        !is_dropped
    });
}

fn write_file(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let path = ops::expect_text(&args[0])?.as_str();
    let text = ops::expect_text(&args[1])?.as_str();
    runtime.host()?.write_file(path, text).map_err(|cause| file_fault("write", path, cause))?;
    Ok(Value::NULL)
}

fn args(runtime: &Runtime, _: &mut [Value]) -> Result<Value> {
    let args = runtime.host()?.args()?;
    runtime.heap().try_list_from(args.iter().map(|arg| runtime.heap().text(arg)))
}

fn env(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let name = ops::expect_text(&args[0])?.as_str();
    let value = runtime.host()?.env(name)?;
    value.map_or(Ok(Value::NULL), |value| runtime.heap().text(&value))
}

fn now(runtime: &Runtime, _: &mut [Value]) -> Result<Value> {
    Ok(seconds_since_1970(runtime.host()?.now()?).into())
}

pub(crate) fn seconds_since_1970(time: SystemTime) -> f64 {
    match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(since) => since.as_secs_f64(),
        Err(before) => -before.duration().as_secs_f64(),
    }
}

fn sleep(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let seconds = ops::expect_number(&args[0])?;
    let mut left = Duration::try_from_secs_f64(seconds.to_float())
        .map_err(|_| Fault::value(format!("cannot sleep for {seconds} seconds")))?;
    loop {
        let step = left.min(SLEEP_STEP);
        runtime.host()?.sleep(step)?;
        runtime.meter.check()?;
        left -= step;
        if left.is_zero() {
            return Ok(Value::NULL);
        }
    }
}

/// The state of the random numbers, once they have a seed.
#[derive(Default)]
struct Generator(Cell<Option<u64>>);

/// The next 64 bits of SplitMix64. It is spelled out because what a seed gives must never change.
fn random_bits(runtime: &Runtime) -> Result<u64> {
    let Generator(state) = &*runtime.state_or_default();
    let last = match state.get() {
        Some(last) => last,
        None => runtime.host()?.random_seed()?,
    };
    let bits = last.wrapping_add(0x9E37_79B9_7F4A_7C15);
    state.set(Some(bits));
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    Ok(bits ^ (bits >> 31))
}

fn random(runtime: &Runtime, _: &mut [Value]) -> Result<Value> {
    let bits = random_bits(runtime)? >> (u64::BITS - f64::MANTISSA_DIGITS);
    Ok((bits as f64 / (1u64 << f64::MANTISSA_DIGITS) as f64).into())
}

fn random_int(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (low, high) = (ops::expect_whole(&args[0])?, ops::expect_whole(&args[1])?);
    if low >= high {
        return Err(Fault::value(format!("no integer is from {low} up to but without {high}")));
    }
    let count = high.abs_diff(low);
    loop {
        // Lemire's method: the few draws that would favour some results are made again.
        let scaled = u128::from(random_bits(runtime)?) * u128::from(count);
        if scaled as u64 >= count || scaled as u64 >= count.wrapping_neg() % count {
            return Ok(low.wrapping_add_unsigned((scaled >> 64) as u64).into());
        }
    }
}

fn seed_random(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    runtime
        .state_or_default::<Generator>()
        .0
        .set(Some(ops::expect_whole(&args[0])?.cast_unsigned()));
    Ok(Value::NULL)
}

fn exit(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let code = ops::expect_whole(&args[0])?;
    Err(match u8::try_from(code) {
        Ok(code) => Fault::exit(code.into()),
        Err(_) => Fault::value(format!("an exit status is from 0 to 255, but got {code}")),
    })
}
