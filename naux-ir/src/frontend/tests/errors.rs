use proptest::prelude::*;

use super::{Engine, errors, places, underlined};
use crate::Severity;
use crate::frontend::{MAX_ERRORS, is_incomplete};

/// Each text must give one error: of this kind, at this place, with this in its report.
#[track_caller]
fn each_fails(kind: &str, cases: &[(&str, &str, &str)]) {
    for (text, place, phrase) in cases {
        let errors = errors(text);
        assert_eq!(places(&errors), [format!("{kind} main.nx:{place}")], "{text}\n{errors:#?}");
        assert!(errors[0].to_string().contains(phrase), "{}", errors[0]);
    }
}

#[test]
fn malformed_literals() {
    each_fails(
        "syntax",
        &[
            ("1 + 12abc", "1:5", "`12abc` is not a number"),
            ("1_", "1:1", "not a number"),
            ("1e", "1:1", "not a number"),
            ("0x", "1:1", "not a number"),
            ("$x = .5", "1:6", "`0.5`"),
            ("\"é\\d\"", "1:3", "unknown escape `\\d`"),
            ("\"\\u{D800}\"", "1:2", "names no character"),
            ("\"\\u{}\"", "1:2", "names no character"),
            ("len(\"a)\n$b", "1:5", "not closed"),
            ("<bytes:0A B>", "1:11", "two hex digits"),
            ("<bytes:0A", "1:1", "lack their `>`"),
            ("{$a: 1}", "1:2", "computed key"),
        ],
    );
}

#[test]
fn misplaced_statements() {
    each_fails(
        "syntax",
        &[
            ("~ loop 1\n~ fn f()\n~ continue\n~ end\n~ end", "3:1", "outside a loop"),
            ("~ if 1\nimport \"x\"\n~ end\nx()", "2:1", "only at the top level"),
            ("!syscall 1", "1:1", "not supported"),
            ("!$a", "1:1", "`(!$x)`"),
            ("!true", "1:1", "`(!$x)`"),
            ("!sya 1", "1:1", "did you mean `!say`?"),
            ("~ whlie 1\n~ break\n~ end", "1:3", "did you mean `~ while`?"),
            ("len($a) = 1", "1:1", "can be assigned"),
            ("$a.f: I64 = 1", "1:5", "the end of the line"),
            ("$x = 1 +  # more\n2", "1:11", "found the end of the line"),
        ],
    );
}

#[test]
fn unmatched_blocks_and_brackets() {
    each_fails(
        "syntax",
        &[
            ("1\n~ while 1\n2", "2:1", "`~ while` has no `~ end`"),
            ("~ fn f()\n  ~ if 1\n~ end\nf()", "1:1", "lacks one\n --> main.nx:2:3"),
            ("~ if 1\n~ loop 2\n~ else\n~ end", "2:1", "before this line\n --> main.nx:3:1"),
            ("~ if 1\nend", "1:1", "lacks its `~`"),
            ("~ end", "1:1", "no block to close"),
            ("~ if 1\n~ else\n~ else\n~ end", "3:1", "belongs to no `~ if`"),
            ("~ try\n~ end", "1:1", "no `~ catch`"),
            ("$x = [1,\n2,\n!say $x", "1:6", "`[` is never closed"),
            ("~ if len(1\nlen(2)\n~ end", "1:9", "`(` is never closed"),
            ("len([1)\n$b", "1:7", "expected `,` or `]`"),
        ],
    );
}

#[test]
fn habits_from_elsewhere() {
    each_fails(
        "syntax",
        &[
            ("if $a:\n  1\n~ end", "1:1", "`~ if condition`"),
            ("if ($a) {\n  $x = 1\n}", "1:1", "`~ if condition`"),
            ("~ if $a:\n~ end", "1:8", "leave it out"),
            ("~ if $a {\n  $x = 1\n}", "1:9", "leave it out"),
            ("~ if $a\n~ elif $b\n~ end", "2:3", "`~ else if condition`"),
            ("~ if $a = 1\n~ end", "1:9", "`==`"),
            ("x = 1\n!say $x", "1:1", "write `$x = …`"),
            ("let x = 1\n!say $x", "1:1", "`$name = value`"),
            ("return 1", "1:1", "`^ value`"),
            ("!say 'a (b'\n$b", "1:6", "single quotes"),
            ("!say “a”", "1:6", "curly quotes"),
            ("!say \"a”", "1:6", "a curly quote"),
            ("// a note", "1:1", "starts with `#`"),
            ("$x = 1 // a note", "1:13", "starts with `#`"),
            ("$x = 1 // don't", "1:14", "starts with `#`"),
            ("$x = 1;", "1:7", "leave it out"),
            ("$a and $b", "1:4", "`&&`"),
            ("$a ** 2", "1:5", "`pow(a, b)`"),
            ("$a++", "1:4", "`+= 1`"),
            ("$a\u{200B}", "1:3", "invisible character U+200B"),
        ],
    );
    each_fails(
        "name",
        &[
            ("print(1)", "1:1", "`!say value`"),
            ("$x = None", "1:6", "`null`"),
            ("$x = 1 // note", "1:11", "starts with `#`"),
        ],
    );
}

