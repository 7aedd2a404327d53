//! `time::`. A time is milliseconds since 1970, and all calendars are in UTC.

use std::time::SystemTime;

use chrono::{DateTime, Datelike, Months, NaiveDateTime, NaiveTime, TimeDelta, Timelike};
use naux_ext::{Fault, Result, Runtime, Value};
use naux_ir::suggest::excerpt;

use super::arguments::{defined, number, string};

functions! {
    "time::now" () -> Num => now;
    "time::add" (Num, Str) -> Num => |_, args| Ok((number(&args[0])? + duration(&args[1])?).into());
    "time::sub" (Num, Str) -> Num => |_, args| Ok((number(&args[0])? - duration(&args[1])?).into());
    "time::add_units" (Num, Num; Str) -> Num => |_, args| Ok((number(&args[0])? + units(args)?).into());
    "time::sub_units" (Num, Num; Str) -> Num => |_, args| Ok((number(&args[0])? - units(args)?).into());
    "time::start_of" (Num, Str) -> Num => |_, args| period(args).map(|[start, _]| start.into());
    "time::end_of" (Num, Str) -> Num => |_, args| period(args).map(|[_, next]| (next - 1.0).into());
    "time::parse_rfc3339" (Str) -> Num => parse;
    "time::format_rfc3339" (Num) -> Str => format;
}

fn now(runtime: &Runtime, _: &mut [Value]) -> Result<Value> {
    Ok(match runtime.host()?.now()?.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(since) => since.as_millis() as f64,
        Err(before) => -(before.duration().as_millis() as f64),
    }
    .into())
}

fn milliseconds_in(unit: &str) -> Option<f64> {
    let units = [("ms", 1.0), ("s", 1e3), ("m", 6e4), ("h", 36e5), ("d", 864e5), ("w", 6048e5)];
    units.into_iter().find(|(name, _)| *name == unit).map(|(_, milliseconds)| milliseconds)
}

fn refused(text: &str, what: &str) -> Fault {
    Fault::value(format!("{:?} is no {what}", excerpt(text)))
}

fn duration(text: &Value) -> Result<f64> {
    let text = string(text)?;
    let (mut rest, mut total) = (text.trim(), 0.0);
    loop {
        let (digits, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(0));
        let (unit, after) =
            after.split_at(after.find(|c: char| c.is_ascii_digit()).unwrap_or(after.len()));
        let part = digits.parse::<f64>().ok().zip(milliseconds_in(unit));
        let (count, unit) = part.ok_or_else(|| refused(text, "duration such as \"1d12h\""))?;
        (rest, total) = (after, total + count * unit);
        if rest.is_empty() {
            return Ok(total);
        }
    }
}

fn units(args: &[Value]) -> Result<f64> {
    let name = defined(args.get(2)).map_or(Ok("ms"), string)?;
    let unit = milliseconds_in(name).ok_or_else(|| refused(name, "unit: ms, s, m, h, d or w"))?;
    Ok(number(&args[1])? * unit)
}

fn beyond_the_calendar() -> Fault {
    Fault::value("the time is beyond the calendar")
}

fn calendar_time(time: &Value) -> Result<NaiveDateTime> {
    let milliseconds = Some(number(time)?).filter(|time| time.is_finite());
    let time = milliseconds.and_then(|time| DateTime::from_timestamp_millis(time as i64));
    time.map(|time| time.naive_utc()).ok_or_else(beyond_the_calendar)
}

/// The start of the period that holds the time, and that of the next.
fn period(args: &[Value]) -> Result<[f64; 2]> {
    let (time, name) = (calendar_time(&args[0])?, string(&args[1])?);
    let midnight = time.date().and_time(NaiveTime::MIN);
    let lasting =
        |start: Option<NaiveDateTime>, length| start.zip(start?.checked_add_signed(length));
    let months = |start: Option<NaiveDateTime>, count| {
        start.zip(start?.checked_add_months(Months::new(count)))
    };
    let since_monday = TimeDelta::days(time.weekday().num_days_from_monday().into());
    let ends = match name {
        "hour" => lasting(midnight.with_hour(time.hour()), TimeDelta::hours(1)),
        "day" => lasting(Some(midnight), TimeDelta::days(1)),
        "week" => lasting(midnight.checked_sub_signed(since_monday), TimeDelta::weeks(1)),
        "month" => months(midnight.with_day(1), 1),
        "year" => months(midnight.with_ordinal(1), 12),
        _ => return Err(refused(name, "period: hour, day, week, month or year")),
    };
    let ends: [_; 2] = ends.ok_or_else(beyond_the_calendar)?.into();
    Ok(ends.map(|end| end.and_utc().timestamp_millis() as f64))
}

fn parse(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let text = string(&args[0])?;
    // Upstream takes neither the other separators that chrono does, nor a leap second.
    let is_strict = text.is_ascii() && !text.contains([' ', 't', 'z']);
    let time = DateTime::parse_from_rfc3339(text)
        .ok()
        .filter(|time| is_strict && time.nanosecond() < 1_000_000_000);
    Ok((time.ok_or_else(|| refused(text, "RFC 3339 time"))?.timestamp_millis() as f64).into())
}

fn format(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let text = calendar_time(&args[0])?.format("%Y-%m-%dT%H:%M:%S%.3f").to_string();
    let text = text.trim_start_matches('+').trim_end_matches('0').trim_end_matches('.');
    runtime.heap().text(&format!("{text}Z"))
}
