//! The modes that write to stdout.

use serde_json::{Value, json};

use crate::support::*;

fn in_mode(mode: &str, code: &str, input: &str) -> Run {
    feed(&["run", "--mode", mode, "-e", code], input)
}

#[test]
fn boxes_stay_aligned_and_hold_only_text() {
    let code = r#"!ui "日本"
        !text "e\u{301}e\u{301}\r\n👩\u{200D}🔬 語"
        !text "\u{1B}[2J\r"
        !button "\tx""#;
    let lines = [
        "┌─ 日本 ────┐",
        "│ e\u{301}e\u{301}        │",
        "│ 👩\u{200D}🔬 語     │",
        "│ \u{FFFD}[2J      │",
        "│ [1]     x │",
        "└───────────┘\n",
    ];
    in_mode("plain", code, "").prints(&lines.join("\n"));
}

#[test]
fn a_panel_keeps_its_place_among_output_and_errors() {
    let code = "write(0)\n!button \"a\"\n!say 1\n!button \"b\"\n1 / 0";
    let shown = "0\n┌───────┐\n│ [1] a │\n└───────┘\n1\n┌───────┐\n│ [2] b │\n└───────┘\n";
    in_mode("plain", code, "").ends(1, shown, &["error[math]"]);
}

#[test]
fn cli_marks_what_is_said() {
    in_mode("cli", "!say 1\nwrite(2)\n!log 3", "").ends(0, "> 1\n2", &["3\n"]);
}

#[test]
fn json_has_an_event_for_each_action_and_asks_again() {
    let code = r#"!say "hi"
        write("\"\n\u{2028}")
        !log 1
        !ui menu
        !text 2
        !button "Add"
        !ask "Which?" -> $pick
        !ask $pick -> $end
        !say $end"#;
    let events = r#"{"event":"say","text":"hi"}
{"event":"write","text":"\"\n\u2028"}
{"event":"log","text":"1"}
{"event":"ui","kind":"menu"}
{"event":"text","text":"2"}
{"event":"button","label":"Add"}
{"event":"ask","prompt":"Which?","choices":["Add"]}
{"event":"ask","prompt":"Which?","choices":["Add"]}
{"event":"ask","prompt":"Add","choices":[]}
{"event":"say","text":"null"}
"#;
    in_mode("json", code, "wrong\n1\n").prints(events);
}

#[test]
fn json_tells_of_errors_before_and_in_the_run_but_not_of_exit() {
    let errors = |code| {
        let run = in_mode("json", code, "");
        assert_eq!(run.status, Some(1));
        let events = run.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        events.map(|it| json!([it["event"], it["kind"], it["line"]])).collect::<Value>()
    };
    assert_eq!(errors("$a\n$b"), json!([["error", "name", 1], ["error", "name", 2]]));
    assert_eq!(errors("\n1 / 0"), json!([["error", "math", 2]]));
    in_mode("json", "exit(4)", "").ends(4, "", &[]);
}

#[test]
fn html_is_one_page_in_which_text_stays_text() {
    let code = r#"$t = "<i a='&'>"
        !say $t
        !log $t
        !ui "<i>"
        !text $t
        !button "no"
        !button $t
        !ask $t
        !ask "Name?"
        ~ throw $t"#;
    let run = in_mode("html", code, "2\n<i>me\n");
    let (page, text) = (&run.stdout, "&lt;i a=&#39;&amp;&#39;&gt;");
    assert!(run.status == Some(1) && page.starts_with("<!DOCTYPE") && page.ends_with("</html>\n"));
    for before in ["output\">\n", "log\">", "text\">", "prompt\">", "pressed\">", "[thrown]: "] {
        assert_has(page, &[&format!("{before}{text}")]);
    }
    assert_has(page, &["<button disabled>no<", "answer\">&lt;i&gt;me<"]);
    assert!(["<i", "<script", "src=", "href=", "url("].iter().all(|part| !page.contains(part)));
    assert_eq!(page.matches("<section").count(), page.matches("</section>").count());
}

#[test]
fn html_keeps_columns_and_wraps_only_prose() {
    let code = r#"!text "<日本│سلام"
        !text repeat("word ", 20)
        !text repeat("X O ", 30)
        !text repeat("word  ", 20)"#;
    let page = in_mode("html", code, "").output();
    let cell = |columns, text| format!(r#"<span style="width:{columns}ch">{text}</span>"#);
    let row = ["&lt;".into(), cell(2, "日"), cell(2, "本"), cell(1, "│"), cell(4, "سلام")].concat();
    assert_has(&page, &[&row, "\"text prose\">word w", "\"text\">X O", "\"text\">word  w"]);
}

#[test]
fn a_port_needs_the_web_mode() {
    naux(&["run", "-e", "1", "--port", "8000"]).ends(2, "", &["--mode web"]);
}

#[test]
fn the_todo_example_adds_and_finishes_tasks() {
    let folder =
        Folder::new().with("todo.naux", include_str!("../../../examples/panels/todo.naux"));
    let run = folder.feed(&["run", "todo.naux"], "Add\nMilk\n1\nTea\nFinish\nMilk\nQuit\n");
    assert_eq!(run.status, Some(0), "{}", run.stderr);
    assert_has(&run.stdout, &["│ ✓ Milk", "│ • Tea", "1 of 2 done.\n"]);
}
