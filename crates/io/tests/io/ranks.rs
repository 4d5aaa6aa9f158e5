use std::fs;
use std::path::Path;

use approx::assert_abs_diff_eq;
use staggerflow_case::Case;
use staggerflow_closures::Gpe;
use staggerflow_io::{Event, Run, RunError};
use staggerflow_mesh::on_thread_peers;

use crate::common::*;

/// Sums over ranks differ in the last bits, and all else is the same.
fn assert_same_fields(folder: &Path, serial: &Path) {
    let [found, expected] = [folder, serial].map(files);
    let is_field =
        |name: &&String| [".npz", ".vtr", ".pvd", ".png"].iter().any(|end| name.ends_with(end));
    for name in expected.keys().filter(is_field) {
        assert!(found[name] == expected[name], "{name} differs");
    }
    for (table, name) in
        [("history.csv", "enstrophy"), ("probes.csv", "u_0"), ("line_cut.csv", "p")]
    {
        let [found, expected] = [folder, serial].map(|folder| column(&folder.join(table), name));
        assert_abs_diff_eq!(found[..], expected[..], epsilon = 1e-10);
    }
}

#[test]
fn a_checkpoint_resumes_on_any_number_of_ranks() {
    let (case, serial, shared) = (busy(&[]), scratch(), scratch());
    run(&case, serial.path()).unwrap();
    for (ranks, moment) in [(3, 0.07), (1, 0.12), (4, 0.21)] {
        // Only rank 0 hears events, so only its flag is set.
        for error in on_thread_peers(ranks, |peers| {
            run_until(Run::new(&case).folder(shared.path()).resume(true).peers(peers), moment)
        }) {
            assert!(matches!(error, RunError::Interrupted { .. }), "{error}");
        }
    }
    on_thread_peers(2, |peers| {
        Run::new(&case).folder(shared.path()).resume(true).peers(peers).execute(gpe()).unwrap()
    });
    assert_same_fields(shared.path(), serial.path());
}

#[test]
fn ranks_read_and_write_the_serial_files_in_3d() {
    let text = r#"
        precision = "f32"
        grid = { cells = [11, 13, 9], stretch.z = { tanh = 1.0 } }
        fluid.viscosity = 0.01
        pressure.mach = 0.05
        time.end = 0.01
        initial = { u = "sin(2*pi*y)*z", v = "cos(2*pi*x)", w = "z*(1 - z)*sin(2*pi*(x + y))", p = "0" }
        boundary = { z_low = { type = "wall" }, z_high = { type = "slip" } }

        [output]
        history_every = 0.005
        fields_every = 0.005
        average_from = 0
        average_every = 0.005
        probes = [[0.9, 0.9, 0.9]]
        lines = [{ name = "cut", from = [0, 0, 0], to = [1, 1, 1] }]
    "#;
    let execute = |run: Run<'_>| run.execute::<f32, 3>(Gpe::default()).unwrap();
    let (source, serial, shared) = (scratch(), scratch(), scratch());
    execute(Run::new(&Case::parse(text, &[]).unwrap()).folder(source.path()));
    let file = format!("initial.file='{}'", source.path().join("final.npz").display());
    let case = Case::parse(text, &["initial=default", &file]).unwrap();
    execute(Run::new(&case).folder(serial.path()));
    on_thread_peers(4, |peers| execute(Run::new(&case).folder(shared.path()).peers(peers)));
    assert_same_fields(shared.path(), serial.path());
}

#[test]
fn a_failed_write_ends_every_rank_with_one_message() {
    let drafts = ["fields/fields_000001.vtr", "checkpoint.bin", "final.npz", "vorticity.png"];
    for obstacle in
        drafts.map(|name| format!("{name}.partial")).into_iter().chain(["probes.csv".into()])
    {
        let (case, folder) = (busy(&[]), scratch());
        let obstruct = |event: Event<'_>| {
            if let Event::Started { folder, .. } = event {
                fs::create_dir_all(folder.join(&obstacle)).unwrap();
            }
        };
        let errors = on_thread_peers(3, |peers| {
            let run = Run::new(&case).folder(folder.path()).peers(peers).on_event(obstruct);
            run.execute(gpe()).unwrap_err()
        });
        assert_says(&errors[0], &["cannot write", obstacle.trim_end_matches(".partial")]);
        assert!(errors.iter().all(|e| !e.is_bad_input() && e.to_string() == errors[0].to_string()));
        assert!(!folder.path().join("summary.json").exists());
    }
}

#[test]
fn a_refusal_is_bad_input_on_every_rank() {
    let (case, folder) = (busy(&[]), scratch());
    fs::write(folder.path().join("final.npz"), "").unwrap();
    for error in on_thread_peers(2, |peers| {
        Run::new(&case).folder(folder.path()).peers(peers).execute(gpe()).unwrap_err()
    }) {
        assert!(error.is_bad_input());
        assert_says(error, &["already holds results (final.npz)"]);
    }
}

#[test]
fn ranks_compare_files_by_their_content() {
    let [first, copy, stale, out] = [(); 4].map(|()| scratch());
    run(&busy(&["time.end=0.1"]), first.path()).unwrap();
    run(&busy(&["time.end=0.12"]), stale.path()).unwrap();
    fs::copy(first.path().join("final.npz"), copy.path().join("final.npz")).unwrap();
    for (folder, side) in [(&first, 0.5), (&copy, 0.5), (&stale, 0.6)] {
        fs::write(folder.path().join("wedge.dat"), format!("0.2 0.3\n0.8 0.3\n{side} 0.7\n"))
            .unwrap();
    }
    for (key, name) in [("initial.file", "final.npz"), ("bodies.wedge.file", "wedge.dat")] {
        let outcomes = |other: &Path| {
            on_thread_peers(3, |peers| {
                let path = if peers.rank() == 1 { other } else { first.path() }.join(name);
                let case = busy(&[
                    "time.end=0.06",
                    "initial=default",
                    &format!("{key}='{}'", path.display()),
                ]);
                Run::new(&case).folder(out.path()).force(true).peers(peers).execute(gpe())
            })
        };
        assert!(outcomes(copy.path()).iter().all(Result::is_ok));
        let before = files(out.path());
        for error in outcomes(stale.path()).into_iter().map(Result::unwrap_err) {
            assert!(error.is_bad_input());
            assert_says(error, &[key, "CRC-32", "on rank 1"]);
        }
        assert!(files(out.path()) == before);
    }
}

#[test]
fn ranks_compare_what_they_report_and_where() {
    let folders = [scratch(), scratch()];
    for (setting, other, difference) in [
        ("output.history_every=0.03", 0, "output.history_every is 0.02 on rank 0"),
        ("time.end=0.35", 1, "--out"),
    ] {
        for error in on_thread_peers(2, |peers| {
            let (case, folder) =
                if peers.rank() == 0 { (busy(&[]), 0) } else { (busy(&[setting]), other) };
            Run::new(&case).folder(folders[folder].path()).peers(peers).execute(gpe()).unwrap_err()
        }) {
            assert_says(error, &[difference]);
        }
    }
}
