use std::fs;
use std::process::{Child, Command, Stdio};
use std::thread::yield_now;

use crate::common::*;

/// Starts a run, and returns when a file has this many bytes or the run has ended.
fn start_until(desk: &Desk, line: &str, file: &str, bytes: u64) -> Child {
    let mut child =
        desk.command(line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let has_grown = || fs::metadata(desk.path(file)).is_ok_and(|file| file.len() >= bytes);
    while !has_grown() && child.try_wait().unwrap().is_none() {
        yield_now();
    }
    child
}

#[test]
#[ignore = "slow"]
fn a_run_killed_at_any_moment_resumes_to_the_same_bits() {
    let desk = Desk::new();
    desk.expect(0, "run duct.toml --out straight");
    let length = |name: &str| fs::metadata(desk.path("straight").join(name)).unwrap().len();
    let mut moments = Vec::from(
        [
            ".staggerflow.lock",
            "case.toml",
            "fields/fields_000000.vtr.partial",
            "checkpoint.bin.partial",
            "checkpoint.bin",
            "checkpoint.previous.bin",
            "fields/fields_000002.vtr",
            "final.npz.partial",
            "averages.npz",
            "vorticity.png",
        ]
        .map(|file| (file, 0)),
    );
    moments.extend((1..=7).map(|part| ("history.csv", length("history.csv") * part / 7)));
    moments.extend((1..=3).map(|part| ("fields.pvd", length("fields.pvd") * part / 3)));

    // A run may finish before the signal reaches it, which does not count.
    let mut kills = 0;
    for (attempt, (file, bytes)) in moments.iter().cycle().enumerate().take(400) {
        let (folder, line) = (format!("{attempt}"), format!("run duct.toml --out {attempt}"));
        let mut child = start_until(&desk, &line, &format!("{folder}/{file}"), *bytes);
        child.kill().unwrap();
        kills += usize::from(child.wait().unwrap().code().is_none());
        assert!(!desk.expect(0, &format!("{line} --resume")).1.contains("afresh"));
        desk.assert_same_results(&folder, "straight");
        if kills == 20 {
            return;
        }
    }
    panic!("only {kills} runs were killed");
}

#[test]
fn ctrl_c_sigterm_and_sighup_leave_a_checkpoint() {
    let desk = Desk::new();
    // A closure is not judged in the first hundredth of a run, so its warnings would depend on when the signal came.
    let case = "run duct.toml --set pressure.model=projection --set output=default --set output.history_every=0.02";
    for signal in ["INT", "TERM", "HUP"] {
        let endless = format!("{case} --set time.end=10000 --out {signal}");
        let child = start_until(&desk, &endless, &format!("{signal}/history.csv"), 300);
        let kill = format!("kill -{signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        let log = ended(1, child.wait_with_output().unwrap()).1;
        assert_says(&log, &["interrupted at step", "--resume"]);
        assert!(!desk.path(signal).join("summary.json").exists());

        let rows =
            fs::read_to_string(desk.path(signal).join("history.csv")).unwrap().lines().count();
        let case = format!("{case} --set time.end={}", (2 * rows + 10) as f64 / 100.0);
        assert_says(
            &desk.expect(0, &format!("{case} --out {signal} --resume")).1,
            &["resuming at"],
        );
        desk.expect(0, &format!("{case} --out straight --force"));
        desk.assert_same_results(signal, "straight");
    }
}

#[test]
fn a_run_that_ignores_sighup_goes_on() {
    let desk = Desk::new();
    let script =
        "trap '' HUP; exec \"$0\" run duct.toml --out kept --set time.end=8 --set output=default";
    let mut command = Command::new("sh");
    let command = command.args(["-c", script, BINARY]).current_dir(desk.path(""));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        if desk.path("kept/history.csv").exists() {
            Command::new("sh").args(["-c", &format!("kill -HUP {}", child.id())]).status().unwrap();
        }
    }
    ended(0, child.wait_with_output().unwrap());
}

#[test]
fn a_grid_far_too_large_is_refused_within_a_small_limit() {
    let script = "ulimit -v 1000000; exec \"$0\" check taylor-green-3d --set 'grid.cells=[10000,10000,10000]' --threads 1";
    let output = Command::new("sh").args(["-c", script, BINARY]).output().unwrap();
    assert_says(&ended(2, output).1, &["grid.cells", "memory"]);
}

#[test]
fn a_full_disk_is_told_and_spares_the_last_checkpoint() {
    let desk = Desk::new();
    let case = "run duct.toml --set output.fields_every=default";
    desk.expect(0, &format!("{case} --out straight"));
    desk.expect(0, &format!("{case} --out full --set time.end=0.12"));
    let checkpoint = fs::read(desk.path("full/checkpoint.bin")).unwrap();

    // Shells count in blocks of 512 or 1024 bytes. Either way the tables fit, and no checkpoint.
    let script = format!("ulimit -f 8; exec \"$0\" {case} --out full --resume");
    let output =
        Command::new("sh").args(["-c", &script, BINARY]).current_dir(desk.path("")).output();
    assert_says(&ended(1, output.unwrap()).1, &["cannot write", "checkpoint.bin", "too large"]);
    assert!(fs::read(desk.path("full/checkpoint.bin")).unwrap() == checkpoint);
    assert!(
        !desk.path("full/summary.json").exists()
            && !desk.path("full/checkpoint.bin.partial").exists()
    );

    desk.expect(0, &format!("{case} --out full --resume"));
    desk.assert_same_results("full", "straight");
}
