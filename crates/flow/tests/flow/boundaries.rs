//! Identities at boundaries. The convergence studies are `cargo xtask validate`.

use std::array;

use staggerflow_flow::{Boundary, Flow, FlowBuilder, Quantity, Scalar, SplitExplicit, TimeScheme};
use staggerflow_mesh::{Grid, Profile, Side};
use staggerflow_rk::Scheme;

use crate::support::*;

/// One flow with every kind of side, laid along the axes in a given order and direction.
fn turned(name: &str, order: [usize; 3], flipped: bool) -> Flow<f64, 3> {
    let role = move |axis: usize| order.iter().position(|&a| a == axis).unwrap();
    let sign = if flipped { -1.0 } else { 1.0 };
    let place = move |p: [f64; 3]| -> [f64; 3] {
        array::from_fn(|k| if flipped { SIZE[k] - p[order[k]] } else { p[order[k]] })
    };
    let scalar = move |seed: usize, scale: f64, mean: f64| {
        let profile = lumpy(seed);
        Profile::unsteady(move |p, t| scale * (mean + (1.0 + t) * profile.at(place(p), 0.0)))
    };
    let vector =
        |seed: usize| array::from_fn(|a| scalar(seed + role(a), sign, f64::from(role(a) == 0)));
    let side = |k: usize, high: bool| Side::ALL[2 * order[k] + usize::from(high != flipped)];
    let axes = grid([7, 11, 5], true).axes().clone();
    let heat = Scalar::new("heat", 0.03)
        .buoyancy(array::from_fn(|a| sign * (1.0 + role(a) as f64)))
        .fixed_value(side(0, false), scalar(1, 1.0, 0.5))
        .fixed_gradient(side(1, true), scalar(2, sign, 0.0));
    let builder = Flow::builder(Grid::new(array::from_fn(|a| axes[role(a)].clone())).unwrap())
        .model(model(name))
        .viscosity(0.02)
        .mach(0.1)
        .dt(1e-3)
        .velocity(vector(0))
        .force(vector(3))
        .scalar(heat)
        .boundary(side(0, false), Boundary::inflow(vector(0)))
        .boundary(side(0, true), Boundary::outflow(0.2))
        .boundary(side(1, false), Boundary::slip())
        .boundary(side(1, true), Boundary::moving_wall(vector(6)))
        .boundary(side(2, false), Boundary::wall())
        .boundary(side(2, true), Boundary::outflow(-0.1));
    after(builder, 15)
}

#[test]
fn every_side_treats_a_flow_alike() {
    for name in MODELS {
        let summary = |flow: Flow<f64, 3>| {
            let [heat, pressure] =
                [Quantity::Scalar(0), Quantity::Pressure].map(|q| flow.rms(q).unwrap());
            [flow.kinetic_energy(), flow.divergence_rms(), heat, pressure]
        };
        let expected = summary(turned(name, [0, 1, 2], false));
        for (order, flipped) in [
            ([0, 1, 2], true),
            ([1, 2, 0], false),
            ([2, 0, 1], true),
            ([1, 0, 2], true),
            ([2, 1, 0], false),
        ] {
            let found = summary(turned(name, order, flipped));
            assert!(
                largest_difference(&found, &expected) < 1e-9,
                "{name} {order:?}: {found:?} {expected:?}"
            );
        }
    }
}

fn boxed(builder: FlowBuilder<f64, 2>) -> FlowBuilder<f64, 2> {
    Side::ALL[..4].iter().fold(builder, |builder, &side| builder.boundary(side, Boundary::wall()))
}

#[test]
fn a_stratified_fluid_stays_at_rest() {
    let stirring = |name: &str, scheme: TimeScheme, mach: f64| {
        let heat =
            Scalar::new("heat", 0.01).initial(Profile::steady(|[_, y, _]| y)).buoyancy([0.0, 2.0]);
        let heat = heat.fixed_value(Side::YLow, 0.0).fixed_gradient(Side::YHigh, 1.0);
        let builder =
            Flow::builder(grid([11, 13], true)).model(model(name)).viscosity(0.05).mach(mach);
        let mut flow =
            boxed(builder).scheme(scheme).scalar(heat).force([0.3, -1.0]).build().unwrap();
        flow.advance_to(3.0).unwrap();
        flow.kinetic_energy().sqrt()
    };
    for scheme in [TimeScheme::default(), SplitExplicit.into()] {
        for name in MODELS {
            let [fast, slow] = [0.1, 0.025].map(|mach| stirring(name, scheme.clone(), mach));
            match name {
                "acm" | "projection" => assert!(fast.max(slow) < 1e-11, "{name}: {fast:e}"),
                "sci" => assert!(fast < 0.01 && slow < fast / 8.0, "{name}: {fast:e} {slow:e}"),
                _ => assert!(
                    fast < 1e-12 || fast < 0.01 && slow < fast / 8.0,
                    "{name}: {fast:e} {slow:e}"
                ),
            }
        }
    }
}

