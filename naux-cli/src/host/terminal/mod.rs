//! What systems do differently about the standard streams: waiting for input, keys, and the screen.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::io;
use std::time::Duration;

pub use system::{RawMode, SIGNAL_KEYS, has_keys, read, size, takes_escapes};

/// The longest that a wait for input goes on after a timeout or Ctrl-C.
const PATIENCE: Duration = Duration::from_millis(50);

fn explain(cause: io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("cannot read the input: {cause}"))
}
