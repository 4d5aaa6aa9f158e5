use std::process::Stdio;
use std::{fs, io};

use crate::common::*;

const SMALL: &str = "run shear-layer --set grid.cells=[17,19] --set time.end=0.01";

#[test]
fn each_run_gets_a_new_folder_with_all_results() {
    let desk = Desk::new();
    let (first, progress) = desk.expect(0, SMALL);
    assert_says(&progress, &["17 x 19 cells", "done at t = 0.01"]);
    assert!(!progress.contains(['\r', '\u{1b}']), "a log has no terminal codes");
    let (second, silence) = desk.expect(0, &format!("{SMALL} --quiet"));
    assert_eq!(silence, "");
    assert!(
        first.trim().ends_with("shear-layer-001") && second.trim().ends_with("shear-layer-002")
    );
    desk.assert_same_results(first.trim(), second.trim());
    for name in ["case.toml", "final.npz", "history.csv", "history.svg", "vorticity.png"] {
        assert!(desk.path(first.trim()).join(name).exists(), "{name}");
    }
    assert_eq!(desk.expect(0, &format!("{SMALL} --quiet --out given")), Default::default());
}

#[test]
#[ignore = "slow"]
fn every_listed_case_prints_as_a_file_that_runs() {
    let desk = Desk::new();
    let list = desk.expect(0, "cases").0;
    assert_eq!(list.lines().count(), 13);
    for name in list.lines().map(|line| line.split(' ').next().unwrap()) {
        fs::write(desk.path("printed.toml"), desk.expect(0, &format!("cases {name}")).0).unwrap();
        let cells = match name {
            "cylinder" => "[300,70] --set output.average_from=0",
            "spring" => "[160,90] --set output.average_from=0",
            "settling-cloud" => "[96,144]",
            "turbulent-channel" => "[7,19,5] --set output.average_from=0",
            "taylor-green-3d" | "decaying-turbulence" => "[7,9,5]",
            _ => "[11,9]",
        };
        let small = format!("--set grid.cells={cells} --set time.end=0.01 --out {name}");
        desk.expect(0, &format!("run printed.toml {small}"));
        assert_eq!(desk.summary(name)["time"], 0.01);
    }
}

#[test]
fn check_tells_the_plan_and_writes_nothing() {
    let desk = Desk::new();
    let (plan, warnings) = desk.expect(0, "check taylor-green --set time.dt=0.001");
    assert_says(&plan, &["1.0000e-3 (given)", "sound waves", "steps    100\n", "memory"]);
    assert_says(&warnings, &["warning", "stability"]);
    assert_eq!(fs::read_dir(desk.path("")).unwrap().count(), 1);
}

#[test]
fn bad_input_has_status_2_and_names_its_cause() {
    let desk = Desk::new();
    for (arguments, cause) in [
        ("absent.toml", "absent.toml"),
        ("duct.toml --set grid.cells=[0,4]", "grid.cells"),
        ("duct.toml --set pressure.model=gep", "did you mean `gpe`"),
        ("duct.toml --set initial.p=log(x-1)", "initial.p"),
        ("duct.toml --set pressure.model=sci --set pressure.damping=-1", "pressure.damping"),
        ("taylor-green-3d --set grid.cells=[9000,9000,9000]", "of memory"),
        ("duct.toml --threads 0", "--threads"),
    ] {
        for action in ["run", "check"] {
            assert_says(&desk.expect(2, &format!("{action} {arguments}")).1, &["error", cause]);
        }
    }
    assert_says(&desk.expect(2, "run duct.toml --resume").1, &["--out"]);
    assert_says(&desk.expect(2, "cases cavty").1, &["cavity"]);
    assert!(!desk.path("runs").exists());
}

#[test]
fn a_blow_up_has_status_1_and_no_summary() {
    let desk = Desk::new();
    let error = desk.expect(1, "run duct.toml --set time.dt=0.02 --out out --quiet").1;
    assert_says(&error, &["warning: dt", "error: the flow blew up by step", "at cell"]);
    assert!(!desk.path("out/summary.json").exists());
    let history = fs::read_to_string(desk.path("out/history.csv")).unwrap();
    assert!(!history.contains("NaN") && !history.contains("inf"));
}

#[test]
fn help_version_and_completions_go_to_standard_output() {
    let desk = Desk::new();
    assert_says(&desk.expect(0, "--help").0, &["run", "cases", "check", "Exit status"]);
    assert_eq!(
        desk.expect(0, "--version").0,
        concat!("staggerflow ", env!("CARGO_PKG_VERSION"), "\n")
    );
    for shell in ["bash", "zsh", "fish"] {
        assert_says(&desk.expect(0, &format!("completions {shell}")).0, &["resume"]);
    }
}

#[test]
fn closed_pipes_stop_nothing() {
    let desk = Desk::new();
    let closed = || Stdio::from(io::pipe().unwrap().1);
    for (status, line) in [
        (0, "cases"),
        (0, "--help"),
        (0, "completions bash"),
        (0, "check duct.toml"),
        (0, "run duct.toml --out out"),
        (2, "run absent"),
    ] {
        let outcome = desk.command(line).stdout(closed()).stderr(closed()).status().unwrap();
        assert_eq!(outcome.code(), Some(status), "{line}");
    }
    assert_eq!(desk.summary("out")["time"], 0.4);
}

#[cfg(target_os = "linux")]
#[test]
fn output_to_a_full_disk_is_an_error() {
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let output = Desk::new().command("cases cavity").stdout(full).output().unwrap();
    assert_says(&ended(1, output).1, &["standard output"]);
}

#[test]
fn the_mach_number_is_explained_and_warnings_are_repeated_at_the_end() {
    let desk = Desk::new();
    let automatic = "duct.toml --set pressure.mach=auto";
    assert_says(
        &desk.expect(0, &format!("check {automatic}")).0,
        &["mach     0.00", "(automatic: set by"],
    );
    let log = desk.expect(0, &format!("run {automatic} --set pressure.model=auto --out auto")).1;
    assert_says(&log, &["model    projection"]);
    assert_eq!(desk.summary("auto")["warnings"], serde_json::json!([]));

    let log = desk.expect(0, "run duct.toml --set pressure.mach=0.1 --out rough").1;
    let (during, after) = log.split_once("done at").unwrap();
    let message = desk.summary("rough")["warnings"][0]["message"].as_str().unwrap().to_owned();
    assert!(during.contains("warning: ") && after.contains(&message), "{log}");
}

#[test]
fn drag_is_along_the_stream() {
    let desk = Desk::new();
    let case = "grid = { cells = [30, 50], size = [6, 10], origin = [-3, -7] }\nfluid.reynolds = 20\ntime.end = 2\n\
        bodies.rod = { sphere = { center = [0, 0], radius = 0.5 }, reference = { speed = 1, area = 1 } }\n\
        [boundary]\ny_high = { type = 'inflow', velocity = [0, -1] }\ny_low.type = 'outflow'";
    std::fs::write(desk.path("rod.toml"), case).unwrap();
    let words = desk.expect(0, "run rod.toml --out stream").1;
    let drag = -desk.summary("stream")["bodies"]["rod"]["coefficients"][1].as_f64().unwrap();
    assert!(drag > 2.0);
    assert_says(&words, &[&format!("drag coefficient {drag:.4}, lift along x")]);
    let words =
        desk.expect(0, "run rod.toml --out still --set boundary=default --set initial.v=1").1;
    assert_says(&words, &["force coefficient along x", "along y"]);
}
