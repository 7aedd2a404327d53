use naux_nodora::{Ruleset, Source};

fn places(source: &str) -> Vec<String> {
    let errors = Ruleset::compile(Source::new("a.ruleset", source)).expect_err(source);
    errors.errors().iter().map(|error| error.place().expect(source).to_string()).collect()
}

#[test]
fn a_wrong_statement_is_refused_where_the_mark_is() {
    let statements = [
        "x = ^unknown",
        "x = ^1 + \"a\"",
        "x = ^true ? 1 : null",
        "x = ^match input.a { true => 1, false => 2 }",
        "x = match 1 { 1 => 1, _ => ^\"a\" }",
        "x = ^nothing(1)",
        "a = [\"gold\", 20] x = ^a[0] * input.n",
        "a = [1, [2, true]] i = 1 x = ^a[i][i] + 1",
        "x = ^[1, true][2]",
        "x = 1 ^x = 2",
        "^input = 1",
        "emit ^Unknown()",
        "x = 1 + ^*",
        "x = ^99999999999999999999",
        "out x = ^conv::atoi(\"q\")",
    ];
    for statement in statements {
        let wanted = format!("a.ruleset:2:{}", statement.find('^').unwrap() + 1);
        let source = format!("rule R {{\n{}\n}}", statement.replace('^', ""));
        assert_eq!(places(&source), [wanted], "{statement}");
    }
}

#[test]
fn all_errors_of_names_and_types_come_together() {
    let source = "const A = input.a\nrule R {\nout f = |x| x\ny = {a: 1}.b\nz = len(1)\n}";
    let lines: Vec<_> = places(source).iter().map(|place| place[10..11].to_owned()).collect();
    assert_eq!(lines, ["1", "3", "4", "5"]);
}

#[test]
fn an_element_of_a_mixed_array_has_its_own_type() {
    let source = r#"const FIRST = 0
        rule R {
            pair = [input.age >= 18, "door"]
            out a = match pair[0.0] { true => 1, false => 2 }
            out b = match {pair: pair}.pair[FIRST] { true => 3, false => 4 }
            out c = pair[input.at] + "way"
        }"#;
    assert_eq!(
        crate::support::result(source, r#"{"age": 9, "at": 1}"#).unwrap(),
        r#"{"outputs":{"a":2,"b":4,"c":"doorway"},"emitted_signals":[]}"#
    );
}

#[test]
fn deep_nesting_is_refused_quickly() {
    for opening in ["(", "[", "{a:", "!", "len(", "|x| ", "input.a[", "true ?", "match 1 { _ =>"] {
        let source = format!("rule R {{ x = {} }}", opening.repeat(100_000));
        let message = Ruleset::compile(source).unwrap_err().errors()[0].message().to_owned();
        assert!(message.contains("deep"), "{opening}: {message}");
    }
}

#[test]
fn an_unknown_rule_gets_a_suggestion() {
    let error = Ruleset::compile("rule Door {}").unwrap().evaluator("Dor").unwrap_err();
    assert_eq!(error.help(), Some("did you mean `Door`?"));
}
