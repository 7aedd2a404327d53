//! Calls: direct where the callee is known, else through the library.

use naux_ir::{IrInstr::*, Name};

use super::body::Body;
use super::{builtin, load, missing, record};
use crate::library;
use crate::module::{Constant, Op};
use crate::values::{Kind, VALUE};

impl Body<'_> {
    /// The instructions that call `name` on `count` arguments, if it is always the same function.
    fn direct_call(&self, name: &Name, count: usize) -> Option<Vec<naux_ir::IrInstr>> {
        self.names.is_fixed(self.function, name).then_some(())?;
        if let Some(known) = library::find(self.names.module, name) {
            return match (&**name, count) {
                ("Ok", 1) => Some(record(Kind::Ok, [VALUE]).into()),
                ("Err", 1) => Some(record(Kind::Err, [VALUE]).into()),
                ("Some", 1) => Some(record(Kind::Some, [VALUE]).into()),
                _ => known.arity.accepts(count).then(|| vec![builtin(known.name, count)]),
            };
        }
        let callee = self.names.module.functions.get(name);
        let wanted = callee
            .filter(|callee| !callee.has_implied_self && callee.captures.is_none())?
            .params
            .len();
        let fitting = (wanted..count).map(|_| Pop).chain((count..wanted).map(|_| missing()));
        Some(fitting.chain([CallFn(name.clone(), wanted)]).collect())
    }

    /// Whether the name that is being loaded only serves a direct call that comes next.
    pub(super) fn is_direct_callee(&self, name: &Name) -> bool {
        let next = self.index + 1;
        matches!(self.function.code.get(next), Some(&Op::Call(None, count))
            if self.flow.operand(next, 0) == Some(self.index) && self.direct_call(name, count).is_some())
    }

    pub(super) fn call(&mut self, named: Option<&Name>, count: usize) {
        let loaded = match self.maker(0) {
            Some(Op::LoadLocal(name) | Op::LoadGlobal(name)) if named.is_none() => Some(name),
            _ => None,
        };
        match named.or(loaded).and_then(|name| self.direct_call(name, count)) {
            Some(direct) => self.code.extend(loaded.map(|_| Pop).into_iter().chain(direct)),
            None => {
                self.code.extend(named.cloned().map(LoadVar));
                self.code.add(builtin("op::call", count + 1));
            }
        }
    }

    pub(super) fn method(&mut self, name: &Name, schema: &Constant, count: usize) {
        let done = (&**name == "len" && count == 0).then(|| self.length());
        self.code.extend([
            ConstText(name.to_string()),
            load(schema),
            builtin("op::method", count + 3),
        ]);
        self.code.land(done.into_iter().flatten());
    }
}
