//! What Cranelift will not do for us.

mod counted_loops;
mod dead_code;
mod direct_calls;
mod exposure;
mod hoisting;
mod numbering;
mod ownership;
mod promotion;
mod ranges;
mod selects;

use crate::ssa::{Flow, Graph};

/// Optimises the graph and adds its count updates.
pub(crate) fn optimize(graph: &mut Graph) -> Flow {
    direct_calls::run(graph);
    let flow = Flow::of(graph);
    numbering::run(graph, &flow);
    hoisting::run(graph, &flow);
    numbering::run(graph, &flow);
    if promotion::run(graph, &flow) {
        numbering::run(graph, &flow);
    }
    dead_code::run(graph);
    selects::run(graph);
    // From here on nodes rely on the branches and guards before them, so none may move.
    let flow = Flow::of(graph);
    counted_loops::run(graph, &flow);
    ranges::run(graph, &flow);
    dead_code::run(graph);
    ownership::run(graph);
    Flow::of(graph)
}
