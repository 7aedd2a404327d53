//! Stable sorting. No code of the program runs here, so nothing changes meanwhile.
//!
//! Lists are ordered by their first items, then each run of ties by the second, and so on. Each
//! step therefore compares plain numbers or texts.

use std::cmp::Ordering;

use naux_ir::number::Number;
use smallvec::SmallVec;

use super::arguments::{float, text};
use super::scratch::{Scratch, list_of};
use naux_ext::ops::{expect_list, expect_whole, number_order, sort_order, text_order, unordered};
use naux_ext::{Fault, List, Result, Runtime, Tag, TagSet, Value};

/// So many items are sorted in some tens of milliseconds, without a look at the limits.
const MOST_UNPOLLED: usize = 1 << 19;
/// Among texts that take more steps than this to compare, every comparison looks at them.
const LONGEST_UNPOLLED_TEXT: usize = 32;

/// So many plain keys are sorted on the stack, as setting up the general way would take longer.
const MOST_ON_STACK: usize = 20;

/// The keys of a sort.
pub(super) struct Keys {
    /// Each key. Among lists, an integer stands for one whose items have moved to `parts`.
    keys: Value,
    parts: Value,
    first: Option<Value>,
    /// The first key of another type than `first`.
    stray: Option<Value>,
}

impl Keys {
    pub(super) fn new(runtime: &Runtime, capacity: usize) -> Result<Self> {
        let (keys, parts) = (runtime.heap().list(capacity)?, runtime.heap().list(0)?);
        Ok(Self { keys, parts, first: None, stray: None })
    }

    /// Adds a key. Of a short list that nothing else holds, only the items are kept.
    pub(super) fn push(&mut self, mut key: Value) -> Result<()> {
        let first = self.first.get_or_insert_with(|| key.clone());
        if differ_in_type(first, &key) {
            self.stray.get_or_insert_with(|| key.clone());
        }
        if let Some(list) = key.as_list().filter(|list| list.len() <= List::MOST_INLINE)
            && key.is_unique()
        {
            let parts = expect_list(&self.parts)?;
            let place = (parts.len() << u8::BITS | list.len()).into();
            list.iter().try_for_each(|part| parts.push(part))?;
            key = place;
        }
        expect_list(&self.keys)?.push(key)
    }

    fn key(&self, position: u32) -> Value {
        self.keys.as_list().and_then(|keys| keys.get(position as usize)).unwrap_or_default()
    }

    /// An item of a key that is a list.
    fn part(&self, position: u32, column: usize) -> Option<Value> {
        let key = self.key(position);
        let Some(place) = key.as_int() else { return key.as_list()?.get(column) };
        let (start, len) = (place as usize >> u8::BITS, usize::from(place as u8));
        self.parts.as_list().filter(|_| column < len)?.get(start + column)
    }

    /// A new list of `items`, a list with one for each key, in the order of the keys.
    pub(super) fn sort(&self, runtime: &Runtime, items: &Value) -> Result<Value> {
        let (items, mut scratch) = (expect_list(items)?, Scratch::new(runtime));
        let is_plain = self.stray.is_none() && self.first.iter().all(|key| key.tag() != Tag::List);
        if is_plain && let Some(sorted) = sort_few(runtime, items, expect_list(&self.keys)?)? {
            return Ok(sorted);
        }
        let mut order = scratch.vec(items.len())?;
        order.extend(0..items.len() as u32);
        match (&self.first, &self.stray) {
            (Some(first), Some(stray)) => return Err(unordered(first, stray)),
            (Some(first), _) if first.tag() == Tag::List => self.sort_lists(runtime, &mut order)?,
            (Some(first), _) if first.is_native() => {
                sort_order(first, first)?;
                let is_before = |a, b| Ok(sort_order(&self.key(a), &self.key(b))?.is_lt());
                merge_sort(runtime, &mut order, is_before)?;
            }
            (Some(first), _) if !sort_plain(runtime, &mut order, |at| self.key(at), |_| ())? => {
                return Err(Fault::wrong_type("numbers, texts or lists to order", first));
            }
            _ => {}
        }
        list_of(runtime, order.into_iter().map(|at| items.get(at as usize).unwrap_or_default()))
    }

