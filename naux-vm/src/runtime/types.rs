//! Types and their methods.
//!
//! Types are defined only while no code runs, so a table of methods holds until a run ends or pauses.

use std::cell::RefCell;
use std::rc::Rc;

use naux_ir::{Error, ErrorKind, Name, Program, QUALIFIER, TEMPORARY_PREFIX, TypeDef};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::value::{Key, Map, Tag, TypeId};
use crate::{Heap, Result, Value};

#[derive(Clone)]
pub(super) struct Type {
    name: Name,
    parent: Option<TypeId>,
    constructor: Value,
    /// Whether its values are objects of the embedder, and not maps.
    is_native: bool,
    /// Its own, and under `%` and its name the constructor, by which patterns test for the type.
    methods: FxHashMap<Name, Value>,
}

/// The types of one language in one engine.
#[derive(Default)]
pub struct Types {
    ids: RefCell<FxHashMap<Name, TypeId>>,
    defined: RefCell<FxHashMap<TypeId, Type>>,
    /// The payloads of their constructors.
    constructors: RefCell<FxHashSet<u64>>,
    selectors: RefCell<FxHashMap<Name, Rc<Selector>>>,
}

/// A method's name, with what it means for each type.
pub struct Selector {
    /// The name.
    pub name: Name,
    /// The entry to try next; none for a made-up name.
    pub key: Option<Key>,
    /// By type id, the method or null. It is empty until it is first needed.
    methods: RefCell<Box<[Value]>>,
    types: std::rc::Weak<Types>,
}

impl Selector {
    /// `FindMethod`.
    #[inline]
    pub fn find(&self, receiver: &Value) -> Result<Value> {
        let Some(map) = receiver.as_map() else { return self.method_of_object(receiver) };
        if map.type_id() != TypeId::NONE {
            let method = self.method_of(map)?;
            if method.tag() != Tag::Null {
                return Ok(method);
            }
        }
        let entry = self.key.as_ref().and_then(|key| map.get(key));
        Ok(entry.filter(|entry| entry.type_name() == "fn").unwrap_or_default())
    }

    #[inline]
    fn method_of_object(&self, receiver: &Value) -> Result<Value> {
        match receiver.type_with_methods() {
            TypeId::NONE => Ok(Value::NULL),
            id => receiver.heap().map_or(Ok(Value::NULL), |heap| self.method_of_type(heap, id)),
        }
    }

    /// The method of the map's type, or null.
    #[inline]
    pub fn method_of(&self, map: &Map) -> Result<Value> {
        self.method_of_type(map.heap(), map.type_id())
    }

    /// The method of a type, or null.
    #[inline]
    pub fn method_of_type(&self, heap: &Heap, id: TypeId) -> Result<Value> {
        if self.methods.borrow().is_empty() {
            self.fill(heap)?;
        }
        Ok(self.methods.borrow().get(id.index()).cloned().unwrap_or_default())
    }

    /// The address and length of the methods by type id, once [`Self::method_of_type`] has been asked.
    /// They stay until a type is defined, which drops all compiled code.
    pub fn table(&self) -> (usize, usize) {
        let methods = self.methods.borrow();
        (methods.as_ptr() as usize, methods.len())
    }

    #[cold]
    fn fill(&self, heap: &Heap) -> Result<()> {
        let Some(types) = self.types.upgrade() else { return Ok(()) };
        let defined = types.defined.borrow();
        let len = defined.keys().max().map_or(0, |id| id.index()) + 1;
        heap.charge(len * size_of::<Value>())?;
        let mut methods = vec![None; len];
        for &id in defined.keys() {
            // The types on the way to one whose method is known all have that.
            let (mut heirs, mut next) = (Vec::new(), Some(id));
            let method = loop {
                let Some(id) = next else { break Value::NULL };
                heirs.push(id);
                let own = &defined[&id];
                match methods[id.index()].as_ref().or(own.methods.get(&self.name)) {
                    Some(method) => break Value::clone(method),
                    None => next = own.parent,
                }
            };
            heirs.iter().for_each(|heir| methods[heir.index()] = Some(method.clone()));
        }
        self.methods.replace(methods.into_iter().map(Option::unwrap_or_default).collect());
        Ok(())
    }
}

