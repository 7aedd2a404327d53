//! Checks and lowers `a.b` and `a[i]`.

use naux_ir::{ErrorKind, Pos};
use serde_json::Value as Json;

use super::ast::{self, Expr, Form, Name};
use super::declarations::Compiler;
use super::expressions::Lowered;
use super::types::{Base, Known, Origin, Type};
use crate::nir::{Node, Step};

impl<'a> Compiler<'a> {
    pub fn access(&mut self, pos: Pos, from: &Expr<'a>, steps: &[ast::Step<'a>]) -> Lowered {
        let (node, mut known) = self.expression(from);
        let mut lowered = Vec::new();
        for step in steps {
            let part;
            (part, known) = match step {
                &ast::Step::Field(name) => {
                    (Step::Field(name.into()), self.property(pos, known, Some(name)))
                }
                ast::Step::Index(index) => {
                    let (node, Known { ty, .. }) = self.expression(index);
                    let literal = if let Form::Literal(literal) = &index.form {
                        literal
                    } else {
                        &Json::Null
                    };
                    (Step::Index(node), self.element(pos, known, ty, literal))
                }
            };
            lowered.push(part);
        }
        (Node::Access(node.into(), lowered), known)
    }

    fn refuse(&mut self, kind: ErrorKind, pos: Pos, message: String) -> Known {
        self.report(kind, pos, message);
        Base::Unknown.into()
    }

    fn property(&mut self, pos: Pos, holder: Known, key: Option<&str>) -> Known {
        if !holder.ty.may_be(Base::Object) {
            return self.refuse(
                ErrorKind::Type,
                pos,
                format!("only an object has fields, not {}", holder.ty),
            );
        }
        if let Some((text, Origin::Object(properties))) =
            key.zip(holder.origin.map(|origin| &self.origins[origin]))
        {
            if let Some(&known) = properties.get(text) {
                return known;
            }
            let keys: Vec<_> = properties.keys().take(1000).cloned().collect();
            self.report_unknown("property", Name { text, pos }, keys.iter().map(String::as_str));
        }
        Base::Unknown.into()
    }

    /// `literal` is the index, if it is one.
    fn element(&mut self, pos: Pos, holder: Known, index: Type, literal: &Json) -> Known {
        if holder.ty.may_be(Base::Object) && index.may_be(Base::String) {
            return self.property(pos, holder, literal.as_str());
        }
        let Some(item) = holder.ty.item().filter(|_| index.may_be(Base::Number)) else {
            return self.refuse(
                ErrorKind::Type,
                pos,
                format!("cannot index {} with {index}", holder.ty),
            );
        };
        match (literal.as_f64(), holder.origin.map(|origin| &self.origins[origin])) {
            (Some(number), _) if number.fract() != 0.0 => {
                self.refuse(ErrorKind::Index, pos, format!("the index {number} is not whole"))
            }
            (Some(number), Some(Origin::Array(items))) => match items.get(number as usize) {
                Some(known) => Known { ty: item, origin: known.origin },
                None => self.refuse(
                    ErrorKind::Index,
                    pos,
                    format!("an array of length {} has no index {number}", items.len()),
                ),
            },
            _ => item.into(),
        }
    }
}
