//! A program's value in the hands of Rust code.

use std::fmt;
use std::rc::Rc;

use naux_vm::{Fault, Runtime, View, ops};

use crate::convert::{Sealed, part, part_name};
use crate::{Error, FromValue, IntoValue};

/// With the references within a heap of the largest size, this many still fit a 32-bit refcount.
const MOST_HELD: usize = 1 << 29;

/// A value of a program. It stays valid after its [`Engine`](crate::Engine) is dropped.
///
/// It displays as `!say` shows it. A clone refers to the same list or map.
pub struct Value {
    // Before the runtime, so that it is dropped while its heap exists.
    pub(crate) value: naux_vm::Value,
    pub(crate) runtime: Rc<Runtime>,
}

impl Value {
    pub(crate) fn new(value: naux_vm::Value, runtime: Rc<Runtime>) -> Self {
        assert!(Rc::strong_count(&runtime) < MOST_HELD, "too many values of one engine are held");
        Self { value, runtime }
    }

    /// The value for use in `runtime`. Objects cannot move between engines, as each has its heap.
    pub(crate) fn raw_for(&self, runtime: &Runtime) -> Result<naux_vm::Value, Fault> {
        if self.value.tag().is_counted() && !std::ptr::eq(&*self.runtime, runtime) {
            return Err(Fault::value("the value belongs to another engine"));
        }
        Ok(self.value.clone())
    }

    /// The value as a Rust type; [`Serde`](crate::Serde) gives any type that serde can build.
    ///
    /// # Errors
    ///
    /// A `type` or `value` error if it is not a `T`.
    pub fn to<T: FromValue>(&self) -> Result<T, Error> {
        self.checked(T::from_raw(self.value.clone(), Sealed(&self.runtime)))
    }

    /// `$value[key]` as a Rust type. What is missing is null, so ask for an `Option` if it may be.
    ///
    /// # Errors
    ///
    /// A `type` or `value` error if the value has no parts, or one that names the part if that is
    /// not a `T`.
    pub fn get<T: FromValue>(&self, key: impl IntoValue) -> Result<T, Error> {
        let runtime = Sealed(&self.runtime);
        self.checked(key.into_raw(runtime).and_then(|key| {
            part(ops::get_index(&self.value, &key)?, runtime, || part_name(&self.value, &key))
        }))
    }

    /// `$value[key] = item`.
    ///
    /// # Errors
    ///
    /// The one that a script would get.
    pub fn set(&self, key: impl IntoValue, item: impl IntoValue) -> Result<(), Error> {
        let runtime = Sealed(&self.runtime);
        self.checked(runtime.check_may_change().and_then(|()| {
            ops::set_index(&self.value, &key.into_raw(runtime)?, item.into_raw(runtime)?)
        }))
    }

    /// As the builtin `len`: zero for what has no length.
    pub fn len(&self) -> usize {
        ops::len(&self.value)
    }

    /// Whether [`len`](Self::len) is zero.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The keys of a map, in its order.
    ///
    /// # Errors
    ///
    /// A `type` error if it is no map, or a `type` or `value` error if a key is not a `K`.
    pub fn keys<K: FromValue>(&self) -> Result<Vec<K>, Error> {
        let keys = ops::expect_map(&self.value).and_then(|map| map.keys());
        self.checked(keys.and_then(|keys| Vec::from_raw(keys, Sealed(&self.runtime))))
    }

    /// Each index or key with its value, as `~ each $key, $item` finds them now.
    ///
    /// # Errors
    ///
    /// A `type` error for a generator, and for what cannot be walked.
    pub fn entries(&self) -> Result<impl Iterator<Item = (Self, Self)> + use<>, Error> {
        if self.value.as_object().is_some_and(|object| object.resume().is_some()) {
            return self.checked(Err(Fault::wrong_type("a collection", &self.value)));
        }
        let mut state = self.checked(ops::each_start(self.value.clone()))?;
        let own = |raw| Self::new(raw, self.runtime.clone());
        let entries = std::iter::from_fn(|| ops::each_next(&mut state).transpose());
        let entries = entries.map(|entry| entry.map(|(key, item)| (own(key), own(item))));
        Ok(self.checked(entries.collect::<Result<Vec<_>, _>>())?.into_iter())
    }

    /// The items of a list, set, text or bytes, or the values of a map.
    ///
    /// # Errors
    ///
    /// As [`entries`](Self::entries).
    pub fn items(&self) -> Result<impl Iterator<Item = Self> + use<>, Error> {
        Ok(self.entries()?.map(|(_, item)| item))
    }

    pub(crate) fn checked<T>(&self, result: Result<T, Fault>) -> Result<T, Error> {
        result.map_err(|fault| self.runtime.error_from(fault))
    }

    /// The name that the builtin `type_of` gives.
    pub fn type_name(&self) -> &'static str {
        self.value.type_name()
    }

    /// Whether it is `null`.
    pub fn is_null(&self) -> bool {
        matches!(self.value.view(), View::Null)
    }

    /// The value as a literal, as the builtin `repr` gives it.
    ///
    /// # Errors
    ///
    /// A `limit` error if the text would outgrow the engine's memory, or on an interrupt.
    pub fn repr(&self) -> Result<String, Error> {
        self.checked(ops::repr(self.runtime.heap(), &self.value))
    }

    /// Formatting cannot report a limit, so a value that meets one is shown as its type.
    fn or_brief(&self, text: naux_vm::Result<String>) -> String {
        text.unwrap_or_else(|_| ops::brief(&self.value))
    }
}

impl Clone for Value {
    fn clone(&self) -> Self {
        Self::new(self.value.clone(), self.runtime.clone())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.or_brief(ops::display(self.runtime.heap(), &self.value)))
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.or_brief(ops::repr(self.runtime.heap(), &self.value)))
    }
}
