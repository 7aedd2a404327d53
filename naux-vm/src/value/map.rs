//! Maps: a record with a shared shape, until it is used as a dictionary and becomes a table.

use std::cell::Cell;
use std::mem::offset_of;
use std::ops::Range;
use std::ptr;

use naux_ir::number::Number;

use super::table::Table;
use super::{Header, Heap, Shape, Stored, Tag, Value, ValueCell, length};
use crate::{Fault, Result};

/// A text, an integer, or a float that is neither whole nor NaN.
#[derive(Clone, Debug)]
#[repr(transparent)]
pub struct Key(Value);

impl Key {
    /// The key that `value` stands for.
    #[inline]
    pub fn new(value: &Value) -> Result<Self> {
        match value.as_float() {
            _ if Self::borrow(value).is_some() => Ok(Self(value.clone())),
            Some(float) if float.is_nan() => Err(Fault::value("NaN cannot be the key of a map")),
            Some(float) => Ok(Self(Number::Float(float).whole().map_or(float.into(), Value::from))),
            None => Err(Fault::wrong_type("a text or a number as the key of a map", value)),
        }
    }

    /// `value` itself, if it is a text or an integer.
    #[inline(always)]
    pub fn borrow(value: &Value) -> Option<&Self> {
        // SAFETY: `Key` is a transparent wrapper.
        matches!(value.tag(), Tag::Int | Tag::ShortText | Tag::Text)
            .then(|| unsafe { &*ptr::from_ref(value).cast() })
    }

    /// The key as a value.
    #[inline(always)]
    pub fn value(&self) -> &Value {
        &self.0
    }

    /// The key as a value.
    pub fn into_value(self) -> Value {
        self.0
    }

    #[inline(always)]
    pub(super) fn matches(&self, other: &Value) -> bool {
        let own = &self.0;
        own.tag() == other.tag()
            && (own.bits() == other.bits()
                || own.tag() == Tag::Text && own.as_str() == other.as_str())
    }
}

impl PartialEq for Key {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.matches(&other.0)
    }
}

/// The object of a map.
#[repr(C)]
pub struct Map {
    header: Header,
    /// Null for a table.
    shape: Cell<*const Shape>,
    /// A record's values, in the object itself or in a buffer; or the boxed table.
    data: Cell<*mut ValueCell>,
    len: Cell<u32>,
    capacity: Cell<u32>,
}

// SAFETY: `repr(C)`, header first.
unsafe impl Stored for Map {
    const TAG: Tag = Tag::Map;
}

impl Map {
    /// Where the address of the shape lies.
    pub const SHAPE_OFFSET: usize = offset_of!(Self, shape);
    /// Where the address of a record's values lies.
    pub const VALUES_OFFSET: usize = offset_of!(Self, data);
    /// Where the 32-bit number of keys lies.
    pub const LEN_OFFSET: usize = offset_of!(Self, len);
    /// Where a record's 32-bit capacity lies.
    pub const CAPACITY_OFFSET: usize = offset_of!(Self, capacity);
    /// The most values that lie in the object itself.
    pub const MOST_INLINE: usize = (Heap::LARGEST_BLOCK - size_of::<Self>()) / size_of::<Value>();

    /// The object's size and inline capacity for a new record of `len` values.
    #[inline(always)]
    pub const fn inline_layout(len: usize) -> (usize, usize) {
        let capacity = if len == 0 || len > Self::MOST_INLINE { 2 } else { len };
        (size_of::<Self>() + capacity * size_of::<Value>(), capacity)
    }

    /// The number of keys.
    #[inline(always)]
    pub fn len(&self) -> usize {
        length(&self.len)
    }

    /// Whether there is no key.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The shape, if the map is a record.
    #[inline(always)]
    pub fn shape(&self) -> Option<&Shape> {
        // SAFETY: shapes live as long as the heap.
        unsafe { self.shape.get().as_ref() }
    }

