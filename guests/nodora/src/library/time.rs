//! `time::`. A time is milliseconds since 1970, and all calendars are in UTC.

use std::time::SystemTime;

use jiff::civil::{DateTime, datetime};
use jiff::{SignedDuration, ToSpan};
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

const EPOCH: DateTime = datetime(1970, 1, 1, 0, 0, 0, 0);
/// The calendar repeats after 400 years, weekdays too.
const CYCLE_YEARS: i64 = 400;
const CYCLE_MILLISECONDS: i64 = 146_097 * 86_400_000;
const YEARS: std::ops::RangeInclusive<i64> = -262_143..=262_142;

/// The date and time in the cycle that starts in 1970, and how many cycles later it really is.
fn calendar_time(time: &Value) -> Result<(DateTime, i64)> {
    let time =
        Some(number(time)?).filter(|time| time.is_finite()).ok_or_else(beyond_the_calendar)? as i64;
    let within = EPOCH + SignedDuration::from_millis(time.rem_euclid(CYCLE_MILLISECONDS));
    let cycles = time.div_euclid(CYCLE_MILLISECONDS);
    year(within, cycles).map(|_| (within, cycles))
}

fn year(time: DateTime, cycles: i64) -> Result<i64> {
    Some(i64::from(time.year()) + cycles * CYCLE_YEARS)
        .filter(|year| YEARS.contains(year))
        .ok_or_else(beyond_the_calendar)
}

fn milliseconds(time: DateTime) -> i64 {
    time.duration_since(EPOCH).as_millis() as i64
}

/// The start of the period that holds the time, and that of the next.
fn period(args: &[Value]) -> Result<[f64; 2]> {
    let ((time, cycles), name) = (calendar_time(&args[0])?, string(&args[1])?);
    let midnight = time.start_of_day();
    let (start, length) = match name {
        "hour" => (time.date().at(time.hour(), 0, 0, 0), 1.hour()),
        "day" => (midnight, 1.day()),
        "week" => (midnight - time.weekday().to_monday_zero_offset().days(), 1.week()),
        "month" => (midnight.first_of_month(), 1.month()),
        "year" => (midnight.first_of_year(), 1.year()),
        _ => return Err(refused(name, "period: hour, day, week, month or year")),
    };
    let real =
        |end| year(end, cycles).map(|_| (milliseconds(end) + cycles * CYCLE_MILLISECONDS) as f64);
    Ok([real(start)?, real(start + length)?])
}

fn parse(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let text = string(&args[0])?;
    Ok((in_strict_form(text).ok_or_else(|| refused(text, "RFC 3339 time"))? as f64).into())
}

/// Upstream takes none of the other forms that a general parser does, nor a leap second.
fn in_strict_form(text: &str) -> Option<i64> {
    let has_form = |text: &str, form: &str| {
        let plain = text.bytes().map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
        plain.eq(form.bytes())
    };
    let (whole, rest) =
        text.split_at_checked(19).filter(|(whole, _)| has_form(whole, "0000-00-00T00:00:00"))?;
    let time: DateTime = whole.parse().ok().filter(|_| !whole.ends_with("60"))?;
    let (fraction, zone) = rest.split_at(rest.find(['Z', '+', '-'])?);
    let is_digits =
        |digits: &&str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let digits =
        if fraction.is_empty() { "" } else { fraction.strip_prefix('.').filter(is_digits)? };
    let minutes_ahead = match zone.split_at(1) {
        ("Z", "") => 0,
        (sign @ ("+" | "-"), offset)
            if has_form(offset, "00:00") && &offset[..2] < "24" && &offset[3..] < "60" =>
        {
            let minutes =
                offset[..2].parse::<i64>().ok()? * 60 + offset[3..].parse::<i64>().ok()?;
            if sign == "-" { -minutes } else { minutes }
        }
        _ => return None,
    };
    Some(
        milliseconds(time) + format!("{digits:0<3.3}").parse::<i64>().ok()?
            - minutes_ahead * 60_000,
    )
}

fn format(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (time, cycles) = calendar_time(&args[0])?;
    let year = year(time, cycles)?;
    let sign = if year < 0 { "-" } else { "" };
    runtime.heap().text(&format!("{sign}{:04}{}", year.abs(), time.strftime("-%m-%dT%H:%M:%S%.fZ")))
}
