//! The two readings of the language.

/// Whom to follow where Nodora's published pages and the source of its engine disagree.
///
/// ```
/// use naux_nodora::{Dialect, Ruleset};
/// use serde_json::json;
///
/// let source = "rule R { out applies = is_defined(input.coupon) && input.coupon.percent > 0 }";
/// let decide = |dialect| Ruleset::compile_as(source, dialect)?.evaluator("R")?.evaluate(&json!({}));
/// assert_eq!(decide(Dialect::Pages)?.outputs.get("applies"), None);
/// assert_eq!(decide(Dialect::Upstream)?.outputs["applies"], false);
/// # Ok::<(), naux_nodora::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// `&&` and `||` are undefined unless both sides are bools, an index out of range fails, and
    /// `in` binds more loosely than `<`.
    #[default]
    Pages,
    /// A `false` on either side decides `&&` and a `true` decides `||`, an index out of range is
    /// undefined, and `in` binds more tightly than `<` and has no operator on its right side.
    Upstream,
}
