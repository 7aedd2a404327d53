//! The host's types as userdata of mlua.

use mlua::{
    Function, Lua, MetaMethod, Table, UserData, UserDataFields, UserDataMethods, UserDataRef,
    UserDataRegistry,
};

use crate::model::{Entity, Key, Vec3};

pub const NAME: &str = if cfg!(feature = "bench-luau") {
    "luau"
} else if cfg!(feature = "bench-luajit") {
    "luajit"
} else {
    "lua54"
};

impl UserData for Key {
    fn add_methods<M: UserDataMethods<Self>>(methods: &mut M) {
        methods.add_meta_method(MetaMethod::Lt, |_, a, b: UserDataRef<Self>| Ok(*a < *b));
    }
}

impl UserData for Vec3 {
    fn register(registry: &mut UserDataRegistry<Self>) {
        registry.add_field_method_get("x", |_, vector| Ok(vector.x));
        registry.add_field_method_get("y", |_, vector| Ok(vector.y));
        registry.add_field_method_get("z", |_, vector| Ok(vector.z));
        registry.add_method("length", |_, vector, ()| Ok(vector.length()));
        registry.add_meta_method(MetaMethod::Add, |_, a, b: UserDataRef<Self>| Ok(*a + *b));
        registry.add_meta_method(MetaMethod::Mul, |_, vector, factor: f64| Ok(*vector * factor));
        #[cfg(feature = "bench-luau")]
        registry.enable_namecall();
    }
}

impl UserData for Entity {
    fn register(registry: &mut UserDataRegistry<Self>) {
        registry.add_field_method_get("position", |_, entity| Ok(entity.position));
        registry.add_field_method_get("velocity", |_, entity| Ok(entity.velocity));
        registry.add_field_method_set("position", |_, entity, position: UserDataRef<Vec3>| {
            entity.position = *position;
            Ok(())
        });
        registry.add_field_method_set("velocity", |_, entity, velocity: UserDataRef<Vec3>| {
            entity.velocity = *velocity;
            Ok(())
        });
        registry.add_method_mut("bounce", |_, entity, restitution: f64| {
            entity.bounce(restitution);
            Ok(())
        });
        #[cfg(feature = "bench-luau")]
        registry.enable_namecall();
    }
}

/// A new state, and the function that `source` returns in it.
fn compile(source: &str) -> (Lua, Function) {
    let lua = Lua::new();
    #[cfg(feature = "bench-luau")]
    {
        lua.set_compiler(mlua::Compiler::new().set_optimization_level(2));
        lua.enable_jit(true);
        // Luau takes its fast paths only where the globals cannot change.
        lua.sandbox(true).unwrap();
    }
    let function = lua.load(source).eval().unwrap();
    (lua, function)
}

fn copies<T: Clone + 'static>(list: &Table) -> Vec<T> {
    list.sequence_values::<UserDataRef<T>>().map(|item| T::clone(&item.unwrap())).collect()
}

pub struct Sorter {
    lua: Lua,
    sort: Function,
    list: Table,
}

impl crate::Sorter for Sorter {
    fn new() -> Self {
        let (lua, sort) = compile(include_str!("sort.lua"));
        Self { list: lua.create_table().unwrap(), lua, sort }
    }

    fn load(&mut self, keys: &[Key]) {
        self.list = self.lua.create_sequence_from(keys.iter().cloned()).unwrap();
        // Or the sort would be charged for collecting the previous list.
        self.lua.gc_collect().unwrap();
    }

    fn sort(&mut self) {
        self.sort.call(&self.list).unwrap()
    }

    fn keys(&self) -> Vec<Key> {
        copies(&self.list)
    }
}

pub struct World {
    /// Handles do not keep their state alive.
    _lua: Lua,
    update: Function,
    list: Table,
}

impl crate::World for World {
    fn new(entities: &[Entity]) -> Self {
        let (lua, update) = compile(include_str!("entities.lua"));
        let list = lua.create_sequence_from(entities.iter().cloned()).unwrap();
        Self { _lua: lua, update, list }
    }

    fn update(&mut self, gravity: Vec3, dt: f64) -> f64 {
        self.update.call((&self.list, gravity, dt)).unwrap()
    }

    fn entities(&self) -> Vec<Entity> {
        copies(&self.list)
    }
}
