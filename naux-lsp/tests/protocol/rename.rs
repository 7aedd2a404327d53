use crate::client::{CURSOR, Client};
use crate::{CART, edited, range};

/// The files after the rename, whose cursor is in the first. The others are closed.
fn renamed(files: &[(&str, &str)], new: &str) -> Result<Vec<String>, String> {
    let mut client = Client::new(files);
    client.open(files[0].0, files[0].1);
    let changes = client.try_ask("rename", new).map_err(|error| error.message)?["changes"].take();
    let after = |(name, text): &(&str, &str)| {
        let text = text.replace(CURSOR, "");
        changes.get(client.uri(name)).map_or(text.clone(), |edits| edited(&text, edits))
    };
    Ok(files.iter().map(after).collect())
}

/// Each `OLD` must become `new`, and each `old` must stay.
#[track_caller]
fn check(files: &[&str]) {
    let before: Vec<_> = files.iter().map(|text| text.replace("OLD", "old")).collect();
    let named: Vec<_> =
        ["a.nx", "b.nx", "c.nx"].into_iter().zip(before.iter().map(|text| &**text)).collect();
    let expected = files.iter().map(|text| text.replace(CURSOR, "").replace("OLD", "new"));
    assert_eq!(renamed(&named, "new"), Ok(expected.collect()));
}

#[test]
fn a_variable_is_renamed_in_its_scope() {
    check(&[
        "$‸OLD = 1\r\n!say $\"😀 {$OLD}\" + OLD # old\r\n!say |$old| $old.old\r\n!say $OLD + * $OLD",
    ]);
    check(&["$OLD = 0\n~ fn f()\n~ outer $OLD\n$‸OLD += 1\n~ end"]);
}

#[test]
fn a_local_goes_with_the_outer_variable_only_if_it_may_read_that() {
    for body in [
        "$OLD = $OLD + 1",
        "$OLD += 1",
        "~ if true\n$OLD = 1\n~ end\n^ $OLD",
        "~ if true\n$OLD = 1\n~ else\n!say $OLD\n~ end",
        "~ each $OLD in []\n~ end\n^ $OLD",
        "$OLD = [\n$OLD]",
        "~ match 1\n~ case [$OLD], 1\n!say $OLD\n~ end",
        "$old = 1\n^ $old",
        "~ each $old in []\n!say $old\n~ end",
        "~ if true\n$old = 1\n~ else if false\n^\n~ else\n$old = 2\n~ end\n^ $old",
        "~ match 1\n~ case [$old] if $old > 1\n!say $old\n~ end",
    ] {
        check(&[&format!("$‸OLD = 0\n~ fn f()\n{body}\n~ end")]);
    }
}

#[test]
fn a_shorthand_keeps_its_key() {
    let source = "{$a‸} = {a: 1}\n!say {$a, f: |$x, $a, $y| 1}";
    assert_eq!(
        renamed(&[("a.nx", source)], "$b").unwrap(),
        ["{a: $b} = {a: 1}\n!say {a: $b, f: |$x, $a, $y| 1}"]
    );
}

#[test]
fn a_rename_reaches_closed_files() {
    check(&[
        "~ fn ‸OLD()\n~ end",
        "import \"a.nx\" as a\na::OLD()\n~ fn old()\n~ end",
        "import \"a.nx\" for OLD\n1->OLD()",
    ]);
    check(&["$‸OLD = 1\nimport \"b.nx\"", "!say $OLD", "$OLD = 2\nimport \"b.nx\""]);
    check(&["import \"b.nx\" as OLD\n$old = ‸OLD::$old", "$old = 1", "import \"b.nx\" as old"]);
    check(&[
        "~ type OLD\n~ end\n~ type B from ‸OLD\n~ end",
        "import \"a.nx\" as a\n~ match 1\n~ case a::OLD({})\n~ end",
    ]);
}

#[test]
fn a_method_goes_with_its_namesakes_and_their_calls() {
    check(&[
        "~ type A\n~ fn ‸OLD($self)\n~ end\n~ end\n~ fn old()\n~ end",
        "import \"a.nx\" for A\n~ type B from A\n~ fn OLD($self)\nA::OLD($self)\n~ end\n~ end\nB({})->OLD()",
        "~ type Unrelated\n~ fn old($self)\n~ end\n~ end",
    ]);
}

#[test]
fn what_would_change_the_program_is_refused() {
    let function = "~ fn ‸f($v)\n~ end\n~ fn g()\n~ end";
    let methods =
        "~ type A\n~ fn ‸m($self)\n~ end\n~ end\n~ type B from A\n~ fn n($self)\n~ end\n~ end";
    for (source, new, cause) in [
        (function, "two words", "not a name"),
        (function, "", "not a name"),
        (function, "$h", "not a name"),
        (function, "null", "not a name"),
        (function, "len", "builtin"),
        (function, "g", "cannot rename"),
        (function, "taken", "cannot rename"),
        (function, "_f", "private"),
        (function, "shadow", "clash"),
        (methods, "n", "clash"),
        ("~ type A\n~ fn ‸len($self)\n~ end\n~ end\n[]->len()", "size_of", "builtin"),
        ("!say ‸len([])", "size_of", "builtin"),
        ("$‸a = 1\n$b = 2", "b", "clash"),
        ("$‸a = 1\n!say |$b| $a + $b", "b", "clash"),
        ("!say \"‸text\"", "a", "there is no"),
    ] {
        let importer = "import \"a.nx\" for f\n~ fn taken()\n~ end\n$shadow = f";
        let refusal = renamed(&[("a.nx", source), ("b.nx", importer)], new).expect_err(new);
        assert!(refusal.contains(cause), "{new}: {refusal}");
    }
}

#[test]
fn the_name_to_edit_has_no_sigil() {
    let mut client = Client::editing(&CART.replacen("$limit", "$li‸mit", 1));
    assert_eq!(range(&client.ask("prepareRename")), "0:1-6");
}
