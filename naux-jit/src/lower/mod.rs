//! From the SSA form to Cranelift's.
//!
//! Compiled code is a C function of the call depth that is left and the frame's registers. It gives the result's tag and payload,
//! or the tag `Unset` once it has described its frames to the context.

mod byte_memory;
mod calls;
mod deopts;
mod direct_calls;
mod fields;
mod kernels;
mod lanes;
mod list_ends;
mod memory;
mod numbers;
mod sampling;
mod uses;
mod values;

use cranelift_codegen::ir::{
    self, AbiParam, InstBuilder, MemFlagsData, Signature, StackSlot, StackSlotData, StackSlotKind,
    Value, types,
};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use naux_ir::number::Arithmetic;
use rustc_hash::FxHashMap;

use crate::InjectedFault;
use crate::baseline::Traps;
use crate::native::{Addresses, DeoptTable};
use crate::ssa::{BlockId, End, Flow, Graph, IntOp, NodeId, Op, Ty};
pub(crate) use direct_calls::fits_in_registers;
pub(crate) use memory::allocation_size;
use values::Parts;

const WORD: ir::Type = types::I64;
const TRUSTED: MemFlagsData = MemFlagsData::trusted();
/// A loop's test is repeated at its end if it has no more nodes than this.
const LONGEST_ROTATED: usize = 16;

/// That of [`naux_vm::jit_abi`].
pub(crate) fn convention(isa: &dyn TargetIsa) -> CallConv {
    if cfg!(windows) { CallConv::SystemV } else { isa.default_call_conv() }
}

/// The signature of a C function of `params` words that gives `results` words.
pub(crate) fn signature(convention: CallConv, params: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(WORD); count];
    Signature { params: words(params), returns: words(results), call_conv: convention }
}

/// What turns the result into machine code.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Backend {
    Baseline,
    /// With the address of the stub through which rare calls go.
    Cranelift {
        preserving_stub: usize,
    },
}

pub(crate) struct Lowered {
    pub deopts: DeoptTable,
    /// Empty unless the backend is the baseline one.
    pub traps: Traps,
}

/// Writes the graph into `function`.
pub(crate) fn lower(
    graph: &Graph,
    flow: &Flow,
    addresses: &Addresses,
    backend: Backend,
    injected_fault: Option<InjectedFault>,
    isa: &dyn TargetIsa,
    function: &mut ir::Function,
) -> Lowered {
    function.signature = direct_calls::own_signature(graph, convention(isa));
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(function, &mut context);
    let blocks: Vec<_> = graph.blocks.iter().map(|_| builder.create_block()).collect();
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let passed = builder.block_params(entry).to_vec();
    let mut lowering = Lowering {
        graph,
        flow,
        addresses,
        injected_fault,
        convention: convention(isa),
        backend,
        registers: direct_calls::registers(&builder, &passed),
        depth: passed[0],
        scratch: builder.create_sized_stack_slot(StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            0,
            3,
        )),
        request: builder.create_sized_stack_slot(StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            0,
            3,
        )),
        builder,
        blocks,
        block: 0,
        values: vec![None; graph.nodes.len()],
        uses: uses::Uses::of(graph),
        variables: FxHashMap::default(),
        signatures: FxHashMap::default(),
        deopts: deopts::Pending::default(),
        refusal: None,
        kernel_results: Vec::new(),
        site: 0,
        link: None,
    };
    lowering.declare_variables();
    lowering.start(&passed);
    for block in (0..graph.blocks.len()).filter(|&block| graph.is_reached(block)) {
        if !lowering.is_rotated(block) {
            lowering.builder.switch_to_block(lowering.blocks[block]);
            if flow.is_rare(block) {
                lowering.mark_cold();
            }
            lowering.settle(&graph.blocks[block].phis);
            lowering.body(block);
        }
    }
    let lowered = lowering.finish_deopts();
    lowering.builder.seal_all_blocks();
    lowering.builder.finalize(isa.frontend_config());
    lowered
}

