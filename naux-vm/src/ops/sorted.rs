//! Sets and priority queues: members in ascending order, in short runs.
//!
//! A queue never changes, yet its next version takes its members over. The old one keeps a link to
//! that, from which it can be worked out should it be used again. Listing members needs no
//! comparison, which keeps the order of nested collections free of recursion.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::collections::VecDeque;

use super::order::total_order;
use crate::value::{Object, Trace};
use crate::{Heap, Result, Value};

/// A run is halved at this length.
const LONGEST_RUN: usize = 96;
const MOST_CACHED_RUNS: usize = 512;
/// An old version keeps those that it links to alive. After this many links for each member, the
/// members are therefore copied, and a new chain starts.
const LINKS_PER_MEMBER: usize = 2;
/// What the heap is charged for a member, whose run may be part empty.
const MEMBER_BYTES: usize = size_of::<Member>() * 3 / 2;

/// What a [`Sorted`] is to a program.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum SortedKind {
    /// It changes in place, and has no two equal members.
    Set,
    /// It never changes.
    PriorityQueue,
}

#[derive(Clone)]
struct Member {
    value: Value,
    /// How many members had been added before it.
    serial: u64,
}

/// Whether a value is a list, and the number that it is or starts with; NaN if there is none.
#[derive(Clone, Copy)]
struct Priority(bool, f64);

impl Priority {
    fn of(value: &Value) -> Self {
        let first = value.as_list().and_then(|list| list.get(0));
        let number = first.as_ref().unwrap_or(value).as_number();
        Self(first.is_some(), number.map_or(f64::NAN, |number| number.to_float()))
    }

    /// Whether it is below `other`, unless only the whole values can tell.
    fn is_below(self, other: Self) -> Option<bool> {
        (self.0 == other.0 && (self.1 - other.1).abs() > 0.0).then_some(self.1 < other.1)
    }
}

#[derive(Clone, Default)]
struct Runs {
    /// None is empty.
    members: VecDeque<VecDeque<Member>>,
    /// That of the first member of each run but the first, packed so that it stays in the cache.
    borders: VecDeque<Priority>,
}

impl Runs {
    fn insert_run(&mut self, index: usize, run: VecDeque<Member>) {
        if let Some(border) = index.checked_sub(1) {
            self.borders.insert(border, Priority::of(&run[0].value));
        }
        self.members.insert(index, run);
    }
}

enum State {
    Own(Runs),
    /// A version that has given its members to `newer`, but for one that it may have `popped`.
    Older {
        newer: Value,
        popped: Option<Member>,
    },
}

/// Members in ascending order.
pub struct Sorted {
    kind: SortedKind,
    state: RefCell<State>,
    len: Cell<usize>,
    added: Cell<u64>,
    /// How many older versions may lead here.
    links: Cell<usize>,
}

impl Sorted {
    /// An empty collection, as a value.
    pub fn empty(heap: &Heap, kind: SortedKind) -> Result<Value> {
        heap.traced_object(Self::new(kind))
    }

    fn new(kind: SortedKind) -> Self {
        let (len, added, links) = Default::default();
        Self { kind, state: State::Own(Runs::default()).into(), len, added, links }
    }

    /// The collection, if `value` is one of that kind.
    pub fn of(value: &Value, kind: SortedKind) -> Option<&Self> {
        value.downcast::<Self>().filter(|sorted| sorted.kind == kind)
    }

    pub(crate) fn kind(&self) -> SortedKind {
        self.kind
    }

    pub(crate) fn len(&self) -> usize {
        self.len.get()
    }

    /// The members as they are now, ascending.
    pub(crate) fn members(&self) -> Result<impl ExactSizeIterator<Item = Value> + use<>> {
        Ok(self.gather()?.into_iter().map(|member| member.value))
    }

    /// Those that later versions have popped came first; what they added is left out.
    fn gather(&self) -> Result<Vec<Member>> {
        let mut all = Vec::new();
        all.try_reserve_exact(self.len())?;
        let mut visit = |version: &Self| {
            let is_own = |member: &&Member| member.serial < self.added.get();
            match &*version.state.borrow() {
                State::Own(runs) => {
                    all.extend(runs.members.iter().flatten().filter(is_own).cloned());
                    Value::NULL
                }
                State::Older { newer, popped } => {
                    all.extend(popped.iter().filter(is_own).cloned());
                    newer.clone()
                }
            }
        };
        let mut next = visit(self);
        while let Some(version) = next.downcast::<Self>() {
            next = visit(version);
        }
        Ok(all)
    }

