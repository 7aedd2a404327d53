//! Dates and times. A time is a number of seconds since 1970 began in UTC.

mod zone;

use jiff::SignedDuration;
use jiff::civil::{DateTime, Time, datetime};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use naux_ext::ops::{self, expect_number};
use naux_ext::{Fault, Result, Runtime, Value};

use crate::arguments::{optional, text};
use zone::Zone;

naux_ext::builtins! {
    /// The time that a text names: in RFC 3339, as an ISO date, or by a pattern. `zone` counts unless the text has an offset.
    time_parse("text, pattern?, zone?") Reads => parse;
    /// A time as a text: in RFC 3339, or by a pattern.
    time_format("time, pattern?, zone?") Reads => format;
    /// `{year, month, day, hour, minute, second, weekday}`, all whole; Monday is 1.
    time_parts("time, zone?") Reads => parts;
}

const EPOCH: DateTime = datetime(1970, 1, 1, 0, 0, 0, 0);
/// A float has no more digits for the times of these centuries.
const MICROSECONDS: f64 = 1e6;
/// No directive writes more for each byte that it has.
const MOST_GROWTH: usize = 64;

fn parse(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (written, pattern) = (text(&args[0])?, optional(args, 1).map(text).transpose()?);
    let zone = Zone::new(runtime, optional(args, 2))?;
    runtime.meter.steps(written.len())?;
    let parsed =
        pattern.map_or_else(|| in_standard_form(written), |pattern| by_pattern(written, pattern));
    let (reading, offset) = parsed.map_err(|cause| {
        let wanted = optional(args, 1)
            .map_or(r#""2024-03-09" or "2024-03-09T14:30:00Z""#.into(), ops::brief);
        Fault::value(format!(
            "{} is no time like {wanted}: {}",
            ops::brief(&args[0]),
            last_cause(&cause.to_string())
        ))
    })?;
    let nanoseconds = reading.subsec_nanosecond();
    let seconds =
        (reading.duration_since(EPOCH) - SignedDuration::from_nanos(nanoseconds.into())).as_secs();
    let seconds = offset.map_or_else(
        || zone.time_at(seconds),
        |offset| Ok(seconds - i64::from(offset.seconds())),
    )?;
    Ok(if nanoseconds == 0 {
        seconds.into()
    } else {
        (seconds as f64 + f64::from(nanoseconds) / 1e9).into()
    })
}

/// The parser's messages go from the general to the specific, and may quote all of a text.
fn last_cause(message: &str) -> &str {
    let cause = message.rsplit(": ").next().unwrap_or_default();
    &cause[..cause.floor_char_boundary(200)]
}

type Reading = std::result::Result<(DateTime, Option<Offset>), jiff::Error>;

fn in_standard_form(written: &str) -> Reading {
    let pieces = Pieces::parse(written)?;
    Ok((pieces.date().to_datetime(pieces.time().unwrap_or(Time::MIN)), pieces.to_numeric_offset()))
}

fn by_pattern(written: &str, pattern: &str) -> Reading {
    let mut fields = BrokenDownTime::parse(pattern, written)
        .or_else(|cause| with_other_zone(written, pattern).ok_or(cause))?;
    if let Some(time) = fields.timestamp() {
        return Ok((Offset::UTC.to_datetime(time), Some(Offset::UTC)));
    }
    if fields.to_date().is_err() && fields.day_of_year().is_none() && fields.iso_week().is_none() {
        fields.set_year(fields.year().or(Some(EPOCH.year())))?;
        fields.set_month(fields.month().or(Some(1)))?;
        fields.set_day(fields.day().or(Some(1)))?;
    }
    Ok((fields.to_datetime()?, fields.offset()))
}

/// `%z` also takes `+01:00` and `Z`, and `%Z` takes the names of UTC.
fn with_other_zone(written: &str, pattern: &str) -> Option<BrokenDownTime> {
    [('z', "%:z"), ('z', "Z"), ('Z', "UTC"), ('Z', "GMT")].into_iter().find_map(
        |(directive, form)| {
            let other = with_directives(pattern, |letter| (letter == directive).then_some(form));
            let mut fields = BrokenDownTime::parse(other, written).ok()?;
            fields.set_offset(fields.offset().or(Some(Offset::UTC)));
            Some(fields)
        },
    )
}

/// The pattern, with those directives of one letter replaced for which `replace` has something.
fn with_directives<'a>(pattern: &str, replace: impl Fn(char) -> Option<&'a str>) -> String {
    let (mut result, mut rest) = (String::with_capacity(pattern.len()), pattern);
    while let Some((before, after)) = rest.split_once('%')
        && let Some(letter) = after.chars().next()
    {
        let (whole, later) = rest.split_at(before.len() + 1 + letter.len_utf8());
        result.extend(replace(letter).map_or([whole, ""], |other| [before, other]));
        rest = later;
    }
    result + rest
}

