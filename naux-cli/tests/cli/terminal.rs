//! Through a real pseudo-terminal.

use std::process::Command;

use rexpect::process::WaitStatus;
use rexpect::session::{PtySession, spawn_command};

use crate::support::*;

/// Only a test that fails waits this long.
const PATIENCE_MS: u64 = 60_000;
/// The line editor switches bracketed paste on when it starts to read a line.
const EDITOR_IS_READING: &str = "\x1b[?2004h";
const UP: &str = "\x1b[A";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";

struct Terminal(PtySession);

impl Terminal {
    fn start(command: Command) -> Self {
        Self(spawn_command(command, Some(PATIENCE_MS)).unwrap())
    }

    fn plain(folder: &Folder) -> Self {
        let mut command = folder.command(&[]);
        command.env("NO_COLOR", "1");
        Self::start(command)
    }

    fn repl(folder: &Folder) -> Self {
        let mut terminal = Self::plain(folder);
        terminal.prompt("naux> ");
        terminal
    }

    fn press(&mut self, keys: &str) -> &mut Self {
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
        self
    }

    #[track_caller]
    fn see(&mut self, text: &str) -> &mut Self {
        self.0.exp_string(text).unwrap();
        self
    }

    #[track_caller]
    fn prompt(&mut self, prompt: &str) -> &mut Self {
        self.see(EDITOR_IS_READING).see(prompt)
    }

    /// Types an entry, and sees `value` on a line of its own.
    #[track_caller]
    fn gives(&mut self, keys: &str, value: &str) -> &mut Self {
        self.press(keys).press("\r").see(&format!("\n{value}\r\n")).prompt("naux> ")
    }

    /// What is left to see.
    #[track_caller]
    fn ends_with_status(&mut self, status: i32) -> String {
        let rest = self.0.exp_eof().unwrap();
        let end = self.0.process().wait().unwrap();
        assert!(matches!(end, WaitStatus::Exited(_, code) if code == status), "{end:?}");
        rest
    }
}

#[test]
fn a_block_continues_and_ctrl_c_drops_it() {
    let folder = Folder::new();
    let mut repl = Terminal::repl(&folder);
    repl.press("~ fn double($n)\r").prompt("  ... ").press("^ 2 * $n\r").prompt("  ... ");
    repl.press("~ end\r").prompt("naux> ").gives("double(21)", "42");
    repl.press("~ if true\r").prompt("  ... ").press("half a li").see("li").press(CTRL_C);
    repl.prompt("naux> ").gives("double(4)", "8").press(":quit\r").ends_with_status(0);
}

#[test]
fn lines_that_are_typed_ahead_all_run() {
    let folder = Folder::new();
    Terminal::repl(&folder).press("$x = 20\r$x += 1\r$x * 2\r").see("\n42\r\n");
}

#[test]
fn tab_completes() {
    let folder =
        Folder::new().with("my tools.nx", "$quantity = 5\n~ fn triple($n)\n^ 3 * $n\n~ end");
    let mut repl = Terminal::repl(&folder);
    repl.press(":lo\t my t\t\r").prompt("naux> ");
    repl.gives("trip\t($qu\t)", "15").gives("type_o\t(fal\t)", "\"bool\"");
    repl.press(CTRL_D).ends_with_status(0);
}

#[test]
fn history_holds_whole_entries_and_outlives_the_process() {
    let folder = Folder::new();
    let mut repl = Terminal::repl(&folder);
    repl.gives("6 * 7", "42").gives(UP, "42");
    repl.press("[1,\r").prompt("  ... ").gives("2]", "[1, 2]").press(CTRL_D).ends_with_status(0);
    assert_has(&folder.read(".local/state/naux/history"), &["6 * 7"]);

    // Up first walks the two lines of the later entry.
    Terminal::repl(&folder).gives(UP, "[1, 2]").gives(&UP.repeat(3), "42");
}

#[test]
fn a_history_that_cannot_be_kept_is_only_a_note() {
    let folder = Folder::new().with(".local", "a file in the way");
    let mut repl = Terminal::plain(&folder);
    repl.see("cannot keep history").prompt("naux> ").gives("1 + 1", "2").gives(UP, "2");
}