    /// The shape's address; zero for a table.
    #[inline(always)]
    pub fn shape_address(&self) -> usize {
        self.shape.get() as usize
    }

    // References from these two are never held while the map gains or loses a key.
    #[inline(always)]
    pub(super) fn fields(&self) -> &[ValueCell] {
        let len = if self.shape().is_some() { self.len() } else { 0 };
        // SAFETY: a record has `len` values there.
        unsafe { std::slice::from_raw_parts(self.data.get(), len) }
    }

    #[inline(always)]
    fn table(&self) -> Option<&Table> {
        // SAFETY: a map without a shape owns a table.
        self.shape().is_none().then(|| unsafe { &*self.data.get().cast() })
    }

    /// Changes the table. `change` must not allocate from the heap, lest the collector look at it.
    #[inline(always)]
    fn change_table<T>(&self, change: impl FnOnce(&mut Table) -> T) -> T {
        assert!(self.shape().is_none());
        // SAFETY: as in `table`, and no other reference to it is in use.
        let table = unsafe { &mut *self.data.get().cast::<Table>() };
        let result = change(table);
        self.len.set(table.len() as u32);
        result
    }

    fn is_inline(&self) -> bool {
        self.data.get() as usize == ptr::from_ref(self) as usize + size_of::<Self>()
    }

    #[inline(always)]
    fn find(&self, key: &Key) -> Option<&ValueCell> {
        match self.shape() {
            Some(shape) => self.fields().get(shape.find(key)?),
            None => self.table()?.find(key),
        }
    }

    /// The address of the value for `key`, good until the map gains or loses a key.
    #[inline(always)]
    pub fn address_of(&self, key: &Key) -> Option<*mut Value> {
        self.find(key).map(ValueCell::as_ptr)
    }

    /// The address of a record's first value, good until the map gains or loses a key.
    #[inline(always)]
    pub fn values_address(&self) -> *mut Value {
        self.data.get().cast()
    }

    /// The value for `key`.
    #[inline]
    pub fn get(&self, key: &Key) -> Option<Value> {
        self.find(key).map(ValueCell::get)
    }

    /// The value for `key` without a search, if it is at `position`, as it is until a removal.
    #[inline]
    pub(crate) fn get_at(&self, position: usize, key: &Value) -> Option<Value> {
        let (own, value) = match self.shape() {
            Some(shape) => (shape.keys().get(position)?.value(), self.fields().get(position)?),
            None => self.table()?.entry(position).map(|entry| (&entry.key, &entry.value))?,
        };
        own.is_identical(key).then(|| value.get())
    }

    /// Whether the map has `key`.
    #[inline]
    pub fn contains(&self, key: &Key) -> bool {
        self.find(key).is_some()
    }

    /// Sets a key that comes from a program's data. A new one makes the map a table.
    #[inline]
    pub fn insert(&self, key: &Key, value: Value) -> Result<()> {
        match self.find(key) {
            Some(cell) => cell.set(value),
            None => self.add_to_table(key, value)?,
        }
        Ok(())
    }

    /// Sets a key that a program spells out. A record stays one while it can.
    pub fn set_field(&self, key: &Key, value: Value) -> Result<()> {
        let heap = self.header.heap();
        let shape = self.shape().filter(|shape| shape.find(key).is_none());
        let Some(shape) = shape.and_then(|shape| heap.shape_with(shape, key)) else {
            return self.insert(key, value);
        };
        if self.len == self.capacity {
            self.reserve_values(2 * self.len())?;
        }
        // SAFETY: there is room for one more value, which the new shape accounts for.
        unsafe { self.data.get().add(self.len()).write(ValueCell::new(value)) };
        self.len.set(self.len.get() + 1);
        self.shape.set(shape);
        Ok(())
    }

