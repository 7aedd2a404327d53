//! The text that people read for an [`Error`].

use std::fmt::{self, Write};

use unicode_width::UnicodeWidthStr;

use crate::suggest::excerpt;
use crate::{Error, Place, TraceEntry};

/// The most characters of a source line that are shown.
const LINE_WINDOW: usize = 120;
/// The longest cycle of calls that a trace folds.
const MAX_CYCLE: usize = 8;
/// How many calls or folded cycles a long trace keeps at each end.
const TRACE_EDGE: usize = 10;

/// The parameters of ANSI's "select graphic rendition".
#[derive(Clone, Copy)]
struct Style(&'static str);

const FAULT: Style = Style("1;31");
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
        let heading = self.paint(FAULT, format!("error[{label}]"));
        // Languages with codes put the place first, and their users' tools look for it there.
        let leading_place = error.place().filter(|_| error.code().is_some());
        if let Some(place) = leading_place {
            write!(out, "{}: ", harmless(&place.to_string()))?;
        }
        let lines: Vec<String> = error.message().split('\n').map(harmless).collect();
        write!(out, "{heading}: {}", self.paint(MESSAGE, lines.join("\n")))?;
        if let Some(place) = leading_place {
            self.source_line(out, place, FAULT)?;
        } else if let Some(place) = error.place() {
            self.snippet(out, place, FAULT)?;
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
        self.source_line(out, place, style)
    }

    fn source_line(&self, out: &mut impl Write, place: &Place, style: Style) -> fmt::Result {
        let Some(line) = place.source_line() else { return Ok(()) };
        let (before, after) = window(line, place.column());
        let number = place.line().to_string();
        let margin = self.paint(FRAME, format!("{} |", " ".repeat(number.len())));
        let numbered = self.paint(FRAME, format!("{number} |"));
        write!(out, "\n{margin}\n{}", format!("{numbered} {before}{after}").trim_end())?;
        write!(out, "\n{margin} {}{}", " ".repeat(before.width()), self.paint(style, '^'))
    }
}

/// What is shown of a line before the column, and from it on.
fn window(line: &str, column: u32) -> (String, String) {
    let length = line.chars().count();
    let caret = (column as usize).saturating_sub(1).min(length);
    let start = caret.saturating_sub(LINE_WINDOW / 2).min(length.saturating_sub(LINE_WINDOW));
    let end = length.min(start + LINE_WINDOW);
    let part = |from: usize, to: usize| {
        harmless(&line.chars().skip(from).take(to - from).collect::<String>())
    };
    let cut = |is_cut: bool| if is_cut { "..." } else { "" };
    (cut(start > 0).to_owned() + &part(start, caret), part(caret, end) + cut(end < length))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{ErrorKind, SourceFile};

    fn place(text: &str, line: u32, column: u32) -> Place {
        Place::new(SourceFile { name: "app.naux".into(), text: Some(text.into()) }, line, column)
    }

    fn error_at(text: &str, line: u32, column: u32) -> Error {
        Error::new(ErrorKind::Math, "division by zero").at(Some(place(text, line, column)))
    }

    fn last_lines(error: &Error, count: usize) -> Vec<String> {
        let lines: Vec<String> = error.to_string().lines().map(str::to_owned).collect();
        lines[lines.len() - count..].to_vec()
    }

    fn traced(calls: impl Iterator<Item = (&'static str, u32)>) -> String {
        let entry =
            |(name, line): (&str, u32)| TraceEntry::new(name.into(), Some(place("", line, 1)));
        Error::new(ErrorKind::Limit, "deep").with_trace(calls.map(entry)).to_string()
    }

    #[test]
    fn shows_every_part() {
        let text = format!("f(0){}^ 1 / $n", "\n".repeat(11));
        let error = error_at(&text, 12, 5)
            .with_related(place(&text, 1, 3), "from here")
            .with_help("check it")
            .with_trace(vec![
                TraceEntry::new("f".into(), Some(place(&text, 12, 5))),
                TraceEntry::new("main".into(), None),
            ]);
        let expected = "\
error[math]: division by zero
 --> app.naux:12:5
   |
12 | ^ 1 / $n
   |     ^
note: from here
 --> app.naux:1:3
  |
1 | f(0)
  |   ^
help: check it
calls, innermost first:
  f at app.naux:12:5
  main";
        assert_eq!(error.to_string(), expected);
        assert_eq!(error.report(false), expected);
        let styles = [FAULT.0, MESSAGE.0, FRAME.0, ADVICE.0, "0"];
        let strip = |text: String, code: &&str| text.replace(&format!("\x1b[{code}m"), "");
        assert_ne!(error.report(true), expected);
        assert_eq!(styles.iter().fold(error.report(true), strip), expected);
    }

    #[test]
    fn the_caret_follows_tabs_and_wide_and_combining_characters() {
        let error = error_at("\t$变e\u{301} / 0", 1, 7);
        assert_eq!(last_lines(&error, 2), ["1 |     $变e\u{301} / 0", "  |          ^"]);
    }

    #[test]
    fn a_long_line_is_cut_around_the_caret() {
        let line = format!("{}/{}", "a".repeat(5000), "b".repeat(5000));
        let shown = last_lines(&error_at(&line, 1, 5001), 2);
        assert_eq!(shown[0], format!("1 | ...{}/{}...", "a".repeat(60), "b".repeat(59)));
        assert_eq!(shown[1].find('^'), shown[0].find('/'));
    }

    #[test]
    fn a_place_outside_the_text_is_still_shown() {
        assert_eq!(last_lines(&error_at("ab", 1, u32::MAX), 1), ["  |   ^"]);
        assert_eq!(last_lines(&error_at("ab", 9, 0), 1), [" --> app.naux:9:0"]);
    }

    #[test]
    fn control_characters_do_not_reach_the_terminal() {
        let error = Error::new(ErrorKind::Thrown, "one\ntwo\x1b[2J");
        let report = error.at(Some(place("\x1b[31m\u{202E}\x07", 1, 1))).to_string();
        assert!(report.starts_with("error[thrown]: one\ntwo\u{FFFD}[2J\n"));
        assert!(!report.contains(['\x1b', '\u{202E}', '\x07']));
    }

    #[test]
    fn the_top_level_alone_is_no_trace() {
        assert_eq!(traced([("main", 1)].into_iter()), "error[limit]: deep");
        assert!(traced([("f", 1)].into_iter()).ends_with("f at app.naux:1:1"));
    }

    #[test]
    fn recursion_is_folded() {
        let direct = traced(std::iter::repeat_n(("f", 2), 200_000).chain([("main", 5)]));
        let folded = "first:\n  f at app.naux:2:1\n  ... the same call 199999 more times\n  main";
        assert!(direct.contains(folded), "{direct}");
        let mutual = traced([("even", 2), ("odd", 5)].into_iter().cycle().take(2000));
        assert!(mutual.ends_with("odd at app.naux:5:1\n  ... the same 2 calls 999 more times"));
    }

    #[test]
    fn a_long_trace_keeps_its_ends() {
        let report = traced((1..=200_000).map(|line| ("f", line)));
        assert!(report.contains(":10:1\n  ... 199980 more calls\n  f at app.naux:199991:1"));
        assert_eq!(report.lines().count(), 23);
    }
}
