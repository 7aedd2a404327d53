//! Zeroed bytes that are only address space until they are touched, on Windows.
//!
//! Windows sets memory or paging file aside for every committed page, used or not, and a bank is as
//! large as the memory limit. So it is only reserved, and an exception handler commits what is touched.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};
use std::ptr::{self, NonNull};
use std::sync::{LazyLock, PoisonError, RwLock};
use std::{io, slice};

use windows_sys::Win32::Foundation::EXCEPTION_ACCESS_VIOLATION;
use windows_sys::Win32::System::Diagnostics::Debug::{
    AddVectoredExceptionHandler, EXCEPTION_CONTINUE_EXECUTION, EXCEPTION_CONTINUE_SEARCH,
    EXCEPTION_POINTERS,
};
use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_READWRITE, VirtualAlloc, VirtualFree,
};

/// So much is committed at once, since an exception costs far more than a page does.
const CHUNK_BYTES: usize = 256 << 10;
/// What an access violation says of a jump to data, which committing would not mend.
const EXECUTION: usize = 8;

/// The end of each reservation, by its start.
static RESERVED: RwLock<BTreeMap<usize, usize>> = RwLock::new(BTreeMap::new());
static HAS_HANDLER: LazyLock<bool> = LazyLock::new(|| {
    // SAFETY: the handler leaves alone all exceptions but its own.
    !unsafe { AddVectoredExceptionHandler(1, Some(commit_touched)) }.is_null()
});

pub(super) struct Pages {
    start: NonNull<u8>,
    size: usize,
}

pub(super) fn reserve(size: usize) -> io::Result<Pages> {
    if !*HAS_HANDLER {
        return Err(io::ErrorKind::OutOfMemory.into());
    }
    // SAFETY: the system picks an address that is not in use.
    let start = unsafe { VirtualAlloc(ptr::null(), size.max(1), MEM_RESERVE, PAGE_READWRITE) };
    let start = NonNull::new(start.cast::<u8>()).ok_or_else(io::Error::last_os_error)?;
    let first = start.as_ptr() as usize;
    RESERVED.write().unwrap_or_else(PoisonError::into_inner).insert(first, first + size);
    Ok(Pages { start, size })
}

/// The same bytes, which the system too can now read and write: its own accesses reach no handler.
pub(super) fn for_system_calls(bytes: &mut [u8]) -> &mut [u8] {
    for byte in bytes.iter().step_by(CHUNK_BYTES).chain(bytes.last()) {
        // SAFETY: it is a reference.
        unsafe { ptr::read_volatile(byte) };
    }
    bytes
}

unsafe extern "system" fn commit_touched(exception: *mut EXCEPTION_POINTERS) -> i32 {
    // SAFETY: the system passes the record of an exception.
    let record = unsafe { &*(*exception).ExceptionRecord };
    let [access, address, ..] = record.ExceptionInformation;
    if record.ExceptionCode != EXCEPTION_ACCESS_VIOLATION || access == EXECUTION {
        return EXCEPTION_CONTINUE_SEARCH;
    }
    let reserved = RESERVED.read().unwrap_or_else(PoisonError::into_inner);
    let around = reserved.range(..=address).next_back().filter(|&(_, &end)| address < end);
    let Some((start, end)) = around else { return EXCEPTION_CONTINUE_SEARCH };
    let chunk = address - (address - start) % CHUNK_BYTES;
    // SAFETY: the lock keeps these pages reserved, and committing changes none that are in use.
    let committed = unsafe {
        VirtualAlloc(chunk as _, CHUNK_BYTES.min(end - chunk), MEM_COMMIT, PAGE_READWRITE)
    };
    if committed.is_null() { EXCEPTION_CONTINUE_SEARCH } else { EXCEPTION_CONTINUE_EXECUTION }
}

impl Deref for Pages {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: it owns these bytes, and the handler makes each readable.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.size) }
    }
}

impl DerefMut for Pages {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: it owns these bytes, and the handler makes each writable.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.size) }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        let start = self.start.as_ptr();
        RESERVED.write().unwrap_or_else(PoisonError::into_inner).remove(&(start as usize));
        // SAFETY: it is the start of a reservation that nothing borrows any more.
        unsafe { VirtualFree(start.cast(), 0, MEM_RELEASE) };
    }
}