    fn sort_lists(&self, runtime: &Runtime, order: &mut [u32]) -> Result<()> {
        let mut open = vec![(0..order.len(), 0)];
        while let Some((range, column)) = open.pop() {
            runtime.meter.steps(range.len())?;
            let (run, has_part) =
                (&mut order[range.clone()], |&at: &u32| self.part(at, column).is_some());
            let ended = run.iter().filter(|at| !has_part(at)).count();
            if ended > 0 {
                move_to_end(run, ended, has_part);
            }
            let (start, run) = (range.start + ended, &mut run[ended..]);
            let part = |at| self.part(at, column).unwrap_or_default();
            let on_ties =
                |ties: Ties| open.push((start + ties.start..start + ties.end, column + 1));
            if run.len() > 1 && !sort_plain(runtime, run, part, on_ties)? {
                merge_sort(runtime, run, |a, b| Ok(self.compare_from(column, a, b)?.is_lt()))?;
            }
        }
        Ok(())
    }

    fn compare_from(&self, mut column: usize, left: u32, right: u32) -> Result<Ordering> {
        loop {
            match (self.part(left, column), self.part(right, column)) {
                (Some(left), Some(right)) => {
                    self.keys.count_steps(left.comparison_steps())?;
                    match sort_order(&left, &right)? {
                        Ordering::Equal => column += 1,
                        order => return Ok(order),
                    }
                }
                (left, right) => return Ok(left.is_some().cmp(&right.is_some())),
            }
        }
    }
}

/// A new list of `items` in the order of `keys`, a list of the same length.
pub(super) fn sorted_by(runtime: &Runtime, items: &Value, keys: &Value) -> Result<Value> {
    let list = expect_list(keys)?;
    if let Some(sorted) = sort_few(runtime, expect_list(items)?, list)? {
        return Ok(sorted);
    }
    if list.kind() == Tag::Int && items.is_identical(keys) {
        let mut scratch = Scratch::new(runtime);
        let mut ints = scratch.items(keys, |key| expect_whole(&key))?;
        sort_polling(runtime, &mut ints, i64::cmp)?;
        return list_of(runtime, ints);
    }
    let first = list.get(0);
    let stray = first.as_ref().and_then(|first| list.iter().find(|key| differ_in_type(first, key)));
    Keys { keys: keys.clone(), parts: Value::NULL, first, stray }.sort(runtime, items)
}

#[inline]
fn differ_in_type(left: &Value, right: &Value) -> bool {
    (left.tag() != right.tag() || left.tag() == Tag::Object)
        && left.type_name() != right.type_name()
}

/// A new list of `items` in the order of `keys`, if those are a few numbers or a few texts.
fn sort_few(runtime: &Runtime, items: &List, keys: &List) -> Result<Option<Value>> {
    if keys.len() > MOST_ON_STACK {
        return Ok(None);
    }
    let mut own: SmallVec<[Value; MOST_ON_STACK]> = SmallVec::new();
    own.extend(keys.iter());
    let tags = own.iter().fold(TagSet::EMPTY, |tags, key| tags.with(key.tag()));
    let mut order: [u8; MOST_ON_STACK] = std::array::from_fn(|at| at as u8);
    let (order, key) = (&mut order[..own.len()], |&at: &u8| &own[usize::from(at)]);
    let is_brief = |key: &Value| key.comparison_steps() <= LONGEST_UNPOLLED_TEXT;
    if tags.within(TagSet::NUMBER) {
        let number = |at: &u8| key(at).as_number().unwrap_or(Number::Int(0));
        insertion_sort(order, |a, b| number_order(number(a), number(b)));
    } else if tags.within(TagSet::TEXT) && own.iter().all(is_brief) {
        insertion_sort(order, |a, b| text_order(key(a), key(b)));
    } else {
        return Ok(None);
    }
    // The same work as the general way: ranking each key, and sorting it.
    runtime.meter.steps(2 * order.len())?;
    list_of(runtime, order.iter().map(|&at| items.get(at.into()).unwrap_or_default())).map(Some)
}

