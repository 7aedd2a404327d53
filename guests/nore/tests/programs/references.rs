//! Values that stay in slots although they go by `ref`, or are tagged unions.

use crate::support::check;

const PAIRS: &str = "value P { a: i64, b: i64 } value Two { left: P, right: P }
    mut shared: P = P { a: 1, b: 2 }
    val FIXED: P = P { a: 30, b: 40 }
    func bump(mut ref p: P): i64 = { p.a += 1 if (p.a > 5) { return 0 } p.b += 10 p.a }
    func add(mut ref to: P, ref from: P): void = { to.a += from.a to.b += from.a }
    func then_read(ref p: P, ignored: i64): i64 = { p.a }
    func watch(ref p: P): i64 = { shared.a += 1 p.a }
    func count_down(mut ref p: P, n: i64): P = {
        for i in 0..3 { if (n == 0) { return P { a: p.b, b: i } } }
        p.b += n
        count_down(mut ref p, n - 1)
    }
    func is_between(mut ref p: P): bool = { p.b += 1 return p.a > 0 && p.b < 9 }
    func double(mut ref n: i64): void = { n += n }";

#[test]
fn a_reference_sees_every_change() {
    let start = "mut p: P = P { a: 1, b: 2 } mut two: Two = Two { left: p, right: p } shared = p";
    let rows = [
        ("say(bump(mut ref p)) say(p.a) say(p.b)", "2 2 12"),
        ("p.a = 5 say(bump(mut ref p)) say(p.a) say(p.b)", "0 6 2"),
        ("add(mut ref p, ref p) say(p.a) say(p.b)", "2 4"),
        ("add(mut ref p, ref FIXED) say(p.a) say(p.b)", "31 32"),
        ("add(mut ref p, ref shared) add(mut ref shared, ref p) say(p.b) say(shared.b)", "3 4"),
        ("add(mut ref two.left, ref two.right) say(two.left.a) say(two.right.a)", "2 1"),
        ("say(then_read(ref p, bump(mut ref p)))", "2"),
        ("say(watch(ref shared)) say(watch(ref p))", "2 1"),
        ("say(p.a + bump(mut ref p) + p.a)", "5"),
        ("val q: P = count_down(mut ref p, 4) say(q.a) say(p.b)", "12 12"),
        ("p = count_down(mut ref p, 1) say(p.a) say(p.b)", "3 0"),
        ("if (is_between(mut ref p)) { say(p.b) }", "3"),
        ("mut n: i64 = 3 double(mut ref n) double(mut ref n) say(n)", "12"),
    ]
    .map(|(body, wanted)| (format!("{start} {body}"), wanted));
    check(PAIRS, &rows.each_ref().map(|(body, wanted)| (&**body, *wanted)));
}

#[test]
fn a_union_keeps_its_variant_between_slots_and_memory() {
    let declarations = "value Mixed { on: bool, byte: u8, x: f64 }
        enum U { Whole(i64), Real(f64), Both(Mixed), Nothing }
        func make(n: i64): U = {
            if (n == 0) { return U.Whole(-7) }
            if (n == 1) { U.Real(2.5) } else if (n == 2) { U.Both(Mixed { on: true, byte: 200, x: 8.0 }) } else { U.Nothing }
        }
        func show(u: U): void = {
            match (u) {
                Whole(n) = { say(n) }
                Real(x) = { say(i64(x * 2.0)) }
                Both(m) = { say(if (m.on) { i64(m.byte) + i64(m.x) } else { 0 }) }
                Nothing = { say(0) }
            }
        }
        func replace(mut ref u: U, n: i64): void = { u = make(n) }";
    let through_memory = "mut all: [U; 4] = [U.Nothing, U.Nothing, U.Whole(-1), U.Real(1.0)]
        for n in 0..4 { all[n] = make(n) }
        for n in 0..4 { val u: U = all[n] show(u) }";
    check(
        declarations,
        &[
            ("for n in 0..4 { show(make(n)) }", "-7 5 208 0"),
            (through_memory, "-7 5 208 0"),
            ("mut u: U = U.Nothing replace(mut ref u, 2) show(u)", "208"),
        ],
    );
}

#[test]
fn small_allocations_are_zeroed_and_packed() {
    let declarations =
        "func take(mut ref mem: Arena, n: i64): [i32] = { arena_alloc(mut ref mem, n) }
        func dirty(mut ref mem: Arena): i64 = {
            mut sum: i64 = 0
            for n in 0..20 {
                mut items: [i32] = take(mut ref mem, n)
                for i in 0..n { sum += i64(items[i]) items[i] = 9 }
            }
            sum
        }
        func nested(depth: i64): i64 = {
            mut mem: Arena = arena(80)
            mut own: [i64] = arena_alloc(mut ref mem, 1)
            own[0] += depth
            if (depth == 0) { 0 } else { nested(depth - 1) + own[0] }
        }";
    let twice = "say(dirty(mut ref mem)) arena_reset(mut ref mem) say(dirty(mut ref mem))";
    check(
        declarations,
        &[
            (&format!("mut mem: Arena = arena(760) {twice}"), "0 0"),
            ("mut mem: Arena = arena(759) dirty(mut ref mem)", "R102"),
            ("mut mem: Arena = arena(999) take(mut ref mem, 3) take(mut ref mem, -1)", "R102"),
            // More arenas than have a cursor.
            ("say(nested(5000))", "12502500"),
        ],
    );
}
