//! One engine of each kind, for tests that must hold on all of them.

use naux::{Engine, EngineBuilder, EngineKind};

/// interp, vm, and a JIT that compiles whatever runs twice, each with the further `settings`.
pub fn each_engine(settings: impl Fn(EngineBuilder) -> EngineBuilder) -> [Engine; 3] {
    [EngineKind::Interp, EngineKind::Vm, EngineKind::Jit]
        .map(|kind| settings(Engine::builder().kind(kind).jit_threshold(1)).build())
}
