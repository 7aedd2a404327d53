//! `--mode web`: the running program as a page on 127.0.0.1.
//!
//! The program's thread adds events to a [`Feed`]. The page asks the server's threads for them,
//! and posts its answers.

mod entry;
mod feed;
mod http;
mod server;

use std::cell::Cell;
use std::io::{self, BufRead};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::mode::{Ending, Event, Mode};
use crate::ctrl_c;
use crate::failure::remark;
use crate::limits::LimitOptions;
use entry::Entry;
use feed::Feed;

/// Long enough for an open page to fetch the end.
const GRACE: Duration = Duration::from_secs(1);
/// What the kept events may take, unless half the memory limit is less.
const KEPT_BYTES: u64 = 8 << 20;

pub struct Web {
    port: u16,
    title: String,
    feed: Arc<Feed>,
    timeout: Option<Duration>,
    serving_since: Cell<Option<Instant>>,
}

impl Web {
    /// The port 0 stands for any free one.
    pub fn new(port: u16, title: String, limits: &LimitOptions) -> Self {
        let kept_bytes = limits.max_memory().map_or(KEPT_BYTES, |most| KEPT_BYTES.min(most / 2));
        let feed = Arc::new(Feed::new(kept_bytes as usize));
        Self { port, title, feed, timeout: limits.timeout(), serving_since: Cell::new(None) }
    }
}

impl Mode for Web {
    fn start(&self) -> io::Result<()> {
        let address =
            server::start(self.port, &self.title, self.feed.clone()).map_err(|cause| {
                io::Error::other(format!("cannot serve on port {}: {cause}", self.port))
            })?;
        self.serving_since.set(Some(Instant::now()));
        remark(format!("Serving on {address}"));
        Ok(())
    }

    fn show(&self, event: Event) -> io::Result<()> {
        self.feed.add(Entry::bytes_for(event.text(), &[]), || Entry::of(event))
    }

    fn ask(
        &self,
        _: &mut dyn BufRead,
        prompt: &str,
        choices: &[String],
    ) -> io::Result<Option<String>> {
        self.feed.ask(prompt, choices).map(Some)
    }

    fn flush(&self) -> io::Result<()> {
        Ok(())
    }

    fn finish(&self, ending: Ending) -> io::Result<()> {
        let Some(started) = self.serving_since.get() else { return Ok(()) };
        let (errors, status) = (ending.errors.iter().cloned().map(Entry::Error), ending.status);
        self.feed.end(errors.chain([Entry::End { status }]));
        let is_over =
            || ctrl_c::was_pressed() || self.timeout.is_some_and(|time| started.elapsed() >= time);
        if !self.feed.is_end_seen_within(GRACE) && !is_over() {
            remark(format!("The run ended with status {status}. Open the page, or press Ctrl-C."));
            while !self.feed.is_end_seen_within(feed::CTRL_C_LAG) && !is_over() {}
        }
        Ok(())
    }
}
