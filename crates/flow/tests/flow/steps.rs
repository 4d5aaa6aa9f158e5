//! What the automatic step resolves, and what does not limit it.

use std::f64::consts::{PI, TAU};

use staggerflow_flow::{Boundary, Flow, Limiter, Quantity, Scalar, SplitExplicit, TimeScheme};
use staggerflow_mesh::{Grid, Profile, Real, Side};

use crate::support::*;

const U: Quantity = Quantity::Velocity(0);

#[test]
fn it_follows_a_fast_force_a_pulse_and_a_jump() {
    let forces = [
        (Profile::of_time(|t| 40.0 * PI * (40.0 * PI * t).sin()), 1.0 - (40.0 * PI * 3.01).cos()),
        (Profile::of_time(|t| (-((t - 1.234) / 1e-3).powi(2)).exp() * 1e3), PI.sqrt()),
        (Profile::of_time(|t| 50.0 * f64::from(t > 2.0137 && t < 2.0337)), 1.0),
    ];
    for (force, impulse) in forces {
        for (name, scheme) in [("projection", TimeScheme::default()), ("gpe", SplitExplicit.into())]
        {
            let builder = plain::<f64>([5, 7], [1.0, 1.0], name)
                .mach(0.05)
                .scheme(scheme)
                .force([force.clone(), 0.0.into()]);
            // Nothing tells it how long the run will be.
            let mut flow = builder.build().unwrap();
            flow.advance_to(3.01).unwrap();
            let found = flow.mean(U).unwrap();
            assert!(
                (found - impulse).abs() < 0.01 && flow.steps() < 4000,
                "{name}: {found} for {impulse}, {flow:?}"
            );
        }
    }
}

#[test]
fn it_follows_a_boundary_and_a_given_step_that_cannot_is_told() {
    let shaken = Boundary::moving_wall([Profile::of_time(|t| (90.0 * t).sin()), 0.0.into()]);
    let builder = plain::<f64>([3, 11], [1.0, 1.0], "projection").viscosity(0.01);
    let builder = builder.boundary(Side::YLow, Boundary::wall()).boundary(Side::YHigh, shaken);
    let [automatic, fine, coarse] =
        [builder.clone(), builder.clone().dt(2e-4), builder.dt(0.05)].map(|b| at(b, 1.0));
    let size = range(&velocity(&fine)).into_iter().fold(0.0_f64, |a, b| a.max(b.abs()));
    assert!(largest_difference(&velocity(&automatic), &velocity(&fine)) < 0.005 * size);
    assert_eq!(
        (automatic.step_limit().cause, kinds(&fine), kinds(&coarse)),
        (Limiter::Forcing, vec![], vec!["unresolved_forcing"])
    );
}

#[test]
fn it_follows_buoyancy_waves() {
    let heat = Scalar::new("T", 0.0).initial(Profile::steady(|[_, y, _]| y)).buoyancy([0.0, 400.0]);
    let heat = heat.fixed_gradient(Side::YLow, 1.0).fixed_gradient(Side::YHigh, 1.0);
    let builder = plain::<f64>([11, 7], [1.0, 1.0], "projection").scalar(heat).velocity([
        Profile::steady(|[x, y, _]| 1e-3 * (TAU * x).sin() * (PI * y).cos()),
        Profile::steady(|[x, y, _]| -2e-3 * (TAU * x).cos() * (PI * y).sin()),
    ]);
    let builder =
        builder.boundary(Side::YLow, Boundary::slip()).boundary(Side::YHigh, Boundary::slip());
    let [automatic, fine] = [builder.clone(), builder.dt(1e-3)].map(|builder| at(builder, 2.0));
    assert!(largest_difference(&velocity(&automatic), &velocity(&fine)) < 2e-5);
    assert_eq!(automatic.step_limit().cause, Limiter::BuoyancyWaves);
}

#[test]
fn an_axis_of_one_cell_does_not_limit_it() {
    for (name, scheme) in [
        ("gpe", TimeScheme::default()),
        ("krlns", SplitExplicit.into()),
        ("projection", TimeScheme::default()),
    ] {
        for is_periodic in [true, false] {
            let [thick, thin] = [1.0, 1e-7].map(|depth| {
                let grid = Grid::uniform([13, 11, 1], [SIZE[0], SIZE[1], depth]).unwrap();
                let flat =
                    |seed: usize| Profile::steady(move |[x, y, _]| lumpy(seed).at([x, y], 0.0));
                let builder = Flow::<f32, 3>::builder(grid)
                    .model(model(name))
                    .scheme(scheme.clone())
                    .viscosity(0.01);
                let builder = builder.velocity([
                    flat(0),
                    flat(1),
                    if is_periodic { flat(2) } else { 0.0.into() },
                ]);
                let builder = builder.scalar(Scalar::new("c", 0.01).initial(flat(3)));
                let sides = Side::ALL[4..].iter().filter(|_| !is_periodic);
                at(
                    sides.fold(builder, |builder, &side| builder.boundary(side, Boundary::slip())),
                    0.3,
                )
            });
            assert_eq!(thin.steps(), thick.steps(), "{name}");
            assert!(largest_difference(&velocity(&thin), &velocity(&thick)) < 1e-5, "{name}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn increments_that_single_precision_loses_draw_a_warning() {
    fn pushed<T: Real>(force: f64) -> Flow<T, 2> {
        at(
            plain::<T>([1, 5], [1.0, 1.0], "gpe")
                .mach(0.02)
                .velocity([1.0, 0.0])
                .force([force, 0.0]),
            1000.0,
        )
    }
    let gain = |speed: f64, force: f64| (speed - 1.0) / (1000.0 * force);
    let (single, double) = (pushed::<f32>(2e-5), pushed::<f64>(2e-5));
    assert!(
        (gain(single.mean(U).unwrap(), 2e-5) - 1.0).abs() > 0.3 && kinds(&single) == ["rounding"]
    );
    assert!(
        (gain(double.mean(U).unwrap(), 2e-5) - 1.0).abs() < 1e-6 && double.warnings().is_empty()
    );
    assert!(pushed::<f32>(0.0).warnings().is_empty());
}
