use super::*;
use crate::listing::assemble;

/// Assembles, and so verifies, a listing in which `|` ends a line too.
fn load(listing: &str) -> Result<Program, Error> {
    assemble("test.nxir", &listing.replace('|', "\n"))
}

#[track_caller]
fn refused(listing: &str, kind: ErrorKind, part: &str) {
    let error = load(listing).unwrap_err();
    assert!(error.message().contains(part), "{}", error.message());
    assert_eq!(error.kind(), kind);
}

#[test]
fn a_type_is_defined_once_and_has_a_constructor() {
    refused("type A | fn main: | Return", ErrorKind::Syntax, "no top-level function of its name");
    refused("type A | type A | fn main: | Return | fn A(m): | Return", ErrorKind::Syntax, "twice");
}

#[test]
fn each_rule_is_enforced() {
    for (code, part) in [
        ("", "is empty"),
        ("PushNull", "runs off its end"),
        ("PushNull | JumpIfTrue 0", "runs off its end"),
        ("Jump 1", "past the last instruction"),
        ("Return | Jump 9", "past the last instruction"),
        ("PushNull | Add | Return", "takes 2 from a stack of height 1"),
        ("PushNull | Jump 0", "with stack height 1, and another path with 0"),
        ("PushNull | JumpIfTrue 3 | TryBegin 4 | Return | Return", "other open handlers"),
        ("TryEnd | Return", "no open `TryBegin`"),
        ("PushNull | TryBegin 4 | Dup | Return | Return", "from under the open `TryBegin`"),
        ("Return | TryBegin 1", "must come after"),
        ("Return | TryKeep 1", "must come after"),
        ("PushNull | EachResume 2 | Return", "takes 3 from a stack of height 1"),
        ("Return | fn f(a, n) takes 0..2: | Return", "do not fit what it `takes`"),
        ("Return | fn f(a, n) takes 1..: | Return", "do not fit what it `takes`"),
        ("Return | LoadGlobal x", "slot form"),
        ("MoveLocal 0 | Return", "slot form"),
        ("PushNull | StoreOuter x | Return", "no outer scope"),
        ("MakeClosure main | Return", "no function is named `main`"),
        ("Return | fn f(): | Return | fn f(x): | Return", "the same name"),
        ("Return | fn f(x, x): | Return", "two parameters are named `x`"),
        (
            "MakeClosure g | Return | fn f(): | MakeClosure g | Return | fn g(): | Return",
            "already nested",
        ),
        (
            "Return | fn f(): | MakeClosure g | Return | fn g(): | MakeClosure f | Return",
            "in itself",
        ),
        ("LoadLocal 0 | Return | fn f(): | LoadVar %main.0 | Return", "taken by a slot"),
    ] {
        refused(&format!("fn main: | {code}"), ErrorKind::Syntax, part);
    }
}

#[test]
fn programs_built_in_memory_are_checked_too() {
    let valid = load("fn main: | Return").unwrap();
    let message = |change: fn(&mut Function)| {
        let mut program = valid.clone();
        change(&mut program.functions[0]);
        verify(&program).unwrap_err().message().to_owned()
    };
    assert!(message(|entry| entry.params.push("x".into())).contains("cannot have parameters"));
    assert!(message(|entry| entry.positions.clear()).contains("0 positions"));
    assert!(message(|entry| entry.layout = Some(Default::default())).contains("named form"));
    assert!(verify(&Program::default()).is_err());
}

#[test]
fn an_error_names_function_instruction_and_place() {
    let error = load("fn main: | Return | fn f(): | PushNull |   Add").unwrap_err();
    assert!(error.message().starts_with("in `f` at instruction 1: "));
    assert_eq!(error.place().unwrap().to_string(), "test.nxir:5:4");
}

#[track_caller]
fn capped(cap: usize, listing: impl Fn(usize) -> String) {
    load(&listing(cap)).unwrap();
    refused(&listing(cap + 1), ErrorKind::Limit, &format!("at most {cap}"));
}

#[test]
fn caps_hold_exactly() {
    let stores =
        |count| (0..count).map(|n| format!("PushNull | StoreVar v{n} |")).collect::<String>();
    capped(MAX_STACK_HEIGHT, |count| format!("fn main: | {} Return", "PushNull |".repeat(count)));
    capped(MAX_STACK_HEIGHT, |count| format!("fn main: | Return | MakeList {count}"));
    capped(MAX_VARIABLES, |count| format!("fn main: | {} Return", stores(count)));
    capped(MAX_NESTING, |count| {
        let levels: String =
            (0..count).map(|n| format!("MakeClosure f{n} | Return | fn f{n}(): |")).collect();
        format!("fn main: | {levels} Return")
    });
    capped(MAX_VISIBLE_VARIABLES, |count| {
        let level =
            |n| format!("fn f{n}(): | {} MakeClosure f{} | Return |", stores(MAX_VARIABLES), n + 1);
        let (levels, rest): (String, _) = ((0..3).map(level).collect(), count - 3 * MAX_VARIABLES);
        format!("fn main: | Return | {levels} fn f3(): | {} Return", stores(rest))
    });
}

#[test]
fn flow_gives_heights_and_handlers() {
    let program = load(
        "fn main: | PushNull | EachStart | EachNextPair 6 | TryBegin 7 | Return | Pop | Return | Return",
    );
    let flow = analyze(&program.unwrap().functions[0]).unwrap();
    let heights: Vec<_> = flow.states.iter().map(|state| Some(state.as_ref()?.height)).collect();
    assert_eq!(heights, [Some(0), Some(1), Some(3), Some(5), Some(5), None, Some(3), Some(6)]);
    assert_eq!(flow.states[4].unwrap().handler, Some(3));
    assert_eq!(flow.states[7].unwrap().handler, None);
    assert_eq!(flow.max_height, 6);
}