    fn reserve_values(&self, capacity: usize) -> Result<()> {
        let heap = self.header.heap();
        let buffer =
            heap.allocate_buffer(capacity * size_of::<Value>(), false)?.cast::<ValueCell>();
        // SAFETY: the values move to the larger buffer, and the old one is not used again.
        unsafe {
            buffer.copy_from_nonoverlapping(self.data.get(), self.len());
            self.free_values(heap);
        }
        self.data.set(buffer);
        self.capacity.set(capacity as u32);
        Ok(())
    }

    /// # Safety
    /// The map must be a record whose values are gone, and `data` must not be used again.
    #[inline(always)]
    unsafe fn free_values(&self, heap: &Heap) {
        if !self.is_inline() {
            let bytes = length(&self.capacity) * size_of::<Value>();
            // SAFETY: by the contract.
            unsafe { heap.free_buffer(self.data.get().cast(), bytes) };
        }
    }

    fn add_to_table(&self, key: &Key, value: Value) -> Result<()> {
        if self.table().is_none_or(Table::is_full) {
            self.resize_table()?;
        }
        self.change_table(|table| table.add(key.clone(), value));
        Ok(())
    }

    /// Makes the map a table with room for as many keys again.
    #[cold]
    fn resize_table(&self) -> Result<()> {
        let (heap, capacity) = (self.header.heap(), (2 * self.len()).max(4));
        u32::try_from(capacity).map_err(|_| heap.exhausted())?;
        let old = self.table().map_or(0, |table| Table::bytes_for(table.capacity()));
        let new = Table::bytes_for(capacity);
        heap.charge(new.saturating_sub(old))?;
        heap.refund(old.saturating_sub(new));
        let Some(shape) = self.shape() else {
            self.change_table(|table| table.rebuild(capacity));
            return Ok(());
        };
        let mut table = Box::new(Table::new(heap.hasher.clone()));
        table.rebuild(capacity);
        for (key, value) in shape.keys().iter().zip(self.fields()) {
            table.add(key.clone(), value.replace(Value::NULL));
        }
        // SAFETY: the values have moved to the table, which takes their place.
        unsafe { self.free_values(heap) };
        self.data.set(Box::into_raw(table).cast());
        self.shape.set(ptr::null());
        Ok(())
    }

    /// Takes `key` out, and gives its value.
    pub fn remove(&self, key: &Key) -> Result<Option<Value>> {
        if self.table().map_or_else(|| self.contains(key), Table::is_sparse) {
            self.resize_table()?;
        }
        Ok(self.shape().is_none().then(|| self.change_table(|table| table.remove(key))).flatten())
    }

    /// The keys and values, in insertion order.
    pub fn entries(&self) -> Vec<(Key, Value)> {
        let mut entries = Vec::with_capacity(self.len());
        if let Some(shape) = self.shape() {
            entries
                .extend(shape.keys().iter().cloned().zip(self.fields().iter().map(ValueCell::get)));
        } else if let Some(table) = self.table() {
            entries
                .extend(table.entries().map(|entry| (Key(entry.key.clone()), entry.value.get())));
        }
        entries
    }

    /// A list of the keys, in insertion order.
    pub fn keys(&self) -> Result<Value> {
        let keys = self.header.heap().list(self.len())?;
        let list = keys.known_list();
        if let Some(shape) = self.shape() {
            for key in shape.keys() {
                list.push(key.0.clone())?;
            }
        } else if let Some(table) = self.table() {
            for entry in table.entries() {
                list.push(entry.key.clone())?;
            }
        }
        Ok(keys)
    }

    /// A list of the values, in the order of their keys.
    pub fn values(&self) -> Result<Value> {
        let values = self.header.heap().list(self.len())?;
        self.cells().try_for_each(|value| values.known_list().push(value.get()))?;
        Ok(values)
    }

    fn cells(&self) -> impl Iterator<Item = &ValueCell> {
        let in_table = self.table().into_iter().flat_map(Table::entries).map(|entry| &entry.value);
        self.fields().iter().chain(in_table)
    }

