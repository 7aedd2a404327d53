//! Reading a text file piece by piece.

use std::cell::RefCell;
use std::io::{self, Read};

use encoding_rs::Decoder;
use naux_ext::ops::expect_whole;
use naux_ext::{BYTES_PER_STEP, NativeFunction, Object, Result, Runtime, Value};
use naux_ir::frontend::support::Request;
use naux_ir::source::check_start;

use super::ask;
use crate::arguments::{optional, structure, text};
use crate::encodings::{decode_more, decoder};
use crate::generators::Generator;
use crate::output::Output;
use crate::text::first_line;

const CHUNK: usize = 32 << 10;

struct TextFile {
    path: String,
    /// `None` at its end.
    source: Option<Box<dyn Read>>,
    decoder: Decoder,
    /// Whether its start is yet to show that it is in an encoding that can be told.
    needs_check: bool,
    raw: Box<[u8]>,
    /// The current piece, of which the bytes before `taken` are used up.
    text: String,
    taken: usize,
    /// Whether a line has ended with the CR at the end of the last piece.
    follows_return: bool,
}

impl TextFile {
    fn open(runtime: &Runtime, path: &str, encoding: Option<&Value>) -> Result<Self> {
        let decoder = decoder(encoding)?;
        let source = Some(ask(runtime, "read", path, |host, path| host.read_file(path))?);
        let (raw, needs_check) = (vec![0; CHUNK].into(), encoding.is_none());
        Ok(Self {
            path: path.into(),
            source,
            decoder,
            needs_check,
            raw,
            text: String::new(),
            taken: 0,
            follows_return: false,
        })
    }

    /// Replaces the current piece, unless the file has ended.
    fn advance(&mut self, runtime: &Runtime) -> Result<bool> {
        let Some(source) = &mut self.source else { return Ok(false) };
        runtime.meter.check()?;
        // The reader is the host's code too, so the host stays in use while it runs.
        let count = ask(runtime, "read", &self.path, |_, _| {
            let count = loop {
                match source.read(&mut self.raw) {
                    Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                    count => break count?,
                }
            };
            if std::mem::take(&mut self.needs_check) {
                check_start(&self.raw[..count]).map_err(io::Error::other)?;
            }
            Ok(count)
        })?;
        self.text.clear();
        decode_more(&mut self.decoder, &self.raw[..count], &mut self.text);
        self.taken = usize::from(self.follows_return && self.text.starts_with('\n'));
        self.follows_return =
            self.text.ends_with('\r') || self.follows_return && self.text.is_empty();
        self.source.take_if(|_| count == 0);
        Ok(true)
    }

    /// What the current piece has of the next line, and whether that ends there.
    fn take_part(&mut self) -> (&str, bool) {
        let rest = &self.text[self.taken..];
        let (part, after) = first_line(rest).unwrap_or((rest, ""));
        self.taken = self.text.len() - after.len();
        (part, part.len() < rest.len())
    }

    fn next_line(&mut self, runtime: &Runtime) -> Result<Option<Value>> {
        let (part, is_whole) = self.take_part();
        if is_whole {
            runtime.meter.steps(1 + part.len() / BYTES_PER_STEP)?;
            return runtime.heap().text(part).map(Some);
        }
        let (mut line, mut is_there) = (Output::new(runtime), !part.is_empty());
        line.push(part)?;
        while self.advance(runtime)? {
            let (part, has_ended) = self.take_part();
            is_there |= has_ended || !part.is_empty();
            line.push(part)?;
            if has_ended {
                break;
            }
        }
        is_there.then(|| line.finish()).transpose()
    }
}

/// `read_file` with an encoding.
pub(crate) fn read_in(runtime: &Runtime, path: &str, encoding: &Value) -> Result<Value> {
    let (mut file, mut out) =
        (TextFile::open(runtime, path, Some(encoding))?, Output::new(runtime));
    loop {
        let (part, has_ended) = file.take_part();
        out.push(part)?;
        if has_ended {
            out.push("\n")?;
        } else if !file.advance(runtime)? {
            return out.finish();
        }
    }
}

/// The state of a generator of lines; `None` once it has ended.
struct Lines(RefCell<Option<TextFile>>);

impl Object for Lines {
    fn type_name(&self) -> &'static str {
        "lines"
    }

    fn held_bytes(&self) -> usize {
        // A byte may take three when it is decoded.
        4 * CHUNK
    }
}

pub(super) fn file_lines(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (heap, file) =
        (runtime.heap(), TextFile::open(runtime, text(&args[0])?, optional(args, 1))?);
    let lines = heap.object(Lines(RefCell::new(Some(file))))?;
    let body = Box::new(move |runtime: &Runtime, args: &mut [Value]| {
        resume(runtime, structure(&lines, "lines")?, expect_whole(&args[0])?)
    });
    let resume = heap.object(NativeFunction {
        name: "file_lines".into(),
        arity: naux_ir::Arity::exactly(2),
        body,
    })?;
    heap.traced_object(Generator(resume))
}

fn resume(runtime: &Runtime, Lines(state): &Lines, request: i64) -> Result<Value> {
    if request == Request::IsDone as i64 {
        return Ok(state.borrow().is_none().into());
    }
    // The host cannot call back while it reads, so nothing else borrows the state.
    let mut state = state.borrow_mut();
    let line = match state.as_mut().filter(|_| request == Request::Next as i64) {
        Some(file) => file.next_line(runtime),
        None => Ok(None),
    };
    if !matches!(line, Ok(Some(_))) {
        *state = None;
    }
    line.map(Option::unwrap_or_default)
}
