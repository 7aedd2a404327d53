//! The stack height and the open handlers before each instruction.

use super::{Fault, MAX_STACK_HEIGHT};
use crate::instr::Role;
use crate::{Function, IrInstr};

/// What holds before an instruction, on every path to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct State {
    /// The number of values on the operand stack.
    pub height: u32,
    /// The index of the innermost open `TryBegin`, whose own state names the next one.
    pub handler: Option<u32>,
}

/// The states of one function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flow {
    /// The state before each instruction; `None` if it cannot be reached.
    pub states: Vec<Option<State>>,
    /// The most values that the operand stack ever holds.
    pub max_height: usize,
}

/// Follows every path through a function in either form.
///
/// # Errors
///
/// The broken rule about targets, the stack or handlers, with function and instruction.
pub fn analyze(function: &Function) -> Result<Flow, String> {
    trace(function).map_err(|fault| fault.message(function))
}

pub(super) fn trace(function: &Function) -> Result<Flow, Fault> {
    let code = &function.code;
    check_operands(code)?;
    let start = State { height: 0, handler: None };
    let mut flow = Flow { states: vec![None; code.len()], max_height: 0 };
    flow.states[0] = Some(start);
    let mut pending = vec![(0, start)];
    while let Some((index, state)) = pending.pop() {
        let instr = &code[index];
        let (jumped, next) = flow.step(index, instr, state)?;
        let jump = instr.target().map(|target| (target, jumped));
        let fall = instr.falls_through().then_some((index + 1, next));
        for (successor, state) in jump.into_iter().chain(fall) {
            if flow.arrive(index, successor, state)? {
                pending.push((successor, state));
            }
        }
    }
    Ok(flow)
}

/// The rules that hold in dead code too.
fn check_operands(code: &[IrInstr]) -> Result<(), Fault> {
    if code.is_empty() {
        return Err(Fault::syntax(None, "the function is empty; it needs at least a `Return`"));
    }
    for (index, instr) in code.iter().enumerate() {
        if instr.stack_effect().pops > MAX_STACK_HEIGHT {
            return Err(too_high(index));
        }
        let Some(target) = instr.target() else { continue };
        if target >= code.len() {
            let last = code.len() - 1;
            let problem = format!("the target {target} is past the last instruction, {last}");
            return Err(Fault::syntax(index, problem));
        }
        // Catching is not metered, so it must not be able to close a loop.
        if matches!(instr, IrInstr::TryBegin(_) | IrInstr::TryKeep(_)) && target <= index {
            return Err(Fault::syntax(index, "a handler must come after its `TryBegin`"));
        }
    }
    Ok(())
}

fn too_high(index: usize) -> Fault {
    Fault::limit(index, format!("the operand stack may hold at most {MAX_STACK_HEIGHT} values"))
}

impl Flow {
    /// The states after an instruction: if it jumps, and if it goes on.
    fn step(&self, index: usize, instr: &IrInstr, state: State) -> Result<(State, State), Fault> {
        let effect = instr.stack_effect();
        let (name, height, pops) = (instr.mnemonic(), state.height, effect.pops as u32);
        let Some(rest) = height.checked_sub(pops) else {
            let problem = format!("`{name}` takes {pops} from a stack of height {height}");
            return Err(Fault::syntax(index, problem));
        };
        let at_try = state.handler.and_then(|begin| self.states[begin as usize]);
        if at_try.is_some_and(|at_try| rest < at_try.height) {
            let problem = format!("`{name}` takes a value from under the open `TryBegin`");
            return Err(Fault::syntax(index, problem));
        }
        let next = State { height: rest + effect.pushes as u32, ..state };
        Ok(match instr {
            _ if instr.role() == Role::Step => (state, next),
            IrInstr::TryBegin(_) | IrInstr::TryKeep(_) => (
                State { height: height + 1, ..state },
                State { height, handler: Some(index as u32) },
            ),
            IrInstr::TryEnd => {
                let closed = at_try
                    .ok_or_else(|| Fault::syntax(index, "`TryEnd` has no open `TryBegin`"))?;
                (next, State { height, handler: closed.handler })
            }
            _ => (next, next),
        })
    }

    /// Records that control goes `from` one instruction `to` another. True on the first arrival.
    fn arrive(&mut self, from: usize, to: usize, state: State) -> Result<bool, Fault> {
        let height = state.height as usize;
        if height > MAX_STACK_HEIGHT {
            return Err(too_high(from));
        }
        let problem = match self.states.get(to) {
            None => "the code runs off its end; it needs a `Return`".to_owned(),
            Some(None) => {
                self.states[to] = Some(state);
                self.max_height = self.max_height.max(height);
                return Ok(true);
            }
            Some(Some(known)) if known.height != state.height => format!(
                "it reaches instruction {to} with stack height {height}, and another path with {}",
                known.height
            ),
            Some(Some(known)) if known.handler != state.handler => {
                format!("it reaches instruction {to} with other open handlers than another path")
            }
            Some(Some(_)) => return Ok(false),
        };
        Err(Fault::syntax(from, problem))
    }
}
