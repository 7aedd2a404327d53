//! Programs through the crate's API, each on every engine.

mod declarations;
mod generated;
mod generator;
mod kernels;
mod language;
mod library;
mod memory;
mod references;
mod refusals;
mod sizes;
mod support;
