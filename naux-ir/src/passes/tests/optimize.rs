use std::fmt::Write;

use super::{code, model, named};
use crate::passes::{TopLevel, optimize, to_slots};
use crate::{IrInstr, Program};

fn optimized(listing: &str) -> Program {
    let mut program = to_slots(&named(listing), TopLevel::Private);
    optimize(&mut program);
    program
}

#[track_caller]
fn check(before: &str, after: &str) {
    assert_eq!(code(&optimized(&format!("fn main: | {before}")).functions[0]), after);
}

#[track_caller]
fn unchanged(listing: &str) {
    check(listing, listing);
}

#[test]
fn constants_fold_through_slots_and_branches() {
    check(
        "ConstNum 1 | ConstNum 2 | Add | StoreVar x | LoadVar x | ConstNum 3 | Eq | JumpIfFalse 10
         ConstNum 4 | Jump 11 | LoadReply | LoadVar x | Mul | Return",
        "ConstNum 12 | Return",
    );
    check("ConstNum 4 | ConstNum 2 | Div | Return", "ConstFloat 2 | Return");
    check("ConstFloat 0 | Neg | Return", "ConstFloat -0 | Return");
    check("PushNull | ConstBool false | Eq | Return", "ConstBool false | Return");
}

#[test]
fn what_would_raise_stays() {
    unchanged("ConstNum 1 | ConstNum 0 | Mod | Pop | Return");
    unchanged("ConstNum 1 | ConstNum 64 | Shl | Return");
    unchanged("PushNull | ConstBool true | Lt | Return");
    unchanged("LoadLocal 0 | Pop | Return");
}

#[test]
fn texts_are_not_copied() {
    check(
        r#"ConstText "a" | StoreVar s | LoadVar s | LoadVar s | Add | Return"#,
        r#"ConstText "a" | StoreLocal 0 | LoadLocal 0 | MoveLocal 0 | Add | Return"#,
    );
}

#[test]
fn a_constant_enters_a_loop_unless_the_loop_changes_it() {
    check(
        "ConstNum 1 | StoreVar step | ConstNum 0 | StoreVar i
         LoadVar i | LoadVar step | Add | StoreVar i | Jump 4",
        "ConstNum 0 | StoreLocal 0 | MoveLocal 0 | ConstNum 1 | Add | StoreLocal 0 | Jump 2",
    );
}

#[test]
fn short_circuits_become_plain_branches() {
    check(
        "LoadReply | JumpIfFalse 7 | LoadReply | Not | JumpIfFalse 7 | ConstBool true | Jump 8
         ConstBool false | JumpIfFalse 10 | EmitUi yes | Return",
        "LoadReply | JumpIfFalse 5 | LoadReply | JumpIfTrue 5 | EmitUi yes | Return",
    );
}

#[test]
fn backward_jumps_are_neither_skipped_nor_merged() {
    unchanged("Jump 0");
    unchanged("LoadReply | JumpIfFalse 3 | EmitUi a | Jump 0");
    unchanged("LoadReply | JumpIfFalse 3 | Jump 0 | Return");
    unchanged("EmitUi a | LoadReply | JumpIfTrue 4 | Jump 0 | Jump 3");
    check("ConstBool true | JumpIfFalse 3 | Jump 0 | Return", "Jump 0");
}

#[test]
fn what_a_handler_reads_is_neither_moved_nor_dropped() {
    let body = "LoadReply | StoreLocal 0 | TryBegin 8 | LoadLocal 0 | Neg | StoreLocal 0 | LoadReply | Throw";
    check(&format!("{body} | LoadLocal 0 | Return"), &format!("{body} | MoveLocal 0 | Return"));
}

#[test]
fn a_last_read_that_may_fail_is_checked_and_then_moved() {
    check(
        "LoadReply | JumpIfFalse 4 | LoadReply | StoreVar s | LoadVar s | Return",
        "LoadReply | JumpIfFalse 4 | LoadReply | StoreLocal 0 | LoadLocal 0 | Pop | MoveLocal 0 | Return",
    );
}

#[test]
fn slots_are_shared_unless_they_may_be_read_unset() {
    let program = optimized(
        "fn main: | Return
         fn f(unused, p): | LoadVar p | StoreVar a | LoadVar a | StoreVar b | LoadVar b | EmitSay
         LoadVar late | StoreVar late | PushNull | StoreVar dead | Return",
    );
    let slots = &program.functions[1].layout.as_ref().unwrap().slots;
    assert_eq!(*slots, ["unused", "p", "late", "a/b"].map(Into::into));
}

#[test]
fn a_closure_in_a_constant_branch_never_becomes_top_level() {
    let program = optimized(
        "fn main: | ConstBool false | JumpIfFalse 4 | MakeClosure a | Pop | MakeClosure c | Return
         fn a(): | MakeClosure b | Return | fn b(): | Return | fn c(): | Return",
    );
    assert_eq!(&*program.functions[1].name, "c");
    assert_eq!(program.parents(), [None, Some(0)]);
}

#[test]
fn a_long_chain_of_constant_branches_folds_away() {
    let mut listing = "ConstNum 1 | StoreVar x".to_owned();
    for start in (2..).step_by(8).take(2_000) {
        let (other, end) = (start + 6, start + 7);
        write!(
            listing,
            "| LoadVar x | JumpIfFalse {other} | LoadVar x | ConstNum 1 | Add | Jump {end}"
        )
        .unwrap();
        listing += "| LoadReply | StoreVar x";
    }
    check(&format!("{listing} | LoadVar x | Return"), "ConstNum 2001 | Return");
}

#[test]
fn a_function_past_the_size_budget_keeps_its_meaning_and_its_moves() {
    const VARIABLES: usize = 9_000;
    let mut listing = "fn main:".to_owned();
    for variable in 0..VARIABLES {
        let skip = variable * 8 + 8;
        write!(
            listing,
            "| LoadReply | StoreVar v{variable} | LoadReply | JumpIfFalse {skip}
             | LoadVar v{variable} | LoadVar v{} | Add | StoreVar v{variable}",
            variable / 2
        )
        .unwrap();
    }
    write!(listing, "| LoadVar v{} | Return", VARIABLES - 1).unwrap();
    let program = optimized(&listing);
    assert_eq!(
        model::run(&program, TopLevel::Private),
        model::run(&named(&listing), TopLevel::Private)
    );
    let code = &program.functions[0].code;
    assert!(
        code.iter().filter(|instr| matches!(instr, IrInstr::MoveLocal(_))).count() >= VARIABLES
    );
}
