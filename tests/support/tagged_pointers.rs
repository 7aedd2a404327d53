//! On AArch64 Linux, every allocation of the test has a tag in its address's top byte, as on Android.
//! The processor ignores that byte, so only code that takes addresses for small or positive notices.
#![cfg(all(target_os = "linux", target_arch = "aarch64"))]
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::LazyLock;

const TOP_BYTE: usize = 0xFF << 56;

/// There is none if system calls would refuse it.
static TAG: LazyLock<usize> = LazyLock::new(|| {
    let (enable, unused) = (libc::PR_TAGGED_ADDR_ENABLE, 0_usize);
    // SAFETY: it only lets system calls take more addresses. Threads inherit that, and none starts
    // before the first allocation.
    let status =
        unsafe { libc::prctl(libc::PR_SET_TAGGED_ADDR_CTRL, enable, unused, unused, unused) };
    if status == 0 { 0xB4 << 56 } else { 0 }
});

struct Tagging;

#[global_allocator]
static ALLOCATOR: Tagging = Tagging;

// SAFETY: an address with the tag reaches the same memory, and the system gets its own back.
unsafe impl GlobalAlloc for Tagging {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the contract is the same.
        let block = unsafe { System.alloc(layout) };
        if block.is_null() { block } else { block.map_addr(|address| address | *TAG) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: that is the address that the system gave.
        unsafe { System.dealloc(block.map_addr(|address| address & !TOP_BYTE), layout) }
    }
}

#[test]
fn an_allocation_has_its_top_bit_set() {
    assert!((Box::into_raw(Box::new(0_u8)) as isize) < 0);
}
