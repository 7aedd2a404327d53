//! The memory of one compiled function. It is written first and only then made executable.

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, ModuleResult};

/// Machine code. Each piece has a module of its own, as a module can only be freed whole.
pub(crate) struct Code {
    module: Option<JITModule>,
    entry: usize,
}

impl Code {
    /// Compiles the context's function.
    pub fn compile(
        isa: &OwnedTargetIsa,
        context: &mut cranelift_codegen::Context,
    ) -> Result<Self, String> {
        let mut module = JITModule::new(JITBuilder::with_isa(
            isa.clone(),
            cranelift_module::default_libcall_names(),
        ));
        let mut define = || -> Result<usize, Box<cranelift_module::ModuleError>> {
            let boxed = |result: ModuleResult<()>| result.map_err(Box::new);
            let id =
                module.declare_anonymous_function(&context.func.signature).map_err(Box::new)?;
            boxed(module.define_function(id, context))?;
            boxed(module.finalize_definitions())?;
            Ok(module.get_finalized_function(id) as usize)
        };
        let entry = define();
        let code = Self { module: Some(module), entry: *entry.as_ref().unwrap_or(&0) };
        entry.map(|_| code).map_err(|error| format!("Cranelift failed: {error:?}"))
    }

    pub fn entry(&self) -> usize {
        self.entry
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: a unit is dropped only after nothing leads to it and no compiled frame is left.
        self.module.take().into_iter().for_each(|module| unsafe { module.free_memory() });
    }
}
