use std::fs;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use staggerflow_case::Case;
use staggerflow_io::Run;
use staggerflow_mesh::on_thread_peers;

use crate::common::*;

const STIRRED: [&str; 4] = [
    "turbulence={ model = 'vreman', constant = 0.5 }",
    "initial.noise={ rms = 0.2, seed = 5 }",
    "output.profile_axis=y",
    "output.spectrum_every=0.1",
];

#[test]
fn statistics_survive_interruptions_and_a_change_of_ranks() {
    let (case, [straight, broken, shared]) = (busy(&STIRRED), [(); 3].map(|()| scratch()));
    let summary = run(&case, straight.path()).unwrap();
    assert!(summary.turbulence["modelled_dissipation"] > 0.0 && summary.turbulence["re_tau"] > 0.0);
    assert!(
        array(&straight.path().join("final.npz"), "eddy_viscosity")
            .1
            .iter()
            .any(|&value| value > 1e-4)
    );
    for chart in ["profile.svg", "spectrum.svg", "dissipation.svg"] {
        assert_says(fs::read_to_string(straight.path().join(chart)).unwrap(), &["polyline"]);
    }

    for (moment, ranks) in [(0.03, 2), (0.12, 4), (0.22, 1)] {
        run_until(Run::new(&case).folder(broken.path()).resume(true), moment);
        on_thread_peers(ranks, |peers| {
            run_until(Run::new(&case).folder(shared.path()).resume(true).peers(peers), moment)
        });
    }
    resume(&case, broken.path()).0.unwrap();
    assert_same_results(broken.path(), straight.path());
    on_thread_peers(2, |peers| {
        Run::new(&case).folder(shared.path()).resume(true).peers(peers).execute(gpe()).unwrap()
    });
    for (table, name) in
        [("profile.csv", "uv_plus"), ("spectrum.csv", "energy"), ("dissipation.csv", "modelled")]
    {
        let [found, expected] =
            [&shared, &straight].map(|folder| column(&folder.path().join(table), name));
        assert_abs_diff_eq!(found[..], expected[..], epsilon = 1e-10);
    }
}

#[test]
fn a_profile_is_the_mean_of_the_averages_along_the_other_axis() {
    let folder = scratch();
    run(&busy(&STIRRED), folder.path()).unwrap();
    for name in ["mean_u", "mean_heat"] {
        let (_, cells) = array(&folder.path().join("averages.npz"), name);
        for (row, mean) in cells.chunks(19).zip(column(&folder.path().join("profile.csv"), name)) {
            assert_relative_eq!(row.iter().sum::<f64>() / 19.0, mean, epsilon = 1e-12);
        }
    }
    let turned = busy(&[&STIRRED[..], &["output.profile_axis=x", "time.end=0.4"]].concat());
    assert_says(resume(&turned, folder.path()).1, &["profile_axis", "t = 0.35"]);
    assert_eq!(column(&folder.path().join("profile.csv"), "x").len(), 19);
}

#[test]
fn noise_is_added_to_a_file_and_no_run_replaces_its_own_table() {
    let (first, second) = (scratch(), scratch());
    let text =
        "grid.cells = [19, 17]\nfluid.viscosity = 0.01\ntime.end = 1e-3\noutput.spectrum_every = 1";
    run(&Case::parse(text, &["initial.u=2"]).unwrap(), first.path()).unwrap();
    let from_file = format!("initial.file='{}'", first.path().join("final.npz").display());
    run(&Case::parse(text, &[&from_file, "initial.noise.rms=0.5"]).unwrap(), second.path())
        .unwrap();
    assert_relative_eq!(
        column(&second.path().join("history.csv"), "kinetic_energy")[0],
        2.25,
        epsilon = 1e-8
    );

    let table = first.path().join("spectrum.csv");
    fs::write(&table, "1,1\n30,1\n").unwrap();
    let case =
        Case::parse(text, &[&format!("initial.spectrum.file='{}'", table.display())]).unwrap();
    assert_says(
        force(&case, first.path()).unwrap_err(),
        &["initial.spectrum.file", "would replace"],
    );
    assert_eq!(fs::read_to_string(&table).unwrap(), "1,1\n30,1\n");
}
