//! Advice for what people write out of habit from other languages and editors.
//!
//! All of it is asked for only after an error, so it reserves no word.

use super::lexer::{Token, TokenKind};
use crate::number::Arithmetic;
use crate::scanner::CURLY_QUOTES;
use crate::suggest::excerpt;

pub(super) const COMMENT_HELP: &str = "a comment starts with `#`; `//` divides";

/// The NAUX form of a word that opens, divides or closes a block here or elsewhere.
pub(super) fn block_form(word: &str) -> Option<&'static str> {
    Some(match word {
        "if" | "unless" => "~ if condition",
        "elif" | "elsif" | "elseif" => "~ else if condition",
        "else" => "~ else",
        "while" | "until" => "~ while condition",
        "loop" | "repeat" => "~ loop count",
        "each" | "for" | "foreach" => "~ each $item in collection",
        "fn" | "def" | "func" | "fun" | "function" => "~ fn name($a, $b)",
        "try" => "~ try",
        "catch" | "except" | "rescue" => "~ catch $error",
        "finally" | "ensure" => "~ finally",
        "match" | "switch" => "~ match value",
        "case" | "when" => "~ case pattern",
        "type" | "class" | "struct" => "~ type Name",
        "rite" => "~ rite",
        "end" | "endif" | "endwhile" | "endfor" | "fi" | "done" => "~ end",
        _ => return None,
    })
}

/// What to write in place of a word that means nothing here.
pub(super) fn word_help(word: &str) -> Option<String> {
    let form = match word {
        "return" => "^ value",
        "print" | "println" | "puts" | "echo" | "say" => "!say value",
        "input" | "ask" => "!ask prompt -> $answer",
        "fetch" => "!fetch url -> $reply",
        "yield" => "~ yield value",
        "contains" | "includes" => "item in collection",
        "isinstance" | "instanceof" => "is_a(value, Type)",
        "type" | "typeof" => "type_of(value)",
        "break" => "~ break",
        "continue" => "~ continue",
        "throw" | "raise" => "~ throw value",
        "global" | "nonlocal" | "outer" => "~ outer $name",
        "let" | "var" | "const" | "local" => "$name = value",
        "import" | "require" | "include" | "use" => "import \"file.naux\"",
        "lambda" => "|$x| value",
        "True" | "TRUE" => "true",
        "False" | "FALSE" => "false",
        "None" | "nil" | "NULL" | "undefined" => "null",
        "str" | "tostring" | "to_string" => "to_text(value)",
        "int" | "float" | "tonumber" => "to_number(text)",
        "range" => "~ each $i in 0..10",
        "append" => "push(list, value)",
        "length" | "size" => "len(value)",
        "and" => "&&",
        "or" => "||",
        "not" => "!",
        _ => block_form(word)?,
    };
    Some(format!("in NAUX, write `{form}`"))
}

/// The builtin for a method that other languages call so.
pub fn builtin_for(method: &str) -> Option<&'static str> {
    Some(match method {
        "append" => "push",
        "length" | "size" => "len",
        "strip" => "trim",
        "toUpperCase" | "to_uppercase" => "upper",
        "toLowerCase" | "to_lowercase" => "lower",
        "toString" | "to_string" => "to_text",
        "indexOf" => "find",
        _ => return None,
    })
}

/// A better account of an error than "expected this, found that".
pub(super) struct Advice {
    pub message: String,
    pub help: String,
    /// Whether the line may have been meant to open or close a block.
    pub hides_block: bool,
}

impl Advice {
    fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: help.into(), hides_block: false }
    }
}

/// Explains a line that did not parse, where its start gives the cause away.
pub(super) fn line_advice(source: &str, line: &[Token]) -> Option<Advice> {
    let [first, second, ..] = line else { return None };
    let word = first.text(source);
    if ["//", "/*", "--"].iter().any(|mark| source[first.span().start..].starts_with(mark)) {
        let mark = &source[first.span().start..][..2];
        return Some(Advice::new(
            format!("`{mark}` starts no comment"),
            "a comment starts with `#`",
        ));
    }
    if word == "}" {
        let advice = Advice::new("`}` closes no block", "a block ends with `~ end`");
        return Some(Advice { hides_block: true, ..advice });
    }
    let is_import =
        word == "import" && matches!(second.kind, TokenKind::Text | TokenKind::OpenText);
    if first.kind != TokenKind::Name || is_import {
        return None;
    }
    if matches!(second.kind, TokenKind::Assign | TokenKind::Update(_)) {
        let help = format!("write `${} {} …`", excerpt(word), second.text(source));
        return Some(Advice::new("a variable needs its `$` to be assigned", help));
    }
    if let Some(form) = block_form(word) {
        let help = match form {
            "~ end" => "write `~ end`".to_owned(),
            _ => format!("write `{form}`, with no `:` or braces, and close the block with `~ end`"),
        };
        let advice = Advice::new(format!("`{word}` starts no statement; blocks use `~`"), help);
        return Some(Advice { hides_block: true, ..advice });
    }
    // With a bracket it is a call, and the fault lies further on.
    let help = word_help(word).filter(|_| !matches!(second.kind, TokenKind::Open(_)))?;
    Some(Advice::new(format!("`{word}` starts no statement"), help))
}

