use std::path::PathBuf;

use super::{Engine, code_of, places};

#[test]
fn a_file_runs_once_where_it_is_first_imported() {
    let engine = Engine::with_files(&[
        ("lib/one.nx", "!ui one\nimport \"two.nx\"\n~ fn f()\n^ $late\n~ end"),
        ("lib/two.nx", "\u{FEFF}!ui two\r\n"),
        ("done.nx", "!ui again"),
    ]);
    let text = "f()\nimport \"lib/one.nx\"\n~ rite\nimport \"lib/../lib/two.nx\"\n~ end\n\
                import \"done.nx\"\nimport \"lib/one.nx\"\n$late = 1";
    let compiled = engine.compile(text).unwrap();
    let main = &compiled.program.functions[0];
    assert_eq!(
        code_of(main),
        "CallFn f argc=0; Pop; EmitUi one; EmitUi two; ConstNum 1; StoreVar late; Return"
    );
    assert_eq!(compiled.imported.files, ["lib/one.nx", "lib/two.nx"].map(PathBuf::from));
    let place = main.positions[3].place(&compiled.program.files).unwrap();
    assert_eq!((place.line(), place.source_line()), (1, Some("!ui two")));
}

#[test]
fn a_return_ends_only_the_imported_file() {
    let engine = Engine::with_files(&[("x.nx", "~ loop $a\n~ try\n^ 1\n~ catch\n~ end\n~ end")]);
    let code = code_of(&engine.compile("import \"x.nx\"\n!ui after").unwrap().program.functions[0]);
    assert_eq!(
        code,
        "LoadVar a; LoopStart; RangeNext 14; Pop; TryBegin 12; ConstNum 1; Pop; \
         TryEnd; Pop; Pop; Pop; Jump 17; Pop; Jump 2; Pop; Pop; Pop; EmitUi after; Return"
    );
}

#[test]
fn a_failed_import_is_the_only_error() {
    let mut engine = Engine::with_files(&[("x.nx", "\nimport \"main.nx\""), ("main.nx", "")]);
    engine.files.push(("latin.nx".into(), b"# caf\xE9".into()));
    for (file, place, message) in [
        ("none.nx", "import main.nx:1:8", "cannot import `none.nx`: no such file"),
        ("x.nx", "import x.nx:2:8", "cycle: main.nx -> x.nx -> main.nx"),
        ("latin.nx", "syntax latin.nx:1:6", "not UTF-8"),
    ] {
        let errors = engine.compile(&format!("import \"{file}\"\nfrom_it($too)")).unwrap_err();
        assert_eq!(places(&errors), [place]);
        assert!(errors[0].message().contains(message), "{}", errors[0]);
    }
}

#[test]
fn errors_of_an_import_stand_where_it_does() {
    let engine = Engine::with_files(&[("x.nx", "\n\n\n\n~ fn f()\n*\n~ end")]);
    let errors = engine.compile("len()\nimport \"x.nx\"\n~ fn f()\n~ end").unwrap_err();
    assert_eq!(places(&errors), ["call main.nx:1:1", "syntax x.nx:6:1", "name main.nx:3:6"]);
}
