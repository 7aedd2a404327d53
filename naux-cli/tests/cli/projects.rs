//! `naux new`, `naux test` and warnings.

use crate::support::*;

#[test]
fn a_new_project_runs_and_passes_and_is_never_written_over() {
    let folder = Folder::new();
    assert_has(&folder.naux(&["new", "my app"]).output(), &["greeting_test.naux"]);
    folder.naux(&["my app/main.naux", "you"]).prints("Hello, you!\n");
    assert_has(&folder.naux(&["test", "my app"]).output(), &["1 passed, 0 failed"]);
    folder.naux(&["check", "--deny-warnings", "my app"]).prints("");
    folder.naux(&["fmt", "--check", "my app"]).prints("");
    let folder = folder.with("old/greeting.naux", "mine");
    folder.naux(&["new", "old"]).ends(1, "", &["exists already"]);
    assert_eq!(
        (folder.read("old/greeting.naux").as_str(), folder.path("old/main.naux").exists()),
        ("mine", false)
    );
}

const CART: &str = "$items = []
~ fn test_first()
    push($items, 1)
    assert(len($items) == 1)
~ end
~ fn test_second_starts_afresh()
    assert($items == [])
~ end
~ fn test_total()
    assert(sum([1, 2]) * 2 < 5, \"total\")
~ end
~ fn test_called_by_the_file()
    write(\"once\")
~ end
~ fn test_helper($needs_an_argument)
~ end
~ type Suite
    ~ fn test_method()
    ~ end
~ end
test_called_by_the_file()";

#[test]
fn each_test_function_runs_on_its_own_and_a_failure_shows_both_sides() {
    let folder = Folder::new().with("tests/cart.test.nx", CART);
    for engine in ENGINES {
        let run = folder.naux(&["test", "--engine", engine]);
        let verdicts: Vec<_> = run.stdout.lines().filter(|line| !line.starts_with(' ')).collect();
        let [first, second, total] = ["first", "second_starts_afresh", "total"]
            .map(|name| format!("tests/cart.test.nx: test_{name}"));
        assert_eq!(
            verdicts,
            [
                format!("ok   {first}"),
                format!("ok   {second}"),
                format!("FAIL {total}"),
                "2 passed, 1 failed".into()
            ]
        );
        assert_has(
            &run.stdout,
            &["total: the left side is 6, and the right side is 5", "cart.test.nx:10:5"],
        );
        assert_eq!(run.status, Some(1));
    }
    folder
        .naux(&["test", "--filter", "afresh"])
        .prints("ok   tests/cart.test.nx: test_second_starts_afresh\n1 passed, 0 failed\n");
    folder.naux(&["test", "-f", "nothing"]).ends(1, "", &["no test has `nothing`"]);
}

#[test]
fn no_test_passes_without_having_run_to_its_end() {
    for (code, sign) in [
        ("~ fn test_x()\nassert(false)\n~ end", "assertion failed"),
        ("!log \"[FAIL] sums\"", "[FAIL] sums"),
        ("~ fn test_x()\n~ end\nexit(0)", "called `exit`"),
        ("~ fn test_x()\n~ yield 1\n~ end", "`~ yield`"),
        ("~ fn test_x()\n~ end\n~ fn test_y()\n~ end\n1 / 0", "error[math]"),
        ("~ fn test_x()\n~ end\n~ fn test_y(\n~ end", "error[syntax]"),
    ] {
        let run = Folder::new().with("tests/a_test.naux", code).naux(&["test"]);
        assert_has(&run.stdout, &[sign, "0 passed, 1 failed"]);
        assert_eq!(run.status, Some(1));
    }
}

#[test]
fn check_shows_each_warning_once_and_fails_only_if_asked_to() {
    let folder = Folder::new()
        .with("lib/last.naux", "~ fn final($list)\n    ^ $list[-1]\n~ end")
        .with("a.naux", "import \"lib/last.naux\" for final")
        .with("more/b.naux", "import \"../lib/last.naux\" as last");
    let run = folder.naux(&["check", "."]);
    assert_eq!((run.status, run.stderr.matches("warning[negative-index]").count()), (Some(0), 1));
    folder.naux(&["check", "a.naux", "--deny-warnings"]).ends(
        1,
        "",
        &["last.naux:2:12", "`last($list)`"],
    );
    folder.naux(&["run", "a.naux"]).prints("");
}

#[test]
fn the_examples_and_benchmarks_have_no_warnings() {
    let folders = ["examples", "benches/programs"]
        .map(|name| format!("{}/../{name}", env!("CARGO_MANIFEST_DIR")));
    naux(&["check", "--deny-warnings", &folders[0], &folders[1]]).prints("");
}
