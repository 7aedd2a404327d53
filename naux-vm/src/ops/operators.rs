//! Arithmetic, comparison and truth.

use std::cmp::Ordering;

use naux_ir::ErrorKind;
use naux_ir::number::{Arithmetic, Bitwise, Comparison};

use super::{Sorted, display, equal, expect_number, len, text_order, to_text};
use crate::value::limits::BYTES_PER_STEP;
use crate::value::{Operation, Tag};
use crate::{Fault, Heap, Result, Value};

#[cold]
fn wrong_operands(symbol: &str, left: &Value, right: &Value) -> Fault {
    let (left, right) = (left.a_type(), right.a_type());
    Fault::new(ErrorKind::Type, format!("cannot apply `{symbol}` to {left} and {right}"))
}

/// `left op right`, as either side defines it.
#[inline(never)]
fn overloaded(operation: Operation, symbol: &str, left: &Value, right: &Value) -> Result<Value> {
    let result = left.operate(operation, &[left, right]);
    let result = result.or_else(|| right.operate(operation, &[left, right]));
    result.unwrap_or_else(|| Err(wrong_operands(symbol, left, right)))
}

/// `left op right`.
#[inline]
pub fn arithmetic(heap: &Heap, op: Arithmetic, left: &Value, right: &Value) -> Result<Value> {
    let mut result = left.clone();
    arithmetic_in_place(heap, op, &mut result, right)?;
    Ok(result)
}

/// `left op= right`, which reuses a text that has no other holder. On failure `left` stays.
#[inline]
pub fn arithmetic_in_place(
    heap: &Heap,
    op: Arithmetic,
    left: &mut Value,
    right: &Value,
) -> Result<()> {
    if let (Some(a), Some(b)) = (left.as_number(), right.as_number()) {
        *left = op.apply(a, b)?.into();
    } else if op != Arithmetic::Add {
        *left = overloaded(Operation::Arithmetic(op), op.symbol(), left, right)?;
    } else if left.as_text().is_some() {
        concat(heap, left, right)?;
    } else if right.as_text().is_some() {
        let mut text = to_text(heap, left)?;
        concat(heap, &mut text, right)?;
        *left = text;
    } else if let (Some(head), Some(tail)) = (left.as_list(), right.as_list()) {
        let joined = heap.list(head.len() + tail.len())?;
        heap.meter().steps(head.len() + tail.len())?;
        let list = super::expect_list(&joined)?;
        [head, tail].into_iter().try_for_each(|part| list.extend_from(part, 0..part.len()))?;
        *left = joined;
    } else {
        *left = overloaded(Operation::Arithmetic(op), op.symbol(), left, right)?;
    }
    Ok(())
}

/// `left += right` for a text on the left, which is reused if it has no other holder. On failure
/// `left` stays.
#[inline]
pub fn concat(heap: &Heap, left: &mut Value, right: &Value) -> Result<()> {
    let Some(tail) = right.as_str() else { return concat_displayed(heap, left, right) };
    // Whether the head is copied too differs between engines, so only the tail counts as work.
    heap.meter().steps(tail.len() / BYTES_PER_STEP)?;
    heap.append_text(left, right)
}

#[inline(never)]
fn concat_displayed(heap: &Heap, left: &mut Value, right: &Value) -> Result<()> {
    match right.as_int() {
        Some(int) => heap.append_int(left, int),
        None => heap.append(left, &display(heap, right)?),
    }
}

/// `left op right`.
pub fn bitwise(op: Bitwise, left: &Value, right: &Value) -> Result<Value> {
    match (left.as_number(), right.as_number()) {
        (Some(left), Some(right)) => Ok(op.apply(left, right)?.into()),
        _ => Err(wrong_operands(op.symbol(), left, right)),
    }
}

/// `-operand`.
pub fn negate(operand: &Value) -> Result<Value> {
    let result = operand.operate(Operation::Negate, &[operand]);
    result.unwrap_or_else(|| Ok(expect_number(operand)?.negated().into()))
}

/// `left op right`.
#[inline]
pub fn compare(op: Comparison, left: &Value, right: &Value) -> Result<bool> {
    if left.tag() == Tag::Text && right.tag() == Tag::Text {
        // It may take long, but is not counted as work: the folder compares constants for free.
        left.heap().map_or(Ok(()), |heap| heap.meter().check())?;
    }
    if let (Some(left), Some(right)) = (left.as_number(), right.as_number()) {
        Ok(op.apply(left, right))
    } else if op.is_equality() {
        Ok(equal(left, right)? == (op == Comparison::Eq))
    } else if left.as_text().is_some() && right.as_text().is_some() {
        Ok(op.on(text_order(left, right), Ordering::Equal))
    } else {
        Ok(overloaded(Operation::Compare(op), op.symbol(), left, right)?.tag() == Tag::True)
    }
}

/// Whether a condition holds for `value`.
#[inline]
pub fn is_true(value: &Value) -> bool {
    match value.tag() {
        Tag::Unset | Tag::Null | Tag::False => false,
        Tag::True | Tag::Builtin | Tag::Closure | Tag::Cell => true,
        Tag::Object => value.downcast::<Sorted>().is_none_or(|sorted| sorted.len() > 0),
        Tag::Int | Tag::Float => value.as_number().is_some_and(|number| number.is_true()),
        Tag::ShortText | Tag::Text | Tag::Bytes | Tag::List | Tag::Map => len(value) > 0,
    }
}
