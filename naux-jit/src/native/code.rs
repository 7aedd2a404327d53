//! The memory of one compiled function. It is written first and only then made executable.

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, ModuleResult};
use memmap2::{Mmap, MmapMut};
use naux_vm::bytecode::Function;

/// Machine code.
pub(crate) struct Code {
    /// Each piece from Cranelift has a module of its own, as a module can only be freed whole.
    module: Option<Box<JITModule>>,
    _pages: Option<Mmap>,
    entry: usize,
}

impl Code {
    /// Makes it what callers of `function`, for which it was compiled, go to.
    pub fn serve(&self, function: &Function) {
        // SAFETY: its unit withdraws it before it is dropped, which is only when no code runs.
        unsafe { function.set_native_entry(self.entry(), true) }
    }

    /// Has the callers of `function` go to the vm, if they go to this code.
    pub fn withdraw(&self, function: &Function) {
        if function.native_entry() == self.entry() {
            // SAFETY: that is the way into the vm.
            unsafe { function.set_native_entry(super::helpers::vm_entry(), false) }
        }
    }

    /// Code that refers to nothing by its distance but itself.
    pub fn of(bytes: &[u8]) -> Result<Self, String> {
        let pages = MmapMut::map_anon(bytes.len()).and_then(|mut pages| {
            pages.copy_from_slice(bytes);
            pages.make_exec()
        });
        let pages = pages.map_err(|error| format!("there is no memory for code: {error}"))?;
        Ok(Self { module: None, entry: pages.as_ptr() as usize, _pages: Some(pages) })
    }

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
        let code = Self {
            module: Some(module.into()),
            _pages: None,
            entry: *entry.as_ref().unwrap_or(&0),
        };
        entry.map(|_| code).map_err(|error| format!("Cranelift failed: {error:?}"))
    }

    pub fn entry(&self) -> usize {
        self.entry
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: a unit is dropped only after nothing leads to it and no compiled frame is left.
        unsafe { self.module.take().map(|module| module.free_memory()) };
    }
}
