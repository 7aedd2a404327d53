//! Algorithms on lists of numbers, which they read as floats.

use std::collections::VecDeque;

use super::arguments::{count, cut_bound, float};
use super::convolve::{fft_convolve, ntt_convolve};
use super::scratch::{Scratch, list_of};
use naux_ext::ops::{expect_list, expect_whole};
use naux_ext::{Fault, Result, Runtime, Value};

naux_ext::builtins! {
    /// The length of the longest strictly rising subsequence; O(n log n).
    lis_length("numbers") Reads => lis_length;
    /// The best total value of items, each used at most once, that weigh at most `capacity`.
    knapsack_01("weights, values, capacity") Reads => knapsack;
    /// The first position in an ascending list whose item is ≥ `x`, or the length; O(log n).
    lower_bound("numbers, x") Reads => |_, args| partition_point(args, |item, x| item < x);
    /// The first position in an ascending list whose item is > `x`, or the length; O(log n).
    upper_bound("numbers, x") Reads => |_, args| partition_point(args, |item, x| item <= x);
    /// The sum of each run of `width` items, kept as a running sum; O(n).
    window_sum_fixed("numbers, width") Reads => window_sums;
    /// The greatest of each run of `width` items; O(n).
    window_max("numbers, width") Reads => |runtime, args| window_bests(runtime, args, f64::ge);
    /// The least of each run of `width` items; O(n).
    window_min("numbers, width") Reads => |runtime, args| window_bests(runtime, args, f64::le);
    /// The product of two polynomials, lowest power first; rounded if all inputs are whole.
    fft_convolve("a, b") Reads => fft_convolve;
    /// The product of two polynomials in integers modulo 998244353; O(n log n).
    ntt_convolve("a, b") Reads => ntt_convolve;
}

/// A binary search checks this many items of its list, and then only those that it looks at.
const CHECKED_BEFORE_SEARCH: usize = 16;

fn lis_length(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut scratch = Scratch::new(runtime);
    let numbers = scratch.floats(&args[0])?;
    // The least last item of a rising subsequence of each length.
    let mut ends = scratch.vec::<f64>(numbers.len())?;
    for number in numbers {
        runtime.meter.step()?;
        if number.is_nan() {
            return Err(Fault::value("NaN has no place in a rising order"));
        }
        let length = ends.partition_point(|&end| end < number);
        match ends.get_mut(length) {
            Some(end) => *end = number,
            None => ends.push(number),
        }
    }
    Ok(ends.len().into())
}

fn knapsack(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut scratch = Scratch::new(runtime);
    let weights = scratch.items(&args[0], |item| count(cut_bound(&item)?, "units of weight"))?;
    let values = scratch.floats(&args[1])?;
    let capacity = count(expect_whole(&args[2])?, "units of capacity")?;
    if weights.len() != values.len() {
        let (weights, values) = (weights.len(), values.len());
        return Err(Fault::value(format!("there are {weights} weights, but {values} values")));
    }
    let fitting = || weights.iter().copied().zip(&values).filter(|item| item.0 <= capacity);
    let capacity = capacity.min(fitting().map(|item| item.0).fold(0, usize::saturating_add));
    let mut best = scratch.filled(capacity.saturating_add(1), 0.0f64)?;
    for (weight, value) in fitting() {
        runtime.meter.steps(best.len())?;
        for room in (weight..best.len()).rev() {
            best[room] = best[room].max(best[room - weight] + value);
        }
    }
    Ok(best[capacity].into())
}

fn partition_point(args: &[Value], is_before: impl Fn(f64, f64) -> bool) -> Result<Value> {
    let (list, x) = (expect_list(&args[0])?, float(&args[1])?);
    list.iter().take(CHECKED_BEFORE_SEARCH).try_for_each(|item| float(&item).map(drop))?;
    let (mut low, mut high) = (0, list.len());
    while low < high {
        let middle = low.midpoint(high);
        if is_before(float(&list.get(middle).unwrap_or_default())?, x) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    Ok(low.into())
}

fn window_width(value: &Value) -> Result<usize> {
    match cut_bound(value)? {
        width @ 1.. => count(width, "items"),
        width => Err(Fault::value(format!("a window cannot have {width} items"))),
    }
}

fn window_sums(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let mut scratch = Scratch::new(runtime);
    let (numbers, width) = (scratch.floats(&args[0])?, window_width(&args[1])?);
    let mut sum = 0.0;
    let sums = numbers.iter().enumerate().filter_map(|(position, number)| {
        sum += number;
        sum -= position.checked_sub(width).map_or(0.0, |old| numbers[old]);
        (position + 1 >= width).then_some(sum)
    });
    list_of(runtime, sums)
}

fn window_bests(
    runtime: &Runtime,
    args: &[Value],
    beats: impl Fn(&f64, &f64) -> bool,
) -> Result<Value> {
    let mut scratch = Scratch::new(runtime);
    let (numbers, width) = (scratch.floats(&args[0])?, window_width(&args[1])?);
    // The positions in the window that no later item beats.
    let mut leaders = VecDeque::from(scratch.vec::<usize>(width.min(numbers.len()))?);
    let bests = numbers.iter().enumerate().filter_map(|(position, number)| {
        leaders.pop_front_if(|first| position - *first >= width);
        while leaders.pop_back_if(|last| beats(number, &numbers[*last])).is_some() {}
        leaders.push_back(position);
        (position + 1 >= width).then(|| numbers[leaders[0]])
    });
    list_of(runtime, bests)
}
