//! What an embedder gives to scripts, on every kind of engine.

mod conversions;
mod host_types;
mod modules;
mod reuse;
mod tasks;

use naux::{Engine, EngineBuilder, EngineKind, ErrorKind};

/// Both interpreters, the JIT compiling at once, and that again with the collector always running.
fn builders() -> [EngineBuilder; 4] {
    let eager = || Engine::builder().jit_threshold(1);
    let [interp, vm] =
        [EngineKind::Interp, EngineKind::Vm].map(|kind| Engine::builder().kind(kind));
    [interp, vm, eager(), eager().gc_stress(true)]
}

fn engines() -> impl Iterator<Item = Engine> {
    builders().into_iter().map(EngineBuilder::build)
}

#[track_caller]
fn shown(engine: &Engine, source: &str) -> String {
    match engine.eval(source) {
        Ok(value) => value.repr().unwrap(),
        Err(error) => panic!("{error}"),
    }
}

#[track_caller]
fn failure(engine: &Engine, source: &str) -> (ErrorKind, String) {
    let error = engine.eval(source).unwrap_err();
    (error.kind(), error.message().to_owned())
}

#[track_caller]
fn message(engine: &Engine, source: &str) -> String {
    failure(engine, source).1
}