impl Types {
    /// Whether there is a type of this name.
    pub fn has(&self, name: &str) -> bool {
        self.ids.borrow().get(name).is_some_and(|id| self.defined.borrow().contains_key(id))
    }

    /// Whether the embedder has defined a type of this name.
    pub fn is_native(&self, name: &str) -> bool {
        let (ids, defined) = (self.ids.borrow(), self.defined.borrow());
        ids.get(name).and_then(|id| defined.get(id)).is_some_and(|own| own.is_native)
    }

    /// The name of the type that the one of this name inherits from.
    pub fn parent(&self, name: &str) -> Option<Name> {
        let defined = self.defined.borrow();
        let parent = defined.get(self.ids.borrow().get(name)?)?.parent?;
        Some(defined[&parent].name.clone())
    }

    /// Whether the type has this method of its own.
    pub fn has_method(&self, name: &str, method: &str) -> bool {
        let (ids, defined) = (self.ids.borrow(), self.defined.borrow());
        ids.get(name)
            .and_then(|id| defined.get(id))
            .is_some_and(|own| own.methods.contains_key(method))
    }

    /// The names of the methods of a value, inherited ones included.
    pub fn method_names(&self, value: &Value) -> Vec<Name> {
        let defined = self.defined.borrow();
        let names = ancestors(&defined, value).flat_map(|each| each.methods.keys());
        names.filter(|name| !name.starts_with(TEMPORARY_PREFIX)).cloned().collect()
    }

    /// Whether the function makes values of a type.
    pub fn is_constructor(&self, function: &Value) -> bool {
        function.tag().is_counted() && self.constructors.borrow().contains(&function.bits())
    }

    /// Whether the value is of the type that `constructor` makes, or of one that inherits from it.
    pub fn is_a(&self, value: &Value, constructor: &Value) -> bool {
        ancestors(&self.defined.borrow(), value)
            .any(|each| each.constructor.is_identical(constructor))
    }

    /// A type that is defined again keeps its id, so its values get the new methods.
    pub(crate) fn id(&self, heap: &Heap, name: &Name) -> Result<TypeId> {
        if let Some(&id) = self.ids.borrow().get(name) {
            return Ok(id);
        }
        let id = heap.new_type(name)?;
        self.ids.borrow_mut().insert(name.clone(), id);
        Ok(id)
    }

    pub(crate) fn selector(self: &Rc<Self>, heap: &Heap, name: &Name) -> Result<Rc<Selector>> {
        if let Some(selector) = self.selectors.borrow().get(name) {
            return Ok(selector.clone());
        }
        let key = (!name.starts_with(TEMPORARY_PREFIX)).then(|| heap.literal(name)).transpose()?;
        let (methods, types) = (RefCell::default(), Rc::downgrade(self));
        let selector = Rc::new(Selector { name: name.clone(), key, methods, types });
        self.selectors.borrow_mut().insert(name.clone(), selector.clone());
        Ok(selector)
    }

    /// Finds parents that do not exist, and types that would inherit from themselves.
    pub(super) fn check(&self, program: &Program) -> Result<(), Error> {
        let own: FxHashMap<_, _> =
            program.types.iter().map(|each| (&each.name, &each.parent)).collect();
        let mut reached_from = FxHashMap::default();
        for (start, TypeDef { name, .. }) in program.types.iter().enumerate() {
            let mut next = Some(name.clone());
            while let Some(name) = next {
                let problem = match reached_from.insert(name.clone(), start) {
                    Some(earlier) if earlier == start => {
                        format!("the type `{name}` inherits from itself")
                    }
                    Some(_) => break,
                    None if self.is_native(&name) => {
                        format!(
                            "`{name}` is a type of the host, which a script cannot define or extend"
                        )
                    }
                    None if !own.contains_key(&name) && !self.has(&name) => {
                        format!("unknown type `{name}`")
                    }
                    None => {
                        next = own
                            .get(&name)
                            .map_or_else(|| self.parent(&name), |&parent| parent.clone());
                        continue;
                    }
                };
                return Err(Error::new(ErrorKind::Name, problem));
            }
        }
        Ok(())
    }

