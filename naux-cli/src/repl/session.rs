//! Gathers entries and carries them out.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};
use std::time::Instant;

use naux::{Engine, Program, Source, Value};
use naux_ir::frontend::is_incomplete;
use naux_ir::listing::disasm_definition;
use naux_ir::{Function, IrInstr, Name, QUALIFIER};

use super::colours;
use super::command::{self, Command};
use super::lines::{Line, Lines};
use crate::commands::disasm::unknown_function;
use crate::ctrl_c;
use crate::failure::{Outcome, is_colour_wanted, remark};
use crate::host::Output;

/// The file name in the errors of typed code.
pub const SOURCE_NAME: &str = "<repl>";
const LAST_VALUE: &str = "_";
/// Of a value that is shown, in characters.
const LONGEST_SHOWN: usize = 2000;

pub struct Session<'a> {
    engine: &'a Engine,
    output: &'a Output,
    /// For `:disasm`: the program that last defined each function, and its index there.
    definitions: BTreeMap<Name, (Program, usize)>,
    has_quit: bool,
    /// Until the user assigns `$_`, it is the last value that was shown.
    keeps_last_value: bool,
}

impl<'a> Session<'a> {
    pub fn new(engine: &'a Engine, output: &'a Output) -> Self {
        Self {
            engine,
            output,
            definitions: BTreeMap::new(),
            has_quit: false,
            keeps_last_value: true,
        }
    }

    /// Goes on to `:quit` or the end of the input, whatever errors the entries have.
    pub fn run(&mut self, lines: &mut dyn Lines) -> Outcome {
        while !self.has_quit {
            let Some(entry) = self.read_entry(lines)? else { break };
            let outcome = self.carry_out(&entry);
            self.output.end_line()?;
            if ctrl_c::was_pressed() && lines.is_interactive() {
                // The terminal has echoed `^C`, without a line end.
                remark("");
            }
            ctrl_c::forget(self.engine);
            match outcome {
                Err(failure) if failure.is_closed_pipe() || failure.exit_code().is_some() => {
                    return Err(failure);
                }
                Err(failure) => failure.show(),
                Ok(()) => {}
            }
        }
        Ok(self.output.flush()?)
    }

    /// Reads lines until no block or bracket is open. It is an error if the input ends first.
    fn read_entry(&self, lines: &mut dyn Lines) -> Outcome<Option<String>> {
        let mut entry = String::new();
        loop {
            match lines.read(!entry.is_empty())? {
                Line::Text(line) => entry += &line,
                Line::Cancelled => {
                    entry.clear();
                    continue;
                }
                Line::End => {
                    let unfinished = open_code(&entry).map(|code| self.compile(code));
                    return unfinished.transpose().map(|_| None);
                }
            }
            if open_code(&entry).is_none() {
                lines.remember(&entry);
                if lines.is_interactive() {
                    ctrl_c::forget(self.engine);
                }
                return Ok(Some(entry));
            }
            entry.push('\n');
        }
    }

    fn carry_out(&mut self, entry: &str) -> Outcome {
        let is_defined =
            |word: &&str| self.engine.function(word).is_ok() || self.engine.get::<()>(word).is_ok();
        let bare = command::parse_bare(entry).filter(|(word, _)| !is_defined(word));
        match command::parse(entry)?.or(bare.map(|(_, command)| command)) {
            None => self.evaluate(entry).and_then(|value| self.show(&value))?,
            Some((Command::Help, "")) => self.output.print(&command::help())?,
            Some((Command::Help, name)) => self.output.print(&command::help_on(name)?)?,
            Some((Command::Disasm, name)) => self.disasm(name)?,
            Some((Command::Time, code)) => {
                let start = Instant::now();
                let value = self.evaluate(code)?;
                let milliseconds = start.elapsed().as_secs_f64() * 1e3;
                self.show(&value)?;
                self.output.print(&format!("time: {milliseconds:.3} ms\n"))?;
            }
            Some((Command::Load, path)) => {
                let unquoted = path.strip_prefix('"').and_then(|path| path.strip_suffix('"'));
                // With all its imports, so that loading again picks up every edit.
                let program = self.engine.compile(Source::from_file(unquoted.unwrap_or(path))?)?;
                self.execute(&program)?;
            }
            Some((Command::Quit, _)) => self.has_quit = true,
        }
        Ok(())
    }

    fn compile(&self, code: &str) -> Outcome<Program> {
        Ok(self.engine.compile_increment(Source::new(SOURCE_NAME, code))?)
    }

    fn evaluate(&mut self, code: &str) -> Outcome<Value> {
        self.execute(&self.compile(code)?)
    }

    fn execute(&mut self, program: &Program) -> Outcome<Value> {
        for (index, function) in program.functions().iter().enumerate().skip(1) {
            self.definitions.insert(function.name.clone(), (program.clone(), index));
        }
        let assigns_it = |(index, function): (usize, &Function)| {
            function.code.iter().any(|instr| match instr {
                IrInstr::StoreVar(name) => index == 0 && **name == *LAST_VALUE,
                instr => matches!(instr, IrInstr::StoreOuter(name) if **name == *LAST_VALUE),
            })
        };
        self.keeps_last_value &= !program.functions().iter().enumerate().any(assigns_it);
        Ok(self.engine.run(program)?)
    }

    fn show(&self, value: &Value) -> Outcome {
        self.output.end_line()?;
        if value.is_null() {
            return Ok(());
        } else if self.keeps_last_value {
            self.engine.set(LAST_VALUE, value)?;
        }
        let whole = value.repr()?;
        let (start, rest) = whole
            .split_at(whole.char_indices().nth(LONGEST_SHOWN).map_or(whole.len(), |(end, _)| end));
        let has_colour = io::stdout().is_terminal() && is_colour_wanted();
        let start = if has_colour { colours::paint(start) } else { start.into() };
        Ok(self.output.print(&match rest.chars().count() {
            0 => format!("{start}\n"),
            more => format!("{start}…\n({more} more characters; `!say` shows a value whole)\n"),
        })?)
    }

    fn disasm(&self, name: &str) -> Outcome {
        let aliases = self.engine.aliases();
        let in_module = aliases.modules().find_map(|(module, prefix)| {
            Some(format!("{prefix}{}", name.strip_prefix(&format!("{module}{QUALIFIER}"))?))
        });
        let imported = || {
            aliases.functions().find(|(own, _)| ***own == *name).map(|(_, full)| full.to_string())
        };
        let Some((program, index)) =
            self.definitions.get(in_module.or_else(imported).as_deref().unwrap_or(name))
        else {
            return Err(unknown_function(name, self.definitions.keys().map(|name| &**name)).into());
        };
        Ok(self.output.print(&disasm_definition(&program.functions()[*index]))?)
    }
}

/// The code in `entry`, if it ends inside a block or a bracket.
fn open_code(entry: &str) -> Option<&str> {
    let code = match command::parse(entry) {
        Ok(None) => entry,
        Ok(Some((Command::Time, code))) => code,
        _ => return None,
    };
    is_incomplete(code).then_some(code)
}
