//! The `:` commands, declared once for parsing, `:help` and completion.

use naux::{Error, ErrorKind};
use naux_ir::frontend::lexer::continues_name;
use naux_ir::suggest::did_you_mean;

#[derive(Clone, Copy, PartialEq)]
pub enum Command {
    Help,
    Disasm,
    Time,
    Load,
    Quit,
}

pub struct Declaration {
    command: Command,
    pub name: &'static str,
    /// What follows the name; in brackets if it may be left out.
    operand: &'static str,
    doc: &'static str,
}

const fn declare(
    command: Command,
    name: &'static str,
    operand: &'static str,
    doc: &'static str,
) -> Declaration {
    Declaration { command, name, operand, doc }
}

pub const COMMANDS: [Declaration; 5] = [
    declare(Command::Help, "help", "[NAME]", "show this text, or what a builtin does"),
    declare(Command::Disasm, "disasm", "NAME", "show the IR of a function"),
    declare(Command::Time, "time", "CODE", "run code, and show how long it took"),
    declare(Command::Load, "load", "FILE", "run a file, and keep its variables and functions"),
    declare(Command::Quit, "quit", "", "leave, as Ctrl-D does"),
];

impl Declaration {
    fn usage(&self) -> String {
        format!(":{} {}", self.name, self.operand).trim_end().to_owned()
    }
}

/// The command that `entry` gives, and its operand. `None` means that it is code.
pub fn parse(entry: &str) -> Result<Option<(Command, &str)>, Error> {
    let Some(rest) = entry.trim().strip_prefix(':') else { return Ok(None) };
    let (name, operand) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
    let Some(known) = COMMANDS.iter().find(|known| known.name == name) else {
        let help = did_you_mean(":", name, COMMANDS.iter().map(|known| known.name));
        return Err(Error::new(ErrorKind::Name, format!("unknown command `:{name}`"))
            .with_help(help.unwrap_or_else(|| "`:help` lists the commands".into())));
    };
    if operand.is_empty() != known.operand.is_empty() && !known.operand.starts_with('[') {
        let message = format!("this command is written `{}`", known.usage());
        return Err(Error::new(ErrorKind::Syntax, message));
    }
    Ok(Some((known.command, operand.trim_start())))
}

/// What people type who have not read about `:`, such as `quit`, `exit()` and `help(split)`; and the word.
pub fn parse_bare(entry: &str) -> Option<(&str, (Command, &str))> {
    let entry = entry.trim();
    let (word, rest) =
        entry.split_at(entry.find(|next| !continues_name(next)).unwrap_or(entry.len()));
    let within = rest.trim_start().strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let operand = within.unwrap_or(rest).trim().trim_matches('"');
    match word {
        "help" if operand.chars().all(continues_name) => Some((word, (Command::Help, operand))),
        "exit" | "quit" if operand.is_empty() => Some((word, (Command::Quit, ""))),
        _ => None,
    }
}

/// The builtin's line of the reference.
pub fn help_on(name: &str) -> Result<String, Error> {
    let Some(builtin) = naux_std::all().find(|builtin| builtin.name == name) else {
        let help = did_you_mean("", name, naux_std::all().map(|builtin| builtin.name));
        let error = Error::new(ErrorKind::Name, format!("there is no builtin `{name}`"));
        return Err(help.into_iter().fold(error, Error::with_help));
    };
    Ok(format!("{name}({})\n  {}\n", builtin.params, builtin.doc.trim()))
}

pub fn help() -> String {
    let line = |known: &Declaration| format!("  {:14}{}\n", known.usage(), known.doc);
    format!(
        "Type a statement to run it, or an expression to see its value, which is then `$_`.\n\
         An open block or bracket continues on the next line.\n\
         Tab completes a name. Ctrl-C stops a run, or drops what is typed.\n\n{}",
        COMMANDS.iter().map(line).collect::<String>()
    )
}
