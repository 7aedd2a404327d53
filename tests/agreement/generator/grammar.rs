//! Random texts from a context-free grammar.
//!
//! A line `name:` opens a rule, and each indented line after it is one of its forms. In a form:
//!
//! | | |
//! |---|---|
//! | `@name` | a form of that rule |
//! | `@3to9` | a whole number from 3 to 9 |
//! | `#` | a number that is the same throughout this use of the form, and in no other |
//! | `;` | a line break; at the end of a line, the form goes on in the next |
//!
//! Lines that start with `//` are comments.

use std::collections::HashMap;

use fastrand::Rng;

/// Within so many uses of a rule, it takes only the forms that do not name it.
const DEEPEST_RECURSION: usize = 2;

pub struct Grammar(HashMap<&'static str, Vec<String>>);

impl Grammar {
    /// A rule of a later source replaces one of the same name.
    pub fn parse(sources: &[&'static str]) -> Self {
        let (mut rules, mut name) = (HashMap::<_, Vec<String>>::new(), "");
        let lines = sources.iter().flat_map(|source| source.lines());
        for line in lines.filter(|line| !line.is_empty() && !line.starts_with("//")) {
            if !line.starts_with(' ') {
                name = line.strip_suffix(':').expect("the name of a rule");
                rules.insert(name, Vec::new());
                continue;
            }
            let forms = rules.get_mut(name).expect("a form belongs to a rule");
            match forms.last_mut() {
                Some(unfinished) if unfinished.ends_with(';') => *unfinished += line.trim(),
                _ => forms.push(line.trim().into()),
            }
        }
        Self(rules)
    }

    pub fn generate(&self, start: &str, rng: Rng) -> String {
        let mut derivation = Derivation { grammar: self, rng, open_rules: Vec::new(), uses: 0 };
        derivation.expand(start).split(';').flat_map(|line| [line.trim(), "\n"]).collect()
    }
}

struct Derivation<'a> {
    grammar: &'a Grammar,
    rng: Rng,
    open_rules: Vec<&'a str>,
    uses: usize,
}

impl<'a> Derivation<'a> {
    fn expand(&mut self, name: &'a str) -> String {
        let Some(forms) = self.grammar.0.get(name) else {
            let range = name.split_once("to");
            let range =
                range.and_then(|(low, high)| Some(low.parse::<u32>().ok()?..=high.parse().ok()?));
            return self.rng.u32(range.unwrap_or_else(|| panic!("no rule `{name}`"))).to_string();
        };
        let depth = self.open_rules.iter().filter(|&&open| open == name).count();
        let may_recur = depth < DEEPEST_RECURSION;
        let is_allowed = |form: &&String| may_recur || holes(form).all(|(hole, _)| hole != name);
        let allowed: Vec<_> = forms.iter().filter(is_allowed).collect();
        let form = self.rng.choice(allowed).expect("a form that ends the recursion");

        self.uses += 1;
        let own_number = self.uses.to_string();
        let mut text = form.split('@').next().unwrap_or_default().replace('#', &own_number);
        self.open_rules.push(name);
        for (hole, rest) in holes(form) {
            text += &(self.expand(hole) + &rest.replace('#', &own_number));
        }
        self.open_rules.pop();
        text
    }
}

/// The name in each hole, and the text up to the next.
fn holes(form: &str) -> impl Iterator<Item = (&str, &str)> {
    form.split('@').skip(1).map(|part| {
        let end = part.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        part.split_at(end.unwrap_or(part.len()))
    })
}
