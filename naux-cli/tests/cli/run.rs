use crate::support::*;

#[test]
fn a_program_comes_from_a_file_a_flag_or_stdin() {
    Folder::new().with("my é.nx", "!say 1").naux(&["run", "my é.nx"]).prints("1\n");
    naux(&["run", "-e", "!say 2"]).prints("2\n");
    naux(&["run", "-e", "-1"]).prints("");
    feed(&["run", "-"], "!say 3\n!say read_line()").prints("3\nnull\n");
}

#[test]
fn without_a_file_it_takes_main() {
    let folder = Folder::new();
    folder.naux(&["run"]).ends(1, "", &["`main.naux` or `main.nx`"]);
    let folder = folder.with("main.nx", "!say \"nx\"");
    folder.naux(&["run"]).prints("nx\n");
    folder.with("main.naux", "!say \"naux\"").naux(&["run"]).prints("naux\n");
}

#[test]
fn flags_stand_on_either_side_and_end_at_two_dashes() {
    let folder = Folder::new().with("a.nx", "!say 1");
    folder.naux(&["run", "--engine", "vm", "a.nx", "--jit-threshold", "1"]).prints("1\n");
    folder.naux(&["run", "a.nx", "--", "--jit-stats", "b.nx"]).prints("1\n");
    folder.naux(&["run", "-e", "!say 2", "--", "a.nx"]).prints("2\n");
}

#[test]
fn what_is_no_flag_is_an_argument() {
    let folder = Folder::new().with("a.nx", "!say json_text(args())");
    let run = folder.naux(&["run", "a.nx", "a", "--engine", "vm", "-1", "-", "--", "-b"]);
    run.prints("[\"a\",\"-1\",\"-\",\"-b\"]\n");
}

#[test]
fn a_file_in_place_of_a_command_gets_all_that_follows() {
    let code = "!say join(args(), \" \")";
    let folder = Folder::new().with("a.naux", code).with("tool", code).with("check", code);
    folder.naux(&["a.naux", "a", "-b", "--help", "--", "run"]).prints("a -b --help -- run\n");
    folder.naux(&["tool", "--version"]).prints("--version\n");
    folder.naux(&["./check", "a.naux"]).prints("a.naux\n");
    folder.naux(&["check", "a.naux"]).prints("");
    folder.naux(&["--mode", "cli", "--sandbox", "--engine=vm", "tool", "-e"]).prints("> -e\n");
    folder.feed(&["-", "-a"], code).prints("-a\n");
    folder.naux(&["gone.naux"]).ends(1, "", &["`gone.naux`: no such file"]);
    folder.naux(&["chekc", "a.naux"]).ends(2, "", &["unrecognized subcommand", "'check'"]);
    folder.naux(&["--fast", "a.naux"]).ends(2, "", &["--fast"]);
    folder.naux(&["--mode"]).ends(2, "", &["--mode"]);
}

#[test]
fn wrong_usage_is_status_2() {
    let cases: [&[&str]; 8] = [
        &["walk"],
        &["run", "--fast"],
        &["run", "a.nx", "b", "-c"],
        &["run", "a.nx", "-e", "1"],
        &["run", "a.nx", "--engine", "llvm"],
        &["run", "a.nx", "--jit-threshold", "0"],
        &["disasm", "a.nx", "--stage", "ast"],
        &["compile", "a.nx"],
    ];
    for args in cases {
        naux(args).ends(2, "", &["error:", "--help"]);
    }
}

#[test]
fn help_and_version() {
    naux(&["--version"]).prints(concat!("naux ", env!("CARGO_PKG_VERSION"), "\n"));
    assert_has(&naux(&["--help"]).output(), &["run", "repl", "disasm", "compile", "Examples"]);
    assert_has(&naux(&["run", "--help"]).output(), &["--engine", "--jit-threshold", "ARGS"]);
}

