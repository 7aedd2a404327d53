//! `if`, `match` and blocks as expressions.

use naux_ir::Pos;
use rustc_hash::FxHashSet;

use super::conversions::common_type;
use super::names::{Meaning, quoted};
use super::statements::drop_value;
use super::{Checker, Usage, all};
use crate::diagnostics::Checked;
use crate::syntax::ast::{self, Pattern};
use crate::tree::{Arm, Block, Expr, Kind, VariableId};
use crate::types::{Enum, Type};

/// The block's value, if it consists of nothing else.
fn only_value(block: &Block) -> Option<&Expr> {
    block.value.as_deref().filter(|_| block.statements.is_empty())
}

impl Checker<'_> {
    pub(super) fn block_expr(
        &mut self,
        block: &ast::Block,
        usage: Usage,
        pos: Pos,
    ) -> Checked<Expr> {
        let block = self.block(block, usage)?;
        Ok(match only_value(&block).filter(|value| value.is_literal()) {
            Some(constant) => constant.clone(),
            None => Expr { ty: block.ty(), kind: Kind::Block(block), pos },
        })
    }

    pub(super) fn branches(
        &mut self,
        branches: &[(ast::Expr, ast::Block)],
        last: Option<&ast::Block>,
        usage: Usage,
        pos: Pos,
    ) -> Checked<Expr> {
        let usage = if last.is_some() { usage } else { Usage::Dropped };
        let branches = all(branches.iter().map(|(condition, block)| {
            let (condition, block) = (self.condition(condition), self.block(block, usage));
            Ok((condition?, block?))
        }));
        let last = last.map_or(Ok(Block::default()), |block| self.block(block, usage));
        let mut choice = self.unify(Kind::If(branches?, last?), "S021", pos)?;
        let Kind::If(branches, last) = &mut choice.kind else { return Ok(choice) };
        let chosen = match branches
            .iter_mut()
            .find(|(condition, _)| !matches!(condition.kind, Kind::Bool(false)))
        {
            Some((Expr { kind: Kind::Bool(_), .. }, block)) => block,
            Some(_) => return Ok(choice),
            None => last,
        };
        let constant = chosen.value.take_if(|_| chosen.statements.is_empty());
        Ok(constant.map_or(choice, |value| *value))
    }

    /// Gives a choice the type of its blocks. It has a value only if all that end have one.
    fn unify(&mut self, kind: Kind, code: &'static str, pos: Pos) -> Checked<Expr> {
        let mut choice = Expr::new(kind, Type::Void, pos);
        let blocks = choice.blocks();
        if blocks.is_empty() || blocks.iter().any(|block| block.ty() == Type::Void) {
            choice.blocks_mut().into_iter().for_each(drop_value);
            return Ok(choice);
        }
        let ty = common_type(choice.blocks().iter().map(|block| block.ty()));
        self.convert_blocks(&mut choice, &ty, code)?;
        Ok(Expr { ty, ..choice })
    }

    pub(super) fn arms(
        &mut self,
        subject: &ast::Expr,
        written: &[ast::Arm],
        usage: Usage,
        pos: Pos,
    ) -> Checked<Expr> {
        let subject = self.expr(subject, None)?;
        let ty = &subject.ty;
        if !(matches!(ty, Type::Enum(_) | Type::Bool) || ty.is_integer()) {
            return self.fail(
                subject.pos,
                "S073",
                format!("`match` takes an enum, an integer or a bool, not `{ty}`"),
            );
        }
        let (mut taken, mut has_catch_all) = (FxHashSet::default(), false);
        let arms = all(written.iter().map(|arm| {
            if has_catch_all {
                return self.fail(arm.pos, "S089", "no arm can follow one that takes every case");
            }
            let is_on_enum = matches!(ty, Type::Enum(_));
            if let Some(pos) = arm.patterns.iter().find_map(|own| own.catch_all(is_on_enum)) {
                if arm.patterns.len() > 1 {
                    return self.fail(pos, "S006", "this takes every case, so it must stand alone");
                }
                has_catch_all = true;
                return Ok(Arm {
                    cases: Vec::new(),
                    payload: None,
                    body: self.block(&arm.body, usage)?,
                });
            }
            self.in_scope(|this| {
                let (mut cases, mut payload) = (Vec::new(), None);
                for pattern in &arm.patterns {
                    let case;
                    (case, payload) = this.pattern(pattern, ty, arm.patterns.len() == 1)?;
                    if !taken.insert(case) {
                        return this.fail(arm.pos, "S075", "an earlier pattern takes this case");
                    }
                    cases.push(case);
                }
                Ok(Arm { cases, payload, body: this.block(&arm.body, usage)? })
            })
        }))?;
        if let Some(case) = missing_case(ty, &taken).filter(|_| !has_catch_all) {
            return self.fail(pos, "S074", format!("this `match` has no arm for {case}"));
        }
        self.unify(Kind::Match(subject.into(), arms), "S076", pos)
    }

    /// The case that a pattern takes, and the variable for its payload.
    fn pattern(
        &mut self,
        pattern: &Pattern,
        ty: &Type,
        is_alone: bool,
    ) -> Checked<(i64, Option<VariableId>)> {
        let constant = match (pattern, ty) {
            (Pattern::Named(name, binding), Type::Enum(own)) => {
                return self.variant_pattern(own, name, binding.as_ref(), is_alone);
            }
            (Pattern::Named(name, binding), _) => {
                match (self.find_value(self.module, name).transpose()?, binding) {
                    (Some(Meaning::Constant(constant)), None) => Expr { pos: name.pos, ..constant },
                    _ => {
                        return self.fail(
                            name.pos,
                            "S006",
                            format!("{} is no constant without a type", quoted(name)),
                        );
                    }
                }
            }
            (Pattern::Literal(literal), _) => self.expr(literal, None)?,
            (Pattern::Else(_), _) => unreachable!("an arm with `else` has no cases"),
        };
        match self.convert(constant, ty, "S006")?.kind {
            Kind::Bool(bool) => Ok((bool.into(), None)),
            Kind::Int(int) => Ok((int, None)),
            _ => unreachable!("the constant has the type of an integer or a bool"),
        }
    }

    fn variant_pattern(
        &mut self,
        own: &Enum,
        name: &ast::Word,
        binding: Option<&ast::Word>,
        is_alone: bool,
    ) -> Checked<(i64, Option<VariableId>)> {
        let index = self.variant_index(own, name)?;
        let payload = match (&own.variants[index].1, binding) {
            (None, Some(binding)) => {
                return self.fail(binding.pos, "S078", format!("{} has no payload", quoted(name)));
            }
            (Some(_), None) if is_alone => {
                return self.fail(
                    name.pos,
                    "S079",
                    format!("{} has a payload, which needs a name or `_`", quoted(name)),
                );
            }
            (Some(ty), Some(binding)) if &*binding.text != "_" => match is_alone {
                true => Some(self.declare(binding, Ok(ty.clone()), false)?),
                false => {
                    return self.fail(
                        binding.pos,
                        "S078",
                        "an arm for several variants cannot name a payload",
                    );
                }
            },
            _ => None,
        };
        Ok((index as i64, payload))
    }
}

fn missing_case(ty: &Type, taken: &FxHashSet<i64>) -> Option<String> {
    let first_of =
        |mut cases: std::ops::RangeInclusive<i64>| cases.find(|case| !taken.contains(case));
    match ty {
        Type::Enum(own) => first_of(0..=own.variants.len() as i64 - 1)
            .map(|index| format!("`{}`", own.variants[index as usize].0)),
        Type::Bool => first_of(0..=1).map(|case| format!("`{}`", case == 1)),
        _ => first_of(ty.as_integer()?.range()).map(|_| "the other integers; add `else`".into()),
    }
}
