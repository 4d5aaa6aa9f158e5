//! The physics that a case file can add, from its text to its results.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use staggerflow_case::Case;
use staggerflow_io::{Run, Summary};
use staggerflow_mesh::on_thread_peers;

use crate::common::*;

const WALLS: &str = "boundary = { y_low.type = 'wall', y_high.type = 'wall' }\n";

fn summary(text: &str) -> Summary {
    let summary = run(&Case::parse(text, &[]).unwrap(), scratch().path()).unwrap();
    assert_eq!(summary.warnings, []);
    summary
}

#[test]
fn a_convective_wall_loses_what_conduction_brings() {
    let found = summary(&format!(
        "grid.cells = [2, 16]\nfluid.viscosity = 0.1\ntime.end = 30\npressure.model = 'auto'\n{WALLS}\
         scalars.T = {{ diffusivity = 0.1, boundary = {{ y_low.value = 1, y_high.gradient = '-2*T' }} }}"
    ));
    assert_abs_diff_eq!(found.wall_flux["T"]["y_low"], 0.2 / 3.0, epsilon = 1e-6);
    assert_abs_diff_eq!(found.wall_flux["T"]["y_high"], -0.2 / 3.0, epsilon = 1e-6);
}

#[test]
fn a_stream_turns_about_its_geostrophic_velocity() {
    let found = summary(
        "parameters.f = 40\ngrid.cells = [5, 3]\nfluid = { viscosity = 0.01, force = ['f*v', '-f*u + f'] }\n\
         time = { start = 3, end = 3.2 }\nexact = { u = '1 - cos(f*(t - 3))', v = 'sin(f*(t - 3))' }",
    );
    assert!(found.error_l2["u"].hypot(found.error_l2["v"]) < 1e-4, "{:?}", found.error_l2);
}

#[test]
fn the_driving_force_is_averaged_if_anything_is() {
    let text = format!(
        "grid.cells = [2, 23]\nfluid = {{ viscosity = 0.1, bulk_velocity.x = 2, force = ['cos(2*pi*t)', 0] }}\n\
         time.end = 4\npressure.mach = 0.05\n{WALLS}"
    );
    assert_relative_eq!(summary(&text).driving_force["x"], 2.4 - 1.0, max_relative = 0.01);
    let averaged = summary(&format!("{text}output.average_from = 2"));
    assert_relative_eq!(averaged.driving_force["x"], 2.4, max_relative = 0.01);
}

#[test]
fn all_of_it_resumes_bit_for_bit() {
    for scheme in ["williamson7", "rk4", "split-explicit"] {
        let case = busy(&[
            &format!("time.scheme={scheme}"),
            "time.start=0.013",
            "parameters.k=0.5",
            "fluid.force=['k*v + sin(3*t)', '-k*u*heat']",
            "fluid.bulk_velocity.x=0.4",
            "fluid.bulk_viscosity=0.01",
            "fluid.sponge={ rate = '3*x', velocity = ['y', 0] }",
            "scalars.heat.source=k*heat*(1 - heat)",
            "scalars.heat.boundary.y_low.where=x < 0.5",
            "scalars.heat.boundary.y_low.gradient=heat^2",
        ]);
        let (straight, broken) = (scratch(), scratch());
        let first = run(&case, straight.path()).unwrap();
        assert_eq!(column(&straight.path().join("history.csv"), "time")[..2], [0.013, 0.02]);
        run_until(Run::new(&case).folder(broken.path()), 0.17);
        assert_eq!(resume(&case, broken.path()).0.unwrap().driving_force, first.driving_force);
        assert_same_results(broken.path(), straight.path());
    }
}

