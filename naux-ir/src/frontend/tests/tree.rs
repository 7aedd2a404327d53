use super::Engine;
use crate::frontend::ast::{Block, Expr, ExprKind, LoopHead, StatementKind, Suffix, Term};
use crate::frontend::{MAX_ANALYSIS_ERRORS, MAX_ERRORS, MAX_NESTING};

/// Each statement as its kind and its source, with its blocks in braces.
fn outline(text: &str) -> String {
    outline_of(&Engine::default().analyze(text).modules[0].body, text)
}

fn outline_of(block: &Block, text: &str) -> String {
    let mut shown = Vec::new();
    for statement in block {
        let debug = format!("{:?}", statement.kind);
        let kind = debug.split(|next: char| !next.is_alphabetic()).next().unwrap();
        let mut line = format!("{kind} `{}`", text[statement.pos.span.bytes()].trim_end());
        let blocks = match &statement.kind {
            StatementKind::If { arms, .. } => arms.iter().map(|(_, body)| body).collect(),
            StatementKind::Loop(_, body) => vec![body],
            StatementKind::Function(function) => vec![&function.body],
            _ => Vec::new(),
        };
        line.extend(blocks.iter().map(|body| format!(" {{{}}}", outline_of(body, text))));
        shown.push(line);
    }
    shown.join("; ")
}

/// Gives the expression that `text` consists of to `check`.
fn with_expression(text: &str, check: impl FnOnce(&Expr)) {
    let analysis = Engine::default().analyze(text);
    match &analysis.modules[0].body[0].kind {
        StatementKind::Evaluate(expr) => check(expr),
        other => panic!("{other:?}"),
    }
}

#[test]
fn what_does_not_parse_is_an_error_statement() {
    assert_eq!(
        outline("1\n!shout $a\n$x = 2 3 4\n~ end\nimport \"x\" y\n^"),
        "Evaluate `1`; Error `!shout $a`; Assign `$x = 2`; Error `3 4`; Error `~ end`; \
         Error `import \"x\" y`; Return `^`"
    );
}

#[test]
fn a_broken_first_or_last_line_keeps_its_block() {
    assert_eq!(
        outline("~ fn f($p $q)\n~ if $p +\n1\n~ end now\n~ each 2\n3\n~ end\n~ end"),
        "Function `~ fn f($p $q)` {Error `$q)`; If `~ if $p +` {Evaluate `1`}; Error `now`; \
         Loop `~ each 2` {Error `2`; Evaluate `3`}}"
    );
    let analysis = Engine::default().analyze("~ each $v of $a\n~ end");
    let StatementKind::Loop(head, _) = &analysis.modules[0].body[0].kind else { panic!() };
    let LoopHead::Each { value, source, .. } = &**head else { panic!("{head:?}") };
    assert_eq!((&*value.as_variable().unwrap().name, source.pos.span.bytes()), ("v", 10..15));
}

#[test]
fn an_unclosed_block_keeps_its_body() {
    let text = "~ fn f()\n~ while 1\n$x = 2\n\n# the rest is missing\n";
    assert_eq!(outline(text), "Function `~ fn f()` {Loop `~ while 1` {Assign `$x = 2`}}");
    let whole = Engine::default().analyze(text).modules[0].body[0].span;
    assert_eq!(&text[whole.bytes()], "~ fn f()\n~ while 1\n$x = 2");
}

#[test]
fn a_broken_expression_keeps_its_sound_parts() {
    with_expression("1 + * $b", |expr| {
        let ExprKind::Operators(terms) = &expr.kind else { panic!("{expr:?}") };
        let [Term::Operand(left), Term::Operand(right), Term::Operator(_)] = &terms[..] else {
            panic!("{terms:?}")
        };
        assert!(matches!(left.kind, ExprKind::Literal(_)));
        assert!(matches!(&right.kind, ExprKind::Error(names) if names.len() == 1));
        assert_eq!(right.pos.span.bytes(), 4..8);
    });
    with_expression("$a.f(1, ", |expr| {
        let ExprKind::Suffixed(_, suffixes) = &expr.kind else { panic!("{expr:?}") };
        let [Suffix::Field(..), Suffix::Call(arguments, _)] = &suffixes[..] else { panic!() };
        assert!(matches!(arguments[..], [_, Expr { kind: ExprKind::Error(_), .. }]));
    });
}

#[test]
fn an_analysis_goes_on_where_a_compile_stops() {
    let text = "*\n$nope\n".repeat(MAX_ERRORS * 2) + &"len()\n".repeat(MAX_ERRORS * 2);
    let analysis = Engine::default().analyze(&text);
    assert_eq!(analysis.modules[0].body.len(), MAX_ERRORS * 6);
    assert_eq!(analysis.diagnostics.len(), MAX_ERRORS * 4 + 1);
}

#[test]
fn what_follows_a_limit_is_one_error_statement() {
    let deep = "(".repeat(MAX_NESTING + 1);
    assert!(outline(&format!("{deep}\n$x = 1\n2\n")).ends_with("; Error `$x = 1\n2`"));
    let analysis = Engine::default().analyze(&"*\n".repeat(MAX_ANALYSIS_ERRORS + 5));
    assert_eq!(analysis.diagnostics.len(), MAX_ANALYSIS_ERRORS);
    assert_eq!(analysis.modules[0].body.len(), MAX_ANALYSIS_ERRORS + 1);
}
