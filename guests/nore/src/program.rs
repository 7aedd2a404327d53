//! A compiled program.

use std::sync::Arc;

use naux::{CompileErrors, Engine, Error, ErrorKind, Source};

use crate::diagnostics::{Diagnostics, coded, in_nore_terms};
use crate::language::{LANGUAGE, runtime_of};
use crate::runtime::Session;
use crate::{check, lower, modules};

/// Enough for the deepest source that the caps allow, in a debug build too.
const STACK_BYTES: usize = 32 << 20;

/// A checked and lowered program with all that it imports. It is `Send + Sync`, and cloning it is
/// cheap.
#[derive(Clone, Debug)]
pub struct Program {
    name: Arc<str>,
    lowered: naux::Program,
    statics_end: i64,
}

impl Program {
    /// Compiles a main file. The engine decides which files it may import; `std/` is always there.
    ///
    /// # Errors
    ///
    /// The first ten, each with its [code](Error::code).
    pub fn compile(engine: &Engine, source: impl Into<Source>) -> Result<Self, CompileErrors> {
        let source = source.into();
        let lower::Lowered { ir, statics_end } = stacker::grow(STACK_BYTES, || {
            let mut diagnostics = Diagnostics::default();
            let modules = modules::load(engine, &source, &mut diagnostics);
            diagnostics.conclude()?;
            let checked = check::check(&modules, &mut diagnostics);
            diagnostics.conclude()?;
            let checked = checked.expect("a failed check reports an error");
            Ok::<_, CompileErrors>(lower::lower(&checked, diagnostics.files))
        })?;
        let too_large = |error: Error| match error.kind() {
            ErrorKind::Limit => CompileErrors::new(vec![coded(error, "P102")]),
            _ => CompileErrors::new(vec![error]),
        };
        let lowered = naux::Program::from_ir(ir, &LANGUAGE).map_err(too_large)?;
        Ok(Self { name: source.parts().0.into(), lowered, statics_end })
    }

    /// Runs `main` with fresh memory. It sees no name of another language in the engine.
    ///
    /// # Errors
    ///
    /// A panic with its [code](Error::code), a limit, a refusal by the host, or a call of `exit`.
    /// [`exit_status`](crate::exit_status) tells how a process would end.
    pub fn run(&self, engine: &Engine) -> Result<(), Error> {
        let outcome = engine.run_private(self.prepare(engine)?).map(drop).map_err(in_nore_terms);
        let runtime = runtime_of(engine);
        match (outcome, Session::end(runtime)) {
            (Err(error), _) if error.exit_code().is_none() => Err(error),
            (_, Err(fault)) => Err(fault.into_error(runtime.heap())),
            (outcome, Ok(())) => outcome,
        }
    }

    /// Gives an engine all that the lowered program needs, and gives that program.
    #[doc(hidden)]
    pub fn prepare(&self, engine: &Engine) -> Result<&naux::Program, Error> {
        let runtime = runtime_of(engine);
        Session::begin(runtime, &self.name, self.statics_end)
            .map_err(|fault| fault.into_error(runtime.heap()))?;
        Ok(&self.lowered)
    }
}
