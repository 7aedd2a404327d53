//! Any bytes as a Nodora ruleset in each dialect: compiled, written as NIR, loaded again and evaluated.
#![no_main]

use naux_nodora::{Dialect, Ruleset};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = naux_ir::source::decode("fuzz.ruleset", bytes) else { return };
    for dialect in [Dialect::Pages, Dialect::Upstream] {
        match Ruleset::compile_as(&*text, dialect) {
            Ok(ruleset) => {
                Ruleset::from_nir(ruleset.to_nir()).unwrap();
                drop(ruleset.warnings());
                naux_fuzz::decide_everywhere(&ruleset);
            }
            Err(errors) => drop(errors.to_string()),
        }
    }
});
