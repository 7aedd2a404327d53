//! `--mode html`: the run as one page, written as it goes.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::io::{self, BufRead};
use std::rc::Rc;

use super::input::ask_by_line;
use super::mode::{Ending, Event, Mode};
use super::plain::visible_start;
use super::{Output, cells};

const STYLE: &str = include_str!("page.css");
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

/// The element that is open.
#[derive(Clone, Copy, PartialEq)]
enum Block {
    /// Not even the page has begun.
    Unstarted,
    Page,
    Output,
    Panel,
}

pub struct Html {
    output: Rc<Output>,
    title: String,
    block: Cell<Block>,
    /// The open panel's buttons. They come last in it, when it is known which was pressed.
    buttons: RefCell<Vec<String>>,
}

impl Html {
    pub fn new(output: Rc<Output>, title: String) -> Self {
        Self { output, title, block: Cell::new(Block::Unstarted), buttons: RefCell::default() }
    }

    fn enter(&self, block: Block) -> io::Result<()> {
        match self.block.replace(block) {
            open if open == block => return Ok(()),
            Block::Unstarted => {
                let policy =
                    format!("<meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n");
                self.output.write([&page_start(&self.title, &policy, "")])?;
            }
            Block::Page => {}
            Block::Output => self.output.write(["</pre>\n"])?,
            Block::Panel => self.output.write(["</section>\n"])?,
        }
        match block {
            // A parser drops the first line end of a `pre`, which must not be the program's.
            Block::Output => self.output.write(["<pre class=\"output\">\n"]),
            Block::Panel => self.output.write(["<section class=\"panel\">\n"]),
            Block::Unstarted | Block::Page => Ok(()),
        }
    }

    fn element(&self, block: Block, tag: &str, class: &str, text: &str) -> io::Result<()> {
        self.enter(block)?;
        let text = Escaped(text);
        self.output.stream(|out| writeln!(out, "<{tag} class=\"{class}\">{text}</{tag}>"))
    }

    fn row(&self, text: &str) -> io::Result<()> {
        if cells::is_prose(text) {
            return self.element(Block::Panel, "p", "text prose", text);
        }
        self.enter(Block::Panel)?;
        self.output.stream(|out| {
            write!(out, "<p class=\"text\">")?;
            for (run, columns) in cells::runs(text) {
                let run = Escaped(&run);
                match columns {
                    Some(width) => write!(out, "<span style=\"width:{width}ch\">{run}</span>"),
                    None => write!(out, "{run}"),
                }?;
            }
            writeln!(out, "</p>")
        })
    }

    fn close_panel(&self, pressed: Option<&str>) -> io::Result<()> {
        let buttons = self.buttons.take();
        if !buttons.is_empty() {
            self.enter(Block::Panel)?;
            self.output.write(["<div class=\"buttons\">\n"])?;
            for label in &buttons {
                let class = if pressed == Some(label) { " class=\"pressed\"" } else { "" };
                let label = Escaped(label);
                self.output
                    .stream(|out| writeln!(out, "<button disabled{class}>{label}</button>"))?;
            }
            self.output.write(["</div>\n"])?;
        }
        self.enter(Block::Page)
    }
}

impl Mode for Html {
    fn show(&self, event: Event) -> io::Result<()> {
        let print = |text, end| {
            self.enter(Block::Output)?;
            self.output.stream(|out| write!(out, "{}{end}", Escaped(text)))
        };
        match event {
            Event::Write(text) => print(text, ""),
            Event::Say(text) => print(text, "\n"),
            Event::Log(text) => self.element(Block::Page, "p", "log", text),
            Event::Ui(kind) => {
                self.close_panel(None)?;
                self.element(Block::Panel, "h2", "kind", kind)
            }
            Event::Text(text) => self.row(text),
            Event::Button(label) => {
                self.buttons.borrow_mut().push(label.to_owned());
                Ok(())
            }
            Event::Fetch { .. } => Ok(()),
        }
    }

    fn ask(
        &self,
        input: &mut dyn BufRead,
        prompt: &str,
        choices: &[String],
    ) -> io::Result<Option<String>> {
        if !prompt.is_empty() {
            self.element(Block::Panel, "p", "prompt", prompt)?;
        }
        // Whoever answers cannot see the page yet.
        for (label, number) in choices.iter().zip(1..) {
            let label = naux_ir::harmless(visible_start(label));
            self.output.write_aside(format!("[{number}] {label}\n"))?;
        }
        let answer = ask_by_line(&self.output, input, prompt, choices)?;
        if let (Some(answer), []) = (&answer, choices) {
            self.element(Block::Panel, "p", "answer", answer)?;
        }
        self.close_panel(answer.as_deref())?;
        Ok(answer)
    }

    fn flush(&self) -> io::Result<()> {
        self.output.flush()
    }

    fn finish(&self, ending: Ending) -> io::Result<()> {
        self.close_panel(None)?;
        for error in ending.errors {
            self.element(Block::Page, "pre", "error", &error.report(false))?;
        }
        self.output.print("</main>\n</body>\n</html>\n")
    }
}

/// A page up to the inside of its `main`. `head` and `style_attributes` are markup.
pub fn page_start(title: &str, head: &str, style_attributes: &str) -> String {
    let title = Escaped(title);
    format!(
        "<!DOCTYPE html>\n<html>\n<head>\n<meta charset=\"utf-8\">\n{head}\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style{style_attributes}>\n{STYLE}</style>\n</head>\n<body>\n\
         <header><h1>{title}</h1></header>\n<main aria-live=\"polite\">\n"
    )
}

/// Displays a text so that it is no markup.
struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut written = 0;
        for (at, character) in self.0.char_indices() {
            let escape = match character {
                '&' => "&amp;",
                '<' => "&lt;",
                '>' => "&gt;",
                '"' => "&quot;",
                '\'' => "&#39;",
                '\n' | '\r' | '\t' => continue,
                // HTML has no way to write these.
                _ if character.is_control() => "\u{FFFD}",
                _ => continue,
            };
            out.write_str(&self.0[written..at])?;
            out.write_str(escape)?;
            written = at + character.len_utf8();
        }
        out.write_str(&self.0[written..])
    }
}