    /// An equal collection with members of its own.
    fn duplicate(&self, heap: &Heap) -> Result<Value> {
        heap.check_room(self.len() * MEMBER_BYTES)?;
        // Whether an owner is copied differs between engines, so its runs must stay as they are.
        let runs = match &*self.state.borrow() {
            State::Own(runs) => runs.clone(),
            State::Older { .. } => {
                let mut runs = Runs::default();
                for (index, run) in self.gather()?.chunks(LONGEST_RUN / 2).enumerate() {
                    runs.insert_run(index, run.iter().cloned().collect());
                }
                runs
            }
        };
        let (len, added) = (self.len.clone(), self.added.clone());
        heap.traced_object(Self {
            state: State::Own(runs).into(),
            len,
            added,
            ..Self::new(self.kind)
        })
    }

    /// The run and the position in it after all that are not above `item`, and whether one of
    /// those equals it.
    fn place_of(&self, item: &Value) -> Result<(usize, usize, bool)> {
        let State::Own(Runs { members: runs, borders }) = &*self.state.borrow() else {
            unreachable!("only an owner is searched")
        };
        let mut is_there = false;
        let mut is_below = |member: &Member| {
            let order = total_order(item, &member.value)?;
            is_there |= order == Ordering::Equal;
            Ok(order.is_lt())
        };
        let priority = Priority::of(item);
        let run = first_where(borders.len(), |run| {
            priority.is_below(borders[run]).map_or_else(|| is_below(&runs[run + 1][0]), Ok)
        })?;
        let len = runs.get(run).map_or(0, VecDeque::len);
        if runs.len() > MOST_CACHED_RUNS {
            // The search would wait for one cache miss after another; these loads overlap.
            std::hint::black_box(
                runs[run].iter().step_by(2).fold(0, |all, next| all | next.serial),
            );
        }
        let position = first_where(len, |position| is_below(&runs[run][position]))?;
        Ok((run, position, is_there))
    }

    /// Whether a set has a member that equals `item`.
    pub fn contains(&self, item: &Value) -> Result<bool> {
        self.place_of(item).map(|(.., is_there)| is_there)
    }

    /// Adds `item` after its equals, or not at all if a set has one. On failure nothing changes.
    pub fn add(&self, heap: &Heap, item: Value) -> Result<()> {
        match self.place_of(&item)? {
            (.., true) if self.kind == SortedKind::Set => Ok(()),
            (run, position, _) => {
                heap.charge(MEMBER_BYTES).map(|()| self.insert(run, position, item))
            }
        }
    }

    /// Takes the member that equals `item` out of a set, and tells whether there was one.
    pub fn remove(&self, heap: &Heap, item: &Value) -> Result<bool> {
        let (run, after @ 1.., true) = self.place_of(item)? else { return Ok(false) };
        let removed = self.change_runs(|runs| {
            let removed = runs.members[run].remove(after - 1);
            match (runs.members[run].front(), run.checked_sub(1)) {
                (Some(first), Some(border)) => runs.borders[border] = Priority::of(&first.value),
                (Some(_), None) => {}
                (None, border) => {
                    drop((runs.members.remove(run), runs.borders.remove(border.unwrap_or(0))))
                }
            }
            removed
        });
        self.len.set(self.len() - 1);
        heap.refund(MEMBER_BYTES);
        Ok(removed.is_some())
    }

    fn change_runs<T>(&self, change: impl FnOnce(&mut Runs) -> T) -> T {
        let State::Own(runs) = &mut *self.state.borrow_mut() else {
            unreachable!("only an owner changes")
        };
        change(runs)
    }

    fn insert(&self, run: usize, position: usize, value: Value) {
        let serial = self.added.replace(self.added.get() + 1);
        self.len.set(self.len() + 1);
        self.change_runs(|runs| {
            runs.members.extend(runs.members.is_empty().then(VecDeque::new));
            let members = &mut runs.members[run];
            members.insert(position, Member { value, serial });
            if members.len() == LONGEST_RUN {
                let upper = members.split_off(LONGEST_RUN / 2);
                members.shrink_to_fit();
                runs.insert_run(run + 1, upper);
            }
        });
    }

