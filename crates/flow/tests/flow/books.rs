//! What the fluid gains is what the sides and the bodies report.

use std::array;

use approx::assert_relative_eq;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use staggerflow_flow::{
    Body, Boundary, Conductor, Flow, Quantity, Scalar, SplitExplicit, TimeScheme,
};
use staggerflow_geometry::{Cuboid, Cylinder, Sphere};
use staggerflow_mesh::{Order, Profile, Side};
use staggerflow_rk::Scheme;

use crate::support::*;

/// A shape of any kind, size and attitude, which rests, spins, or flies and tumbles.
fn random_body<const D: usize>(kind: usize, motion: usize, numbers: [f64; 12]) -> Body<D> {
    let sizes: [f64; D] = array::from_fn(|a| 0.08 + 0.17 * numbers[a]);
    let body = match kind {
        0 => Body::new("ball", Sphere::new([0.0; D], sizes[0] + 0.05).unwrap()),
        1 => Body::new("brick", Cuboid::new(sizes.map(|size| -size), sizes).unwrap()),
        2 => Body::new("bar", Cylinder::new([0.0; D], sizes, 0.5 * sizes[0] + 0.03, 0.5).unwrap()),
        3 => Body::new(
            "plate",
            Cuboid::new(
                array::from_fn(|a| -0.2 * f64::from(a > 0)),
                array::from_fn(|a| if a > 0 { 0.2 } else { 0.004 }),
            )
            .unwrap(),
        ),
        _ => Body::new("pair", move |point: [f64; D]| {
            let distance = |shift: f64| {
                point.iter().map(|x| x - shift).fold(0.0, f64::hypot) - 0.1 - 0.3 * sizes[0]
            };
            distance(-0.06).min(distance(0.06))
        }),
    };
    let (spin, speed) = (f64::from(motion > 0) * (4.0 * numbers[3] - 2.0), f64::from(motion > 1));
    let angle = if motion > 0 {
        Profile::of_time(move |t| 6.0 * numbers[4] + spin * t)
    } else {
        (6.0 * numbers[4]).into()
    };
    let path = |a: usize| match SIZE[a]
        * if kind == 4 { 0.35 + 0.3 * numbers[5 + a] } else { numbers[5 + a] }
    {
        start if speed > 0.0 => {
            Profile::of_time(move |t| start + (2.0 * numbers[8 + a] - 1.0) * (t + t * t))
        }
        start => start.into(),
    };
    body.axis(if D == 2 { [0.0, 0.0, 1.0] } else { [numbers[11], 0.5, -0.4] })
        .angle(angle)
        .position(array::from_fn::<_, D, _>(path))
}

fn schemes() -> [TimeScheme; 4] {
    [
        Scheme::williamson7().into(),
        Scheme::carpenter_kennedy().into(),
        Scheme::rk4().into(),
        SplitExplicit.into(),
    ]
}

fn books_balance<const D: usize>(
    cells: [usize; D],
    (name, scheme, is_stretched): (&str, usize, bool),
    body: Body<D>,
) {
    let (force, is_split): ([f64; D], _) = (array::from_fn(|a| 0.7 - a as f64), scheme == 3);
    let mut body = body;
    let mut builder = lumpy_flow::<f64, D>(grid(cells, is_stretched), name)
        .force(force)
        .tolerance(1e-13)
        .mach(0.1);
    builder = builder
        .scheme(schemes()[if is_split && name == "projection" { 0 } else { scheme }].clone());
    for number in 0..8 {
        let scalar = Scalar::new(format!("{number}"), 0.003).initial(lumpy(number));
        builder = builder.scalar(if number % 2 == 0 { scalar } else { scalar.bounded(true) });
        body = match number / 2 {
            0 => body,
            1 => body.fixed_value(
                format!("{number}"),
                Profile::unsteady(|[x, ..], t| 2.0 + 0.1 * x.sin() + t),
            ),
            2 => body.fixed_flux(format!("{number}"), 0.3),
            _ => body.conducts(format!("{number}"), Conductor::new(0.2).capacity(0.4).initial(2.0)),
        };
    }
    let mut flow = builder.body(body).build().unwrap();
    let mut edit = flow.edit();
    edit.make_consistent();
    edit.finish().unwrap();

    let fluid =
        |flow: &Flow<f64, D>| flow.grid().volume() * (1.0 - flow.mean(Quantity::Solid).unwrap());
    let means = |flow: &Flow<f64, D>, of: fn(usize) -> Quantity, count: usize| {
        Vec::from_iter((0..count).map(|k| flow.mean(of(k)).unwrap()))
    };
    flow.mean_loads().unwrap();
    for _ in 0..6 {
        let (start, before) = (
            flow.time(),
            (fluid(&flow), means(&flow, Quantity::Velocity, D), means(&flow, Quantity::Scalar, 8)),
        );
        flow.advance_steps(1).unwrap();
        let (load, span, volume) =
            (flow.mean_loads().unwrap().remove(0), flow.time() - start, fluid(&flow));
        for (axis, mean) in means(&flow, Quantity::Velocity, D).into_iter().enumerate() {
            let pushed = 0.5 * (before.0 + volume) * force[axis] - load.force[axis];
            assert_relative_eq!(
                volume * mean - before.0 * before.1[axis],
                span * pushed,
                epsilon = 1e-13
            );
        }
        for (number, mean) in means(&flow, Quantity::Scalar, 8).into_iter().enumerate() {
            let missed = before.0 * (mean - before.2[number]) - span * load.fluxes[number];
            assert!(missed.abs() < 1e-13, "scalar {number}, at {mean:e}, misses {missed:e}");
        }
        assert_eq!(load.fluxes[..2], [0.0; 2]);
        assert!(name != "projection" || flow.divergence_rms() < 1e-9);
    }
}

