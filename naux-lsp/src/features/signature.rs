//! The parameters of the call that a cursor is in.

use lsp_types::{ParameterInformation, ParameterLabel, SignatureHelp, SignatureInformation};
use naux_ir::frontend::lexer::TokenKind;

use crate::program::{Cursor, Description};
use crate::tokens::{OPEN_ROUND, Tokens};

pub fn signature_help(cursor: &Cursor) -> Option<SignatureHelp> {
    let tokens = cursor.source().tokens();
    let end = tokens.count_before(cursor.offset);
    let callee = enclosing_callee(tokens, end)?;
    // With `->`, the value before the arrow is the first argument.
    let argument =
        tokens.separators(callee + 1, end).len() + usize::from(tokens.is_method_call(callee));
    let meanings = cursor.program.meanings(cursor.file, callee).into_iter();
    let signatures: Vec<_> =
        meanings.filter_map(|item| signature(&cursor.program.describe(item), argument)).collect();
    let active_parameter = signatures.first()?.active_parameter;
    Some(SignatureHelp { signatures, active_signature: Some(0), active_parameter })
}

/// The name before the innermost `(` that is open after so many tokens.
fn enclosing_callee(tokens: &Tokens, end: usize) -> Option<usize> {
    use TokenKind::{Assign, Close, LineEnd, Name, Open, Tilde, Variable};
    let mut depth = 0_usize;
    for index in (0..end).rev() {
        match [-1, 0, 1].map(|distance| tokens.kind(index, distance)) {
            [_, Close(_), _] => depth += 1,
            [_, Open(_), _] if depth > 0 => depth -= 1,
            [Name, OPEN_ROUND, _]
                if ![-2, -3].map(|at| tokens.kind(index, at)).contains(&Tilde)
                    || tokens.kind(index, -3) == Tilde && tokens.written(index - 2) != "fn" =>
            {
                return Some(index - 1);
            }
            [Variable, OPEN_ROUND, _] => return None,
            // A statement starts here, so a bracket that is open further up is an error.
            [_, Tilde, _] | [LineEnd, Variable, Assign] if depth == 0 => return None,
            _ => {}
        }
    }
    None
}

fn signature(description: &Description, argument: usize) -> Option<SignatureInformation> {
    let written = description.parameters.as_ref()?;
    let width = |text: &str| text.encode_utf16().count() as u32;
    let mut next = width(&description.head) + width("(");
    let parameters = written.iter().map(|parameter| {
        let (start, end) = (next, next + width(parameter));
        next = end + width(", ");
        ParameterInformation {
            label: ParameterLabel::LabelOffsets([start, end]),
            documentation: None,
        }
    });
    let rest = written.iter().position(|parameter| parameter.starts_with("..."));
    Some(SignatureInformation {
        label: description.signature(),
        documentation: description.documentation(),
        parameters: Some(parameters.collect()),
        active_parameter: Some(rest.map_or(argument, |rest| argument.min(rest)) as u32),
    })
}
