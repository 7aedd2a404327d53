//! The type checker: from the declarations of all files to a [`tree::Program`].
//!
//! It goes on after an error, statement by statement. What rests on a broken declaration is
//! [`Reported`] too, without a message of its own.

mod calls;
mod choices;
mod constructors;
mod conversions;
mod declarations;
mod expressions;
mod globals;
mod intrinsics;
mod lifetimes;
mod names;
mod operators;
mod statements;
mod type_declarations;

use naux_ir::{Name, Pos};
use rustc_hash::FxHashMap;

use crate::diagnostics::{Checked, Diagnostics, Reported};
use crate::modules::Module;
use crate::tree::{self, Entrances, Expr, FunctionId, Purpose, Variable, VariableId};
use crate::types::Type;
use declarations::Signature;
use globals::Globals;
use lifetimes::Lifetimes;
use names::{Meaning, Namespace};

pub(crate) fn check(
    modules: &[Module],
    purpose: Purpose,
    diagnostics: &mut Diagnostics,
) -> Checked<tree::Program> {
    let mut checker = Checker {
        modules,
        namespaces: Namespace::for_files(&diagnostics.files),
        diagnostics,
        system: names::system_enum(),
        signatures: Vec::new(),
        variables: Vec::new(),
        globals: Globals::default(),
        lifetimes: Lifetimes::default(),
        module: 0,
        function: None,
        scopes: Vec::new(),
        loops: Vec::new(),
    };
    let mut pending = Vec::new();
    checker.declare_module(0, &mut pending);
    checker.define_globals(&pending);
    let functions: Vec<_> = (0..checker.signatures.len()).map(|id| checker.function(id)).collect();
    checker.find_escapes_through_calls();
    let entrances = match purpose {
        Purpose::Program => Entrances::Main(checker.main()?),
        Purpose::Module => {
            let public = checker.namespaces[0].functions.values().filter(|entry| entry.is_public);
            let mut exports = all(public.map(|entry| entry.item))?;
            exports.sort_unstable();
            Entrances::Exports(exports)
        }
    };
    Ok(tree::Program {
        variables: checker.variables,
        globals: checker.globals.values,
        functions: functions.into_iter().collect::<Checked<_>>()?,
        entrances,
    })
}

struct Checker<'a> {
    modules: &'a [Module],
    diagnostics: &'a mut Diagnostics,
    /// One for each module.
    namespaces: Vec<Namespace>,
    /// The enum `OS`.
    system: Type,
    signatures: Vec<Signature<'a>>,
    variables: Vec<Variable>,
    globals: Globals,
    lifetimes: Lifetimes,
    /// Where the code that is being checked stands.
    module: usize,
    /// `None` in a global's initial value.
    function: Option<FunctionId>,
    scopes: Vec<FxHashMap<Name, Checked<Meaning>>>,
    /// For each open loop, whether a `break` leaves it.
    loops: Vec<bool>,
}

/// What becomes of the value of a block or a choice.
#[derive(Clone, Copy)]
enum Usage<'t> {
    Dropped,
    /// With the type that is hoped for, which tells allocations and array literals what to make.
    Value(Option<&'t Type>),
}

impl Checker<'_> {
    fn fail<T>(&mut self, pos: Pos, code: &'static str, message: impl Into<String>) -> Checked<T> {
        Err(self.diagnostics.report(pos, code, message))
    }

    fn add_variable(&mut self, variable: Variable) -> VariableId {
        self.variables.push(variable);
        self.variables.len() - 1
    }

    fn variable_expr(&self, id: VariableId, pos: Pos) -> Expr {
        Expr::new(tree::Kind::Variable(id), self.variables[id].ty.clone(), pos)
    }
}

/// All the results, or the first failure once every one has been tried.
fn all<T>(results: impl IntoIterator<Item = Checked<T>>) -> Result<Vec<T>, Reported> {
    results.into_iter().collect::<Vec<_>>().into_iter().collect()
}
