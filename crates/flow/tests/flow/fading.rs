//! Fields that die away stay out of the subnormal numbers, and slow ones are left alone.

use std::f64::consts::TAU;

use staggerflow_flow::{Boundary, Flow, FlowBuilder, Quantity, Scalar};
use staggerflow_mesh::{Profile, Side, on_thread_peers};

use crate::support::*;

fn wave(size: f64) -> Profile {
    Profile::steady(move |[_, y, _]| size * (TAU * y / SIZE[1]).sin())
}

fn still(cells: [usize; 2], name: &str) -> FlowBuilder<f32, 2> {
    Flow::builder(grid(cells, false)).model(model(name)).viscosity(1.0).mach(0.1).pressure(0.0)
}

fn largest(flow: &Flow<f32, 2>, quantity: Quantity) -> f64 {
    let mut largest = 0.0_f64;
    flow.gather(quantity, &mut |values| {
        largest = values.iter().fold(largest, |most, v| most.max(v.abs()))
    })
    .unwrap();
    largest
}

#[test]
fn a_flow_decays_at_its_rate_and_then_comes_to_rest() {
    for name in ["gpe", "projection"] {
        let mut flow = still([5, 31], name).velocity([wave(1e-12), 0.0.into()]).build().unwrap();
        flow.advance_to(0.2).unwrap();
        let exact = 1e-12 * (-0.2 * (TAU / SIZE[1]).powi(2)).exp();
        assert!((largest(&flow, Quantity::Velocity(0)) / exact - 1.0).abs() < 0.05);
        // Its square would now be subnormal. Values are flushed by the count of steps.
        flow.advance_to(0.4).unwrap();
        flow.advance_steps(if flow.has_implicit_steps() { 256 } else { 0 }).unwrap();
        assert_eq!(largest(&flow, Quantity::Velocity(0)), 0.0);
    }
}

#[test]
fn a_driven_flow_is_kept_however_slow() {
    let lid = Boundary::moving_wall([1e-24, 0.0]);
    let builder =
        still([5, 7], "gpe").boundary(Side::YLow, Boundary::wall()).boundary(Side::YHigh, lid);
    let mut flow = builder.build().unwrap();
    while flow.steps() < 600 {
        flow.advance_steps(1).unwrap();
        let middle = flow.view(Quantity::Velocity(0)).unwrap()[[2, 3]];
        assert!(flow.time() < 1.0 || (middle / 0.5e-24 - 1.0).abs() < 1e-3, "{middle:e}");
    }
    assert!(flow.time() > 1.0);
}

#[test]
fn the_tail_of_a_scalar_ends_short_of_the_subnormals_on_any_threads_and_ranks() {
    let spot = Profile::steady(|[x, y, _]| f64::from((x - 0.4).hypot(y - 0.5) < 0.05));
    let builder = still([211, 173], "gpe").viscosity(0.0).velocity([wave(1.0), wave(1e-21)]);
    let builder = builder.scalar(Scalar::new("dye", 0.01).initial(spot));
    let expected = state(&after(builder.clone(), 270));
    assert!(expected.iter().all(|&value| !(value as f32).is_subnormal()));
    assert!(expected.iter().any(|&value| value != 0.0 && value.abs() < 1e-17));
    assert!(on_threads(3, || state(&after(builder.clone(), 270))) == expected);
    assert!(
        on_thread_peers(4, |peers| state(&after(builder.clone().peers(peers), 270)))[0] == expected
    );
}
