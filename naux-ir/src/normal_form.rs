//! Unicode's normal form C, in which names are compared.
//!
//! The iterators of `unicode_normalization` choose their form at run time, and so link the tables
//! of the compatibility forms too. Its functions on single characters do not.

use unicode_normalization::char::{canonical_combining_class, compose, decompose_canonical};

use crate::sorting;

/// `text` in normal form C.
pub(crate) fn composed(text: &str) -> String {
    if text.is_ascii() {
        return text.to_owned();
    }
    let mut parts = Vec::new();
    for character in text.chars() {
        decompose_canonical(character, |part| parts.push((canonical_combining_class(part), part)));
    }
    for marks in parts.split_mut(|&(class, _)| class == 0).filter(|marks| marks.len() > 1) {
        sorting::sort_by(marks, |a, b| a.0.cmp(&b.0));
    }
    let mut characters: Vec<char> = Vec::new();
    let (mut starter, mut last_class) = (None, 0);
    for (class, part) in parts {
        // A mark in between blocks this one, unless its class is lower.
        if let Some(at) = starter.filter(|at| at + 1 == characters.len() || last_class < class)
            && let Some(both) = compose(characters[at], part)
        {
            characters[at] = both;
            continue;
        }
        if class == 0 {
            starter = Some(characters.len());
        }
        last_class = class;
        characters.push(part);
    }
    characters.into_iter().collect()
}

/// Whether `text` is in normal form C.
pub(crate) fn is_composed(text: &str) -> bool {
    text.is_ascii() || composed(text) == text
}

#[cfg(test)]
mod tests {
    use unicode_normalization::UnicodeNormalization;

    use super::*;

    fn check(text: &str) {
        assert_eq!(composed(text), text.nfc().collect::<String>(), "{text:?}");
        assert_eq!(is_composed(text), unicode_normalization::is_nfc(text), "{text:?}");
    }

    #[test]
    fn agrees_with_the_crate_on_whatever_decomposes() {
        for character in '\0'..='\u{2ffff}' {
            let parts: String = character.nfd().collect();
            if parts.chars().ne([character]) {
                check(&character.to_string());
                check(&parts);
            }
        }
    }

    #[test]
    fn agrees_with_the_crate_on_marks_in_any_order() {
        // Letters, marks of equal and different classes, Hangul jamo, and starters that compose.
        let alphabet =
            "aṡ\u{301}\u{307}\u{323}\u{328}\u{344}\u{1100}\u{1161}\u{11a8}\u{9c7}\u{9be}";
        let mut texts = vec![String::new()];
        for _ in 0..4 {
            let longer = |text| alphabet.chars().map(move |next| format!("{text}{next}"));
            texts = texts.into_iter().flat_map(longer).collect();
            texts.iter().for_each(|text| check(text));
        }
    }
}
