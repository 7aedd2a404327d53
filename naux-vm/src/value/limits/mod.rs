//! The limits of a run: their counters, the interrupt flag, and the timer behind timeouts.
#![deny(unsafe_code)]

mod interrupt;
mod meter;
mod timer;

pub use interrupt::InterruptFlag;
pub(crate) use meter::RunMeter;
pub use meter::{BYTES_PER_STEP, Limits, Meter, is_too_deep};
pub(crate) use timer::Reminder;
