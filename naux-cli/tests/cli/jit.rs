//! The options that steer the JIT and show its work.

use crate::support::*;

const SUM_OF_SQUARES: &str = "2666466670000\n";
const PRODUCT_TWICE: &str = "~ fn f($a, $b)\n^ $a * $b + $a * $b\n~ end\n!say f(2, 3) + f(4, 5)";

fn ssa(options: &[&str]) -> Run {
    let command = ["disasm", "-e", PRODUCT_TWICE, "--stage", "ssa", "--jit-threshold", "1"];
    naux(&[&command, options].concat())
}

fn products(options: &[&str]) -> usize {
    ssa(options).output().matches("checked.mul").count()
}

fn stats(code: &str, output: &str, options: &[&str]) -> String {
    let run =
        naux(&[&["run", "-e", code, "--jit-stats", "--jit-threshold", "10"], options].concat());
    run.ends(0, output, &["jit: "]);
    run.stderr
}

#[test]
fn the_ssa_is_shown_after_the_last_pass_unless_another_is_named() {
    let listing = ssa(&[]).output();
    assert_has(&listing, &["; fn f at <code>:2 (baseline)\nb0:", "or deopt overflow", "return"]);
    assert!(!listing.contains("52"), "the program's output is in:\n{listing}");
    ssa(&["--pass", "refcount-elision"]).prints(&listing);
    assert_eq!(products(&["--pass", "translate"]), 2);
    assert_eq!(products(&["--pass", "gvn"]), 1);
}

#[test]
fn a_pass_must_exist_and_goes_with_the_ssa_only() {
    ssa(&["--pass", "gnv"]).ends(2, "", &["'gnv'", "possible values: translate, "]);
    for stage in ["ir", "bytecode", "clif", "asm"] {
        let run = naux(&["disasm", "-e", HOT, "--stage", stage, "--pass", "gvn"]);
        run.ends(2, "", &["`--pass` goes with `--stage ssa` only"]);
    }
}

#[test]
fn optional_passes_can_be_switched_off() {
    assert_eq!(products(&["--jit-disable", "licm"]), 1);
    assert_eq!(products(&["--jit-disable", "gvn"]), 2);
    assert_eq!(products(&["--jit-disable", "gvn", "--jit-disable", "licm"]), 2);
    naux(&["run", "-e", HOT, "--jit-disable", "gvn"]).prints(SUM_OF_SQUARES);
    for name in ["translate", "refcounts", "gnv"] {
        naux(&["run", "-e", HOT, "--jit-disable", name]).ends(2, "", &["invalid value", name]);
    }
}

#[test]
fn the_stats_show_the_baseline_tier_and_then_the_optimizing_one() {
    let stats = stats(HOT, SUM_OF_SQUARES, &[]);
    let place = |tier| stats.find(&format!("\ncompiled loop in main at <code>:5: {tier}, "));
    assert!(place("baseline").is_some() && place("baseline") < place("optimizing"), "{stats}");
}

#[test]
fn one_tier_can_be_chosen() {
    for (tier, other) in [("baseline", "optimizing"), ("optimizing", "baseline")] {
        let stats = stats(HOT, SUM_OF_SQUARES, &["--jit-tier", tier]);
        assert!(stats.contains(&format!(": {tier}, ")) && !stats.contains(other), "{stats}");
    }
    naux(&["run", "-e", HOT, "--jit-tier", "top"]).ends(2, "", &["baseline, optimizing"]);
}

#[test]
fn the_stats_name_a_function_value_by_its_line() {
    let code =
        "$sum = 0\n\n$double = |$x| $x * 2\n~ loop 100\n$sum += $double(1)\n~ end\n!say $sum";
    let stats = stats(code, "200\n", &[]);
    assert_has(
        &stats,
        &["compiled function value at <code>:3:", "inlined function value at <code>:3"],
    );
    assert!(!stats.contains("<fn"), "{stats}");
}

#[test]
fn gc_stress_keeps_live_cycles() {
    let code = "$kept = [0]\npush($kept, $kept)\n~ each $i in 0..200\n$ring = [$i, $kept]\n\
                push($ring, $ring)\n$kept[1][0] += $ring[2][0]\n~ end\n!say $kept[1][1][0]";
    for engine in ENGINES {
        let options = ["--gc-stress", "--engine", engine, "--jit-threshold", "1"];
        naux(&[&["run", "-e", code][..], &options].concat()).prints("19900\n");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_perf_map_names_compiled_code_only_when_asked_for() {
    use std::fs;
    use std::process::Stdio;

    let map_of_run = |options: &[&str]| {
        let folder = Folder::new();
        let mut command = folder.command(&["run", "-e", HOT, "--jit-threshold", "10"]);
        let child = command.args(options).stdout(Stdio::piped()).spawn().unwrap();
        let path = format!("/tmp/perf-{}.map", child.id());
        let run = Run::from(child.wait_with_output().unwrap());
        // An earlier process with the same number may have left a map.
        let map = fs::read_to_string(&path).ok().filter(|map| map.contains("<code>"));
        if map.is_some() {
            fs::remove_file(path).unwrap();
        }
        run.prints(SUM_OF_SQUARES);
        map
    };
    assert_eq!(map_of_run(&[]), None);
    let map = map_of_run(&["--jit-perf-map"]).unwrap();
    assert_has(&map, &[" loop in main at <code>:5 [baseline]\n", "<code>:5 [optimizing]\n"]);
    for line in map.lines() {
        let mut numbers = line.split(' ').take(2).map(|word| u64::from_str_radix(word, 16));
        assert!(numbers.all(|number| number.is_ok_and(|n| n > 0)), "{line}");
    }
}
