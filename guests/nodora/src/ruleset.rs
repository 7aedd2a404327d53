//! A compiled ruleset.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use naux::{CompileErrors, Engine, EngineBuilder, Error, ErrorKind, Host, Program, Source};
use naux_ir::SourceFile;
use naux_ir::source::with_plain_line_ends;
use naux_ir::suggest::{did_you_mean, excerpt};

use crate::language::LANGUAGE;
use crate::nir::{self, Nir};
use crate::{Dialect, Evaluator, guards, import, source};

/// Checked rules. It is `Send + Sync`, and cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Ruleset(Arc<Compiled>);

#[derive(Debug)]
struct Compiled {
    nir: Nir,
    /// With every binding of the source still in place.
    before_passes: Option<Nir>,
    files: [SourceFile; 1],
}

fn file_of(source: Source) -> SourceFile {
    let (name, text) = source.parts();
    SourceFile {
        name: name.into(),
        text: Some(with_plain_line_ends(text.trim_start_matches('\u{FEFF}')).into()),
    }
}

impl Ruleset {
    /// Compiles the source of a ruleset, in the default [`Dialect`].
    ///
    /// # Errors
    ///
    /// Its syntax error, or else all errors of names and types, or a constant expression that fails.
    pub fn compile(source: impl Into<Source>) -> Result<Self, CompileErrors> {
        Self::compile_as(source, Dialect::default())
    }

    /// As [`compile`](Self::compile), in a dialect.
    ///
    /// # Errors
    ///
    /// As [`compile`](Self::compile).
    pub fn compile_as(source: impl Into<Source>, dialect: Dialect) -> Result<Self, CompileErrors> {
        let files = [file_of(source.into())];
        let mut before_passes = source::compile(&files[0], dialect).map_err(CompileErrors::new)?;
        let mut nir = before_passes.clone();
        nir::optimize(&mut nir, &files)?;
        before_passes.rules.values_mut().for_each(nir::mark_dead_ops);
        Self::verified(Compiled { nir, before_passes: Some(before_passes), files })
    }

    /// Loads NIR, in the dialect that [`to_nir`](Self::to_nir) has noted in it, or else the default.
    ///
    /// # Errors
    ///
    /// A `syntax` error that names the first rule and op that the specification does not allow.
    pub fn from_nir(source: impl Into<Source>) -> Result<Self, CompileErrors> {
        Self::load(source.into(), None)
    }

    /// As [`from_nir`](Self::from_nir), in a dialect, whichever the NIR notes.
    ///
    /// # Errors
    ///
    /// As [`from_nir`](Self::from_nir).
    pub fn from_nir_as(source: impl Into<Source>, dialect: Dialect) -> Result<Self, CompileErrors> {
        Self::load(source.into(), Some(dialect))
    }

    fn load(source: Source, dialect: Option<Dialect>) -> Result<Self, CompileErrors> {
        let files = [file_of(source)];
        let mut nir = nir::read(&files[0])?;
        nir.dialect = dialect.unwrap_or(nir.dialect);
        Self::verified(Compiled { nir, before_passes: None, files })
    }

    /// Reads a file: NIR if it starts with `{`, which no source does, and else source.
    ///
    /// # Errors
    ///
    /// Those of [`Source::from_file`], and of [`compile`](Self::compile) or [`from_nir`](Self::from_nir).
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, CompileErrors> {
        Self::from_either(Source::from_file(path)?, None)
    }

    /// As [`from_file`](Self::from_file), in a dialect.
    ///
    /// # Errors
    ///
    /// As [`from_file`](Self::from_file).
    pub fn from_file_as(path: impl AsRef<Path>, dialect: Dialect) -> Result<Self, CompileErrors> {
        Self::from_either(Source::from_file(path)?, Some(dialect))
    }

