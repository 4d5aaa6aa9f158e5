use std::fs;
use std::path::Path;

use staggerflow_case::Case;
use staggerflow_io::{Event, Run, RunError};

use crate::common::*;

fn from_file(path: &Path, overrides: &[&str]) -> Case {
    let file = format!("initial.file='{}'", path.display());
    let fresh = ["initial.u=default", "initial.v=default", "initial.p=default", &file];
    busy(&[&fresh, overrides].concat())
}

#[test]
fn force_replaces_our_files_and_no_others() {
    let (folder, expected) = (scratch(), scratch());
    run(&busy(&[]), folder.path()).unwrap();
    let plain = busy(&["output=default", "scalars=default", "time.end=0.01"]);
    run(&plain, expected.path()).unwrap();
    for folder in [&folder, &expected] {
        fs::create_dir_all(folder.path().join("fields")).unwrap();
        for name in ["notes.txt", "line_mine.csv", "fields/fields_1.vtr", "fields/slice.vtr"] {
            fs::write(folder.path().join(name), name).unwrap();
        }
    }

    let before = files(folder.path());
    assert!(matches!(run(&plain, folder.path()), Err(RunError::Occupied { .. })));
    assert!(files(folder.path()) == before);
    force(&plain, folder.path()).unwrap();
    assert_same_results(folder.path(), expected.path());
}

#[test]
fn bad_input_loses_nothing_and_makes_no_folder() {
    let folder = scratch();
    run(&busy(&[]), folder.path()).unwrap();
    let (before, new) = (files(folder.path()), folder.path().join("new"));
    let own = folder.path().join("final.npz");
    for (case, message) in [
        (busy(&["initial.u=sqrt(x-0.5)"]), &["initial.u", "not a finite"][..]),
        (busy(&["grid.cells=[1000000,1000000]"]), &["grid.cells", "TB of memory"]),
        (busy(&["pressure.mach=1e-14"]), &["time.end", "steps away"]),
        (busy(&["precision=f32"]), &["precision"]),
        (
            from_file(&own, &["grid.cells=[17,19]", "grid.size=[7.3,9.1]"]),
            &["initial.file", "another grid"],
        ),
        (from_file(&folder.path().join("averages.npz"), &[]), &["`u`", "missing"]),
        (from_file(&folder.path().join("history.csv"), &[]), &["history.csv", ".npz"]),
        (from_file(&folder.path().join("absent.npz"), &[]), &["initial.file", "absent.npz"]),
    ] {
        let errors = [force(&case, folder.path()), run(&case, &new)].map(Result::unwrap_err);
        for error in errors.into_iter().chain(Run::new(&case).check(gpe()).err()) {
            assert!(error.is_bad_input());
            assert_says(error, message);
        }
        assert!(files(folder.path()) == before && !new.exists());
    }
}

#[test]
fn an_initial_file_among_the_results_is_kept() {
    let (folder, repeated) = (scratch(), scratch());
    let first = run(&busy(&[]), folder.path()).unwrap();
    let initial = files(folder.path())["final.npz"].clone();
    let case = from_file(&folder.path().join("final.npz"), &[]);
    run_until(Run::new(&case).folder(folder.path()).force(true), 0.1);
    resume(&case, folder.path()).0.unwrap();

    assert!(files(folder.path())["initial.npz"] == initial);
    assert_eq!(column(&folder.path().join("history.csv"), "enstrophy")[0], first.enstrophy);
    run(&Case::load(folder.path().join("case.toml"), &[]).unwrap(), repeated.path()).unwrap();
    assert!(files(repeated.path())["final.npz"] == files(folder.path())["final.npz"]);
}

#[test]
fn a_case_file_of_the_users_own_is_never_replaced() {
    let folder = scratch();
    let (path, text) =
        (folder.path().join("case.toml"), format!("# Mine\n{}", busy(&[]).to_toml()));
    fs::write(&path, &text).unwrap();
    let case = Case::load(&path, &["time.end=0.1"]).unwrap();
    run(&case, folder.path()).unwrap();
    force(&case, folder.path()).unwrap();
    assert_eq!(fs::read_to_string(path).unwrap(), text);
    assert_eq!(Case::load(folder.path().join("case.as-run.toml"), &[]).unwrap().end(), 0.1);
}

#[test]
fn resume_does_not_replace_a_finished_run_that_has_no_checkpoint() {
    let (case, folder) = (busy(&["time.end=0.1"]), scratch());
    run(&case, folder.path()).unwrap();
    fs::remove_file(folder.path().join("checkpoint.bin")).unwrap();
    assert_says(
        resume(&case, folder.path()).0.unwrap_err(),
        &["checkpoint.bin is missing", "--force"],
    );
}

