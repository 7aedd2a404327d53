//! The NAUX scripting language.
