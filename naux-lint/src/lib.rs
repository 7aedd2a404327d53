//! Warnings about NAUX code that is valid but probably wrong. `docs/warnings.md` lists them.
//!
//! This crate is shared between naux's own crates, and may change in any release.

mod allow;
mod calls;
mod captures;
mod expressions;
mod imports;
mod program;
mod statements;
mod variables;
mod walk;

use naux_ir::frontend::{Analysis, MAX_WARNINGS};
use naux_ir::{Error, ErrorKind, Pos, Severity};

use program::Program;
use walk::Node;

/// The name of each warning, as `# allow:` takes it.
pub const NAMES: [&str; 16] = [
    "constant-length",
    "hidden-builtin",
    "ignored-argument",
    "ignored-assertion",
    "import-clash",
    "loop-capture",
    "lossy-copy",
    "missing-outer",
    "negative-index",
    "not-in",
    "or-default",
    "precision-of-text",
    "rounded-integer",
    "unreachable",
    "unused-result",
    "unused-variable",
];

/// Whether a file is named like one that `naux test` runs.
pub fn is_test_file(name: &str) -> bool {
    let stem = name.strip_suffix(".naux").or_else(|| name.strip_suffix(".nx"));
    stem.is_some_and(|stem| stem.ends_with("_test") || stem.ends_with(".test"))
}

/// The warnings for a program and all that it imports, by file and place, but for those that a
/// comment allows. Most are looked for only once it has no errors.
pub fn warnings(analysis: &Analysis) -> Vec<Error> {
    let is_warning = |found: &&Error| found.severity() == Severity::Warning;
    let mut found: Vec<_> = analysis.diagnostics.iter().filter(is_warning).cloned().collect();
    if found.len() == analysis.diagnostics.len() {
        let program = Program::new(analysis);
        let mut lint = Lint { program: &program, found };
        walk::program(analysis, &mut |node, context| match node {
            Node::Statement(statement) => {
                lint.statement(statement, context);
                lint.stored_closures(statement, context);
            }
            Node::Expr(expr) => {
                lint.expression(expr);
                program.calls_in(expr).for_each(|call| lint.call(&call, context));
            }
        });
        lint.variables();
        lint.imports();
        found = lint.found;
    }
    allow::remove_allowed(&mut found, &analysis.files);
    let position = |found: &Error| {
        let place = found.place()?;
        Some((
            analysis.files.iter().position(|file| *file.name == *place.file()),
            place.line(),
            place.column(),
        ))
    };
    found.sort_by_cached_key(position);
    found.dedup();
    found.truncate(MAX_WARNINGS);
    found
}

struct Lint<'a> {
    program: &'a Program<'a>,
    found: Vec<Error>,
}

impl Lint<'_> {
    /// `help` says what to write.
    fn warn(
        &mut self,
        name: &'static str,
        pos: Pos,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        debug_assert!(NAMES.contains(&name));
        let warning = Error::new(ErrorKind::Syntax, message).with_severity(Severity::Warning);
        self.found
            .push(warning.with_code(name).at(pos.place(self.program.files())).with_help(help));
    }

    /// Adds a second place to the last warning.
    fn note(&mut self, pos: Pos, label: &str) {
        if let Some(place) = pos.place(self.program.files())
            && let Some(warning) = self.found.pop()
        {
            self.found.push(warning.with_related(place, label));
        }
    }
}
