//! The everyday builtins, as an embedder sees them: what the host is asked, and the limits.

use std::io::{self, Read};
use std::time::{Duration, SystemTime};

use naux::{Command, CommandOutput, Engine, ErrorKind, Host};

/// Gives one byte at a time, so that line ends and characters are split.
struct Trickle(&'static [u8]);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(&mut buffer[..1])
    }
}

struct Pretend;

impl Host for Pretend {
    fn read_file(&mut self, path: &str) -> io::Result<Box<dyn Read>> {
        Ok(match path {
            "mixed" => Box::new(Trickle(b"\xEF\xBB\xBFa\r\n\r\n\xC3\xA9\rb\xFFc\n")),
            "utf16" => Box::new(&b"\xFF\xFE\xE9\0\r\0\n\0x\0"[..]),
            "long" => Box::new(io::repeat(b'\n').take(3 << 20)),
            _ => Box::new(io::repeat(b'a')),
        })
    }

    fn run_command(&mut self, command: &Command) -> io::Result<CommandOutput> {
        let mut output = CommandOutput::default();
        output.out = match &*command.program {
            "yes" => vec![b'y'; command.max_output + 1],
            _ => format!("{:?} {:?} {:?}", command.args, command.env, command.timeout).into(),
        };
        Ok(output)
    }

    fn local_zone(&mut self, _: SystemTime) -> io::Result<(i32, String)> {
        Ok((5400, "HERE".into()))
    }
}

fn shown(engine: &Engine, code: &str) -> String {
    engine.eval(code).unwrap_or_else(|error| panic!("{error}")).to_string()
}

#[test]
fn the_default_host_denies_files_commands_and_the_local_zone() {
    let calls = r#"read_bytes("a") write_bytes("a",<bytes:00>) append_file("a","") file_lines("a")
        file_info("a") list_folder(".") find_files("*") make_folder("a") remove_file("a")
        move_file("a","b") run_command(["a"]) time_parts(0,"local")"#;
    for call in calls.split_whitespace() {
        let error = Engine::new().eval(call).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Io && error.message().contains("does not allow"),
            "{error}"
        );
    }
    assert_eq!(shown(&Engine::new(), r#"time_parts(0, "Asia/Tokyo").hour"#), "9");
}

#[test]
fn a_host_answers_for_commands_and_the_local_zone() {
    let engine = Engine::builder().host(Pretend).build();
    let code = r#"run_command(["a", "b c", 1], {env: {K: "v"}, timeout: 0.5}).out"#;
    assert_eq!(shown(&engine, code), r#"["b c", "1"] [("K", "v")] Some(500ms)"#);
    let code = r#"[time_format(0, "%R %Z", "local"), time_parse("1970-01-01", null, "local")]"#;
    assert_eq!(shown(&engine, code), "List [01:30 HERE, -5400]");
}

#[test]
fn lines_are_the_same_however_their_bytes_arrive() {
    let engine = Engine::builder().host(Pretend).build();
    assert_eq!(shown(&engine, r#"join(file_lines("mixed"), "|")"#), "a||é|b\u{FFFD}c");
    assert_eq!(shown(&engine, r#"read_file("mixed", "utf-8")"#), "a\n\né\nb\u{FFFD}c\n");
    assert_eq!(shown(&engine, r#"join(file_lines("utf16"), "|")"#), "é|x");
    let code = "$lines = file_lines(\"mixed\")\nclose($lines)\n[is_done($lines), next($lines)]";
    assert_eq!(shown(&engine, code), "List [true, null]");
    assert_eq!(engine.clear_and_count_leaks(), 0);
}

#[test]
fn nothing_gets_past_the_memory_limit() {
    let engine = Engine::builder().host(Pretend).max_memory(2 << 20).build();
    assert_eq!(shown(&engine, r#"file_lines("long")->count_by(len)[0]"#), (3 << 20).to_string());
    engine.eval(r#"$text = repeat("<é,1\n", 120000)"#).unwrap();
    for code in [
        r#"next(file_lines("endless"))"#,
        r#"read_file("endless", "latin1")"#,
        r#"read_bytes("endless")"#,
        r#"run_command(["yes"])"#,
        "csv_parse($text)",
        "csv_text(fill(10, [$text]))",
        "toml_parse($text)",
        r#"regex_all($text, "")"#,
        r#"regex_replace($text, "", $text)"#,
        r#"regex_test("", repeat(r"\w", 5000))"#,
        "lines($text)->zip(lines($text))",
        r#"~ fn again($m)
            ^ regex_replace($text, "$", again)
        ~ end
        again(0)"#,
        "url_encode($text)",
        "to_hex($text)",
        "time_format(0, $text)",
        r#"format("{:03000000,}", 1)"#,
        r#"format("{:é^1500000}", 1)"#,
        "json_text(fill(200000, 0), 10)",
    ] {
        let error = engine.eval(code).expect_err(code);
        assert!(error.kind() == ErrorKind::Limit && error.message().contains("memory"), "{error}");
    }
}

/// Each would take minutes or more.
#[test]
fn no_pattern_gets_past_the_limits_on_work_and_time() {
    let builders =
        [Engine::builder().max_work(2000), Engine::builder().timeout(Duration::from_millis(200))];
    for engine in builders.map(|builder| builder.build()) {
        let mut rng = fastrand::Rng::with_seed(1);
        let text: String = (0..1 << 16).map(|_| if rng.bool() { 'a' } else { 'b' }).collect();
        engine.set("text", text.repeat(200)).unwrap();
        for code in [
            r#"regex_all($text, ".*c|.")"#,
            r#"regex_match($text, "(.*)(a?){200}")"#,
            r#"regex_test("é" + $text, r"\b[ab]*a[ab]{1000}c")"#,
        ] {
            assert_eq!(engine.eval(code).expect_err(code).kind(), ErrorKind::Limit, "{code}");
        }
    }
}
