//! The graph as text. Addresses show as names, so the text is the same in every run.

use std::fmt::{self, Write};

use naux_vm::value::{SHORT_TEXT_BYTES, Tag, TagSet};
use rustc_hash::FxHashMap;

use super::kernel::{Check, Kernel, Lanes, Stream, Update};
use super::{Deopt, End, FloatOp, Graph, Helper, Node, NodeId, Op, Place, TailCalls, Ty};

/// `IntCompare(Lt)` as `int_compare.lt`.
fn snake_case(item: impl fmt::Debug) -> String {
    let mut text = String::new();
    for character in format!("{item:?}").chars().filter(|&character| character != ')') {
        if character.is_uppercase() && text.ends_with(char::is_alphanumeric) {
            text.push('_');
        }
        text.push(if character == '(' { '.' } else { character.to_ascii_lowercase() });
    }
    text
}

fn tag_names(tags: TagSet) -> String {
    match tags {
        TagSet::ALL => "any?".into(),
        TagSet::VALUE => "any".into(),
        _ if tags.iter().count() > Tag::ALL.len() / 2 => {
            format!("not {}", tag_names(TagSet::ALL.without(tags)))
        }
        _ => tags.iter().map(snake_case).collect::<Vec<_>>().join("|"),
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Tagged(tags) => out.write_str(&tag_names(tags)),
            other => out.write_str(&snake_case(other)),
        }
    }
}

struct Printer<'a> {
    graph: &'a Graph,
    /// The values, numbered in the order of the text.
    numbers: FxHashMap<NodeId, usize>,
}

impl fmt::Display for Graph {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reached = || (0..self.blocks.len()).filter(|&id| self.is_reached(id));
        let nodes = |id: usize| self.blocks[id].phis.iter().chain(&self.blocks[id].nodes).copied();
        let prologues = self.kernels.iter().flat_map(|kernel| &kernel.prologue).copied();
        let values =
            reached().flat_map(nodes).chain(prologues).filter(|&id| self[id].ty != Ty::Void);
        let printer = Printer { graph: self, numbers: values.zip(0..).collect() };
        for id in reached() {
            let from: Vec<_> =
                self.blocks[id].predecessors.iter().map(|n| format!("b{n}")).collect();
            writeln!(out, "b{id}{}{}:", if id > 0 { " from " } else { "" }, from.join(", "))?;
            for node in nodes(id) {
                writeln!(out, "  {}", printer.node(node))?;
                if let Op::Kernel { index, count, .. } = self[node].op {
                    let lines = printer.kernel(&self.kernels[index], count);
                    lines.iter().try_for_each(|line| writeln!(out, "    {line}"))?;
                }
            }
            writeln!(out, "  {}", printer.end(&self.blocks[id].end))?;
        }
        Ok(())
    }
}

