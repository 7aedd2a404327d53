//! Names compiled code for Linux's `perf`, which reads `/tmp/perf-PID.map`.

use std::fs::File;
use std::io::Write;
use std::sync::LazyLock;

use crate::compiler::Compiled;
use crate::unit::Unit;

/// Anyone may write to that folder, so a file or link that is already there is never opened.
static MAP: LazyLock<Option<File>> = LazyLock::new(|| {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    drop(std::fs::remove_file(&path));
    File::create_new(path).ok()
});

pub(crate) fn add(compiled: &Compiled, unit: &Unit) {
    let (start, bytes) = (compiled.code.entry(), compiled.code_bytes);
    let line = format!("{start:x} {bytes:x} {} [{}]\n", unit.subject(), unit.tier);
    if let Some(mut map) = MAP.as_ref() {
        // A profile without names is no reason to stop the program.
        drop(map.write_all(line.as_bytes()));
    }
}
