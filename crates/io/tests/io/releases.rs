//! Checkpoints of every format version. Never replace these files: others like them are on users' disks.

use std::fs;
use std::path::Path;

use approx::assert_relative_eq;
use staggerflow_case::Case;
use staggerflow_io::{Run, Summary};

use crate::common::*;

fn resumed(fixture: &str, case: &str, settings: &[&str]) -> Summary {
    let (fixtures, folder) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"), scratch());
    fs::copy(fixtures.join(fixture), folder.path().join("checkpoint.bin")).unwrap();
    let case = Case::parse(&fs::read_to_string(fixtures.join(case)).unwrap(), settings).unwrap();
    execute(&case, Run::new(&case).folder(folder.path()).resume(true)).unwrap()
}

#[test]
fn every_model_goes_on_as_it_did_in_the_first_release() {
    for (name, setting, energy, tolerance) in [
        ("gpe", "pressure.model=gpe", 0.15267529309177014, 1e-12),
        ("acm", "pressure.model=acm", 0.15267959641825585, 1e-12),
        ("edac", "pressure.model=edac", 0.15268094322434, 1e-12),
        ("krlns", "pressure.model=krlns", 0.15268049566963612, 1e-12),
        ("sci", "pressure.model=sci", 0.1526693904597614, 1e-12),
        ("projection", "pressure.model=projection", 0.15266783011595456, 1e-12),
        ("split", "time.scheme=split-explicit", 0.15267501871120018, 1e-12),
        ("f32", "precision=f32", 0.152675293281721, 1e-6),
    ] {
        let fixture = format!("models-version-1/{name}.bin");
        let summary = resumed(&fixture, "models.toml", &[setting, "time.end=0.2"]);
        // A run from the start would find the same energy, but would not miss the history.
        assert!(summary.warnings.iter().any(|warning| warning.kind == "restart"), "{name}");
        assert_relative_eq!(summary.kinetic_energy, energy, max_relative = tolerance);
    }
}

#[test]
fn a_checkpoint_of_version_2_keeps_its_means() {
    let summary = resumed("features-version-2.bin", "features.toml", &[]);
    assert!(summary.warnings.iter().any(|warning| warning.kind == "restart"));
    // The fields are the same, but the fluid that they are weighed by is now that of cut cells.
    assert_relative_eq!(summary.kinetic_energy, 0.7489424557976923, max_relative = 0.02);
    assert_relative_eq!(summary.driving_force["x"], 6.225182192524857, max_relative = 1e-12);
    assert_relative_eq!(summary.turbulence["re_tau"], 9.41264837618709, max_relative = 1e-12);
    // The body's table is not there, and its last row is made again.
    assert_relative_eq!(summary.bodies["disc"].force[0], 3.6035317352414906, max_relative = 0.2);
    assert_eq!(resumed("features-version-2.bin", "features.toml", &["time.end=0.2"]).steps, 40);
}

/// A run that was stored halfway, taken to its end by its own case file.
fn finished(run: &str) -> (Summary, tempfile::TempDir) {
    let (stored, folder) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(run), scratch());
    for (name, bytes) in files(&stored) {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let case = Case::load(stored.with_extension("toml"), &[]).unwrap();
    let summary =
        as_the_command(&case, Run::new(&case).folder(folder.path()).resume(true)).unwrap();
    assert_eq!(column(&folder.path().join("history.csv"), "time").len(), 9);
    (summary, folder)
}

fn least_dye(folder: &Path) -> f64 {
    array(&folder.join("final.npz"), "dye").1.into_iter().fold(f64::MAX, f64::min)
}

/// The values are those with which the second release ends these runs.
#[test]
fn runs_of_the_second_release_go_on_with_the_choices_that_they_began_with() {
    let (summary, folder) = finished("runs-version-2/bodies");
    // The method for bodies has been replaced, and this one is four cells across.
    assert_relative_eq!(summary.kinetic_energy, 0.6635077024826045, max_relative = 0.01);
    assert!(least_dye(folder.path()) < -0.01, "its dye had no bounds");
    let drag = summary.bodies["disc"].mean["coefficients"][0];
    assert_relative_eq!(drag, 6.482608668258598, max_relative = 0.05);
    let mean = array(&folder.path().join("averages.npz"), "mean_dye").1[30];
    assert_relative_eq!(mean, 0.4037735348200917, max_relative = 0.01);
    assert!(summary.warnings.iter().any(|warning| warning.kind == "restart"));

    let (summary, folder) = finished("runs-version-2/unnamed");
    assert_eq!(
        (&*summary.method.model, summary.method.mach, summary.steps),
        ("gpe", Some(0.02), 384)
    );
    assert_relative_eq!(summary.kinetic_energy, 0.0222309922335845, max_relative = 1e-10);
    assert_relative_eq!(least_dye(folder.path()), -0.3583132230280375, max_relative = 1e-10);
    assert!(summary.warnings.iter().all(|warning| warning.kind != "restart"));
}

