use std::fs;

use crate::support::*;

fn project() -> Folder {
    Folder::new()
        .with("a.nx", "import \"b.nx\"\n!say share(4)\n!say share(0)\n")
        .with("b.nx", "~ fn share($n)\n  ^ 12 / $n\n~ end\n")
}

#[test]
fn a_listing_runs_without_its_sources_and_fails_as_they_do() {
    let folder = project();
    let mut direct = folder.naux(&["run", "a.nx"]);
    direct.ends(1, "3\n", &["b.nx:2:8", "^ 12 / $n"]);
    // A listing keeps the point of an error, but not its range.
    direct.stderr = direct.stderr.replace("^^^^^^^", "   ^");
    folder.naux(&["compile", "a.nx", "-o", "a.nxir"]).prints("");
    folder.naux(&["compile", "a.nx", "-o", "-"]).prints(&folder.read("a.nxir"));

    let elsewhere = Folder::new().with("a.nxir", folder.read("a.nxir"));
    for engine in ENGINES {
        assert_eq!(elsewhere.naux(&["run", "a.nxir", "--engine", engine]), direct);
    }
}

#[test]
fn a_bad_listing_is_refused() {
    let run = |text: &str| Folder::new().with("a.nxir", text).naux(&["run", "a.nxir"]);
    run("nxir 2.0\nfn main:\n  Return\nend\n").ends(1, "", &["2.0"]);
    run("fn main:\n  Add\n  Return\n").ends(1, "", &["error[syntax]", "a.nxir:2"]);
    run("fn main:\n  CallFn gone argc=0\n  Return\n").ends(1, "", &["unknown function `gone`"]);
}

#[test]
fn a_failure_leaves_the_folder_as_it_was() {
    let folder = project().with("old.nxir", "old").with("bad.nx", "~ if");
    folder.naux(&["compile", "bad.nx", "-o", "old.nxir"]).ends(1, "", &["error[syntax]"]);
    folder.naux(&["compile", "a.nx", "-o", "no/a.nxir"]).ends(1, "", &["cannot write `no/a.nxir`"]);
    folder.naux(&["compile", "a.nx", "-o", "."]).ends(1, "", &["it is a folder"]);
    for source in ["./a.nx", "b.nx"] {
        folder.naux(&["compile", "a.nx", "-o", source]).ends(1, "", &["a source file"]);
        assert_eq!(folder.read(source), project().read(source));
    }
    assert_eq!(folder.read("old.nxir"), "old");
    assert_eq!(fs::read_dir(folder.path(".")).unwrap().count(), 4);
}

#[cfg(unix)]
#[test]
fn an_old_listing_is_replaced_whole_and_keeps_its_mode_and_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = project().with("old.nxir", "old");
    fs::set_permissions(folder.path("old.nxir"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("old.nxir", folder.path("link.nxir")).unwrap();
    let reader = fs::File::open(folder.path("old.nxir")).unwrap();
    folder.naux(&["compile", "a.nx", "-o", "link.nxir"]).prints("");

    assert_eq!(std::io::read_to_string(reader).unwrap(), "old");
    assert!(
        folder.read("old.nxir").starts_with("nxir 1.") && folder.path("link.nxir").is_symlink()
    );
    assert_eq!(fs::metadata(folder.path("old.nxir")).unwrap().permissions().mode() & 0o777, 0o640);
}
