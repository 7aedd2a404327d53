//! From a checked program to the stack IR.
//!
//! Scalars, slices and small values travel as their parts, on the operand stack and in slots. All
//! else lies in byte memory, and so does a global whose address is taken.

mod allocation;
mod calls;
mod control;
mod matches;
mod numbers;
mod places;
mod references;
mod statics;
mod unions;
mod values;
mod writer;

use naux_ir::code::Forward;
use naux_ir::{IrInstr, Name, SourceFile};
use rustc_hash::FxHashMap;

use crate::tree::{self, VariableId};
use control::{Loop, Scope};
use places::Place;
use references::Version;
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
    is_needed: bool,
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
    callees: Vec<Version>,
    /// The `mut ref` parameters that are copies, and go back with the result.
    copied_back: Vec<VariableId>,
    /// The jumps to the one return, in a function that gives more than one part.
    returns: Vec<Forward>,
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
            copied_back: Vec::new(),
            returns: Vec::new(),
        }
    }
}

pub(crate) fn lower(program: &tree::Program, files: Vec<SourceFile>) -> Lowered {
    let mut statics = Statics::new(program);
    let frames = survey(program, &mut statics);
    let mut entry = Lowering::new(program, &mut statics, &frames).entry();
    let function = |id| Lowering::new(program, &mut statics, &frames).function(id).out.finish();
    let needed = (0..frames.len()).filter(|&index| frames[index].is_needed).map(Version::at);
    let functions: Vec<_> = needed.map(function).collect();
    // The entry starts by placing the constants, which are all known only now.
    let statics_end = statics.end();
    entry.code[0] = IrInstr::ConstBytes(statics.into_constants());
    let functions = [entry].into_iter().chain(functions).collect();
    Lowered { ir: naux_ir::Program { functions, files, types: Vec::new() }, statics_end }
}

/// Lowers on trial, to find the frame of each [`Version`]. Those that `main` may call are needed,
/// and one of each other function of the user's.
fn survey(program: &tree::Program, statics: &mut Statics) -> Vec<Frame> {
    let count = 2 * program.functions.len();
    let (mut frames, mut callers) = (vec![Frame::default(); count], vec![Vec::new(); count]);
    let of_user = (0..program.functions.len()).filter(|&id| !program.functions[id].is_library);
    for function in [program.main].into_iter().chain(of_user) {
        let root = Version { function, takes_addresses: false };
        let is_covered = frames[root.twin().index()].is_needed;
        let mut open = Vec::from_iter((!is_covered).then_some(root));
        while let Some(version) = open.pop() {
            if !std::mem::replace(&mut frames[version.index()].is_needed, true) {
                let Lowering { frame_size, callees, .. } =
                    Lowering::new(program, statics, &frames).function(version);
                frames[version.index()].size = frame_size;
                callees.iter().for_each(|callee| callers[callee.index()].push(version.index()));
                open.extend(callees);
            }
        }
    }
    let mut open: Vec<_> = (0..count).filter(|&index| frames[index].size > 0).collect();
    while let Some(index) = open.pop() {
        frames[index].uses_stack = true;
        open.append(&mut callers[index]);
    }
    frames
}
