//! One function: its start, its variables and its control flow.

use std::collections::BTreeSet;

use naux_ir::code::{Code, Forward};
use naux_ir::{IrInstr, IrInstr::*, Name, Type};

use super::assignments::Assignments;
use super::flow::{Flow, Mistake};
use super::names::{Names, global_reader};
use super::{builtin, load, load_part, missing, record};
use crate::module::{Function, Op};
use crate::values::{Kind, NAME, VALUE, stored_key};

/// A closure's last parameter: a list of what it captured.
const CAPTURED: &str = "%captured";

pub(super) struct Body<'a> {
    pub names: &'a Names<'a>,
    pub function: &'a Function,
    pub flow: Flow<'a>,
    pub assignments: Assignments<'a>,
    pub code: Code,
    /// That of the instruction being translated.
    pub index: usize,
    is_entry: bool,
    /// The locals that closures capture. A flag beside each tells whether it has a value.
    captured: BTreeSet<&'a Name>,
    jumps: Vec<(Forward, usize)>,
}

/// How many values and open handlers there are.
type Depths = (usize, usize);

fn flag(name: &str) -> Name {
    format!("%has {name}").into()
}

impl<'a> Body<'a> {
    pub fn translate(
        names: &'a Names,
        name: &Name,
        function: &'a Function,
    ) -> Result<naux_ir::Function, Mistake> {
        let is_loose = names.may_miss_arguments(name);
        let param = |(index, name): (usize, &Name)| {
            if is_loose { format!("%{index} {name}").into() } else { name.clone() }
        };
        let params: Vec<Name> = function.params.iter().enumerate().map(param).collect();
        let all_params =
            params.iter().cloned().chain(function.captures.as_ref().map(|_| CAPTURED.into()));
        let closures = function.code.iter().filter_map(|op| match op {
            Op::Closure(closure) => names.module.functions[closure].captures.as_ref(),
            _ => None,
        });
        let flow = Flow::of(&function.code)?;
        let mut body = Self {
            names,
            function,
            assignments: Assignments::of(&function.code, &flow)?,
            flow,
            code: Code::new(name.clone(), all_params.collect()),
            index: 0,
            is_entry: *name == names.module.entry || function.is_test,
            captured: closures.flatten().filter(|name| function.locals.contains(*name)).collect(),
            jumps: Vec::new(),
        };
        body.code.pos = function.positions.first().copied().unwrap_or_default();
        body.start(&params, is_loose);
        body.instructions();
        Ok(body.code.finish())
    }

    fn start(&mut self, params: &[Name], is_loose: bool) {
        if self.function.code.iter().any(|op| matches!(op, Op::Set { .. })) {
            // A store reads it.
            self.code.extend([PushNull, StoreVar("%left".into())]);
        }
        for &name in &self.captured {
            let has_value = !is_loose && params.contains(name);
            self.code.extend([ConstBool(has_value), StoreVar(flag(name))]);
        }
        for (param, name) in params.iter().zip(&self.function.params).filter(|_| is_loose) {
            self.code.add(LoadVar(param.clone()));
            self.store_unless_missing(name);
        }
        if let Some(captures) = &self.function.captures {
            self.code.add(LoadVar(CAPTURED.into()));
            let has_none = self.code.jump(JumpIfFalse);
            for (index, name) in captures.iter().enumerate() {
                self.code.extend([LoadVar(CAPTURED.into()), ConstNum(index as f64), LoadIndex]);
                self.store_unless_missing(name);
            }
            self.code.land([has_none]);
        }
    }

    fn store_unless_missing(&mut self, name: &Name) {
        self.code.extend([Dup, Is(Type::Bytes)]);
        let is_missing = self.code.jump(JumpIfTrue);
        self.store(name);
        self.code.otherwise([is_missing], [Pop]);
    }

    pub fn store(&mut self, name: &Name) {
        self.code.add(StoreVar(name.clone()));
        if self.captured.contains(name) {
            self.code.extend([ConstBool(true), StoreVar(flag(name))]);
        }
    }

