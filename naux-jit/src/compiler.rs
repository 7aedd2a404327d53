//! From a graph to machine code. Nothing here touches the engine.

use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use crate::lower::{Backend, Lowered, convention, lower, signature};
use crate::native::{Addresses, Code, DeoptTable};
use crate::optimize::optimize;
use crate::ssa::{Graph, SiteRef};
use crate::{Listings, Settings, Tier, baseline};

/// Enough native stack for Cranelift, even in a debug build.
pub(crate) const COMPILER_STACK: usize = 1 << 20;
/// The reason given after a panic.
pub(crate) const COMPILER_STOPPED: &str = "the compiler has stopped";

static ISA: LazyLock<Result<OwnedTargetIsa, String>> = LazyLock::new(native_isa);
/// With its address. The lock only lets the code be shared between threads.
static PRESERVING_STUB: LazyLock<Result<(usize, Mutex<Code>), String>> = LazyLock::new(|| {
    let (isa, mut context) = (ISA.as_ref()?, cranelift_codegen::Context::new());
    write_preserving_stub(isa, &mut context.func);
    Code::compile(isa, &mut context).map(|code| (code.entry(), code.into()))
});

pub(crate) struct Job {
    pub graph: Graph,
    pub addresses: Addresses,
    pub tier: Tier,
    pub settings: Settings,
}

pub(crate) struct Compiled {
    pub code: Code,
    pub deopts: DeoptTable,
    pub time: Duration,
    pub code_bytes: usize,
    pub kernels: usize,
    pub listings: Option<Listings>,
    pub origins: Option<Origins>,
}

/// For a profile, the parts of a [`CodeMap`](naux_vm::vm::sampler::CodeMap) that need no engine.
pub(crate) struct Origins {
    pub number: usize,
    pub chains: Vec<Vec<SiteRef>>,
    pub starts: Vec<(u32, u32)>,
}

/// Code, or why there is none.
pub(crate) type Answer = Result<Compiled, String>;

/// Memory that one compilation leaves to the next.
pub(crate) struct Compiler(cranelift_codegen::Context);

impl Default for Compiler {
    fn default() -> Self {
        Self(cranelift_codegen::Context::new())
    }
}

impl Compiler {
    pub fn compile(&mut self, Job { mut graph, addresses, tier, settings }: Job) -> Answer {
        let (start, isa, context) = (Instant::now(), ISA.as_ref()?, &mut self.0);
        if let Some(fault) = settings.injected_fault {
            fault.plant(&mut graph);
        }
        let (flow, ssa) = optimize(&mut graph, tier, &settings);
        if let Some(fault) = settings.injected_fault {
            fault.plant_after_passes(&mut graph);
        }
        let backend = match tier {
            Tier::Baseline if baseline::is_supported() => Backend::Baseline,
            _ => Backend::Cranelift { preserving_stub: PRESERVING_STUB.as_ref()?.0 },
        };
        context.clear();
        let Lowered { mut deopts, traps } = lower(
            &graph,
            &flow,
            &addresses,
            backend,
            settings.injected_fault,
            &**isa,
            &mut context.func,
        );
        let (code, code_bytes, asm, starts) = if backend == Backend::Baseline {
            if cfg!(debug_assertions) {
                context.verify(&**isa).map_err(|error| format!("Cranelift failed: {error}"))?;
            }
            let output = baseline::compile(&context.func, &traps, ssa.is_some())?;
            for (layout, words) in deopts.layouts.iter_mut().zip(output.words) {
                layout.words = Some(words);
            }
            (Code::of(&output.code)?, output.code.len(), output.listing, output.starts)
        } else {
            context.set_disasm(ssa.is_some());
            let code = Code::compile(isa, context)?;
            let output = context.compiled_code();
            let bytes = output.map_or(0, |output| output.code_buffer().len());
            let ranges = output.iter().flat_map(|output| output.buffer.get_srclocs_sorted());
            let starts =
                ranges.filter(|own| !own.loc.is_default()).map(|own| (own.start, own.loc.bits()));
            (code, bytes, output.and_then(|output| output.vcode.clone()), starts.collect())
        };
        let listings = ssa.map(|ssa| {
            let clif = context.func.display().to_string();
            Listings { ssa, clif, asm: asm.unwrap_or_default() }
        });
        let origins = graph.sites.take().zip(addresses.sampling);
        Ok(Compiled {
            origins: origins.map(|(sites, sampling)| Origins {
                number: sampling.code,
                chains: sites.chains,
                starts,
            }),
            code,
            deopts,
            code_bytes,
            kernels: graph.kernels.len(),
            listings,
            time: start.elapsed(),
        })
    }
}

fn native_isa() -> Result<OwnedTargetIsa, String> {
    let is_x86_64 = cfg!(all(target_arch = "x86_64", any(unix, windows)));
    let is_aarch64 = cfg!(all(target_arch = "aarch64", target_endian = "little", unix));
    if !((is_x86_64 || is_aarch64) && cfg!(target_pointer_width = "64")) {
        return Err("the JIT runs on x86-64 Unix and Windows, and on AArch64 Unix".into());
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
    cranelift_native::builder()?
        .finish(settings::Flags::new(flags))
        .map_err(|error| error.to_string())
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
    let callee = builder.import_signature(signature(convention(&**isa), 2, 0));
    builder.ins().call_indirect(callee, params[2], &params[..2]);
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
}
