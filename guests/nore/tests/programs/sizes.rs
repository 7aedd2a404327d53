//! Long flat things work, and deep ones get an error, on a small stack.

use crate::support::{outcome, program};

fn on_small_stack(declarations: String, body: String) -> String {
    let thread = std::thread::Builder::new().stack_size(2 << 20);
    thread.spawn(move || outcome(&program(&declarations, &body))).unwrap().join().unwrap()
}

fn joined(count: usize, separator: &str, each: impl Fn(usize) -> String) -> String {
    (0..count).map(each).collect::<Vec<_>>().join(separator)
}

#[test]
fn long_things_are_not_nested() {
    let branches = joined(5000, " else ", |i| format!("if (n == {i}) {{ say({i}) }}"));
    let items = joined(100_000, ", ", |i| i.to_string());
    for (body, wanted) in [
        (format!("say({})", joined(50_000, " + ", |_| "n".into())), "249950000"),
        (format!("assert {} say(1)", joined(20_000, " && ", |_| "n > 0".into())), "1"),
        (branches, "4999"),
        (
            format!(
                "val a: [i32; 100000] = [{items}] val b: i64 = 7 peek(ref b) say(i64(a[99999]))"
            ),
            "7 99999",
        ),
        (
            format!(
                "val a: [i64; 20000] = [{}] say(a[19999])",
                joined(20_000, ", ", |_| "n".into())
            ),
            "4999",
        ),
    ] {
        let declarations = "mut n: i64 = 4999 func peek(ref n: i64): void = { say(n) }";
        assert_eq!(on_small_stack(declarations.into(), body), wanted);
    }
}

#[test]
fn nesting_has_a_cap() {
    let nests = [
        ("(", ")"),
        ("-", ""),
        ("({ ", " })"),
        ("same(", ")"),
        ("a[", "]"),
        ("if (n == 0) { ", " } else { 1 }"),
    ];
    for (open, close) in nests {
        for (depth, wanted) in [(60, "0"), (100_000, "P102")] {
            let body = format!("say({}n{})", open.repeat(depth), close.repeat(depth));
            let declarations =
                "mut n: i64 = 0 val a: [i64; 1] = [0] func same(n: i64): i64 = { n }";
            assert_eq!(on_small_stack(declarations.into(), body), wanted, "{open}");
        }
    }
    for doubled in ["a: V{i}", "a: V{i}, b: V{i}"] {
        let types = joined(1000, "\n", |i| {
            format!("value V{} {{ {} }}", i + 1, doubled.replace("{i}", &i.to_string()))
        });
        assert_eq!(on_small_stack(format!("value V0 {{ n: u8 }} {types}"), String::new()), "P102");
    }
    let variables = joined(30_000, "\n", |i| format!("val n{i}: i64 = 1"));
    assert_eq!(on_small_stack(String::new(), variables), "P102");
}

#[test]
fn a_match_of_any_length_finds_each_case() {
    for count in (1..=15).chain([200]) {
        // Out of order, with gaps between them, and two to an arm.
        let case = |arm: usize| (arm as i64 * 37 % 211 + 1) * 3;
        let arms = joined(count, "\n", |arm| format!("{0} | -{0} = {{ {arm} }}", case(arm)));
        let pick = format!("func pick(n: i64): i64 = {{ match (n) {{ {arms} else = {{ -1 }} }} }}");
        let arm_of = |n: i64| (0..count).find(|&arm| case(arm) == n.abs());
        let wanted = joined(1300, " ", |n| {
            arm_of(n as i64 - 650).map_or("-1".into(), |arm| arm.to_string())
        });
        assert_eq!(on_small_stack(pick, "for n in -650..650 { say(pick(n)) }".into()), wanted);
    }
}
