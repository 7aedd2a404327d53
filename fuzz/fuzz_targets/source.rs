//! Any bytes as NAUX source: decoded, checked for warnings, compiled, formatted and run.
#![no_main]

use naux::vm::ir::disasm_function;
use naux::{Program, Source};
use naux_fuzz::{compile, run_everywhere};
use naux_ir::frontend::format;

fn ir(program: &Program) -> String {
    program.functions().iter().map(disasm_function).collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = naux_ir::source::decode("fuzz.naux", bytes) else { return };
    let analysis = naux::Engine::new().analyze(&Source::new("fuzz.naux", &text), &|_| None);
    naux_lint::warnings(&analysis).iter().for_each(|warning| drop(warning.to_string()));
    let Some(program) = compile(Source::new("fuzz.naux", &text)) else { return };
    let tidy = format(&text);
    assert_eq!(compile(Source::new("fuzz.naux", &tidy)).as_ref().map(ir), Some(ir(&program)));
    assert_eq!(format(&tidy), tidy);
    run_everywhere(&program);
});
