//! Live intervals: for each value, the stretch of the layout from its definition to its last use.

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{Block, Function, Inst, Opcode, Value};

use super::Traps;
use super::patterns::{Condition, Operand, address, condition, operand};

/// How often code is taken to run: so many times as often in a loop, and in a cold block.
const LOOP_FREQUENCY: f32 = 6.0;
const COLD_FREQUENCY: f32 = 0.1;
const DEEPEST_COUNTED_LOOP: i32 = 6;

/// What has a position in the layout.
#[derive(Clone, Copy)]
pub(super) enum Step {
    /// It defines the block's parameters.
    Start(Block),
    Inst(Inst),
    /// An instruction whose result nothing needs by itself.
    Dead,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Interval {
    pub start: u32,
    /// Zero if the value is not used.
    pub end: u32,
    /// How often the value is defined and used. Deopts can read it anywhere, so they add nothing.
    pub weight: f32,
    /// A value whose register would save a move.
    pub hint: Option<Value>,
}

pub(super) struct Intervals {
    pub steps: Vec<Step>,
    pub of: SecondaryMap<Value, Interval>,
    /// The values that are used, by their start.
    pub used: Vec<Value>,
    /// The position of each call, and how often it and those before it run.
    pub calls: Vec<(u32, f32)>,
}

impl Intervals {
    pub fn of(function: &Function, traps: &Traps) -> Self {
        let (steps, loops) = lay_out(function);
        let frequencies = frequencies(function, &steps, &loops);
        let mut of = SecondaryMap::new();
        of.resize(function.dfg.num_values());
        let mut walk = Walk {
            function,
            traps,
            intervals: Self { steps, of, used: Vec::new(), calls: Vec::new() },
            traps_left: traps.layouts.len(),
            is_layout_seen: vec![false; traps.values.len()],
            position: 0,
            frequency: 0.0,
        };
        for (position, &frequency) in frequencies.iter().enumerate().rev() {
            (walk.position, walk.frequency) = (position as u32, frequency);
            walk.step();
        }
        let mut intervals = walk.intervals;
        intervals.used.reverse();
        intervals.calls.reverse();
        for index in 1..intervals.calls.len() {
            intervals.calls[index].1 += intervals.calls[index - 1].1;
        }
        intervals.extend_over(loops);
        intervals
    }

    /// What is live at a loop's header is live until its last jump back.
    fn extend_over(&mut self, mut loops: Vec<(u32, u32)>) {
        loops.sort_unstable();
        for &value in &self.used {
            let interval = &mut self.of[value];
            let first = loops.partition_point(|&(header, _)| header <= interval.start);
            for &(header, jump) in &loops[first..] {
                if header > interval.end {
                    break;
                }
                interval.end = interval.end.max(jump + 1);
            }
        }
    }

    /// The indices of the calls that the value must outlast.
    pub fn calls_within(&self, interval: Interval) -> std::ops::Range<usize> {
        let first = self.calls.partition_point(|&(position, _)| position <= interval.start);
        first..first + self.calls[first..].partition_point(|&(position, _)| position < interval.end)
    }
}

/// The steps, and the positions of the header and the jump of each edge back.
fn lay_out(function: &Function) -> (Vec<Step>, Vec<(u32, u32)>) {
    let (mut steps, mut loops) = (Vec::with_capacity(function.dfg.num_insts() * 5 / 4), Vec::new());
    let mut starts = SecondaryMap::<Block, Option<u32>>::new();
    for block in function.layout.blocks() {
        starts[block] = Some(steps.len() as u32);
        steps.push(Step::Start(block));
        steps.extend(function.layout.block_insts(block).map(Step::Inst));
        let headers = function.block_successors(block).filter_map(|target| starts[target]);
        loops.extend(headers.map(|header| (header, steps.len() as u32 - 1)));
    }
    (steps, loops)
}

fn frequencies(function: &Function, steps: &[Step], loops: &[(u32, u32)]) -> Vec<f32> {
    let mut last_jumps = vec![0; steps.len()];
    loops.iter().for_each(|&(header, jump)| last_jumps[header as usize] = jump);
    let (mut open, mut frequency) = (Vec::new(), 1.0);
    let of_step = |(position, step): (usize, &Step)| {
        if let Step::Start(block) = *step {
            open.retain(|&jump| jump as usize > position);
            open.extend(Some(last_jumps[position]).filter(|&jump| jump > 0));
            frequency = LOOP_FREQUENCY.powi((open.len() as i32).min(DEEPEST_COUNTED_LOOP));
            frequency *= if function.layout.is_cold(block) { COLD_FREQUENCY } else { 1.0 };
        }
        frequency
    };
    steps.iter().enumerate().map(of_step).collect()
}

/// Goes backward, so that it knows each instruction's uses when it gets there.
struct Walk<'a> {
    function: &'a Function,
    traps: &'a Traps,
    intervals: Intervals,
    traps_left: usize,
    is_layout_seen: Vec<bool>,
    position: u32,
    frequency: f32,
}

