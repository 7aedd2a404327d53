//! Any text as Nore: parsed, checked, lowered, verified and run, with no files granted; and
//! imported from NAUX.
#![no_main]

use naux_nore::Program;

const ARGUMENTS: [&str; 7] =
    ["", "64", "2.5, 3", "\"ab\"", "[1, 2], [0, 1]", "[{x: 1, y: 2}], [0]", "{x: 1, y: 2}, true"];

/// Calls each export with some values, of which a few may fit.
fn call_exports(engine: &naux::Engine, text: &str) -> Result<String, naux::Error> {
    engine.set_module("m.nore", text);
    engine.import("m.nore")?;
    let names = engine.function_names();
    let calls = names.iter().take(4).flat_map(|name| ARGUMENTS.map(|arguments| (name, arguments)));
    let call = |(name, arguments): (&naux_ir::Name, &str)| {
        engine.set("f", engine.function(name)?)?;
        engine.eval(format!("$all = [{arguments}]\n[$f(...$all), $all]"))?.repr()
    };
    Ok(calls.map(|each| call(each).unwrap_or_else(|error| error.to_string())).collect())
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if text.contains("pub func") {
        naux_fuzz::compare_engines(|engine| call_exports(engine, text));
    }
    match Program::compile(&naux::Engine::new(), text) {
        Ok(program) => {
            naux_fuzz::compare_engines(|engine| program.run(engine).map(|()| String::new()))
        }
        // The verifier's errors have no code, and none may follow the checker's approval.
        Err(errors) => {
            assert!(errors.errors().iter().all(|each| each.code().is_some()), "{errors}")
        }
    }
});