    fn pop_first(&self, heap: &Heap) -> Option<Member> {
        let first = self.change_runs(|runs| {
            let first = runs.members.front_mut()?.pop_front();
            if runs.members.pop_front_if(|run| run.is_empty()).is_some() {
                runs.borders.pop_front();
            }
            first
        })?;
        self.len.set(self.len() - 1);
        heap.refund(MEMBER_BYTES);
        Some(first)
    }

    /// The version of `queue` that also has `item`.
    pub fn queue_with(heap: &Heap, queue: &Value, item: Value) -> Result<Value> {
        let owner = Self::owning_version(heap, queue)?;
        // The item may hold the queue, which must be whole while it is compared.
        let (run, position, _) = known(&owner).place_of(&item)?;
        heap.charge(MEMBER_BYTES)?;
        let next =
            Self::next_version(heap, queue, owner).inspect_err(|_| heap.refund(MEMBER_BYTES))?;
        known(&next).insert(run, position, item);
        Ok(next)
    }

    /// The first member of `queue`, and the version without it.
    pub fn queue_without_first(heap: &Heap, queue: &Value) -> Result<[Value; 2]> {
        let next = Self::next_version(heap, queue, Self::owning_version(heap, queue)?)?;
        let first = known(&next).pop_first(heap);
        if let State::Older { newer, popped } = &mut *known(queue).state.borrow_mut()
            && newer.is_identical(&next)
        {
            popped.clone_from(&first);
        }
        Ok([first.map_or(Value::NULL, |first| first.value), next])
    }

    /// `queue` if it can give its members away, and else a copy.
    fn owning_version(heap: &Heap, queue: &Value) -> Result<Value> {
        let old = known(queue);
        let can_give =
            old.is_owner() && (queue.is_unique() || old.links.get() < LINKS_PER_MEMBER * old.len());
        if can_give { Ok(queue.clone()) } else { old.duplicate(heap) }
    }

    /// A version that nothing else sees, with the members of `owner`.
    fn next_version(heap: &Heap, queue: &Value, owner: Value) -> Result<Value> {
        if !owner.is_identical(queue) {
            return Ok(owner);
        }
        drop(owner);
        if queue.is_unique() {
            return Ok(queue.clone());
        }
        let next = heap.traced_object(Self::new(SortedKind::PriorityQueue))?;
        let (old, new) = (known(queue), known(&next));
        new.state.replace(old.state.replace(State::Older { newer: next.clone(), popped: None }));
        new.len.set(old.len());
        new.added.set(old.added.get());
        new.links.set(old.links.get() + 1);
        Ok(next)
    }

    fn is_owner(&self) -> bool {
        matches!(*self.state.borrow(), State::Own(_))
    }
}

fn known(queue: &Value) -> &Sorted {
    queue.downcast().expect("the caller has checked that it is a queue")
}

/// The first of `0..len` for which `holds` does, if it does for all after it; else `len`.
#[inline]
fn first_where(len: usize, mut holds: impl FnMut(usize) -> Result<bool>) -> Result<usize> {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if holds(middle)? { (low, middle) } else { (middle + 1, high) };
    }
    Ok(low)
}

impl Object for Sorted {
    fn type_name(&self) -> &'static str {
        match self.kind {
            SortedKind::Set => "set",
            SortedKind::PriorityQueue => "pq",
        }
    }

    fn held_bytes(&self) -> usize {
        size_of::<Self>() + if self.is_owner() { self.len() * MEMBER_BYTES } else { 0 }
    }

    fn copy(&self, heap: &Heap) -> Option<Result<Value>> {
        Some(self.duplicate(heap))
    }
}

#[allow(unsafe_code)]
// SAFETY: it owns each member and link once, and no state is borrowed mutably during an allocation.
unsafe impl Trace for Sorted {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        match &*self.state.borrow() {
            State::Own(runs) => {
                runs.members.iter().flatten().for_each(|member| visit(&member.value))
            }
            State::Older { newer, popped } => {
                popped.iter().map(|member| &member.value).chain([newer]).for_each(visit);
            }
        }
    }

    fn clear(&self) {
        // The members' places stay, as they are refunded when the object is freed.
        let taken: Vec<_> = match &mut *self.state.borrow_mut() {
            State::Own(runs) => {
                runs.members.iter_mut().flatten().map(|member| member.value.take()).collect()
            }
            State::Older { newer, popped } => {
                popped.take().map(|member| member.value).into_iter().chain([newer.take()]).collect()
            }
        };
        drop(taken);
    }
}
