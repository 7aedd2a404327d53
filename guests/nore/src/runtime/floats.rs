//! What no instruction does with floats.

use naux_ext::ops::expect_number;

use super::bytes::lend;
use super::integers;

naux_ext::builtins! {
    "to_float" [1] Intrinsic => ToFloat;
    "trunc" [1] Intrinsic => Trunc;
    "op::divide" [2] Reads, as_operator => |_, args| {
        Ok((expect_number(&args[0])?.to_float() / expect_number(&args[1])?.to_float()).into())
    };
    "op::parse_f64" [2] Reads, as_operator => |runtime, args| {
        let [address, len] = integers(args)?;
        let parse = |digits: &mut [u8]| str::from_utf8(digits).ok()?.parse().ok();
        Ok(lend(runtime, address, len, parse)?.unwrap_or(f64::NAN).into())
    };
}
