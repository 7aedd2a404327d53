//! The builtins. Each is declared once, for calls, completion and the reference page alike.

/// Declares a module's `FAMILY`: a title, then for each builtin its doc line, name, parameters,
/// [`Reach`] and function.
macro_rules! family {
    ($title:literal $(#[doc = $doc:literal] $name:ident($params:literal) $reach:ident => $run:expr;)+) => {
        pub(super) static FAMILY: super::Family = super::Family {
            title: $title,
            builtins: &[$(super::Builtin {
                name: stringify!($name),
                params: $params,
                doc: $doc.trim_ascii(),
                arity: super::arity_of($params),
                reach: super::Reach::$reach,
                run: $run,
            }),+],
        };
    };
}

/// Declares builtins of another language: for each a name, the number of arguments (or the fewest,
/// and the most if there is one), its [`Reach`] and its function.
#[macro_export]
macro_rules! guest_builtins {
    ($($name:literal [$least:literal $(, $most:expr)?] $reach:ident => $run:expr;)+) => {
        pub(super) static BUILTINS: &[$crate::builtins::Builtin] = &[$($crate::builtins::Builtin::new(
            $name,
            naux_ir::Arity { min: $least, max: [$($most,)? Some($least)][0] },
            $crate::builtins::Reach::$reach,
            $run,
        )),+];
    };
}

mod any;
mod arguments;
mod collections;
mod convolve;
mod fixed_point;
mod format;
mod graph;
mod host;
mod input;
mod json;
mod lists;
mod lists_in_place;
mod maps;
mod number_lists;
mod number_theory;
pub mod numbers;
mod output;
mod scratch;
mod sequences;
mod sort;
mod structures;
mod suffix_array;
mod text;
mod text_search;

use naux_ir::Arity;

use crate::{Fault, Result, Runtime, Value};

/// A function of the library.
pub struct Builtin {
    /// The name that programs call.
    pub name: &'static str,
    /// The parameters as the reference shows them: `x, from, to?`, with `...` for any more.
    pub params: &'static str,
    /// One line that says what it does.
    pub doc: &'static str,
    /// The counts that `params` allows.
    pub arity: Arity,
    /// What it may do to values that already exist.
    pub reach: Reach,
    run: Run,
}

/// What a builtin does. It gets a number of arguments that its arity accepts, and may take them.
pub type Run = fn(&Runtime, &mut [Value]) -> Result<Value>;

/// What a builtin may do to existing values. Compiled code relies on this for memory safety.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reach {
    /// It changes no list, map, bytes or byte memory, and drops nothing that one holds. It may use
    /// the host.
    Reads,
    /// It may change collections and byte memory, or how a list stores its items.
    Changes,
    /// It may call a function of the program.
    Calls,
}

impl Builtin {
    /// A builtin of another language, for [`Runtime::add_builtins`].
    pub const fn new(name: &'static str, arity: Arity, reach: Reach, run: Run) -> Self {
        Self { name, params: "", doc: "", arity, reach, run }
    }

    /// Runs the builtin on a number of arguments that its arity accepts. It may take them.
    #[inline]
    pub fn call(&self, runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
        (self.run)(runtime, args).map_err(|fault| self.explain(fault))
    }

    #[cold]
    fn explain(&self, fault: Fault) -> Fault {
        // The vm runs these as instructions, so their errors are those of `ops`, word for word.
        match self.name {
            "len" | "push" | "__index" | "__setindex" => fault,
            // A guest's operators have no name that its programs know.
            name if name.starts_with("op::") => fault,
            name => fault.in_builtin(name),
        }
    }
}

impl std::fmt::Debug for Builtin {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(self.name)
    }
}

impl PartialEq for Builtin {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

const fn arity_of(params: &str) -> Arity {
    let bytes = params.as_bytes();
    let (mut count, mut optional, mut index) = (!bytes.is_empty() as usize, 0, 0);
    while index < bytes.len() {
        count += (bytes[index] == b',') as usize;
        optional += (bytes[index] == b'?') as usize;
        index += 1;
    }
    match bytes {
        [.., b'.'] => Arity { min: count - 1 - optional, max: None },
        _ => Arity { min: count - optional, max: Some(count) },
    }
}

/// Builtins that belong together on the reference page.
pub struct Family {
    /// The heading.
    pub title: &'static str,
    /// The builtins.
    pub builtins: &'static [Builtin],
}

/// The whole library.
pub static FAMILIES: &[&Family] = &[
    &any::FAMILY,
    &numbers::FAMILY,
    &text::FAMILY,
    &sequences::FAMILY,
    &lists_in_place::FAMILY,
    &lists::FAMILY,
    &maps::FAMILY,
    &collections::FAMILY,
    &json::FAMILY,
    &number_theory::FAMILY,
    &number_lists::FAMILY,
    &text_search::FAMILY,
    &structures::FAMILY,
    &graph::FAMILY,
    &input::FAMILY,
    &host::FAMILY,
];

/// Every builtin.
pub fn all() -> impl Iterator<Item = &'static Builtin> {
    FAMILIES.iter().flat_map(|family| family.builtins)
}

/// The builtin with this name.
pub fn find(name: &str) -> Option<&'static Builtin> {
    all().find(|builtin| builtin.name == name)
}
