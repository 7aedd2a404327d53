//! Generators.
//!
//! The frontend makes each a function `resume(request, reply)`, which keeps all of its state.

use naux_ext::ops::{self, expect_whole};
use naux_ext::{Fault, Object, Result, Runtime, Trace, Value, View};
use naux_ir::frontend::support::Request;

naux_ext::builtins! {
    /// The next value, and `null` at the end. The `~ yield` that waits receives `reply`.
    next("generator, reply?") Walks => |runtime, args| {
        ask(runtime, resume_of(&args[0])?, Request::Next, args.get(1).cloned().unwrap_or_default())
    };
    /// Whether the generator has ended.
    is_done("generator") Walks => |runtime, args| ask(runtime, resume_of(&args[0])?, Request::IsDone, Value::NULL);
    /// Ends the generator, and runs its open `~ finally` blocks.
    close("generator") Walks => |runtime, args| ask(runtime, resume_of(&args[0])?, Request::Close, Value::NULL);
    /// A new list of what `~ each` would visit.
    to_list("x") Walks => |runtime, args| to_list(runtime, &args[0]);
    /// A new list of the first `count` items of a list or generator, or of all if there are fewer.
    take("x, count") Walks => take;
}

pub(crate) struct Generator(pub Value);

impl Object for Generator {
    fn type_name(&self) -> &'static str {
        "generator"
    }

    fn resume(&self) -> Option<&Value> {
        Some(&self.0)
    }
}

#[allow(unsafe_code)]
// SAFETY: it owns its function, and never changes.
unsafe impl Trace for Generator {
    fn trace(&self, visit: &mut dyn FnMut(&Value)) {
        visit(&self.0);
    }
}

pub(crate) fn resume_of(value: &Value) -> Result<&Value> {
    let generator = value.downcast().ok_or_else(|| Fault::wrong_type("a generator", value));
    generator.map(|Generator(resume)| resume)
}

fn ask(runtime: &Runtime, resume: &Value, request: Request, reply: Value) -> Result<Value> {
    runtime.call(resume, &mut [(request as i64).into(), reply])
}

/// The items of a list, by position and to its current end, or the values of a generator.
pub(crate) fn items<'a>(
    runtime: &'a Runtime,
    source: &'a Value,
) -> Result<impl Iterator<Item = Result<Value>> + use<'a>> {
    let resume = source.downcast().map(|Generator(resume)| resume);
    let list = resume
        .is_none()
        .then(|| source.as_list().ok_or_else(|| Fault::wrong_type("a list or a generator", source)))
        .transpose()?;
    let mut position = 0;
    Ok(std::iter::from_fn(move || match (list, resume) {
        (Some(list), _) => {
            position += 1;
            list.get(position - 1).map(|item| runtime.meter.step().map(|()| item))
        }
        (None, resume) => next_value(runtime, resume?).transpose(),
    }))
}

#[inline(never)]
fn next_value(runtime: &Runtime, resume: &Value) -> Result<Option<Value>> {
    let value = ask(runtime, resume, Request::Next, Value::NULL)?;
    let is_done = matches!(value.view(), View::Null)
        && ops::is_true(&ask(runtime, resume, Request::IsDone, Value::NULL)?);
    Ok((!is_done).then_some(value))
}

pub(crate) fn to_list(runtime: &Runtime, source: &Value) -> Result<Value> {
    if source.downcast::<Generator>().is_some() {
        return runtime.heap().try_list_from(items(runtime, source)?);
    }
    let mut walk = ops::each_start(source.clone())?;
    let visited = std::iter::from_fn(|| ops::each_next(&mut walk).transpose());
    runtime
        .heap()
        .try_list_from(visited.map(|pair| runtime.meter.step().and(pair).map(|(_, value)| value)))
}

fn take(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (items, count) = (
        items(runtime, &args[0])?,
        crate::arguments::count(expect_whole(&args[1])?, "items to take")?,
    );
    runtime.heap().try_list_from(items.take(count))
}
