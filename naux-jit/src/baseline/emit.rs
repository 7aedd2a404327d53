//! Emits the frame, the blocks, the calls and the deopts. Cold blocks go after all others.
//!
//! Each instruction may change `rax`, `rcx`, `rdx`, `xmm0` and `xmm1`. Its result may have the
//! register of an operand that is not used again.

use cranelift_assembler_x64::gpr::enc::{R8, R9, RAX, RCX, RDI, RDX, RSI, RSP};
use cranelift_codegen::ir::{self, Block, BlockCall, Function, Inst, Opcode, Value, types};

use super::assembler::Place::{self, Constant, Gpr, Stack, Xmm};
use super::assembler::{Assembler, Flag, Label, Moves, x64};
use super::intervals::{Intervals, Step};
use super::patterns::{Condition, Operand, condition, operand};
use super::regalloc::{Allocation, CALLEE_SAVED, REGISTERS};
use super::{Output, Traps};
use crate::native::Word;

const WORD_ARGUMENTS: [u8; 6] = [RDI, RSI, RDX, RCX, R8, R9];
const WORD_RESULTS: [u8; 2] = [RAX, RDX];
/// A deopt puts the registers below the frame, which keeps the stack aligned.
const SAVED_WORDS: usize = REGISTERS.len().next_multiple_of(2);
const WORD_BYTES: usize = size_of::<u64>();
const SMALLEST_PAGE: i32 = 4 << 10;

pub(super) struct Emitter<'a> {
    pub function: &'a Function,
    pub asm: Assembler,
    allocation: &'a Allocation,
    /// With the padding that aligns the stack.
    frame_bytes: i32,
    start: Label,
    /// The label of deopt 0; those of the others follow it.
    first_deopt: u32,
    /// The edges that have moves and are not fallen through.
    detours: Vec<(Label, Moves, Block)>,
    starts: Vec<(u32, u32)>,
}

/// A block's steps, and how many deopts and calls come before them.
struct Extent {
    block: Block,
    steps: std::ops::Range<usize>,
    deopts: u32,
    calls: usize,
}

pub(super) fn emit(
    function: &Function,
    traps: &Traps,
    intervals: &Intervals,
    allocation: &Allocation,
    keeps_listing: bool,
) -> Output {
    let blocks = function.dfg.num_blocks();
    let mut asm = Assembler::new(blocks + traps.layouts.len(), keeps_listing);
    asm.code.reserve(intervals.steps.len() * 4);
    let pushed = allocation.used.within(CALLEE_SAVED).iter().count() + 1;
    let padding = (allocation.frame_bytes as usize + pushed * WORD_BYTES) % (2 * WORD_BYTES);
    let mut emitter = Emitter {
        function,
        start: asm.new_label(),
        asm,
        allocation,
        frame_bytes: allocation.frame_bytes + padding as i32,
        first_deopt: blocks as u32,
        detours: Vec::new(),
        starts: Vec::new(),
    };
    let mut extents = extents(function, intervals);
    extents.retain(|extent| extent.steps.start == 1 || emitter.forward(extent.block).is_none());
    extents.sort_by_key(|extent| function.layout.is_cold(extent.block));
    emitter.prologue(extents[0].block);
    for (index, extent) in extents.iter().enumerate() {
        emitter.block(extent, intervals, extents.get(index + 1).map(|next| next.block));
    }
    for (label, moves, target) in std::mem::take(&mut emitter.detours) {
        emitter.asm.bind(label);
        emitter.take_edge(moves, target, None);
    }
    emitter.deopts(traps);
    let words = |values: &Vec<Value>| values.iter().map(|&value| emitter.word(value)).collect();
    let words = traps.values.iter().map(words).collect();
    let (code, listing) = emitter.asm.finish();
    Output { code, words, listing, starts: emitter.starts }
}

fn extents(function: &Function, intervals: &Intervals) -> Vec<Extent> {
    let (mut extents, mut deopts, mut calls) = (Vec::<Extent>::new(), 0, 0);
    for (position, &step) in intervals.steps.iter().enumerate() {
        match step {
            Step::Start(block) => {
                extents.push(Extent { block, steps: position + 1..position, deopts, calls });
            }
            Step::Inst(inst) => {
                let opcode = function.dfg.insts[inst].opcode();
                deopts +=
                    u32::from(matches!(opcode, Opcode::Trap | Opcode::Trapz | Opcode::Trapnz));
                calls += usize::from(opcode.is_call());
            }
            Step::Dead => {}
        }
        extents.last_mut().expect("a block comes first").steps.end = position + 1;
    }
    extents
}

fn label(block: Block) -> Label {
    Label(block.as_u32())
}

/// Where System V passes values of these types.
fn passed(types: impl Iterator<Item = ir::Type>, words: &[u8]) -> impl Iterator<Item = Place> {
    let (mut words, mut floats) = (words.iter(), 0..);
    types.map_while(move |ty| match ty {
        types::F64 => floats.next().map(Xmm),
        _ => words.next().copied().map(Gpr),
    })
}

