//! Maps: a record with a shared shape, until it is used as a dictionary and becomes a table.

use std::cell::Cell;
use std::mem::offset_of;
use std::ops::Range;
use std::ptr;

use super::table::Table;
use super::table_index::place_of;
use super::{Header, Heap, Key, Shape, Stored, Tag, TypeId, Value, ValueCell, length};
use crate::{Fault, Result};

/// The least room of a table, or of a record's buffer.
const LEAST_CAPACITY: usize = 4;

/// The object of a map. The header's first own byte is the number of keys that it was made with.
#[repr(C)]
pub struct Map {
    header: Header,
    /// Null for a table.
    shape: Cell<*const Shape>,
    /// A record's values, in the object itself or in a buffer; or the table.
    data: Cell<*mut ValueCell>,
    len: Cell<u32>,
    capacity: Cell<u8>,
    /// It is set before any program sees the map, and then never changes.
    pub(super) type_id: Cell<TypeId>,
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
    /// Where a record's 8-bit capacity lies.
    pub const CAPACITY_OFFSET: usize = offset_of!(Self, capacity);
    /// Where the 16-bit id of its type lies.
    pub const TYPE_OFFSET: usize = offset_of!(Self, type_id);
    /// The most values that lie in the object itself.
    pub const MOST_INLINE: usize = (Heap::LARGEST_BLOCK - size_of::<Self>()) / size_of::<Value>();

    /// The object's size and the least inline capacity for a new record of `len` values.
    #[inline(always)]
    pub const fn inline_layout(len: usize) -> (usize, usize) {
        let capacity = if len == 0 || len > Self::MOST_INLINE { 2 } else { len };
        (Self::size_for(capacity), capacity)
    }