struct Lowering<'a> {
    graph: &'a Graph,
    flow: &'a Flow,
    addresses: &'a Addresses,
    injected_fault: Option<InjectedFault>,
    backend: Backend,
    convention: CallConv,
    builder: FunctionBuilder<'a>,
    blocks: Vec<ir::Block>,
    block: BlockId,
    /// The address of register 0 of the frame that the code was entered with.
    registers: Value,
    /// The call depth that is left; in code with direct calls, its complement.
    depth: Value,
    /// Room for the arguments of a call, or the values of a deopt.
    scratch: StackSlot,
    /// Room for a helper's call that goes by way of the preserving stub.
    request: StackSlot,
    values: Vec<Option<Parts>>,
    uses: Vec<uses::Uses>,
    /// For what has several definitions: phis, parameters, and the nodes of rotated loop tests.
    variables: FxHashMap<NodeId, (Option<Variable>, Variable)>,
    signatures: FxHashMap<Signature, ir::SigRef>,
    deopts: deopts::Pending<'a>,
    /// In a kernel's prologue, where a check that fails goes in place of a deopt.
    refusal: Option<ir::Block>,
    /// Those of the latest kernel.
    kernel_results: Vec<Value>,
    /// For a profile: the site of the current node, and room for the frame's link.
    site: u32,
    link: Option<StackSlot>,
}

impl<'a> Lowering<'a> {
    /// Whether the block is a loop's test that is made at each jump to it, which saves a jump an iteration.
    fn is_rotated(&self, id: BlockId) -> bool {
        let block = &self.graph.blocks[id];
        self.backend != Backend::Baseline
            && matches!(block.end, End::Branch(..))
            && block.nodes.len() <= LONGEST_ROTATED
            && (2..=3).contains(&block.predecessors.len())
            && block.predecessors[1] >= id
    }

    fn declare_variables(&mut self) {
        for (index, block) in self.graph.blocks.iter().enumerate() {
            let repeated = if self.is_rotated(index) { &block.nodes[..] } else { &[] };
            block.phis.iter().chain(repeated).for_each(|&id| self.declare_variable(id));
        }
    }

    fn declare_variable(&mut self, id: NodeId) {
        if self.graph[id].ty != Ty::Void {
            let (has_tag, payload) = values::layout(self.graph[id].ty);
            let tag = has_tag.then(|| self.builder.declare_var(WORD));
            self.variables.insert(id, (tag, self.builder.declare_var(payload)));
        }
    }

    /// Reads variables once, where they have their last definition, which spares each use a search.
    fn settle(&mut self, values: &[NodeId]) {
        values.iter().for_each(|&id| self.values[id.index()] = Some(self.parts(id)));
    }

    fn compute(&mut self, id: NodeId) {
        self.enter_site(id);
        if let Some(InjectedFault::FailEachGuard(passes)) = self.injected_fault {
            self.fail_once(&self.graph[id], passes);
        }
        if let Some(parts) = self.node(id) {
            self.keep_in_place(id, parts.payload);
            self.define(id, parts);
        }
    }

    fn body(&mut self, id: BlockId) {
        let block = &self.graph.blocks[id];
        self.block = id;
        for &node in &block.nodes {
            if id > 0 || !self.is_parameter(node) {
                self.compute(node);
            }
        }
        match block.end {
            End::Open => unreachable!("every block that is reached has an end"),
            End::Jump(target) => self.jump(id, target),
            End::Branch(condition, [yes, no]) => {
                let condition = self.payload(condition);
                self.builder.ins().brif(condition, self.blocks[yes], &[], self.blocks[no], &[]);
            }
            End::Return(value) => {
                let (tag, bits) = self.boxed(value);
                self.builder.ins().return_(&[tag, bits]);
            }
            End::Deopt(ref deopt) => self.deopt(deopt),
        }
    }

    /// Cranelift computes a pure value where it is first needed: anew on each path, and within a
    /// loop if a constant is involved. An instruction with two results stays where it is, so one
    /// that needs the value holds that in place. Being unused, it becomes no machine code.
    fn keep_in_place(&mut self, id: NodeId, mut value: Value) {
        let is_arithmetic = matches!(
            self.graph[id].op,
            Op::Int(_) | Op::Checked(_) | Op::Float(_) | Op::ToFloat | Op::Cast | Op::Select
        );
        if is_arithmetic && self.must_stay_in_place(id) && self.graph[id].ty.is_number() {
            if self.builder.func.dfg.value_type(value) != WORD {
                value = self.builder.ins().bitcast(WORD, MemFlagsData::new(), value);
            }
            self.builder.ins().uadd_overflow(value, value);
        }
    }

