//! Arithmetic, comparison and truth.

use naux_ir::ErrorKind;
use naux_ir::number::{Arithmetic, Bitwise, Comparison};

use super::{Sorted, a_type, display_borrowed, equal, expect_number, len, to_text};
use crate::meter::BYTES_PER_STEP;
use crate::value::Tag;
use crate::{Fault, Result, Runtime, Value};

#[cold]
fn wrong_operands(symbol: &str, left: &Value, right: &Value) -> Fault {
    let (left, right) = (a_type(left), a_type(right));
    Fault::new(ErrorKind::Type, format!("cannot apply `{symbol}` to {left} and {right}"))
}

/// `left op right`.
#[inline]
pub fn arithmetic(runtime: &Runtime, op: Arithmetic, left: &Value, right: &Value) -> Result<Value> {
    let mut result = left.clone();
    arithmetic_in_place(runtime, op, &mut result, right)?;
    Ok(result)
}

/// `left op= right`, which reuses a text that has no other holder. On failure `left` stays.
#[inline]
pub fn arithmetic_in_place(
    runtime: &Runtime,
    op: Arithmetic,
    left: &mut Value,
    right: &Value,
) -> Result<()> {
    let heap = runtime.heap();
    if let (Some(a), Some(b)) = (left.as_number(), right.as_number()) {
        *left = op.apply(a, b)?.into();
    } else if op != Arithmetic::Add {
        return Err(wrong_operands(op.symbol(), left, right));
    } else if left.as_text().is_some() {
        match (right.as_str(), right.as_int()) {
            (Some(tail), _) => append(runtime, left, tail)?,
            (_, Some(int)) => heap.append(left, itoa::Buffer::new().format(int))?,
            _ => heap.append(left, &display_borrowed(runtime, right)?)?,
        }
    } else if let Some(tail) = right.as_str() {
        let mut text = to_text(runtime, left)?;
        append(runtime, &mut text, tail)?;
        *left = text;
    } else if let (Some(head), Some(tail)) = (left.as_list(), right.as_list()) {
        let joined = heap.list(head.len() + tail.len())?;
        runtime.meter.steps(head.len() + tail.len())?;
        let list = super::expect_list(&joined)?;
        [head, tail].into_iter().try_for_each(|part| list.extend_from(part, 0..part.len()))?;
        *left = joined;
    } else {
        return Err(wrong_operands(op.symbol(), left, right));
    }
    Ok(())
}

/// Whether the head is copied too differs between engines, so only the tail counts as work.
#[inline(always)]
fn append(runtime: &Runtime, head: &mut Value, tail: &str) -> Result<()> {
    runtime.meter.steps(tail.len() / BYTES_PER_STEP)?;
    runtime.heap().append(head, tail)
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
    Ok(expect_number(operand)?.negated().into())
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
    } else if let (Some(left), Some(right)) = (left.as_str(), right.as_str()) {
        // UTF-8 sorts as its code points do.
        Ok(op.on(left, right))
    } else {
        Err(wrong_operands(op.symbol(), left, right))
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
