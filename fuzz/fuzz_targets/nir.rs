//! Any text as NIR: loaded, written back and evaluated.
#![no_main]

use naux_nodora::Ruleset;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Ruleset::from_nir(text) {
        Ok(ruleset) => {
            let written = ruleset.to_nir();
            assert_eq!(Ruleset::from_nir(&written).unwrap().to_nir(), written);
            naux_fuzz::decide_everywhere(&ruleset);
        }
        Err(errors) => drop(errors.to_string()),
    }
});
