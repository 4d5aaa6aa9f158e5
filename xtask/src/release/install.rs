//! Tries the project as a new user would, outside the checkout.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::summary_value;
use crate::cargo::{cargo, output, root};

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Words in the names of crates that the numerical ones must not pull in.
const IO_CRATES: [&str; 10] =
    ["clap", "serde", "toml", "zip", "plotters", "png", "indicatif", "-io", "-case", "-cli"];
/// Of the shear layer with a consistent pressure, from an independent implementation.
const KINETIC_ENERGY: f64 = 0.460_176_9;

/// A folder outside the checkout, with the packages unpacked in it.
struct Outside {
    folder: tempfile::TempDir,
    /// Arguments that make cargo take the packages for published ones.
    patches: Vec<String>,
}

pub(crate) fn run() -> Result<bool> {
    let outside = Outside::with_packages()?;
    for name in ["mesh", "engine", "rk", "poisson", "closures"] {
        outside.use_one_crate(name)?;
    }
    outside.write_a_closure()?;

    let package = outside.path(&format!("staggerflow-cli-{VERSION}"));
    outside.install(
        "the packages",
        outside.cargo(&["install", "--path"]).arg(package).args(&outside.patches),
    )?;
    let url = format!("file://{}", root().display());
    outside.install(
        "git (the last commit)",
        &mut outside.cargo(&["install", "--locked", "--git", &url, "staggerflow-cli"]),
    )?;
    Ok(true)
}

impl Outside {
    fn with_packages() -> Result<Self> {
        let mut outside = Self { folder: tempfile::tempdir()?, patches: Vec::new() };
        // They are verified below, by being built and run.
        let mut package =
            cargo(root(), &["package", "--workspace", "--no-verify", "--allow-dirty"]);
        for unpublished in ["xtask", "staggerflow-examples", "staggerflow-benches"] {
            package.args(["--exclude", unpublished]);
        }
        output(package.arg("--target-dir").arg(outside.path("target")))?;
        for entry in fs::read_dir(outside.path("target/package"))? {
            let archive = entry?.path();
            let file = archive.file_name().unwrap_or_default().to_string_lossy();
            let Some(name) = file.strip_suffix(&format!("-{VERSION}.crate")) else { continue };
            output(Command::new("tar").arg("-xzf").arg(&archive).current_dir(outside.path("")))?;
            let source = outside.path(&format!("{name}-{VERSION}"));
            outside
                .patches
                .push(format!("--config=patch.crates-io.{name}.path='{}'", source.display()));
        }
        Ok(outside)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn cargo(&self, arguments: &[&str]) -> Command {
        let mut command = cargo(self.folder.path(), arguments);
        command.env("CARGO_TARGET_DIR", self.path("target"));
        command
    }

    /// Makes a project of one dependency and one source file, and runs a cargo command in it.
    fn in_project(
        &self,
        name: &str,
        dependency: &str,
        source: &str,
        arguments: &[&str],
    ) -> Result<String> {
        let project = self.path(name);
        fs::create_dir_all(project.join("src"))?;
        let manifest = format!(
            "[package]\nname = \"{name}\"\nedition = \"2024\"\n[dependencies]\n{dependency}\n"
        );
        fs::write(project.join("Cargo.toml"), manifest)?;
        fs::write(project.join("src/main.rs"), source)?;
        output(self.cargo(arguments).arg("--quiet").args(&self.patches).current_dir(project))
    }

    fn use_one_crate(&self, name: &str) -> Result<()> {
        let source = fs::read_to_string(root().join(format!("examples/{name}_alone.rs")))?;
        let (project, mut dependency) =
            (format!("only-{name}"), format!("staggerflow-{name} = \"{VERSION}\""));
        if name == "engine" {
            dependency += &format!("\nstaggerflow-mesh = \"{VERSION}\"");
        }
        self.in_project(&project, &dependency, &source, &["run", "--release"])?;
        let tree = self.in_project(&project, &dependency, &source, &["tree", "--prefix=none"])?;
        let mut crates: Vec<&str> =
            tree.lines().skip(1).filter_map(|line| line.split(' ').next()).collect();
        crates.sort_unstable();
        crates.dedup();
        let unwanted = crates.iter().find(|name| IO_CRATES.iter().any(|word| name.contains(word)));
        ensure!(unwanted.is_none(), "staggerflow-{name} pulls in {unwanted:?}");
        println!(
            "ok: a project of staggerflow-{name} alone runs, with {} crates and no I/O",
            crates.len()
        );
        Ok(())
    }

    fn write_a_closure(&self) -> Result<()> {
        let dependency = format!(
            "staggerflow = {{ version = \"{VERSION}\", default-features = false, features = [\"conformance\"] }}"
        );
        let source = fs::read_to_string(root().join("examples/closure_speed.rs"))?;
        let report = self.in_project("own-closure", &dependency, &source, &["run", "--release"])?;
        let ratio: f64 =
            report.split_whitespace().next_back().context("no speed was printed")?.parse()?;
        ensure!(ratio >= 0.95, "a user's closure runs at {ratio} of the built-in speed");
        println!("ok: a user's closure conforms, and runs at {ratio} of the built-in speed");
        Ok(())
    }

    fn install(&self, source: &str, install: &mut Command) -> Result<()> {
        output(install.args(["--quiet", "--force", "--root"]).arg(self.path("")))?;
        let mut run = Command::new(self.path("bin/staggerflow"));
        let folder =
            output(run.args(["run", "shear-layer", "--quiet"]).current_dir(self.path("")))?;
        let results = self.path(folder.trim());
        ensure!(results.join("vorticity.png").exists(), "the run left no picture");
        let energy = summary_value(&results, "kinetic_energy")?;
        ensure!(
            (energy - KINETIC_ENERGY).abs() < 1e-6,
            "the shear layer's kinetic energy is {energy}"
        );
        println!(
            "ok: installed from {source}, the shear layer ends with kinetic energy {energy:.7}"
        );
        Ok(())
    }
}
