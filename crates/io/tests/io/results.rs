use std::f64::consts::TAU;
use std::fs::{self, File};

use approx::assert_abs_diff_eq;
use staggerflow_case::Case;
use staggerflow_flow::Projection;
use staggerflow_io::{Run, RunError};

use crate::common::*;

/// Couette flow with conduction: u = 2y and T = 3 - y, on any grid.
const COUETTE: &str = r#"
grid = { cells = [5, 7], size = [1.5, 1.0], stretch.y = { tanh = 1.2 } }
fluid = { viscosity = 0.25, reference_speed = 2.0 }
pressure.mach = 0.1
time.end = 0.35
initial.u = "2*y"
exact.u = "2*y"
boundary = { y_low = { type = "wall" }, y_high = { type = "wall", velocity = ["2", "0"] } }
scalars.T = { diffusivity = 0.5, initial = "3 - y", boundary = { y_low = { value = 3 }, y_high = { value = 2 } } }

[output]
history_every = 0.1
probes = [[0.1, 0.3], [1.5, 1.0]]
lines = [{ name = "across", from = [0.0, 0.0], to = [0.75, 1.0], points = 5 }]
"#;

#[test]
fn couette_flow_is_reported_exactly() {
    let folder = scratch();
    let file = |name: &str| folder.path().join(name);
    run(&Case::parse(COUETTE, &[]).unwrap(), folder.path()).unwrap();

    let summary: serde_json::Value =
        serde_json::from_slice(&files(folder.path())["summary.json"]).unwrap();
    for (key, expected) in [
        ("/time", 0.35),
        ("/cells/1", 7.0),
        ("/enstrophy", 4.0),
        ("/error_l2/u", 0.0),
        ("/wall_shear/y_low/0", 0.5),
        ("/wall_shear/y_high/0", -0.5),
        ("/wall_flux/T/y_low", 0.5),
        ("/wall_flux/T/y_high", -0.5),
    ] {
        assert_abs_diff_eq!(
            summary.pointer(key).unwrap().as_f64().unwrap(),
            expected,
            epsilon = 1e-12
        );
    }

    let times = [0.0, 0.1, 0.2, 0.3, 0.35];
    assert_eq!(column(&file("history.csv"), "time"), times);
    assert_eq!(column(&file("history.csv"), "kinetic_energy")[4], summary["kinetic_energy"]);
    for (name, table, expected) in [
        ("mean_T", "history.csv", [2.5; 5]),
        ("time", "probes.csv", times),
        ("u_0", "probes.csv", [0.6; 5]),
        ("T_1", "probes.csv", [2.0; 5]),
        ("distance", "line_across.csv", [0.0, 0.3125, 0.625, 0.9375, 1.25]),
        ("u", "line_across.csv", [0.0, 0.5, 1.0, 1.5, 2.0]),
    ] {
        assert_abs_diff_eq!(column(&file(table), name)[..], expected[..], epsilon = 1e-12);
    }

    let [u, v, y] = ["u", "v", "y_centers"].map(|name| array(&file("final.npz"), name));
    assert_says(u.0, &["'fortran_order': True", "(5, 7)"]);
    assert_says(v.0, &["(5, 8)"]);
    let expected: Vec<f64> = y.1.iter().flat_map(|y| [2.0 * y; 5]).collect();
    assert_abs_diff_eq!(u.1[..], expected[..], epsilon = 1e-12);
}

#[test]
fn a_steady_run_stops_early_and_stays_stopped() {
    let folder = scratch();
    let overrides = ["initial.u=0", "time.end=50", "time.steady=1e-7", "output.average_from=49"];
    let case = Case::parse(COUETTE, &overrides).unwrap();
    let summary = run(&case, folder.path()).unwrap();
    // The slowest mode decays as exp(-ν π² t).
    assert!(summary.steady == Some(true) && (6.0..8.5).contains(&summary.time), "{summary:?}");
    assert_abs_diff_eq!(summary.wall_shear["y_low"][0], 0.5, epsilon = 1e-6);

    let (again, warnings) = resume(&case, folder.path());
    assert_eq!(again.unwrap(), summary);
    assert_says(warnings, &["before the first sample"]);
}

#[test]
fn averages_of_an_oscillation_are_its_mean_and_covariance() {
    // u = 100 + sin ωt and v = 2 sin(ωt + 1) - 2 sin 1, over two whole periods.
    let text = r#"
        grid.cells = [5, 4]
        fluid = { viscosity = 0.1, force = ["2*pi*cos(2*pi*t)", "4*pi*cos(2*pi*t + 1)"] }
        time = { end = 2.5, dt = 0.001 }
        initial.u = 100
        output = { average_from = 0.51, average_every = 0.125 }
    "#;
    let (case, folder) = (Case::parse(text, &[]).unwrap(), scratch());
    Run::new(&case).folder(folder.path()).execute::<f64, 2>(Projection).unwrap();
    for (name, expected) in [
        ("samples", 16.0),
        ("mean_u", 100.0),
        ("mean_v", -2.0 * 1f64.sin()),
        ("stress_uu", 0.5),
        ("stress_uv", 1f64.cos()),
        ("stress_vv", 2.0),
    ] {
        let values = array(&folder.path().join("averages.npz"), name).1;
        assert_abs_diff_eq!(values[values.len() - 1], expected, epsilon = (TAU * 0.001).powi(3));
    }
}

#[test]
fn the_recorded_case_repeats_the_run() {
    let (first, second) = (scratch(), scratch());
    run(&busy(&[]), first.path()).unwrap();
    run(&Case::load(first.path().join("case.toml"), &[]).unwrap(), second.path()).unwrap();
    assert_same_results(second.path(), first.path());
}

#[test]
fn the_animation_has_every_frame_after_a_restart() {
    let (case, folder) = (busy(&["output.animation_every=0.15"]), scratch());
    run_until(Run::new(&case).folder(folder.path()), 0.2);
    resume(&case, folder.path()).0.unwrap();
    let decoder = gif::Decoder::new(File::open(folder.path().join("vorticity.gif")).unwrap());
    let frames: Vec<_> = decoder.unwrap().into_iter().map(|frame| frame.unwrap().buffer).collect();
    assert_eq!(frames.len(), 4);
    assert!(frames.windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn the_plan_foretells_a_run_of_given_steps() {
    for dt in ["time.dt=0.0005", "time.dt=0.00077"] {
        let (case, folder) = (busy(&[dt]), scratch());
        let plan = Run::new(&case).check(gpe()).unwrap();
        assert_eq!(plan.steps, run(&case, folder.path()).unwrap().steps);
    }
}

#[test]
fn a_blow_up_leaves_its_checkpoint_and_no_summary() {
    let folder = scratch();
    run(&busy(&["time.dt=0.001"]), folder.path()).unwrap();
    let checkpoint = fs::read(folder.path().join("checkpoint.bin")).unwrap();

    let (outcome, warnings) = resume(&busy(&["time.end=9", "time.dt=0.02"]), folder.path());
    let error = outcome.unwrap_err();
    assert!(matches!(error, RunError::Flow(_)) && !error.is_bad_input(), "{error}");
    assert_says(warnings, &["time.dt was 0.001 and is now 0.02", "stability"]);
    let left = files(folder.path());
    assert!(!left.contains_key("summary.json") && left["checkpoint.bin"] == checkpoint);

    let summary = resume(&busy(&["time.end=0.5", "time.dt=0.001"]), folder.path()).0.unwrap();
    assert_eq!(summary.steps, 500);
}
