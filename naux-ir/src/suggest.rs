//! Names in messages: "did you mean", and long ones cut short.

use std::borrow::Cow;

/// The most characters of a name or token that a message quotes or compares.
const MAX_LENGTH: usize = 60;

/// The candidate that `name` is most likely a slip for. The candidates' order does not matter.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    closest_of(name, &mut candidates.into_iter())
}

/// Not generic, so that its many callers share one copy.
fn closest_of<'a>(name: &str, candidates: &mut dyn Iterator<Item = &'a str>) -> Option<&'a str> {
    let length = name.chars().count();
    if length > MAX_LENGTH {
        return None;
    }
    // A short name is one edit from too many others: `x` suggests `X`, but not `y`.
    let allowed = if length == 1 { 0 } else { (length / 3).clamp(1, 3) };
    let folded = name.to_lowercase();
    let rate = |candidate: &'a str| {
        if candidate == name || candidate.chars().count().abs_diff(length) > allowed {
            return None;
        }
        let distance = strsim::osa_distance(&folded, &candidate.to_lowercase());
        // Slips come late in a word more often than early.
        let shared = name.chars().zip(candidate.chars()).take_while(|(a, b)| a == b).count();
        (distance <= allowed).then_some((distance, length - shared, candidate))
    };
    candidates.filter_map(rate).min().map(|(.., candidate)| candidate)
}

/// The help text for [`closest`], with `sigil` before the name.
pub fn did_you_mean<'a>(
    sigil: &str,
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    closest(name, candidates).map(|candidate| format!("did you mean `{sigil}{candidate}`?"))
}

/// `text`, cut to a length that suits a message.
pub fn excerpt(text: &str) -> Cow<'_, str> {
    match text.char_indices().nth(MAX_LENGTH) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_slips_and_nothing_else() {
        let names = ["total", "count", "len", "X", "y"];
        assert_eq!(closest("totla", names), Some("total"));
        assert_eq!(closest("COUNT", names), Some("count"));
        assert_eq!(closest("x", names), Some("X"));
        assert_eq!(closest("z", names), None);
        assert_eq!(closest("width", names), None);
        assert_eq!(closest("len", names), None);
    }

    #[test]
    fn a_tie_does_not_depend_on_order() {
        assert_eq!(closest("cat", ["hat", "bat"]), Some("bat"));
        assert_eq!(closest("cat", ["bat", "hat"]), Some("bat"));
    }

    #[test]
    fn cuts_only_long_texts() {
        assert_eq!(excerpt(&"é".repeat(60)), "é".repeat(60));
        assert_eq!(excerpt(&"é".repeat(61)), "é".repeat(60) + "…");
    }
}
