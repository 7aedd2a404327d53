//! The resolver's errors, and the names that it suggests.

use super::{Resolver, Scope};
use crate::frontend::MAX_ERRORS;
use crate::frontend::ast::Word;
use crate::suggest::{did_you_mean, excerpt};
use crate::{Error, ErrorKind, Name, Pos, QUALIFIER};

impl Resolver<'_> {
    pub(super) fn similar_variable(&self, name: &str) -> Option<String> {
        let imported = self.top_level.aliases.variables.keys().map(|name| name.to_string());
        self.similar("$", name, || {
            self.variables_under(&self.top_level.prefix).chain(imported).collect()
        })
    }

    pub(super) fn similar_function(&self, name: &str) -> Option<String> {
        self.similar("", name, || {
            let nested = self.scopes[1..].iter().flat_map(|scope| &scope.functions);
            let nested = nested.filter(|(_, (pos, _))| self.is_sound(*pos)).map(|(name, _)| name);
            let others =
                nested.chain(self.top_level.aliases.functions.keys()).map(|name| name.to_string());
            let builtins = self
                .env
                .function_names()
                .into_iter()
                .filter(|name| self.env.builtin(name).is_some());
            self.functions_under(&self.top_level.prefix).chain(others).chain(builtins).collect()
        })
    }

    /// The variables whose names in the IR are `prefix` and a plain name, without the prefix.
    pub(super) fn variables_under<'s>(&'s self, prefix: &'s str) -> impl Iterator<Item = String> {
        let all = self.scopes.iter().flat_map(|scope| &scope.variables);
        let own = all.filter(|(_, is_sound)| **is_sound).map(|(name, _)| name);
        under(prefix, own, self.env.variable_names())
    }

    /// The same for top-level functions.
    pub(super) fn functions_under<'s>(&'s self, prefix: &'s str) -> impl Iterator<Item = String> {
        let own = self.scopes[0].functions.iter().filter(|(_, (pos, _))| self.is_sound(*pos));
        under(prefix, own.map(|(name, _)| name), self.env.function_names())
    }

    pub(super) fn similar(
        &self,
        sigil: &str,
        name: &str,
        candidates: impl FnOnce() -> Vec<String>,
    ) -> Option<String> {
        // Each search compares all names, so one for every error would take quadratic time.
        if self.errors >= MAX_ERRORS {
            return None;
        }
        did_you_mean(sigil, name, candidates().iter().map(String::as_str))
    }

    pub(super) fn defined_twice(&mut self, function: &Word, first: Pos) {
        if self.is_worth_reporting(&function.name, function.pos) {
            let message = format!("the function `{}` is defined twice", excerpt(&function.name));
            let error = self.diagnostics.error(ErrorKind::Name, function.pos, message);
            let error = self.diagnostics.relate(error, first, "it is first defined here");
            self.report(function.pos, error);
        }
    }

    #[inline(never)]
    pub(super) fn name_error(&mut self, word: &Word, message: impl FnOnce(&str) -> String) {
        self.explained_error(word, message, |_| None);
    }

    #[inline(never)]
    pub(super) fn explained_error(
        &mut self,
        word: &Word,
        message: impl FnOnce(&str) -> String,
        help: impl FnOnce(&Self) -> Option<String>,
    ) {
        if self.is_worth_reporting(&word.name, word.pos) {
            let error =
                self.diagnostics.error(ErrorKind::Name, word.pos, message(&excerpt(&word.name)));
            self.report(word.pos, help(self).into_iter().fold(error, Error::with_help));
        }
    }

    /// `what` ends with the opening quote and the sigil. `help` runs only for a reported error.
    #[inline(never)]
    pub(super) fn unknown(
        &mut self,
        what: &str,
        name: &Name,
        pos: Pos,
        help: impl FnOnce(&Self) -> Option<String>,
    ) {
        let is_new =
            |scope: &mut Scope| !scope.outer.contains(name) && scope.reported.insert(name.clone());
        if self.is_worth_reporting(name, pos) && self.scopes.last_mut().is_some_and(is_new) {
            let message = format!("unknown {what}{}`", excerpt(name));
            let error = self.diagnostics.error(ErrorKind::Name, pos, message);
            self.report(pos, help(self).into_iter().fold(error, Error::with_help));
        }
    }

    #[inline(never)]
    pub(super) fn is_worth_reporting(&self, name: &str, pos: Pos) -> bool {
        self.errors < self.diagnostics.max_errors()
            && !self.diagnostics.is_excused(name)
            && self.is_sound(pos)
    }

    /// What a line with a syntax error seems to say gives rise to no error and no suggestion.
    #[inline(never)]
    pub(super) fn is_sound(&self, pos: Pos) -> bool {
        !self.diagnostics.is_in_broken_line(pos)
    }

    pub(super) fn report(&mut self, pos: Pos, error: Error) {
        self.errors += 1;
        self.diagnostics.report(pos, error);
    }
}

fn under<'n>(
    prefix: &'n str,
    own: impl Iterator<Item = &'n Name>,
    known: Vec<String>,
) -> impl Iterator<Item = String> {
    let all = own.map(|name| name.to_string()).chain(known);
    all.filter_map(move |name| {
        name.strip_prefix(prefix).filter(|rest| !rest.contains(QUALIFIER)).map(str::to_owned)
    })
}
