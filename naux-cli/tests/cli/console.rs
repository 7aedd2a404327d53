//! Through a real Windows console.
#![allow(unsafe_code)]

use std::fs::File;
use std::os::windows::io::AsRawHandle;
use std::os::windows::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use winapi_util::console::mode;
use windows_sys::Win32::System::Console::{
    COORD, CTRL_C_EVENT, ENABLE_LINE_INPUT, GenerateConsoleCtrlEvent, INPUT_RECORD, KEY_EVENT,
    KEY_EVENT_RECORD, KEY_EVENT_RECORD_0, ReadConsoleOutputCharacterW, SetConsoleCtrlHandler,
    WriteConsoleInputW,
};

use crate::support::*;

const CREATE_NO_WINDOW: u32 = 0x0800_0000;
const IN_OWN_CONSOLE: &str = "NAUX_TEST_IN_OWN_CONSOLE";
/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(20);
const BUTTONS: &str = "!button \"tea\"\n!button \"coffee\"\n!ask \"Which?\" -> $it\n!say $it";

/// Runs the current test again in a process with a new console, since Ctrl-C reaches all that share one.
pub fn in_own_console(test: impl FnOnce()) {
    if env::var_os(IN_OWN_CONSOLE).is_some() {
        extern "system" fn survive(_event: u32) -> i32 {
            1
        }
        // SAFETY: the handler does nothing. The first call undoes an inherited ignoring of Ctrl-C.
        unsafe {
            SetConsoleCtrlHandler(None, 0);
            SetConsoleCtrlHandler(Some(survive), 1);
        }
        return test();
    }
    let mut again = Command::new(env::current_exe().unwrap());
    again.args(["--exact", thread::current().name().unwrap()]).env(IN_OWN_CONSOLE, "1");
    let run = Run::from(again.creation_flags(CREATE_NO_WINDOW).output().unwrap());
    assert!(run.stdout.contains("ok. 1 passed"), "{}{}", run.stdout, run.stderr);
}

pub fn press_ctrl_c(_: &Child) {
    // SAFETY: it takes two numbers.
    assert_ne!(unsafe { GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0) }, 0);
}

fn open(name: &str) -> File {
    File::options().read(true).write(true).open(name).unwrap()
}

/// Its stdin and stderr are the console.
fn start(args: &[&str]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_naux"));
    command.args(args).env_remove("TERM").stdin(open("CONIN$")).stderr(open("CONOUT$"));
    command.stdout(Stdio::piped()).spawn().unwrap()
}

fn finish(child: Child) -> Run {
    child.wait_with_output().unwrap().into()
}

fn press(keys: &str) {
    const VK_RETURN: u16 = 0x0D;
    for unit in keys.encode_utf16() {
        let mut record = INPUT_RECORD { EventType: KEY_EVENT as u16, ..Default::default() };
        record.Event.KeyEvent = KEY_EVENT_RECORD {
            bKeyDown: 1,
            wRepeatCount: 1,
            wVirtualKeyCode: if unit == u16::from(b'\r') { VK_RETURN } else { 0 },
            uChar: KEY_EVENT_RECORD_0 { UnicodeChar: unit },
            ..Default::default()
        };
        let input = open("CONIN$");
        // SAFETY: the handle is open, and there is one record.
        assert_ne!(unsafe { WriteConsoleInputW(input.as_raw_handle(), &record, 1, &mut 0) }, 0);
    }
}

#[track_caller]
fn see(text: &str) {
    let (start, output, mut cells) = (Instant::now(), open("CONOUT$"), [0; 2000]);
    while !String::from_utf16_lossy(&cells).contains(text) {
        assert!(start.elapsed() < PATIENCE, "{}", String::from_utf16_lossy(&cells));
        thread::sleep(Duration::from_millis(10));
        let (handle, count, top) = (output.as_raw_handle(), cells.len() as u32, COORD::default());
        // SAFETY: the handle is open, and there is room for so many.
        unsafe { ReadConsoleOutputCharacterW(handle, cells.as_mut_ptr(), count, top, &mut 0) };
    }
}

fn edits_lines() -> bool {
    mode(open("CONIN$")).unwrap() & ENABLE_LINE_INPUT != 0
}

#[test]
fn typed_lines_have_plain_ends() {
    in_own_console(|| {
        let code = "!ask \"Café?\" -> $it\n!say json_text([$it, read_line()])";
        let child = start(&["run", "-e", code]);
        see("Café?");
        press("thé\r2\r");
        finish(child).prints("[\"thé\",\"2\"]\n");
    });
}

#[test]
fn a_button_is_picked_with_keys() {
    in_own_console(|| {
        let child = start(&["run", "-e", BUTTONS]);
        see("> [1] tea");
        assert!(!edits_lines());
        press("\x1b[B\r");
        assert!(finish(child).output().ends_with("\ncoffee\n"));
        assert!(edits_lines());
    });
}

#[test]
fn ctrl_c_ends_the_picking_and_puts_the_console_back() {
    in_own_console(|| {
        let child = start(&["run", "-e", BUTTONS]);
        see("> [1] tea");
        press("\x03");
        assert_eq!((finish(child).status, edits_lines()), (Some(130), true));
    });
}

#[test]
fn ctrl_c_stops_a_wait_for_a_line() {
    in_own_console(|| {
        let child = start(&["run", "-e", "!ask \"Which?\""]);
        see("Which?");
        press_ctrl_c(&child);
        see("interrupted");
        assert_eq!(finish(child).status, Some(130));
    });
}
