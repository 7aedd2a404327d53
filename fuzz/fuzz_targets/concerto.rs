//! Any text as Concerto IR: loaded, translated, verified and run with its tests, with nothing granted.
#![no_main]

use naux_concerto::{Grants, Program};

const MOST_TESTS: usize = 3;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Program::load(text) {
        Ok(program) => {
            naux_fuzz::compare_engines(|engine| {
                program.run(engine, Grants::default()).map(|()| String::new())
            });
            for index in 0..program.tests().take(MOST_TESTS).count() {
                naux_fuzz::compare_engines(|engine| {
                    program.run_test(engine, Grants::default(), index).map(|()| String::new())
                });
            }
        }
        Err(error) => drop(error.to_string()),
    }
});
