//! Forms that Nore gained after its reference.

use crate::support::{check, outcome, program};

#[test]
fn an_underscore_takes_the_rest_but_on_an_enum_is_a_variant() {
    check(
        "enum E { _, A }",
        &[
            ("for n in 0..4 { say(match (n) { 1 | 2 = { 7 } _ = { n } }) }", "0 7 7 3"),
            ("for n in 0..2 { match (n == 0) { true = { say(1) } _ = { say(2) } } }", "1 2"),
            ("say(match (E.A) { _ = { 1 } A = { 2 } }) say(i64(E._))", "2 0"),
        ],
    );
}

#[test]
fn declarations_may_end_in_a_comma() {
    let declarations = "value V { x: i64, } struct S { v: V, } table T { n: i64, } enum E { A, }
        native func exit(code: i32,): void
        func sum(a: i64, ref s: S,): i64 = { a + s.v.x }";
    check(declarations, &[("val s: S = S { v: V { x: 2, }, } say(sum(1, ref s))", "3")]);
    assert_eq!(outcome(&program("func f(,): void = { }", "")), "P003");
}

#[test]
fn types_without_members_work_wherever_others_do() {
    let declarations = "value Unit {} struct Token {} table Count {} enum Nothing {}
        value Pair { a: Unit, n: i64, b: Unit } enum Maybe { Some(Unit), None }
        table Mixed { unit: Unit, n: i64 }
        mut shared: Unit = Unit {}
        func same(unit: Unit, n: i64): Unit = { say(n) unit }
        func touch(mut ref a: Unit, ref b: Unit, mut ref n: i64): void = { a = b n += 1 }
        func token(): Token = { Token {} }
        func spend(ref token: Token): i64 = { 4 }";
    let with_arena = |rest| format!("mut mem: Arena = arena(16) {rest}");
    check(
        declarations,
        &[
            ("shared = same(same(shared, 1), 2)", "1 2"),
            (
                "mut u: Unit = Unit {} mut n: i64 = 0 touch(mut ref u, ref u, mut ref n)
                touch(mut ref shared, ref u, mut ref n) say(n)",
                "2",
            ),
            ("val t: Token = token() say(spend(ref t))", "4"),
            ("val p: Pair = Pair { b: shared, n: 5, a: shared } same(p.b, p.n)", "5"),
            ("match (Maybe.Some(shared)) { Some(u) = { same(u, 6) } None = { } }", "6"),
            ("mut a: [Unit; 2] = [shared, shared] for i in 0..3 { a[i] = same(a[1], i) }", "0 1 R002"),
            (
                &with_arena(
                    "mut s: [Unit] = arena_alloc(mut ref mem, 500)
                    for i in 0..s.len { s[i] = shared } say(s[7..].len)",
                ),
                "493",
            ),
            (
                &with_arena(
                    "mut t: Count = table_alloc(mut ref mem, 2) table_insert(mut ref t, Count.Row {})
                    table_insert(mut ref t, table_get(ref t, 0)) say(table_len(ref t))",
                ),
                "2",
            ),
            (
                &with_arena(
                    "mut t: Mixed = table_alloc(mut ref mem, 1)
                    for n in 0..2 { table_insert(mut ref t, Mixed.Row { unit: shared, n: n }) say(n) }",
                ),
                "0 R103",
            ),
            (
                &with_arena("val s: [Nothing] = arena_alloc(mut ref mem, 1) match (s[0]) { } say(1)"),
                "1",
            ),
        ],
    );
}

#[test]
fn a_global_may_name_later_constants() {
    let declarations = "mut cells: [i64; 2] = [AREA, SIDE] mut mem: Arena = arena(AREA)
        val AREA = SIDE * SIDE val SIDE = if (HALF > 1.0) { 3 } else { 0 } val HALF = 1.5
        val SHADOWS = { val LATER = 2 LATER } val LATER = SHADOWS + 1";
    assert_eq!(outcome(&program(declarations, "say(cells[0]) say(cells[1]) say(LATER)")), "9 3 3");
    let chain: String = (0..20_000).map(|n| format!("val C{n} = C{} + 1\n", n + 1)).collect();
    assert_eq!(outcome(&program(&format!("{chain} val C20000 = 0"), "say(C0)")), "20000");
}

#[test]
fn a_constant_may_go_by_ref() {
    let declarations = "val K = 7 mut total: i64 = 0
        func narrow(ref n: u8): i64 = { i64(n) }
        func half(ref x: f64): i64 = { i64(x / 2 * 10) }
        func add(ref n: i64, mut ref sum: i64): void = { sum += n }
        func is_target(ref system: OS): bool = { system == TARGET_OS }";
    check(
        declarations,
        &[
            ("say(narrow(ref K)) say(half(ref K)) assert is_target(ref TARGET_OS)", "7 35"),
            (
                "val L = 2 total = 0 add(ref L, mut ref total) add(ref K, mut ref total) say(total)",
                "9",
            ),
            ("val L = 256 narrow(ref L)", "S050"),
        ],
    );
}