#[test]
fn names_and_counts() {
    each_fails(
        "name",
        &[
            ("$total = 1\n$totl + $totl", "2:1", "did you mean `$total`?"),
            ("psuh($a, 1)", "1:1", "did you mean `push`?"),
            ("a(1)", "1:1", "`$a(…)`"),
            ("$len", "1:1", "without `$`"),
            ("~ fn f()\n$x = 1\n~ fn g()\n~ end\n~ end\n$x", "6:1", "unknown variable `$x`"),
            ("~ fn f()\n~ fn g()\n~ end\n~ end\ng", "5:1", "unknown name `g`"),
            ("~ fn f()\n~ end\n~ if 1\n~ fn f()\n~ end\n~ end", "4:6", "first defined here"),
            ("|$x, x| 1", "1:6", "two parameters"),
            ("~ fn f()\n~ outer $x\n$x = $x\n~ end", "2:9", "no enclosing scope"),
            ("~ fn f($a)\n~ outer $a\n~ end", "2:9", "parameter"),
            ("~ outer $a", "1:9", "outside a function"),
        ],
    );
    each_fails(
        "call",
        &[
            ("len()", "1:1", "`len` takes 1 argument, but got 0"),
            ("known(1, 2)", "1:1", "but got 2"),
            ("~ fn f()\ng(1)\n~ fn g()\n~ end\n~ end", "2:1", "defined here"),
        ],
    );
}

#[test]
fn all_errors_come_in_source_order_without_echoes() {
    let text =
        "$nope\n$x = 1 + * 2\n~ fn f($p $q)\n^ $p + $x + g()\n~ end\nf(1, 2)\nlen()\n!shout 1";
    let expected =
        ["name 1:1", "syntax 2:10", "syntax 3:11", "name 4:13", "call 7:1", "syntax 8:1"];
    assert_eq!(places(&errors(text)), expected.map(|error| error.replace(' ', " main.nx:")));
}

#[test]
fn a_broken_line_suggests_no_name() {
    let found = errors("$total = *\n~ fn double(*\n~ end\n$totl + duoble()");
    assert_eq!(found.len(), 4);
    assert!(found.iter().all(|error| !error.to_string().contains("did you mean")), "{found:?}");
}

#[test]
fn errors_are_capped() {
    for line in ["*\n", "len()\n", "~ if *\n", "import \"none\"\n"] {
        let found = errors(&line.repeat(1000));
        assert_eq!(found.len(), MAX_ERRORS);
        assert_eq!(found[MAX_ERRORS - 1].place().unwrap().line() as usize, MAX_ERRORS);
    }
}

const PIECES: &str = "\n·\n·\n· ·~·~ if ·~ else·~ end·\n~ end\n·\n~ loop 2\n·\n~ try\n·\n~ catch\n·\
    \n~ fn f()\n·~ fn ·~ each k, v in ·\n~ break\n·~ outer ·~ rite·import ·!say ·!ui ·!·^·$a·$·f·1·1e·\
    \"t\"·\"·\\·\\u{·'·“·é·#·<bytes:·>·(·)·[·]·{·}·,·:·?·.·..·|·||·&&·-·->·//·=·+=· in ·\r";

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_text_gives_verified_code_or_placed_errors_and_an_analysis_that_agrees(
        pieces in prop::collection::vec(prop::sample::select(PIECES.split('·').collect::<Vec<_>>()), 0..16),
    ) {
        let text = pieces.concat();
        let mut analysis = Engine::default().analyze(&text);
        for occurrence in analysis.symbols.occurrences() {
            let written = underlined(&occurrence.pos.place(&analysis.files).unwrap());
            let name = &analysis.symbols.definition(occurrence.definition).name;
            prop_assert_eq!(written.trim_start_matches('$'), &**name);
        }
        match Engine::default().compile(&text) {
            Ok(compiled) => {
                prop_assert!(!is_incomplete(&text));
                prop_assert_eq!(compiled.warnings, analysis.diagnostics);
            }
            Err(errors) => {
                analysis.diagnostics.retain(|found| found.severity() == Severity::Error);
                prop_assert_eq!(&errors, &analysis.diagnostics);
                prop_assert!(!errors.is_empty());
                prop_assert!(errors.iter().all(|error| error.to_string().contains(" | ")));
            }
        }
    }
}
