//! Ledgers: ordered entries, found by the words of their identifiers or by their keys.

use std::collections::BTreeSet;

use naux_ext::{Key, Map, Result, Runtime, Value, ops};

use super::arguments::{array, string};
use crate::session::Session;
use crate::values::{Kind, NAME, Record, display, new_record, new_struct};

const IDENTIFIER: &str = "identifier";
const KEYS: &str = "keys";
const VALUE: &str = "value";

type Words = BTreeSet<String>;

struct Ledger<'a> {
    runtime: &'a Runtime,
    /// Structs `LedgerEntry` by their identifiers. An entry is replaced, never changed.
    entries: &'a Map,
}

/// `None` if a ledger has no such method.
pub(super) fn method(
    runtime: &Runtime,
    receiver: Record,
    name: &str,
    args: &[Value],
) -> Result<Option<Value>> {
    let (session, heap, own_name) = (Session::of(runtime)?, runtime.heap(), receiver.part(NAME));
    let (all, key) = (ops::expect_map(&session.ledgers)?, Key::new(&own_name)?);
    let entries = all.get(&key).map_or_else(|| heap.map(), Ok)?;
    let ledger = Ledger { runtime, entries: ops::expect_map(&entries)? };
    let first = || args.first().map_or_else(|| heap.text(""), |arg| ledger.text(arg));
    let wanted_keys = || match args.first() {
        Some(keys) => ledger.lower_case(&ledger.keys(keys)?),
        None => Ok(Words::new()),
    };
    Ok(Some(match (name, args) {
        ("insert", [_, keys, value, ..]) => {
            ledger.put(first()?, ledger.keys(keys)?, ledger.text(value)?)?;
            all.insert(&key, entries.clone()).map(|()| Value::NULL)?
        }
        ("insert", _) => Value::NULL,
        ("update", [_, value, ..]) => ledger.update(first()?, None, Some(ledger.text(value)?))?,
        ("update_keys", [_, keys, ..]) => {
            ledger.update(first()?, Some(ledger.keys(keys)?), None)?
        }
        ("update" | "update_keys", _) => false.into(),
        ("delete", _) => ledger.entries.remove(&Key::new(&first()?)?)?.is_some().into(),
        ("clear", _) => all.remove(&key).map(|_| Value::NULL)?,
        ("len", _) => ledger.entries.len().into(),
        ("is_empty", _) => ledger.entries.is_empty().into(),
        ("entries", _) => ledger.select(|_| Ok(true))?,
        ("identifiers", _) => {
            runtime.meter.steps(ledger.entries.len())?;
            heap.list_from(ledger.entries.entries().iter().map(|(key, _)| key.value().clone()))?
        }
        ("query", _) => new_record(heap, Kind::Ledger, [(NAME, own_name)])?,
        ("scope", _) => {
            let joined =
                format!("{}::{}", string(runtime, &own_name)?, string(runtime, &first()?)?);
            new_record(heap, Kind::Ledger, [(NAME, heap.text(&joined)?)])?
        }
        ("from_identifier", _) => {
            let wanted = ledger.words(&first()?)?;
            ledger.select(|entry| {
                let own = ledger.words(&ledger.field(entry, IDENTIFIER)?)?;
                Ok(!wanted.is_empty() && wanted.is_subset(&own))
            })?
        }
        ("from_key", _) => {
            let wanted = string(runtime, &first()?)?.to_lowercase();
            ledger.select_by_keys(|own| own.contains(&wanted))?
        }
        ("from_any_keys", _) => {
            let wanted = wanted_keys()?;
            ledger.select_by_keys(|own| own.iter().any(|key| wanted.contains(key)))?
        }
        ("from_exact_keys", _) => {
            let wanted = wanted_keys()?;
            ledger.select_by_keys(|own| wanted.is_subset(own))?
        }
        _ => return Ok(None),
    }))
}

impl Ledger<'_> {
    fn text(&self, value: &Value) -> Result<Value> {
        match value.as_str() {
            Some(_) => Ok(value.clone()),
            None => self.runtime.heap().text(&display(self.runtime, value)?),
        }
    }

    /// What is no array is one key.
    fn keys(&self, given: &Value) -> Result<Value> {
        let heap = self.runtime.heap();
        match given.as_list() {
            Some(_) => {
                heap.try_list_from(array(self.runtime, given)?.iter().map(|key| self.text(&key)))
            }
            None => heap.list_from([self.text(given)?]),
        }
    }

    fn field(&self, entry: &Value, name: &str) -> Result<Value> {
        ops::get_field(entry, &self.runtime.heap().key(name)?)
    }

    fn put(&self, identifier: Value, keys: Value, value: Value) -> Result<()> {
        let key = Key::new(&identifier)?;
        let fields = [(IDENTIFIER, identifier), (KEYS, keys), (VALUE, value)];
        self.entries.insert(&key, new_struct(self.runtime.heap(), "LedgerEntry", fields)?)
    }

    /// Whether the entry was there.
    fn update(
        &self,
        identifier: Value,
        keys: Option<Value>,
        value: Option<Value>,
    ) -> Result<Value> {
        let Some(old) = self.entries.get(&Key::new(&identifier)?) else { return Ok(false.into()) };
        let keys = keys.map_or_else(|| self.field(&old, KEYS), Ok)?;
        let value = value.map_or_else(|| self.field(&old, VALUE), Ok)?;
        self.put(identifier, keys, value).map(|()| true.into())
    }

    fn select(&self, is_wanted: impl Fn(&Value) -> Result<bool>) -> Result<Value> {
        let found = self.runtime.heap().list(0)?;
        for (_, entry) in self.entries.entries() {
            self.runtime.meter.step()?;
            if is_wanted(&entry)? {
                ops::expect_list(&found)?.push(entry)?;
            }
        }
        Ok(found)
    }

    fn select_by_keys(&self, is_wanted: impl Fn(&Words) -> bool) -> Result<Value> {
        self.select(|entry| Ok(is_wanted(&self.lower_case(&self.field(entry, KEYS)?)?)))
    }

    fn lower_case(&self, keys: &Value) -> Result<Words> {
        let keys = array(self.runtime, keys)?.iter();
        self.distinct(keys.map(|key| Ok(string(self.runtime, &key)?.to_lowercase())))
    }

    /// Punctuation is removed from a word, and does not divide it.
    fn words(&self, text: &Value) -> Result<Words> {
        let is_kept = |sign: &char| sign.is_alphanumeric() || matches!(sign, '_' | '-');
        let pieces = string(self.runtime, text)?.split_whitespace();
        let words = pieces.map(|piece| String::from_iter(piece.chars().filter(is_kept)));
        self.distinct(words.filter(|word| !word.is_empty()).map(|word| Ok(word.to_lowercase())))
    }

    /// A set that keeps to the limits while it grows.
    fn distinct(&self, words: impl Iterator<Item = Result<String>>) -> Result<Words> {
        let (mut set, mut bytes) = (Words::new(), 0);
        for word in words {
            let word = word?;
            let size = word.len() + 2 * size_of::<String>();
            bytes += if set.insert(word) { size } else { 0 };
            self.runtime.meter.step()?;
            self.runtime.heap().check_room(bytes)?;
        }
        Ok(set)
    }
}
