//! The `naux` command.

fn main() {}