/// What the standard stable sort does with so few, without its code for more.
fn insertion_sort(items: &mut [u8], order: impl Fn(&u8, &u8) -> Ordering) {
    for end in 1..items.len() {
        let (item, mut at) = (items[end], end);
        while at > 0 && order(&item, &items[at - 1]).is_lt() {
            items[at] = items[at - 1];
            at -= 1;
        }
        items[at] = item;
    }
}

/// Moves the positions that are `late` behind the `early_count` others. Both keep their order.
fn move_to_end(run: &mut [u32], early_count: usize, late: impl Fn(&u32) -> bool) {
    let (mut early, mut end) = (Vec::with_capacity(early_count), run.len());
    for at in (0..run.len()).rev() {
        if late(&run[at]) {
            end -= 1;
            run[end] = run[at];
        } else {
            early.push(run[at]);
        }
    }
    early.reverse();
    run[..end].copy_from_slice(&early);
}

/// Where two or more neighbours have equal keys.
type Ties = std::ops::Range<usize>;

/// Sorts ascending positions by their keys, if those are all numbers or all texts.
fn sort_plain(
    runtime: &Runtime,
    run: &mut [u32],
    key: impl Fn(u32) -> Value,
    on_ties: impl FnMut(Ties),
) -> Result<bool> {
    let tags = run.iter().fold(TagSet::EMPTY, |tags, &at| tags.with(key(at).tag()));
    let fits_a_float = |&at: &u32| key(at).as_int().is_none_or(|int| int.unsigned_abs() <= 1 << 53);
    let all_floats = || tags.within(TagSet::NUMBER) && run.iter().all(fits_a_float);
    let tag = tags.single().or_else(|| all_floats().then_some(Tag::Float));
    if let Some(tag @ (Tag::Int | Tag::Float | Tag::ShortText)) = tag {
        let rank = |at| match key(at) {
            key if tag == Tag::Int => expect_whole(&key),
            key if tag == Tag::Float => float(&key).map(float_rank),
            // With the first byte highest and the length last, short texts sort as integers.
            key => Ok(key.bits().to_be() as i64 ^ i64::MIN),
        };
        sort_ranked(runtime, run, rank, by_integer, on_ties)?;
    } else if tags.within(TagSet::NUMBER) {
        // Rounding keeps the order, but makes ties of large integers.
        let rank = |at| float(&key(at)).map(|float| (float_rank(float) ^ i64::MIN) as u64);
        let number = |at| key(at).as_number().unwrap_or(Number::Int(0));
        let exact = |a, b| number_order(number(a), number(b));
        sort_ranked(runtime, run, rank, by_rank_then(&exact), on_ties)?;
    } else if tags.within(TagSet::TEXT) {
        let whole = |a, b| text_order(&key(a), &key(b));
        if run.iter().any(|&at| key(at).comparison_steps() > LONGEST_UNPOLLED_TEXT) {
            let counted =
                |a, b| runtime.meter.steps(key(a).comparison_steps()).map(|()| whole(a, b));
            merge_sort(runtime, run, |a, b| counted(a, b).map(Ordering::is_lt))?;
            return report_ties(run, |&a, &b| counted(a, b), on_ties).map(|()| true);
        }
        let shared = shared_prefix(run.iter().map(|&at| key(at)));
        let rank = |at| text(&key(at)).map(|text| text_rank(&text.as_bytes()[shared..]));
        sort_ranked(runtime, run, rank, by_rank_then(&whole), on_ties)?;
    } else {
        return Ok(false);
    }
    Ok(true)
}

// These orders stand outside the generic functions, where each copy of a closure would be a type of
// its own, and bring another copy of the standard sort.

fn by_integer(a: &(i64, u32), b: &(i64, u32)) -> Ordering {
    a.0.cmp(&b.0)
}

/// For ranks that different keys may share.
fn by_rank_then(
    whole: &dyn Fn(u32, u32) -> Ordering,
) -> impl Fn(&(u64, u32), &(u64, u32)) -> Ordering {
    move |a, b| a.0.cmp(&b.0).then_with(|| whole(a.1, b.1))
}

fn then_by_position<T>(
    order: &impl Fn(&(T, u32), &(T, u32)) -> Ordering,
) -> impl Fn(&(T, u32), &(T, u32)) -> Ordering + Copy {
    move |a, b| order(a, b).then(a.1.cmp(&b.1))
}

