//! `--device`, `devices` and `bench`. The ignored tests need Mesa's llvmpipe.

use crate::common::{Desk, assert_says, ended};

#[test]
fn without_a_driver_the_cpu_runs_unless_a_device_was_asked_for() {
    let desk = Desk::new();
    let driverless = |status: i32, line: &str| {
        ended(
            status,
            desk.command(line).env("VK_ICD_FILENAMES", desk.path("none.json")).output().unwrap(),
        )
    };
    assert!(driverless(0, "devices").0.starts_with("cpu"));
    assert_says(
        &driverless(2, "run duct.toml --out none --device abacus").1,
        &["no device named \"abacus\""],
    );
    assert!(!desk.path("none").exists());
    driverless(0, "run duct.toml --out small");
    assert_eq!(desk.summary("small")["method"]["device"], "cpu");
    if cfg!(target_os = "linux") {
        assert_says(&driverless(2, "run duct.toml --device gpu").1, &["no GPU", "driver"]);
        assert_eq!(driverless(0, "run shear-layer --set time.end=1e-4 --out large -q").1, "");
        assert_eq!(desk.summary("large")["method"]["device"], "cpu");
        assert_says(
            &driverless(0, "bench --cells 8 --seconds 0").0,
            &["GB/s", "gpe, split", "projection"],
        );
    }
}

#[test]
#[ignore = "it needs llvmpipe"]
fn checkpoints_pass_both_ways_and_a_run_stays_on_its_device() {
    let desk = Desk::new();
    let device_of =
        |folder: &str| desk.summary(folder)["method"]["device"].as_str().unwrap().to_owned();
    desk.expect(0, "run duct.toml --out cpu --device cpu");
    assert_says(
        &desk.expect(0, "run duct.toml --out whole --device LLVMpipe").1,
        &["device   llvmpipe"],
    );

    desk.expect(0, "run duct.toml --out parts --device llvmpipe --set time.end=0.18");
    let mut lost = desk.command("run duct.toml --out parts --resume");
    let refusal =
        ended(2, lost.env("VK_ICD_FILENAMES", desk.path("none.json")).output().unwrap()).1;
    assert_says(&refusal, &["llvmpipe", "--device cpu"]);
    desk.expect(0, "run duct.toml --out parts --resume");
    assert!(device_of("parts").contains("llvmpipe"));
    assert_eq!(desk.summary("parts")["kinetic_energy"], desk.summary("whole")["kinetic_energy"]);

    for (device, end) in [("cpu", 0.12), ("llvmpipe", 0.24), ("cpu", 0.3), ("auto", 0.4)] {
        desk.expect(
            0,
            &format!("run duct.toml --out mixed --resume --device {device} --set time.end={end}"),
        );
    }
    assert_eq!(device_of("mixed"), "cpu");
    let energy = |folder: &str| desk.summary(folder)["kinetic_energy"].as_f64().unwrap();
    assert!(["whole", "mixed"].iter().all(|folder| (energy(folder) - energy("cpu")).abs() < 1e-10));
}

#[test]
#[ignore = "it needs llvmpipe"]
fn software_is_listed_and_timed_but_never_chosen() {
    let desk = Desk::new();
    assert_says(&desk.expect(0, "devices").0, &["llvmpipe", "software", "f64"]);
    let timed = desk.expect(0, "bench --cells 8 --seconds 0").0;
    let agreeing = |line: &&str| {
        line.starts_with("llvmpipe") && line.rsplit(' ').next().unwrap().parse::<f64>().is_ok()
    };
    assert_eq!(timed.lines().filter(agreeing).count(), 3, "{timed}");
    assert!(!desk.expect(0, "check shear-layer").0.contains("llvmpipe"));
}

#[test]
#[ignore = "slow"]
fn a_step_on_a_device_moves_few_bytes_and_waits_once_a_batch() {
    let table = Desk::new().expect(0, "bench --counts --cells 512").0;
    let row = |method: &str| {
        let line =
            table.lines().find_map(|line| line.strip_prefix(&format!("{method:12}"))).unwrap();
        <[f64; 5]>::try_from(Vec::from_iter(
            line.split_whitespace().take(5).map(|word| word.parse().unwrap()),
        ))
        .unwrap()
    };
    for (method, most_bytes, most_memory) in
        [("gpe", 140.0, 36.0), ("gpe, walls", 140.0, 36.0), ("projection", 350.0, 48.0)]
    {
        let [steps, bytes, dispatches, waits, memory] = row(method);
        // No step can move less than its state twice a stage.
        assert!(
            (96.0..=most_bytes).contains(&bytes)
                && (32.0..=most_memory).contains(&memory)
                && waits == 1.0,
            "{table}"
        );
        // A batch adds the look at its result, and the first ghosts of its pressure.
        assert!(
            method == "projection" || (dispatches * 3.0 * steps).round() <= 2.0 * 3.0 * steps + 2.0,
            "{table}"
        );
    }
}