#[test]
fn a_file_that_is_no_program_names_the_cause() {
    let folder = Folder::new().with("lib/latin.nx", b"!say \"caf\xE9\"").with("zero", b"\x7FELF\0");
    folder.naux(&["run", "gone.nx"]).ends(1, "", &["error[io]", "`gone.nx`: no such file"]);
    folder.naux(&["run", "lib"]).ends(1, "", &["`lib`: it is a folder"]);
    folder.naux(&["run", "lib/latin.nx"]).ends(1, "", &["code page", "latin.nx:1:10"]);
    folder.naux(&["run", "zero"]).ends(1, "", &["binary"]);
}

#[test]
fn files_and_stdin_may_be_utf16() {
    let saved: Vec<u8> =
        "\u{FEFF}!say \"é\"\r\n!say 2".encode_utf16().flat_map(u16::to_le_bytes).collect();
    Folder::new().with("a.nx", &saved).naux(&["run", "a.nx"]).prints("é\n2\n");
    feed(&["run", "-"], &saved).prints("é\n2\n");
}

#[test]
fn imports_are_relative_to_the_file() {
    let folder =
        Folder::new().with("app/a.nx", "import \"b.nx\"\n!say $b").with("app/b.nx", "$b = 4");
    folder.naux(&["run", "app/a.nx"]).prints("4\n");
}

#[test]
fn every_compile_error_is_shown_and_nothing_runs() {
    let run = naux(&["run", "-e", "!say 1\n!say lem([])\n!say $nothing"]);
    run.ends(1, "", &["<code>:2:6", "did you mean `len`?", "<code>:3:6"]);
}

#[test]
fn an_error_reads_the_same_on_every_engine() {
    let folder = Folder::new().with("a.nx", "~ fn half($n)\n  ^ $n / 0\n~ end\n!say 1\nhalf(2)");
    let runs = ENGINES.map(|engine| folder.naux(&["run", "a.nx", "--engine", engine]));
    runs[0].ends(1, "1\n", &["error[math]", "a.nx:2:8", "half at", "main at a.nx:5:1"]);
    assert_has(&runs[0].stderr, &["2 |   ^ $n / 0\n  |     ^^^^^^\n"]);
    assert!(!runs[0].stderr.contains('\x1b'));
    assert!(runs.iter().all(|run| *run == runs[0]), "{runs:#?}");
}

#[test]
fn ask_and_the_readers_share_stdin() {
    let code = "!ask \"Name?\" -> $a\n$n = read_int()\n!ask \"Rest?\" -> $b\n!ask \"More?\" -> $c\n\
                !say repr([$a, $n, $b, $c])";
    let run = feed(&["run", "-e", code], "Ann\r\n7 days");
    run.ends(0, "[\"Ann\", 7, \" days\", null]\n", &["Name?\nRest?\nMore?\n"]);
}

#[test]
fn a_button_is_picked_by_label_or_number() {
    let code =
        "!ui menu\n!text \"Well?\"\n!button \"Add\"\n!button \"Quit\"\n!ask \"\" -> $x\n!say $x";
    let shown = "┌─ menu ───┐\n│ Well?    │\n│ [1] Add  │\n│ [2] Quit │\n└──────────┘\n";
    feed(&["run", "-e", code], "Add\n").ends(0, &format!("{shown}Add\n"), &[]);
    feed(&["run", "-e", code], "0\n3\n2\n").ends(0, &format!("{shown}Quit\n"), &["from 1 to 2"]);
}

#[test]
fn only_the_jit_engine_compiles() {
    let run = naux(&["run", "-e", HOT, "--jit-stats", "--engine", "vm"]);
    run.ends(0, "2666466670000\n", &["jit: 0 compiled"]);
}

#[test]
fn jit_stats_name_the_compiled_code() {
    let run = naux(&["run", "-e", HOT, "--jit-stats"]);
    run.ends(0, "2666466670000\n", &["\ncompiled loop in main at <code>:"]);

    let warm = "$n = 0\n~ loop 50\n$n += 1\n~ end";
    naux(&["run", "-e", warm, "--jit-stats"]).ends(0, "", &["jit: 0 compiled"]);
    naux(&["run", "-e", warm, "--jit-stats", "--jit-threshold", "1"]).ends(0, "", &["\ncompiled"]);
}
