//! From the slot form of the IR to bytecode.

mod cells;
mod instructions;
mod stack;

use std::cell::{Cell, OnceCell};
use std::rc::Rc;
use std::sync::Arc;

use naux_ir::passes::{Capture, TopLevel};
use naux_ir::verify::{self, Flow, Verified};
use naux_ir::{self as ir, IrInstr, Layout, Name, Pos, SourceFile, passes};
use rustc_hash::{FxHashMap, FxHashSet};

use super::quick::quicken;
use super::{EntryPoint, Function, Handler, Op, Pool, Reg};
use crate::runtime::{Namespace, top_level_names};
use crate::value::{Origin, Tag};
use crate::{Fault, Heap, Result};
use stack::Entry;

/// The inner loop scales register numbers to fit 16 bits.
const MOST_REGISTERS: usize = 32_000;

/// How a new function starts out for the compiled tier.
#[derive(Clone, Copy)]
pub(crate) struct Cold {
    pub countdown: u32,
    pub native_entry: usize,
    /// A sampler needs the inner loop to leave builtins to the general step.
    pub is_sampled: bool,
}

/// Without a tier.
impl Default for Cold {
    fn default() -> Self {
        Self { countdown: u32::MAX, native_entry: 0, is_sampled: false }
    }
}

/// Optimises and encodes a program whose links are checked. The entry comes first.
pub(crate) fn encode(
    heap: &Heap,
    names: &Namespace,
    program: &Verified,
    top_level: TopLevel,
    cold: Cold,
) -> Result<Vec<Rc<Function>>> {
    let program = &mut passes::to_slots(program, top_level);
    passes::optimize(program);
    let parents = program.parents();
    let mut linker = Linker {
        heap,
        names,
        cold,
        files: program.files.as_slice().into(),
        top_level: top_level_names(program),
        nested: FxHashMap::default(),
    };
    // A function refers to those nested in it, so the deepest come first.
    let mut order: Vec<_> = (0..parents.len()).collect();
    let depth =
        |index: usize| std::iter::successors(parents[index], |&outer| parents[outer]).count();
    naux_ir::sorting::sort_by_key(&mut order, |&index| std::cmp::Reverse(depth(index)));
    let (mut functions, captures) = (vec![None; order.len()], passes::captures(program));
    for index in order {
        let source = &program.functions[index];
        let function =
            Encoder::encode(&linker, source, &captures[index], parents[index].is_some())?;
        if let (true, Some(layout)) = (function.is_nested, &source.layout) {
            linker.nested.insert(source.name.clone(), (function.clone(), &layout.captures));
        }
        functions[index] = Some(function);
    }
    Ok(functions.into_iter().flatten().collect())
}

struct Linker<'a> {
    heap: &'a Heap,
    names: &'a Namespace,
    cold: Cold,
    files: Arc<[SourceFile]>,
    top_level: FxHashSet<Name>,
    nested: FxHashMap<Name, (Rc<Function>, &'a [u16])>,
}

struct Encoder<'a> {
    linker: &'a Linker<'a>,
    source: &'a ir::Function,
    layout: &'a Layout,
    captures: &'a [Capture],
    flow: Flow,
    unset_reads: Vec<bool>,
    is_target: Vec<bool>,
    first_cell: usize,
    first_temporary: usize,
    /// The IR instruction that is being encoded, and the one to look at next.
    at: usize,
    next: usize,
    stack: Vec<Entry>,
    /// Jump targets are IR indices until the end, except in the instructions listed in `resolved`.
    ops: Vec<Op>,
    resolved: FxHashSet<usize>,
    positions: Vec<Pos>,
    handlers: Vec<Option<Handler>>,
    pool: Pool,
    scalars: FxHashMap<(Tag, u64), u32>,
}

