//! Writing a table.

use naux_ext::ops::{self, expect_list, expect_map};
use naux_ext::{Fault, Key, Result, Runtime, Value, View};

use super::{separator, switch};
use crate::arguments::optional;
use crate::generators::items;
use crate::options::options;
use crate::output::Output;

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

pub(super) fn text(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let [header, given, formulas] =
        options(optional(args, 1), ["header", "separator", "formulas"])?;
    let separator = given.as_ref().map_or(Ok(b','), separator)?.into();
    let mut writer =
        Writer { out: Output::new(runtime), separator, keeps_formulas: switch(formulas, false) };
    let (mut names, has_header) = (None, switch(header, true));
    for (index, row) in items(runtime, &args[0])?.enumerate() {
        let row = row?;
        if let Some(first) = row.as_map().filter(|_| index == 0) {
            let names = names.insert(first.keys()?);
            if has_header {
                writer.row(expect_list(names)?.iter().map(Ok))?;
            }
        }
        match &names {
            Some(names) => writer.map_row(&row, names, index)?,
            None => writer.row(
                row.as_list()
                    .ok_or_else(|| Fault::wrong_type("rows that are all maps or all lists", &row))?
                    .iter()
                    .map(Ok),
            )?,
        }
    }
    writer.out.finish()
}

struct Writer<'a> {
    out: Output<'a>,
    separator: char,
    keeps_formulas: bool,
}

impl Writer<'_> {
    fn map_row(&mut self, row: &Value, names: &Value, index: usize) -> Result<()> {
        let (map, mut found) = (expect_map(row)?, 0);
        self.row(expect_list(names)?.iter().map(|name| {
            Ok(map.get(&Key::new(&name)?).inspect(|_| found += 1).unwrap_or_default())
        }))?;
        if found < map.len() {
            let is_extra = |key: &Value| matches!(ops::position_in(names, key), Ok(None));
            let extra =
                ops::brief(&expect_list(&map.keys()?)?.iter().find(is_extra).unwrap_or_default());
            return Err(Fault::value(format!(
                "the row at position {index} has the key {extra}, which the first row lacks"
            )));
        }
        Ok(())
    }

    fn row(&mut self, cells: impl Iterator<Item = Result<Value>>) -> Result<()> {
        for (index, cell) in cells.enumerate() {
            self.out.repeat(self.separator, index.min(1))?;
            self.cell(&cell?)?;
        }
        self.out.push("\n")
    }

    fn cell(&mut self, cell: &Value) -> Result<()> {
        let is_formula = match cell.view() {
            View::Null => return Ok(()),
            View::Text(text) => {
                text.starts_with(FORMULA_STARTS) && crate::numbers::parse(&text).is_none()
            }
            _ => false,
        };
        let shown = ops::display_borrowed(self.out.runtime.heap(), cell)?;
        let quotes = usize::from(shown.contains([self.separator, '"', '\n', '\r']));
        self.out.repeat('"', quotes)?;
        self.out.repeat('\'', usize::from(is_formula && !self.keeps_formulas))?;
        for part in shown.split_inclusive('"') {
            self.out.push(part)?;
            self.out.repeat('"', usize::from(part.ends_with('"')))?;
        }
        self.out.repeat('"', quotes)
    }
}
