//! `--dialect`, for every command that takes a ruleset.

use std::path::Path;

use naux_nodora::{Dialect, Ruleset};

use crate::failure::Outcome;

#[derive(clap::Args)]
pub struct DialectOption {
    /// Whom a ruleset follows where Nodora's pages and its engine disagree [default: pages, or what NIR was compiled for]
    #[arg(long, value_enum)]
    dialect: Option<Choice>,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum Choice {
    /// `false && undefined` is undefined, and an index out of range fails
    Pages,
    /// `false && undefined` is false, and an index out of range is undefined
    Upstream,
}

impl DialectOption {
    fn chosen(&self) -> Option<Dialect> {
        self.dialect.map(|choice| match choice {
            Choice::Pages => Dialect::Pages,
            Choice::Upstream => Dialect::Upstream,
        })
    }

    pub fn load(&self, path: &Path) -> Outcome<Ruleset> {
        let in_dialect = |dialect| Ruleset::from_file_as(path, dialect);
        Ok(self.chosen().map_or_else(|| Ruleset::from_file(path), in_dialect)?)
    }

    /// For the rulesets that a program imports.
    pub fn importer(&self) -> naux::Importer {
        self.chosen().map_or_else(naux_nodora::importer, naux_nodora::importer_as)
    }
}