    pub(crate) fn from_either(
        source: Source,
        dialect: Option<Dialect>,
    ) -> Result<Self, CompileErrors> {
        if source.parts().1.trim_start().starts_with('{') {
            Self::load(source, dialect)
        } else {
            Self::compile_as(source, dialect.unwrap_or_default())
        }
    }

    /// A rule that passes a cap of the IR is refused now, and not when it is first used.
    fn verified(compiled: Compiled) -> Result<Self, CompileErrors> {
        let ruleset = Self(compiled.into());
        ruleset.program()?;
        Ok(ruleset)
    }

    /// The dialect in which its rules decide.
    pub fn dialect(&self) -> Dialect {
        self.0.nir.dialect
    }

    /// A warning for each guard that guards nothing in this dialect, but does in upstream's.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<Error> {
        match self.dialect() {
            Dialect::Pages => guards::warnings(self.before_passes(), &self.0.files),
            Dialect::Upstream => Vec::new(),
        }
    }

    fn before_passes(&self) -> &Nir {
        self.0.before_passes.as_ref().unwrap_or(&self.0.nir)
    }

    /// The NIR, as compact JSON.
    pub fn to_nir(&self) -> String {
        nir::write(&self.0.nir)
    }

    /// The names of the rules, in the order of their bytes.
    pub fn rule_names(&self) -> impl Iterator<Item = &str> {
        self.0.nir.rules.keys().map(String::as_str)
    }

    /// An evaluator of one rule, with the JIT, the system's clock and the default limits.
    ///
    /// # Errors
    ///
    /// A `name` error if there is no such rule.
    pub fn evaluator(&self, rule: &str) -> Result<Evaluator, Error> {
        self.evaluator_on(rule, Engine::builder().host(SystemClock))
    }

    /// As [`evaluator`](Self::evaluator), on an engine with other settings. Its limits hold for each
    /// evaluation, and `time::now` asks its host.
    ///
    /// # Errors
    ///
    /// A `name` error if there is no such rule, or a `limit` error if its constants do not fit.
    pub fn evaluator_on(&self, rule: &str, engine: EngineBuilder) -> Result<Evaluator, Error> {
        self.start(&self.0.nir, rule, engine, false)
    }

    /// As [`evaluator_on`](Self::evaluator_on), for a slower one that decides the same and keeps
    /// its [`bindings`](Evaluator::bindings).
    ///
    /// # Errors
    ///
    /// As [`evaluator_on`](Self::evaluator_on).
    pub fn tracing_evaluator_on(
        &self,
        rule: &str,
        engine: EngineBuilder,
    ) -> Result<Evaluator, Error> {
        self.start(self.before_passes(), rule, engine, true)
    }

    fn start(
        &self,
        nir: &Nir,
        name: &str,
        engine: EngineBuilder,
        is_traced: bool,
    ) -> Result<Evaluator, Error> {
        let Some(rule) = nir.rules.get_key_value(name) else {
            let error =
                Error::new(ErrorKind::Name, format!("there is no rule `{}`", excerpt(name)));
            return Err(did_you_mean("", name, self.rule_names())
                .into_iter()
                .fold(error, Error::with_help));
        };
        Evaluator::new(engine.build(), rule, nir.dialect, &self.0.files, is_traced)
    }

    pub(crate) fn module(&self) -> Result<import::Module, Error> {
        let mut ir = self.0.nir.to_ir(&self.0.files);
        ir.functions.extend(self.0.nir.rules.iter().map(import::export));
        Program::from_ir(ir, &LANGUAGE).map(import::Module)
    }

    /// All rules in the stack IR.
    #[doc(hidden)]
    pub fn program(&self) -> Result<Program, Error> {
        Program::from_ir(self.0.nir.to_ir(&self.0.files), &LANGUAGE)
    }
}

/// A host that allows only the time of day, which is all that a rule can ask for.
#[derive(Clone, Copy, Debug, Default)]
pub struct SystemClock;

impl Host for SystemClock {
    fn now(&mut self) -> io::Result<SystemTime> {
        Ok(SystemTime::now())
    }
}
