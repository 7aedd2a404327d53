//! Files of every released format must keep opening, so the samples here are never edited.

use naux_ir::listing::assemble;
use naux_ir::{Arity, IrInstr, TypeDef};

#[test]
fn format_1_0_opens() {
    let program = assemble("format-1.0.nxir", include_str!("format-1.0.nxir")).unwrap();
    let [entry, half] = &program.functions[..] else { panic!("expected two functions") };
    assert_eq!(
        entry.code,
        [
            IrInstr::ConstNum(5.0),
            IrInstr::CallFn("half".into(), 1),
            IrInstr::ConstBytes(vec![0xDE, 0xAD]),
            IrInstr::MakeMap(vec!["a b".into(), "raw".into()]),
            IrInstr::EmitSay,
            IrInstr::Return,
        ]
    );
    assert_eq!(entry.positions[5].place(&program.files), None);
    assert_eq!(half.params, ["n".into()]);
    let division = half.positions[2].place(&program.files).unwrap();
    assert_eq!(division.to_string(), "app.naux:2:10");
    assert_eq!(division.source_line(), Some("    ^ $n / 2"));
}

#[test]
fn format_1_1_opens() {
    let program = assemble("format-1.1.nxir", include_str!("format-1.1.nxir")).unwrap();
    assert_eq!(program.types[0], TypeDef { name: "Dot".into(), parent: Some("Shape".into()) });
    let method = program.functions.iter().find(|function| &*function.name == "Shape::sides");
    assert_eq!(method.unwrap().variadic, Some(Arity { min: 1, max: Some(2) }));
    let all =
        || program.functions.iter().flat_map(|function| &function.code).map(IrInstr::mnemonic);
    for added in ["TryKeep", "LoadBuiltin", "FindMethod", "MakeInstance", "EachResume"] {
        assert!(all().any(|mnemonic| mnemonic == added), "{added}");
    }
}
