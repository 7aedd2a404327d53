//! Functions of floats that compiled code calls directly.
#![deny(unsafe_code)]

use naux_ir::number::{Arithmetic, Number};
use naux_vm::jit_abi;
use naux_vm::runtime::builtins::numbers;

jit_abi! {
    /// `left % right`, for a divisor that is not zero.
    pub(crate) fn remainder(left: f64, right: f64) -> f64 {
        Arithmetic::Mod.on_floats(left, right).unwrap_or(f64::NAN)
    }
}

jit_abi! {
    pub(crate) fn power(base: f64, exponent: f64) -> f64 {
        numbers::pow(Number::Float(base), Number::Float(exponent)).to_float()
    }
}

jit_abi! {
    pub(crate) fn atan2(y: f64, x: f64) -> f64 {
        numbers::atan2(Number::Float(y), Number::Float(x)).to_float()
    }
}

jit_abi! {
    pub(crate) fn round(float: f64, _: f64) -> f64 {
        naux_ir::number::round(float)
    }
}
