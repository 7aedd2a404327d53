use super::named;
use crate::passes::{Capture, TopLevel, captures, to_slots};

const SHARED: Capture = Capture::Shared;
const COPIED: Capture = Capture::Copied { may_be_unset: false };
const COPIED_OR_UNSET: Capture = Capture::Copied { may_be_unset: true };
const READER: &str = "fn inner(): | LoadVar x | Return";

/// The modes of the cells of each function but the entry.
fn modes(functions: &str) -> Vec<Vec<Capture>> {
    let program = named(&format!("fn main: | Return | {functions}"));
    captures(&to_slots(&program, TopLevel::Private)).split_off(1)
}

/// How `x` is captured from a function with this code, on which it and its closure must agree.
#[track_caller]
fn mode(code: &str) -> Capture {
    let modes = modes(&format!("fn f(p): | {code} | Return | {READER}"));
    assert_eq!(modes[0], modes[1]);
    assert_eq!(modes[0].len(), 1);
    modes[0][0]
}

#[test]
fn a_function_without_closures_has_no_cells() {
    assert_eq!(modes("fn f(x): | LoadVar x | Return"), [[]]);
}

#[test]
fn a_parameter_that_is_never_assigned_is_copied() {
    assert_eq!(modes(&format!("fn f(x): | MakeClosure inner | Return | {READER}")), [[COPIED]; 2]);
}

#[test]
fn stores_before_the_capture_allow_a_copy() {
    assert_eq!(mode("PushNull | StoreVar x | PushNull | StoreVar x | MakeClosure inner"), COPIED);
}

#[test]
fn a_store_after_the_capture_needs_a_cell() {
    assert_eq!(mode("PushNull | StoreVar x | MakeClosure inner | PushNull | StoreVar x"), SHARED);
    assert_eq!(mode("MakeClosure inner | StoreVar x"), SHARED);
}

#[test]
fn a_store_on_one_branch_may_leave_the_copy_unset() {
    let one = "LoadVar p | JumpIfFalse 4 | PushNull | StoreVar x | MakeClosure inner";
    assert_eq!(mode(one), COPIED_OR_UNSET);
    let both = "LoadVar p | JumpIfFalse 5 | PushNull | StoreVar x | Jump 7
                PushNull | StoreVar x | MakeClosure inner";
    assert_eq!(mode(both), COPIED);
}

#[test]
fn a_loop_needs_a_cell_only_if_it_holds_both_store_and_capture() {
    let code = |start| {
        format!("PushNull | StoreVar x | MakeClosure inner | Pop | LoadVar p | JumpIfFalse {start}")
    };
    assert_eq!(mode(&code(0)), SHARED);
    assert_eq!(mode(&code(2)), COPIED);
    let before = "PushNull | StoreVar x | LoadVar p | JumpIfFalse 0 | MakeClosure inner";
    assert_eq!(mode(before), COPIED);
}

#[test]
fn a_store_is_reached_through_a_chain_of_jumps_back() {
    let code = "PushNull | StoreVar x | LoadVar p | JumpIfFalse 0
                MakeClosure inner | Pop | LoadVar p | JumpIfFalse 2";
    assert_eq!(mode(code), SHARED);
}

#[test]
fn the_innermost_of_two_levels_decides_for_all() {
    let nested = |code| {
        modes(&format!(
            "fn f(x): | MakeClosure middle | Return
             fn middle(): | MakeClosure inner | Return
             fn inner(): | {code} | Return"
        ))
    };
    assert_eq!(nested("LoadVar x"), [[COPIED]; 3]);
    assert_eq!(nested("PushNull | StoreOuter x"), [[SHARED]; 3]);
}

#[test]
fn a_closure_that_assigns_makes_its_sibling_share_that_variable_alone() {
    let modes = modes(
        "fn f(x, y): | MakeClosure reader | MakeClosure writer | Return
         fn reader(): | LoadVar x | Return
         fn writer(): | LoadVar y | StoreOuter x | Return",
    );
    assert_eq!(modes[1], [SHARED]);
    for modes in [&modes[0], &modes[2]] {
        assert!(modes.len() == 2 && modes.contains(&SHARED) && modes.contains(&COPIED));
    }
}
