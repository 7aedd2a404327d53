//! The flags that limit a run.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{io, thread};

use naux::{EngineBuilder, Error, ErrorKind};

use crate::failure::remark;

/// How long after its timeout a run may still end in order.
const GRACE: Duration = Duration::from_secs(2);

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Limits")]
pub struct LimitOptions {
    /// The most calls that may be under way [default: 200000]
    #[arg(long, value_name = "N")]
    max_call_depth: Option<usize>,
    /// Stop after N loop turns and calls, at the same point on every engine
    #[arg(long, value_name = "N")]
    max_work: Option<u64>,
    /// Stop after this long, such as 2 or 0.5
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// The memory that all values may take, in bytes or with K, M or G [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<u64>,
}

impl LimitOptions {
    pub fn timeout(&self) -> Option<Duration> {
        self.timeout
    }

    pub fn max_memory(&self) -> Option<u64> {
        self.max_memory
    }

    pub fn apply(&self, builder: EngineBuilder) -> EngineBuilder {
        let builder = self.max_call_depth.into_iter().fold(builder, EngineBuilder::max_call_depth);
        let builder = self.max_work.into_iter().fold(builder, EngineBuilder::max_work);
        let builder = self.timeout.into_iter().fold(builder, EngineBuilder::timeout);
        self.max_memory.into_iter().fold(builder, EngineBuilder::max_memory)
    }

    /// Until what this gives is dropped, the process ends if it overruns the timeout by far. That is
    /// for where the engine cannot look: compiling, or a pipe that neither gives nor takes.
    pub fn last_resort(&self) -> io::Result<Option<Sender<()>>> {
        let Some(time) = self.timeout else { return Ok(None) };
        let (disarm, disarmed) = mpsc::channel();
        thread::Builder::new().spawn(move || {
            if disarmed.recv_timeout(time.saturating_add(GRACE)) == Err(RecvTimeoutError::Timeout) {
                let message =
                    format!("the program is stuck, and has had more than {} s", time.as_secs_f64());
                // Stderr may be stuck too.
                drop(
                    thread::Builder::new().spawn(|| remark(Error::new(ErrorKind::Limit, message))),
                );
                thread::sleep(GRACE / 10);
                std::process::exit(1);
            }
        })?;
        Ok(Some(disarm))
    }

    /// The flags that give another process the same limits.
    pub fn flags(&self) -> impl Iterator<Item = String> {
        let flags = [
            self.max_call_depth.map(|calls| format!("--max-call-depth={calls}")),
            self.max_work.map(|work| format!("--max-work={work}")),
            self.timeout.map(|time| format!("--timeout={}", time.as_secs_f64())),
            self.max_memory.map(|bytes| format!("--max-memory={bytes}")),
        ];
        flags.into_iter().flatten()
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected seconds above zero, such as 2 or 0.5")
}

fn size(text: &str) -> Result<u64, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let shift = match unit.to_ascii_uppercase().as_str() {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        _ => None,
    };
    let number = number.trim_end().parse::<f64>().ok();
    let bytes = number.zip(shift).map(|(number, shift)| (number * f64::from(1 << shift)) as u64);
    bytes.filter(|&bytes| bytes > 0).ok_or("expected a size above zero, such as 500K, 64M or 1.5G")
}
