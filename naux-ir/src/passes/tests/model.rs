//! Runs the generated programs in either form, and records everything that a pass must keep.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use crate::IrInstr::{self, *};
use crate::number::{Comparison, Number};
use crate::passes::{TopLevel, unset_reads};
use crate::{Function, Name, Pos, Program, TEMPORARY_PREFIX};

const MAX_WORK: usize = 60;

type Cell = Rc<RefCell<Option<Value>>>;
type Scope = Rc<BTreeMap<Name, Cell>>;

#[derive(Clone)]
enum Value {
    Null,
    Bool(bool),
    Number(Number),
    Error(String),
    Closure(Name, Vec<Scope>, Vec<Cell>),
}

impl Value {
    fn show(&self) -> String {
        match self {
            Self::Null => "null".into(),
            Self::Bool(value) => value.to_string(),
            Self::Number(number) => format!("{number:?}"),
            Self::Error(text) => text.clone(),
            Self::Closure(name, ..) => name.to_string(),
        }
    }

    fn is_true(&self) -> bool {
        match self {
            Self::Null | Self::Bool(false) => false,
            Self::Number(number) => number.is_true(),
            _ => true,
        }
    }
}

enum Stop {
    Thrown(Value),
    OutOfWork,
}

fn fail(what: &str, at: Pos) -> Stop {
    Stop::Thrown(Value::Error(format!("error {what} at {}", at.line)))
}

pub fn run(program: &Program, top_level: TopLevel) -> Vec<String> {
    let mut model =
        Model { program, globals: BTreeMap::new(), events: Vec::new(), work: 0, replies: 0 };
    if top_level == TopLevel::Shared {
        model.globals.insert("d".into(), Value::Number(Number::Int(77)));
    }
    let end = match model.call(&program.functions[0], Vec::new(), None, Vec::new()) {
        Ok(value) => value.show(),
        Err(Stop::Thrown(value)) => format!("uncaught {}", value.show()),
        Err(Stop::OutOfWork) => "out of work".into(),
    };
    let kept = model.globals.iter().filter(|(name, _)| !name.starts_with(TEMPORARY_PREFIX));
    if top_level == TopLevel::Shared {
        model.events.extend(kept.map(|(name, value)| format!("{name} = {}", value.show())));
    }
    model.events.push(end);
    model.events
}

struct Model<'a> {
    program: &'a Program,
    globals: BTreeMap<Name, Value>,
    events: Vec<String>,
    work: usize,
    replies: i64,
}

struct Frame<'a> {
    function: &'a Function,
    is_entry: bool,
    /// The named form's scopes, innermost last. The entry has none but the globals.
    scopes: Vec<Scope>,
    slots: Vec<Option<Value>>,
    cells: Vec<Cell>,
    stack: Vec<Value>,
    handlers: Vec<(usize, usize)>,
}

