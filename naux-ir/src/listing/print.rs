//! Prints functions and programs.

use std::fmt::{self, Formatter};

use super::operand::{Quoted, Spelled};
use super::{ENTRY_NAME, VERSION};
use crate::{Arity, Function, IrInstr, Layout, Name, Program, TypeDef};

/// The listing of one function. A `main` without parameters is shown as the entry, `fn main:`.
pub fn disasm_function(function: &Function) -> String {
    let is_entry = &*function.name == ENTRY_NAME && function.params.is_empty();
    fmt::from_fn(|out| print_function(out, function, is_entry, |_, _| Ok(()))).to_string()
}

/// The listing of a function that is not the entry, whatever its name.
pub fn disasm_definition(function: &Function) -> String {
    fmt::from_fn(|out| print_function(out, function, false, |_, _| Ok(()))).to_string()
}

/// The listing of every function, the entry first. In the slot form, comments name the variables.
pub fn disasm_program(program: &Program) -> String {
    let print = |out: &mut Formatter<'_>| {
        print_types(out, program)?;
        (program.functions.iter().enumerate()).try_for_each(|(index, function)| {
            print_function(out, function, index == 0, |_, _| Ok(()))
        })
    };
    fmt::from_fn(print).to_string()
}

/// A program in the named form as a self-contained `.nxir` file, with its source and positions.
pub fn write(program: &Program) -> String {
    fmt::from_fn(|out| print_file(out, program)).to_string()
}

fn print_file(out: &mut Formatter<'_>, program: &Program) -> fmt::Result {
    writeln!(out, "nxir {VERSION}")?;
    for (number, file) in program.files.iter().enumerate() {
        writeln!(out, "file {number} {}", Quoted(&file.name))?;
        for line in file.text.iter().flat_map(|text| text.split('\n')) {
            writeln!(out, "  source {}", Quoted(line))?;
        }
    }
    print_types(out, program)?;
    for (number, function) in program.functions.iter().enumerate() {
        print_function(out, function, number == 0, |out, index| {
            match function.positions.get(index).filter(|at| at.place(&program.files).is_some()) {
                Some(at) => write!(out, " @ {}:{}:{}", at.file, at.line, at.column),
                None => out.write_str(" @ ?"),
            }
        })?;
    }
    writeln!(out, "end")
}

fn print_types(out: &mut Formatter<'_>, program: &Program) -> fmt::Result {
    for TypeDef { name, parent } in &program.types {
        let from = parent.as_ref().map(|parent| format!(" from {}", Spelled(parent)));
        writeln!(out, "type {}{}", Spelled(name), from.unwrap_or_default())?;
    }
    Ok(())
}

fn print_function(
    out: &mut Formatter<'_>,
    function: &Function,
    is_entry: bool,
    print_position: impl Fn(&mut Formatter<'_>, usize) -> fmt::Result,
) -> fmt::Result {
    if is_entry {
        writeln!(out, "fn {ENTRY_NAME}:")?;
    } else {
        let params: Vec<_> = function.params.iter().map(|name| Spelled(name).to_string()).collect();
        write!(out, "fn {}({})", Spelled(&function.name), params.join(", "))?;
        if let Some(Arity { min, max }) = function.variadic {
            write!(out, " takes {min}..{}", max.map(|max| max.to_string()).unwrap_or_default())?;
        }
        writeln!(out, ":")?;
    }
    if let Some(layout) = &function.layout {
        print_variables(out, "slots", &layout.slots, &[])?;
        print_variables(out, "cells", &layout.cells, &layout.captures)?;
    }
    for (index, instr) in function.code.iter().enumerate() {
        write!(out, "  {index:04}: {instr}")?;
        print_position(out, index)?;
        if let Some(name) = function.layout.as_ref().and_then(|layout| variable(layout, instr)) {
            write!(out, "  # {}", Spelled(name))?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn print_variables(
    out: &mut Formatter<'_>,
    title: &str,
    names: &[Name],
    captures: &[u16],
) -> fmt::Result {
    if names.is_empty() {
        return Ok(());
    }
    write!(out, "  # {title}:")?;
    for (number, name) in names.iter().enumerate() {
        write!(out, "{} {number} {}", if number > 0 { "," } else { "" }, Spelled(name))?;
        if let Some(outer) = captures.get(number) {
            write!(out, " (outer cell {outer})")?;
        }
    }
    writeln!(out)
}

/// The name of the slot or cell that an instruction uses.
fn variable<'a>(layout: &'a Layout, instr: &IrInstr) -> Option<&'a Name> {
    use IrInstr::*;

    match *instr {
        LoadLocal(slot) | StoreLocal(slot) | MoveLocal(slot) | HasLocal(slot) => {
            layout.slots.get(usize::from(slot))
        }
        LoadCell(cell) | StoreCell(cell) | HasCell(cell) => layout.cells.get(usize::from(cell)),
        _ => None,
    }
}
