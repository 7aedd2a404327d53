//! Conversions of lists, maps and bytes. All of them copy.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};

use naux_vm::{Fault, ops};

use super::{FromValue, IntoValue, Raw, Sealed};

/// A conversion that follows a script's value into itself stops here, before the native stack ends.
const DEEPEST: u32 = 128;

thread_local! {
    static DEPTH: Cell<u32> = const { Cell::new(0) };
}

/// Converts a part of a collection.
pub(crate) fn part<T: FromValue>(
    raw: Raw,
    runtime: Sealed,
    name: impl FnOnce() -> String,
) -> Result<T, Fault> {
    struct Level(u32);
    impl Drop for Level {
        fn drop(&mut self) {
            DEPTH.set(self.0);
        }
    }
    runtime.meter.check()?;
    let level = raw.tag().is_counted().then(|| Level(DEPTH.replace(DEPTH.get() + 1)));
    if level.as_ref().is_some_and(|level| level.0 >= DEEPEST) {
        return Err(Fault::limit(format!(
            "the value contains itself or is nested more than {DEEPEST} deep"
        )));
    }
    T::from_raw(raw, runtime).map_err(|fault| fault.within(name()))
}

/// What an error calls the part of `collection` at `key`.
pub(crate) fn part_name(collection: &Raw, key: &Raw) -> String {
    match key.as_str() {
        Some(name) => format!("field `{}`", naux_ir::suggest::excerpt(name)),
        None if collection.as_map().is_some() => format!("field `{}`", ops::brief(key)),
        None => format!("item {}", ops::brief(key)),
    }
}

fn item<T: FromValue>((position, raw): (usize, Raw), runtime: Sealed) -> Result<T, Fault> {
    part(raw, runtime, || format!("item {position}"))
}

/// Passes bytes as a script's `bytes`, where a `Vec<u8>` would become a list of numbers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bytes<T = Vec<u8>>(pub T);

impl<T: AsRef<[u8]>> IntoValue for Bytes<T> {
    through_raw!(into);

    fn into_raw(self, runtime: Sealed) -> Result<Raw, Fault> {
        runtime.heap().bytes(self.0.as_ref())
    }
}

impl FromValue for Bytes {
    through_raw!(from);

    fn from_raw(raw: Raw, _: Sealed) -> Result<Self, Fault> {
        Ok(Self(raw.as_bytes().ok_or_else(|| Fault::wrong_type("bytes", &raw))?.to_vec()))
    }
}

pub(crate) fn list_of(
    items: impl IntoIterator<Item: IntoValue>,
    runtime: Sealed,
) -> Result<Raw, Fault> {
    runtime.heap().try_list_from(items.into_iter().map(|item| item.into_raw(runtime)))
}

fn map_of(
    entries: impl IntoIterator<Item = (impl IntoValue, impl IntoValue)>,
    runtime: Sealed,
) -> Result<Raw, Fault> {
    let map = runtime.heap().map()?;
    for (key, value) in entries {
        ops::set_index(&map, &key.into_raw(runtime)?, value.into_raw(runtime)?)?;
    }
    Ok(map)
}

macro_rules! collections {
    ($([$($generics:tt)*] $kind:ty => |$own:ident| $make:ident($parts:expr);)+) => {$(
        impl<$($generics)*> IntoValue for $kind {
            through_raw!(into);

            fn into_raw(self, runtime: Sealed) -> Result<Raw, Fault> {
                let $own = self;
                $make($parts, runtime)
            }
        }
    )+};
}

collections! {
    [T: IntoValue] Vec<T> => |items| list_of(items);
    [T: IntoValue, const N: usize] [T; N] => |items| list_of(items);
    [T: IntoValue + Clone] &[T] => |items| list_of(items.iter().cloned());
    [T: IntoValue + Clone] &Vec<T> => |items| list_of(items.iter().cloned());
    [T: IntoValue + Clone, const N: usize] &[T; N] => |items| list_of(items.iter().cloned());
    [K: IntoValue, V: IntoValue, S] HashMap<K, V, S> => |map| map_of(map);
    [K: IntoValue, V: IntoValue] BTreeMap<K, V> => |map| map_of(map);
    [K: IntoValue + Clone, V: IntoValue + Clone, S] &HashMap<K, V, S> => |map| map_of(map.iter().map(cloned));
    [K: IntoValue + Clone, V: IntoValue + Clone] &BTreeMap<K, V> => |map| map_of(map.iter().map(cloned));
}

fn cloned<K: Clone, V: Clone>((key, value): (&K, &V)) -> (K, V) {
    (key.clone(), value.clone())
}

impl<T: FromValue> FromValue for Vec<T> {
    through_raw!(from);

    fn from_raw(raw: Raw, runtime: Sealed) -> Result<Self, Fault> {
        let convert = |each| item(each, runtime);
        match raw.as_bytes() {
            Some(bytes) => {
                let numbers = bytes.cells().iter().map(|byte| Raw::from(i64::from(byte.get())));
                numbers.enumerate().map(convert).collect()
            }
            None => ops::expect_list(&raw)?.iter().enumerate().map(convert).collect(),
        }
    }
}

fn wrong_length(expected: usize, len: usize) -> Fault {
    Fault::value(format!("expected a list of length {expected}, but it has length {len}"))
}

impl<T: FromValue, const N: usize> FromValue for [T; N] {
    through_raw!(from);

    fn from_raw(raw: Raw, runtime: Sealed) -> Result<Self, Fault> {
        Vec::from_raw(raw, runtime)?
            .try_into()
            .map_err(|items: Vec<T>| wrong_length(N, items.len()))
    }
}

fn entries<K: FromValue, V: FromValue, C: FromIterator<(K, V)>>(
    raw: &Raw,
    runtime: Sealed,
) -> Result<C, Fault> {
    let entry = |(key, value): (naux_vm::value::Key, Raw)| {
        let key = key.into_value();
        let name = || part_name(raw, &key);
        Ok((
            part(key.clone(), runtime, || name().replacen("field", "key", 1))?,
            part(value, runtime, name)?,
        ))
    };
    ops::expect_map(raw)?.entries().into_iter().map(entry).collect()
}

impl<K: FromValue + Eq + Hash, V: FromValue, S: BuildHasher + Default> FromValue
    for HashMap<K, V, S>
{
    through_raw!(from);

    fn from_raw(raw: Raw, runtime: Sealed) -> Result<Self, Fault> {
        entries(&raw, runtime)
    }
}

impl<K: FromValue + Ord, V: FromValue> FromValue for BTreeMap<K, V> {
    through_raw!(from);

    fn from_raw(raw: Raw, runtime: Sealed) -> Result<Self, Fault> {
        entries(&raw, runtime)
    }
}

macro_rules! tuples {
    ($(($($kind:ident $position:tt),+))+) => {$(
        impl<$($kind: IntoValue),+> IntoValue for ($($kind,)+) {
            through_raw!(into);

            fn into_raw(self, runtime: Sealed) -> Result<Raw, Fault> {
                runtime.heap().list_from([$(self.$position.into_raw(runtime)?),+])
            }
        }

        impl<$($kind: FromValue),+> FromValue for ($($kind,)+) {
            through_raw!(from);

            fn from_raw(raw: Raw, runtime: Sealed) -> Result<Self, Fault> {
                let (list, len) = (ops::expect_list(&raw)?, [$($position),+].len());
                if list.len() != len {
                    return Err(wrong_length(len, list.len()));
                }
                Ok(($(item::<$kind>(($position, list.get($position).unwrap_or_default()), runtime)?,)+))
            }
        }
    )+};
}

tuples! {
    (A 0)
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7)
}
