//! Scripts that work on Rust's own types, in NAUX, in Rhai and in the Lua that mlua was built with.

#[path = "host_types/lua.rs"]
mod lua;
#[path = "host_types/model.rs"]
mod model;
#[path = "host_types/naux.rs"]
mod naux;
#[path = "host_types/rhai.rs"]
mod rhai;

use std::time::{Duration, Instant};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};

use model::{COUNT, Entity, GRAVITY, Key, TIME_STEP, Vec3};

/// A script that sorts a list of its own.
trait Sorter {
    /// Compiles the script.
    fn new() -> Self;
    /// Replaces the list.
    fn load(&mut self, keys: &[Key]);
    /// The only part that is timed.
    fn sort(&mut self);
    fn keys(&self) -> Vec<Key>;
}

/// A script that moves a list of entities.
trait World {
    /// Compiles the script, and gives it the list.
    fn new(entities: &[Entity]) -> Self;
    /// Updates each entity once, and gives the sum of their speeds.
    fn update(&mut self, gravity: Vec3, dt: f64) -> f64;
    fn entities(&self) -> Vec<Entity>;
}

fn sort<S: Sorter>(criterion: &mut Criterion, name: &str) {
    let (keys, mut sorter) = (model::keys(), S::new());
    let mut expected = keys.clone();
    expected.sort();
    let mut time_one_sort = || {
        sorter.load(&keys);
        let start = Instant::now();
        sorter.sort();
        let elapsed = start.elapsed();
        assert!(sorter.keys() == expected, "{name} sorts differently from Rust");
        elapsed
    };
    let mut group = criterion.benchmark_group("sort");
    group.throughput(Throughput::Elements(COUNT as u64));
    group.bench_function(name, |b| {
        b.iter_custom(|runs| (0..runs).map(|_| time_one_sort()).sum::<Duration>())
    });
}

fn entities<W: World>(criterion: &mut Criterion, name: &str) {
    let mut group = criterion.benchmark_group("entities");
    group.throughput(Throughput::Elements(COUNT as u64));
    let mut expected = model::entities();
    let mut world = W::new(&expected);
    group.bench_function(name, |b| {
        b.iter_custom(|updates| {
            let start = Instant::now();
            let speeds: f64 = (0..updates).map(|_| world.update(GRAVITY, TIME_STEP)).sum();
            let elapsed = start.elapsed();
            // The operations and their order are the same, so the floats are too.
            let in_rust = (0..updates).map(|_| model::update(&mut expected, GRAVITY, TIME_STEP));
            assert_eq!(speeds, in_rust.sum::<f64>());
            assert!(world.entities() == expected, "{name} moves entities differently from Rust");
            elapsed
        })
    });
}

fn peers(criterion: &mut Criterion) {
    sort::<naux::Sorter>(criterion, "naux");
    sort::<lua::Sorter>(criterion, lua::NAME);
    sort::<rhai::Sorter>(criterion, "rhai");
    entities::<naux::World>(criterion, "naux");
    entities::<lua::World>(criterion, lua::NAME);
    entities::<rhai::World>(criterion, "rhai");
}

criterion_group!(benches, peers);
criterion_main!(benches);
