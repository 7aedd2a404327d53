//! `--mode plain` and `--mode cli`: the three standard streams.

mod boxes;
mod picker;

use std::cell::RefCell;
use std::io::{self, BufRead};
use std::rc::Rc;

use super::input::ask_by_line;
use super::mode::{Event, Mode};
use super::{Output, terminal};
pub use boxes::visible_start;

/// A panel with more is drawn as several boxes, so that waiting rows take little memory.
const MOST_WAITING_BYTES: usize = 256 << 10;
/// In a file or pipe. It bounds the padding that one long row gives all others.
const WIDEST_BOX: usize = 1000;

pub struct Plain {
    output: Rc<Output>,
    /// What stands before each said line.
    prefix: &'static str,
    panel: RefCell<Panel>,
}

/// The open panel. A box needs the width of all its rows, so they wait until something else shows.
#[derive(Default)]
struct Panel {
    kind: String,
    button_count: usize,
    rows: Vec<Row>,
    waiting_bytes: usize,
    needs_drawing: bool,
}

struct Row {
    text: String,
    is_button: bool,
}

impl Plain {
    pub fn new(output: Rc<Output>, prefix: &'static str) -> Self {
        Self { output, prefix, panel: RefCell::default() }
    }

    /// Only a button has a `number`.
    fn add_row(&self, number: &str, text: &str) -> io::Result<()> {
        let mut panel = self.panel.borrow_mut();
        panel.waiting_bytes += size_of::<Row>() + number.len() + text.len();
        panel.needs_drawing = true;
        if panel.waiting_bytes > MOST_WAITING_BYTES {
            drop(panel);
            // This row may be too large to copy.
            return self.draw_panel_with(Some([number, text]));
        }
        panel.rows.push(Row { text: [number, text].concat(), is_button: !number.is_empty() });
        Ok(())
    }

    fn draw_panel(&self) -> io::Result<()> {
        self.draw_panel_with(None)
    }

    fn draw_panel_with(&self, last: Option<boxes::Row>) -> io::Result<()> {
        let mut panel = self.panel.borrow_mut();
        if !std::mem::take(&mut panel.needs_drawing) {
            return Ok(());
        }
        let waiting = std::mem::take(&mut panel.rows);
        let rows: Vec<_> = waiting.iter().map(|row| ["", &row.text]).chain(last).collect();
        let new_line = if self.output.is_mid_line() { "\n" } else { "" };
        panel.waiting_bytes = 0;
        self.output.write([new_line])?;
        boxes::draw(&panel.kind, &rows, self.columns())
            .try_for_each(|line| self.output.write([&line]))
    }

    /// How wide the output may be.
    fn columns(&self) -> usize {
        terminal::size(io::stdout()).map_or(WIDEST_BOX, |(columns, _)| columns)
    }

    fn close_panel(&self) -> io::Result<()> {
        let drawn = self.draw_panel();
        self.panel.take();
        drawn
    }

    /// The picker lists the buttons, so a box on the same screen need not.
    fn leave_buttons_to_picker(&self) {
        if self.output.is_terminal() {
            let mut panel = self.panel.borrow_mut();
            panel.rows.retain(|row| !row.is_button);
            panel.needs_drawing &= !(panel.rows.is_empty() && panel.kind.is_empty());
        }
    }
}

impl Mode for Plain {
    fn show(&self, event: Event) -> io::Result<()> {
        match event {
            Event::Write(text) => self.draw_panel().and_then(|()| self.output.write([text])),
            Event::Say(text) => {
                self.draw_panel()?;
                match self.prefix {
                    "" => self.output.write([text, "\n"]),
                    prefix => self.output.write([prefix, text, "\n"]),
                }
            }
            Event::Log(text) => {
                self.draw_panel()?;
                self.output.write_aside_with_end(text, "\n")
            }
            Event::Ui(kind) => {
                self.close_panel()?;
                self.panel.replace(Panel {
                    kind: visible_start(kind).into(),
                    needs_drawing: true,
                    ..Panel::default()
                });
                Ok(())
            }
            Event::Text(text) => self.add_row("", text),
            Event::Button(label) => {
                self.panel.borrow_mut().button_count += 1;
                let number = format!("[{}] ", self.panel.borrow().button_count);
                self.add_row(&number, label)
            }
            Event::Fetch { .. } => Ok(()),
        }
    }

    fn write_bytes(&self, bytes: &[u8]) -> io::Result<()> {
        self.output.write_bytes([bytes])
    }

    fn log_bytes(&self, bytes: &[u8]) -> io::Result<()> {
        self.output.write_aside(bytes)
    }

    fn ask(
        &self,
        input: &mut dyn BufRead,
        prompt: &str,
        choices: &[String],
    ) -> io::Result<Option<String>> {
        if choices.is_empty() {
            self.draw_panel()?;
            return ask_by_line(&self.output, input, prompt, choices);
        }
        if picker::is_possible() {
            self.leave_buttons_to_picker();
            self.close_panel()?;
            self.output.end_line()?;
            return picker::pick(&self.output, input, prompt, choices);
        }
        self.close_panel()?;
        ask_by_line(&self.output, input, prompt, choices)
    }

    fn flush(&self) -> io::Result<()> {
        self.draw_panel()?;
        self.output.flush()
    }
}
