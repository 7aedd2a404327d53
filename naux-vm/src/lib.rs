//! Values, interpreters and builtins.
