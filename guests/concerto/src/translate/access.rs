//! Reads of fields, items and lengths. Whatever is not there at the first look is left to the library.

use naux_ir::code::Forward;
use naux_ir::{IrInstr, IrInstr::*, Name, Type};

use super::body::Body;
use super::{builtin, load_part};
use crate::values::{COUNT, START, stored_key};

impl Body<'_> {
    /// Runs `read`, and jumps with its result unless that is nil.
    fn unless_nil(&mut self, read: impl IntoIterator<Item = IrInstr>) -> Forward {
        self.code.extend(read.into_iter().chain([Dup, Is(Type::Null)]));
        let found = self.code.jump(JumpIfFalse);
        self.code.add(Pop);
        found
    }

    pub(super) fn field(&mut self, field: &Name) {
        let (owner, mut others) = (LoadVar("%left".into()), Vec::new());
        self.code.add(StoreVar("%left".into()));
        self.demand(&mut others, [vec![owner.clone(), Is(Type::Map)]]);
        let found = self.unless_nil([owner.clone(), LoadField(stored_key(field).into())]);
        self.code.land(others);
        self.code.extend([owner, ConstText(field.to_string()), builtin("op::field", 2)]);
        self.code.land([found]);
    }

    pub(super) fn item(&mut self) {
        if let Some(name) = self.assignments.kept_index(self.index) {
            self.code.extend([Dup, StoreVar(name)]);
        }
        let [owner, index] = self.take_operands();
        let (mut others, mut not_arrays) = (Vec::new(), Vec::new());
        self.demand(&mut others, [vec![index.clone(), Is(Type::Int)]]);
        self.demand(&mut not_arrays, [vec![owner.clone(), Is(Type::List)]]);
        let in_array = self.unless_nil([owner.clone(), index.clone(), LoadIndex]);
        self.code.land(not_arrays);
        let within_range = [
            vec![owner.clone(), Is(Type::Map)],
            vec![owner.clone(), load_part(COUNT), Is(Type::Int)],
            vec![index.clone(), ConstNum(0.0), Ge],
            vec![index.clone(), owner.clone(), load_part(COUNT), Lt],
        ];
        self.demand(&mut others, within_range);
        self.code.extend([owner.clone(), load_part(START), index.clone(), builtin("wrap_add", 2)]);
        self.code.otherwise(others, [owner, index, builtin("op::index", 2)]);
        self.code.land([in_array]);
    }

    /// Jumps with the length of an array or a range, and else leaves the receiver.
    pub(super) fn length(&mut self) -> [Forward; 2] {
        let (owner, mut not_arrays, mut others) = (LoadVar("%left".into()), Vec::new(), Vec::new());
        self.code.add(StoreVar("%left".into()));
        self.demand(&mut not_arrays, [vec![owner.clone(), Is(Type::List)]]);
        self.code.extend([owner.clone(), builtin("len", 1)]);
        let of_array = self.code.jump(Jump);
        self.code.land(not_arrays);
        self.demand(&mut others, [vec![owner.clone(), Is(Type::Map)]]);
        let of_range = self.unless_nil([owner.clone(), load_part(COUNT)]);
        self.code.land(others);
        self.code.add(owner);
        [of_array, of_range]
    }
}
