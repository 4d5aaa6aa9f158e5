//! Limits on memory, and file systems that lack something.

use std::process::{Command, Output};
use std::{env, fs};

use crate::common::*;

/// Takes the place of the C library's function.
const FAILING_SYNC: &str = r#"
extern "C" { fn __errno_location() -> *mut i32; }
#[no_mangle]
unsafe extern "C" fn fsync(_: i32) -> i32 {
    *__errno_location() = std::env::var("SYNC_ERROR").unwrap().parse().unwrap();
    -1
}"#;

#[test]
fn a_file_system_that_cannot_sync_draws_one_warning_and_a_broken_one_an_error() {
    let desk = Desk::new();
    fs::write(desk.path("failing.rs"), FAILING_SYNC).unwrap();
    let mut compiler = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
    ended(
        0,
        compiler
            .args(["--crate-type=cdylib", "failing.rs"])
            .current_dir(desk.path(""))
            .output()
            .unwrap(),
    );
    desk.expect(0, "run duct.toml --out plain");
    let run = |code: i32| {
        let mut command = desk.command(&format!("run duct.toml --out {code}"));
        command.env("LD_PRELOAD", desk.path("libfailing.so")).env("SYNC_ERROR", code.to_string());
        command.output().unwrap()
    };
    for code in [libc::EINVAL, libc::EOPNOTSUPP] {
        let log = ended(0, run(code)).1;
        assert_eq!(log.split("done at").next().unwrap().matches("cannot sync").count(), 1, "{log}");
        assert_eq!(desk.summary(&code.to_string())["warnings"][0]["kind"], "no_sync");
        let fields = |folder: &str| fs::read(desk.path(folder).join("final.npz")).unwrap();
        assert!(fields(&code.to_string()) == fields("plain"));
    }
    assert_says(&ended(1, run(libc::EIO)).1, &["cannot write", "Input/output error"]);
}

fn under_limit(desk: &Desk, (flag, megabytes): (char, usize), line: &str) -> Output {
    let script = format!(
        "set -f; ulimit -{flag} {megabytes}000; exec \"$0\" run {line} --threads 3 --out out --force"
    );
    Command::new("sh").args(["-c", &script, BINARY]).current_dir(desk.path("")).output().unwrap()
}

/// More room does no harm, so the first limit that is not refused is the one to try.
#[test]
#[ignore = "slow"]
fn under_any_limit_on_memory_a_run_works_or_is_refused() {
    let desk = Desk::new();
    let plane = "shear-layer --set grid.cells=[727,613] --set time.dt=default --set time.end=1e-5 --set output=default";
    let cube =
        "decaying-turbulence --set grid.cells=[67,67,67] --set time.end=1e-4 --set output=default";
    let pores =
        "--set grid.cells=[127,113] --set bodies.pores.distance=0.9+cos\\(44*x\\)+cos\\(44*y\\)";
    for (flag, line) in [
        ('v', plane.to_owned()),
        ('d', plane.to_owned()),
        (
            'v',
            format!(
                "{plane} --set time.scheme=split-explicit --set scalars.dye.diffusivity=0 --set output.pictures=[\\'streamlines\\']"
            ),
        ),
        ('v', format!("{plane} {pores} --set grid.order=6")),
        (
            'v',
            format!(
                "{cube} --set output.spectrum_every=1e-4 --set output.average_from=0 --set output.fields_every=1"
            ),
        ),
    ] {
        let mut limits = (if flag == 'v' { 64 } else { 24 }..600)
            .step_by(2)
            .map(|megabytes| under_limit(&desk, (flag, megabytes), &line));
        assert_says(&ended(2, limits.next().unwrap()).1, &["grid.cells", "under ulimit"]);
        ended(0, limits.find(|output| output.status.code() != Some(2)).unwrap());
    }
}
