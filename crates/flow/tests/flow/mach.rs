//! The automatic Mach number, the measured error, and the consistent start.

use std::f64::consts::TAU;

use staggerflow_flow::{
    Boundary, Flow, FlowBuilder, PoissonMethod, Quantity, Scalar, SplitExplicit, TimeScheme,
    Warning,
};
use staggerflow_mesh::{Profile, Side};

use crate::support::*;

/// Water at 1 mm/s in a channel 0.1 mm wide.
fn microchannel(name: &str) -> FlowBuilder<f64, 2> {
    let speed = Profile::steady(|[_, y, _]| 40.0 * y * (1.0 - y / 1e-4));
    let builder = plain([13, 7], [4e-4, 1e-4], name).viscosity(1e-6).reference_speed(1e-3);
    channel(builder.velocity([speed.clone(), 0.0.into()]), speed)
}

fn pulsatile(name: &str) -> FlowBuilder<f64, 2> {
    let inflow = Profile::unsteady(|[_, y, _], t| 4.0 * y * (1.0 - y) * (TAU * t).sin());
    channel(plain([23, 7], [10.0, 1.0], name).viscosity(0.01), inflow)
}

fn sudden(name: &str) -> FlowBuilder<f64, 2> {
    channel(plain([23, 11], [4.0, 1.0], name).viscosity(0.01), 1.0)
}

fn leak(flow: &staggerflow_flow::Flow<f64, 2>) -> f64 {
    (flow.outflow_rate(Side::XHigh).unwrap() / flow.outflow_rate(Side::XLow).unwrap() + 1.0).abs()
}

#[test]
fn what_flows_in_flows_out_at_the_automatic_mach_number() {
    for scheme in [TimeScheme::default(), SplitExplicit.into()] {
        for (builder, end, cause) in [
            (microchannel("gpe"), 0.02, "set by"),
            (pulsatile("gpe"), 2.25, "how fast"),
            (sudden("gpe"), 2.0, "start"),
        ] {
            let flow = at(builder.scheme(scheme.clone()), end);
            assert!(leak(&flow) < 0.01 && flow.warnings().is_empty(), "{cause}: {}", leak(&flow));
            assert!(flow.choices().mach_reason.unwrap().contains(cause), "{:?}", flow.choices());
        }
    }
}

#[test]
fn a_given_mach_number_is_obeyed_and_its_error_is_told_with_a_remedy_that_works() {
    for (builder, end) in
        [(microchannel("gpe"), 0.02), (pulsatile("gpe"), 2.25), (pulsatile("sci"), 2.25)]
    {
        let flow = at(builder.clone().mach(0.02), end);
        let [Warning::Compressible { error, mach, .. }] = flow.warnings() else {
            panic!("{:?}", flow.warnings())
        };
        assert!(flow.choices().mach == Some(0.02) && leak(&flow) > 0.05 && *error > 0.2);
        let better = at(builder.mach(*mach), end);
        assert!(leak(&better) < 0.01 && better.warnings().is_empty(), "{mach}");
    }
}

#[test]
fn the_measured_error_of_creeping_flow_is_the_predicted_one() {
    // The flow rate falls by 12 (ν / c H)², of which the gauge reads one and a half times.
    let flow = at(microchannel("gpe").mach(0.005), 0.03);
    let [Warning::Compressible { error, .. }] = flow.warnings() else { panic!("no warning") };
    assert!(
        (leak(&flow) / 0.03 - 1.0).abs() < 0.1 && (1.0..2.0).contains(&(error / leak(&flow))),
        "{error}"
    );
}

#[test]
fn ordinary_flows_keep_the_default_and_fast_ones_do_not() {
    let cavity = |speed: f64| {
        let builder = walled(
            plain::<f64>([31, 29], [1.0, 1.0], "gpe").viscosity(0.01 * speed),
            &Side::ALL[..3],
        );
        builder.boundary(Side::YHigh, Boundary::moving_wall([speed, 0.0]))
    };
    let developed = channel(plain([23, 11], [4.0, 1.0], "gpe").viscosity(0.01), parabola());
    for builder in
        [cavity(1.0), shear_layer(37, "gpe"), developed.velocity([parabola(), 0.0.into()])]
    {
        let flow = at(builder, 1.0);
        assert_eq!((flow.choices().mach, flow.warnings()), (Some(0.02), [].as_slice()));
    }
    let found = cavity(40.0).build().unwrap().choices();
    assert_eq!((found.reference_speed, found.speed_source), (20.0, Some("the velocity on a side")));
    let fast = at(cavity(40.0).reference_speed(1.0), 0.025);
    assert!(fast.choices().mach.unwrap() <= 0.0014 && fast.warnings().is_empty());
    assert!(
        (fast.kinetic_energy() / 1600.0 / at(cavity(1.0), 1.0).kinetic_energy() - 1.0).abs()
            < 0.005
    );
}

