//! The threads that compile for all engines of the process. They exist only while there is work.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;

use crate::compiler::{Answer, COMPILER_STACK, COMPILER_STOPPED, Compiler, Job};

const MOST_THREADS: usize = 2;

/// One core is left to the programs.
static THREAD_LIMIT: LazyLock<usize> = LazyLock::new(|| {
    thread::available_parallelism().map_or(1, |cores| (cores.get() - 1).clamp(1, MOST_THREADS))
});
static POOL: Mutex<Pool> = Mutex::new(Pool { queue: Vec::new(), threads: 0 });

struct Pool {
    queue: Vec<Request>,
    threads: usize,
}

struct Request {
    job: Job,
    hotness: f64,
    reply: Weak<Mutex<Option<Answer>>>,
}

/// Where a job's answer arrives. Dropping it cancels the job, and never waits.
pub(crate) struct Ticket(Arc<Mutex<Option<Answer>>>);

impl Ticket {
    pub fn take(&self) -> Option<Answer> {
        lock(&self.0).take()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Queues a job, or gives it back if no thread can be had. The hottest job is taken first.
pub(crate) fn submit(job: Job, hotness: f64) -> Result<Ticket, Box<Job>> {
    let mut pool = lock(&POOL);
    if pool.threads < *THREAD_LIMIT {
        let builder = thread::Builder::new().name("naux-jit".into()).stack_size(2 * COMPILER_STACK);
        pool.threads += usize::from(builder.spawn(serve).is_ok());
    }
    if pool.threads == 0 {
        return Err(Box::new(job));
    }
    let ticket = Ticket(Arc::default());
    pool.queue.push(Request { job, hotness, reply: Arc::downgrade(&ticket.0) });
    Ok(ticket)
}

/// The hottest job that someone still waits for. Without one, the calling thread is counted out.
fn next_request() -> Option<Request> {
    let mut pool = lock(&POOL);
    pool.queue.retain(|request| request.reply.strong_count() > 0);
    let hotness = |&index: &usize| pool.queue[index].hotness;
    let hottest = (0..pool.queue.len()).max_by(|a, b| hotness(a).total_cmp(&hotness(b)));
    pool.threads -= usize::from(hottest.is_none());
    hottest.map(|index| pool.queue.swap_remove(index))
}

fn serve() {
    let mut compiler = Compiler::default();
    while let Some(Request { job, reply, .. }) = next_request() {
        let answer = catch_unwind(AssertUnwindSafe(|| compiler.compile(job)));
        if let Some(reply) = reply.upgrade() {
            *lock(&reply) = Some(answer.unwrap_or_else(|_| Err(COMPILER_STOPPED.into())));
        }
    }
}
