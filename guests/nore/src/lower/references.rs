//! `ref` arguments of flat values, which stay in slots.
//!
//! Where nothing else can reach such a value during a call, the callee gets a copy of its parts, and
//! gives them back if it may change them. Any other call goes to a version of the function that takes
//! addresses, and the caller lends it room in its frame.

use super::Lowering;
use super::places::{Address, Place};
use super::values::Target;
use crate::tree::{Expr, FunctionId, Kind, Role, Variable, VariableId};
use crate::types::Type;

#[derive(Clone, Copy)]
pub(super) struct Version {
    pub function: FunctionId,
    pub takes_addresses: bool,
}

impl Version {
    pub fn index(self) -> usize {
        2 * self.function + usize::from(self.takes_addresses)
    }

    pub fn at(index: usize) -> Self {
        Self { function: index / 2, takes_addresses: index % 2 == 1 }
    }

    pub fn twin(self) -> Self {
        Self { takes_addresses: !self.takes_addresses, ..self }
    }
}

pub(super) fn is_flat_reference(parameter: &Variable) -> bool {
    parameter.role == Role::Reference && parameter.ty.is_flat() && parameter.ty != Type::Arena
}

/// An argument for such a parameter that is a variable, or a field of one.
#[derive(Clone, Copy)]
struct Path<'e> {
    value: &'e Expr,
    root: VariableId,
    is_mutable: bool,
}

/// What a caller does once the call has returned.
#[derive(Default)]
pub(super) struct Returns {
    /// The places of the copies that come back.
    pub copies: Vec<(Place, Type)>,
    /// The variables that have been lent, each with its room and whether it may have changed.
    lent: Vec<(VariableId, Address, bool)>,
}

impl Lowering<'_> {
    /// The argument, unless the callee may reach it by some other way than a parameter.
    fn private_path<'e>(&self, parameter: VariableId, argument: &'e Expr) -> Option<Path<'e>> {
        let parameter = &self.program.variables[parameter];
        let (Kind::Address(value), true) = (&argument.kind, is_flat_reference(parameter)) else {
            return None;
        };
        let mut whole = &**value;
        while let Kind::Field(outer, _) = &whole.kind {
            whole = outer;
        }
        let Kind::Variable(root) = whole.kind else { return None };
        let variable = &self.program.variables[root];
        let is_private = matches!(self.locals.get(&root), Some(Place::Slots(_)))
            || variable.role == Role::Global && !variable.is_mutable;
        is_private.then_some(Path { value, root, is_mutable: parameter.is_mutable })
    }

    /// Pushes the arguments for the version that they allow.
    pub(super) fn pass(&mut self, function: FunctionId, arguments: &[Expr]) -> (Version, Returns) {
        let parameters = &self.program.functions[function].parameters;
        let paths: Vec<_> = parameters
            .iter()
            .zip(arguments)
            .map(|(&id, argument)| self.private_path(id, argument))
            .collect();
        let private = || paths.iter().flatten();
        let is_aliased = |own: &Path| {
            own.is_mutable && private().filter(|path| path.root == own.root).count() > 1
        };
        let references =
            parameters.iter().filter(|&&id| is_flat_reference(&self.program.variables[id]));
        let takes_addresses = private().count() < references.count() || private().any(is_aliased);
        let (version, mut returns) = (Version { function, takes_addresses }, Returns::default());
        if private().next().is_none() {
            self.push_arguments(arguments);
            return (version, returns);
        }
        // The other arguments come first, as they may change what is referred to.
        let others = arguments.iter().zip(&paths).filter(|(_, path)| path.is_none());
        let held: Vec<_> = others.map(|(argument, _)| self.hold_argument(argument)).collect();
        let mut held = held.iter();
        for path in &paths {
            match path {
                Some(path) if takes_addresses => self.lend(*path, &mut returns),
                Some(Path { value, is_mutable, .. }) => {
                    let place = self.place(value);
                    self.load(&place, &value.ty);
                    returns.copies.extend(is_mutable.then(|| (place, value.ty.clone())));
                }
                None => held.next().into_iter().for_each(|(place, ty)| self.load(place, ty)),
            }
        }
        (version, returns)
    }

    fn hold_argument(&mut self, argument: &Expr) -> (Place, Type) {
        let place = Place::Slots(self.out.temporary());
        if argument.ty.is_flat() {
            self.evaluate(argument, Target::Fresh(&place));
            return (place, argument.ty.clone());
        }
        self.push_arguments(std::slice::from_ref(argument));
        self.store(&place, &Type::I64);
        (place, Type::I64)
    }

    /// Pushes an address for the path. A variable in slots gets room once for all its arguments.
    fn lend(&mut self, Path { value, root, is_mutable }: Path, returns: &mut Returns) {
        let Some(slots @ Place::Slots(_)) = self.locals.get(&root).cloned() else {
            let address = self.address(value);
            return self.push_address(&address);
        };
        let index = returns.lent.iter().position(|lent| lent.0 == root).unwrap_or_else(|| {
            let ty = &self.program.variables[root].ty;
            let room = self.room_for(ty);
            self.transfer(&Place::Memory(room.clone()), &slots, ty);
            returns.lent.push((root, room, false));
            returns.lent.len() - 1
        });
        let (_, room, may_change) = &mut returns.lent[index];
        *may_change |= is_mutable;
        self.locals.insert(root, Place::Memory(room.clone()));
        let address = self.address(value);
        self.locals.insert(root, slots);
        self.push_address(&address);
    }

    /// Puts back into their slots the lent variables that the callee may have changed.
    pub(super) fn take_back(&mut self, returns: Returns) {
        for (id, room, _) in returns.lent.into_iter().filter(|lent| lent.2) {
            let slots = self.locals[&id].clone();
            self.transfer(&slots, &Place::Memory(room), &self.program.variables[id].ty);
        }
    }
}
