use naux_nodora::Dialect::{Pages, Upstream};
use naux_nodora::{Ruleset, Source};

use crate::support::{check_values_in, decide, result_in};

#[test]
fn each_difference_holds_on_every_engine() {
    let rows = [
        ("input.no && input.gone", "undefined", "false"),
        ("input.gone && input.no", "undefined", "false"),
        ("input.n && false", "undefined", "false"),
        ("input.yes && input.gone", "undefined", "undefined"),
        ("input.yes && input.n", "undefined", "undefined"),
        ("input.yes && true", "true", "true"),
        ("input.yes || input.gone", "undefined", "true"),
        ("input.n || input.yes", "undefined", "true"),
        ("input.no || input.gone", "undefined", "undefined"),
        ("input.no || false", "false", "false"),
        ("json::unmarshal(\"1\") || true", "undefined", "true"),
        ("input.no && input.n.field", "fails", "fails"),
        ("input.a[1]", "fails", "undefined"),
        ("input.a[-1]", "fails", "undefined"),
        ("input.a[input.n].field", "fails", "undefined"),
        ("input.a[0]", "4", "4"),
        ("input.a[0.5 * input.n]", "fails", "fails"),
        ("input.a[\"0\"]", "fails", "fails"),
        ("arrays::map([0, 1], |i| fallback(input.a[i], 0))", "fails", "[4,0]"),
        ("input.n < input.a[0] in [true]", "true", "refused"),
        ("input.n + 1 in input.a == true", "true", "true"),
        ("input.n in input.a + input.a", "undefined", "refused"),
        ("input.n in -input.a", "refused", "refused"),
        ("input.n in [[3]][0] in [true]", "true", "true"),
        ("[1][1 + 1]", "refused", "undefined"),
        ("[1][2]", "refused", "refused"),
    ];
    let input = r#"{"yes":true,"no":false,"n":3,"a":[4]}"#;
    for (expression, pages, upstream) in rows {
        for (dialect, wanted) in [(Pages, pages), (Upstream, upstream)] {
            let compiled =
                Ruleset::compile_as(format!("rule R {{ out x = {expression} }}"), dialect);
            assert_eq!(compiled.is_err(), wanted == "refused", "{dialect:?}: {expression}");
            if compiled.is_ok() {
                check_values_in(dialect, input, &[(expression, wanted)]);
            }
        }
    }
}

#[test]
fn nir_keeps_its_dialect_unless_another_is_chosen() {
    let source = "rule R { out x = input.gone && false }";
    let [pages, upstream] =
        [Pages, Upstream].map(|dialect| Ruleset::compile_as(source, dialect).unwrap().to_nir());
    for (loaded, dialect) in [
        (Ruleset::from_nir(&pages), Pages),
        (Ruleset::from_nir(&upstream), Upstream),
        (Ruleset::from_nir_as(&pages, Upstream), Upstream),
        (Ruleset::from_nir_as(&upstream, Pages), Pages),
    ] {
        let loaded = loaded.unwrap();
        assert_eq!(loaded.dialect(), dialect);
        let result = decide(&mut loaded.evaluator("R").unwrap(), "{}").unwrap();
        assert_eq!(result.contains("false"), dialect == Upstream);
    }
}

/// Each row has a `^` at each place of a warning, and an input on which the dialects differ if and
/// only if there is one.
#[test]
fn a_guard_gets_a_warning_where_it_changes_the_decision() {
    let (empty, null, zero) = (r#"{"a":[],"i":0}"#, r#"{"n":null}"#, r#"{"n":0,"m":1}"#);
    let rows = [
        ("out x = is_defined(input.c) ^&& input.c.p > 0", "{}"),
        ("out x = input.c.p > 0 ^&& is_defined(input[\"c\"])", "{}"),
        ("out x = !is_defined(input.c) ^|| input.c.p > 0", "{}"),
        ("out x = input.m > 0 && is_defined(input.c) ^&& input.c > 0 && input.m < 9", zero),
        ("c = input.c has = is_defined(c) big = input.c.p > 9 out x = has ^&& big", "{}"),
        ("t = input.c + 1 out x = is_defined(t) ^&& t > 0", "{}"),
        ("out x = is_defined(max(input.a)) ^&& max(input.a) > 0", empty),
        ("out x = fallback(input.c.on, false) ^&& input.c.on", "{}"),
        ("ok = is_defined(input.c) ^&& input.c > 0 emit S(1) when !ok", "{}"),
        ("emit S(is_defined(input.c) ^&& input.c > 0)", "{}"),
        ("out x = is_defined(input.c) ^&& input.c > 0 ? 1 : 2", "{}"),
        ("out x = some(input.a, |e| is_defined(e.p) ^&& e.p > 0)", r#"{"a":[{}]}"#),
        ("out x = is_number(input.n) ^&& input.n > 0", null),
        ("out x = input.n == null ^|| input.n > 0", null),
        ("out x = input.n != 0 ^&& input.m / input.n > 1", zero),
        ("out x = len(input.a) > 0 ^&& max(input.a) > 1", empty),
        ("out x = len(input.a) > 0 && input.a[0] ^> 20", empty),
        ("out x = input.i < len(input.a) && input.a[input.i] ^> 20", empty),
        ("out x = is_empty(input.a) ? 0 : input.a[0] ^+ 1", empty),
        ("out x = is_defined(input.c) ? input.c.p > 0 : false", "{}"),
        ("out x = !is_defined(input.c) ? true : input.c.p > 0", "{}"),
        ("out x = (len(input.a) > 0 ? input.a[0] : 0) > 20", empty),
        ("out x = input.i < len(input.a) ? input.a[input.i] : 0", empty),
        ("out x = fallback(is_defined(input.c) && input.c > 0, false)", "{}"),
        ("out x = is_defined(input.c) && fallback(input.c.p, 0) > 0", "{}"),
        ("out x = is_defined(input.c) || input.c > 0", "{}"),
        ("out x = is_defined(input.c) && input.m > 0", zero),
        ("out x = input.n > 0 && input.n < 9", zero),
        ("out x = input.n != null && input.n.p > 0", null),
        ("out x = len(input.a) > 0 && some(input.a, |e| e > input.a[0])", empty),
        ("out x = match 1 { 1 when is_defined(input.c) && input.c > 0 => 1, _ => 2 }", "{}"),
        ("emit S(input.c) when is_defined(input.c) && input.c > 0", "{}"),
        ("unused = is_defined(input.c) && input.c > 0", "{}"),
    ];
    for (statements, input) in rows {
        let source = format!("signal S(a) rule R {{\n{}\n}}", statements.replace('^', ""));
        let warnings =
            |dialect| Ruleset::compile_as(Source::new("a", &source), dialect).unwrap().warnings();
        let places: Vec<_> =
            warnings(Pages).iter().map(|warning| warning.place().unwrap().to_string()).collect();
        let wanted = statements.find('^').map(|at| format!("a:2:{}", at + 1));
        assert_eq!(places, wanted.as_slice(), "{statements}");
        assert!(warnings(Upstream).is_empty());
        let differs = result_in(Pages, &source, input) != result_in(Upstream, &source, input);
        assert_eq!(differs, wanted.is_some(), "{statements}");
    }
}

#[test]
fn a_warning_on_nir_names_the_rule() {
    let nir =
        Ruleset::compile("rule Sale { out x = is_defined(input.c) && input.c }").unwrap().to_nir();
    let warnings = Ruleset::from_nir(nir).unwrap().warnings();
    assert!(warnings[0].message().starts_with("in the rule `Sale`, `&&`"), "{warnings:?}");
}
