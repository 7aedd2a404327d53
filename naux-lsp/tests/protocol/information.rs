//! Hover, signature help, symbols and formatting.

use serde_json::{Value, json};

use crate::client::Client;
use crate::{CART, each, edited, range, text};

fn ask(feature: &str, source: &str) -> Value {
    let mut client = Client::new(&[("cart.nx", CART)]);
    client.open("main.nx", &format!("import \"cart.nx\" as cart\n{source}"));
    client.ask(feature)
}

#[test]
fn hover_shows_a_signature_and_a_comment() {
    let sqrt = naux_std::find("sqrt").unwrap().doc.trim();
    for (source, head, doc) in [
        ("!say sq‸rt(2)", "sqrt(x)", sqrt),
        ("!say \"😀\" + cart::‸total([]) + * 2", "total($items)", "Adds up."),
        ("!say 1->cost‸()", "Item::cost($self, $count = 1)", "With tax."),
        ("!say cart::It‸em({})", "~ type Item", "Something to buy."),
        ("# How many.\n$n = 3\n!say $‸n", "$n = 3", "How many."),
    ] {
        assert_eq!(
            ask("hover", source)["contents"]["value"],
            format!("```naux\n{head}\n```\n\n{doc}")
        );
    }
    for source in ["!say {le‸n: 1}", "!say {}.le‸n", "!lo‸g 1", "# le‸n", "!say no‸pe"] {
        assert_eq!(ask("hover", source), Value::Null, "{source}");
    }
}

#[test]
fn signature_help_marks_the_argument_being_typed() {
    let many = "~ fn mány([$a, $b], $c = [1, 2], ...$rest)\n~ end\n";
    for (source, expected) in [
        ("!say cart::total(‸", "$items"),
        ("!say 1->cost(‸)", "$count = 1"),
        ("~ if mány(‸", "[$a, $b]"),
        ("mány(len([1, 2]), [3, ‸", "$c = [1, 2]"),
        ("mány(|$x, $y| (1 | 2),\n    ‸\n)", "$c = [1, 2]"),
        ("mány(1, 2, 3, 4, ‸)", "...$rest"),
        ("mány(1, sqrt(‸))", "x"),
    ] {
        let help = ask("signatureHelp", &format!("{many}{source}"));
        let signature = &help["signatures"][0];
        let label = &signature["parameters"]
            [help["activeParameter"].as_u64().expect(source) as usize]["label"];
        let [start, end] = [0, 1].map(|side| label[side].as_u64().unwrap() as usize);
        let marked: String = text(&signature["label"]).chars().take(end).skip(start).collect();
        assert_eq!(marked, expected, "{source}");
    }
    for source in ["sqrt(1)‸", "sqrt(1\n$a = ‸", "~ fn sqrt(‸"] {
        assert_eq!(ask("signatureHelp", source), Value::Null, "{source}");
    }
}

#[test]
fn an_outline_is_nested_if_the_editor_can_show_that() {
    let symbols = Client::editing(&format!("{CART}!say (")).ask("documentSymbol");
    let show = |own: &Value| format!("{} {}", text(&own["name"]), own["kind"]);
    assert_eq!(each(&symbols, show), ["$limit 13", "$_tax 13", "Item 5", "total 12"]);
    assert_eq!(each(&symbols[2]["children"], show), ["cost 6"]);
    assert_eq!(
        (range(&symbols[2]["selectionRange"]), &symbols[2]["range"]["end"]["line"]),
        ("4:7-11".into(), &json!(9))
    );

    let mut client = Client::with_capabilities(&[], json!({}));
    client.open("main.nx", CART);
    assert_eq!(client.ask("documentSymbol")[3]["containerName"], "Item");
}

#[test]
fn the_search_for_symbols_covers_closed_files() {
    let mut client = Client::new(&[("a b/cart.nx", CART), ("target/copy.nx", CART)]);
    client.open("main.nx", "~ fn to_table()\n~ end");
    let found = client.request("workspace/symbol", json!({"query": "TTL"})).unwrap();
    let show = |own: &Value| {
        format!("{} {}", text(&own["name"]), client.name(&text(&own["location"]["uri"])))
    };
    assert_eq!(each(&found, show), ["total a%20b/cart.nx", "to_table main.nx"]);
}

#[test]
fn formatting_agrees_with_the_command_and_keeps_line_ends() {
    let source = "\n\n~ if  $unknown\n!say \"😀\"+\"\"\"\n\n\n a\n \"\"\"\n  \n\n~ end\n!say  1";
    for source in [source.to_owned(), source.replace('\n', "\r\n"), format!("{source}\n\n\n")] {
        let edits = Client::editing(&source).ask("formatting");
        assert_eq!(edited(&source, &edits), naux_ir::frontend::format(&source));
    }
    assert_eq!(Client::editing(CART).ask("formatting"), json!([]));
    assert_eq!(Client::editing("!say  (1").ask("formatting"), Value::Null);
}