proptest! {
    #![proptest_config(Config { cases: 96, rng_seed: RngSeed::Fixed(29), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn the_books_balance_for_any_shape_and_motion(
        (kind, motion) in (0..5_usize, 0..3_usize),
        numbers in prop::array::uniform12(0.0..1.0),
        (model, scheme, is_stretched) in (0..9_usize, 0..4_usize, any::<bool>()),
        is_solid in prop::bool::weighted(0.2),
    ) {
        let method = (MODELS[model.min(5)], scheme, is_stretched);
        match is_solid {
            true => books_balance([17, 13, 11], method, random_body(kind, motion, numbers)),
            false => books_balance([37, 29], method, random_body(kind, motion, numbers)),
        }
    }
}

#[test]
fn a_steady_flow_passes_on_what_the_sides_and_a_body_on_them_give_it() {
    for &order in Order::ALL {
        let heat =
            Scalar::new("heat", 0.4).fixed_value(Side::YLow, 1.0).fixed_gradient(Side::YHigh, -0.3);
        let builder = Flow::<f64, 2>::builder(of_order(order, [23, 19], false))
            .model(model("projection"))
            .viscosity(0.4)
            .force([1.0, 0.0]);
        let hill =
            Body::new("hill", Sphere::new([0.6, -0.1], 0.37).unwrap()).fixed_value("heat", -1.0);
        let builder = builder
            .boundary(Side::YLow, Boundary::wall())
            .boundary(Side::YHigh, Boundary::moving_wall([0.5, 0.0]));
        let mut flow = at(builder.scalar(heat).body(hill), 12.0);
        let load = flow.loads().unwrap().remove(0);
        let total = |of: &dyn Fn(Side) -> f64| {
            [Side::YLow, Side::YHigh]
                .map(|side| of(side) * flow.wetted_area(side).unwrap())
                .iter()
                .sum::<f64>()
        };
        let fluid = flow.grid().volume() * (1.0 - flow.mean(Quantity::Solid).unwrap());
        // Wide convection reaches a little way into the walls.
        let tolerance = if order.is_high() { 1e-3 } else { 1e-8 };
        assert_relative_eq!(
            load.force[0] + total(&|side| flow.wall_shear(side).unwrap()[0]),
            fluid,
            max_relative = tolerance
        );
        assert_relative_eq!(
            -load.fluxes[0],
            total(&|side| flow.scalar_flux(side, 0).unwrap()),
            max_relative = tolerance
        );
    }
}

#[test]
fn the_projection_meets_its_tolerance() {
    let path = || [Profile::of_time(|t| 0.3 * (3.0 * t).sin()), 0.0.into()];
    let builder = || {
        plain::<f64>([53, 37], [1.3, 0.9], "projection")
            .viscosity(2e-3)
            .body(Body::new("disc", Sphere::new([0.6, 0.4], 0.2).unwrap()).position(path()))
    };
    for (builder, tolerance) in [(builder(), 1e-4), (builder().tolerance(1e-9), 1e-9)] {
        let flow = at(builder, 0.3);
        let leak = values(&flow, Quantity::Divergence)
            .iter()
            .map(|divergence| divergence.abs())
            .sum::<f64>()
            * 1.3
            * 0.9
            / (53.0 * 37.0);
        // The fastest fluid has about twice the body's speed, and the box's section is 0.9.
        assert!(1e-2 * tolerance < leak && leak < 2.0 * tolerance, "{leak}");
    }
}

#[test]
fn fluid_that_a_body_squeezes_is_told_of() {
    let path = [Profile::of_time(|t| 0.5 * t.powi(4)), 0.0.into()];
    let piston = Body::new("piston", Cuboid::new([0.5, -1.0], [0.7, 2.0]).unwrap()).position(path);
    let builder = walled(plain::<f64>([23, 11], [1.3, 0.9], "projection"), &Side::ALL[..4])
        .viscosity(0.01)
        .duration(0.5);
    let builder = builder.pressure(0.0).body(piston);
    assert!(kinds(&at(builder, 0.5)).contains(&"trapped_fluid"));
}
