//! Steady solves, fluids whose viscosity varies, and scans, from case files.

use std::f64::consts::PI;
use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use approx::assert_relative_eq;
use staggerflow_case::Case;
use staggerflow_io::{Event, Run, RunError, Summary};

use crate::common::*;

const CAVITY: &str = r#"
    grid = { cells = [31, 29], size = [1.1, 1], stretch.y.tanh = 1.1 }
    fluid.reynolds = 1500
    steady = {}
    boundary = { x_low.type = "wall", x_high.type = "wall", y_low.type = "wall", y_high = { type = "wall", velocity = [1, 0] } }
"#;

/// Between a wall at y = 1 and the plane of symmetry, the stress is `y`.
const SLIT: &str = r#"
    grid = { cells = [3, 97] }
    fluid = { viscosity = 1, force = [1, 0] }
    steady = {}
    boundary = { y_low.type = "slip", y_high.type = "wall" }
    output = { probes = [[0.5, 0]], pictures = [] }
"#;

fn solve(text: &str, settings: &[&str], folder: &Path) -> Result<Summary, RunError> {
    let case = Case::parse(text, settings).unwrap();
    as_the_command(&case, Run::new(&case).folder(folder))
}

#[test]
fn it_writes_its_residual_and_its_mode() {
    let folder = scratch();
    let summary = solve(
        CAVITY,
        &["fluid.reynolds=0.01", "grid.size=[1, 1]", "steady.stability=true"],
        folder.path(),
    )
    .unwrap();
    let residuals = column(&folder.path().join("residual.csv"), "residual");
    assert_eq!(summary.iterations, Some(residuals.len() as u64 - 1));
    assert!(
        summary.steady == Some(true)
            && residuals.last().unwrap() <= &1e-8
            && summary.warnings.is_empty()
    );
    // The first eigenvalue of Stokes's operator in a square.
    assert_relative_eq!(summary.stability.unwrap().growth_rate, -5234.47, max_relative = 0.01);
    assert!(
        ["mode.png", "residual.svg", "final.npz"]
            .iter()
            .all(|name| folder.path().join(name).exists())
    );
}

#[test]
fn a_solve_that_fails_or_is_stopped_keeps_its_state_and_resumes() {
    let (whole, hurried, stopped) = (scratch(), scratch(), scratch());
    let expected = solve(CAVITY, &[], whole.path()).unwrap();
    let error = solve(CAVITY, &["steady.iterations=3"], hurried.path()).unwrap_err();
    assert!(matches!(error, RunError::Steady { .. }) && hurried.path().join("final.npz").exists());
    assert_says(error, &["did not converge", "best state"]);

    let (case, flag) = (Case::parse(CAVITY, &[]).unwrap(), AtomicBool::new(false));
    let watch = |event: Event<'_>| {
        flag.store(matches!(event, Event::Iteration { iterations: 6.., .. }), Ordering::Relaxed)
    };
    as_the_command(&case, Run::new(&case).folder(stopped.path()).interrupt(&flag).on_event(watch))
        .unwrap_err();
    for folder in [&hurried, &stopped] {
        let summary =
            as_the_command(&case, Run::new(&case).folder(folder.path()).resume(true)).unwrap();
        assert_relative_eq!(summary.kinetic_energy, expected.kinetic_energy, max_relative = 1e-6);
    }
    let iterations = column(&stopped.path().join("residual.csv"), "iteration");
    assert!(iterations.iter().zip(0..).all(|(&found, row)| found == f64::from(row)));
    assert!(iterations.len() as u64 <= expected.steps + 4);
}

#[test]
fn what_a_steady_solve_cannot_serve_is_refused_by_name() {
    for (setting, cause) in [
        ("output.average_from=1", "average_from"),
        ("steady.tolerance=2", "steady.tolerance"),
        ("boundary.y_high.velocity=['sin(t)', 0]", "time"),
        ("bodies.b={ sphere.radius = 0.2, position = ['0.5 + t', 0.5] }", "body"),
        ("fluid.viscosity=1 + t", "fluid.viscosity"),
        ("fluid.viscosity=0.5 - x", "viscosity"),
    ] {
        let refusal = Case::parse(&CAVITY.replace("reynolds", "viscosity"), &[setting])
            .map_err(|error| error.to_string())
            .and_then(|case| {
                as_the_command(&case, Run::new(&case).folder(scratch().path()))
                    .map_err(|error| error.to_string())
            });
        assert_says(refusal.unwrap_err(), &[cause]);
    }
}

