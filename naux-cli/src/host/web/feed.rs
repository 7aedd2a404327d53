//! The events of a run, numbered from 0, and the question that waits for an answer.

use std::collections::VecDeque;
use std::io;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::ctrl_c;
use crate::host::json;

/// A signal wakes no waiting thread, so waits look for Ctrl-C this often.
pub const CTRL_C_LAG: Duration = Duration::from_millis(50);
/// Beyond this, events that a page has shown are dropped, or else the program waits for a page.
const KEPT_BYTES: usize = 8 << 20;
/// A page that asks for news gets an empty reply after this long, before a browser gives up.
const LONGEST_POLL: Duration = Duration::from_secs(20);

#[derive(Default)]
pub struct Feed {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    events: VecDeque<String>,
    /// The number of the first in `events`.
    first: usize,
    bytes: usize,
    /// How many events a page has shown.
    shown: usize,
    /// The number of the open question's event, and its choices.
    question: Option<(usize, Vec<String>)>,
    answer: Option<String>,
    has_ended: bool,
    is_end_seen: bool,
}

impl State {
    fn count(&self) -> usize {
        self.first + self.events.len()
    }

    fn push(&mut self, event: String) {
        self.bytes += event.len();
        self.events.push_back(event);
    }

    fn make_room(&mut self) -> bool {
        while self.bytes > KEPT_BYTES && self.first < self.shown {
            self.bytes -= self.events.pop_front().map_or(0, |event| event.len());
            self.first += 1;
        }
        self.bytes <= KEPT_BYTES
    }
}

impl Feed {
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

    fn wait_unless_interrupted(&self, is_done: fn(&mut State) -> bool) -> io::Result<()> {
        while !is_done(&mut self.wait(CTRL_C_LAG, is_done)) {
            ctrl_c::check_wait()?;
        }
        Ok(())
    }

    pub fn add(&self, event: String) -> io::Result<()> {
        self.wait_unless_interrupted(State::make_room)?;
        self.change(|state| state.push(event));
        Ok(())
    }

    /// Adds a question's event, and waits for the answer.
    pub fn ask(&self, event: String, choices: &[String]) -> io::Result<String> {
        self.change(|state| {
            state.question = Some((state.count(), choices.to_vec()));
            state.push(event);
        });
        self.wait_unless_interrupted(|state| state.answer.is_some())?;
        Ok(self.lock().answer.take().unwrap_or_default())
    }

    /// Adds the last events.
    pub fn end(&self, events: impl Iterator<Item = String>) {
        self.change(|state| {
            events.for_each(|event| state.push(event));
            (state.question, state.has_ended) = (None, true);
        });
    }

    pub fn is_end_seen_within(&self, patience: Duration) -> bool {
        self.wait(patience, |state| state.is_end_seen).is_end_seen
    }

    /// Waits for the events from number `from` on, and gives them as JSON.
    /// To ask for them says that those before are shown.
    pub fn news(&self, from: usize) -> String {
        self.change(|state| state.shown = state.shown.max(from.min(state.count())));
        let state = self.wait(LONGEST_POLL, |state| state.count() > from || state.has_ended);
        let first = from.clamp(state.first, state.count());
        let events: Vec<&str> = state.events.range(first - state.first..).map(|it| &**it).collect();
        format!(r#"{{"first":{first},"events":[{}]}}"#, events.join(","))
    }

    /// Lets the process end if a page has shown all events. Called once a reply is out.
    pub fn note_reply_sent(&self) {
        self.change(|state| state.is_end_seen = state.has_ended && state.shown == state.count());
    }

    /// Takes an answer, unless that question is not open or has no such choice.
    pub fn answer(&self, number: usize, text: String) -> bool {
        self.change(|state| {
            let fits = |(open, choices): &mut (usize, Vec<String>)| {
                *open == number && (choices.is_empty() || choices.contains(&text))
            };
            let is_taken = state.question.take_if(fits).is_some();
            if is_taken {
                state.push(json::object("answer", [("text", text.as_str().into())]));
                state.answer = Some(text);
            }
            is_taken
        })
    }
}
