//! A run stops as steady only when it is.

use std::f64::consts::{PI, TAU};

use staggerflow_flow::{Boundary, Flow, FlowBuilder, Quantity, Scalar, Stop, UntilSteady};
use staggerflow_mesh::{Profile, Side};

use crate::support::*;

fn settled(builder: FlowBuilder<f64, 2>, tolerance: f64, end: f64) -> Flow<f64, 2> {
    let (mut flow, mut steady) =
        (builder.duration(end).build().unwrap(), UntilSteady::new(tolerance, end / 100.0).unwrap());
    assert_eq!(flow.run(end, &mut [&mut steady]).unwrap(), Stop::Observer);
    assert!(flow.time() < 0.9 * end, "{flow:?}");
    flow
}

#[test]
fn not_before_a_boundary_or_a_force_has_acted() {
    for name in ["gpe", "projection"] {
        let builder =
            walled(plain([3, 7], [1.0, 1.0], name).viscosity(0.5), &[Side::YLow, Side::YHigh]);
        let late = || [Profile::of_time(|t| f64::from(t > 7.0)), 0.0.into()];
        let dragged = settled(
            builder.clone().boundary(Side::YHigh, Boundary::moving_wall(late())),
            1e-6,
            20.0,
        );
        let pushed = settled(builder.force(late()), 1e-6, 20.0);
        for flow in [dragged, pushed] {
            assert!((flow.wall_shear(Side::YLow).unwrap()[0] - 0.5).abs() < 1e-5, "{name}");
        }
    }
}

#[test]
fn not_while_a_small_disturbance_grows() {
    // Between slip plates, rolls of this width set in at a Rayleigh number of 657.5.
    let nusselt = |rayleigh: f64, seed: f64| {
        let start = Profile::steady(move |[x, y, _]| {
            0.5 - y
                + seed
                    * (PI * y).sin()
                    * ((TAU * x / 2.83).cos() + 30.0 * (3.0 * TAU * x / 2.83).cos())
        });
        let heat = Scalar::new("T", rayleigh.powf(-0.5)).initial(start).buoyancy([0.0, 1.0]);
        let builder = plain([17, 7], [2.83, 1.0], "projection").viscosity(rayleigh.powf(-0.5));
        let builder =
            builder.boundary(Side::YLow, Boundary::slip()).boundary(Side::YHigh, Boundary::slip());
        let flow = settled(
            builder.scalar(heat.fixed_value(Side::YLow, 0.5).fixed_value(Side::YHigh, -0.5)),
            1e-6,
            400.0,
        );
        flow.scalar_flux(Side::YLow, 0).unwrap() * rayleigh.sqrt()
    };
    assert!((nusselt(400.0, 1e-9) - 1.0).abs() < 1e-6);
    let expected = nusselt(1500.0, 1e-3);
    assert!(
        expected > 1.8
            && [1e-9, 1e-12].iter().all(|&seed| (nusselt(1500.0, seed) - expected).abs() < 1e-3)
    );
}

#[test]
fn in_any_units() {
    for (length, time, amount) in
        [(1.0, 1.0, 1.0), (1e3, 1e9, 1.0), (1e-6, 1e-8, 1e5), (1.0, 1.0, 1e-12)]
    {
        let (speed, viscosity) = (length / time, 0.5 * length * length / time);
        let salt = Scalar::new("salt", 0.3 * viscosity).fixed_value(Side::YHigh, amount);
        let builder =
            plain([3, 7], [length; 2], "projection").viscosity(viscosity).reference_speed(speed);
        let builder = walled(builder, &[Side::YLow, Side::YHigh]).force([speed / time, 0.0]);
        let flow = settled(builder.scalar(salt), 1e-6, 100.0 * time);
        assert!((flow.wall_shear(Side::YLow).unwrap()[0] / (speed * speed) - 0.5).abs() < 1e-4);
        assert!((flow.mean(Quantity::Scalar(0)).unwrap() / amount - 1.0).abs() < 1e-4);
        assert!((25.0..50.0).contains(&(flow.time() / time)), "{flow:?}");
    }
}

#[test]
fn a_closure_is_judged_by_the_steady_state_alone() {
    let builder = channel(
        plain([13, 11], [4.0, 1.0], "gpe").viscosity(0.05).mach(0.05),
        Profile::of_time(|t| f64::from(t > 2.0)),
    );
    assert_eq!(kinds(&at(builder.clone(), 100.0)), ["compressibility"]);
    assert_eq!(settled(builder, 1e-6, 100.0).warnings(), []);
}
