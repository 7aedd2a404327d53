//! A loaded program.

use std::sync::Arc;

use naux::{Engine, EngineBuilder, Error, ErrorKind, Source};

use crate::faults::ends_the_run;
use crate::grants::Grants;
use crate::language::{LANGUAGE, runtime_of};
use crate::module::{self, Module};
use crate::session::Session;
use crate::translate;

/// As in Concerto, with one more for the code that calls the entry point.
const MOST_FRAMES: usize = 1000 + 1;

/// Validated and translated IR. It is `Send + Sync`, and cloning it is cheap.
#[derive(Clone)]
pub struct Program {
    module: Arc<Module>,
    translated: naux::Program,
}

impl Program {
    /// Loads the text of a `.conc-ir` file.
    ///
    /// # Errors
    ///
    /// A `syntax` error that names what is damaged or not supported, and where.
    pub fn load(source: impl Into<Source>) -> Result<Self, Error> {
        let source = source.into();
        let (name, text) = source.parts();
        let module = module::read(name, text)?;
        let translated =
            translate::translate(&module).map_err(|cause| module::refusal(name, &cause))?;
        Ok(Self {
            module: module.into(),
            translated: naux::Program::from_ir(translated, &LANGUAGE)?,
        })
    }

    /// Gives an engine Concerto's limit on the depth of calls.
    pub fn with_default_limits(engine: EngineBuilder) -> EngineBuilder {
        engine.max_call_depth(MOST_FRAMES)
    }

    /// Runs the entry point. It sees no name of another language in the engine.
    ///
    /// # Errors
    ///
    /// A fault, or a thrown value that nothing caught.
    pub fn run(&self, engine: &Engine, grants: Grants) -> Result<(), Error> {
        if !self.module.functions.contains_key(&self.module.entry) {
            let error = Error::new(ErrorKind::Name, module::no_entry(&self.module));
            return Err(error.with_help("the file has only tests, which `naux test` runs"));
        }
        self.execute(engine, grants, None)
    }

    /// The description of each test, in order.
    #[doc(hidden)]
    pub fn tests(&self) -> impl Iterator<Item = &str> {
        self.module.tests.iter().map(|test| &*test.description)
    }

    /// Runs a test, and fails if it does. Only a new engine has no globals of an earlier run.
    #[doc(hidden)]
    pub fn run_test(&self, engine: &Engine, grants: Grants, index: usize) -> Result<(), Error> {
        let failure = |message: String| Error::new(ErrorKind::Value, message);
        let test = self.module.tests.get(index);
        let test = test.ok_or_else(|| failure(format!("there is no test {index}")))?;
        let outcome = self.execute(engine, grants, Some(index));
        let Some(wanted) = &test.expected_failure else { return outcome };
        match outcome {
            Ok(()) => Err(failure("the test was expected to fail, but passed".into())),
            Err(error) if ends_the_run(&error) => Err(error),
            Err(error) if error.message().contains(wanted) => Ok(()),
            Err(error) => {
                Err(error.with_help(format!("the test expects a failure with `{wanted}`")))
            }
        }
    }

    fn execute(&self, engine: &Engine, grants: Grants, test: Option<usize>) -> Result<(), Error> {
        self.begin(engine, grants, test)?;
        let outcome = engine.run_private(&self.translated);
        Session::end(runtime_of(engine));
        outcome.map(drop).map_err(|error| match naux_ext::is_too_deep(&error) {
            true => error
                .with_help("the call stack overflowed; its depth is a limit that can be raised"),
            false => error,
        })
    }

    /// Gives an engine all that the translated program needs, and gives that program.
    #[doc(hidden)]
    pub fn prepare(&self, engine: &Engine, grants: Grants) -> Result<&naux::Program, Error> {
        self.begin(engine, grants, None).map(|()| &self.translated)
    }

    fn begin(&self, engine: &Engine, grants: Grants, test: Option<usize>) -> Result<(), Error> {
        let runtime = runtime_of(engine);
        Session::begin(runtime, self.module.clone(), runtime.names_of(&LANGUAGE), grants, test)
            .map_err(|fault| fault.into_error(runtime.heap()))
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // The module may hold keys.
        out.debug_struct("Program").finish_non_exhaustive()
    }
}
