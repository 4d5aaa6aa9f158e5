//! The command under a real `mpirun`, with all ranks on this machine. `MPIRUN` names another launcher.

use std::process::{Command, Stdio};
use std::{env, fs};

use crate::common::*;

const WAVES: &str = "run traveling-wave --set grid.cells=[101,67] --set time.end=0.01";

const BOX: &str = r#"
grid = { cells = [23, 19, 17], size = [1.3, 0.9, 1.1], stretch = { x = { tanh = 0.8 }, y = { tanh = 1.2 } } }
fluid = { viscosity = 0.02, force = ["sin(y + t)", "x*z", "0"] }
pressure.mach = 0.1
time.end = 0.03
initial = { u = "1 + 0.2*sin(3*y + z)", v = "0.1*x*y", w = "0.1*cos(x)", p = "x*y - z" }
scalars.heat = { diffusivity = 0.03, initial = "y", buoyancy = [0, 1, 0.2], boundary.y_low = { value = "x" } }
output = { history_every = 0.01, fields_every = 0.01, average_from = 0, average_every = 0.01 }

[boundary]
x_low = { type = "inflow", velocity = ["1 + 0.2*y*sin(5*t)", "0", "0"] }
x_high = { type = "outflow" }
y_low = { type = "wall" }
y_high = { type = "wall", velocity = ["1", "0", "z"] }
z_low = { type = "slip" }
z_high = { type = "wall" }
"#;

/// The command on this many ranks, over shared memory and loopback only. A hang becomes status 124.
fn mpirun(desk: &Desk, ranks: usize, line: &str) -> Command {
    let mut command = Command::new("timeout");
    command.arg("120").args(env::var("MPIRUN").unwrap_or("mpirun".into()).split_whitespace());
    // After a colon comes the line of one more rank.
    for (number, line) in line.split(" : ").enumerate() {
        command
            .args((number > 0).then_some(":"))
            .arg("-n")
            .arg(if number == 0 { ranks } else { 1 }.to_string());
        command.arg(BINARY).args(line.split_whitespace());
    }
    command.current_dir(desk.path("")).stdin(Stdio::null()).envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self,vader"),
        ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ("UCX_TLS", "self,sm"),
    ]);
    command
}

fn expect_on(desk: &Desk, ranks: usize, status: i32, line: &str) -> String {
    ended(status, mpirun(desk, ranks, line).output().unwrap()).1
}

fn assert_same_files(desk: &Desk, folder: &str, files: &[&str]) {
    for file in files {
        let [found, expected] =
            [folder, "serial"].map(|folder| fs::read(desk.path(folder).join(file)).unwrap());
        assert!(found == expected, "{folder}/{file} differs from the serial run's");
    }
}

fn with_box() -> Desk {
    let desk = Desk::new();
    fs::write(desk.path("box.toml"), BOX).unwrap();
    desk
}

#[test]
fn fields_equal_the_serial_runs_bit_for_bit() {
    let desk = with_box();
    let series =
        ["final.npz", "fields.pvd", "fields/fields_000002.vtr", "averages.npz", "vorticity.png"];
    for (case, files) in [(WAVES, &series[..1]), ("run box.toml", &series[..])] {
        desk.expect(0, &format!("{case} --out serial --force"));
        for ranks in 1..=4 {
            let log = expect_on(&desk, ranks, 0, &format!("{case} --out shared --force"));
            assert_eq!(log.contains(&format!("on each of {ranks} ranks")), ranks > 1, "{log}");
            assert_same_files(&desk, "shared", files);
        }
    }
}

#[test]
fn every_closure_and_scheme_does() {
    let desk = with_box();
    for (model, scheme) in [
        ("acm", "carpenter-kennedy"),
        ("edac", "williamson6"),
        ("krlns", "split-explicit"),
        ("sci", "split-explicit"),
    ] {
        let case =
            format!("run box.toml --set pressure.model={model} --set time.scheme={scheme} --force");
        desk.expect(0, &format!("{case} --out serial"));
        expect_on(&desk, 4, 0, &format!("{case} --out shared --threads 2"));
        assert_same_files(&desk, "shared", &["final.npz"]);
    }
}

#[test]
fn poisson_solves_agree_to_their_tolerance() {
    let desk = with_box();
    for setting in [
        "initial.p=consistent",
        "pressure.model=projection --set pressure.solver=direct",
        "pressure.model=projection --set pressure.solver=cg-ssor",
    ] {
        desk.expect(0, &format!("run box.toml --set {setting} --out serial --force"));
        expect_on(&desk, 3, 0, &format!("run box.toml --set {setting} --out shared --force"));
        for key in ["kinetic_energy", "enstrophy"] {
            let [found, expected] =
                ["shared", "serial"].map(|folder| desk.summary(folder)[key].as_f64().unwrap());
            assert!((found / expected - 1.0).abs() < 1e-10, "{key}: {found} against {expected}");
        }
    }
}

