//! Structural equality, without recursion.

use std::cmp::Ordering;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Sorted;
use crate::value::Tag;
use crate::{Value, View};

/// Pairs are remembered only after this many, so that small comparisons allocate nothing.
pub(super) const UNREMEMBERED_PAIRS: usize = 32;

/// `left == right`. Cycles are equal unless they differ somewhere.
#[inline]
pub fn equal(left: &Value, right: &Value) -> bool {
    shallow(left, right).unwrap_or_else(|| deep(left, right))
}

/// The answer, unless it depends on the items of two collections.
#[inline]
fn shallow(left: &Value, right: &Value) -> Option<bool> {
    if let (Some(left), Some(right)) = (left.as_number(), right.as_number()) {
        return Some(left.order(right) == Some(Ordering::Equal));
    }
    if left.is_identical(right) || left.tag() != right.tag() {
        return Some(left.tag() == right.tag());
    }
    match left.tag() {
        Tag::Text => Some(left.as_str() == right.as_str()),
        Tag::Bytes => Some(left.as_bytes()?.cells() == right.as_bytes()?.cells()),
        Tag::List | Tag::Map => None,
        Tag::Object if left.downcast::<Sorted>().is_some() => None,
        _ => Some(false),
    }
}

#[inline(never)]
fn deep(left: &Value, right: &Value) -> bool {
    let mut open: SmallVec<[_; 8]> = smallvec::smallvec![(left.clone(), right.clone())];
    let mut seen = FxHashSet::default();
    let mut count = 0;
    while let Some((left, right)) = open.pop() {
        count += 1;
        if count > UNREMEMBERED_PAIRS && !seen.insert((left.bits(), right.bits())) {
            continue;
        }
        let mut may_be_equal = |left: Value, right: Value| {
            shallow(&left, &right).unwrap_or_else(|| {
                open.push((left, right));
                true
            })
        };
        let alike = match (left.view(), right.view()) {
            (View::List(left), View::List(right)) => {
                left.len() == right.len()
                    && left.iter().zip(right.iter()).all(|(left, right)| may_be_equal(left, right))
            }
            (View::Map(left), View::Map(right)) => {
                left.len() == right.len()
                    && left.entries().into_iter().all(|(key, left)| {
                        right.get(&key).is_some_and(|right| may_be_equal(left, right))
                    })
            }
            _ => left.downcast::<Sorted>().zip(right.downcast::<Sorted>()).is_some_and(|(a, b)| {
                (a.kind(), a.len()) == (b.kind(), b.len())
                    && a.members().zip(b.members()).all(|(left, right)| may_be_equal(left, right))
            }),
        };
        if !alike {
            return false;
        }
    }
    true
}
