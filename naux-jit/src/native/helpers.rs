//! The functions that compiled code calls. Each does its work through the vm's own function.
//!
//! For all of them the caller must be compiled code that passes what [`crate::lower`] does.

use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};

use naux_ir::number::{Arithmetic, Bitwise, Comparison};
use naux_vm::bytecode::{Function, MapLayout};
use naux_vm::runtime::builtins::Builtin;
use naux_vm::runtime::{Action, Selector};
use naux_vm::value::{Key, List, Map, TypeId};
use naux_vm::vm::with_arguments;
use naux_vm::{Fault, Result, Runtime, Value, jit_abi, ops};
use smallvec::SmallVec;

use super::{Context, Raw, value_from_words};
use crate::Jit;
use crate::ssa::{Helper, Reason};
use crate::unit::Unit;

/// A call from compiled code into the vm costs so much that it counts as so many more.
const CALLS_PER_CROSSING: u32 = 3;

impl Context {
    /// Runs `work`, and keeps its error or panic for the deopt that compiled code then takes.
    #[inline(always)]
    fn attempt(&self, work: impl FnOnce(&Runtime) -> Result<Value>) -> Raw {
        let result =
            catch_unwind(AssertUnwindSafe(|| work(self.runtime()))).unwrap_or_else(|panic| {
                self.panic.set(Some(panic));
                Err(Fault::limit("the host panicked"))
            });
        result.map_or_else(|fault| self.fail(fault), Raw::from)
    }

    #[cold]
    fn fail(&self, fault: Fault) -> Raw {
        self.deoptimized.borrow_mut().fault = Some(fault);
        Raw::NONE
    }
}

/// A detail is a small enum or an address, and travels in a word as it is.
macro_rules! entry {
    ($detail:expr, |$runtime:pat_param, $args:pat_param, $name:ident: $kind:ty| $body:expr) => {{
        jit_abi! {
            unsafe fn call(
                args: *mut Value,
                context: &Context,
                count: usize,
                detail: usize,
            ) -> Raw {
                // SAFETY: there are `count` arguments, and the word was made from such a detail,
                // which is in a pool that the unit keeps alive if it is an address.
                let ($args, $name) = unsafe {
                    (
                        std::slice::from_raw_parts_mut(args, count),
                        std::mem::transmute_copy::<usize, $kind>(&detail),
                    )
                };
                context.attempt(|$runtime| $body)
            }
        }
        (call as *const () as usize, $detail as usize)
    }};
    (|$runtime:pat_param, $args:pat_param| $body:expr) => {
        entry!(0, |$runtime, $args, _unused: usize| $body)
    };
}

