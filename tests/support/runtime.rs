//! The inside of an engine.

#[allow(unsafe_code)]
pub fn runtime_of(engine: &naux::Engine) -> &naux_vm::Runtime {
    // SAFETY: these tests keep each value with its engine, and change none while code runs.
    unsafe { engine.runtime() }
}
