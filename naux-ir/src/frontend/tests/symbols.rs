use std::path::PathBuf;

use super::{Engine, underlined};
use crate::frontend::Analysis;
use crate::frontend::symbols::{Definition, DefinitionId, DefinitionKind as Kind, ScopeId};
use crate::{Arity, LineIndex};

fn analyze(text: &str) -> Analysis {
    Engine::default().analyze(text)
}

fn offset(analysis: &Analysis, line: u32, column: u32) -> u32 {
    LineIndex::new(analysis.files[0].text.as_deref().unwrap()).offset(line, column).unwrap()
}

fn id_at(analysis: &Analysis, line: u32, column: u32) -> Option<DefinitionId> {
    let occurrence = analysis.symbols.occurrence_at(0, offset(analysis, line, column));
    occurrence.map(|occurrence| occurrence.definition)
}

fn definition_at(analysis: &Analysis, line: u32, column: u32) -> &Definition {
    analysis.symbols.definition(id_at(analysis, line, column).unwrap())
}

/// All occurrences of the name at a place in the main file, each as its role, place and source.
fn uses(analysis: &Analysis, line: u32, column: u32) -> String {
    let all = analysis.symbols.occurrences_of(id_at(analysis, line, column).unwrap());
    let shown = all.map(|occurrence| {
        let place = occurrence.pos.place(&analysis.files).unwrap();
        format!("{:?} {place} {}", occurrence.role, underlined(&place))
    });
    shown.collect::<Vec<_>>().join(", ").replace("main.nx:", "")
}

#[test]
fn every_way_to_assign_or_read_is_a_use() {
    let analysis = analyze(
        "!say $x\n$x = x\n$x += 1\n!ask 1 -> $x\n~ each x, $x in 0..1\n~ end\n~ try\n~ catch x\n~ end",
    );
    assert_eq!(
        uses(&analysis, 1, 6),
        "Read 1:6 $x, Write 2:1 $x, Read 2:6 x, Update 3:1 $x, Write 4:11 $x, Write 5:8 x, \
         Write 5:11 $x, Write 8:9 x"
    );
    let x = definition_at(&analysis, 1, 6);
    assert_eq!((x.kind, x.scope), (Kind::Variable, Some(ScopeId::TOP_LEVEL)));
    assert_eq!(x.pos.map(|pos| (pos.line, pos.column)), Some((2, 1)));
}

#[test]
fn scopes_tell_variables_of_one_name_apart() {
    let analysis = analyze(
        "$n = 0\n~ fn f($n, $m)\n~ fn g()\n~ outer $n\n$n += 1\n~ end\n^ |$n| $n\n~ end\n\
         ~ fn h()\n$n = $n + 1\n~ end",
    );
    assert_eq!(uses(&analysis, 1, 1), "Write 1:1 $n");
    assert_eq!(uses(&analysis, 2, 8), "Declaration 2:8 $n, Outer 4:9 $n, Update 5:1 $n");
    assert_eq!(uses(&analysis, 7, 8), "Declaration 7:4 $n, Read 7:8 $n");
    assert_eq!(uses(&analysis, 10, 1), "Write 10:1 $n, Read 10:6 $n");

    let [n, m, local] = [(2, 8), (2, 12), (10, 1)].map(|at| definition_at(&analysis, at.0, at.1));
    assert_eq!((n.kind, n.is_captured, m.is_captured), (Kind::Parameter, true, false));
    assert_eq!((n.fallback, local.fallback), (None, id_at(&analysis, 1, 1)));

    let scope_at = |line, column| analysis.symbols.scope_at(0, offset(&analysis, line, column));
    assert_eq!((scope_at(1, 1), Some(scope_at(7, 1))), (ScopeId::TOP_LEVEL, n.scope));
    for inner in [scope_at(5, 1), scope_at(7, 8)] {
        assert_eq!(analysis.symbols.scope(inner).parent, n.scope);
    }
}

#[test]
fn a_function_has_its_parameters_and_comment() {
    let text = "#!/bin/naux\n# Adds.\n#\n  #  Twice.\n~ fn add($x, y: I64)\n~ end\n\
                # Apart.\n\n~ fn plain()\n~ end # trailing\n~ fn last()\n~ end\n$add = add(add, $add)";
    let analysis = analyze(text);
    let add = definition_at(&analysis, 13, 8);
    assert_eq!((add.kind, add.arity), (Kind::Function, Some(Arity::exactly(2))));
    let details = add.function.as_ref().unwrap();
    assert_eq!(details.parameters.join(" "), "x y");
    assert_eq!(details.comment.as_deref(), Some("Adds.\n\n Twice."));
    assert_eq!(&text[details.span.bytes()], "~ fn add($x, y: I64)\n~ end");
    for line in [9, 11] {
        assert_eq!(definition_at(&analysis, line, 6).function.as_ref().unwrap().comment, None);
    }
    // A bare name is the variable, if there is one.
    assert_eq!(uses(&analysis, 5, 6), "Declaration 5:6 add, Call 13:8 add");
    assert_eq!(uses(&analysis, 13, 1), "Write 13:1 $add, Read 13:12 add, Read 13:17 $add");
}

