//! `--mode web`: the running program as a page on 127.0.0.1.
//!
//! The program's thread adds events to a [`Feed`]. The page asks the server's threads for them,
//! and posts its answers.

mod feed;
mod http;
mod server;

use std::cell::Cell;
use std::io::{self, BufRead};
use std::sync::Arc;
use std::time::Duration;

use super::json;
use super::mode::{Ending, Event, Mode};
use crate::ctrl_c;
use crate::failure::remark;
use feed::Feed;

/// Long enough for an open page to fetch the end.
const GRACE: Duration = Duration::from_secs(1);

pub struct Web {
    port: u16,
    title: String,
    feed: Arc<Feed>,
    is_serving: Cell<bool>,
}

impl Web {
    /// The port 0 stands for any free one.
    pub fn new(port: u16, title: String) -> Self {
        Self { port, title, feed: Arc::default(), is_serving: Cell::new(false) }
    }
}

impl Mode for Web {
    fn start(&self) -> io::Result<()> {
        let address =
            server::start(self.port, &self.title, self.feed.clone()).map_err(|cause| {
                io::Error::other(format!("cannot serve on port {}: {cause}", self.port))
            })?;
        self.is_serving.set(true);
        remark(format!("Serving on {address}"));
        Ok(())
    }

    fn show(&self, event: Event) -> io::Result<()> {
        self.feed.add(json::of_event(event))
    }

    fn ask(
        &self,
        _: &mut dyn BufRead,
        prompt: &str,
        choices: &[String],
    ) -> io::Result<Option<String>> {
        self.feed.ask(json::of_question(prompt, choices), choices).map(Some)
    }

    fn flush(&self) -> io::Result<()> {
        Ok(())
    }

    fn finish(&self, ending: Ending) -> io::Result<()> {
        if !self.is_serving.get() {
            return Ok(());
        }
        let end = json::object("end", [("status", ending.status.into())]);
        self.feed.end(ending.errors.iter().map(json::of_error).chain([end]));
        if !self.feed.is_end_seen_within(GRACE) && !ctrl_c::was_pressed() {
            let status = ending.status;
            remark(format!("The run ended with status {status}. Open the page, or press Ctrl-C."));
            while !self.feed.is_end_seen_within(feed::CTRL_C_LAG) && !ctrl_c::was_pressed() {}
        }
        Ok(())
    }
}
