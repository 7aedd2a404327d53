//! Time zones. The named ones are built in, and the local one is the host's.

use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use jiff::tz::{TimeZone, TimeZoneDatabase};
use naux_ext::{Fault, Result, Runtime, Value, ops};

use crate::arguments::text;

const DAY: i64 = 24 * 60 * 60;

pub(super) enum Zone<'a> {
    Utc,
    Local(&'a Runtime),
    Named(TimeZone),
}

/// It keeps the zones that it has read.
struct Database(TimeZoneDatabase);

impl Default for Database {
    fn default() -> Self {
        Self(TimeZoneDatabase::bundled())
    }
}

impl<'a> Zone<'a> {
    pub fn new(runtime: &'a Runtime, name: Option<&Value>) -> Result<Self> {
        let Some(name) = name else { return Ok(Self::Utc) };
        Ok(match text(name)? {
            "UTC" => Self::Utc,
            "local" => Self::Local(runtime),
            other => {
                Self::Named(runtime.state_or_default::<Database>().0.get(other).map_err(|_| {
                    Fault::value(format!(
                        r#"{} is no zone like "UTC", "local" or "Europe/Berlin""#,
                        ops::brief(name)
                    ))
                })?)
            }
        })
    }

    /// How many seconds its clocks are ahead of UTC at a time.
    pub fn offset(&self, time: i64) -> Result<i32> {
        match self {
            Self::Utc => Ok(0),
            Self::Local(runtime) => Ok(runtime.host()?.local_zone(system_time(time))?.0),
            Self::Named(zone) => Ok(zone.to_offset(timestamp(time)).seconds()),
        }
    }

    /// What it is called at a time, such as `CET`.
    pub fn abbreviation(&self, time: i64) -> Result<String> {
        match self {
            Self::Utc => Ok("UTC".into()),
            Self::Local(runtime) => Ok(runtime.host()?.local_zone(system_time(time))?.1),
            Self::Named(zone) => Ok(zone.to_offset_info(timestamp(time)).abbreviation().into()),
        }
    }

    /// The time at which its clocks show `reading`. Where they change, the offset before that counts:
    /// a reading that they skip moves forward, and one that they repeat is the earlier.
    pub fn time_at(&self, reading: i64) -> Result<i64> {
        let [before, after] = [self.offset(reading - DAY)?, self.offset(reading + DAY)?];
        let fits =
            |offset: i32| self.offset(reading - i64::from(offset)).map(|found| found == offset);
        Ok(reading
            - i64::from(if before == after || fits(before)? || !fits(after)? {
                before
            } else {
                after
            }))
    }
}

fn timestamp(time: i64) -> Timestamp {
    Timestamp::from_second(time).unwrap_or(if time < 0 { Timestamp::MIN } else { Timestamp::MAX })
}

fn system_time(time: i64) -> SystemTime {
    let (epoch, distance) = (SystemTime::UNIX_EPOCH, Duration::from_secs(time.unsigned_abs()));
    if time < 0 { epoch.checked_sub(distance) } else { epoch.checked_add(distance) }
        .unwrap_or(epoch)
}
