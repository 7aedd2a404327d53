//! Any text as Nore: parsed, checked, lowered, verified and run, with no files granted.
#![no_main]

use naux_nore::Program;

libfuzzer_sys::fuzz_target!(|text: &str| {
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
