use super::{Engine, errors, functions, underlined};
use crate::listing;

#[test]
fn a_compile_error_underlines_what_is_wrong() {
    for (text, expected) in [
        ("!say 1 + $nope * 2", "$nope"),
        ("nope(1, 2)", "nope"),
        ("1 + len(1, (2)) + 3", "len(1, (2))"),
        ("|$x, $x| 1", "$x"),
        ("1 + 12abc", "12abc"),
        ("\"é\\é \"", "\\é"),
        ("\"a\\u{D800}b\"", "\\u{D800}"),
        ("\"a\\ub}\"", "\\u"),
        ("<bytes:0A XY 0B>", "XY"),
        ("<bytes:0A B 0C>", "B"),
        ("!say \"open", "\"open"),
        ("$x = 1 surplus", "surplus"),
        ("(len($a)) = 1", "(len($a))"),
        ("!sya 1", "!sya"),
        ("~ break", "~ break"),
        ("~ while $a\n1", "~ while"),
        ("~ else if 1", "~ else"),
        ("import \"none\"", "\"none\""),
    ] {
        assert_eq!(underlined(errors(text)[0].place().unwrap()), expected, "{text}");
    }
}

#[test]
fn the_end_of_a_line_is_a_point() {
    let error = &errors("$x = 1 + # more\n2")[0];
    assert_eq!(error.place().unwrap().range(), None);
    assert!(error.to_string().ends_with("1 | $x = 1 + # more\n  |          ^"), "{error}");
}

#[test]
fn an_instruction_has_the_range_of_its_operation() {
    for (text, mnemonic, expected) in [
        ("1 + ($a) * (2) - 3", "Mul", "($a) * (2)"),
        ("1 + ($a) * (2) - 3", "Add", "1 + ($a) * (2)"),
        ("(1 + $a * 2 - 3) # why", "Sub", "1 + $a * 2 - 3"),
        ("1 < 2 | 3 + 4 * 5 == 6", "BitOr", "2 | 3 + 4 * 5"),
        ("1 + !-($a).f", "Neg", "-($a).f"),
        ("-($a).f[0](1).g", "LoadIndex", "($a).f[0]"),
        ("-($a).f[0](1).g", "CallValue", "($a).f[0](1)"),
        ("1 + len(\n$a,\n) + 2", "CallBuiltin", "len(\n$a,\n)"),
        ("$a.f[0] //= 2 + 3", "IntDiv", "$a.f[0] //= 2 + 3"),
        ("$a.f[0] //= 2 + 3", "StoreIndex", "$a.f[0]"),
        ("$total = 1", "StoreVar", "$total"),
        ("$a = {-1: 2}", "StoreIndex", "-1"),
        ("~ throw [1] # why", "Throw", "~ throw [1]"),
        ("!say 1 + 2", "EmitSay", "!say 1 + 2"),
        ("~ each $v in $a # why\n1\n~ end", "EachStart", "~ each $v in $a"),
    ] {
        let program = Engine::default().compile(text).unwrap().program;
        let main = &program.functions[0];
        let index = main.code.iter().position(|instr| instr.mnemonic() == mnemonic).unwrap();
        let place = main.positions[index].place(&program.files).unwrap();
        assert_eq!(underlined(&place), expected, "{mnemonic} in {text}");
    }
}

#[test]
fn a_range_counts_characters_however_the_file_is_saved() {
    for line_end in ["\n", "\r\n", "\r"] {
        let text = "\u{FEFF}# é\n!say \"😀\" + len(1,\n  2)".replace('\n', line_end);
        let error = &errors(&text)[0];
        assert_eq!(error.place().unwrap().range(), Some((2, 12)..(3, 5)));
        let lines = "2 | !say \"😀\" + len(1,\n  |             ^^^^^^\n3 |   2)\n  |   ^^";
        assert!(error.to_string().ends_with(lines), "{error}");
    }
}

#[test]
fn a_listing_keeps_only_the_point() {
    let program = Engine::default().compile("$a / $b").unwrap().program;
    let assembled = listing::assemble("main.nxir", &listing::write(&program)).unwrap();
    let division = assembled.functions[0].positions[2].place(&assembled.files).unwrap();
    assert_eq!((division.column(), division.range()), (4, None));
    assert_eq!(functions("$a / $b")[0].positions[2].span.bytes(), 0..7);
}
