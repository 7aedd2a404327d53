//! The patterns that an engine has compiled.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use naux_ext::{Result, Runtime};
use rustc_hash::FxHashMap;

use super::pattern::Pattern;

/// All are dropped when they take more than this, or than a quarter of the memory limit.
const MOST_BYTES: usize = 128 << 20;

/// A pattern, and the bytes that it took after its last use.
type Entry = Rc<(Pattern, Cell<usize>)>;

#[derive(Default)]
struct Cache {
    patterns: RefCell<FxHashMap<Box<str>, Entry>>,
    bytes: Cell<usize>,
}

pub(super) fn with_pattern<T>(
    runtime: &Runtime,
    source: &str,
    run: impl FnOnce(&Pattern) -> Result<T>,
) -> Result<T> {
    let cache = runtime.state_or_default::<Cache>();
    let known = cache.patterns.borrow().get(source).cloned();
    let entry = known.map_or_else(|| cache.compile(runtime, source), Ok)?;
    let (pattern, counted) = &*entry;
    // It counts while it is in use, as the function of a replacement may use ever more of them.
    let in_use = pattern.compiled_bytes;
    runtime.heap().charge(in_use)?;
    let result = run(pattern);
    runtime.heap().refund(in_use);
    let bytes = source.len() + pattern.bytes();
    cache.bytes.set((cache.bytes.get() + bytes).saturating_sub(counted.replace(bytes)));
    if cache.bytes.get() > MOST_BYTES.min(runtime.heap().limit() / 4) {
        cache.patterns.take();
        cache.bytes.set(0);
    }
    result
}

impl Cache {
    #[cold]
    fn compile(&self, runtime: &Runtime, source: &str) -> Result<Entry> {
        let entry = Rc::new((Pattern::new(runtime.heap(), source)?, Cell::new(0)));
        self.patterns.borrow_mut().insert(source.into(), entry.clone());
        Ok(entry)
    }
}
