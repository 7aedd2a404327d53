//! `naux new`.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use crate::failure::Outcome;
use crate::files::cannot;
use crate::host::Output;

macro_rules! template {
    ($($path:literal),+) => { [$(($path, include_str!(concat!("../../template/", $path)))),+] };
}

const FILES: [(&str, &str); 3] =
    template!["main.naux", "greeting.naux", "tests/greeting_test.naux"];

#[derive(clap::Args)]
pub struct Options {
    /// The project's folder, which is made if it is missing
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn execute(Options { folder }: Options) -> Outcome {
    let files = FILES.map(|(path, text)| (folder.join(path), text));
    if let Some((taken, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(cannot("make", taken, &io::Error::other("it exists already")).into());
    }
    let tests = folder.join("tests");
    fs::create_dir_all(&tests).map_err(|cause| cannot("make", &tests, &cause))?;
    let mut made = String::new();
    for (path, text) in files {
        let written =
            fs::File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes()));
        written.map_err(|cause| cannot("make", &path, &cause))?;
        made += &format!("made {}\n", path.display());
    }
    Ok(Output::new()
        .print(&format!("{made}In `{}`, try `naux run` and `naux test`.\n", folder.display()))?)
}