/// The address of a helper's function, and the word that it gets besides its arguments.
///
/// A helper takes exactly the arguments that [`crate::ssa::Op::consumes`] names.
pub(crate) fn entry_point(helper: Helper) -> (usize, usize) {
    match helper {
        Helper::Arithmetic(op) => entry!(op, |runtime, args, op: Arithmetic| {
            let mut left = args[0].take();
            ops::arithmetic_in_place(runtime.heap(), op, &mut left, &args[1]).map(|()| left)
        }),
        Helper::Concat => entry!(|runtime, args| {
            let mut left = args[0].take();
            ops::concat(runtime.heap(), &mut left, &args[1]).map(|()| left)
        }),
        Helper::TextsEqual => entry!(|_, args| Ok(ops::texts_equal(&args[0], &args[1]).into())),
        Helper::TextOrder => {
            entry!(|_, args| Ok((ops::text_order(&args[0], &args[1]) as i64).into()))
        }
        Helper::Bitwise(op) => {
            entry!(op, |_, args, op: Bitwise| ops::bitwise(op, &args[0], &args[1]))
        }
        Helper::Negate => entry!(|_, args| ops::negate(&args[0])),
        Helper::Compare(op) => {
            entry!(op, |_, args, op: Comparison| ops::compare(op, &args[0], &args[1])
                .map(Value::from))
        }
        Helper::Contains => entry!(|_, args| ops::contains(&args[0], &args[1]).map(Value::from)),
        Helper::IsTrue => entry!(|_, args| Ok(ops::is_true(&args[0]).into())),
        Helper::Len => entry!(|_, args| Ok(ops::len(&args[0]).into())),
        Helper::GetIndex => entry!(|_, args| ops::get_index(&args[0], &args[1])),
        Helper::SetIndex(_) => entry!(|_, args| {
            let item = args[2].take();
            ops::set_index(&args[0], &args[1], item).map(null)
        }),
        Helper::GetField { key } => entry!(key, |_, args, key: &Key| ops::get_field(&args[0], key)),
        Helper::SetField { key } | Helper::AddField { key, .. } => {
            entry!(key, |_, args, key: &Key| {
                let value = args[1].take();
                ops::set_field(&args[0], key, value).map(null)
            })
        }
        Helper::Push(_) => entry!(|_, args| {
            let item = args[1].take();
            ops::push(&args[0], item).map(null)
        }),
        Helper::Append(..) => entry!(|runtime, args| {
            runtime.heap().list_with(args[0].take(), args[1].take(), ops::is_true(&args[2]))
        }),
        Helper::Detach => entry!(|runtime, args| runtime.heap().detached_list(args[0].take())),
        Helper::Pop { is_first } => entry!(is_first, |_, args, is_first: bool| {
            let take = if is_first { List::pop_front } else { List::pop };
            Ok(args[0].as_list().and_then(take).unwrap_or_default())
        }),
        Helper::EachStart => {
            entry!(|_, args| ops::each_start(args[0].clone()).map(|[_, second, _]| second))
        }
        Helper::EachNext => (each_next as *const () as usize, 0),
        Helper::Emit(action) => {
            entry!(action, |runtime, args, action: Action| runtime.emit(action, &args[0]).map(null))
        }
        Helper::Reply => entry!(|runtime, _| Ok(runtime.take_reply())),
        Helper::Builtin { builtin, .. } => {
            entry!(builtin, |runtime, args, builtin: &Builtin| with_arguments(args, |args| builtin
                .call(runtime, args)))
        }
        Helper::CallAny => entry!(|runtime, args| with_arguments(args, |args| {
            let callee = args[0].take();
            runtime.call_nested(&callee, &mut args[1..])
        })),
        Helper::NewClosure { function } => {
            entry!(function, |runtime, args, function: &Function| {
                with_arguments(args, |captured| {
                    let captured = captured.iter_mut().map(Value::take);
                    // SAFETY: the code passes what the instruction captures.
                    unsafe { runtime.heap().compiled_closure(function, captured) }
                })
            })
        }
        Helper::NewBytes { bytes } => {
            entry!(bytes, |runtime, _, bytes: &Vec<u8>| runtime.heap().bytes(bytes))
        }
        Helper::NewInstance(id) => entry!(id.index(), |runtime, args, id: TypeId| {
            // The code may know the type of the map that it passes, so that one must stay as it is.
            let map = args[0].take();
            runtime.heap().instance(id, map.clone())
        }),
        Helper::FindMethod { selector } => {
            entry!(selector, |_, args, selector: &Selector| selector.find(&args[0]))
        }
        Helper::NewList => {
            entry!(|runtime, args| { with_arguments(args, |items| runtime.heap().list_of(items)) })
        }
        Helper::NewMap { layout } => entry!(layout, |runtime, args, layout: &MapLayout| {
            with_arguments(args, |values| layout.make(runtime.heap(), values))
        }),
    }
}

/// As [`entry_point`], for [`lookup`]. It gives the address as an integer.
pub(crate) fn rare_lookup(missing: usize) -> (usize, usize) {
    entry!(missing, |_, args, missing: usize| {
        let found =
            args[0].as_map().zip(Key::borrow(&args[1])).and_then(|(map, key)| map.address_of(key));
        Ok(found.map_or(missing, |address| address as usize).into())
    })
}

fn null((): ()) -> Value {
    Value::NULL
}

jit_abi! {
    /// Steps the walk in the first three values, and puts the key and the item after them.
    unsafe fn each_next(values: *mut Value, context: &Context, _: usize, _: usize) -> Raw {
        // SAFETY: the state is there, with room for two more values.
        let state = unsafe { &mut *values.cast::<[Value; 3]>() };
        context.attempt(|_| {
            let next = ops::each_next(state).inspect_err(|_| state[1..].fill(Value::NULL))?;
            let has_more = next.is_some();
            // SAFETY: as above.
            unsafe { values.add(3).cast::<[Value; 2]>().write(next.unwrap_or_default().into()) };
            Ok(has_more.into())
        })
    }
}

