//! Valid programs that end. Half of them mix the whole language in a short loop. The others dwell
//! on one theme, for long enough to reach the optimizing tier, and change their types after that.

pub mod general;
mod grammar;

use grammar::Grammar;

const COMMON_RULES: &str = include_str!("themes/common.grammar");
pub const LANES: &str = include_str!("themes/lanes.grammar");
pub const TAIL_CALLS: &str = include_str!("themes/tail_calls.grammar");
const THEMES: [&str; 14] = [
    LANES,
    LANES,
    TAIL_CALLS,
    include_str!("themes/shapes.grammar"),
    include_str!("themes/callees.grammar"),
    include_str!("themes/captures.grammar"),
    include_str!("themes/recursion.grammar"),
    include_str!("themes/texts.grammar"),
    include_str!("themes/links.grammar"),
    include_str!("themes/registers.grammar"),
    include_str!("themes/intrinsics.grammar"),
    include_str!("themes/methods.grammar"),
    include_str!("themes/generators.grammar"),
    include_str!("themes/patterns.grammar"),
];

pub fn program(seed: u64) -> String {
    let mut rng = fastrand::Rng::with_seed(seed.rotate_left(32));
    if rng.bool() {
        return general::program(seed);
    }
    on_theme(THEMES[rng.usize(..THEMES.len())], seed)
}

pub fn on_theme(theme: &'static str, seed: u64) -> String {
    Grammar::parse(&[COMMON_RULES, theme]).generate("program", fastrand::Rng::with_seed(seed))
}
