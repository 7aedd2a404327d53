//! From a checked program to the stack IR.
//!
//! Scalars, slices and small values travel as their parts, on the operand stack and in slots. All
//! else lies in byte memory, and so does a variable whose address is taken.

mod calls;
mod control;
mod matches;
mod numbers;
mod places;
mod statics;
mod values;
mod writer;

use naux_ir::{IrInstr, Name, SourceFile};
use rustc_hash::FxHashMap;

use crate::tree::{self, FunctionId, VariableId};
use control::{Loop, Scope};
use places::Place;
use statics::Statics;
use writer::Writer;

pub(crate) struct Lowered {
    pub ir: naux_ir::Program,
    /// The first address after the globals and constants.
    pub statics_end: i64,
}

/// What calls of a function must know, which only lowering it tells.
#[derive(Clone, Copy, Default)]
struct Frame {
    size: i64,
    /// Whether it, or anything that it may call, has a frame. Only then is it told where the
    /// stack ends.
    uses_stack: bool,
}

/// The lowering of one function.
struct Lowering<'a> {
    program: &'a tree::Program,
    statics: &'a mut Statics,
    frames: &'a [Frame],
    out: Writer,
    /// `None` for the entry.
    function: Option<&'a tree::Function>,
    locals: FxHashMap<VariableId, Place>,
    /// How many variables of each name are in scope.
    namesakes: FxHashMap<Name, usize>,
    scopes: Vec<Scope>,
    loops: Vec<Loop>,
    frame_size: i64,
    callees: Vec<FunctionId>,
}

impl<'a> Lowering<'a> {
    fn new(program: &'a tree::Program, statics: &'a mut Statics, frames: &'a [Frame]) -> Self {
        Self {
            program,
            statics,
            frames,
            out: Writer::new("main".into(), Vec::new()),
            function: None,
            locals: FxHashMap::default(),
            namesakes: FxHashMap::default(),
            scopes: vec![Scope::default()],
            loops: Vec::new(),
            frame_size: 0,
            callees: Vec::new(),
        }
    }
}

pub(crate) fn lower(program: &tree::Program, files: Vec<SourceFile>) -> Lowered {
    let mut statics = Statics::new(program);
    let (needed, frames) = survey(program, &mut statics);
    let mut entry = Lowering::new(program, &mut statics, &frames).entry();
    let function = |id| Lowering::new(program, &mut statics, &frames).function(id).out.finish();
    let functions: Vec<_> = needed.into_iter().map(function).collect();
    // The entry starts by placing the constants, which are all known only now.
    let statics_end = statics.end();
    entry.code[0] = IrInstr::ConstBytes(statics.into_constants());
    let functions = [entry].into_iter().chain(functions).collect();
    Lowered { ir: naux_ir::Program { functions, files }, statics_end }
}

/// Lowers on trial. Gives the user's functions with those of the library that they need, and the
/// frames.
fn survey(program: &tree::Program, statics: &mut Statics) -> (Vec<FunctionId>, Vec<Frame>) {
    let count = program.functions.len();
    let (mut frames, mut callers) = (vec![Frame::default(); count], vec![Vec::new(); count]);
    let mut is_needed: Vec<_> = program.functions.iter().map(|each| !each.is_library).collect();
    let mut open: Vec<_> = (0..count).filter(|&id| is_needed[id]).collect();
    while let Some(id) = open.pop() {
        let Lowering { frame_size, callees, .. } =
            Lowering::new(program, statics, &frames).function(id);
        frames[id].size = frame_size;
        for callee in callees {
            callers[callee].push(id);
            if !std::mem::replace(&mut is_needed[callee], true) {
                open.push(callee);
            }
        }
    }
    open.extend((0..count).filter(|&id| frames[id].size > 0));
    while let Some(id) = open.pop() {
        frames[id].uses_stack = true;
        open.append(&mut callers[id]);
    }
    ((0..count).filter(|&id| is_needed[id]).collect(), frames)
}
