//! The IR made executable: names, a `HashMap` for each call, and no pass.
//!
//! The other engines are tested against this one, so it stays small and obvious.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use naux_ir::passes::TopLevel;
use naux_ir::verify::Verified;
use naux_ir::{Arity, Function, Instr, IrInstr, Name, Operator, SourceFile};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ops::{self, memory};
use crate::runtime::{Action, CompiledFrames, Executor, Namespace};
use crate::value::{Object, Origin, TagSet, Trace};
use crate::{Fault, Heap, Result, Runtime, Value};

/// The reference interpreter.
pub struct Interpreter;

impl Executor for Interpreter {
    fn load(
        &self,
        heap: &Heap,
        names: &Rc<Namespace>,
        program: &Verified,
        _: TopLevel,
    ) -> Result<Vec<(Name, Value)>> {
        load(heap, names, program)
    }

    fn call(&self, runtime: &Runtime, callee: &Value, args: &mut [Value]) -> Result<Value> {
        let Some(closure) = callee.downcast() else { return runtime.call_native(callee, args) };
        let mut machine = Machine { runtime, frames: Vec::new(), stack: Vec::new() };
        machine.enter(closure, args.iter_mut().map(Value::take).collect())?;
        machine.run()
    }

    fn arity(&self, function: &Value) -> Option<Arity> {
        function.downcast::<Closure>().map(|closure| closure.code.borrow().body().function.arity())
    }

    fn swap_code(&self, left: &Value, right: &Value) -> bool {
        let both = left.downcast::<Closure>().zip(right.downcast::<Closure>());
        both.inspect(|(left, right)| left.code.swap(&right.code)).is_some()
    }

    fn invalidate(&self) {}

    fn invalidate_users(&self, _: &dyn Fn(&str) -> bool, _: bool) {}

    fn swap_compiled_frames(&self, _: &Runtime, _: &mut CompiledFrames) {}

    fn forget(&self, _: &Value) {}
}

/// A program, ready to run.
struct Module {
    top_level: Rc<Namespace>,
    bodies: Vec<Body>,
    by_name: FxHashMap<Name, usize>,
}

struct Body {
    function: Function,
    origin: Rc<Origin>,
    /// The parameters and the variables that the function assigns.
    binds: FxHashSet<Name>,
}

#[derive(Clone)]
struct Code {
    module: Rc<Module>,
    index: usize,
}

impl Code {
    fn body(&self) -> &Body {
        &self.module.bodies[self.index]
    }
}

/// A function as a value.
#[derive(Clone)]
struct Closure {
    /// A reload replaces that of a top-level function.
    code: RefCell<Code>,
    /// The scope in which it was made; null for the top level.
    scope: Value,
}

impl Closure {
    fn new(module: Rc<Module>, index: usize, scope: Value) -> Self {
        Self { code: Code { module, index }.into(), scope }
    }
}

impl Object for Closure {
    fn type_name(&self) -> &'static str {
        "fn"
    }
}

#[allow(unsafe_code)]
// SAFETY: it owns its scope, which never changes.
unsafe impl Trace for Closure {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        visit(&self.scope);
    }
}

/// The variables of one call.
struct Scope {
    closure: Closure,
    variables: RefCell<FxHashMap<Name, Value>>,
}

impl Object for Scope {
    fn type_name(&self) -> &'static str {
        "scope"
    }

    fn held_bytes(&self) -> usize {
        size_of::<Self>()
            + self.closure.code.borrow().body().binds.len() * size_of::<(Name, Value)>()
    }
}

#[allow(unsafe_code)]
// SAFETY: it owns these values, and whether they are borrowed does not change within a collection.
unsafe impl Trace for Scope {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        self.closure.trace(visit);
        self.variables.try_borrow().iter().flat_map(|variables| variables.values()).for_each(visit);
    }

    fn clear(&self) {
        self.variables.take();
    }
}

/// `scope` and the scopes around it, without the top level.
fn scopes(scope: &Value) -> impl Iterator<Item = &Scope> {
    std::iter::successors(scope.downcast::<Scope>(), |scope| scope.closure.scope.downcast())
}

