//! What Cranelift will not do for us.

mod counted_loops;
mod dce;
mod direct_calls;
mod escape_analysis;
mod gvn;
mod if_conversion;
mod licm;
mod range_analysis;
mod refcounts;
mod scalar_promotion;

use crate::ssa::{Flow, Graph};

/// Optimises the graph and adds its refcount updates.
pub(crate) fn optimize(graph: &mut Graph) -> Flow {
    direct_calls::run(graph);
    let flow = Flow::of(graph);
    gvn::run(graph, &flow);
    licm::run(graph, &flow);
    gvn::run(graph, &flow);
    if scalar_promotion::run(graph, &flow) {
        gvn::run(graph, &flow);
    }
    dce::run(graph);
    if_conversion::run(graph);
    // From here on nodes rely on the branches and guards before them, so none may move.
    let flow = Flow::of(graph);
    counted_loops::run(graph, &flow);
    range_analysis::run(graph, &flow);
    dce::run(graph);
    refcounts::run(graph);
    Flow::of(graph)
}
