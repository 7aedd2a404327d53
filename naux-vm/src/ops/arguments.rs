//! Calls of functions with optional parameters, or with one for the rest.

use naux_ir::Arity;

use crate::{Fault, Heap, Result, Value};

/// How many parameters of a variadic function take one argument each.
pub fn listed_parameters(arity: Arity, parameter_count: usize) -> usize {
    parameter_count - 1 - usize::from(arity.max.is_none())
}

/// Turns the first `argc` of `places` into the values of a variadic function's parameters: null for
/// each that is left out, a list of the rest if it takes any number, and `argc`.
pub(crate) fn bind_variadic(
    heap: &Heap,
    (name, arity, parameter_count): (&str, Arity, usize),
    places: &mut [Value],
    argc: usize,
) -> Result<()> {
    if !arity.accepts(argc) {
        return Err(Fault::wrong_count(name, arity, argc));
    }
    let listed = listed_parameters(arity, parameter_count);
    if arity.max.is_none() {
        places[listed] = heap.list_of(&mut places[listed..argc.max(listed)])?;
    }
    places[argc.min(listed)..listed].fill(Value::NULL);
    places[parameter_count - 1] = argc.into();
    Ok(())
}