/// The entry and the top-level functions of `program`, as values.
fn load(heap: &Heap, top_level: &Rc<Namespace>, program: &Verified) -> Result<Vec<(Name, Value)>> {
    let files: Arc<[SourceFile]> = program.files.as_slice().into();
    let body = |function: &Function| {
        let assigned = function.code.iter().filter_map(|instr| match instr {
            IrInstr::StoreVar(name) => Some(name),
            _ => None,
        });
        Body {
            function: function.clone(),
            origin: Rc::new(Origin {
                name: function.name.clone(),
                files: files.clone(),
                catch: top_level.language.catch,
            }),
            binds: function.params.iter().chain(assigned).cloned().collect(),
        }
    };
    let names = program.functions.iter().map(|function| function.name.clone());
    let module = Rc::new(Module {
        top_level: top_level.clone(),
        bodies: program.functions.iter().map(body).collect(),
        by_name: names.clone().zip(0..).skip(1).collect(),
    });
    let top_level =
        names.zip(program.parents()).enumerate().filter(|(_, (_, parent))| parent.is_none());
    let value = |index| heap.traced_object(Closure::new(module.clone(), index, Value::NULL));
    top_level.map(|(index, (name, _))| Ok((name, value(index)?))).collect()
}

struct Frame {
    module: Rc<Module>,
    index: usize,
    /// Null in the entry, whose scope is the top level.
    scope: Value,
    /// The instruction after the one that is running.
    next: usize,
    stack_base: usize,
    /// The target and stack height of each open handler, and whether it is a `TryKeep`.
    handlers: Vec<(usize, usize, bool)>,
}

struct Machine<'a> {
    runtime: &'a Runtime,
    frames: Vec<Frame>,
    stack: Vec<Value>,
}

