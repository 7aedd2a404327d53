//! Divisors, modular powers and primes.

use naux_ir::ErrorKind;

use super::arguments::cut;
use super::scratch::{Scratch, list_of};
use naux_ext::{Fault, Result, Runtime, Value};

naux_ext::builtins! {
    /// The greatest common divisor, never negative; 0 for two zeros.
    gcd("a, b") Reads => |_, args| of_sizes(args, |a, b| Some(gcd(a, b)));
    /// The least common multiple, never negative; 0 if either is.
    lcm("a, b") Reads => |_, args| of_sizes(args, |a, b| (a / gcd(a, b).max(1)).checked_mul(b));
    /// `pow(base, exponent) % modulus`, exact at any size; 1 if `exponent` ≤ 0.
    pow_mod("base, exponent, modulus") Reads => signed_pow_mod;
    /// Whether `n` is prime, by a Miller-Rabin test that is exact for 64 bits.
    is_prime("n") Reads => |_, args| Ok(is_prime(natural(&args[0])?).into());
    /// The primes up to and with `n`, ascending.
    sieve("n") Reads => sieve;
    /// The prime factors of `n`, ascending, with repeats; `[]` below 2.
    pollard_rho("n") Reads => prime_factors;
}

/// As witnesses, these expose every composite number below 2^64.
const SMALL_PRIMES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
/// Steps of the rho walk for each greatest common divisor.
const RHO_BATCH: usize = 64;

fn natural(value: &Value) -> Result<u64> {
    Ok(cut(value)?.max(0).unsigned_abs())
}

fn of_sizes(args: &[Value], function: impl Fn(u64, u64) -> Option<u64>) -> Result<Value> {
    let result = function(cut(&args[0])?.unsigned_abs(), cut(&args[1])?.unsigned_abs());
    let result = result.and_then(|result| i64::try_from(result).ok()).map(Value::from);
    result.ok_or_else(|| Fault::new(ErrorKind::Math, "the result is too large for an integer"))
}

fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

#[inline]
fn mul_mod(a: u64, b: u64, modulus: u64) -> u64 {
    match a.checked_mul(b) {
        Some(product) => product % modulus,
        None => (u128::from(a) * u128::from(b) % u128::from(modulus)) as u64,
    }
}

pub(super) fn pow_mod(mut base: u64, mut exponent: u64, modulus: u64) -> u64 {
    let mut power = 1;
    while exponent > 0 {
        if exponent % 2 == 1 {
            power = mul_mod(power, base, modulus);
        }
        base = mul_mod(base, base, modulus);
        exponent /= 2;
    }
    power
}

fn signed_pow_mod(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (base, exponent, modulus) = (cut(&args[0])?, natural(&args[1])?, cut(&args[2])?);
    if modulus == 0 {
        return Err(Fault::new(ErrorKind::Math, "the modulus is zero"));
    }
    let size = pow_mod(base.unsigned_abs(), exponent, modulus.unsigned_abs()) as i64;
    Ok(if base < 0 && exponent % 2 == 1 { -size } else { size }.into())
}

fn is_prime(n: u64) -> bool {
    if let Some(&factor) = SMALL_PRIMES.iter().find(|&&prime| n.is_multiple_of(prime)) {
        return n == factor;
    }
    if n < 41 * 41 {
        return n > 1;
    }
    let twos = (n - 1).trailing_zeros();
    // The first four suffice below the least strong pseudoprime to all of them.
    let witnesses = if n < 3_215_031_751 { &SMALL_PRIMES[..4] } else { &SMALL_PRIMES };
    witnesses.iter().all(|&witness| {
        let first = pow_mod(witness, (n - 1) >> twos, n);
        let squares = std::iter::successors(Some(first), |&x| Some(mul_mod(x, x, n)));
        first == 1 || squares.take(twos as usize).any(|x| x == n - 1)
    })
}

fn sieve(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let n = usize::try_from(natural(&args[0])?).unwrap_or(usize::MAX);
    // Bit `i` is set once the odd number `2i + 1` is known to be composite.
    let odd_count = n.div_ceil(2);
    let mut scratch = Scratch::new(runtime);
    let fewest_primes = (n as f64 / (n.max(17) as f64).ln()) as usize;
    runtime.heap().check_room(fewest_primes.saturating_mul(size_of::<i64>()))?;
    let mut composite = scratch.filled(odd_count.div_ceil(64), 0u64)?;
    let is_clear = |bits: &[u64], i: usize| bits[i / 64] >> (i % 64) & 1 == 0;
    for odd in (3..=n.isqrt()).step_by(2) {
        if is_clear(&composite, odd / 2) {
            runtime.meter.steps(odd_count / odd)?;
            (odd * odd / 2..odd_count)
                .step_by(odd)
                .for_each(|i| composite[i / 64] |= 1 << (i % 64));
        }
    }
    let odd_primes = (1..odd_count).filter(|&i| is_clear(&composite, i)).map(|i| 2 * i + 1);
    list_of(runtime, (n >= 2).then_some(2).into_iter().chain(odd_primes))
}

fn prime_factors(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut primes = Vec::new();
    let mut parts = vec![natural(&args[0])?];
    while let Some(part) = parts.pop() {
        if is_prime(part) {
            primes.push(part as i64);
        } else if part > 1 {
            let small = SMALL_PRIMES.into_iter().find(|&prime| part.is_multiple_of(prime));
            let divisor = small.unwrap_or_else(|| proper_divisor(part));
            parts.extend([divisor, part / divisor]);
        }
    }
    primes.sort_unstable();
    list_of(runtime, primes)
}

/// Pollard's rho on a composite `n` below 2^63 without small factors.
fn proper_divisor(n: u64) -> u64 {
    let (mut offset, mut batch) = (1, RHO_BATCH);
    loop {
        let step = |x| (mul_mod(x, x, n) + offset) % n;
        let (mut slow, mut fast, mut divisor) = (2, 2, 1);
        while divisor == 1 {
            let mut product = 1;
            for _ in 0..batch {
                (slow, fast) = (step(slow), step(step(fast)));
                product = mul_mod(product, slow.abs_diff(fast), n);
            }
            divisor = gcd(product, n);
        }
        if divisor != n {
            return divisor;
        }
        // All factors showed at once: try another walk, and look after each step.
        (offset, batch) = (offset + 1, 1);
    }
}
