//! Colours for code as it is typed, and for values.

use naux_ir::frontend::lexer::{Lexer, TokenKind};

const KEYWORD: &str = "\x1b[35m";
const VARIABLE: &str = "\x1b[36m";
const CONSTANT: &str = "\x1b[33m";
const TEXT: &str = "\x1b[32m";
const COMMENT: &str = "\x1b[2m";
const RESET: &str = "\x1b[0m";

/// The same characters, with escapes between them.
pub fn paint(code: &str) -> String {
    use TokenKind::*;
    let (mut painted, mut done, mut before) = (String::new(), 0, [LineEnd; 2]);
    for token in Lexer::new(code) {
        let (text, starts_line) = (token.text(code), before[1] == LineEnd);
        let colour = match token.kind {
            Tilde => KEYWORD,
            Bang if starts_line => KEYWORD,
            Name if before[1] == Tilde || before == [LineEnd, Bang] => KEYWORD,
            Name if ["in", "import"].contains(&text) => KEYWORD,
            Name if ["true", "false", "null"].contains(&text) => CONSTANT,
            Number | Bytes => CONSTANT,
            Variable => VARIABLE,
            Text | OpenText | TextOpen | TextPiece | TextClose => TEXT,
            Comment => COMMENT,
            _ => "",
        };
        if !colour.is_empty() {
            painted.extend([&code[done..token.span().start], colour, text, RESET]);
            done = token.span().end;
        }
        before = [before[1], token.kind];
    }
    painted + &code[done..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_colours_are_added() {
        let code = "~ if !done($é, 1.5) # so\n!say $\"a{null} \"open";
        let painted = paint(code);
        let colours = [KEYWORD, VARIABLE, CONSTANT, TEXT, COMMENT, RESET];
        assert_eq!(
            colours.iter().fold(painted.clone(), |text, colour| text.replace(colour, "")),
            code
        );
        for (colour, word) in [
            (KEYWORD, "if"),
            (KEYWORD, "say"),
            (VARIABLE, "$é"),
            (CONSTANT, "null"),
            (COMMENT, "# so"),
        ] {
            assert!(painted.contains(&format!("{colour}{word}{RESET}")), "{word}");
        }
        assert!(painted.contains(" !done("));
    }
}
