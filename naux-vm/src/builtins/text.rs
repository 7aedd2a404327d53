//! Builtins on texts.

use super::format::format;

family! {
    "Text"

    /// The pattern with each field, such as `{}` or `{:>8.2}`, replaced by the next value.
    format("pattern, ...") Reads => format;
}