#[test]
fn momentum_and_scalars_are_conserved_on_a_stretched_grid() {
    for name in MODELS {
        let dye = Scalar::new("dye", 0.01).initial(lumpy(4));
        let mut flow =
            lumpy_flow::<f64, 3>(grid([7, 11, 13], true), name).scalar(dye).build().unwrap();
        let conserved = [
            Quantity::Velocity(0),
            Quantity::Velocity(1),
            Quantity::Velocity(2),
            Quantity::Scalar(0),
        ];
        let before = conserved.map(|quantity| flow.mean(quantity).unwrap());
        flow.advance_steps(30).unwrap();
        assert!(
            largest_difference(&conserved.map(|q| flow.mean(q).unwrap()), &before) < 1e-14,
            "{name}"
        );
    }
}

#[test]
fn boundary_values_that_vary_in_time_keep_the_order_of_the_scheme() {
    for name in ["gpe", "krlns", "projection"] {
        for scheme in [Scheme::williamson7(), Scheme::carpenter_kennedy()] {
            let surge = || {
                [
                    Profile::of_time(|t| 1.0 + 0.3 * (20.0 * t).sin()),
                    Profile::of_time(|t| 0.5 * (9.0 * t).sin()),
                ]
            };
            let [coarse, medium, fine] = [20.0, 40.0, 80.0].map(|steps| {
                let builder =
                    Flow::<f64, 2>::builder(grid([7, 5], true)).model(model(name)).viscosity(0.05);
                let builder = builder
                    .mach(0.3)
                    .velocity([1.0, 0.0])
                    .boundary(Side::XLow, Boundary::inflow(surge()));
                let builder = builder.boundary(Side::XHigh, Boundary::outflow(0.0)).force(surge());
                let builder = builder
                    .boundary(Side::YLow, Boundary::wall())
                    .boundary(Side::YHigh, Boundary::slip());
                let mut flow = builder.scheme(scheme.clone()).dt(0.1 / steps).build().unwrap();
                flow.advance_to(0.1).unwrap();
                [0, 1].map(|axis| values(&flow, Quantity::Velocity(axis))).concat()
            });
            let order =
                (largest_difference(&coarse, &medium) / largest_difference(&medium, &fine)).log2();
            assert!(order > scheme.order() as f64 - 0.2, "{name}: order {order}");
        }
    }
}

#[test]
fn couette_flow_and_conduction_give_exact_wall_values() {
    let heat = Scalar::new("heat", 0.4).initial(Profile::steady(|[_, y, _]| 2.0 - y));
    let builder = Flow::<f64, 2>::builder(grid([5, 7], true)).model(model("krlns")).viscosity(0.3);
    let builder = builder.velocity([Profile::steady(|[_, y, _]| y), 0.0.into()]);
    let builder = builder
        .boundary(Side::YLow, Boundary::wall())
        .boundary(Side::YHigh, Boundary::moving_wall([0.9, 0.0]));
    let mut flow = builder
        .model(model("gpe"))
        .scalar(heat.fixed_value(Side::YLow, 2.0).fixed_gradient(Side::YHigh, -1.0))
        .build()
        .unwrap();
    flow.advance_steps(10).unwrap();
    let [low, high] = [Side::YLow, Side::YHigh]
        .map(|side| [flow.wall_shear(side).unwrap()[0], flow.scalar_flux(side, 0).unwrap()]);
    assert!(largest_difference(&[low, high].concat(), &[0.3, 0.4, -0.3, -0.4]) < 1e-12);
    assert!(flow.rate_of_change().unwrap() < 1e-11);
    assert!((flow.enstrophy() - 1.0).abs() < 1e-12);
}
