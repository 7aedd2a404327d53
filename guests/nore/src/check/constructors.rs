//! Records, arrays and variants as expressions.

use naux_ir::Pos;

use super::conversions::{common_type, fits};
use super::names::quoted;
use super::{Checker, all};
use crate::diagnostics::Checked;
use crate::syntax::ast::{self, Argument, Mode, Word};
use crate::tree::{Expr, Kind};
use crate::types::{Enum, Type};

impl Checker<'_> {
    pub(super) fn record(&mut self, path: &[Word], written: &[(Word, ast::Expr)]) -> Checked<Expr> {
        let (ty, pos) = (self.type_at(path, "S027")?, path[0].pos);
        let Type::Record(record) = &ty else {
            return self.fail(pos, "S027", format!("`{ty}` has no fields"));
        };
        let mut is_given = vec![false; record.fields.len()];
        let fields = all(written.iter().map(|(name, value)| {
            let Some(&index) = record.indices.get(&name.text) else {
                return self.unknown(
                    name,
                    "S024",
                    "field",
                    record.indices.keys().cloned().collect(),
                );
            };
            if std::mem::replace(&mut is_given[index], true) {
                return self.fail(
                    name.pos,
                    "S026",
                    format!("the field {} is given twice", quoted(name)),
                );
            }
            Ok((index, self.expr_as(value, &record.fields[index].ty, "S006")?))
        }))?;
        if let Some(index) = is_given.iter().position(|is_given| !is_given) {
            return self.fail(
                pos,
                "S025",
                format!("this `{ty}` lacks the field `{}`", record.fields[index].name),
            );
        }
        Ok(Expr::new(Kind::Record(fields), ty, pos))
    }

    pub(super) fn array(
        &mut self,
        written: &[ast::Expr],
        hoped: Option<&Type>,
        pos: Pos,
    ) -> Checked<Expr> {
        let len = written.len() as i64;
        let hoped = hoped.and_then(Type::item);
        let items = all(written.iter().map(|item| self.expr(item, hoped)))?;
        let common = common_type(items.iter().map(|item| item.ty.clone()));
        // Elements that agree with each other, but not with the hope, are refused as a whole later.
        let item = match hoped.filter(|hoped| fits(&common, hoped)).cloned().unwrap_or(common) {
            _ if len == 0 => return self.fail(pos, "S033", "an array needs an element"),
            Type::Void | Type::Never => {
                return self.fail(pos, "S033", "an array's elements need values");
            }
            Type::AnyInt => Type::I64,
            Type::AnyFloat => Type::Float,
            item => item,
        };
        let items = all(items.into_iter().map(|each| self.convert(each, &item, "S033")))?;
        Ok(Expr::new(
            Kind::Array(items),
            self.sequence_type(Type::Array(item.into(), len), pos)?,
            pos,
        ))
    }

    pub(super) fn variant_index(&mut self, own: &Enum, name: &Word) -> Checked<usize> {
        match own.indices.get(&name.text) {
            Some(&index) => Ok(index),
            None => self.unknown(name, "P045", "variant", own.indices.keys().cloned().collect()),
        }
    }

    /// `owner.name`, or that with `arguments` in parentheses.
    pub(super) fn variant(
        &mut self,
        module: usize,
        owner: &Word,
        name: &Word,
        arguments: Option<&[Argument]>,
        pos: Pos,
    ) -> Checked<Expr> {
        let Some(ty) = self.find_type(module, owner, "P015").transpose()? else {
            return self.unknown_value(module, owner);
        };
        let Type::Enum(own) = &ty else {
            return self.fail(
                name.pos,
                "P045",
                format!("`{ty}` is no enum, so it has no variant {}", quoted(name)),
            );
        };
        let index = self.variant_index(own, name)?;
        let payload = match (&own.variants[index].1, arguments) {
            (None, None) if !own.has_payloads => {
                return Ok(Expr::new(Kind::Int(index as i64), ty, pos));
            }
            (None, None) => None,
            (None, Some(_)) => {
                return self.fail(name.pos, "S078", format!("{} has no payload", quoted(name)));
            }
            (Some(payload), Some([Argument { mode: Mode::Value, value }])) => {
                Some(self.expr_as(value, payload, "S077")?)
            }
            (Some(payload), _) => {
                return self.fail(
                    name.pos,
                    "S079",
                    format!("{} needs one `{payload}` in parentheses", quoted(name)),
                );
            }
        };
        Ok(Expr::new(Kind::Variant(index, payload.map(Box::new)), ty, pos))
    }
}
