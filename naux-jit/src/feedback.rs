//! What the vm's instructions were seen to do while they were watched.

use std::rc::{Rc, Weak};

use naux_ir::number::{Arithmetic, Number};
use naux_vm::bytecode::{Callee, Function, Op};
use naux_vm::value::{Key, List, Tag, TagSet};
use naux_vm::{Value, View, ops, variable_cell};
use smallvec::SmallVec;

/// The most shapes or callees that a site tells apart.
const MOST_TARGETS: usize = 4;

bitflags::bitflags! {
    /// Things that happened at a site at least once.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Events: u16 {
        const REACHED = 1;
        const BOTH_INTS = 1 << 1;
        /// Two integers gave a float.
        const OVERFLOW = 1 << 2;
        /// An operand was a float that is not whole.
        const FRACTION = 1 << 3;
        /// An index was out of range, or a key was not there.
        const MISSING = 1 << 4;
        const NON_ASCII = 1 << 5;
        /// A table, too many shapes or callees, or a callee that is not a closure.
        const OTHER_TARGET = 1 << 6;
        const STEP_ONE = 1 << 7;
        const STEP_UP = 1 << 8;
        const STEP_DOWN = 1 << 9;
        /// An operand was so large that what it was made of may not have been exact as floats.
        const LARGE = 1 << 10;
    }
}

/// The part of a site's record that only ever widens.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Feedback {
    pub events: Events,
    /// The tags of the first operands.
    pub operands: [TagSet; 3],
    pub result: TagSet,
    /// The tags of what a store overwrote.
    pub replaced: TagSet,
    pub list_kinds: TagSet,
    /// The addresses of shapes, or of functions.
    pub targets: SmallVec<[usize; MOST_TARGETS]>,
}

impl Feedback {
    pub fn had(&self, event: Events) -> bool {
        self.events.intersects(event)
    }

    fn note(&mut self, event: Events, happened: bool) {
        self.events |= if happened { event } else { Events::empty() };
    }

    /// Notes a target, and tells whether it is a new one.
    fn target(&mut self, address: usize) -> bool {
        let is_new = !self.targets.contains(&address);
        let fits = address != 0 && self.targets.len() < MOST_TARGETS;
        self.note(Events::OTHER_TARGET, is_new && !fits);
        self.targets.extend((is_new && fits).then_some(address));
        is_new && fits
    }

    fn read(&mut self, collection: &Value, index: &Value) {
        let is_beyond = ops::position(index).is_ok_and(|index| index >= ops::len(collection));
        match collection.view() {
            View::List(list) if !is_beyond => self.list_kinds |= list.kind(),
            View::Text(text) => self.note(Events::NON_ASCII, text.char_count() != text.len()),
            View::Map(_) => {
                return self
                    .note(Events::MISSING, !ops::contains(index, collection).unwrap_or(true));
            }
            _ => {}
        }
        self.note(Events::MISSING, is_beyond);
    }

    /// Notes the kind that `list` has once it holds `item`.
    fn write(&mut self, list: &List, item: &Value) {
        let kind = List::kind_for(item.tag());
        self.list_kinds |= if list.is_empty() || list.kind() == kind { kind } else { List::MIXED };
    }

    fn field(&mut self, map: &Value, key: &Key) -> Option<Tag> {
        let map = map.as_map()?;
        self.target(map.shape_address());
        self.note(Events::MISSING, !map.contains(key));
        map.get(key).map(|old| old.tag())
    }
}

/// The record of one instruction.
#[derive(Default)]
pub(crate) struct Site {
    pub feedback: Feedback,
    /// At the start of an entry point, the tags of each register.
    pub registers: Vec<TagSet>,
    /// The functions among the targets. Their addresses stay unique while they are held here.
    callees: Vec<Weak<Function>>,
    /// Goes up whenever the record widens.
    pub version: u32,
    /// A speculation made from this record failed without widening it, so none is to be made.
    pub no_speculation: bool,
    /// A guard of this site failed ahead of its loop, so it is to stay in place.
    pub no_hoisting: bool,
    /// Lists of integers keep coming here, and not only before they took their first float.
    pub sees_all_kinds: bool,
    /// The loop that starts here has had too many iterations to go without a poll.
    pub is_long: bool,
    pub branch: BranchHistory,
}

/// How a branch went.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BranchHistory {
    pub runs: u32,
    pub fell_through: u32,
}

impl Site {
    pub fn callees(&self) -> impl Iterator<Item = Rc<Function>> {
        self.callees.iter().filter_map(Weak::upgrade)
    }

