//! Texts with holes.

use super::Parser;
use crate::frontend::ast::{Expr, ExprKind, Piece};
use crate::frontend::lexer::{BLOCK_QUOTES, Token, TokenKind};
use crate::frontend::literal::Flaw;
use crate::frontend::text_literal::{self, Style};

/// A piece whose characters wait for the indentation, which the text's end gives.
enum Pending {
    Text(Token),
    Hole(Piece),
}

impl Parser<'_> {
    pub(super) fn interpolated(&mut self) -> ExprKind {
        let opener = self.bump();
        let mut pending = Vec::new();
        while !self.has_failed() && !self.is_at(TokenKind::TextClose) {
            let token = self.peek();
            if self.eat(TokenKind::TextPiece) {
                pending.push(Pending::Text(token));
            } else if self.eat(TokenKind::HoleOpen) {
                pending.push(Pending::Hole(self.hole(token)));
            } else {
                let error = self.error(opener, "this text is not closed");
                self.fail(|_| error.with_help("end it with the quotes that it starts with"));
            }
        }
        if !self.has_failed() {
            let whole = opener.through(self.peek());
            match self.decode(opener, whole, &mut pending) {
                Ok(pieces) => {
                    self.bump();
                    return ExprKind::Interpolated(pieces);
                }
                Err(flaw) => self.fail(|parser| parser.flawed(whole, flaw)),
            }
        }
        let holes = pending.into_iter().filter_map(|piece| match piece {
            Pending::Hole(Piece::Hole(value, _)) => Some(value),
            _ => None,
        });
        ExprKind::Error(holes.collect::<Vec<Expr>>())
    }

    fn hole(&mut self, opener: Token) -> Piece {
        let help = "a hole looks like `{$name}` or `{$sum:.2}`; write `{{` for a brace";
        if matches!(self.peek().kind, TokenKind::HoleClose | TokenKind::Field) {
            self.fail(|parser| parser.error(opener, "this hole is empty").with_help(help));
        }
        let is_cut_off = |parser: &Self| parser.is_at(TokenKind::OpenText);
        let unclosed =
            |parser: &Self| parser.error(opener, "this hole is not closed").with_help(help);
        if is_cut_off(self) {
            self.fail(unclosed);
        }
        let value = self.bracketed(Self::expression);
        let token = self.peek();
        let field = self
            .eat(TokenKind::Field)
            .then(|| (format!("{{{}}}", self.written(token)), self.pos(token)));
        if is_cut_off(self) {
            self.fail(unclosed);
        }
        self.expect(TokenKind::HoleClose, "the `}` of the hole");
        Piece::Hole(value, field)
    }

    fn decode(
        &self,
        opener: Token,
        whole: Token,
        pending: &mut Vec<Pending>,
    ) -> Result<Vec<Piece>, Flaw> {
        let (written, quotes) = (self.written(whole), self.written(opener).len() - 1);
        let (mut kept, mut indentation) = (1 + quotes..written.len() - quotes, "");
        if quotes == BLOCK_QUOTES.len() {
            (kept, indentation) = text_literal::block(written, kept)?;
        }
        let style = Style { is_raw: false, has_holes: true, indentation };
        let offset = |at: u32| ((at - whole.start) as usize).clamp(kept.start, kept.end);
        let decoded = pending.drain(..).map(|piece| match piece {
            Pending::Text(token) => {
                text_literal::piece(written, offset(token.start)..offset(token.end), style)
                    .map(Piece::Text)
            }
            Pending::Hole(hole) => Ok(hole),
        });
        let mut pieces: Vec<_> = decoded.collect::<Result<_, _>>()?;
        if let (Some(Piece::Text(first)), true) = (pieces.first_mut(), quotes == BLOCK_QUOTES.len())
        {
            *first = first.strip_prefix('\n').unwrap_or_default().into();
        }
        pieces.retain(|piece| !matches!(piece, Piece::Text(text) if text.is_empty()));
        Ok(pieces)
    }
}
