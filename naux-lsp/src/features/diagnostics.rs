//! The errors and warnings of the open files.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag, NumberOrString,
    PublishDiagnosticsParams, Range,
};
use naux_ir::{Error, Place, Severity, Span};

use crate::files::{self, Document, Stamp};
use crate::program::Program;
use crate::workspace::Workspace;

/// More than this in one file help nobody, and slow an editor down.
const MAX_DIAGNOSTICS: usize = 1_000;

/// What the last diagnostics of each file came from.
#[derive(Default)]
pub struct Publisher(HashMap<PathBuf, (Stamp, Option<Rc<Program>>)>);

impl Publisher {
    /// The diagnostics of each open file for which they may have changed.
    pub fn update(&mut self, workspace: &Workspace) -> Vec<PublishDiagnosticsParams> {
        self.0.retain(|path, _| workspace.files.open.contains_key(path));
        let mut updates = Vec::new();
        for (path, document) in &workspace.files.open {
            let is_guest = workspace.languages.is_guest(path);
            let program = if is_guest { None } else { workspace.context(path) };
            let stamp = workspace.files.stamp(path);
            let is_same = |(old_stamp, old): (Stamp, Option<Rc<Program>>)| {
                old_stamp == stamp
                    && old.as_ref().map(Rc::as_ptr) == program.as_ref().map(Rc::as_ptr)
            };
            if !self.0.insert(path.clone(), (stamp, program.clone())).is_some_and(is_same) {
                let all =
                    Report { workspace, path, document, program: program.as_deref() }.diagnostics();
                updates.push(PublishDiagnosticsParams::new(
                    document.uri.clone(),
                    all,
                    Some(document.version),
                ));
            }
        }
        updates
    }
}

struct Report<'a> {
    workspace: &'a Workspace,
    path: &'a Path,
    document: &'a Document,
    /// `None` for a file of another language.
    program: Option<&'a Program>,
}

impl Report<'_> {
    fn diagnostics(&self) -> Vec<Diagnostic> {
        let found = match self.program {
            Some(program) => {
                program.errors().cloned().chain(naux_lint::warnings(&program.analysis)).collect()
            }
            None => {
                let source = files::source(self.path, self.document.text.as_str());
                self.workspace.languages.check_guest(self.path, source)
            }
        };
        // A file that runs in two top levels has its errors twice.
        let (mut seen, mut broken_imports) = (HashSet::new(), HashSet::new());
        let shown =
            found.iter().filter_map(|error| match error.place().map(|at| (at, self.path_of(at))) {
                None => Some(self.diagnostic(error, Range::default())),
                Some((place, path)) if path == self.path => {
                    let range = self.document.text.range_of(place);
                    seen.insert((range, error.message())).then(|| self.diagnostic(error, range))
                }
                Some((place, path)) => (error.severity() == Severity::Error
                    && broken_imports.insert(path.clone()))
                .then(|| self.in_imported_file(error, place, &path))?,
            });
        shown.take(MAX_DIAGNOSTICS).collect()
    }

    fn path_of(&self, place: &Place) -> PathBuf {
        match self.program {
            _ if Path::new(place.file()) == self.path => self.path.into(),
            Some(program) => program.path_of(place),
            None => files::canonical(Path::new(place.file())),
        }
    }

    fn diagnostic(&self, error: &Error, range: Range) -> Diagnostic {
        let code = error.code().unwrap_or(error.kind().name());
        let is_error = error.severity() == Severity::Error;
        let help = error.help().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
        Diagnostic {
            range,
            severity: Some(if is_error {
                DiagnosticSeverity::ERROR
            } else {
                DiagnosticSeverity::WARNING
            }),
            code: Some(NumberOrString::String(code.into())),
            source: Some("naux".into()),
            message: format!("{}{help}", error.message()),
            related_information: error
                .related()
                .and_then(|(place, label)| self.related(place, label)),
            tags: matches!(code, "unused-variable" | "unreachable")
                .then(|| vec![DiagnosticTag::UNNECESSARY]),
            ..Diagnostic::default()
        }
    }

    fn related(&self, place: &Place, label: &str) -> Option<Vec<DiagnosticRelatedInformation>> {
        let (files, path) = (&self.workspace.files, self.path_of(place));
        let location = files.location(&path, files.text(&path)?.range_of(place))?;
        Some(vec![DiagnosticRelatedInformation { location, message: label.into() }])
    }

    /// The first error of another file shows on the `import` that leads to it.
    fn in_imported_file(&self, error: &Error, place: &Place, path: &Path) -> Option<Diagnostic> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let span = match self.program.map(|program| (program, import_of(program, self.path, path)))
        {
            Some((_, Some(span))) => span,
            // It is the error of a file that imports this one.
            Some((program, None)) if program.file_of(self.path) != Some(0) => return None,
            _ => self.document.text.as_str().find(&*name).map_or_else(Span::default, |start| {
                Span { start: start as u32, end: (start + name.len()) as u32 }
            }),
        };
        Some(Diagnostic {
            message: format!("{name}:{}: {}", place.line(), error.message()),
            related_information: self.related(place, "the error is here"),
            ..self.diagnostic(error, self.document.text.range(span))
        })
    }
}

/// The import in `importer` through which it first reaches `wanted`.
fn import_of(program: &Program, importer: &Path, wanted: &Path) -> Option<Span> {
    let mut visited = HashSet::from([importer]);
    for (import, path) in program.imports(program.file_of(importer)?) {
        let mut pending = vec![path];
        while let Some(next) = pending.pop() {
            if next == wanted {
                return Some(import.pos.span);
            }
            if let Some(file) = program.file_of(next).filter(|_| visited.insert(next)) {
                pending.extend(program.imports(file).map(|(_, path)| path));
            }
        }
    }
    None
}
