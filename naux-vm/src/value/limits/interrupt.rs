//! What stops a run from outside: an interrupt, or the end of its time.

use std::sync::atomic::{AtomicU8, Ordering};
use std::time::Duration;

use naux_ir::{Error, ErrorKind};

/// One byte that engines poll at each loop iteration and call; zero unless there is more to do.
pub struct InterruptFlag {
    flags: AtomicU8,
    timeout: Option<Duration>,
}

impl InterruptFlag {
    const METERED: u8 = 1;
    const INTERRUPTED: u8 = 2;
    const TIMED_OUT: u8 = 4;
    /// The task that runs has been dropped.
    const CANCELLED: u8 = 8;
    /// The compiled frames of the run are to go back to the vm, which goes on.
    const STALE: u8 = 16;
    /// The vm's inner loop is to stop, so that a sample can be taken.
    const SAMPLED: u8 = 32;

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

    pub(crate) fn is_interrupted(&self) -> bool {
        self.flags.load(Ordering::Relaxed) & Self::INTERRUPTED != 0
    }

    pub(crate) fn cancel(&self) {
        self.flags.fetch_or(Self::CANCELLED, Ordering::Relaxed);
    }

    /// Gives what it was before.
    pub(crate) fn replace_cancelled(&self, is_cancelled: bool) -> bool {
        let was_cancelled = self.flags.load(Ordering::Relaxed) & Self::CANCELLED != 0;
        self.set(Self::CANCELLED, is_cancelled);
        was_cancelled
    }

    /// Sets whether compiled code is to leave at its next poll.
    pub fn set_stale(&self, is_stale: bool) {
        self.set(Self::STALE, is_stale);
    }

    pub(crate) fn set_sampled(&self, is_sampled: bool) {
        self.set(Self::SAMPLED, is_sampled);
    }

    fn set(&self, flag: u8, is_set: bool) {
        if is_set {
            self.flags.fetch_or(flag, Ordering::Relaxed);
        } else {
            self.clear(flag);
        }
    }

    pub(crate) fn time_out(&self) {
        self.flags.fetch_or(Self::TIMED_OUT, Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn clear_time_out(&self) {
        self.clear(Self::TIMED_OUT);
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
    pub fn is_raised(&self) -> bool {
        self.flags.load(Ordering::Relaxed) != 0
    }

    /// Fails if the run is to stop.
    #[inline]
    pub fn check(&self) -> Result<(), Error> {
        match self.flags.load(Ordering::Relaxed) & !(Self::METERED | Self::STALE | Self::SAMPLED) {
            0 => Ok(()),
            flags => Err(self.explain(flags)),
        }
    }

    #[cold]
    fn explain(&self, flags: u8) -> Error {
        let timeout = self.timeout.filter(|_| flags & (Self::INTERRUPTED | Self::CANCELLED) == 0);
        let too_long = |time: Duration| format!("the run took more than {} s", time.as_secs_f64());
        Error::new(ErrorKind::Limit, timeout.map_or("interrupted".into(), too_long))
    }

    /// The byte's address, and the bits that mean "stop", for compiled code.
    pub fn address_and_stop_bits(&self) -> (usize, u8) {
        (self.flags.as_ptr() as usize, !Self::METERED)
    }
}
