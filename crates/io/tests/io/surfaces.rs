//! The files of walls and of groups, and bodies that conduct.

use std::f64::consts::PI;
use std::fs;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use staggerflow_case::Case;
use staggerflow_io::Run;
use staggerflow_mesh::on_thread_peers;

use crate::common::*;

#[test]
fn a_group_in_still_water_has_its_buoyancy_and_its_heat_in_every_file() {
    let text = r#"
        grid = { cells = [47, 29], size = [0.3, 0.2] }
        fluid = { density = 998, viscosity = 1e-6, force = [0, -9.81], reference_speed = 0.01 }
        pressure.model = "projection"
        time.end = 0.1
        boundary = { y_low.type = "wall", y_high = { type = "outflow", pressure = 1e5 } }
        scalars.T = { conductivity = 0.6, specific_heat = 4180, initial = 293 }
        output = { history_every = 0.1, average_from = 0, pictures = [] }
        [bodies.tubes]
        sphere = { center = [0.07, 0.06], radius = 0.03 }
        pivot = [0.07, 0.06]
        copies = { lattice = [2, 2], spacing = [0.13, 0.08] }
        scalars.T.flux = 500
    "#;
    let (case, folder) = (Case::parse(text, &[]).unwrap(), scratch());
    let summary = execute(&case, Run::new(&case).folder(folder.path())).unwrap();
    let (tubes, weight) = (&summary.bodies["tubes"], 998.0 * 9.81);
    assert_eq!(tubes.copies, Some(4));
    assert_relative_eq!(tubes.volume, 4.0 * PI * 9e-4, max_relative = 0.01);
    assert_relative_eq!(tubes.pressure_force[1], weight * tubes.volume, max_relative = 1e-4);
    assert_relative_eq!(tubes.flux["T"], 500.0 * tubes.area, max_relative = 1e-9);
    assert_relative_eq!(summary.side_pressure["y_low"], 1e5 + 0.2 * weight, max_relative = 1e-9);

    let of_copies = |name| column(&folder.path().join("copies_tubes.csv"), name);
    assert_eq!(of_copies("copy"), [0.0, 1.0, 2.0, 3.0]);
    assert_abs_diff_eq!(of_copies("x")[..], [0.07, 0.2, 0.07, 0.2][..], epsilon = 1e-12);
    for (force, volume) in of_copies("mean_force_y").iter().zip(of_copies("volume")) {
        assert_relative_eq!(*force, weight * volume, max_relative = 1e-4);
    }
    let of_wall = |name| column(&folder.path().join("surface_tubes.csv"), name);
    assert_relative_eq!(of_wall("area").iter().sum::<f64>(), tubes.area, max_relative = 1e-12);
    for (pressure, y) in of_wall("mean_pressure").iter().zip(of_wall("y")) {
        assert_abs_diff_eq!(*pressure, 1e5 + (0.2 - y) * weight, epsilon = 1e-6);
    }
    assert!(of_wall("flux_T").iter().all(|flux| (flux - 500.0).abs() < 1e-9));
}

#[test]
fn solids_and_the_means_on_walls_go_through_restarts_and_ranks() {
    let case = busy(&[
        "bodies.pins={ sphere = { center = [0.3, 0.5], radius = 0.16 }, position = ['0.4*t', 0], \
         copies = { lattice = [2, 1], spacing = [0.6, 0] }, scalars.heat = { diffusivity = 3, capacity = 2, source = 'y' } }",
        "output.average_from=0.1",
    ]);
    let [straight, broken, shared] = [(); 3].map(|()| scratch());
    let summary = run(&case, straight.path()).unwrap();
    for moment in [0.06, 0.22] {
        run_until(Run::new(&case).folder(broken.path()).resume(true), moment);
    }
    assert_eq!(resume(&case, broken.path()).0.unwrap().bodies, summary.bodies);
    assert_same_results(broken.path(), straight.path());

    on_thread_peers(2, |peers| {
        Run::new(&case).folder(shared.path()).peers(peers).execute(gpe()).unwrap()
    });
    for name in ["x", "mean_pressure", "shear_x", "value_heat", "mean_flux_heat"] {
        let [found, expected] = [&shared, &straight]
            .map(|folder| column(&folder.path().join("surface_pins.csv"), name));
        assert_abs_diff_eq!(found[..], expected[..], epsilon = 1e-6);
    }
}

#[test]
fn places_are_read_as_spreadsheets_save_them_and_may_not_change() {
    let (folder, inputs) = (scratch(), scratch());
    let path = inputs.path().join("places.csv");
    let case = |text: &str| {
        fs::write(&path, text).unwrap();
        busy(&[&format!("bodies.a={{ sphere.radius = 0.15, copies.file = '{}' }}", path.display())])
    };
    let saved = "\u{feff}Grains\r\nid;Y;X\r\n1;0,5;0,3\r\n\r\n2;0,4;0,9\r\n";
    run(&case(saved), folder.path()).unwrap();
    assert_eq!(column(&folder.path().join("copies_a.csv"), "x"), [0.3, 0.9]);
    assert_says(resume(&case("0.3 0.5\n"), folder.path()).0.unwrap_err(), &["copies has changed"]);
    for (text, cause) in [
        ("0.3 0.5\n0.9 O.4\n", "line 2"),
        ("0.3 0.5\n0.9 nan\n", "line 2"),
        ("0.3 0.5 0.1\n", "3 fields"),
        ("x,y,radius\n0.3,0.5,1\n", "one size"),
        ("x,y\n", "no row of numbers"),
    ] {
        assert_says(force(&case(text), folder.path()).unwrap_err(), &["bodies.a.copies", cause]);
    }
}