#[test]
fn bodies_orders_and_turbulence_do_too_even_in_small_messages() {
    let desk = with_box();
    let ball = "bodies.ball={sphere={center=[0.6,0.4,0.5],radius=0.2},position=['t',0,0]}";
    let noise = "turbulence.model=wale --set initial.noise.rms=0.1";
    for settings in [ball, noise, "grid.order=4 --set grid.cells=[37,19,17]"] {
        let case = format!("run box.toml --set time.end=0.01 --set {settings} --force");
        desk.expect(0, &format!("{case} --out serial"));
        let mut command = mpirun(&desk, 2, &format!("{case} --out shared"));
        ended(0, command.env("STAGGERFLOW_MESSAGE_BYTES", "1001").output().unwrap());
        assert_same_files(&desk, "shared", &["final.npz", "averages.npz"]);
    }
}

#[test]
fn the_length_of_messages_changes_no_bit_of_a_solve_or_a_spectrum() {
    let desk = with_box();
    let eddies = "decaying-turbulence --set grid.cells=[23,19,17] --set time.end=0.01";
    for case in ["box.toml --set time.end=0.01", eddies] {
        for (folder, bytes) in [("serial", "1073741824"), ("pieces", "1001")] {
            let mut command = mpirun(
                &desk,
                2,
                &format!("run {case} --set pressure.model=projection --out {folder} --force"),
            );
            ended(0, command.env("STAGGERFLOW_MESSAGE_BYTES", bytes).output().unwrap());
        }
        desk.assert_same_results("pieces", "serial");
    }
    let refused = mpirun(&desk, 2, WAVES).env("STAGGERFLOW_MESSAGE_BYTES", "2GB").output();
    assert_says(&ended(2, refused.unwrap()).1, &["STAGGERFLOW_MESSAGE_BYTES must be"]);
}

#[test]
fn ranks_with_different_input_all_refuse() {
    let desk = Desk::new();
    for (other, difference) in [
        (format!("{WAVES} --set fluid.reynolds=10"), "fluid.reynolds is"),
        (format!("{WAVES} --set time.end=0.02"), "time.end is 0.01 on rank 0, and 0.02 on rank 2"),
        (format!("{WAVES} --set precision=f32"), "precision"),
        (format!("{WAVES} --force"), "--force"),
        (WAVES.replace("run", "check"), "the command"),
    ] {
        let log = expect_on(&desk, 2, 2, &format!("{WAVES} : {other}"));
        assert!(log.matches(difference).count() == 1, "{log}");
    }
    assert!(!desk.path("runs").exists());
}

#[test]
fn a_checkpoint_resumes_on_other_ranks_or_on_none() {
    let desk = with_box();
    desk.expect(0, "run box.toml --out serial");
    expect_on(&desk, 4, 0, "run box.toml --set time.end=0.01 --out shared");
    expect_on(&desk, 3, 0, "run box.toml --set time.end=0.02 --out shared --resume");
    assert_says(&desk.expect(0, "run box.toml --out shared --resume").1, &["resuming at"]);
    assert_same_files(&desk, "shared", &["final.npz", "averages.npz", "fields.pvd"]);
}

#[test]
fn a_failure_on_any_rank_ends_all_with_one_message() {
    let desk = Desk::new();
    fs::write(desk.path("file"), "").unwrap();
    for (status, line, cause) in [
        (2, format!("{WAVES} --set fluid.reynold=1"), "did you mean"),
        (2, format!("{WAVES} --set grid.cells=[5,4]"), "fewer ranks"),
        (2, format!("{WAVES} --set initial.u=sqrt(0.9-y)"), "not a finite number"),
        (1, format!("{WAVES} --set time.dt=1e-3 --set time.end=1"), "blew up"),
        (2, format!("{WAVES} --out file/folder"), "file/folder"),
    ] {
        let log = expect_on(&desk, 4, status, &line);
        let errors: Vec<&str> = log.lines().filter(|line| line.starts_with("error:")).collect();
        assert!(errors.len() == 1 && errors[0].contains(cause), "{log}");
    }
}

#[test]
fn a_signal_to_one_rank_leaves_a_checkpoint_of_all() {
    let desk = Desk::new();
    let folder = desk.path("signalled");
    let line = format!(
        "{WAVES} --set time.end=1000 --set output.history_every=0.01 --out {}",
        folder.display()
    );
    let mut job =
        mpirun(&desk, 3, &line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    while !folder.join("history.csv").exists() && job.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    // The newest process that was given this folder is the last rank.
    assert!(
        Command::new("pkill").args(["-TERM", "-n", "-f"]).arg(&folder).status().unwrap().success()
    );
    let log = ended(1, job.wait_with_output().unwrap()).1;
    assert_eq!(log.matches("interrupted at step").count(), 1, "{log}");
    assert!(folder.join("checkpoint.bin").exists());
}

#[test]
fn two_ranks_each_step_on_a_device() {
    let desk = with_box();
    for model in ["gpe", "projection"] {
        let case = format!("run box.toml --set pressure.model={model} --force");
        desk.expect(0, &format!("{case} --out serial"));
        expect_on(&desk, 2, 0, &format!("{case} --out shared --device llvmpipe"));
        let [serial, shared] = ["serial", "shared"].map(|folder| desk.summary(folder));
        assert!(shared["method"]["device"].as_str().unwrap().contains("llvmpipe"));
        for key in ["kinetic_energy", "enstrophy"] {
            let ratio = shared[key].as_f64().unwrap() / serial[key].as_f64().unwrap();
            assert!((ratio - 1.0).abs() < 1e-9, "{model}, {key}: {ratio}");
        }
    }
}
