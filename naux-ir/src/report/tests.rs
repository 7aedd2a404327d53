use super::*;
use crate::{ErrorKind, SourceFile, Span};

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
    let entry = |(name, line): (&str, u32)| TraceEntry::new(name.into(), Some(place("", line, 1)));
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

/// The source lines of the report for a range between `«` and `»`, whose point follows `·`.
fn underlined(marked: &str) -> Vec<String> {
    let plain = |text: &str| text.replace(['«', '·', '»'], "");
    let offset = |mark| plain(&marked[..marked.find(mark).unwrap()]).len() as u32;
    let text = plain(marked);
    let (line, column) = crate::LineIndex::new(&text).line_and_column(offset('·')).unwrap();
    let place =
        place(&text, line, column).with_span(Span { start: offset('«'), end: offset('»') });
    let report = Error::new(ErrorKind::Math, "").at(Some(place)).to_string();
    report.lines().skip(3).map(str::to_owned).collect()
}

#[test]
fn a_range_is_underlined_by_its_width_on_the_screen() {
    assert_eq!(
        underlined("\t\"😀\" + «$变e\u{301}\t·/ \"\x07\"» # why"),
        ["1 |     \"😀\" + $变e\u{301}    / \"\u{FFFD}\" # why", "  |            ^^^^^^^^^^^^^"]
    );
    assert_eq!(underlined("a«·\u{200B}»b")[1], "  |  ^");
}

#[test]
fn each_line_of_a_range_is_underlined() {
    let expected = [" 8 | $x = f(1,", "   |      ^^^^", " 9 |", "10 |     2) + 3", "   |     ^^"];
    assert_eq!(underlined(&format!("{}$x = «·f(1,  \n  \n\t2)» + 3", "\n".repeat(7))), expected);
}

#[test]
fn a_range_of_many_lines_keeps_its_ends_and_its_point() {
    let items = "1,\n".repeat(3);
    let expected = ["1 | [", "  | ^", "...", "5 | ] / [", "  | ^^^^^", "...", "9 | ] + 1", "  | ^"];
    assert_eq!(underlined(&format!("«[\n{items}] ·/ [\n{items}]» + 1")), expected);
    assert_eq!(underlined(&format!("«·[\n{items}]»")).len(), 10);
    assert_eq!(underlined(&format!("«·[\n{items}1\n]»")).len(), 5);
}

#[test]
fn a_long_range_is_cut_with_its_line() {
    let (left, right) = ("a".repeat(5000), "b".repeat(5000));
    let shown = underlined(&format!("«{left}·/{right}\n{left})»{right}"));
    assert_eq!(shown[0], format!("1 | ...{}/{}...", &left[..60], &right[..59]));
    assert_eq!(shown[1], format!("  |    {}", "^".repeat(120)));
    assert_eq!(shown[2], format!("2 | ...{}){}...", &left[..59], &right[..60]));
    assert_eq!(shown[3], format!("  |    {}", "^".repeat(60)));
}

#[test]
fn a_range_that_does_not_fit_its_place_leaves_the_point() {
    for (start, end) in [(0, 99), (1, 4), (4, 2), (0, 2), (4, 5)] {
        let place = place("é / 0", 1, 3).with_span(Span { start, end });
        assert_eq!(place.range(), None);
        let error = Error::new(ErrorKind::Math, "").at(Some(place));
        assert_eq!(last_lines(&error, 1), ["  |   ^"]);
    }
}

#[test]
fn the_layout_is_chosen_apart_from_the_code() {
    let error = error_at("1 / 0", 1, 3).with_code("E1");
    assert!(error.to_string().starts_with("error[E1]: division by zero\n --> app.naux:1:3\n"));
    assert_eq!(
        error.with_layout(ReportLayout::PlaceFirst).to_string(),
        "app.naux:1:3: error[E1]: division by zero\n  |\n1 | 1 / 0\n  |   ^"
    );
}
