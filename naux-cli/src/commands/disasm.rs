//! `naux disasm`.

use std::mem::ManuallyDrop;

use clap::builder::ArgPredicate;
use naux::vm::ir::{Function, disasm_function};
use naux::{Engine, Error, ErrorKind, Program};
use naux_ir::passes::{self, TopLevel};
use naux_ir::suggest::did_you_mean;
use naux_jit::Pass;

use super::rules::DialectOption;
use crate::ctrl_c;
use crate::failure::{Outcome, remark};
use crate::files::is_ruleset;
use crate::host::{Output, SilentHost};
use crate::limits::LimitOptions;
use crate::options::{JitOptions, ProgramOptions, pass_parser};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    program: ProgramOptions,
    /// Show only this function; `main` is the top level
    #[arg(long = "fn", value_name = "NAME")]
    function: Option<String>,
    /// How far to take the program
    #[arg(
        long,
        value_enum,
        default_value_t,
        default_value_if("pass", ArgPredicate::IsPresent, "ssa")
    )]
    stage: Stage,
    /// Show the SSA after this pass, rather than after the last
    #[arg(long, value_name = "NAME", value_parser = pass_parser(|_| true))]
    pass: Option<Pass>,
    #[command(flatten)]
    dialect: DialectOption,
    #[command(flatten)]
    jit: JitOptions,
    #[command(flatten)]
    limits: LimitOptions,
}

#[derive(clap::ValueEnum, Clone, Copy, Default, PartialEq)]
enum Stage {
    /// The IR with names, before any pass
    #[default]
    Ir,
    /// The IR with slots for names
    Slots,
    /// That, optimised
    Opt,
    /// The vm's code
    Bytecode,
    /// The JIT's SSA of what gets hot in a run without effects
    Ssa,
    /// Its Cranelift IR
    Clif,
    /// Its machine code
    Asm,
}

pub fn execute(options: Options) -> Outcome {
    if options.pass.is_some() && options.stage != Stage::Ssa {
        let message = "`--pass` goes with `--stage ssa` only\n";
        clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, message).exit();
    }
    let builder =
        options.jit.builder().importer(options.dialect.importer()).host(SilentHost::new());
    let builder = builder.jit_settings(|jit| jit.listed_pass = options.pass.or(Some(Pass::LAST)));
    let engine = ManuallyDrop::new(options.limits.apply(builder).build());
    let program = match options.program.path().filter(|path| is_ruleset(path)) {
        Some(path) => options.dialect.load(path)?.program()?,
        None => options.program.compile(&engine)?,
    };
    if let Some(name) = &options.function {
        let names = || program.functions().iter().map(|function| &*function.name);
        if !names().any(|known| known == name) {
            return Err(unknown_function(name, names()).into());
        }
    }
    let listing = match options.stage {
        Stage::Ir => options.ir_listing(program.functions()),
        Stage::Slots | Stage::Opt => {
            let mut slots = passes::to_slots(program.ir(), TopLevel::Private);
            if options.stage == Stage::Opt {
                passes::optimize(&mut slots);
            }
            options.ir_listing(&slots.functions)
        }
        Stage::Bytecode => options.bytecode_listing(&engine, &program)?,
        Stage::Ssa | Stage::Clif | Stage::Asm => {
            return options.run_and_show_compiled(&engine, &program);
        }
    };
    if listing.is_empty() {
        remark("note: the passes removed this function, as only unreachable code makes it");
    }
    Ok(Output::new().print(&listing)?)
}

/// The error for a name that is none of `known`.
pub fn unknown_function<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> Error {
    let error = Error::new(ErrorKind::Name, format!("there is no function `{name}`"));
    let nested =
        known.clone().find(|full| full.rsplit_once('.').is_some_and(|(_, own)| own == name));
    let help = nested.map(|full| format!("did you mean `{full}`?"));
    match help.or_else(|| did_you_mean("", name, known)) {
        Some(help) => error.with_help(help),
        None => error,
    }
}

impl Options {
    fn shows(&self, function: &str) -> bool {
        self.function.as_deref().is_none_or(|wanted| wanted == function)
    }

    fn ir_listing(&self, functions: &[Function]) -> String {
        let shown = functions.iter().enumerate().filter(|(_, function)| self.shows(&function.name));
        let listing = |(index, function): (usize, &Function)| match index {
            0 => disasm_function(function),
            _ => naux_ir::listing::disasm_definition(function),
        };
        shown.map(listing).collect()
    }

    fn bytecode_listing(&self, engine: &Engine, program: &Program) -> Result<String, Error> {
        let shown = engine.bytecode(program)?.into_iter().filter(|(name, _)| self.shows(name));
        Ok(shown.map(|(_, listing)| listing).collect())
    }

    /// What was compiled is shown even if the run fails.
    fn run_and_show_compiled(&self, engine: &Engine, program: &Program) -> Outcome {
        ctrl_c::stop_runs_of(engine)?;
        let result = engine.run_private(program).map(std::mem::forget);
        let report = engine.jit_report();
        let mut listings = Vec::new();
        for unit in &report.details().units {
            let mut functions = std::iter::once(&unit.subject).chain(&unit.inlined);
            let is_shown = functions.any(|subject| self.shows(&subject.function));
            let Some(forms) = unit.listings.as_ref().filter(|_| is_shown) else { continue };
            let code = match self.stage {
                Stage::Ssa => &forms.ssa,
                Stage::Clif => &forms.clif,
                _ => &forms.asm,
            };
            let inlined = match unit.inlined_names() {
                names if names.is_empty() => names,
                names => format!(", with {names} inlined"),
            };
            listings.push(format!(
                "; {}{inlined} ({})\n{}\n",
                unit.subject,
                unit.tier,
                code.trim_end()
            ));
        }
        Output::new().print(&listings.join("\n"))?;

        let declined = report.details().declined.iter();
        let declined: Vec<_> = declined.filter(|code| self.shows(&code.subject.function)).collect();
        for code in &declined {
            remark(format_args!("note: the JIT declined {}: {}", code.subject, code.reason));
        }
        if listings.is_empty() && declined.is_empty() {
            let within = self.function.as_ref().map(|name| format!(" in `{name}`"));
            remark(format_args!(
                "note: nothing{} got hot, so there is no compiled code to show\n\
                 help: with `--jit-threshold 1`, all that runs twice is compiled",
                within.unwrap_or_default()
            ));
        }
        Ok(result?)
    }
}
