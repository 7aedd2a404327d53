use super::{entry, functions};
use crate::frontend::is_incomplete;
use crate::frontend::lexer::{Lexer, TokenKind};
use crate::number::Number::{Float, Int};
use crate::{Function, IrInstr};

#[test]
fn spans_cover_all_but_spaces() {
    let text = "\u{FEFF}$é\u{A0}//=\t0..5 # note\r\n!say<bytes:0A>->\"a\\\"#\"\r1e-3.x";
    let written: Vec<&str> = Lexer::new(text).map(|token| token.text(text)).collect();
    let expected = "$é|//=|0|..|5|# note|\r\n|!|say|<bytes:0A>|->|\"a\\\"#\"|\r|1e-3|.|x";
    assert_eq!(written.join("|"), expected);
    let comment = Lexer::new(text).find(|token| token.kind == TokenKind::Comment).unwrap();
    assert_eq!((comment.line, comment.column), (1, 13));
    assert_eq!(Lexer::new(text).last().map(|token| (token.line, token.column)), Some((3, 6)));
}

#[test]
fn numbers_keep_their_form() {
    let cases = [
        ("007", Int(7)),
        ("1_000", Int(1000)),
        ("0xdead_BEEF", Int(0xdead_beef)),
        ("9223372036854775807", Int(i64::MAX)),
        ("9223372036854775808", Float(9223372036854775808.0)),
        ("0xFFFFFFFFFFFFFFFF", Float(18446744073709551616.0)),
        ("0x1000000000000080000000000000000000001", Float(2f64.powi(144) + 2f64.powi(92))),
        ("1.0", Float(1.0)),
        ("1e3", Float(1000.0)),
        ("2.5E-3", Float(0.0025)),
        ("1e999", Float(f64::INFINITY)),
    ];
    for (written, value) in cases {
        assert_eq!(functions(written)[0].code[0].as_number(), Some(value), "{written}");
    }
    assert_eq!(entry("0x1e+2"), entry("30 + 2"));
}

#[test]
fn texts_and_bytes_are_decoded() {
    let first = |text| functions(text)[0].code[0].clone();
    assert_eq!(first(r#""\n\t\r\0\"\\\u{1F600}é""#), IrInstr::ConstText("\n\t\r\0\"\\😀é".into()));
    assert_eq!(first("<bytes:DE ad 0A>"), IrInstr::ConstBytes(vec![0xDE, 0xAD, 10]));
    assert_eq!(first("<bytes:>"), IrInstr::ConstBytes(Vec::new()));
}

#[test]
fn the_way_a_file_is_saved_does_not_matter() {
    let points =
        |main: &Function| [0, 1, 2, 3].map(|at| main.positions[at]).map(|at| (at.line, at.column));
    let plain = functions("$caf\u{E9} = 1\n!say $caf\u{E9}\n");
    for text in [
        "\u{FEFF}$caf\u{E9} = 1\r\n!say $caf\u{E9}\r\n",
        "$caf\u{E9}\t=\u{A0}1\r!say $caf\u{E9}",
        "$caf\u{E9} = 1\n!say $cafe\u{301}\n",
    ] {
        assert_eq!(functions(text)[0].code, plain[0].code);
        assert_eq!(points(&functions(text)[0]), points(&plain[0]));
    }
}

#[test]
fn line_ends_in_brackets_are_ignored() {
    assert_eq!(
        entry("max(\n[1, # one\n\n2,],\n{k:\n3\n^ 4,},\n)"),
        entry("max([1, 2], {k: 3 ^ 4})")
    );
    assert_eq!(entry("($a &&\n!b\n)"), entry("$a && !$b"));
}

#[test]
fn a_prompt_goes_on_in_open_blocks_and_brackets() {
    for open in ["~ if $a", "~ fn f()\n~ loop 2\n~ end", "~ if 1\n~ else if 2", "f(1,", "[ # ]\n"] {
        assert!(is_incomplete(open), "{open}");
    }
    for done in
        ["", "1 +", "~ try\n~ catch\n~ end", "\"(\"", "f(\"a)", "~ end\n~ if 1", "(\n$x = 1"]
    {
        assert!(!is_incomplete(done), "{done}");
    }
}
