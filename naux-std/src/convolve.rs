//! Polynomial products by one radix-2 transform, over complex numbers or modulo a prime.

use std::f64::consts::TAU;

use super::arguments::cut;
use super::number_theory::pow_mod;
use super::scratch::{Scratch, list_of};
use naux_ext::{Result, Runtime, Value};

const MODULUS: u64 = 998_244_353;
const PRIMITIVE_ROOT: u64 = 3;
/// With a factor this short, multiplying term by term is faster, and adds no noise.
const LONGEST_DIRECT: usize = 32;

pub(super) fn fft_convolve(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut scratch = Scratch::new(runtime);
    let real = |item: Value| super::arguments::float(&item).map(|re| Complex { re, im: 0.0 });
    let (a, b) = (scratch.items(&args[0], real)?, scratch.items(&args[1], real)?);
    let is_whole = a.iter().chain(&b).all(|term| term.re.fract() == 0.0);
    let terms = product(runtime, &mut scratch, &a, &b)?.into_iter();
    // Adding zero turns a -0 that came from noise into 0.
    list_of(runtime, terms.map(|term| if is_whole { term.re.round() + 0.0 } else { term.re }))
}

pub(super) fn ntt_convolve(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut scratch = Scratch::new(runtime);
    let residue = |item: Value| Ok(Residue::of(cut(&item)?.rem_euclid(MODULUS as i64) as u64));
    let (a, b) = (scratch.items(&args[0], residue)?, scratch.items(&args[1], residue)?);
    let terms = product(runtime, &mut scratch, &a, &b)?;
    list_of(runtime, terms.into_iter().map(|term| i64::from(term.0)))
}

/// Numbers that have roots of unity. The default is zero.
trait Field: Copy + Default {
    /// The most terms of each factor that one transform can take.
    const LONGEST_FACTOR: usize;

    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn reciprocal(count: usize) -> Self;
    /// The powers of a primitive root of unity of this order, from 1 on.
    fn roots(order: usize) -> impl Iterator<Item = Self>;
}

#[derive(Clone, Copy, Default)]
struct Complex {
    re: f64,
    im: f64,
}

impl Field for Complex {
    const LONGEST_FACTOR: usize = usize::MAX;

    fn plus(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }

    fn minus(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }

    fn times(self, Self { re, im }: Self) -> Self {
        Self { re: self.re * re - self.im * im, im: self.re * im + self.im * re }
    }

    fn reciprocal(count: usize) -> Self {
        Self { re: 1.0 / count as f64, im: 0.0 }
    }

    fn roots(order: usize) -> impl Iterator<Item = Self> {
        // Each from its angle, as repeated products would pile up their errors.
        (0..order).map(move |power| {
            let (im, re) = (TAU * power as f64 / order as f64).sin_cos();
            Self { re, im }
        })
    }
}

#[derive(Clone, Copy, Default)]
struct Residue(u32);

impl Residue {
    fn of(number: u64) -> Self {
        Self((number % MODULUS) as u32)
    }
}

impl Field for Residue {
    // The modulus has roots of unity up to the order 2^23.
    const LONGEST_FACTOR: usize = 1 << 22;

    fn plus(self, other: Self) -> Self {
        Self::of(u64::from(self.0 + other.0))
    }

    fn minus(self, other: Self) -> Self {
        Self::of(u64::from(self.0) + MODULUS - u64::from(other.0))
    }

    fn times(self, other: Self) -> Self {
        Self::of(u64::from(self.0) * u64::from(other.0))
    }

    fn reciprocal(count: usize) -> Self {
        Self::of(pow_mod(count as u64, MODULUS - 2, MODULUS))
    }

    fn roots(order: usize) -> impl Iterator<Item = Self> {
        let root = Self::of(pow_mod(PRIMITIVE_ROOT, (MODULUS - 1) / order as u64, MODULUS));
        std::iter::successors(Some(Self(1)), move |power| Some(power.times(root)))
    }
}

fn product<T: Field>(
    runtime: &Runtime,
    scratch: &mut Scratch<'_>,
    a: &[T],
    b: &[T],
) -> Result<Vec<T>> {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let len = if short.is_empty() { 0 } else { a.len() + b.len() - 1 };
    let mut terms = scratch.filled(len, T::default())?;
    if short.len() <= LONGEST_DIRECT {
        for (power, factor) in short.iter().enumerate() {
            runtime.meter.steps(long.len())?;
            add_to(&mut terms[power..], long.iter().map(|term| term.times(*factor)));
        }
        return Ok(terms);
    }
    for (i, a) in a.chunks(T::LONGEST_FACTOR).enumerate() {
        for (j, b) in b.chunks(T::LONGEST_FACTOR).enumerate() {
            add_product(runtime, &mut terms[(i + j) * T::LONGEST_FACTOR..], a, b)?;
        }
    }
    Ok(terms)
}

fn add_to<T: Field>(sums: &mut [T], terms: impl Iterator<Item = T>) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum = sum.plus(term));
}

fn add_product<T: Field>(runtime: &Runtime, sums: &mut [T], a: &[T], b: &[T]) -> Result<()> {
    let size = (a.len() + b.len()).next_power_of_two();
    let mut scratch = Scratch::new(runtime);
    let mut roots = scratch.vec(size / 2)?;
    roots.extend(T::roots(size).take(size / 2));
    let mut spectrum = |terms: &[T]| -> Result<_> {
        let mut padded = scratch.filled(size, T::default())?;
        padded[..terms.len()].copy_from_slice(terms);
        transform(runtime, &mut padded, &roots).map(|()| padded)
    };
    let (mut a, b) = (spectrum(a)?, spectrum(b)?);
    a.iter_mut().zip(b).for_each(|(a, b)| *a = a.times(b));
    // Transforming again inverts, but for the order and the scale.
    transform(runtime, &mut a, &roots)?;
    a[1..].reverse();
    let scale = T::reciprocal(size);
    add_to(sums, a.into_iter().map(|term| term.times(scale)));
    Ok(())
}

/// The discrete Fourier transform of a power of two of terms, at least two.
fn transform<T: Field>(runtime: &Runtime, terms: &mut [T], roots: &[T]) -> Result<()> {
    let bits = terms.len().ilog2();
    for position in 0..terms.len() {
        let mirrored = position.reverse_bits() >> (usize::BITS - bits);
        if position < mirrored {
            terms.swap(position, mirrored);
        }
    }
    for half in (0..bits).map(|level| 1 << level) {
        runtime.meter.steps(terms.len())?;
        for block in terms.chunks_mut(2 * half) {
            let (low, high) = block.split_at_mut(half);
            let roots = roots.iter().step_by(roots.len() / half);
            for ((low, high), root) in low.iter_mut().zip(high).zip(roots) {
                let turned = high.times(*root);
                (*low, *high) = (low.plus(turned), low.minus(turned));
            }
        }
    }
    Ok(())
}