    /// A new map with the same keys and values.
    pub fn copy(&self) -> Result<Value> {
        let heap = self.header.heap();
        if let Some(shape) = self.shape() {
            return heap.record(shape, self.fields().iter().map(ValueCell::get));
        }
        let copy = heap.map()?;
        self.entries()
            .into_iter()
            .try_for_each(|(key, value)| copy.known_map().insert(&key, value))?;
        Ok(copy)
    }

    /// How many positions [`Self::trace`] has. Those of removed keys count.
    pub(super) fn position_count(&self) -> usize {
        self.table().map_or(self.len(), Table::position_count)
    }

    /// Visits the keys and values at `positions` of which the map holds a count.
    pub(super) fn trace(&self, positions: Range<usize>, visit: &mut impl FnMut(&Value)) {
        let Some(table) = self.table() else {
            let fields = self.fields().iter().take(positions.end).skip(positions.start);
            return fields.for_each(|value| visit(&value.peek()));
        };
        for entry in positions.map_while(|position| table.entry(position)) {
            visit(&entry.key);
            visit(&entry.value.peek());
        }
    }

    /// Sets every value to null.
    pub(super) fn clear(&self) {
        self.cells().for_each(|value| value.set(Value::NULL));
    }

    /// # Safety
    /// The map must not be used again.
    #[inline(always)]
    pub(super) unsafe fn release_contents(&self, heap: &Heap) {
        // SAFETY: the map owns its values and their buffer, or its table.
        unsafe {
            if self.shape().is_none() {
                return free_table(heap, self.data.get().cast());
            }
            (0..self.len()).for_each(|index| self.data.get().add(index).drop_in_place());
            self.free_values(heap);
        }
    }
}

/// # Safety
/// `table` must be the boxed table of a map that is not used again.
#[inline(never)]
unsafe fn free_table(heap: &Heap, table: *mut Table) {
    // SAFETY: by the contract.
    let table = unsafe { Box::from_raw(table) };
    heap.refund(Table::bytes_for(table.capacity()));
}

impl Heap {
    /// An empty map.
    pub fn map(&self) -> Result<Value> {
        self.record(self.empty_shape(), [])
    }

    /// A map with the keys of `shape`, a shape of this heap. Missing values are null.
    #[inline]
    pub fn record(&self, shape: &Shape, values: impl IntoIterator<Item = Value>) -> Result<Value> {
        let len = shape.keys().len();
        let (size, inline) = Map::inline_layout(len);
        let record = self.allocate(size, |block| Map {
            header: Header::new(Tag::Map, [0; 2]),
            shape: Cell::new(self.empty_shape()),
            data: Cell::new(block.wrapping_add(size_of::<Map>()).cast()),
            len: Cell::new(0),
            capacity: Cell::new(inline as u32),
        })?;
        let map = record.known_map();
        if len > inline {
            map.reserve_values(len)?;
        }
        let mut values = values.into_iter();
        for index in 0..len {
            let value = ValueCell::new(values.next().unwrap_or_default());
            // SAFETY: there is room for `len` values, and the map shows none until all are there.
            unsafe { map.data.get().add(index).write(value) };
        }
        map.len.set(len as u32);
        map.shape.set(shape);
        Ok(record)
    }

    /// A map with these fields, as a literal makes it.
    pub fn map_from<'a>(
        &self,
        fields: impl IntoIterator<Item = (&'a str, Value)>,
    ) -> Result<Value> {
        let map = self.map()?;
        for (name, value) in fields {
            map.known_map().set_field(&self.key(name)?, value)?;
        }
        Ok(map)
    }

    /// A text that a program spells out.
    pub fn literal(&self, text: &str) -> Result<Key> {
        self.key(text)
    }

    /// A text as a key.
    pub fn key(&self, name: &str) -> Result<Key> {
        self.text(name).map(Key)
    }
}

impl Value {
    #[inline(always)]
    fn known_map(&self) -> &Map {
        self.as_map().expect("the value was made as a map")
    }
}
