//! From the named form to the slot form.

use smallvec::SmallVec;

use super::rewrite::Rewriter;
use super::scopes::{Scope, resolve};
use crate::{Function, IrInstr, Layout, Name, Program};

/// Who can see the variables of the top level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TopLevel {
    /// Only this run: variables that no other function can read or write are slots of the entry.
    Private,
    /// Other runs and the host too: all are globals, but for temporaries that only the entry uses.
    Shared,
}

/// Where a variable lives.
#[derive(Clone, Copy)]
enum Home {
    Slot(u16),
    Cell(u16),
    Global,
}

impl Home {
    fn load(self, name: &Name) -> IrInstr {
        match self {
            Self::Slot(slot) => IrInstr::LoadLocal(slot),
            Self::Cell(cell) => IrInstr::LoadCell(cell),
            Self::Global => IrInstr::LoadGlobal(name.clone()),
        }
    }

    fn store(self, name: &Name) -> IrInstr {
        match self {
            Self::Slot(slot) => IrInstr::StoreLocal(slot),
            Self::Cell(cell) => IrInstr::StoreCell(cell),
            Self::Global => IrInstr::StoreGlobal(name.clone()),
        }
    }

    /// The test for a value. A global has none, since nothing lies beyond it.
    fn test(self) -> Option<IrInstr> {
        match self {
            Self::Slot(slot) => Some(IrInstr::HasLocal(slot)),
            Self::Cell(cell) => Some(IrInstr::HasCell(cell)),
            Self::Global => None,
        }
    }
}

/// The slot form of a program: each function has a [`Layout`], and no variable is looked up by
/// scope. Unreachable code is left out, and with it the functions that only such code makes.
///
/// # Panics
///
/// If the program does not pass [`verify`](crate::verify::verify).
pub fn to_slots(program: &Program, top_level: TopLevel) -> Program {
    let parents = program.parents();
    let scopes = resolve(program, &parents, top_level);
    let homes: Vec<_> = (program.functions.iter().zip(&scopes).enumerate())
        .map(|(index, (function, scope))| place_variables(function, scope, index == 0))
        .collect();

    let layout = |index: usize| {
        let (scope, function) = (&scopes[index], &program.functions[index]);
        let mut layout = Layout { slots: function.params.clone(), ..Layout::default() };
        for variable in &scope.captures {
            layout.cells.push(scopes[variable.owner].names[variable.number].clone());
            layout.captures.extend(parents[index].map(|parent| {
                match homes[variable.owner][variable.number] {
                    Home::Cell(cell) if variable.owner == parent => cell,
                    _ => scopes[parent].capture_numbers[variable],
                }
            }));
        }
        for (number, (name, home)) in scope.names.iter().zip(&homes[index]).enumerate() {
            match home {
                Home::Slot(_) if number >= function.params.len() => layout.slots.push(name.clone()),
                Home::Cell(_) => layout.cells.push(name.clone()),
                Home::Slot(_) | Home::Global => {}
            }
        }
        layout
    };
    let functions = (program.functions.iter().enumerate())
        .filter(|&(index, _)| !scopes[index].blocks.is_empty())
        .map(|(index, function)| translate(function, &scopes[index], &homes[index], layout(index)))
        .collect();
    Program { functions, types: program.types.clone(), files: program.files.clone() }
}

/// The home of each variable. The verifier's caps keep the numbers within `u16`.
fn place_variables(function: &Function, scope: &Scope, is_entry: bool) -> Vec<Home> {
    let mut next_slot = function.params.len() as u16;
    let mut next_cell = scope.captures.len() as u16;
    let take = |next: &mut u16| std::mem::replace(next, *next + 1);
    let place = |number: usize| match scope.shared.contains(number) {
        true if is_entry => Home::Global,
        true => Home::Cell(take(&mut next_cell)),
        false if number < function.params.len() => Home::Slot(number as u16),
        false => Home::Slot(take(&mut next_slot)),
    };
    (0..scope.names.len()).map(place).collect()
}

fn translate(named: &Function, scope: &Scope, homes: &[Home], layout: Layout) -> Function {
    let mut out = Rewriter::new(named);
    for (slot, home) in (0..).zip(&homes[..named.params.len()]) {
        if let Home::Cell(cell) = *home {
            out.push(IrInstr::LoadLocal(slot));
            out.push(IrInstr::StoreCell(cell));
        }
    }
    for index in scope.blocks.iter().flat_map(|block| block.range.clone()) {
        out.begin(index, named.positions[index]);
        match (&named.code[index], scope.operands[index]) {
            (IrInstr::LoadVar(name), own) if scope.open_reads.contains(index) => {
                let mut candidates: SmallVec<[Home; 4]> = SmallVec::new();
                candidates.extend(own.map(|own| homes[own]));
                if let Some(outer) = scope.outer_reads.get(name) {
                    candidates.extend(outer.cells.iter().map(|&cell| Home::Cell(cell)));
                    candidates.extend(outer.global.then_some(Home::Global));
                }
                load_first(&mut out, name, &candidates);
            }
            (IrInstr::LoadVar(_) | IrInstr::LoadLocal(_), Some(own)) => {
                out.push(homes[own].load(&scope.names[own]));
            }
            (IrInstr::StoreVar(_) | IrInstr::StoreLocal(_), Some(own)) => {
                out.push(homes[own].store(&scope.names[own]));
            }
            (IrInstr::StoreOuter(name), _) => {
                let cell = scope.outer_stores.get(name);
                out.push(cell.map_or(Home::Global, |&cell| Home::Cell(cell)).store(name));
            }
            (other, _) => out.push(other.clone()),
        }
    }
    let (name, params) = (named.name.clone(), named.params.clone());
    let mut function = Function {
        name,
        params,
        variadic: named.variadic,
        layout: Some(layout),
        ..Function::default()
    };
    out.finish(&mut function);
    function
}

/// Loads the first candidate that has a value. The last is not tested, so it raises the `name` error.
fn load_first(out: &mut Rewriter, name: &Name, candidates: &[Home]) {
    const TESTED_LOAD: usize = 4;

    let (last, tested) = candidates.split_last().unwrap_or((&Home::Global, &[]));
    let end = out.next_index() + tested.len() * TESTED_LOAD + 1;
    for home in tested {
        let next_candidate = out.next_index() + TESTED_LOAD;
        out.push(home.test().expect("the top level is the last candidate"));
        out.push_local_jump(IrInstr::JumpIfFalse(next_candidate));
        out.push(home.load(name));
        out.push_local_jump(IrInstr::Jump(end));
    }
    out.push(last.load(name));
}