impl Emitter<'_> {
    /// Where the value is; `None` if nothing uses it.
    pub fn place_if_used(&self, value: Value) -> Option<Place> {
        match operand(&self.function.dfg, value) {
            Operand::Constant(constant) => Some(Constant(constant)),
            Operand::SlotAddress(slot) => Some(Place::FrameAddress(self.allocation.slots[slot])),
            Operand::Computed(value) => self.allocation.places[value],
        }
    }

    pub fn place(&self, value: Value) -> Place {
        self.place_if_used(value).expect("what is used has a place")
    }

    /// Each value with where System V passes it.
    fn passing(&self, values: &[Value], words: &[u8]) -> Moves {
        let types = values.iter().map(|&value| self.function.dfg.value_type(value));
        let with_place = |(outer, &value)| Some((outer, self.place_if_used(value)?));
        passed(types, words).zip(values).filter_map(with_place).collect()
    }

    fn receive(&mut self, values: &[Value], words: &[u8]) {
        let moves = self.passing(values, words).into_iter().map(|(from, to)| (to, from));
        self.asm.mov_all(moves.collect());
    }

    fn pushed(&self) -> Vec<u8> {
        let number =
            |register| if let Gpr(number) = REGISTERS[register] { Some(number) } else { None };
        self.allocation.used.within(CALLEE_SAVED).iter().filter_map(number).collect()
    }

    fn prologue(&mut self, entry: Block) {
        self.asm.bind(self.start);
        for register in self.pushed() {
            x64!(self.asm, pushq_o(register));
        }
        if cfg!(windows) {
            self.probe_stack();
        }
        x64!(self.asm, subq_mi_sxl(RSP, self.frame_bytes));
        self.receive(self.function.dfg.block_params(entry), &WORD_ARGUMENTS);
    }

    /// Windows grows a stack only if its pages are touched in order. This reaches as far as a
    /// deopt's call does.
    fn probe_stack(&mut self) {
        let reach = self.frame_bytes + ((SAVED_WORDS + 1) * WORD_BYTES) as i32;
        for pages in 1..=reach / SMALLEST_PAGE {
            self.asm.mov(Gpr(RAX), Stack(-pages * SMALLEST_PAGE));
        }
    }

    fn epilogue(&mut self, more_bytes: i32) {
        x64!(self.asm, addq_mi_sxl(RSP, self.frame_bytes + more_bytes));
        for register in self.pushed().into_iter().rev() {
            x64!(self.asm, popq_o(register));
        }
        self.asm.ret();
    }

    fn block(&mut self, extent: &Extent, intervals: &Intervals, next: Option<Block>) {
        let dfg = &self.function.dfg;
        let (mut deopts, mut calls) = (self.first_deopt + extent.deopts.., extent.calls..);
        let mut next_deopt = || Label(deopts.next().expect("the range has no end"));
        self.asm.bind(label(extent.block));
        for &step in &intervals.steps[extent.steps.clone()] {
            let Step::Inst(inst) = step else { continue };
            let (args, location) = (dfg.inst_args(inst), self.function.srcloc(inst));
            if !location.is_default() {
                self.starts.push((self.asm.code.len() as u32, location.bits()));
            }
            match dfg.insts[inst].opcode() {
                Opcode::Trap => self.asm.jump(next_deopt()),
                opcode @ (Opcode::Trapz | Opcode::Trapnz) => {
                    let flag = self.test(args[0]);
                    let flag = if opcode == Opcode::Trapz { flag.negated() } else { flag };
                    self.asm.jump_if(flag, next_deopt());
                }
                Opcode::Jump | Opcode::Brif => self.branch(inst, next),
                Opcode::Return => {
                    self.asm.mov_all(self.passing(args, &WORD_RESULTS));
                    self.epilogue(0);
                }
                Opcode::Call | Opcode::CallIndirect => {
                    self.call(inst, calls.next().expect("the range has no end"));
                }
                _ => self.compute(inst),
            }
        }
    }

    /// Sets the flags, and gives the one that says that `value` is not zero.
    pub fn test(&mut self, value: Value) -> Flag {
        match condition(&self.function.dfg, value) {
            Condition::Ints(code, [left, right]) => {
                self.compare_ints(code, self.place(left), self.place(right))
            }
            Condition::Floats(code, sides) => self.compare_floats(code, sides),
            Condition::Overflow => Flag::Overflow,
            Condition::NonZero(value) => {
                self.compare_ints(ir::condcodes::IntCC::NotEqual, self.place(value), Constant(0))
            }
        }
    }

    /// Where a block leads that does nothing but jump forward.
    fn forward(&self, block: Block) -> Option<Block> {
        let (dfg, first) = (&self.function.dfg, self.function.layout.first_inst(block)?);
        let ir::InstructionData::Jump { destination, .. } = dfg.insts[first] else { return None };
        let is_plain = dfg.num_block_params(block) == 0 && destination.len(&dfg.value_lists) == 0;
        // Every loop polls or tests something, so no cycle consists of such blocks alone.
        is_plain.then(|| destination.block(&dfg.value_lists))
    }

    fn edge(&self, edge: BlockCall) -> (Moves, Block) {
        let dfg = &self.function.dfg;
        let mut target = edge.block(&dfg.value_lists);
        let args = edge.args(&dfg.value_lists).filter_map(|arg| arg.as_value());
        let to_move = |(&param, arg)| Some((self.place_if_used(param)?, self.place(arg)));
        let moves = dfg.block_params(target).iter().zip(args).filter_map(to_move);
        let moves = moves.filter(|(to, from)| to != from).collect();
        while let Some(further) = self.forward(target) {
            target = further;
        }
        (moves, target)
    }

    fn take_edge(&mut self, moves: Moves, target: Block, next: Option<Block>) {
        self.asm.mov_all(moves);
        if next != Some(target) {
            self.asm.jump(label(target));
        }
    }

    fn branch(&mut self, inst: Inst, next: Option<Block>) {
        let dfg = &self.function.dfg;
        let edges = dfg.insts[inst].branch_destination(&dfg.jump_tables, &dfg.exception_tables);
        let mut last = self.edge(edges[0]);
        if let Some(&otherwise) = edges.get(1) {
            let (mut flag, mut first) =
                (self.test(dfg.inst_args(inst)[0]).negated(), self.edge(otherwise));
            if next == Some(first.1) || self.function.layout.is_cold(last.1) && next != Some(last.1)
            {
                (flag, first, last) = (flag.negated(), last, first);
            }
            let (moves, target) = first;
            let mut jump_to = label(target);
            if !moves.is_empty() {
                jump_to = self.asm.new_label();
                self.detours.push((jump_to, moves, target));
            }
            self.asm.jump_if(flag, jump_to);
        }
        self.take_edge(last.0, last.1, next);
    }

    fn call(&mut self, inst: Inst, index: usize) {
        let (dfg, allocation) = (&self.function.dfg, self.allocation);
        let saved = allocation.saved_by_call[index].iter();
        let saves: Moves =
            saved.filter_map(|n| Some((allocation.save_places[n]?, REGISTERS[n]))).collect();
        saves.iter().for_each(|&(slot, register)| self.asm.mov(slot, register));
        let mut moves = self.passing(dfg.inst_variable_args(inst), &WORD_ARGUMENTS);
        match dfg.inst_fixed_args(inst).first().map(|&callee| self.place(callee)) {
            None => {
                self.asm.mov_all(moves);
                self.asm.call(self.start);
            }
            Some(callee) => {
                // Only a call with a constant callee passes floats, whose constants need `rax`.
                let is_constant = matches!(callee, Constant(_));
                moves.extend((!is_constant).then_some((Gpr(RAX), callee)));
                self.asm.mov_all(moves);
                self.call_address(if is_constant { callee } else { Gpr(RAX) });
            }
        }
        saves.iter().for_each(|&(slot, register)| self.asm.mov(register, slot));
        self.receive(dfg.inst_results(inst), &WORD_RESULTS);
    }

    fn call_address(&mut self, callee: Place) {
        self.asm.mov(Gpr(RAX), callee);
        x64!(self.asm, callq_m(RAX));
    }

    fn deopts(&mut self, traps: &Traps) {
        let (shared, (handler, [first, second])) = (self.asm.new_label(), traps.handler);
        for number in 0..traps.layouts.len() as u32 {
            self.asm.bind(Label(self.first_deopt + number));
            self.asm.mov(Gpr(RCX), Constant(number.into()));
            self.asm.jump(shared);
        }
        self.asm.bind(shared);
        let saved_bytes = (SAVED_WORDS * WORD_BYTES) as i32;
        x64!(self.asm, subq_mi_sxl(RSP, saved_bytes));
        for register in self.allocation.used.iter() {
            self.asm.mov(Stack((register * WORD_BYTES) as i32), REGISTERS[register]);
        }
        self.asm.mov(Gpr(RDI), Gpr(RSP));
        self.asm.mov(Gpr(RSI), Constant(first as i64));
        self.asm.mov(Gpr(RDX), Constant(second as i64));
        self.call_address(Constant(handler as i64));
        self.asm.mov(Gpr(RAX), Constant(naux_vm::value::Tag::Unset as i64));
        self.epilogue(saved_bytes);
    }

    fn word(&self, value: Value) -> Word {
        match self.place(value) {
            Constant(constant) => Word::Constant(constant as u64),
            Stack(offset) => Word::Stack(SAVED_WORDS + offset as usize / WORD_BYTES),
            place => {
                let register = REGISTERS.iter().position(|&register| register == place);
                Word::Stack(register.expect("no value of a program is an address in the frame"))
            }
        }
    }
}
