//! `std::json` and the memory limit.

use naux::{Engine, ErrorKind};
use naux_concerto::{Grants, Program};
use serde_json::json;

use crate::assembly::file;
use crate::support::check;

/// A text of 450 KB, which as a tree of `serde_json` takes over 30 MB.
const SMALL_OBJECTS: &str = r#""[" "{\"id\":1}," 50000 std::string::repeat(2) ADD "1]" ADD"#;

fn run_in_bytes(limit: u64, code: &str) -> Result<(), ErrorKind> {
    let program = Program::load(file(&[("main", code)], json!({})).to_string()).unwrap();
    let engine = Engine::builder().max_memory(limit).build();
    program.run(&engine, Grants::default()).map_err(|error| error.kind())
}

#[test]
fn reading_takes_only_what_the_values_take() {
    let [checked, parsed] =
        ["is_valid", "parse"].map(|name| format!("{SMALL_OBJECTS} std::json::{name}(1)"));
    assert_eq!(run_in_bytes(2 << 20, &format!("{checked} assert(1)")), Ok(()));
    assert_eq!(run_in_bytes(2 << 20, &parsed), Err(ErrorKind::Limit));
    assert_eq!(
        run_in_bytes(16 << 20, &format!("{parsed} .unwrap(0) len(1) 50001 assert_eq(2)")),
        Ok(())
    );
}

#[test]
fn writing_counts_its_tree() {
    let doubled =
        format!("1 2 BUILD_MAP/count=1 {} std::json::stringify(1)", "DUP [2] ".repeat(14));
    assert_eq!(run_in_bytes(4 << 20, &doubled), Err(ErrorKind::Limit));
    assert_eq!(run_in_bytes(16 << 20, &doubled), Ok(()));
}

#[test]
fn keys_are_sorted_and_the_last_of_equal_ones_wins() {
    check(
        &[],
        &[
            (
                r##""{\"b\":1,\"#\":2.5,\"b\":[null]}" std::json::parse(1)"##,
                r##"Ok({"#": 2.5, "b": [nil]})"##,
            ),
            (
                r#""[1]x" std::json::is_valid(1) "1e999" std::json::is_valid(1) [2]"#,
                "[false, false]",
            ),
            (r#""[" 100000 std::string::repeat(2) std::json::parse(1) .is_err(0)"#, "true"),
        ],
    );
}
