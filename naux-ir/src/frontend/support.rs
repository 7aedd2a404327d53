//! What lowered code needs from its language's builtins, beyond `len`, `push`, `slice` and `format`.
//! Programs cannot spell these names.

/// `(kept)`: what `~ catch` receives for the error that a `TryKeep` has caught.
pub const CAUGHT: &str = "%caught";
/// `(kept)`: raises that error again.
pub const RETHROW: &str = "%rethrow";
/// `(list, source)`: adds the items of a list or generator, and gives the list.
pub const SPREAD: &str = "%spread";
/// `(function, list)`: calls with the items as arguments.
pub const APPLY: &str = "%apply";
/// `(value, length, has_rest)`: raises the error for a value that does not fit a list pattern.
pub const MISFIT_LIST: &str = "%misfit_list";
/// `(value)`: raises the error for what is no map.
pub const MISFIT_MAP: &str = "%misfit_map";
/// `(receiver, name)`: raises the error for a missing method.
pub const NO_METHOD: &str = "%no_method";
/// `(resume)`: the generator for a function `resume(request, reply)`.
pub const GENERATOR: &str = "%generator";
/// `(generator)`: that function.
pub const RESUME: &str = "%resume";
/// `(message)`: raises a `value` error.
pub const MISUSE: &str = "%misuse";

/// `(left, right)`: tells the `assert` that follows what it compares.
pub const COMPARING: &str = "%comparing";

/// What a generator's function is asked to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// Give the next value, or null at the end.
    Next,
    /// End.
    Close,
    /// Tell whether it has ended.
    IsDone,
}

impl Request {
    /// The request that the builtin of this name makes.
    pub(super) fn made_by(builtin: &str) -> Option<Self> {
        match builtin {
            "next" => Some(Self::Next),
            "close" => Some(Self::Close),
            "is_done" => Some(Self::IsDone),
            _ => None,
        }
    }
}
