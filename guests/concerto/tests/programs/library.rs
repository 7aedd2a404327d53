use crate::support::check;

#[test]
fn pure_functions() {
    check(
        &[],
        &[
            (
                "3 4294967297 std::math::pow(2) 2 -1 std::math::pow(2) [2]",
                "[7473929035676909571, 0.5]",
            ),
            (
                "15 0 10 std::math::clamp(3) -2.5 std::math::round(1) 1 0.5 std::math::min(2) [3]",
                "[10, -3, 0.5]",
            ),
            ("\"émigré\" 4 99 std::string::substring(3) \"éa\" std::string::len(1) [2]", "[ré, 2]"),
            (
                "\"a-b\" \"-\" \"--\" std::string::replace(3) 1 2 [2] \"+\" std::string::join(2) [2]",
                "[a--b, 1+2]",
            ),
            ("\"a\" 1000000000000 std::string::repeat(2)", "limit at line 1: out of memory"),
            ("\"x\" std::string::parse_int(1) .is_err(0)", "true"),
            (
                "\"{}/{}\" 1 [1] std::fmt::format(2) \"é\" 3 \"·\" std::fmt::pad_left(3) [2]",
                "[1/{}, ··é]",
            ),
            ("\"a\\nb\" 1 std::fmt::indent(2)", " a |  b"),
            ("\"${a}${b}\" \"a\" 1 BUILD_MAP/count=1 std::prompt::template(2)", "1${b}"),
            (
                "\"b\" 1.0 \"a\" None Ok(1) BUILD_MAP/count=2 std::json::stringify(1)",
                r#"{"a":{"Ok":null},"b":1.0}"#,
            ),
            (r#""{\"b\":1,\"a\":[2.5]}" std::json::parse(1)"#, r#"Ok({"a": [2.5], "b": 1})"#),
            ("\"abc\" std::crypto::md5(1)", "900150983cd24fb0d6963f7d28e17f72"),
            ("\"abc\" std::crypto::sha256(1) 8 std::fmt::truncate(2)", "ba7816bf"),
            (
                "1 std::string::trim(1)",
                "type at line 1: `std::string::trim`: expected String, but got Int",
            ),
        ],
    );
}

#[test]
fn collections_give_new_ones() {
    let sets =
        "1 2 1 [3] std::collections::Set::from(1) =a 2 3 [2] std::collections::Set::from(1) =b";
    check(
        &[],
        &[
            (
                &format!(
                    "{sets} a b .union(1) .elements a b .intersection(1) .elements a b .difference(1) .elements a [4]"
                ),
                "[[1, 2, 3], [2], [1], Set {elements: [1, 2]}]",
            ),
            (
                "std::collections::Queue::new(0) 1 .enqueue(1) 2 .enqueue(1) =q q .rest(0) .dequeue(0) q .peek(0) [2]",
                "[Some(2), Some(1)]",
            ),
            ("std::collections::Stack::new(0) .rest(0) .pop(0)", "None"),
        ],
    );
}

#[test]
fn the_world_is_denied_by_default() {
    check(
        &[],
        &[
            (
                "\".\" std::fs::list_dir(1) .is_err(0) \"x\" std::fs::read_file(1) .is_err(0) [2]",
                "[true, true]",
            ),
            ("std::env::all(0)", "io at line 1: "),
            ("\"x\" std::http::get(1)", "Err(no server)"),
        ],
    );
}
