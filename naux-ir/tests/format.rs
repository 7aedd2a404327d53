//! Files of every released format must keep opening, so the samples here are never edited.

use naux_ir::IrInstr;
use naux_ir::listing::assemble;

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
