//! The decorators that stages share with agents: retries and timeouts.

use std::cell::Cell;

use naux_ext::{Result, Runtime};

use crate::host::{clock, wait};
use crate::module::{Backoff, Policy};
use crate::values::Attempt;

impl Policy {
    pub(crate) fn attempts(self) -> u64 {
        self.retry.map_or(1, |(most, _)| most)
    }

    /// Makes attempts, which are counted from 1, until one succeeds in time. An attempt may leave in
    /// `least_pause` how many seconds the next must wait, whatever the backoff.
    pub(crate) fn apply<T>(
        self,
        runtime: &Runtime,
        least_pause: &Cell<f64>,
        mut attempt: impl FnMut(u64) -> Result<Attempt<T>>,
    ) -> Result<Attempt<T>> {
        let mut number = 1;
        loop {
            let start = clock(runtime)?;
            let mut outcome = attempt(number)?;
            let taken = clock(runtime)? - start;
            if let Some(seconds) = self.timeout.filter(|&seconds| taken > seconds) {
                outcome = Err(format!("timeout exceeded ({seconds}s)"));
            }
            let pause = match self.retry {
                Some((most, backoff)) if outcome.is_err() && number < most => {
                    backoff.seconds_after(number)
                }
                _ => return Ok(outcome),
            };
            wait(runtime, pause.max(least_pause.take()))?;
            number += 1;
        }
    }
}

impl Backoff {
    fn seconds_after(self, attempt: u64) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Linear => attempt as f64,
            Self::Exponential => f64::from(1_u32 << (attempt - 1).min(31)),
        }
    }
}