jit_abi! { type HelperFunction = unsafe fn(*mut Value, &Context, usize, usize) -> Raw; }

/// A helper's call as words in memory. The result takes the place of the first two.
#[repr(C)]
pub(crate) struct Request {
    function: HelperFunction,
    args: *mut Value,
    count: usize,
    detail: usize,
}

jit_abi! {
    /// Makes a call for the preserving stub, which passes two arguments and no result.
    pub(crate) unsafe fn relay(request: *mut Request, context: &Context) {
        // SAFETY: the request is what a direct call of that helper would pass.
        unsafe {
            let Request { function, args, count, detail } = request.read();
            request.cast::<Raw>().write(function(args, context, count, detail));
        }
    }
}

jit_abi! {
    /// If this fails, the free list stays empty, and the code deopts with the error.
    pub(crate) fn refill(size: usize, context: &Context) {
        context.attempt(|runtime| runtime.heap().refill(size).map(null));
    }
}

jit_abi! {
    pub(crate) unsafe fn lookup(
        map: &Map,
        tag: u64,
        bits: u64,
        missing: *mut Value,
    ) -> *mut Value {
        // SAFETY: the key is a value that the caller keeps alive.
        let key = ManuallyDrop::new(unsafe { value_from_words(tag, bits) });
        Key::borrow(&key).and_then(|key| map.address_of(key)).unwrap_or(missing)
    }
}

/// The address of what stands in for the code of a function that has none.
pub(crate) fn vm_entry() -> usize {
    call_in_vm as *const () as usize
}

jit_abi! {
    unsafe fn call_in_vm(
        depth_left: isize,
        registers: *const Value,
        context: &Context,
    ) -> Raw {
        // SAFETY: a closure comes first.
        let closure = unsafe { &*registers };
        let Some(function) = closure.as_closure().map(|closure| closure.function()) else {
            return context.fail(Fault::wrong_type("a function", closure));
        };
        // SAFETY: as many borrowed arguments follow as the function takes.
        let args = unsafe { std::slice::from_raw_parts(registers.add(1), function.parameter_count) };
        let countdown = function.countdown(0);
        countdown.set(countdown.get().saturating_sub(CALLS_PER_CROSSING));
        context.attempt(|runtime| {
            // The caller has counted the call, and the vm is about to count it again.
            let meter = &runtime.meter;
            meter.fuel.set(meter.fuel.get().saturating_add(1));
            meter.depth_left.set(depth_left + 1);
            runtime.call_nested(closure, &mut unbound(function, args))
        })
    }
}

/// The arguments that the vm would bind to these values of the function's parameters.
fn unbound(function: &Function, parameters: &[Value]) -> SmallVec<[Value; 8]> {
    let (Some(arity), [.., argc]) = (function.variadic, parameters) else {
        return parameters.into();
    };
    let listed = ops::listed_parameters(arity, parameters.len());
    let rest = parameters[listed].as_list().into_iter().flat_map(List::iter);
    parameters[..listed].iter().take(argc.bits() as usize).cloned().chain(rest).collect()
}

jit_abi! {
    /// Gives one if the code is to deopt, and otherwise zero.
    pub(crate) fn counter_ran_out(jit: &Jit, unit: &Unit, entry: usize) -> usize {
        jit.on_counter(jit.context.runtime(), unit, entry).into()
    }
}

jit_abi! {
    /// Takes deopt `number` of `unit`.
    pub(crate) unsafe fn deoptimize(
        words: *const u64,
        context: &Context,
        unit: &Unit,
        number: usize,
    ) {
        let (reason, layout) = unit.take_deopt(number);
        if reason != Reason::CalleeLeft {
            context.has_raised.set(reason == Reason::Error);
        }
        // SAFETY: the code has the words of that deopt's layout there.
        unsafe { layout.rebuild(words, context, unit) };
    }
}
