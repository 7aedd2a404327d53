//! Saying what scripts can do with a host type.

use std::fmt;
use std::rc::Rc;

use naux_ir::number::Arithmetic;
use naux_ir::{Arity, QUALIFIER};
use naux_vm::runtime::NativeFunction;
use naux_vm::value::Operation;
use naux_vm::{Fault, Result, Runtime};

use super::HostType;
use super::members::{Description, Members, Overload};
use crate::convert::list_of;
use crate::{ErrorKind, FromValue, HostFunction, IntoValue};

/// An operator that [`TypeBuilder::operator`] defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operator {
    /// `$left + $right`. With a text on either side, `+` always joins.
    Add,
    /// `$left - $right`
    Subtract,
    /// `$left * $right`
    Multiply,
    /// `$left / $right`
    Divide,
    /// `$left % $right`
    Remainder,
    /// `-$value`
    Negate,
    /// `$value[$index]`
    Index,
    /// `$value[$index] = $item`
    SetIndex,
    /// `$item in $value`. The closure takes the value first.
    Contains,
}

impl Operator {
    fn meaning(self) -> (Operation<'static>, usize) {
        let arithmetic = |op| (Operation::Arithmetic(op), 2);
        match self {
            Self::Add => arithmetic(Arithmetic::Add),
            Self::Subtract => arithmetic(Arithmetic::Sub),
            Self::Multiply => arithmetic(Arithmetic::Mul),
            Self::Divide => arithmetic(Arithmetic::Div),
            Self::Remainder => arithmetic(Arithmetic::Mod),
            Self::Negate => (Operation::Negate, 1),
            Self::Index => (Operation::GetIndex, 2),
            Self::SetIndex => (Operation::SetIndex, 3),
            Self::Contains => (Operation::Contains, 2),
        }
    }
}

/// Collects the members of a [`HostType`].
///
/// Constructors, methods and functions may call back into the script. For the other members that is
/// an `io` error, as it is for a [`Host`](crate::Host).
pub struct TypeBuilder<T: HostType> {
    constructor: Option<NativeFunction>,
    functions: Vec<NativeFunction>,
    slots: Vec<Box<str>>,
    members: Members<T>,
    mistake: Option<String>,
}

impl<T: HostType> TypeBuilder<T> {
    pub(super) fn new() -> Self {
        let (constructor, functions, slots, members, mistake) = Default::default();
        Self { constructor, functions, slots, members, mistake }
    }

    /// What a call of the type's name runs. Without it, only Rust makes values of the type.
    pub fn constructor<Signature>(&mut self, make: impl HostFunction<Signature>) -> &mut Self {
        self.constructor = Some(make.into_native(T::NAME.into(), 0));
        self
    }

    /// Adds `$value->name(…)`. The closure takes the value first, usually as `&Self` or `&mut Self`.
    pub fn method<Signature>(
        &mut self,
        name: &str,
        method: impl HostFunction<Signature>,
    ) -> &mut Self {
        self.functions.push(method.into_native(format!("{}{QUALIFIER}{name}", T::NAME).into(), 1));
        self
    }

    /// Adds `Type::name(…)`.
    pub fn function<Signature>(
        &mut self,
        name: &str,
        function: impl HostFunction<Signature>,
    ) -> &mut Self {
        self.functions
            .push(function.into_native(format!("{}{QUALIFIER}{name}", T::NAME).into(), 0));
        self
    }

    /// Adds `$value.name`, which gives a copy of what it reads.
    pub fn getter<R: IntoValue>(
        &mut self,
        name: &str,
        get: impl Fn(&T) -> R + 'static,
    ) -> &mut Self {
        self.members.getters.insert(
            0,
            (
                name.into(),
                Box::new(move |own, runtime| {
                    let value = get(&*own.borrow()?);
                    value.into_raw(runtime)
                }),
            ),
        );
        self
    }

