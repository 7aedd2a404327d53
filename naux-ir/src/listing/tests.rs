use proptest::prelude::*;

use super::*;
use crate::passes::{TopLevel, to_slots};
use crate::{ErrorKind, Function, IrInstr, Name, Pos, Program, SourceFile};

const EXAMPLE: &str = "\
fn main:
  0000: ConstNum 1
  0001: ConstText \"a \\\"b\\\"\"
  0002: MakeMap [name,\"two words\"]
  0003: CallFn square argc=1
  0004: Return
fn square(x, y):
  0000: LoadVar x
  0001: Return
";

#[test]
fn a_listing_prints_as_it_was_written() {
    let program = assemble("a.nxir", EXAMPLE).unwrap();
    assert_eq!(disasm_program(&program), EXAMPLE);
    assert_eq!(program.functions.iter().map(disasm_function).collect::<String>(), EXAMPLE);
}

#[test]
fn the_slot_form_names_its_variables() {
    let text = "fn main:\nReturn\nfn f(x):\nMakeClosure g\nReturn\nfn g():\nLoadVar x\nReturn";
    let listing = disasm_program(&to_slots(&assemble("a", text).unwrap(), TopLevel::Private));
    assert!(
        listing.contains("  # slots: 0 x\n  # cells: 0 x\n  0000: LoadLocal 0  # x\n"),
        "{listing}"
    );
    assert!(listing.contains("  # cells: 0 x (outer cell 0)\n"), "{listing}");
}

#[test]
fn reading_is_tolerant() {
    let text = "\u{feff}# note\r\nfn main():\r\n Return\r\n\r\nfn main: ; the entry\r\tConstText \"#\" # x\r1:Return";
    let program = assemble("a.nxir", text).unwrap();
    assert_eq!(program.functions[0].code, [IrInstr::ConstText("#".into()), IrInstr::Return]);
    let place = program.functions[0].positions[0].place(&program.files).unwrap();
    assert_eq!(place.to_string(), "a.nxir:6:2");
    assert_eq!(place.source_line(), Some("\tConstText \"#\" # x"));
}

#[test]
fn mistakes_have_a_message_and_a_place() {
    for (text, message, place) in [
        ("", "no entry", "1:1"),
        ("Return", "expected a function", "1:1"),
        ("fn main:\n0001: Return", "expected the index 0000", "2:1"),
        ("fn main:\n Leap 3", "expected an instruction, but found `Leap`", "2:2"),
        ("fn main:\nJump -1", "expected a whole number", "2:6"),
        ("fn main:\nReturn 1", "expected the end of the line", "2:8"),
        ("fn main:\nCallFn f", "`argc=1`, but the line ends", "2:9"),
        ("fn main:\nConstText \"é\\q\"", "the escapes are", "2:13"),
        ("fn main:\nConstText \"a", "no closing quote", "2:11"),
        ("fn main:\nMakeMap [a b]", "expected `,` or `]`", "2:12"),
        ("file 0 a\nfn main:\nReturn @ 1:1:1", "no file 1", "3:10"),
        ("fn main:\nReturn\nend\nReturn", "nothing may follow", "4:1"),
        ("nxir 2.0\nanything", "format version 2.0", "1:6"),
        ("nxir 1.0\nfn main:\nReturn", "cut short", "3:1"),
    ] {
        let error = assemble("a", text).unwrap_err();
        assert!(error.message().contains(message), "{text}: {}", error.message());
        assert_eq!(error.place().unwrap().to_string(), format!("a:{place}"), "{text}");
        assert_eq!(error.kind(), ErrorKind::Syntax);
    }
}

#[test]
fn a_newer_minor_version_is_read() {
    assemble("a", "nxir 1.7\nfn main:\nReturn\nend").unwrap();
    let error = assemble("a", "nxir 1.7\nfn main:\nLeap\nend").unwrap_err();
    assert!(error.help().unwrap().contains("1.7"));
}

#[test]
fn a_cut_file_is_refused_wherever_it_is_cut() {
    let whole = write(&assemble("a", EXAMPLE).unwrap());
    for length in 0..whole.trim_end().len() {
        assert!(assemble("a", &whole[..length]).is_err(), "{}", &whole[..length]);
    }
}

fn text() -> impl Strategy<Value = String> {
    prop_oneof![
        "(?s).{0,6}",
        r#"[a\\"\n\r\x00 #;,\[\]():@=?\u{feff}\u{a0}]{0,6}"#,
        "end|fn|argc|main|7"
    ]
}

fn instruction() -> impl Strategy<Value = IrInstr> {
    let name = || text().prop_map(Name::from);
    let float = || {
        let edges = vec![f64::NAN, -f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -0.0, 5e-324, 0.1];
        prop_oneof![any::<u64>().prop_map(f64::from_bits), prop::sample::select(edges), -1e20..1e20]
    };
    prop_oneof![
        float().prop_map(IrInstr::ConstNum),
        float().prop_map(IrInstr::ConstFloat),
        any::<i64>().prop_map(IrInstr::ConstInt),
        any::<bool>().prop_map(IrInstr::ConstBool),
        text().prop_map(IrInstr::ConstText),
        prop::collection::vec(any::<u8>(), 0..4).prop_map(IrInstr::ConstBytes),
        any::<u16>().prop_map(IrInstr::LoadLocal),
        name().prop_map(IrInstr::StoreVar),
        (name(), 0..9usize).prop_map(|(name, argc)| IrInstr::CallFn(name, argc)),
        (0..9usize).prop_map(IrInstr::CallValue),
        prop::collection::vec(name(), 0..4).prop_map(IrInstr::MakeMap),
        Just(IrInstr::Jump(0)),
    ]
}

fn program() -> impl Strategy<Value = Program> {
    let position = prop_oneof![
        Just(Pos::default()),
        (1..99u32, 1..99u32).prop_map(|(line, column)| Pos::point(0, line, column))
    ];
    let code = prop::collection::vec((instruction(), position), 0..12);
    let params = prop::collection::btree_set(text().prop_map(Name::from), 0..3);
    (code, text(), params, text(), prop::option::of(text())).prop_map(
        |(code, name, params, file, source)| {
            // After a `Return`, any instructions verify.
            let (code, positions) =
                [(IrInstr::Return, Pos::default())].into_iter().chain(code).unzip();
            let entry = Function { name: "main".into(), code, positions, ..Function::default() };
            let other = Function {
                name: name.into(),
                params: params.into_iter().collect(),
                ..entry.clone()
            };
            let files = vec![SourceFile { name: file.into(), text: source.map(Into::into) }];
            Program { functions: vec![entry, other], files, types: Vec::new() }
        },
    )
}

proptest! {
    #[test]
    fn listings_round_trip(program in program()) {
        let read = assemble("a", &write(&program)).unwrap();
        // `Debug` tells -0 from 0, and takes NaN for NaN.
        prop_assert_eq!(format!("{read:?}"), format!("{program:?}"));
        prop_assert_eq!(write(&read), write(&program));
        let listing = disasm_program(&program);
        prop_assert_eq!(disasm_program(&assemble("a", &listing).unwrap()), listing);
    }

    #[test]
    fn an_edited_listing_is_read_or_refused_with_a_place(
        program in program(), at: prop::sample::Index, inserted in text()
    ) {
        let mut listing = write(&program);
        listing.insert_str(listing.floor_char_boundary(at.index(listing.len())), &inserted);
        if let Err(error) = assemble("a", &listing) {
            // The verifier knows no place for an instruction whose position is `?`.
            prop_assert!(error.place().is_some() || error.message().starts_with("in `"));
        }
    }
}
