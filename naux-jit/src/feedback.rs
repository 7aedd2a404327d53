//! Type feedback: what the probes have seen the vm's instructions do.

use std::rc::{Rc, Weak};

use naux_ir::number::{Arithmetic, Number};
use naux_vm::bytecode::{Callee, Function, Op, Test};
use naux_vm::runtime::Selector;
use naux_vm::runtime::builtins::Intrinsic;
use naux_vm::value::{Key, List, Shape, Tag, TagSet, TypeId};
use naux_vm::vm::variable_tag;
use naux_vm::{Value, View, ops};
use smallvec::SmallVec;

/// The most callees that a site tells apart.
const MOST_CALLEES: usize = 4;
/// The same for methods, of which a site meets more, and smaller ones.
const MOST_METHODS: usize = 8;
/// A site whose feedback has just widened is sampled at least this often again.
const SAMPLES_AFTER_CHANGE: u8 = 12;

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
        /// A second shape, or too many callees.
        const MEGAMORPHIC = 1 << 6;
        const STEP_ONE = 1 << 7;
        const STEP_UP = 1 << 8;
        const STEP_DOWN = 1 << 9;
        /// An operand was so large that what it was made of may not have been exact as floats.
        const LARGE = 1 << 10;
        /// A map had no shape.
        const TABLE = 1 << 11;
        /// A field was at another position than the first time.
        const MOVED = 1 << 12;
        /// A callee had optional parameters, or one for the rest.
        const VARIADIC = 1 << 13;
        /// A map had a second type.
        const MANY_TYPES = 1 << 14;
        /// The type of a map had no such method.
        const NO_METHOD = 1 << 15;
    }
}

/// The part of a site's record that only ever widens.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Feedback {
    pub events: Events,
    /// The tags of the first operands.
    pub operands: [TagSet; 3],
    pub result: TagSet,
    /// The tags of what a store overwrote.
    pub replaced: TagSet,
    pub list_kinds: TagSet,
    /// The id of the first shape.
    pub shape: Option<u32>,
    /// Where the field was first found in a record.
    position: Option<u8>,
    /// The type of the first map.
    pub type_id: Option<TypeId>,
    callee_count: u8,
}

impl Feedback {
    pub fn had(&self, event: Events) -> bool {
        self.events.intersects(event)
    }

    fn note(&mut self, event: Events, happened: bool) {
        self.events |= if happened { event } else { Events::empty() };
    }

