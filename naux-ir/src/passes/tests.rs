mod captures;
mod generate;
mod model;
mod optimize;
mod slots;

use proptest::prelude::*;

use super::{TopLevel, optimize, to_slots};
use crate::listing::{assemble, disasm_program};
use crate::verify::verify;
use crate::{Function, Program};

/// Assembles a listing in which `|` ends a line too.
fn named(listing: &str) -> Program {
    assemble("test.nxir", &listing.replace('|', "\n")).unwrap()
}

fn code(function: &Function) -> String {
    function.code.iter().map(ToString::to_string).collect::<Vec<_>>().join(" | ")
}

proptest! {
    #[test]
    fn passes_keep_results_errors_effects_and_work(choices in prop::collection::vec(any::<u8>(), 0..900)) {
        let program = generate::program(&choices);
        verify(&program).unwrap();
        for top_level in [TopLevel::Private, TopLevel::Shared] {
            let expected = model::run(&program, top_level);
            let mut passed = to_slots(&program, top_level);
            // The slot form, the optimised form, and that optimised again.
            for _ in 0..3 {
                prop_assert_eq!(
                    &model::run(&passed, top_level), &expected,
                    "\n{}\n{}", disasm_program(&program), disasm_program(&passed)
                );
                optimize(&mut passed);
            }
        }
    }
}
