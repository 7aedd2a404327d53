//! What `!fetch` and its host tell each other.

use std::time::Duration;

/// What `!fetch` asks for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// The address, with the query.
    pub url: String,
    /// The method, in upper case.
    pub method: String,
    /// Names and values, in the program's order.
    pub headers: Vec<(String, String)>,
    /// The body, if there is one.
    pub body: Option<Vec<u8>>,
    /// How long it may take, in place of the host's usual limit.
    pub timeout: Option<Duration>,
    /// Whether the program wants the reply's body as [`Response::bytes`].
    pub wants_bytes: bool,
    /// The most bytes of a body that the engine has memory for. A host may stop there, with
    /// `io::ErrorKind::OutOfMemory`.
    #[doc(hidden)]
    pub room: Option<usize>,
}

/// What `!fetch` gets back.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Response {
    /// The HTTP status.
    pub status: u16,
    /// Names and values. A program sees the names in lower case, and repeated ones joined.
    pub headers: Vec<(String, String)>,
    /// The body, decoded.
    pub body: String,
    /// The body, not decoded. Without it, a program that wants bytes gets those of `body`.
    pub bytes: Option<Vec<u8>>,
}

impl Response {
    /// A response without headers.
    pub fn new(status: u16, body: impl Into<String>) -> Self {
        Self { status, headers: Vec::new(), body: body.into(), bytes: None }
    }
}
