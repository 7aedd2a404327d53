//! Call depth, work and interrupts: what stops a run that does not stop itself.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use crate::{Fault, Result};

/// The default for the most calls that may be under way.
pub const DEFAULT_CALL_DEPTH: usize = 200_000;

/// One byte that engines poll at each loop turn and call; zero unless there is more to do.
#[derive(Default)]
pub struct Attention(AtomicU8);

impl Attention {
    const METERED: u8 = 1;
    const INTERRUPTED: u8 = 2;

    /// Stops the run, from any thread.
    pub fn interrupt(&self) {
        self.0.fetch_or(Self::INTERRUPTED, Ordering::Relaxed);
    }

    /// Forgets an interrupt that no run has answered.
    pub fn clear_interrupt(&self) {
        // Every call from Rust ends here, and a load is far cheaper than a locked write.
        if self.is_needed() {
            self.0.fetch_and(!Self::INTERRUPTED, Ordering::Relaxed);
        }
    }

    /// Whether a loop turn or call needs [`Meter::count_work`].
    #[inline(always)]
    pub fn is_needed(&self) -> bool {
        self.0.load(Ordering::Relaxed) != 0
    }

    /// The byte's address, and the bits that mean "stop", for compiled code.
    pub fn address_and_stop_bits(&self) -> (usize, u8) {
        (self.0.as_ptr() as usize, !Self::METERED)
    }
}

/// The counters of one engine.
pub struct Meter {
    /// How many more calls may start before one returns.
    pub depth_left: Cell<isize>,
    /// How many more loop turns and calls may start, if work is metered.
    pub work_left: Cell<u64>,
    max_depth: Cell<usize>,
    max_work: Cell<Option<u64>>,
    attention: Arc<Attention>,
}

impl Default for Meter {
    fn default() -> Self {
        Self {
            depth_left: Cell::new(0),
            work_left: Cell::new(0),
            max_depth: Cell::new(DEFAULT_CALL_DEPTH),
            max_work: Cell::new(None),
            attention: Arc::default(),
        }
    }
}

impl Meter {
    /// The flag that engines poll.
    #[inline(always)]
    pub fn attention(&self) -> &Arc<Attention> {
        &self.attention
    }

    /// Sets the limits of each later run. Whether work is metered must not change once code runs.
    pub fn set_limits(&self, max_depth: usize, max_work: Option<u64>) {
        self.max_depth.set(max_depth);
        self.max_work.set(max_work);
        if max_work.is_some() {
            self.attention.0.fetch_or(Attention::METERED, Ordering::Relaxed);
        }
    }

    /// Whether loop turns and calls are counted.
    pub fn is_metered(&self) -> bool {
        self.max_work.get().is_some()
    }

    /// Fills the counters for a new run, whose own first call is free.
    #[inline]
    pub(crate) fn start_run(&self) {
        self.depth_left.set(self.max_depth.get().min(i32::MAX as usize - 1) as isize + 1);
        self.work_left.set(self.max_work.get().unwrap_or(0).saturating_add(1));
    }

    /// Fails if the run is to stop. Builtins that may take long call this now and then.
    #[inline]
    pub fn poll(&self) -> Result<()> {
        if self.attention.0.load(Ordering::Relaxed) & Attention::INTERRUPTED != 0 {
            return Err(Fault::limit("interrupted"));
        }
        Ok(())
    }

    /// Counts one loop turn or call.
    #[inline]
    pub fn count_work(&self) -> Result<()> {
        self.poll()?;
        if let Some(max) = self.max_work.get() {
            let left = self.work_left.get().checked_sub(1).ok_or_else(|| {
                Fault::limit(format!("the run took more than {max} loop turns and calls"))
            })?;
            self.work_left.set(left);
        }
        Ok(())
    }

    /// Counts the start of a call.
    #[inline]
    pub(crate) fn enter_call(&self) -> Result<()> {
        self.count_work()?;
        if self.depth_left.get() <= 0 {
            return Err(Fault::limit(format!(
                "calls are nested more than {} deep",
                self.max_depth.get()
            )));
        }
        self.add_depth(1);
        Ok(())
    }

    /// Counts frames that come, or go if `frames` is negative.
    #[inline(always)]
    pub(crate) fn add_depth(&self, frames: isize) {
        self.depth_left.set(self.depth_left.get() - frames);
    }
}
