//! Long flat things are no nesting: they compile and run on every engine, on a test's small stack.

#[path = "support/engines.rs"]
mod engines;

use engines::each_engine;
use naux::ErrorKind;

/// The body runs three times, so that the JIT takes it up.
fn check(body: &str, expected: i64) {
    for engine in each_engine(|builder| builder) {
        let code = format!("~ fn long($x)\n{body}\n~ end\nlong(1) + long(1) + long(1)");
        assert_eq!(engine.eval(code).unwrap().to(), Ok(3 * expected));
    }
}

#[test]
fn terms() {
    check(&format!("^ $x{}", " + $x".repeat(49_999)), 50_000);
}

#[test]
fn branches() {
    let arms: String =
        (1..5000).map(|n| format!("~ else if $x == {}\n^ {n}\n", 5000 - n)).collect();
    check(&format!("~ if $x == 0\n^ 0\n{arms}~ end"), 4999);
}

#[test]
fn items() {
    check(&format!("^ sum([{}])", "$x, 2, ".repeat(50_000)), 150_000);
    let entries: String = (0..20_000).map(|n| format!("k{n}: $x, ")).collect();
    check(&format!("^ len({{{entries}}})"), 20_000);
}

#[test]
fn too_many_variables_are_refused_alike() {
    let code: String = (0..20_001).map(|n| format!("$v{n} = 0\n")).collect();
    let errors = each_engine(|builder| builder).map(|engine| engine.eval(&code).unwrap_err());
    assert!(errors.iter().all(|error| *error == errors[0]), "{errors:?}");
    assert!(errors[0].kind() == ErrorKind::Limit && errors[0].place().is_some(), "{}", errors[0]);
}