    pub fn load_global(&mut self, name: &Name) {
        let is_shadowed = self.function.locals.contains(name);
        self.code.add(if is_shadowed {
            CallFn(global_reader(name), 0)
        } else {
            LoadVar(name.clone())
        });
    }

    fn instructions(&mut self) {
        let (function, mut starts) = (self.function, Vec::new());
        for (index, op) in function.code.iter().enumerate() {
            starts.push(self.code.here());
            if self.flow.before(index).is_some() {
                (self.index, self.code.pos) = (index, function.positions[index]);
                self.instruction(op);
            }
        }
        starts.push(self.code.here());
        self.code.extend([PushNull, Return]);
        for (jump, target) in std::mem::take(&mut self.jumps) {
            self.code.land_at(jump, starts[target]);
        }
    }

    fn depths(&self, index: usize) -> Depths {
        let state = self.flow.before(index).unwrap_or_default();
        (self.flow.height(state), self.flow.open_handlers(state))
    }

    /// Drops what `target` does not expect.
    fn adjust(&mut self, (values, handlers): Depths, target: usize) {
        let (wanted_values, wanted_handlers) = self.depths(target);
        self.code.extend((wanted_handlers..handlers).map(|_| TryEnd));
        self.code.extend((wanted_values..values).map(|_| Pop));
    }

    fn go_to(&mut self, depths: Depths, target: usize) {
        self.adjust(depths, target);
        self.jumps.push((self.code.jump(Jump), target));
    }

    /// Goes to `target` if the bool on the stack is `when`.
    fn branch(&mut self, when: bool, depths: Depths, target: usize) {
        let jump = |when| -> fn(usize) -> IrInstr { if when { JumpIfTrue } else { JumpIfFalse } };
        if depths == self.depths(target) {
            return self.jumps.push((self.code.jump(jump(when)), target));
        }
        let stays = self.code.jump(jump(!when));
        self.go_to(depths, target);
        self.code.land([stays]);
    }

    fn instruction(&mut self, op: &'a Op) {
        let ((values, mut handlers), (pops, pushes)) = (self.depths(self.index), op.stack_effect());
        let values = values - pops + pushes;
        match *op {
            Op::Return => return self.code.add(Return),
            Op::Throw => return self.throw(),
            Op::Jump(target) => {
                return self.go_to((values, handlers), self.flow.destination(target));
            }
            Op::JumpIf(when, target) => {
                self.make_bool();
                self.branch(when, (values, handlers), self.flow.destination(target));
            }
            Op::TryBegin(handler) => {
                let (thrown, body) = (self.code.jump(TryBegin), self.code.jump(Jump));
                self.code.land([thrown]);
                self.code.add(builtin("op::caught", 1));
                self.go_to((values + 1, handlers), handler);
                self.code.land([body]);
                handlers += 1;
            }
            Op::TryEnd if handlers > 0 => {
                self.code.add(TryEnd);
                handlers -= 1;
            }
            Op::Catch(Some(ref wanted)) => {
                self.code.extend([Dup, ConstText(wanted.to_string()), builtin("op::is", 2)]);
                let matches = self.code.jump(JumpIfTrue);
                match self.flow.next_clause(self.index) {
                    Some(next) => self.go_to((values, handlers), next),
                    None => self.throw(),
                }
                self.code.land([matches]);
            }
            Op::Propagate => {
                self.code.extend([Dup, builtin("op::succeeded", 1)]);
                let goes_on = self.code.jump(JumpIfTrue);
                self.code.extend(
                    (handlers > 0 || self.is_entry).then(|| builtin("op::throw_if_err", 1)),
                );
                self.code.add(Return);
                self.code.land([goes_on]);
                self.code.add(load_part(VALUE));
            }
            _ => self.operation(op),
        }
        match self.flow.destination(self.index + 1) {
            next if next == self.index + 1 => self.adjust((values, handlers), next),
            end => self.go_to((values, handlers), end),
        }
    }

