//! `naux rules eval`.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::PathBuf;

use naux::{Error, ErrorKind, Source};
use naux_nodora::{Evaluator, Ruleset, SystemClock};

use super::batches::Batches;
use super::input::{diagnose, is_suspect};
use super::{DialectOption, stream};
use crate::failure::Outcome;
use crate::files::cannot;
use crate::host::{Decoded, Output};
use crate::options::EngineOptions;

#[derive(clap::Args)]
pub struct Options {
    /// The ruleset, or its NIR
    #[arg(short, long, value_name = "X.ruleset|X.json")]
    file: PathBuf,
    /// The rule, if there are several
    #[arg(short, long)]
    rule: Option<String>,
    /// Read the input from FILE [default: stdin]
    #[arg(short, long = "input-file", visible_alias = "input", value_name = "FILE")]
    input: Option<PathBuf>,
    /// Read the input from stdin, even if that is a terminal
    #[arg(long)]
    stdin: bool,
    /// Accepted for Nodora's sake; there is no banner to leave out
    #[arg(short, long)]
    quiet: bool,
    /// Take one input a line, and give one result a line
    #[arg(long)]
    jsonl: bool,
    /// The threads that decide on the lines
    #[arg(long, value_name = "N", default_value_t = 1, requires = "jsonl")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=256))]
    jobs: u16,
    /// Show the value of each binding on stderr
    #[arg(long, alias = "debug")]
    trace: bool,
    #[command(flatten)]
    dialect: DialectOption,
    #[command(flatten)]
    engine: EngineOptions,
}

/// The chosen rule, for any thread to start.
pub struct Rule {
    ruleset: Ruleset,
    name: String,
    is_traced: bool,
    pub engine: EngineOptions,
}

impl Rule {
    pub fn evaluator(&self) -> Result<Evaluator, Error> {
        let engine = self.engine.builder().host(SystemClock);
        match self.is_traced {
            true => self.ruleset.tracing_evaluator_on(&self.name, engine),
            false => self.ruleset.evaluator_on(&self.name, engine),
        }
    }
}

pub fn execute(options: Options) -> Outcome {
    let Options { file, rule, input, stdin, quiet: _, jsonl, jobs, trace, dialect, engine } =
        options;
    let compiling = engine.limits.last_resort()?;
    let ruleset = dialect.load(&file)?;
    let name = rule.map_or_else(|| only_rule(&ruleset), Ok)?;
    let rule = Rule { ruleset, name, is_traced: trace, engine };
    let mut evaluator = rule.evaluator()?;
    drop(compiling);

    let input = input.filter(|path| path.as_os_str() != "-");
    if jsonl {
        let reader: Box<dyn Read + Send> = match &input {
            Some(path) => Box::new(File::open(path).map_err(|cause| cannot("read", path, &cause))?),
            None => Box::new(io::stdin()),
        };
        return stream::run(
            rule,
            evaluator,
            Batches::new(Decoded::new(reader, false)),
            jobs.into(),
            input.as_deref(),
        );
    }

    let source = match &input {
        Some(path) => Source::from_file(path)?,
        None if !stdin && io::stdin().is_terminal() => "".into(),
        None => Source::from_reader("<stdin>", io::stdin())?,
    };
    let (name, text) = source.parts();
    // As in Nodora, a rule that is given nothing decides on an empty object.
    let text = if input.is_none() && !stdin && text.trim().is_empty() { "{}" } else { text };
    let (output, mut result) = (Output::new(), String::new());
    let decided = evaluator.evaluate_json(text, &mut result);
    for binding in evaluator.bindings() {
        output.write_aside(format!("{binding}\n"))?;
    }
    rule.engine.show_stats(evaluator.engine());
    decided.map_err(|error| {
        is_suspect(&error).then(|| diagnose(name, text)).flatten().unwrap_or(error)
    })?;
    Ok(output.print(&(result + "\n"))?)
}

fn only_rule(ruleset: &Ruleset) -> Result<String, Error> {
    const MOST_LISTED: usize = 20;
    match ruleset.rule_names().collect::<Vec<_>>().as_slice() {
        [only] => Ok((*only).into()),
        [] => Err(Error::new(ErrorKind::Name, "the file has no rule")),
        names => {
            let listed = names[..names.len().min(MOST_LISTED)].join(", ");
            let more = if names.len() > MOST_LISTED { ", …" } else { "" };
            Err(Error::new(ErrorKind::Name, format!("the file has {} rules", names.len()))
                .with_help(format!("choose one with `-r`: {listed}{more}")))
        }
    }
}
