//! Ctrl-C: the first stops the run, and a second, should that not be enough, the process.
//!
//! A plain signal handler does both, so no thread is needed.
#![allow(unsafe_code)]

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use naux::{Engine, Error, ErrorKind, InterruptHandle};
use signal_hook::consts::SIGINT;
use signal_hook::low_level;

/// What shells report for a process that Ctrl-C ended.
pub const STATUS: u8 = 130;

static PRESSED: AtomicBool = AtomicBool::new(false);
static ENGINE: OnceLock<InterruptHandle> = OnceLock::new();

/// From now on, Ctrl-C interrupts `engine`.
pub fn stop_runs_of(engine: &Engine) -> io::Result<()> {
    let handle = ENGINE.get_or_init(|| engine.interrupt_handle());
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

/// Ends a wait after Ctrl-C, or once the run's time is up.
pub fn check_wait() -> io::Result<()> {
    if was_pressed() {
        return Err(interrupted());
    }
    ENGINE.get().map_or(Ok(()), InterruptHandle::check).map_err(io::Error::other)
}

/// What a wait gives after Ctrl-C. No `~ try` sees it.
pub fn interrupted() -> io::Error {
    io::Error::other(Error::new(ErrorKind::Limit, "interrupted"))
}

/// Takes a Ctrl-C as answered, so that the next counts as the first.
pub fn forget(engine: &Engine) {
    engine.interrupt_handle().reset();
    PRESSED.store(false, Ordering::Relaxed);
}
