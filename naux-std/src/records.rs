//! Many maps with the same keys.

use naux_ext::ops::expect_map;
use naux_ext::{Heap, Key, Result, Shape, Value};
use smallvec::SmallVec;

/// Makes them as a literal would, so that their fields are as quick to read.
pub(crate) struct Records<'a> {
    heap: &'a Heap,
    keys: SmallVec<[Key; 6]>,
    shape: Option<&'a Shape>,
}

impl<'a> Records<'a> {
    pub fn new(heap: &'a Heap, keys: impl IntoIterator<Item = Result<Key>>) -> Result<Self> {
        let keys: SmallVec<_> = keys.into_iter().collect::<Result<_>>()?;
        Ok(Self { heap, shape: heap.shape_of(&keys), keys })
    }

    #[inline]
    pub fn make(&self, values: impl IntoIterator<Item = Value>) -> Result<Value> {
        if let Some(shape) = self.shape {
            return self.heap.record(shape, values);
        }
        let map = self.heap.map()?;
        self.keys
            .iter()
            .zip(values)
            .try_for_each(|(key, value)| expect_map(&map)?.insert(key, value))?;
        Ok(map)
    }
}
