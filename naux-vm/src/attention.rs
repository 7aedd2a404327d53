//! What stops a run from outside: an interrupt, or the end of its time.

use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use naux_ir::{Error, ErrorKind};

/// One byte that engines poll at each loop turn and call; zero unless there is more to do.
pub struct Attention {
    flags: AtomicU8,
    timeout: Option<Duration>,
}

impl Attention {
    const METERED: u8 = 1;
    const INTERRUPTED: u8 = 2;
    const TIMED_OUT: u8 = 4;

    pub(crate) fn new(is_metered: bool, timeout: Option<Duration>) -> Self {
        Self { flags: if is_metered { Self::METERED } else { 0 }.into(), timeout }
    }

    /// Stops the run, from any thread.
    pub fn interrupt(&self) {
        self.flags.fetch_or(Self::INTERRUPTED, Ordering::Relaxed);
    }

    /// Forgets an interrupt that no run has answered.
    #[inline]
    pub fn clear_interrupt(&self) {
        self.clear(Self::INTERRUPTED);
    }

    #[inline]
    fn clear(&self, flag: u8) {
        // Every call from Rust ends here, and a load is far cheaper than a locked write.
        if self.flags.load(Ordering::Relaxed) & flag != 0 {
            self.flags.fetch_and(!flag, Ordering::Relaxed);
        }
    }

    /// Whether there is work to count, or the run is to stop.
    #[inline(always)]
    pub fn is_needed(&self) -> bool {
        self.flags.load(Ordering::Relaxed) != 0
    }

    /// Fails if the run is to stop.
    #[inline]
    pub fn check(&self) -> Result<(), Error> {
        match self.flags.load(Ordering::Relaxed) & !Self::METERED {
            0 => Ok(()),
            flags => Err(self.explain(flags)),
        }
    }

    #[cold]
    fn explain(&self, flags: u8) -> Error {
        let timeout = self.timeout.filter(|_| flags & Self::INTERRUPTED == 0);
        let too_long = |time: Duration| format!("the run took more than {} s", time.as_secs_f64());
        Error::new(ErrorKind::Limit, timeout.map_or("interrupted".into(), too_long))
    }

    /// The byte's address, and the bits that mean "stop", for compiled code.
    pub fn address_and_stop_bits(&self) -> (usize, u8) {
        (self.flags.as_ptr() as usize, !Self::METERED)
    }
}

/// A thread that raises the flag when a run's time is up, so that no engine reads a clock.
pub(crate) struct Watchdog {
    shared: Arc<Shared>,
    timeout: Duration,
    thread: Option<JoinHandle<()>>,
}

struct Shared {
    attention: Arc<Attention>,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    deadline: Option<Instant>,
    /// The thread waits without a deadline, and so must be woken for the next.
    is_idle: bool,
    is_closed: bool,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn watch(&self) {
        let mut state = self.lock();
        while !state.is_closed {
            let left = state.deadline.map(|end| end.saturating_duration_since(Instant::now()));
            if left == Some(Duration::ZERO) {
                self.attention.flags.fetch_or(Attention::TIMED_OUT, Ordering::Relaxed);
            }
            let left = left.filter(|left| !left.is_zero());
            state.is_idle = left.is_none();
            state = match left {
                Some(left) => {
                    self.changed.wait_timeout(state, left).unwrap_or_else(PoisonError::into_inner).0
                }
                None => self.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}

impl Watchdog {
    pub(crate) fn new(attention: Arc<Attention>, timeout: Duration) -> Self {
        let shared = Shared { attention, state: Mutex::default(), changed: Condvar::new() };
        Self { shared: Arc::new(shared), timeout, thread: None }
    }

    /// Starts the time of a run.
    pub(crate) fn start(&mut self) -> Result<(), Error> {
        if self.thread.is_none() {
            let (shared, builder) = (self.shared.clone(), thread::Builder::new());
            let thread = builder.name("naux-timeout".into()).spawn(move || shared.watch());
            let failed =
                |cause| Error::new(ErrorKind::Limit, format!("cannot time the run: {cause}"));
            self.thread = Some(thread.map_err(failed)?);
        }
        self.set(Instant::now().checked_add(self.timeout));
        Ok(())
    }

    pub(crate) fn stop(&self) {
        self.set(None);
    }

    /// Deadlines only move on, so a thread that waits for an old one need not be woken.
    fn set(&self, deadline: Option<Instant>) {
        let mut state = self.shared.lock();
        state.deadline = deadline;
        self.shared.attention.clear(Attention::TIMED_OUT);
        if deadline.is_some() && std::mem::take(&mut state.is_idle) {
            self.shared.changed.notify_one();
        }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.shared.lock().is_closed = true;
        self.shared.changed.notify_one();
        drop(self.thread.take().map(JoinHandle::join));
    }
}
