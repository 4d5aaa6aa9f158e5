use staggerflow_case::{Case, Precision};

use crate::{WALLS, case};

#[test]
fn spellings_give_the_same_case() {
    let spellings: [&[&str]; 11] = [
        &["", "pressure.model=Auto", "time.scheme=auto", "fluid.reference_speed=AUTO"],
        &[
            "scalars.c={diffusivity=1,bounded=true}",
            "scalars.c.diffusivity=1 & scalars.c.bounded=True",
        ],
        &[
            "pressure.model=gpe",
            "pressure.model=GPE",
            "pressure.model=' Gpe'",
            "pressure.mach=AUTO",
        ],
        &[
            "fluid.reynolds=1e4",
            "fluid.reynolds=10_000",
            "fluid.reynolds='1e4'",
            "fluid.reynolds=10^4",
        ],
        &["grid.cells=[100,16]", "grid.cells=[1e2,16.0]", "grid.cells=['100','2**4']"],
        &["initial.u=0.5", "initial.u='0.5'", "initial.u=1/2", "initial . u = .5"],
        &["pressure.prandtl=inf", "pressure.prandtl='inf'", "pressure.prandtl=Infinity"],
        &["time.scheme=split-explicit", "time.scheme=Split_Explicit"],
        &["", "time.dt=1 & time.dt=auto", "time.dt=1 & time.dt=default", "initial.p=Consistent"],
        &["", "fluid.viscosity=3 & fluid.reynolds=100", "initial.file=a.npz & initial.u=0"],
        &["initial.file=a.npz", "initial.u=y & initial.p=0 & initial.file=a.npz"],
    ];
    for same in spellings {
        for other in &same[1..] {
            assert_eq!(case("", other).unwrap().to_toml(), case("", same[0]).unwrap().to_toml());
        }
    }
}

#[test]
fn defaults_are_written_out() {
    let expected = r#"precision = "f64"

[grid]
cells = [12, 7]
size = [1.0, 1.0]
origin = [0.0, 0.0]
order = 2

[fluid]
reynolds = 100.0
density = 1.0
reference_speed = "auto"
force = [0.0, 0.0]
gravity = [0.0, 0.0]
bulk_viscosity = 0.0

[pressure]
model = "auto"
mach = "auto"
prandtl = 1.0
damping = 1.0
solver = "auto"
tolerance = "auto"

[time]
start = 0.0
end = 2.0
scheme = "auto"
diffusion = "auto"

[initial]
u = 0.0
v = 0.0
p = "consistent"

[boundary]
y_low = { type = "wall", velocity = [0.0, 0.0] }
y_high = { type = "wall", velocity = [0.0, 0.0] }

[scalars.T]
diffusivity = 0.5
initial = 0.0
buoyancy = [0.0, 0.0]
source = 0.0
bounded = "auto"
boundary.y_low = { gradient = 0.0 }
boundary.y_high = { gradient = 0.0 }

[output]
history_every = 0.02
checkpoint_minutes = 5.0
probes = []
lines = []
"#;
    assert_eq!(case(WALLS, "scalars.T.diffusivity=0.5").unwrap().to_toml(), expected);
}

