//! Disjoint sets whose old versions stay valid.
//!
//! The version that was used last has the forest. Each other one has only its difference from a
//! neighbour, and fetches the forest along that chain when it is used again.

use std::cell::RefCell;

use crate::arguments::{count, cut_bound, structure};
use crate::scratch::Scratch;
use naux_ext::ops::expect_whole;
use naux_ext::{Fault, Object, Result, Runtime, Value};

/// For each element its parent, or for a root `!rank`. Ranks alone keep the trees low.
type Forest = Vec<i64>;

/// The two entries of the forest that a union changes.
type Difference = [(usize, i64); 2];

#[derive(Default)]
struct Dsu(RefCell<Version>);

#[derive(Default)]
struct Version {
    /// Empty unless there is no `neighbour`.
    forest: Forest,
    neighbour: Option<(Value, Difference)>,
}

impl Object for Dsu {
    fn type_name(&self) -> &'static str {
        "dsu"
    }

    fn held_bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.0.borrow().forest[..])
    }
}

fn dsu(value: &Value) -> Result<&RefCell<Version>> {
    Ok(&structure::<Dsu>(value, "a dsu")?.0)
}

/// Moves the forest from `holder` to `heir`, which differs from it by `difference`.
fn hand_over(holder: &Value, heir: &Value, difference: Difference) -> Result<()> {
    let mut forest = dsu(holder)?.take().forest;
    let back = difference.map(|(at, entry)| (at, std::mem::replace(&mut forest[at], entry)));
    dsu(holder)?.borrow_mut().neighbour = Some((heir.clone(), back));
    dsu(heir)?.replace(Version { forest, neighbour: None });
    Ok(())
}

/// Makes `value` the version that has the forest.
fn fetch_forest(value: &Value) -> Result<()> {
    let (mut holder, mut waiting) = (value.clone(), Vec::new());
    let link = |version: &Value| dsu(version).map(|version| version.borrow().neighbour.clone());
    while let Some((neighbour, difference)) = link(&holder)? {
        waiting.push((std::mem::replace(&mut holder, neighbour), difference));
    }
    while let Some((heir, difference)) = waiting.pop() {
        hand_over(&holder, &heir, difference)?;
        holder = heir;
    }
    Ok(())
}

/// The root of an element's tree, and its rank.
fn root(value: &Value, element: &Value) -> Result<(usize, i64)> {
    fetch_forest(value)?;
    let (forest, element) = (&dsu(value)?.borrow().forest, cut_bound(element)?);
    let mut at =
        usize::try_from(element).ok().filter(|&at| at < forest.len()).ok_or_else(|| {
            Fault::index(format!("{element} is not among the {} elements of the dsu", forest.len()))
        })?;
    while let Ok(parent) = usize::try_from(forest[at]) {
        at = parent;
    }
    Ok((at, !forest[at]))
}

pub(super) fn new(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let forest = Scratch::new(runtime).filled(count(expect_whole(&args[0])?, "elements")?, !0)?;
    runtime.heap().object(Dsu(Version { forest, neighbour: None }.into()))
}

pub(super) fn union(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (a, b) = (root(&args[0], &args[1])?, root(&args[0], &args[2])?);
    if a == b {
        return Ok(args[0].clone());
    }
    let ((winner, rank), (loser, lower_rank)) = if a.1 >= b.1 { (a, b) } else { (b, a) };
    let joined = runtime.heap().object(Dsu::default())?;
    let difference = [(winner, !rank.max(lower_rank + 1)), (loser, winner as i64)];
    hand_over(&args[0], &joined, difference)?;
    Ok(joined)
}

pub(super) fn find(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    runtime.heap().list_from([root(&args[0], &args[1])?.0.into(), args[0].clone()])
}
