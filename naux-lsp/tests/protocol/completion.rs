use serde_json::{Value, json};

use crate::client::{CURSOR, Client};
use crate::{CART, each, edited, text};

fn items(source: &str) -> Value {
    let mut client = Client::new(&[("cart.nx", CART), ("lib/a.naux", ""), ("notes.txt", "")]);
    client.open("main.nx", source);
    client.ask("completion")
}

fn labels(source: &str) -> Vec<String> {
    each(&items(source), |item| text(&item["label"]))
}

#[test]
fn variables_are_those_in_scope_nearest_first() {
    let source = "$top = 1\n~ fn f($p)\n$own = 1\n!say $‸\n~ end\n~ fn g($q)\n~ end";
    assert_eq!(labels(source), ["$p", "$own", "$top"]);
    assert_eq!(labels("$a = 1\n!say $\"😀 {$‸}\""), ["$a"]);
    assert_eq!(labels("import \"cart.nx\" for $limit, total\n!say $l‸"), ["$limit"]);
}

#[test]
fn a_bare_word_may_be_a_function_a_module_or_a_builtin() {
    let all = items("import \"cart.nx\" as cart\n# Mine.\n~ fn mine($a)\n~ end\n!say sq‸ +");
    let item = |label: &str| all.as_array().unwrap().iter().find(|item| item["label"] == label);
    assert_eq!(item("mine").unwrap()["detail"], "mine($a)");
    assert_eq!(item("mine").unwrap()["documentation"]["value"], "Mine.");
    assert_eq!(item("sqrt").unwrap()["detail"], "sqrt(x)");
    assert!(item("cart").is_some() && item("null").is_some());
    assert!(item("total").is_none() && item("cost").is_none());
}

#[test]
fn modules_and_types_offer_their_public_members() {
    let import = "import \"cart.nx\" as cart\n";
    assert_eq!(labels(&format!("{import}!say cart::‸")), ["$limit", "total", "Item"]);
    assert_eq!(labels(&format!("{import}!say cart::Item::c‸")), ["cost"]);
    let heir = "~ type Gift from cart::Item\n~ fn wrap($self)\n~ end\n~ end\nGift::‸";
    assert_eq!(labels(&format!("{import}{heir}")), ["wrap", "cost"]);
    assert_eq!(labels("import \"cart.nx\" for total, ‸"), ["$limit", "total", "Item"]);
}

#[test]
fn an_arrow_offers_methods_and_then_functions() {
    let found = labels("import \"cart.nx\" for Item\n$v = Item({})\n$v->‸");
    assert_eq!(found[0], "cost");
    assert!(found.contains(&"split".into()) && !found.contains(&"$v".into()));
}

#[test]
fn other_places_have_their_own_words() {
    assert_eq!(labels("~ ‸"), naux_ir::frontend::KEYWORDS);
    assert_eq!(labels("!s‸"), naux_ir::frontend::ACTIONS);
    assert_eq!(labels("$b = 1\n$m = {a: 1, $b}\n$m.c = 1\n$m.x‸"), ["a", "b", "c"]);
    assert_eq!(labels("import \"‸\""), ["cart.nx", "lib/"]);
    assert_eq!(labels("import \"lib/‸"), ["a.naux"]);
    for source in
        ["# le‸", "!say \"le‸\"", "!say 1.5‸", "!say 1 >‸", "$m = {a:‸", "~ fn ne‸", "!say 4 /‸"]
    {
        assert_eq!(items(source), json!([]), "{source}");
    }
}

#[test]
fn an_item_replaces_what_was_typed() {
    for (source, expected) in [
        ("$count = 1\n!say \"😀\" + $co‸", "$count = 1\n!say \"😀\" + $count"),
        ("~‸", "~ if"),
        ("import \"lib/a‸\"", "import \"lib/a.naux\""),
    ] {
        let edit = json!([items(source)[0]["textEdit"]]);
        assert_eq!(edited(&source.replace(CURSOR, ""), &edit), expected);
    }
}
