//! The table in which builtins are declared.

/// Declares a module's `BUILTINS`, a slice of builtins. Its rows have one of two forms:
///
/// ```text
/// /// The line for the reference.
/// name("x, from, to?, ...") KIND => BODY;
///
/// "any::name" [COUNT] KIND => BODY;
/// ```
///
/// COUNT is the number of arguments, or the fewest and the most, as in `1, Some(3)` and `1, None`.
/// KIND says what the JIT may do with the builtin:
///
/// | KIND | BODY |
/// |---|---|
/// | `Reads`, `Changes`, `Walks` or `Calls`, its `Effects` | a `Run` |
/// | `Float` | a pure function from `f64` to `f64`, which compiled code calls directly |
/// | `Intrinsic` | the `Intrinsic` that gets this name |
///
/// In the second form, `, as_operator` after KIND keeps the name out of the builtin's errors.
#[macro_export]
macro_rules! builtins {
    (@arity [$count:literal]) => { $crate::runtime::builtins::Arity::exactly($count) };
    (@arity [$least:literal, $most:expr]) => { $crate::runtime::builtins::Arity { min: $least, max: $most } };
    (@new $name:expr, $arity:expr, Intrinsic, $intrinsic:expr) => {{
        use $crate::runtime::builtins::Intrinsic::*;
        $crate::runtime::builtins::Builtin::of_intrinsic($name, $arity, $intrinsic)
    }};
    (@new $name:expr, $arity:expr, Float, $function:expr) => {{
        $crate::jit_abi! {
            fn direct(float: f64, _: f64) -> f64 {
                $function(float)
            }
        }
        $crate::runtime::builtins::Builtin::of_float($name, $arity, direct, |_, args| {
            Ok(direct($crate::ops::expect_number(&args[0])?.to_float(), 0.0).into())
        })
    }};
    (@new $name:expr, $arity:expr, $effects:ident, $run:expr) => {
        $crate::runtime::builtins::Builtin::new($name, $arity, $crate::runtime::builtins::Effects::$effects, $run)
    };
    ($(#[doc = $doc:literal] $name:ident($params:literal) $kind:ident => $body:expr;)+) => {
        pub(crate) static BUILTINS: &[$crate::runtime::builtins::Builtin] = &[$(
            $crate::builtins!(@new stringify!($name), $crate::runtime::builtins::arity_of($params), $kind, $body)
                .documented($params, $doc)
        ),+];
    };
    ($($name:literal $count:tt $kind:ident $(, $option:ident)? => $body:expr;)+) => {
        pub(crate) static BUILTINS: &[$crate::runtime::builtins::Builtin] = &[$(
            $crate::builtins!(@new $name, $crate::builtins!(@arity $count), $kind, $body)$(.$option())?
        ),+];
    };
}