#[test]
fn a_start_from_another_grid_is_interpolated_on_any_ranks() {
    let text = format!(
        "grid = {{ cells = [23, 19], size = [2, 1] }}\nfluid.viscosity = 0.01\ntime.end = 1e-6\n{WALLS}\
         initial = {{ u = 'sin(pi*x)*sin(2*pi*y)', v = '-cos(pi*x)*sin(pi*y)^2' }}\n\
         exact = {{ u = 'sin(pi*x)*sin(2*pi*y)', v = '-cos(pi*x)*sin(pi*y)^2' }}\n\
         scalars.c = {{ diffusivity = 0, initial = '300 + cos(pi*y)*sin(pi*x)' }}"
    );
    let coarse = scratch();
    run(&Case::parse(&text, &[]).unwrap(), coarse.path()).unwrap();
    let file = format!("initial.file='{}'", coarse.path().join("final.npz").display());
    let from_file =
        |overrides: &[&str]| Case::parse(&text, &[&[file.as_str()], overrides].concat()).unwrap();

    // The last is two periods long, and begins elsewhere.
    for overrides in [
        &["grid.cells=[53,47]"][..],
        &["grid.stretch.y.tanh=1"],
        &["grid.cells=[61,13]", "grid.size=[4,1]", "grid.origin=[-0.3,0]"],
    ] {
        let (case, folder, shared, direct) =
            (from_file(overrides), scratch(), scratch(), scratch());
        let found = run(&case, folder.path()).unwrap();
        assert!(
            found.error_l2["u"] < 0.012
                && found.error_l2["v"] < 0.012
                && found.divergence_rms < 1e-4,
            "{found:?}"
        );
        assert_eq!(found.warnings, []);
        on_thread_peers(3, |peers| {
            Run::new(&case).folder(shared.path()).peers(peers).execute(gpe()).unwrap()
        });
        run(&Case::parse(&text, overrides).unwrap(), direct.path()).unwrap();
        for (other, name, tolerance) in [(&shared, "u", 1e-9), (&direct, "c", 0.02)] {
            let [a, b] =
                [&folder, other].map(|folder| array(&folder.path().join("final.npz"), name).1);
            assert!(
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < tolerance),
                "{name}"
            );
        }
    }
    for (size, cause) in [("grid.size=[2,1.5]", "must cover"), ("grid.size=[3,1]", "whole number")]
    {
        let error = run(&from_file(&["grid.cells=[31,31]", size]), scratch().path()).unwrap_err();
        assert_says(error, &["initial.file", "another grid", cause]);
    }
}

#[test]
fn a_program_adds_to_the_case_that_it_runs() {
    let (case, folder) = (busy(&[]), scratch());
    let found = Run::new(&case)
        .folder(folder.path())
        .execute_with(gpe(), |builder| builder.bulk_velocity(0, 0.3));
    assert!(found.unwrap().driving_force.contains_key("x"));
}

#[test]
fn a_case_runs_at_its_order_or_says_why_it_cannot() {
    let text = "grid = { cells = [23, 19], size = ['2*pi', '2*pi'] }\nfluid.viscosity = 0.1\n\
        time.end = 0.1\npressure.mach = 0.005\ninitial = { u = 'cos(y + 1)', v = '0.5' }\n\
        exact.u = 'cos(y + 1 - 0.5*t)*exp(-0.1*t)'";
    let with = |settings: &[&str]| Case::parse(text, settings);
    for (order, most) in [(2, 1e-3), (4, 1e-4), (6, 5e-6)] {
        let found =
            run(&with(&[&format!("grid.order={order}")]).unwrap(), scratch().path()).unwrap();
        assert_eq!(found.method.order, order);
        assert!((0.1 * most..most).contains(&found.error_l2["u"]), "{:?}", found.error_l2);
    }
    assert_says(with(&["grid.order=3"]).unwrap_err(), &["grid.order", "must be 2, 4 or 6, not 3"]);
    let thin = with(&["grid.order=6", "grid.cells=[23,5]"]).unwrap();
    assert_says(run(&thin, scratch().path()).unwrap_err(), &["grid.order", "and y has 5"]);
}
