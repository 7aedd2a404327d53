//! The `__` builtins, which stand in for operators.

use naux_ext::{Fault, Result, Runtime, Value, View, ops};

use crate::any::copy;
use crate::scratch::Scratch;

naux_ext::builtins! {
    /// `collection[index]`.
    __index("collection, index") Intrinsic => GetIndex;
    /// Does `collection[index] = value`, and gives the collection.
    __setindex("collection, index, value") Intrinsic => SetIndex;
    /// New bytes from a list of whole numbers in 0..255, or a copy of bytes.
    __bytes("source") Reads => bytes;
    /// `a ^ b`.
    __bit_xor("a, b") Intrinsic => BitXor;
    /// `a << count`; a count outside 0..63 is a `value` error.
    __bit_shl("a, count") Intrinsic => ShiftLeft;
    /// The integer for a count that `~ loop` accepts.
    __loop_count("count") Reads => |_, args| ops::loop_start(&args[0]).map(|[_, count, _]| count);
}

fn bytes(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    match args[0].view() {
        View::Bytes(_) => copy(runtime, args),
        View::List(_) => {
            runtime.heap().bytes(&Scratch::new(runtime).items(&args[0], |b| ops::expect_byte(&b))?)
        }
        _ => Err(Fault::wrong_type("a list or bytes", &args[0])),
    }
}
