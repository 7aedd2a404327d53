//! The verifier. It runs on everything that is loaded; the passes and engines rest on its rules.

mod flow;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashSet;

pub use flow::{Flow, State, analyze};

use crate::instr::Role;
use crate::{Arity, Error, ErrorKind, Function, IrInstr, Name, Program};

/// The most variables that one function may bind.
pub const MAX_VARIABLES: usize = 20_000;
/// The most variables of a function and those around it together, so that a cell's number is a `u16`.
pub const MAX_VISIBLE_VARIABLES: usize = 60_000;
/// The most values on one function's operand stack.
pub const MAX_STACK_HEIGHT: usize = 10_000;
/// The most functions that may stand around a function.
pub const MAX_NESTING: usize = 256;

/// A broken rule in one function.
struct Fault {
    kind: ErrorKind,
    instruction: Option<usize>,
    problem: String,
}

impl Fault {
    fn syntax(instruction: impl Into<Option<usize>>, problem: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Syntax, instruction: instruction.into(), problem: problem.into() }
    }

    fn limit(instruction: impl Into<Option<usize>>, problem: String) -> Self {
        Self { kind: ErrorKind::Limit, instruction: instruction.into(), problem }
    }

    fn message(&self, function: &Function) -> String {
        let Self { instruction, problem, .. } = self;
        match instruction {
            Some(index) => format!("in `{}` at instruction {index}: {problem}", function.name),
            None => format!("in `{}`: {problem}", function.name),
        }
    }

    fn into_error(self, program: &Program, function: usize) -> Error {
        let function = &program.functions[function];
        let position = function.positions.get(self.instruction.unwrap_or(0));
        let place = position.and_then(|position| position.place(&program.files));
        Error::new(self.kind, self.message(function)).at(place)
    }
}

/// A program that [`verify`] has accepted. The engines run no other.
#[derive(Clone, Debug)]
pub struct Verified(Program);

impl Verified {
    /// Verifies the program.
    ///
    /// # Errors
    ///
    /// Those of [`verify`].
    pub fn new(program: Program) -> Result<Self, Error> {
        verify(&program).map(|()| Self(program))
    }
}

impl std::ops::Deref for Verified {
    type Target = Program;

    fn deref(&self) -> &Program {
        &self.0
    }
}

/// Checks a program in the named form. Names of functions and builtins to call are left to the linker.
///
/// # Errors
///
/// A `syntax` error for the first broken rule, or a `limit` error for a cap of this module.
pub fn verify(program: &Program) -> Result<(), Error> {
    if program.functions.is_empty() {
        return Err(Error::new(ErrorKind::Syntax, "the program has no entry, `fn main:`"));
    }
    let slot_variables = program.functions.iter().flat_map(numbered_variables).collect();
    let mut names = FxHashSet::default();
    let mut variable_counts = Vec::with_capacity(program.functions.len());
    for (index, function) in program.functions.iter().enumerate() {
        let mut check = || {
            if index > 0 && !names.insert(function.name.clone()) {
                return Err(Fault::syntax(None, "another function has the same name"));
            }
            check_form(function, index == 0)?;
            let count = count_variables(function, &slot_variables)?;
            flow::trace(function)?;
            Ok(count)
        };
        variable_counts.push(check().map_err(|fault| fault.into_error(program, index))?);
    }
    check_types(program)?;
    check_nesting(program, &variable_counts)
        .map_err(|(function, fault)| fault.into_error(program, function))
}

/// Parents are left to the linker, as the engine may have them.
fn check_types(program: &Program) -> Result<(), Error> {
    if program.types.is_empty() {
        return Ok(());
    }
    let (indices, parents) = (program.function_indices(), program.parents());
    let mut seen = FxHashSet::default();
    for name in program.types.iter().map(|each| &each.name) {
        let problem = match indices.get(&**name) {
            _ if !seen.insert(name.clone()) => "is defined twice",
            Some(&index) if parents[index].is_none() => continue,
            _ => "has no top-level function of its name",
        };
        return Err(Error::new(ErrorKind::Syntax, format!("the type `{name}` {problem}")));
    }
    Ok(())
}

/// The variables that only `LoadLocal` and `StoreLocal` may reach: the slots past the parameters.
fn numbered_variables(function: &Function) -> impl Iterator<Item = Name> {
    let mut seen = FxHashSet::default();
    function.code.iter().filter_map(move |instr| match *instr {
        IrInstr::LoadLocal(slot) | IrInstr::StoreLocal(slot)
            if usize::from(slot) >= function.params.len() && seen.insert(usize::from(slot)) =>
        {
            Some(function.slot_variable(slot))
        }
        _ => None,
    })
}

