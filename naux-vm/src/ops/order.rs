//! The order of values in sorted lists, sets and priority queues, without recursion.

use std::cell::Cell;
use std::cmp::Ordering;

use naux_ir::ErrorKind;
use naux_ir::number::{Comparison, Number};
use rustc_hash::FxHashSet;

use super::equality::UNREMEMBERED_PAIRS;
use super::{Sorted, SortedKind};
use crate::value::{Operation, Tag, TypeId};
use crate::{Fault, Result, Value, View};

/// The order of two numbers, with NaN after all others.
#[inline]
pub fn number_order(left: Number, right: Number) -> Ordering {
    let is_nan = |number: Number| number.to_float().is_nan();
    left.order(right).unwrap_or_else(|| is_nan(left).cmp(&is_nan(right)))
}

/// The order of two texts of any form, by their code points.
#[inline]
pub fn text_order(left: &Value, right: &Value) -> Ordering {
    left.text_order(right)
}

/// The order of a map's keys. Inlined, it would be copied into each part of the sort.
#[inline(never)]
fn key_order(left: &Value, right: &Value) -> Ordering {
    plain(left, right).unwrap_or_else(|| rank(left).cmp(&rank(right)))
}

/// The order of sets and priority queues, which covers all values.
#[inline]
pub(crate) fn total_order(left: &Value, right: &Value) -> Result<Ordering> {
    nested(left, right, |left, right| Ok(plain(left, right).or_else(|| any_types(left, right))))
}

/// The order of `sort`: two numbers, two texts, two lists item by item, or two objects with a `<`.
#[inline]
pub fn sort_order(left: &Value, right: &Value) -> Result<Ordering> {
    nested(left, right, |left, right| match plain(left, right) {
        None if left.tag() != Tag::List || right.tag() != Tag::List => {
            own_order(left, right).map(Some)
        }
        order => Ok(order),
    })
}

#[inline(never)]
fn own_order(left: &Value, right: &Value) -> Result<Ordering> {
    let holds = |op| {
        let answer = left.operate(Operation::Compare(op), &[left, right]);
        Ok(answer.unwrap_or_else(|| Err(unordered(left, right)))?.tag() == Tag::True)
    };
    if holds(Comparison::Lt)? {
        return Ok(Ordering::Less);
    }
    holds(Comparison::Gt).map(|is_after| if is_after { Ordering::Greater } else { Ordering::Equal })
}

/// The `type` error for two values that `sort` cannot compare.
#[cold]
pub fn unordered(left: &Value, right: &Value) -> Fault {
    Fault::new(ErrorKind::Type, format!("cannot order {} and {}", left.a_type(), right.a_type()))
}

