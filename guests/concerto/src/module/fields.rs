//! The fields of a JSON object. A message never shows a value, since it may be a key.

use serde_json::Value as Json;

/// A message, which each level up prefixes with where it was.
pub(super) type Result<T> = std::result::Result<T, String>;

/// An object with one field that has any of several spellings.
pub(super) struct Field<'a> {
    key: &'a str,
    pub value: &'a Json,
}

pub(super) fn field<'a>(object: &'a Json, spellings: &[&'a str]) -> Field<'a> {
    let key = spellings.iter().find(|&&key| !object[key].is_null()).unwrap_or(&spellings[0]);
    Field { key, value: &object[key] }
}

impl<'a> Field<'a> {
    fn expect<T>(&self, what: &str, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| match self.value {
            Json::Null => format!("`{}` is missing", self.key),
            _ => format!("`{}` must be {what}", self.key),
        })
    }

    pub fn text(&self) -> Result<&'a str> {
        self.expect("a string", self.value.as_str())
    }

    pub fn optional_text(&self) -> Result<Option<&'a str>> {
        (!self.value.is_null()).then(|| self.text()).transpose()
    }

    pub fn count(&self) -> Result<usize> {
        let count = self.value.as_u64().and_then(|count| u32::try_from(count).ok());
        self.expect("a whole number from 0 to 2^32", count.map(|count| count as usize))
    }

    /// An array that is left out is empty.
    pub fn list(&self) -> Result<&'a [Json]> {
        match self.value {
            Json::Null => Ok(&[]),
            value => self.expect("an array", value.as_array().map(Vec::as_slice)),
        }
    }

    pub fn texts(&self) -> Result<Vec<String>> {
        let texts = self.list()?.iter().map(|item| item.as_str().map(str::to_owned));
        self.expect("an array of strings", texts.collect())
    }
}

pub(super) fn text<'a>(object: &'a Json, key: &'a str) -> Result<&'a str> {
    field(object, &[key]).text()
}

pub(super) fn list<'a>(object: &'a Json, key: &'a str) -> Result<&'a [Json]> {
    field(object, &[key]).list()
}

/// The name of a variable, which must not pass for one of the translation's own.
pub(super) fn variable(name: &str) -> Result<naux_ir::Name> {
    match name.starts_with(naux_ir::TEMPORARY_PREFIX) {
        true => Err(format!("no name may start with `{}`", naux_ir::TEMPORARY_PREFIX)),
        false => Ok(name.into()),
    }
}
