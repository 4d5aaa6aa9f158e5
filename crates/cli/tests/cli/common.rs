use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use tempfile::TempDir;

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_staggerflow");

/// Inflow, outflow, stretching, a scalar, an automatic step and most outputs, with no symmetry.
const DUCT: &str = r#"
grid = { cells = [13, 11], size = [1.5, 1.0], stretch.y = { tanh = 1.1 } }
fluid.viscosity = 0.02
pressure.mach = 0.05
time.end = 0.4
initial.u = "1"
scalars.heat = { diffusivity = 0.03, buoyancy = [0.0, 0.4], boundary.y_low = { value = "x" } }

[boundary]
x_low = { type = "inflow", velocity = ["1 + 0.2*y*sin(5*t)", "0"] }
x_high = { type = "outflow" }
y_low = { type = "wall" }
y_high = { type = "slip" }

[output]
history_every = 0.02
fields_every = 0.1
checkpoint_every = 0.06
average_from = 0.1
average_every = 0.04
probes = [[0.3, 0.4]]
"#;

/// A working folder that holds `duct.toml`.
pub(crate) struct Desk(TempDir);

impl Desk {
    pub(crate) fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        fs::write(desk.path("duct.toml"), DUCT).unwrap();
        desk
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Standard output and standard error of a command that must end with this status.
    pub(crate) fn expect(&self, status: i32, line: &str) -> (String, String) {
        ended(status, self.command(line).output().unwrap())
    }

    pub(crate) fn summary(&self, folder: &str) -> serde_json::Value {
        serde_json::from_slice(&fs::read(self.path(folder).join("summary.json")).unwrap()).unwrap()
    }

    /// The folders have the same files, and but for the wall-clock time, the same content.
    pub(crate) fn assert_same_results(&self, folder: &str, expected: &str) {
        let names = |folder: &str| {
            let entries = fs::read_dir(self.path(folder)).unwrap();
            let mut names: Vec<_> =
                entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
            names.retain(|name| name != "checkpoint.previous.bin");
            names.sort();
            names
        };
        assert_eq!(names(folder), names(expected));
        for name in names(folder) {
            let paths = [folder, expected].map(|folder| format!("{folder}/{name}"));
            match name.as_str() {
                "checkpoint.bin" => {}
                "fields" => self.assert_same_results(&paths[0], &paths[1]),
                "summary.json" => {
                    let mut both = [folder, expected].map(|folder| self.summary(folder));
                    both.iter_mut().for_each(|summary| summary["stepping_seconds"] = 0.into());
                    assert_eq!(both[0], both[1], "{folder}");
                }
                _ => {
                    let [found, wanted] =
                        paths.each_ref().map(|path| fs::read(self.path(path)).unwrap());
                    assert!(found == wanted, "{} differs", paths[0]);
                }
            }
        }
    }
}

pub(crate) fn ended(status: i32, output: Output) -> (String, String) {
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{stdout}{stderr}");
    (stdout, stderr)
}

pub(crate) fn assert_says(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "{text:?} lacks one of {parts:?}");
}