    fn must_stay_in_place(&self, id: NodeId) -> bool {
        self.uses[id.index()].is_shared && self.backend != Backend::Baseline && !self.is_step(id)
    }

    /// Whether the node steps a loop's counter by a constant. Left to Cranelift, that is done at
    /// the end of the iteration, where it can reuse the counter's register.
    fn is_step(&self, id: NodeId) -> bool {
        let node = &self.graph[id];
        let is_sum = matches!(node.op.arithmetic(), Some(Arithmetic::Add | Arithmetic::Sub));
        is_sum
            && self.graph.as_int(node.args[1]).is_some_and(|step| i32::try_from(step).is_ok())
            && self.graph[node.args[0]].op == Op::Phi
            && self.graph[node.args[0]].args[1..]
                .iter()
                .any(|&next| next == id || matches!(self.graph[next].op, Op::KernelResult(_)))
    }

    fn jump(&mut self, from: BlockId, to: BlockId) {
        let (graph, edge) = (self.graph, self.graph.edge(from, to));
        let phis = &graph.blocks[to].phis;
        let inputs: Vec<_> =
            phis.iter().map(|&phi| self.widened(graph[phi].args[edge], graph[phi].ty)).collect();
        phis.iter().zip(inputs).for_each(|(&phi, input)| self.define(phi, input));
        if self.is_rotated(to) {
            self.body(to);
        } else {
            self.builder.ins().jump(self.blocks[to], &[]);
        }
    }

    /// Goes on only if `condition` is `expected`, and otherwise goes to `other`.
    fn unless(&mut self, condition: Value, expected: bool, other: ir::Block) {
        let next = self.block_alike();
        let (yes, no) = if expected { (next, other) } else { (other, next) };
        self.builder.ins().brif(condition, yes, &[], no, &[]);
        self.builder.seal_block(next);
        self.builder.switch_to_block(next);
    }

    /// A new block, which is cold if the current one is.
    fn block_alike(&mut self) -> ir::Block {
        let (block, current) = (self.builder.create_block(), self.builder.current_block());
        if current.is_some_and(|current| self.builder.func.layout.is_cold(current)) {
            self.builder.set_cold_block(block);
        }
        block
    }

    /// Runs `then` if `condition` holds.
    fn when(&mut self, condition: Value, then: impl FnOnce(&mut Self)) {
        let done = self.block_alike();
        self.unless(condition, true, done);
        then(self);
        self.go_on_at(done);
    }

    /// As [`Self::when`], for what seldom happens.
    fn when_rarely(&mut self, condition: Value, then: impl FnOnce(&mut Self)) {
        self.when(condition, |this| {
            this.mark_cold();
            then(this);
        });
    }

    fn mark_cold(&mut self) {
        self.builder
            .current_block()
            .into_iter()
            .for_each(|block| self.builder.set_cold_block(block));
    }

    fn go_on_at(&mut self, block: ir::Block) {
        self.builder.ins().jump(block, &[]);
        self.builder.switch_to_block(block);
    }

    /// `usual`, unless `condition` holds: then what `other` makes.
    fn replace_when(
        &mut self,
        condition: Value,
        usual: Value,
        other: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let result = self.builder.declare_var(self.builder.func.dfg.value_type(usual));
        self.builder.def_var(result, usual);
        self.when_rarely(condition, |this| {
            let value = other(this);
            this.builder.def_var(result, value);
        });
        self.builder.use_var(result)
    }

    fn word(&mut self, value: i64) -> Value {
        self.builder.ins().iconst(WORD, value)
    }

    fn address(&mut self, address: usize) -> Value {
        self.word(address as i64)
    }

    /// The address of the scratch area, which from now on has at least `bytes`.
    fn scratch(&mut self, bytes: usize) -> Value {
        let slot = &mut self.builder.func.sized_stack_slots[self.scratch];
        slot.size = slot.size.max(bytes as u32);
        self.builder.ins().stack_addr(WORD, self.scratch, 0)
    }

