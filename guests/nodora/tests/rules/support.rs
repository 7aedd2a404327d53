use naux::{Engine, EngineKind};
use naux_jit::Tier;
use naux_nodora::{Dialect, Evaluator, Ruleset};
use serde_json::Value as Json;

/// For each form of the rule `R` (optimised, without the passes, and through NIR), one evaluator
/// on each engine, and a last one that has the optimizing tier alone.
pub fn evaluators(ruleset: &Ruleset) -> [[Evaluator; 4]; 3] {
    let loaded = Ruleset::from_nir(ruleset.to_nir()).unwrap_or_else(|errors| panic!("{errors}"));
    let on_each = |start: &dyn Fn(naux::EngineBuilder) -> Result<Evaluator, naux::Error>| {
        let [interp, vm, jit] = [EngineKind::Interp, EngineKind::Vm, EngineKind::Jit]
            .map(|kind| Engine::builder().kind(kind));
        let optimizing =
            Engine::builder().jit_settings(|jit| jit.only_tier = Some(Tier::Optimizing));
        [interp, vm, jit, optimizing].map(|builder| start(builder.jit_threshold(1)).unwrap())
    };
    [
        on_each(&|engine| ruleset.evaluator_on("R", engine)),
        on_each(&|engine| ruleset.tracing_evaluator_on("R", engine)),
        on_each(&|engine| loaded.evaluator_on("R", engine)),
    ]
}

pub fn decide(evaluator: &mut Evaluator, input: &str) -> Result<String, String> {
    let mut result = String::new();
    evaluator.evaluate_json(input, &mut result).map_err(|error| error.message().to_owned())?;
    Ok(result)
}

/// The one result of all forms and engines, each of which runs often enough to be compiled.
#[track_caller]
pub fn result(source: &str, input: &str) -> Result<String, String> {
    result_in(Dialect::default(), source, input)
}

#[track_caller]
pub fn result_in(dialect: Dialect, source: &str, input: &str) -> Result<String, String> {
    let ruleset = Ruleset::compile_as(source, dialect).unwrap_or_else(|errors| panic!("{errors}"));
    let mut results = Vec::new();
    for evaluator in evaluators(&ruleset).iter_mut().flatten() {
        results.extend((0..3).map(|_| decide(evaluator, input)));
    }
    assert!(results.iter().all(|result| *result == results[0]), "{source}: {results:#?}");
    results.remove(0)
}

/// Each row is an expression and its value on `input`: JSON, `undefined` or `fails`.
#[track_caller]
pub fn check_values(input: &str, rows: &[(&str, &str)]) {
    check_values_in(Dialect::default(), input, rows);
}

#[track_caller]
pub fn check_values_in(dialect: Dialect, input: &str, rows: &[(&str, &str)]) {
    let value =
        |expression| match result_in(dialect, &format!("rule R {{ out x = {expression} }}"), input)
        {
            Ok(text) => {
                let result: Json = serde_json::from_str(&text).unwrap();
                result["outputs"].get("x").map_or("undefined".into(), Json::to_string)
            }
            Err(_) => "fails".to_owned(),
        };
    let got = rows.iter().map(|&(expression, wanted)| (expression, wanted, value(expression)));
    let wrong: Vec<_> = got.filter(|(_, wanted, got)| wanted != got).collect();
    assert!(wrong.is_empty(), "expression, wanted and got: {wrong:#?}");
}
