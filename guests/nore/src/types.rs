//! Types, with the sizes and alignments that C gives them.

use std::fmt;
use std::ops::RangeInclusive;
use std::rc::Rc;

use naux_ir::{Name, Scalar};
use rustc_hash::FxHashMap;

use crate::syntax::ast::RecordKind;

/// A value of more numbers than this lies in memory rather than in slots.
const MOST_PARTS: usize = 12;
pub(crate) const WORD: i64 = 8;
/// The last field of a table.
pub(crate) const ROW_COUNT: &str = "_len";

#[derive(Clone)]
pub(crate) enum Type {
    Void,
    /// Of what never ends in a value, such as a block that returns. It fits wherever one is needed.
    Never,
    Bool,
    Int(Integer),
    Float,
    /// Of constants that take their type from their use. Without one they are `i64` and `f64`.
    AnyInt,
    AnyFloat,
    Arena,
    Array(Rc<Type>, i64),
    Slice(Rc<Type>),
    Record(Rc<Record>),
    Enum(Rc<Enum>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Integer {
    I64,
    I32,
    U32,
    U8,
}

impl Integer {
    pub fn scalar(self) -> Scalar {
        match self {
            Self::I64 => Scalar::I64,
            Self::I32 => Scalar::I32,
            Self::U32 => Scalar::U32,
            Self::U8 => Scalar::U8,
        }
    }

    pub fn bits(self) -> i64 {
        8 * self.scalar().size() as i64
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::I64 | Self::I32)
    }

    pub fn range(self) -> RangeInclusive<i64> {
        match self {
            Self::I64 => i64::MIN..=i64::MAX,
            Self::I32 => i32::MIN.into()..=i32::MAX.into(),
            Self::U32 => 0..=u32::MAX.into(),
            Self::U8 => 0..=u8::MAX.into(),
        }
    }

    /// The floats that may be cast to it. The largest `i64` is no float, and would round up.
    pub fn float_range(self) -> RangeInclusive<f64> {
        let (low, high) = self.range().into_inner();
        low as f64..=if self == Self::I64 { (high as f64).next_down() } else { high as f64 }
    }
}

/// What is worked out once for a declared type, so that nothing walks its members again.
pub(crate) struct Traits {
    size: i64,
    align: i64,
    depth: usize,
    holds_slice: bool,
}

impl Traits {
    fn of<'a>(members: impl Iterator<Item = &'a Type> + Clone, least_align: i64, end: i64) -> Self {
        let align = members.clone().map(Type::align).fold(least_align, i64::max);
        let depth = 1 + members.clone().map(Type::depth).max().unwrap_or(0);
        Self {
            size: aligned(end, align),
            align,
            depth,
            holds_slice: { members }.any(Type::holds_slice),
        }
    }
}

pub(crate) struct Record {
    pub name: Name,
    pub kind: RecordKind,
    pub fields: Vec<Field>,
    pub indices: FxHashMap<Name, usize>,
    /// Of a table.
    pub row: Option<Rc<Record>>,
    parts: Option<Vec<Part>>,
    traits: Traits,
}

pub(crate) struct Field {
    pub name: Name,
    pub ty: Type,
    pub offset: i64,
}

impl Record {
    pub fn new(
        name: Name,
        kind: RecordKind,
        members: Vec<(Name, Type)>,
        row: Option<Rc<Self>>,
    ) -> Self {
        let (mut end, mut fields) = (0, Vec::new());
        for (name, ty) in members {
            let offset = aligned(end, ty.align());
            end = offset + ty.size();
            fields.push(Field { name, ty, offset });
        }
        let parts_of = |field: &Field| {
            let within = |part: Part| Part {
                path: format!(".{}{}", field.name, part.path).into(),
                offset: field.offset + part.offset,
                ..part
            };
            Some(field.ty.parts_as_member()?.into_iter().map(within).collect::<Vec<_>>())
        };
        let parts = fields.iter().map(parts_of).collect::<Option<Vec<_>>>().map(|all| all.concat());
        Self {
            name,
            kind,
            indices: fields.iter().map(|field| field.name.clone()).zip(0..).collect(),
            row,
            parts: parts.filter(|parts| kind == RecordKind::Value && parts.len() <= MOST_PARTS),
            traits: Traits::of(fields.iter().map(|field| &field.ty), 1, end),
            fields,
        }
    }
}