impl Model<'_> {
    fn tick(&mut self, at: Pos) -> Result<(), Stop> {
        self.events.push(format!("work at {}", at.line));
        self.work += 1;
        if self.work > MAX_WORK { Err(Stop::OutOfWork) } else { Ok(()) }
    }

    fn call(
        &mut self,
        function: &Function,
        mut scopes: Vec<Scope>,
        argument: Option<Value>,
        mut cells: Vec<Cell>,
    ) -> Result<Value, Stop> {
        let is_entry = argument.is_none();
        let mut slots = vec![argument.clone()];
        let mut unset = Vec::new();
        if let Some(layout) = &function.layout {
            slots.resize(layout.slots.len(), None);
            cells.resize_with(layout.cells.len(), Cell::default);
            unset = unset_reads(function);
        } else if !is_entry {
            let stored = function.code.iter().filter_map(|instr| match instr {
                StoreVar(name) => Some((name.clone(), Cell::default())),
                _ => None,
            });
            let parameter = (function.params[0].clone(), Rc::new(RefCell::new(argument)));
            scopes.push(Rc::new(stored.chain([parameter]).collect()));
        }
        let (stack, handlers) = (Vec::new(), Vec::new());
        let mut frame = Frame { function, is_entry, scopes, slots, cells, stack, handlers };
        let mut index = 0;
        loop {
            let (instr, at) = (&function.code[index], function.positions[index]);
            if let LoadLocal(slot) | HasLocal(slot) = *instr
                && unset.get(index) == Some(&false)
            {
                assert!(frame.slots[usize::from(slot)].is_some(), "`unset_reads` missed {index}");
            }
            if *instr == Return {
                return Ok(frame.stack.pop().unwrap_or(Value::Null));
            }
            index = match self.step(&mut frame, instr, at) {
                Ok(false) => index + 1,
                Ok(true) => {
                    let target = instr.target().unwrap();
                    if target <= index {
                        self.tick(at)?;
                    }
                    target
                }
                Err(Stop::Thrown(value)) if !frame.handlers.is_empty() => {
                    let (target, height) = frame.handlers.pop().unwrap();
                    frame.stack.truncate(height);
                    frame.stack.push(value);
                    target
                }
                Err(stop) => return Err(stop),
            };
        }
    }

    /// True if the instruction jumps.
    fn step(&mut self, frame: &mut Frame<'_>, instr: &IrInstr, at: Pos) -> Result<bool, Stop> {
        let operands = frame.stack.split_off(frame.stack.len() - instr.stack_effect().pops);
        let int = |int| Value::Number(Number::Int(int));
        let pushed = match (instr, &operands[..]) {
            (Jump(_), _) => return Ok(true),
            (JumpIfFalse(_), [value]) => return Ok(!value.is_true()),
            (JumpIfTrue(_), [value]) => return Ok(value.is_true()),
            (Throw, [value]) => return Err(Stop::Thrown(value.clone())),
            (TryBegin(target), _) => {
                frame.handlers.push((*target, frame.stack.len()));
                vec![]
            }
            (TryEnd, _) => {
                frame.handlers.pop();
                vec![]
            }
            (LoopStart, [count]) => vec![int(0), count.clone(), int(1)],
            (RangeNext(_), [Value::Number(next), Value::Number(end), _]) => {
                if next == end {
                    frame.stack.extend(operands);
                    return Ok(true);
                }
                let next = next.whole().unwrap();
                vec![int(next + 1), Value::Number(*end), int(1), int(next)]
            }
            (EmitSay, [value]) => {
                self.events.push(value.show());
                vec![]
            }
            (LoadReply, _) => {
                self.replies += 1;
                vec![int(self.replies % 3)]
            }
            (Pop, _) => vec![],
            (Dup, [value]) => vec![value.clone(), value.clone()],
            (MakeClosure(name), _) => {
                let captures =
                    self.function(name).layout.iter().flat_map(|layout| &layout.captures);
                let cells = captures.map(|&cell| frame.cells[usize::from(cell)].clone()).collect();
                vec![Value::Closure(name.clone(), frame.scopes.clone(), cells)]
            }
            (CallValue(_), [Value::Closure(name, scopes, cells), argument]) => {
                self.tick(at)?;
                let function = self.function(name).clone();
                vec![self.call(&function, scopes.clone(), Some(argument.clone()), cells.clone())?]
            }
            (
                StoreVar(_) | StoreOuter(_) | StoreLocal(_) | StoreCell(_) | StoreGlobal(_),
                [value],
            ) => {
                self.store(frame, instr, value.clone());
                vec![]
            }
            (HasLocal(slot), _) => vec![Value::Bool(frame.slots[usize::from(*slot)].is_some())],
            (HasCell(cell), _) => {
                vec![Value::Bool(frame.cells[usize::from(*cell)].borrow().is_some())]
            }
            (MoveLocal(slot), _) => vec![frame.slots[usize::from(*slot)].take().unwrap()],
            (LoadVar(_) | LoadLocal(_) | LoadCell(_) | LoadGlobal(_), _) => {
                let (name, value) = self.load(frame, instr);
                vec![value.ok_or_else(|| fail(&name, at))?]
            }
            _ => vec![operate(instr, &operands).ok_or_else(|| fail(instr.mnemonic(), at))?],
        };
        frame.stack.extend(pushed);
        Ok(false)
    }

    fn function(&self, name: &Name) -> &Function {
        self.program.functions.iter().find(|function| function.name == *name).unwrap()
    }

    fn load(&self, frame: &Frame<'_>, instr: &IrInstr) -> (Name, Option<Value>) {
        let by_name = |name: Name, scopes: &[Scope]| {
            let local = scopes.iter().rev().find_map(|scope| scope.get(&name)?.borrow().clone());
            let value = local.or_else(|| self.globals.get(&name).cloned());
            (name, value)
        };
        match (instr, &frame.function.layout) {
            (LoadVar(name), None) => by_name(name.clone(), &frame.scopes),
            // Slot 0 is the parameter, or in the entry a name that nothing else uses.
            (LoadLocal(slot), None) => by_name(frame.function.slot_variable(*slot), &frame.scopes),
            (LoadGlobal(name), Some(_)) => by_name(name.clone(), &[]),
            (&LoadLocal(slot), Some(layout)) => {
                (layout.slots[usize::from(slot)].clone(), frame.slots[usize::from(slot)].clone())
            }
            (&LoadCell(cell), Some(layout)) => {
                let cell = usize::from(cell);
                (layout.cells[cell].clone(), frame.cells[cell].borrow().clone())
            }
            _ => panic!("{instr} is not of this form"),
        }
    }

    fn store(&mut self, frame: &mut Frame<'_>, instr: &IrInstr, value: Value) {
        let (name, skipped) = match (instr, &frame.function.layout) {
            (&StoreLocal(slot), Some(_)) => return frame.slots[usize::from(slot)] = Some(value),
            (&StoreCell(cell), Some(_)) => {
                return *frame.cells[usize::from(cell)].borrow_mut() = Some(value);
            }
            (StoreGlobal(name), Some(_)) | (StoreVar(name), None) => (name.clone(), 0),
            (StoreLocal(slot), None) => (frame.function.slot_variable(*slot), 0),
            (StoreOuter(name), None) if !frame.is_entry => (name.clone(), 1),
            _ => panic!("{instr} is not of this form"),
        };
        match frame.scopes.iter().rev().skip(skipped).find_map(|scope| scope.get(&name)) {
            Some(cell) => *cell.borrow_mut() = Some(value),
            None => _ = self.globals.insert(name, value),
        }
    }
}

