//! `naux rules`: Nodora rulesets.

mod batches;
mod dialect;
mod eval;
mod input;
mod stream;

use std::path::PathBuf;

pub use dialect::DialectOption;

use crate::failure::Outcome;
use crate::files::write_product;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Check a ruleset and write its NIR
    Compile(CompileOptions),
    /// Decide on a JSON object, or on each line of a stream
    #[command(alias = "run")]
    Eval(eval::Options),
}

#[derive(clap::Args)]
pub struct CompileOptions {
    /// The ruleset
    #[arg(short, long, value_name = "X.ruleset")]
    file: PathBuf,
    /// The NIR to write; `-` is stdout [default: X.json]
    #[arg(short, long, value_name = "X.json")]
    output: Option<PathBuf>,
    #[command(flatten)]
    dialect: DialectOption,
}

pub fn execute(command: Command) -> Outcome {
    match command {
        Command::Compile(CompileOptions { file, output, dialect }) => {
            let nir = dialect.load(&file)?.to_nir() + "\n";
            let output = output.unwrap_or_else(|| file.with_extension("json"));
            write_product(&output, &nir, file.canonicalize().ok().iter())
        }
        Command::Eval(options) => eval::execute(options),
    }
}
