//! Zeroed bytes that are only address space until they are touched.

use std::io;

pub(super) use memmap2::MmapMut as Pages;

pub(super) fn reserve(size: usize) -> io::Result<Pages> {
    memmap2::MmapOptions::new().len(size).no_reserve_swap().map_anon()
}

/// The same bytes, which the system too can now read and write.
#[inline(always)]
pub(super) fn for_system_calls(bytes: &mut [u8]) -> &mut [u8] {
    bytes
}
