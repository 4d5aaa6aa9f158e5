//! Free bodies and animations, from case files.

use staggerflow_case::Case;
use staggerflow_io::Run;

use crate::common::*;

const GRAINS: &str = r#"
    grid = { cells = [41, 47], size = [0.02, 0.023] }
    fluid = { density = 960, dynamic_viscosity = 0.02, gravity = [0, -9.81] }
    time.end = 0.1
    boundary = { y_low.type = "wall", y_high.type = "wall" }
    scalars.dye = { diffusivity = 1e-5, initial = "y" }
    bodies.grain = { sphere.radius = 0.002, density = 2500, copies = { lattice = [2, 1], spacing = [0.009, 0] }, position = [0.004, 0.004] }
    bodies.flap = { box = { low = [0.004, 0.015], high = [0.012, 0.017] }, pivot = [0.004, 0.016], mass = 0.03, free = ["angle"], spring.angular_stiffness = 1e-3 }
    output = { pictures = [], history_every = 0.01, checkpoint_every = 0.05, animation_every = 0.05, animations = ["pressure", "dye"] }
"#;

#[test]
fn their_motions_are_reported_and_resume_bit_for_bit() {
    let (case, whole, parts) = (Case::parse(GRAINS, &[]).unwrap(), scratch(), scratch());
    let summary = as_the_command(&case, Run::new(&case).folder(whole.path())).unwrap();
    let (flap, grain) = (&summary.bodies["flap"], &summary.bodies["grain"]);
    assert!(flap.position == [0.004, 0.016] && flap.angle.unwrap() < -0.05, "{flap:?}");
    assert!((0.002..0.003).contains(&grain.position[1]), "{grain:?}");
    let last = |file: &str, name: &str| column(&whole.path().join(file), name).pop().unwrap();
    assert_eq!(last("body_flap.csv", "angular_velocity_z"), flap.angular_velocity[0]);
    assert_eq!(
        0.5 * column(&whole.path().join("copies_grain.csv"), "velocity_y").iter().sum::<f64>(),
        grain.velocity[1]
    );
    let is_there = ["pressure.gif", "scalar_dye.gif", "vorticity.gif"]
        .map(|name| whole.path().join(name).exists());
    assert_eq!(is_there, [true, true, false]);

    let half = Case::parse(GRAINS, &["time.end=0.05"]).unwrap();
    as_the_command(&half, Run::new(&half).folder(parts.path())).unwrap();
    as_the_command(&case, Run::new(&case).folder(parts.path()).resume(true)).unwrap();
    for name in ["final.npz", "body_flap.csv", "copies_grain.csv", "scalar_dye.gif"] {
        assert!(
            std::fs::read(parts.path().join(name)).unwrap()
                == std::fs::read(whole.path().join(name)).unwrap(),
            "{name}"
        );
    }
}

#[test]
#[ignore = "slow"]
fn a_locked_in_cylinder_reports_the_frequency_of_its_motion() {
    // Its drag swings more than its lift, and twice as fast. The spring's own frequency is 0.2.
    let case = Case::load(
        "spring",
        &[
            "grid.cells=[160,90]",
            "time.end=60",
            "output.average_from=35",
            "output.pictures=[]",
            "output.animation_every=default",
        ],
    )
    .unwrap();
    let summary = as_the_command(&case, Run::new(&case).folder(scratch().path())).unwrap();
    let cylinder = &summary.bodies["cylinder"];
    assert!((0.18..0.21).contains(&cylinder.strouhal.unwrap()), "{cylinder:?}");
}

#[test]
fn bad_mechanics_are_refused_at_their_keys() {
    for (setting, words) in [
        ("bodies.flap.mass=0", &["bodies.flap.mass", "positive"][..]),
        ("bodies.flap.density=2", &["bodies.flap.", "not both"]),
        ("bodies.flap.mass=default", &["bodies.flap.free", "a `density` or a `mass`"]),
        ("bodies.flap.free=['z']", &["bodies.flap.free"]),
        ("bodies.flap.angle=t", &["bodies.flap", "also prescribed"]),
        (
            "bodies.grain.position=[0.004, 0.014]",
            &["bodies.flap", "overlaps copy 0 of the body grain"],
        ),
        ("pressure.model=gpe", &["pressure.model", "use the projection"]),
        ("time.diffusion=implicit", &["time.diffusion", "cannot be combined"]),
        ("output.animations=['sped']", &["output.animations", "speed"]),
    ] {
        let run = |case: Case| {
            as_the_command(&case, Run::new(&case).folder(scratch().path())).unwrap_err().to_string()
        };
        assert_says(
            Case::parse(GRAINS, &[setting]).map_or_else(|error| error.to_string(), run),
            words,
        );
    }
}
