//! The signal that has an engine take samples.
#![allow(unsafe_code)]

use std::io;

use naux::Engine;

/// Runs `work`, and samples `engine` as often as the system's clock ticks while the process is busy.
///
/// A timer of CPU time does not disturb a wait, as one of the wall clock would.
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
pub fn sampling<T>(engine: &Engine, work: impl FnOnce() -> T) -> io::Result<T> {
    use std::cell::Cell;
    use std::ptr;

    const MICROSECONDS: libc::suseconds_t = 1000;

    thread_local! {
        /// Null on the threads that compile.
        static SAMPLED: Cell<*const Engine> = const { Cell::new(ptr::null()) };
    }

    extern "C" fn on_signal(_: libc::c_int, _: *mut libc::siginfo_t, context: *mut libc::c_void) {
        // SAFETY: the system passes a context, and the engine is set only while it is borrowed.
        let (machine, engine) =
            unsafe { (&(*context.cast::<libc::ucontext_t>()).uc_mcontext, SAMPLED.get().as_ref()) };
        #[cfg(target_arch = "x86_64")]
        let address = machine.gregs[libc::REG_RIP as usize];
        #[cfg(target_arch = "aarch64")]
        let address = machine.pc;
        engine
            .and_then(Engine::sampler)
            .into_iter()
            .for_each(|sampler| sampler.sample(address as usize));
    }

    fn set_timer(tv_usec: libc::suseconds_t) -> io::Result<()> {
        let interval = libc::timeval { tv_sec: 0, tv_usec };
        let timer = libc::itimerval { it_interval: interval, it_value: interval };
        // SAFETY: zeros are a valid action, and the handler is async-signal-safe.
        let is_set = unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            (action.sa_sigaction, action.sa_flags) =
                (on_signal as *const () as usize, libc::SA_SIGINFO | libc::SA_RESTART);
            libc::sigaction(libc::SIGPROF, &action, ptr::null_mut()) == 0
                && libc::setitimer(libc::ITIMER_PROF, &timer, ptr::null_mut()) == 0
        };
        if is_set { Ok(()) } else { Err(io::Error::last_os_error()) }
    }

    struct Stop;
    impl Drop for Stop {
        fn drop(&mut self) {
            SAMPLED.set(ptr::null());
            _ = set_timer(0);
        }
    }

    let _stop = Stop;
    SAMPLED.set(engine);
    set_timer(MICROSECONDS)?;
    Ok(work())
}

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
pub fn sampling<T>(_: &Engine, _: impl FnOnce() -> T) -> io::Result<T> {
    Err(io::Error::other("`--profile` needs Linux on x86-64 or AArch64"))
}
