use std::fs;

use crate::common::*;

/// Resuming from the checkpoint before the last redoes the last steps, on another thread count.
fn assert_resumes(case: &str) {
    let desk = Desk::new();
    desk.expect(0, &format!("run {case} --out straight --threads 1"));
    fs::create_dir_all(desk.path("resumed/fields")).unwrap();
    for folder in ["", "fields/"] {
        for entry in
            fs::read_dir(desk.path(&format!("straight/{folder}"))).unwrap().map(Result::unwrap)
        {
            if entry.path().is_file() && entry.file_name() != "checkpoint.bin" {
                fs::copy(
                    entry.path(),
                    desk.path(&format!("resumed/{folder}")).join(entry.file_name()),
                )
                .unwrap();
            }
        }
    }
    // The second time there is no step left to make, and all is written from the checkpoint.
    for _ in 0..2 {
        let log = desk.expect(0, &format!("run {case} --out resumed --resume --threads 3")).1;
        assert_says(&log, &["resuming at"]);
        desk.assert_same_results("resumed", "straight");
    }
}

#[test]
#[ignore = "slow"]
fn every_model_resumes_bit_for_bit() {
    for model in ["gpe", "acm", "edac", "krlns", "sci", "projection"] {
        assert_resumes(&format!("duct.toml --set pressure.model={model}"));
    }
}

#[test]
#[ignore = "slow"]
fn every_scheme_resumes_bit_for_bit() {
    for scheme in ["williamson6", "williamson1", "carpenter-kennedy", "split-explicit"] {
        assert_resumes(&format!(
            "duct.toml --set time.scheme={scheme} --set time.dt=0.0005 --set precision=f32"
        ));
    }
    assert_resumes("duct.toml --set time.scheme=split-explicit");
}

#[test]
fn warm_starts_and_steady_stops_resume_bit_for_bit() {
    let projection = "duct.toml --set pressure.model=projection --set pressure.solver=cg-ssor";
    assert_resumes(projection);
    assert_resumes(&format!("{projection} --set time.steady=100 --set time.steady_every=0.2"));
}

#[test]
fn three_dimensions_resume_bit_for_bit() {
    let outputs = "--set output.checkpoint_every=0.2 --set output.fields_every=0.3";
    assert_resumes(&format!(
        "taylor-green-3d --set grid.cells=[7,9,11] --set time.end=0.5 {outputs}"
    ));
}
