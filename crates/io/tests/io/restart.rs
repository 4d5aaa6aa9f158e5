use std::fs;

use staggerflow_case::Case;
use staggerflow_flow::{FlowBuilder, FlowError, Projection};
use staggerflow_io::{Event, Run, RunError};
use staggerflow_poisson::{ConjugateGradient, PoissonError, Ssor};

use crate::common::*;

#[test]
fn interruptions_change_no_bit() {
    let (case, straight, broken) = (busy(&[]), scratch(), scratch());
    run(&case, straight.path()).unwrap();
    for moment in [0.0, 0.06, 0.149, 0.22, 0.3] {
        let error = run_until(Run::new(&case).folder(broken.path()).resume(true), moment);
        assert!(matches!(error, RunError::Interrupted { .. }), "{error}");
        assert!(!broken.path().join("summary.json").exists());
    }
    let warnings = resume(&case, broken.path()).0.unwrap().warnings;
    assert_eq!(warnings, resume(&case, straight.path()).0.unwrap().warnings);
    assert_same_results(broken.path(), straight.path());
}

#[test]
fn a_solve_that_cannot_converge_is_named_and_keeps_the_checkpoint() {
    // Fluid at rest needs no iteration, until the force sets in.
    let text = "grid.cells = [19, 17]\nfluid = { viscosity = 0.01, force = ['step(t - 0.25)*x*y', 0] }\n\
                time = { end = 0.4, dt = 0.01 }\noutput.checkpoint_every = 0.1\npressure.model = 'projection'";
    let (case, broken, straight) = (Case::parse(text, &[]).unwrap(), scratch(), scratch());
    let starved = |builder: FlowBuilder<f64, 2>| {
        builder.poisson_solver(|on| {
            Ok(ConjugateGradient::new(on.clone(), Ssor::new(on)).max_iterations(2))
        })
    };
    let error =
        Run::new(&case).folder(broken.path()).execute_with(Projection, starved).unwrap_err();
    assert!(matches!(error, RunError::Flow(FlowError::Poisson(PoissonError::NotConverged { .. }))));
    assert_says(error, &["pressure solve", "2 iterations"]);

    let mut resumed_at = None;
    let run = Run::new(&case).folder(broken.path()).resume(true).on_event(|event| {
        if let Event::Started { resumed_at: time, .. } = event {
            resumed_at = time;
        }
    });
    run.execute::<f64, 2>(Projection).unwrap();
    assert_eq!(resumed_at, Some(0.2));
    Run::new(&case).folder(straight.path()).execute::<f64, 2>(Projection).unwrap();
    assert_same_results(broken.path(), straight.path());
}

#[test]
fn a_later_end_extends_a_run_as_if_it_had_never_ended() {
    let (case, straight, extended) = (busy(&[]), scratch(), scratch());
    run(&case, straight.path()).unwrap();
    // The averages land on this time, and neither the history nor the fields do.
    run(&busy(&["time.end=0.125"]), extended.path()).unwrap();
    for _ in 0..2 {
        resume(&case, extended.path()).0.unwrap();
        assert_same_results(extended.path(), straight.path());
    }
}

#[test]
fn a_picture_that_is_no_longer_drawn_does_not_stay_behind() {
    let folder = scratch();
    run(&busy(&["time.end=0.1"]), folder.path()).unwrap();
    resume(&busy(&["time.end=0.2", "output.pictures=['speed']"]), folder.path()).0.unwrap();
    let found = files(folder.path());
    assert!(found.contains_key("speed.png") && !found.contains_key("vorticity.png"));
}

#[test]
fn default_intervals_follow_an_extended_end() {
    let folder = scratch();
    let case = |end| busy(&[end, "output.history_every=default", "output.average_every=default"]);
    run(&case("time.end=0.1"), folder.path()).unwrap();
    resume(&case("time.end=0.2"), folder.path()).0.unwrap();
    let thousandths = (0..100).chain((100..=200).step_by(2));
    let expected: Vec<f64> = thousandths.map(|k| f64::from(k) / 1000.0).collect();
    assert_eq!(column(&folder.path().join("history.csv"), "time"), expected);
}

#[test]
fn a_case_that_does_not_fit_is_refused_by_name_and_changes_nothing() {
    let folder = scratch();
    run(&busy(&[]), folder.path()).unwrap();
    let before = files(folder.path());
    for (change, message) in [
        ("grid.cells=[19,18]", "grid.cells was [19, 17] and is now [19, 18]"),
        ("grid.order=4", "grid.order was 2 and is now 4"),
        ("grid.stretch.y.tanh=1.2", "grid.stretch.y.tanh was 1.1 and is now 1.2"),
        ("pressure.model=krlns", "pressure.model"),
        ("fluid.viscosity=0.03", "fluid.viscosity"),
        ("scalars.dye.diffusivity=1", "scalars.dye"),
        ("time.end=0.3", "already at t = 0.35"),
        ("output.probes=[[0.1,0.1],[0.2,0.2]]", "output.probes"),
        ("output.average_from=0.1", "output.average_from"),
    ] {
        let error = resume(&busy(&[change]), folder.path()).0.unwrap_err();
        assert!(error.is_bad_input());
        assert_says(error, &[message]);
        assert!(files(folder.path()) == before);
    }
}

#[test]
fn damage_anywhere_is_found_and_the_previous_checkpoint_serves() {
    let (case, straight, folder) = (busy(&[]), scratch(), scratch());
    run(&case, straight.path()).unwrap();
    run(&case, folder.path()).unwrap();
    let path = folder.path().join("checkpoint.bin");
    let good = fs::read(&path).unwrap();
    let places = (0..24).chain((24..good.len()).step_by(997)).chain([good.len() - 1]);
    for place in places {
        let mut flipped = good.clone();
        flipped[place] ^= 0x10;
        for bad in [&flipped[..], &good[..place]] {
            fs::write(&path, bad).unwrap();
            let before = files(folder.path());
            let error = resume(&case, folder.path()).0.unwrap_err();
            assert_says(error, &["checkpoint.bin is damaged", "checkpoint.previous.bin"]);
            assert!(files(folder.path()) == before);
        }
    }
    fs::remove_file(path).unwrap();
    resume(&case, folder.path()).0.unwrap();
    assert_same_results(folder.path(), straight.path());
}

#[test]
fn a_history_that_was_edited_is_set_aside() {
    let folder = scratch();
    run(&busy(&["time.end=0.3"]), folder.path()).unwrap();
    fs::write(folder.path().join("history.csv"), "edited").unwrap();
    let (outcome, warnings) = resume(&busy(&[]), folder.path());
    outcome.unwrap();
    assert_says(warnings, &["history.csv was changed"]);
    assert_eq!(files(folder.path())["history.changed.csv"], b"edited");
    assert_eq!(column(&folder.path().join("history.csv"), "time"), [0.32, 0.34, 0.35]);
}
