//! Steady states against long marches, and modes against exact ones.

use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;

use staggerflow_closures::{Gpe, Smagorinsky};
use staggerflow_flow::{
    Body, Boundary, Flow, FlowBuilder, FlowError, Projection, Quantity, Scalar,
};
use staggerflow_geometry::Sphere;
use staggerflow_mesh::{Axis, Grid, Order, Profile, Real, Side, on_thread_peers};
use staggerflow_steady::{SteadyError, SteadySolver};

fn stretched<T: Real>(order: Order) -> FlowBuilder<T, 2> {
    let axes = [Axis::tanh(29, 0.0, 1.3, 0.7).unwrap(), Axis::tanh(23, 0.0, 0.9, 1.1).unwrap()];
    Flow::builder(Grid::new(axes).unwrap().with_order(order).unwrap())
        .model(Projection)
        .viscosity(0.05)
}

fn walled<T: Real>(builder: FlowBuilder<T, 2>, sides: &[Side]) -> FlowBuilder<T, 2> {
    sides.iter().fold(builder, |builder, &side| builder.boundary(side, Boundary::wall()))
}

fn cavity<T: Real>(order: Order) -> FlowBuilder<T, 2> {
    walled(stretched(order), &Side::ALL[..3])
        .boundary(Side::YHigh, Boundary::moving_wall([1.0, 0.0]))
}

