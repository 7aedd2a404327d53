//! Byte memory, for languages that lay their data out themselves.
//!
//! It comes in numbered banks that share no bytes, so compiled code knows that a store to one
//! changes nothing in another. A bank starts as zeros and never moves or grows. It is address space
//! until it is touched, so the language charges the heap for what it uses.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::{Rc, Weak};

use naux_ir::{MemoryAccess, Scalar};

use super::pages::{self, Pages};
use crate::{Fault, Result, Value};

/// One bank.
pub struct Bank(Pages);

impl Bank {
    /// A bank of `size` bytes.
    pub fn new(size: usize) -> Result<Self> {
        pages::reserve(size).map(Self).map_err(|_| Fault::system_refused())
    }
}

/// The banks of one engine. At first there is none.
#[derive(Default)]
pub struct Memory {
    banks: RefCell<Vec<Bank>>,
    leases: RefCell<Vec<(Range<usize>, Weak<u8>)>>,
}

/// Keeps some banks, whose numbers follow each other, from being given to anyone else.
pub struct Lease(Rc<u8>);

impl Lease {
    /// The number of the first.
    #[inline]
    pub fn first_bank(&self) -> u8 {
        *self.0
    }
}

impl Memory {
    /// No access reaches this far beyond its address.
    pub const REACH: usize = u16::MAX as usize + size_of::<u64>() + 1;

    pub(crate) fn clear(&self) {
        self.banks.take();
        self.leases.take();
    }

    /// Puts the banks at the lowest numbers that have none.
    pub(crate) fn lease(&self, new: Vec<Bank>) -> Result<Lease> {
        let mut banks = self.banks.borrow_mut();
        let is_free = |first: &u8| {
            let numbers = usize::from(*first)..usize::from(*first) + new.len();
            numbers.end <= usize::from(u8::MAX) + 1
                && numbers.filter_map(|number| banks.get(number)).all(|bank| bank.0.is_empty())
        };
        let too_many = || Fault::limit("the engine has too many modules with memory of their own");
        let lease = Lease((0..=u8::MAX).find(is_free).ok_or_else(too_many)?.into());
        let numbers = usize::from(*lease.0)..usize::from(*lease.0) + new.len();
        let replaced = numbers.start..numbers.end.min(banks.len());
        banks.splice(replaced, new);
        self.leases.borrow_mut().push((numbers, Rc::downgrade(&lease.0)));
        Ok(lease)
    }

    pub(crate) fn has_ended_leases(&self) -> bool {
        self.leases.borrow().iter().any(|(_, lease)| lease.strong_count() == 0)
    }

    pub(crate) fn free_ended_leases(&self) -> Result<()> {
        let (mut banks, mut leases) = (self.banks.borrow_mut(), self.leases.borrow_mut());
        for (numbers, _) in leases.extract_if(.., |(_, lease)| lease.strong_count() == 0) {
            for bank in &mut banks[numbers] {
                *bank = Bank::new(0)?;
            }
        }
        Ok(())
    }

    /// Whether Rust code is working on some of its bytes.
    #[inline(always)]
    pub(crate) fn is_lent(&self) -> bool {
        self.banks.try_borrow().is_err()
    }

    /// Where a bank lies in the process, for compiled code.
    pub fn span(&self, bank: u8) -> Range<usize> {
        self.with_bank(bank, |bytes| {
            let Range { start, end } = bytes.as_mut_ptr_range();
            start as usize..end as usize
        })
    }

    #[inline(always)]
    fn with_bank<T>(&self, bank: u8, work: impl FnOnce(&mut [u8]) -> T) -> T {
        work(self.banks.borrow_mut().get_mut(usize::from(bank)).map_or(&mut [], |bank| &mut bank.0))
    }

    /// Lends `len` bytes to `work`, which must not use the memory in any other way.
    #[inline(always)]
    pub fn with_bytes<T>(
        &self,
        bank: u8,
        address: i64,
        len: i64,
        work: impl FnOnce(&mut [u8]) -> T,
    ) -> Result<T> {
        self.with_bank(bank, |bytes| {
            let range = within(bytes, address, len)?;
            Ok(work(pages::for_system_calls(&mut bytes[range])))
        })
    }

