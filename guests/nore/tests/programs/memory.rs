use std::time::Duration;

use naux::Engine;
use naux_nore::Program;

use crate::support::{KINDS, check, outcome, outcome_with, program, run_on};

#[test]
fn arenas_lay_data_out_as_c_does() {
    let declarations = "value V { a: u8, b: bool, c: u8 } enum E { A(V), B }
        func bytes(mut ref mem: Arena, n: i64): str = { arena_alloc(mut ref mem, n) }
        func two(mut ref mem: Arena): [E] = { bytes(mut ref mem, 1) arena_alloc(mut ref mem, 2) }";
    check(
        declarations,
        &[
            (
                "mut mem: Arena = arena(56) say(two(mut ref mem).len) say(bytes(mut ref mem, 0).len)",
                "2 0",
            ),
            ("mut mem: Arena = arena(55) two(mut ref mem)", "R102"),
            ("mut mem: Arena = arena(8) bytes(mut ref mem, -1)", "R102"),
            (
                "mut mem: Arena = arena(8) val a: [i64] = arena_alloc(mut ref mem, 2305843009213693952)",
                "R102",
            ),
            ("arena(-1)", "R102"),
            ("arena(9223372036854775807)", "R102"),
            (
                "mut mem: Arena = arena(4) for i in 0..2 {
            arena_reset(mut ref mem) mut a: str = bytes(mut ref mem, 4) say(i64(a[3])) a[3] = 9 }",
                "0 0",
            ),
        ],
    );
}

#[test]
fn every_way_out_of_a_scope_frees_its_arenas() {
    let declarations =
        "func made(): Arena = { val spare: Arena = arena(10) val a: Arena = arena(100000) a }
        func early(): i64 = {
            mut a: Arena = arena(100000) mut s: [i64] = arena_alloc(mut ref a, 1) s[0] += 1
            while (true) { val b: Arena = made() return s[0] }
        }";
    let body = "mut sum: i64 = 0
        for i in 0..100 {
            made()
            val a: Arena = if (i < 50) { made() } else { val unused: Arena = arena(1000) arena(100000) }
            sum += early()
            while (true) { val b: Arena = arena(100000) break }
            if (i % 2 == 0) { val c: Arena = arena(100000) continue }
        }
        say(sum)";
    let limited =
        |body| outcome_with(&program(declarations, body), |engine| engine.max_memory(1 << 20));
    assert_eq!(limited(body), "100");
    assert_eq!(
        limited("val a: Arena = arena(600000) say(1) val b: Arena = arena(600000)"),
        "1 R102"
    );
}

#[test]
fn a_dangling_slice_sees_only_the_programs_own_bytes() {
    let declarations = "func stale(): [i64] = { mut a: Arena = arena(64) mut s: [i64] = arena_alloc(mut ref a, 2) s[0] = 5 s[..] }
        func reset(mut ref a: Arena): void = { arena_reset(mut ref a) }
        func forged(at: i64, len: i64): str = {
            mut a: Arena = arena(16)
            val slices: [str] = arena_alloc(mut ref a, 1)
            reset(mut ref a)
            mut words: [i64] = arena_alloc(mut ref a, 2)
            words[0] = at words[1] = len
            slices[0]
        }
        func poke(at: i64, len: i64, index: i64): void = {
            mut s: str = forged(at, len)
            for i in 0..20 { s[if (i < 19) { -at } else { index }] = 1 }
        }
        native func mem_copy(mut ref dst: [u8], ref src: [u8]): i64";
    check(
        declarations,
        &[
            ("say(stale()[0])", "5"),
            ("say(i64(forged(-1, 1)[0]))", "R002"),
            ("say(i64(forged(140737488355328, 1)[0]))", "R002"),
            ("poke(0, -1, 1099511627776)", "R002"),
            ("poke(-8, 9223372036854775807, 0)", "R002"),
            (
                "mut s: str = forged(0, 9223372036854775807) for i in 0..9 { s[i * i * i * 134217728] = 1 }",
                "R002",
            ),
            ("io.print(ref forged(8, -8))", "R002"),
            ("io.print(ref forged(9223372036854775807, 2))", "R002"),
            ("mem_copy(mut ref forged(-4, 8), ref \"12345678\")", "R002"),
        ],
    );
}

#[test]
fn endless_recursion_is_a_panic() {
    let zeros = ["0"; 1000].join(", ");
    let declarations = format!(
        "func lean(n: i64): i64 = {{ lean(n + 1) }}
        func heavy(n: i64): i64 = {{ mut a: [i64; 1000] = [{zeros}] a[999] = n if (n == 0) {{ 0 }} else {{ heavy(n - 1) + a[999] }} }}"
    );
    assert_eq!(outcome(&program(&declarations, "lean(0)")), "R104");
    assert_eq!(outcome(&program(&declarations, "say(heavy(1000)) heavy(-1)")), "500500 R104");
}

#[test]
fn limits_stop_loops_and_long_copies() {
    let spin = program("", "mut n: i64 = 0 while (true) { n += 1 if (n % 100 == 0) { say(n) } }");
    let clear = program(
        "",
        "mut a: Arena = arena(9000000) while (true) {
        arena_reset(mut ref a) val s: str = arena_alloc(mut ref a, 9000000) io.print(ref \".\") }",
    );
    assert!(
        outcome_with(&spin, |engine| engine.max_work(250)).starts_with("100 200 the run took more")
    );
    assert!(
        outcome_with(&clear, |engine| engine.max_work(1000)).starts_with("..the run took more")
    );
    let endless = Program::compile(&Engine::new(), program("", "while (true) { }")).unwrap();
    for kind in KINDS {
        let builder = Engine::builder().kind(kind).timeout(Duration::from_millis(20));
        let (screen, _) = run_on(builder, &endless);
        assert!(screen.contains("more than 0.02 s"), "{screen}");
    }
}

#[test]
fn each_run_starts_afresh_and_gives_its_memory_back() {
    let source = "mut runs: [i64; 1] = [0] mut mem: Arena = arena(700000)
        func main(): void = { for i in 0..100 { runs[0] += 1 } assert runs[0] == 100 }";
    let engine = Engine::builder().jit_threshold(1).max_memory(1 << 20).build();
    let program = Program::compile(&engine, source).unwrap();
    (0..20).for_each(|_| program.run(&engine).unwrap());
}
