//! `arrays::`.

use naux_ext::{Fault, Key, Result, Runtime, Value, ops};

use super::arguments::{array, bool, bounds, count, items, object};
use super::core::verdict;
use super::go_format::plain_text;
use crate::values::{UNDEFINED, deeper, equal, is_undefined};

functions! {
    "arrays::map" (Array(&T), Lambda(1, &R)) -> Array(&R) => map;
    "arrays::filter" (Array(&T), Lambda(1, &Bool)) -> Array(&T) => filter;
    "arrays::find_index" (Array(&Any), Lambda(1, &Bool)) -> Num => find_index;
    "arrays::reduce" (Array(&T), Lambda(2, &R), R) -> R => reduce;
    "arrays::group_by" (Array(&Any), Lambda(1, &Any)) -> Object => group_by;
    "arrays::concat" (Array(&Any), Array(&Any)) -> Array(&Any) => concat;
    "arrays::reverse" (Array(&T)) -> Array(&T) => reverse;
    "arrays::flatten" (Array(&Any)) -> Array(&Any) => flatten;
    "arrays::unique" (Array(&T)) -> Array(&T) => unique;
    "arrays::slice" (Array(&T), Num; Num) -> Array(&T) => slice;
    "arrays::zip" (Array(&Any), Array(&Any); Bool) -> Array(&Array(&Any)) => zip;
}

fn map(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let results = runtime.heap().list(array(&args[0])?.len())?;
    for item in items(runtime, &args[0])? {
        match runtime.call(&args[1], &mut [item?])? {
            result if is_undefined(&result) => return Ok(result),
            result => ops::push(&results, result)?,
        }
    }
    Ok(results)
}

fn filter(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let kept = runtime.heap().list(0)?;
    for item in items(runtime, &args[0])? {
        let item = item?;
        match verdict(runtime, &args[1], item.clone())? {
            None => return Ok(UNDEFINED),
            Some(true) => ops::push(&kept, item)?,
            Some(false) => {}
        }
    }
    Ok(kept)
}

fn find_index(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    for (index, item) in items(runtime, &args[0])?.enumerate() {
        match verdict(runtime, &args[1], item?)? {
            None => return Ok(UNDEFINED),
            Some(true) => return Ok(count(index)),
            Some(false) => {}
        }
    }
    Ok((-1.0).into())
}

fn reduce(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let start = args[2].take();
    items(runtime, &args[0])?
        .try_fold(start, |result, item| runtime.call(&args[1], &mut [result, item?]))
}

fn group_by(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (heap, groups) = (runtime.heap(), runtime.heap().map()?);
    for item in items(runtime, &args[0])? {
        let item = item?;
        let key = match runtime.call(&args[1], &mut [item.clone()])? {
            key if is_undefined(&key) => return Ok(key),
            key => heap.key(&plain_text(runtime, &key)?)?,
        };
        match object(&groups)?.get(&key) {
            Some(group) => ops::push(&group, item)?,
            None => object(&groups)?.insert(&key, heap.list_from([item])?)?,
        }
    }
    Ok(groups)
}

fn concat(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    ops::arithmetic(runtime.heap(), naux_ir::number::Arithmetic::Add, &args[0], &args[1])
}

fn reverse(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let array = array(&args[0])?;
    runtime.meter.steps(array.len())?;
    runtime.heap().list_from((0..array.len()).rev().filter_map(|index| array.get(index)))
}

fn flatten(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    fn gather(runtime: &Runtime, flat: &Value, value: Value, depth: usize) -> Result<()> {
        if value.as_list().is_none() {
            return ops::push(flat, value);
        }
        items(runtime, &value)?.try_for_each(|item| gather(runtime, flat, item?, deeper(depth)?))
    }
    let flat = runtime.heap().list(0)?;
    gather(runtime, &flat, args[0].take(), 0).map(|()| flat)
}

/// Strings are looked up. As numbers may differ a little, all else is compared one by one.
fn unique(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let heap = runtime.heap();
    let (kept, strings, others) = (heap.list(0)?, heap.map()?, heap.list(0)?);
    'items: for item in items(runtime, &args[0])? {
        let item = item?;
        if let Some(key) = item.as_str().and(Key::borrow(&item)) {
            if object(&strings)?.contains(key) {
                continue;
            }
            object(&strings)?.insert(key, UNDEFINED)?;
        } else {
            for other in items(runtime, &others)? {
                if equal(runtime, &item, &other?)? {
                    continue 'items;
                }
            }
            ops::push(&others, item.clone())?;
        }
        ops::push(&kept, item)?;
    }
    Ok(kept)
}

fn slice(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let whole = array(&args[0])?;
    let range = bounds(&args[1..], whole.len())?;
    runtime.meter.steps(range.len())?;
    let part = runtime.heap().list(range.len())?;
    array(&part)?.extend_from(whole, range).map(|()| part)
}

fn zip(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let lengths = [array(&args[0])?.len(), array(&args[1])?.len()];
    match args.get(2) {
        Some(is_strict) if is_undefined(is_strict) => return Ok(UNDEFINED),
        Some(is_strict) if bool(is_strict)? && lengths[0] != lengths[1] => {
            return Err(Fault::value(format!(
                "cannot zip {} items with {}",
                lengths[0], lengths[1]
            )));
        }
        _ => {}
    }
    let pairs = items(runtime, &args[0])?.zip(array(&args[1])?.iter());
    runtime
        .heap()
        .try_list_from(pairs.map(|(left, right)| runtime.heap().list_from([left?, right])))
}
