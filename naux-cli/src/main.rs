//! The `naux` command. `docs/cli.md` is its manual.
// Clippy does not see a `const` initializer on MinGW, which has no native thread-local storage.
#![cfg_attr(windows, allow(clippy::missing_const_for_thread_local))]

mod commands;
mod ctrl_c;
mod failure;
mod files;
mod host;
mod limits;
mod options;
mod profile;
mod repl;
mod script;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  naux                               start the REPL
  naux app.naux a -b                 run a program with these arguments
  naux run app.naux                  run a program
  naux run -e '!say 6 * 7'           run a line
  naux new app                       start a project
  naux check app.naux                find its mistakes without running it
  naux fmt                           format the programs in this folder
  naux test                          run tests/**/*_test.naux
  naux run app.naux --profile p.svg  see where its time goes
  naux run app.naux --jit-stats      see what the JIT compiled
  naux disasm app.naux --stage asm   see its machine code
  naux compile app.naux -o app.nxir  write a listing that runs on its own
  naux rules eval -f a.ruleset       decide on the JSON object on stdin";

const USAGE: &str = "naux [COMMAND]\n       naux [OPTIONS OF RUN] FILE [ARGS]...";

/// Run, inspect and explore NAUX programs
#[derive(Parser)]
#[command(name = "naux", version, override_usage = USAGE, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run a program or a listing
    Run(commands::run::Options),
    /// Evaluate code line by line (the default)
    Repl(commands::repl::Options),
    /// Make a small project, with a module and a test
    New(commands::new::Options),
    /// Show all errors and warnings that can be found without running a program
    Check(commands::check::Options),
    /// Put programs in the standard layout
    Fmt(commands::fmt::Options),
    /// Run the test programs under `tests`
    Test(commands::test::Options),
    /// Serve an editor by the Language Server Protocol, on stdin and stdout
    Lsp(commands::lsp::Options),
    /// Print a shell's completion script
    Completions(commands::completions::Options),
    /// Show a program at one stage of its way to machine code
    Disasm(commands::disasm::Options),
    /// Write a program and its imports as one .nxir listing
    Compile(commands::compile::Options),
    /// Compile and evaluate Nodora rulesets
    #[command(subcommand)]
    Rules(commands::rules::Command),
}

fn main() -> ExitCode {
    let command = match Cli::try_parse_from(script::spell_out(std::env::args_os().collect())) {
        Ok(cli) => cli.command,
        Err(wrong_usage) if wrong_usage.use_stderr() => wrong_usage.exit(),
        // Help is output too, and losing it is an error.
        Err(help) => {
            return failure::exit_code(help.print().map_err(|cause| host::explain(cause).into()));
        }
    };
    let outcome = match command {
        Some(Command::Run(options)) => commands::run::execute(options),
        Some(Command::Repl(options)) => commands::repl::execute(options),
        Some(Command::New(options)) => commands::new::execute(options),
        Some(Command::Check(options)) => commands::check::execute(options),
        Some(Command::Fmt(options)) => commands::fmt::execute(options),
        Some(Command::Test(options)) => commands::test::execute(options),
        Some(Command::Completions(options)) => {
            commands::completions::execute(options, Cli::command())
        }
        Some(Command::Lsp(options)) => commands::lsp::execute(options),
        Some(Command::Disasm(options)) => commands::disasm::execute(options),
        Some(Command::Compile(options)) => commands::compile::execute(options),
        Some(Command::Rules(command)) => commands::rules::execute(command),
        None => commands::repl::execute(Default::default()),
    };
    failure::exit_code(outcome)
}