    /// Defines checked types, given the top-level functions of their program. No code may be running.
    pub(super) fn define(
        &self,
        heap: &Heap,
        types: &[TypeDef],
        functions: &[(Name, Value)],
    ) -> Result<()> {
        let mut new = FxHashMap::default();
        for TypeDef { name, parent } in types {
            let parent = parent.as_ref().map(|parent| self.id(heap, parent)).transpose()?;
            let own = Type {
                name: name.clone(),
                parent,
                constructor: Value::NULL,
                is_native: false,
                methods: FxHashMap::default(),
            };
            new.insert(&**name, (self.id(heap, name)?, own));
        }
        for (name, function) in functions {
            if let Some((_, own)) = new.get_mut(&**name) {
                own.constructor = function.clone();
                own.methods.insert(format!("{TEMPORARY_PREFIX}{name}").into(), function.clone());
            } else if let Some((owner, method)) = name.rsplit_once(QUALIFIER)
                && let Some((_, own)) = new.get_mut(owner)
            {
                own.methods.insert(method.into(), function.clone());
            }
        }
        self.forget_tables(heap);
        let mut defined = self.defined.borrow_mut();
        defined.extend(new.into_values());
        self.constructors.replace(defined.values().map(|each| each.constructor.bits()).collect());
        Ok(())
    }

    /// As [`Self::define`], for one type of the embedder.
    pub(super) fn define_native(
        &self,
        heap: &Heap,
        name: &Name,
        functions: &[(Name, Value)],
    ) -> Result<()> {
        self.define(heap, &[TypeDef { name: name.clone(), parent: None }], functions)?;
        let id = self.id(heap, name)?;
        self.defined.borrow_mut().entry(id).and_modify(|own| own.is_native = true);
        Ok(())
    }

    /// Drops the embedder's types, with their functions. No code may be running.
    pub(super) fn drop_native_methods(&self, heap: &Heap) {
        let mut defined = self.defined.take();
        let native: Vec<_> = defined.extract_if(|_, own| own.is_native).collect();
        self.restore(heap, defined);
        drop(native);
    }

    /// What [`Self::restore`] needs to undo later definitions.
    pub(super) fn snapshot(&self) -> FxHashMap<TypeId, Type> {
        self.defined.borrow().clone()
    }

    /// No code may be running.
    pub(super) fn restore(&self, heap: &Heap, defined: FxHashMap<TypeId, Type>) {
        self.forget_tables(heap);
        self.constructors.replace(defined.values().map(|each| each.constructor.bits()).collect());
        self.defined.replace(defined);
    }

    /// Drops every method. No code may be running.
    pub(super) fn clear(&self, heap: &Heap) {
        self.forget_tables(heap);
        self.selectors.take();
        self.constructors.take();
        self.defined.take();
    }

    fn forget_tables(&self, heap: &Heap) {
        let selectors: Vec<_> = self.selectors.borrow().values().cloned().collect();
        selectors.iter().for_each(|selector| heap.refund(size_of_val(&*selector.methods.take())));
    }
}

/// The type of a value, and those that it inherits from.
fn ancestors<'a>(
    defined: &'a FxHashMap<TypeId, Type>,
    value: &Value,
) -> impl Iterator<Item = &'a Type> + use<'a> {
    let own = defined.get(&value.type_with_methods());
    std::iter::successors(own, |each| defined.get(&each.parent?))
}
