//! What calls of a function must know, which only lowering it tells.

use naux_ir::IrInstr;

use super::Lowering;
use super::references::Version;
use super::statics::Statics;
use crate::runtime::needs_session;
use crate::tree::{self, Entrances};

#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    pub is_needed: bool,
    pub size: i64,
    /// Whether it, or anything that it may call, has a frame. Only then is it told where the
    /// stack ends.
    pub uses_stack: bool,
    /// The same for builtins that work on the program's memory or files.
    pub uses_session: bool,
    /// The most stack that a call takes, unless recursion leaves that open.
    pub stack: Option<i64>,
}

/// Lowers on trial, to find the frame of each [`Version`]. Those that may be called from outside
/// are needed, and one of each other function of the user's.
pub(super) fn survey(program: &tree::Program, statics: &mut Statics) -> Vec<Frame> {
    let count = 2 * program.functions.len();
    let (mut frames, mut callers) = (vec![Frame::default(); count], vec![Vec::new(); count]);
    let plain = |function| Version { function, takes_addresses: false };
    let entrances: Vec<_> = match &program.entrances {
        Entrances::Main(main) => vec![plain(*main)],
        Entrances::Exports(all) => all
            .iter()
            .map(|&id| Lowering::new(program, statics, &[]).exported_version(id))
            .collect(),
    };
    let of_user = (0..program.functions.len()).filter(|&id| !program.functions[id].is_library);
    for (index, root) in entrances.iter().copied().chain(of_user.map(plain)).enumerate() {
        let is_covered = index >= entrances.len() && frames[root.twin().index()].is_needed;
        let mut open = Vec::from_iter((!is_covered).then_some(root));
        while let Some(version) = open.pop() {
            if !std::mem::replace(&mut frames[version.index()].is_needed, true) {
                let Lowering { frame_size, callees, out, .. } =
                    Lowering::new(program, statics, &frames).function(version);
                let frame = &mut frames[version.index()];
                (frame.size, frame.uses_stack) = (frame_size, frame_size > 0);
                frame.uses_session = (out.finish().code.iter()).any(
                    |instr| matches!(instr, IrInstr::CallBuiltin(name, _) if needs_session(name)),
                );
                callees.iter().for_each(|callee| callers[callee.index()].push(version.index()));
                open.extend(callees);
            }
        }
    }
    spread(&mut frames, callers.clone(), |frame| &mut frame.uses_stack);
    spread(&mut frames, callers.clone(), |frame| &mut frame.uses_session);
    measure_stacks(&mut frames, &callers);
    frames
}

/// Gives a property to all that may call a function that has it.
fn spread(
    frames: &mut [Frame],
    mut callers: Vec<Vec<usize>>,
    property: fn(&mut Frame) -> &mut bool,
) {
    let mut open: Vec<_> =
        (0..frames.len()).filter(|&index| *property(&mut frames[index])).collect();
    while let Some(index) = open.pop() {
        *property(&mut frames[index]) = true;
        open.append(&mut callers[index]);
    }
}

/// Callees come before their callers, so what recurses with a frame is never reached.
fn measure_stacks(frames: &mut [Frame], callers: &[Vec<usize>]) {
    let (mut awaited, mut below) = (vec![0; frames.len()], vec![0; frames.len()]);
    let with_stack = (0..frames.len()).filter(|&index| frames[index].uses_stack);
    with_stack.flat_map(|index| &callers[index]).for_each(|&caller| awaited[caller] += 1);
    let mut open: Vec<_> = (0..frames.len()).filter(|&index| awaited[index] == 0).collect();
    while let Some(index) = open.pop() {
        let stack = frames[index].size.saturating_add(below[index]);
        frames[index].stack = Some(stack);
        for &caller in callers[index].iter().filter(|_| frames[index].uses_stack) {
            below[caller] = below[caller].max(stack);
            awaited[caller] -= 1;
            open.extend((awaited[caller] == 0).then_some(caller));
        }
    }
}