#[inline(always)]
fn plain(left: &Value, right: &Value) -> Option<Ordering> {
    if let (Some(left), Some(right)) = (left.as_int(), right.as_int()) {
        return Some(left.cmp(&right));
    }
    match (left.as_number(), right.as_number()) {
        (Some(left), Some(right)) => Some(number_order(left, right)),
        _ => left.as_text().and(right.as_text()).map(|_| text_order(left, right)),
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Number,
    Bool(bool),
    Text,
    Bytes,
    List,
    Map(TypeId),
    Structure(&'static str),
    Sorted(SortedKind),
    Function(Option<&'static str>),
    Null,
}

fn rank(value: &Value) -> Rank {
    match value.view() {
        View::Number(_) => Rank::Number,
        View::Bool(bool) => Rank::Bool(bool),
        View::Text(_) => Rank::Text,
        View::Bytes(_) => Rank::Bytes,
        View::List(_) => Rank::List,
        View::Map(map) => Rank::Map(map.type_id()),
        View::Function => Rank::Function(value.as_builtin().map(|builtin| builtin.name)),
        View::Object(object) => match (value.downcast::<Sorted>(), object.type_name()) {
            (Some(sorted), _) => Rank::Sorted(sorted.kind()),
            (_, "fn") => Rank::Function(None),
            (_, name) => Rank::Structure(name),
        },
        View::Null => Rank::Null,
    }
}

/// The order of what [`plain`] leaves open, unless it depends on the items of two collections.
fn any_types(left: &Value, right: &Value) -> Option<Ordering> {
    match (rank(left), rank(right)) {
        (left, right) if left != right => Some(left.cmp(&right)),
        (Rank::List | Rank::Map(_) | Rank::Sorted(_), _) => None,
        (Rank::Bytes, _) => {
            let bytes = |value| Value::as_bytes(value).map(|b| b.cells().iter().map(Cell::get));
            Some(bytes(left)?.cmp(bytes(right)?))
        }
        (Rank::Structure(_) | Rank::Function(_), _) => Some(left.bits().cmp(&right.bits())),
        _ => Some(Ordering::Equal),
    }
}

/// The items of a collection, in the order in which they are compared.
enum Items {
    List(Value, usize),
    Gathered(std::vec::IntoIter<Value>),
}

impl Items {
    #[inline]
    fn of(collection: &Value) -> Result<Self> {
        if collection.tag() == Tag::List {
            return Ok(Self::List(collection.clone(), 0));
        }
        let mut items = Vec::new();
        if let Some(map) = collection.as_map() {
            items.try_reserve_exact(2 * map.len())?;
            items.extend(map.each_entry().flat_map(|(key, value)| [key, value]));
            let (entries, _) = items.as_chunks_mut();
            entries.sort_unstable_by(|[a, _], [b, _]| key_order(a, b));
        } else if let Some(sorted) = collection.downcast::<Sorted>() {
            items.try_reserve_exact(sorted.len())?;
            items.extend(sorted.members()?);
        }
        Ok(Self::Gathered(items.into_iter()))
    }

    #[inline]
    fn next(&mut self) -> Option<Value> {
        match self {
            Self::List(list, next) => list.as_list()?.get(std::mem::replace(next, *next + 1)),
            Self::Gathered(items) => items.next(),
        }
    }
}

/// Compares item by item wherever `shallow` has no answer.
#[inline]
fn nested(
    left: &Value,
    right: &Value,
    shallow: impl Fn(&Value, &Value) -> Result<Option<Ordering>>,
) -> Result<Ordering> {
    if let Some(order) = shallow(left, right)? {
        return Ok(order);
    }
    // A priority in front of a list decides most comparisons.
    let priority = |list: &Value| list.as_list()?.get(0)?.as_number();
    match priority(left).zip(priority(right)).map(|(left, right)| number_order(left, right)) {
        Some(order) if order.is_ne() => Ok(order),
        _ => item_by_item(left, right, shallow),
    }
}

#[inline(never)]
fn item_by_item(
    left: &Value,
    right: &Value,
    shallow: impl Fn(&Value, &Value) -> Result<Option<Ordering>>,
) -> Result<Ordering> {
    let (whole, mut current) = (left, (Items::of(left)?, Items::of(right)?));
    let mut outer = Vec::new();
    // A pair that comes again is under way or was equal, so cycles and shared parts end here.
    let mut seen = FxHashSet::default();
    let mut count = 0;
    loop {
        let pair = (current.0.next(), current.1.next());
        whole.count_steps(pair.0.as_ref().map_or(1, Value::comparison_steps))?;
        match pair {
            (Some(left), Some(right)) => match shallow(&left, &right)? {
                Some(Ordering::Equal) => {}
                Some(order) => return Ok(order),
                None if left.is_identical(&right) => {}
                None => {
                    count += 1;
                    if count <= UNREMEMBERED_PAIRS || seen.insert((left.bits(), right.bits())) {
                        let bytes = seen.capacity() * size_of::<[u64; 2]>()
                            + outer.len() * size_of_val(&current);
                        whole.heap().map_or(Ok(()), |heap| heap.check_room(bytes))?;
                        let inner = (Items::of(&left)?, Items::of(&right)?);
                        outer.push(std::mem::replace(&mut current, inner));
                    }
                }
            },
            (None, None) => match outer.pop() {
                Some(resumed) => current = resumed,
                None => return Ok(Ordering::Equal),
            },
            (left, right) => return Ok(left.is_some().cmp(&right.is_some())),
        }
    }
}
