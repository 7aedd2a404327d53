//! The types that programs give to maps. Their methods are a matter of the runtime.

use std::cell::RefCell;

use naux_ir::{Name, unqualified};

use super::{Heap, Map, Value};
use crate::{Fault, Result};

/// The number of a type in its engine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct TypeId(u16);

impl TypeId {
    /// That of a plain map.
    pub const NONE: Self = Self(0);

    /// The number, counted from one.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

#[derive(Default)]
pub(super) struct TypeNames(RefCell<Vec<Name>>);

impl Map {
    /// Its type.
    #[inline(always)]
    pub fn type_id(&self) -> TypeId {
        self.type_id.get()
    }

    /// The name of its type, without the module; `None` for a plain map.
    pub fn type_name(&self) -> Option<Name> {
        let index = self.type_id().index().checked_sub(1)?;
        self.heap().type_names.0.borrow().get(index).cloned()
    }
}

impl Heap {
    pub(crate) fn new_type(&self, name: &str) -> Result<TypeId> {
        let mut names = self.type_names.0.borrow_mut();
        let too_many = |_| Fault::limit(format!("an engine can have at most {} types", u16::MAX));
        let id = u16::try_from(names.len() + 1).map_err(too_many)?;
        names.push(unqualified(name).into());
        Ok(TypeId(id))
    }

    /// `MakeInstance`: a new map of a type, which is `map` itself if nothing else holds that.
    #[doc(hidden)]
    #[inline]
    pub fn instance(&self, type_id: TypeId, map: Value) -> Result<Value> {
        let instance = match map.as_map() {
            Some(own) if map.is_unique() && own.type_id() == TypeId::NONE => map,
            Some(shared) => shared.untyped_copy()?,
            None => return Err(Fault::wrong_type("a map of the new value's fields", &map)),
        };
        instance.known_map().type_id.set(type_id);
        Ok(instance)
    }
}
