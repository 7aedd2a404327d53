//! The homes of the globals, and the bytes of string and array constants.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::places::{Address, Place, lives_in_slots};
use crate::layout::STACK_END;
use crate::tree::{self, Expr, VariableId};
use crate::types::{WORD, aligned};

pub(super) struct Statics {
    pub globals: FxHashMap<VariableId, Place>,
    /// The globals that are literals and never change. They need a home only for an address.
    pub literals: FxHashMap<VariableId, Expr>,
    pub constants_start: i64,
    constants: Vec<u8>,
    addresses: FxHashMap<Rc<[u8]>, i64>,
}

impl Statics {
    pub fn new(program: &tree::Program) -> Self {
        let (mut globals, mut literals) = (FxHashMap::default(), FxHashMap::default());
        let mut end = STACK_END;
        for (id, value) in &program.globals {
            let variable = &program.variables[*id];
            let is_literal = !variable.is_mutable && value.is_literal();
            literals.extend(is_literal.then(|| (*id, value.clone())));
            if !lives_in_slots(variable) {
                globals.insert(*id, Place::Memory(Address::absolute(end)));
                end += aligned(variable.ty.size(), WORD);
            } else if !is_literal {
                globals.insert(*id, Place::Slots(variable.name.clone()));
            }
        }
        let (constants, addresses) = Default::default();
        Self { globals, literals, constants_start: end, constants, addresses }
    }

    /// The address at which these bytes will lie.
    pub fn constant(&mut self, bytes: &Rc<[u8]>) -> i64 {
        let end = self.end();
        *self.addresses.entry(bytes.clone()).or_insert_with(|| {
            self.constants.extend_from_slice(bytes);
            end
        })
    }

    pub fn end(&self) -> i64 {
        self.constants_start + self.constants.len() as i64
    }

    pub fn into_constants(self) -> Vec<u8> {
        self.constants
    }
}
