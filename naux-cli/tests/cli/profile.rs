//! `naux run --profile`. The programs end at a timeout, so that any machine takes enough samples.

use crate::support::*;

const NESTED: &str = "~ fn inner($x)
    ^ sqrt(sqrt($x * $x + 1.0)) / ($x + 3.0)
~ end
~ fn row($n)
    $sum = 0.0
    ~ each $i in 0..$n
        $sum += inner($sum + $i)
    ~ end
    ^ $sum
~ end
~ fn grid()
    ^ map([5000, 5000], row)
~ end
~ while true
    grid()
~ end";

/// The names in the flame graph that have over a tenth of the samples, outermost first.
fn wide_frames(svg: &str) -> Vec<&str> {
    let frames = svg.split("<title>").skip(1).filter_map(|frame| {
        let (name, rest) = frame.split_once(" (")?;
        let share: f64 = rest.split_once(", ")?.1.split_once('%')?.0.parse().ok()?;
        let y: u32 = rest.split_once(" y=\"")?.1.split_once('"')?.0.parse().ok()?;
        (share > 10.0).then_some((std::cmp::Reverse(y), name))
    });
    let mut frames: Vec<_> = frames.collect();
    frames.sort();
    frames.into_iter().map(|(_, name)| name).collect()
}

#[test]
fn a_profile_follows_calls_through_builtins_and_into_inlined_functions() {
    let folder = Folder::new().with("a.naux", NESTED);
    for (flags, how) in [
        (["--jit-tier", "baseline"], "compiled"),
        (["--jit-tier", "optimizing"], "compiled"),
        (["--engine", "vm"], "interpreted"),
    ] {
        let run = folder.naux(
            &[
                &[
                    "run",
                    "a.naux",
                    "--profile",
                    "a.svg",
                    "--timeout",
                    "2",
                    "--jit-threshold",
                    "100",
                ],
                &flags[..],
            ]
            .concat(),
        );
        run.ends(1, "", &["the hottest lines", "error[limit]"]);
        let line = run.stderr.lines().find(|line| line.contains("a.naux:2 ")).unwrap();
        assert_has(line, &[how, "^ sqrt(sqrt("]);
        assert_eq!(
            wide_frames(&folder.read("a.svg")),
            ["all", "main", "grid", "row", "inner"],
            "{flags:?}"
        );
    }
}

#[test]
fn a_profile_changes_neither_a_result_nor_the_program() {
    let sum = "$sum = 0\n~ each $i in 0..3000000\n$sum += len(to_text($i))\n~ end\n!say $sum";
    let folder = Folder::new().with("a.naux", sum);
    folder.naux(&["run", "a.naux", "--profile", "a.svg"]).ends(0, "19888890\n", &["a.naux:3"]);
    folder.naux(&["run", "a.naux", "--profile", "a.naux"]).ends(
        1,
        "19888890\n",
        &["it is a source file"],
    );
    folder.naux(&["run", "a.naux", "--profile", "a.svg", "--engine", "interp"]).ends(
        1,
        "",
        &["cannot be profiled"],
    );
    assert_eq!(folder.read("a.naux"), sum);
}