/// The result of a constant or an operator; `None` for an error.
fn operate(instr: &IrInstr, operands: &[Value]) -> Option<Value> {
    Some(match (instr, operands) {
        (PushNull, []) => Value::Null,
        (ConstBool(value), []) => Value::Bool(*value),
        (_, []) => Value::Number(instr.as_number().unwrap()),
        (Not, [value]) => Value::Bool(!value.is_true()),
        (Neg, [Value::Number(number)]) => Value::Number(number.negated()),
        (And, [left, right]) => Value::Bool(left.is_true() && right.is_true()),
        (Or, [left, right]) => Value::Bool(left.is_true() || right.is_true()),
        (_, &[Value::Number(left), Value::Number(right)]) => {
            match (instr.as_arithmetic(), instr.as_bitwise()) {
                (Some(operator), _) => Value::Number(operator.apply(left, right).ok()?),
                (_, Some(operator)) => {
                    Value::Number(Number::Int(operator.apply(left, right).ok()?))
                }
                _ => Value::Bool(instr.as_comparison()?.apply(left, right)),
            }
        }
        (Eq, [left, right]) => Value::Bool(Comparison::Eq.on(left.show(), right.show())),
        (Ne, [left, right]) => Value::Bool(Comparison::Ne.on(left.show(), right.show())),
        _ => return None,
    })
}
