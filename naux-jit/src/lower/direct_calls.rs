//! Machine code for the calls of a function to itself, and for the start that they share with
//! other calls.
//!
//! A direct call passes the complement of the call depth that is left. That is negative, which
//! tells it from other calls. The parameters follow in machine registers, the first of which holds
//! the address of the frame's registers in other calls.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{
    self, AbiParam, ExtFuncData, ExternalName, InstBuilder, Signature, UserExternalName, Value,
    types,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;

use super::values::{Parts, layout};
use super::{Backend, Lowering, WORD, signature};
use crate::ssa::{Graph, Node, NodeId, Parameter, Ty};

/// The argument registers that every supported convention has, after the first.
const WORD_REGISTERS: usize = 5;
const FLOAT_REGISTERS: usize = 8;

/// The machine types of the tags and payloads.
fn machine_types(parameters: impl Iterator<Item = Ty>) -> impl Iterator<Item = ir::Type> {
    parameters
        .map(layout)
        .flat_map(|(has_tag, payload)| has_tag.then_some(WORD).into_iter().chain([payload]))
}

/// The type in which each is passed. Words beyond their own registers take those of floats.
fn carriers(parameters: impl Iterator<Item = Ty>) -> Vec<ir::Type> {
    let mut words = 0;
    let carrier = |ty: ir::Type| {
        words += usize::from(ty != types::F64);
        if ty == types::F64 || words > WORD_REGISTERS { types::F64 } else { WORD }
    };
    machine_types(parameters).map(carrier).collect()
}

pub(crate) fn fits_in_registers(parameters: impl Iterator<Item = Ty>) -> bool {
    carriers(parameters).into_iter().filter(|&ty| ty == types::F64).count() <= FLOAT_REGISTERS
}

/// That of the graph's code.
pub(super) fn own_signature(graph: &Graph, convention: CallConv) -> Signature {
    let mut own = signature(convention, 1, 2);
    let parameters = graph.parameters.iter().flatten().map(|parameter| graph[parameter.checked].ty);
    let mut carriers = carriers(parameters);
    carriers.extend((!carriers.contains(&WORD)).then_some(WORD));
    own.params.extend(carriers.into_iter().map(AbiParam::new));
    own
}

/// Among what the code is passed, the address of the registers.
pub(super) fn registers(builder: &FunctionBuilder, passed: &[Value]) -> Value {
    let is_word = |&&value: &&Value| builder.func.dfg.value_type(value) == WORD;
    *passed[1..].iter().find(is_word).expect("the signature has a word for it")
}

impl<'a> Lowering<'a> {
    fn parameters(&self) -> &'a [Parameter] {
        self.graph.parameters.as_deref().unwrap_or_default()
    }

    /// Whether the start has dealt with the node.
    pub(super) fn is_parameter(&self, id: NodeId) -> bool {
        self.parameters()
            .iter()
            .any(|parameter| [parameter.borrowed, parameter.checked].contains(&id))
    }

    /// Gives a value another machine type, keeping its bits.
    fn recast(&mut self, mut value: Value, to: ir::Type) -> Value {
        let from = self.builder.func.dfg.value_type(value);
        if from == types::I8 {
            value = self.builder.ins().uextend(WORD, value);
        }
        if (from == types::F64) != (to == types::F64) {
            value = self.bitcast(if to == types::F64 { to } else { WORD }, value);
        }
        if to == types::I8 { self.builder.ins().ireduce(to, value) } else { value }
    }

    /// Defines the parameters for both kinds of call, and goes on at the graph's first block.
    pub(super) fn start(&mut self, passed: &[Value]) {
        if self.graph.parameters.is_none() {
            self.builder.ins().jump(self.blocks[0], &[]);
            return;
        }
        for parameter in self.parameters() {
            [parameter.borrowed, parameter.checked]
                .into_iter()
                .for_each(|id| self.declare_variable(id));
        }
        let [direct, usual, started] = [(); 3].map(|()| self.builder.create_block());
        let depth = self.builder.append_block_param(started, WORD);
        let is_direct = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, passed[0], 0);
        self.builder.ins().brif(is_direct, direct, &[], usual, &[]);

        self.builder.switch_to_block(usual);
        self.mark_cold();
        self.parameters().iter().for_each(|parameter| self.compute(parameter.borrowed));
        let checked = self.parameters().iter().filter(|each| each.checked != each.borrowed);
        checked.clone().for_each(|parameter| self.compute(parameter.checked));
        let complement = self.builder.ins().bnot(passed[0]);
        self.builder.ins().jump(started, &[complement.into()]);

        self.builder.switch_to_block(direct);
        let mut words = passed[1..].iter();
        for parameter in self.parameters() {
            let (has_tag, payload) = layout(self.graph[parameter.checked].ty);
            let mut next =
                |ty| self.recast(*words.next().expect("the signature has each part"), ty);
            let parts = Parts { tag: has_tag.then(|| next(WORD)), payload: next(payload) };
            self.define(parameter.checked, parts);
        }
        self.builder.ins().jump(started, &[passed[0].into()]);

        self.builder.switch_to_block(started);
        for parameter in checked {
            let boxed = self.widened(parameter.checked, self.graph[parameter.borrowed].ty);
            self.define(parameter.borrowed, boxed);
        }
        if self.backend == Backend::Baseline {
            self.deopts.forget_layouts();
            self.parameters().iter().for_each(|each| self.settle(&[each.borrowed, each.checked]));
        }
        self.depth = depth;
        self.builder.ins().jump(self.blocks[0], &[]);
    }

    /// Gives the result's tag and payload.
    pub(super) fn call_directly(&mut self, node: &Node, frames: u32) -> [Value; 2] {
        let own = self.builder.func.signature.clone();
        let frames = self.frames_at(node, frames.into());
        let mut args = vec![self.builder.ins().iadd(self.depth, frames)];
        for parameter in self.parameters() {
            let argument = node.args[1 + usize::from(parameter.register)];
            let Parts { tag, payload } = self.widened(argument, self.graph[parameter.checked].ty);
            for part in tag.into_iter().chain([payload]) {
                args.push(self.recast(part, own.params[args.len()].value_type));
            }
        }
        args.resize(own.params.len(), args[0]);
        // The code is the first function of its module.
        let name = self.builder.func.declare_imported_user_function(UserExternalName::new(0, 0));
        let (name, signature) = (ExternalName::user(name), self.builder.import_signature(own));
        let callee = ExtFuncData { name, signature, colocated: true, patchable: false };
        let callee = self.builder.import_function(callee);
        let call = self.builder.ins().call(callee, &args);
        [0, 1].map(|index| self.builder.inst_results(call)[index])
    }
}
