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
                    let (node, key) = self.expression(index);
                    let literal = if let Form::Literal(literal) = &index.form {
                        literal
                    } else {
                        &Json::Null
                    };
                    let element = self.traced_element(known, key);
                    (
                        Step::Index(node),
                        element.unwrap_or_else(|| self.element(pos, known, key.ty, literal)),
                    )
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

    /// The element itself, if both the holder and the key trace back to literals and it has one.
    fn traced_element(&self, holder: Known, key: Known) -> Option<Known> {
        match (&self.origins[holder.origin?], &self.origins[key.origin?]) {
            (Origin::Array(items), Origin::Scalar(index)) => {
                items.get(usize::try_from(index.as_u64()?).ok()?).copied()
            }
            (Origin::Object(properties), Origin::Scalar(key)) => {
                properties.get(key.as_str()?).copied()
            }
            _ => None,
        }
    }

    /// Any other element. `literal` is the index, if it is one.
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
            (Some(number), Some(Origin::Array(items))) => {
                let message = format!("an array of length {} has no index {number}", items.len());
                self.refuse(ErrorKind::Index, pos, message)
            }
            _ => item.into(),
        }
    }
}
