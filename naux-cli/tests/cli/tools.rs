use std::fs;

use crate::support::{Folder, assert_has, feed, naux};

const MESSY: &str = "~if true\n!say 1+2 # sum\n~end";
const TIDY: &str = "~ if true\n    !say 1 + 2  # sum\n~ end\n";

#[test]
fn check_shows_all_errors_and_runs_nothing() {
    let folder = Folder::new()
        .with("a.naux", "!say 1\n!say $b\nf()\n")
        .with("b.nx", "!say 1 // 0")
        .with("c.nx", "1 +");
    folder.naux(&["check", "b.nx"]).prints("");
    folder.naux(&["check", "a.naux", "b.nx", "c.nx", "d.nx"]).ends(
        1,
        "",
        &["a.naux:2:", "a.naux:3:", "c.nx:1:", "d.nx"],
    );
}

#[test]
fn check_searches_folders() {
    let folder = Folder::new()
        .with("good/main.naux", "$outer = 1\nimport \"part.nx\"")
        .with("good/part.nx", "!say $outer")
        .with("good/.hidden/a.naux", "1 +")
        .with("bad/deep/a.nx", "1 +")
        .with("bad/b.naux", "import \"deep/a.nx\"")
        .with("bad/c.naux", "f()")
        .with("none/notes.txt", "1 +");
    folder.naux(&["check", "good"]).prints("");
    let run = folder.naux(&["check", "good", "bad"]);
    run.ends(1, "", &["a.nx:1:", "c.naux:1:"]);
    assert_eq!(run.stderr.matches("error[").count(), 2, "{}", run.stderr);
    folder.naux(&["check", "none"]).ends(1, "", &["`none` has no `.naux` or `.nx` file"]);
}

#[test]
fn concerto_source_must_be_compiled_first() {
    let folder = Folder::new().with("app.conc", "fn main() {}");
    for command in ["check", "run", "disasm"] {
        folder.naux(&[command, "app.conc"]).ends(1, "", &["compiled first", "`app.conc-ir`"]);
    }
}

#[test]
fn fmt_formats_a_folder_and_leaves_broken_files_alone() {
    let broken = "~if true\n!say 1 +\n";
    let folder = Folder::new()
        .with("src/a.naux", MESSY)
        .with("bad.nx", broken)
        .with(".hidden/b.nx", MESSY)
        .with("lib.nx", "!say  $outer");
    folder.naux(&["fmt", "--check", "src"]).ends(1, "", &["a.naux` is not formatted"]);
    assert_eq!(folder.read("src/a.naux"), MESSY);
    folder.naux(&["fmt"]).ends(1, "", &["error[syntax]", "bad.nx:2:"]);
    let contents = ["src/a.naux", "bad.nx", ".hidden/b.nx", "lib.nx"].map(|name| folder.read(name));
    assert_eq!(contents, [TIDY, broken, MESSY, "!say $outer\n"]);
    folder.naux(&["fmt", "--check", "src"]).prints("");
    feed(&["fmt", "-"], MESSY).prints(TIDY);
}

#[test]
fn fmt_keeps_encoding_and_line_ends() {
    let saved = |text: &str| format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let utf16 =
        |text: &str| saved(text).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let folder = Folder::new().with("a.naux", saved(MESSY)).with("b.naux", utf16(MESSY));
    folder.naux(&["fmt"]).prints("");
    assert_eq!(folder.read("a.naux"), saved(TIDY));
    assert_eq!(fs::read(folder.path("b.naux")).unwrap(), utf16(TIDY));
}

#[test]
fn test_runs_test_files_and_shows_failures() {
    let folder = Folder::new()
        .with("tests/a_test.naux", "!say \"quiet\"\nassert(true)")
        .with("tests/helper.naux", "assert(false)");
    folder.naux(&["test"]).prints("ok   tests/a_test.naux\n1 passed, 0 failed\n");
    let folder =
        folder.with("tests/deep/b_test.nx", "!say \"loud\"\nassert_equal(1, 2, \"one is two\")");
    let run = folder.naux(&["test"]);
    assert_eq!(run.status, Some(1));
    assert_has(
        &run.stdout,
        &["FAIL tests/deep/b_test.nx", "loud", "one is two", "b_test.nx:2:", "1 passed, 1 failed"],
    );
    folder.naux(&["run", "tests/deep/b_test.nx"]).prints("loud\n");
    naux(&["test"]).ends(1, "", &["found no tests"]);
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        assert_has(&naux(&["completions", shell]).output(), &["disasm", "jit-threshold"]);
    }
    naux(&["completions", "cmd"]).ends(2, "", &["bash"]);
}
