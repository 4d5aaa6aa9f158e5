use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use staggerflow_case::{Case, Precision};
use staggerflow_closures::{Acm, Edac, Gpe, Krlns, Sci};
use staggerflow_flow::{Automatic, Model, Projection};
use staggerflow_io::{Event, Run, RunError, Summary};
use staggerflow_mesh::Real;
use tempfile::TempDir;

/// Walls, stretching, a scalar, an automatic step and every output, with no symmetry.
const BUSY: &str = r#"
grid = { cells = [19, 17], size = [1.3, 1.0], stretch.y = { tanh = 1.1 } }
fluid = { viscosity = 0.02, force = ["sin(3*t)", "0"] }
pressure.mach = 0.05
time.end = 0.35
initial = { u = "y*(1 + 0.3*sin(2*pi*x/1.3))", v = "0.2*sin(pi*y)*cos(2*pi*x/1.3 + 1)", p = "0" }
boundary.y_low = { type = "wall" }
boundary.y_high = { type = "wall", velocity = ["1", "0"] }
scalars.heat = { diffusivity = 0.03, initial = "y", buoyancy = [0.0, 0.4], boundary.y_low = { value = "1" } }

[output]
history_every = 0.02
fields_every = 0.1
checkpoint_every = 0.15
average_from = 0.05
average_every = 0.025
probes = [[0.3, 0.4], [1.3, 0.05]]
lines = [{ name = "cut", from = [0.2, 0.0], to = [0.9, 1.0] }]
"#;

pub(crate) fn busy(overrides: &[&str]) -> Case {
    Case::parse(BUSY, overrides).unwrap()
}

pub(crate) fn gpe() -> Model<f64, 2> {
    Gpe::default().into()
}

/// Runs a 2D case with its own model and precision.
pub(crate) fn execute(case: &Case, run: Run<'_>) -> Result<Summary, RunError> {
    fn model<T: Real>(name: &str) -> Model<T, 2> {
        match name {
            "acm" => Acm.into(),
            "edac" => Edac::default().into(),
            "krlns" => Krlns::default().into(),
            "sci" => Sci::default().into(),
            "projection" => Projection.into(),
            _ => Gpe::default().into(),
        }
    }
    match case.precision() {
        Precision::F32 => run.execute(model::<f32>(case.model())),
        _ => run.execute(model::<f64>(case.model())),
    }
}

/// The same with the default model as the command has it, and in 3D too.
pub(crate) fn as_the_command(case: &Case, run: Run<'_>) -> Result<Summary, RunError> {
    match (case.model(), case.dimensions()) {
        ("auto", 2) => run.execute::<f64, 2>(Automatic::default()),
        ("auto", _) => run.execute::<f64, 3>(Automatic::default()),
        _ => execute(case, run),
    }
}

pub(crate) fn scratch() -> TempDir {
    tempfile::tempdir().unwrap()
}

pub(crate) fn run(case: &Case, folder: &Path) -> Result<Summary, RunError> {
    Run::new(case).folder(folder).execute(gpe())
}

pub(crate) fn force(case: &Case, folder: &Path) -> Result<Summary, RunError> {
    Run::new(case).folder(folder).force(true).execute(gpe())
}

/// The outcome, and the warnings a line each.
pub(crate) fn resume(case: &Case, folder: &Path) -> (Result<Summary, RunError>, String) {
    let mut warnings = String::new();
    let listen = |event: Event<'_>| {
        if let Event::Warning(text) = event {
            warnings += &format!("{text}\n");
        }
    };
    (Run::new(case).folder(folder).resume(true).on_event(listen).execute(gpe()), warnings)
}

/// Interrupts a run once this time has come.
pub(crate) fn run_until(run: Run<'_>, moment: f64) -> RunError {
    let flag = AtomicBool::new(false);
    let watch = |event: Event<'_>| {
        if matches!(event, Event::Progress { time, .. } if time >= moment) {
            flag.store(true, Ordering::Relaxed);
        }
    };
    run.interrupt(&flag).on_event(watch).execute(gpe()).unwrap_err()
}

pub(crate) type Files = BTreeMap<String, Vec<u8>>;

pub(crate) fn files(folder: &Path) -> Files {
    let mut found = Files::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let (name, path) = (entry.file_name().into_string().unwrap(), entry.path());
        if path.is_dir() {
            found.extend(files(&path).into_iter().map(|(n, bytes)| (format!("{name}/{n}"), bytes)));
        } else {
            found.insert(name, fs::read(path).unwrap());
        }
    }
    found
}

/// All files are the same, but for those that hold the wall-clock time.
pub(crate) fn assert_same_results(folder: &Path, expected: &Path) {
    let [found, expected] = [folder, expected].map(|folder| {
        let mut files = files(folder);
        files.retain(|name, _| !name.starts_with("checkpoint"));
        files.get_mut("summary.json").unwrap().clear();
        files
    });
    assert_eq!(found.keys().collect::<Vec<_>>(), expected.keys().collect::<Vec<_>>());
    for (name, bytes) in found {
        assert!(bytes == expected[&name], "{name} differs");
    }
}

pub(crate) fn column(path: &Path, name: &str) -> Vec<f64> {
    let text = fs::read_to_string(path).unwrap();
    let index = text.lines().next().unwrap().split(',').position(|each| each == name).unwrap();
    text.lines().skip(1).map(|row| row.split(',').nth(index).unwrap().parse().unwrap()).collect()
}

/// The header and the values of an array of doubles.
pub(crate) fn array(path: &Path, name: &str) -> (String, Vec<f64>) {
    let (mut archive, mut bytes) =
        (zip::ZipArchive::new(File::open(path).unwrap()).unwrap(), vec![]);
    archive.by_name(&format!("{name}.npy")).unwrap().read_to_end(&mut bytes).unwrap();
    let (header, values) = bytes[10..].split_at(u16::from_le_bytes([bytes[8], bytes[9]]).into());
    let values = values.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value));
    (String::from_utf8_lossy(header).into(), values.collect())
}

pub(crate) fn assert_says(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    assert!(parts.iter().all(|part| text.contains(part)), "{text:?} lacks one of {parts:?}");
}
