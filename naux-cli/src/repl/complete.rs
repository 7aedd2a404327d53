//! What Tab offers.

use std::borrow::Cow;
use std::rc::Rc;

use naux::{Engine, Value};
use naux_ir::frontend::lexer::{continues_name, is_name};
use naux_ir::frontend::{ACTIONS, KEYWORDS};
use naux_ir::{Name, QUALIFIER, TEMPORARY_PREFIX};
use rustyline::Context;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};

use super::colours;
use super::command::COMMANDS;
use crate::failure::is_colour_wanted;

const OTHER_WORDS: [&str; 9] = ["as", "by", "false", "for", "from", "import", "in", "null", "true"];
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
            ":help" => owned(naux_std::all().map(|builtin| builtin.name)),
            "~" => owned(KEYWORDS),
            "!" => owned(ACTIONS),
            _ if let Some(owner) = before.strip_suffix("::$") => {
                members(self.0.variable_names(), &self.prefix(owner))
            }
            _ if let Some(owner) = before.strip_suffix(QUALIFIER) => {
                members(self.0.function_names(), &self.prefix(owner))
            }
            _ if before.ends_with('$') => self.variables(),
            _ if let Some(owner) =
                before.strip_suffix('.').filter(|owner| !owner.ends_with('.')) =>
            {
                self.fields(owner.trim_end_matches('?')).unwrap_or_default()
            }
            _ if let Some(owner) = before.strip_suffix("->") => {
                [self.functions(), self.methods(owner)].concat()
            }
            _ => [
                self.functions(),
                self.variables(),
                owned(self.0.aliases().modules().map(|(name, _)| name)),
                owned(OTHER_WORDS),
            ]
            .concat(),
        }
    }

    fn variables(&self) -> Vec<String> {
        let imported = owned(self.0.aliases().variables().map(|(name, _)| name));
        [members(self.0.variable_names(), ""), imported].concat()
    }

    fn functions(&self) -> Vec<String> {
        let imported = owned(self.0.aliases().functions().map(|(name, _)| name));
        [
            members(self.0.function_names(), ""),
            imported,
            owned(naux_std::all().map(|builtin| builtin.name)),
        ]
        .concat()
    }

    /// The value of the `$name.field.field` that ends `typed`. Finding it runs no code.
    fn value(&self, typed: &str) -> Option<Value> {
        let before = typed.trim_end_matches(|next| continues_name(next) || ".?".contains(next));
        let mut names = typed[before.len()..].split('.').map(|name| name.trim_end_matches('?'));
        let (first, aliases) = (names.next().filter(|_| before.ends_with('$'))?, self.0.aliases());
        let imported = aliases.variables().find(|(own, _)| ***own == *first);
        let variable = self.0.get(imported.map_or(first, |(_, meaning)| meaning)).ok()?;
        names.try_fold(variable, |owner: Value, name| owner.get(name).ok())
    }

    fn fields(&self, typed: &str) -> Option<Vec<String>> {
        let keys: Vec<Value> = self.value(typed)?.keys().ok()?;
        Some(
            keys.iter()
                .filter_map(|key| key.to().ok())
                .filter(|key: &String| is_name(key))
                .collect(),
        )
    }

    /// Those of all types, unless the value before the `->` is known to be no map.
    fn methods(&self, typed: &str) -> Vec<String> {
        let mut names = self.0.function_names();
        if self.value(typed).is_some_and(|value| value.type_name() != "map") {
            names.clear();
        }
        let is_type = |owner: &str| names.binary_search(&owner.into()).is_ok();
        let methods = names
            .iter()
            .filter_map(|name| name.rsplit_once(QUALIFIER))
            .filter(|(owner, _)| is_type(owner));
        owned(methods.map(|(_, method)| method))
    }

    /// What starts the names in the IR of the members of the module or type that ends `typed`.
    fn prefix(&self, typed: &str) -> String {
        let before = typed.trim_end_matches(|next| continues_name(next) || next == ':');
        let path = &typed[before.len()..];
        let (first, rest) = path
            .split_once(QUALIFIER)
            .map_or((path, String::new()), |(first, rest)| (first, format!("{rest}{QUALIFIER}")));
        let aliases = self.0.aliases();
        let meaning =
            |(name, meaning): (&Name, &Name)| (**name == *first).then(|| meaning.to_string());
        let of_type = || aliases.functions().find_map(meaning).unwrap_or(first.into()) + QUALIFIER;
        aliases.modules().find_map(meaning).unwrap_or_else(of_type) + &rest
    }
}

/// The names that are `prefix` and a plain name that can be used here, without the prefix.
fn members(names: Vec<Name>, prefix: &str) -> Vec<String> {
    let is_hidden = |name: &str| {
        name.contains(QUALIFIER)
            || name.starts_with(TEMPORARY_PREFIX)
            || !prefix.is_empty() && name.starts_with('_')
    };
    owned(names.iter().filter_map(|name| name.strip_prefix(prefix)).filter(|name| !is_hidden(name)))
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

impl Highlighter for Completion {
    fn highlight<'l>(&self, line: &'l str, _cursor: usize) -> Cow<'l, str> {
        if is_colour_wanted() { colours::paint(line).into() } else { line.into() }
    }

    fn highlight_char(&self, _line: &str, _cursor: usize, kind: CmdKind) -> bool {
        kind == CmdKind::Other && is_colour_wanted()
    }
}

impl rustyline::validate::Validator for Completion {}
impl rustyline::Helper for Completion {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_place_decides_what_is_offered() {
        let engine = Engine::new();
        engine.eval("$größe = 1\n$to_do = 2\n~ fn to_top()\n~ end").unwrap();
        engine.eval("~ type Tower\n~ fn topple($self)\n~ end\n~ end").unwrap();
        engine.eval(r#"$cart = {total: 1, owner: {name: "a"}, "no name": 2, 3: 4}"#).unwrap();
        let completion = Completion(Rc::new(engine));
        let cases: [(&str, usize, &[&str]); 19] = [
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
            ("len($cart.", 10, &["owner", "total"]),
            ("$cart?.owner.n", 13, &["name"]),
            ("$cart->top", 7, &["topple"]),
            ("$to_do->top", 8, &[]),
            (":help spl", 6, &["split"]),
            ("$m->top", 4, &["topple"]),
            ("top", 0, &[]),
            ("1 + Tower::", 11, &["topple"]),
            (" ", 1, &[INDENT]),
        ];
        for (typed, start, names) in cases {
            assert_eq!(completion.candidates(typed), (start, owned(names)), "{typed}");
        }
    }
}
