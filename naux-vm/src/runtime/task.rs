//! Runs that pause. Each has a native stack of its own, so it can pause below compiled frames and
//! builtins, but no thread.
//!
//! A run pauses only where it could call any function, so whatever happens meanwhile is no more than
//! a callback could do. The exception is loading code, which [`Executor::invalidate`] deals with.
//!
//! [`Executor::invalidate`]: super::Executor::invalidate
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::Pin;
use std::ptr::NonNull;
use std::rc::{Rc, Weak};
use std::task::{Context, Poll};

use corosensei::{Coroutine, CoroutineResult, Yielder};
use naux_ir::ErrorKind;

use super::Runtime;
use super::executor::CompiledFrames;
use super::native_stack::{self, Bounds, TaskStack};
use crate::value::limits::{Reminder, RunMeter};
use crate::{Fault, Result};

/// A task that is resumed by a task keeps that one's stack in use.
const DEEPEST: u32 = 64;

/// What a task has stopped for.
enum Stop {
    /// It goes on when it is next resumed.
    Pause,
    /// It goes on once this is ready.
    Wait(Pin<Box<dyn Future<Output = ()>>>),
}

type Body = Box<dyn FnOnce(&Runtime)>;

/// Whether a task is to go on, or to end because it is dropped.
type GoesOn = bool;

/// The task that runs on this thread.
#[derive(Clone, Copy)]
struct Current {
    runtime: *const Runtime,
    /// It is missing while a call into another engine is under way, whose state a pause would upset,
    /// and once the task is dropped.
    yielder: Option<NonNull<Yielder<GoesOn, Stop>>>,
    depth: u32,
}

/// Tells whether a value that Rust has lent to a script is borrowed now.
pub type IsBorrowed = dyn Fn() -> bool;

thread_local! {
    static CURRENT: Cell<Current> =
        const { Cell::new(Current { runtime: std::ptr::null(), yielder: None, depth: 0 }) };
    static LOANS: RefCell<Vec<Weak<IsBorrowed>>> = const { RefCell::new(Vec::new()) };
}

/// While `loan` lives, no task pauses with it borrowed, as that borrow could outlast the loan.
pub fn watch_loan(loan: &Rc<IsBorrowed>) {
    _ = LOANS.try_with(|loans| {
        let mut loans = loans.borrow_mut();
        loans.retain(|earlier| earlier.strong_count() > 0);
        loans.push(Rc::downgrade(loan));
    });
}

fn is_loan_borrowed() -> bool {
    let is_borrowed = |loan: &Weak<IsBorrowed>| loan.upgrade().is_some_and(|loan| loan());
    LOANS.try_with(|loans| loans.borrow().iter().any(is_borrowed)).unwrap_or(true)
}

