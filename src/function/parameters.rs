//! The parameters of a registered closure.
//!
//! `&T` could be both a [`FromValue`] and a borrowed [`HostType`] as far as the compiler knows, so
//! each form of parameter has a marker type, and the marker carries the implementation.

use std::cell::{Ref, RefMut};
use std::marker::PhantomData;

use naux_ir::Arity;
use naux_vm::{Fault, View};

use crate::convert::{Raw, Sealed};
use crate::host_type::Instance;
use crate::{Caller, FromValue, HostType};

/// The last parameter of a closure, which takes all remaining arguments.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rest<T>(pub Vec<T>);

/// How many arguments a parameter takes.
#[derive(Clone, Copy)]
pub enum Takes {
    None,
    One,
    Optional,
    Rest,
}

pub fn arity(parameters: &[Takes]) -> Arity {
    let (mut count, mut min, mut has_rest) = (0, 0, false);
    for takes in parameters {
        count += usize::from(matches!(takes, Takes::One | Takes::Optional));
        min = if matches!(takes, Takes::One) { count } else { min };
        has_rest |= matches!(takes, Takes::Rest);
    }
    Arity { min, max: (!has_rest).then_some(count) }
}

/// The arguments of a call, of which the parameters take theirs in turn.
pub struct Cursor<'a> {
    pub(super) runtime: Sealed<'a>,
    pub(super) rest: std::slice::IterMut<'a, Raw>,
    /// The number of the last one taken, as the script counts: a method's receiver is 0.
    pub(super) number: isize,
}

impl<'a> Cursor<'a> {
    /// Converts the next argument, or null if it was left out.
    #[inline(always)]
    fn next<T>(
        &mut self,
        convert: impl FnOnce(Option<&'a mut Raw>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.number += 1;
        convert(self.rest.next()).map_err(|fault| in_argument(fault, self.number))
    }

    #[inline(always)]
    fn borrow_next<T>(
        &mut self,
        convert: impl FnOnce(&'a Raw) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.next(|raw| convert(raw.ok_or_else(|| Fault::value("an argument is missing"))?))
    }
}

#[cold]
fn in_argument(fault: Fault, number: isize) -> Fault {
    if number > 0 { fault.within(format_args!("argument {number}")) } else { fault }
}

/// The marker of a form of parameter.
pub trait Parameter {
    /// The type as the closure declares it, from which the compiler finds the marker.
    type Declared;
    /// What is held during the call.
    type Held<'a>;
    /// What the closure gets.
    type Passed<'a>;
    /// `Next` itself.
    type Then<Next>;
    const TAKES: Takes;

    fn hold<'a>(cursor: &mut Cursor<'a>) -> Result<Self::Held<'a>, Fault>;
    fn pass<'a>(held: &'a mut Option<Self::Held<'_>>) -> Self::Passed<'a>;
    fn fits(raw: &Raw, runtime: Sealed) -> bool;
}

/// The way back from a declared type to its marker.
pub trait MarkedBy<Marker> {}

#[inline(always)]
fn present<T>(held: Option<T>) -> T {
    held.expect("a parameter is passed once, after it is held")
}

impl<T: FromValue> MarkedBy<T> for T {}

impl<T: FromValue> Parameter for T {
    type Declared = T;
    type Held<'a> = T;
    type Passed<'a> = T;
    type Then<Next> = Next;
    const TAKES: Takes = if T::IS_OPTIONAL { Takes::Optional } else { Takes::One };

    #[inline(always)]
    fn hold(cursor: &mut Cursor) -> Result<T, Fault> {
        let runtime = cursor.runtime;
        cursor.next(|raw| T::from_raw(raw.map(Raw::take).unwrap_or_default(), runtime))
    }

    #[inline(always)]
    fn pass(held: &mut Option<T>) -> T {
        present(held.take())
    }

    #[inline(always)]
    fn fits(raw: &Raw, runtime: Sealed) -> bool {
        T::fits(raw, runtime)
    }
}

impl<T: FromValue> MarkedBy<Rest<T>> for Rest<T> {}

impl<T: FromValue> Parameter for Rest<T> {
    type Declared = Self;
    type Held<'a> = Self;
    type Passed<'a> = Self;
    type Then<Next> = Next;
    const TAKES: Takes = Takes::Rest;

