//! Ctrl-C: the first stops the run, and a second, should that not be enough, the process.
//!
//! A plain signal handler does both, so no thread is needed.
#![allow(unsafe_code)]

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use naux::Engine;
use signal_hook::consts::SIGINT;
use signal_hook::low_level;

/// What shells report for a process that Ctrl-C ended.
pub const STATUS: u8 = 130;

static PRESSED: AtomicBool = AtomicBool::new(false);

/// From now on, Ctrl-C interrupts `engine`.
pub fn stop_runs_of(engine: &Engine) -> io::Result<()> {
    let handle = engine.interrupt_handle();
    let on_signal = move || {
        if PRESSED.swap(true, Ordering::Relaxed) {
            low_level::exit(STATUS.into());
        }
        handle.interrupt();
    };
    // SAFETY: the handler only changes atomics and calls `_exit`, which are async-signal-safe.
    unsafe { low_level::register(SIGINT, on_signal) }.map(drop)
}

pub fn was_pressed() -> bool {
    PRESSED.load(Ordering::Relaxed)
}

/// Takes a Ctrl-C as answered, so that the next counts as the first.
pub fn forget(engine: &Engine) {
    engine.interrupt_handle().reset();
    PRESSED.store(false, Ordering::Relaxed);
}
