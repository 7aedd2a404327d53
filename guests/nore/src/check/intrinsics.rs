//! The built-in functions on arenas and tables. Those on tables become plain code on their columns.

use std::rc::Rc;

use naux_ir::Pos;
use naux_ir::number::Comparison;

use super::Checker;
use crate::diagnostics::Checked;
use crate::syntax::ast::{Argument, Mode, Operator, Word};
use crate::tree::{Block, Expr, Kind, Panic, Statement, StatementKind, VariableId};
use crate::types::{Record, Type};

/// A variable that is a table.
struct Table {
    variable: Expr,
    record: Rc<Record>,
    row: Rc<Record>,
}

impl Table {
    fn field(&self, index: usize) -> Expr {
        field_of(&self.variable, &self.record, index)
    }

    fn row_count(&self) -> Expr {
        self.field(self.row.fields.len())
    }

    fn cell(&self, column: usize, index: &Expr, pos: Pos) -> Expr {
        let kind = Kind::Item(self.field(column).into(), index.clone().into());
        Expr::new(kind, self.row.fields[column].ty.clone(), pos)
    }
}

fn field_of(whole: &Expr, record: &Record, index: usize) -> Expr {
    Expr::new(Kind::Field(whole.clone().into(), index), record.fields[index].ty.clone(), whole.pos)
}

fn block(statements: Vec<StatementKind>, value: Option<Expr>, pos: Pos) -> Expr {
    let statements = statements.into_iter().map(|kind| Statement { kind, pos }).collect();
    let block = Block { statements, value: value.map(Box::new), diverges: false };
    Expr { ty: block.ty(), kind: Kind::Block(block), pos }
}

type Intrinsic<'a> = fn(&mut Checker<'a>, &[Argument], Option<&Type>, Pos) -> Checked<Expr>;

impl<'a> Checker<'a> {
    /// `None` if there is none of this name.
    pub(super) fn intrinsic(
        &mut self,
        name: &Word,
        arguments: &[Argument],
        hoped: Option<&Type>,
    ) -> Option<Checked<Expr>> {
        let (count, check): (_, Intrinsic<'a>) = match &*name.text {
            "arena" => (1, |this, arguments, _, pos| {
                Ok(Expr::new(
                    Kind::NewArena(this.count(&arguments[0], "S006")?.into()),
                    Type::Arena,
                    pos,
                ))
            }),
            "arena_alloc" => (2, Self::arena_alloc),
            "arena_reset" => (1, |this, arguments, _, pos| {
                let arena = this.arena(&arguments[0], "S055")?;
                this.lifetimes.reset(arena, pos);
                Ok(Expr::new(Kind::Reset(arena), Type::Void, pos))
            }),
            "table_alloc" => (2, Self::table_alloc),
            "table_len" => {
                (1, |this, arguments, _, _| Ok(this.table(&arguments[0], Mode::Ref)?.row_count()))
            }
            "table_get" => (2, Self::table_get),
            "table_insert" => (2, Self::table_insert),
            _ => return None,
        };
        Some(
            self.count_arguments(name, count, arguments)
                .and_then(|()| check(self, arguments, hoped, name.pos)),
        )
    }

    /// What is no integer is the error `code`.
    fn count(&mut self, argument: &Argument, code: &'static str) -> Checked<Expr> {
        self.expect_mode(argument, Mode::Value)?;
        self.integer(&argument.value, code)
    }

    /// An arena that may be changed. An immutable one is the error `code`.
    fn arena(&mut self, argument: &Argument, code: &'static str) -> Checked<VariableId> {
        let arena = self.expr_as(&argument.value, &Type::Arena, "S051")?;
        let Kind::Variable(id) = arena.kind else {
            return self.fail(arena.pos, "S039", "the arena must be a variable");
        };
        if let Some(whole) = self.immutable_root(&arena) {
            return self.fail(arena.pos, code, format!("cannot change the arena {whole}"));
        }
        self.expect_mode(argument, Mode::MutRef).map(|()| id)
    }

    fn table(&mut self, argument: &Argument, mode: Mode) -> Checked<Table> {
        let variable = self.expr(&argument.value, None)?;
        let (pos, ty) = (variable.pos, variable.ty.clone());
        let Some((record, row)) = as_table(&ty) else {
            return self.fail(pos, "S060", format!("expected a table, but found `{ty}`"));
        };
        if !matches!(variable.kind, Kind::Variable(_)) {
            return self.fail(pos, "S039", "the table must be a variable");
        } else if let Some(whole) = self.immutable_root(&variable).filter(|_| mode == Mode::MutRef)
        {
            return self.fail(pos, "S052", format!("cannot change the table {whole}"));
        }
        self.expect_mode(argument, mode).map(|()| Table { variable, record, row })
    }