    /// The size of an object with room for `capacity` values in it.
    #[inline(always)]
    pub const fn size_for(capacity: usize) -> usize {
        size_of::<Self>() + capacity * size_of::<Value>()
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
    pub(super) fn table(&self) -> Option<&Table> {
        // SAFETY: a map without a shape owns a table.
        self.shape().is_none().then(|| unsafe { &*self.data.get().cast() })
    }

    #[inline(always)]
    fn is_inline(&self) -> bool {
        self.data.get() as usize == ptr::from_ref(self) as usize + size_of::<Self>()
    }

    #[inline(always)]
    fn find(&self, key: &Key) -> Option<&ValueCell> {
        match self.shape() {
            // SAFETY: a record has a value for each key of its shape.
            Some(shape) => Some(unsafe { &*self.data.get().add(shape.find(key)?) }),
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

    /// Whether the map has `key`.
    #[inline]
    pub fn contains(&self, key: &Key) -> bool {
        self.find(key).is_some()
    }

    /// Sets a key that comes from a program's data. A new one makes the map a table, unless the
    /// program spells it out somewhere.
    #[inline]
    pub fn insert(&self, key: &Key, value: Value) -> Result<()> {
        self.set(key, value, Heap::shape_with_computed)
    }

    /// Sets a key that a program spells out. A record stays one while it can.
    #[inline]
    pub fn set_field(&self, key: &Key, value: Value) -> Result<()> {
        self.set(key, value, Heap::shape_with)
    }

    #[inline(always)]
    fn set(
        &self,
        key: &Key,
        value: Value,
        transition: impl for<'a> FnOnce(&'a Heap, &'a Shape, &Key) -> Option<&'a Shape>,
    ) -> Result<()> {
        let Some(shape) = self.shape() else { return self.set_in_table(key, value) };
        if let Some(position) = shape.find(key) {
            self.fields()[position].set(value);
            return Ok(());
        }
        let Some(longer) = transition(self.header.heap(), shape, key) else {
            self.become_table(shape)?;
            return self.set_in_table(key, value);
        };
        if self.len() == self.capacity.get().into() {
            self.grow_record(shape)?;
        }
        // SAFETY: there is room for one more value, which the new shape accounts for.
        unsafe { self.data.get().add(self.len()).write(ValueCell::new(value)) };
        self.len.set(self.len.get() + 1);
        self.shape.set(longer);
        Ok(())
    }

    /// Makes room in a full record, and tells the shape that it was made with to leave more.
    #[inline(never)]
    fn grow_record(&self, shape: &Shape) -> Result<()> {
        if self.is_inline() {
            shape.prefix(self.header.own[0].get().into()).learn_capacity(self.len() + 1);
        }
        self.reserve_values(self.doubled_capacity())
    }

    #[inline(always)]
    fn doubled_capacity(&self) -> usize {
        (2 * self.len()).max(LEAST_CAPACITY)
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
        const { assert!(2 * Shape::MOST_KEYS <= u8::MAX as usize) };
        self.capacity.set(capacity as u8);
        Ok(())
    }

    /// # Safety
    /// The map must be a record whose values are gone, and `data` must not be used again.
    #[inline(always)]
    unsafe fn free_values(&self, heap: &Heap) {
        if !self.is_inline() {
            let bytes = usize::from(self.capacity.get()) * size_of::<Value>();
            // SAFETY: by the contract.
            unsafe { heap.free_buffer(self.data.get().cast(), bytes) };
        }
    }

    fn set_in_table(&self, key: &Key, value: Value) -> Result<()> {
        while let Some(table) = self.table() {
            match table.search(key) {
                Ok(position) => table.positions()[position].value.set(value),
                Err(vacancy) if table.has_room(&vacancy) => {
                    table.add(vacancy, key, value);
                    self.len.set(self.len.get() + 1);
                }
                Err(_) => {
                    self.resize_table()?;
                    continue;
                }
            }
            break;
        }
        Ok(())
    }

    /// Makes a record a table with room for as many keys again.
    #[inline(never)]
    fn become_table(&self, shape: &Shape) -> Result<()> {
        let heap = self.header.heap();
        let places = shape.keys().iter().map(|key| place_of(key.value()));
        let table = Table::allocate(heap, self.doubled_capacity(), places)?;
        // SAFETY: the table is new. The values move to it, and it takes their place.
        unsafe {
            for (key, value) in shape.keys().iter().zip(self.fields()) {
                (*table).push(key.value().clone(), 0, value.replace(Value::NULL));
            }
            (*table).index_all();
            self.free_values(heap);
        }
        self.data.set(table.cast());
        self.shape.set(ptr::null());
        Ok(())
    }

    /// Gives a table room for as many keys again.
    #[cold]
    fn resize_table(&self) -> Result<()> {
        assert!(self.shape().is_none());
        let (heap, table) = (self.header.heap(), self.data.get().cast());
        // SAFETY: the map owns the table, and keeps the one that replaces it.
        self.data.set(unsafe { Table::resize(heap, table, self.doubled_capacity()) }?.cast());
        Ok(())
    }

    /// Takes `key` out, and gives its value.
    pub fn remove(&self, key: &Key) -> Result<Option<Value>> {
        if let Some(shape) = self.shape() {
            let Some(position) = shape.find(key) else { return Ok(None) };
            match self.header.heap().shape_without(shape, position) {
                Some(shorter) => return Ok(Some(self.remove_field(position, shorter))),
                None => self.become_table(shape)?,
            }
        } else if self.table().is_some_and(Table::is_sparse) {
            self.resize_table()?;
        }
        let removed = self.table().and_then(|table| table.remove(key));
        self.len.set(self.len.get() - u32::from(removed.is_some()));
        Ok(removed.map(|(_, value)| value))
    }

    fn remove_field(&self, position: usize, shorter: &Shape) -> Value {
        let later = self.fields()[position..].iter().rev();
        let removed = later.fold(Value::NULL, |next, field| field.replace(next));
        self.len.set(self.len.get() - 1);
        self.shape.set(shorter);
        removed
    }

    /// A new map of the same type, with the same keys and values.
    pub fn copy(&self) -> Result<Value> {
        self.untyped_copy().inspect(|copy| copy.known_map().type_id.set(self.type_id.get()))
    }

    /// A new plain map with the same keys and values.
    pub fn untyped_copy(&self) -> Result<Value> {
        let heap = self.header.heap();
        if let Some(shape) = self.shape() {
            return heap.own_record(shape, self.fields().iter().map(ValueCell::get));
        }
        let copy = heap.map()?;
        if let Some(table) = self.table().filter(|table| table.len() > 0) {
            let map = copy.known_map();
            // The new map has no value yet, and no buffer to free.
            map.data.set(table.copy(heap, (self.len() + 1).max(LEAST_CAPACITY))?.cast());
            map.shape.set(ptr::null());
            map.len.set(self.len.get());
        }
        Ok(copy)
    }

    #[inline(always)]
    pub(crate) fn heap(&self) -> &Heap {
        self.header.heap()
    }

    /// How many positions [`Self::trace`] has. Those of removed keys count.
    pub(super) fn position_count(&self) -> usize {
        self.table().map_or(self.len(), Table::position_count)
    }

    /// Visits the keys and values at `positions` of which the map holds a refcount.
    pub(super) fn trace(&self, positions: Range<usize>, visit: &mut impl FnMut(&Value)) {
        let Some(table) = self.table() else {
            let fields = self.fields().iter().take(positions.end).skip(positions.start);
            return fields.for_each(|value| visit(&value.peek()));
        };
        for entry in positions.map_while(|position| table.positions().get(position)) {
            visit(&entry.key());
            visit(&entry.value.peek());
        }
    }

    /// Sets every value to null.
    pub(super) fn clear(&self) {
        let in_table = self.table().into_iter().flat_map(Table::entries).map(|entry| &entry.value);
        self.fields().iter().chain(in_table).for_each(|value| value.set(Value::NULL));
    }

    /// # Safety
    /// The map must not be used again.
    #[inline(always)]
    pub(super) unsafe fn release_contents(&self, heap: &Heap) {
        // SAFETY: the map owns its values and their buffer, or its table.
        unsafe {
            if self.shape().is_none() {
                return Table::free(heap, self.data.get().cast());
            }
            (0..self.len()).for_each(|index| self.data.get().add(index).drop_in_place());
            self.free_values(heap);
        }
    }
}

impl Heap {
    /// An empty map.
    #[inline]
    pub fn map(&self) -> Result<Value> {
        self.own_record(self.empty_shape(), [])
    }

    /// A map with the keys of `shape`. Missing values are null.
    #[inline]
    pub fn record(&self, shape: &Shape, values: impl IntoIterator<Item = Value>) -> Result<Value> {
        if !self.owns(shape) {
            return Err(Fault::value("the shape belongs to another engine"));
        }
        self.own_record(shape, values)
    }

    /// As [`Self::record`], for a shape that is known to be of this heap.
    #[inline]
    pub(crate) fn own_record(
        &self,
        shape: &Shape,
        values: impl IntoIterator<Item = Value>,
    ) -> Result<Value> {
        let len = shape.keys().len();
        let inline = shape.inline_capacity();
        let record = self.allocate(Map::size_for(inline), |block| Map {
            header: Header::new(Tag::Map, [len as u8, 0]),
            shape: Cell::new(self.empty_shape()),
            data: Cell::new(block.wrapping_add(size_of::<Map>()).cast()),
            len: Cell::new(0),
            capacity: Cell::new(inline as u8),
            type_id: Cell::new(TypeId::NONE),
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
}

impl Value {
    #[inline(always)]
    pub(super) fn known_map(&self) -> &Map {
        self.as_map().expect("the value was made as a map")
    }
}