impl<'a> Encoder<'a> {
    fn encode(
        linker: &'a Linker<'a>,
        source: &'a ir::Function,
        captures: &'a [Capture],
        is_nested: bool,
    ) -> Result<Rc<Function>> {
        let layout =
            source.layout.as_ref().ok_or_else(|| Fault::value("the function has no slots"))?;
        let flow = verify::analyze(source).map_err(Fault::value)?;
        let first_cell = 1 + layout.slots.len().max(source.params.len());
        let first_temporary = first_cell + layout.cells.len() - layout.captures.len();
        let register_count = first_temporary + flow.max_height + 1;
        if register_count > MOST_REGISTERS {
            return Err(Fault::limit(format!(
                "`{}` needs more than {MOST_REGISTERS} slots",
                source.name
            )));
        }
        let mut is_target = vec![false; source.code.len()];
        source.code.iter().filter_map(IrInstr::target).for_each(|target| is_target[target] = true);
        let mut encoder = Self {
            linker,
            source,
            layout,
            captures,
            flow,
            unset_reads: passes::unset_reads(source),
            is_target,
            first_cell,
            first_temporary,
            at: 0,
            next: 0,
            stack: Vec::new(),
            ops: Vec::new(),
            resolved: FxHashSet::default(),
            positions: Vec::new(),
            handlers: Vec::new(),
            pool: Pool::default(),
            scalars: FxHashMap::default(),
        };
        encoder.prologue();
        let starts = encoder.body()?;
        let entry_points = encoder.resolve_jumps(&starts);
        let Cold { countdown, native_entry, is_sampled } = linker.cold;
        let loop_countdowns = vec![Cell::new(countdown); entry_points.len() - 1];
        let Self { ops, positions, handlers, pool, .. } = encoder;
        let (captured, own) = layout.cells.split_at(layout.captures.len());
        Ok(Rc::new_cyclic(|this| Function {
            origin: Rc::new(Origin {
                name: source.name.clone(),
                files: linker.files.clone(),
                catch: linker.names.language.catch,
            }),
            plain_argc: if source.variadic.is_some() { usize::MAX } else { source.params.len() },
            parameter_count: source.params.len(),
            variadic: source.variadic,
            register_count,
            is_nested,
            code: quicken(&ops, &pool, &loop_countdowns, is_sampled),
            loop_countdowns,
            ops: ops.into(),
            positions: positions.into(),
            handlers: handlers.into(),
            pool,
            entry_points,
            cell_names: [captured.into(), own.into()],
            first_cell,
            tier_state: OnceCell::new(),
            native_entry: Cell::new(native_entry),
            is_compiled: Cell::new(false),
            call_countdown: Cell::new(countdown),
            keeper: Default::default(),
            this: this.clone(),
        }))
    }

    fn prologue(&mut self) {
        let reads = self.source.code.iter().zip(&self.unset_reads).filter(|(_, unset)| **unset);
        let slot = |(instr, _): (&IrInstr, _)| match *instr {
            IrInstr::LoadLocal(slot) | IrInstr::HasLocal(slot) => Some(slot + 1),
            _ => None,
        };
        let mut unset: Vec<_> = reads.filter_map(slot).collect();
        naux_ir::sorting::sort_by(&mut unset, Ord::cmp);
        unset.dedup();
        unset.retain(|&register| usize::from(register) > self.source.params.len());
        unset.into_iter().for_each(|dst| self.emit(Op::Unset { dst }));
        let own_cells = &self.captures[self.layout.captures.len()..];
        for (dst, capture) in (self.first_cell as Reg..).zip(own_cells) {
            match capture {
                Capture::Shared => self.emit(Op::NewCell { dst }),
                Capture::Copied { may_be_unset: true } => self.emit(Op::Unset { dst }),
                Capture::Copied { may_be_unset: false } => {}
            }
        }
    }

    /// Encodes the code, and gives the bytecode index of each IR instruction.
    fn body(&mut self) -> Result<Vec<u32>> {
        let mut starts = vec![0; self.source.code.len()];
        while let Some(instr) = self.source.code.get(self.next) {
            (self.at, self.next) = (self.next, self.next + 1);
            let Some(state) = self.flow.states[self.at] else { continue };
            if self.is_target[self.at] {
                let height = state.height as usize;
                self.stack.truncate(height);
                (self.stack.len()..height).for_each(|_| self.push_settled());
            }
            starts[self.at] = self.ops.len() as u32;
            self.instruction(instr)?;
            if self.is_target.get(self.next) == Some(&true)
                && self.source.code[self.next - 1].falls_through()
            {
                self.settle_all();
            }
        }
        Ok(starts)
    }

    fn resolve_jumps(&mut self, starts: &[u32]) -> Box<[EntryPoint]> {
        let mut entry_points = vec![EntryPoint { start: 0, last: self.ops.len() as u32 - 1 }];
        let mut entry_at = FxHashMap::default();
        for (pc, op) in self.ops.iter_mut().enumerate() {
            if let Some(target) = op.target_mut().filter(|_| !self.resolved.contains(&pc)) {
                *target = starts[*target as usize];
            }
            if let Op::Loop { entry, target } = op {
                *entry = *entry_at.entry(*target).or_insert_with(|| {
                    entry_points.push(EntryPoint { start: *target, last: 0 });
                    entry_points.len() as u32 - 1
                });
                entry_points[*entry as usize].last = pc as u32;
            }
        }
        self.handlers
            .iter_mut()
            .flatten()
            .for_each(|handler| handler.target = starts[handler.target as usize]);
        entry_points.into()
    }

    fn emit(&mut self, op: Op) {
        let begin = self.flow.states[self.at].and_then(|state| state.handler);
        let handler = begin.and_then(|begin| {
            let height = self.flow.states[begin as usize]?.height;
            let target = self.source.code[begin as usize].target()? as u32;
            let keeps = matches!(self.source.code[begin as usize], IrInstr::TryKeep(_));
            Some(Handler { target, register: self.temporary(height as usize), keeps })
        });
        self.ops.push(op);
        self.positions.push(self.source.positions[self.at]);
        self.handlers.push(handler);
    }
}
