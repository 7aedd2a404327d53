//! Ctrl-C: the first stops the run, and a second, should that not be enough, the process.
//!
//! A plain signal handler does both, or on Windows the console's, so naux starts no thread.
#![allow(unsafe_code)]

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use naux::{Engine, Error, ErrorKind, InterruptHandle};
use signal_hook::low_level;

/// What shells report for a process that Ctrl-C ended.
pub const STATUS: u8 = 130;

static PRESSED: AtomicBool = AtomicBool::new(false);
static ENGINE: OnceLock<InterruptHandle> = OnceLock::new();

/// From now on, Ctrl-C interrupts `engine`.
pub fn stop_runs_of(engine: &Engine) -> io::Result<()> {
    ENGINE.get_or_init(|| engine.interrupt_handle());
    install_handler()
}

#[cfg(unix)]
fn install_handler() -> io::Result<()> {
    // SAFETY: the handler only uses atomics and calls `_exit`, which are async-signal-safe.
    unsafe { low_level::register(signal_hook::consts::SIGINT, press) }.map(drop)
}

/// The C library's signals would miss Ctrl-Break, and forget the handler each time.
#[cfg(windows)]
fn install_handler() -> io::Result<()> {
    use windows_sys::Win32::System::Console::{
        CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler,
    };

    extern "system" fn on_event(event: u32) -> i32 {
        matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT).then(press).is_some().into()
    }
    // SAFETY: the handler runs on a thread of its own, and only uses atomics or exits.
    match unsafe { SetConsoleCtrlHandler(Some(on_event), 1) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

/// Does what Ctrl-C does.
pub fn press() {
    match ENGINE.get() {
        Some(engine) if !PRESSED.swap(true, Ordering::Relaxed) => engine.interrupt(),
        _ => low_level::exit(STATUS.into()),
    }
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
