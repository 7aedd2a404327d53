//! Stores into fields and items.
//!
//! The library changes a collection in place if nothing else holds it. So the variable that is
//! about to get the result lets go of the old value first.

use std::collections::{BTreeMap, BTreeSet};

use naux_ir::{IrInstr::*, Name};

use super::body::Body;
use super::builtin;
use super::flow::{Flow, Mistake};
use crate::module::Op;

/// The compiler keeps the target of a compound assignment in such a local.
const TARGET_PREFIX: &str = "$obj_";
const LONGEST_PATH: usize = 256;

/// The way from a variable to the collection that an assignment changes.
struct Path<'a> {
    root: &'a Op,
    /// The reads, the last first.
    reads: Vec<usize>,
    /// The compiler's locals on the way.
    holders: Vec<&'a Name>,
}

#[derive(Default)]
pub(super) struct Assignments<'a> {
    paths: BTreeMap<usize, Path<'a>>,
    /// The reads whose index is needed again.
    kept: BTreeSet<usize>,
}

impl<'a> Assignments<'a> {
    pub fn of(code: &'a [Op], flow: &Flow) -> Result<Self, Mistake> {
        let (mut assignments, mut last_stores) = (Self::default(), BTreeMap::new());
        for (index, op) in code.iter().enumerate() {
            match op {
                Op::StoreLocal(name) if name.starts_with(TARGET_PREFIX) => {
                    _ = last_stores.insert(name, index)
                }
                Op::Set { is_assignment: true, .. } => {
                    let collection = flow.operand(index, op.stack_effect().0 - 1);
                    let path = path(code, flow, &last_stores, collection);
                    if let Some(path) = path.map_err(|cause| (index, cause))? {
                        assignments.kept.extend(&path.reads);
                        assignments.paths.insert(index, path);
                    }
                }
                _ => {}
            }
        }
        Ok(assignments)
    }

    pub fn kept_index(&self, read: usize) -> Option<Name> {
        self.kept.contains(&read).then(|| format!("%index {read}").into())
    }
}

/// `None` for a collection that no variable holds.
fn path<'a>(
    code: &'a [Op],
    flow: &Flow,
    stores: &BTreeMap<&Name, usize>,
    mut maker: Option<usize>,
) -> Result<Option<Path<'a>>, String> {
    let (mut reads, mut holders) = (Vec::new(), Vec::new());
    for _ in 0..LONGEST_PATH {
        let Some(index) = maker else { return Ok(None) };
        maker = match &code[index] {
            Op::LoadLocal(name) if let Some(&store) = stores.get(name) => {
                holders.push(name);
                flow.operand(store, 0)
            }
            root @ (Op::LoadLocal(_) | Op::LoadGlobal(_)) => {
                return Ok(Some(Path { root, reads, holders }));
            }
            read @ (Op::FieldGet(_) | Op::IndexGet) => {
                reads.push(index);
                flow.operand(index, read.stack_effect().0 - 1)
            }
            _ => return Ok(None),
        };
    }
    Err(format!("the target of an assignment is more than {LONGEST_PATH} steps from its variable"))
}

impl Body<'_> {
    /// Empties a temporary that may still hold the collection. The value goes to a builtin, since
    /// the passes would remove a store that nothing reads.
    fn release(&mut self, name: &Name) {
        self.code.extend([
            LoadVar(name.clone()),
            PushNull,
            StoreVar(name.clone()),
            builtin("op::truthy", 1),
            Pop,
        ]);
    }

    pub(super) fn set(&mut self, field: Option<&Name>, is_assignment: bool) {
        self.code.add(StoreVar("%value".into()));
        self.code.extend(field.map(|field| ConstText(field.to_string())));
        self.code.add(StoreVar("%key".into()));
        self.release(&"%left".into());
        let last = [LoadVar("%key".into()), LoadVar("%value".into())];
        let Some(Path { root, reads, holders }) = self.assignments.paths.remove(&self.index) else {
            // After a fault the function has ended, so the variable is not missed.
            if let Some(Op::StoreLocal(name)) = self.function.code.get(self.index + 1) {
                self.code.extend([PushNull, StoreVar(name.clone())]);
            }
            self.code.extend(last.into_iter().chain([builtin("op::set", 3)]));
            return self.code.extend(is_assignment.then_some(Pop));
        };
        self.code.add(Pop);
        for holder in holders {
            self.release(holder);
        }
        let (Op::LoadLocal(name) | Op::LoadGlobal(name)) = root else { return };
        let is_local = matches!(root, Op::LoadLocal(_)) && self.function.locals.contains(name);
        match is_local {
            true => self.code.extend([LoadVar(name.clone()), PushNull, StoreVar(name.clone())]),
            false => self.load_global(name),
        }
        for &read in reads.iter().rev() {
            match &self.function.code[read] {
                Op::FieldGet(field) => self.code.add(ConstText(field.to_string())),
                _ => self.code.extend(self.assignments.kept_index(read).map(LoadVar)),
            }
        }
        self.code.extend(last.into_iter().chain([builtin("op::set", reads.len() + 3)]));
        if is_local { self.store(name) } else { self.code.add(StoreOuter(name.clone())) }
    }
}
