//! Folders, commands and the local zone, and the examples that use them.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use crate::support::*;

fn example(name: &str) -> String {
    format!("{}/../examples/everyday/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn the_scripts_for_files_and_commands_pass_on_each_engine() {
    for (script, expected) in [
        (include_str!("scripts/files.naux"), include_str!("scripts/files.out")),
        (include_str!("scripts/processes.naux"), include_str!("scripts/processes.out")),
    ] {
        for engine in ENGINES {
            naux(&["run", "--engine", engine, "-e", script]).prints(expected);
        }
    }
}

#[test]
fn a_log_is_summarised_although_it_has_a_bad_byte() {
    let mut log = std::fs::read(example("access.log")).unwrap();
    log.extend(b"caf\xE9\r\n");
    Folder::new().with("access.log", log).naux(&["run", &example("log_summary.naux")]).prints(
        "Sat 2024-03-09          3\nSun 2024-03-10          3\n\
         /                       3\n/order                  2\n/style.css              1\n\
         1 server errors, 15,581 bytes, 2 unread lines\n",
    );
}

#[test]
fn a_table_gives_one_report_however_it_was_saved() {
    let clean = std::fs::read_to_string(example("sales.csv")).unwrap();
    let tabs = clean.replace(',', "\t").replace("\t green", ", green");
    let utf16 = format!("\u{FEFF}{tabs}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let from_excel = format!("\u{FEFF}sep=;\r\n{}", tabs.replace('\t', ";").replace('\n', ";\r\n"));
    for table in [clean.into_bytes(), utf16, from_excel.into_bytes()] {
        Folder::new()
            .with("sales.csv", table)
            .naux(&["run", &example("sales_report.naux")])
            .prints(
                "region,orders,revenue,favourite\nNorth,3,113.50,\"Tea, green\"\n\
             South,2,35.20,Café au lait\nWest,1,48.00,\"The \"\"big\"\" cake\"\n",
            );
    }
    let old = Folder::new().with("sales.csv", b"region\ncaf\xE9 au lait\n");
    old.naux(&["run", &example("sales_report.naux")]).ends(1, "", &["line 2", "windows-1252"]);
}

#[test]
fn a_folder_of_scripts_is_checked() {
    let folder = Folder::new()
        .with("a b.sh", "true\n")
        .with("deep/er/bad.sh", "if\n")
        .with(".git/x.sh", "if");
    folder.naux(&["run", &example("check_scripts.naux")]).ends(
        1,
        "ok          5 bytes  a b.sh\nBROKEN      3 bytes  deep/er/bad.sh\n1 of 2 scripts are broken\n",
        &["bad.sh"],
    );
}

#[test]
fn a_glob_takes_braces_and_characters_and_is_not_caught_in_links() {
    let folder = Folder::new().with("a/é.c", "").with("a/b/x.h", "").with("a/.y.c", "");
    std::os::unix::fs::symlink("..", folder.path("a/up")).unwrap();
    std::os::unix::fs::symlink("self.c", folder.path("a/self.c")).unwrap();
    let code = r#"!say map(["**/?.{c,h}", "a/.*", "./a/up/*/b/**", "**/**/x.h"], find_files)"#;
    let found =
        "List [List [a/b/x.h, a/é.c], List [a/.y.c], List [a/up/a/b/x.h], List [a/b/x.h]]\n";
    folder.naux(&["run", "-e", code]).prints(found);
    folder.naux(&["run", "-e", r#"remove_file("a/up")"#]).prints("");
    assert!(folder.path("a/b").is_dir() && !folder.path("a/up").is_symlink());
}

#[test]
fn the_local_zone_is_the_systems() {
    let code = r#"!say time_format(1720000000, "%R %Z", "local")"#;
    let mut command = Folder::new().command(&["run", "-e", code]);
    Run::from(command.current_dir("/").env("TZ", "CET-1CEST,M3.5.0,M10.5.0/3").output().unwrap())
        .prints("11:46 CEST\n");
}

#[test]
fn the_sandbox_denies_them_all() {
    let calls = r#"read_bytes("a") write_bytes("a",<bytes:00>) append_file("a","") file_lines("a")
        file_info("a") list_folder(".") find_files("*") make_folder("a") remove_file("a")
        move_file("a","b") run_command(["true"]) time_parts(0,"local")"#;
    for call in calls.split_whitespace() {
        naux(&["run", "--sandbox", "-e", call]).ends(1, "", &["`--sandbox` does not allow"]);
    }
}

#[test]
fn a_childs_output_keeps_to_the_limits() {
    naux(&["run", "--max-memory", "4M", "-e", r#"run_command(["yes"])"#]).ends(
        1,
        "",
        &["error[limit]", "memory"],
    );
    naux(&["run", "--timeout", "0.2", "-e", r#"run_command(["sleep", "600"])"#]).ends(
        1,
        "",
        &["error[limit]: the run took"],
    );
}

/// The children hold a pipe open, which reaches its end only when all of them have.
#[cfg(target_os = "linux")]
#[test]
fn children_end_with_the_run() {
    for (script, timeout, is_killed) in
        [("sleep 600 & sleep 600", 1, false), ("exec sleep 600", 600, true)]
    {
        let folder = Folder::new();
        rustix::fs::mkfifoat(rustix::fs::CWD, folder.path("pipe"), rustix::fs::Mode::RWXU).unwrap();
        let code = format!(
            r#"run_command(["sh", "-c", "exec 3>pipe; echo >&3; {script}"], {{timeout: {timeout}}})"#
        );
        let mut run = folder.command(&["run", "-e", &code]).stderr(Stdio::null()).spawn().unwrap();
        let mut pipe = BufReader::new(std::fs::File::open(folder.path("pipe")).unwrap());
        pipe.read_line(&mut String::new()).unwrap();
        if is_killed {
            run.kill().unwrap();
        }
        assert_eq!(pipe.read_to_end(&mut Vec::new()).unwrap(), 0);
        assert!(!run.wait().unwrap().success());
    }
}
