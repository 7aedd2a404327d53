//! What Tab offers.

use std::rc::Rc;

use naux::Engine;
use naux_ir::frontend::lexer::continues_name;
use rustyline::Context;
use rustyline::completion::{Completer, FilenameCompleter, Pair};

use super::command::COMMANDS;

const BLOCK_WORDS: [&str; 15] = [
    "break", "catch", "continue", "each", "else", "end", "fn", "if", "loop", "outer", "rite",
    "throw", "try", "unsafe", "while",
];
const ACTIONS: [&str; 7] = ["ask", "button", "fetch", "log", "say", "text", "ui"];
const OTHER_WORDS: [&str; 6] = ["by", "false", "import", "in", "null", "true"];
const INDENT: &str = "    ";

pub struct Completion(pub Rc<Engine>);

impl Completion {
    /// Where the word that ends `typed` starts, and what it may become.
    fn candidates(&self, typed: &str) -> (usize, Vec<String>) {
        let line = typed.rsplit('\n').next().unwrap_or_default();
        if line.trim().is_empty() {
            return (typed.len(), vec![INDENT.into()]);
        }
        let before = line.trim_end_matches(continues_name);
        let word = &line[before.len()..];
        let mut names = self.names_after(before.trim_start());
        names.retain(|name| name.starts_with(word));
        names.sort();
        names.dedup();
        (typed.len() - word.len(), names)
    }

    fn names_after(&self, before: &str) -> Vec<String> {
        match before.strip_prefix(":time ").unwrap_or(before).trim() {
            ":" => owned(COMMANDS.map(|command| command.name)),
            ":disasm" => owned(self.0.function_names()),
            "~" => owned(BLOCK_WORDS),
            "!" => owned(ACTIONS),
            _ if before.ends_with('$') => owned(self.0.variable_names()),
            _ if before.ends_with('.') && !before.ends_with("..") => Vec::new(),
            _ => [
                owned(self.0.function_names()),
                owned(self.0.variable_names()),
                owned(naux_std::all().map(|builtin| builtin.name)),
                owned(OTHER_WORDS),
            ]
            .concat(),
        }
    }
}

fn owned(names: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    names.into_iter().map(|name| name.to_string()).collect()
}

impl Completer for Completion {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..cursor];
        if let Some(path) = typed.trim_start().strip_prefix(":load ") {
            // As if quoted, so that spaces are neither escaped nor taken to end the path.
            let path = path.trim_start().trim_start_matches('"');
            let quoted = format!("\"{path}");
            let (_, files) = FilenameCompleter::new().complete_path(&quoted, quoted.len())?;
            return Ok((cursor - path.len(), files));
        }
        let (start, names) = self.candidates(typed);
        let pair = |name: String| Pair { display: name.clone(), replacement: name };
        Ok((start, names.into_iter().map(pair).collect()))
    }
}

impl rustyline::hint::Hinter for Completion {
    type Hint = String;
}
impl rustyline::highlight::Highlighter for Completion {}
impl rustyline::validate::Validator for Completion {}
impl rustyline::Helper for Completion {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_place_decides_what_is_offered() {
        let engine = Engine::new();
        engine.eval("$größe = 1\n$to_do = 2\n~ fn to_top()\n~ end").unwrap();
        let completion = Completion(Rc::new(engine));
        let cases: [(&str, usize, &[&str]); 11] = [
            ("1 + $grö", 5, &["größe"]),
            ("$to", 1, &["to_do"]),
            ("!say to_t", 5, &["to_text", "to_top"]),
            ("  ~ e", 4, &["each", "else", "end"]),
            ("~ if true\n!s", 11, &["say"]),
            ("$x = !fal", 6, &["false"]),
            (":d", 1, &["disasm"]),
            (":disasm to", 8, &["to_top"]),
            (":time ~ wh", 8, &["while"]),
            ("$m.to", 3, &[]),
            (" ", 1, &[INDENT]),
        ];
        for (typed, start, names) in cases {
            assert_eq!(completion.candidates(typed), (start, owned(names)), "{typed}");
        }
    }
}
