//! Rounding to a decimal place: of a number's exact value, and a half away from zero.

use naux_ir::number::Number;

/// No float has a digit beyond this place.
const MOST_DECIMALS: i64 = 1074;

pub(super) fn round(number: Number, decimals: i64) -> f64 {
    let float = number.to_float();
    let digits = match (number, decimals) {
        _ if !float.is_finite() || decimals >= MOST_DECIMALS => return float,
        (_, 0) => return naux_ir::number::round(float),
        (_, 1..) => after_point(float.abs(), decimals as usize),
        (Number::Int(int), _) => before_point(&int.unsigned_abs().to_string(), decimals),
        _ => before_point(&format!("{:.0}", float.abs().trunc()), decimals),
    };
    digits.parse().map_or(float, |size: f64| size.copysign(float))
}

/// Rust's own rounding is exact, but takes a half to the even digit.
fn after_point(size: f64, decimals: usize) -> String {
    let (first, second) = (decimals as i32 / 2, decimals as i32 - decimals as i32 / 2);
    if (size * 2f64.powi(first) * 2f64.powi(second)).fract() != 0.5 {
        return format!("{size:.decimals$}");
    }
    // Such a half ends in 25 or 75, so nothing carries.
    let exact = format!("{size:.0$}", decimals + 1);
    let (kept, half) = exact.split_at(exact.len() - 2);
    format!("{kept}{}", if half == "25" { '3' } else { '8' })
}

fn before_point(digits: &str, decimals: i64) -> String {
    let dropped = decimals.unsigned_abs();
    let Some(kept) = (digits.len() as u64).checked_sub(dropped) else { return "0".into() };
    let (kept, rest) = digits.split_at(kept as usize);
    if rest < "5" {
        return format!("0{kept}e{dropped}");
    }
    let before_nines = kept.trim_end_matches('9');
    let (same, last) = before_nines.split_at(before_nines.len().saturating_sub(1));
    let zeros = dropped + (kept.len() - before_nines.len()) as u64;
    format!("{same}{}e{zeros}", last.parse().unwrap_or(0) + 1)
}
