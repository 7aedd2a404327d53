//! Picking a button with the keys of a terminal. It draws on stderr, as prompts do.

use std::io::{self, BufRead, Read};

use naux_ir::harmless;
use signal_hook::consts::SIGINT;
use signal_hook::low_level::raise;

use super::boxes::{clip, visible_start};
use crate::ctrl_c;
use crate::failure::has_colour;
use crate::host::Output;
use crate::host::input::find_choice;
use crate::host::terminal::{self, RawMode, SIGNAL_KEYS};

const USUAL_SIZE: (usize, usize) = (80, 24);
const ESCAPE: u8 = 0x1B;

enum Key {
    Previous,
    Next,
    First,
    Last,
    Enter,
    Backspace,
    EndOfInput,
    /// A key that the terminal would have turned into this signal.
    Signal(i32),
    Byte(u8),
    Other,
}

pub fn is_possible() -> bool {
    terminal::has_keys()
        && terminal::takes_escapes()
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub fn pick(
    output: &Output,
    input: &mut dyn BufRead,
    prompt: &str,
    choices: &[String],
) -> io::Result<Option<String>> {
    // Only the prompt's last line is drawn anew at each key.
    let (above, prompt) = prompt.split_at(prompt.rfind('\n').map_or(0, |end| end + 1));
    output.write_aside(above)?;
    let prompt = visible_start(prompt).trim_end();
    let prompt = harmless(prompt) + if prompt.is_empty() { "" } else { " " };
    let mut menu = Menu { prompt, choices, selected: Some(0), typed: Vec::new(), rows_drawn: 0 };
    loop {
        let raw_mode = RawMode::enter()?;
        let key = menu.run(output, input);
        let erased = output.write_aside(menu.erase());
        drop(raw_mode);
        let answer = match erased.and(key)? {
            Key::Signal(SIGINT) => {
                ctrl_c::press();
                return Err(ctrl_c::interrupted());
            }
            Key::Signal(signal) => {
                raise(signal)?;
                continue;
            }
            Key::Enter => menu.selected.map(|index| choices[index].clone()),
            _ => None,
        };
        let shown = harmless(visible_start(answer.as_deref().unwrap_or_default()));
        output.write_aside(format!("{}{shown}\n", menu.prompt))?;
        return Ok(answer);
    }
}

struct Menu<'a> {
    prompt: String,
    choices: &'a [String],
    /// Nothing while what is typed fits no choice.
    selected: Option<usize>,
    typed: Vec<u8>,
    rows_drawn: usize,
}

impl Menu<'_> {
    /// Follows the keys up to one that ends the picking, and gives that.
    fn run(&mut self, output: &Output, input: &mut dyn BufRead) -> io::Result<Key> {
        let count = self.choices.len();
        loop {
            output.write_aside(self.draw())?;
            match read_key(input)? {
                Key::Previous => self.select((self.selected.unwrap_or(0) + count - 1) % count),
                Key::Next => self.select(self.selected.map_or(0, |index| (index + 1) % count)),
                Key::First => self.select(0),
                Key::Last => self.select(count - 1),
                Key::Byte(byte) => {
                    self.typed.push(byte);
                    self.follow_typing();
                }
                Key::Backspace => {
                    while self.typed.pop().is_some_and(|byte| matches!(byte, 0x80..=0xBF)) {}
                    self.follow_typing();
                }
                Key::Enter if self.selected.is_none() => self.typed.clear(),
                Key::Other => {}
                key @ (Key::Enter | Key::EndOfInput | Key::Signal(_)) => return Ok(key),
            }
        }
    }

    fn select(&mut self, index: usize) {
        self.selected = Some(index);
        self.typed.clear();
    }

    fn follow_typing(&mut self) {
        let typed = String::from_utf8_lossy(&self.typed);
        let start = typed.to_lowercase();
        let has_start = |label: &String| visible_start(label).to_lowercase().starts_with(&start);
        let by_start = || self.choices.iter().position(has_start);
        self.selected = find_choice(self.choices, &typed).or_else(by_start);
    }

    fn erase(&mut self) -> String {
        match std::mem::take(&mut self.rows_drawn) {
            0 => String::new(),
            rows => format!("\r\x1b[{rows}A\x1b[J"),
        }
    }

    /// No row is wider and the whole is no taller than the screen, so `erase` can find its top.
    fn draw(&mut self) -> String {
        let (columns, rows) = terminal::size(io::stderr()).unwrap_or(USUAL_SIZE);
        let row = |text: String| clip(&harmless(&text), columns - 1);
        let shown = self.choices.len().min(rows.saturating_sub(2).max(1));
        let first = self.selected.unwrap_or(0).saturating_sub(shown / 2);
        let first = first.min(self.choices.len() - shown);
        let typed = String::from_utf8_lossy(&self.typed).into_owned();
        let hint = if typed.is_empty() { "(↑ ↓ Enter)" } else { &typed };
        let mut drawn = self.erase() + &row(format!("{}{hint}", self.prompt)) + "\n";
        let (bold, plain) = if has_colour() { ("\x1b[1;36m", "\x1b[0m") } else { ("", "") };
        for (index, label) in self.choices.iter().enumerate().skip(first).take(shown) {
            let choice = format!("[{}] {}", index + 1, visible_start(label));
            drawn += &match self.selected == Some(index) {
                true => format!("{bold}{}{plain}\n", row(format!("> {choice}"))),
                false => format!("{}\n", row(format!("  {choice}"))),
            };
        }
        self.rows_drawn = shown + 1;
        drawn
    }
}

fn read_key(input: &mut dyn BufRead) -> io::Result<Key> {
    let mut next = || Read::bytes(&mut *input).next().transpose();
    let mut byte = next()?;
    while byte == Some(ESCAPE) {
        byte = next()?;
        if let Some(b'[' | b'O') = byte {
            // Parameters, such as those for Shift, come before the letter that names the key.
            while {
                byte = next()?;
                matches!(byte, Some(b' '..=b'?'))
            } {}
            return Ok(match byte {
                Some(b'A' | b'D' | b'Z') => Key::Previous,
                Some(b'B' | b'C') => Key::Next,
                Some(b'H') => Key::First,
                Some(b'F') => Key::Last,
                _ => Key::Other,
            });
        }
    }
    Ok(match byte {
        None | Some(0x04) => Key::EndOfInput,
        Some(0x03) => Key::Signal(SIGINT),
        Some(b'\r' | b'\n') => Key::Enter,
        Some(b'\t') => Key::Next,
        Some(0x08 | 0x7F) => Key::Backspace,
        Some(byte @ ..b' ') => {
            let signal = SIGNAL_KEYS.iter().find(|&&(key, _)| key == byte);
            signal.map_or(Key::Other, |&(_, signal)| Key::Signal(signal))
        }
        Some(byte) => Key::Byte(byte),
    })
}
