//! A compiled program, or a module for NAUX.

use std::sync::Arc;

use naux::{CompileErrors, Engine, Error, ErrorKind, GuestModule, Source};
use naux_ext::{Runtime, Value};
use naux_ir::{IrInstr, Name};

use crate::diagnostics::{Diagnostics, coded, in_nore_terms};
use crate::language::{LANGUAGE, runtime_of};
use crate::runtime::{Active, Needs, SESSION, Session};
use crate::tree::Purpose;
use crate::{check, lower, modules};

/// Enough for the deepest source that the caps allow, in a debug build too.
const STACK_BYTES: usize = 32 << 20;

/// A checked and lowered program with all that it imports. It is `Send + Sync`, and cloning it is
/// cheap.
#[derive(Clone, Debug)]
pub struct Program(Compiled);

#[derive(Clone, Debug)]
pub(crate) struct Compiled {
    lowered: naux::Program,
    needs: Arc<Needs>,
}

impl Compiled {
    pub fn new(engine: &Engine, source: &Source, purpose: Purpose) -> Result<Self, CompileErrors> {
        let compile = || {
            let mut diagnostics = Diagnostics::default();
            let modules = modules::load(engine, source, &mut diagnostics);
            diagnostics.conclude()?;
            let checked = check::check(&modules, purpose, &mut diagnostics);
            diagnostics.conclude()?;
            let checked = checked.expect("a failed check reports an error");
            Ok::<_, CompileErrors>(lower::lower(&checked, diagnostics.files))
        };
        let lowered = naux_ext::with_stack(STACK_BYTES, compile);
        let (ir, needs) = lowered.map_err(|fault| runtime_of(engine).error_from(fault))??;
        let too_large = |error: Error| match error.kind() {
            ErrorKind::Limit => CompileErrors::new(vec![coded(error, "P102")]),
            _ => CompileErrors::new(vec![error]),
        };
        let lowered = naux::Program::from_ir(ir, &LANGUAGE).map_err(too_large)?;
        Ok(Self { lowered, needs: needs.into() })
    }

    /// Fresh memory, and the code with the numbers that its banks have got.
    fn start(&self, runtime: &Runtime) -> Result<(naux::Program, Active), Error> {
        let session =
            Session::new(runtime, self.needs.clone()).map_err(|fault| runtime.error_from(fault))?;
        if session.bank(0) == 0 {
            return Ok((self.lowered.clone(), Active(session.into())));
        }
        let mut ir = naux_ir::Program::clone(self.lowered.ir());
        for instr in ir.functions.iter_mut().flat_map(|function| &mut function.code) {
            if let IrInstr::LoadMemory(access) | IrInstr::StoreMemory(access) = instr {
                access.bank = session.bank(access.bank);
            }
        }
        Ok((naux::Program::from_ir(ir, &LANGUAGE)?, Active(session.into())))
    }
}

impl GuestModule for Compiled {
    fn program(&self) -> &naux::Program {
        &self.lowered
    }

    fn prepare(&self, runtime: &Runtime) -> Result<(naux::Program, Vec<(Name, Value)>), Error> {
        let (program, session) = self.start(runtime)?;
        let session = runtime.heap().object(session).map_err(|fault| runtime.error_from(fault))?;
        Ok((program, vec![(SESSION.into(), session)]))
    }
}

impl Program {
    /// Compiles a main file. The engine decides which files it may import; `std/` is always there.
    ///
    /// # Errors
    ///
    /// The first ten, each with its [code](Error::code).
    pub fn compile(engine: &Engine, source: impl Into<Source>) -> Result<Self, CompileErrors> {
        Compiled::new(engine, &source.into(), Purpose::Program).map(Self)
    }

    /// Runs `main` with fresh memory. It sees no name of another language in the engine.
    ///
    /// # Errors
    ///
    /// A panic with its [code](Error::code), a limit, a refusal by the host, or a call of `exit`.
    /// [`exit_status`](crate::exit_status) tells how a process would end.
    pub fn run(&self, engine: &Engine) -> Result<(), Error> {
        let outcome = engine.run_private(&self.prepare(engine)?).map(drop).map_err(in_nore_terms);
        let runtime = runtime_of(engine);
        match (outcome, Session::end(runtime)) {
            (Err(error), _) if error.exit_code().is_none() => Err(error),
            (_, Err(fault)) => Err(fault.into_error(runtime.heap())),
            (outcome, Ok(())) => outcome,
        }
    }

    /// Gives an engine all that the lowered program needs, and gives that program.
    #[doc(hidden)]
    pub fn prepare(&self, engine: &Engine) -> Result<naux::Program, Error> {
        let runtime = runtime_of(engine);
        let (program, session) = self.0.start(runtime)?;
        runtime.set_state(session);
        Ok(program)
    }
}
