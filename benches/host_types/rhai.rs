//! The host's types as custom types of Rhai.

use rhai::{AST, Array, CallFnOptions, Dynamic, Engine, FuncArgs, OptimizationLevel, Scope};

use crate::model::{Entity, Key, Vec3};

/// A compiled script, and the list that its functions see as `this`.
struct Script {
    engine: Engine,
    ast: AST,
    list: Dynamic,
}

impl Script {
    fn new(mut engine: Engine, source: &str) -> Self {
        engine.set_optimization_level(OptimizationLevel::Full);
        let ast = engine.compile(source).unwrap();
        Self { engine, ast, list: Array::new().into() }
    }

    fn load<T: Clone + 'static>(&mut self, items: &[T]) {
        self.list = items.iter().cloned().map(Dynamic::from).collect::<Array>().into();
    }

    fn call<T: Clone + 'static>(&mut self, name: &str, args: impl FuncArgs) -> T {
        let options = CallFnOptions::new().eval_ast(false).bind_this_ptr(&mut self.list);
        self.engine.call_fn_with_options(options, &mut Scope::new(), &self.ast, name, args).unwrap()
    }

    fn copies<T: Clone + 'static>(&self) -> Vec<T> {
        self.list.clone().into_typed_array().unwrap()
    }
}

pub struct Sorter(Script);

impl crate::Sorter for Sorter {
    fn new() -> Self {
        let mut engine = Engine::new();
        // A first parameter of `&mut` spares a copy.
        engine.register_type::<Key>().register_fn("<", |a: &mut Key, b: Key| *a < b);
        Self(Script::new(engine, include_str!("sort.rhai")))
    }

    fn load(&mut self, keys: &[Key]) {
        self.0.load(keys);
    }

    fn sort(&mut self) {
        self.0.call("sort_keys", ())
    }

    fn keys(&self) -> Vec<Key> {
        self.0.copies()
    }
}

pub struct World(Script);

impl crate::World for World {
    fn new(entities: &[Entity]) -> Self {
        let mut engine = Engine::new();
        engine
            .register_type::<Vec3>()
            .register_get("x", |vector: &mut Vec3| vector.x)
            .register_get("y", |vector: &mut Vec3| vector.y)
            .register_get("z", |vector: &mut Vec3| vector.z)
            .register_fn("length", |vector: &mut Vec3| vector.length())
            .register_fn("+", |a: &mut Vec3, b: Vec3| *a + b)
            .register_fn("*", |vector: &mut Vec3, factor: f64| *vector * factor);
        engine
            .register_type::<Entity>()
            .register_get("position", |entity: &mut Entity| entity.position)
            .register_get("velocity", |entity: &mut Entity| entity.velocity)
            .register_set("position", |entity: &mut Entity, new: Vec3| entity.position = new)
            .register_set("velocity", |entity: &mut Entity, new: Vec3| entity.velocity = new)
            .register_fn("bounce", Entity::bounce);
        let mut script = Script::new(engine, include_str!("entities.rhai"));
        script.load(entities);
        Self(script)
    }

    fn update(&mut self, gravity: Vec3, dt: f64) -> f64 {
        self.0.call("update", (gravity, dt))
    }

    fn entities(&self) -> Vec<Entity> {
        self.0.copies()
    }
}
