use crate::support::{check, outcome, program};

#[test]
fn integers_wrap_after_every_operation() {
    let constants =
        "val MIN: i64 = -9223372036854775808 val LOW: i32 = -2147483648 val BYTE: u8 = 200";
    check(
        constants,
        &[
            (
                "say(MIN - 1) say(-MIN) say(MIN * 3)",
                "9223372036854775807 -9223372036854775808 -9223372036854775808",
            ),
            (
                "say(MIN / -1) say(MIN % -1) say(i64(LOW / -1)) say(i64(-LOW))",
                "-9223372036854775808 0 -2147483648 -2147483648",
            ),
            (
                "say(i64((BYTE + BYTE) / 2)) say(i64(~BYTE)) say(i64(BYTE << 1)) say(i64(0 - BYTE))",
                "72 55 144 56",
            ),
            (
                "val n: u32 = 4294967295 say(i64(n * n)) say(i64(n >> 31)) say(i64(LOW >> 31))",
                "1 1 -1",
            ),
            ("val by: i64 = 65 say(3 << by) say(MIN >> -by) say(i64(BYTE >> u8(by)))", "6 -1 100"),
            ("val n: i64 = -7 say(n / 2) say(n % 2) say(7 % (n + 5))", "-3 -1 1"),
            ("val zero: u8 = 0 say(1) say(i64(BYTE % zero))", "1 R101"),
            ("say(MIN / i64(0))", "R101"),
        ],
    );
}

#[test]
fn floats_follow_ieee_and_casts_are_checked() {
    check(
        "val ZERO: f64 = 0.0 func bit(b: bool): void = { say(if (b) { 1 } else { 0 }) }",
        &[
            ("bit(1.0 / ZERO > 9999.0) bit(1.0 / -ZERO < -9999.0)", "1 1"),
            (
                "val nan: f64 = ZERO / ZERO bit(nan == nan) bit(nan != nan) bit(!(nan < 1.0)) bit(nan >= 1.0)",
                "0 1 1 0",
            ),
            (
                "val half: f64 = 1 / 2 bit(half == 0.0) say(i64(ZERO - 2.9)) say(i64(u8(ZERO + 255)))",
                "1 -2 255",
            ),
            ("say(i64(ZERO - 9223372036854775808.0))", "-9223372036854775808"),
            ("say(i64(ZERO + 9223372036854775807.0))", "R003"),
            ("u8(ZERO + 255.5)", "R003"),
            ("u8(ZERO - 0.5)", "R003"),
            ("i32(ZERO / ZERO)", "R003"),
            ("val n: i32 = -1 u32(n)", "R003"),
            ("val n: u32 = 2147483648 i32(n)", "R003"),
        ],
    );
}

#[test]
fn operands_run_once_from_left_to_right() {
    let declarations = "value P { x: i64, y: i64 }
        func tell(n: i64): i64 = { say(n) n }
        func bump(mut ref n: i64): i64 = { n += 10 n }
        func first(a: [i64; 2], n: i64): i64 = { a[0] }";
    check(
        declarations,
        &[
            ("val p: P = P { y: tell(1), x: tell(2) } say(p.x * 10 + p.y)", "1 2 21"),
            ("mut a: [i64; 2] = [5, 6] a[tell(1)] += tell(2) say(a[1])", "1 2 8"),
            ("mut n: i64 = 1 say(n + bump(mut ref n) + n) n += bump(mut ref n) say(n)", "23 32"),
            ("mut n: i64 = 1 say(n + { n = 5 n })", "6"),
            ("mut a: [i64; 2] = [1, 2] say(first(a, { a[0] = 9 0 }))", "1"),
            ("mut p: P = P { x: 1, y: 2 } p = P { x: p.y, y: p.x } say(p.x) say(p.y)", "2 1"),
            ("mut a: [i64; 2] = [1, 2] a = [a[1], a[0]] say(a[0]) say(a[1])", "2 1"),
            (
                "val b: bool = tell(1) == 0 && tell(2) == 2 || tell(3) == 3 || tell(4) == 4 assert b",
                "1 3",
            ),
        ],
    );
}

#[test]
fn exits_leave_any_expression() {
    check(
        "enum E { A(i64), B } func early(n: i64): i64 = { 1 + 2 * { if (n > 0) { return n } 3 } }",
        &[
            ("say(early(9)) say(early(0))", "9 7"),
            (
                "for i in 0..5 { say(10 + if (i == 1) { continue } else if (i == 3) { break } else { i }) }",
                "10 12",
            ),
            (
                "for i in 0..2 { while (true) { match (E.A(i)) { A(n) = { say(n) break } B = { } } } }",
                "0 1",
            ),
            ("mut n: i64 = 3 for i in 0..n { n = 0 say(i) } for i in 5..2 { say(i) }", "0 1 2"),
            ("for i in 9223372036854775806..9223372036854775807 { say(i % 10) }", "6"),
            (
                "val n: i64 = 1 { val n: i64 = n + 1 { val n: i64 = n * 5 say(n) } say(n) } say(n)",
                "10 2 1",
            ),
        ],
    );
}

