use naux::{Engine, Source};
use naux_nore::{Program, exit_status};

use crate::support::{check, outcome, program};

#[test]
fn each_mistake_in_a_body_has_its_code() {
    let declarations = r#"import string "std/string.nore" import json "std/json.nore"
        value V { x: i64 } struct S { v: V, text: str } table T { n: i64 }
        enum C { A, B } enum U { A(i64), B }
        native func fd_read(fd: i32, mut ref buf: [u8]): i64
        val BYTES: [u8; 2] = [1, 2]
        mut v: V = V { x: 1 }
        func none(): void = { } func peek(ref n: i64): void = { } func poke(mut ref n: i64): void = { }"#;
    check(
        declarations,
        &[
            ("say(1 @ 2)", "L001"),
            ("/* open", "L002"),
            ("say(\"a)", "L003"),
            (r#"val s: str = "\q""#, "L004"),
            ("say('')", "L005"),
            ("say('ab')", "L006"),
            ("say(+)", "P001"),
            ("1 none()", "P005"),
            ("say(9223372036854775808)", "P006"),
            ("if true { }", "P008"),
            ("while true { }", "P011"),
            ("mut n = 1", "P014"),
            ("val n: Nope = 1", "P015"),
            ("val c: C = C.Z", "P045"),
            ("say(1,)", "P001"),
            ("val a = 1 val a = 2", "S001"),
            ("say(nope)", "S002"),
            ("v.x()", "S002"),
            ("val n: i64 = 1 n = 2", "S003"),
            ("break", "S004"),
            ("continue", "S005"),
            ("say(v.x + i32(1))", "S006"),
            ("-u8(1)", "S006"),
            ("if (1) { }", "S007"),
            ("return 1", "S014"),
            ("nope()", "S016"),
            ("say()", "S017"),
            ("say(true)", "S018"),
            ("say(1 / 0)", "S019"),
            ("val n = v.x", "S020"),
            ("say(if (v.x > 0) { 1 } else { true })", "S021"),
            ("v = V { x: 1, y: 2 }", "S024"),
            ("v = V { }", "S025"),
            ("say(BYTES.len)", "S028"),
            ("say(v.y)", "S029"),
            ("val w: V = v w.x = 1", "S030"),
            ("val a: [i64; 2] = [1]", "S032"),
            ("BYTES[1.0]", "S034"),
            ("v[0]", "S035"),
            ("BYTES[0] = 1", "S036"),
            ("val n: i64 = 1 peek(n)", "S038"),
            ("peek(ref 1)", "S039"),
            ("val n: i64 = 1 poke(mut ref n)", "S040"),
            ("peek(ref v.x)", "S041"),
            ("val a: [i64; 1] = [1] peek(ref a[0])", "S042"),
            (r#"val a: S = S { v: v, text: "" } val b: S = a"#, "S043"),
            ("val s: str = BYTES", "S046"),
            ("val n: u8 = 256", "S050"),
            ("say(1 << 64)", "S050"),
            ("say(9223372036854775807 + 1)", "S050"),
            ("val a: Arena = arena(1) val s: str = arena_alloc(mut ref a, 1)", "S052"),
            (r#"mut s: str = "a""#, "S054"),
            ("val a: Arena = arena(1) arena_reset(mut ref a)", "S055"),
            (
                "mut a: Arena = arena(1) val s: str = arena_alloc(mut ref a, 1) arena_reset(mut ref a) say(s.len)",
                "S056",
            ),
            ("table_len(ref v)", "S060"),
            ("1.5 % 2.0", "S061"),
            ("1.5 & 2.0", "S062"),
            ("i64(true)", "S063"),
            ("fd_read(1.0, mut ref BYTES)", "S064"),
            ("fd_read(0, mut ref v)", "S065"),
            ("fd_read(0, mut ref BYTES)", "S066"),
            ("C.A < C.B", "S067"),
            ("C.A == OS.Linux", "S068"),
            ("match (U.B) { B = { } }", "S074"),
            ("match (v.x) { 1 = { } }", "S074"),
            ("match (C.A) { A = { } A | B = { } }", "S075"),
            ("say(match (U.B) { A(n) = { n } B = { true } })", "S076"),
            ("U.A(true)", "S077"),
            ("U.B(1)", "S078"),
            ("U.A", "S079"),
            ("U.B == U.B", "S080"),
            ("i64(U.B)", "S081"),
            (r#"string.has(ref "", 0, 0)"#, "S083"),
            ("val c: json.Cursor = 1", "S084"),
            ("say(json.NONE)", "S085"),
            ("fd_close(1)", "S087"),
            ("val K = 1 K = 2", "S003"),
            ("val a: [bool; 2] = [1, 2]", "S006"),
            ("arena(1.5)", "S006"),
            ("C.A | C.B", "S006"),
            ("match (v.x) { 1 | else = { } }", "S006"),
            ("match (v.x) { _ | 1 = { } }", "S006"),
            ("match (C.A) { else | A = { } }", "S006"),
            ("match (C.A) { _ = { } }", "P045"),
            ("val K = 1.5 peek(ref K)", "S018"),
            ("v = V { x: 1, x: 2 }", "S026"),
            ("C { x: 1 }", "S027"),
            ("val a: [u8; 3] = BYTES", "S032"),
            ("val a: [i64; 2] = [1, true]", "S033"),
            ("val a: [i64; 1] = []", "S033"),
            ("peek(ref C.A)", "S039"),
            ("val K = 1 poke(mut ref K)", "S040"),
            ("val s: str = 1", "S046"),
            ("val s: str = arena_alloc(mut ref v, 1)", "S051"),
            (
                "mut a: Arena = arena(8) val t: T = table_alloc(mut ref a, 1) table_insert(mut ref t, T.Row { n: 1 })",
                "S052",
            ),
            ("for i in 0..1.5 { }", "S058"),
            ("C.A == 0", "S068"),
            ("BYTES[true..]", "S071"),
            ("v[..]", "S072"),
            ("match (1.5) { else = { } }", "S073"),
            ("match (U.B) { else(n) = { } }", "S078"),
            ("1 = 2", "S088"),
            ("none() += 2", "S088"),
            ("mut s: str = BYTES[..] s.len = 1", "S088"),
            ("match (v.x) { _ = { } 1 = { } }", "S089"),
            ("match (C.A) { else = { } else = { } }", "S089"),
        ],
    );
}

#[test]
fn each_mistake_in_a_declaration_has_its_code() {
    let escape = "func inner(mut ref a: Arena): str = { arena_alloc(mut ref a, 1) }
        func middle(mut ref a: Arena): str = { inner(mut ref a) }
        func outer(): str = { mut a: Arena = arena(1) middle(mut ref a) }";
    for (declarations, code) in [
        (r#"import x "std/nope.nore""#, "D007"),
        (r#"import x "other.nore""#, "D007"),
        ("say(1)", "P016"),
        ("value A { b: B } value B { n: i64 }", "P015"),
        ("pub native func exit(code: i32): void", "P056"),
        (r#"pub import x "std/io.nore""#, "P057"),
        ("native func exit(code: i32): void = { }", "P060"),
        ("func say(): void = { }", "S008"),
        ("func f(): i64 = { true }", "S013"),
        ("func f(b: bool): i64 = { if (b) { return 1 } }", "S015"),
        ("func f(a: Arena): void = { }", "S044"),
        ("struct S { a: Arena }", "S045"),
        ("value V { s: str }", "S047"),
        ("func f(s: str): void = { }", "S049"),
        (escape, "S053"),
        ("val A: i64 = 1 val B: i64 = A", "S057"),
        ("val A: i64 = { return }", "S057"),
        ("table T { s: str }", "S059"),
        ("enum E { A(Arena) }", "S082"),
        ("native func parse_f64(ref s: str): f64", "S086"),
        ("native func exit(code: i64): void", "S090"),
        ("func f(a: i64, a: i64): void = { }", "S011"),
        ("func f(a: void): void = { }", "S012"),
        ("value V { a: i64, a: i64 }", "S022"),
        ("table T { _len: i64 }", "S022"),
        ("val A: [i64; 0] = [1]", "S031"),
        ("value V { ref a: i64 }", "S037"),
        ("val A = A", "S057"),
        ("val A = B + 1 val B = C val C = B", "S057"),
        ("val A: i64 = B val B: i64 = 1", "S057"),
        ("enum E { A, A }", "S069"),
        ("value E { } enum E { }", "S070"),
        (r#"import io "std/math.nore""#, "S101"),
    ] {
        assert_eq!(outcome(&program(declarations, "")), code, "{declarations}");
    }
    assert_eq!([outcome(""), outcome("func main(): i64 = { 0 }")], ["S009", "S010"]);
    assert_eq!(outcome("val A = { return 1 }"), "S057");
}

#[test]
fn each_syntax_error_has_its_code() {
    let in_body = [
        ("say((1 + 2)", "P002"),
        ("say(1 2)", "P002"),
        ("val 1 = 2", "P003"),
        ("say(io.)", "P003"),
        ("val a 1", "P004"),
        ("if (true { }", "P009"),
        ("if (true) say(1)", "P010"),
        ("if (true) { } else say(1)", "P010"),
        ("while (true { }", "P012"),
        ("while (true) break", "P013"),
        ("V { 1 }", "P028"),
        ("V { x 1 }", "P029"),
        ("io.Writer { pos 1 }", "P029"),
        ("V { x: 1 x: 2 }", "P030"),
        ("val a: [; 1] = [1]", "P031"),
        ("val a: [Nope; 1] = [1]", "P031"),
        ("val a: [void] = [1]", "P031"),
        ("val a: [i64 1] = [1]", "P032"),
        ("val a: [i64; n] = [1]", "P033"),
        ("val a: [i64; 1 = [1]", "P034"),
        ("say(a[1)", "P034"),
        ("val a: [i64; 2] = [1 2]", "P035"),
        ("say(mut a)", "P037"),
        ("for i 0..1 { }", "P038"),
        ("for i in 0 { }", "P039"),
        ("for i in 0..1 say(i)", "P040"),
        ("say(E.1)", "P044"),
        ("say(a[1..2)", "P047"),
        ("match 1 { }", "P049"),
        ("match (1 { }", "P050"),
        ("match (1) else", "P051"),
        ("match (1) { else = say(1) }", "P051"),
        ("match (1) { (1 | 2) = { } }", "P052"),
        ("match (1) { 1.5 = { } }", "P052"),
        ("match (1) { 1 { } }", "P053"),
        ("match (E.A) { A(n = { } }", "P055"),
    ];
    check("value V { x: i64 } enum E { A }", &in_body);
    for (source, code) in [
        ("func main(): void = {", "P007"),
        ("func f(a i64): void = { }", "P014"),
        ("func (): void = { }", "P017"),
        ("func f: void = { }", "P018"),
        ("func f(a: i64: void = { }", "P019"),
        ("func f() = { }", "P020"),
        ("func f(): = { }", "P021"),
        ("func f(): Nope = { }", "P021"),
        ("func f(): void { }", "P022"),
        ("func f(): i64 = 1", "P023"),
        ("table { }", "P024"),
        ("struct S a", "P025"),
        ("value V { a: i64 b: i64 }", "P027"),
        ("value V { a: i64,", "P027"),
        ("func f(mut a: i64): void = { }", "P036"),
        ("enum { }", "P041"),
        ("enum E A", "P042"),
        ("enum E { A B }", "P043"),
        ("enum E { 1 }", "P044"),
        ("import io", "P046"),
        ("enum E { A(i64 }", "P048"),
        ("enum E { A(Nope) }", "P048"),
        ("func main(): void = { match (1) {", "P054"),
        (r#"import "std/io.nore""#, "P058"),
        ("native exit", "P059"),
    ] {
        assert_eq!(outcome(source), code, "{source}");
    }
}

#[test]
fn ten_errors_are_shown_at_most_each_with_its_line() {
    let source = format!(
        "func main(): void = {{\n{}}}",
        "    val count: i64 = 1 assert cuont > 0\n".repeat(30)
    );
    let errors = Program::compile(&Engine::new(), Source::new("app.nore", source)).unwrap_err();
    assert_eq!(errors.errors().len(), 10);
    let report = errors.errors()[0].to_string();
    let parts = ["app.nore:2:31: error[S002]: ", "assert cuont > 0", "^", "did you mean `count`?"];
    assert!(parts.iter().all(|part| report.contains(part)), "{report}");
}

#[test]
fn statuses_are_those_of_nore() {
    let engine = Engine::builder().max_work(1000).build();
    for (body, status) in
        [("assert false", 2), ("arena(-1)", 1), ("exit(-2)", 254), ("while (true) { }", 1)]
    {
        let source = program("native func exit(code: i32): void", body);
        let error = Program::compile(&engine, source).unwrap().run(&engine).unwrap_err();
        assert_eq!(exit_status(&error), status, "{body}");
    }
}
