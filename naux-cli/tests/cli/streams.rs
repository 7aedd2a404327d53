//! Buffering, streams that fail, and signals.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};

#[cfg(windows)]
use crate::console::{in_own_console as apart, press_ctrl_c};
use crate::support::*;

fn start(args: &[&str]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_naux"));
    command.args(args).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.spawn().unwrap()
}

fn expect_line(stream: impl Read, line: &str) {
    assert_eq!(BufReader::with_capacity(1, stream).lines().next().unwrap().unwrap(), line);
}

/// Runs a test where its Ctrl-C reaches no other test's process.
#[cfg(unix)]
fn apart(test: impl FnOnce()) {
    test();
}

#[cfg(unix)]
fn press_ctrl_c(child: &Child) {
    use rustix::process::{Pid, Signal, kill_process};

    kill_process(Pid::from_child(child), Signal::INT).unwrap();
}

/// Waits with stdin still open.
fn finish(mut child: Child) -> Run {
    let _stdin = child.stdin.take();
    child.wait_with_output().unwrap().into()
}

#[test]
fn output_logs_and_errors_keep_their_order() {
    let (reader, writer) = io::pipe().unwrap();
    let folder = Folder::new();
    let mut child = (folder.command(&["run", "-e", "!say 1\n!log 2\n!say 3\n~ throw 4"]))
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .spawn()
        .unwrap();
    assert!(io::read_to_string(reader).unwrap().starts_with("1\n2\n3\nerror[thrown]: 4"));
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn output_is_flushed_before_a_read() {
    let mut child = start(&["run", "-e", "!say \"number?\"\n!say read_int() + 1"]);
    expect_line(child.stdout.as_mut().unwrap(), "number?");
    child.stdin.as_mut().unwrap().write_all(b"41\n").unwrap();
    finish(child).prints("42\n");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly_even_inside_try() {
    let code = "~ while true\n~ try\n!say 1\n~ catch\n!log \"caught\"\n~ end\n~ end\n";
    for args in [&["run", "-e", code][..], &["repl"]] {
        let mut child = start(args);
        child.stdin.as_mut().unwrap().write_all(code.as_bytes()).unwrap();
        expect_line(child.stdout.take().unwrap(), "1");
        finish(child).prints("");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    for command in ["run", "disasm"] {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        let output = Folder::new().command(&[command, "-e", "!say 1"]).stdout(full).output();
        Run::from(output.unwrap()).ends(1, "", &["error[io]: cannot write the output"]);
    }
}

#[test]
fn ctrl_c_stops_a_loop_after_its_output() {
    apart(|| {
        let code = "!log \"in\"\n!say 1\n~ try\n~ while true\n~ end\n~ catch\n!say 2\n~ end";
        for engine in ENGINES {
            let mut child = start(&["run", "-e", code, "--engine", engine]);
            expect_line(child.stderr.as_mut().unwrap(), "in");
            press_ctrl_c(&child);
            finish(child).ends(130, "1\n", &["error[limit]: interrupted"]);
        }
    });
}

#[test]
fn ctrl_c_stops_a_wait_for_input() {
    apart(|| {
        for read in ["read_line()", "read_int()", "read_all()", "!ask 0"] {
            let mut child =
                start(&["run", "-e", &format!("!say 1\n~ try\n{read}\n~ catch\n!say 2\n~ end")]);
            expect_line(child.stdout.as_mut().unwrap(), "1");
            press_ctrl_c(&child);
            finish(child).ends(130, "", &["interrupted"]);
        }
    });
}

#[test]
fn a_second_ctrl_c_ends_a_run_that_is_stuck_writing() {
    apart(|| {
        let mut child = start(&["run", "-e", "!say 1\n!say fill(1000000, 0)"]);
        expect_line(child.stdout.as_mut().unwrap(), "1");
        // Signals that come close together count as one.
        while child.try_wait().unwrap().is_none() {
            press_ctrl_c(&child);
            std::thread::yield_now();
        }
        assert_eq!(child.wait().unwrap().code(), Some(130));
    });
}
