use std::process::Stdio;

use crate::support::{ENGINES, Folder, Run, feed, naux};

const ENDLESS: &str = "!say 1\n~ while true\n~ end";

#[test]
fn each_flag_ends_the_run_after_its_output() {
    let cases = [
        ("--max-work=50", ENDLESS, "more than 50 loop turns"),
        ("--timeout=0.2", ENDLESS, "more than 0.2 s"),
        ("--timeout=0.2", "!say 1\nsleep(1000)", "more than 0.2 s"),
        ("--max-memory=1.5M", "!say 1\nfill(1000000, 0)", "1536 KiB"),
        ("--max-call-depth=9", "!say 1\n$f = || $f()\n$f()", "more than 9 deep"),
    ];
    for (flag, code, message) in cases {
        for engine in ENGINES {
            let run = naux(&["run", "-e", code, flag, "--engine", engine]);
            run.ends(1, "1\n", &["error[limit]", message, "<code>:2:"]);
        }
    }
}

#[test]
fn a_timeout_ends_a_wait_for_input() {
    let folder = Folder::new();
    let mut command = folder.command(&["run", "-e", "read_line()", "--timeout", "0.2"]);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let _open_and_silent = child.stdin.take();
    Run::from(child.wait_with_output().unwrap()).ends(1, "", &["error[limit]", "0.2 s"]);
}

#[test]
fn a_timeout_ends_a_run_that_is_stuck_writing() {
    let folder = Folder::new();
    let mut command =
        folder.command(&["run", "-e", "write(repeat(\"a\", 9000000))", "--timeout", "0.1"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let _open_and_unread = child.stdout.take();
    Run::from(child.wait_with_output().unwrap()).ends(1, "", &["error[limit]", "stuck"]);
}

#[test]
fn an_endless_panel_is_drawn_in_parts() {
    let run = naux(&["run", "-e", "~ while true\n!text \"x\"\n~ end", "--max-work", "20000"]);
    assert_eq!((run.stdout.matches('┌').count(), run.stdout.matches('x').count()), (3, 20_001));
}

#[test]
fn the_repl_limits_each_entry_and_test_each_file() {
    let run = feed(&["repl", "--max-work", "10"], "~ while true\n~ end\n~ loop 10\n~ end\n6 * 7\n");
    run.ends(0, "42\n", &["more than 10 loop turns"]);
    let run = Folder::new().with("tests/a_test.nx", ENDLESS).naux(&["test", "--timeout", "0.2"]);
    assert!(run.stdout.contains("more than 0.2 s") && run.stdout.contains("1 failed"), "{run:?}");
}

#[test]
fn a_bad_limit_is_wrong_usage() {
    for flag in [
        "--timeout=0",
        "--timeout=-1",
        "--timeout=NaN",
        "--max-memory=5X",
        "--max-memory=0",
        "--max-work=-1",
    ] {
        naux(&["run", "-e", "1", flag]).ends(2, "", &["invalid value"]);
    }
}
