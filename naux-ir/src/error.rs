//! Errors as values: a kind, a message, a place and a call trace.

use std::fmt;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut, Range};

use crate::report::Report;
use crate::{LineIndex, SourceFile, Span};

/// What went wrong, as `error[kind]` and `$e.kind` name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The source or listing is malformed.
    Syntax,
    /// An unknown name, or a variable without a value.
    Name,
    /// A wrong number of arguments.
    Call,
    /// An import is missing or circular.
    Import,
    /// A value of the wrong type.
    Type,
    /// A value of the right type that the operation cannot use.
    Value,
    /// A bad position in a collection.
    Index,
    /// A zero divisor or a bad shift count.
    Math,
    /// Input or output failed or was denied.
    Io,
    /// A value that the program threw.
    Thrown,
    /// A limit was reached or the run was interrupted. Programs cannot catch it.
    Limit,
}

impl ErrorKind {
    /// The kind's name, in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Syntax => "syntax",
            Self::Name => "name",
            Self::Call => "call",
            Self::Import => "import",
            Self::Type => "type",
            Self::Value => "value",
            Self::Index => "index",
            Self::Math => "math",
            Self::Io => "io",
            Self::Thrown => "thrown",
            Self::Limit => "limit",
        }
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

/// Whether a diagnostic keeps a program from running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// It does.
    Error,
    /// The program runs, but probably not as it was meant to.
    Warning,
}

/// How a report starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReportLayout {
    /// `error[kind]: message`, with the place in the next line.
    MessageFirst,
    /// `file:line:column: error[kind]: message`, for tools that look for the place there.
    PlaceFirst,
}

/// A place in a source file. It displays as `file:line:column`.
#[derive(Clone, PartialEq, Eq)]
pub struct Place {
    file: SourceFile,
    line: u32,
    column: u32,
    span: Span,
}

impl Place {
    #[doc(hidden)]
    pub fn new(file: SourceFile, line: u32, column: u32) -> Self {
        Self { file, line, column, span: Span::default() }
    }

    pub(crate) fn with_span(self, span: Span) -> Self {
        Self { span, ..self }
    }

    /// The file's name.
    pub fn file(&self) -> &str {
        &self.file.name
    }

    /// The line, counted from 1.
    pub fn line(&self) -> u32 {
        self.line
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> u32 {
        self.column
    }

    /// The text of the line, where the source is known.
    pub fn source_line(&self) -> Option<&str> {
        self.source()?.split('\n').nth((self.line as usize).checked_sub(1)?)
    }

    /// The whole name or expression that the place stands for, where that is known: from the line
    /// and column of its first character to those after its last.
    pub fn range(&self) -> Option<Range<(u32, u32)>> {
        self.range_in(&LineIndex::new(self.source()?))
    }

    /// The bytes of [`Self::range`], which take no search to find.
    #[doc(hidden)]
    pub fn span(&self) -> Span {
        self.span
    }

    /// As [`Self::range`], with the index of the place's source.
    pub(crate) fn range_in(&self, index: &LineIndex) -> Option<Range<(u32, u32)>> {
        let range =
            index.line_and_column(self.span.start)?..index.line_and_column(self.span.end)?;
        range.contains(&(self.line, self.column)).then_some(range)
    }

    pub(crate) fn source(&self) -> Option<&str> {
        self.file.text.as_deref()
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file.name, self.line, self.column)
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// A call that was under way when an error happened.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TraceEntry {
    /// The function's name; `main` for top-level code.
    pub function: crate::Name,
    /// Where the function was.
    pub place: Option<Place>,
}

impl TraceEntry {
    #[doc(hidden)]
    pub fn new(function: crate::Name, place: Option<Place>) -> Self {
        Self { function, place }
    }
}

/// An error from compiling or running a program. It displays as the full report.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<SharedDrop>);

/// Details that one function drops. The compiler would copy its own code for that into every
/// codegen unit that handles an error.
#[derive(Clone, PartialEq, Eq)]
struct SharedDrop(ManuallyDrop<Details>);

impl Drop for SharedDrop {
    #[inline(never)]
    fn drop(&mut self) {
        // What takes their place owns no memory.
        *self.0 = Details::new(self.0.kind, String::new());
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

impl fmt::Debug for SharedDrop {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        Details::fmt(self, out)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    severity: Severity,
    layout: ReportLayout,
    code: Option<&'static str>,
    message: String,
    place: Option<Place>,
    related: Option<(Place, String)>,
    help: Option<String>,
    trace: Vec<TraceEntry>,
    exit_code: Option<i32>,
}

impl Details {
    fn new(kind: ErrorKind, message: String) -> Self {
        Self {
            kind,
            severity: Severity::Error,
            layout: ReportLayout::MessageFirst,
            code: None,
            message,
            place: None,
            related: None,
            help: None,
            trace: Vec::new(),
            exit_code: None,
        }
    }
}

impl Error {
    /// An error without a place.
    #[inline(never)]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(SharedDrop(ManuallyDrop::new(Details::new(kind, message.into())))))
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The code, such as `S006`, in a language that numbers its errors.
    pub fn code(&self) -> Option<&'static str> {
        self.0.code
    }

    /// The message, without kind or place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where it went wrong.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// A hint at the fix, such as a similar name.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The calls under way, innermost first. Empty for an error found before the run.
    pub fn trace(&self) -> &[TraceEntry] {
        &self.0.trace
    }

    /// The status, if the program ended itself with `exit`. The kind is then `limit`.
    pub fn exit_code(&self) -> Option<i32> {
        self.0.exit_code
    }

    /// The full report, as the error displays; with `colour`, for a terminal. No line end follows.
    pub fn report(&self, colour: bool) -> String {
        Report { error: self, colour }.to_string()
    }

    #[doc(hidden)]
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    pub(crate) fn layout(&self) -> ReportLayout {
        self.0.layout
    }

    #[doc(hidden)]
    pub fn related(&self) -> Option<&(Place, String)> {
        self.0.related.as_ref()
    }

    #[doc(hidden)]
    pub fn with_severity(mut self, severity: Severity) -> Self {
        self.0.severity = severity;
        self
    }

    #[doc(hidden)]
    pub fn with_layout(mut self, layout: ReportLayout) -> Self {
        self.0.layout = layout;
        self
    }

    #[doc(hidden)]
    pub fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    #[doc(hidden)]
    #[inline(never)]
    pub fn with_message(mut self, message: impl Into<String>) -> Self {
        self.0.message = message.into();
        self
    }

    #[doc(hidden)]
    #[inline(never)]
    pub fn at(mut self, place: Option<Place>) -> Self {
        self.0.place = place;
        self
    }

    #[doc(hidden)]
    pub fn with_code(mut self, code: &'static str) -> Self {
        self.0.code = Some(code);
        self
    }

    #[doc(hidden)]
    #[inline(never)]
    pub fn with_related(mut self, place: Place, label: impl Into<String>) -> Self {
        self.0.related = Some((place, label.into()));
        self
    }

    #[doc(hidden)]
    #[inline(never)]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    #[doc(hidden)]
    pub fn with_exit_code(mut self, code: i32) -> Self {
        self.0.exit_code = Some(code);
        self
    }

    #[doc(hidden)]
    pub fn without_placeless_calls(mut self) -> Self {
        self.0.trace.retain(|call| call.place.is_some());
        self
    }

    #[doc(hidden)]
    pub fn with_trace(mut self, callers: impl IntoIterator<Item = TraceEntry>) -> Self {
        self.0.trace.extend(callers);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        Report { error: self, colour: false }.fmt(out)
    }
}

impl std::error::Error for Error {}