#[test]
fn a_written_case_reads_back_with_every_setting() {
    let text = r#"
        precision = "F32"
        grid = { cells = [5, 3, 8], stretch.y.faces = [-1, "-1/3", 0.1, 2], stretch.z.tanh = 1.5 }
        fluid = { reynolds = inf, reference_speed = 3, force = ["sin(t)", 0, "-z"] }
        pressure = { model = "Mine", mach = "1/30", prandtl = 7, parameters = { b = 1e-300, "a a" = inf } }
        time = { end = 3, dt = 1e-3, scheme = "williamson1", steady = 1e-7, steady_every = 0.25 }
        exact = { w = "x*t" }
        scalars.'dye, "<red>" & 5%'.diffusivity = 0
        scalars.parameters.diffusivity = 0
        [output]
        fields_every = 0.5
        checkpoint_every = 1.5
        animation_every = 0.1
        average_from = 1
        probes = [[1, -1, 0.5]]
        lines = [{ name = "a b", from = [0, -1, 1], to = [1, 2, 0.5] }]
    "#;
    let first = Case::parse(text, &[]).unwrap();
    let case = Case::parse(&first.to_toml(), &[]).unwrap();
    assert_eq!((case.to_toml(), case.output()), (first.to_toml(), first.output()));

    assert_eq!(
        (case.precision(), case.cells(), case.model()),
        (Precision::F32, &[5, 3, 8][..], "mine")
    );
    let numbers = [case.viscosity(), case.reference_speed(), case.mach(), case.prandtl()];
    assert_eq!(numbers, [0.0, 3.0, 1.0 / 30.0, 7.0]);
    assert_eq!(
        ["a a", "b", "c"].map(|name| case.parameter(name)),
        [Some(f64::INFINITY), Some(1e-300), None]
    );
    assert_eq!((case.scheme(), case.end(), case.dt()), ("williamson1", 3.0, Some(1e-3)));
    assert_eq!(
        case.steady().map(|steady| (steady.tolerance(), steady.interval())),
        Some((1e-7, 0.25))
    );
    assert_eq!(case.exact_velocity(2).unwrap().at([2.0], 3.0), 6.0);
    assert!(case.exact_velocity(0).is_none() && case.exact_pressure().is_none());
    assert!(case.scalar_names().eq([r#"dye, "<red>" & 5%"#, "parameters"]));

    let output = case.output();
    let intervals = [output.fields_every(), output.checkpoint_every(), output.animation_every()];
    assert_eq!(intervals, [0.5, 1.5, 0.1].map(Some));
    assert_eq!(output.averaging().map(|mean| (mean.start(), mean.interval())), Some((1.0, 0.02)));
    assert_eq!(output.probes(), [[1.0, -1.0, 0.5]]);
    let positions = output.lines()[0].positions::<3>();
    assert_eq!(
        (positions.len(), positions[0], positions[5]),
        (6, [0.0, -1.0, 1.0], [1.0, 2.0, 0.5])
    );
    approx::assert_abs_diff_eq!(positions[2][..], [0.4, 0.2, 0.8][..], epsilon = 1e-15);
}

#[test]
fn default_intervals_are_whole_numbers_of_given_steps() {
    let intervals = [
        ("time.end=0.7", 0.007),
        ("time.end=0.7 & time.dt=1e-4", 0.007),
        ("time.dt=0.003", 0.021),
        ("time.dt=0.5", 0.5),
    ];
    for (overrides, interval) in intervals {
        let case = case("steady = 1e-6", overrides).unwrap();
        assert_eq!(
            [case.output().history_every(), case.steady().unwrap().interval()],
            [interval; 2]
        );
    }
}

#[test]
fn rounding_does_not_put_a_probe_outside() {
    let case =
        case("", "grid.origin=[0.1,0] & grid.size=[0.7,1] & output.probes=[[0.8,1]]").unwrap();
    assert_eq!(case.output().probes(), [[0.1 + 0.7, 1.0]]);
}

#[test]
fn differences_are_those_that_change_the_solution() {
    let lines = format!("{WALLS}[pressure]\nmach = 0.02\n[initial]\nu = 'y^2'");
    let changes: [(&str, &[&str]); 6] = [
        ("time.end=9 & time.steady=1 & output.fields_every=1 & exact.u=0", &[]),
        ("fluid.dynamic_viscosity=0.01 & pressure.mach=1/50 & initial.u=y ** 2", &[]),
        ("grid.cells=[12,8]", &["grid.cells was [12, 7] and is now [12, 8]"]),
        ("fluid.reynolds=50", &["fluid.reynolds was 100.0 and is now 50.0"]),
        ("grid.stretch.y.tanh=2", &["grid.stretch.y.tanh was not given and is now 2.0"]),
        (
            "precision=f32 & boundary.y_low.velocity=[1,0]",
            &[
                "boundary.y_low.velocity was [0.0, 0.0] and is now [1.0, 0.0]",
                r#"precision was "f64" and is now "f32""#,
            ],
        ),
    ];
    for (overrides, expected) in changes {
        let found = case(&lines, overrides).unwrap().differences(&case(&lines, "").unwrap());
        assert_eq!(found.iter().map(ToString::to_string).collect::<Vec<_>>(), expected);
    }
}
