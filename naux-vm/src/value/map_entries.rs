//! Reading a map's keys and values in insertion order.

use super::{Key, Map, Value, ValueCell};
use crate::Result;

impl Map {
    /// The key and value at `position`, unless the map has fewer or that key was removed.
    #[inline(always)]
    pub(crate) fn entry_at(&self, position: usize) -> Option<(Value, Value)> {
        if let Some(shape) = self.shape() {
            let key = shape.keys().get(position)?.value().clone();
            return Some((key, self.fields().get(position)?.get()));
        }
        let entry = self.table()?.positions().get(position).filter(|entry| !entry.is_removed())?;
        Some((Value::clone(&entry.key()), entry.value.get()))
    }

    /// The value for `key` without a search, if it is at `position`, as it is until a removal.
    #[inline]
    pub(crate) fn get_at(&self, position: usize, key: &Value) -> Option<Value> {
        let (own, value) = match self.shape() {
            Some(shape) => {
                (shape.keys().get(position)?.value().borrowed(), self.fields().get(position)?)
            }
            None => self.table()?.positions().get(position).map(|own| (own.key(), &own.value))?,
        };
        own.is_identical(key).then(|| value.get())
    }

    /// Each value, and the one that `other` has for its key.
    pub(crate) fn values_beside(
        &self,
        other: &Self,
    ) -> impl Iterator<Item = (Value, Option<Value>)> {
        (0..self.position_count()).filter_map(|position| {
            let (key, value) = self.entry_at(position)?;
            Some((value, other.get_at(position, &key).or_else(|| other.get(&Key(key)))))
        })
    }

    /// The keys and values, in insertion order.
    pub fn entries(&self) -> Vec<(Key, Value)> {
        let mut entries = Vec::with_capacity(self.len());
        entries.extend(self.each_entry().map(|(key, value)| (Key(key), value)));
        entries
    }

    /// As [`Self::entries`] without a copy, for a map that does not change meanwhile.
    pub(crate) fn each_entry(&self) -> impl Iterator<Item = (Value, Value)> {
        (0..self.position_count()).filter_map(|position| self.entry_at(position))
    }

    /// A list of the keys, in insertion order.
    pub fn keys(&self) -> Result<Value> {
        let keys = self.heap().list(self.len())?;
        let list = keys.known_list();
        if let Some(shape) = self.shape() {
            shape.keys().iter().try_for_each(|key| list.push(key.value().clone()))?;
        } else if let Some(table) = self.table() {
            table.entries().try_for_each(|entry| list.push(Value::clone(&entry.key())))?;
        }
        Ok(keys)
    }

    /// A list of the values, in the order of their keys.
    pub fn values(&self) -> Result<Value> {
        let values = self.heap().list(self.len())?;
        let push = |value: &ValueCell| values.known_list().push(value.get());
        match self.table() {
            Some(table) => table.entries().try_for_each(|entry| push(&entry.value))?,
            None => self.fields().iter().try_for_each(push)?,
        }
        Ok(values)
    }
}
