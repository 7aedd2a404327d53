//! Intrinsics: the builtins that the engines know, and may run as instructions or inline code.
//!
//! A library or guest gives them names. Their meaning, arity and effects are stated here, once.

use naux_ir::Arity;
use naux_ir::number::NumberError;

use super::numbers::{self, extreme, of_float, of_number, of_two_numbers, of_two_wholes};
use super::{Effects, Run};
use crate::ops::{self, expect_list, expect_map, expect_text, expect_whole, with_key};
use crate::value::List;
use crate::{Fault, Result, Runtime, Value, View};

macro_rules! intrinsics {
    ($(#[doc = $doc:literal] $name:ident $count:tt $effects:ident => $run:expr;)+) => {
        /// A builtin that the engines know.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Intrinsic { $(#[doc = $doc] $name),+ }

        impl Intrinsic {
            pub(super) const fn definition(self) -> (Arity, Effects, Run) {
                match self {
                    $(Self::$name => (crate::builtins!(@arity $count), Effects::$effects, $run),)+
                }
            }
        }
    };
}

intrinsics! {
    /// The number of items or characters; 0 for anything else.
    Len [0, None] Reads => |_, args| Ok(args.first().map_or(0, ops::len).into());
    /// The name of the type.
    TypeOf [1] Reads => |runtime, args| runtime.heap().text(args[0].type_name());
    /// Identity for lists, maps and bytes, and else equality.
    Same [2] Reads => same;
    /// `collection[index]`.
    GetIndex [2] Reads => |_, args| ops::get_index(&args[0], &args[1]);
    /// Does `collection[index] = value`, and gives the collection.
    SetIndex [3] Changes => set_index;
    /// A map's value for a key, or else a default.
    GetOr [3] Reads => get;
    /// A list of so many times one value.
    Fill [2] Reads => |runtime, args| runtime.heap().filled_list(ops::list_length(expect_whole(&args[0])?)?, &args[1]);
    /// Adds a value at the end of a list.
    Push [2] Changes => push;
    /// Takes the last item off a list.
    Pop [1] Changes => |_, args| Ok(expect_list(&args[0])?.pop().unwrap_or_default());
    /// A new list that also has a value, last.
    WithLast [2] Changes => with_last;
    /// `[first, new list of the rest]`.
    WithoutFirst [1] Changes => |runtime, args| without(runtime, args, List::pop_front);
    /// `[last, new list of the rest]`.
    WithoutLast [1] Changes => |runtime, args| without(runtime, args, List::pop);
    /// The code point of a character.
    Ord [1] Reads => ord;
    /// The character with a code point.
    Chr [1] Reads => chr;
    /// A number without its sign.
    Abs [1] Reads => |_, args| of_number(args, numbers::abs);
    /// The least of several numbers, or of a list.
    Min [1, None] Reads => |runtime, args| extreme(runtime, args, numbers::min);
    /// The greatest of several numbers, or of a list.
    Max [1, None] Reads => |runtime, args| extreme(runtime, args, numbers::max);
    /// Rounds down.
    Floor [1] Reads => |_, args| of_number(args, numbers::floor);
    /// Rounds up.
    Ceil [1] Reads => |_, args| of_number(args, numbers::ceil);
    /// Rounds to the nearest whole number, or to so many decimals.
    Round [1, Some(2)] Reads => round;
    /// Rounds toward zero.
    Trunc [1] Reads => |_, args| of_number(args, numbers::trunc);
    /// The square root.
    Sqrt [1] Reads => |_, args| of_float(args, f64::sqrt);
    /// The angle of a point.
    Atan2 [2] Reads => |_, args| of_two_numbers(args, numbers::atan2);
    /// A power.
    Pow [2] Reads => |_, args| of_two_numbers(args, numbers::pow);
    /// The float nearest to π.
    Pi [0] Reads => |_, _| Ok(std::f64::consts::PI.into());
    /// The nearest float.
    ToFloat [1] Reads => |_, args| of_float(args, |float| float);
    /// A wrapping sum.
    WrapAdd [2] Reads => |_, args| of_two_wholes(args, i64::wrapping_add);
    /// A wrapping product.
    WrapMul [2] Reads => |_, args| of_two_wholes(args, i64::wrapping_mul);
    /// Bitwise exclusive or.
    BitXor [2] Reads => |_, args| of_two_wholes(args, std::ops::BitXor::bitxor);
    /// A shift to the left, whose bad count is a `value` error.
    ShiftLeft [2] Reads => shift_left;
    /// How many bits are set.
    Popcount [1] Reads => |_, args| Ok(i64::from(expect_whole(&args[0])?.count_ones()).into());
}

impl Intrinsic {
    /// Whether the vm runs it as an instruction, whose errors name no builtin.
    pub(super) const fn is_instruction(self) -> bool {
        matches!(self, Self::Len | Self::Push | Self::GetIndex | Self::SetIndex)
    }
}

fn same(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let is_same = match args[0].view() {
        View::List(_) | View::Map(_) | View::Bytes(_) => args[0].is_identical(&args[1]),
        _ => ops::equal(&args[0], &args[1])?,
    };
    Ok(is_same.into())
}

fn shift_left(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    match (expect_whole(&args[0])?, expect_whole(&args[1])?) {
        (bits, count @ 0..64) => Ok((bits << count).into()),
        (_, count) => Err(Fault::value(NumberError::ShiftCount(count).to_string())),
    }
}

fn set_index(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let item = args[2].take();
    ops::set_index(&args[0], &args[1], item)?;
    Ok(args[0].clone())
}

fn push(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let item = args[1].take();
    ops::push(&args[0], item).map(|()| Value::NULL)
}

fn with_last(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    expect_list(&args[0])?;
    runtime.heap().list_with(args[0].take(), args[1].take(), false)
}

fn without(
    runtime: &Runtime,
    args: &mut [Value],
    take: impl Fn(&List) -> Option<Value>,
) -> Result<Value> {
    expect_list(&args[0])?;
    let rest = runtime.heap().detached_list(args[0].take())?;
    runtime.heap().list_from([take(expect_list(&rest)?).unwrap_or_default(), rest])
}

fn get(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let map = expect_map(&args[0])?;
    let found = with_key(&args[1], |key| map.get(key))?;
    Ok(found.unwrap_or_else(|| args[2].take()))
}

fn ord(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    match expect_text(&args[0])?.parse::<char>() {
        Ok(character) => Ok(i64::from(u32::from(character)).into()),
        Err(_) => {
            Err(Fault::value(format!("expected one character, but got {}", ops::len(&args[0]))))
        }
    }
}

fn chr(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let code = expect_whole(&args[0])?;
    let character = u32::try_from(code).ok().and_then(char::from_u32);
    character.map(Value::from).ok_or_else(|| Fault::value(format!("{code} is no character's code")))
}

fn round(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let [number, decimals] = args else { return of_number(args, numbers::round) };
    Ok(super::decimals::round(ops::expect_number(number)?, expect_whole(decimals)?).into())
}