#[test]
fn values_are_copied_and_refs_alias() {
    let declarations = "value V { on: bool, n: i32, x: f64 }
        value Big { v: V, rest: [u8; 3] }
        struct S { v: V, count: i64, text: str, cells: [i64; 2] }
        mut shared: V = V { on: true, n: -1, x: 0.5 }
        func both(mut ref a: V, ref b: V): i64 = { a.n += 1 i64(b.n) }
        func grown(big: Big): Big = { mut copy: Big = big copy.rest[2] += 1 copy }
        func made(n: i64): S = { mut s: S = S { v: shared, count: n, text: \"abc\", cells: [1, 2] } s.count += 1 s }
        func peek(ref n: i64): i64 = { n }";
    check(
        declarations,
        &[
            ("mut v: V = shared say(both(mut ref v, ref v)) say(i64(shared.n))", "0 -1"),
            (
                "val a: Big = Big { v: shared, rest: [1, 2, 255] } say(i64(grown(a).rest[2])) say(i64(a.rest[2]))",
                "0 255",
            ),
            (
                "mut s: S = made(4) s.text = s.text[1..] say(s.count) say(s.text.len) say(both(mut ref s.v, ref s.v))",
                "5 2 0",
            ),
            (
                "mut s: S = made(0) mut view: [i64] = s.cells[..] view[1] = 7 say(s.cells[1]) assert s.v.on",
                "7",
            ),
            ("for i in 1..3 { say(peek(ref i)) }", "1 2"),
            (
                "mut grid: [[i64; 2]; 2] = [[1, 2], [3, 4]] val row: [i64; 2] = grid[1] grid[1][0] = 9 say(row[0])",
                "3",
            ),
            (
                "for i in 0..2 { mut a: [i64; 17] = [1,2,3,4,5,6,7,8,9,1,2,3,4,5,6,7,8] a[16] += 1 say(a[16]) }",
                "9 9",
            ),
        ],
    );
}

#[test]
fn the_later_syntax_works() {
    check(
        "enum Day { Mon, Sat, Sun, } enum E { A(i64), B(f64), C } val TWO = 2",
        &[
            ("say(match (Day.Sun) { Sat | Sun = { 1 } Mon = { 2 } })", "1"),
            (
                "for i in -1..3 { say(match (i) { -1 | 0 = { 5 } TWO = { 6 } else = { 7 } }) }",
                "5 5 7 6",
            ),
            ("val b: bool = false say(match (b == false) { false = { 0 } true = { 1 } })", "1"),
            ("match (E.B(2.0)) { A(_) = { say(0) } else = { say(1) } }", "1"),
            (
                "mut n: u8 = 7 n <<= 6 n |= 5 n ^= 1 n -= 1 n /= 2 n %= 50 n *= 3 n >>= 1 n &= 127 say(i64(n))",
                "70",
            ),
        ],
    );
}

#[test]
fn ranges_and_tables_are_checked() {
    let declarations = "table T { n: i64, on: bool } val ITEMS: [i64; 3] = [1, 2, 3]
        func one(mut ref mem: Arena): T = {
            mut t: T = table_alloc(mut ref mem, 2)
            table_insert(mut ref t, T.Row { n: 7, on: true })
            t
        }";
    let with_table =
        |rest| format!("mut mem: Arena = arena(24) mut t: T = one(mut ref mem) {rest}");
    check(
        declarations,
        &[
            ("say(ITEMS[3..].len) say(ITEMS[1..][..1][0]) say(ITEMS[u8(2)])", "0 2 3"),
            ("say(ITEMS[3])", "R002"),
            ("say(ITEMS[-1])", "R002"),
            ("say(ITEMS[..2][2])", "R002"),
            ("say(ITEMS[2..1].len)", "R004"),
            ("say(ITEMS[-1..].len)", "R004"),
            ("say(ITEMS[..4].len)", "R004"),
            ("assert ITEMS[0] == 2", "R001"),
            (
                &with_table(
                    "say(t.n[1]) say(t.n.len) say(table_len(ref t)) say(table_get(ref t, 0).n)",
                ),
                "0 2 1 7",
            ),
            (&with_table("table_get(ref t, 1)"), "R002"),
            (
                &with_table(
                    "for i in 0..2 { say(i) table_insert(mut ref t, table_get(ref t, 0)) }",
                ),
                "0 1 R103",
            ),
        ],
    );
}

#[test]
fn a_program_may_use_the_names_of_naux_builtins_and_of_modules() {
    let declarations = "value P { digits: i64 } mut io2: P = P { digits: 3 } mut digits: i64 = 4
        func trunc(n: i64): i64 = { n + 1 } func len(n: i64): i64 = { -n }";
    let body = "val x: f64 = 2.5 say(trunc(i64(x))) say(len(io2.digits + digits))";
    assert_eq!(outcome(&program(declarations, body)), "3 -7");
}
