//! The server, tried through the protocol. The command's tests have the guests and Neovim.

mod client;
mod completion;
mod diagnostics;
mod information;
mod navigation;
mod rename;
mod session;

use serde_json::Value;

fn each(list: &Value, show: impl FnMut(&Value) -> String) -> Vec<String> {
    list.as_array().unwrap().iter().map(show).collect()
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().into()
}

/// As `line:character-character`, all from 0.
fn range(range: &Value) -> String {
    format!(
        "{}:{}-{}",
        range["start"]["line"], range["start"]["character"], range["end"]["character"]
    )
}

/// Applies edits as an editor would, in UTF-16.
fn edited(text: &str, edits: &Value) -> String {
    let mut units: Vec<u16> = text.encode_utf16().collect();
    let offset = |position: &Value| {
        let [line, character] =
            ["line", "character"].map(|key| position[key].as_u64().unwrap() as usize);
        let above = text.split_inclusive('\n').take(line);
        above.map(|line| line.encode_utf16().count()).sum::<usize>() + character
    };
    for edit in edits.as_array().unwrap().iter().rev() {
        let replaced = offset(&edit["range"]["start"])..offset(&edit["range"]["end"]);
        units.splice(replaced, edit["newText"].as_str().unwrap().encode_utf16());
    }
    String::from_utf16(&units).unwrap()
}

const CART: &str = "\
$limit = 20
$_tax = 1.25

# Something to buy.
~ type Item
    # With tax.
    ~ fn cost($self, $count = 1)
        ^ $self.price * $_tax * $count
    ~ end
~ end

# Adds up.
~ fn total($items)
    ^ sum(map($items, Item::cost))
~ end
";
