//! Names of types, and the declarations of values, structs, tables and enums.

use naux_ir::frontend::MAX_NESTING;
use naux_ir::{Name, Pos};
use rustc_hash::FxHashSet;

use super::{Checker, all};
use crate::diagnostics::Checked;
use crate::syntax::ast::{RecordKind, TypeKind, TypeName, Word};
use crate::types::{Enum, ROW_COUNT, Record, Type};

/// Small enough that sums of sizes cannot overflow, and a size fits an instruction.
const LARGEST_TYPE: i64 = 1 << 30;

impl Checker<'_> {
    /// Any type, `void` too.
    pub(super) fn result_type(&mut self, name: &TypeName) -> Checked<Type> {
        match &name.kind {
            TypeKind::Builtin(ty) => Ok(ty.clone()),
            TypeKind::Path(path) => self.type_at(path, name.code),
            TypeKind::Array(item, len) => {
                let item = self.value_type(item)?;
                self.sequence_type(Type::Array(item.into(), *len), name.pos)
            }
            TypeKind::Slice(item) => {
                let item = self.value_type(item)?;
                self.sequence_type(item.slice(), name.pos)
            }
        }
    }

    pub(super) fn value_type(&mut self, name: &TypeName) -> Checked<Type> {
        self.non_void_type(name, name.code)
    }

    /// That of a parameter or a field.
    pub(super) fn member_type(&mut self, name: &TypeName) -> Checked<Type> {
        self.non_void_type(name, "S012")
    }

    fn non_void_type(&mut self, name: &TypeName, code: &'static str) -> Checked<Type> {
        match self.result_type(name)? {
            Type::Void => self.fail(name.pos, code, "only a function's result can be `void`"),
            ty => Ok(ty),
        }
    }

    pub(super) fn sequence_type(&mut self, sequence: Type, pos: Pos) -> Checked<Type> {
        match sequence.item().filter(|item| !item.is_copyable()) {
            Some(item) => self.fail(
                pos,
                "S045",
                format!("`{item}` cannot be copied, so it cannot be an element"),
            ),
            None => self.within_caps(sequence, pos),
        }
    }

    fn within_caps(&mut self, ty: Type, pos: Pos) -> Checked<Type> {
        if ty.depth() > MAX_NESTING {
            self.fail(pos, "P102", format!("this type is nested more than {MAX_NESTING} deep"))
        } else if ty.size() > LARGEST_TYPE {
            self.fail(pos, "P102", format!("this type takes more than {} GiB", LARGEST_TYPE >> 30))
        } else {
            Ok(ty)
        }
    }

    /// Checks each member. A second one of a name is the error `code`.
    fn members<M, T>(
        &mut self,
        members: &[(Word, M)],
        code: &'static str,
        mut check: impl FnMut(&mut Self, &M) -> Checked<T>,
    ) -> Checked<Vec<(Name, T)>> {
        let mut seen = FxHashSet::default();
        all(members.iter().map(|(name, member)| match seen.insert(&name.text) {
            true => Ok((name.text.clone(), check(self, member)?)),
            false => Err(self.twice(name, code)),
        }))
    }

    pub(super) fn record_type(
        &mut self,
        name: &Word,
        kind: RecordKind,
        fields: &[(Word, TypeName)],
    ) -> Checked<Type> {
        let mut members = self.members(fields, "S022", |this, ty| this.field_type(kind, ty))?;
        let mut row = None;
        if kind == RecordKind::Table {
            if let Some((taken, _)) = fields.iter().find(|(field, _)| &*field.text == ROW_COUNT) {
                return Err(self.twice(taken, "S022"));
            }
            let record = Record::new(
                format!("{}.Row", name.text).into(),
                RecordKind::Value,
                members.clone(),
                None,
            );
            row = Some(std::rc::Rc::new(record));
            self.within_caps(row.clone().map_or(Type::Void, Type::Record), name.pos)?;
            members.iter_mut().for_each(|(_, column)| *column = column.clone().slice());
            members.push((ROW_COUNT.into(), Type::I64));
        }
        self.within_caps(
            Type::Record(Record::new(name.text.clone(), kind, members, row).into()),
            name.pos,
        )
    }

    fn field_type(&mut self, owner: RecordKind, name: &TypeName) -> Checked<Type> {
        let ty = self.member_type(name)?;
        let (code, problem) = match owner {
            RecordKind::Table if ty.holds_slice() || !ty.is_copyable() => {
                ("S059", "is no plain value, so it cannot be a column")
            }
            _ if !ty.is_copyable() => ("S045", "cannot be copied, so it cannot be a field"),
            RecordKind::Value if ty.holds_slice() => {
                ("S047", "can be a field of a `struct`, but not of a `value`")
            }
            _ => return Ok(ty),
        };
        self.fail(name.pos, code, format!("`{ty}` {problem}"))
    }

    pub(super) fn enum_type(
        &mut self,
        name: &Word,
        variants: &[(Word, Option<TypeName>)],
    ) -> Checked<Type> {
        let variants = self.members(variants, "S069", |this, payload| {
            let Some(payload) = payload else { return Ok(None) };
            match this.value_type(payload)? {
                ty if ty.is_copyable() => Ok(Some(ty)),
                ty => this.fail(
                    payload.pos,
                    "S082",
                    format!("`{ty}` cannot be copied, so it cannot be a payload"),
                ),
            }
        })?;
        self.within_caps(Type::Enum(Enum::new(name.text.clone(), variants).into()), name.pos)
    }
}
