//! Programs through the crate's API, each on every engine.

mod agents;
mod anthropic;
mod assembly;
mod builders;
mod defects;
mod json;
mod language;
mod ledgers;
mod library;
mod loading;
mod models;
mod openai;
mod support;
mod testing;
mod tools;
