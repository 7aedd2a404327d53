//! Paths and processes on Windows.

use std::time::Duration;

use crate::support::*;

#[test]
fn paths_may_have_drives_shares_and_backslashes() {
    let folder = Folder::new().with("sub/a.txt", "").with("sub/b.md", "");
    let code = "!say json_text(map(args(), |$path| path_parts($path).folder))";
    naux(&["run", "-e", code, "--", r"C:\a", "C:a", r"C:\a\b", r"\\host\share\a", r"a\b"])
        .prints(concat!(r#"["C:\\","C:","C:\\a","\\\\host\\share\\","a"]"#, "\n"));

    let find = |glob: &str| folder.naux(&["run", "-e", "!say find_files(args()[0])", "--", glob]);
    find(r"sub\*.txt").prints("List [sub/a.txt]\n");
    let whole = folder.path("sub").display().to_string();
    let (drive, rest) = whole.split_at(r"C:\".len());
    let (first, others) = rest.split_once('\\').unwrap();
    find(&format!(r"{drive}{first}*\{others}\*.md"))
        .prints(&format!("List [{drive}{}/b.md]\n", rest.replace('\\', "/")));
}

#[test]
fn a_command_takes_input_and_gives_output_and_a_status() {
    let code = r#"$r = run_command(args(), {input: "é"})
        !say json_text([$r.status, $r.out, $r.err])"#;
    let inner = "write(read_all())\n!log \"a \\\"b\\\"\"\nexit(3)";
    naux(&["run", "-e", code, "--", env!("CARGO_BIN_EXE_naux"), "run", "-e", inner])
        .prints(concat!(r#"[3,"é","a \"b\"\n"]"#, "\n"));
}

#[test]
fn what_a_command_has_started_ends_with_it() {
    let lingering = r#"write_file("alive", "")
        ~ each $_ in 0..600
            append_file("alive", ".")
            sleep(0.05)
        ~ end"#;
    let folder = Folder::new().with("lingering.naux", lingering);
    let launcher = ["cmd", "/c", env!("CARGO_BIN_EXE_naux"), "lingering.naux"];
    let run = ["run", "-e", "run_command(args(), {timeout: 5})", "--"];
    folder.naux(&[run, launcher].concat()).ends(1, "", &["it took more than 5 s"]);
    let [earlier, later] = [(); 2].map(|()| {
        std::thread::sleep(Duration::from_millis(500));
        folder.read("alive").len()
    });
    assert!(earlier > 0 && earlier == later, "{earlier}, then {later}");
}