#[test]
fn the_fluids_of_the_manual_flow_as_their_laws_say() {
    type Law = fn(f64) -> f64;
    let laws: [(&str, Law); 4] = [
        ("0.7*shear_rate^(0.4 - 1)", |rate| 0.7 * rate.powf(-0.6)),
        ("0.7*shear_rate^(1.6 - 1)", |rate| 0.7 * rate.powf(0.6)),
        ("0.01 + 2*(1 + (3.3*shear_rate)^2)^-0.32", |rate| {
            0.01 + 2.0 * (1.0 + (3.3 * rate).powi(2)).powf(-0.32)
        }),
        ("0.5 + 0.4*(1 - exp(-500*shear_rate))/shear_rate", |rate| {
            0.5 - 0.4 * (-500.0 * rate).exp_m1() / rate
        }),
    ];
    for (text, law) in laws {
        let rate_at = |stress: f64| {
            let halve = |[low, high]: [f64; 2], _| match 0.5 * (low + high) {
                middle if law(middle) * middle < stress => [middle, high],
                middle => [low, middle],
            };
            (0..60).fold([0.0, 100.0], halve)[1]
        };
        let peak = (0..1000).map(|k| 1e-3 * rate_at(1e-3 * (f64::from(k) + 0.5))).sum::<f64>();
        let with_a_body =
            ["grid.size=[1, 1.13]", "bodies.wall.box={ low = [-1, 1], high = [2, 2] }"];
        for settings in [
            &[][..],
            &with_a_body,
            &["precision=f32", "pressure.model=projection"],
            &["time.end=30"],
        ] {
            let (folder, viscosity) = (scratch(), format!("fluid.viscosity={text}"));
            let text = if settings.contains(&"time.end=30") {
                SLIT.replace("steady = {}", "")
            } else {
                SLIT.into()
            };
            let summary = solve(&text, &[settings, &[&viscosity]].concat(), folder.path());
            summary.unwrap_or_else(|error| panic!("{viscosity} {settings:?}: {error}"));
            let found = column(&folder.path().join("probes.csv"), "u_0").pop().unwrap();
            assert!(
                (found / peak - 1.0).abs() < 3e-3,
                "{found} for {peak}: {viscosity} {settings:?}"
            );
        }
    }
}

#[test]
fn a_scan_of_a_sphere_has_the_permeability_of_zick_and_homsy() {
    let (folder, radius) = (scratch(), (0.75 * 0.216 / PI).cbrt());
    let header = "{'descr': '|b1', 'fortran_order': False, 'shape': (97, 97, 97)}\n";
    // It lies across the sides of the box.
    let is_solid = |number: u32| {
        let offsets = [(number / 97 / 97, 0.1), (number / 97 % 97, 0.5), (number % 97, 0.8)]
            .map(|(index, center)| (f64::from(index) + 0.5) / 97.0 - center);
        u8::from(offsets.iter().map(|by| (by - by.round()).powi(2)).sum::<f64>() < radius * radius)
    };
    let (path, voxels) =
        (folder.path().join("sand.npy"), Vec::from_iter((0..97 * 97 * 97).map(is_solid)));
    fs::write(
        &path,
        [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), &voxels].concat(),
    )
    .unwrap();
    let text = format!(
        "grid = {{ cells = [37, 41, 39], size = [1e-4, 1e-4, 1e-4] }}
        fluid = {{ density = 998, dynamic_viscosity = 1e-3, force = [0, 1, 0] }}
        steady = {{}}
        bodies.sand.file = '{}'",
        path.display()
    );
    let summary = solve(&text, &[], &folder.path().join("out")).unwrap();
    assert_relative_eq!(summary.porosity.unwrap(), 0.784, max_relative = 5e-3);
    assert_relative_eq!(
        summary.permeability["y"],
        1e-8 / (6.0 * PI * radius * 7.442),
        max_relative = 0.02,
        epsilon = 0.0
    );
}

/// Zick and Homsy's drag factor is 28.1.
const SAND: &str = r#"
    grid = { cells = [23, 25, 24], size = [1e-4, 1e-4, 1e-4] }
    fluid = { viscosity = 1e-6, force = [0, 0, 1] }
    bodies.grain.sphere = { center = [5.1e-5, 4.9e-5, 5e-5], radius = "1e-4*(0.75*0.45/pi)^(1/3)" }
    output.pictures = []
"#;

fn kinds(summary: &Summary) -> Vec<&str> {
    summary.warnings.iter().map(|warning| warning.kind.as_str()).collect()
}

#[test]
fn a_permeability_has_an_error_bar_and_a_limit() {
    let exact = 1e-8 / (6.0 * PI * (0.75 * 0.45 / PI).cbrt() * 28.1);
    for (settings, is_coarse) in [
        (&["steady={}"][..], true),
        (&["time={ end = 0.01, steady = 1e-5 }"], true),
        (&["steady={}", "grid.cells=[37, 35, 36]"], false),
    ] {
        let summary = solve(SAND, settings, scratch().path()).unwrap();
        let error = summary.permeability["z"] - exact;
        assert!(
            (1.0..1.5).contains(&(summary.grid_error["permeability"]["z"] / error)),
            "{summary:?}"
        );
        assert!(
            (summary.extrapolated["permeability"]["z"] - exact).abs() < 0.15 * error,
            "{summary:?}"
        );
        assert_eq!(kinds(&summary).contains(&"coarse_grid"), is_coarse);
    }
}

#[test]
fn a_grid_that_cannot_be_judged_keeps_its_permeability() {
    let run = |settings: &[&str]| {
        solve(SAND, &[&["steady={}"], settings].concat(), scratch().path()).unwrap()
    };
    let (rough, unjudged) = (
        run(&["grid.cells=[11, 9, 10]"]),
        run(&["grid.cells=[11, 9, 10]", "output.grid_error=false"]),
    );
    assert!(rough.extrapolated.is_empty() && kinds(&rough).contains(&"coarse_grid"), "{rough:?}");
    assert_eq!((&unjudged.permeability, unjudged.grid_error.len()), (&rough.permeability, 0));

    // Half its cells are too few for the order.
    let refused = run(&["grid.cells=[11, 9, 10]", "grid.order=6"]);
    assert!(
        refused.grid_error.is_empty() && kinds(&refused).contains(&"no_grid_error"),
        "{refused:?}"
    );
    assert_eq!(refused.permeability.len(), 1);
}
