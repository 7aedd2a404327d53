//! Runs that wait and pause.

use std::cell::Cell;
use std::fmt;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker, ready};

use naux_ir::passes::TopLevel;
use naux_vm::Runtime;
use naux_vm::runtime::task;

use crate::{Arguments, Caller, Engine, Error, ErrorKind, FromValue, Function, Program, Value};

/// A run that can wait for a future, or pause until the host resumes it.
///
/// Await it on any executor, or call [`resume`](Self::resume) once a frame. Meanwhile its engine is
/// free for other calls and tasks. Dropping it ends the run as a limit would.
///
/// ```
/// use std::task::Poll;
///
/// let engine = naux::Engine::new();
/// engine.register("next_frame", |caller: &naux::Caller| caller.pause())?;
/// engine.eval("~ fn blink($times)\n ~ loop $times\n  next_frame()\n ~ end\n ^ true\n~ end")?;
/// let mut task = engine.start::<bool>("blink", (2,));
/// assert_eq!([task.resume(), task.resume()], [Poll::Pending, Poll::Pending]);
/// assert_eq!(task.resume(), Poll::Ready(Ok(true)));
/// # Ok::<(), naux::Error>(())
/// ```
#[must_use = "a task runs only when it is awaited or resumed"]
pub struct Task<R> {
    run: task::Task,
    result: Rc<Cell<Option<Result<R, Error>>>>,
    runtime: Rc<Runtime>,
}

impl<R: 'static> Task<R> {
    fn new(
        runtime: &Rc<Runtime>,
        body: impl FnOnce(&Runtime) -> Result<R, Error> + 'static,
    ) -> Self {
        let result = Rc::new(Cell::new(None));
        let place = result.clone();
        let run = task::Task::new(runtime.clone(), move |runtime| place.set(Some(body(runtime))));
        Self { run, result, runtime: runtime.clone() }
    }
}

impl<R> Task<R> {
    /// Runs the task until it ends, pauses or waits for a future that is not ready.
    ///
    /// # Errors
    ///
    /// The run's own, or a `value` error if it has ended before.
    pub fn resume(&mut self) -> Poll<Result<R, Error>> {
        Pin::new(self).poll(&mut Context::from_waker(Waker::noop()))
    }
}

impl<R> Future for Task<R> {
    type Output = Result<R, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Self::Output> {
        ready!(self.run.poll(context)).map_err(|fault| self.runtime.error_from(fault))?;
        let has_ended = || Err(Error::new(ErrorKind::Value, "the task has ended already"));
        Poll::Ready(self.result.take().unwrap_or_else(has_ended))
    }
}

impl<R> fmt::Debug for Task<R> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Task").finish_non_exhaustive()
    }
}

impl Function {
    /// As [`call`](Self::call), in a task. The arguments are converted at once.
    pub fn start<R: FromValue + 'static>(&self, args: impl Arguments) -> Task<R> {
        let (runtime, callee, mut values) = (&self.0.runtime, self.0.value.clone(), Vec::new());
        let passed = args.pass(crate::convert::Sealed(runtime), |args| {
            values.extend(args.iter_mut().map(naux_vm::Value::take));
            Ok(naux_vm::Value::NULL)
        });
        let passed = self.0.checked(passed).map(drop);
        Task::new(runtime, move |runtime| {
            passed?;
            crate::function::conclude(runtime, runtime.call(&callee, &mut values))
        })
    }
}

impl Engine {
    /// As [`call`](Self::call), in a task.
    pub fn start<R: FromValue + 'static>(&self, name: &str, args: impl Arguments) -> Task<R> {
        match self.function(name) {
            Ok(function) => function.start(args),
            Err(error) => Task::new(&self.runtime, |_| Err(error)),
        }
    }

    /// As [`run`](Self::run), in a task. Until that ends, the engine can load no other code.
    pub fn start_program(&self, program: &Program) -> Task<Value> {
        let (program, imported) = (program.clone(), self.imported.clone());
        Task::new(&self.runtime, move |runtime| {
            crate::engine::run(runtime, &imported, &program, TopLevel::Shared)
        })
    }
}

impl Caller<'_> {
    /// Pauses the task that has called the closure. When it is resumed, its work and time start anew.
    ///
    /// # Errors
    ///
    /// An `io` error outside a [`Task`], and a `limit` error if the task is dropped. Return it.
    pub fn pause(&self) -> Result<(), Error> {
        self.0.pause().map_err(|fault| self.0.error_from(fault))
    }

    /// Has the task that has called the closure wait for a future, as [`Async`](crate::Async) does.
    ///
    /// # Errors
    ///
    /// As [`pause`](Self::pause), and a `limit` error if the run's time ends meanwhile.
    pub fn wait<T: 'static>(&self, future: impl Future<Output = T> + 'static) -> Result<T, Error> {
        self.0.wait(future).map_err(|fault| self.0.error_from(fault))
    }
}
