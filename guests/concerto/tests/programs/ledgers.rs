use serde_json::json;

use crate::support::screen;

const FILL: &str = r#"
    shelf "Red,\u0020apples!" "Fruit" "sweet" [2] 3 .insert(3) POP
    shelf "green\u2003APPLES" "fruit" "sour" .insert(3) POP
    shelf 7 [0] "odd" .insert(3) POP"#;

#[track_caller]
fn after_filling(code: &str) -> String {
    let ids = "found .len(0) =n 0 =i \"\" =out
        next: i n LT JUMP_IF_FALSE>end
        out found i INDEX_GET .value ADD \";\" ADD =out i 1 ADD =i JUMP>next
        end: out RETURN";
    let main = format!("{FILL} {code} println(1)");
    screen(&[("main", &main), ("values found", ids)], json!({"ledgers": [{"name": "shelf"}]}))
}

#[test]
fn queries_go_by_whole_words_and_by_keys_in_any_case() {
    let rows = [
        (r#""Apples" .from_identifier(1)"#, "3;sour;"),
        (r#""apples\u0020(red)" .from_identifier(1)"#, "3;"),
        (r#""apple" .from_identifier(1)"#, ""),
        (r#""red,apples" .from_identifier(1)"#, ""),
        (r#""?!" .from_identifier(1)"#, ""),
        (r#".query(0) "FRUIT" .from_key(1)"#, "3;sour;"),
        (r#""fruit\u0020" .from_key(1)"#, ""),
        (r#""SWEET" "salt" [2] .from_any_keys(1)"#, "3;"),
        ("[0] .from_any_keys(1)", ""),
        (r#""fruit" "sweet" [2] .from_exact_keys(1)"#, "3;"),
        (r#""fruit" .from_exact_keys(1)"#, "3;sour;"),
        ("[0] .from_exact_keys(1)", "3;sour;odd;"),
    ];
    for (query, found) in rows {
        assert_eq!(after_filling(&format!("shelf {query} values(1)")), found, "{query}");
    }
}

#[test]
fn changes_keep_the_order_and_leave_copies_alone() {
    let rows = [
        (
            r#"shelf "Red,\u0020apples!" [0] 4 .insert(3) shelf .entries(0) values(1) [2]"#,
            "[nil, 4;sour;odd;]",
        ),
        (
            r#"shelf 7 1 .update(2) shelf 8 1 .update(2) shelf 7 .update(1) [3]"#,
            "[true, false, false]",
        ),
        (
            r#"shelf "7" "K" .update_keys(2) shelf "k" .from_key(1) [2]"#,
            "[true, [LedgerEntry {identifier: 7, keys: [K], value: odd}]]",
        ),
        (
            r#"shelf "Red,\u0020apples!" .delete(1) shelf 8 .delete(1) shelf .entries(0) values(1) [3]"#,
            "[true, false, sour;odd;]",
        ),
        (
            "shelf .entries(0) 0 INDEX_GET =e e 9 =.value null POP shelf .entries(0) values(1)",
            "3;sour;odd;",
        ),
        (
            "shelf 1 2 .insert(2) POP shelf .len(0) shelf .clear(0) shelf .is_empty(0) [3]",
            "[3, nil, true]",
        ),
        ("shelf typeof(1) shelf shelf shelf EQ [3]", "[LedgerRef, <ledger shelf>, false]"),
        ("shelf .sort(0)", "type at line 4: LedgerRef has no method `sort`"),
    ];
    for (code, shown) in rows {
        assert_eq!(after_filling(code), shown, "{code}");
    }
}

#[test]
fn a_scope_is_a_ledger_of_its_joined_name() {
    let code = r##"shelf "a" .scope(1) "b" .scope(1) "#" 1 2 .insert(3) POP shelf .clear(0) POP
        shelf "a::b" .scope(1) =inner inner inner .identifiers(0) shelf "a" .scope(1) .len(0) [3]"##;
    assert_eq!(after_filling(code), "[<ledger shelf::a::b>, [#], 0]");
}
