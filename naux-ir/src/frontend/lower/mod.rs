//! Lowers the syntax tree to the named IR.
//!
//! Between statements, the operand stack holds three values for each open `~ loop` or `~ each`
//! without a `~ yield`, and nothing else. The only backward jumps are the `Jump`s that start a
//! loop's next turn. After an error the code is thrown away, so lowering goes on only to find more.

mod calls;
mod code;
mod exits;
mod expression;
mod functions;
mod generators;
mod instructions;
mod loops;
mod patterns;
mod statement;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Module, StatementKind, Word};
use super::scope::Resolver;
use crate::{Function, IrInstr, Name, Pos, TEMPORARY_PREFIX};
use code::{Code, Label};
use exits::Region;
use generators::Generator;

/// The program's functions, the entry first.
pub(super) fn lower<'a>(
    modules: &'a [Module],
    returns_last_value: bool,
    resolver: &'a mut Resolver<'_>,
) -> Vec<Function> {
    let Some(module) = modules.first() else { return Vec::new() };
    let name = Name::from("main");
    let mut lowerer = Lowerer {
        modules,
        module,
        resolver,
        functions: vec![Function { name: name.clone(), ..Function::default() }],
        name_uses: FxHashMap::default(),
        readers: FxHashSet::default(),
        unit: Unit { name, ..Unit::default() },
    };
    match module.body.split_last() {
        Some((last, rest))
            if returns_last_value && let StatementKind::Evaluate(value) = &last.kind =>
        {
            lowerer.statements(rest);
            lowerer.expression(value);
        }
        _ => lowerer.top_level(&module.body),
    }
    lowerer.unit.code.finish(module.end, &mut lowerer.functions[0]);
    lowerer.functions
}

struct Lowerer<'a, 'r> {
    modules: &'a [Module],
    /// The file being lowered.
    module: &'a Module,
    resolver: &'a mut Resolver<'r>,
    functions: Vec<Function>,
    /// How often each name of an inner function was wanted.
    name_uses: FxHashMap<Name, usize>,
    /// The made-up functions that each read a variable of a module.
    readers: FxHashSet<Name>,
    unit: Unit,
}

/// The function being lowered.
#[derive(Default)]
struct Unit {
    name: Name,
    code: Code,
    /// What a jump from here may have to leave, outermost first.
    regions: Vec<Region>,
    /// The full name of each `~ fn` that it holds.
    nested: FxHashMap<Name, Name>,
    /// How many temporaries are in use.
    temporaries: usize,
    /// Set while the statements of a generator are lowered.
    generator: Option<Generator>,
}

/// A made-up variable. It is free again at the end of its statement, or sooner.
#[derive(Clone)]
struct Temporary {
    name: Name,
    /// Whether it must keep its value over a `~ yield`.
    is_lasting: bool,
}

/// The variable that holds a nested `~ fn`.
fn function_variable(name: &str) -> Name {
    format!("{TEMPORARY_PREFIX}{name}").into()
}

/// A made-up name that is neither that of a nested `~ fn` nor that of a numbered temporary.
fn made_up(purpose: impl std::fmt::Display) -> Name {
    format!("{TEMPORARY_PREFIX}.{purpose}").into()
}

impl Lowerer<'_, '_> {
    fn emit(&mut self, instr: IrInstr, pos: Pos) {
        self.unit.code.emit(instr, pos);
    }

    fn emit_all(&mut self, instrs: impl IntoIterator<Item = IrInstr>, pos: Pos) {
        instrs.into_iter().for_each(|instr| self.emit(instr, pos));
    }

    fn label(&mut self) -> Label {
        self.unit.code.label()
    }

    fn jump(&mut self, instr: fn(usize) -> IrInstr, label: Label, pos: Pos) {
        self.unit.code.jump(instr, label, pos);
    }

    fn place(&mut self, label: Label) {
        self.unit.code.place(label);
    }

    fn temporary(&mut self, is_lasting: bool) -> Temporary {
        let number = self.unit.temporaries;
        self.unit.temporaries += 1;
        let name =
            if is_lasting { made_up(number) } else { format!("{TEMPORARY_PREFIX}{number}").into() };
        Temporary { name, is_lasting }
    }

    /// Moves the top value into a new temporary.
    fn stash(&mut self, pos: Pos) -> Temporary {
        let temporary = self.temporary(false);
        self.set(&temporary, pos);
        temporary
    }

    /// A new temporary, with the value that `constant` pushes.
    fn initialized(&mut self, constant: IrInstr, is_lasting: bool, pos: Pos) -> Temporary {
        let temporary = self.temporary(is_lasting);
        self.emit(constant, pos);
        self.set(&temporary, pos);
        temporary
    }

    fn get(&mut self, temporary: &Temporary, pos: Pos) {
        self.emit(IrInstr::LoadVar(temporary.name.clone()), pos);
    }

    fn set(&mut self, temporary: &Temporary, pos: Pos) {
        match temporary.clone() {
            Temporary { name, is_lasting: true } => self.store_own(name, pos),
            Temporary { name, .. } => self.emit(IrInstr::StoreVar(name), pos),
        }
    }

    /// Frees the temporaries that `emit` takes.
    fn scoped(&mut self, emit: impl FnOnce(&mut Self)) {
        let in_use = self.unit.temporaries;
        emit(self);
        self.unit.temporaries = in_use;
    }

    fn store(&mut self, Word { name, pos }: &Word) {
        let full_name = self.resolver.variable_name(name);
        if self.resolver.is_outer(name) {
            self.emit(IrInstr::StoreOuter(full_name), *pos);
        } else {
            self.store_own(full_name, *pos);
        }
    }

    fn store_own(&mut self, name: Name, pos: Pos) {
        let instr = match &mut self.unit.generator {
            Some(generator) => generator.store(name),
            None => IrInstr::StoreVar(name),
        };
        self.emit(instr, pos);
    }

    /// Calls a builtin that always raises an error. The `Throw` tells the passes so.
    fn raise(&mut self, builtin: &str, argc: usize, pos: Pos) {
        self.emit_all([IrInstr::CallBuiltin(builtin.into(), argc), IrInstr::Throw], pos);
    }
}
