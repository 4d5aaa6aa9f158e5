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
    assert_says(
        &driverless(2, "check cavity --device gpu").1,
        &["the projection runs only on the CPU", "gpe"],
    );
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
    assert_says(
        &desk.expect(0, "bench --cells 8 --seconds 0").0,
        &["llvmpipe", "runs only on the CPU"],
    );
    assert!(!desk.expect(0, "check shear-layer").0.contains("llvmpipe"));
}
