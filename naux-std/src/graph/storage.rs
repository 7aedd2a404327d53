//! A graph as lists of edges. Nodes are numbered in the order of their first mention.

use std::cell::{Cell, Ref, RefCell};

use crate::arguments::text;
use crate::scratch::{list_of, make_room};
use naux_ext::ops::{self, expect_list, expect_map};
use naux_ext::{Heap, Object, Result, Runtime, Value};

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) to: usize,
    pub(super) weight: f64,
}

pub(super) struct Graph {
    pub(super) is_directed: bool,
    pub(super) has_negative_edge: Cell<bool>,
    /// A hidden list of the nodes' names.
    names: Value,
    /// A hidden map from a name to its node.
    nodes: Value,
    edges: RefCell<Vec<Vec<Edge>>>,
}

impl Graph {
    pub(super) fn new(heap: &Heap, is_directed: bool) -> Result<Self> {
        let (names, nodes) = (heap.list(0)?, heap.map()?);
        Ok(Self {
            is_directed,
            has_negative_edge: false.into(),
            names,
            nodes,
            edges: RefCell::default(),
        })
    }

    /// The edges from each node.
    pub(super) fn edges(&self) -> Ref<'_, Vec<Vec<Edge>>> {
        self.edges.borrow()
    }

    /// The node with this name, which must be a text.
    pub(super) fn find(&self, name: &Value) -> Result<Option<usize>> {
        text(name)?;
        Ok(ops::get_index(&self.nodes, name)?.as_int().map(|node| node as usize))
    }

    pub(super) fn name(&self, node: usize) -> Value {
        self.names.as_list().and_then(|names| names.get(node)).unwrap_or_default()
    }

    pub(super) fn names(
        &self,
        runtime: &Runtime,
        nodes: impl IntoIterator<Item = usize>,
    ) -> Result<Value> {
        list_of(runtime, nodes.into_iter().map(|node| self.name(node)))
    }

    fn find_or_add(&self, heap: &Heap, name: &Value) -> Result<usize> {
        if let Some(node) = self.find(name)? {
            return Ok(node);
        }
        let (edges, names) = (&mut *self.edges.borrow_mut(), expect_list(&self.names)?);
        let node = edges.len();
        make_room(heap, edges, 1)?;
        names.push(name.clone())?;
        ops::set_index(&self.nodes, name, node.into()).inspect_err(|_| drop(names.pop()))?;
        edges.push(Vec::new());
        Ok(node)
    }

    pub(super) fn add_edge(
        &self,
        heap: &Heap,
        from: &Value,
        to: &Value,
        weight: f64,
    ) -> Result<()> {
        let (from, to) = (self.find_or_add(heap, from)?, self.find_or_add(heap, to)?);
        let edges = &mut *self.edges.borrow_mut();
        make_room(heap, &mut edges[from], 1 + usize::from(from == to))?;
        if !self.is_directed {
            make_room(heap, &mut edges[to], 1)?;
            edges[to].push(Edge { to: from, weight });
        }
        edges[from].push(Edge { to, weight });
        self.has_negative_edge.update(|had| had || weight < 0.0);
        Ok(())
    }

    fn duplicate(&self, heap: &Heap) -> Result<Value> {
        let (names, nodes) = (expect_list(&self.names)?.copy()?, expect_map(&self.nodes)?.copy()?);
        heap.check_room(self.held_bytes())?;
        let (has_negative_edge, edges) = (self.has_negative_edge.clone(), self.edges.clone());
        heap.object(Self { is_directed: self.is_directed, has_negative_edge, names, nodes, edges })
    }
}

impl Object for Graph {
    fn type_name(&self) -> &'static str {
        "graph"
    }

    fn held_bytes(&self) -> usize {
        let edges = self.edges();
        size_of::<Self>()
            + edges.capacity() * size_of::<Vec<Edge>>()
            + edges.iter().map(Vec::capacity).sum::<usize>() * size_of::<Edge>()
    }

    fn display(&self) -> String {
        let edges = self.edges();
        let nodes = edges.iter().filter(|own| !own.is_empty()).count();
        format!("Graph(nodes={nodes}, edges={})", edges.iter().map(Vec::len).sum::<usize>())
    }

    fn copy(&self, heap: &Heap) -> Option<Result<Value>> {
        Some(self.duplicate(heap))
    }
}
