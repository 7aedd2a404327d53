//! The host's types as host types of naux.

use naux::{Engine, HostType, IntoValue, Operator, TypeBuilder, Value};

use crate::model::{Entity, Key, Vec3};

impl HostType for Key {
    const NAME: &'static str = "Key";

    fn define(builder: &mut TypeBuilder<Self>) {
        builder.ordering();
    }
}

impl HostType for Vec3 {
    const NAME: &'static str = "Vec3";

    fn define(builder: &mut TypeBuilder<Self>) {
        builder
            .getter("x", |vector| vector.x)
            .getter("y", |vector| vector.y)
            .getter("z", |vector| vector.z)
            .method("length", Self::length)
            .operator(Operator::Add, |a: Self, b: Self| a + b)
            .operator(Operator::Multiply, |vector: Self, factor: f64| vector * factor);
    }
}

impl HostType for Entity {
    const NAME: &'static str = "Entity";

    fn define(builder: &mut TypeBuilder<Self>) {
        builder
            .field("position", |entity| entity.position, |entity, new| entity.position = new)
            .field("velocity", |entity| entity.velocity, |entity, new| entity.velocity = new)
            .method("bounce", Self::bounce);
    }
}

/// A script that has run, and the list that its function is given.
struct Script {
    engine: Engine,
    list: Value,
}

impl Script {
    fn new(source: &str, items: impl IntoValue) -> Self {
        let engine = Engine::new();
        engine.register_type::<Key>().unwrap();
        engine.register_type::<Vec3>().unwrap();
        engine.register_type::<Entity>().unwrap();
        engine.eval(source).unwrap();
        Self { list: engine.value(items).unwrap(), engine }
    }
}

pub struct Sorter(Script);

impl crate::Sorter for Sorter {
    fn new() -> Self {
        Self(Script::new(include_str!("sort.naux"), ()))
    }

    fn load(&mut self, keys: &[Key]) {
        self.0.list = self.0.engine.value(keys).unwrap();
    }

    fn sort(&mut self) {
        self.0.engine.call("sort_keys", (&self.0.list,)).unwrap()
    }

    fn keys(&self) -> Vec<Key> {
        self.0.list.to().unwrap()
    }
}

pub struct World(Script);

impl crate::World for World {
    fn new(entities: &[Entity]) -> Self {
        Self(Script::new(include_str!("entities.naux"), entities))
    }

    fn update(&mut self, gravity: Vec3, dt: f64) -> f64 {
        self.0.engine.call("update", (&self.0.list, gravity, dt)).unwrap()
    }

    fn entities(&self) -> Vec<Entity> {
        self.0.list.to().unwrap()
    }
}