impl Machine<'_> {
    fn run(&mut self) -> Result<Value> {
        while let Some(frame) = self.frames.last_mut() {
            let (module, index, pc) = (frame.module.clone(), frame.index, frame.next);
            frame.next += 1;
            let function = &module.bodies[index].function;
            if let Err(fault) = self.execute(function, &function.code[pc]) {
                self.unwind(fault)?;
            }
        }
        Ok(self.pop())
    }

    fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("an instruction runs in a frame")
    }

    fn pop(&mut self) -> Value {
        self.stack.pop().expect("the verifier rules out underflow")
    }

    fn pop_many(&mut self, count: usize) -> Vec<Value> {
        self.stack.split_off(self.stack.len() - count)
    }

    fn pop_pair(&mut self) -> (Value, Value) {
        let right = self.pop();
        (self.pop(), right)
    }

    fn loop_state(&mut self) -> &mut [Value; 3] {
        self.stack.last_chunk_mut().expect("the verifier rules out underflow")
    }

    fn enter(&mut self, closure: &Closure, mut args: Vec<Value>) -> Result<()> {
        self.runtime.tick()?;
        let code = closure.code.borrow().clone();
        let Function { name, params, variadic, .. } = &code.body().function;
        if let &Some(arity) = variadic {
            let argc = args.len();
            args.resize(argc.max(params.len()), Value::NULL);
            ops::bind_variadic(self.runtime.heap(), (name, arity, params.len()), &mut args, argc)?;
        } else if args.len() != params.len() {
            return Err(Fault::wrong_count(name, Arity::exactly(params.len()), args.len()));
        }
        let variables = RefCell::new(params.iter().cloned().zip(args).collect());
        let scope = match code.index {
            0 => Value::NULL,
            _ => {
                self.runtime.heap().traced_object(Scope { closure: closure.clone(), variables })?
            }
        };
        self.runtime
            .heap()
            .check_room(size_of_val(&self.stack[..]) + size_of_val(&self.frames[..]))?;
        self.runtime.meter.enter_call()?;
        let (module, index, stack_base) = (code.module.clone(), code.index, self.stack.len());
        self.frames.push(Frame { module, index, scope, next: 0, stack_base, handlers: Vec::new() });
        Ok(())
    }

    fn leave(&mut self) {
        let stack_base = self.frame().stack_base;
        self.stack.truncate(stack_base);
        self.frames.pop();
        self.runtime.meter.add_depth(-1);
    }

    fn call(&mut self, callee: &Value, mut args: Vec<Value>) -> Result<()> {
        match callee.downcast::<Closure>() {
            Some(closure) => self.enter(closure, args)?,
            None => self.stack.push(self.runtime.call_native(callee, &mut args)?),
        }
        Ok(())
    }

    /// Goes to the innermost handler, or gives the fault back if there is none.
    fn unwind(&mut self, mut fault: Fault) -> Result<()> {
        while let Some(frame) = self.frames.last_mut() {
            let body = &frame.module.bodies[frame.index];
            fault.pass(&body.origin, body.function.positions[frame.next - 1]);
            let Some((target, height, keeps)) =
                frame.handlers.pop().filter(|_| fault.is_caught_in(&body.origin))
            else {
                self.leave();
                continue;
            };
            match fault.into_caught(self.runtime.heap(), keeps) {
                Ok(caught) => {
                    frame.next = target;
                    self.stack.truncate(height);
                    self.stack.push(caught);
                    return Ok(());
                }
                Err(out_of_memory) => fault = out_of_memory,
            }
        }
        Err(fault)
    }

    fn jump(&mut self, target: usize) -> Result<()> {
        if target < self.frame().next {
            self.runtime.tick()?;
        }
        self.frame().next = target;
        Ok(())
    }

    fn jump_if(&mut self, condition: bool, target: usize) -> Result<()> {
        if condition { self.jump(target) } else { Ok(()) }
    }

    /// Pushes the variable from the nearest of `depth` scopes, or the top level, that has it.
    fn load(&mut self, name: &Name, own_scope_only: bool) -> Result<()> {
        let scope = self.frame().scope.clone();
        let depth = if own_scope_only { 1 } else { usize::MAX };
        let mut value =
            scopes(&scope).take(depth).find_map(|s| s.variables.borrow().get(name).cloned());
        if value.is_none() && (!own_scope_only || scopes(&scope).next().is_none()) {
            value = self.frame().module.top_level.variable(name);
        }
        self.stack.push(value.ok_or_else(|| Fault::unset(name))?);
        Ok(())
    }

    /// Pops into the current scope or, if `outer`, the nearest enclosing one that binds the name.
    fn store(&mut self, name: &Name, outer: bool) {
        let (value, scope) = (self.pop(), self.frame().scope.clone());
        let binds =
            |scope: &&Scope| !outer || scope.closure.code.borrow().body().binds.contains(name);
        match scopes(&scope).skip(outer.into()).find(binds) {
            Some(scope) => drop(scope.variables.borrow_mut().insert(name.clone(), value)),
            None => self.frame().module.top_level.set_variable(name, value),
        }
    }

    fn function_named(&mut self, name: &str, builtin_only: bool) -> Value {
        let names = &self.frame().module.top_level;
        let defined = names.functions.even_deleted(name).filter(|_| !builtin_only);
        defined.or_else(|| names.language.builtin(name).map(Value::from)).unwrap_or_default()
    }

    fn execute(&mut self, function: &Function, instr: &IrInstr) -> Result<()> {
        use Instr::*;
        let (runtime, heap) = (self.runtime, self.runtime.heap());
        let view = instr.view();
        match view {
            ConstNum(_) | ConstInt(_) | ConstFloat(_) => {
                self.stack.extend(instr.as_number().map(Value::from))
            }
            ConstBool(bool) => self.stack.push((*bool).into()),
            ConstText(text) => self.stack.push(heap.text(text)?),
            ConstBytes(bytes) => self.stack.push(heap.bytes(bytes)?),
            PushNull => self.stack.push(Value::NULL),
            Pop => drop(self.pop()),
            Dup | Dup2 => {
                self.stack.extend_from_within(self.stack.len() - instr.stack_effect().pops..)
            }

            LoadVar(name) => self.load(name, false)?,
            LoadLocal(slot) => self.load(&function.slot_variable(*slot), true)?,
            StoreVar(name) => self.store(name, false),
            StoreLocal(slot) => self.store(&function.slot_variable(*slot), false),
            StoreOuter(name) => self.store(name, true),

            Operator(operator) => {
                let (left, right) = self.pop_pair();
                self.stack.push(apply(heap, operator, left, &right)?);
            }
            Neg | Not | Is(_) | LoadField(_) => {
                let operand = self.pop();
                self.stack.push(match view {
                    LoadField(field) => ops::get_field(&operand, &heap.key(field)?)?,
                    Neg => ops::negate(&operand)?,
                    Is(wanted) => TagSet::from(*wanted).has(operand.tag()).into(),
                    _ => (!ops::is_true(&operand)).into(),
                });
            }

            Jump(target) => self.jump(*target)?,
            JumpIfFalse(target) | JumpIfTrue(target) => {
                let condition = ops::is_true(&self.pop());
                self.jump_if(condition == matches!(view, JumpIfTrue(_)), *target)?;
            }
            LoopStart | EachStart => {
                let operand = self.pop();
                let is_count = matches!(view, LoopStart);
                self.stack.extend(if is_count {
                    ops::loop_start(&operand)
                } else {
                    ops::each_start(operand)
                }?);
            }
            RangeStart => ops::range_start(self.loop_state())?,
            RangeNext(target) => match ops::range_next(self.loop_state())? {
                Some(number) => self.stack.push(number.into()),
                None => self.jump(*target)?,
            },
            EachNext(target) | EachNextPair(target) => match ops::each_next(self.loop_state())? {
                Some(pair) if matches!(view, EachNextPair(_)) => {
                    self.stack.extend(<[_; 2]>::from(pair))
                }
                Some((_, value)) => self.stack.push(value),
                None => self.jump(*target)?,
            },
            EachResume(target) => match self.loop_state()[1].clone() {
                resume if resume.as_object().is_some() => self.stack.push(resume),
                _ => self.jump(*target)?,
            },
            TryBegin(target) | TryKeep(target) => {
                let height = self.stack.len();
                self.frame().handlers.push((*target, height, matches!(view, TryKeep(_))));
            }
            TryEnd => drop(self.frame().handlers.pop()),
            Throw => return Err(Fault::thrown(self.pop())),

            CallBuiltin(name, count) | CallFn(name, count) => {
                let args = self.pop_many(*count);
                let callee = self.function_named(name, matches!(view, CallBuiltin(..)));
                self.call(&callee, args)?;
            }
            CallValue(count) => {
                let (args, callee) = (self.pop_many(*count), self.pop());
                self.call(&callee, args)?;
            }
            LoadFn(name) | LoadBuiltin(name) => {
                let function = self.function_named(name, matches!(view, LoadBuiltin(_)));
                self.stack.push(function);
            }
            FindMethod(name) => {
                let selector = self.frame().module.top_level.types.selector(heap, name)?;
                let method = selector.find(&self.pop())?;
                self.stack.push(method);
            }
            MakeInstance(name) => {
                let type_id = self.frame().module.top_level.types.id(heap, name)?;
                let instance = heap.instance(type_id, self.pop())?;
                self.stack.push(instance);
            }
            MakeClosure(name) => {
                let Frame { module, scope, .. } = self.frame();
                let closure = Closure::new(module.clone(), module.by_name[name], scope.clone());
                self.stack.push(heap.traced_object(closure)?);
            }
            Return => {
                let has_result = self.frame().stack_base < self.stack.len();
                let result = if has_result { self.pop() } else { Value::NULL };
                self.leave();
                self.stack.push(result);
            }

            MakeList(len) => {
                let items = self.pop_many(*len);
                self.stack.push(heap.list_from(items)?);
            }
            MakeMap(names) => {
                let keys = names.iter().map(|name| heap.key(name)).collect::<Result<Vec<_>>>()?;
                let mut values = self.pop_many(keys.len());
                self.stack.push(ops::make_map(heap, &keys, &mut values)?);
            }
            StoreField(field) => {
                let (map, value) = self.pop_pair();
                ops::set_field(&map, &heap.key(field)?, value)?;
            }
            LoadIndex => {
                let (collection, index) = self.pop_pair();
                self.stack.push(ops::get_index(&collection, &index)?);
            }
            StoreIndex => {
                let ((index, value), collection) = (self.pop_pair(), self.pop());
                ops::set_index(&collection, &index, value)?;
            }

            ItemAddress(stride) => {
                let ((len, index), base) = (self.pop_pair(), self.pop());
                self.stack.push(memory::item_address(*stride, &base, &len, &index)?);
            }
            LoadMemory(access) => {
                let address = self.pop();
                self.stack.push(runtime.memory().load(*access, &address)?);
            }
            StoreMemory(access) => {
                let (address, number) = self.pop_pair();
                runtime.memory().store(*access, &address, &number)?;
            }

            EmitSay => runtime.emit(Action::Say, &self.pop())?,
            EmitAsk => runtime.emit(Action::Ask, &self.pop())?,
            EmitFetch => runtime.emit(Action::Fetch, &self.pop())?,
            EmitText => runtime.emit(Action::Text, &self.pop())?,
            EmitButton => runtime.emit(Action::Button, &self.pop())?,
            EmitLog => runtime.emit(Action::Log, &self.pop())?,
            EmitUi(kind) => runtime.emit(Action::Ui, &heap.text(kind)?)?,
            LoadReply => self.stack.push(runtime.take_reply()),
            MoveLocal(_) | HasLocal(_) | LoadCell(_) | StoreCell(_) | HasCell(_)
            | LoadGlobal(_) | StoreGlobal(_) => {
                unreachable!("the verifier keeps the slot form out")
            }
        }
        Ok(())
    }
}

fn apply(heap: &Heap, operator: Operator, mut left: Value, right: &Value) -> Result<Value> {
    Ok(match operator {
        Operator::Arithmetic(op) => {
            ops::arithmetic_in_place(heap, op, &mut left, right).map(|()| left)?
        }
        Operator::Bitwise(op) => ops::bitwise(op, &left, right)?,
        Operator::Comparison(op) => ops::compare(op, &left, right)?.into(),
        Operator::In => ops::contains(&left, right)?.into(),
        Operator::And => (ops::is_true(&left) && ops::is_true(right)).into(),
        Operator::Or => (ops::is_true(&left) || ops::is_true(right)).into(),
    })
}
