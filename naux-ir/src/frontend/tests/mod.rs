//! Tests of the whole frontend, against an engine and files that exist only here.

mod errors;
mod imports;
mod lowering;
mod ranges;
mod size;
mod symbols;
mod tokens;
mod tree;
mod warnings;

use std::io;
use std::path::{Component, Path, PathBuf};

use super::{Aliases, Analysis, Compiled, Environment, Input, analyze, compile};
use crate::listing::disasm_function;
use crate::verify::verify;
use crate::{Arity, Error, Function, LineIndex, Name, Place};

/// Has the variables `$a`, `$b` and `$c`, the function `known($x)` and the file `done.nx`.
#[derive(Default)]
struct Engine {
    files: Vec<(String, Vec<u8>)>,
}

impl Environment for Engine {
    fn builtin(&self, name: &str) -> Option<Arity> {
        match name {
            "len" => Some(Arity::exactly(1)),
            "push" => Some(Arity::exactly(2)),
            "max" => Some(Arity { min: 1, max: None }),
            _ => None,
        }
    }

    fn function(&self, name: &str) -> Option<Arity> {
        (name == "known").then_some(Arity::exactly(1))
    }

    fn is_host_function(&self, _: &str) -> bool {
        false
    }

    fn is_type(&self, _: &str) -> bool {
        false
    }

    fn parent_type(&self, _: &str) -> Option<Name> {
        None
    }

    fn module(&self, _: &Path) -> Option<Name> {
        None
    }

    fn aliases(&self) -> Aliases {
        Aliases::default()
    }

    fn has_variable(&self, name: &str) -> bool {
        matches!(name, "a" | "b" | "c")
    }

    fn function_names(&self) -> Vec<String> {
        ["len", "push", "max", "known"].map(String::from).into()
    }

    fn variable_names(&self) -> Vec<String> {
        ["a", "b", "c"].map(String::from).into()
    }

    fn is_imported(&self, canonical: &Path) -> bool {
        canonical == Path::new("done.nx")
    }

    fn read_import(&self, path: &Path) -> io::Result<(PathBuf, Vec<u8>)> {
        let mut canonical = PathBuf::new();
        for part in path.components() {
            match part {
                Component::ParentDir => _ = canonical.pop(),
                part => canonical.push(part),
            }
        }
        let file = self.files.iter().find(|(name, _)| Path::new(name) == canonical);
        let (_, bytes) = file.ok_or_else(|| io::Error::other("no such file"))?;
        Ok((canonical, bytes.clone()))
    }
}

impl Engine {
    fn with_files(files: &[(&str, &str)]) -> Self {
        Self { files: files.iter().map(|&(name, text)| (name.into(), text.into())).collect() }
    }

    /// Compiles `text` as `main.nx`, and verifies the result.
    fn compile(&self, text: &str) -> Result<Compiled, Vec<Error>> {
        let compiled = compile(&main_file(text), self)?;
        verify(&compiled.program).unwrap();
        Ok(compiled)
    }

    fn analyze(&self, text: &str) -> Analysis {
        analyze(&main_file(text), self)
    }
}

fn main_file(text: &str) -> Input<'_> {
    let path = Some(Path::new("main.nx"));
    Input { name: "main.nx", text, path, canonical: path, ..Input::default() }
}

/// The source in the place's range.
fn underlined(place: &Place) -> String {
    let (source, range) = (place.source().unwrap(), place.range().unwrap());
    let offset = |(line, column)| LineIndex::new(source).offset(line, column).unwrap() as usize;
    source[offset(range.start)..offset(range.end)].to_owned()
}

fn functions(text: &str) -> Vec<Function> {
    Engine::default().compile(text).unwrap().program.functions
}

/// The instructions, between semicolons.
fn code_of(function: &Function) -> String {
    let listing = disasm_function(function);
    let lines = listing.lines().skip(1).map(|line| line.split_once(": ").unwrap().1);
    lines.collect::<Vec<_>>().join("; ")
}

fn entry(text: &str) -> String {
    code_of(&functions(text)[0])
}

fn errors(text: &str) -> Vec<Error> {
    Engine::default().compile(text).expect_err(text)
}

/// Each error as `kind file:line:column`.
fn places(errors: &[Error]) -> Vec<String> {
    errors.iter().map(|error| format!("{} {}", error.kind(), error.place().unwrap())).collect()
}
