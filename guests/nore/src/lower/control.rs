//! Statements, choices and loops, and the arenas that end with a scope.

use naux_ir::code::Forward;
use naux_ir::{IrInstr, Name};

use super::Lowering;
use super::values::Target;
use crate::syntax::ast::{Operator, Prefix};
use crate::tree::{Block, Expr, Kind, Panic, Statement, StatementKind, VariableId};
use crate::types::Type;

/// So many values make a range on the operand stack.
const RANGE: usize = 3;

#[derive(Default)]
pub(super) struct Scope {
    /// Of its variables, as they are written.
    pub names: Vec<Name>,
    /// Once it has an arena, the variable that holds how many there were before.
    mark: Option<Name>,
}

pub(super) struct Loop {
    start: usize,
    exits: Vec<Forward>,
    /// Of the operand stack and of the scopes, outside the body.
    height: usize,
    depth: usize,
}

impl Lowering<'_> {
    pub(super) fn scope(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("a function has a scope")
    }

    /// Unless the scope `frees` its arenas, they last until an outer one does.
    pub(super) fn in_scope(&mut self, frees: bool, lower: impl FnOnce(&mut Self)) {
        self.scopes.push(Scope::default());
        lower(self);
        if frees {
            self.free_arenas(self.scopes.len() - 1);
        }
        for name in self.scopes.pop().into_iter().flat_map(|scope| scope.names) {
            self.namesakes.entry(name).and_modify(|count| *count -= 1);
        }
    }

    /// Makes the innermost scope free the arenas that are made from here on.
    pub(super) fn mark_arenas(&mut self) {
        if self.scope().mark.is_none() {
            let mark = self.new_name(&"%arenas".into());
            self.out.builtin("op::count_arenas", 0).add(IrInstr::StoreVar(mark.clone()));
            self.scope().mark = Some(mark);
        }
    }

    /// Frees those of all scopes but the outermost `kept`.
    pub(super) fn free_arenas(&mut self, kept: usize) {
        if let Some(mark) = self.scopes[kept..].iter().find_map(|scope| scope.mark.as_ref()) {
            self.out.load(mark).builtin("op::free_arenas", 1).pop(1);
        }
    }

    pub(super) fn block(&mut self, block: &Block, target: Target) {
        let height = self.out.height;
        let hands_on_arena = block.ty() == Type::Arena && !matches!(target, Target::Dropped);
        let is_left = block.diverges || matches!(target, Target::Return);
        self.in_scope(!hands_on_arena && !is_left, |this| {
            block.statements.iter().for_each(|statement| this.statement(statement));
            match (&block.value, target) {
                // The verifier cannot know that `while (true)` has no end.
                _ if block.diverges => _ = this.out.add(IrInstr::PushNull).add(IrInstr::Throw),
                (Some(value), _) => this.evaluate(value, target),
                (None, Target::Return) => this.return_with(&Type::Void),
                (None, _) => {}
            }
        });
        self.out.height = height;
    }

    fn statement(&mut self, Statement { kind, pos }: &Statement) {
        let (height, temporaries) = (self.out.height, self.out.temporaries);
        self.out.at(*pos);
        match kind {
            StatementKind::Declare(id, value) => {
                if value.ty == Type::Arena {
                    self.mark_arenas();
                }
                let place = self.declare(*id);
                self.evaluate(value, Target::Fresh(&place));
            }
            StatementKind::Assign(target, operator, value) => self.assign(target, *operator, value),
            StatementKind::Evaluate(expr) => self.evaluate(expr, Target::Dropped),
            StatementKind::Return(Some(value)) => self.evaluate(value, Target::Return),
            StatementKind::Return(None) => self.return_with(&Type::Void),
            StatementKind::Require(condition, panic) => {
                let passed = self.jump_if(condition, true);
                match panic {
                    Panic::Assertion => self.out.at(*pos).panic("op::fail_assertion", 0),
                    Panic::FullTable(capacity) => {
                        self.push(capacity);
                        self.out.at(*pos).panic("op::fail_full_table", 1);
                    }
                }
                self.out.land(passed);
            }
            StatementKind::RequireIndex(index, len) => {
                self.out.int(0);
                self.push(len);
                self.push(index);
                self.out.at(*pos).add(IrInstr::ItemAddress(0)).pop(1);
            }
            StatementKind::While(condition, body) => {
                let start = self.out.here();
                let exits = self.jump_if(condition, false);
                self.repeat(start, exits, body, None, *pos);
            }
            StatementKind::For(counter, from, to, body) => {
                self.push(from);
                self.push(to);
                let start = self.out.at(*pos).int(1).add(IrInstr::RangeStart).here();
                let exit = self.out.jump(IrInstr::RangeNext);
                self.repeat(start, vec![exit], body, Some(*counter), *pos);
                self.out.pop(RANGE);
            }
            StatementKind::Break => {
                self.leave_body();
                let exit = self.out.jump(IrInstr::Jump);
                self.innermost_loop().exits.push(exit);
            }
            StatementKind::Continue => {
                self.leave_body();
                let start = self.innermost_loop().start;
                self.out.add(IrInstr::Jump(start));
            }
        }
        (self.out.height, self.out.temporaries) = (height, temporaries);
    }

    fn assign(&mut self, target: &Expr, operator: Option<Operator>, value: &Expr) {
        let (place, ty) = (self.place(target), &target.ty);
        if !ty.is_flat() {
            // A constructor may read what it is to replace, so it gets a place of its own.
            let source = self.place(value);
            return self.transfer(&place, &source, ty);
        }
        if let Some(operator) = operator {
            self.load(&place, ty);
            self.operate(operator, target.pos, value);
        } else {
            self.push(value);
        }
        self.out.at(target.pos);
        self.store(&place, ty);
    }

    /// The body of a loop, which starts by taking its `counter` off the stack.
    fn repeat(
        &mut self,
        start: usize,
        exits: Vec<Forward>,
        body: &Block,
        counter: Option<VariableId>,
        pos: naux_ir::Pos,
    ) {
        self.in_scope(false, |this| {
            if let Some(counter) = counter {
                let place = this.declare(counter);
                this.store(&place, &Type::I64);
            }
            this.loops.push(Loop {
                start,
                exits,
                height: this.out.height,
                depth: this.scopes.len(),
            });
            this.block(body, Target::Dropped);
        });
        self.out.at(pos).add(IrInstr::Jump(start));
        self.out.land(self.loops.pop().into_iter().flat_map(|ended| ended.exits));
    }

    fn innermost_loop(&mut self) -> &mut Loop {
        self.loops.last_mut().expect("the checker has seen the loop")
    }

    fn leave_body(&mut self) {
        let Loop { height, depth, .. } = *self.innermost_loop();
        self.free_arenas(depth);
        self.out.pop(self.out.height.saturating_sub(height));
    }

    /// Jumps if the condition is `when`, and otherwise goes on.
    fn jump_if(&mut self, condition: &Expr, when: bool) -> Vec<Forward> {
        match &condition.kind {
            Kind::Prefix(Prefix::Not, operand) => self.jump_if(operand, !when),
            Kind::Logic { decisive, operands } if *decisive == when => {
                operands.iter().flat_map(|operand| self.jump_if(operand, when)).collect()
            }
            Kind::Logic { operands, .. } if let [others @ .., last] = &operands[..] => {
                let decided: Vec<_> =
                    others.iter().flat_map(|other| self.jump_if(other, !when)).collect();
                let jumps = self.jump_if(last, when);
                self.out.land(decided);
                jumps
            }
            _ => {
                self.push(condition);
                vec![self.out.jump_if(when)]
            }
        }
    }

    /// Pushes the value of `&&` or `||`.
    pub(super) fn push_truth(&mut self, logic: &Expr) {
        let refuted = self.jump_if(logic, false);
        let done = self.out.add(IrInstr::ConstBool(true)).jump(IrInstr::Jump);
        self.out.land(refuted);
        self.out.add(IrInstr::ConstBool(false)).land([done]);
    }

    pub(super) fn branches(&mut self, branches: &[(Expr, Block)], last: &Block, target: Target) {
        let mut done = Vec::new();
        for (condition, block) in branches {
            let next = self.jump_if(condition, false);
            self.block(block, target);
            done.push(self.out.jump(IrInstr::Jump));
            self.out.land(next);
        }
        self.block(last, target);
        self.out.land(done);
    }
}
