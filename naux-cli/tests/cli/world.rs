//! Files, arguments, the environment, `exit` and `--sandbox`.

use crate::support::*;

#[test]
fn a_program_has_arguments_an_environment_time_and_chance() {
    let code = r#"$start = clock()
        sleep(0.01)
        !say [args(), env("TERM"), env("NO_COLOR"), env("="), clock() > $start, now() > 1e9]"#;
    naux(&["run", "-e", code, "--", "a", "-b"])
        .prints("List [List [a, -b], xterm, null, null, true, true]\n");
    let draw = || naux(&["run", "-e", "!say random()"]).output();
    assert_ne!(draw(), draw());
}

#[test]
fn files_are_read_and_replaced() {
    let folder = Folder::new().with("a", "\u{FEFF}é\r\n").with("sub/b", "");
    let run = |code| folder.naux(&["run", "-e", code]);
    run(r#"write_file("a", read_file("a") + "!")"#).prints("");
    assert_eq!(folder.read("a"), "é\n!");
    run(r#"read_file("none")"#).ends(1, "", &["error[io]: cannot read `none`: no such file"]);
    run(r#"read_file("sub")"#).ends(1, "", &["it is a folder"]);
    run(r#"write_file("sub", "")"#).ends(1, "", &["cannot write `sub`: it is a folder"]);
    run(r#"write_file("none/a", "")"#).ends(1, "", &["no such folder"]);
}

#[cfg(unix)]
#[test]
fn a_write_follows_links_and_a_failed_one_loses_nothing() {
    let folder = Folder::new().with("sub/old", "old");
    std::os::unix::fs::symlink("old", folder.path("sub/link")).unwrap();
    folder.naux(&["run", "-e", r#"write_file("sub/link", "new")"#]).prints("");
    assert!(folder.path("sub/link").is_symlink());

    let limited = r#"trap "" XFSZ; ulimit -f 1; exec "$0" run -e "$1""#;
    let code = r#"write_file("sub/old", to_text(fill(9000, 0)))"#;
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", limited, env!("CARGO_BIN_EXE_naux"), code]).current_dir(folder.path(""));
    Run::from(shell.output().unwrap()).ends(1, "", &["cannot write `sub/old`"]);
    assert_eq!(folder.read("sub/old"), "new");
    assert_eq!(folder.path("sub").read_dir().unwrap().count(), 2);
}

#[test]
fn exit_gives_its_status_after_the_output_and_ends_the_repl() {
    let code = "write(1)\n~ try\nexit(7)\n~ catch\n~ end\n!say 2\n";
    let ended = Run { status: Some(7), stdout: "1".into(), stderr: String::new() };
    assert_eq!(naux(&["run", "-e", code]), ended);
    assert_eq!(feed(&["repl"], code), ended);
}

#[cfg(target_os = "linux")]
#[test]
fn exit_does_not_hide_lost_output() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let output = Folder::new().command(&["run", "-e", "!say 1\nexit(0)"]).stdout(full).output();
    Run::from(output.unwrap()).ends(1, "", &["cannot write the output"]);
}

#[test]
fn the_sandbox_denies_by_name() {
    let folder = Folder::new().with("a", "kept");
    for code in [r#"read_file("a")"#, r#"write_file("a", "")"#, r#"env("A")"#, r#"!fetch "x""#] {
        let run = folder.naux(&["run", "--sandbox", "-e", code]);
        run.ends(1, "", &["error[io]", "`--sandbox` does not allow"]);
    }
    assert_eq!(folder.read("a"), "kept");
    let allowed = "!say [read_line(), args(), clock() >= 0, random() < 1]";
    feed(&["run", "--sandbox", "-e", allowed], "in").prints("List [in, List [], true, true]\n");
}

#[cfg(unix)]
#[test]
fn the_sandbox_keeps_imports_in_the_programs_folder() {
    let import = |path: &str| {
        let folder = (Folder::new().with("app/main.nx", format!("import \"{path}\"")))
            .with("app/lib/a.nx", "import \"../b.nx\"")
            .with("app/b.nx", "!say 1")
            .with("apple/c.nx", "!say 2");
        std::os::unix::fs::symlink("../apple", folder.path("app/link")).unwrap();
        folder.naux(&["run", "--sandbox", "app/main.nx"])
    };
    import("lib/a.nx").prints("1\n");
    import("none.nx").ends(1, "", &["no such file"]);
    for outside in ["../apple/c.nx", "link/c.nx", "link/none.nx", "lib/../../none.nx"] {
        import(outside).ends(1, "", &["error[import]", "`--sandbox`", "app/main.nx:1:"]);
    }
    let folder = Folder::new().with("main.nx", "import \"b.nx\"").with("b.nx", "!say 1");
    folder.naux(&["run", "--sandbox"]).prints("1\n");
}
