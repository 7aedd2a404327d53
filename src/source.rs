//! The text of a program, and where it came from.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use naux_ir::frontend::MAX_SOURCE_BYTES;
use naux_ir::source::decode;

use crate::{Error, ErrorKind};

/// What an engine compiles. A `&str` or `String` converts into one, as NAUX code.
#[derive(Clone, Debug)]
pub struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
    pub(crate) language: Language,
    pub(crate) path: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Language {
    Naux,
    /// With its assembler, so that a program that reads no listing does not link that.
    Listing(fn(&str, &str) -> Result<naux_ir::Program, Error>),
}

const LISTING: Language = Language::Listing(naux_ir::listing::assemble);

impl Source {
    /// NAUX code, whose errors show `name` as the file. Imports are relative to the working folder.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into(), language: Language::Naux, path: None }
    }

    /// An IR listing, as in a `.nxir` file.
    pub fn listing(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { language: LISTING, ..Self::new(name, text) }
    }

    /// Reads a listing if the path ends in `.nxir`, else NAUX code, whose imports are relative to
    /// the file. It may be UTF-8, or UTF-16 with a byte-order mark.
    ///
    /// # Errors
    ///
    /// An `io` error if the file cannot be read, and a `syntax` error if it is not text.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let is_listing = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("nxir"));
        let language = if is_listing { LISTING } else { Language::Naux };
        let text = decoded(&name, read_file(path, language))?;
        Ok(Self { name, text, language, path: Some(path.to_owned()) })
    }

    /// The name that errors show, and the text, for another language's frontend.
    #[doc(hidden)]
    pub fn parts(&self) -> (&str, &str) {
        (&self.name, &self.text)
    }

    /// With imports relative to the file at `path`.
    #[doc(hidden)]
    pub fn at_path(self, path: impl Into<PathBuf>) -> Self {
        Self { path: Some(path.into()), ..self }
    }

    /// Whether it is a listing.
    #[doc(hidden)]
    pub fn is_listing(&self) -> bool {
        matches!(self.language, Language::Listing(_))
    }

    /// The file that it was read from.
    #[doc(hidden)]
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Reads NAUX code to the end of `reader`, as [`from_file`](Self::from_file) would.
    #[doc(hidden)]
    pub fn from_reader(name: &str, reader: impl Read) -> Result<Self, Error> {
        Ok(Self::new(name, decoded(name, read_all(reader, Language::Naux))?))
    }
}

impl From<String> for Source {
    fn from(text: String) -> Self {
        Self::new("<code>", text)
    }
}

impl From<&str> for Source {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<&String> for Source {
    fn from(text: &String) -> Self {
        text.clone().into()
    }
}

fn decoded(name: &str, bytes: io::Result<Vec<u8>>) -> Result<String, Error> {
    let unreadable = |cause| Error::new(ErrorKind::Io, format!("cannot read `{name}`: {cause}"));
    decode(name, &bytes.map_err(unreadable)?)
}

/// The bytes of a program's file. The common failures read the same on every system.
pub(crate) fn read_file(path: &Path, language: Language) -> io::Result<Vec<u8>> {
    File::open(path).and_then(|file| read_all(file, language)).map_err(|cause| match cause.kind() {
        kind @ io::ErrorKind::NotFound => io::Error::new(kind, "no such file"),
        kind if path.is_dir() => io::Error::new(kind, "it is a folder, not a file"),
        _ => cause,
    })
}

fn read_all(reader: impl Read, language: Language) -> io::Result<Vec<u8>> {
    // The cap only has to end an endless stream; the frontend checks the exact size. UTF-16 can
    // double a file, and a listing takes a line for what may be one byte of source.
    let most = match language {
        Language::Naux => 2 * MAX_SOURCE_BYTES as u64 + 2,
        Language::Listing(_) => 64 * MAX_SOURCE_BYTES as u64,
    };
    let mut bytes = Vec::new();
    if reader.take(most + 1).read_to_end(&mut bytes)? as u64 > most {
        let message = format!("it is larger than {} MiB", most >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
    }
    Ok(bytes)
}
