//! Frames, calls, errors, and the hand-over to and from compiled code.
//!
//! A frame's function is kept alive by its closure in the caller's register, or by its binding,
//! and once that is replaced, by the runtime until no task is left. Every place of `values` always holds a valid value.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use super::Vm;
use super::execute::{Control, execute};
use super::sampler::{Sampler, VmPart};
use super::tier::{DeoptFrames, Outcome, Tier};
use crate::bytecode::quick::Quick;
use crate::bytecode::{Function, Op, Reg};
use crate::{Fault, Result, Runtime, Value, ops};

/// A call stack that grew beyond this many values is not kept for reuse.
const LARGEST_SPARE: usize = 1 << 16;
const MOST_SPARES: usize = 32;
const MOST_DIRECT_ARGUMENTS: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) function: *const Function,
    /// In the top frame, the instruction to run; in the others, the call.
    pub(super) ip: *mut Quick,
    /// The index in `values` of register 0.
    pub(super) base: usize,
    /// The caller's register for the result.
    pub(super) result: Reg,
}

impl Frame {
    #[inline(always)]
    pub(super) fn function<'a>(&self) -> &'a Function {
        // SAFETY: see the module's comment; the reference is not kept beyond the frame's end.
        unsafe { &*self.function }
    }

    #[inline(always)]
    pub(super) fn pc(&self) -> usize {
        self.function().code.pc_of(self.ip)
    }

    #[inline(always)]
    fn go_to(&mut self, pc: usize) {
        self.ip = self.function().code.at(pc);
    }
}

/// The frames of one call from Rust, and their registers.
#[derive(Default)]
pub(super) struct CallStack {
    pub(super) values: Vec<Value>,
    pub(super) frames: Vec<Frame>,
    /// What its growth during this call from Rust counts against the memory limit.
    charged: usize,
    tier: Option<Rc<dyn Tier>>,
    sampler: Option<Rc<Sampler>>,
    deoptimized: DeoptFrames,
    next_spare: Option<Box<CallStack>>,
}

/// Call stacks that wait to be used again.
#[derive(Default)]
pub(super) struct SpareStacks {
    first: Cell<Option<Box<CallStack>>>,
    count: Cell<usize>,
}

impl SpareStacks {
    #[inline]
    fn take(&self, tier: &Option<Rc<dyn Tier>>) -> Box<CallStack> {
        let new = || Box::new(CallStack { tier: tier.clone(), ..CallStack::default() });
        let mut stack = self.first.take().unwrap_or_else(new);
        self.first.set(stack.next_spare.take());
        self.count.set(self.count.get().saturating_sub(1));
        stack
    }

    #[inline]
    fn give_back(&self, mut stack: Box<CallStack>) {
        if stack.values.len() <= LARGEST_SPARE && self.count.get() < MOST_SPARES {
            stack.next_spare = self.first.take();
            self.first.set(Some(stack));
            self.count.set(self.count.get() + 1);
        }
    }
}

impl Vm {
    /// Calls a closure from Rust. Compiled code needs no call stack unless it deopts.
    #[inline(always)]
    pub(super) fn call_closure(
        &self,
        runtime: &Runtime,
        closure: &Value,
        function: &Function,
        args: &mut [Value],
    ) -> Result<Value> {
        match self.call_compiled(runtime, closure, function, args) {
            Outcome::Returned(result) => Ok(result),
            Outcome::Deoptimized => self.interpret(runtime, closure, args, Some(function)),
            Outcome::Untouched => self.interpret(runtime, closure, args, None),
        }
    }

    #[inline(always)]
    fn call_compiled(
        &self,
        runtime: &Runtime,
        closure: &Value,
        function: &Function,
        args: &[Value],
    ) -> Outcome {
        let fits = function.is_compiled.get()
            && function.plain_argc == args.len()
            && args.len() <= MOST_DIRECT_ARGUMENTS
            && !runtime.meter.interrupt_flag().is_raised();
        let (true, Some(tier)) = (fits, &self.tier) else { return Outcome::Untouched };
        let mut registers = [const { ManuallyDrop::new(Value::NULL) }; MOST_DIRECT_ARGUMENTS + 1];
        registers[0] = closure.borrowed();
        registers[1..].iter_mut().zip(args).for_each(|(register, arg)| *register = arg.borrowed());
        runtime.meter.add_depth(1);
        let outcome = tier.call(runtime, function, &registers);
        runtime.meter.add_depth(-1);
        outcome
    }

    /// Runs a call from its start, or from where the compiled code of `left` has deopted.
    #[inline(never)]
    fn interpret(
        &self,
        runtime: &Runtime,
        closure: &Value,
        args: &mut [Value],
        left: Option<&Function>,
    ) -> Result<Value> {
        let mut stack = self.spare_stacks.take(&self.tier);
        if let Some(sampler) = self.sampler.get() {
            stack.sampler = Some(sampler.clone());
            return sampler.within(VmPart::Running, || {
                self.interpret_on(stack, runtime, closure, args, left)
            });
        }
        self.interpret_on(stack, runtime, closure, args, left)
    }

