use serde_json::{Value, json};

use crate::client::Client;
use crate::{CART, each, range, text};

fn places(client: &Client, locations: &Value) -> Vec<String> {
    each(locations, |own| format!("{} {}", client.name(&text(&own["uri"])), range(&own["range"])))
}

#[test]
fn definitions_are_found_across_imports_and_errors() {
    let mut client = Client::new(&[("cart.nx", &CART.replace('\n', "\r\n"))]);
    for (source, expected) in [
        ("!say cart::to‸tal([]) + * 1", &["cart.nx 12:5-10"][..]),
        ("!say * cart::$li‸mit", &["cart.nx 0:0-6"]),
        ("!say ca‸rt::$limit", &["cart.nx 0:0-0"]),
        ("import \"ca‸rt.nx\" for Item", &["cart.nx 0:0-0"]),
        (
            "~ type T\n~ fn cost($self)\n~ end\n~ end\n1->co‸st()",
            &["main.nx 2:5-9", "cart.nx 6:9-13"],
        ),
        ("$f = \"😀\" + |$é| $é‸", &["main.nx 1:13-15"]),
        ("!say le‸n([])", &[]),
    ] {
        client.open("main.nx", &format!("import \"cart.nx\" as cart\n{source}"));
        let found = client.ask("definition");
        assert_eq!(places(&client, &found), expected, "{source}");
    }
}

#[test]
fn references_reach_importers_that_are_closed() {
    let mut client = Client::new(&[
        ("cart.nx", CART),
        ("other.nx", "~ fn total()\n~ end"),
        ("sub/a.nx", "import \"../cart.nx\" for total\ntotal([])"),
    ]);
    client.open("main.nx", "import \"cart.nx\" as cart\ncart::to‸tal([])");
    let found = client.ask("references");
    assert_eq!(
        places(&client, &found),
        ["cart.nx 12:5-10", "main.nx 1:6-11", "sub/a.nx 0:24-29", "sub/a.nx 1:0-5"]
    );

    client.save("sub/a.nx", "");
    client.save("new.nx", "import \"cart.nx\"\ntotal([])");
    let mut params = client.cursor.clone();
    params["context"] = json!({"includeDeclaration": false});
    let found = client.request("textDocument/references", params).unwrap();
    assert_eq!(places(&client, &found), ["main.nx 1:6-11", "new.nx 1:0-5"]);
}

#[test]
fn highlights_tell_writes_from_reads() {
    let found = Client::editing("$a = 1\n!say $‸a\n!say |$a| $a").ask("documentHighlight");
    assert_eq!(
        each(&found, |own| format!("{} {}", range(&own["range"]), own["kind"])),
        ["0:0-2 3", "1:5-7 2"]
    );
}
