//! A float with a given number of decimals, for the sizes that reports use.
//!
//! A float is an integer times a power of two, so 128-bit integers round it exactly. That gives the
//! digits of Rust's `{:.N}` several times sooner.

/// Ten to this power times a 53-bit significand stays far below 2^128.
const MOST_DECIMALS: usize = 18;
/// The 20 digits of a `u64`, a point and a sign.
const LONGEST: usize = 22;
const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// The stored exponent at which the significand's last bit stands for one.
const UNIT_EXPONENT: u32 = f64::MAX_EXP as u32 - 1 + FRACTION_BITS;

/// Room for the digits.
#[derive(Default)]
pub(super) struct FixedPoint([u8; LONGEST]);

impl FixedPoint {
    /// `float` rounded to `decimals` places, a half to even; `None` if it is too large or too small.
    pub(super) fn format(&mut self, float: f64, decimals: usize) -> Option<&str> {
        let mut rest = scaled(float.abs(), decimals)?;
        let (mut start, mut digits) = (LONGEST, 0);
        let mut prepend = |byte| {
            start -= 1;
            self.0[start] = byte;
        };
        while rest > 0 || digits <= decimals {
            if digits == decimals && decimals > 0 {
                prepend(b'.');
            }
            prepend(b'0' + (rest % 10) as u8);
            (rest, digits) = (rest / 10, digits + 1);
        }
        if float.is_sign_negative() {
            prepend(b'-');
        }
        str::from_utf8(&self.0[start..]).ok()
    }
}

/// The integer nearest to `size` times ten to the power `decimals`.
fn scaled(size: f64, decimals: usize) -> Option<u64> {
    let exponent = (size.to_bits() >> FRACTION_BITS) as u32;
    let shift = UNIT_EXPONENT.saturating_sub(exponent);
    if decimals > MOST_DECIMALS || !(1..u128::BITS).contains(&shift) {
        return None;
    }
    let significand = size.to_bits() & ((1 << FRACTION_BITS) - 1) | 1 << FRACTION_BITS;
    let exact = u128::from(significand) * u128::from(10_u64.pow(decimals as u32));
    let (whole, half) = (exact >> shift, 1 << (shift - 1));
    let remainder = exact - (whole << shift);
    u64::try_from(whole + u128::from(remainder > half || remainder == half && whole % 2 == 1)).ok()
}
