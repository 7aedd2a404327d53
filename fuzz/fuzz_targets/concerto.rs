//! Any text as Concerto IR: loaded, translated, verified and run, with nothing granted.
#![no_main]

use naux_concerto::{Grants, Program};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Program::load(text) {
        Ok(program) => naux_fuzz::compare_engines(|engine| {
            program.run(engine, Grants::default()).map(|()| String::new())
        }),
        Err(error) => drop(error.to_string()),
    }
});
