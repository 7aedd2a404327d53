//! The builtin functions and the operators. Each is declared once, with the kinds that the checker
//! demands and that a call verifies.

/// Declares a module's `FUNCTIONS`: a name, the required parameters, after `;` an optional one,
/// the result and the body. The body runs only if the required arguments are defined and fit.
macro_rules! functions {
    ($($name:literal ($($param:expr),* $(; $optional:expr)?) -> $result:expr => $body:expr;)+) => {
        pub(super) static FUNCTIONS: &[super::Function] = {
            #[allow(unused_imports, reason = "not every module names every kind")]
            use super::Kind::*;
            &[$({
                const REQUIRED: &[super::Kind] = &[$($param),*];
                const BODY: naux_ext::Run = $body;
                super::Function::new($name, &[$($param,)* $($optional)?], REQUIRED.len(), $result, |runtime, args| {
                    match super::admit(REQUIRED, args)? {
                        true => BODY(runtime, args),
                        false => Ok(crate::values::UNDEFINED),
                    }
                })
            }),+]
        };
    };
}

mod arguments;
mod arrays;
mod core;
mod encodings;
mod go_format;
mod math;
mod objects;
mod operators;
mod patterns;
mod strings;
mod time;

use naux_ext::{Builtin, Effects, Result, Run, Value};
use naux_ir::Arity;

use crate::Dialect;
use crate::values::{Datum, is_undefined, wrong_type};

/// The namespace of the functions that a ruleset calls without one.
const CORE: &str = "core";
/// The namespace of what the translated code calls for operators, which no ruleset can name.
const OPERATORS: &str = "op";

/// What a parameter takes, or a function gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Any,
    /// Any type, but the same wherever it stands in one call.
    T,
    /// As `T`, for a second type.
    R,
    Bool,
    Num,
    Str,
    Object,
    Array(&'static Kind),
    /// With the number of its parameters.
    Lambda(usize, &'static Kind),
    OneOf(&'static [Kind]),
    /// It may be undefined, too.
    Maybe(&'static Kind),
}

impl Kind {
    /// Whether a defined value is of this kind. Items and results are left to the function.
    #[inline(always)]
    fn admits(self, datum: Datum) -> bool {
        match (self, datum) {
            (Self::OneOf(kinds), _) => kinds.iter().any(|kind| kind.admits_plainly(datum)),
            _ => self.admits_plainly(datum),
        }
    }

    #[inline(always)]
    fn admits_plainly(self, datum: Datum) -> bool {
        matches!(
            (self, datum),
            (Self::Any | Self::T | Self::R | Self::Maybe(_), _)
                | (Self::Bool, Datum::Bool(_))
                | (Self::Num, Datum::Number(_))
                | (Self::Str, Datum::String(_))
                | (Self::Object, Datum::Object(_))
                | (Self::Array(_), Datum::Array(_))
                | (Self::Lambda(..), Datum::Lambda)
        )
    }

    pub fn describe(self) -> String {
        match self {
            Self::Any | Self::T | Self::R | Self::Maybe(_) => "any value".into(),
            Self::Bool => "a bool".into(),
            Self::Num => "a number".into(),
            Self::Str => "a string".into(),
            Self::Object => "an object".into(),
            Self::Array(Self::Num) => "an array of numbers".into(),
            Self::Array(Self::Str) => "an array of strings".into(),
            Self::Array(_) => "an array".into(),
            Self::Lambda(count, result) => {
                let gives = if *result == Self::Bool { " that gives a bool" } else { "" };
                format!("a lambda of {count} parameter{}{gives}", if count == 1 { "" } else { "s" })
            }
            Self::OneOf(kinds) => {
                kinds.iter().map(|kind| kind.describe()).collect::<Vec<_>>().join(" or ")
            }
        }
    }
}

/// Whether all required arguments are defined; an error if they are, but one does not fit.
#[inline(always)]
fn admit(required: &[Kind], args: &[Value]) -> Result<bool> {
    let pairs = || required.iter().zip(args);
    if pairs().any(|(kind, arg)| is_undefined(arg) && !matches!(kind, Kind::Maybe(_))) {
        return Ok(false);
    }
    let misfit = pairs().find(|(kind, arg)| !kind.admits(Datum::of(arg)));
    misfit.map_or(Ok(true), |(kind, arg)| Err(wrong_type(&kind.describe(), arg)))
}

#[derive(Debug)]
pub(crate) struct Function {
    /// Its name is `namespace::name`.
    pub builtin: Builtin,
    pub params: &'static [Kind],
    pub result: Kind,
}

impl Function {
    const fn new(
        name: &'static str,
        params: &'static [Kind],
        required: usize,
        result: Kind,
        run: Run,
    ) -> Self {
        let effects = if matches!(params, [_, Kind::Lambda(..), ..]) {
            Effects::Calls
        } else {
            Effects::Reads
        };
        let arity = Arity { min: required, max: Some(params.len()) };
        let builtin = Builtin::new(name, arity, effects, run);
        let is_operator = matches!(name.as_bytes(), [b'o', b'p', b':', ..]);
        Self { builtin: if is_operator { builtin.as_operator() } else { builtin }, params, result }
    }

    /// The function that a ruleset or NIR calls so.
    pub fn find(namespace: Option<&str>, name: &str) -> Option<&'static Self> {
        callable().find(|function| function.name_parts() == (namespace, name))
    }

    pub fn operator(name: &str, dialect: Dialect) -> &'static Self {
        let name = operators::name_in(dialect, name);
        let is_it = |function: &&Self| function.name_parts() == (Some(OPERATORS), name);
        operators::FUNCTIONS.iter().find(is_it).expect("each operator has a function")
    }

    pub fn name_parts(&self) -> (Option<&'static str>, &'static str) {
        let (namespace, name) = self.builtin.name.split_once("::").unwrap_or_default();
        (Some(namespace).filter(|&namespace| namespace != CORE), name)
    }

    /// The name as a ruleset writes it.
    pub fn name(&self) -> &'static str {
        self.name_parts().0.map_or(self.name_parts().1, |_| self.builtin.name)
    }

    /// Whether an undefined argument at this position makes the result undefined.
    pub fn needs_defined(&self, position: usize) -> bool {
        position < self.builtin.arity.min && !matches!(self.params[position], Kind::Maybe(_))
    }

    /// Whether equal arguments always give the same result.
    pub fn is_pure(&self) -> bool {
        self.builtin.name != "time::now"
    }
}

pub(crate) fn callable() -> impl Iterator<Item = &'static Function> {
    let modules = [
        core::FUNCTIONS,
        arrays::FUNCTIONS,
        strings::FUNCTIONS,
        math::FUNCTIONS,
        objects::FUNCTIONS,
        time::FUNCTIONS,
        encodings::FUNCTIONS,
        patterns::FUNCTIONS,
    ];
    modules.into_iter().flatten()
}

/// All that translated rules call.
pub(crate) fn builtins() -> impl Iterator<Item = &'static Builtin> {
    callable().chain(operators::FUNCTIONS).map(|function| &function.builtin)
}