impl Printer<'_> {
    fn name(&self, address: usize) -> Option<&str> {
        self.graph.names.as_ref()?.get(&address).map(String::as_str)
    }

    fn named(&self, op: &str, address: usize) -> String {
        format!("{op} {}", self.name(address).unwrap_or("?"))
    }

    fn value(&self, id: NodeId) -> String {
        let node = &self.graph[id];
        match node.op {
            Op::Const(Tag::Float, bits) => format!("{:?}", f64::from_bits(bits)),
            Op::Const(Tag::ShortText, bits) => {
                let bytes = bits.to_ne_bytes();
                format!("{:?}", String::from_utf8_lossy(&bytes[..bytes[SHORT_TEXT_BYTES].into()]))
            }
            Op::Const(tag, bits) => match self.name(bits as usize) {
                Some(name) => name.into(),
                None if tag == Tag::Int => (bits as i64).to_string(),
                None => snake_case(tag),
            },
            // Its parts may be sunk too, to any depth.
            _ if node.is_sunk => format!("<{}>", self.op(node.op)),
            _ => self.numbers.get(&id).map_or("?".into(), |number| format!("v{number}")),
        }
    }

    fn node(&self, id: NodeId) -> String {
        let Node { op, ty, args, deopt, .. } = &self.graph[id];
        let result =
            if *ty == Ty::Void { String::new() } else { format!("{}: {ty} = ", self.value(id)) };
        let args: Vec<_> = args.iter().map(|&arg| self.value(arg)).collect();
        let text = format!("{result}{} {}", self.op(*op), args.join(", "));
        let deopt = deopt.as_ref().map(|deopt| format!(", or {}", self.deopt(deopt)));
        format!("{}{}", text.trim_end(), deopt.unwrap_or_default())
    }

    /// The prologue, and then one chunk, whose lanes are `w0`, `w1` and so on.
    fn kernel(&self, kernel: &Kernel, count: NodeId) -> Vec<String> {
        let without_deopt =
            |line: String| line.split(", or deopt").next().unwrap_or_default().into();
        let mut lines: Vec<_> =
            kernel.prologue.iter().map(|&id| without_deopt(self.node(id))).collect();
        let direction = if kernel.is_descending { "down" } else { "up" };
        lines.push(format!(
            "for {} iterations, {direction} by {}:",
            self.value(count),
            kernel.width
        ));
        let stream = |Stream { base, offset, scalar }| {
            format!("{} {}{offset:+}", snake_case(scalar), self.value(base))
        };
        let needed = kernel.needed_lanes();
        for (id, lanes) in kernel.lanes.iter().enumerate().filter(|&(id, _)| needed[id]) {
            let text = match lanes {
                Lanes::Splat(scalar) => format!("splat {}", self.value(*scalar)),
                Lanes::Ramp { start, step } => format!("ramp {} by {step}", self.value(*start)),
                Lanes::Load(items) => format!("load.{}", stream(*items)),
                Lanes::Apply(op, args) => {
                    let args: Vec<_> = args.iter().map(|arg| format!("w{arg}")).collect();
                    format!("{} {}", self.op(*op), args.join(", "))
                }
            };
            lines.push(format!("w{id} = {text}"));
        }
        lines.extend(kernel.checks.iter().map(|check| match *check {
            Check::IsFalse(mask) => format!("check.false w{mask}"),
            Check::Fits(lanes, bits) => format!("check.fits w{lanes}, {bits} bits"),
            Check::Tags { tags, low, high, when } => {
                let (low, high, when) = (snake_case(low), snake_case(high), self.value(when));
                format!("check.tags.{}, {low} to {high}, if {when}", stream(tags))
            }
        }));
        lines.extend(kernel.stores.iter().map(|store| {
            let mask = store.mask.map(|mask| format!(", where w{mask}")).unwrap_or_default();
            format!("store.{}, w{}{mask}", stream(store.stream), store.value)
        }));
        lines.extend(kernel.carried.iter().map(|carried| {
            let update = match carried.update {
                Update::Step(step) => format!("step {step}"),
                Update::Sum(lanes) => format!("sum w{lanes}"),
                Update::OrderedSum(lanes) => format!("ordered_sum w{lanes}"),
                Update::Last(lanes) => format!("last w{lanes}"),
                Update::Resume => "resume".into(),
            };
            format!("carry {}: {update}", self.value(carried.before))
        }));
        lines
    }

    fn end(&self, end: &End) -> String {
        match end {
            End::Open => "open".into(),
            End::Jump(target) => format!("jump b{target}"),
            End::Branch(test, [yes, no]) => format!("branch {}, b{yes}, b{no}", self.value(*test)),
            End::Return(value) => format!("return {}", self.value(*value)),
            End::Deopt(deopt) => self.deopt(deopt),
        }
    }

    fn deopt(&self, deopt: &Deopt) -> String {
        let mut text = format!("deopt {}", snake_case(deopt.reason));
        for (depth, frame) in self.graph.frames(deopt.state).enumerate() {
            let register = |&(register, value)| format!("r{register}={}", self.value(value));
            let cell = |&(_, value)| format!("cell={}", self.value(value));
            let values = frame.registers.iter().map(register).chain(frame.cells.iter().map(cell));
            let history = |calls: &TailCalls| format!("tail_calls={}", self.value(calls.history));
            let values = values.chain(frame.tail_calls.iter().map(history));
            let (word, values) = (if depth == 0 { "at" } else { "in" }, values.collect::<Vec<_>>());
            write!(text, " {word} {} [{}]", frame.at.pc, values.join(" "))
                .expect("a string takes any text");
        }
        text
    }

    fn op(&self, op: Op) -> String {
        let access = |verb: &str, place| match place {
            Place::At { offset, .. } => format!("{verb}.at+{offset}"),
            Place::Field { position, .. } => format!("{verb}.field{position}"),
            Place::Item(storage) => format!("{verb}.item.{}", snake_case(storage)),
        };
        let in_bank = |verb: &str, access: naux_ir::MemoryAccess| {
            format!("{verb}.bank{}.{}+{}", access.bank, snake_case(access.scalar), access.offset)
        };
        match op {
            Op::Borrow(register) => format!("borrow r{register}"),
            Op::Take(register) => format!("take r{register}"),
            Op::HasTag(tags) => format!("has_tag[{}]", tag_names(tags)),
            Op::Float(FloatOp::Call(_)) => "float.call".into(),
            Op::Header { offset, width, .. } => format!("header.{}+{offset}", snake_case(width)),
            Op::Byte(_) => "byte".into(),
            Op::ItemAddress { stride } => format!("item_address*{stride}"),
            Op::Load(place) => access("load", place),
            Op::Store(place) => access("store", place),
            Op::LoadMemory(access) => in_bank("load", access),
            Op::StoreMemory(access) => in_bank("store", access),
            Op::FindField { .. } => "find_field".into(),
            Op::NewRecord { shape, .. } => self.named("new_record", shape),
            Op::NewClosure { function, .. } => self.named("new_closure", function),
            Op::Call { .. } => "call".into(),
            Op::DirectCall { .. } => "call.direct".into(),
            Op::Kernel { .. } => "kernel".into(),
            Op::CountRun { .. } => "count_run".into(),
            Op::Helper(helper) => format!("helper.{}", self.helper(helper)),
            other => snake_case(other),
        }
    }

    fn helper(&self, helper: Helper) -> String {
        match helper {
            Helper::GetField { key } => self.named("get_field", key),
            Helper::SetField { key } => self.named("set_field", key),
            Helper::AddField { key, .. } => self.named("add_field", key),
            Helper::Builtin { builtin, .. } => self.named("builtin", builtin),
            Helper::Pop { is_first } => if is_first { "pop_first" } else { "pop" }.into(),
            Helper::FindMethod { selector } => self.named("find_method", selector),
            Helper::NewInstance(_) => "new_instance".into(),
            Helper::SetIndex(_) => "set_index".into(),
            Helper::Push(_) => "push".into(),
            Helper::Append(..) => "append".into(),
            Helper::NewClosure { function } => self.named("new_closure", function),
            Helper::NewBytes { .. } => "new_bytes".into(),
            Helper::NewMap { .. } => "new_map".into(),
            other => snake_case(other),
        }
    }
}
