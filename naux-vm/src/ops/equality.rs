//! Structural equality, without recursion.

use std::cmp::Ordering;

use naux_ir::number::Comparison;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Sorted, expect_list};
use crate::value::{Operation, Tag};
use crate::{Result, Value, View};

/// Pairs are remembered only after this many, so that small comparisons allocate nothing.
pub(super) const UNREMEMBERED_PAIRS: usize = 32;

/// `left == right`. Cycles are equal unless they differ somewhere.
#[inline]
pub fn equal(left: &Value, right: &Value) -> Result<bool> {
    shallow(left, right).map_or_else(|| deep(left, right), Ok)
}

/// `left == right` for two texts of any form.
#[inline]
pub fn texts_equal(left: &Value, right: &Value) -> bool {
    left.is_identical(right) || left.is_same_long_text(right)
}

/// The answer, unless it depends on the items of two collections or on the host.
#[inline]
fn shallow(left: &Value, right: &Value) -> Option<bool> {
    if let (Some(left), Some(right)) = (left.as_number(), right.as_number()) {
        return Some(left.order(right) == Some(Ordering::Equal));
    }
    if left.is_identical(right) || left.tag() != right.tag() {
        return Some(left.tag() == right.tag());
    }
    match left.tag() {
        Tag::Text => Some(left.is_same_long_text(right)),
        Tag::Bytes => Some(left.as_bytes()?.cells() == right.as_bytes()?.cells()),
        Tag::List | Tag::Map => None,
        Tag::Object if left.downcast::<Sorted>().is_some() => None,
        Tag::Object if left.is_native() => None,
        _ => Some(false),
    }
}

/// Collections, by address, that are equal unless a difference turns up. Keeping classes rather
/// than pairs makes comparing two cycles linear.
#[derive(Default)]
struct Classes(FxHashMap<u64, u64>);

impl Classes {
    fn leader(&mut self, mut member: u64) -> u64 {
        while let Some(&above) = self.0.get(&member) {
            let further = self.0.get(&above).copied().unwrap_or(above);
            self.0.insert(member, further);
            member = further;
        }
        member
    }

    /// Tells whether the two were apart.
    fn join(&mut self, left: u64, right: u64) -> bool {
        let (left, right) = (self.leader(left), self.leader(right));
        left != right && self.0.insert(left, right).is_none()
    }
}

/// Pairs of collections whose items are still to be compared.
type OpenPairs = SmallVec<[(Value, Value); 8]>;

/// Whether no pair of items differs at first sight. Those that need a closer look go to `open`.
#[inline]
fn compare_items(
    whole: &Value,
    open: &mut OpenPairs,
    pairs: impl Iterator<Item = (Value, Option<Value>)>,
) -> Result<bool> {
    for (left, right) in pairs {
        whole.count_steps(left.comparison_steps())?;
        match right.map(|right| (shallow(&left, &right), right)) {
            None | Some((Some(false), _)) => return Ok(false),
            Some((None, right)) => open.push((left, right)),
            Some((Some(true), _)) => {}
        }
    }
    Ok(true)
}

#[inline(never)]
fn deep(whole: &Value, right: &Value) -> Result<bool> {
    let mut open: OpenPairs = smallvec::smallvec![(whole.clone(), right.clone())];
    let mut assumed = Classes::default();
    let mut count = 0;
    while let Some((left, right)) = open.pop() {
        count += 1;
        if count > UNREMEMBERED_PAIRS && !assumed.join(left.bits(), right.bits()) {
            continue;
        }
        let alike = match (left.view(), right.view()) {
            (View::List(left), View::List(right)) if left.len() == right.len() => {
                compare_items(whole, &mut open, left.iter().zip(right.iter().map(Some)))?
            }
            (View::Map(left), View::Map(right))
                if (left.len(), left.type_id()) == (right.len(), right.type_id()) =>
            {
                compare_items(whole, &mut open, left.values_beside(right))?
            }
            _ => match left.downcast::<Sorted>().zip(right.downcast::<Sorted>()) {
                Some((a, b)) if (a.kind(), a.len()) == (b.kind(), b.len()) => {
                    compare_items(whole, &mut open, a.members()?.zip(b.members()?.map(Some)))?
                }
                _ => left
                    .operate(Operation::Compare(Comparison::Eq), &[&left, &right])
                    .transpose()?
                    .is_some_and(|answer| answer.tag() == Tag::True),
            },
        };
        if !alike {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The position of the first item of `list` that equals `item`.
pub fn position_in(list: &Value, item: &Value) -> Result<Option<usize>> {
    let (items, steps) = (expect_list(list)?, item.comparison_steps());
    if matches!(item.tag(), Tag::Int | Tag::ShortText)
        && let Some(payloads) = items.payloads_of(item.tag())
    {
        return search(list, steps, payloads, |payload| Ok(payload == item.bits()));
    }
    search(list, steps, items.iter(), |own| equal(&own, item))
}

/// The position of the first match among the items of `list`, each of which counts as `steps`.
#[inline(always)]
fn search<T>(
    list: &Value,
    steps: usize,
    items: impl Iterator<Item = T>,
    is_match: impl Fn(T) -> Result<bool>,
) -> Result<Option<usize>> {
    for (position, own) in items.enumerate() {
        list.count_steps(steps)?;
        if is_match(own)? {
            return Ok(Some(position));
        }
    }
    Ok(None)
}
