//! Imports point one way.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.into()],
    }
}

/// The first name of each path that starts at the root, which is spelled `root`.
fn imports(code: &str, root: &str) -> Vec<String> {
    let is_name = |character: char| character.is_alphanumeric() || character == '_';
    let first = |path: &str| path.trim().split(|next| !is_name(next)).next().unwrap().to_owned();
    let paths = code.split(root).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(group) => group.split(';').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.map(first).collect()
}

/// Each layer is a module, and the names under which the crate's root exports items of it.
fn upward_imports(root: &str, layers: &[&[&str]]) -> Vec<String> {
    let level = |name: &str| layers.iter().position(|names| names.contains(&name));
    let mut upward = Vec::new();
    for file in sources(root.as_ref()) {
        let within = file.strip_prefix(root).unwrap();
        let module = Path::new(within.iter().next().unwrap()).file_stem().unwrap();
        if module == "lib" {
            continue;
        }
        let own =
            level(module.to_str().unwrap()).unwrap_or_else(|| panic!("{file:?} has no layer"));
        let text = fs::read_to_string(&file).unwrap();
        let code: String = text.lines().filter(|line| !line.trim().starts_with("//")).collect();
        let mut names = imports(&code, "crate::");
        if within.with_extension("") == module || within == Path::new(module).join("mod.rs") {
            names.extend(imports(&code, "super::"));
        }
        let higher = names.iter().filter(|name| level(name) > Some(own));
        upward.extend(higher.map(|name| format!("{} imports {name}", file.display())));
    }
    upward
}

const VM: [&[&str]; 6] = [
    &["jit_abi", "value", "Fault", "Heap", "Result", "Value", "View"],
    &["ops"],
    &["runtime", "Runtime"],
    &["bytecode"],
    &["vm"],
    &["interp"],
];

#[test]
fn the_vm_goes_from_values_by_operations_and_builtins_to_engines() {
    assert_eq!(upward_imports("naux-vm/src", &VM), [""; 0]);
}

#[test]
fn concerto_goes_from_values_to_programs() {
    let order = [
        "values",
        "module",
        "grants",
        "faults",
        "host",
        "policy",
        "clients",
        "session",
        "events",
        "memory",
        "functions",
        "pipeline",
        "agents",
        "library",
        "language",
        "translate",
        "program",
    ];
    let layers = order.each_ref().map(std::slice::from_ref);
    assert_eq!(upward_imports("guests/concerto/src", &layers), [""; 0]);
}

#[test]
fn a_wrong_order_is_noticed() {
    let mut swapped = VM;
    swapped.swap(1, 2);
    let upward = upward_imports("naux-vm/src", &swapped);
    assert!(upward.iter().any(|found| found.ends_with("actions.rs imports ops")), "{upward:?}");
}

#[test]
fn the_library_and_the_guests_do_not_depend_on_the_vm() {
    for package in ["naux-std", "guests/concerto", "guests/nodora", "guests/nore"] {
        let manifest = fs::read_to_string(Path::new(package).join("Cargo.toml")).unwrap();
        assert!(manifest.contains("naux-ext") && !manifest.contains("naux-vm"), "{package}");
    }
}