/// No task of this thread pauses while it lives.
pub struct NoPauses(#[expect(dead_code, reason = "only its life counts")] Rc<IsBorrowed>);

impl Default for NoPauses {
    fn default() -> Self {
        let always: Rc<IsBorrowed> = Rc::new(|| true);
        watch_loan(&always);
        Self(always)
    }
}

/// Keeps the current task from pausing while it lives.
pub(super) struct Pinned(Current);

impl Drop for Pinned {
    fn drop(&mut self) {
        CURRENT.set(self.0);
    }
}

/// What a runtime knows of its tasks.
#[derive(Default)]
pub(super) struct Tasks {
    has_had_any: Cell<bool>,
    /// Those that have started and not ended.
    pub started: Cell<usize>,
    /// How many runs wait for a task that they have resumed.
    pub resumers: Cell<u32>,
    /// Those that were dropped where they could not end.
    abandoned: RefCell<Vec<Task>>,
}

/// The part of the engine's and the thread's state that belongs to one run.
struct RunState {
    meter: RunMeter,
    callback_depth: u32,
    compiled: CompiledFrames,
    bounds: Bounds,
    current: Current,
}

struct Started {
    coroutine: Coroutine<GoesOn, Stop, (), TaskStack>,
    state: RunState,
    awaited: Option<Pin<Box<dyn Future<Output = ()>>>>,
    reminder: Option<Reminder>,
}

/// A run that can pause.
pub struct Task {
    // Before the runtime, since both may hold values.
    body: Option<Body>,
    started: Option<Box<Started>>,
    runtime: Rc<Runtime>,
}

impl Task {
    /// A task that will run `body`.
    pub fn new(runtime: Rc<Runtime>, body: impl FnOnce(&Runtime) + 'static) -> Self {
        Self { body: Some(Box::new(body)), started: None, runtime }
    }

    /// Runs it until it pauses, waits or ends. After a pause, it asks to be polled again.
    pub fn poll(&mut self, context: &mut Context) -> Poll<Result<()>> {
        self.check_may_run()?;
        if let Some(body) = self.body.take() {
            self.started = Some(self.start(body)?);
        }
        while let Some(started) = &mut self.started {
            if let Some(awaited) = &mut started.awaited {
                let deadline = started.state.meter.deadline();
                let is_to_stop = started.state.meter.is_out_of_time()
                    || self.runtime.meter.interrupt_flag().is_interrupted();
                if !is_to_stop && awaited.as_mut().poll(context).is_pending() {
                    let remind = |deadline| Reminder::new(deadline, context.waker().clone());
                    started.reminder = deadline.map(remind).transpose()?;
                    return Poll::Pending;
                }
                (started.awaited, started.reminder) = (None, None);
            }
            match (self.switch(true), &mut self.started) {
                (Some(Stop::Wait(awaited)), Some(started)) => started.awaited = Some(awaited),
                (Some(_), _) => {
                    context.waker().wake_by_ref();
                    return Poll::Pending;
                }
                (None, _) => {}
            }
        }
        Poll::Ready(Ok(()))
    }

    fn check_may_run(&self) -> Result<()> {
        self.runtime.check_may_change()?;
        if CURRENT.get().depth >= DEEPEST {
            return Err(Fault::limit(format!("tasks resume each other more than {DEEPEST} deep")));
        }
        Ok(())
    }

    fn start(&self, body: Body) -> Result<Box<Started>> {
        let stack = native_stack::task_stack().map_err(|_| Fault::system_refused())?;
        let (runtime, bounds) = (self.runtime.clone(), Bounds::of(&stack));
        runtime.tasks.started.update(|count| count + 1);
        let current = Current { runtime: Rc::as_ptr(&runtime), yielder: None, depth: 0 };
        let (meter, compiled) = (RunMeter::of_new_task(), CompiledFrames::default());
        let coroutine = Coroutine::with_stack(stack, move |yielder: &Yielder<GoesOn, Stop>, _| {
            CURRENT.set(Current { yielder: Some(yielder.into()), ..CURRENT.get() });
            if !runtime.tasks.has_had_any.replace(true) {
                runtime.executor.invalidate();
            }
            body(&runtime);
        });
        let state = RunState { meter, callback_depth: 0, compiled, bounds, current };
        Ok(Box::new(Started { coroutine, state, awaited: None, reminder: None }))
    }

    /// Runs it to its next stop, if it has one.
    fn switch(&mut self, goes_on: GoesOn) -> Option<Stop> {
        /// Puts the resumer's state back, even if the host panics.
        struct Switched<'a>(&'a mut Task, u32);
        impl Drop for Switched<'_> {
            fn drop(&mut self) {
                let Task { started, runtime, .. } = &mut *self.0;
                started.iter_mut().for_each(|started| runtime.swap_run(&mut started.state));
                runtime.tasks.resumers.update(|count| count - self.1);
                if started.take_if(|started| started.coroutine.done()).is_some() {
                    runtime.tasks.started.update(|count| count - 1);
                    runtime.drop_retired();
                }
            }
        }
        let resumers = u32::from(self.runtime.is_running());
        let state = &mut self.started.as_mut()?.state;
        state.current.depth = CURRENT.get().depth + 1;
        self.runtime.tasks.resumers.update(|count| count + resumers);
        self.runtime.swap_run(state);
        let switched = Switched(self, resumers);
        match switched.0.started.as_mut()?.coroutine.resume(goes_on) {
            CoroutineResult::Yield(stop) => Some(stop),
            CoroutineResult::Return(()) => None,
        }
    }
}

