//! `NAUX_RULESETS=N` tries more generated rules than the usual few.

use naux_jit::{Declined, Tier};
use naux_nodora::{Dialect, Ruleset};

use crate::generator;
use crate::support::{decide, evaluators};

#[test]
fn engines_passes_and_nir_agree_in_each_dialect() {
    let [pages, upstream] = [Dialect::Pages, Dialect::Upstream].map(unanimous_results);
    let differing = pages.iter().zip(&upstream).filter(|(own, other)| own != other).count();
    println!("{differing} of {} results depend on the dialect", pages.len());
    assert!(differing * 100 > pages.len(), "the rules hardly tell the dialects apart");
}

fn unanimous_results(dialect: Dialect) -> Vec<Result<String, String>> {
    let mut all = Vec::new();
    let count = std::env::var("NAUX_RULESETS").map_or(40, |count| count.parse().unwrap());
    let (mut entered, mut optimized, mut decided) = (0, 0, 0);
    for seed in 0..count {
        let source = generator::ruleset(seed);
        let ruleset =
            Ruleset::compile_as(&source, dialect).unwrap_or_else(|errors| panic!("{errors}"));
        let mut forms = evaluators(&ruleset);
        for input in generator::inputs(seed) {
            let evaluators = forms.iter_mut().flatten();
            let results: Vec<_> = evaluators.map(|evaluator| decide(evaluator, &input)).collect();
            let is_unanimous = results.iter().all(|result| *result == results[0]);
            assert!(is_unanimous, "{dialect:?}, seed {seed}:\n{source}\n{input}\n{results:#?}");
            decided += u64::from(results[0].is_ok());
            all.push(results[0].clone());
        }
        for evaluator in forms.iter().flatten() {
            let report = evaluator.engine().jit_report();
            let has_failed = report.details().declined.iter().any(Declined::is_failure);
            assert!(!has_failed, "seed {seed}: {report}");
        }
        let has_entered = |engine: usize, tier| {
            let report = forms[0][engine].engine().jit_report();
            report.details().units.iter().any(|unit| unit.tier == tier && unit.entries > 0)
        };
        entered += u64::from(has_entered(2, Tier::Baseline));
        optimized += u64::from(has_entered(3, Tier::Optimizing));
    }
    println!(
        "{count} rules, of which {entered} entered baseline code and {optimized} optimised code; {decided} decisions"
    );
    assert!(entered.min(optimized) * 2 > count && decided > count * 10, "too little was tried");
    all
}
