//! The Windows console. When asked to, it speaks the escape sequences of Unix terminals both ways.

use std::io::{self, IsTerminal, Read};
use std::os::windows::io::AsRawHandle;
use std::sync::{Mutex, Once, PoisonError};
use std::thread;

use winapi_util::{AsHandleRef, console};
use windows_sys::Win32::System::Console::{
    ENABLE_ECHO_INPUT, ENABLE_LINE_INPUT, ENABLE_PROCESSED_INPUT, ENABLE_VIRTUAL_TERMINAL_INPUT,
    ENABLE_VIRTUAL_TERMINAL_PROCESSING,
};
use windows_sys::Win32::System::IO::CancelIoEx;

use super::{PATIENCE, explain};
use crate::ctrl_c;

/// Beside Ctrl-C, the keys that a terminal turns into signals.
pub const SIGNAL_KEYS: &[(u8, i32)] = &[];

/// Locked while a read is cancelled, so that the line editor's next one is not hit instead.
static IS_READING: Mutex<bool> = Mutex::new(false);

/// While this lives, stdin has no echo and no line editing, and Ctrl-C is a key.
pub struct RawMode {
    before: u32,
}

impl RawMode {
    pub fn enter() -> io::Result<Self> {
        let before = console::mode(io::stdin())?;
        let raw = before & !(ENABLE_ECHO_INPUT | ENABLE_LINE_INPUT | ENABLE_PROCESSED_INPUT);
        console::set_mode(io::stdin(), raw | ENABLE_VIRTUAL_TERMINAL_INPUT)?;
        Ok(Self { before })
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        // This fails only if the console has gone.
        let _ = console::set_mode(io::stdin(), self.before);
    }
}

/// The columns and rows of the window of `stream`, if it is a console.
pub fn size(stream: impl AsHandleRef) -> Option<(usize, usize)> {
    let window = console::screen_buffer_info(stream).ok()?.window_rect();
    let count = |first: i16, last: i16| usize::from(last.abs_diff(first)) + 1;
    Some((count(window.left, window.right), count(window.top, window.bottom)))
}

/// Whether stderr is a terminal that follows escape sequences. A console is told to.
pub fn takes_escapes() -> bool {
    match console::mode(io::stderr()) {
        Ok(mode) => {
            console::set_mode(io::stderr(), mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING).is_ok()
        }
        // Those of MSYS and Cygwin are pipes.
        Err(_) => io::stderr().is_terminal(),
    }
}

/// Whether [`RawMode`] can work.
pub fn has_keys() -> bool {
    console::mode(io::stdin()).is_ok()
}

/// Reads from stdin. Ctrl-C and the time limit end the wait.
pub fn read(buffer: &mut [u8]) -> io::Result<usize> {
    static WATCHER: Once = Once::new();
    // Without that thread, the wait lasts until input or a second Ctrl-C comes.
    WATCHER.call_once(|| drop(thread::Builder::new().spawn(cancel_overdue_reads)));
    let set_reading = |now| *IS_READING.lock().unwrap_or_else(PoisonError::into_inner) = now;
    ctrl_c::check_wait()?;
    set_reading(true);
    let count = io::stdin().read(buffer);
    set_reading(false);
    if !matches!(count, Ok(1..)) {
        ctrl_c::check_wait()?;
    }
    count.map_err(explain)
}

/// Windows cannot poll a pipe or a half-typed line, and Ctrl-C does not end a read.
fn cancel_overdue_reads() {
    loop {
        thread::sleep(PATIENCE);
        let is_reading = IS_READING.lock().unwrap_or_else(PoisonError::into_inner);
        if *is_reading && ctrl_c::check_wait().is_err() {
            #[allow(unsafe_code)]
            // SAFETY: stdin stays open, and a null names no one request.
            unsafe {
                CancelIoEx(io::stdin().as_raw_handle(), std::ptr::null());
            }
        }
    }
}