    /// Adds `$value.name = …`. The closure returns `()`, or a `Result` to refuse a value.
    pub fn setter<V: FromValue, R: IntoValue>(
        &mut self,
        name: &str,
        set: impl Fn(&mut T, V) -> R + 'static,
    ) -> &mut Self {
        let field = format!("field `{name}`");
        self.members.setters.insert(
            0,
            (
                name.into(),
                Box::new(move |own, raw, runtime| {
                    let value = V::from_raw(raw, runtime).map_err(|fault| fault.within(&field))?;
                    let outcome = set(&mut *own.borrow_mut()?, value);
                    outcome.into_raw(runtime)
                }),
            ),
        );
        self
    }

    /// Both [`getter`](Self::getter) and [`setter`](Self::setter).
    pub fn field<V: IntoValue + FromValue>(
        &mut self,
        name: &str,
        get: impl Fn(&T) -> V + 'static,
        set: impl Fn(&mut T, V) + 'static,
    ) -> &mut Self {
        self.getter(name, get).setter(name, set)
    }

    /// Adds a field that holds any value of the script, and is null at first. Rust reads it with
    /// [`Value::get`](crate::Value::get).
    ///
    /// A cycle through a slot is collected. One through a `Value` or `Function` within the Rust
    /// value lasts as long as the engine.
    pub fn slot(&mut self, name: &str) -> &mut Self {
        self.slots.push(name.into());
        self
    }

    /// Adds a meaning of an operator. The closure takes the operands from left to right, and the
    /// value may be on either side. Of several meanings, the first whose parameters fit is used.
    pub fn operator<Signature, F: HostFunction<Signature>>(
        &mut self,
        operator: Operator,
        function: F,
    ) -> &mut Self {
        let ((operation, count), function) =
            (operator.meaning(), function.into_native(T::NAME.into(), 3));
        if !function.arity.accepts(count) {
            let (name, needed) = (T::NAME, Arity::exactly(count));
            self.mistake = Some(format!("`{operator:?}` of {name} must take {needed}"));
        }
        self.members.overloads.push(Overload { operation, fits: F::FITS, function });
        self
    }

    /// Lets `~ each` walk the items that the closure gives when the loop starts.
    pub fn items<I: IntoIterator<Item: IntoValue>>(
        &mut self,
        items: impl Fn(&T) -> I + 'static,
    ) -> &mut Self {
        self.members.items = Some(Box::new(move |own, runtime| {
            let items = items(&*own.borrow()?);
            list_of(items, runtime)
        }));
        self
    }

    /// Makes `==` and `!=` those of Rust. Without it, a value equals only itself.
    pub fn equality(&mut self) -> &mut Self
    where
        T: PartialEq,
    {
        self.members.equal = Some(T::eq);
        self
    }

    /// Makes all comparisons those of Rust, and lets `sort` order the values.
    pub fn ordering(&mut self) -> &mut Self
    where
        T: PartialOrd,
    {
        self.members.order = Some(T::partial_cmp);
        self.equality()
    }

    /// Shows a value as Rust displays it. Without it, a value shows as `<Name>`.
    pub fn display(&mut self) -> &mut Self
    where
        T: fmt::Display,
    {
        self.members.display = Some(T::to_string);
        self
    }

    /// Makes the builtin `copy` clone a value. Without it, `copy` gives the same one.
    pub fn copying(&mut self) -> &mut Self
    where
        T: Clone,
    {
        self.members.copy = Some(T::clone);
        self
    }

    pub(super) fn register(self, runtime: &Rc<Runtime>) -> Result<()> {
        let Self { constructor, functions, slots, members, mistake } = self;
        let is_taken = naux_vm::value::is_builtin_type_name(T::NAME);
        let taken = is_taken.then(|| format!("there is a type `{}` already", T::NAME));
        mistake.or(taken).map_or(Ok(()), |mistake| Err(Fault::value(mistake)))?;
        let constructor = constructor.unwrap_or_else(|| NativeFunction {
            name: T::NAME.into(),
            arity: Arity { min: 0, max: None },
            body: Box::new(|_, _| {
                Err(Fault::new(ErrorKind::Type, "only the host makes values of this type"))
            }),
        });
        let weak = Rc::downgrade(runtime);
        let describe = |id| Description { id, runtime: weak, slots, members: members.into() };
        runtime.define_native_type(constructor, functions, describe)
    }
}

impl<T: HostType> fmt::Debug for TypeBuilder<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("TypeBuilder").field("name", &T::NAME).finish_non_exhaustive()
    }
}
