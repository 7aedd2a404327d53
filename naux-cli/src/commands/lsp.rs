//! `naux lsp`.

use std::io::{self, BufReader};
use std::path::Path;

use naux::{CompileErrors, EngineBuilder, EngineKind, Error, Source};
use naux_nodora::Ruleset;

use crate::failure::Outcome;
use crate::files::{is_concerto, is_nore, is_ruleset};
use crate::options::importing;

/// Nore's code for a file without `main`, which is still a good module.
const NO_MAIN: &str = "S009";

#[derive(clap::Args)]
pub struct Options {
    /// Changes nothing; some editors pass it
    #[arg(long)]
    stdio: bool,
}

pub fn execute(_: Options) -> Outcome {
    Ok(naux_lsp::serve(BufReader::new(io::stdin()), io::stdout().lock(), Guests)?)
}

struct Guests;

impl naux_lsp::Languages for Guests {
    fn engine(&self) -> EngineBuilder {
        importing().kind(EngineKind::Vm)
    }

    fn is_guest(&self, path: &Path) -> bool {
        is_nore(path) || is_ruleset(path) || is_concerto(path)
    }

    fn check_guest(&self, path: &Path, source: Source) -> Vec<Error> {
        let all = |errors: CompileErrors| errors.errors().to_vec();
        if is_nore(path) {
            let compiled = naux_nore::Program::compile(&self.engine().build(), source);
            let mut errors = compiled.map_or_else(all, |_| Vec::new());
            errors.retain(|error| error.code() != Some(NO_MAIN));
            errors
        } else if is_concerto(path) {
            naux_concerto::Program::load(source).err().into_iter().collect()
        } else {
            let is_nir = source.parts().1.trim_start().starts_with('{');
            let ruleset = if is_nir { Ruleset::from_nir(source) } else { Ruleset::compile(source) };
            ruleset.map_or_else(all, |ruleset| ruleset.warnings())
        }
    }
}
