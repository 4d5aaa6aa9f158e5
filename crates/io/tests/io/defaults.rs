//! Cases that name only their physics. Each file says what is right, and why.

use std::path::Path;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use staggerflow_case::Case;
use staggerflow_io::{Run, Summary};
use tempfile::TempDir;

use crate::common::*;

fn case(name: &str, settings: &[&str]) -> Case {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/defaults");
    Case::load(folder.join(format!("{name}.toml")), &[settings, &["output.pictures=[]"]].concat())
        .unwrap()
}

fn outcome(name: &str, settings: &[&str]) -> (Summary, TempDir) {
    let (case, folder) = (case(name, settings), scratch());
    (as_the_command(&case, Run::new(&case).folder(folder.path())).unwrap(), folder)
}

fn last(folder: &TempDir, table: &str, name: &str) -> f64 {
    column(&folder.path().join(table), name).pop().unwrap()
}

#[test]
fn pressures_and_flow_rates_are_those_of_an_incompressible_fluid() {
    let (summary, folder) = outcome("default-pressure", &[]);
    assert_abs_diff_eq!(last(&folder, "probes.csv", "p_0"), 0.474, epsilon = 1e-3);
    assert!(summary.steps < 150 && summary.warnings.is_empty(), "{summary:?}");
    assert_abs_diff_eq!(
        outcome("default-valve", &[]).0.outflow_rate["x_high"],
        1.0,
        epsilon = 1e-10
    );
}

#[test]
fn a_key_of_a_closure_means_gpe() {
    for key in [
        "pressure.mach=0.1",
        "pressure.prandtl=2",
        "time.scheme=split-explicit",
        "fluid.bulk_viscosity=0.1",
    ] {
        assert_eq!(case("default-pressure", &[key]).model(), "gpe", "{key}");
    }
    assert_eq!(case("default-pressure", &["pressure.tolerance=1e-8"]).model(), "auto");
    // A program's own model is not replaced.
    let summary = run(&case("default-pressure", &["time.end=1e-3"]), scratch().path()).unwrap();
    assert_eq!(summary.method.model, "gpe");
}

#[test]
fn the_reference_speed_is_found_and_recorded_unless_a_mach_number_rests_on_it() {
    let (summary, folder) = outcome("slow-flow", &[]);
    assert!((150..300).contains(&summary.steps), "{}", summary.steps);
    let recorded = Case::load(folder.path().join("case.toml"), &[]).unwrap();
    assert_eq!(recorded.reference_speed(), 1e-6);
    assert_eq!(
        case("slow-flow", &["pressure.mach=0.1"]).settings()["fluid.reference_speed"],
        "1.0"
    );
}

#[test]
fn the_plan_names_what_sets_the_step() {
    for (name, setting, cause) in [
        ("slow-flow", "fluid.reference_speed=1", "the reference speed"),
        ("slow-flow", "output.history_every=10", "convection"),
        ("slow-flow", "output.history_every=0.001", "the time between outputs"),
        ("slow-flow", "fluid.viscosity=1e-11", "viscosity"),
        ("long-wave", "output.history_every=100", "buoyancy waves"),
    ] {
        let case = case(name, &[setting, "time.diffusion=explicit"]);
        let plan = Run::new(&case).check::<f64, 2>(staggerflow_flow::Projection).unwrap();
        assert_says(plan, &[&format!("(automatic, set by {cause})")]);
    }
}

#[test]
#[ignore = "slow"]
fn water_in_a_pipe_loses_the_pressure_of_hagen_and_poiseuille_in_pascals() {
    let water =
        ["fluid.density=1000", "fluid.dynamic_viscosity=1e-3", "boundary.x_high.pressure=101325"];
    let (summary, folder) = outcome("water-pipe", &water);
    let [first, second] = ["p_0", "p_1"].map(|name| last(&folder, "probes.csv", name));
    assert_relative_eq!(first - second, 0.96, max_relative = 0.01);
    assert_abs_diff_eq!(second, 101_325.32, epsilon = 0.02);
    // The wall takes 8 π μ U for each metre.
    assert_relative_eq!(summary.bodies["pipe"].force[0], 1.2566e-4, max_relative = 0.07);
    assert!(summary.steps < 1300, "{}", summary.steps);
}

