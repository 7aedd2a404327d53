//! The process's one timer thread, which raises an engine's flag when its run's time is up, so that
//! no engine has to read a clock while it runs.
//!
//! The thread exists only while there are deadlines, and briefly after. An engine enrols with it
//! when a run starts, and stays enrolled until the thread finds it idle. Runs that follow each other
//! closely therefore take only the engine's own lock.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::Waker;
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

/// The time limit of one engine, or of a task that waits.
pub(crate) struct Alarm {
    target: Target,
    state: Mutex<AlarmState>,
}

enum Target {
    Flag(Arc<InterruptFlag>),
    Waker(Waker),
}

/// Wakes a task at a deadline, unless it is dropped before.
pub(crate) struct Reminder(Arc<Alarm>);

impl Reminder {
    pub(crate) fn new(deadline: Instant, waker: Waker) -> Result<Self, Error> {
        let alarm = Arc::new(Alarm { target: Target::Waker(waker), state: Mutex::default() });
        alarm.start(deadline).map(|()| Self(alarm))
    }
}

impl Drop for Reminder {
    fn drop(&mut self) {
        self.0.stop();
    }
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
    pub(crate) fn new(interrupt_flag: Arc<InterruptFlag>) -> Arc<Self> {
        Arc::new(Self { target: Target::Flag(interrupt_flag), state: Mutex::default() })
    }

    fn clear_time_out(&self) {
        if let Target::Flag(flag) = &self.target {
            flag.clear_time_out();
        }
    }

    pub(crate) fn start(self: &Arc<Self>, deadline: Instant) -> Result<(), Error> {
        let mut state = lock(&self.state);
        state.deadline = Some(deadline);
        self.clear_time_out();
        // The deadlines of new runs only move on, so the thread looks in time if it has known of an
        // earlier one. That of a resumed task may be seen one sleep late.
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
        self.clear_time_out();
    }

    /// Raises the flag, or adds to `due`, if it is time, and gives the deadline if that is still to
    /// come. Without one, the alarm is no longer enrolled.
    fn check(&self, now: Instant, due: &mut Vec<Waker>) -> Option<Instant> {
        let mut state = lock(&self.state);
        if state.deadline.take_if(|deadline| *deadline <= now).is_some() {
            match &self.target {
                Target::Flag(flag) => flag.time_out(),
                Target::Waker(waker) => due.push(waker.clone()),
            }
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
            let (mut next_look, mut due) = (now + LONGEST_SLEEP, Vec::new());
            let is_over = |alarm: &mut Arc<Alarm>| {
                let deadline = alarm.check(now, &mut due);
                deadline.inspect(|&deadline| next_look = next_look.min(deadline)).is_none()
            };
            let over: Vec<_> = schedule.alarms.extract_if(.., is_over).collect();
            schedule.next_look = Some(next_look);
            if over.iter().any(|alarm| matches!(alarm.target, Target::Waker(_))) {
                // Waking a task or dropping its waker may start a run, which takes the lock.
                drop(schedule);
                due.into_iter().for_each(Waker::wake);
                drop(over);
                schedule = lock(&self.schedule);
                schedule.next_look = Some(now);
                if !schedule.alarms.is_empty() {
                    continue;
                }
            }
            let sleep = next_look.saturating_duration_since(Instant::now());
            let woken = self.has_earlier_deadline.wait_timeout(schedule, sleep);
            schedule = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        *schedule = Schedule { alarms: Vec::new(), next_look: None };
    }
}
