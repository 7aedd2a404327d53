//! What a program is allowed.

/// What a program may do beyond what its host offers. By default, nothing.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Grants {
    /// Use those functions of `std::fs` for which a host has no method.
    pub files: bool,
    /// List the environment.
    pub environment: bool,
    /// Start the MCP servers that the file names.
    pub processes: bool,
}
