//! The formatter. It changes only the white space between tokens and the number of blank lines.

use std::mem;

use super::lexer::{Bracket, Lexer, Token, TokenKind};
use super::lines::BLOCK_WORDS;
use crate::number::{Arithmetic, Bitwise};

const INDENT: &str = "    ";

/// The text, which must be free of syntax errors, in the standard layout. Its line ends are kept.
pub fn format(text: &str) -> String {
    let tokens = tokens(text);
    let first_end = tokens.iter().find(|token| token.kind == TokenKind::LineEnd);
    let line_end = first_end.map_or("\n", |token| token.text(text));
    let mut layout = Layout { text, ..Layout::default() };
    let (mut out, mut follows_blank) = (String::new(), false);
    for line in tokens.split(|token| token.kind == TokenKind::LineEnd) {
        if !line.is_empty() {
            out.push_str(if follows_blank && !out.is_empty() { line_end } else { "" });
            layout.line(line, &mut out);
            out.push_str(line_end);
        }
        follows_blank = line.is_empty();
    }
    out
}

/// A text with holes is one token here, and so stays as it is written.
fn tokens(text: &str) -> Vec<Token> {
    let (mut tokens, mut open_texts) = (Vec::<Token>::new(), 0_usize);
    for token in Lexer::new(text) {
        match (tokens.last_mut().filter(|_| open_texts > 0), token.kind) {
            (Some(whole), _) => whole.end = token.end,
            (None, TokenKind::TextOpen) => tokens.push(Token { kind: TokenKind::Text, ..token }),
            (None, _) => tokens.push(token),
        }
        open_texts += usize::from(token.kind == TokenKind::TextOpen);
        open_texts = open_texts.saturating_sub(usize::from(token.kind == TokenKind::TextClose));
    }
    tokens
}

struct OpenBlock {
    /// The indentation of the line that opened it.
    indent: usize,
    /// For a function value, what is open around it.
    around: (Level, Vec<Level>),
}

/// An open bracket, or the statement itself.
#[derive(Clone, Copy, Default)]
struct Level {
    /// The indentation of the line that opened it.
    indent: usize,
    /// How many `?` still wait for their `:`.
    questions: usize,
    is_in_parameters: bool,
}

#[derive(Default)]
struct Layout<'a> {
    text: &'a str,
    blocks: Vec<OpenBlock>,
    level: Level,
    outer_levels: Vec<Level>,
    expects_operand: bool,
    /// The next name is a statement's keyword.
    expects_keyword: bool,
    /// The last token takes no space after it.
    is_tight: bool,
}

impl Layout<'_> {
    fn line(&mut self, tokens: &[Token], out: &mut String) {
        let starts_statement = self.outer_levels.is_empty();
        let indent = match tokens[0].kind {
            _ if starts_statement => self.start_statement(tokens),
            TokenKind::Close(_) => self.level.indent,
            _ => self.level.indent + 1,
        };
        out.push_str(&INDENT.repeat(indent));
        let mut previous = None;
        for (index, token) in tokens.iter().enumerate() {
            let (was_tight, word) = (self.is_tight, token.text(self.text));
            let clings = self.advance(
                token,
                &tokens[index + 1..],
                starts_statement && previous.is_none(),
                indent,
            );
            out.push_str(match previous {
                None => "",
                Some(_) if token.kind == TokenKind::Comment => "  ",
                Some(previous) if (was_tight || clings) && stay_apart(previous, word) => "",
                Some(_) => " ",
            });
            out.push_str(word.trim_end());
            previous = Some(word);
        }
    }

    /// Gives the statement's indentation.
    fn start_statement(&mut self, tokens: &[Token]) -> usize {
        (self.level, self.expects_operand, self.expects_keyword) = (Level::default(), true, false);
        let keyword = tokens.get(1).filter(|_| tokens[0].kind == TokenKind::Tilde);
        let outer = self.blocks.last().map(|block| block.indent);
        let own = outer.map_or(0, |outer| outer + 1);
        match keyword.map_or("", |token| token.text(self.text)) {
            "end" => {
                (self.level, self.outer_levels) =
                    self.blocks.pop().map(|block| block.around).unwrap_or_default()
            }
            "else" | "catch" | "finally" | "case" => {}
            word => {
                if BLOCK_WORDS.contains(&word) {
                    self.open_block(own);
                }
                return own;
            }
        }
        outer.unwrap_or(0)
    }

    fn open_block(&mut self, indent: usize) {
        let around = (mem::take(&mut self.level), mem::take(&mut self.outer_levels));
        self.blocks.push(OpenBlock { indent, around });
    }

    /// Moves past a token, and tells whether it takes no space before it.
    fn advance(&mut self, token: &Token, rest: &[Token], is_first: bool, indent: usize) -> bool {
        let (at_operand, at_keyword) = (self.expects_operand, mem::take(&mut self.expects_keyword));
        let (clings, is_tight, expects_operand) = match token.kind {
            TokenKind::Comment => return false,
            TokenKind::Tilde | TokenKind::Bang if is_first => {
                self.expects_keyword = true;
                (false, token.kind == TokenKind::Bang, true)
            }
            TokenKind::Tilde => {
                self.open_block(indent);
                self.expects_keyword = true;
                (false, false, true)
            }
            TokenKind::Name if at_keyword => {
                self.expects_keyword = token.text(self.text) == "else";
                (false, false, token.text(self.text) != "end")
            }
            // Where an operator is due, a name is one: `in` or `by`.
            TokenKind::Name => (false, false, !at_operand),
            TokenKind::Variable | TokenKind::Number | TokenKind::Text | TokenKind::Bytes => {
                (false, false, false)
            }
            TokenKind::Open(_) => {
                self.outer_levels
                    .push(mem::replace(&mut self.level, Level { indent, ..Level::default() }));
                (!at_operand, true, true)
            }
            TokenKind::Close(_) => {
                self.level = self.outer_levels.pop().unwrap_or_default();
                (true, false, false)
            }
            TokenKind::Bitwise(Bitwise::Or) if at_operand || self.level.is_in_parameters => {
                let opens = !self.level.is_in_parameters;
                self.level.is_in_parameters = opens;
                (!opens, opens, true)
            }
            TokenKind::Question => {
                self.level.questions += 1;
                (false, false, true)
            }
            TokenKind::Colon if self.level.questions > 0 && !self.level.is_in_parameters => {
                self.level.questions -= 1;
                (false, false, true)
            }
            TokenKind::Colon | TokenKind::Comma => (true, false, true),
            TokenKind::Dot | TokenKind::DotDot | TokenKind::QuestionDot | TokenKind::ColonColon => {
                (true, true, true)
            }
            TokenKind::Arrow
                if rest
                    .iter()
                    .map(|next| next.kind)
                    .take(2)
                    .eq([TokenKind::Name, TokenKind::Open(Bracket::Round)]) =>
            {
                (true, true, true)
            }
            TokenKind::Ellipsis => (false, true, true),
            TokenKind::Bang | TokenKind::Arithmetic(Arithmetic::Sub) => (false, at_operand, true),
            _ => (false, false, true),
        };
        (self.is_tight, self.expects_operand) = (is_tight, expects_operand);
        clings
    }
}

