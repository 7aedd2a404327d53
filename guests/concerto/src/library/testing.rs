//! The assertions, which any function may call, and what tests need besides.

use naux_ext::{Fault, Result, Runtime, Value};

use super::arguments::array;
use crate::faults::unknown;
use crate::functions::invoke;
use crate::session::Session;
use crate::values::{Datum, brief, equal};

naux_ext::builtins! {
    "core::assert" [1, None] Reads => |_, args| {
        // Narrower than truthiness: an `Err` or an empty array passes.
        let fails = matches!(Datum::of(&args[0]), Datum::Nil | Datum::Bool(false) | Datum::Int(0) | Datum::String(""));
        demand(!fails, || args.get(1).map_or_else(|| format!("`{}` is not true", brief(&args[0])), brief))
    };
    "core::assert_eq" [2, None] Reads => |runtime, args| demand(equal(runtime, &args[0], &args[1])?, || comparison(args, "!="));
    "core::assert_ne" [2, None] Reads => |runtime, args| demand(!equal(runtime, &args[0], &args[1])?, || comparison(args, "=="));
    "core::test_emits" [0, None] Reads => |runtime, _| runtime.heap().list_from(array(runtime, &Session::of(runtime)?.emits)?.iter());

    "op::mock" [3] Reads, as_operator => mock;
    "op::test" [0] Calls, as_operator => run_chosen_test;
}

fn demand(holds: bool, cause: impl FnOnce() -> String) -> Result<Value> {
    match holds {
        true => Ok(Value::NULL),
        false => Err(Fault::value(format!("assertion failed: {}", cause()))),
    }
}

fn comparison(args: &[Value], sign: &str) -> String {
    let note = args.get(2).map(|note| format!(": {}", brief(note))).unwrap_or_default();
    format!("{} {sign} {}{note}", brief(&args[0]), brief(&args[1]))
}

/// Takes a model's name, and the reply or the error that it gives from now on.
fn mock(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let [model, reply, error] = [0, 1, 2].map(|index| args[index].as_str().map(str::to_owned));
    let outcome = error.map_or(Ok(reply.unwrap_or_default()), Err);
    Session::of(runtime)?.mocks.borrow_mut().insert(model.unwrap_or_default(), outcome);
    Ok(Value::NULL)
}

/// Gives whether the run is that of a test.
fn run_chosen_test(runtime: &Runtime, _: &mut [Value]) -> Result<Value> {
    let session = Session::of(runtime)?;
    let Some(index) = session.test else { return Ok(false.into()) };
    let test =
        session.module.tests.get(index).ok_or_else(|| unknown("test", &index.to_string()))?;
    let function = (&*test.function, &session.module.functions[&test.function]);
    invoke(runtime, function, None, &mut [], Value::NULL).map(|_| true.into())
}
