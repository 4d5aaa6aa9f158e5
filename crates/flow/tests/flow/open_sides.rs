//! Outflows, and boxes whose given flow rates must balance.

use std::f64::consts::{PI, TAU};

use staggerflow_flow::{Boundary, Flow, FlowBuilder, FlowError, Quantity, Scalar};
use staggerflow_mesh::{Profile, Real, Side};

use crate::support::*;

fn poiseuille<T: Real>(name: &str) -> FlowBuilder<T, 2> {
    let builder = plain([13, 11], [2.0, 1.0], name).viscosity(0.05).mach(0.02);
    channel(builder.velocity([parabola(), 0.0.into()]), parabola())
}

#[test]
fn a_constant_added_to_the_pressure_changes_nothing_else() {
    for name in MODELS {
        let expected = at(poiseuille::<f64>(name), 1.0);
        let found =
            at(poiseuille::<f32>(name).boundary(Side::XHigh, Boundary::outflow(101_325.0)), 1.0);
        assert!(largest_difference(&velocity(&found), &velocity(&expected)) < 2e-5, "{name}");
        let inlet = [0.0, 0.5];
        let rise = found.sample(Quantity::Pressure, inlet).unwrap()
            - expected.sample(Quantity::Pressure, inlet).unwrap();
        assert!((rise - 101_325.0).abs() < 1e-3, "{name}");

        let raised = Profile::steady(|position| 1e5 + lumpy(7).at(position, 0.0));
        let found = at(periodic::<f32, 2>([7, 11], name).pressure(raised), 0.2);
        let expected = at(periodic::<f64, 2>([7, 11], name), 0.2);
        assert!(largest_difference(&velocity(&found), &velocity(&expected)) < 2e-5, "{name}");
    }
}

#[test]
fn gravity_across_an_outflow_leaves_the_flow_alone() {
    let hydrostatic = Boundary::outflow(Profile::steady(|[_, y, _]| -9.81 * y));
    let warm = Scalar::new("T", 0.05).buoyancy([0.0, 3.0]);
    let layered = Profile::steady(|[_, y, _]| 290.0 + y);
    let layered = Side::ALL[..4]
        .iter()
        .filter(|side| **side != Side::XHigh)
        .fold(warm.initial(layered.clone()), |heat, &side| heat.fixed_value(side, layered.clone()));
    for name in MODELS {
        let (base, across) = (poiseuille::<f64>(name), |force: Profile| [0.0.into(), force]);
        let expected = velocity(&at(base.clone(), 1.0));
        for (builder, tolerance) in [
            (base.clone().force([0.0, -9.81]), 1e-12),
            (base.clone().force([0.0, -9.81]).boundary(Side::XHigh, hydrostatic.clone()), 1e-12),
            (base.clone().force(across(Profile::of_time(|t| 3.0 * (2.0 * t).sin()))), 2e-3),
            (base.clone().force(across(Profile::steady(|[_, y, _]| -9.81 + 3.0 * y * y))), 2e-3),
            (base.clone().scalar(layered.clone()), 2e-3),
        ] {
            let difference = largest_difference(&velocity(&at(builder, 1.0)), &expected);
            assert!(difference < tolerance, "{name}: {difference:e}");
        }
    }
}

#[test]
fn fluid_rests_in_a_box_that_is_open_at_the_top_and_the_side() {
    let heat =
        Scalar::new("T", 0.0).initial(Profile::steady(|[_, _, z]| z * z)).buoyancy([0.0, 0.0, 2.0]);
    let builder =
        Flow::<f64, 3>::builder(grid([5, 7, 11], true)).model(model("projection")).viscosity(0.01);
    let builder = [Side::XLow, Side::ZLow].into_iter().fold(builder, |b, side| {
        b.boundary(side, Boundary::wall()).boundary(side.opposite(), Boundary::outflow(5.0))
    });
    let flow = at(builder.force([0.0, 0.0, -9.81]).scalar(heat), 1.0);
    assert!(flow.kinetic_energy() < 1e-20, "{:e}", flow.kinetic_energy());
    assert!((flow.sample(Quantity::Pressure, [0.3, 0.3, SIZE[2]]).unwrap() - 5.0).abs() < 0.01);
}

