//! The texts that programs spell out. Long ones are interned: equal ones are one object.
//!
//! The table of interned texts holds no refcounts. A text leaves it when it is freed, so an engine
//! that runs ever new programs keeps only the literals that are still in use.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use foldhash::HashSet;
use hashbrown::HashTable;

use super::{Heap, Key, SHORT_TEXT_BYTES, Shape, Text, Value};
use crate::Result;

/// Short texts are never freed, so at this many all are forgotten. That only makes for more tables.
const MOST_SHORT_LITERALS: usize = 1 << 14;

#[derive(Default)]
pub(super) struct Literals {
    /// Their payloads.
    short: RefCell<HashSet<u64>>,
    interned: RefCell<HashTable<ManuallyDrop<Value>>>,
}

/// The table wants its hashes to differ in the highest bits too.
fn widened(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(Shape::MULTIPLIER)
}

impl Literals {
    fn find(&self, hash: u32, text: &str) -> Option<Value> {
        let interned = self.interned.borrow();
        interned.find(widened(hash), |own| own.as_str() == Some(text)).map(|own| Value::clone(own))
    }

    /// Takes out an interned text that is being freed.
    #[cold]
    pub(super) fn forget(&self, text: &Text) {
        let address = std::ptr::from_ref(text) as u64;
        let mut interned = self.interned.borrow_mut();
        if let Ok(entry) = interned.find_entry(widened(text.hash()), |own| own.bits() == address) {
            entry.remove();
        }
    }
}

impl Heap {
    /// A text that a program spells out. Equal ones have the same payload.
    pub fn literal(&self, text: &str) -> Result<Key> {
        let key = self.intern(text)?;
        if text.len() <= SHORT_TEXT_BYTES {
            let mut short = self.literals.short.borrow_mut();
            if short.len() == MOST_SHORT_LITERALS {
                short.clear();
            }
            short.insert(key.value().bits());
        }
        Ok(key)
    }

    pub(super) fn intern(&self, text: &str) -> Result<Key> {
        if text.len() > SHORT_TEXT_BYTES
            && let Some(known) = self.literals.find(self.hash_text(text), text)
        {
            return Key::new(&known);
        }
        let key = self.key(text)?;
        if let Some(object) = key.value().object::<Text>() {
            object.mark_interned();
            let hash = |own: &ManuallyDrop<Value>| own.long_text_hash().map_or(0, widened);
            let entry = key.value().borrowed();
            self.literals.interned.borrow_mut().insert_unique(hash(&entry), entry, hash);
        }
        Ok(key)
    }

    /// Whether the text `key` equals one that a program spells out or a shape has as a long key.
    #[inline]
    pub(super) fn is_literal(&self, key: &Key) -> bool {
        match key.value().object::<Text>() {
            Some(text) => {
                text.is_interned() || self.literals.find(text.hash(), text.as_str()).is_some()
            }
            None => self.literals.short.borrow().contains(&key.value().bits()),
        }
    }
}
