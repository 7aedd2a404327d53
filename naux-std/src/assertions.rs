//! `assert` and `assert_equal`, which say more in a test.

use std::cell::Cell;

use naux_ext::{Fault, Result, Runtime, Value, ops};

/// With the sides of the comparison that the next `assert` is about.
#[derive(Default)]
struct Testing(Cell<Option<[Value; 2]>>);

/// Makes a false `assert_equal` fail, and a failing comparison show its sides, as `naux test` needs.
pub fn set_testing(runtime: &Runtime) {
    runtime.set_state(Testing::default());
}

/// Whether [`set_testing`] has been called.
pub fn is_testing(runtime: &Runtime) -> bool {
    runtime.state_if_set::<Testing>().is_some()
}

pub(crate) fn comparing(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    runtime.state::<Testing>()?.0.set(Some([args[0].clone(), args[1].clone()]));
    Ok(Value::NULL)
}

pub(crate) fn assert(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let sides = runtime.state_if_set::<Testing>().and_then(|testing| testing.0.take());
    if ops::is_true(&args[0]) {
        return Ok(Value::NULL);
    }
    let (heap, mut message) = (runtime.heap(), message(runtime, args.get(1))?);
    if let Some([left, right]) = sides {
        message += &format!(
            ": the left side is {}, and the right side is {}",
            ops::repr(heap, &left)?,
            ops::repr(heap, &right)?
        );
    }
    Err(Fault::value(message))
}

pub(crate) fn assert_equal(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    match ops::equal(&args[0], &args[1])? {
        false if is_testing(runtime) => {
            let heap = runtime.heap();
            let (a, b) = (ops::repr(heap, &args[0])?, ops::repr(heap, &args[1])?);
            Err(Fault::value(format!(
                "{}: {a} is not equal to {b}",
                message(runtime, args.get(2))?
            )))
        }
        is_equal => Ok(is_equal.into()),
    }
}

fn message(runtime: &Runtime, given: Option<&Value>) -> Result<String> {
    given.map_or(Ok("assertion failed".into()), |message| ops::display(runtime.heap(), message))
}
