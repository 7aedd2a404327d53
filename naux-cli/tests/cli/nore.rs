//! Nore programs through the command.

use std::fs;
use std::process::Stdio;

use crate::support::{ENGINES, Folder, assert_has};

const NATIVES: &str = r#"import io "std/io.nore" import file "std/file.nore" import sys "std/sys.nore"
native func fd_open(ref path: str, flags: i32): i32
native func fd_close(fd: i32): void
native func fd_seek(fd: i32, offset: i64, whence: i32): i64
native func fd_read(fd: i32, mut ref buf: [u8]): i64
native func fd_write(fd: i32, ref data: [u8]): i64
func say(n: i64): void = { io.print_i64(n) io.print(ref " ") }
"#;
const RUN: [&str; 2] = ["run", "app.nore"];

fn app(body: &str) -> Folder {
    Folder::new().with("app.nore", format!("{NATIVES}func main(): void = {{\n{body}\n}}\n"))
}

#[test]
fn the_example_prints_what_the_manual_shows() {
    let page = include_str!("../../../docs/nore.md");
    let block = |language| page.split(language).nth(1).unwrap().split("```").next().unwrap();
    let folder = Folder::new().with("app.nore", block("```nore\n"));
    for engine in ENGINES {
        folder.naux(&["run", "app.nore", "--engine", engine]).prints(block("```text\n"));
    }
}

#[test]
fn a_constant_may_name_a_later_one_of_another_module() {
    let main = r#"import io "std/io.nore" import sizes "sizes.nore"
        pub val SIDE = 3
        func show(ref n: i64): void = { io.print_i64(n) }
        func main(): void = { show(ref sizes.AREA) }"#;
    let sizes = r#"import app "app.nore" pub val AREA = app.SIDE * WIDE val WIDE = 4"#;
    Folder::new().with("app.nore", main).with("sizes.nore", sizes).naux(&RUN).prints("12");
}

#[test]
fn errors_have_their_code_line_and_status() {
    let panic = app("say(1) val a: [u8; 1] = [0] say(i64(a[5]))");
    panic.naux(&RUN).ends(2, "1 ", &["app.nore:9:38: error[R002]: ", "say(i64(a[5]))", "^"]);
    panic.naux(&["check", "app.nore"]).prints("");
    app("arena(-1)").naux(&RUN).ends(1, "", &["error[R102]"]);
    app("io.eprint(ref \"bye\") sys.exit(7)").naux(&RUN).ends(7, "", &["bye"]);
    for command in ["run", "check", "disasm"] {
        app("say(1) say(true)").naux(&[command, "app.nore"]).ends(1, "", &["error[S018]"]);
    }
    for command in [&["compile", "app.nore", "-o", "-"][..], &["fmt", "app.nore"]] {
        panic.naux(command).ends(1, "", &["is not a NAUX program"]);
    }
}

#[test]
fn disasm_shows_every_stage() {
    let folder = app("mut a: [i64; 2] = [0, 0] for i in 0..5000 { a[i & 1] += i } say(a[0])");
    for (stage, part) in [
        ("ir", "ItemAddress 8"),
        ("opt", "WrapAdd"),
        ("bytecode", "bank 0"),
        ("asm", "; loop in main"),
    ] {
        assert_has(&folder.naux(&["disasm", "app.nore", "--stage", stage]).output(), &[part]);
    }
}

#[test]
fn bytes_pass_through_as_they_are() {
    let bytes = b"\xEF\xBB\xBFa\r\n\xFF\0\xF0\x9F";
    let folder = app("mut b: [u8; 3] = [0, 0, 0]
        while (true) { val n: i64 = fd_read(0, mut ref b) if (n == 0) { break } fd_write(1, ref b[..n]) }")
    .with("input", bytes);
    let input = || Stdio::from(fs::File::open(folder.path("input")).unwrap());
    assert_eq!(folder.command(&RUN).stdin(input()).output().unwrap().stdout, bytes);
    let json = folder.command(&["run", "app.nore", "--mode", "json"]).stdin(input()).output();
    assert_has(
        &String::from_utf8(json.unwrap().stdout).unwrap(),
        &["\"event\":\"write\"", "\u{FFFD}"],
    );
}

#[test]
fn descriptors_are_the_programs_own() {
    let folder = app(r#"val flags: i32 = file.O_RDWR | file.O_CREAT | file.O_APPEND
        val fd: i32 = fd_open(ref "kept", flags)
        say(i64(fd)) say(fd_write(fd, ref "+new")) say(fd_seek(fd, -4, file.SEEK_CUR)) say(fd_seek(fd, -1, 0))
        say(i64(fd_open(ref ".", 0))) say(i64(fd_open(ref "missing", 0))) say(i64(fd_open(ref "empty", file.O_CREAT)))
        fd_close(fd) fd_close(fd) say(fd_write(fd, ref "x"))
        fd_close(1) fd_open(ref "log", flags) say(9)"#)
    .with("kept", "old");
    folder.naux(&RUN).prints("3 4 3 -1 -1 -1 4 -1 ");
    assert_eq!(["kept", "empty", "log"].map(|name| folder.read(name)), ["old+new", "", "9 "]);
}

#[test]
fn modules_are_shared_and_the_sandbox_holds() {
    let main = r#"import a "lib/a.nore" import count "../count.nore" import sys "std/sys.nore" import io "std/io.nore"
        func main(): void = {
            mut mem: Arena = arena(99) val args: [str] = sys.get_args(mut ref mem)
            a.bump() count.n += 1 io.print(ref args[count.n])
        }"#;
    let folder = Folder::new()
        .with("app/main.nore", main)
        .with(
            "app/lib/a.nore",
            "import c \"../../count.nore\"\r\npub func bump(): void = { c.n += 1 }",
        )
        .with("count.nore", "\u{FEFF}pub mut n: i64 = 0");
    folder.naux(&["run", "app/main.nore", "--", "one", "two"]).prints("two");
    folder.naux(&["run", "app/main.nore", "--sandbox"]).ends(
        1,
        "",
        &[": error[D007]", "`--sandbox`"],
    );
    let writer = app(r#"file.write_file(ref "made", ref "x")"#);
    writer.naux(&["run", "app.nore", "--sandbox"]).ends(
        1,
        "",
        &["`--sandbox` does not allow files"],
    );
    assert!(!writer.path("made").exists());
}

#[test]
fn the_benchmarks_compile() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../guests/nore/benches");
    let paths =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path().display().to_string());
    let programs: Vec<_> = paths.filter(|path| path.ends_with(".nore")).collect();
    assert!(!programs.is_empty());
    programs.iter().for_each(|program| Folder::new().naux(&["check", program]).prints(""));
}
