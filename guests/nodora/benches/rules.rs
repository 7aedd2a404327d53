//! A rule's time beside that of JSON alone, and beside the same logic in Rhai.
//!
//! `NAUX_RULES=PATH` measures `PATH.ruleset` on `PATH.jsonl`, beside `PATH.rhai`.

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use naux_nodora::{Evaluator, Ruleset};
use serde_json::Value as Json;

fn read(extension: &str) -> String {
    let path = std::env::var("NAUX_RULES").unwrap_or("benches/payments".into());
    std::fs::read_to_string(format!("{path}.{extension}")).unwrap()
}

/// The evaluator, and each line that it can decide on with its result.
fn prepare() -> (Evaluator, Vec<(String, Json)>) {
    let ruleset = Ruleset::compile(read("ruleset")).unwrap();
    let mut evaluator = ruleset.evaluator(ruleset.rule_names().next().unwrap()).unwrap();
    let decide = |line: &str| {
        let mut result = String::new();
        evaluator.evaluate_json(line, &mut result).ok()?;
        Some((line.to_owned(), serde_json::from_str(&result).unwrap()))
    };
    let cases = read("jsonl").lines().filter_map(decide).collect();
    (evaluator, cases)
}

fn line_to_result(criterion: &mut Criterion) {
    let (mut evaluator, cases) = prepare();
    let mut group = criterion.benchmark_group("line_to_result");
    group.throughput(Throughput::Elements(cases.len() as u64));

    let mut text = String::new();
    group.bench_function("naux", |b| {
        b.iter(|| {
            for (line, _) in &cases {
                text.clear();
                evaluator.evaluate_json(black_box(line), &mut text).unwrap();
            }
        })
    });
    let mut bytes = Vec::new();
    group.bench_function("serde_json", |b| {
        b.iter(|| {
            for (line, result) in &cases {
                bytes.clear();
                black_box(serde_json::from_str::<Json>(black_box(line)).unwrap());
                serde_json::to_writer(&mut bytes, result).unwrap();
            }
        })
    });
}

/// Both sides start from inputs in their own form, and end with results in it.
fn evaluation(criterion: &mut Criterion) {
    let (mut evaluator, cases) = prepare();
    let mut group = criterion.benchmark_group("evaluation");
    group.throughput(Throughput::Elements(cases.len() as u64));
    let parsed = cases.iter().map(|(line, _)| serde_json::from_str::<Json>(line).unwrap());
    let parsed: Vec<_> = parsed.collect();

    let mut replay = evaluator.replay(&parsed).unwrap();
    group.bench_function("naux", |b| b.iter(|| replay().unwrap()));
    drop(replay);
    group.bench_function("naux with serde values", |b| {
        b.iter(|| {
            parsed.iter().for_each(|input| drop(black_box(evaluator.evaluate(input).unwrap())))
        })
    });

    let (rhai, mut scope) = (rhai::Engine::new(), rhai::Scope::new());
    let ast = rhai.compile(read("rhai")).unwrap();
    let mut decide = |input: &rhai::Dynamic| {
        let options = rhai::CallFnOptions::new().eval_ast(false);
        rhai.call_fn_with_options::<rhai::Array>(
            options,
            &mut scope,
            &ast,
            "decide",
            (input.clone(),),
        )
    };
    // Shared, so that passing one is no copy.
    let shared = |(line, _): &(String, Json)| {
        rhai::Dynamic::from(rhai.parse_json(line, true).unwrap()).into_shared()
    };
    let mut inputs: Vec<_> = cases.iter().map(shared).collect();
    inputs.retain(|input| decide(input).is_ok());
    group.throughput(Throughput::Elements(inputs.len() as u64));
    group.bench_function("rhai", |b| {
        b.iter(|| inputs.iter().for_each(|input| drop(black_box(decide(input).unwrap()))))
    });
}

criterion_group!(benches, line_to_result, evaluation);
criterion_main!(benches);
