use super::{Engine, errors, places, underlined};
use crate::Severity;
use crate::frontend::{MAX_ERRORS, MAX_WARNINGS};

/// What each warning of an analysis underlines.
fn warned(text: &str) -> Vec<String> {
    let all = Engine::with_files(&[("x.nx", "")]).analyze(text).diagnostics;
    let warnings = all.iter().filter(|found| found.severity() == Severity::Warning);
    warnings.map(|warning| underlined(warning.place().unwrap())).collect()
}

#[test]
fn a_compile_succeeds_with_its_warnings() {
    let compiled = Engine::default().compile("~ fn f()\n  ^ 1\n  !say 2\n  3\n~ end").unwrap();
    let expected = "\
warning[unreachable]: this code can never run
 --> main.nx:3:3
  |
3 |   !say 2
  |   ^^^^^^
note: the block always ends here
 --> main.nx:2:3
  |
2 |   ^ 1
  |   ^^^
help: remove it, or move it before that line";
    assert_eq!(compiled.warnings.iter().map(ToString::to_string).collect::<Vec<_>>(), [expected]);
    assert!(compiled.warnings[0].report(true).starts_with("\x1b[1;33mwarning"));
}

#[test]
fn code_after_each_exit_is_unreachable() {
    let text = "~ loop 1\n~ if $a\n~ break\n1\n~ else\n~ continue\n2\n~ end\n~ end\n\
                ~ try\n~ throw 0\n3\n~ catch\n~ rite\n^\n~ fn f()\n~ end\n~ if 4\n~ end\n~ end\n~ end";
    assert_eq!(warned(text), ["1", "2", "3", "~ if 4"]);
}

#[test]
fn what_may_run_or_only_declares_is_not() {
    for text in [
        "~ if $a\n^\n~ end\n1",
        "~ fn f()\n^ g()\n~ outer $a\n~ fn g()\n1\n~ end\n~ end\n2",
        "^\nimport \"x.nx\"\n~ rite\n~ fn f()\n~ end\n~ end",
        "~ fn f()\n^ 1\nf()",
        "^ 1 +\n2",
    ] {
        assert_eq!(warned(text), [""; 0], "{text}");
    }
}

#[test]
fn warnings_stand_among_errors_but_do_not_count_as_them() {
    let engine = Engine::with_files(&[("x.nx", "^\n1")]);
    let all = engine.analyze("len()\nimport \"x.nx\"\n$nope").diagnostics;
    assert_eq!(places(&all), ["call main.nx:1:1", "syntax x.nx:2:1", "name main.nx:3:1"]);

    let many = "~ rite\n^\n1\n~ end\n".repeat(MAX_WARNINGS + 1);
    assert_eq!(engine.compile(&many).unwrap().warnings.len(), MAX_WARNINGS);
    let found = errors(&(many + &"len()\n".repeat(MAX_ERRORS)));
    assert_eq!(
        found.iter().map(|it| it.severity()).collect::<Vec<_>>(),
        [Severity::Error; MAX_ERRORS]
    );
}