    fn throw(&mut self) {
        self.code.extend([builtin("op::thrown", 1), Throw]);
    }

    /// An instruction that always goes on to the next.
    fn operation(&mut self, op: &'a Op) {
        match op {
            Op::Push(constant) => self.code.add(load(constant)),
            Op::Closure(name) => self.closure(name),
            Op::Pop => self.code.add(Pop),
            Op::Dup => self.code.add(Dup),
            Op::Swap => {
                let [left, right] = self.take_operands();
                self.code.extend([right, left]);
            }
            Op::LoadLocal(name) | Op::LoadGlobal(name) if self.is_direct_callee(name) => {
                self.code.add(PushNull)
            }
            Op::LoadLocal(name) => self.code.add(LoadVar(name.clone())),
            Op::LoadGlobal(name) => self.load_global(name),
            Op::StoreLocal(name) => self.store(name),
            Op::StoreGlobal(name) => self.code.add(StoreOuter(name.clone())),
            Op::Binary(operator) => self.binary(*operator),
            Op::Neg => self.negate(),
            Op::Not => {
                self.make_bool();
                self.code.add(Not);
            }
            Op::Call(name, count) => self.call(name.as_ref(), *count),
            Op::Method { name, schema, count } => self.method(name, schema, *count),
            Op::Emit if self.names.module.tests.is_empty() => {
                self.code.extend([builtin("op::event", 2), EmitSay])
            }
            Op::Emit => self.code.extend([builtin("op::emit", 2), Pop]),
            Op::Mock(operands) => {
                self.code.extend(operands.iter().map(load).chain([builtin("op::mock", 3), Pop]))
            }
            Op::Array(count) => self.code.add(MakeList(*count)),
            Op::Struct { name, fields } => {
                self.code.add(ConstText(name.to_string()));
                let keys = fields.iter().map(|field| stored_key(field).into_owned());
                self.code.extend(record(Kind::Struct, keys.chain([NAME.to_string()])));
            }
            Op::FieldGet(field) => self.field(field),
            Op::IndexGet => self.item(),
            Op::Set { field, is_assignment } => self.set(field.as_ref(), *is_assignment),
            Op::Apply { builtin: name, count, constants } => {
                self.code.extend(constants.iter().map(load));
                self.code.add(builtin(name, count + constants.len()));
            }
            _ => {}
        }
    }

    fn closure(&mut self, name: &Name) {
        let captures = self.names.module.functions[name].captures.as_deref().unwrap_or_default();
        for variable in captures {
            if self.captured.contains(variable) {
                self.code.add(LoadVar(flag(variable)));
                let has_none = self.code.jump(JumpIfFalse);
                self.code.add(LoadVar(variable.clone()));
                self.code.otherwise([has_none], [missing()]);
            } else {
                self.code.add(missing());
            }
        }
        self.code.extend([MakeList(captures.len()), ConstText(name.to_string())]);
        self.code.extend(record(Kind::Function, [VALUE, NAME]));
    }

    /// The instruction that made an operand of the current one; 0 is the top.
    pub fn maker(&self, depth: usize) -> Option<&'a Op> {
        self.flow.operand(self.index, depth).map(|index| &self.function.code[index])
    }

    /// Takes two operands off the stack, and gives the instructions that load each.
    pub fn take_operands(&mut self) -> [IrInstr; 2] {
        let [right, left] =
            [(0, "%right"), (1, "%left")].map(|(depth, name)| match self.maker(depth) {
                Some(Op::Push(constant)) => {
                    self.code.add(Pop);
                    load(constant)
                }
                _ => {
                    self.code.add(StoreVar(name.into()));
                    LoadVar(name.into())
                }
            });
        [left, right]
    }

    /// Runs each test, and adds its jump for a false result to `others`.
    pub fn demand(
        &mut self,
        others: &mut Vec<Forward>,
        tests: impl IntoIterator<Item = Vec<IrInstr>>,
    ) {
        for test in tests {
            self.code.extend(test);
            others.push(self.code.jump(JumpIfFalse));
        }
    }
}
