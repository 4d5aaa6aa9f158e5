//! Implicit diffusion, by the direct solver and by Newton's method.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use staggerflow_closures::Smagorinsky;
use staggerflow_flow::{
    Body, Boundary, Diffusion, Flow, FlowBuilder, FlowError, Interpreter, Quantity, Scalar,
};
use staggerflow_geometry::Sphere;
use staggerflow_mesh::{Order, Profile, Real, Side, on_thread_peers};
use staggerflow_rk::Imex;

use crate::support::*;

fn with_ball<T: Real>(builder: FlowBuilder<T, 2>) -> FlowBuilder<T, 2> {
    let ball = Body::new("ball", Sphere::new([0.55, 0.4], 0.19).unwrap()).pivot([0.55, 0.4]);
    builder.body(ball.angle(Profile::of_time(|t| 3.0 * t * t)).fixed_value("heat", 0.5))
}

/// One for each thing that takes another way through the step.
fn variants<T: Real>(cells: [usize; 2]) -> [(&'static str, FlowBuilder<T, 2>); 8] {
    let open = sticky(cells)
        .boundary(Side::XLow, Boundary::outflow(0.4))
        .boundary(Side::XHigh, Boundary::outflow(0.0));
    [
        ("plain", sticky(cells)),
        ("walls", walled(sticky(cells), &[Side::XLow, Side::XHigh])),
        ("three stages", sticky(cells).imex(Imex::three_stages())),
        ("eddies", sticky(cells).eddy_viscosity(Smagorinsky::default())),
        ("body", with_ball(sticky(cells))),
        ("open", open),
        ("bulk", sticky(cells).bulk_velocity(0, 0.3)),
        ("law", sticky(cells).variable_viscosity(Syrup)),
    ]
}

fn fields<T: Real, const D: usize>(flow: &Flow<T, D>) -> Vec<f64> {
    [velocity(flow), values(flow, Quantity::Scalar(0))].concat()
}

#[test]
fn it_is_of_second_order_in_time_and_agrees_with_explicit_steps() {
    let outcomes = variants::<f64>([19, 17]).map(|(name, builder)| {
        let after = |steps: u32| fields(&at(builder.clone().dt(0.2 / f64::from(steps)), 0.2));
        let [coarse, fine, finest] = [20, 40, 160].map(after);
        let order =
            (largest_difference(&coarse, &finest) / largest_difference(&fine, &finest)).log2();
        let explicit = fields(&at(builder.diffusion(Diffusion::Explicit).dt(5e-5), 0.2));
        (name, order, largest_difference(&finest, &explicit))
    });
    assert!(outcomes.iter().all(|&(_, order, gap)| order > 1.8 && gap < 2e-4), "{outcomes:?}");
}

#[test]
fn the_automatic_step_follows_a_slow_decay_in_any_units() {
    fn check<T: Real>(length: f64, viscosity: f64, order: Order, most_steps: u64) {
        let (k, speed) = (TAU / length, 1e-3 * viscosity / length);
        let grid = staggerflow_mesh::Grid::uniform([67, 61], [length; 2])
            .unwrap()
            .with_order(order)
            .unwrap();
        let builder = Flow::<T, 2>::builder(grid).viscosity(viscosity).velocity([
            Profile::steady(move |[x, y, _]| speed * (k * x).sin() * (k * y).cos()),
            Profile::steady(move |[x, y, _]| -speed * (k * x).cos() * (k * y).sin()),
        ]);
        let builder =
            if order.is_high() { builder.diffusion(Diffusion::Implicit) } else { builder };
        let flow = at(builder, 2.5 / (viscosity * k * k));
        assert_relative_eq!(
            flow.kinetic_energy().sqrt(),
            0.5 * speed * f64::exp(-5.0),
            max_relative = 5e-3,
            epsilon = 0.0
        );
        assert!(flow.steps() < most_steps, "{}", flow.steps());
    }
    check::<f64>(1.0, 1.0, Order::Second, 120);
    check::<f32>(1e-5, 1e-6, Order::Second, 120);
    check::<f32>(3e6, 1e17, Order::Second, 120);
    check::<f64>(1.0, 1.0, Order::Fourth, 120);
}

#[test]
fn a_sudden_start_has_the_shear_of_stokes() {
    let floor = Body::new("floor", |[_, y]: [f64; 2]| y - 0.0513);
    let builder = plain::<f64>([3, 601], [0.1, 1.0], "projection")
        .viscosity(2.0)
        .boundary(Side::YLow, Boundary::slip());
    let lid = Boundary::moving_wall([1e-2, 0.0]);
    for builder in [builder.clone(), builder.body(floor)] {
        for time in [1e-3, 1e-2] {
            let flow = at(builder.clone().boundary(Side::YHigh, lid.clone()), time);
            let shear = flow.wall_shear(Side::YHigh).unwrap()[0].abs();
            assert_relative_eq!(shear, 2e-2 / (PI * 2.0 * time).sqrt(), max_relative = 3e-3);
            assert!(time < 1e-2 || flow.steps() < 400, "{}", flow.steps());
        }
    }
}

#[test]
fn the_fluid_gains_what_the_bodies_give_it() {
    let ball = Body::new("ball", Sphere::new([0.55, 0.4], 0.19).unwrap());
    let builder = plain::<f64>([29, 23], [1.3, 0.9], "projection")
        .viscosity(0.3)
        .force([1.0, 0.4])
        .body(ball);
    let mut flow = builder.diffusion(Diffusion::Implicit).dt(0.05).build().unwrap();
    flow.mean_loads().unwrap();
    flow.advance_steps(6).unwrap();
    let (load, fluid) = (flow.mean_loads().unwrap()[0].force[0], 1.3 * 0.9 * flow.porosity());
    let gain = flow.mean(Quantity::Velocity(0)).unwrap() / 0.3;
    assert_relative_eq!(load, fluid * (1.0 - gain), max_relative = 2e-3);
}

#[test]
fn threads_ranks_precisions_and_devices_agree() {
    for ((name, builder), (_, single)) in
        variants::<f64>([37, 31]).into_iter().zip(variants::<f32>([37, 31]))
    {
        let outcome = |builder: FlowBuilder<f64, 2>| fields(&after(builder.dt(5e-3), 3));
        let alone = on_threads(1, || outcome(builder.clone()));
        assert!(on_threads(3, || outcome(builder.clone())) == alone, "{name}");
        let gaps = [
            on_thread_peers(4, |peers| outcome(builder.clone().peers(peers))).swap_remove(0),
            outcome(builder.clone().device(Interpreter)),
            fields(&after(single.dt(5e-3), 3)),
        ]
        .map(|other| largest_difference(&other, &alone));
        assert!(gaps.iter().all(|&gap| gap < 1e-4), "{name}: {gaps:?}");
    }
    // This one is cut into tiles.
    let tall = sticky::<f64, 2>([67, 1021]).dt(1e-4);
    let whole = on_threads(3, || fields(&after(tall.clone(), 2)));
    let halves = on_thread_peers(2, |peers| fields(&after(tall.clone().peers(peers), 2)));
    assert!(largest_difference(&halves[0], &whole) < 1e-9);
    let deep = sticky::<f64, 3>([11, 13, 7]).dt(5e-3);
    let shared = on_thread_peers(3, |peers| {
        fields(&after(deep.clone().peers(peers).device(Interpreter), 3))
    });
    assert!(largest_difference(&shared[0], &fields(&after(deep, 3))) < 1e-10);
}

#[test]
fn a_restart_continues_bit_for_bit() {
    for (name, builder) in variants::<f64>([19, 17]) {
        let mut first = builder.clone().build().unwrap();
        first.advance_to(0.05).unwrap();
        assert!(go_on(&mut copy_of(&first, builder), 0.1) == go_on(&mut first, 0.1), "{name}");
    }
}

fn go_on(flow: &mut Flow<f64, 2>, time: f64) -> (Vec<f64>, u64) {
    flow.advance_to(time).unwrap();
    (fields(flow), flow.steps())
}

#[test]
fn what_cannot_be_implicit_is_refused_by_name_or_left_explicit() {
    let base = || sticky::<f64, 2>([19, 17]);
    let towed = Body::new("rod", Sphere::new([0.5, 0.5], 0.2).unwrap())
        .position([Profile::of_time(|t| t), 0.0.into()]);
    for (builder, cause) in [
        (base().model(model("gpe")).mach(0.1), "closure"),
        (base().body(towed), "moves across"),
        (with_ball(base()).scalar(Scalar::new("dye", 0.1).bounded(true)), "bounded"),
        (base().imex(Imex::new(&[&[]], &[&[1.0]]).unwrap()), "first order"),
    ] {
        let error = builder.clone().build().unwrap_err();
        assert!(
            matches!(error, FlowError::CannotCombine { .. }) && error.to_string().contains(cause),
            "{error}"
        );
        assert!(!after(builder.diffusion(Diffusion::Auto), 2).has_implicit_steps());
    }
}

#[test]
#[ignore = "slow"]
fn no_sliver_of_a_face_upsets_a_long_step() {
    let grain = Body::new("grain", Sphere::new([0.5; 3], (0.75 * 0.45 / PI).cbrt()).unwrap());
    let builder =
        Flow::<f64, 3>::builder(staggerflow_mesh::Grid::uniform([48; 3], [1.0; 3]).unwrap());
    let flow = at(builder.viscosity(1.0).force([1.0, 0.0, 0.0]).body(grain).dt(0.03), 0.15);
    let drag = 1.0
        / (6.0 * PI * (0.75 * 0.45 / PI).cbrt() * 0.55 * flow.mean(Quantity::Velocity(0)).unwrap());
    assert_relative_eq!(drag, 28.1, max_relative = 0.02);
}
