//! The passes over the SSA form. They do what needs to know about values, guards and refcounts,
//! which Cranelift cannot.

mod cell_replacement;
mod counted_loops;
mod dce;
mod direct_calls;
mod dse;
mod escape_analysis;
mod gvn;
mod if_conversion;
mod licm;
mod range_analysis;
mod refcount_elision;
mod refcounts;
mod scalar_promotion;
mod vectorize;

use crate::ssa::{Flow, Graph};
use crate::{Settings, Tier};

macro_rules! passes {
    ($(#[doc = $doc:literal] $pass:ident $name:literal,)+) => {
        /// A step from bytecode to the SSA that is lowered.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Pass { $(#[doc = $doc] $pass),+ }

        impl Pass {
            /// Every pass, in the order of their last runs.
            pub const ALL: &[Self] = &[$(Self::$pass),+];

            /// The name that the command line has for it.
            pub fn name(self) -> &'static str {
                match self { $(Self::$pass => $name),+ }
            }

            /// What it does.
            pub fn summary(self) -> &'static str {
                match self { $(Self::$pass => $doc.trim()),+ }
            }
        }
    };
}

passes! {
    /// From bytecode to SSA, with speculation and inlining
    Translate "translate",
    /// Makes a function's calls of itself direct
    DirectCalls "direct-calls",
    /// Replaces the cells that do not escape by their values
    CellReplacement "cell-replacement",
    /// Loop-invariant code motion
    Licm "licm",
    /// Keeps in a register a number that a loop loads and stores
    ScalarPromotion "scalar-promotion",
    /// Global value numbering, with load elimination
    Gvn "gvn",
    /// Turns short branches into selects
    IfConversion "if-conversion",
    /// Checks a counting loop's bounds once, in front of it
    CountedLoops "counted-loops",
    /// Runs the independent iterations of a loop in vector registers
    Vectorize "vectorize",
    /// Drops the checks that ranges of integers settle
    RangeAnalysis "range-analysis",
    /// Dead-code elimination, which also sinks allocations into deopts
    Dce "dce",
    /// Dead-store elimination in byte memory
    Dse "dse",
    /// Adds the refcount updates
    Refcounts "refcounts",
    /// Cancels a retain against the release that follows it
    RefcountElision "refcount-elision",
}

impl Pass {
    /// The pass after which the SSA is lowered.
    pub const LAST: Self = Self::RefcountElision;

    /// Whether the code is right without it.
    pub fn is_optional(self) -> bool {
        !matches!(self, Self::Translate | Self::Refcounts)
    }
}

struct Pipeline<'a> {
    graph: &'a mut Graph,
    flow: Flow,
    tier: Tier,
    settings: &'a Settings,
    listing: Option<String>,
}

/// Optimises the graph and adds its refcount updates. Also gives the listing that the settings ask for.
pub(crate) fn optimize(
    graph: &mut Graph,
    tier: Tier,
    settings: &Settings,
) -> (Flow, Option<String>) {
    use Tier::{Baseline, Optimizing};
    let mut pipeline = Pipeline { flow: Flow::of(graph), graph, tier, settings, listing: None };
    let has_loops = !pipeline.flow.loops.is_empty();
    pipeline.run(Pass::Translate, Baseline, |_, _| {});
    // It narrows the types of results, of which the other passes make use.
    pipeline.run(Pass::DirectCalls, Baseline, |graph, _| direct_calls::run(graph));
    if pipeline.graph.parameters.is_some() {
        // Loops with such calls now write less.
        pipeline.update_flow();
    }
    pipeline.run(Pass::Gvn, Baseline, gvn::run);
    // GVN has removed the loads through which a closure would seem to be needed.
    pipeline.run(Pass::CellReplacement, Optimizing, cell_replacement::run);
    pipeline.run(Pass::Licm, Baseline, licm::run);
    if has_loops || tier == Optimizing {
        // What has moved in front of a loop may be there twice.
        pipeline.run(Pass::Gvn, Baseline, gvn::run);
    }
    let size = pipeline.graph.nodes.len();
    pipeline.run(Pass::ScalarPromotion, Optimizing, scalar_promotion::run);
    if pipeline.graph.nodes.len() > size {
        pipeline.run(Pass::Gvn, Optimizing, gvn::run);
    }
    // Only arms without dead nodes look short.
    pipeline.run(Pass::Dce, Optimizing, |graph, _| dce::run(graph));
    pipeline.run(Pass::IfConversion, Optimizing, |graph, _| if_conversion::run(graph));
    // From here on nodes rely on the branches and guards before them, so none may move.
    pipeline.update_flow();
    pipeline.run(Pass::CountedLoops, Optimizing, counted_loops::run);
    pipeline.run(Pass::Vectorize, Optimizing, vectorize::run);
    pipeline.run(Pass::RangeAnalysis, Optimizing, range_analysis::run);
    pipeline.run(Pass::Dce, Baseline, |graph, _| dce::run(graph));
    pipeline.run(Pass::Dse, Optimizing, |graph, _| dse::run(graph, settings.injected_fault));
    // Last, so that no other pass has to keep refcounts right.
    pipeline.run(Pass::Refcounts, Baseline, |graph, _| refcounts::run(graph));
    pipeline.run(Pass::RefcountElision, Baseline, |graph, _| refcount_elision::run(graph));
    pipeline.update_flow();
    (pipeline.flow, pipeline.listing)
}

impl Pipeline<'_> {
    /// Runs a pass that the tiers from `lowest` on have.
    fn run(&mut self, pass: Pass, lowest: Tier, run: impl FnOnce(&mut Graph, &Flow)) {
        if self.tier >= lowest && self.settings.is_enabled(pass) {
            run(self.graph, &self.flow);
            if cfg!(debug_assertions)
                && let Err(problem) = self.graph.validate()
            {
                panic!("the SSA is not valid after {}: {problem}\n{}", pass.name(), self.graph);
            }
        }
        if self.settings.listed_pass == Some(pass) {
            self.listing = Some(self.graph.to_string());
        }
    }

    /// The baseline tier has no pass that changes the blocks.
    fn update_flow(&mut self) {
        if self.tier == Tier::Optimizing {
            self.flow = Flow::of(self.graph);
        }
    }
}