    /// A variable that holds `value`, and the statement that declares it.
    fn hold(&mut self, name: &str, value: Expr) -> (Expr, StatementKind) {
        let id = self.add_local(name.into(), value.ty.clone(), false);
        (self.variable_expr(id, value.pos), StatementKind::Declare(id, value))
    }

    fn arena_alloc(
        &mut self,
        arguments: &[Argument],
        hoped: Option<&Type>,
        pos: Pos,
    ) -> Checked<Expr> {
        let (arena, count) =
            (self.arena(&arguments[0], "S052")?, self.count(&arguments[1], "S006")?);
        match hoped {
            Some(ty @ Type::Slice(_)) => {
                Ok(Expr::new(Kind::Allocate(arena, count.into()), ty.clone(), pos))
            }
            Some(ty) => {
                self.fail(pos, "S006", format!("expected `{ty}`, but `arena_alloc` gives a slice"))
            }
            None => {
                self.fail(pos, "S020", "`arena_alloc` needs a declared type to know what to make")
            }
        }
    }

    fn table_alloc(
        &mut self,
        arguments: &[Argument],
        hoped: Option<&Type>,
        pos: Pos,
    ) -> Checked<Expr> {
        let (arena, count) =
            (self.arena(&arguments[0], "S052")?, self.count(&arguments[1], "S006")?);
        let Some(ty) = hoped else {
            return self.fail(
                pos,
                "S020",
                "`table_alloc` needs a declared type to know what to make",
            );
        };
        let Some((record, row)) = as_table(ty) else {
            return self.fail(
                pos,
                "S060",
                format!("expected `{ty}`, but `table_alloc` gives a table"),
            );
        };
        let (count, declaration) = self.hold("%capacity", count);
        let allocation =
            |ty: &Type| Expr::new(Kind::Allocate(arena, count.clone().into()), ty.clone(), pos);
        let columns = record.fields[..row.fields.len()].iter().map(|column| allocation(&column.ty));
        let fields = columns.chain([Expr::new(Kind::Int(0), Type::I64, pos)]).enumerate().collect();
        Ok(block(vec![declaration], Some(Expr::new(Kind::Record(fields), ty.clone(), pos)), pos))
    }

    fn table_get(&mut self, arguments: &[Argument], _: Option<&Type>, pos: Pos) -> Checked<Expr> {
        let (table, index) =
            (self.table(&arguments[0], Mode::Ref)?, self.count(&arguments[1], "S034")?);
        let (index, declaration) = self.hold("%index", index);
        let cells =
            (0..table.row.fields.len()).map(|column| (column, table.cell(column, &index, pos)));
        let row = Expr::new(Kind::Record(cells.collect()), Type::Record(table.row.clone()), pos);
        Ok(block(
            vec![declaration, StatementKind::RequireIndex(index, table.row_count())],
            Some(row),
            pos,
        ))
    }

    fn table_insert(
        &mut self,
        arguments: &[Argument],
        _: Option<&Type>,
        pos: Pos,
    ) -> Checked<Expr> {
        let table = self.table(&arguments[0], Mode::MutRef)?;
        self.expect_mode(&arguments[1], Mode::Value)?;
        let row = self.expr_as(&arguments[1].value, &Type::Record(table.row.clone()), "S006")?;
        let ((row, declares_row), (index, declares_index)) =
            (self.hold("%row", row), self.hold("%index", table.row_count()));
        let mut statements = vec![declares_row, declares_index];
        // The capacity is the length of a column, so a table without one is never full.
        if !table.row.fields.is_empty() {
            let capacity = Expr::new(Kind::Length(table.field(0).into()), Type::I64, pos);
            let is_below = Operator::Compare(Comparison::Lt);
            let has_room = self.binary(index.clone(), is_below, pos, capacity.clone())?;
            statements.push(StatementKind::Require(has_room, Panic::FullTable(capacity.into())));
        }
        statements.extend((0..table.row.fields.len()).map(|column| {
            StatementKind::Assign(
                table.cell(column, &index, pos),
                None,
                field_of(&row, &table.row, column),
            )
        }));
        let one = Expr::new(Kind::Int(1), Type::I64, pos);
        statements.push(StatementKind::Assign(table.row_count(), Some(Operator::Add), one));
        Ok(block(statements, None, pos))
    }
}

/// A table's own record, and that of its rows.
pub(super) fn as_table(ty: &Type) -> Option<(Rc<Record>, Rc<Record>)> {
    let Type::Record(record) = ty else { return None };
    Some((record.clone(), record.row.clone()?))
}
