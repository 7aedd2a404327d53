//! Programs that import Nodora and Nore.

use crate::support::*;

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/delivery/main.naux");

#[test]
fn the_example_of_three_languages_runs_on_each_engine() {
    for engine in ENGINES {
        naux(&["run", EXAMPLE, "--engine", engine, "--sandbox"]).prints(
            "mill pays 4.5 for shipping\nschool pays 0 for shipping\nfarm pays 0 for shipping\n  Review: farm\n\
             inn pays 4.5 for shipping\ndepot > school > inn > mill > farm\n34 km instead of 60\n",
        );
    }
    naux(&["check", EXAMPLE]).prints("");
    assert_has(
        &naux(&["disasm", EXAMPLE, "--stage", "bytecode"]).output(),
        &["route.nore::shorten"],
    );
    naux(&["compile", EXAMPLE, "-o", "-"]).ends(1, "", &["a listing cannot hold"]);
}

#[test]
fn output_keeps_its_order_and_the_sandbox_holds() {
    let kernel = "import io \"std/io.nore\"\nimport file \"std/file.nore\"\n\
                  pub func greet(): void = { io.println(ref \"two\") }\n\
                  pub func peek(mut ref mem: Arena): void = { file.read_file(mut ref mem, ref \"k.nore\") }";
    let main = "import \"k.nore\" as k\n!say 1\nk::greet()\n!say 3\nk::peek(4096)";
    let folder = Folder::new().with("k.nore", kernel).with("main.naux", main);
    folder.naux(&["run"]).prints("1\ntwo\n3\n");
    folder.naux(&["run", "--sandbox"]).ends(1, "1\ntwo\n3\n", &["error[io]", "main.naux:5"]);
}

#[cfg(target_os = "linux")]
#[test]
fn more_address_space_never_makes_a_nore_program_fail() {
    let folder = Folder::new().with("empty.nore", "func main(): void = {}");
    let statuses = [64, 96, 128, 200, 512, 600, 700, 1200, 2200, 4200, 4300].map(|mib| {
        let script = format!("ulimit -v {}; exec \"$0\" \"$1\"", mib << 10);
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_naux")]).arg(folder.path("empty.nore"));
        let output = shell.output().unwrap();
        assert!(!String::from_utf8_lossy(&output.stderr).contains("panicked"), "{mib} MiB");
        output.status.success()
    });
    assert_eq!(statuses[4..], [true; 7]);
}
