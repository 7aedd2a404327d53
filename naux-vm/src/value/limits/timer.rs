//! The process's one timer thread, which raises an engine's flag when its run's time is up, so that
//! no engine has to read a clock while it runs.
//!
//! The thread exists only while there are deadlines, and briefly after. An engine enrols with it
//! when a run starts, and stays enrolled until the thread finds it idle. Runs that follow each other
//! closely therefore take only the engine's own lock.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{io, thread};

use naux_ir::{Error, ErrorKind};

use super::InterruptFlag;

/// Nothing wakes the thread when a run ends, so it looks this often.
const LONGEST_SLEEP: Duration = Duration::from_millis(25);

static TIMER: Timer = Timer {
    schedule: Mutex::new(Schedule { alarms: Vec::new(), next_look: None }),
    has_earlier_deadline: Condvar::new(),
};

struct Timer {
    /// Never locked by one who holds the lock of an alarm.
    schedule: Mutex<Schedule>,
    has_earlier_deadline: Condvar,
}

struct Schedule {
    alarms: Vec<Arc<Alarm>>,
    /// `None` while there is no thread.
    next_look: Option<Instant>,
}

/// The time limit of one engine.
pub(crate) struct Alarm {
    interrupt_flag: Arc<InterruptFlag>,
    timeout: Duration,
    state: Mutex<AlarmState>,
}

#[derive(Default)]
struct AlarmState {
    deadline: Option<Instant>,
    is_enrolled: bool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Alarm {
    pub(crate) fn new(interrupt_flag: Arc<InterruptFlag>, timeout: Duration) -> Arc<Self> {
        Arc::new(Self { interrupt_flag, timeout, state: Mutex::default() })
    }

    /// Starts the time of a run.
    pub(crate) fn start(self: &Arc<Self>) -> Result<(), Error> {
        let Some(deadline) = Instant::now().checked_add(self.timeout) else { return Ok(()) };
        let mut state = lock(&self.state);
        state.deadline = Some(deadline);
        self.interrupt_flag.clear_time_out();
        // Deadlines only move on, so the thread looks in time if it has known of an earlier one.
        if std::mem::replace(&mut state.is_enrolled, true) {
            return Ok(());
        }
        drop(state);
        TIMER.enrol(self, deadline).map_err(|cause| {
            *lock(&self.state) = AlarmState::default();
            Error::new(ErrorKind::Limit, format!("cannot time the run: {cause}"))
        })
    }

    pub(crate) fn stop(&self) {
        let mut state = lock(&self.state);
        state.deadline = None;
        self.interrupt_flag.clear_time_out();
    }

    /// Raises the flag if it is time, and gives the deadline if that is still to come. Without
    /// one, the alarm is no longer enrolled.
    fn check(&self, now: Instant) -> Option<Instant> {
        let mut state = lock(&self.state);
        if state.deadline.take_if(|deadline| *deadline <= now).is_some() {
            self.interrupt_flag.time_out();
        }
        state.is_enrolled = state.deadline.is_some();
        state.deadline
    }
}

impl Timer {
    fn enrol(&'static self, alarm: &Arc<Alarm>, deadline: Instant) -> io::Result<()> {
        let mut schedule = lock(&self.schedule);
        match schedule.next_look {
            None => {
                thread::Builder::new().name("naux-timeout".into()).spawn(|| self.watch())?;
                schedule.next_look = Some(Instant::now());
            }
            Some(next_look) if deadline < next_look => self.has_earlier_deadline.notify_one(),
            Some(_) => {}
        }
        schedule.alarms.push(alarm.clone());
        Ok(())
    }

    fn watch(&self) {
        let mut schedule = lock(&self.schedule);
        // It ends once no run has started or gone on for a whole sleep.
        while !schedule.alarms.is_empty() {
            let now = Instant::now();
            let mut next_look = now + LONGEST_SLEEP;
            schedule.alarms.retain(|alarm| {
                alarm.check(now).inspect(|&deadline| next_look = next_look.min(deadline)).is_some()
            });
            schedule.next_look = Some(next_look);
            let sleep = next_look.saturating_duration_since(Instant::now());
            let woken = self.has_earlier_deadline.wait_timeout(schedule, sleep);
            schedule = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        *schedule = Schedule { alarms: Vec::new(), next_look: None };
    }
}
