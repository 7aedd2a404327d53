//! Waits for what another thread does, with no demand on how soon.

use std::thread;
use std::time::Duration;

/// Whether the condition comes to hold. It gives up only after a minute, so that a test cannot hang.
pub fn eventually(mut condition: impl FnMut() -> bool) -> bool {
    (0..60_000).any(|_| {
        let holds = condition();
        if !holds {
            thread::sleep(Duration::from_millis(1));
        }
        holds
    })
}
