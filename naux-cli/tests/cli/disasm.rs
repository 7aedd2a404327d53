use crate::support::*;

#[test]
fn the_default_stage_prints_the_example_of_the_specification() {
    Folder::new().with("a.naux", "$x = 1 + 2\n").naux(&["disasm", "a.naux"]).prints(
        "fn main:\n  0000: ConstNum 1\n  0001: ConstNum 2\n  0002: Add\n  0003: StoreVar x\n  0004: Return\n",
    );
}

#[test]
fn each_early_stage_takes_one_step_and_runs_nothing() {
    let stage = |name| naux(&["disasm", "-e", "$x = 1 + 2\n!log $x", "--stage", name]).output();
    assert_has(&stage("ir"), &["Add", "StoreVar x"]);
    assert_has(&stage("slots"), &["Add", "StoreLocal 0"]);
    assert!(stage("opt").contains("ConstNum 3") && !stage("opt").contains("Add"));
    assert_has(&stage("bytecode"), &["fn main():", "registers"]);
}

#[test]
fn fn_picks_one_function() {
    for stage in ["ir", "slots", "opt", "bytecode"] {
        let listing = naux(&["disasm", "-e", HOT, "--fn", "square", "--stage", stage]).output();
        assert!(listing.starts_with("fn square(") && !listing.contains("fn main"), "{listing}");
    }
    naux(&["disasm", "-e", HOT, "--fn", "sqare"]).ends(1, "", &["did you mean `square`?"]);
    let nested = "~ fn outer()\n~ fn inner()\n~ end\n~ end";
    naux(&["disasm", "-e", nested, "--fn", "inner"]).ends(1, "", &["`outer.inner`?"]);
}

#[test]
fn the_default_listing_runs() {
    let listing = naux(&["disasm", "-e", "~ fn main()\n!say 5\n~ end\nmain()"]).output();
    assert_has(&listing, &["fn main:", "fn main():"]);
    Folder::new().with("a.nxir", listing).naux(&["run", "a.nxir"]).prints("5\n");
}

#[test]
fn a_late_stage_runs_without_effects_and_says_when_nothing_got_hot() {
    let code = "!say 1\n!log \"aside\"\n!button \"Go\"\n!ask \"Well?\" -> $x\nassert($x == \"Go\")";
    for stage in ["clif", "asm"] {
        let run = feed(&["disasm", "-e", code, "--stage", stage], "1\n");
        run.ends(0, "", &["nothing got hot", "--jit-threshold 1"]);
        assert!(!run.stderr.contains("aside") && !run.stderr.contains("Well?"));
    }
    let run = naux(&["disasm", "-e", "!fetch \"not a url\"", "--stage", "asm"]);
    run.ends(1, "", &["does not allow the network"]);
}

#[test]
fn clif_and_asm_show_the_compiled_code() {
    let stage = |name| naux(&["disasm", "-e", HOT, "--stage", name, "--fn", "square"]).output();
    let (clif, asm) = (stage("clif"), stage("asm"));
    assert_has(&clif, &["square", "function ", "block0"]);
    assert_has(&asm, &["square", "mul"]);
    assert!(clif != asm && !clif.contains("2666466670000"));
}

#[test]
fn compiled_code_is_shown_before_an_error() {
    let code = "$n = 0\n~ loop read_int()\n$n += 1\n~ end\n~ throw $n";
    let run = feed(&["disasm", "-e", code, "--stage", "clif", "--jit-threshold", "1"], "50");
    assert_eq!(run.status, Some(1));
    assert_has(&run.stdout, &["; loop in main at <code>:"]);
    assert_has(&run.stderr, &["error[thrown]: 50"]);
}
