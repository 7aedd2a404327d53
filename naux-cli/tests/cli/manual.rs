//! The parts of the manual that are more than one block of NAUX.

use std::process::Command;

use crate::support::*;

/// The text before each fenced block, its language and its content.
fn blocks(page: &str) -> Vec<(&str, &str, &str)> {
    let parts: Vec<_> = page.split("```").collect();
    let pairs = parts.chunks_exact(2);
    pairs
        .filter_map(|pair| {
            pair[1].split_once('\n').map(|(language, text)| (pair[0], language, text))
        })
        .collect()
}

#[test]
fn the_project_of_the_tutorial_does_what_it_says() {
    let (mut folder, mut commands) = (Folder::new(), 0);
    for (before, language, text) in blocks(include_str!("../../../docs/tutorial.md")) {
        if let Some((_, name)) =
            before.trim_end().strip_suffix("`:").and_then(|line| line.rsplit_once("\n`"))
        {
            folder = folder.with(name, text);
        } else if language == "console" {
            let (command, output) = text.strip_prefix("$ naux ").unwrap().split_once('\n').unwrap();
            let shown = folder.naux(&command.split(' ').collect::<Vec<_>>()).output();
            assert_eq!(shown.replace('\\', "/"), output);
            commands += 1;
        }
    }
    assert_eq!(commands, 2);
    folder.naux(&["check", "--deny-warnings", "."]).prints("");
    folder.naux(&["fmt", "--check"]).prints("");
}

#[test]
#[ignore = "needs `python3` and `lua5.4`; `.ci/run` installs them"]
fn the_twins_in_python_and_lua_print_the_same() {
    let all = blocks(include_str!("../../../docs/from-python-and-lua.md"));
    assert_eq!(all.len(), 12);
    for set in all.chunks(4) {
        for ((_, _, code), [program, flag]) in set.iter().zip([["python3", "-c"], ["lua5.4", "-e"]])
        {
            Run::from(Command::new(program).args([flag, code]).output().unwrap()).prints(set[3].2);
        }
    }
}
