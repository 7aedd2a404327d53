//! A server's process. It has a group of its own, or a job on Windows, since it often starts through
//! a launcher.

use std::io;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

#[cfg(unix)]
use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};

/// How long a server has to end, once its input is closed and again once it is told to.
const GRACE: Duration = Duration::from_millis(500);
const POLL: Duration = Duration::from_millis(5);

pub(super) struct Process {
    child: Child,
    /// From then on its number may be another's, and gets no signal.
    has_ended: bool,
    /// Closing it ends all that is in it.
    #[cfg(windows)]
    job: Option<win32job::Job>,
}

impl Process {
    pub fn spawn(command: &str) -> io::Result<(Self, ChildStdin, ChildStdout)> {
        let mut words = command.split_whitespace();
        let program = words.next().ok_or_else(|| io::Error::other("it has no command"))?;
        let mut builder = Command::new(program);
        builder.args(words).stdin(Stdio::piped()).stdout(Stdio::piped());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut builder, 0);
        let child = builder.spawn()?;
        let mut process = Self {
            #[cfg(windows)]
            job: job_of(&child).ok(),
            child,
            has_ended: false,
        };
        let pipes = process.child.stdin.take().zip(process.child.stdout.take());
        let (input, output) = pipes.ok_or_else(|| io::Error::other("it has no pipes"))?;
        Ok((process, input, output))
    }

    /// Whether anything of its group is left.
    fn is_running(&mut self) -> bool {
        if !self.has_ended && !matches!(self.child.try_wait(), Ok(None)) {
            #[cfg(unix)]
            if test_kill_process_group(Pid::from_child(&self.child)).is_ok() {
                return true;
            }
            #[cfg(windows)]
            if let Some(job) = &self.job
                && job.query_process_id_list().is_ok_and(|left| !left.is_empty())
            {
                return true;
            }
            self.has_ended = true;
        }
        !self.has_ended
    }

    fn terminate(&mut self) {
        #[cfg(unix)]
        if self.is_running() {
            _ = kill_process_group(Pid::from_child(&self.child), Signal::TERM);
        }
    }

    fn kill(&mut self) {
        if self.is_running() {
            #[cfg(unix)]
            let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
            #[cfg(windows)]
            drop(self.job.take());
            // Both fail only if it has ended already.
            drop((self.child.kill(), self.child.wait()));
            self.has_ended = true;
        }
    }
}

#[cfg(windows)]
fn job_of(child: &Child) -> Result<win32job::Job, win32job::JobError> {
    let mut limits = win32job::ExtendedLimitInfo::new();
    let job = win32job::Job::create_with_limit_info(limits.limit_kill_on_job_close())?;
    job.assign_process(std::os::windows::io::AsRawHandle::as_raw_handle(child) as isize)?;
    Ok(job)
}

/// Ends processes whose input is closed, all in the same time, by the steps that MCP prescribes.
pub(super) fn end_all(processes: &mut [&mut Process]) {
    for step in [Process::terminate, Process::kill] {
        let start = Instant::now();
        while processes.iter_mut().any(|process| process.is_running()) && start.elapsed() < GRACE {
            thread::sleep(POLL);
        }
        processes.iter_mut().for_each(|process| step(process));
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        end_all(&mut [self]);
    }
}
