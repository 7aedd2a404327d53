//! From a built graph to machine code. Nothing here touches the engine.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use crate::InjectedFault;
use crate::lower::{lower, signature};
use crate::native::{Addresses, Code, DeoptTable};
use crate::optimize::optimize;
use crate::ssa::Graph;

pub(crate) struct Job {
    pub graph: Graph,
    pub addresses: Addresses,
    pub keeps_listings: bool,
    pub injected_fault: Option<InjectedFault>,
}

pub(crate) struct Compiled {
    pub code: Code,
    /// The code calls it. The lock only lets it be shared between threads.
    _preserving_stub: Arc<Mutex<Code>>,
    pub deopts: DeoptTable,
    pub time: Duration,
    pub code_bytes: usize,
    pub clif: Option<String>,
    pub asm: Option<String>,
}

pub(crate) struct Compiler {
    isa: OwnedTargetIsa,
    context: cranelift_codegen::Context,
    preserving_stub: Arc<Mutex<Code>>,
    stub_address: usize,
}

impl Compiler {
    pub fn new() -> Result<Self, String> {
        // Compiled code returns two words in registers, which the Windows convention does not.
        if !cfg!(all(
            unix,
            target_endian = "little",
            any(target_arch = "x86_64", target_arch = "aarch64")
        )) {
            return Err("the JIT runs on x86-64 and AArch64 Unix only".into());
        }
        let mut flags = settings::builder();
        let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "speed"),
            ("enable_verifier", verifies),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).map_err(|error| error.to_string())?;
        }
        let isa = cranelift_native::builder()?
            .finish(settings::Flags::new(flags))
            .map_err(|error| error.to_string())?;
        let mut context = cranelift_codegen::Context::new();
        write_preserving_stub(&isa, &mut context.func);
        let stub = Code::compile(&isa, &mut context)?;
        Ok(Self {
            isa,
            context,
            stub_address: stub.entry(),
            preserving_stub: Arc::new(stub.into()),
        })
    }

    pub fn compile(&mut self, job: Job) -> Result<Compiled, String> {
        let (start, Job { mut graph, mut addresses, keeps_listings, injected_fault }) =
            (Instant::now(), job);
        addresses.preserving_stub = self.stub_address;
        injected_fault.inspect(|injected_fault| injected_fault.plant(&mut graph));
        let flow = optimize(&mut graph);
        self.context.clear();
        self.context.set_disasm(keeps_listings);
        let deopts =
            lower(&graph, &flow, &addresses, injected_fault, &*self.isa, &mut self.context.func);
        let code = Code::compile(&self.isa, &mut self.context)?;
        let machine_code = self.context.compiled_code();
        Ok(Compiled {
            code,
            _preserving_stub: self.preserving_stub.clone(),
            deopts,
            code_bytes: machine_code.map_or(0, |code| code.code_buffer().len()),
            clif: keeps_listings.then(|| self.context.func.display().to_string()),
            asm: machine_code.and_then(|code| code.vcode.clone()),
            time: start.elapsed(),
        })
    }
}

/// `stub(a, b, function)` calls `function(a, b)` and leaves every register as it was.
fn write_preserving_stub(isa: &OwnedTargetIsa, function: &mut cranelift_codegen::ir::Function) {
    function.signature = signature(CallConv::PreserveAll, 3, 0);
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(function, &mut context);
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    let params = builder.block_params(block).to_vec();
    let callee = builder.import_signature(signature(isa.default_call_conv(), 2, 0));
    builder.ins().call_indirect(callee, params[2], &params[..2]);
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
}