#[test]
fn ctrl_c_stops_endless_loops_and_questions_and_keeps_the_state() {
    let folder = Folder::new();
    let mut repl = Terminal::repl(&folder);
    repl.press("$n = 0\r").prompt("naux> ");
    for _ in 0..2 {
        repl.press(
            "~ while true\r$n += 1\r~ if $n % 50000 == 0 && $n < 200000\r!say \"h\" + \"ot\"\r",
        );
        repl.press("~ end\r~ end\r").see("hot").press(CTRL_C).see("interrupted").prompt("naux> ");
        repl.gives("$n >= 50000", "true").press("$n = 0\r").prompt("naux> ");
    }
    repl.press("!ask 6 * 7 -> $n\r").see("42 ").press(CTRL_C).see("interrupted").prompt("naux> ");
    repl.press("!ask 6 * 7 -> $s\r").see("42 ").press("yes\r").prompt("naux> ");
    repl.gives("[$n, $s]", "[0, \"yes\"]").press(CTRL_D).ends_with_status(0);
}

#[test]
fn a_run_shows_output_at_once_and_ends_at_ctrl_c() {
    let folder = Folder::new();
    let mut run = Terminal::start(folder.command(&["run", "-e", "!say 42\n~ while true\n~ end"]));
    run.see("42").press(CTRL_C).ends_with_status(130);
}

#[test]
fn errors_have_colour_unless_it_is_refused() {
    let folder = Folder::new();
    let has_colour = |no_color: &str| {
        let mut command = folder.command(&["run", "-e", "1 / 0"]);
        command.env("NO_COLOR", no_color);
        Terminal::start(command).ends_with_status(1).contains('\x1b')
    };
    assert_eq!((has_colour(""), has_colour("1")), (true, false));
}

#[test]
fn disasm_does_not_wait_for_the_terminal() {
    let folder = Folder::new();
    let command =
        folder.command(&["disasm", "--stage", "asm", "-e", "assert(read_line() == null)"]);
    Terminal::start(command).see("nothing got hot").ends_with_status(0);
}

const DOWN: &str = "\x1b[B";
const MENU: &str = "
~ while true
    !ui menu
    !button \"Add\"
    !button \"Edit\"
    !button \"Quit\"
    !ask \"Which?\" -> $pick
    !say \"got \" + $pick
    $pick || exit(0)
~ end";

impl Terminal {
    fn edits_lines(&self) -> bool {
        use rustix::termios::{LocalModes, tcgetattr};
        let modes = tcgetattr(self.0.process().get_file_handle().unwrap()).unwrap().local_modes;
        modes.contains(LocalModes::ICANON | LocalModes::ISIG)
    }
}

#[test]
fn buttons_are_picked_with_arrows_numbers_and_labels() {
    let folder = Folder::new();
    let mut run = Terminal::start(folder.command(&["run", "-e", MENU]));
    run.see(" menu ").see("> [1] Add").press(DOWN).see("> [2] Edit").press("\r").see("got Edit");
    for (keys, pick) in [(UP, "Quit"), ("\x1bOB", "Edit"), ("3", "Quit"), ("9\rex\x7f", "Edit")] {
        run.see("> [1] Add").press(keys).press("\r").see(&format!("got {pick}"));
    }
    run.see("> [1] Add").press(CTRL_D).see("got null").ends_with_status(0);
    assert!(run.edits_lines());
}

#[test]
fn the_terminal_is_put_back_however_a_pick_ends() {
    use rexpect::process::Signal;

    let folder = Folder::new();
    for signal in [None, Some(Signal::SIGINT), Some(Signal::SIGTERM), Some(Signal::SIGHUP)] {
        let mut run = Terminal::start(folder.command(&["run", "-e", MENU]));
        assert!(!run.see("[3] Quit").edits_lines());
        match signal {
            None => _ = run.press(CTRL_C),
            Some(signal) => run.0.process_mut().signal(signal).unwrap(),
        }
        run.0.exp_eof().unwrap();
        match run.0.process().wait().unwrap() {
            WaitStatus::Signaled(_, ended_by, _) => assert_eq!(Some(ended_by), signal),
            end => assert!(matches!(end, WaitStatus::Exited(_, 130)), "{end:?}"),
        }
        assert!(run.edits_lines(), "{signal:?}");
    }
}

#[test]
fn code_and_values_have_colours() {
    let folder = Folder::new();
    let mut repl = Terminal::start(folder.command(&[]));
    repl.prompt("naux> ")
        .press("[6 * 7]")
        .see("\x1b[33m7\x1b[0m")
        .press("\r")
        .see("[\x1b[33m42\x1b[0m]\r\n");
}

#[test]
fn a_run_shows_warnings_at_a_terminal() {
    let folder = Folder::new();
    let mut run = Terminal::start(folder.command(&["run", "-e", "!say null || 7"]));
    run.see("or-default").see("true").ends_with_status(0);
}
