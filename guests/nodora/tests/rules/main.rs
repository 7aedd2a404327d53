//! Rulesets and NIR through the crate's API.

mod dialects;
mod generated;
mod generator;
mod language;
mod library;
mod nir;
mod refusals;
mod support;
