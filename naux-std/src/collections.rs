//! Queues, stacks, sets and priority queues.

use naux_ext::ops::{Sorted, SortedKind};
use naux_ext::{Fault, Result, Runtime, Value};

naux_ext::builtins! {
    /// An empty list.
    queue_new("...") Reads => |runtime, _| runtime.heap().list(0);
    /// A new list with `value` last; amortised O(1) as `$q = queue_push($q, v)`.
    queue_push("queue, value") Intrinsic => WithLast;
    /// `[first, new list of the rest]` in O(1); `[null, []]` if there is none.
    queue_pop("queue") Intrinsic => WithoutFirst;
    /// An empty list.
    stack_new("...") Reads => |runtime, _| runtime.heap().list(0);
    /// A new list with `value` last; amortised O(1) as `$s = stack_push($s, v)`.
    stack_push("stack, value") Intrinsic => WithLast;
    /// `[last, new list of the rest]` in O(1); `[null, []]` if there is none.
    stack_pop("stack") Intrinsic => WithoutLast;
    /// An empty set. `len`, `in` and `each`, in ascending order, work on it.
    set_new("...") Reads => |runtime, _| Sorted::empty(runtime.heap(), SortedKind::Set);
    /// A set of the items.
    set_from("list") Walks => set_from;
    /// Adds `value` in place unless an equal member is there, and gives the set; O(log n).
    set_add("set, value") Changes => set_add;
    /// Takes the member that equals `value` out in place, and tells whether there was one; O(log n).
    set_remove("set, value") Changes => |runtime, args| Ok(set(&args[0])?.remove(runtime.heap(), &args[1])?.into());
    /// Whether a member equals `value`; O(log n).
    set_contains("set, value") Reads => |_, args| Ok(set(&args[0])?.contains(&args[1])?.into());
    /// An empty priority queue.
    pq_new("...") Reads => |runtime, _| Sorted::empty(runtime.heap(), SortedKind::PriorityQueue);
    /// A new queue that also has `value`, which is its own priority; O(log n).
    pq_push("pq, value") Reads => pq_push;
    /// `[smallest, new queue of the rest]` in O(log n); the smallest of none is `null`.
    pq_pop_min("pq") Reads => pq_pop_min;
}

fn set(value: &Value) -> Result<&Sorted> {
    Sorted::of(value, SortedKind::Set).ok_or_else(|| Fault::wrong_type("a set", value))
}

fn set_from(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let members = Sorted::empty(runtime.heap(), SortedKind::Set)?;
    crate::generators::items(runtime, &args[0])?
        .try_for_each(|item| set(&members)?.add(runtime.heap(), item?))?;
    Ok(members)
}

fn set_add(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let member = args[1].take();
    set(&args[0])?.add(runtime.heap(), member)?;
    Ok(args[0].clone())
}

fn priority_queue(value: &Value) -> Result<&Value> {
    let queue = Sorted::of(value, SortedKind::PriorityQueue).map(|_| value);
    queue.ok_or_else(|| Fault::wrong_type("a priority queue", value))
}

fn pq_push(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let item = args[1].take();
    Sorted::queue_with(runtime.heap(), priority_queue(&args[0])?, item)
}

fn pq_pop_min(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    runtime
        .heap()
        .list_from(Sorted::queue_without_first(runtime.heap(), priority_queue(&args[0])?)?)
}
