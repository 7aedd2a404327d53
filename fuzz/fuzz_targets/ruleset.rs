//! Any bytes as a Nodora ruleset: compiled, written as NIR, loaded again and evaluated.
#![no_main]

use naux_nodora::Ruleset;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = naux_ir::source::decode("fuzz.ruleset", bytes) else { return };
    match Ruleset::compile(text) {
        Ok(ruleset) => {
            Ruleset::from_nir(ruleset.to_nir()).unwrap();
            naux_fuzz::decide_everywhere(&ruleset);
        }
        Err(errors) => drop(errors.to_string()),
    }
});
