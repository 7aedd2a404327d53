//! Any text as NIR in each dialect: loaded, written back and evaluated.
#![no_main]

use naux_nodora::{Dialect, Ruleset};

libfuzzer_sys::fuzz_target!(|text: &str| {
    for dialect in [Dialect::Pages, Dialect::Upstream] {
        match Ruleset::from_nir_as(text, dialect) {
            Ok(ruleset) => {
                let written = ruleset.to_nir();
                assert_eq!(Ruleset::from_nir(&written).unwrap().to_nir(), written);
                drop(ruleset.warnings());
                naux_fuzz::decide_everywhere(&ruleset);
            }
            Err(errors) => drop(errors.to_string()),
        }
    }
});
