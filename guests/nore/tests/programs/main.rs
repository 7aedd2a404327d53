//! Programs through the crate's API, each on every engine.

mod generated;
mod generator;
mod language;
mod library;
mod memory;
mod refusals;
mod sizes;
mod support;
