//! The processes of `run_command`.

use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;
use std::process::{self, Child, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use naux::{Command, CommandOutput};

use crate::ctrl_c;

/// How long a wait lasts between two looks at the time limits and for Ctrl-C.
const LONGEST_WAIT: Duration = Duration::from_millis(20);
const CHUNK_BYTES: usize = 64 << 10;

/// Whether it is of the standard error, and the bytes.
type Chunk = (bool, Vec<u8>);

/// Dropping it ends the process, and all others in its group if it has its own.
struct Running {
    child: Child,
    #[cfg(unix)]
    has_group: bool,
    /// The group on Windows. It also ends when naux does, however that happens.
    #[cfg(windows)]
    _job: Option<win32job::Job>,
}

pub fn run(command: &Command) -> io::Result<CommandOutput> {
    let (started, mut running) = (Instant::now(), start(command)?);
    let check = || match command.timeout.filter(|&timeout| started.elapsed() > timeout) {
        Some(timeout) => Err(io::Error::new(
            io::ErrorKind::TimedOut,
            format!("it took more than {} s", timeout.as_secs_f64()),
        )),
        None => ctrl_c::check_wait(),
    };
    // Each pipe has a thread, so that none can jam while another is served.
    if let Some(mut stdin) = running.child.stdin.take() {
        let input = command.input.clone();
        thread::Builder::new().spawn(move || drop(stdin.write_all(&input)))?;
    }
    let (sender, chunks) = mpsc::sync_channel(1);
    forward(running.child.stdout.take(), false, sender.clone())?;
    forward(running.child.stderr.take(), true, sender)?;
    let mut output = CommandOutput::default();
    while output.out.len() + output.err.len() <= command.max_output {
        check()?;
        match chunks.recv_timeout(LONGEST_WAIT) {
            Ok((is_error, chunk)) => {
                let all = if is_error { &mut output.err } else { &mut output.out };
                all.try_reserve(chunk.len())?;
                all.extend(chunk);
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                output.status = status_number(wait(&mut running.child, check)?);
                break;
            }
        }
    }
    Ok(output)
}

fn wait(child: &mut Child, check: impl Fn() -> io::Result<()>) -> io::Result<ExitStatus> {
    let mut pause = Duration::from_micros(20);
    loop {
        check()?;
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        thread::sleep(pause);
        pause = LONGEST_WAIT.min(2 * pause);
    }
}

fn forward(
    pipe: Option<impl Read + Send + 'static>,
    is_error: bool,
    chunks: SyncSender<Chunk>,
) -> io::Result<()> {
    let Some(mut pipe) = pipe else { return Ok(()) };
    let mut buffer = vec![0; CHUNK_BYTES];
    let copy = move || loop {
        match pipe.read(&mut buffer) {
            Ok(count @ 1..) if chunks.send((is_error, buffer[..count].to_vec())).is_ok() => {}
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            _ => return,
        }
    };
    thread::Builder::new().spawn(copy).map(drop)
}

fn start(command: &Command) -> io::Result<Running> {
    let mut builder = process::Command::new(&command.program);
    builder.args(&command.args).envs(command.env.iter().cloned());
    builder.stdin(if command.input.is_empty() { Stdio::null() } else { Stdio::piped() });
    builder.stdout(Stdio::piped()).stderr(Stdio::piped());
    if let Some(folder) = &command.folder {
        if !Path::new(folder).is_dir() {
            return Err(io::Error::new(
                io::ErrorKind::NotFound,
                format!("there is no folder `{folder}`"),
            ));
        }
        builder.current_dir(folder);
    }
    // At a terminal it stays in naux's group unless it has a timeout, as only that group can ask for
    // a password there, and Ctrl-C reaches all of it.
    let has_group = command.timeout.is_some() || !io::stdin().is_terminal();
    #[cfg(unix)]
    tie_to_naux(&mut builder, has_group);
    let child = builder.spawn().map_err(|cause| match cause.kind() {
        kind @ io::ErrorKind::NotFound if command.program.contains(' ') => {
            io::Error::new(kind, "no such program; give each argument as an item of its own")
        }
        kind @ io::ErrorKind::NotFound => io::Error::new(kind, "no such program"),
        _ => cause,
    })?;
    Ok(Running {
        #[cfg(unix)]
        has_group,
        #[cfg(windows)]
        _job: has_group.then(|| put_in_job(&child)).flatten(),
        child,
    })
}

/// It fails if the process has ended already.
#[cfg(windows)]
fn put_in_job(child: &Child) -> Option<win32job::Job> {
    use std::os::windows::io::AsRawHandle;
    use win32job::{ExtendedLimitInfo, Job};

    let job = Job::create_with_limit_info(ExtendedLimitInfo::new().limit_kill_on_job_close());
    job.ok().filter(|job| job.assign_process(child.as_raw_handle() as isize).is_ok())
}

#[cfg(unix)]
fn tie_to_naux(builder: &mut process::Command, has_group: bool) {
    use std::os::unix::process::CommandExt;

    if has_group {
        builder.process_group(0);
    }
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Signal, set_parent_process_death_signal};
        #[allow(unsafe_code)]
        // SAFETY: the closure makes one system call, and allocates nothing.
        unsafe {
            builder.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::KILL))?));
        }
    }
}

/// As shells report it.
fn status_number(status: ExitStatus) -> i32 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return 128 + signal;
    }
    status.code().unwrap_or(1)
}

impl Drop for Running {
    fn drop(&mut self) {
        #[cfg(unix)]
        if self.has_group {
            use rustix::process::{Pid, Signal, kill_process_group};
            _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        }
        drop((self.child.kill(), self.child.wait()));
    }
}