#[test]
fn a_density_changes_a_force_and_not_its_coefficient() {
    let [light, dense] = ["1", "998"].map(|density| {
        outcome("slow-flow", &[&format!("fluid.density={density}")]).0.bodies["b"].clone()
    });
    assert_relative_eq!(dense.force[0], 998.0 * light.force[0], max_relative = 1e-12);
    assert_relative_eq!(dense.torque[0], 998.0 * light.torque[0], max_relative = 1e-12);
    assert_relative_eq!(
        dense.mean["coefficients"][0],
        light.mean["coefficients"][0],
        max_relative = 1e-12
    );
}

#[test]
fn stresses_and_heat_come_in_real_units() {
    let text = r#"
        grid = { cells = [3, 11], size = [0.03, 0.01] }
        fluid = { density = 998, dynamic_viscosity = 1e-3 }
        time = { end = 2e4, steady = 1e-9 }
        boundary = { y_low.type = "wall", y_high = { type = "wall", velocity = [2e-3, 0] } }
        [scalars.T]
        specific_heat = 4182
        conductivity = 0.6
        initial = 300
        boundary = { y_low.flux = 1200, y_high.flux = "-400*(T - 290)" }
    "#;
    let (case, folder) = (Case::parse(text, &["output.probes=[[0.01, 0]]"]).unwrap(), scratch());
    let summary = as_the_command(&case, Run::new(&case).folder(folder.path())).unwrap();
    assert_relative_eq!(summary.wall_shear["y_low"][0], 1e-3 * 0.2, max_relative = 1e-6);
    assert_relative_eq!(summary.wall_flux["T"]["y_low"], 1200.0, max_relative = 1e-9);
    assert_relative_eq!(summary.wall_flux["T"]["y_high"], -1200.0, max_relative = 1e-4);
    // 3 K across the film, and 20 K across the water.
    assert_abs_diff_eq!(last(&folder, "probes.csv", "T_0"), 313.0, epsilon = 1e-2);
}

#[test]
fn a_run_with_a_density_goes_on_from_its_own_fields_and_its_checkpoint() {
    let (first, second, third) = (scratch(), scratch(), scratch());
    let dense = ["fluid.density=7.3", "initial.p=730 + x"];
    run(&busy(&dense), first.path()).unwrap();
    let path = first.path().join("final.npz");
    let file = format!("initial.file='{}'", path.display());
    let later = busy(&[dense[0], &file, "output.probes=[[0.65, 0.5]]"]);
    run(&later, second.path()).unwrap();
    let pressure = column(&second.path().join("probes.csv"), "p_0")[0];
    assert_relative_eq!(pressure, array(&path, "p").1[8 * 19 + 9], max_relative = 1e-12);

    run_until(Run::new(&later).folder(third.path()), 0.1);
    resume(&later, third.path()).0.unwrap();
    assert_same_results(third.path(), second.path());
}

#[test]
fn dye_stays_within_its_bounds_and_keeps_its_budget() {
    for setting in ["precision=f64", "precision=f32", "pressure.model=gpe", "time.scheme=rk4"] {
        let (summary, folder) = outcome("scalar-negative", &[setting]);
        assert_abs_diff_eq!(
            last(&folder, "history.csv", "mean_c"),
            0.25 * f64::exp(-0.02),
            epsilon = 1e-6
        );
        assert!(summary.warnings.is_empty(), "{summary:?}");
        if setting != "precision=f32" {
            let dye = array(&folder.path().join("final.npz"), "c").1;
            assert!(dye.iter().all(|c| (0.0..=1.0).contains(c)) && dye.iter().any(|&c| c > 0.97));
        }
    }
}

#[test]
#[ignore = "slow"]
fn no_pulse_is_missed_however_short_and_local() {
    let spot = "(hypot(x - 0.3, y - 0.6) < 0.05)";
    for (pulse, amount) in [
        ("1000*(t > 0.7105)*(t < 0.7145)", 4.0),
        ("1000*(t > 0.703)*(t < 0.707)", 4.0),
        ("1e7*step(t - 1)*step(1.0000002 - t)", 2.0),
        ("100*(mod(t, 0.37) > 0.369)", 0.5),
        ("1e4*exp(-((t - 1.2345)/1e-4)^2)", std::f64::consts::PI.sqrt()),
        ("1e3*max(0, 1 - abs(t - 0.3117)/1e-3)", 1.0),
    ] {
        let (summary, folder) =
            outcome("pulse-missed", &[&format!("scalars.c.source={pulse}*{spot}")]);
        let mean = last(&folder, "history.csv", "mean_c");
        assert_relative_eq!(mean, amount * 8.0 / 1024.0, max_relative = 3e-3);
        assert!(summary.steps < 1000, "{pulse}: {} steps", summary.steps);
    }
    assert_relative_eq!(
        last(&outcome("pulse-missed", &[]).1, "history.csv", "mean_c"),
        0.03125,
        max_relative = 1e-4
    );
}