    #[inline(always)]
    fn interpret_on(
        &self,
        mut stack: Box<CallStack>,
        runtime: &Runtime,
        closure: &Value,
        args: &mut [Value],
        left: Option<&Function>,
    ) -> Result<Value> {
        if let (Some(_), Some(tier)) = (left, &self.tier) {
            tier.swap_deopt_frames(&mut stack.deoptimized);
        }
        stack.reserve(runtime, args.len() + 1)?;
        stack.values[0].assign(closure.clone());
        stack.values[1..]
            .iter_mut()
            .zip(&mut *args)
            .for_each(|(place, arg)| place.assign(arg.take()));
        let progress = match left {
            Some(function) => {
                let entered = stack.push_deoptimized(runtime, function, 0, 0);
                let resumed = entered.and_then(|()| stack.resume(runtime));
                resumed.map(|()| None).inspect_err(|_| stack.deoptimized = DeoptFrames::default())
            }
            None => stack.enter(runtime, closure, 0, 0, args.len()),
        };
        let result = stack.run(runtime, progress);
        stack.values[..=args.len()].iter_mut().for_each(|place| drop(place.take()));
        runtime.heap().refund(std::mem::take(&mut stack.charged));
        self.spare_stacks.give_back(stack);
        result
    }
}

impl CallStack {
    #[inline]
    fn run(&mut self, runtime: &Runtime, mut progress: Result<Option<Value>>) -> Result<Value> {
        loop {
            match progress {
                Ok(Some(result)) => return Ok(result),
                Ok(None) => {}
                Err(fault) => self.unwind(runtime, fault)?,
            }
            progress = self.run_quickly(runtime);
            if let Ok(None) = progress {
                progress = self.step(runtime);
            }
        }
    }

    #[inline(always)]
    fn top(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("an instruction runs in a frame")
    }

    #[inline(always)]
    fn reserve(&mut self, runtime: &Runtime, len: usize) -> Result<()> {
        if len > self.values.len() { self.grow(runtime, len) } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self, runtime: &Runtime, len: usize) -> Result<()> {
        let len = len.max(2 * self.values.len());
        let (heap, more) = (runtime.heap(), len - self.values.len());
        let bytes = more * size_of::<Value>() + size_of_val(&self.frames[..]);
        heap.charge(bytes)?;
        self.values.try_reserve_exact(more).inspect_err(|_| heap.refund(bytes))?;
        self.charged += bytes;
        self.values.resize_with(len, Value::default);
        Ok(())
    }

    /// Runs the top frame's instruction. Gives the call stack's result once there is one.
    fn step(&mut self, runtime: &Runtime) -> Result<Option<Value>> {
        let frame = *self.top();
        let (function, pc) = (frame.function(), frame.pc());
        let registers = &mut self.values[frame.base..][..function.register_count];
        let profiler = self.tier.as_deref().filter(|_| function.code.is_probed(pc));
        if let Some(tier) = profiler {
            tier.before(function, pc, registers);
        }
        let mut run = || execute(runtime, function, &function.ops[pc], registers);
        let control = match &self.sampler {
            Some(sampler) => sampler.within(VmPart::Stepping(&self.frames), run),
            None => run(),
        };
        match control? {
            Control::Next => {
                if let Some(tier) = profiler {
                    tier.after(function, pc, registers);
                }
                self.top().go_to(pc + 1);
            }
            Control::Jump(target) => self.top().go_to(target as usize),
            Control::Loop { entry, target } => {
                runtime.tick()?;
                self.top().go_to(target as usize);
                return self.count_hotness(runtime, entry as usize);
            }
            Control::Call { closure, dst, first, argc } => {
                return self.enter(
                    runtime,
                    &closure,
                    frame.base + usize::from(first) - 1,
                    dst,
                    argc,
                );
            }
            Control::Return(result) => return Ok(self.finish(runtime, result)),
        }
        Ok(None)
    }

    /// Starts a call whose arguments follow `base`.
    #[inline]
    fn enter(
        &mut self,
        runtime: &Runtime,
        closure: &Value,
        base: usize,
        result: Reg,
        count: usize,
    ) -> Result<Option<Value>> {
        let closure =
            closure.as_closure().ok_or_else(|| Fault::not_callable(closure.type_name()))?;
        // First, as the function may be reloaded while a task pauses here.
        runtime.tick()?;
        let function = closure.function();
        self.reserve(runtime, base + function.register_count)?;
        if count != function.plain_argc {
            self.bind(runtime, function, base, count)?;
        }
        // `bind` may have filled registers beyond the arguments, and no frame owns those yet.
        runtime.meter.enter_call().inspect_err(|_| self.clear_registers(function, base))?;
        self.frames.push(Frame { function, ip: function.code.start(), base, result });
        self.count_hotness(runtime, 0)
    }

