//! What the fuzz targets check once their input has compiled.

#[path = "../../tests/support/engines.rs"]
mod engines;
#[path = "../../tests/support/host.rs"]
mod host;

use std::cell::RefCell;

use naux::{Engine, EngineKind, ErrorKind, Program, Source};
use naux_nodora::Ruleset;

/// The program, or nothing once its errors have been shown without a panic.
pub fn compile(source: Source) -> Option<Program> {
    Engine::new().compile(source).inspect_err(|errors| drop(errors.to_string())).ok()
}

pub fn run_everywhere(program: &Program) {
    compare_engines(|engine| engine.run_private(program).map(|value| value.to_string()));
}

/// Does a run on every engine, within limits. They must agree, and leave nothing alive.
pub fn compare_engines(run: impl Fn(&Engine) -> Result<String, naux::Error>) {
    let outputs = RefCell::new(Vec::new());
    let engines = engines::each_engine(|builder| {
        let (host, output) = host::MemoryHost::new(&b"3 four\n5.5\n"[..]);
        outputs.borrow_mut().push(output);
        builder.host(host).importer(naux_nore::importer()).max_work(200).max_memory(4 << 20)
    });
    let screens = engines.iter().zip(outputs.take()).map(|(engine, output)| {
        let ending = run(engine).unwrap_or_else(|error| error.to_string());
        assert_eq!(engine.clear_and_count_leaks(), 0);
        output.take() + &ending
    });
    // Engines need different amounts of memory.
    let screens: Vec<_> = screens.filter(|screen| !screen.contains("out of memory")).collect();
    assert!(screens.iter().all(|screen| *screen == screens[0]), "{screens:#?}");
}

/// Evaluates each rule on every engine, within limits and without a clock. They must agree.
pub fn decide_everywhere(ruleset: &Ruleset) {
    const INPUT: &str =
        r#"{"n":7,"s":"ab","a":[1,2],"o":{"k":null},"items":[{"price":2,"count":3}]}"#;
    for rule in ruleset.rule_names().take(3) {
        let decide = |kind| {
            let engine = Engine::builder().kind(kind).jit_threshold(1);
            let mut evaluator =
                ruleset.evaluator_on(rule, engine.max_work(200).max_memory(4 << 20))?;
            let mut results = String::new();
            (0..3).try_for_each(|_| evaluator.evaluate_json(INPUT, &mut results)).map(|()| results)
        };
        let mut results =
            Vec::from([EngineKind::Interp, EngineKind::Vm, EngineKind::Jit].map(decide));
        let is_out_of_memory = |error: &naux::Error| {
            error.kind() == ErrorKind::Limit && error.message().contains("memory")
        };
        results.retain(|result| !result.as_ref().is_err_and(is_out_of_memory));
        assert!(results.iter().all(|result| *result == results[0]), "{results:#?}");
    }
}
