//! `naux fmt`.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use naux::{Engine, EngineKind, Error, ErrorKind, Source};
use naux_ir::frontend::{MAX_SOURCE_BYTES, format};
use naux_ir::source::{decode, decode_text};

use crate::failure::{Failure, Outcome};
use crate::files::{cannot, find_sources, refuse_guests, write_atomically};

#[derive(clap::Args)]
pub struct Options {
    /// Files, and folders to search; `-` formats stdin to stdout
    #[arg(default_value = ".")]
    paths: Vec<PathBuf>,
    /// Change nothing, and fail if a file is not formatted
    #[arg(long)]
    check: bool,
}

pub fn execute(options: Options) -> Outcome {
    Failure::gather(
        find_sources(&options.paths, |_| true)?.iter().map(|path| format_file(path, options.check)),
    )
}

fn format_file(path: &Path, only_checks: bool) -> Outcome {
    refuse_guests(path)?;
    let is_stdin = path.as_os_str() == "-";
    let name = if is_stdin { "<stdin>".into() } else { path.display().to_string() };
    let old = read(path, is_stdin).map_err(|cause| cannot("read", path, &cause))?;
    check_syntax(Source::new(&name, decode(&name, &old)?))?;
    let text =
        decode_text(&old).map_err(|cause| Error::new(ErrorKind::Syntax, cause.to_string()))?;
    let new = encode_like(&old, &format(&text));
    if only_checks && new != old {
        let error = Error::new(ErrorKind::Syntax, format!("`{name}` is not formatted"));
        return Err(error.with_help("`naux fmt` formats it").into());
    }
    let written = match (only_checks, is_stdin) {
        (false, true) => io::Write::write_all(&mut io::stdout(), &new),
        // A link is followed, so that it stays a link.
        (false, false) if new != old => {
            path.canonicalize().and_then(|target| write_atomically(&target, &new))
        }
        _ => Ok(()),
    };
    Ok(written.map_err(|cause| cannot("write", path, &cause))?)
}

fn read(path: &Path, is_stdin: bool) -> io::Result<Vec<u8>> {
    let reader: Box<dyn Read> =
        if is_stdin { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
    let mut bytes = Vec::new();
    reader.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_SOURCE_BYTES { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(bytes) }
}

/// Unknown names do not count: an imported file may use those of the file that imports it.
fn check_syntax(source: Source) -> Outcome {
    let errors = Engine::builder().kind(EngineKind::Vm).build().compile(source).err();
    let errors = errors.iter().flat_map(|errors| errors.errors());
    let is_malformed =
        |error: &&Error| matches!(error.kind(), ErrorKind::Syntax | ErrorKind::Limit);
    Failure::gather(errors.filter(is_malformed).map(|error| Err(error.clone().into())))
}

/// The text in the encoding, and with the byte-order mark, of `original`.
fn encode_like(original: &[u8], text: &str) -> Vec<u8> {
    let marked = format!("\u{FEFF}{text}");
    match original {
        [0xFF, 0xFE, ..] => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [0xFE, 0xFF, ..] => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [0xEF, 0xBB, 0xBF, ..] => marked.into(),
        _ => text.into(),
    }
}