    fn read(&mut self, collection: &Value, index: &Value) {
        let is_beyond = ops::position(index).is_ok_and(|index| index >= ops::len(collection));
        match collection.view() {
            View::List(list) if !is_beyond => self.list_kinds |= list.kind(),
            View::Text(text) => self.note(Events::NON_ASCII, text.char_count() != text.len()),
            View::Map(map) => {
                self.note(Events::TABLE, map.shape().is_none());
                let is_found = ops::contains(index, collection).unwrap_or(true);
                return self.note(Events::MISSING, !is_found);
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

    fn receiver(&mut self, receiver: &Value, selector: &Selector) {
        if !matches!(receiver.tag(), Tag::Map | Tag::Object) {
            return;
        }
        let first = *self.type_id.get_or_insert(receiver.type_with_methods());
        self.note(Events::MANY_TYPES, first != receiver.type_with_methods());
        let Some(map) = receiver.as_map() else { return };
        if selector.method_of(map).map_or(true, |method| method.tag() == Tag::Null) {
            self.events |= Events::NO_METHOD;
            if let Some(key) = &selector.key {
                let entry = self.field(receiver, key);
                self.replaced |= entry.unwrap_or(Tag::Null);
            }
        }
    }

    fn field(&mut self, map: &Value, key: &Key) -> Option<Tag> {
        let map = map.as_map()?;
        let (shape, old) = (map.shape().map(Shape::id), map.get(key));
        let position = map.shape().and_then(|shape| shape.find(key)).map(|found| found as u8);
        (self.shape, self.position) = (self.shape.or(shape), self.position.or(position));
        self.note(Events::MOVED, position != self.position);
        self.note(Events::TABLE, shape.is_none());
        self.note(Events::MEGAMORPHIC, shape != self.shape);
        self.note(Events::MISSING, old.is_none());
        old.map(|old| old.tag())
    }
}

/// The record of one instruction.
#[derive(Default)]
pub(crate) struct Site {
    pub feedback: Feedback,
    /// At the start of an entry point, the tags of each register.
    pub registers: Box<[TagSet]>,
    /// Their addresses stay unique while they are held here.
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
    /// How many more runs its probe stays for.
    pub samples_left: u8,
}

/// How a branch went.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BranchHistory {
    pub runs: u32,
    pub fell_through: u32,
}

impl BranchHistory {
    /// The share of the runs that went on to the next instruction, if there were any.
    pub fn fall_through_share(self) -> Option<f32> {
        (self.runs > 0).then(|| self.fell_through as f32 / self.runs as f32)
    }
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
        let (version, known) = (self.version, self.feedback);
        for (tags, value) in self.registers.iter_mut().zip(registers) {
            self.version += u32::from(!tags.has(value.tag()));
            *tags |= value.tag();
        }
        self.observe(function, &function.ops[pc], registers);
        self.version += u32::from(self.feedback != known);
        self.samples_left = self.samples_left.saturating_sub(1);
        if self.version != version && known.had(Events::REACHED) {
            self.samples_left = self.samples_left.max(SAMPLES_AFTER_CHANGE);
        }
        self.branch.runs = self.branch.runs.saturating_add(1);
    }

    /// Records the result of the instruction at `pc`, which goes on to the next.
    pub fn after(&mut self, function: &Function, pc: usize, registers: &[Value]) {
        self.branch.fell_through = self.branch.fell_through.saturating_add(1);
        if let Some(dst) = function.ops[pc].destination() {
            let (result, known) =
                (&registers[usize::from(dst)], (self.feedback.result, self.feedback.events));
            self.feedback.result |= result.tag();
            if matches!(function.ops[pc], Op::CallBuiltin { builtin, .. } if builtin.intrinsic == Some(Intrinsic::Chr))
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
            Op::Store { variable, .. } => Some(variable_tag(function, variable, registers)),
            Op::RangeNext { .. } => {
                seen.events |= match values[2].as_int() {
                    Some(1) => Events::STEP_ONE,
                    Some(2..) => Events::STEP_UP,
                    _ => Events::STEP_DOWN,
                };
                None
            }
            Op::EachStart { .. } | Op::EachNext { .. } if values[0].as_map().is_some() => {
                let id = values[0].as_map().and_then(|map| map.shape()).map(Shape::id);
                let walked = values.get(1).map_or(id.map(i64::from), |second| second.as_int());
                // A record that changes during the walk is walked by its keys, as a table is.
                seen.note(Events::TABLE, id.is_none() || walked != id.map(i64::from));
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
                // Reading from an object would call the host.
                let has_old = !is_new && values[0].tag() != Tag::Object;
                has_old
                    .then(|| ops::get_index(values[0], values[1]).ok())
                    .flatten()
                    .map(|old| old.tag())
            }
            Op::Test { test: Test::In(..), .. } | Op::Branch { test: Test::In(..), .. } => {
                seen.note(
                    Events::TABLE,
                    values[1].as_map().is_some_and(|map| map.shape().is_none()),
                );
                None
            }
            Op::Push { .. } | Op::Append { .. } => {
                values[0].as_list().inspect(|list| seen.write(list, values[1]));
                None
            }
            Op::GetField { key: index, .. } | Op::SetField { key: index, .. } => {
                seen.field(values[0], key(index))
            }
            Op::Call { callee: Callee::Value, .. } => {
                let is_new = |callee: &&Function| {
                    self.callees.iter().all(|known| !std::ptr::eq(known.as_ptr(), *callee))
                };
                let callee = values[0].as_closure().map(|closure| closure.function());
                seen.note(Events::VARIADIC, callee.is_some_and(|callee| callee.variadic.is_some()));
                let is_typed = |value: &&Value| {
                    value.as_map().is_some_and(|map| map.type_id() != TypeId::NONE)
                };
                let most =
                    if values.get(1).is_some_and(is_typed) { MOST_METHODS } else { MOST_CALLEES };
                match callee.filter(is_new) {
                    Some(callee) if self.callees.len() < most => {
                        self.callees.push(Rc::downgrade(&callee.share()));
                        seen.callee_count += 1;
                    }
                    other => seen.note(Events::MEGAMORPHIC, other.is_some()),
                }
                None
            }
            Op::FindMethod { selector, .. } => {
                seen.receiver(values[0], &function.pool.selectors[selector as usize]);
                None
            }
            Op::CallBuiltin { .. } | Op::Len { .. } => {
                let map = values.first().and_then(|value| value.as_map());
                seen.note(Events::TABLE, map.is_some_and(|map| map.shape().is_none()));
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
