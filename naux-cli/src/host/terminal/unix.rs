//! Unix terminals. One in raw mode is put back however that ends.

use std::io::{self, IsTerminal, Read};
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios};
use signal_hook::consts::{SIGHUP, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::{flag, low_level};

use super::{PATIENCE, explain};
use crate::ctrl_c;

/// Beside Ctrl-C, the keys that a terminal turns into signals.
pub const SIGNAL_KEYS: &[(u8, i32)] = &[(0x1A, SIGTSTP), (0x1C, SIGQUIT)];

/// Signals that end the process wait until the terminal is put back.
struct Signals {
    act_at_once: Arc<AtomicBool>,
    /// The one that waits, or zero.
    waiting: Arc<AtomicUsize>,
}

static SIGNALS: OnceLock<Signals> = OnceLock::new();

fn signals() -> io::Result<&'static Signals> {
    if let Some(signals) = SIGNALS.get() {
        return Ok(signals);
    }
    let signals = Signals { act_at_once: Arc::new(true.into()), waiting: Arc::default() };
    for signal in [SIGHUP, SIGQUIT, SIGTERM] {
        flag::register_conditional_default(signal, signals.act_at_once.clone())?;
        flag::register_usize(signal, signals.waiting.clone(), signal as usize)?;
    }
    Ok(SIGNALS.get_or_init(|| signals))
}

/// The signal for which a wait for keys must end, if one has come.
fn waiting_signal() -> Option<i32> {
    Some(SIGNALS.get()?.waiting.load(Ordering::SeqCst) as i32).filter(|&signal| signal != 0)
}

/// While this lives, stdin has no echo and no line editing, and Ctrl-C and its kin are keys.
pub struct RawMode {
    before: Termios,
    signals: &'static Signals,
}

impl RawMode {
    pub fn enter() -> io::Result<Self> {
        let mode = Self { before: termios::tcgetattr(io::stdin())?, signals: signals()? };
        mode.signals.act_at_once.store(false, Ordering::SeqCst);
        let mut raw = mode.before.clone();
        raw.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG;
        raw.special_codes[SpecialCodeIndex::VMIN] = 1;
        raw.special_codes[SpecialCodeIndex::VTIME] = 0;
        termios::tcsetattr(io::stdin(), OptionalActions::Now, &raw)?;
        Ok(mode)
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        // This fails only if the terminal has gone.
        let _ = termios::tcsetattr(io::stdin(), OptionalActions::Now, &self.before);
        self.signals.act_at_once.store(true, Ordering::SeqCst);
        if let Some(signal) = waiting_signal() {
            let _ = low_level::emulate_default_handler(signal);
        }
    }
}

/// The columns and rows of `stream`, if it is a terminal that knows them.
pub fn size(stream: impl AsFd) -> Option<(usize, usize)> {
    let size = termios::tcgetwinsize(stream).ok()?;
    (size.ws_col > 0 && size.ws_row > 0).then(|| (size.ws_col.into(), size.ws_row.into()))
}

/// Whether stderr is a terminal that follows escape sequences.
pub fn takes_escapes() -> bool {
    io::stderr().is_terminal()
}

/// Whether [`RawMode`] can work.
pub fn has_keys() -> bool {
    io::stdin().is_terminal()
}

/// Reads from stdin. Ctrl-C and the time limit end the wait.
pub fn read(buffer: &mut [u8]) -> io::Result<usize> {
    let patience = Timespec { tv_sec: 0, tv_nsec: PATIENCE.subsec_nanos().into() };
    loop {
        ctrl_c::check_wait()?;
        if waiting_signal().is_some() {
            return Err(ctrl_c::interrupted());
        }
        // `read` would be restarted after a signal; `poll` never is.
        let ready = poll(&mut [PollFd::new(&io::stdin(), PollFlags::IN)], Some(&patience));
        if !matches!(ready, Ok(0) | Err(rustix::io::Errno::INTR)) {
            return io::stdin().read(buffer).map_err(explain);
        }
    }
}
