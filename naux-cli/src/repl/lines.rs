//! Where the REPL's lines come from: a line editor at a terminal, or a pipe.

use std::io;
use std::path::PathBuf;
use std::rc::Rc;

use etcetera::BaseStrategy;
use naux::Engine;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config};

use super::complete::Completion;
use super::session::SOURCE_NAME;
use crate::failure::{Failure, Outcome, remark};

const PROMPT: &str = "naux> ";
const CONTINUATION_PROMPT: &str = "  ... ";
const HISTORY_ENTRIES: usize = 1000;

pub enum Line {
    /// Without its line end.
    Text(String),
    /// The entry that it belongs to is to be dropped.
    Cancelled,
    End,
}

pub trait Lines {
    /// The next line, which `continues` an entry or starts one.
    fn read(&mut self, continues: bool) -> Outcome<Line>;

    /// Takes note of a whole entry.
    fn remember(&mut self, _entry: &str) {}

    fn is_interactive(&self) -> bool;
}

/// Lines from the input of the engine's host, so that the REPL and the program share one cursor.
pub struct Pipe<'a>(pub &'a Engine);

impl Lines for Pipe<'_> {
    fn read(&mut self, _continues: bool) -> Outcome<Line> {
        let mut bytes = Vec::new();
        if self.0.with_input(|input| input.read_until(b'\n', &mut bytes))?? == 0 {
            return Ok(Line::End);
        }
        let line = naux_ir::source::decode(SOURCE_NAME, &bytes)?;
        Ok(Line::Text(line.trim_end_matches('\n').to_owned()))
    }

    fn is_interactive(&self) -> bool {
        false
    }
}

/// Lines from a person, with editing, completion and history.
pub struct Editor {
    editor: rustyline::Editor<Completion, FileHistory>,
    history_file: Option<PathBuf>,
}

impl Editor {
    pub fn new(engine: Rc<Engine>) -> Outcome<Self> {
        let config = Config::builder()
            .max_history_size(HISTORY_ENTRIES)?
            .completion_type(CompletionType::List)
            // Keeps prompts out of a redirected stdout.
            .behavior(Behavior::PreferTerm);
        let mut editor = rustyline::Editor::with_config(config.build())?;
        editor.set_helper(Some(Completion(engine)));
        remark(concat!("naux ", env!("CARGO_PKG_VERSION"), " (:help for help, Ctrl-D to leave)"));

        let mut this = Self { editor, history_file: history_file() };
        this.with_history_file(|editor, file| match file.exists() {
            true => editor.load_history(file),
            false => Ok(file.parent().map_or(Ok(()), std::fs::create_dir_all)?),
        });
        Ok(this)
    }

    /// A history file that fails is named once, and then left alone.
    fn with_history_file(
        &mut self,
        action: impl FnOnce(
            &mut rustyline::Editor<Completion, FileHistory>,
            &PathBuf,
        ) -> rustyline::Result<()>,
    ) {
        if let Some(file) = &self.history_file
            && let Err(cause) = action(&mut self.editor, file)
        {
            remark(format_args!("note: cannot keep history in `{}`: {cause}", file.display()));
            self.history_file = None;
        }
    }
}

impl Lines for Editor {
    fn read(&mut self, continues: bool) -> Outcome<Line> {
        match self.editor.readline(if continues { CONTINUATION_PROMPT } else { PROMPT }) {
            Ok(line) => Ok(Line::Text(line)),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(ReadlineError::Io(cause)) if cause.kind() == io::ErrorKind::InvalidData => {
                Failure::from(io::Error::other("the input is not UTF-8 text")).show();
                Ok(Line::Cancelled)
            }
            Err(cause) => Err(cause.into()),
        }
    }

    fn remember(&mut self, entry: &str) {
        // Saved at once, so that an entry is kept even if the process does not survive it.
        if !entry.trim().is_empty() && matches!(self.editor.add_history_entry(entry), Ok(true)) {
            self.with_history_file(|editor, file| editor.append_history(file));
        }
    }

    fn is_interactive(&self) -> bool {
        true
    }
}

fn history_file() -> Option<PathBuf> {
    let folders = etcetera::choose_base_strategy().ok()?;
    Some(folders.state_dir().unwrap_or_else(|| folders.data_dir()).join("naux").join("history"))
}

impl From<ReadlineError> for Failure {
    fn from(cause: ReadlineError) -> Self {
        io::Error::other(format!("cannot use the terminal: {cause}")).into()
    }
}
