//! The minimum or maximum of any range, from two runs whose length is a power of two.

use crate::arguments::{cut_bound, structure};
use crate::scratch::Scratch;
use naux_ext::{Fault, Object, Result, Runtime, Value};

struct SparseTable {
    better: fn(f64, f64) -> f64,
    /// `levels[k][i]` is the best of the 2^k items from `i`.
    levels: Vec<Vec<f64>>,
}

impl Object for SparseTable {
    fn type_name(&self) -> &'static str {
        "sparse_table"
    }

    fn held_bytes(&self) -> usize {
        size_of::<Self>() + self.levels.iter().map(|level| size_of_val(&level[..])).sum::<usize>()
    }
}

pub(super) fn new(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let is_max = args.get(1).and_then(Value::as_str) == Some("max");
    let better = if is_max { f64::max } else { f64::min };
    let mut scratch = Scratch::new(runtime);
    let mut levels = vec![scratch.floats(&args[0])?];
    let top = levels[0].len().checked_ilog2();
    let top = top.ok_or_else(|| Fault::value("an empty list has no minimum or maximum"))?;
    for below in 0..top as usize {
        runtime.meter.steps(levels[below].len())?;
        let (firsts, seconds) = (&levels[below], &levels[below][1 << below..]);
        let mut level = scratch.vec(seconds.len())?;
        level.extend(firsts.iter().zip(seconds).map(|(&first, &second)| better(first, second)));
        levels.push(level);
    }
    drop(scratch);
    runtime.heap().object(SparseTable { better, levels })
}

pub(super) fn query(_: &Runtime, args: &mut [Value]) -> Result<Value> {
    let table: &SparseTable = structure(&args[0], "a sparse_table")?;
    let (first, last, len) = (cut_bound(&args[1])?, cut_bound(&args[2])?, table.levels[0].len());
    if !(0 <= first && first <= last && last < len as i64) {
        return Err(Fault::index(format!("{first} to {last} is no range among {len} items")));
    }
    let (start, end) = (first as usize, last as usize + 1);
    let height = (end - start).ilog2() as usize;
    let level = &table.levels[height];
    Ok((table.better)(level[start], level[end - (1 << height)]).into())
}
