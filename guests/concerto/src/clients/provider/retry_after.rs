//! How long a busy server asks to be left alone.

use naux_ext::{Response, Result, Runtime};

use crate::faults::unless_denied;

const LONGEST_PAUSE: f64 = 30.0;

/// In seconds. `Retry-After` is a number of them or a date (RFC 9110, 10.2.3).
pub(super) fn requested_pause(runtime: &Runtime, response: &Response) -> Result<Option<f64>> {
    let header = |wanted: &str| {
        let found = response.headers.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted));
        found.map(|(_, value)| value.trim())
    };
    let number = |name| header(name)?.parse::<f64>().ok().filter(|number| *number >= 0.0);
    let date = |name| httpdate::parse_http_date(header(name)?).ok();
    let mut seconds = number("retry-after-ms").map(|ms| ms / 1e3).or(number("retry-after"));
    if let (None, Some(then)) = (seconds, date("retry-after")) {
        // The server's own clock is the one that it means.
        let now = match date("date") {
            None => unless_denied(runtime.host()?.now())?,
            now => now,
        };
        seconds = now.map(|now| then.duration_since(now).unwrap_or_default().as_secs_f64());
    }
    Ok(seconds.map(|seconds| seconds.min(LONGEST_PAUSE)))
}
