use std::io::{BufRead, BufReader, Read, Write};
use std::process::Stdio;

use crate::support::{ENGINES, Folder, assert_has};

const DOOR: &str = "\
signal Stop(age)
rule Door {
    young = input.guest.age < 18
    out enters = !young
    emit Stop(input.guest.age) when young
}
";
const ENTERS: &str = "{\"outputs\":{\"enters\":true},\"emitted_signals\":[]}\n";
const NO_DECISION: &str = "{\"outputs\":{},\"emitted_signals\":[]}\n";
const EVAL: [&str; 4] = ["rules", "eval", "-f", "door.ruleset"];

fn door() -> Folder {
    Folder::new().with("door.ruleset", DOOR)
}

fn guest(age: u32) -> String {
    format!("{{\"guest\": {{\"age\": {age}}}}}\n")
}

fn eval<'a>(flags: &[&'a str]) -> Vec<&'a str> {
    [&EVAL, flags].concat()
}

#[test]
fn one_input_comes_from_stdin_or_a_file() {
    let utf16 = format!("\u{FEFF}{}", guest(30));
    let folder =
        door().with("in.json", utf16.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    for engine in ENGINES {
        folder.feed(&eval(&["--engine", engine]), guest(30)).prints(ENTERS);
    }
    folder.feed(&eval(&["-i", "in.json", "--stdin", "-q"]), guest(3)).prints(ENTERS);
    folder.naux(&EVAL).prints(NO_DECISION);
    folder.naux(&eval(&["--stdin"])).ends(1, "", &["bad JSON"]);
    folder.feed(&EVAL, "[]").ends(1, "", &["must be an object"]);
    folder.feed(&EVAL, "{\"guest\":1}").ends(1, "", &["door.ruleset:3:"]);
    folder.naux(&eval(&["-i", "gone.json"])).ends(1, "", &["gone.json", "no such file"]);
}

#[test]
fn compiled_nir_decides_alike_and_never_replaces_its_source() {
    let folder = door();
    folder.naux(&["rules", "compile", "-f", "door.ruleset"]).prints("");
    folder.feed(&["rules", "eval", "-f", "door.json"], guest(30)).prints(ENTERS);
    folder
        .naux(&["rules", "compile", "-f", "door.ruleset", "-o", "-"])
        .prints(&folder.read("door.json"));
    folder.naux(&["rules", "compile", "-f", "door.ruleset", "-o", "door.ruleset"]).ends(
        1,
        "",
        &["source file"],
    );
    assert_eq!(folder.read("door.ruleset"), DOOR);
}

#[test]
fn one_of_several_rules_must_be_chosen() {
    let folder = Folder::new().with("door.ruleset", format!("{DOOR}rule Exit {{}}"));
    folder.naux(&EVAL).ends(1, "", &["`-r`: Door, Exit"]);
    folder.feed(&eval(&["-r", "Exit"]), guest(30)).prints(NO_DECISION);
}

#[test]
fn a_stream_keeps_its_order_and_goes_on_after_a_bad_line() {
    let folder = Folder::new().with("door.ruleset", "rule R { out n = input.guest.age }");
    let lines: String = (0..30_000).map(guest).collect();
    let input = [b"\r\n{bad\r\n \n\xFF\n{\"guest\":1}\n", lines.trim_end().as_bytes()].concat();
    let alone = folder.feed(&eval(&["--jsonl"]), &input);
    assert_eq!((alone.status, &*alone.stderr), (Some(1), "note: 3 lines failed\n"));
    let results: Vec<_> = alone.stdout.lines().collect();
    assert_has(results[0], &["{\"error\":\"line 2: bad JSON"]);
    assert_has(results[1], &["{\"error\":\"line 4: ", "UTF-8"]);
    assert_has(results[2], &["{\"error\":\"line 5: ", "door.ruleset:1:"]);
    let wanted =
        (0..30_000).map(|n| format!("{{\"outputs\":{{\"n\":{n}}},\"emitted_signals\":[]}}"));
    assert!(wanted.eq(results[3..].iter().copied()));
    assert!(folder.feed(&eval(&["--jsonl", "--jobs", "3"]), &input) == alone);
}

#[test]
fn a_line_is_answered_before_the_next_arrives_and_a_closed_pipe_ends_the_stream() {
    for jobs in ["1", "2"] {
        let folder = door();
        let mut command = folder.command(&eval(&["--jsonl", "--jobs", jobs]));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut input, mut output) =
            (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
        for _ in 0..3 {
            input.write_all(guest(30).as_bytes()).unwrap();
            assert_eq!(output.by_ref().lines().next().unwrap().unwrap(), ENTERS.trim_end());
        }
        drop(output);
        // Another test's child may hold the pipe for a moment, between its fork and its exec.
        while input.write_all(guest(30).as_bytes()).is_ok() {}
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn a_trace_shows_the_bindings() {
    door().feed(&eval(&["--trace"]), guest(30)).ends(
        0,
        ENTERS,
        &["young = false\nenters = true\n"],
    );
    door().feed(&eval(&["--trace", "--jsonl"]), guest(30)).ends(
        0,
        ENTERS,
        &["line 1: young = false\n"],
    );
}

#[test]
fn limits_hold_for_each_line() {
    let folder =
        Folder::new().with("door.ruleset", "rule R { out all = every(input.a, |x| x > 0) }");
    let input = "{\"a\":[1,1,1,1,1,1,1,1,1]}\n{\"a\":[1]}\n{\"a\":[1]}\n{\"a\":[1]}\n";
    let run = folder.feed(&eval(&["--jsonl", "--max-work", "5"]), input);
    assert_eq!(
        (run.stdout.matches("loop turns").count(), run.stdout.matches("true").count()),
        (1, 3)
    );
}

#[test]
fn the_other_commands_know_rulesets() {
    let folder = door().with("bad.ruleset", "rule R {\n  x = y\n}");
    assert_has(&folder.naux(&["disasm", "door.ruleset", "--fn", "Door"]).output(), &["Door", "Lt"]);
    assert_has(
        &folder.naux(&["disasm", "door.ruleset", "--stage", "bytecode"]).output(),
        &["Door"],
    );
    folder.naux(&["check", "door.ruleset"]).prints("");
    folder.naux(&["check", "door.ruleset", "bad.ruleset"]).ends(1, "", &["bad.ruleset:2:7"]);
    folder.naux(&["run", "door.ruleset"]).ends(1, "", &["naux rules"]);
}

#[test]
fn the_dialect_is_chosen_by_a_flag_and_stays_with_the_nir() {
    let source = "rule Door {\n  out enters = !is_defined(input.ban) || input.ban.is_over\n}";
    let folder = Folder::new().with("door.ruleset", source).with("door.rule", source);
    let upstream = ["--dialect", "upstream"];
    folder.naux(&EVAL).prints(NO_DECISION);
    folder.naux(&eval(&upstream)).prints(ENTERS);
    folder.feed(&eval(&["--jsonl", "--jobs", "2", "--dialect", "upstream"]), "{}").prints(ENTERS);
    folder.naux(&["rules", "compile", "-f", "door.rule", "--dialect", "upstream"]).prints("");
    folder.naux(&["rules", "eval", "-f", "door.json"]).prints(ENTERS);
    folder.naux(&["rules", "eval", "-f", "door.json", "--dialect", "pages"]).prints(NO_DECISION);
    let parts = ["warning[dialect]", "door.rule:2:39", "guard ? true : test", "--dialect upstream"];
    folder.naux(&["check", "door.rule"]).ends(0, "", &parts);
    folder.naux(&["check", "door.rule", "--dialect", "upstream"]).prints("");
    assert_has(
        &folder.naux(&["disasm", "door.rule", "--dialect", "upstream"]).output(),
        &["kleene_or"],
    );
    folder.naux(&["run", "door.rule"]).ends(1, "", &["naux rules"]);
}

#[test]
fn a_bad_input_is_told_with_its_file_and_cause() {
    let rows: [(&str, &[&str]); 8] = [
        ("{}\n{}\n", &["in.json:2:1", "more than one value", "--jsonl"]),
        ("[{}, {}]", &["not an array", "--jsonl"]),
        ("{\n  \"é\": 1,\n}", &["in.json:3:1", "trailing comma"]),
        ("{'a': 1}", &["in.json:1:2", "double quotes"]),
        ("{\"é\": “b”}", &["in.json:1:7", "double quotes"]),
        ("{\"a\": True}", &["`true`"]),
        ("// note\n{}", &["no comments"]),
        ("\n", &["empty"]),
    ];
    for (input, parts) in rows {
        let parts = [parts, &["`in.json`"]].concat();
        door().with("in.json", input).naux(&eval(&["-i", "in.json"])).ends(1, "", &parts);
    }
    let run = door().with("in.json", "{\n}\n").naux(&eval(&["-i", "in.json", "--jsonl"]));
    assert_has(&run.stderr, &["2 lines of `in.json` failed", "leave out `--jsonl`"]);
    let run = door().feed(&eval(&["--jsonl"]), "[\n{\"a\": NaN}\n]\n");
    assert_has(&run.stderr, &["no array around them"]);
    assert_has(&run.stdout, &["line 2: bad JSON", "only finite numbers"]);
}