    /// Copies `len` bytes within a bank. The two stretches may overlap.
    pub fn copy(&self, bank: u8, to: i64, from: i64, len: i64) -> Result<()> {
        self.with_bank(bank, |bytes| {
            let (to, from) = (within(bytes, to, len)?, within(bytes, from, len)?);
            bytes.copy_within(from, to.start);
            Ok(())
        })
    }

    /// Lends the bytes of one number.
    #[inline(always)]
    fn with_number<const N: usize, T>(
        &self,
        access: MemoryAccess,
        address: i64,
        work: impl FnOnce(&mut [u8; N]) -> T,
    ) -> Result<T> {
        self.with_bank(access.bank, |bytes| {
            let rest = usize::try_from(address).ok().and_then(|start| bytes.get_mut(start..));
            let number =
                rest.and_then(|rest| rest.get_mut(access.offset.into()..)?.first_chunk_mut());
            number.map(work).ok_or_else(|| outside(address))
        })
    }

    /// What `LoadMemory` gives.
    #[inline(always)]
    pub fn load(&self, access: MemoryAccess, address: &Value) -> Result<Value> {
        let address = integer(address)?;
        macro_rules! read {
            ($stored:ty => $held:ty) => {
                self.with_number(access, address, |bytes| {
                    <$held>::from(<$stored>::from_ne_bytes(*bytes)).into()
                })
            };
        }
        match access.scalar {
            Scalar::U8 => read!(u8 => i64),
            Scalar::I32 => read!(i32 => i64),
            Scalar::U32 => read!(u32 => i64),
            Scalar::I64 => read!(i64 => i64),
            Scalar::F64 => read!(f64 => f64),
        }
    }

    /// What `StoreMemory` does. A narrow scalar takes the low bits of its integer.
    #[inline(always)]
    pub fn store(&self, access: MemoryAccess, address: &Value, number: &Value) -> Result<()> {
        let address = integer(address)?;
        macro_rules! write {
            ($number:expr) => {{
                let stored = $number.to_ne_bytes();
                self.with_number(access, address, |bytes| *bytes = stored)
            }};
        }
        match access.scalar {
            Scalar::U8 => write!(integer(number)? as u8),
            Scalar::I32 | Scalar::U32 => write!(integer(number)? as u32),
            Scalar::I64 => write!(integer(number)?),
            Scalar::F64 => {
                write!(number.as_float().ok_or_else(|| Fault::wrong_type("a float", number))?)
            }
        }
    }
}

/// What `ItemAddress` gives. The index and the length count as unsigned, and the address wraps.
#[inline(always)]
pub fn item_address(stride: u32, base: &Value, len: &Value, index: &Value) -> Result<Value> {
    let (base, len, index) = (integer(base)?, integer(len)?, integer(index)?);
    if index as u64 >= len as u64 {
        return Err(outside_items(index, len));
    }
    Ok(base.wrapping_add(index.wrapping_mul(stride.into())).into())
}

/// The integer, or a `type` error, for a whole float too.
#[inline(always)]
pub fn integer(value: &Value) -> Result<i64> {
    value.as_int().ok_or_else(|| Fault::wrong_type("an integer", value))
}

#[inline(always)]
fn within(bytes: &[u8], address: i64, len: i64) -> Result<Range<usize>> {
    let start = usize::try_from(address).ok();
    let range = start.and_then(|start| Some(start..start.checked_add(len.try_into().ok()?)?));
    range.filter(|range| range.end <= bytes.len()).ok_or_else(|| outside(address))
}

#[cold]
fn outside(address: i64) -> Fault {
    Fault::index(format!("an access at the address {address} leaves the program's memory"))
}

#[cold]
fn outside_items(index: i64, len: i64) -> Fault {
    Fault::index(format!("the index {index} is outside 0..{len}"))
}
