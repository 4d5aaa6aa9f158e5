//! In the two largest crates, no module imports one above it.

use std::fs;
use std::path::Path;

/// From the bottom up.
const FLOW: &str = "threads quantity limiter error warning spectral noise problem solid dynamics equations reading stepping \
                    control estimate march accuracy flow builder simulation precompiled";
const IO: &str = "formats pictures any_flow error team notices results folder schedule memory initial restart plan \
                  report recorder run";

fn code(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| code(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path)
            .unwrap()
            .lines()
            .filter(|line| !line.trim().starts_with("//"))
            .collect(),
    }
}

fn check(package: &str, layers: &str) {
    let level = |name: &str| layers.split(' ').position(|layer| layer == name);
    for entry in
        fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../crates/{package}/src")))
            .unwrap()
    {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if name != "lib" {
            for rest in code(&path).split("crate::").skip(1) {
                let used = rest.split([':', ';']).next().unwrap();
                assert!(
                    level(used).is_some() && level(used) < level(name),
                    "{name} imports {used:.40}"
                );
            }
        }
    }
}

#[test]
fn modules_import_only_those_below() {
    check("flow", FLOW);
    check("io", IO);
}