#[test]
fn a_run_of_version_3_keeps_its_bounds_and_the_means_of_its_loads() {
    let (summary, folder) = finished("runs-version-3/bodies");
    assert!(least_dye(folder.path()) >= 0.0);
    let mut of_restart = summary.warnings.iter().filter(|warning| warning.kind == "restart");
    assert!(of_restart.all(|warning| warning.message.contains("pressure.tolerance")));
    let drag = summary.bodies["disc"].mean["coefficients"][0];
    assert_relative_eq!(drag, 6.4651583483355, max_relative = 0.05);
}

const VERSION_1: &[u8] = include_bytes!("../fixtures/version-1.bin");
const VERSION_1_CASE: &str = include_str!("../fixtures/version-1.toml");

#[test]
fn a_checkpoint_of_version_1_opens() {
    let folder = scratch();
    fs::write(folder.path().join("checkpoint.bin"), VERSION_1).unwrap();
    let summary = resume(&Case::parse(VERSION_1_CASE, &[]).unwrap(), folder.path()).0.unwrap();
    assert_eq!((summary.time, summary.steps), (0.1, 50));
    for (file, name, index, expected) in [
        ("final.npz", "u", 7, 0.51996619322746),
        ("final.npz", "v", 13, 0.02071821661598325),
        ("final.npz", "p", 19, 0.7158202837532743),
        ("final.npz", "heat", 2, -0.7858665534333367),
        ("averages.npz", "mean_heat", 6, 0.15336884033021056),
        ("averages.npz", "stress_uv", 11, -0.0018029519112870139),
        ("averages.npz", "samples", 0, 4.0),
    ] {
        assert_eq!(array(&folder.path().join(file), name).1[index], expected, "{name}");
    }
    let longer = Case::parse(VERSION_1_CASE, &["time.end=0.2"]).unwrap();
    assert_eq!(resume(&longer, folder.path()).0.unwrap().steps, 100);
}

/// A case with every datum, and its checkpoints at t = 0.1, of versions 1 and 2.
const DATUMS_CASE: &str = include_str!("../fixtures/datums.toml");
const DATUMS: [&[u8]; 2] = [
    include_bytes!("../fixtures/datums-version-1.bin"),
    include_bytes!("../fixtures/datums-version-2.bin"),
];

#[test]
fn checkpoints_of_both_versions_keep_their_datums_and_their_mach_number() {
    let written = [
        (0.02, [1.0411885402737961, 1007.6633099841681, 299.4639413806582]),
        (5e-05, [1.0410077503106943, 1010.1623604926668, 300.37290682340205]),
    ];
    for (checkpoint, (mach, [u, p, heat])) in DATUMS.into_iter().zip(written) {
        let folder = scratch();
        fs::write(folder.path().join("checkpoint.bin"), checkpoint).unwrap();
        let summary = resume(&Case::parse(DATUMS_CASE, &[]).unwrap(), folder.path()).0.unwrap();
        assert_eq!((summary.time, summary.method.mach), (0.1, Some(mach)));
        for (name, expected) in [("u", u), ("p", p), ("heat", heat)] {
            let found = array(&folder.path().join("final.npz"), name).1[7];
            assert_relative_eq!(found, expected, max_relative = 1e-14);
        }
        let longer = Case::parse(DATUMS_CASE, &["time.end=0.3"]).unwrap();
        let later = resume(&longer, folder.path()).0.unwrap();
        assert!((later.outflow_rate["x_high"] - 1.0).abs() < 0.05, "{later:?}");
    }
}

#[test]
fn a_newer_version_is_refused() {
    let (mut newer, folder) = (VERSION_1[..VERSION_1.len() - 4].to_vec(), scratch());
    newer[8] = 200;
    newer.extend(crc32fast::hash(&newer).to_le_bytes());
    fs::write(folder.path().join("checkpoint.bin"), newer).unwrap();
    let error = resume(&Case::parse(VERSION_1_CASE, &[]).unwrap(), folder.path()).0.unwrap_err();
    assert_says(error, &["format version 200", "newer staggerflow"]);
}
