//! From a checked program to the stack IR.
//!
//! Scalars, slices and small values travel as their parts, on the operand stack and in slots. All
//! else lies in byte memory, and so does a global whose address is taken.

mod allocation;
mod calls;
mod control;
mod exports;
mod frames;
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

use crate::runtime::Needs;
use crate::shapes::Ports;
use crate::tree::{self, Entrances, VariableId};
use control::{Loop, Scope};
use frames::Frame;
use places::Place;
use references::Version;
use statics::Statics;
use writer::Writer;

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

pub(crate) fn lower(program: &tree::Program, files: Vec<SourceFile>) -> (naux_ir::Program, Needs) {
    let (mut statics, mut ports) = (Statics::new(program), Ports::default());
    let exported = match &program.entrances {
        Entrances::Main(_) => &[][..],
        Entrances::Exports(exported) => exported,
    };
    let frames = frames::survey(program, &mut statics);
    let mut entry = Lowering::new(program, &mut statics, &frames).entry();
    let function = |id| Lowering::new(program, &mut statics, &frames).function(id).out.finish();
    let needed = (0..frames.len()).filter(|&index| frames[index].is_needed).map(Version::at);
    let mut functions: Vec<_> = needed.map(function).collect();
    let mut stack = Some(0).filter(|_| matches!(program.entrances, Entrances::Exports(_)));
    for &id in exported {
        let first_port = match ports.add(program, &program.functions[id]) {
            Ok(first_port) => first_port,
            Err(cause) => {
                functions.push(exports::refusal(&program.functions[id], &cause));
                continue;
            }
        };
        let size =
            Lowering::new(program, &mut statics, &frames).export(id, first_port, 0).frame_size;
        let export = Lowering::new(program, &mut statics, &frames).export(id, first_port, size);
        let below = frames[export.exported_version(id).index()].stack;
        stack = stack.zip(below).map(|(most, below)| below.saturating_add(size).max(most));
        functions.push(export.out.finish());
    }
    // The entry starts by placing the constants, which are all known only now.
    let needs = Needs {
        name: files[0].name.to_string(),
        statics_end: statics.end(),
        stack,
        ports: ports.all,
    };
    let constants = entry.code.iter_mut().find(|instr| matches!(instr, IrInstr::ConstBytes(_)));
    *constants.expect("the entry has them") = IrInstr::ConstBytes(statics.into_constants());
    functions.insert(0, entry);
    (naux_ir::Program { functions, files, types: Vec::new() }, needs)
}
