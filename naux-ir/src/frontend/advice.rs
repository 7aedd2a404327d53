//! Help for errors of a run that only the source can explain.

use super::habits::builtin_for;
use super::lexer::{Bracket, Lexer, TokenKind};
use crate::suggest::excerpt;
use crate::{Error, ErrorKind};

/// Adds help to an error that ended a NAUX program, if the source at its place shows a common slip.
pub fn advise(error: Error) -> Error {
    let help = error.help().is_none().then(|| help_for(&error)).flatten();
    help.into_iter().fold(error, Error::with_help)
}

fn help_for(error: &Error) -> Option<String> {
    use TokenKind::{Dot, Name, Open, Tilde, Update, Variable};
    let (place, message) = (error.place()?, error.message());
    let line = place.source_line()?;
    let (offset, _) = line.char_indices().nth((place.column() as usize).checked_sub(1)?)?;
    let before = line[..offset].trim_end();
    let tokens: Vec<_> = Lexer::new(&line[offset..]).take(4).collect();
    let kinds: Vec<_> = tokens.iter().map(|token| token.kind).collect();
    let word = |index: usize| excerpt(tokens[index].text(&line[offset..]));
    Some(match (error.kind(), &kinds[..]) {
        (ErrorKind::Type, [Dot, Name, Open(Bracket::Round), ..]) if !message.ends_with("null") => {
            let name = word(1);
            format!(
                "to call a function with this value first, write `->{}(…)`",
                builtin_for(&name).unwrap_or(&name)
            )
        }
        (ErrorKind::Type, [Name, Open(Bracket::Round), ..])
            if before.ends_with('.') && !before.ends_with("?.") && message.starts_with("cannot call") =>
        {
            format!(
                "the map has no function in `.{0}`; a method of its type is called as `->{0}(…)`",
                word(0)
            )
        }
        (ErrorKind::Type, [Update(_), ..])
            if message.contains(" to null and ") && !is_variable(before) =>
        {
            "a missing entry is `null`; in a map, start it as in `$m[$k] = ($m[$k] ?? 0) + 1`, or with `get`"
                .into()
        }
        (ErrorKind::Call, [Name, Open(_), ..])
            if word(0) == "sort_by" && message.ends_with("got 1") =>
        {
            "`sort_by` takes a function that gives the key of one item, as in `|$x| $x.name`".into()
        }
        (
            ErrorKind::Thrown,
            [Tilde, Name, Variable] | [Tilde, Name, Variable, TokenKind::Comment],
        ) if message.starts_with("Map {kind:") => {
            "in a `~ catch`, `~ throw` alone raises the error again with its place and calls".into()
        }
        _ => return None,
    })
}

fn is_variable(code: &str) -> bool {
    Lexer::new(code).map(|token| token.kind).eq([TokenKind::Variable])
}