#[test]
fn a_pulse_on_a_side_is_not_missed_either() {
    let walls = ["boundary.y_low.type=wall", "boundary.y_high.type=wall", "scalars.c.source=0"];
    for flux in [
        "50*(abs(t - 0.7125) < 0.002)*(x < 0.0625)",
        "50*(1 - 1e-9*c)*(abs(t - 0.7125) < 0.002)*(x < 0.0625)",
    ] {
        let flux = format!("scalars.c.boundary.y_high.flux={flux}");
        let (_, folder) = outcome("pulse-missed", &[&walls[..], &[&flux]].concat());
        assert_relative_eq!(
            last(&folder, "history.csv", "mean_c"),
            0.2 * 0.0625,
            max_relative = 1e-3
        );
    }
}

#[test]
fn long_waves_keep_their_energy() {
    let (_, folder) = outcome("long-wave", &["output.history_every=0.2"]);
    let energies = column(&folder.path().join("history.csv"), "kinetic_energy");
    let peak = energies[energies.len() - 100..].iter().copied().fold(0.0, f64::max);
    assert_relative_eq!(peak, 2.5e-5, max_relative = 5e-3);

    let inertial = "grid.cells = [3, 5]\nfluid = { viscosity = 0, force = ['2*v', '-2*u'] }\ntime.end = 200\ninitial.u = 1e-3";
    let case = Case::parse(inertial, &[]).unwrap();
    let summary = as_the_command(&case, Run::new(&case).folder(scratch().path())).unwrap();
    assert_relative_eq!(summary.kinetic_energy, 5e-7, max_relative = 5e-3);
}

#[test]
fn sound_is_in_neither_the_mean_drag_nor_the_strouhal_number() {
    // A given pressure leaves the start as sudden as it is.
    let [silent, ringing] =
        [("auto", "initial.p=consistent"), ("gpe", "initial.p=0")].map(|(model, start)| {
            let (summary, _) =
                outcome("sound-in-the-mean", &[&format!("pressure.model={model}"), start]);
            let body = &summary.bodies["b"];
            assert!(body.strouhal.is_none_or(|number| (0.2..0.3).contains(&number)), "{body:?}");
            assert_eq!(
                summary.warnings.iter().any(|warning| warning.kind == "ringing"),
                model == "gpe"
            );
            body.mean["coefficients"][0]
        });
    assert_relative_eq!(ringing, silent, max_relative = 0.01);
}

#[test]
#[ignore = "slow"]
fn a_body_that_crosses_cells_has_no_frequency() {
    for setting in [
        "output.history_every=0.1",
        "output.history_every=0.09",
        "bodies.rod.position=['-0.71*t', 0]",
    ] {
        let (summary, _) = outcome("towed-strouhal", &[setting]);
        assert_eq!(summary.bodies["rod"].frequency, None, "{setting}");
    }
}

#[test]
fn a_file_from_another_box_is_interpolated() {
    let (_, folder) = outcome("other-box", &[]);
    let fastest = array(&folder.path().join("final.npz"), "u").1.into_iter().fold(0.0, f64::max);
    assert_abs_diff_eq!(fastest, 0.969, epsilon = 1e-3);
}

#[test]
fn what_cannot_be_right_is_refused_at_its_key() {
    let refusal = |name, settings: &[&str]| {
        let case = case(name, settings);
        as_the_command(&case, Run::new(&case).folder(scratch().path())).unwrap_err()
    };
    assert_says(refusal("amd-2d", &[]), &["turbulence.model", "square cells"]);
    assert_says(refusal("jumping-body", &[]), &["bodies.b.position", "jumps"]);
    assert_says(
        refusal("jumping-body", &["bodies.b.position=default", "bodies.b.angle=floor(3*t)"]),
        &["bodies.b.angle"],
    );
    outcome("jumping-body", &["bodies.b.position=['if(t < 0.05, t, 0.05)', 0]", "time.end=0.1"]);
}
