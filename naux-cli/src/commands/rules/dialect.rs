//! `--dialect`, for every command that takes a ruleset.

use std::path::Path;

use naux_nodora::{Dialect, Ruleset};

use crate::failure::{Outcome, has_colour, remark};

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
    pub fn load(&self, path: &Path) -> Outcome<Ruleset> {
        Ok(match self.dialect {
            None => Ruleset::from_file(path),
            Some(Choice::Pages) => Ruleset::from_file_as(path, Dialect::Pages),
            Some(Choice::Upstream) => Ruleset::from_file_as(path, Dialect::Upstream),
        }?)
    }

    /// Loads a ruleset and shows its warnings.
    pub fn check(&self, path: &Path) -> Outcome {
        for warning in self.load(path)?.warnings() {
            remark(format_args!("{}\n", warning.report(has_colour())));
        }
        Ok(())
    }
}