fn variants<T: Real>() -> [(&'static str, FlowBuilder<T, 2>); 10] {
    let ball = || Body::new("ball", Sphere::new([0.55, 0.4], 0.19).unwrap()).pivot([0.55, 0.4]);
    let heat =
        || Scalar::new("heat", 0.1).initial(Profile::steady(|[x, ..]| x)).buoyancy([0.3, 2.0]);
    let channel = || walled(stretched(Order::Second), &Side::ALL[2..4]);
    let stream = channel()
        .boundary(Side::XLow, Boundary::inflow([0.7, 0.1]))
        .boundary(Side::XHigh, Boundary::outflow(0.3));
    [
        ("cavity", cavity(Order::Second)),
        ("fourth order", cavity(Order::Fourth)),
        ("closure", cavity(Order::Second).model(Gpe::default()).mach(0.1)),
        ("eddies", cavity(Order::Second).eddy_viscosity(Smagorinsky::new(0.5).unwrap())),
        (
            "heated",
            cavity(Order::Second)
                .scalar(heat().fixed_value(Side::XLow, 1.0).fixed_gradient(Side::YLow, 0.4)),
        ),
        ("conserved", cavity(Order::Second).scalar(heat())),
        (
            "stream",
            stream
                .scalar(heat().fixed_value(Side::XLow, 0.0))
                .body(ball().fixed_value("heat", 1.0)),
        ),
        ("backflow", cavity(Order::Second).boundary(Side::XHigh, Boundary::outflow(0.0))),
        ("bulk", channel().bulk_velocity(0, 0.4).body(ball().angle(Profile::of_time(|t| 2.0 * t)))),
        ("array", stretched(Order::Second).force([0.3, 0.1]).body(ball())),
    ]
}

/// Empty on all ranks but the first.
fn fields<T: Real>(flow: &Flow<T, 2>) -> Vec<f64> {
    let (mut all, scalars) = (Vec::new(), (0..flow.scalar_names().count()).map(Quantity::Scalar));
    for quantity in [Quantity::Velocity(0), Quantity::Velocity(1)].into_iter().chain(scalars) {
        flow.gather(quantity, &mut |chunk| all.extend(chunk)).unwrap();
    }
    all
}

fn solved<T: Real>(builder: FlowBuilder<T, 2>) -> Flow<T, 2> {
    let mut flow = builder.build().unwrap();
    SteadySolver::new().solve(&mut flow).unwrap();
    flow
}

fn gap(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.len() == b.len() && a.iter().chain(b).all(|value| value.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).reduce(f64::max).unwrap()
}

#[test]
fn it_agrees_with_a_long_march() {
    let gaps = variants::<f64>().map(|(name, builder)| {
        let mut marched = builder.clone().build().unwrap();
        marched.advance_to(if ["array", "heated"].contains(&name) { 70.0 } else { 25.0 }).unwrap();
        (name, gap(&fields(&solved(builder)), &fields(&marched)))
    });
    // A march holds a bulk velocity by a small shift after each batch.
    assert!(
        gaps.iter().all(|&(name, gap)| gap < if name == "bulk" { 1e-4 } else { 1e-5 }),
        "{gaps:?}"
    );
}

#[test]
fn ranks_and_precisions_agree() {
    for ((name, builder), (_, single)) in variants::<f64>().into_iter().zip(variants::<f32>()) {
        let alone = fields(&solved(builder.clone()));
        let shared = [2, 4].map(|count| {
            on_thread_peers(count, |peers| fields(&solved(builder.clone().peers(peers))))
        });
        assert!(shared.iter().all(|all| gap(&all[0], &alone) < 1e-6), "{name}");
        assert!(gap(&fields(&solved(single)), &alone) < 1e-4, "{name}");
    }
}

#[test]
fn it_finds_its_way_up_in_the_reynolds_number_and_goes_on_after_every_stop() {
    let builder = cavity::<f64>(Order::Second).viscosity(5e-4);
    let (mut flow, mut memory, mut stops) = (builder.clone().build().unwrap(), Vec::new(), 0);
    let mut watch = |progress: &staggerflow_steady::Progress| {
        if progress.iterations == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    while let Err(error) =
        SteadySolver::new().remembering(&memory).solve_watched(&mut flow, &mut watch)
    {
        let SteadyError::Interrupted(progress) = error else { panic!("{error}") };
        (memory, stops) = (progress.memory(), stops + 1);
        assert!(stops < 30);
    }
    assert!(stops > 2 && gap(&fields(&flow), &fields(&solved(builder))) < 1e-6);
    assert!(flow.rate_of_change().unwrap() < 1e-6);
}

#[test]
fn what_has_no_steady_state_is_told_of() {
    let solve = |builder: FlowBuilder<f64, 2>, solver: SteadySolver| {
        solver.solve(&mut builder.build().unwrap()).unwrap_err()
    };
    let falling = solve(stretched(Order::Second).force([0.0, 0.3]), SteadySolver::new());
    assert!(
        matches!(&falling, SteadyError::Unbalanced { field, rate, .. } if field == "v" && (rate - 0.3).abs() < 1e-6),
        "{falling}"
    );
    let swinging = solve(
        cavity(Order::Second).force([Profile::of_time(f64::sin), 0.0.into()]),
        SteadySolver::new(),
    );
    assert!(matches!(swinging, SteadyError::Flow(FlowError::NotSteady { .. })), "{swinging}");
    let hurried = solve(cavity(Order::Second), SteadySolver::new().iterations(1));
    assert!(
        matches!(hurried, SteadyError::NotConverged { best, .. } if best.residual < 0.1),
        "{hurried}"
    );
}

/// Chandrasekhar's growth rate between free walls, at a Prandtl number of one.
#[test]
fn a_layer_that_is_heated_from_below_is_unstable_above_the_critical_rayleigh_number() {
    for rayleigh in [500.0, 900.0] {
        let heat = Scalar::new("heat", 1.0)
            .buoyancy([0.0, rayleigh])
            .fixed_value(Side::YLow, 1.0)
            .fixed_value(Side::YHigh, 0.0);
        let builder = Flow::<f64, 2>::builder(Grid::uniform([37, 31], [TAU / 2.2, 1.0]).unwrap())
            .model(Projection);
        let builder = builder
            .viscosity(1.0)
            .boundary(Side::YLow, Boundary::slip())
            .boundary(Side::YHigh, Boundary::slip());
        // A drift is never damped between slip walls, unless it is held.
        let mut flow = solved(builder.scalar(heat).bulk_velocity(0, 0.0));
        let (mode, squared) =
            (SteadySolver::new().least_stable_mode(&mut flow).unwrap(), PI * PI + 2.2 * 2.2);
        let exact = 2.2 * f64::sqrt(rayleigh / squared) - squared;
        assert!(
            (mode.growth_rate() - exact).abs() < 0.03 && mode.frequency() < 1e-4,
            "{mode:?} {exact}"
        );
        assert_eq!(flow.warnings().iter().any(|warning| warning.kind() == "unstable"), exact > 0.0);
    }
}

#[test]
fn a_wave_that_a_stream_carries_has_its_frequency_on_any_ranks() {
    let builder = Flow::<f64, 2>::builder(Grid::uniform([61, 17], [TAU, 1.0]).unwrap())
        .viscosity(0.1)
        .velocity([0.8, 0.0]);
    for ranks in [1, 3] {
        on_thread_peers(ranks, |peers| {
            let mode = SteadySolver::new()
                .least_stable_mode(&mut solved(builder.clone().model(Projection).peers(peers)))
                .unwrap();
            assert!(
                (mode.growth_rate() + 0.1).abs() < 3e-4
                    && (TAU * mode.frequency() - 0.8).abs() < 3e-3,
                "{mode:?}"
            );
        });
    }
}