fn check_form(function: &Function, is_entry: bool) -> Result<(), Fault> {
    use IrInstr::*;

    if is_entry && !function.params.is_empty() {
        return Err(Fault::syntax(None, "the entry cannot have parameters"));
    }
    if let Some(Arity { min, max }) = function.variadic {
        let listed = function.params.len().checked_sub(1 + usize::from(max.is_none()));
        if listed.is_none_or(|listed| min > listed || max.is_some_and(|max| max != listed)) {
            return Err(Fault::syntax(None, "the parameters do not fit what it `takes`"));
        }
    }
    if function.layout.is_some() {
        return Err(Fault::syntax(None, "only the named form can be loaded, not the slot form"));
    }
    let (instructions, positions) = (function.code.len(), function.positions.len());
    if instructions != positions {
        let problem = format!("{instructions} instructions have {positions} positions");
        return Err(Fault::syntax(None, problem));
    }
    for (index, instr) in function.code.iter().enumerate() {
        let problem = match instr {
            _ if instr.role() == Role::SlotForm => "belongs to the slot form and cannot be loaded",
            StoreOuter(_) if is_entry => "cannot stand in the entry, which has no outer scope",
            _ => continue,
        };
        return Err(Fault::syntax(index, format!("`{}` {problem}", instr.mnemonic())));
    }
    Ok(())
}

/// Checks the function's variables and counts those that it binds.
fn count_variables(function: &Function, slot_variables: &FxHashSet<Name>) -> Result<usize, Fault> {
    let check_name = |name: &Name, index: Option<usize>| {
        if slot_variables.contains(name) {
            return Err(Fault::syntax(index, format!("the name `{name}` is taken by a slot")));
        }
        Ok(())
    };
    let check_count = |count: usize, index: Option<usize>| {
        if count > MAX_VARIABLES {
            let problem = format!("a function may have at most {MAX_VARIABLES} variables");
            return Err(Fault::limit(index, problem));
        }
        Ok(count)
    };
    let mut named = FxHashSet::default();
    for parameter in &function.params {
        check_name(parameter, None)?;
        if !named.insert(parameter.clone()) {
            return Err(Fault::syntax(None, format!("two parameters are named `{parameter}`")));
        }
    }
    let mut count = check_count(named.len(), None)?;
    let mut numbered = FxHashSet::default();
    for (index, instr) in function.code.iter().enumerate() {
        let is_new = match instr {
            IrInstr::LoadVar(name) | IrInstr::StoreVar(name) | IrInstr::StoreOuter(name) => {
                check_name(name, Some(index))?;
                matches!(instr, IrInstr::StoreVar(_)) && named.insert(name.clone())
            }
            IrInstr::LoadLocal(slot) | IrInstr::StoreLocal(slot) => {
                usize::from(*slot) >= function.params.len() && numbered.insert(usize::from(*slot))
            }
            _ => false,
        };
        count = check_count(count + usize::from(is_new), Some(index))?;
    }
    Ok(count)
}

/// Checks that the `MakeClosure`s form a forest within the caps. A fault comes with its function.
fn check_nesting(program: &Program, variable_counts: &[usize]) -> Result<(), (usize, Fault)> {
    let indices = program.function_indices();
    // For each function, the function and the instruction that make it.
    let mut makers = vec![None; program.functions.len()];
    for (maker, function) in program.functions.iter().enumerate() {
        for (index, name) in function.closures() {
            let fault = |problem| (maker, Fault::syntax(index, problem));
            let &made = indices
                .get(&**name)
                .ok_or_else(|| fault(format!("no function is named `{name}`")))?;
            let &mut (first, _) = makers[made].get_or_insert((maker, index));
            if first != maker {
                let other = &program.functions[first].name;
                return Err(fault(format!("`{name}` is already nested in `{other}`")));
            }
        }
    }
    for (made, function) in program.functions.iter().enumerate() {
        let Some((maker, index)) = makers[made] else { continue };
        let name = &function.name;
        let around = std::iter::successors(Some(maker), |&outer| Some(makers[outer]?.0));
        if around.clone().nth(MAX_NESTING).is_some() {
            // A chain that is longer than the program has run into a cycle.
            if let Some(looped) = around.clone().nth(makers.len())
                && let Some((maker, index)) = makers[looped]
            {
                let problem = format!("`{}` is nested in itself", program.functions[looped].name);
                return Err((maker, Fault::syntax(index, problem)));
            }
            let problem = format!("functions may be nested at most {MAX_NESTING} deep");
            return Err((maker, Fault::limit(index, problem)));
        }
        // The entry's variables are never cells.
        let outer_counts = around.filter(|&outer| outer != 0).map(|outer| variable_counts[outer]);
        if variable_counts[made] + outer_counts.sum::<usize>() > MAX_VISIBLE_VARIABLES {
            let problem = format!(
                "`{name}` and the functions around it may have at most \
                 {MAX_VISIBLE_VARIABLES} variables together"
            );
            return Err((maker, Fault::limit(index, problem)));
        }
    }
    Ok(())
}