#[test]
fn eddies_in_a_long_viscous_box_decay_as_under_the_projection() {
    let energy = |name: &str| {
        let eddy = Profile::steady(|[x, y, _]| {
            (TAU * y).sin() * (0.4 * x).sin() + 0.3 * (0.7 * x).cos() * (TAU * y).cos()
        });
        let builder = walled(plain::<f64>([17, 11], [23.0, 1.0], name), &Side::ALL[..4]);
        let flow =
            at(builder.viscosity(7.0).velocity([eddy, 0.0.into()]).duration(4e-3).dt(2e-7), 4e-3);
        assert!(!kinds(&flow).contains(&"compressibility"), "{:?}", flow.choices());
        flow.kinetic_energy()
    };
    assert!((energy("gpe") / energy("projection") - 1.0).abs() < 0.01);
}

#[test]
fn a_given_step_stays_stable_under_the_automatic_mach_number() {
    let flow = at(pulsatile("gpe").dt(1e-3), 2.25);
    assert_eq!(kinds(&flow), ["compressibility"]);
}

#[test]
fn a_restart_keeps_the_mach_number_of_the_start() {
    let mut first = sudden("gpe").build().unwrap();
    first.advance_steps(50).unwrap();
    let mut second = sudden("gpe").duration(1e4).build().unwrap();
    assert_ne!(second.choices().mach, first.choices().mach);
    let mut edit = second.edit();
    edit.set_clock(staggerflow_flow::Clock::from_words(first.clock().to_words()).unwrap());
    for quantity in first.stored() {
        first
            .field(quantity)
            .unwrap()
            .iter()
            .for_each(|(index, value)| edit.set(quantity, index, value).unwrap());
    }
    edit.finish().unwrap();
    [&mut first, &mut second].into_iter().for_each(|flow| flow.advance_steps(50).unwrap());
    assert!(state(&first) == state(&second));
}

#[test]
fn the_fastest_way_is_a_right_one() {
    let choices = |builder: FlowBuilder<f64, 2>| builder.fastest().build().unwrap().choices();
    assert_eq!(choices(shear_layer(64, "gpe")).mach, None);
    assert!(choices(shear_layer(64, "gpe").poisson(PoissonMethod::CgSsor)).is_split);
    // The direct solver's work grows with a grid that is stretched both ways.
    let gain = |cells| {
        let builder = lumpy_flow::<f64, 2>(grid(cells, true), "gpe").viscosity(1e-6);
        builder.mach(0.02).pressure(0.0).build().unwrap().choices().projection_gain
    };
    assert!(gain([61, 53]) > 2.0 * gain([421, 401]));
    let stretched = Flow::builder(grid([61, 53], true)).model(model("gpe")).viscosity(0.01);
    assert_eq!(choices(stretched.mach(0.1).velocity([lumpy(0), lumpy(1)])).mach, None);
    let surge = channel(
        plain([64, 64], [1.0, 1.0], "gpe").viscosity(0.01),
        Profile::of_time(|t| f64::from(t > 1.0)),
    );
    for builder in [pulsatile("gpe"), pulsatile("gpe").mach(0.02), surge] {
        assert_eq!(choices(builder.poisson(PoissonMethod::CgSsor)).mach, None);
    }
}

#[test]
fn the_fastest_way_at_a_short_given_step_is_the_closure() {
    let mach = |dt| shear_layer::<f64>(64, "gpe").dt(dt).fastest().build().unwrap().choices().mach;
    assert_eq!((mach(1e-4), mach(1e-3)), (Some(0.02), None));
}

#[test]
fn the_fastest_way_keeps_a_start_of_sound_and_clears_a_trace_of_it() {
    let start = |eddy: f64, wave: f64| {
        let u = Profile::steady(move |[x, y, _]| eddy * y.sin() + wave * x.sin());
        let builder = plain::<f64>([31, 29], [TAU, TAU], "gpe").viscosity(0.01);
        builder.velocity([u, 0.0.into()]).pressure(0.0).fastest()
    };
    let choices = start(0.0, 0.01).build().unwrap().choices();
    assert!(choices.mach.is_some() && !choices.is_split);
    assert_eq!(start(1.0, 0.05).dt(1e-4).build().unwrap().choices().mach, None);
}

#[test]
fn the_start_loses_its_divergence_unless_the_pressure_is_given() {
    for name in MODELS {
        let builder = plain::<f64>([31, 29], [TAU, TAU], name)
            .viscosity(0.01)
            .velocity([Profile::steady(|[x, y, _]| 0.5 * y.sin() + 0.5 * x.sin()), 0.0.into()]);
        let flow = at(builder.clone(), 2.0);
        assert!((flow.kinetic_energy() / (0.0625 * f64::exp(-0.04)) - 1.0).abs() < 5e-4, "{name}");
        assert!((flow.choices().start_change - 0.5_f64.sqrt()).abs() < 1e-12);
        assert_eq!(kinds(&flow), ["inconsistent_start"]);
        let as_given = builder.pressure(0.0).build().unwrap();
        assert!(
            (as_given.kinetic_energy() - 0.125).abs() < 1e-14 && as_given.warnings().is_empty()
        );

        let started = sudden(name).scalar(Scalar::new("T", 0.01).initial(300.0)).build().unwrap();
        assert!(
            leak(&started) < 1e-12
                && started.divergence_rms() < 1e-11
                && started.warnings().is_empty()
        );
        assert_eq!(range(&values(&started, Quantity::Scalar(0))), [300.0; 2]);
    }
}
