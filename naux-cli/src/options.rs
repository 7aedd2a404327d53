//! The flags that several commands share.

use std::io;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use naux::{Engine, EngineBuilder, EngineKind, Error, ErrorKind, Host, Program, Source};
use naux_jit::{Pass, Tier};

use crate::failure::{Outcome, remark};
use crate::files::{is_concerto, is_nore, refuse_concerto_source, refuse_guests};
use crate::limits::LimitOptions;

/// What is taken without a file, in order of preference.
const MAIN_FILES: [&str; 2] = ["main.naux", "main.nx"];

/// Which program a command works on.
#[derive(clap::Args)]
pub struct ProgramOptions {
    /// A NAUX program, or a .nxir, .nore or .conc-ir file; `-` reads a program from stdin [default: main.naux or main.nx]
    file: Option<PathBuf>,
    /// Take CODE as the program
    #[arg(short = 'e', value_name = "CODE", conflicts_with = "file", allow_hyphen_values = true)]
    code: Option<String>,
}

impl ProgramOptions {
    pub fn read(&self) -> Result<Source, Error> {
        match (&self.code, self.path()) {
            (Some(code), _) => Ok(code.into()),
            (None, Some(path)) => refuse_guests(path).and_then(|()| Source::from_file(path)),
            (None, None) if self.file.is_some() => Source::from_reader("<stdin>", io::stdin()),
            (None, None) => {
                let message =
                    "no program is named, and this folder has no `main.naux` or `main.nx`";
                Err(Error::new(ErrorKind::Io, message)
                    .with_help("name a file, `-` for stdin, or `-e CODE`"))
            }
        }
    }

    /// Compiles the program, in whichever language its file's name tells.
    pub fn compile(&self, engine: &Engine) -> Outcome<Program> {
        match self.path() {
            Some(path) => compile_file(engine, path),
            None => Ok(engine.compile(self.read()?)?),
        }
    }

    /// The program's file, if it comes from one.
    pub fn path(&self) -> Option<&Path> {
        match (&self.code, &self.file) {
            (None, None) => MAIN_FILES.into_iter().map(Path::new).find(|path| path.exists()),
            (_, file) => file.as_deref().filter(|file| file.as_os_str() != "-"),
        }
    }
}

/// An engine whose programs may import any file, in any language.
pub fn importing() -> EngineBuilder {
    let builder = Engine::builder().file_imports(true);
    builder.importer(naux_nodora::importer()).importer(naux_nore::importer())
}

pub fn compile_file(engine: &Engine, path: &Path) -> Outcome<Program> {
    refuse_concerto_source(path)?;
    let source = Source::from_file(path)?;
    if is_concerto(path) {
        return Ok(naux_concerto::Program::load(source)?
            .prepare(engine, Default::default())?
            .clone());
    }
    if is_nore(path) {
        return Ok(naux_nore::Program::compile(engine, source)?.prepare(engine)?);
    }
    Ok(engine.compile(source)?)
}

/// How programs run.
#[derive(clap::Args, Default)]
pub struct EngineOptions {
    /// What runs the program
    #[arg(long, value_enum, default_value_t)]
    engine: Kind,
    #[command(flatten)]
    jit: JitOptions,
    /// At the end, tell on stderr what the JIT compiled and declined, and its deopts
    #[arg(long)]
    jit_stats: bool,
    /// Name compiled code for `perf`, in /tmp/perf-PID.map
    #[arg(long, hide_short_help = true)]
    jit_perf_map: bool,
    /// Collect cycles at every chance, to find faults of naux itself
    #[arg(long, hide_short_help = true)]
    gc_stress: bool,
    #[command(flatten)]
    pub limits: LimitOptions,
}

#[derive(clap::ValueEnum, Clone, Copy, Default)]
enum Kind {
    /// The reference interpreter
    Interp,
    /// The bytecode interpreter
    Vm,
    /// The vm, with machine code for what gets hot
    #[default]
    Jit,
}

impl EngineOptions {
    pub fn build(&self, host: impl Host + 'static) -> Engine {
        self.builder().host(host).build()
    }

    pub fn builder(&self) -> EngineBuilder {
        self.builder_over(|defaults| defaults)
    }

    /// The flags win over another language's `defaults`.
    pub fn builder_over(&self, defaults: fn(EngineBuilder) -> EngineBuilder) -> EngineBuilder {
        let kind = match self.engine {
            Kind::Interp => EngineKind::Interp,
            Kind::Vm => EngineKind::Vm,
            Kind::Jit => EngineKind::Jit,
        };
        let builder = self.jit.builder().kind(kind).gc_stress(self.gc_stress);
        let builder = builder.jit_settings(|jit| jit.writes_perf_map = self.jit_perf_map);
        crate::host::limit_answers(self.limits.max_memory());
        self.limits.apply(defaults(builder))
    }

    pub fn show_stats(&self, engine: &Engine) {
        if self.jit_stats {
            remark(engine.jit_report());
        }
    }
}

/// When and how code is compiled.
#[derive(clap::Args, Default)]
pub struct JitOptions {
    /// The calls or loop iterations that make code hot; at 1, all that runs twice is compiled
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    jit_threshold: Option<u32>,
    /// Compile with this tier alone
    #[arg(long, value_name = "TIER", value_enum, hide_short_help = true)]
    jit_tier: Option<TierName>,
    /// Switch passes of the JIT off
    #[arg(long, value_name = "PASS", value_delimiter = ',', hide_short_help = true)]
    #[arg(value_parser = pass_parser(Pass::is_optional))]
    jit_disable: Vec<Pass>,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum TierName {
    /// The quick first compiler
    Baseline,
    /// Cranelift, with every pass
    Optimizing,
}

/// Takes the name of one of the passes that `is_offered`.
pub fn pass_parser(is_offered: fn(Pass) -> bool) -> impl TypedValueParser<Value = Pass> {
    let offered = Pass::ALL.iter().copied().filter(move |&pass| is_offered(pass));
    let names = offered.clone().map(|pass| PossibleValue::new(pass.name()).help(pass.summary()));
    let by_name =
        move |name: String| offered.clone().find(|pass| pass.name() == name).ok_or("no such pass");
    PossibleValuesParser::new(names).try_map(by_name)
}

impl JitOptions {
    pub fn builder(&self) -> EngineBuilder {
        let builder = importing().jit_settings(|jit| {
            jit.only_tier = self.jit_tier.map(|tier| match tier {
                TierName::Baseline => Tier::Baseline,
                TierName::Optimizing => Tier::Optimizing,
            });
            self.jit_disable.iter().for_each(|&pass| jit.disable(pass));
        });
        match self.jit_threshold {
            Some(threshold) => builder.jit_threshold(threshold),
            None => builder,
        }
    }
}
