//! The events of a run, numbered from 0, and the question that waits for an answer.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::entry::Entry;
use crate::ctrl_c;

/// A signal wakes no waiting thread, so waits look for Ctrl-C this often.
pub const CTRL_C_LAG: Duration = Duration::from_millis(50);
/// A page that asks for news gets an empty reply after this long, before a browser gives up.
const LONGEST_POLL: Duration = Duration::from_secs(20);

pub struct Feed {
    /// Beyond this, events that a page has shown are dropped, or else the program waits for a page.
    kept_bytes: usize,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// Each with the bytes that it takes.
    events: VecDeque<(Arc<Entry>, usize)>,
    /// The number of the first in `events`.
    first: usize,
    bytes: usize,
    /// How many events a page has shown.
    shown: usize,
    /// The number of the open question's event.
    question: Option<usize>,
    answer: Option<String>,
    has_ended: bool,
    is_end_seen: bool,
}

impl State {
    fn count(&self) -> usize {
        self.first + self.events.len()
    }

    fn push(&mut self, event: Entry, bytes: usize) {
        self.bytes += bytes;
        self.events.push_back((Arc::new(event), bytes));
    }

    /// Drops shown events until the rest take at most `bytes`, and tells whether they do.
    fn shrink_to(&mut self, bytes: usize) -> bool {
        while self.bytes > bytes && self.first < self.shown {
            self.bytes -= self.events.pop_front().map_or(0, |(_, bytes)| bytes);
            self.first += 1;
        }
        self.bytes <= bytes
    }
}

/// Some events, for a page.
pub struct News {
    first: usize,
    events: Vec<Arc<Entry>>,
}

impl News {
    pub fn write(self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, r#"{{"first":{},"events":["#, self.first)?;
        for (index, event) in self.events.into_iter().enumerate() {
            out.write_all(if index == 0 { b"" } else { b"," })?;
            event.write(out)?;
        }
        out.write_all(b"]}")
    }
}

impl Feed {
    pub fn new(kept_bytes: usize) -> Self {
        Self { kept_bytes, state: Mutex::default(), changed: Condvar::new() }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let result = change(&mut self.lock());
        self.changed.notify_all();
        result
    }

    fn wait(&self, most: Duration, is_done: impl Fn(&mut State) -> bool) -> MutexGuard<'_, State> {
        let waited = self.changed.wait_timeout_while(self.lock(), most, |state| !is_done(state));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    fn wait_unless_interrupted(&self, is_done: impl Fn(&mut State) -> bool) -> io::Result<()> {
        while !is_done(&mut self.wait(CTRL_C_LAG, &is_done)) {
            ctrl_c::check_wait()?;
        }
        Ok(())
    }

    /// Makes an event of `bytes` once there is room for it. One that is too large is kept alone.
    pub fn add(&self, bytes: usize, event: impl FnOnce() -> Entry) -> io::Result<()> {
        let others = self.kept_bytes.saturating_sub(bytes);
        self.wait_unless_interrupted(|state| state.shrink_to(others))?;
        let event = event();
        self.change(|state| {
            if matches!(event, Entry::Question { .. }) {
                state.question = Some(state.count());
            }
            state.push(event, bytes);
        });
        Ok(())
    }

    /// Adds a question's event, and waits for the answer.
    pub fn ask(&self, prompt: &str, choices: &[String]) -> io::Result<String> {
        let question = || Entry::Question { prompt: prompt.into(), choices: choices.into() };
        self.add(Entry::bytes_for(prompt, choices), question)?;
        self.wait_unless_interrupted(|state| state.answer.is_some())?;
        Ok(self.lock().answer.take().unwrap_or_default())
    }

    /// Adds the last events.
    pub fn end(&self, events: impl Iterator<Item = Entry>) {
        self.change(|state| {
            events.for_each(|event| state.push(event, 0));
            (state.question, state.has_ended) = (None, true);
        });
    }

    pub fn is_end_seen_within(&self, patience: Duration) -> bool {
        self.wait(patience, |state| state.is_end_seen).is_end_seen
    }

    /// Waits for the events from number `from` on.
    /// To ask for them says that those before are shown.
    pub fn news(&self, from: usize) -> News {
        self.change(|state| state.shown = state.shown.max(from.min(state.count())));
        let state = self.wait(LONGEST_POLL, |state| state.count() > from || state.has_ended);
        let first = from.clamp(state.first, state.count());
        let events = state.events.range(first - state.first..).map(|(event, _)| event.clone());
        News { first, events: events.collect() }
    }

    /// Lets the process end if a page has shown all events. Called once a reply is out.
    pub fn note_reply_sent(&self) {
        self.change(|state| state.is_end_seen = state.has_ended && state.shown == state.count());
    }

    /// Takes an answer, unless that question is not open or has no such choice.
    pub fn answer(&self, number: usize, text: String) -> bool {
        self.change(|state| {
            let event = number.checked_sub(state.first).and_then(|index| state.events.get(index));
            let is_taken = state.question == Some(number)
                && event.is_some_and(|(question, _)| question.takes_answer(&text));
            if is_taken {
                state.question = None;
                state.push(Entry::Answer(text.clone()), Entry::bytes_for(&text, &[]));
                state.answer = Some(text);
            }
            is_taken
        })
    }
}