    /// Whether its lists seem to have started as `fill(n, 0)`, and to have taken floats since.
    pub fn has_zero_start(&self) -> bool {
        self.feedback.list_kinds == TagSet::of(Tag::Int).with(List::MIXED)
            && (self.feedback.result | self.feedback.operands[2]).has(Tag::Float)
            && !self.sees_all_kinds
    }

    /// Records the instruction at `pc` as it is about to run.
    pub fn before(&mut self, function: &Function, pc: usize, registers: &[Value]) {
        for (tags, value) in self.registers.iter_mut().zip(registers) {
            self.version += u32::from(!tags.has(value.tag()));
            *tags |= value.tag();
        }
        let known = self.feedback.clone();
        self.observe(function, &function.ops[pc], registers);
        self.version += u32::from(self.feedback != known);
        self.branch.runs = self.branch.runs.saturating_add(1);
    }

    /// Records the result of the instruction at `pc`, which goes on to the next.
    pub fn after(&mut self, function: &Function, pc: usize, registers: &[Value]) {
        self.branch.fell_through = self.branch.fell_through.saturating_add(1);
        if let Some(dst) = function.ops[pc].destination() {
            let (result, known) =
                (&registers[usize::from(dst)], (self.feedback.result, self.feedback.events));
            self.feedback.result |= result.tag();
            if matches!(function.ops[pc], Op::CallBuiltin { builtin, .. } if builtin.name == "chr")
            {
                self.feedback
                    .note(Events::NON_ASCII, result.as_str().is_some_and(|text| !text.is_ascii()));
            }
            self.version += u32::from((self.feedback.result, self.feedback.events) != known);
        }
    }

    fn observe(&mut self, function: &Function, op: &Op, registers: &[Value]) {
        let seen = &mut self.feedback;
        let operands = op.operands(&function.pool);
        let values: SmallVec<[&Value; 3]> =
            operands.iter().take(3).map(|&operand| function.read(operand, registers)).collect();
        seen.events |= Events::REACHED;
        for (tags, value) in seen.operands.iter_mut().zip(&values) {
            *tags |= value.tag();
        }
        // The third operand of a store is the item, which may be any number.
        let numbers = values.iter().take(2).filter_map(|value| value.as_number());
        for number in numbers {
            seen.note(Events::FRACTION, number.whole().is_none());
            seen.note(Events::LARGE, matches!(number, Number::Float(float) if float.abs() > 1e12));
        }
        let key = |index: u32| &function.pool.keys[index as usize];
        let replaced = match *op {
            Op::Arithmetic { op, .. } => {
                if let (Some(left), Some(right)) = (values[0].as_int(), values[1].as_int()) {
                    let is_exact =
                        op == Arithmetic::Div || right == 0 || op.on_ints(left, right).is_some();
                    seen.events |= Events::BOTH_INTS;
                    seen.note(Events::OVERFLOW, !is_exact);
                }
                None
            }
            Op::Store { variable, .. } => Some(variable_cell(function, variable, registers).tag()),
            Op::RangeNext { .. } => {
                seen.events |= match values[2].as_int() {
                    Some(1) => Events::STEP_ONE,
                    Some(2..) => Events::STEP_UP,
                    _ => Events::STEP_DOWN,
                };
                None
            }
            Op::EachNext { .. } => {
                seen.read(values[0], values[2]);
                None
            }
            Op::GetIndex { .. } => {
                seen.read(values[0], values[1]);
                None
            }
            Op::SetIndex { .. } => {
                match values[0].as_list() {
                    Some(list) => seen.write(list, values[2]),
                    None => seen.read(values[0], values[1]),
                }
                let is_new = values[0].as_map().is_some()
                    && !ops::contains(values[1], values[0]).unwrap_or(false);
                ops::get_index(values[0], values[1]).ok().filter(|_| !is_new).map(|old| old.tag())
            }
            Op::Push { .. } | Op::Append { .. } => {
                values[0].as_list().inspect(|list| seen.write(list, values[1]));
                None
            }
            Op::GetField { key: index, .. } | Op::SetField { key: index, .. } => {
                seen.field(values[0], key(index))
            }
            Op::Call { callee: Callee::Value, .. } => {
                let callee = values[0].as_closure().map(|closure| closure.function());
                if seen.target(callee.map_or(0, |callee| std::ptr::from_ref(callee) as usize)) {
                    self.callees.extend(callee.map(|callee| Rc::downgrade(&callee.share())));
                }
                None
            }
            Op::CallBuiltin { .. } | Op::Len { .. } => {
                let text = values.first().and_then(|value| value.as_str());
                seen.note(
                    Events::NON_ASCII,
                    text.is_some_and(|text| text.len() < 8 && !text.is_ascii()),
                );
                None
            }
            _ => None,
        };
        replaced.into_iter().for_each(|tag| seen.replaced |= tag);
    }
}