/// Each rank is paired with its position, which makes the standard unstable sort stable.
fn sort_ranked<T>(
    runtime: &Runtime,
    run: &mut [u32],
    rank: impl Fn(u32) -> Result<T>,
    order: impl Fn(&(T, u32), &(T, u32)) -> Ordering,
    on_ties: impl FnMut(Ties),
) -> Result<()> {
    let mut scratch = Scratch::new(runtime);
    let mut pairs = scratch.vec(run.len())?;
    for &at in &*run {
        runtime.meter.step()?;
        pairs.push((rank(at)?, at));
    }
    sort_polling(runtime, &mut pairs, then_by_position(&order))?;
    run.iter_mut().zip(&pairs).for_each(|(at, pair)| *at = pair.1);
    report_ties(&pairs, |a, b| Ok(order(a, b)), on_ties)
}

fn report_ties<T>(
    sorted: &[T],
    order: impl Fn(&T, &T) -> Result<Ordering>,
    mut on_ties: impl FnMut(Ties),
) -> Result<()> {
    let mut start = 0;
    for end in 1..=sorted.len() {
        if end == sorted.len() || order(&sorted[start], &sorted[end])?.is_ne() {
            if end - start > 1 {
                on_ties(start..end);
            }
            start = end;
        }
    }
    Ok(())
}

/// An unstable sort that halves a long slice around its median, and looks at the limits between.
fn sort_polling<T>(
    runtime: &Runtime,
    mut items: &mut [T],
    order: impl Fn(&T, &T) -> Ordering + Copy,
) -> Result<()> {
    let mut later = Vec::new();
    loop {
        runtime.meter.steps(items.len())?;
        if items.len() > MOST_UNPOLLED {
            let (lower, _, upper) = items.select_nth_unstable_by(items.len() / 2, order);
            later.push(upper);
            items = lower;
        } else {
            items.sort_unstable_by(order);
            let Some(next) = later.pop() else { return Ok(()) };
            items = next;
        }
    }
}

/// An integer that sorts as the float does, with both zeros alike and NaN last.
fn float_rank(float: f64) -> i64 {
    let size = float.abs().to_bits() as i64;
    match float {
        _ if float.is_nan() => i64::MAX,
        ..0.0 => -size,
        _ => size,
    }
}

/// How many bytes all the texts start with alike, as paths and numbered names do.
fn shared_prefix(mut texts: impl Iterator<Item = Value>) -> usize {
    let first = texts.next().unwrap_or_default();
    let mut shared = first.as_str().unwrap_or_default().as_bytes();
    while let Some(text) = texts.next().filter(|_| !shared.is_empty()) {
        shared = &shared[..common_prefix(shared, text.as_str().unwrap_or_default().as_bytes())];
    }
    shared.len()
}

/// How many bytes the two start with alike.
pub(super) fn common_prefix(left: &[u8], right: &[u8]) -> usize {
    left.iter().zip(right).take_while(|(left, right)| left == right).count()
}

/// The first bytes, which decide most comparisons without a look at the text.
fn text_rank(text: &[u8]) -> u64 {
    let mut bytes = [0; 8];
    bytes.iter_mut().zip(text).for_each(|(byte, &own)| *byte = own);
    u64::from_be_bytes(bytes)
}

/// A stable sort. Unlike the standard ones it lets a comparison fail, and accepts one that
/// contradicts itself, as that of cyclic lists may.
fn merge_sort(
    runtime: &Runtime,
    runs: &mut [u32],
    is_less: impl Fn(u32, u32) -> Result<bool>,
) -> Result<()> {
    let (len, mut scratch) = (runs.len(), Scratch::new(runtime));
    let mut merged = scratch.vec(len)?;
    let mut width = 1;
    while width < len {
        for pair in runs.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let ([a, after_a @ ..], [b, after_b @ ..]) = (left, right) {
                runtime.meter.step()?;
                if is_less(*b, *a)? {
                    merged.push(*b);
                    right = after_b;
                } else {
                    merged.push(*a);
                    left = after_a;
                }
            }
            merged.extend(left.iter().chain(right));
        }
        runs.copy_from_slice(&merged);
        merged.clear();
        width *= 2;
    }
    Ok(())
}