pub(crate) struct Enum {
    pub name: Name,
    /// Each with the type of its payload, which lies one word after the tag.
    pub variants: Vec<(Name, Option<Type>)>,
    pub indices: FxHashMap<Name, usize>,
    pub has_payloads: bool,
    /// The tag, and then the parts of all payloads. Those that are alike and at one offset are one.
    parts: Option<Vec<Part>>,
    traits: Traits,
}

impl Enum {
    pub fn new(name: Name, variants: Vec<(Name, Option<Type>)>) -> Self {
        let payloads = variants.iter().filter_map(|(_, payload)| payload.as_ref());
        let largest = payloads.clone().map(Type::size).max();
        Self {
            name,
            indices: variants.iter().map(|(name, _)| name.clone()).zip(0..).collect(),
            has_payloads: largest.is_some(),
            parts: Self::parts_of(payloads.clone()),
            traits: Traits::of(payloads, WORD, WORD + largest.unwrap_or(0)),
            variants,
        }
    }

    fn parts_of<'a>(payloads: impl Iterator<Item = &'a Type>) -> Option<Vec<Part>> {
        let mut parts = vec![Part::tag()];
        for payload in payloads {
            for part in payload.parts_as_member()?.iter().map(Part::in_union) {
                if parts.iter().all(|known| known.path != part.path) {
                    parts.push(part);
                }
            }
            if parts.len() > MOST_PARTS {
                return None;
            }
        }
        Some(parts)
    }
}

/// One number or bool of a value that fits in slots.
#[derive(Clone)]
pub(crate) struct Part {
    /// What the name of its slot ends in.
    pub path: Name,
    pub offset: i64,
    pub scalar: Scalar,
    pub is_bool: bool,
}

impl Part {
    /// That of a tagged union.
    pub fn tag() -> Self {
        Self { path: ".tag".into(), offset: 0, scalar: Scalar::I64, is_bool: false }
    }

    /// The part of a tagged union that holds this part of a payload.
    pub fn in_union(&self) -> Self {
        let offset = WORD + self.offset;
        let kind =
            if self.is_bool { "bool".into() } else { format!("{:?}", self.scalar).to_lowercase() };
        Self { path: format!(".{kind}_{offset}").into(), offset, ..*self }
    }
}

pub(crate) fn aligned(offset: i64, align: i64) -> i64 {
    offset.saturating_add(align - 1) & -align
}

impl Type {
    pub const I64: Self = Self::Int(Integer::I64);
    pub const I32: Self = Self::Int(Integer::I32);

    pub fn builtin(name: &str) -> Option<Self> {
        Some(match name {
            "i64" => Self::I64,
            "i32" => Self::I32,
            "u32" => Self::Int(Integer::U32),
            "u8" => Self::Int(Integer::U8),
            "f64" => Self::Float,
            "bool" => Self::Bool,
            "void" => Self::Void,
            "str" => Self::string(),
            "Arena" => Self::Arena,
            _ => return None,
        })
    }

    pub fn string() -> Self {
        Self::Int(Integer::U8).slice()
    }

    pub fn slice(self) -> Self {
        Self::Slice(self.into())
    }

