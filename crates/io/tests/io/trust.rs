//! What a run says of itself, and averages that cannot be fooled.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use staggerflow_case::{BuiltIn, Case};
use staggerflow_closures::Gpe;
use staggerflow_flow::Projection;
use staggerflow_io::{Run, Summary};

use crate::common::*;

const PULSATILE: &str = r#"
grid = { cells = [23, 7], size = [10, 1] }
fluid.reynolds = 100
time.end = 1.25
boundary.x_low = { type = "inflow", velocity = ["4*y*(1-y)*sin(2*pi*t)", 0] }
boundary.x_high = { type = "outflow", pressure = "1e5 + 0*t" }
boundary.y_low = { type = "wall" }
boundary.y_high = { type = "slip" }
scalars.T = { diffusivity = 0.01, initial = 300, bounded = true, boundary.y_high.gradient = 2 }
"#;

fn kinds(summary: &Summary) -> Vec<&str> {
    summary.warnings.iter().map(|warning| warning.kind.as_str()).collect()
}

fn json(folder: &std::path::Path) -> serde_json::Value {
    serde_json::from_slice(&files(folder)["summary.json"]).unwrap()
}

#[test]
fn the_choices_are_told_recorded_and_kept_through_a_restart() {
    for (model, told) in [("gpe", "far cheaper"), ("auto", "projection, williamson7 (automatic")] {
        let case = Case::parse(PULSATILE, &[&format!("pressure.model={model}")]).unwrap();
        let (plan, straight, broken) =
            (Run::new(&case).check(gpe()).unwrap(), scratch(), scratch());
        assert_says(&plan, &[told]);
        let summary = run(&case, straight.path()).unwrap();
        assert_eq!((&summary.method, kinds(&summary)), (&plan.method, vec![]));
        assert_abs_diff_eq!(
            summary.outflow_rate["x_high"] / summary.outflow_rate["x_low"],
            -1.0,
            epsilon = 0.01
        );
        assert_abs_diff_eq!(summary.wall_flux["T"]["y_high"], 0.02, epsilon = 1e-12);

        let recorded = Case::load(straight.path().join("case.toml"), &[]).unwrap();
        assert_eq!(
            (recorded.model(), recorded.given_mach()),
            (summary.method.model.as_str(), summary.method.mach)
        );
        run_until(Run::new(&case).folder(broken.path()), 0.4);
        resume(&case, broken.path()).0.unwrap();
        assert_same_results(broken.path(), straight.path());
    }
}

#[test]
fn warnings_from_before_a_restart_stand_in_the_summary() {
    let case =
        |end| Case::parse(PULSATILE, &["pressure.mach=0.02", "initial.v=sin(x)", end]).unwrap();
    let folder = scratch();
    run(&case("time.end=1.25"), folder.path()).unwrap();
    let (summary, _) = resume(&case("time.end=1.5"), folder.path());
    assert_eq!(kinds(&summary.unwrap()), ["inconsistent_start", "compressibility"]);
    assert_says(&json(folder.path())["warnings"][1]["message"], &["lower mach"]);
    assert_eq!(
        json(folder.path())["method"],
        serde_json::json!({"device": "cpu", "model": "gpe", "diffusion": "explicit", "scheme": "williamson7", "mach": 0.02, "order": 2})
    );
}

#[test]
#[ignore = "slow"]
fn the_built_in_cases_are_sound() {
    for built_in in
        BuiltIn::all().iter().filter(|case| Case::load(case.name(), &[]).unwrap().dimensions() == 2)
    {
        let smaller: &[&str] = match built_in.name() {
            "channel" => &["grid.cells=[32,16]"],
            "cylinder" => &[
                "grid.cells=[160,60]",
                "grid.stretch.x.width=0.1",
                "grid.stretch.y.width=0.1",
                "parameters.re=40",
            ],
            "shear-layer" => &["grid.cells=[32,32]", "fluid.reynolds=1000"],
            "spring" => &["grid.cells=[160,90]", "time.end=10", "output.average_from=5"],
            "settling-cloud" => &[
                "grid.cells=[96,144]",
                "bodies.grain.sphere.radius=0.0016",
                "bodies.grain.copies.count=9",
                "bodies.grain.density=1050",
                "time.end=0.3",
            ],
            _ => &["grid.cells=[32,32]"],
        };
        let (case, folder) = (Case::load(built_in.name(), smaller).unwrap(), scratch());
        let has_free_body = case.bodies().any(|(body, _)| case.is_free(body));
        let run = if has_free_body { as_the_command } else { execute };
        let summary = run(&case, Run::new(&case).folder(folder.path())).unwrap();
        assert_eq!(
            (summary.warnings, summary.steady.unwrap_or(true)),
            (vec![], true),
            "{}",
            built_in.name()
        );
    }
}

#[test]
fn kelvin_from_a_file_keeps_its_digits_in_single_precision() {
    let text = r#"
        grid.cells = [11, 7]
        fluid.viscosity = 0.01
        time.end = 0.5
        initial = { u = "0.1*sin(2*pi*y)", p = 1e5 }
        scalars.T = { diffusivity = 0.001, initial = "300 + 0.01*sin(2*pi*x)" }
    "#;
    let (first, double, single) = (scratch(), scratch(), scratch());
    run(&Case::parse(text, &[]).unwrap(), first.path()).unwrap();
    let file = format!("initial.file='{}'", first.path().join("final.npz").display());
    let case = |precision| {
        Case::parse(
            text,
            &[&file, "scalars.T.initial=default", "output.probes=[[0.3,0.4]]", precision],
        )
        .unwrap()
    };
    run(&case("precision=f64"), double.path()).unwrap();
    let summary = Run::new(&case("precision=f32"))
        .folder(single.path())
        .execute::<f32, 2>(Gpe::default())
        .unwrap();
    for name in ["T_0", "p_0", "u_0"] {
        let [found, expected] =
            [&single, &double].map(|folder| column(&folder.path().join("probes.csv"), name));
        assert_abs_diff_eq!(found[..], expected[..], epsilon = 1e-6);
    }
    assert_eq!(summary.warnings, []);
}

#[test]
fn an_average_cannot_lock_on_to_a_force_or_to_the_flow() {
    // u = cos 2πt; and a wave v = cos 2π(x - t), of which the grid keeps the size.
    let forced = ["fluid.force=['-2*pi*sin(2*pi*t)',0]", "initial.v=0", "grid.cells=[2,2]"];
    for (overrides, names) in
        [(&forced[..], ["mean_u", "stress_uu"]), (&[], ["mean_v", "stress_vv"])]
    {
        for every in ["default", "1", "0.5"] {
            // The grid's waves are slower by sin(kh) / kh, which the stream makes up for.
            let speed = if overrides.is_empty() { TAU / 32.0 / (TAU / 32.0).sin() } else { 1.0 };
            let text = format!(
                "grid.cells = [32, 1]\nfluid.viscosity = 0\ntime.end = 110\ninitial = {{ u = {speed}, v = 'cos(2*pi*x)' }}\n\
                 time.scheme = 'carpenter-kennedy'\noutput = {{ average_from = 10, history_every = 10 }}"
            );
            let every = format!("output.average_every={every}");
            let (case, folder) =
                (Case::parse(&text, &[overrides, &[&every]].concat()).unwrap(), scratch());
            Run::new(&case).folder(folder.path()).execute::<f64, 2>(Projection).unwrap();
            let found = names.map(|name| array(&folder.path().join("averages.npz"), name).1[1]);
            assert_abs_diff_eq!(found[..], [0.0, 0.5][..], epsilon = 0.03);
        }
    }
}
