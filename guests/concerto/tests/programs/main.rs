//! Programs through the crate's API, each on every engine.

mod agents;
mod assembly;
mod defects;
mod language;
mod library;
mod loading;
mod support;