    /// Makes the arguments after `base` the parameters of a variadic function; for another, fails.
    fn bind(
        &mut self,
        runtime: &Runtime,
        function: &Function,
        base: usize,
        argc: usize,
    ) -> Result<()> {
        let Some(arity) = function.variadic else {
            return Err(Fault::wrong_count(function.name(), function.arity(), argc));
        };
        let signature = (function.name(), arity, function.parameter_count);
        ops::bind_variadic(runtime.heap(), signature, &mut self.values[base + 1..], argc)
    }

    /// Counts the top frame's arrival at an entry point, and offers the frame to the tier when it is due.
    #[inline]
    fn count_hotness(&mut self, runtime: &Runtime, entry: usize) -> Result<Option<Value>> {
        let frame = *self.top();
        let (function, countdown) = (frame.function(), frame.function().countdown(entry));
        let (0, Some(tier)) = (countdown.get(), self.tier.as_deref()) else {
            countdown.set(countdown.get().wrapping_sub(1));
            return Ok(None);
        };
        let registers = &mut self.values[frame.base..][..function.register_count];
        let mut offer = || tier.on_hot(runtime, function, entry, registers, &mut self.deoptimized);
        let outcome = match &self.sampler {
            Some(sampler) => sampler.within(VmPart::HandedOver(&self.frames), offer),
            None => offer(),
        };
        match outcome {
            Outcome::Untouched => Ok(None),
            Outcome::Returned(result) => Ok(self.finish(runtime, result)),
            Outcome::Deoptimized => self.resume(runtime).map(|()| None),
        }
    }

    /// Adds the frame of a call that compiled code has made and counted.
    fn push_deoptimized(
        &mut self,
        runtime: &Runtime,
        function: &Function,
        base: usize,
        result: Reg,
    ) -> Result<()> {
        self.reserve(runtime, base + function.register_count)?;
        self.frames.push(Frame { function, ip: function.code.start(), base, result });
        runtime.meter.add_depth(1);
        Ok(())
    }

    /// Puts the frames that compiled code has left in place.
    fn resume(&mut self, runtime: &Runtime) -> Result<()> {
        let mut deoptimized = std::mem::take(&mut self.deoptimized);
        let mut is_first = true;
        while let Some(next) = deoptimized.frames.pop() {
            if !std::mem::take(&mut is_first) {
                let caller = *self.top();
                let Op::Call { dst, first, .. } = caller.function().ops[caller.pc()] else {
                    unreachable!("a frame under another is at a call");
                };
                let base = caller.base + usize::from(first) - 1;
                self.push_deoptimized(runtime, &next.function, base, dst)?;
            }
            self.top().go_to(next.pc as usize);
            let (base, own) =
                (self.top().base, deoptimized.registers.len() - next.register_count as usize);
            for (register, value) in deoptimized.registers.drain(own..) {
                self.values[base + usize::from(register)].assign(value);
            }
        }
        let fault = deoptimized.fault.take();
        self.deoptimized = deoptimized;
        fault.map_or(Ok(()), Err)
    }

    /// Ends the top frame, and gives its register for the result.
    #[inline]
    fn leave(&mut self, runtime: &Runtime) -> Reg {
        let frame = *self.top();
        self.clear_registers(frame.function(), frame.base);
        self.frames.pop();
        runtime.meter.add_depth(-1);
        frame.result
    }

    /// Empties a call's registers, but for the closure in register 0, which is the caller's.
    #[inline(always)]
    fn clear_registers(&mut self, function: &Function, base: usize) {
        let registers = &mut self.values[base..][..function.register_count];
        registers[1..].iter_mut().for_each(|register| drop(register.take()));
    }

    /// Returns from the top frame. Gives `result` back if that was the last.
    #[inline]
    fn finish(&mut self, runtime: &Runtime, result: Value) -> Option<Value> {
        let register = self.leave(runtime);
        let Some(caller) = self.frames.last_mut() else { return Some(result) };
        caller.go_to(caller.pc() + 1);
        self.values[caller.base + usize::from(register)].assign(result);
        None
    }

    /// Goes to the innermost handler, or gives the fault back if there is none.
    #[cold]
    fn unwind(&mut self, runtime: &Runtime, mut fault: Fault) -> Result<()> {
        while let Some(frame) = self.frames.last_mut() {
            let (function, pc) = (frame.function(), frame.pc());
            fault.pass(&function.origin, function.positions[pc]);
            let Some(handler) =
                function.handlers[pc].filter(|_| fault.is_caught_in(&function.origin))
            else {
                self.leave(runtime);
                continue;
            };
            match fault.into_caught(runtime.heap(), handler.keeps) {
                Ok(caught) => {
                    frame.go_to(handler.target as usize);
                    self.values[frame.base + usize::from(handler.register)].assign(caught);
                    return Ok(());
                }
                Err(out_of_memory) => fault = out_of_memory,
            }
        }
        Err(fault)
    }
}