impl Walk<'_> {
    fn step(&mut self) {
        let dfg = &self.function.dfg;
        match self.intervals.steps[self.position as usize] {
            Step::Start(block) => self.define(dfg.block_params(block)),
            Step::Inst(inst) => self.instruction(inst),
            Step::Dead => {}
        }
    }

    fn define(&mut self, values: &[Value]) {
        for &value in values {
            let interval = &mut self.intervals.of[value];
            if interval.end > 0 {
                interval.start = self.position;
                interval.weight += self.frequency;
                self.intervals.used.push(value);
            }
        }
    }

    fn touch(&mut self, value: Value, weight: f32) -> Option<Value> {
        let Operand::Computed(value) = operand(&self.function.dfg, value) else { return None };
        let interval = &mut self.intervals.of[value];
        interval.end = interval.end.max(self.position);
        interval.weight += weight;
        Some(value)
    }

    fn read(&mut self, values: &[Value]) {
        for &value in values {
            self.touch(value, self.frequency);
        }
    }

    fn test(&mut self, value: Value) {
        match condition(&self.function.dfg, value) {
            Condition::Ints(_, sides) | Condition::Floats(_, sides) => self.read(&sides),
            Condition::NonZero(value) => self.read(&[value]),
            Condition::Overflow => {}
        }
    }

    fn access(&mut self, pointer: Value) {
        let address = address(&self.function.dfg, pointer);
        self.read(&[address.base]);
        self.read(address.index.map(|(index, _)| index).as_slice());
    }

    fn instruction(&mut self, inst: Inst) {
        use Opcode::*;
        let dfg = &self.function.dfg;
        let (opcode, args, results) =
            (dfg.insts[inst].opcode(), dfg.inst_args(inst), dfg.inst_results(inst));
        let is_pure = results.len() == 1 && !opcode.is_call();
        if is_pure && self.intervals.of[results[0]].end == 0 {
            self.intervals.steps[self.position as usize] = Step::Dead;
            return;
        }
        self.define(results);
        match opcode {
            Trap | Trapz | Trapnz => {
                args.iter().for_each(|&condition| self.test(condition));
                self.deopt();
            }
            Brif | Jump => {
                args.iter().for_each(|&condition| self.test(condition));
                self.edges(inst);
            }
            Select => {
                self.test(args[0]);
                self.read(&args[1..]);
            }
            Call | CallIndirect => {
                self.intervals.calls.push((self.position, self.frequency));
                self.read(args);
            }
            _ if opcode.can_load() => self.access(args[0]),
            _ if opcode.can_store() => {
                self.read(&args[..1]);
                self.access(args[1]);
            }
            _ => {
                self.read(args);
                if let (Some(&result), Some(&first)) = (results.first(), args.first()) {
                    let hint = &mut self.intervals.of[result].hint;
                    *hint = hint.or(Some(dfg.resolve_aliases(first)));
                }
            }
        }
    }

    fn deopt(&mut self) {
        self.traps_left -= 1;
        let layout = self.traps.layouts[self.traps_left];
        if !std::mem::replace(&mut self.is_layout_seen[layout], true) {
            for &value in &self.traps.values[layout] {
                self.touch(value, 0.0);
            }
        }
    }

    fn edges(&mut self, inst: Inst) {
        let dfg = &self.function.dfg;
        for edge in dfg.insts[inst].branch_destination(&dfg.jump_tables, &dfg.exception_tables) {
            let params = dfg.block_params(edge.block(&dfg.value_lists));
            let args = edge.args(&dfg.value_lists).filter_map(|arg| arg.as_value());
            for (&param, arg) in params.iter().zip(args) {
                if let Some(arg) = self.touch(arg, self.frequency) {
                    self.intervals.of[arg].hint = Some(param);
                    self.intervals.of[param].hint = Some(arg);
                }
            }
        }
    }
}
