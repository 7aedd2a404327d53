//! Finding source files, and writing files without ever leaving half of one.

use std::fs;
use std::io::{self, Write};
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use naux::{Error, ErrorKind};
use walkdir::WalkDir;

use crate::failure::Outcome;
use crate::host::Output;

/// The named files, and the `.naux` and `.nx` files in the named folders whose names are
/// `wanted`. Hidden folders and `target` are passed over.
pub fn find_sources(paths: &[PathBuf], wanted: fn(&str) -> bool) -> Result<Vec<PathBuf>, Error> {
    let mut found = Vec::new();
    for path in paths {
        if !path.is_dir() {
            found.push(path.clone());
            continue;
        }
        let is_visited = |entry: &walkdir::DirEntry| {
            let name = entry.file_name().to_string_lossy();
            entry.depth() == 0 || !(name.starts_with('.') || name == "target")
        };
        for entry in WalkDir::new(path).sort_by_file_name().into_iter().filter_entry(is_visited) {
            let entry = entry.map_err(|cause| Error::new(ErrorKind::Io, cause.to_string()))?;
            let name = entry.file_name().to_string_lossy();
            let is_source = name.ends_with(".naux") || name.ends_with(".nx");
            if is_source && wanted(&name) && !entry.path().is_dir() {
                found.push(with_slashes(entry.path().strip_prefix(".").unwrap_or(entry.path())));
            }
        }
    }
    Ok(found)
}

/// The same path as `find_files` would give it. Only a verbatim one of Windows needs backslashes.
fn with_slashes(path: &Path) -> PathBuf {
    let text = path.to_str().filter(|text| !text.starts_with(r"\\?\"));
    text.map_or_else(|| path.into(), |text| text.replace(MAIN_SEPARATOR, "/").into())
}

/// Whether a file is named like a Nodora ruleset or its NIR.
pub fn is_ruleset(path: &Path) -> bool {
    let end = path.extension().unwrap_or_default();
    ["ruleset", "rule", "json"].iter().any(|known| end.eq_ignore_ascii_case(known))
}

/// Whether a file is named like Concerto IR.
pub fn is_concerto(path: &Path) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case("conc-ir"))
}

/// Whether a file is named like a Nore program.
pub fn is_nore(path: &Path) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case("nore"))
}

/// Fails for a file that is named like one of another language.
pub fn refuse_guests(path: &Path) -> Result<(), Error> {
    refuse_concerto_source(path)?;
    if !(is_ruleset(path) || is_concerto(path) || is_nore(path)) {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Io, format!("`{}` is not a NAUX program", path.display()))
        .with_help("`naux rules` takes rulesets and NIR, and `naux run` Nore and Concerto IR"))
}

/// Fails for a file that is named like Concerto's source language.
pub fn refuse_concerto_source(path: &Path) -> Result<(), Error> {
    if !path.extension().is_some_and(|end| end.eq_ignore_ascii_case("conc")) {
        return Ok(());
    }
    let message = format!("`{}` is Concerto source, which must be compiled first", path.display());
    let ir = path.with_extension("conc-ir");
    let help = format!("naux takes what the Concerto compiler writes, such as `{}`", ir.display());
    Err(Error::new(ErrorKind::Io, message).with_help(help))
}

/// The error for a file that could not be read or written.
pub fn cannot(verb: &str, path: &Path, cause: &io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot {verb} `{}`: {cause}", path.display()))
}

/// Writes what was compiled to `output`, or to stdout for `-`, but never over one of `sources`.
pub fn write_product<'a>(
    output: &Path,
    text: &str,
    mut sources: impl Iterator<Item = &'a PathBuf>,
) -> Outcome {
    if output.as_os_str() == "-" {
        return Ok(Output::new().print(text)?);
    }
    // A link is followed, so that its target gets the text and it stays a link.
    let target = output.canonicalize().unwrap_or_else(|_| output.into());
    let written = match sources.any(|source| *source == target) {
        true => Err(io::Error::other("it is a source file of the program")),
        false => write_atomically(&target, text.as_bytes()),
    };
    Ok(written.map_err(|cause| cannot("write", output, &cause))?)
}

/// Leaves `target` as it was, or with all of `content`.
pub fn write_atomically(target: &Path, content: &[u8]) -> io::Result<()> {
    let permissions = match fs::metadata(target) {
        Ok(old) if old.is_dir() => return Err(io::Error::other("it is a folder, not a file")),
        // A device or a pipe must be written to, not replaced.
        Ok(old) if !old.is_file() => return fs::write(target, content),
        old => old.ok().map(|old| old.permissions()),
    };
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty());
    // Made here, as `tempfile` would make it private and put its own name into errors.
    let create = |path: &Path| fs::File::create_new(path);
    let mut file = tempfile::Builder::new().make_in(folder.unwrap_or(Path::new(".")), create)?;
    if let Some(permissions) = permissions {
        file.as_file().set_permissions(permissions)?;
    }
    file.as_file_mut().write_all(content)?;
    file.as_file().sync_all()?;
    file.persist(target).map(drop).map_err(|failure| failure.error)
}
