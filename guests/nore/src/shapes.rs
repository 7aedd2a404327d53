//! The types of values that pass between NAUX and an imported module, as its calls need them.

use std::rc::Rc;
use std::sync::Arc;

use naux_ir::Name;
use rustc_hash::FxHashMap;

use crate::layout::bank_of_field;
use crate::syntax::ast::RecordKind;
use crate::tree::{Function, Program, Variable};
use crate::types::{Integer, Type};

/// A [`Type`] that threads can share.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub name: String,
    pub size: i64,
    pub form: Form,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Bool,
    Int(Integer),
    Float,
    Array(Arc<Shape>, i64),
    Slice(Arc<Shape>),
    Record(Vec<Field>),
    /// Each variant with its payload.
    Enum(Vec<(Name, Option<Arc<Shape>>)>),
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Field {
    pub name: Name,
    pub offset: i64,
    /// Unless it is that of the record.
    pub bank: Option<u8>,
    pub shape: Arc<Shape>,
}

/// A parameter or a result.
#[derive(Debug)]
pub(crate) struct Port {
    /// What an error calls it.
    pub label: String,
    pub shape: Arc<Shape>,
    pub is_written_back: bool,
}

/// The ports of a module, which lowered code knows by their indices.
#[derive(Default)]
pub(crate) struct Ports {
    pub all: Vec<Port>,
    /// By the address of a declared type. Without it, types that hold each other twice would explode.
    known: FxHashMap<*const (), Option<Arc<Shape>>>,
}

impl Ports {
    /// Adds a port for each parameter and one for the result, and gives the index of the first; or
    /// else says why NAUX cannot call the function.
    pub fn add(&mut self, program: &Program, function: &Function) -> Result<usize, String> {
        let (first, name) = (self.all.len(), &function.name);
        for &id in &function.parameters {
            let port = self.parameter(&program.variables[id], name)?;
            self.all.push(port);
        }
        if function.result != Type::Void {
            let no_form =
                || format!("NAUX has no value for its result, of type `{}`", function.result);
            let shape = self.shape(&function.result).ok_or_else(no_form)?;
            self.all.push(Port {
                label: format!("the result of `{name}`"),
                shape,
                is_written_back: false,
            });
        }
        Ok(first)
    }

    /// An arena is given as its capacity.
    fn parameter(&mut self, variable: &Variable, function: &str) -> Result<Port, String> {
        let (name, is_arena) = (variable.written_name(), variable.ty == Type::Arena);
        let no_form = || format!("NAUX has no value for `{name}`, of type `{}`", variable.ty);
        let shape =
            self.shape(if is_arena { &Type::I64 } else { &variable.ty }).ok_or_else(no_form)?;
        let is_written_back = variable.is_mutable && !is_arena;
        if is_written_back
            && !matches!(shape.form, Form::Array(..) | Form::Slice(_) | Form::Record(_))
        {
            return Err(format!("`{name}` is a `mut ref`, and only lists and maps can be changed"));
        }
        Ok(Port { label: format!("argument `{name}` of `{function}`"), shape, is_written_back })
    }

    fn shape(&mut self, ty: &Type) -> Option<Arc<Shape>> {
        let declared = match ty {
            Type::Record(record) => Rc::as_ptr(record).cast(),
            Type::Enum(own) => Rc::as_ptr(own).cast(),
            _ => return self.new_shape(ty),
        };
        if !self.known.contains_key(&declared) {
            let shape = self.new_shape(ty);
            self.known.insert(declared, shape);
        }
        self.known[&declared].clone()
    }

    fn new_shape(&mut self, ty: &Type) -> Option<Arc<Shape>> {
        let form = match ty {
            Type::Bool => Form::Bool,
            Type::Int(integer) => Form::Int(*integer),
            Type::Float => Form::Float,
            Type::Array(item, len) => Form::Array(self.shape(item)?, *len),
            Type::Slice(item) => Form::Slice(self.shape(item)?),
            Type::Record(record) if record.kind != RecordKind::Table => {
                let fields = record.fields.iter().map(|field| {
                    let (name, bank) = (field.name.clone(), bank_of_field(ty, &field.ty));
                    Some(Field { name, offset: field.offset, bank, shape: self.shape(&field.ty)? })
                });
                Form::Record(fields.collect::<Option<_>>()?)
            }
            Type::Enum(own) => {
                let variants = own.variants.iter().map(|(name, payload)| match payload {
                    Some(payload) => Some((name.clone(), Some(self.shape(payload)?))),
                    None => Some((name.clone(), None)),
                });
                Form::Enum(variants.collect::<Option<_>>()?)
            }
            _ => return None,
        };
        Some(Arc::new(Shape { name: ty.to_string(), size: ty.size(), form }))
    }
}
