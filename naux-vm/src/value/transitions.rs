//! The transitions of a shape: for each key that has been added to it, the shape that results.

use std::cell::{OnceCell, RefCell};
use std::hash::BuildHasher;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Key, Shape, Value};

struct Transition {
    /// The last key of `target`, which holds the refcount.
    key: ManuallyDrop<Value>,
    target: NonNull<Shape>,
}

impl Transition {
    #[inline(always)]
    fn target<'a>(&self) -> &'a Shape {
        // SAFETY: by the contract of `Transitions::add`.
        unsafe { self.target.as_ref() }
    }
}

/// Most shapes have one or two, which are found without hashing.
#[derive(Default)]
pub(super) struct Transitions {
    first: [OnceCell<Transition>; 2],
    others: OnceCell<Box<Hashed>>,
}

#[derive(Default)]
struct Hashed {
    table: RefCell<HashTable<Transition>>,
    hasher: RandomState,
}

impl Hashed {
    #[inline(always)]
    fn hash(&self, key: &Value) -> u64 {
        self.hasher.hash_one(key.long_text_hash().map_or(key.bits(), u64::from))
    }

    #[inline(never)]
    fn find(&self, key: &Key) -> Option<&Shape> {
        let table = self.table.borrow();
        table.find(self.hash(key.value()), |own| key.matches(&own.key)).map(Transition::target)
    }
}

impl Transitions {
    #[inline(always)]
    pub(super) fn find(&self, key: &Key) -> Option<&Shape> {
        for transition in &self.first {
            let transition = transition.get()?;
            if key.matches(&transition.key) {
                return Some(transition.target());
            }
        }
        self.others.get()?.find(key)
    }

    /// Adds the transition by the last key of `target`.
    ///
    /// # Safety
    /// `target` must stay where it is for as long as the transitions are searched.
    pub(super) unsafe fn add(&self, target: &Shape) {
        let Some(key) = target.keys().last() else { return };
        let transition = Transition { key: key.value().borrowed(), target: target.into() };
        if let Some(free) = self.first.iter().find(|place| place.get().is_none()) {
            free.get_or_init(|| transition);
        } else {
            let others = self.others.get_or_init(Box::default);
            let hash = |transition: &Transition| others.hash(&transition.key);
            others.table.borrow_mut().insert_unique(hash(&transition), transition, hash);
        }
    }
}
