//! The settings of a new engine.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use naux_vm::Runtime;
use naux_vm::interp::Interpreter;
use naux_vm::runtime::Executor;
use naux_vm::runtime::host::NoHost;
use naux_vm::value::limits::Limits;
use naux_vm::vm::Vm;

use crate::Importer;
use crate::jit::{self, Jit};
use crate::modules::HostModules;
use crate::{Engine, Host};

/// How an engine runs programs. All kinds give the same results and errors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EngineKind {
    /// The reference interpreter, which runs the IR as it is. It is slow.
    Interp,
    /// The bytecode interpreter.
    Vm,
    /// The bytecode interpreter, with machine code for what gets hot. Without the feature `jit`,
    /// it is the same as `Vm`.
    #[default]
    Jit,
}

/// Sets up an [`Engine`]. [`Engine::builder`] makes one.
#[must_use]
pub struct EngineBuilder {
    kind: EngineKind,
    /// Only [`Self::kind`] names the reference interpreter, so most programs do not link it.
    new_interpreter: Option<fn() -> Box<dyn Executor>>,
    jit: jit::Setup,
    limits: Limits,
    host: Box<dyn Host>,
    gc_stress: bool,
    file_imports: bool,
    import_folder: Option<PathBuf>,
    host_modules: HostModules,
    importers: Vec<Importer>,
}

impl EngineBuilder {
    pub(crate) fn new() -> Self {
        let (kind, jit, limits, import_folder, host_modules) = Default::default();
        let host = Box::new(NoHost);
        Self {
            kind,
            new_interpreter: None,
            jit,
            limits,
            host,
            gc_stress: false,
            file_imports: false,
            import_folder,
            host_modules,
            importers: Vec::new(),
        }
    }

    /// Chooses how programs run. The default is [`EngineKind::Jit`].
    pub fn kind(mut self, kind: EngineKind) -> Self {
        self.kind = kind;
        self.new_interpreter = (kind == EngineKind::Interp).then_some(|| Box::new(Interpreter));
        self
    }

    /// Sets whether the program goes on while another thread optimises its hottest code. That is the
    /// default, unless a threshold is set. Without it, every run compiles at the same points.
    pub fn jit_in_background(mut self, in_background: bool) -> Self {
        self.jit.set_in_background(in_background);
        self
    }

    /// Sets how many calls or loop turns make code hot. At 1 or 0, all that runs twice is compiled.
    pub fn jit_threshold(mut self, threshold: u32) -> Self {
        self.jit.set_threshold(threshold);
        self
    }

    /// Sets how many calls may be under way; by default 200,000.
    pub fn max_call_depth(mut self, calls: usize) -> Self {
        self.limits.call_depth = calls;
        self
    }

    /// Limits each run or call from Rust to so many loop turns and calls. A thousand steps within
    /// builtins count as one. Every kind of engine stops at the same point.
    pub fn max_work(mut self, work: u64) -> Self {
        self.limits.work = Some(work);
        self
    }

    /// Has a [`Task`](crate::Task) pause after each so much work, counted as for
    /// [`max_work`](Self::max_work). Its time does not run during these pauses.
    pub fn pause_every(mut self, work: u64) -> Self {
        self.limits.slice = Some(work.max(1));
        self
    }

    /// Limits the time of each run or call from Rust. One thread keeps the time for all engines.
    pub fn timeout(mut self, time: Duration) -> Self {
        self.limits.time = Some(time);
        self
    }

    /// Sets how many bytes all values may take together; by default 4 GiB, and at most 31 GiB.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.memory = bytes;
        self
    }

    /// Sets the host, which carries out every effect. The default denies them all.
    pub fn host(mut self, host: impl Host + 'static) -> Self {
        self.host = Box::new(host);
        self
    }

    /// Adds a module that `import "name"` finds, before any file.
    pub fn module(mut self, name: impl Into<String>, source: impl Into<String>) -> Self {
        self.host_modules.sources.insert(name.into(), source.into());
        self
    }

    /// Has `import` ask `resolve` for the source of any other module. After `None`, it looks for a file.
    pub fn resolver(
        mut self,
        resolve: impl Fn(&str) -> std::io::Result<Option<String>> + 'static,
    ) -> Self {
        self.host_modules.resolver = Some(std::rc::Rc::new(resolve));
        self
    }

    /// Has `import` take the modules of another language, which it knows by how their names end. Of
    /// two importers for one language, the later counts.
    pub fn importer(mut self, importer: Importer) -> Self {
        self.importers.insert(0, importer);
        self
    }

    /// Lets `import` read any file that the process can. By default it is an `import` error.
    pub fn file_imports(mut self, allowed: bool) -> Self {
        self.file_imports = allowed;
        self
    }

    /// Lets `import` read the files under `folder` and no others, with links and `..` resolved.
    pub fn imports_within(mut self, folder: impl Into<PathBuf>) -> Self {
        self.import_folder = Some(folder.into());
        self.file_imports(true)
    }

    /// Changes the JIT's own settings.
    #[cfg(feature = "jit")]
    #[doc(hidden)]
    pub fn jit_settings(mut self, change: impl FnOnce(&mut naux_jit::Settings)) -> Self {
        change(&mut self.jit.settings);
        self
    }

    /// Has the cycle collector run at every chance, to find faults of it and of refcounts.
    #[doc(hidden)]
    pub fn gc_stress(mut self, is_on: bool) -> Self {
        self.gc_stress = is_on;
        self
    }

    /// Makes the engine.
    pub fn build(self) -> Engine {
        let jit = if self.kind == EngineKind::Jit { self.jit.start() } else { None };
        let executor: Box<dyn Executor> = match self.new_interpreter {
            Some(new) => new(),
            None => Box::new(Vm::new(jit.as_ref().map(Jit::tier))),
        };
        #[allow(unsafe_code)]
        // SAFETY: the JIT is new, and is only asked for its report. This crate hands the runtime to no
        // safe code, and checks each value's engine and that it may change before it stores or calls.
        let runtime = unsafe { Runtime::new(executor, &naux_std::NAUX, self.host, self.limits) };
        if self.gc_stress {
            runtime.heap().collect_at_every_chance();
        }
        Engine {
            jit,
            runtime,
            file_imports: self.file_imports,
            import_folder: self.import_folder,
            imported: Default::default(),
            host_modules: self.host_modules.into(),
            importers: self.importers,
        }
    }
}

impl fmt::Debug for EngineBuilder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("EngineBuilder")
            .field("kind", &self.kind)
            .field("jit", &self.jit)
            .field("limits", &self.limits)
            .field("file_imports", &self.file_imports)
            .finish_non_exhaustive()
    }
}