    /// How an integer or a plain enum is computed with.
    pub fn as_integer(&self) -> Option<Integer> {
        match self {
            Self::Int(integer) => Some(*integer),
            Self::AnyInt => Some(Integer::I64),
            Self::Enum(own) if !own.has_payloads => Some(Integer::I64),
            _ => None,
        }
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Self::Int(_) | Self::AnyInt)
    }

    pub fn is_float(&self) -> bool {
        matches!(self, Self::Float | Self::AnyFloat)
    }

    pub fn is_untyped(&self) -> bool {
        matches!(self, Self::AnyInt | Self::AnyFloat)
    }

    pub fn is_slice(&self) -> bool {
        matches!(self, Self::Slice(_))
    }

    pub fn is_tagged_union(&self) -> bool {
        matches!(self, Self::Enum(own) if own.has_payloads)
    }

    pub fn is_struct(&self) -> bool {
        matches!(self, Self::Record(record) if record.kind != RecordKind::Value)
    }

    /// Whether it is one number or bool.
    pub fn is_scalar(&self) -> bool {
        self.as_integer().is_some() || self.is_float() || matches!(self, Self::Bool)
    }

    pub fn is_copyable(&self) -> bool {
        !(self.is_struct() || *self == Self::Arena || self.is_tagged_union() && self.holds_slice())
    }

    /// Of an array or a slice.
    pub fn item(&self) -> Option<&Self> {
        match self {
            Self::Array(item, _) | Self::Slice(item) => Some(item),
            _ => None,
        }
    }

    fn traits(&self) -> Option<&Traits> {
        match self {
            Self::Record(record) => Some(&record.traits),
            Self::Enum(own) => Some(&own.traits),
            _ => None,
        }
    }

    pub fn holds_slice(&self) -> bool {
        self.is_slice()
            || self.item().is_some_and(Self::holds_slice)
            || self.traits().is_some_and(|traits| traits.holds_slice)
    }

    /// How many types lie within each other.
    pub fn depth(&self) -> usize {
        let declared = || self.traits().map_or(0, |traits| traits.depth);
        self.item().map_or_else(declared, |item| 1 + item.depth())
    }

    pub fn size(&self) -> i64 {
        match self {
            Self::Void | Self::Never => 0,
            Self::Array(item, len) => item.size().saturating_mul(*len),
            Self::Slice(_) => 2 * WORD,
            _ => self.traits().map_or_else(|| self.align(), |traits| traits.size),
        }
    }

    pub fn align(&self) -> i64 {
        match self {
            Self::Bool => 4,
            Self::Int(integer) => integer.scalar().size() as i64,
            Self::Array(item, _) => item.align(),
            _ => self.traits().map_or(WORD, |traits| traits.align),
        }
    }

    /// A field of a record.
    pub fn field(&self, index: usize) -> &Field {
        match self {
            Self::Record(record) => &record.fields[index],
            _ => unreachable!("the checker finds fields only in records"),
        }
    }

    /// Whether a value can do without memory.
    pub fn is_flat(&self) -> bool {
        match self {
            Self::Record(record) => record.parts.is_some(),
            Self::Enum(own) => own.parts.is_some(),
            _ => !matches!(self, Self::Array(..)),
        }
    }

    /// What a flat value consists of.
    pub fn parts(&self) -> Vec<Part> {
        self.parts_if_flat().unwrap_or_default()
    }

    /// The parts of a tagged union overlap in memory, so what holds one is not flat.
    fn parts_as_member(&self) -> Option<Vec<Part>> {
        self.parts_if_flat().filter(|_| !self.is_tagged_union())
    }

    fn parts_if_flat(&self) -> Option<Vec<Part>> {
        let part =
            |path: &str, offset, scalar| Part { path: path.into(), offset, scalar, is_bool: false };
        Some(match self {
            Self::Void | Self::Never => Vec::new(),
            Self::Bool => vec![Part { is_bool: true, ..part("", 0, Scalar::U32) }],
            Self::Float | Self::AnyFloat => vec![part("", 0, Scalar::F64)],
            Self::Slice(_) => vec![part(".at", 0, Scalar::I64), part(".len", WORD, Scalar::I64)],
            Self::Arena => vec![part("", 0, Scalar::I64)],
            Self::Record(record) => record.parts.clone()?,
            Self::Enum(own) if own.has_payloads => own.parts.clone()?,
            _ => vec![part("", 0, self.as_integer()?.scalar())],
        })
    }
}

impl PartialEq for Type {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(left), Self::Int(right)) => left == right,
            (Self::Array(left, len), Self::Array(right, other)) => len == other && left == right,
            (Self::Slice(left), Self::Slice(right)) => left == right,
            (Self::Record(left), Self::Record(right)) => Rc::ptr_eq(left, right),
            (Self::Enum(left), Self::Enum(right)) => Rc::ptr_eq(left, right),
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Void | Self::Never => "void",
            Self::Bool => "bool",
            Self::Int(Integer::I64) => "i64",
            Self::Int(Integer::I32) => "i32",
            Self::Int(Integer::U32) => "u32",
            Self::Int(Integer::U8) => "u8",
            Self::Float => "f64",
            Self::AnyInt => "comptime_int",
            Self::AnyFloat => "comptime_float",
            Self::Arena => "Arena",
            Self::Array(item, len) => return write!(out, "[{item}; {len}]"),
            Self::Slice(item) => return write!(out, "[{item}]"),
            Self::Record(record) => &record.name,
            Self::Enum(own) => &own.name,
        })
    }
}