#[test]
fn an_oscillating_pressure_gives_womersleys_flow() {
    let exact = Profile::unsteady(|[_, y, _], t| {
        let mode = |n: i32| {
            let k = f64::from(2 * n + 1) * PI;
            let rate = 0.05 * k * k;
            let response = rate * ((TAU * t).cos() - (-rate * t).exp()) + TAU * (TAU * t).sin();
            8.0 / k * (k * y).sin() * response / (rate * rate + TAU * TAU)
        };
        (0..200).map(mode).sum()
    });
    for name in ["gpe", "projection"] {
        let builder = walled(
            plain::<f64>([5, 37], [4.0, 1.0], name).viscosity(0.05),
            &[Side::YLow, Side::YHigh],
        )
        .boundary(Side::XLow, Boundary::outflow(Profile::of_time(|t| 8.0 * (TAU * t).cos())))
        .boundary(Side::XHigh, Boundary::outflow(0.0));
        let flow = at(builder, 1.2);
        let error = flow.error_l2(Quantity::Velocity(0), &exact).unwrap()
            / flow.rms(Quantity::Velocity(0)).unwrap();
        assert!(error < 0.01 && flow.warnings().is_empty(), "{name}: {error}");
    }
}

#[test]
fn fluid_that_a_pressure_drives_in_through_an_outflow_pays_no_toll() {
    let builder = poiseuille::<f64>("projection").boundary(Side::XLow, Boundary::outflow(0.8));
    assert!(at(builder, 10.0).error_l2(Quantity::Velocity(0), &parabola()).unwrap() < 0.01);
}

#[test]
fn backflow_feeds_no_energy_in() {
    // In a box twice as long, the energy here falls from 0.122 to 0.060.
    for name in ["gpe", "projection"] {
        let swirl =
            |x: f64, y: f64| 20.0 * (-((x - 3.0).powi(2) + (y - 1.0).powi(2)) / 0.0625).exp();
        let builder = plain::<f32>([96, 48], [4.0, 2.0], name)
            .viscosity(0.002)
            .reference_speed(3.0)
            .velocity([
                Profile::steady(move |[x, y, _]| 0.3 - (y - 1.0) * swirl(x, y)),
                Profile::steady(move |[x, y, _]| (x - 3.0) * swirl(x, y)),
            ]);
        let builder = builder
            .boundary(Side::XLow, Boundary::inflow([0.3, 0.0]))
            .boundary(Side::XHigh, Boundary::outflow(0.0));
        let mut flow = builder
            .boundary(Side::YLow, Boundary::slip())
            .boundary(Side::YHigh, Boundary::slip())
            .build()
            .unwrap();
        let energies: Vec<f64> = (0..=12)
            .map(|look| {
                flow.advance_to(0.3 * f64::from(look)).map(|()| flow.kinetic_energy()).unwrap()
            })
            .collect();
        assert!(
            energies.is_sorted_by(|a, b| a > b) && (energies[12] - 0.06).abs() < 0.007,
            "{energies:?}"
        );
    }
}

fn slots(cells: usize, name: &str, drain: f64) -> FlowBuilder<f64, 2> {
    let slot = |from: f64, width: f64| {
        let speed = Profile::unsteady(move |[_, y, _], t| {
            (2.0 * t).tanh() * f64::from(y > from && y < from + width)
        });
        Boundary::moving_wall([speed, 0.0.into()])
    };
    let builder =
        walled(plain([7, cells], [1.0, 1.0], name).viscosity(0.05), &[Side::YLow, Side::YHigh]);
    builder.boundary(Side::XLow, slot(0.72, 0.16)).boundary(Side::XHigh, slot(0.1, drain))
}

#[test]
fn flow_rates_that_balance_as_functions_balance_on_any_grid() {
    for (cells, name) in [(30, "projection"), (17, "projection"), (23, "gpe")] {
        let flow = at(slots(cells, name, 0.16), 0.5);
        let [entering, leaving] =
            [Side::XLow, Side::XHigh].map(|side| flow.outflow_rate(side).unwrap());
        assert!(
            (entering + leaving).abs() < 1e-14
                && (leaving / (0.16 * 1_f64.tanh()) - 1.0).abs() < 1e-3,
            "{cells}"
        );
    }
    let parabolic =
        Boundary::inflow([Profile::steady(|[_, y, _]| 6.0 * y * (1.0 - y)), 0.0.into()]);
    let flow = at(
        channel(plain::<f64>([11, 7], [2.0, 1.0], "projection").viscosity(0.05), 1.0)
            .boundary(Side::XHigh, parabolic),
        1.0,
    );
    assert!(
        flow.divergence_rms() < 1e-13
            && (flow.outflow_rate(Side::XHigh).unwrap() - 1.0).abs() < 1e-14
    );
}

#[test]
fn a_real_imbalance_is_refused_and_an_unseen_slot_is_told() {
    let error = slots(30, "projection", 0.162).build().unwrap().advance_to(1.0).unwrap_err();
    assert!(matches!(error, FlowError::NetInflow { .. }), "{error}");
    assert_eq!(kinds(&slots(2, "projection", 0.16).build().unwrap()), ["unresolved_boundary"]);
}