    fn hold(cursor: &mut Cursor) -> Result<Self, Fault> {
        (0..cursor.rest.len()).map(|_| T::hold(cursor)).collect::<Result<_, _>>().map(Self)
    }

    fn pass(held: &mut Option<Self>) -> Self {
        present(held.take())
    }

    fn fits(raw: &Raw, runtime: Sealed) -> bool {
        T::fits(raw, runtime)
    }
}

/// Defines a marker, given the declared type, what is held, and what is passed.
macro_rules! borrowed {
    ($marker:ident$(<$kind:ident>)?: $declared:ty, $takes:ident, for<$a:lifetime> $held:ty => $passed:ty,
     hold |$cursor:ident| $hold:expr, pass |$own:ident| $pass:expr, fits |$raw:pat_param| $fits:expr) => {
        pub struct $marker$(<$kind>(PhantomData<$kind>))?;

        impl$(<$kind: HostType>)? MarkedBy<$marker$(<$kind>)?> for $declared {}

        impl$(<$kind: HostType>)? Parameter for $marker$(<$kind>)? {
            type Declared = $declared;
            type Held<$a> = $held;
            type Passed<$a> = $passed;
            type Then<Next> = Next;
            const TAKES: Takes = Takes::$takes;

            #[inline(always)]
            fn hold<$a>($cursor: &mut Cursor<$a>) -> Result<Self::Held<$a>, Fault> {
                $hold
            }

            #[inline(always)]
            fn pass<$a>(held: &$a mut Option<Self::Held<'_>>) -> Self::Passed<$a> {
                let $own = present(held.as_mut());
                $pass
            }

            #[inline(always)]
            fn fits($raw: &Raw, _: Sealed) -> bool {
                $fits
            }
        }
    };
}

fn text(raw: &Raw) -> Result<&str, Fault> {
    raw.as_str().ok_or_else(|| Fault::wrong_type("a text", raw))
}

fn is_null(raw: &Raw) -> bool {
    matches!(raw.view(), View::Null)
}

fn unless_null(raw: Option<&mut Raw>) -> Option<&Raw> {
    raw.map(|raw| &*raw).filter(|raw| !is_null(raw))
}

borrowed!(WithCaller: &'static Caller<'static>, None, for<'a> Caller<'a> => &'a Caller<'a>,
    hold |cursor| Ok(Caller(cursor.runtime.0)), pass |caller| caller, fits |_| true);
borrowed!(Text: &'static str, One, for<'a> &'a str => &'a str,
    hold |cursor| cursor.borrow_next(text), pass |text| text, fits |raw| raw.as_str().is_some());
borrowed!(OptionalText: Option<&'static str>, Optional, for<'a> Option<&'a str> => Option<&'a str>,
    hold |cursor| cursor.next(|raw| unless_null(raw).map(text).transpose()),
    pass |text| *text, fits |raw| is_null(raw) || raw.as_str().is_some());
// A callback may change the script's bytes, so these are a copy.
borrowed!(ByteSlice: &'static [u8], One, for<'a> Vec<u8> => &'a [u8],
    hold |cursor| Vec::hold(cursor), pass |bytes| bytes, fits |raw| raw.as_bytes().is_some());
borrowed!(Shared<T>: &'static T, One, for<'a> Ref<'a, T> => &'a T,
    hold |cursor| cursor.borrow_next(|raw| Instance::of(raw)?.borrow()),
    pass |own| own, fits |raw| Instance::<T>::is(raw));
borrowed!(OptionalShared<T>: Option<&'static T>, Optional, for<'a> Option<Ref<'a, T>> => Option<&'a T>,
    hold |cursor| cursor.next(|raw| unless_null(raw).map(|raw| Instance::of(raw)?.borrow()).transpose()),
    pass |own| own.as_deref(), fits |raw| is_null(raw) || Instance::<T>::is(raw));
borrowed!(Exclusive<T>: &'static mut T, One, for<'a> RefMut<'a, T> => &'a mut T,
    hold |cursor| cursor.borrow_next(|raw| Instance::of(raw)?.borrow_mut()),
    pass |own| own, fits |raw| Instance::<T>::is(raw));
