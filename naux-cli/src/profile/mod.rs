//! `naux run --profile`: a flame graph of functions, and a table of the hottest lines.

mod timer;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;

use inferno::flamegraph;
use naux::{Engine, Error, Place};

use crate::failure::{Failure, Outcome, remark};
use crate::files::write_product;

const MOST_LINES: usize = 10;
const LONGEST_SOURCE: usize = 48;

#[derive(Default)]
struct Profile {
    total: usize,
    /// By the names of the functions, outermost first and with `;` between them.
    stacks: BTreeMap<String, usize>,
    lines: BTreeMap<(String, u32), Line>,
}

#[derive(Default)]
struct Line {
    source: String,
    compiled: usize,
    interpreted: usize,
}

/// Profiles `run`, also if it fails. `sources` are never written over.
pub fn record(
    engine: &Engine,
    output: &Path,
    sources: &[std::path::PathBuf],
    run: impl FnOnce() -> Result<(), Error>,
) -> Outcome {
    engine.start_sampling()?;
    let result = timer::sampling(engine, run)?;
    let profile = Profile::of(engine);
    let written = match profile.total {
        0 => {
            remark("note: the run ended before its first sample, so there is no profile");
            Ok(())
        }
        _ => {
            remark(profile.table(engine));
            profile.flame_graph().and_then(|svg| write_product(output, &svg, sources.iter()))
        }
    };
    match (result, written) {
        (Err(error), _) if error.exit_code().is_none() => Err(error.into()),
        (result, written) => written.and(result.map_err(Failure::from)),
    }
}

impl Profile {
    fn of(engine: &Engine) -> Self {
        let mut profile = Self::default();
        let Some(sampler) = engine.sampler() else { return profile };
        sampler.for_each(|mut calls, count, is_cut| {
            calls.retain(|call| naux_ir::exported(&call.function).is_none());
            // Compiled code keeps no record of a function's calls of itself.
            calls.dedup_by(|outer, inner| outer.function == inner.function);
            let names = calls.iter().rev().map(|call| frame_name(&call.function));
            let stack: Vec<_> = is_cut.then(|| "…".into()).into_iter().chain(names).collect();
            let Some(innermost) = calls.first() else { return };
            profile.total += count;
            *profile.stacks.entry(stack.join(";")).or_default() += count;
            if let Some(place) = calls.iter().find_map(|call| call.place.as_ref()) {
                let line = profile.lines.entry(key(place)).or_default();
                line.source = place.source_line().unwrap_or_default().trim().into();
                *if innermost.is_compiled { &mut line.compiled } else { &mut line.interpreted } +=
                    count;
            }
        });
        profile
    }

    fn table(&self, engine: &Engine) -> String {
        let mut lines: Vec<_> = self.lines.iter().collect();
        lines.sort_by_key(|(_, line)| std::cmp::Reverse(line.compiled + line.interpreted));
        lines.truncate(MOST_LINES);
        let place =
            |(file, number): &(String, u32)| format!("{}:{number}", naux_ir::harmless(file));
        let width = lines.iter().map(|(at, _)| place(at).chars().count()).max().unwrap_or(0);
        let (report, mut table) =
            (engine.jit_report(), format!("the hottest lines, of {} samples:", self.total));
        for (at, line) in lines {
            let share = 100.0 * (line.compiled + line.interpreted) as f64 / self.total as f64;
            let how = if line.compiled >= line.interpreted { "compiled" } else { "interpreted" };
            let mut source: String = naux_ir::harmless(&line.source).to_string();
            if let Some((end, _)) = source.char_indices().nth(LONGEST_SOURCE) {
                source.replace_range(end.., "…");
            }
            _ = write!(table, "\n{share:5.1}%  {how:11}  {:width$}  {source}", place(at));
            let mut deopts = BTreeMap::<_, u64>::new();
            let all = report.details().units.iter().flat_map(|unit| &unit.deopts);
            for deopt in all.filter(|deopt| deopt.place.as_ref().is_some_and(|own| key(own) == *at))
            {
                *deopts.entry(deopt.reason).or_default() += deopt.count;
            }
            for (reason, count) in deopts {
                _ = write!(
                    table,
                    "\n{:21}{count} deopt{}: {reason}",
                    "",
                    if count == 1 { "" } else { "s" }
                );
            }
        }
        table
    }

    fn flame_graph(&self) -> Outcome<String> {
        let mut options = flamegraph::Options::default();
        (options.title, options.deterministic) = ("Where the time goes".into(), true);
        options.text_truncate_direction = flamegraph::TextTruncateDirection::Right;
        // Black names are hard to read on the default's dark reds.
        options.colors = flamegraph::Palette::Basic(flamegraph::color::BasicPalette::Orange);
        let lines: Vec<_> =
            self.stacks.iter().map(|(stack, count)| format!("{stack} {count}")).collect();
        let mut svg = Vec::new();
        flamegraph::from_lines(&mut options, lines.iter().map(String::as_str), &mut svg)?;
        Ok(String::from_utf8_lossy(&svg).into_owned())
    }
}

fn key(place: &Place) -> (String, u32) {
    (place.file().into(), place.line())
}

/// A function of a module is known by its file's name, without the folder.
fn frame_name(function: &str) -> String {
    let name = function.rsplit(['/', '\\']).next().unwrap_or(function);
    naux_ir::harmless(name).to_string().replace([';', ' ', '#'], "_")
}