/// A time, and what the clocks of a zone show then.
struct Moment {
    seconds: i64,
    reading: DateTime,
    offset: Offset,
}

impl Moment {
    fn new(time: &Value, zone: &Zone) -> Result<Self> {
        let beyond = || {
            Fault::value(format!(
                "the time {} is not within the years -9999 to 9999",
                ops::brief(time)
            ))
        };
        let float = Some(expect_number(time)?.to_float())
            .filter(|float| float.abs() < 1e12)
            .ok_or_else(beyond)?;
        let fraction = ((float - float.floor()) * MICROSECONDS).round();
        let seconds = float.floor() as i64;
        let offset = Offset::from_seconds(zone.offset(seconds)?)
            .map_err(|_| Fault::value("the zone is more than a day off UTC"))?;
        let since = SignedDuration::from_secs(seconds + i64::from(offset.seconds()))
            + SignedDuration::from_micros(fraction as i64);
        Ok(Self { seconds, reading: EPOCH.checked_add(since).map_err(|_| beyond())?, offset })
    }
}

fn format(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let zone = Zone::new(runtime, optional(args, 2))?;
    let Moment { seconds, reading, offset } = Moment::new(&args[0], &zone)?;
    let pattern = match (optional(args, 1), &zone) {
        (Some(pattern), _) => text(pattern)?,
        (None, Zone::Utc) => "%Y-%m-%dT%H:%M:%S%.fZ",
        (None, _) => "%Y-%m-%dT%H:%M:%S%.f%:z",
    };
    runtime.heap().check_room(pattern.len().saturating_mul(MOST_GROWTH))?;
    runtime.meter.steps(pattern.len())?;
    let mut fields = BrokenDownTime::from(reading);
    fields.set_offset(Some(offset));
    let name = if pattern.contains("%Z") {
        zone.abbreviation(seconds)?.replace('%', "%%")
    } else {
        String::new()
    };
    // As in C's own locale, and `%f` as in Python.
    let written = fields.to_string(with_directives(pattern, |letter| match letter {
        'Z' => Some(&name),
        'c' => Some("%a %b %e %T %Y"),
        'x' => Some("%D"),
        'X' => Some("%T"),
        'f' => Some("%6f"),
        _ => None,
    }));
    runtime.heap().text(&written.map_err(|cause| {
        Fault::value(format!("bad pattern: {}", last_cause(&cause.to_string())))
    })?)
}

fn parts(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let at = Moment::new(&args[0], &Zone::new(runtime, optional(args, 1))?)?.reading;
    let weekday = at.weekday().to_monday_one_offset();
    let small = [
        ("month", at.month()),
        ("day", at.day()),
        ("hour", at.hour()),
        ("minute", at.minute()),
        ("second", at.second()),
        ("weekday", weekday),
    ];
    let all =
        [("year", at.year())].into_iter().chain(small.map(|(name, part)| (name, part.into())));
    runtime.heap().map_from(all.map(|(name, part)| (name, i64::from(part).into())))
}
