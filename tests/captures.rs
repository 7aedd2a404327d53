//! A captured variable has a cell only if it may change once it is captured.

use naux::Engine;

/// The number of cells that the bytecode of a function with this body makes, and what the closure
/// that it returns gives.
fn cells_and_result(body: &str) -> (usize, i64) {
    let engine = Engine::new();
    let program = engine.compile(format!("~ fn make($x)\n{body}\n~ end")).unwrap();
    let listing: String =
        engine.bytecode(&program).unwrap().into_iter().map(|(_, code)| code).collect();
    engine.run(&program).unwrap();
    (listing.matches("new cell").count(), engine.eval("make(1)()").unwrap().to().unwrap())
}

#[test]
fn a_variable_that_is_never_reassigned_has_no_cell() {
    assert_eq!(cells_and_result("^ || $x"), (0, 1));
    assert_eq!(cells_and_result("$y = $x + 1\n^ || $y"), (0, 2));
    assert_eq!(cells_and_result("$x += 2\n^ (|| || $x)()"), (0, 3));
}

#[test]
fn a_variable_that_is_reassigned_has_one() {
    assert_eq!(cells_and_result("$read = || $x\n$x = 5\n^ $read"), (1, 5));
    let counter = "~ fn next()\n~ outer $x\n$x += 1\n^ $x\n~ end\nnext()\n^ next";
    assert_eq!(cells_and_result(counter), (1, 3));
}

#[test]
fn each_variable_is_judged_alone() {
    assert_eq!(cells_and_result("$y = 10\n$read = || $x + $y\n$y = 20\n^ $read"), (1, 21));
}