    fn node(&mut self, id: NodeId) -> Option<Parts> {
        let node: &'a _ = &self.graph[id];
        let args = &node.args[..];
        let payload = match node.op {
            Op::Const(..) | Op::Phi => {
                unreachable!("constants and phis are not among a block's nodes")
            }
            Op::Anchor => return None,
            Op::Borrow(register) | Op::Take(register) => {
                return Some(self.register(node, register));
            }
            Op::Cast => return Some(self.cast(node)),
            Op::Select => return Some(self.select(node)),
            Op::NumResult => return Some(self.num_result(node)),
            Op::Load(place) => return Some(self.load(node, place, self.uses[id.index()].is_read)),
            Op::Output(index) => return Some(self.output(node, index)),
            Op::KernelResult(index) => return Some(self.kernel_result(node, index)),
            Op::Helper(helper) => return self.helper(node, helper),
            Op::Call { frames } => return Some(self.call(node, frames, false)),
            Op::DirectCall { frames, .. } => return Some(self.call(node, frames, true)),

            Op::Not => {
                let condition = self.payload(args[0]);
                self.builder.ins().icmp_imm_s(ir::condcodes::IntCC::Equal, condition, 0)
            }
            Op::Both | Op::Either => {
                let (left, right) = (self.payload(args[0]), self.payload(args[1]));
                if node.op == Op::Both {
                    self.builder.ins().band(left, right)
                } else {
                    self.builder.ins().bor(left, right)
                }
            }
            Op::TagOf => self.tag(args[0]),
            Op::Payload => self.boxed(args[0]).1,
            Op::HasTag(tags) => {
                let tag = self.tag(args[0]);
                self.is_among(tag, self.graph[args[0]].ty.tags(), tags)
            }
            Op::Identical => self.identical(args[0], args[1]),
            Op::Int(IntOp::Add) if self.must_stay_in_place(id) => self.shared_sum(args),
            Op::Int(op) => self.int_op(op, args),
            Op::Checked(op) => self.checked(node, op),
            Op::IntCompare(_) | Op::Below | Op::FloatCompare(_) => self.compare(node),
            Op::Float(op) => self.float_op(op, args),
            Op::ToFloat => self.float(args[0]),
            Op::Whole => self.whole(node),
            Op::Header { offset, width, .. } => {
                let object = self.payload(args[0]);
                self.load_word(width, object, offset as usize)
            }
            Op::Byte(_) => self.load_byte(args),
            Op::ItemAddress { stride } => self.item_address(stride, args),
            Op::LoadMemory(access) => self.load_memory(access, args[0]),
            Op::Kernel { index, count, .. } => self.kernel(node, &self.graph.kernels[index], count),
            Op::Lookup => self.lookup(args),
            Op::NewList => self.new_list(node),
            Op::FindField { slot } => self.find_field(args, slot),
            Op::NewRecord { shape, capacity, type_id } => {
                self.new_record(node, shape, capacity.into(), type_id)
            }
            Op::NewCell => self.new_cell(node),
            Op::NewClosure { function, refcount } => self.new_closure(node, function, refcount),

            Op::Guard(expected) => {
                let condition = self.payload(args[0]);
                self.check(node, condition, expected);
                return None;
            }
            Op::StoreByte => {
                self.store_byte(args);
                return None;
            }
            Op::StoreMemory(access) => {
                self.store_memory(access, args);
                return None;
            }
            Op::Store(place) => {
                self.store(node, place);
                return None;
            }
            Op::Reserve(size) => {
                self.reserve(node, size);
                return None;
            }
            Op::CheckDepth => {
                self.check_depth(node);
                return None;
            }
            Op::Poll => {
                self.poll(node);
                return None;
            }
            Op::Tick => {
                self.tick(node);
                return None;
            }
            Op::CountRun { entry, counter } => {
                self.count_run(node, entry, counter);
                return None;
            }
            Op::Retain => {
                self.retain(args[0]);
                return None;
            }
            Op::Release => {
                self.release(args[0]);
                return None;
            }
        };
        Some(Parts { tag: None, payload })
    }
}
