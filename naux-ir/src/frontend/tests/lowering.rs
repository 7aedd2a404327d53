use super::{Engine, code_of, entry, functions};
use crate::frontend::{Input, compile};
use crate::{IrInstr, Name};

#[track_caller]
fn lowers(text: &str, expected: &str) {
    assert_eq!(entry(text), format!("{expected}; Return"));
}

#[test]
fn an_assignment_is_five_instructions() {
    lowers("$x = 1 + 2", "ConstNum 1; ConstNum 2; Add; StoreVar x");
    lowers("$x: I64 = 1", "ConstNum 1; StoreVar x");
    assert_eq!(entry(""), "Return");
}

#[test]
fn operators_group_by_level_and_to_the_left() {
    for (plain, grouped) in [
        ("1 == 2 | 3 ^ 4 & 5 << 6 + 7 * -8", "1 == (2 | (3 ^ (4 & (5 << (6 + (7 * (-8)))))))"),
        ("1 % 2 - 3 >> 4 & 5 ^ 6 | 7 in $a", "((((((1 % 2) - 3) >> 4) & 5) ^ 6) | 7) in $a"),
        ("1 - 2 - 3 // 4 / 5 < 6 != 7", "(((1 - 2) - ((3 // 4) / 5)) < 6) != 7"),
        ("-!$a[0].f", "-(!(($a[0]).f))"),
        ("$a || $b && $c ? 1 : 2", "($a || ($b && $c)) ? 1 : 2"),
        ("|$x||| $x ? 1 : 2", "|x: I64,| (|| (x ? 1 : 2))"),
    ] {
        let code = |text| functions(text).iter().map(code_of).collect::<Vec<_>>();
        assert_eq!(code(plain), code(grouped));
    }
}

#[test]
fn a_compound_target_is_evaluated_once() {
    lowers("$a[$b] += 1", "LoadVar a; LoadVar b; Dup2; LoadIndex; ConstNum 1; Add; StoreIndex");
    lowers("$a.f //= 2", "LoadVar a; Dup; LoadField f; ConstNum 2; IntDiv; StoreField f");
    lowers("$a.f[0] = 2", "LoadVar a; LoadField f; ConstNum 0; ConstNum 2; StoreIndex");
}

#[test]
fn conditions_build_no_bool() {
    lowers(
        "~ while $a && !($b || $c)\n~ end",
        "LoadVar a; JumpIfFalse 7; LoadVar b; JumpIfTrue 7; LoadVar c; JumpIfTrue 7; Jump 0",
    );
    lowers(
        "~ if $a || $b\n!ui x\n~ else if !$c\n!ui y\n~ else\n!ui z\n~ end",
        "LoadVar a; JumpIfTrue 4; LoadVar b; JumpIfFalse 6; EmitUi x; Jump 11; \
         LoadVar c; JumpIfTrue 10; EmitUi y; Jump 11; EmitUi z",
    );
    lowers(
        "$a && $b",
        "LoadVar a; JumpIfFalse 6; LoadVar b; JumpIfFalse 6; ConstBool true; Jump 7; \
         ConstBool false; Pop",
    );
}

#[test]
fn loops_drop_their_state_and_handlers() {
    lowers(
        "~ loop 2\n~ try\n~ break\n~ catch\n~ continue\n~ end\n~ end",
        "ConstNum 2; LoopStart; RangeNext 10; Pop; TryBegin 7; TryEnd; Jump 10; \
         Pop; Jump 2; Jump 2; Pop; Pop; Pop",
    );
    lowers(
        "~ each k, v in []\n~ end",
        "MakeList 0; EachStart; EachNextPair 6; StoreVar v; StoreVar k; Jump 2; Pop; Pop; Pop",
    );
}

#[test]
fn range_counters_are_reused() {
    let (open, close) = ("~ each $k, $v in 0..9 by 2\n", "~ end\n");
    let code = &functions(&[open, open, close, close, open, close].concat())[0].code;
    let counters = code.windows(2).filter_map(|pair| match pair {
        [IrInstr::ConstNum(0.0), IrInstr::StoreVar(name)] => Some(&**name),
        _ => None,
    });
    assert_eq!(counters.collect::<Vec<_>>(), ["%0", "%1", "%0"]);
}

#[test]
fn each_kind_of_function_has_its_call() {
    let program = functions(
        "~ fn len()\n~ outer $a\n$a = [inner(), inner, len(), known(1), max(1), max]\n\
         ~ fn inner()\n^\n~ end\n~ end",
    );
    assert_eq!(
        code_of(&program[1]),
        "MakeClosure len.inner; StoreVar %inner; LoadVar %inner; CallValue argc=0; \
         LoadVar %inner; CallFn len argc=0; ConstNum 1; CallFn known argc=1; ConstNum 1; \
         CallBuiltin max argc=1; LoadBuiltin max; MakeList 6; StoreOuter a; Return"
    );
    assert_eq!(code_of(&program[2]), "PushNull; Return");
}

#[test]
fn inner_functions_get_unique_names() {
    let program = functions("|| || 1\n~ fn main()\n|| 2\n~ end\n~ fn known()\n|| 3\n|| 4\n~ end");
    let names: Vec<Name> = program.into_iter().map(|function| function.name).collect();
    assert_eq!(
        names.join(" "),
        "main main.<fn> main.<fn>.<fn> main main.<fn2> known known.<fn> known.<fn2>"
    );
}

#[test]
fn no_word_is_reserved() {
    lowers(
        "~ fn import()\n~ end\n$in = import()\n$null = in in {end: null}.end",
        "CallFn import argc=0; StoreVar in; LoadVar in; PushNull; MakeMap [end]; LoadField end; In; \
         StoreVar null",
    );
}

#[test]
fn long_literals_and_number_keys_go_on_item_by_item() {
    lowers(
        "{k: 1, -7: 2}",
        "ConstNum 1; MakeMap [k]; Dup; ConstNum -7; ConstNum 2; StoreIndex; Pop",
    );
    let list = entry(&format!("[{}2]", "1, ".repeat(64)));
    assert!(
        list.ends_with("MakeList 64; Dup; ConstNum 2; CallBuiltin push argc=2; Pop; Pop; Return")
    );
}

#[test]
fn a_reply_is_stored() {
    lowers(
        "!ask 1 -> $x\n!fetch $x",
        "ConstNum 1; EmitAsk; LoadReply; StoreVar x; LoadVar x; EmitFetch",
    );
}

#[test]
fn an_instruction_is_placed_at_its_operation() {
    let main = &functions("$a[0] += len($b.f(1)) /\t$c(2)")[0];
    let column = |wanted: &str| {
        let index = main.code.iter().rposition(|instr| instr.mnemonic() == wanted).unwrap();
        main.positions[index].column
    };
    let operations = ["StoreIndex", "Add", "CallBuiltin", "LoadField", "Div", "CallValue"];
    assert_eq!(operations.map(column), [3, 7, 10, 16, 23, 25]);
}

#[test]
fn the_last_value_is_returned_on_request() {
    let code = |text| {
        let input = Input { text, returns_last_value: true, ..Input::default() };
        code_of(&compile(&input, &Engine::default()).unwrap().program.functions[0])
    };
    assert_eq!(code("1\n2 # last\n"), "ConstNum 1; Pop; ConstNum 2; Return");
    assert_eq!(code("1\n$x = 2"), "ConstNum 1; Pop; ConstNum 2; StoreVar x; Return");
}
