//! The working memory of one builtin's call, checked against the limit before it is allocated.

use naux_ext::{BYTES_PER_STEP, Heap, Result, Runtime, Value, ops};

/// Counts against the memory limit until it is dropped.
pub(super) struct Scratch<'a> {
    heap: &'a Heap,
    charged: usize,
}

impl<'a> Scratch<'a> {
    pub(super) fn new(runtime: &'a Runtime) -> Self {
        Self { heap: runtime.heap(), charged: 0 }
    }

    /// Counts the memory of `count` values of `T`.
    pub(super) fn reserve<T>(&mut self, count: usize) -> Result<()> {
        let bytes = count.saturating_mul(size_of::<T>());
        self.heap.charge(bytes)?;
        self.charged += bytes;
        Ok(())
    }

    /// An empty vector with room for `capacity` items.
    pub(super) fn vec<T>(&mut self, capacity: usize) -> Result<Vec<T>> {
        self.reserve::<T>(capacity)?;
        let mut items = Vec::new();
        items.try_reserve_exact(capacity)?;
        Ok(items)
    }

    /// A vector of `count` times `item`.
    #[cfg(feature = "algorithms")]
    pub(super) fn filled<T: Clone>(&mut self, count: usize, item: T) -> Result<Vec<T>> {
        let mut items = self.vec(count)?;
        self.heap.meter().steps(count)?;
        items.resize(count, item);
        Ok(items)
    }

    /// The items of a list, each converted.
    pub(super) fn items<T>(
        &mut self,
        list: &Value,
        mut convert: impl FnMut(Value) -> Result<T>,
    ) -> Result<Vec<T>> {
        let list = ops::expect_list(list)?;
        let mut items = self.vec(list.len())?;
        for item in list.iter() {
            self.heap.meter().step()?;
            items.push(convert(item)?);
        }
        Ok(items)
    }

    /// The items of a list of numbers, as floats.
    #[cfg(feature = "algorithms")]
    pub(super) fn floats(&mut self, list: &Value) -> Result<Vec<f64>> {
        self.items(list, |item| super::arguments::float(&item))
    }
}

impl Drop for Scratch<'_> {
    fn drop(&mut self) {
        self.heap.refund(self.charged);
    }
}

/// A list of `items`, which may be many.
pub(super) fn list_of<T: Into<Value>>(
    runtime: &Runtime,
    items: impl IntoIterator<Item = T>,
) -> Result<Value> {
    let items = items.into_iter().map(|item| runtime.meter.step().map(|()| item.into()));
    runtime.heap().try_list_from(items)
}

/// A list of copies of `texts`, which may be many and long.
pub(super) fn texts(
    runtime: &Runtime,
    texts: impl IntoIterator<Item = impl AsRef<str>>,
) -> Result<Value> {
    runtime.heap().try_list_from(texts.into_iter().map(|text| {
        runtime.meter.steps(1 + text.as_ref().len() / BYTES_PER_STEP)?;
        runtime.heap().text(text.as_ref())
    }))
}

/// Makes room for `more` items in a vector whose capacity its structure reports as held, and
/// charges the growth.
#[cfg(feature = "algorithms")]
pub(super) fn make_room<T>(heap: &Heap, items: &mut Vec<T>, more: usize) -> Result<()> {
    let (old, needed) = (items.capacity(), items.len() + more);
    if needed > old {
        let new = needed.max(2 * old);
        let bytes = (new - old) * size_of::<T>();
        heap.charge(bytes)?;
        items.try_reserve_exact(new - items.len()).inspect_err(|_| heap.refund(bytes))?;
    }
    Ok(())
}
