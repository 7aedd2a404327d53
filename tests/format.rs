//! The formatter keeps the meaning and the comments of every script in the project.

use std::fs;
use std::path::Path;

use naux::{Engine, Source};
use naux_ir::frontend::format;
use naux_ir::frontend::lexer::{Lexer, TokenKind};

fn comments(text: &str) -> Vec<&str> {
    let comments = Lexer::new(text).filter(|token| token.kind == TokenKind::Comment);
    comments.map(|token| token.text(text).trim_end()).collect()
}

#[test]
fn formatting_keeps_the_ir_and_settles_at_once() {
    let engine = Engine::new();
    let ir = |text: &str| {
        let without_import =
            text.replace("import \"lib/attempt.naux\"", include_str!("scripts/lib/attempt.naux"));
        let program = engine.compile(Source::new("script", without_import)).ok()?;
        Some(program.functions().iter().map(naux::vm::ir::disasm_function).collect::<String>())
    };
    let mut compared = 0;
    for folder in
        ["tests/scripts", "examples", "benches/programs/numeric", "benches/programs/general"]
    {
        for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap() {
            let path = entry.unwrap().path();
            let text = fs::read_to_string(&path).unwrap_or_default();
            let Some(before) =
                ir(&text).filter(|_| path.extension().is_some_and(|it| it == "naux"))
            else {
                continue;
            };
            let tidy = format(&text);
            assert_eq!(ir(&tidy), Some(before), "{path:?}");
            assert_eq!(comments(&tidy), comments(&text), "{path:?}");
            assert_eq!(format(&tidy), tidy, "{path:?}");
            compared += 1;
        }
    }
    assert!(compared > 80, "only {compared} scripts compiled");
}
