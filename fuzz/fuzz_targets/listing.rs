//! Any text as a listing: assembled, verified, written back and run.
#![no_main]

use naux::Source;
use naux_fuzz::{compile, run_everywhere};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = str::from_utf8(bytes) else { return };
    let Some(program) = compile(Source::listing("fuzz.nxir", text)) else { return };
    let written = program.to_listing();
    let again = compile(Source::listing("fuzz.nxir", &written));
    assert_eq!(again.map(|again| again.to_listing()), Some(written));
    run_everywhere(&program);
});