/// Explains a token that is wrong wherever it stands.
pub(super) fn token_advice(kind: TokenKind, written: &str) -> Option<Advice> {
    let straight = "write a text in straight double quotes: \"text\"";
    if kind == TokenKind::OpenText {
        return Some(if written.contains(CURLY_QUOTES) {
            Advice::new("this text is not closed: a curly quote does not end it", straight)
        } else {
            let help = "end it with `\"` on the same line; `\\n` stands for a line end";
            Advice::new("this text is not closed", help)
        });
    }
    let first = written.chars().next().filter(|_| kind == TokenKind::Unknown)?;
    let code = u32::from(first);
    Some(match first {
        '\'' => Advice::new("single quotes make no text", straight),
        '`' => Advice::new("backticks make no text", straight),
        ';' => Advice::new("unexpected `;`", "a statement ends with its line, so leave it out"),
        '$' => Advice::new("`$` needs a name after it", "a name starts with a letter or `_`"),
        '\\' => Advice::new("unexpected `\\`", "to go on in the next line, use parentheses"),
        '–' | '—' | '−' => {
            Advice::new(format!("`{first}` (U+{code:04X}) is no minus"), "write `-`")
        }
        _ if CURLY_QUOTES.contains(&first) => Advice::new("curly quotes make no text", straight),
        _ if unicode_width::UnicodeWidthChar::width(first).unwrap_or(0) == 0 => {
            Advice::new(format!("unexpected invisible character U+{code:04X}"), "delete it")
        }
        _ => Advice::new(
            format!("unexpected character `{first}` (U+{code:04X})"),
            "it can stand only in a text or a comment",
        ),
    })
}

/// A hint for the token `found`, which cannot follow the tokens `before` it in its statement.
pub(super) fn context_help(source: &str, before: &[Token], found: Token) -> Option<&'static str> {
    let starts_comment = |pair: &[Token]| {
        pair[0].kind == TokenKind::Arithmetic(Arithmetic::IntDiv) && pair[1].kind == TokenKind::Name
    };
    if before.windows(2).any(starts_comment) || found.text(source) == "//" {
        return Some(COMMENT_HELP);
    }
    let written = |back: usize| before.iter().rev().nth(back).map_or("", |it| it.text(source));
    let is_header = before.first().is_some_and(|first| first.kind == TokenKind::Tilde);
    let is_last = found.kind == TokenKind::LineEnd;
    Some(match (written(0), found.text(source)) {
        ("f", _) if matches!(found.kind, TokenKind::Text | TokenKind::OpenText) => {
            "a text with holes starts with `$`, as in $\"{$name}\""
        }
        ("fetch", _) if written(1) == "!" => {
            "`!fetch` is a statement: write `!fetch $url -> $reply`"
        }
        ("ask", _) if written(1) == "!" => {
            "`!ask` is a statement: write `!ask \"prompt\" -> $reply`"
        }
        ("", "->") => "to go on in the next line, put the whole expression in parentheses",
        (_, "->")
            if source[found.span().end..]
                .trim_start_matches([' ', '\t'])
                .starts_with(['\n', '#']) =>
        {
            "to go on in the next line, start that with `->` and put the whole expression in parentheses"
        }
        (_, "->") | ("->", _) => {
            "`->` takes a plain name and parentheses, as in `$x->name()`; a field is `$x.name`"
        }
        (_, "~") if source[found.span().end..].trim_start().starts_with("yield") => {
            "`~ yield` is a statement: write `~ yield value -> $reply`"
        }
        (_, ",") if before.len() == 1 && before[0].kind == TokenKind::Variable => {
            "several variables are assigned as in `[$a, $b] = [1, 2]`"
        }
        (_, "|" | "||") if before.get(1).is_some_and(|word| word.text(source) == "case") => {
            "write `,` between alternatives"
        }
        (_, "=") if written(1) == "..." => {
            "the parameter with `...` has no default; it is `[]` if nothing is left"
        }
        (_, "...") => "`...` spreads only among the items of a list or the arguments of a call",
        (_, "and") => "write `&&` for \"and\"",
        (_, "or") => "write `||` for \"or\"",
        ("not", _) | (_, "not") => "write `!` for \"not\", as in `!($x in $list)`",
        ("*", "*") => "write `pow(a, b)` for a power",
        ("/", "*") => "a comment starts with `#`",
        ("+", "+") => "write `+= 1` to count up",
        ("-", _) if is_last && written(1) == "-" => "write `-= 1` to count down",
        ("==" | "!=", "=") => "`==` and `!=` are the only tests of equality",
        ("=", ">") | (_, "=") if source[found.span().start..].starts_with("=>") => {
            "a function value looks like `|$x| $x + 1`"
        }
        ("&" | "|" | "^" | "<<" | ">>" | "??", "=") => "only `+ - * / // %` combine with `=`",
        (_, "=") if is_header => "write `==` to compare",
        (_, ":" | "{" | "then" | "do") if is_header => {
            "leave it out: a block starts on the next line and ends with `~ end`"
        }
        (_, "..") => "a range stands only in `~ each`; `slice` and `list_range` make lists",
        (_, ".") if source[found.span().end..].starts_with(|next: char| next.is_ascii_digit()) => {
            "a number starts with a digit, as in `0.5`"
        }
        (_, "~") => "each statement needs a line of its own",
        _ => return None,
    })
}