#[test]
fn builtins_and_the_engines_names_are_defined_nowhere() {
    let analysis = analyze("len(known($a)) + len(len)\n~ fn f()\n$b = 1\n~ end");
    let found = [1, 5, 11].map(|column| definition_at(&analysis, 1, column));
    assert_eq!(
        found.map(|it| it.kind),
        [Kind::Builtin, Kind::EngineFunction, Kind::EngineVariable]
    );
    assert!(found.iter().all(|it| it.pos.is_none() && it.scope.is_none()));
    assert_eq!(uses(&analysis, 1, 1), "Call 1:1 len, Call 1:18 len, Read 1:22 len");
    let outer_b = definition_at(&analysis, 3, 1).fallback.unwrap();
    assert_eq!(analysis.symbols.definition(outer_b).kind, Kind::EngineVariable);
}

#[test]
fn uses_are_found_across_imports() {
    let engine =
        Engine::with_files(&[("x.nx", "# Scales.\r\n~ fn f()\r\n^ $scale\r\n~ end\r\nf()")]);
    let analysis = engine.analyze("import \"x.nx\"\n$scale = f()");
    assert_eq!(uses(&analysis, 2, 1), "Write 2:1 $scale, Read x.nx:3:3 $scale");
    assert_eq!(uses(&analysis, 2, 10), "Call 2:10 f, Declaration x.nx:2:6 f, Call x.nx:5:1 f");
    let details = definition_at(&analysis, 2, 10).function.as_ref().unwrap();
    assert_eq!(details.comment.as_deref(), Some("Scales."));
    assert_eq!(analysis.modules[0].imports[0].module, Some(1));
    assert_eq!(analysis.imported, [PathBuf::from("x.nx")]);
}

#[test]
fn a_cursor_finds_a_name_after_an_emoji() {
    let analysis = analyze("\u{FEFF}$é = 1\r\n!say \"😀\" + $é + $nope");
    let is_found = [11, 12, 13, 14, 15, 18].map(|column| id_at(&analysis, 2, column).is_some());
    assert_eq!(is_found, [false, true, true, true, false, false]);
    assert_eq!(uses(&analysis, 2, 13), "Write 1:1 $é, Read 2:12 $é");
}

#[test]
fn broken_lines_are_in_the_table_without_further_errors() {
    let analysis = analyze(
        "$x = len(|$v| $v + * $v, $nope)\n!shout f($x), $a.f(1)\n~ fn f($p, 2)\n^ $p + $x\n~ end",
    );
    assert_eq!(uses(&analysis, 1, 1), "Write 1:1 $x, Read 2:10 $x, Read 4:8 $x");
    assert_eq!(uses(&analysis, 1, 11), "Declaration 1:11 $v, Read 1:15 $v, Read 1:22 $v");
    assert_eq!(uses(&analysis, 3, 6), "Call 2:8 f, Declaration 3:6 f");
    assert_eq!(uses(&analysis, 4, 3), "Declaration 3:8 $p, Read 4:3 $p");
    let expected = ["syntax main.nx:1:20", "syntax main.nx:2:1", "syntax main.nx:3:12"];
    assert_eq!(super::places(&analysis.diagnostics), expected);
}

#[test]
fn names_in_modules_and_types_lead_to_their_definitions() {
    let engine =
        Engine::with_files(&[("m.nx", "$n = 1\n~ type T\n~ fn f([$s])\n^ $n\n~ end\n~ end")]);
    let analysis =
        engine.analyze("import \"m.nx\" as m\nimport \"m.nx\" for T\n$n = m::$n\nT::f(m::T({}))");
    assert_eq!(uses(&analysis, 3, 1), "Write 3:1 $n");
    assert_eq!(uses(&analysis, 3, 9), "Read 3:9 $n, Write m.nx:1:1 $n, Read m.nx:4:3 $n");
    assert_eq!(
        uses(&analysis, 4, 1),
        "Read 2:19 T, Read 4:1 T, Call 4:9 T, Declaration m.nx:2:8 T"
    );
    assert_eq!(definition_at(&analysis, 4, 1).kind, Kind::Type);
    let method = definition_at(&analysis, 4, 4);
    assert_eq!(
        (&*method.name, &method.function.as_ref().unwrap().parameters[..]),
        ("f", &["[$s]".into()][..])
    );
}
