use crate::support::{check, outcome, program};

#[test]
fn strings_and_numbers() {
    let declarations = r#"import s "std/string.nore" import math "std/math.nore"
        func int(ref t: str): void = { match (s.str_to_i64(ref t)) { Ok(n) = { say(n) } None = { io.print(ref "no ") } } }
        func float(ref t: str, x: f64): void = {
            match (s.str_to_f64(ref t)) { Ok(y) = { assert x == y say(1) } None = { io.print(ref "no ") } }
        }"#;
    check(
        declarations,
        &[
            (
                r#"int(ref "-007") int(ref "") int(ref "-") int(ref "+1") int(ref "1 ") int(ref "18446744073709551617")"#,
                "-7 no no no no 1",
            ),
            (
                r#"float(ref "-1.5e+2", -150) float(ref "0.3", 0.3) float(ref "12E-1", 1.2)"#,
                "1 1 1",
            ),
            (
                r#"float(ref "1.", 0) float(ref ".5", 0) float(ref "1e", 0) float(ref "e1", 0) float(ref "inf", 0)"#,
                "no no no no no",
            ),
            (
                r#"say(s.str_find(ref "abab", ref "ba")) say(s.str_find(ref "", ref "")) say(s.str_find(ref "a", ref "ab"))"#,
                "1 0 -1",
            ),
            (
                r#"assert s.str_ends_with(ref "abc", ref "bc") && !s.str_starts_with(ref "a", ref "ab") say(1)"#,
                "1",
            ),
            (
                r#"mut a: Arena = arena(21) io.print(ref s.i64_to_str(mut ref a, -9223372036854775808))
            io.print(ref s.str_concat(mut ref a, ref "", ref "!"))"#,
                "-9223372036854775808!",
            ),
            (
                r#"say(s.str_find_byte(ref "abab", 'b')) say(s.str_rfind_byte(ref "abab", 'a')) say(s.str_rfind_byte(ref "ab", 'a'))
            say(s.str_find_byte(ref "ab", 'c')) say(s.str_rfind_byte(ref "ab", 'c')) say(s.str_rfind_byte(ref "", 0))"#,
                "1 2 0 -1 -1 -1",
            ),
            (
                r#"mut a: Arena = arena(7) mut own: str = s.str_copy(mut ref a, ref "ab") own[0] = 'x'
            io.print(ref s.str_concat3(mut ref a, ref own, ref "-", ref "ab"))"#,
                "xb-ab",
            ),
            (
                "say(math.clamp_i64(0, 5, 1)) say(math.abs_i64(-3)) say(i64(math.min_f64(f64(0) / f64(0), 2)))",
                "5 3 2",
            ),
        ],
    );
}

#[test]
fn a_writer_never_flushes_itself() {
    let with_writer = |rest| {
        format!("mut a: Arena = arena(4) mut w: io.Writer = io.writer_new(mut ref a, 4) {rest}")
    };
    check(
        "",
        &[
            (
                &with_writer(
                    "io.write_i64_padded(mut ref w, -5, 3) io.flush(ref w, 1) io.flush(ref w, 1)",
                ),
                " -5 -5",
            ),
            (&with_writer("io.write_i64(mut ref w, 12345)"), "R004"),
            (&with_writer("io.write_i64_padded(mut ref w, 1, 6)"), "R002"),
        ],
    );
}

#[test]
fn json_becomes_rows() {
    let declarations = r#"import json "std/json.nore"
        func parse(ref src: str): void = {
            mut mem: Arena = arena(96 * 8)
            mut nodes: json.JsonNodes = table_alloc(mut ref mem, 8)
            match (json.json_parse(mut ref nodes, ref src)) {
                Ok(root) = { for i in 0..json.json_count(ref nodes) {
                    io.print(ref json.json_key(ref src, ref nodes, i))
                    io.print(ref json.json_str(ref src, ref nodes, i))
                    say(nodes.parent[i])
                } }
                Err(at) = { say(at.line * 100 + at.col) }
            }
        }"#;
    check(
        declarations,
        &[
            (r#"parse(ref " {\"a\": [[], {}, \"x\\\"\"], \"b\": -1e2} ")"#, r#"-1 a0 1 1 x\"1 b0"#),
            (
                r#"parse(ref "") parse(ref "[1,]") parse(ref "[1}") parse(ref "{1:2}") parse(ref "{\"a\":1,}")"#,
                "101 104 103 102 108",
            ),
            (
                r#"parse(ref "[\n tru]") parse(ref "[1.2.3]") parse(ref "\"a\\") parse(ref "[[]") parse(ref "[[] 1]")"#,
                "202 102 104 104 105",
            ),
            (r#"parse(ref "[1,2,3,4,5,6,7,8]")"#, "R103"),
        ],
    );
}

#[test]
fn natives_reach_only_what_the_host_grants() {
    let declarations = r#"import sys "std/sys.nore" import file "std/file.nore"
        native func fd_write(fd: i32, ref data: [u8]): i64
        native func fd_seek(fd: i32, offset: i64, whence: i32): i64
        native func mem_copy(mut ref dst: [u8], ref src: [u8]): i64"#;
    check(
        declarations,
        &[
            (
                "mut a: Arena = arena(80) val all: [str] = sys.get_args(mut ref a) say(all.len) io.print(ref all[3])",
                "4 é",
            ),
            ("mut a: Arena = arena(64) sys.get_args(mut ref a)", "R102"),
            (
                r#"say(fd_write(3, ref "x")) say(fd_write(-1, ref "x")) say(fd_write(0, ref "x")) say(fd_seek(1, 0, 0))"#,
                "-1 -1 -1 -1",
            ),
            (r#"val s: str = "é😀" for i in 0..s.len { io.print(ref s[i..i + 1]) }"#, "é😀"),
            (
                "mut b: [u8; 4] = [97, 98, 99, 100] say(mem_copy(mut ref b[1..], ref b)) io.print(ref b)",
                "3 aabc",
            ),
            (r#"file.write_file(ref "x", ref "")"#, "the host does not allow opening files"),
            ("say(1) sys.exit(259) say(2)", "1 the program exited with status 3"),
        ],
    );
    assert_eq!(outcome(&program("", r#"io.print(ref "aé"[..2])"#)), "a\u{FFFD}");
}
