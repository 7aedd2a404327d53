//! An error on its way up the call stack.
#![deny(unsafe_code)]

use std::cell::RefCell;
use std::collections::TryReserveError;
use std::fmt;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;
use std::sync::Arc;

use naux_ir::number::NumberError;
use naux_ir::{Arity, Error, ErrorKind, Name, Pos, SourceFile, TraceEntry, unqualified};

use super::{Heap, Object, Value};

/// The result of anything that a program does.
pub type Result<T, E = Fault> = std::result::Result<T, E>;

/// What the handlers of a language catch. None catches a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Catch {
    /// Errors, as maps, and thrown values.
    Everything,
    /// Thrown values. An error ends the run, unless code of another language catches it.
    OnlyThrown,
}

/// What a fault needs to know about a function that it passes.
pub(crate) struct Origin {
    pub name: Name,
    /// The files that its positions refer to.
    pub files: Arc<[SourceFile]>,
    pub catch: Catch,
}

/// A run-time error or a thrown value, with the frames that it has left so far.
pub struct Fault(Box<SharedDrop>);

/// Details that one function drops. The compiler would copy its own code for that into every
/// codegen unit that handles a fault.
struct SharedDrop(ManuallyDrop<Details>);

impl SharedDrop {
    /// What takes their place owns no memory.
    fn take(&mut self) -> Details {
        let empty = Details::new(self.0.kind, String::new());
        std::mem::replace(&mut self.0, empty)
    }
}

impl Drop for SharedDrop {
    #[inline(never)]
    fn drop(&mut self) {
        self.take();
    }
}

impl Deref for SharedDrop {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl DerefMut for SharedDrop {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

type Passed = (Rc<Origin>, Pos);

/// The first `len` of some frames. Sharing them makes a rethrow in each of many calls linear.
#[derive(Clone, Default)]
struct SharedTrace {
    frames: Rc<RefCell<Vec<Passed>>>,
    len: usize,
}

impl SharedTrace {
    fn extend(&mut self, later: Vec<Passed>) {
        if self.frames.borrow().len() > self.len {
            let own = self.frames.borrow()[..self.len].to_vec();
            self.frames = Rc::new(own.into());
        }
        self.len += later.len();
        self.frames.borrow_mut().extend(later);
    }
}

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    thrown: Option<Value>,
    trace: Vec<Passed>,
    /// The frames before those, if it has been kept and raised again.
    kept_trace: Option<SharedTrace>,
    /// Whether it is in the frame that raised it again, which is in the trace already.
    is_rethrown: bool,
    /// The error as it was when it passed through Rust code, with its trace up to there.
    earlier: Option<Error>,
}

impl Details {
    fn new(kind: ErrorKind, message: String) -> Self {
        let trace = Vec::new();
        Self {
            kind,
            message,
            thrown: None,
            trace,
            kept_trace: None,
            is_rethrown: false,
            earlier: None,
        }
    }

    fn into_fault(self) -> Fault {
        Fault(Box::new(SharedDrop(ManuallyDrop::new(self))))
    }
}

impl Fault {
    /// An error of any kind.
    #[cold]
    #[inline(never)]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Details::new(kind, message.into()).into_fault()
    }