/// Whether two tokens are still those two when nothing stands between them.
fn stay_apart(left: &str, right: &str) -> bool {
    let joined = format!("{left}{right}");
    tokens(&joined).iter().map(|token| token.text(&joined)).eq([left, right])
}

#[cfg(test)]
mod tests {
    use super::format;

    #[track_caller]
    fn check(messy: &str, tidy: &str) {
        assert_eq!(format(messy), tidy);
        assert_eq!(format(tidy), tidy);
    }

    #[test]
    fn indents_blocks_and_brackets() {
        check(
            "\n\n~fn f(a,b)->F64\n~if(a)\n^[\n1,{\nx:1,\n},\n]\n~else   if -b\n\n\n# why\n^-1#because \n~end\n~end",
            "~ fn f(a, b) -> F64\n    ~ if (a)\n        ^ [\n            1, {\n                x: 1,\n            },\n        ]\n    \
             ~ else if -b\n\n        # why\n        ^ -1  #because\n    ~ end\n~ end\n",
        );
    }

    #[test]
    fn tells_the_uses_of_a_token_apart() {
        check("$x:I64=$c?{a:1}:- -2-$l [0] . y", "$x: I64 = $c ? {a: 1} : --2 - $l[0].y\n");
        check(
            "$f=$c?| $a:I64,b |$a|b:||!$x||g (1)",
            "$f = $c ? |$a: I64, b| $a | b : || !$x || g(1)\n",
        );
        check("! say(1)in[1]", "!say (1) in [1]\n");
        check("~each $i,$v in 9 .. 0 by-1\n~end", "~ each $i, $v in 9..0 by -1\n~ end\n");
        check("$f = | | 1", "$f = | | 1\n");
    }

    #[test]
    fn indents_function_values_wherever_they_stand() {
        check(
            "!say map([1],~fn($n)\n~if $n\n^ 1\n~end\n~end)  -> join(\"-\")\n$t={\na:~fn(...$r)\n^[... $r]\n~end,\nb:2}\n$l=[\n~fn()\n~end (),\n]",
            "!say map([1], ~ fn ($n)\n    ~ if $n\n        ^ 1\n    ~ end\n~ end)->join(\"-\")\n\
             $t = {\n    a: ~ fn (...$r)\n        ^ [...$r]\n    ~ end,\n    b: 2}\n$l = [\n    ~ fn ()\n    ~ end(),\n]\n",
        );
    }

    #[test]
    fn lays_out_types_modules_cases_and_null() {
        check(
            "import\"a\"as a\n~type B from a :: A\n~fn f($s,$k=1)\n~match $s ?. x??a :: $y\n~case-1,B({$x})if $x\n~try\n~yield 1->[$r]\n~finally\n~end\n~else\n~end\n~end\n~end",
            "import \"a\" as a\n~ type B from a::A\n    ~ fn f($s, $k = 1)\n        ~ match $s?.x ?? a::$y\n        ~ case -1, B({$x}) if $x\n            ~ try\n                ~ yield 1 -> [$r]\n            ~ finally\n            ~ end\n        ~ else\n        ~ end\n    ~ end\n~ end\n",
        );
    }

    #[test]
    fn keeps_texts_with_holes_and_of_several_lines() {
        check(
            "f( $\"{ 1+2 :>4} {$\"{1}\"}\" ,r\"\\\" )",
            "f($\"{ 1+2 :>4} {$\"{1}\"}\", r\"\\\")\n",
        );
        check("  $a=\"\"\"\n\n\n  ~ if \n  \"\"\"+1", "$a = \"\"\"\n\n\n  ~ if \n  \"\"\" + 1\n");
    }

    #[test]
    fn a_name_on_the_line_after_else_is_no_keyword() {
        check("~if 1\n~else\nabs (1)\n~end", "~ if 1\n~ else\n    abs(1)\n~ end\n");
    }

    #[test]
    fn keeps_line_ends_and_texts() {
        check("!say  \"a  # b \"\r\n\r\n\r\n!say 2", "!say \"a  # b \"\r\n\r\n!say 2\r\n");
        check("", "");
    }
}