impl Drop for Task {
    /// Nothing can unwind through compiled frames, so the run ends by an error that none catches.
    fn drop(&mut self) {
        let Some(started) = &mut self.started else { return };
        (started.awaited, started.reminder) = (None, None);
        if self.check_may_run().is_ok() {
            self.switch(false);
        } else {
            let own =
                Self { body: None, started: self.started.take(), runtime: self.runtime.clone() };
            self.runtime.tasks.abandoned.borrow_mut().push(own);
        }
    }
}

#[doc(hidden)]
impl Runtime {
    fn swap_run(&self, state: &mut RunState) {
        self.meter.swap_run(&mut state.meter);
        state.callback_depth = self.callback_depth.replace(state.callback_depth);
        self.executor.swap_compiled_frames(self, &mut state.compiled);
        state.bounds = state.bounds.install();
        state.current = CURRENT.replace(state.current);
    }

    /// Whether compiled code must be ready for functions that are replaced while it waits.
    pub fn has_had_tasks(&self) -> bool {
        self.tasks.has_had_any.get()
    }

    #[inline]
    pub(super) fn end_abandoned_tasks(&self) {
        if !self.tasks.abandoned.borrow().is_empty() {
            self.tasks.abandoned.take();
        }
    }

    /// For a call from Rust, which may be one from a task of another engine.
    #[inline]
    pub(super) fn pin_other_task(&self) -> Option<Pinned> {
        let current = native_stack::is_in_task().then(|| CURRENT.get())?;
        let pinned = Current { yielder: None, ..current };
        (!std::ptr::eq(current.runtime, self)).then(|| Pinned(CURRENT.replace(pinned)))
    }

    fn yielder(&self) -> Result<NonNull<Yielder<GoesOn, Stop>>> {
        self.meter.check()?;
        self.check_may_change()?;
        let current = CURRENT.get();
        let problem = match current.yielder {
            _ if !std::ptr::eq(current.runtime, self) => "it was not started as a task",
            None => "a call into another engine is under way",
            Some(_) if is_loan_borrowed() => "a lent value is in use",
            Some(_) if std::thread::panicking() => "the host has panicked",
            Some(yielder) => return Ok(yielder),
        };
        Err(Fault::new(ErrorKind::Io, format!("this run cannot wait, as {problem}")))
    }

    /// Whether the run under way can pause now.
    pub fn can_wait(&self) -> bool {
        native_stack::is_in_task() && self.yielder().is_ok()
    }

    fn stop(&self, stop: Stop) -> Result<()> {
        let yielder = self.yielder()?;
        // SAFETY: it is current only while its task runs, and lives as long as that.
        if !unsafe { yielder.as_ref() }.suspend(stop) {
            CURRENT.set(Current { yielder: None, ..CURRENT.get() });
            self.meter.interrupt_flag().cancel();
        }
        self.meter.check()
    }

    /// Pauses the task until it is next resumed. Its work and time then start anew.
    pub fn pause(&self) -> Result<()> {
        self.yielder()?;
        self.meter.stop_clock();
        self.stop(Stop::Pause)?;
        self.meter.renew()
    }

    /// Pauses the task if it has done its share of work. Its time does not run meanwhile.
    #[cold]
    pub(crate) fn end_slice(&self) -> Result<()> {
        if self.can_wait() {
            let time_left = self.meter.stop_clock();
            self.stop(Stop::Pause)?;
            self.meter.start_clock(time_left)?;
        }
        self.meter.start_slice();
        Ok(())
    }

    /// Counts a loop turn or call of an interpreter, before which a task may pause.
    #[inline]
    pub(crate) fn tick(&self) -> Result<()> {
        if self.meter.interrupt_flag().is_raised() && self.meter.is_slice_over() {
            self.end_slice()?;
        }
        self.meter.consume_fuel()
    }

    /// Pauses the task until `future` is ready. That is polled while the engine is free for others.
    pub fn wait<T: 'static>(&self, future: impl Future<Output = T> + 'static) -> Result<T> {
        let (output, mut future) = (Rc::new(Cell::new(None)), Box::pin(future));
        let place = output.clone();
        let keep = move |context: &mut Context| {
            future.as_mut().poll(context).map(|own| place.set(Some(own)))
        };
        self.stop(Stop::Wait(Box::pin(poll_fn(keep))))?;
        output.take().ok_or_else(|| Fault::limit("interrupted"))
    }
}
