//! `std::math`.

use naux_ext::{Result, Value};

use super::arguments::{float, int};
use crate::host::call_naux;

naux_ext::builtins! {
    "std::math::abs" [1, None] Reads => |_, args| on_numbers(args, |[x]| x.wrapping_abs(), |[x]| x.abs());
    "std::math::min" [2, None] Reads => |_, args| on_numbers(args, |[a, b]| a.min(b), |[a, b]| a.min(b));
    "std::math::max" [2, None] Reads => |_, args| on_numbers(args, |[a, b]| a.max(b), |[a, b]| a.max(b));
    "std::math::clamp" [3, None] Reads => |_, args| on_numbers(args, |[x, low, high]| x.max(low).min(high), |[x, low, high]| x.max(low).min(high));
    "std::math::round" [1, None] Reads => |_, args| to_int(&args[0], naux_ir::number::round);
    "std::math::floor" [1, None] Reads => |_, args| to_int(&args[0], f64::floor);
    "std::math::ceil" [1, None] Reads => |_, args| to_int(&args[0], f64::ceil);
    "std::math::sqrt" [1, None] Reads => |_, args| Ok(float(&args[0])?.sqrt().into());
    "std::math::pow" [2, None] Reads => |_, args| match (args[0].as_int(), args[1].as_int()) {
        (Some(base), Some(exponent @ 0..)) => Ok(wrapping_power(base, exponent).into()),
        _ => Ok(float(&args[0])?.powf(float(&args[1])?).into()),
    };
    "std::math::random" [0, None] Reads => |runtime, _| call_naux(runtime, "random", &mut []);
    "std::math::random_int" [2, None] Reads => |runtime, args| call_naux(runtime, "random_int", &mut [int(&args[0])?.into(), int(&args[1])?.into()]);
}

/// The result is an integer if all arguments are.
fn on_numbers<const N: usize>(
    args: &[Value],
    on_ints: fn([i64; N]) -> i64,
    on_floats: fn([f64; N]) -> f64,
) -> Result<Value> {
    let mut floats = [0.0; N];
    for (number, arg) in floats.iter_mut().zip(args) {
        *number = float(arg)?;
    }
    Ok(match args[..N].iter().all(|arg| arg.as_int().is_some()) {
        true => {
            on_ints(std::array::from_fn(|index| args[index].as_int().unwrap_or_default())).into()
        }
        false => on_floats(floats).into(),
    })
}

fn to_int(value: &Value, round: fn(f64) -> f64) -> Result<Value> {
    Ok(value.as_int().map_or_else(|| float(value).map(|number| round(number) as i64), Ok)?.into())
}

/// `wrapping_pow` takes only 32 bits of exponent.
fn wrapping_power(base: i64, exponent: i64) -> i64 {
    let high =
        base.wrapping_pow(1 << 16).wrapping_pow(1 << 16).wrapping_pow((exponent >> 32) as u32);
    high.wrapping_mul(base.wrapping_pow(exponent as u32))
}
