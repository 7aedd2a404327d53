//! What the process takes under `--max-memory`, and what happens when the system has less.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::fetch::listen;
use crate::served::Served;
use crate::support::*;
use crate::web::Page;

const LIMIT: &str = "--max-memory=4M";
const TWICE_THE_LIMIT_KIB: u64 = 8 << 10;
/// For code that only some runs touch, and for the system's ways of counting it.
const SLACK_KIB: u64 = 4 << 10;
/// Every mode has to escape it.
const HUGE: &str = "$t = repeat(\"\\u{1}\", 3500000)";

fn peak_kib(child: &Child) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    peak.trim_end_matches("kB").trim().parse().unwrap()
}

/// The peak once the REPL has run `code`, and what it has said on stderr. It outlives any error.
fn after_entries(code: &str) -> (u64, String) {
    let folder = Folder::new();
    let mut command = folder.command(&["repl", LIMIT, "--engine=vm"]);
    let stderr = std::fs::File::create(folder.path("errors")).unwrap();
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(stderr).spawn().unwrap();
    writeln!(child.stdin.as_mut().unwrap(), "{code}\n!say \"done\"").unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    lines.find(|line| line.as_ref().unwrap() == "done").unwrap().unwrap();
    let peak = peak_kib(&child);
    child.wait().unwrap();
    (peak, folder.read("errors"))
}

/// The peak of a run once it has come through `code`.
fn in_mode(mode: &str, code: &str) -> u64 {
    if mode == "web" {
        let code = format!("{code}\n!ask 1");
        let mut page = Page::of(Served::start(&[LIMIT, "--engine=vm", "-e", &code]));
        page.events_until("ask");
        return peak_kib(&page.served.child);
    }
    let (folder, code) = (Folder::new(), format!("{code}\n!say \"done\"\nread_line()"));
    let mut command = folder.command(&["run", LIMIT, "--engine=vm", "--mode", mode, "-e", &code]);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    lines.find(|line| line.as_ref().unwrap().contains("done")).unwrap().unwrap();
    let peak = peak_kib(&child);
    child.kill().and_then(|()| child.wait()).unwrap();
    peak
}

#[track_caller]
fn assert_within(peak: u64, idle: u64, what: &str) {
    assert!(peak <= idle + TWICE_THE_LIMIT_KIB + SLACK_KIB, "{what}: {peak} KiB, {idle} when idle");
}

#[test]
fn no_mode_multiplies_a_huge_text() {
    for mode in ["plain", "json", "html", "web"] {
        let code = format!("{HUGE}\n!log $t\n!text $t\n~ loop 50000\n!text 1\n~ end");
        assert_within(in_mode(mode, &code), in_mode(mode, "1"), mode);
    }
}

#[test]
fn showing_a_huge_value_stays_within_twice_the_limit() {
    let (idle, _) = after_entries("1");
    for (code, error) in [
        ("~ throw $t", "\u{FFFD}…\n"),
        ("assert(false, $t)", "\u{FFFD}…\n"),
        ("$shown = repr([$t])", "out of memory"),
    ] {
        let (peak, stderr) = after_entries(&format!("{HUGE}\n{code}"));
        assert_within(peak, idle, code);
        assert!(stderr.contains(error) && stderr.len() < 200_000, "{code}");
    }
}

#[test]
fn a_huge_reply_is_given_up_at_the_limit() {
    let (idle, _) = after_entries("1");
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(&[0x80; 1 << 20]).unwrap();
    let (plain, packed) = (vec![0x80; 1 << 20], packed.finish().unwrap());
    for (headers, mebibyte, wants_bytes) in [
        ("Content-Type: text/plain; charset=latin1", plain.clone(), false),
        ("Content-Encoding: identity", plain, true),
        ("Content-Encoding: gzip", packed, false),
    ] {
        let (listener, url) = listen();
        std::thread::spawn(move || {
            let (mut stream, _) = listener.accept().unwrap();
            let _ = stream.read(&mut [0; 1024]);
            write!(stream, "HTTP/1.0 200 OK\r\n{headers}\r\n\r\n").unwrap();
            (0..60).try_for_each(|_| stream.write_all(&mebibyte))
        });
        let (peak, stderr) =
            after_entries(&format!("!fetch {{url: {url:?}, bytes: {wants_bytes}}}"));
        assert_within(peak, idle, headers);
        assert_has(&stderr, &["error[limit]: out of memory: values may take 4 MiB"]);
    }
}

#[test]
fn an_answer_is_read_no_further_than_the_limit() {
    let ask =
        |length| feed(&["run", LIMIT, "-e", "!ask 1 -> $a\n!say len($a)"], "a".repeat(length));
    ask(3 << 20).ends(0, "3145728\n", &[]);
    ask(5 << 20).ends(1, "", &["error[limit]: out of memory: the answer is longer"]);
}

#[test]
fn every_growing_structure_ends_with_an_error_when_the_system_refuses() {
    // Room for data only, since the size of the binary differs between builds.
    let limited = r#"ulimit -c 0; ulimit -d 24000; exec "$@""#;
    for (start, step) in [
        ("{}", "$c[\"key number \" + $i] = [$i]"),
        ("set_new()", "set_add($c, $i)"),
        ("pq_new()", "$c = pq_push($c, $i)"),
        ("[]", "$c = queue_push($c, set_new())"),
        ("null", "$c = {next: $c}"),
        ("graph_new()", "graph_add_edge($c, \"a\" + $i, \"b\")"),
        ("[]", "push($c, lichao_add(lichao_new(0, 9), $i, 1))"),
        ("[1]", "$c = [$c, $c]\nto_text($c)"),
    ] {
        let code = format!("$c = {start}\n~ each $i in 0..100000000\n{step}\n~ end");
        let mut command = Command::new("sh");
        command.args(["-c", limited, "sh", env!("CARGO_BIN_EXE_naux"), "run", "--engine=vm"]);
        let run = Run::from(command.args(["-e", &code]).output().unwrap());
        run.ends(1, "", &["error[limit]: out of memory: the system has no more to give"]);
    }
}
