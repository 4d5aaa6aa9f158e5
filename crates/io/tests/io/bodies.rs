use std::f64::consts::PI;
use std::fs;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use staggerflow_case::Case;
use staggerflow_flow::Projection;
use staggerflow_io::Run;
use staggerflow_mesh::on_thread_peers;

use crate::common::*;

const BODIES: [&str; 4] = [
    "bodies.ball={ sphere = { center = [0.3, 0.6], radius = 0.17 }, scalars.heat.value = 0.5 }",
    "bodies.flap={ box = { low = [-0.2, -0.1], high = [0.2, 0.1] }, angle = 'sin(5*t)', position = ['1 + t', 0.4] }",
    "output.pictures=['speed', 'pressure', 'streamlines']",
    "output.average_from=0.2",
];

#[test]
#[ignore = "slow"]
fn interruptions_and_ranks_change_no_field_or_load() {
    let (case, [straight, broken, shared]) = (busy(&BODIES), [(); 3].map(|()| scratch()));
    let summary = run(&case, straight.path()).unwrap();
    for moment in [0.0, 0.06, 0.149, 0.22, 0.3] {
        run_until(Run::new(&case).folder(broken.path()).resume(true), moment);
    }
    assert_eq!(resume(&case, broken.path()).0.unwrap().bodies, summary.bodies);
    assert_same_results(broken.path(), straight.path());

    let summaries = on_thread_peers(2, |peers| {
        Run::new(&case).folder(shared.path()).peers(peers).execute(gpe()).unwrap()
    });
    assert_abs_diff_eq!(
        summaries[1].bodies["flap"].force[..],
        summary.bodies["flap"].force[..],
        epsilon = 1e-9
    );
    let [found, expected] = [&shared, &straight].map(|folder| files(folder.path()));
    assert!(
        ["final.npz", "streamlines.png", "speed.png"]
            .iter()
            .all(|&name| found[name] == expected[name])
    );
    assert!(expected.contains_key("body_ball.svg") && !expected.contains_key("vorticity.png"));
}

#[test]
#[ignore = "slow"]
fn a_swinging_cylinder_reports_its_added_mass_and_its_frequency() {
    let text = r#"
        grid = { cells = [61, 59], size = [2.2, 2.2], origin = [-1.1, -1.1] }
        fluid = { viscosity = 1e-6, reference_speed = 0.01 }
        pressure.model = "projection"
        time.end = 3.5
        output = { history_every = 3.5, average_from = 0.5 }
        bodies.pipe = { distance = "x^2 + y^2 - 1", inverted = true }
        [bodies."rod, 1.0"]
        sphere.radius = 0.5
        position = [0, "1e-3*cos(2*pi*t)"]
        reference = { speed = 2, area = 0.5 }
    "#;
    let folder = scratch();
    let case = Case::parse(text, &[]).unwrap();
    let summary = Run::new(&case).folder(folder.path()).execute::<f64, 2>(Projection).unwrap();
    let [inner, outer] = [0.25, 1.0];
    let added_mass = PI * inner * (outer + inner) / (outer - inner);
    let (rod, amplitude) = (&summary.bodies["rod, 1.0"], 1e-3 * 4.0 * PI * PI * added_mass);
    assert_relative_eq!(rod.max["force"][1], amplitude, max_relative = 0.01);
    assert_relative_eq!(
        rod.rms["coefficients"][1],
        rod.max["force"][1] / 2.0_f64.sqrt(),
        max_relative = 0.04
    );
    assert_relative_eq!(rod.strouhal.unwrap(), 0.25, max_relative = 0.01);
    assert!(summary.bodies["pipe"].coefficients.is_empty());
    assert!(column(&folder.path().join("body_rod, 1.0.csv"), "force_y").len() > 24);

    let solid: f64 = array(&folder.path().join("final.npz"), "solid").1.iter().sum();
    assert_relative_eq!((1.0 - solid / (61.0 * 59.0)) * 2.2 * 2.2, 0.75 * PI, max_relative = 0.01);
}

#[test]
fn a_shape_may_move_between_runs_but_not_change() {
    let (folder, shapes) = (scratch(), scratch());
    let case = |file: &str, text: &str| {
        fs::write(shapes.path().join(file), text).unwrap();
        busy(&[&format!(
            "bodies.wedge={{ file = '{}', scale = 1e-3 }}",
            shapes.path().join(file).display()
        )])
    };
    let wedge = "x;y\r\n300;300\r\n900;350,5\r\n500;700\r\n";
    run_until(Run::new(&case("a.csv", wedge)).folder(folder.path()), 0.1);
    assert_says(
        resume(&case("a.csv", &wedge.replace("900", "800")), folder.path()).0.unwrap_err(),
        &["shape or of its copies has changed"],
    );
    fs::remove_file(shapes.path().join("a.csv")).unwrap();
    resume(&case("b.csv", wedge), folder.path()).0.unwrap();

    for (text, cause) in
        [("1 2\n3 x\n", "line 2"), ("3e3 3e3\n9e3 3e3\n5e3 7e3\n", "wholly outside")]
    {
        let error = force(&case("c.dat", text), folder.path()).unwrap_err();
        assert!(error.is_bad_input() && folder.path().join("summary.json").exists());
        assert_says(error, &["bodies.wedge", cause]);
    }
}
