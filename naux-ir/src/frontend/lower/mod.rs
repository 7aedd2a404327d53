//! Lowers the syntax tree to the named IR.
//!
//! Between statements, the operand stack holds three values for each open `~ loop` or `~ each`
//! and nothing else. The only backward jumps are the `Jump`s that start a loop's next turn.
//! After an error the code is thrown away, so lowering goes on only to find more.

mod code;
mod expression;
mod instructions;
mod statement;

use std::mem;

use rustc_hash::FxHashMap;

use super::ast::{Block, Expr, FunctionDef, Module, StatementKind, Word};
use super::scope::Resolver;
use crate::{Function, IrInstr, Name, Pos, TEMPORARY_PREFIX};
use code::{Code, Label};

/// How many bytes of a function's name start the names of the functions in it. Without a bound,
/// many small functions in one with a huge name would take quadratic space.
const MAX_NAME_PREFIX: usize = 120;

/// The program's functions, the entry first.
pub(super) fn lower<'a>(
    modules: &'a [Module],
    returns_last_value: bool,
    resolver: Resolver<'a>,
) -> Vec<Function> {
    let Some(module) = modules.first() else { return Vec::new() };
    let mut lowerer = Lowerer {
        modules,
        module,
        resolver,
        functions: Vec::new(),
        name_uses: FxHashMap::default(),
        unit: Unit::default(),
    };
    lowerer.function("main".into(), None, &[], &module.body, |lowerer| {
        match module.body.split_last() {
            Some((last, rest))
                if returns_last_value && let StatementKind::Evaluate(value) = &last.kind =>
            {
                lowerer.statements(rest);
                lowerer.expression(value);
            }
            _ => lowerer.statements(&module.body),
        }
        module.end
    });
    lowerer.functions
}

struct Lowerer<'a> {
    modules: &'a [Module],
    /// The file being lowered.
    module: &'a Module,
    resolver: Resolver<'a>,
    functions: Vec<Function>,
    /// How often each name of an inner function was wanted.
    name_uses: FxHashMap<String, usize>,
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
    /// How many made-up counters are in use.
    counters: usize,
}

enum Region {
    /// `state` values of the loop lie on the stack; `exit` is before they are dropped.
    Loop {
        start: usize,
        exit: Label,
        state: usize,
    },
    Try,
    Import {
        exit: Label,
    },
}

/// The variable that holds a nested `~ fn`. Counters have digits for names, so none collides.
fn function_variable(name: &str) -> Name {
    format!("{TEMPORARY_PREFIX}{name}").into()
}

impl<'a> Lowerer<'a> {
    fn emit(&mut self, instr: IrInstr, pos: Pos) {
        self.unit.code.emit(instr, pos);
    }

    /// Lowers one scope: the function at `whole`, or else the top level. `contents` emits its code
    /// and gives the place of the final `Return`.
    fn function(
        &mut self,
        name: Name,
        whole: Option<Pos>,
        params: &[Word],
        body: &'a Block,
        contents: impl FnOnce(&mut Self) -> Pos,
    ) {
        let index = self.functions.len();
        let enclosing = self.open_function(name, whole, params, body);
        let end = contents(self);
        self.resolver.leave();
        let code = mem::replace(&mut self.unit, *enclosing).code;
        code.finish(end, &mut self.functions[index]);
    }

    /// Gives the function that was being lowered.
    fn open_function(
        &mut self,
        name: Name,
        whole: Option<Pos>,
        params: &[Word],
        body: &'a Block,
    ) -> Box<Unit> {
        let held = self.resolver.enter(whole, params, body, self.module, self.modules);
        let params = params.iter().map(|parameter| parameter.name.clone()).collect();
        self.functions.push(Function { name: name.clone(), params, ..Function::default() });
        let enclosing = mem::replace(&mut self.unit, Unit { name, ..Unit::default() });
        if !self.resolver.is_top_level() {
            for Word { name, pos } in held {
                let full_name = self.inner_name(Some(name));
                self.emit(IrInstr::MakeClosure(full_name.clone()), *pos);
                self.emit(IrInstr::StoreVar(function_variable(name)), *pos);
                self.unit.nested.insert(name.clone(), full_name);
            }
        }
        Box::new(enclosing)
    }

    /// A name for a function in the current one, unique in the program.
    fn inner_name(&mut self, own: Option<&str>) -> Name {
        let outer = &self.unit.name[..self.unit.name.floor_char_boundary(MAX_NAME_PREFIX)];
        let wanted = format!("{outer}.{}", own.unwrap_or("<fn>"));
        let uses = self.name_uses.entry(wanted.clone()).or_default();
        *uses += 1;
        match (*uses, own) {
            (1, _) => wanted.into(),
            (number, None) => format!("{outer}.<fn{number}>").into(),
            (number, Some(_)) => format!("{wanted}<{number}>").into(),
        }
    }

    fn definition(&mut self, function: &'a FunctionDef, whole: Pos) {
        let own = function.name.as_ref().map(|word| word.name.clone()).unwrap_or_default();
        let name = self.unit.nested.get(&own).cloned().unwrap_or(own);
        self.function(name, Some(whole), &function.params, &function.body, |lowerer| {
            lowerer.statements(&function.body);
            function.end
        });
    }

    fn lambda(&mut self, params: &[Word], body: &'a Expr, pos: Pos) {
        static NO_STATEMENTS: Block = Block::new();
        let name = self.inner_name(None);
        self.function(name.clone(), Some(pos), params, &NO_STATEMENTS, |lowerer| {
            lowerer.expression(body);
            body.pos
        });
        self.emit(IrInstr::MakeClosure(name), pos);
    }
}
