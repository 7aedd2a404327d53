//! The text that people read for an [`Error`].

mod snippet;
#[cfg(test)]
mod tests;

use std::fmt::{self, Write};

use crate::suggest::excerpt;
use crate::{Error, Place, ReportLayout, Severity, TraceEntry};
use snippet::ShownLine;

/// The longest cycle of calls that a trace folds.
const MAX_CYCLE: usize = 8;
/// How many calls or folded cycles a long trace keeps at each end.
const TRACE_EDGE: usize = 10;

/// The parameters of ANSI's "select graphic rendition".
#[derive(Clone, Copy)]
struct Style(&'static str);

const FAULT: Style = Style("1;31");
const CAUTION: Style = Style("1;33");
const MESSAGE: Style = Style("1");
const FRAME: Style = Style("1;34");
const ADVICE: Style = Style("1;36");

/// Displays an error in full, without a last line end.
pub(crate) struct Report<'a> {
    pub error: &'a Error,
    pub colour: bool,
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let error = self.error;
        let label = error.code().unwrap_or(error.kind().name());
        let (severity, style) = match error.severity() {
            Severity::Error => ("error", FAULT),
            Severity::Warning => ("warning", CAUTION),
        };
        let heading = self.paint(style, format!("{severity}[{label}]"));
        let leading_place = error.place().filter(|_| error.layout() == ReportLayout::PlaceFirst);
        if let Some(place) = leading_place {
            write!(out, "{}: ", harmless(&place.to_string()))?;
        }
        let lines: Vec<String> = error.message().split('\n').map(harmless).collect();
        write!(out, "{heading}: {}", self.paint(MESSAGE, lines.join("\n")))?;
        if let Some(place) = leading_place {
            self.source_lines(out, place, style)?;
        } else if let Some(place) = error.place() {
            self.snippet(out, place, style)?;
        }
        if let Some((place, label)) = error.related() {
            write!(out, "\n{}: {}", self.paint(ADVICE, "note"), harmless(label))?;
            self.snippet(out, place, ADVICE)?;
        }
        if let Some(help) = error.help() {
            write!(out, "\n{}: {}", self.paint(ADVICE, "help"), harmless(help))?;
        }
        match error.trace() {
            [] => Ok(()),
            [only] if &*only.function == "main" => Ok(()),
            trace => {
                write!(out, "\n{}:", self.paint(ADVICE, "calls, innermost first"))?;
                write_trace(out, trace)
            }
        }
    }
}

impl Report<'_> {
    fn paint(&self, Style(code): Style, text: impl fmt::Display) -> String {
        if self.colour { format!("\x1b[{code}m{text}\x1b[0m") } else { text.to_string() }
    }

    fn snippet(&self, out: &mut impl Write, place: &Place, style: Style) -> fmt::Result {
        write!(out, "\n {} {}", self.paint(FRAME, "-->"), harmless(&place.to_string()))?;
        self.source_lines(out, place, style)
    }

    fn source_lines(&self, out: &mut impl Write, place: &Place, style: Style) -> fmt::Result {
        let lines = snippet::lines(place);
        let Some(last) = lines.last() else { return Ok(()) };
        let width = last.number.to_string().len();
        let margin = self.paint(FRAME, format!("{:width$} |", ""));
        write!(out, "\n{margin}")?;
        for (index, ShownLine { number, text, underline }) in lines.iter().enumerate() {
            if index > 0 && lines[index - 1].number + 1 < *number {
                write!(out, "\n{}", self.paint(FRAME, "..."))?;
            }
            let numbered = self.paint(FRAME, format!("{number:width$} |"));
            write!(out, "\n{}", format!("{numbered} {text}").trim_end())?;
            if !underline.is_empty() {
                let carets = self.paint(style, "^".repeat(underline.len()));
                write!(out, "\n{margin} {}{carets}", " ".repeat(underline.start))?;
            }
        }
        Ok(())
    }
}

/// `text` without what would move a terminal's cursor, change its state or reorder the line.
pub fn harmless(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\t' => shown.push_str("    "),
            '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => shown.push('\u{FFFD}'),
            _ if character.is_control() => shown.push('\u{FFFD}'),
            _ => shown.push(character),
        }
    }
    shown
}

/// Calls that follow each other `times` times over.
struct Cycle<'a> {
    calls: &'a [TraceEntry],
    times: usize,
}

fn write_trace(out: &mut impl Write, trace: &[TraceEntry]) -> fmt::Result {
    let cycles = fold(trace);
    if cycles.len() <= 2 * TRACE_EDGE + 1 {
        return write_cycles(out, &cycles);
    }
    let (innermost, rest) = cycles.split_at(TRACE_EDGE);
    let (hidden, outermost) = rest.split_at(rest.len() - TRACE_EDGE);
    let hidden: usize = hidden.iter().map(|cycle| cycle.calls.len() * cycle.times).sum();
    write_cycles(out, innermost)?;
    write!(out, "\n  ... {hidden} more calls")?;
    write_cycles(out, outermost)
}

fn write_cycles(out: &mut impl Write, cycles: &[Cycle]) -> fmt::Result {
    for Cycle { calls, times } in cycles {
        for call in *calls {
            write!(out, "\n  {}", harmless(&excerpt(&call.function)))?;
            if let Some(place) = &call.place {
                write!(out, " at {}", harmless(&place.to_string()))?;
            }
        }
        match (calls.len(), times - 1) {
            (_, 0) => {}
            (1, more) => write!(out, "\n  ... the same call {more} more times")?,
            (count, more) => write!(out, "\n  ... the same {count} calls {more} more times")?,
        }
    }
    Ok(())
}

fn fold(mut trace: &[TraceEntry]) -> Vec<Cycle<'_>> {
    let mut cycles = Vec::new();
    while !trace.is_empty() {
        let cycle_of = |length: usize| {
            let calls = &trace[..length];
            let is_repeat = |next: &&[TraceEntry]| calls.iter().zip(*next).all(is_same_call);
            Cycle { calls, times: trace.chunks_exact(length).take_while(is_repeat).count() }
        };
        // Folding a single repeat would save nothing.
        let found = (1..=MAX_CYCLE.min(trace.len())).map(cycle_of).find(|cycle| cycle.times > 2);
        let cycle = found.unwrap_or(Cycle { calls: &trace[..1], times: 1 });
        trace = &trace[cycle.calls.len() * cycle.times..];
        cycles.push(cycle);
    }
    cycles
}

/// As `==`, which would compare the whole text of the files.
fn is_same_call((left, right): (&TraceEntry, &TraceEntry)) -> bool {
    fn key(call: &TraceEntry) -> (Option<(u32, u32, &str)>, &str) {
        let place = call.place.as_ref();
        (place.map(|place| (place.line(), place.column(), place.file())), &call.function)
    }
    key(left) == key(right)
}