    /// A `value` error.
    #[cold]
    pub fn value(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Value, message)
    }

    /// An `index` error.
    #[cold]
    pub fn index(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Index, message)
    }

    /// A `limit` error.
    #[cold]
    pub fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    /// A `type` error: "expected `expected`, but got a list".
    #[cold]
    #[inline(never)]
    pub fn wrong_type(expected: &str, got: &Value) -> Self {
        Self::new(ErrorKind::Type, format!("expected {expected}, but got {}", got.a_type()))
    }

    /// What `~ throw` raises.
    #[cold]
    pub fn thrown(value: Value) -> Self {
        let mut fault = Self::new(ErrorKind::Thrown, "");
        fault.0.thrown = Some(value);
        fault
    }

    /// What `exit` raises. It is a `limit` error, so that nothing catches it.
    #[cold]
    pub fn exit(code: i32) -> Self {
        let message = format!("the program exited with status {code}");
        Error::new(ErrorKind::Limit, message).with_exit_code(code).into()
    }

    /// The `call` error for passing `count` arguments to `function`.
    #[cold]
    pub fn wrong_count(function: &str, arity: Arity, count: usize) -> Self {
        Self::new(ErrorKind::Call, arity.mismatch(function, count))
    }

    #[cold]
    pub(crate) fn not_callable(type_name: &str) -> Self {
        Self::new(ErrorKind::Type, format!("cannot call a value of type {type_name}"))
    }

    #[cold]
    pub(crate) fn system_refused() -> Self {
        Self::limit("out of memory: the system has no more to give")
    }

    #[cold]
    pub(crate) fn unset(variable: &str) -> Self {
        Self::new(ErrorKind::Name, format!("`${}` has no value yet", unqualified(variable)))
    }

    /// The kind.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Names the builtin that raised the error, unless it came from a function that it called.
    #[cold]
    #[inline(never)]
    pub(crate) fn in_builtin(mut self, name: &str) -> Self {
        if self.0.trace.is_empty()
            && self.0.kept_trace.is_none()
            && self.0.earlier.is_none()
            && self.kind() == ErrorKind::Type
        {
            self.0.message = format!("`{name}`: {}", self.0.message);
        }
        self
    }

    /// Says in which part of a value a conversion failed, from the inside out: "…, in field `x` of
    /// argument 2".
    #[cold]
    pub fn within(mut self, part: impl fmt::Display) -> Self {
        if matches!(self.kind(), ErrorKind::Type | ErrorKind::Value) {
            let is_named = [", in item ", ", in field `", ", in key `"]
                .iter()
                .any(|start| self.0.message.contains(start));
            self.0.message += &format!("{} {part}", if is_named { " of" } else { ", in" });
            let Details { earlier, message, .. } = &mut **self.0;
            *earlier = (earlier.take().filter(|error| error.place().is_some()))
                .map(|error| error.with_message(&**message));
        }
        self
    }

    pub(crate) fn thrown_value(&self) -> Option<&Value> {
        self.0.thrown.as_ref()
    }

    pub(crate) fn with_thrown(mut self, value: Option<Value>) -> Self {
        self.0.thrown = value;
        self
    }

    /// Notes that the error has come to this place of a function.
    pub(crate) fn pass(&mut self, origin: &Rc<Origin>, pos: Pos) {
        if !std::mem::take(&mut self.0.is_rethrown) && naux_ir::exported(&origin.name).is_none() {
            self.0.trace.push((origin.clone(), pos));
        }
    }

    pub(crate) fn is_caught_in(&self, function: &Origin) -> bool {
        self.kind() != ErrorKind::Limit
            && (self.0.thrown.is_some() || function.catch == Catch::Everything)
    }

    /// What a handler receives: with `keeps` a [`Kept`], and else what `~ catch` does.
    pub(crate) fn into_caught(mut self, heap: &Heap, keeps: bool) -> Result<Value> {
        if keeps {
            let later = std::mem::take(&mut self.0.trace);
            self.0.kept_trace.get_or_insert_default().extend(later);
            return heap.traced_object(Kept(self));
        }
        let Details { kind, message, thrown, trace, kept_trace, earlier, .. } = self.0.take();
        let line = earlier.and_then(|error| error.place().map(|place| place.line()));
        let kept_line = || Some(kept_trace?.frames.borrow().first()?.1.line);
        let line = line.or_else(kept_line).or(trace.first().map(|(_, pos)| pos.line));
        let line = i64::from(line.unwrap_or(0));
        match thrown {
            Some(value) => Ok(value),
            None => heap.map_from([
                ("kind", heap.text(kind.name())?),
                ("message", heap.text(&message)?),
                ("line", line.into()),
            ]),
        }
    }

    /// The error, with what `show` makes of a thrown value as its message.
    pub(crate) fn into_error_with(mut self, show: impl FnOnce(Value) -> String) -> Error {
        let Details { kind, message, thrown, mut trace, kept_trace, earlier, .. } = self.0.take();
        if let Some(SharedTrace { frames, len }) = kept_trace {
            trace.splice(..0, frames.borrow()[..len].iter().cloned());
        }
        let message = thrown.map_or(message, show);
        let entry = |(origin, pos): &(Rc<Origin>, Pos)| {
            TraceEntry::new(origin.name.clone(), pos.place(&origin.files))
        };
        let error = earlier.unwrap_or_else(|| Error::new(kind, message));
        let error = error.with_trace(trace.iter().map(entry));
        let place =
            error.place().or_else(|| error.trace().iter().find_map(|entry| entry.place.as_ref()));
        let place = place.cloned();
        error.at(place)
    }
}

/// A fault that a `TryKeep` has caught, as a value.
pub struct Kept(Fault);

impl Kept {
    /// The fault, to be raised by the function that caught it.
    pub fn rethrown(&self) -> Fault {
        Details { is_rethrown: true, ..Details::clone(&self.0.0) }.into_fault()
    }

    /// What `~ catch` receives.
    pub fn caught(&self, heap: &Heap) -> Result<Value> {
        self.rethrown().into_caught(heap, false)
    }
}

impl Object for Kept {
    fn type_name(&self) -> &'static str {
        "error"
    }

    fn held_bytes(&self) -> usize {
        size_of::<Details>() + self.0.0.message.len()
    }
}

#[allow(unsafe_code)]
// SAFETY: it owns the thrown value, and never changes.
unsafe impl super::Trace for Kept {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        self.0.0.thrown.iter().for_each(visit);
    }
}

impl From<Error> for Fault {
    #[cold]
    fn from(error: Error) -> Self {
        let mut fault = Self::new(error.kind(), error.message());
        fault.0.earlier = Some(error);
        fault
    }
}

impl From<NumberError> for Fault {
    #[cold]
    fn from(error: NumberError) -> Self {
        Self::new(error.kind(), error.to_string())
    }
}

impl From<std::io::Error> for Fault {
    #[cold]
    fn from(error: std::io::Error) -> Self {
        match error.downcast::<Error>() {
            Ok(own) => own.into(),
            Err(error) => Self::new(ErrorKind::Io, error.to_string()),
        }
    }
}

impl From<TryReserveError> for Fault {
    #[cold]
    fn from(_: TryReserveError) -> Self {
        Self::system_refused()
    }
}

impl fmt::Debug for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {}", self.0.kind, self.0.message)
    }
}
