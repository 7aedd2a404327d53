//! The classic text algorithms. Positions count UTF-8 bytes, except in `manacher_lps`.

use super::arguments::{cut_bound, text};
use super::scratch::{Scratch, list_of};
use super::sort::common_prefix;
use super::suffix_array::suffix_array;
use naux_ext::ops::{self, expect_list, expect_map, expect_text, expect_whole};
use naux_ext::{BYTES_PER_STEP, Fault, Result, Runtime, Value};

naux_ext::builtins! {
    /// The byte at which each match starts, overlapping ones too; `[]` for an empty pattern. O(n).
    kmp_search("text, pattern") Reads => kmp_search;
    /// The same as `kmp_search`, by a rolling hash whose matches are verified.
    rabin_karp("text, pattern") Reads => rabin_karp;
    /// For each byte, how many bytes from there match the text's start; 0 for the first. O(n).
    z_function("text") Reads => z_function;
    /// `{sa, lcp}`: the suffixes' first bytes in ascending order, and how many bytes each shares with the next. O(n log n).
    suffix_array("text") Reads => suffix_array;
    /// `{start, length, substring}` of the leftmost longest palindrome, in characters; `{}` for `""`. O(n).
    manacher_lps("text") Reads => longest_palindrome;
    /// `{base, mod, pow, pref}`: the powers of 911382323 and the hash of each prefix, modulo 1000000007.
    rolling_hash_table("text") Reads => hash_table;
    /// The hash of the bytes from `from` up to but without `to`; O(1).
    rolling_hash_sub("table, from, to") Reads => hash_of_range;
}

const HASH_BASE: i64 = 911_382_323;
const HASH_MODULUS: i64 = 1_000_000_007;

fn bytes(value: &Value) -> Result<&[u8]> {
    text(value).map(str::as_bytes)
}

fn kmp_search(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (text, pattern) = (bytes(&args[0])?, bytes(&args[1])?);
    if pattern.is_empty() {
        return runtime.heap().list(0);
    }
    let mut scratch = Scratch::new(runtime);
    // For each prefix's length, that of its longest proper prefix which is also its suffix.
    let mut borders = scratch.filled(pattern.len() + 1, 0)?;
    let extend = |borders: &[usize], mut matched: usize, byte| {
        while matched > 0 && pattern.get(matched) != Some(&byte) {
            matched = borders[matched];
        }
        matched + usize::from(pattern[matched] == byte)
    };
    for end in 1..pattern.len() {
        borders[end + 1] = extend(&borders, borders[end], pattern[end]);
    }
    let mut matched = 0;
    let starts = text.iter().enumerate().filter_map(|(position, &byte)| {
        matched = extend(&borders, matched, byte);
        (matched == pattern.len()).then(|| position + 1 - matched)
    });
    list_of(runtime, starts)
}

fn hash_with(hash: i64, byte: u8) -> i64 {
    (hash * HASH_BASE + i64::from(byte)) % HASH_MODULUS
}

fn rabin_karp(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (text, pattern) = (bytes(&args[0])?, bytes(&args[1])?);
    let starts = runtime.heap().list(0)?;
    let Some(head) = pattern.len().checked_sub(1).and_then(|len| text.get(..len)) else {
        return Ok(starts);
    };
    let hash_of = |bytes: &[u8]| bytes.iter().copied().fold(0, hash_with);
    let (wanted, mut hash) = (hash_of(pattern), hash_of(head));
    let first_weight = head.iter().fold(1, |power, _| hash_with(power, 0));
    for (start, window) in text.windows(pattern.len()).enumerate() {
        runtime.meter.step()?;
        hash = hash_with(hash, window[head.len()]);
        runtime.meter.steps(if hash == wanted { pattern.len() / BYTES_PER_STEP } else { 0 })?;
        if hash == wanted && window == pattern {
            ops::push(&starts, start.into())?;
        }
        hash = (hash - i64::from(window[0]) * first_weight).rem_euclid(HASH_MODULUS);
    }
    Ok(starts)
}

fn z_function(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let text = bytes(&args[0])?;
    let mut scratch = Scratch::new(runtime);
    let mut lengths = scratch.filled(text.len(), 0usize)?;
    let mut furthest = 0..0usize;
    for start in 1..text.len() {
        runtime.meter.step()?;
        let known = lengths[start - furthest.start].min(furthest.end.saturating_sub(start));
        lengths[start] = known + common_prefix(&text[known..], &text[start + known..]);
        if start + lengths[start] > furthest.end {
            furthest = start..start + lengths[start];
        }
    }
    list_of(runtime, lengths)
}

fn longest_palindrome(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (heap, text) = (runtime.heap(), expect_text(&args[0])?);
    if text.is_empty() {
        return heap.map();
    }
    let mut scratch = Scratch::new(runtime);
    let mut chars = scratch.vec(text.char_count())?;
    chars.extend(text.chars());
    // Even centres lie between characters, odd ones on them.
    let mut lengths = scratch.filled(2 * chars.len() + 1, 0usize)?;
    let (mut furthest, mut longest) = (0, 0);
    for centre in 1..lengths.len() {
        runtime.meter.step()?;
        let known = match (furthest + lengths[furthest]).saturating_sub(centre) {
            0 => centre % 2,
            room => lengths[2 * furthest - centre].min(room),
        };
        let (before, after) = (&chars[..(centre - known) / 2], &chars[(centre + known) / 2..]);
        let pairs = before.iter().rev().zip(after).take_while(|(a, b)| a == b).count();
        lengths[centre] = known + 2 * pairs;
        if centre + lengths[centre] > furthest + lengths[furthest] {
            furthest = centre;
        }
        if lengths[centre] > lengths[longest] {
            longest = centre;
        }
    }
    let (start, length) = ((longest - lengths[longest]) / 2, lengths[longest]);
    let substring =
        heap.text(&text[text.offset_of_char(start)..text.offset_of_char(start + length)])?;
    heap.map_from([("start", start.into()), ("length", length.into()), ("substring", substring)])
}

fn hash_table(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let text = bytes(&args[0])?;
    let running = |mut hash: i64, weight: u8| {
        let first = std::iter::once(hash);
        let later = text.iter().map(move |byte| {
            hash = hash_with(hash, byte * weight);
            hash
        });
        list_of(runtime, first.chain(later))
    };
    runtime.heap().map_from([
        ("base", HASH_BASE.into()),
        ("mod", HASH_MODULUS.into()),
        ("pow", running(1, 0)?),
        ("pref", running(0, 1)?),
    ])
}

fn hash_of_range(runtime: &Runtime, args: &mut [Value]) -> Result<Value> {
    let (table, from, to) = (expect_map(&args[0])?, cut_bound(&args[1])?, cut_bound(&args[2])?);
    let not_a_table = || Fault::value("the map is not one that `rolling_hash_table` made");
    let field = |name| table.get(&runtime.heap().key(name)?).ok_or_else(not_a_table);
    let (prefixes, powers) = (field("pref")?, field("pow")?);
    let len = expect_list(&prefixes)?.len() as i64 - 1;
    if !(0 <= from && from <= to && to <= len) {
        return Err(Fault::index(format!("{from}..{to} is no range in a text of {len} bytes")));
    }
    let entry = |list, index: i64| -> Result<i64> {
        let item = expect_list(list)?.get(index as usize).ok_or_else(not_a_table)?;
        Ok(expect_whole(&item)? % HASH_MODULUS)
    };
    let hash = entry(&prefixes, to)? - entry(&prefixes, from)? * entry(&powers, to - from)?;
    Ok(hash.rem_euclid(HASH_MODULUS).into())
}