#[test]
fn resume_without_a_checkpoint_replaces_only_what_the_same_case_wrote() {
    let (case, folder, expected) = (busy(&["output.probes=[]"]), scratch(), scratch());
    let is_refused = |case: &Case, cause: &str| {
        let before = files(folder.path());
        assert_says(resume(case, folder.path()).0.unwrap_err(), &[cause, "--force"]);
        let mut after = files(folder.path());
        after.retain(|name, _| before.contains_key(name) || name != ".staggerflow.lock");
        assert!(after == before);
    };
    for name in ["history.csv", "averages.npz", "summary.json", "line_cut.csv"] {
        fs::write(folder.path().join(name), "mine").unwrap();
        is_refused(&case, name);
        fs::remove_file(folder.path().join(name)).unwrap();
    }

    // As if it had been killed before its first checkpoint.
    run_until(Run::new(&case).folder(folder.path()), 0.1);
    fs::remove_file(folder.path().join("checkpoint.bin")).unwrap();
    is_refused(&busy(&["output.probes=[]", "fluid.viscosity=0.03"]), "fluid.viscosity");
    run(&case, expected.path()).unwrap();
    for folder in [&folder, &expected] {
        fs::write(folder.path().join("probes.csv"), "mine").unwrap();
    }
    is_refused(&busy(&[]), "probes.csv");
    resume(&case, folder.path()).0.unwrap();
    assert_same_results(folder.path(), expected.path());
}

#[test]
fn resume_from_a_checkpoint_spares_the_users_files_too() {
    let plain = ["output=default", "time.end=0.1"];
    let folder = scratch();
    run(&busy(&plain), folder.path()).unwrap();
    let mine = ["probes.csv", "averages.npz", "fields.pvd", "speed.png"];
    mine.iter().for_each(|name| fs::write(folder.path().join(name), "mine").unwrap());
    resume(&busy(&[plain[0], "time.end=0.2"]), folder.path()).0.unwrap();
    let error =
        resume(&busy(&[plain[0], "output.pictures=['speed']"]), folder.path()).0.unwrap_err();
    assert!(matches!(error, RunError::Foreign { .. }) && error.is_bad_input(), "{error}");
    assert!(mine.iter().all(|name| files(folder.path())[*name] == b"mine"));
}

#[test]
fn checkpoints_by_the_clock_change_no_bit() {
    let body = "bodies.disc.sphere={ center = [0.6, 0.5], radius = 0.2 }";
    let front = "scalars.heat={ diffusivity = 1e-4, initial = 'x < 0.4' }";
    for more in [
        &["pressure.model=gpe", body][..],
        &["pressure.model=projection", "pressure.solver=cg-ssor"],
        &["pressure.model=projection", body],
    ] {
        let [mut often, mut never] = ["1e-12", "inf"].map(|minutes| {
            let minutes = format!("output.checkpoint_minutes={minutes}");
            let case = busy(
                &[more, &[front, "output.checkpoint_every=default", "time.end=0.15", &minutes]]
                    .concat(),
            );
            let folder = scratch();
            execute(&case, Run::new(&case).folder(folder.path())).unwrap();
            files(folder.path())
        });
        assert!(often.remove("checkpoint.previous.bin").is_some());
        for files in [&mut often, &mut never] {
            files.retain(|name, _| {
                !["checkpoint.bin", "summary.json", "case.toml"].contains(&name.as_str())
            });
        }
        assert!(often == never, "{more:?}");
    }
    assert_eq!(busy(&[]).settings()["output.checkpoint_minutes"], "5.0");
}

#[test]
fn a_second_run_is_locked_out() {
    let (case, folder, mut intruder) = (busy(&["time.end=0.1"]), scratch(), None);
    let intrude = |event: Event<'_>| {
        if let Event::Started { folder, .. } = event {
            intruder = Some(force(&case, folder));
        }
    };
    Run::new(&case).folder(folder.path()).on_event(intrude).execute(gpe()).unwrap();
    assert!(matches!(intruder, Some(Err(RunError::Locked { .. }))));
}

#[test]
fn a_folder_that_cannot_be_made_is_named() {
    let folder = scratch();
    let file = folder.path().join("file");
    fs::write(&file, "").unwrap();
    for path in [file.join("below"), file] {
        let error = run(&busy(&[]), &path).unwrap_err();
        assert!(
            matches!(&error, RunError::Unwritable { folder, .. } if *folder == path),
            "{error}"
        );
    }
}

#[cfg(unix)]
#[test]
fn nothing_is_written_through_a_link() {
    let (folder, outside) = (scratch(), scratch());
    let target = outside.path().join("precious");
    fs::write(&target, "precious").unwrap();
    for name in ["history.csv", "final.npz", "checkpoint.bin.partial", "case.toml.partial"] {
        std::os::unix::fs::symlink(&target, folder.path().join(name)).unwrap();
    }
    force(&busy(&["time.end=0.1"]), folder.path()).unwrap();
    assert_eq!(fs::read_to_string(target).unwrap(), "precious");
}
