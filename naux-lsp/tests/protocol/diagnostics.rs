use serde_json::json;

use crate::client::Client;
use crate::{CART, each, range, text};

const NONE: [&str; 0] = [];

fn found(client: &mut Client, name: &str) -> Vec<String> {
    each(&client.diagnostics(name), |own| {
        format!("{} {}", text(&own["code"]), range(&own["range"]))
    })
}

#[test]
fn errors_come_and_go_with_edits() {
    let mut client = Client::editing("$count = 1\n!say $cuont\n!say 1 +");
    assert_eq!(found(&mut client, "main.nx"), ["name 1:5-11", "syntax 2:8-8"]);
    assert!(
        text(&client.diagnostics("main.nx")[0]["message"])
            .contains("\nhelp: did you mean `$count`")
    );
    client.change("main.nx", "!say 1");
    assert_eq!(found(&mut client, "main.nx"), NONE);
    client.change("main.nx", "!say nope");
    assert_eq!(found(&mut client, "main.nx"), ["name 0:5-9"]);
    client.notify("textDocument/didClose", client.cursor.clone());
    assert_eq!(found(&mut client, "main.nx"), NONE);
}

#[test]
fn warnings_show_unless_they_are_allowed() {
    let mut client =
        Client::editing("~ fn f()\n$a = 1\n$b = 1 # allow: unused-variable\n~ end\nf()");
    assert_eq!(found(&mut client, "main.nx"), ["unused-variable 1:0-2"]);
    let warning = &client.diagnostics("main.nx")[0];
    assert_eq!((&warning["severity"], &warning["tags"]), (&json!(2), &json!([1])));
}

#[test]
fn positions_count_utf16_whatever_the_line_ends() {
    for end in ["\n", "\r\n", "\r"] {
        let mut client = Client::editing(&format!("\u{FEFF}!say $a{end}!say \"😀é\" + $b{end}"));
        assert_eq!(found(&mut client, "main.nx"), ["name 0:6-8", "name 1:13-15"]);
        let at = |character| json!({"line": 1, "character": character});
        let changes = json!([
            {"range": {"start": at(13), "end": at(15)}, "text": "$long"},
            {"range": {"start": at(6), "end": at(8)}, "text": ""},
        ]);
        client.change_by("main.nx", changes);
        assert_eq!(found(&mut client, "main.nx"), ["name 0:6-8", "name 1:11-16"]);
    }
}

#[test]
fn an_importer_follows_the_unsaved_text_of_its_import() {
    let mut client = Client::new(&[("cart.nx", CART), ("shop.nx", "import \"cart.nx\"")]);
    client.open("main.nx", "import \"shop.nx\" as shop\n!say shop::total([])");
    assert_eq!(found(&mut client, "main.nx"), NONE);
    client.open("cart.nx", &CART.replace("total", "whole"));
    assert_eq!(found(&mut client, "main.nx"), ["name 1:11-16"]);
    client.change("cart.nx", &format!("{CART}!say (1 +)\n!say (2 +)"));
    assert_eq!(found(&mut client, "main.nx"), ["syntax 0:7-16"]);
    let related = &client.diagnostics("main.nx")[0]["relatedInformation"][0]["location"];
    assert_eq!(
        (text(&related["uri"]), range(&related["range"])),
        (client.uri("cart.nx"), "15:9-10".into())
    );
    client.notify("textDocument/didClose", client.cursor.clone());
    assert_eq!(found(&mut client, "main.nx"), NONE);
}

#[test]
fn a_file_that_appears_on_the_disk_mends_its_import() {
    let mut client = Client::editing("import \"cart.nx\" as cart\n!say cart::$limit");
    assert_eq!(found(&mut client, "main.nx"), ["import 0:7-16"]);
    client.save("cart.nx", CART);
    client.notify("workspace/didChangeWatchedFiles", json!({"changes": []}));
    assert_eq!(found(&mut client, "main.nx"), NONE);
}

#[test]
fn a_plainly_imported_file_may_use_the_names_of_its_importer() {
    let main = "$scale = 2\nimport \"part.nx\"\n!say $mistake";
    let mut client = Client::new(&[("main.nx", main), ("part.nx", "")]);
    client.open("part.nx", "!say $scale\n!say $other");
    assert_eq!(found(&mut client, "part.nx"), ["name 1:5-11"]);
}

#[cfg(unix)]
#[test]
fn a_device_is_not_read() {
    let mut client = Client::editing("import \"/dev/null\"");
    assert_eq!(found(&mut client, "main.nx"), ["import 0:7-18"]);
}
