//! Each warning, and code near it that is right.

use naux::{Engine, Source};

fn warnings(name: &str, code: &str) -> Vec<naux::Error> {
    let engine = Engine::builder()
        .module("cart", "$limit = 3\n~ fn total($items)\n^ sum(map($items, abs))\n~ end")
        .module("page", "$limit = 5")
        .module("tools", "~ fn first($x)\n^ 1\n~ end")
        .build();
    engine.compile(code).unwrap();
    naux_lint::warnings(&engine.analyze(&Source::new(name, code), &|_| None))
}

/// The code, the name of its one warning, and a part of the help.
const TRAPS: &[(&str, &str, &str)] = &[
    ("import \"cart\"\nimport \"page\"", "import-clash", "with `as`"),
    ("$limit = 1\nimport \"cart\"", "import-clash", "with `as`"),
    ("import \"cart\"\n~ fn map($w, $h)\n~ end", "hidden-builtin", "rename it"),
    ("import \"cart\"\nimport \"tools\"\n~ fn abs($x)\n~ end", "hidden-builtin", "rename it"),
    ("$total = 0\n~ fn add($n)\n$total += $n\n~ end\n!say 1", "missing-outer", "`~ outer $total`"),
    ("$n = 0\n~ fn next_id()\n$n = $n + 1\n^ $n\n~ end", "missing-outer", "`~ outer $n`"),
    ("$done = false\n~ fn stop()\n$done = true\n~ end", "missing-outer", "`~ outer $done`"),
    ("!say null || \"default\"", "or-default", "`null ?? \"default\"`"),
    ("$c = 1\n!say $c == 1 || 2", "or-default", "`$x in […, 2]`"),
    ("$l = [1]\n!say $l[-1]", "negative-index", "`last($l)`"),
    ("!say slice(\"a.txt\", 0, -4)", "negative-index", "`len(\"a.txt\") - 4`"),
    ("!say [1, 2]->slice(-2)", "negative-index", "- 2`"),
    ("assert_equal(1, 2, \"x\")", "ignored-assertion", "`assert("),
    ("!say len(set_new([1, 2]))", "ignored-argument", "set_from"),
    ("!say to_text(1, 2)", "ignored-argument", "to join"),
    ("$n = 5\n!say len($n)", "constant-length", "`len(to_text($n))`"),
    ("$q = []\nqueue_push($q, 1)", "unused-result", "`$q = queue_push($q, 1)`"),
    ("$l = []\n$l->sort()\n!say $l", "unused-result", "`$l = $l->sort()`"),
    ("$x = 10\n- 3", "unused-result", "parentheses"),
    ("$x = 1\n$x == 2\n!say $x", "unused-result", "write `=`"),
    ("~ fn go()\n~ end\ngo\n1", "unused-result", "`go()`"),
    ("$x = 5\n~ if !$x in [1, 2]\n~ end", "not-in", "`!($x in [1, 2])`"),
    ("!say format(\"{{{}{:.2}\", 1, null)", "precision-of-text", "to_number"),
    ("$p = \"12.345\"\n!say $\"{$p:.2}\"", "precision-of-text", "`to_number($p)"),
    ("write_file(\"b\", read_file(\"a\"))", "lossy-copy", "read_bytes"),
    ("$fs = []\n~ each $i in 0..3\npush($fs, || $i)\n~ end", "loop-capture", "takes `$i`"),
    (
        "$m = {}\n~ each $i in 0..3\n$k = $i * 2\n$f = || $k\n$m[$i] = {run: $f}\n~ end",
        "loop-capture",
        "takes `$k`",
    ),
    ("!say 0xcbf29ce484222325", "rounded-integer", "`-3750763034362895579`"),
    ("!say 14695981039346656037", "rounded-integer", "`-3750763034362895579`"),
    ("~ fn f()\n$x = 1\n$x += 1\n~ end", "unused-variable", "`$_x`"),
    ("$x = 1\n!say 2", "unused-variable", "`$_x`"),
    ("~ fn f()\n^ 1\n!say 2\n~ end", "unreachable", "remove it"),
];

#[test]
fn each_trap_has_one_warning_that_says_what_to_write() {
    for (code, name, help) in TRAPS {
        let found = warnings("main.naux", code);
        assert_eq!(
            found.iter().map(|own| own.code().unwrap()).collect::<Vec<_>>(),
            [*name],
            "{code}"
        );
        assert!(found[0].help().unwrap().contains(help), "{}", found[0]);
    }
    let manual = include_str!("../../docs/warnings.md");
    for name in naux_lint::NAMES {
        assert!(
            TRAPS.iter().any(|trap| trap.1 == name) && manual.contains(&format!("| `{name}` |")),
            "{name}"
        );
    }
}

#[test]
fn a_line_that_starts_with_or_is_a_function_that_is_dropped() {
    let found =
        warnings("main.naux", "~ fn is_bit($c)\n$is = $c == \"0\"\n|| $c == \"1\"\n^ $is\n~ end");
    assert!(found[0].help().unwrap().contains("with the `||` between"), "{}", found[0]);
}

#[test]
fn code_that_is_right_has_none() {
    for code in [
        "import \"cart\"\n$limit = 9",
        "import \"cart\" as cart\nimport \"page\" as page\n~ fn map($w)\n~ end",
        "import \"tools\"\n!say first(1)",
        "$n = 0\n~ fn add()\n~ outer $n\n$n += 1\n~ end",
        "$n = 0\n~ fn own()\n$n = 1\n$n += 1\n^ $n\n~ end",
        "$n = 0\n~ fn own()\n~ each $n in 0..3\n$n += 1\n!say $n\n~ end\n~ end",
        "~ fn f($a)\n$g = |$n| $n > 0 ? $g($n - 1) : 0\n^ $g($a)\n~ end",
        "$for_importers = 1\n~ fn f()\n$_ = 1\n[$a, $b] = [1, 2]\n~ each $i in 0..1\n~ end\n~ end",
        "$a = 1\n!say $a || false",
        "$m = {}\n$m[-1] = 2\n!say $m[-1]",
        "$x = 1\n!say [!($x in [1]), (!$x) in [true]]",
        "~ fn test_a()\nassert_equal(1, 1, \"x\")\n~ end\n!say assert_equal(1, 2, \"x\")",
        "~ try\njson_parse(\"[\")\n~ catch\n~ end\n$s = set_new()\nset_add($s, 1)\nmap([1], write)\n1 + 1",
        "~ type T\n~ fn sort($self)\n~ end\n~ end\n$t = T({})\n$t->sort()\n!say 1",
        "$all = []\n~ each $i in 0..3\npush($all, map([1], |$x| $x + $i))\npush($all, |$i| $i)\n~ end",
        "!say format(\"{:.2} {:.3}\", 1.5, \"abcdef\")",
        "!say [9223372036854775808, 1e30, 0x7fffffffffffffff]",
        "write_file(\"b\", read_file(\"a\", \"latin1\"))",
    ] {
        assert_eq!(warnings("main.naux", code), [], "{code}");
    }
    assert_eq!(warnings("math_test.naux", "assert_equal(1, 2, \"x\")"), []);
}

#[test]
fn a_comment_allows_the_named_warning_on_one_line() {
    let code = "!say [1][-1]  # allow: negative-index\n# allow: or-default, negative-index (as an example)\n\
                !say [1][-2] || 0\n!say [1][-3]  # allow: not-in";
    let lines: Vec<_> =
        warnings("main.naux", code).iter().map(|own| own.place().unwrap().line()).collect();
    assert_eq!(lines, [4]);
}
