use super::{code, named};
use crate::passes::TopLevel::{Private, Shared};
use crate::passes::{to_slots, unset_reads};

#[test]
fn only_variables_that_others_see_are_globals() {
    let program = named(
        "fn main: | PushNull | StoreVar i | PushNull | StoreVar n | PushNull | StoreVar %t | Return
         fn f(): | LoadVar n | StoreVar i | LoadVar i | Return",
    );
    let private = to_slots(&program, Private);
    assert_eq!(
        code(&private.functions[0]),
        "PushNull | StoreLocal 0 | PushNull | StoreGlobal n | PushNull | StoreLocal 1 | Return"
    );
    assert_eq!(code(&private.functions[1]), "LoadGlobal n | StoreLocal 0 | LoadLocal 0 | Return");
    assert_eq!(
        code(&to_slots(&program, Shared).functions[0]),
        "PushNull | StoreGlobal i | PushNull | StoreGlobal n | PushNull | StoreLocal 0 | Return"
    );
}

#[test]
fn a_read_falls_outward_only_where_the_name_can_be() {
    let reader = "fn f(): | LoadVar n | StoreVar n | Return";
    let falls =
        "HasLocal 0 | JumpIfFalse 4 | LoadLocal 0 | Jump 5 | LoadGlobal n | StoreLocal 0 | Return";
    let alone = named(&format!("fn main: | Return | {reader}"));
    assert_eq!(
        code(&to_slots(&alone, Private).functions[1]),
        "LoadLocal 0 | StoreLocal 0 | Return"
    );
    assert_eq!(code(&to_slots(&alone, Shared).functions[1]), falls);
    let written = named(&format!(
        "fn main: | Return | {reader} | fn g(): | PushNull | StoreOuter n | Return"
    ));
    assert_eq!(code(&to_slots(&written, Private).functions[1]), falls);
}

#[test]
fn a_handler_cannot_count_on_stores_of_its_try() {
    let program = named(
        "fn main: | Return
         fn f(): | TryBegin 5 | PushNull | StoreVar x | LoadVar x | Return | LoadVar x | Return",
    );
    assert_eq!(
        code(&to_slots(&program, Shared).functions[1]),
        "TryBegin 5 | PushNull | StoreLocal 0 | LoadLocal 0 | Return \
         | HasLocal 0 | JumpIfFalse 9 | LoadLocal 0 | Jump 10 | LoadGlobal x | Return"
    );
}

#[test]
fn cells_pass_through_the_functions_between() {
    let program = named(
        "fn main: | Return
         fn inner(): | LoadVar y | LoadVar p | StoreOuter y | Return
         fn between(): | MakeClosure inner | Return
         fn outer(p): | PushNull | StoreVar y | MakeClosure between | JumpIfTrue 0 | Return",
    );
    let slots = to_slots(&program, Shared);
    let [_, inner, between, outer] = &slots.functions[..] else { panic!() };
    assert_eq!(code(inner), "LoadCell 0 | LoadCell 1 | StoreCell 0 | Return");
    assert_eq!(
        code(outer),
        "LoadLocal 0 | StoreCell 0 | PushNull | StoreCell 1 | MakeClosure between | JumpIfTrue 2 | Return"
    );
    assert_eq!(between.layout.as_ref().unwrap().captures, [1, 0]);
    assert_eq!(inner.layout.as_ref().unwrap().captures, [0, 1]);
    assert_eq!(slots.parents(), program.parents());
}

#[test]
fn a_dead_store_still_binds_its_name() {
    let program = named(
        "fn main: | Return
         fn outer(): | MakeClosure inner | Return | StoreVar x
         fn inner(): | PushNull | StoreOuter x | Return",
    );
    assert_eq!(code(&to_slots(&program, Private).functions[2]), "PushNull | StoreCell 0 | Return");
}

#[test]
fn functions_that_only_dead_code_makes_are_dropped() {
    let program = named(
        "fn main: | Return | MakeClosure a
         fn a(): | MakeClosure b | Return | fn b(): | Return | fn top(): | Return",
    );
    let names: Vec<_> = to_slots(&program, Private).functions.into_iter().map(|f| f.name).collect();
    assert_eq!(names, ["main".into(), "top".into()]);
}

#[test]
fn only_the_first_doubtful_read_is_unset() {
    let program = named(
        "fn main: | LoadReply | JumpIfFalse 4 | PushNull | StoreVar x | LoadVar x | LoadVar x | Return",
    );
    let unset = unset_reads(&to_slots(&program, Private).functions[0]);
    assert_eq!(unset, [false, false, false, false, true, false, false]);
}
