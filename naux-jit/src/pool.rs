//! Where jobs are compiled: on a thread of their own, so that the program goes on, or in place.

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};

use crate::compiler::{Compiled, Compiler, Job};

/// Enough native stack for Cranelift, even in a debug build.
pub(crate) const COMPILER_STACK: usize = 1 << 20;

/// Code, or why there is none.
pub(crate) type Answer = Result<Compiled, String>;

/// A job, and where its answer goes.
type Request = (Job, Sender<Answer>);

/// A compiler that is made when it is first needed.
#[derive(Default)]
pub(crate) struct LazyCompiler(Option<Result<Compiler, String>>);

impl LazyCompiler {
    fn serve(&mut self, job: Job, reply: &Sender<Answer>) {
        let compiler = self.0.get_or_insert_with(Compiler::new).as_mut();
        // If nobody waits for the code any more, it is dropped here.
        drop(
            reply.send(
                compiler.map_err(|why| why.clone()).and_then(|compiler| compiler.compile(job)),
            ),
        );
    }
}

pub(crate) enum Worker {
    InPlace(Box<LazyCompiler>),
    Thread(Option<(Sender<Request>, JoinHandle<()>)>),
}

impl Worker {
    pub fn new(in_background: bool) -> Self {
        let (jobs, queue) = mpsc::channel::<Request>();
        let serve_all = move || {
            let mut compiler = LazyCompiler::default();
            queue.into_iter().for_each(|(job, reply)| compiler.serve(job, &reply));
        };
        let builder = thread::Builder::new().name("naux-jit".into()).stack_size(2 * COMPILER_STACK);
        match in_background.then(|| builder.spawn(serve_all).ok()).flatten() {
            Some(thread) => Self::Thread(Some((jobs, thread))),
            None => Self::InPlace(Box::default()),
        }
    }

    /// Starts a job. In place, the answer is there at once.
    pub fn submit(&mut self, job: Job) -> Receiver<Answer> {
        let (reply, answer) = mpsc::channel();
        match self {
            Self::InPlace(compiler) => compiler.serve(job, &reply),
            // The thread is gone only after a panic; the receiver then reports that.
            Self::Thread(Some((jobs, _))) => drop(jobs.send((job, reply))),
            Self::Thread(None) => {}
        }
        answer
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Self::Thread(thread) = self
            && let Some((jobs, thread)) = thread.take()
        {
            drop(jobs);
            drop(thread.join());
        }
    }
}
