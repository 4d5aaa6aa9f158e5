//! Bodies, against exact solutions and identities.

use std::array;
use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use staggerflow_flow::{
    Body, Boundary, Flow, FlowBuilder, FlowError, Quantity, Scalar, SplitExplicit, TimeScheme,
};
use staggerflow_geometry::{Cuboid, Cylinder, Sphere, Surface};
use staggerflow_mesh::{Axis, Grid, Order, Profile, Real, Side};
use staggerflow_rk::Scheme;

use crate::support::*;

fn disc(center: [f64; 2], radius: f64) -> Body<2> {
    Body::new("disc", Sphere::new(center, radius).unwrap()).pivot(center)
}

fn slab(low: [f64; 2], high: [f64; 2]) -> Body<2> {
    Body::new("slab", Cuboid::new(low, high).unwrap())
}

fn methods() -> [(&'static str, TimeScheme); 5] {
    [
        ("gpe", Scheme::williamson7().into()),
        ("krlns", Scheme::rk4().into()),
        ("edac", SplitExplicit.into()),
        ("projection", Scheme::carpenter_kennedy().into()),
        ("projection", Scheme::ssp_rk3().into()),
    ]
}

/// The errors in the velocity, the torque and the heat flux, between a warm cylinder of radius 0.4 that
/// spins and a cold one of radius 1.
fn couette_errors(cells: usize, order: Order, (name, scheme): (&str, TimeScheme)) -> [f64; 3] {
    let (center, [inner, viscosity]) = ([1.113, 1.087], [0.4_f64, 0.3]);
    let strength = inner * inner / (1.0 - inner * inner);
    let radius = move |[x, y, _]: [f64; 3]| (x - center[0]).hypot(y - center[1]).clamp(inner, 1.0);
    let exact: [Profile; 2] = array::from_fn(|a| {
        Profile::steady(move |p| {
            strength
                * (radius(p).powi(-2) - 1.0)
                * (p[1 - a] - center[1 - a])
                * (2.0 * a as f64 - 1.0)
        })
    });
    let heat = Scalar::new("heat", viscosity)
        .initial(Profile::steady(move |p| radius(p).ln() / inner.ln()));
    let grid = Grid::uniform([cells, cells + 3], [2.2, 2.25]).unwrap().with_order(order).unwrap();
    let builder = Flow::<f64, 2>::builder(grid)
        .model(model(name))
        .scheme(scheme)
        .mach(0.04)
        .reference_speed(0.4);
    let builder = builder
        .viscosity(viscosity)
        .velocity(exact.clone())
        .scalar(heat)
        .body(disc(center, inner).angle(Profile::of_time(|t| t)).fixed_value("heat", 1.0))
        .body(disc(center, 1.0).inverted(true).fixed_value("heat", 0.0));
    let mut flow = at(builder, 0.7);
    let (loads, torque) = (flow.loads().unwrap(), 4.0 * PI * viscosity * strength);
    let worst = |values: [f64; 2], exact: f64| {
        (values[0] / exact - 1.0).abs().max((values[1] / exact + 1.0).abs())
    };
    [
        flow.error_l2(Quantity::Velocity(0), &exact[0]).unwrap() / inner,
        worst([0, 1].map(|body| loads[body].torque[2]), -torque),
        worst([0, 1].map(|body| loads[body].fluxes[0]), -TAU * viscosity / inner.ln()),
    ]
}

#[test]
#[ignore = "slow"]
fn couette_flow_is_right_under_every_method_and_order() {
    for &order in Order::ALL {
        for method in methods() {
            let errors = couette_errors(37, order, method.clone());
            assert!(
                errors[0] < 4e-3 && errors[1] < 0.02 && errors[2] < 0.01,
                "{order} {method:?} {errors:?}"
            );
        }
    }
}

#[test]
#[ignore = "slow"]
fn couette_flow_converges_at_second_order() {
    for &order in Order::ALL {
        let [coarse, fine] = [23, 71]
            .map(|cells| couette_errors(cells, order, ("projection", Scheme::default().into()))[0]);
        assert!((coarse / fine).ln() / (72.5_f64 / 24.5).ln() > 1.85, "{order} {coarse} {fine}");
    }
}

#[test]
fn creeping_flow_between_spheres_converges_at_second_order() {
    let (spin, strength) = ([0.002, -0.003, 0.006], 0.064 / (1.0 - 0.064));
    let exact: [Profile; 3] = array::from_fn(|a| {
        Profile::steady(move |p: [f64; 3]| {
            let (b, c, radius) = ((a + 1) % 3, (a + 2) % 3, p.into_iter().fold(0.0, f64::hypot));
            strength * (radius.clamp(0.4, 1.0).powi(-3) - 1.0) * (spin[b] * p[c] - spin[c] * p[b])
        })
    });
    let [coarse, fine] = [1, 2].map(|times| {
        let axes = [
            Axis::uniform(19 * times, -1.13, 2.3).unwrap(),
            Axis::tanh(23 * times, -1.21, 2.4, 0.5).unwrap(),
            Axis::uniform(17 * times, -1.17, 2.31).unwrap(),
        ];
        let ball = |radius: f64| Body::new("ball", Sphere::new([0.0; 3], radius).unwrap());
        let builder = Flow::<f64, 3>::builder(Grid::new(axes).unwrap()).model(model("projection"));
        let builder = builder.viscosity(1.0).velocity(exact.clone());
        let inner = ball(0.4).axis(spin).angle(Profile::of_time(|t| 0.007 * t));
        let mut flow = at(builder.body(inner).body(ball(1.0).inverted(true)), 0.08);
        let errors = (0..3).map(|a| flow.error_l2(Quantity::Velocity(a), &exact[a]).unwrap());
        (errors.fold(0.0, f64::hypot), flow.loads().unwrap()[0].torque)
    });
    assert!(coarse.0 / fine.0 > 3.4, "{coarse:?} {fine:?}");
    let extrapolated: [f64; 3] = array::from_fn(|a| (4.0 * fine.1[a] - coarse.1[a]) / 3.0);
    assert_relative_eq!(
        extrapolated[..],
        spin.map(|part| -8.0 * PI * strength * part),
        max_relative = 0.01
    );
}

#[test]
fn a_body_across_a_periodic_corner_bears_the_force_on_the_fluid() {
    let forces = [[0.0, 0.0], [0.65, 0.3], [1.3, 0.9]].map(|center: [f64; 2]| {
        let ring =
            Body::new("ring", move |[x, y]: [f64; 2]| (x - center[0]).hypot(y - center[1]) - 0.27);
        let body = if center[0] > 1.0 { ring } else { disc(center, 0.27) };
        let builder =
            plain::<f64>([26, 21], [1.3, 0.9], "projection").viscosity(0.5).force([1.0, 0.4]);
        let mut flow = at(builder.body(body), 2.0);
        assert_relative_eq!(
            flow.mean(Quantity::Solid).unwrap() * 1.3 * 0.9,
            PI * 0.27 * 0.27,
            max_relative = 0.02
        );
        flow.loads().unwrap()[0].force
    });
    let fluid = 1.3 * 0.9 - PI * 0.27 * 0.27;
    for force in forces {
        assert_relative_eq!(force[..], [fluid, 0.4 * fluid], max_relative = 5e-3);
        assert_relative_eq!(force[..], forces[0], max_relative = 1e-5);
    }
}

#[test]
fn a_bulk_velocity_is_held_around_a_body() {
    for name in ["gpe", "projection"] {
        let builder = plain::<f64>([26, 21], [1.3, 0.9], name)
            .viscosity(0.05)
            .mach(0.05)
            .bulk_velocity(0, 0.5);
        let mut flow = at(builder.body(disc([0.5, 0.4], 0.2)), 4.0);
        assert_relative_eq!(
            values(&flow, Quantity::Velocity(0)).iter().sum::<f64>() / 546.0,
            0.5 * (1.0 - flow.mean(Quantity::Solid).unwrap()),
            max_relative = 1e-4
        );
        let pushed = flow.driving_force(0).unwrap() * (1.3 * 0.9 - PI * 0.04);
        assert_relative_eq!(flow.loads().unwrap()[0].force[0], pushed, max_relative = 5e-3);
    }
}

#[test]
fn a_body_in_still_water_is_buoyed_up_at_any_pressure() {
    for name in ["gpe", "projection"] {
        let builder = walled(plain::<f32>([41, 37], [1.3, 0.9], name), &Side::ALL[..3])
            .boundary(Side::YHigh, Boundary::outflow(1e5));
        let plank = slab([-0.3, -0.1], [0.3, 0.1]).angle(0.4).position([0.6, 0.4]);
        let mut flow = after(builder.viscosity(1e-3).force([0.0, -9.81]).body(plank), 20);
        assert_eq!(flow.kinetic_energy(), 0.0);
        let load = &flow.loads().unwrap()[0];
        assert_relative_eq!(load.force[..], [0.0, 9.81 * 0.12], epsilon = 0.01);
        assert!(load.torque[2].abs() < 5e-3, "{load:?}");
    }
}

#[test]
fn nothing_passes_through_a_plate_however_thin() {
    for (order, thickness) in
        Order::ALL.iter().copied().flat_map(|order| [(order, 0.002), (order, 0.17)])
    {
        for (name, scheme) in methods() {
            let grid = of_order(order, [31, 23], true);
            let left = |size: f64| {
                Profile::steady(move |[x, y, _]| {
                    size * (0.09 - (x - 0.25).hypot(y - 0.4).powi(2)).max(0.0)
                })
            };
            let scalars = [false, true].map(|is_bounded| {
                Scalar::new(format!("{is_bounded}"), 0.02).initial(left(10.0)).bounded(is_bounded)
            });
            let wall = slab([0.0, -2.0], [thickness, 2.0]).angle(0.3).position([0.85, 0.0]);
            let builder = walled(lumpy_flow::<f64, 2>(grid, name), &Side::ALL[..4])
                .scheme(scheme)
                .velocity([0.0; 2])
                .pressure(left(3.0));
            let builder = scalars.into_iter().fold(builder, FlowBuilder::scalar).body(wall);
            let flow = at(if name == "projection" { builder.pressure(0.0) } else { builder }, 0.4);

            let label = format!("{order} {thickness} {name}");
            assert_eq!(kinds(&flow).contains(&"thin_body"), thickness < 0.01, "{label}");
            let beyond = |quantity: Quantity| {
                let field = flow.field(quantity).unwrap();
                let is_beyond = |index| flow.grid().position(quantity.location(), index)[0] > 1.1;
                field
                    .iter()
                    .filter(|&(index, _)| is_beyond(index))
                    .map(|(_, value)| value.abs())
                    .fold(0.0, f64::max)
            };
            assert!(name == "projection" || flow.kinetic_energy() > 1e-8, "{label}");
            // Wide convection reaches across, with the square of a small speed.
            let most = if order.is_high() { 1e-5 } else { 1e-12 };
            let leaks =
                [Quantity::Velocity(0), Quantity::Scalar(0), Quantity::Scalar(1)].map(beyond);
            assert!(leaks.iter().all(|&leak| leak < most), "{label} {leaks:?}");
        }
    }
}

#[test]
fn a_scalar_is_conserved_and_a_uniform_one_stays_so() {
    for (order, name) in Order::ALL.iter().copied().zip(["projection", "gpe", "acm"]) {
        let builder = lumpy_flow::<f64, 2>(of_order(order, [37, 29], false), name)
            .body(disc([0.5, 0.4], 0.21));
        let scalars =
            [Scalar::new("dye", 0.01).initial(lumpy(4)), Scalar::new("even", 0.01).initial(0.7)];
        let mut flow = scalars.into_iter().fold(builder, FlowBuilder::scalar).build().unwrap();
        let mut edit = flow.edit();
        edit.make_consistent();
        edit.finish().unwrap();
        let total = |flow: &Flow<f64, 2>| flow.mean(Quantity::Scalar(0)).unwrap();
        let before = total(&flow);
        flow.advance_to(0.5).unwrap();
        assert_relative_eq!(total(&flow), before, epsilon = 1e-12);
        assert_relative_eq!(
            range(&values(&flow, Quantity::Scalar(1)))[..],
            [0.7; 2],
            epsilon = 1e-12
        );
    }
}

#[test]
#[ignore = "slow"]
fn a_body_that_moves_through_still_fluid_feels_what_one_in_a_stream_does() {
    for (name, scheme) in methods() {
        let force = |speed: f64| {
            let builder = plain::<f64>([97, 61], [2.0, 1.25], name)
                .scheme(scheme.clone())
                .mach(0.03)
                .viscosity(0.02);
            let path = [1.0, 0.3].map(|part| Profile::of_time(move |t| -part * speed * t));
            let body = if speed > 0.0 {
                disc([0.3, 0.2], 0.25).position(path)
            } else {
                disc([0.3, 0.2], 0.25)
            };
            let mut flow =
                builder.velocity([1.0 - speed, 0.3 - 0.3 * speed]).body(body).build().unwrap();
            flow.advance_to(0.4).unwrap();
            let sample = |k: u32| {
                flow.advance_to(0.4 + 0.01 * f64::from(k))
                    .map(|()| flow.loads().unwrap()[0].force[0])
            };
            (1..=20).map(sample).sum::<Result<f64, _>>().unwrap() / 20.0
        };
        assert_relative_eq!(force(1.0), force(0.0), max_relative = 0.015);
    }
}

#[test]
fn an_accelerating_body_feels_its_added_mass_and_not_its_own() {
    // Between circles of radii a and b, it is π a² (b² + a²) / (b² - a²).
    let path = [Profile::of_time(|t| 0.5 * t * t), 0.0.into()];
    let builder = plain::<f64>([97, 101], [2.2, 2.2], "projection").viscosity(1e-5).dt(1e-3);
    let builder = builder
        .duration(1.0)
        .body(disc([1.1, 1.1], 0.5).position(path))
        .body(disc([1.1, 1.1], 1.0).inverted(true));
    let mut flow = builder.build().unwrap();
    for _ in 0..2 {
        assert_relative_eq!(
            flow.loads().unwrap()[0].force[0],
            -PI * 0.25 * 1.25 / 0.75,
            max_relative = 0.06
        );
        flow.advance_steps(20).unwrap();
    }
}

#[test]
fn a_pipe_carries_poiseuille_flow() {
    let axes = [
        Axis::uniform(5, 0.0, 0.3).unwrap(),
        Axis::tanh(23, -0.6, 1.2, 0.4).unwrap(),
        Axis::uniform(19, -0.55, 1.1).unwrap(),
    ];
    for length in [f64::INFINITY, 0.5] {
        let pipe = Body::new(
            "pipe",
            Cylinder::new([0.0, 0.02, -0.01], [1.0, 0.0, 0.0], 0.5, length).unwrap(),
        )
        .inverted(true);
        let exact = Profile::steady(|[_, y, z]| 1.0 - 4.0 * (y - 0.02).hypot(z + 0.01).powi(2));
        let builder = Flow::<f64, 3>::builder(Grid::new(axes.clone()).unwrap())
            .model(model("projection"))
            .viscosity(0.25);
        let mut flow = at(builder.force([4.0, 0.0, 0.0]).body(pipe), 1.5);
        assert!(flow.error_l2(Quantity::Velocity(0), &exact).unwrap() < 4e-3);
        assert_relative_eq!(flow.kinetic_energy(), 1.0 / 6.0, max_relative = 0.03);
        assert_relative_eq!(flow.loads().unwrap()[0].force[0], 0.3 * PI, max_relative = 0.02);
    }
}

#[test]
fn a_body_on_an_inflow_takes_its_part_of_that_away() {
    let builder = channel(plain::<f64>([40, 20], [2.0, 1.0], "projection"), 1.0).viscosity(0.05);
    let flow = after(builder.body(slab([0.0, 0.0], [0.5, 0.4])), 30);
    assert_relative_eq!(flow.outflow_rate(Side::XHigh).unwrap(), 0.6, max_relative = 1e-3);
    assert_eq!(flow.sample(Quantity::Velocity(0), [0.25, 0.2]).unwrap(), 0.0);
}

#[test]
fn a_long_thin_way_round_a_body_is_no_seal() {
    fn outflow<T: Real>(length: f64) -> f64 {
        let builder =
            channel(plain::<T>([41, 23], [length, 1.0], "projection"), 1.0).viscosity(0.05);
        let plate = slab([0.1 * length, 0.3], [0.9 * length, 0.45]);
        builder.body(plate).build().unwrap().outflow_rate(Side::XHigh).unwrap()
    }
    assert_relative_eq!(outflow::<f32>(30.0), 1.0, max_relative = 1e-3);
    assert_relative_eq!(outflow::<f64>(2000.0), 1.0, max_relative = 1e-5);
}

#[test]
fn short_steps_under_a_long_given_one_keep_the_pressure_up() {
    let builder = channel(
        plain::<f64>([61, 23], [2.5, 1.0], "projection"),
        Profile::of_time(|t| (3.0 * t).sin()),
    );
    let builder = builder.viscosity(0.01).body(disc([0.7, 0.45], 0.17));
    let mut halting = builder.clone().dt(10.0).build().unwrap();
    (1..=50).for_each(|k| halting.advance_to(0.01 * f64::from(k)).unwrap());
    let expected = at(builder.dt(0.01), 0.5).loads().unwrap()[0].force[0];
    assert_relative_eq!(halting.loads().unwrap()[0].force[0], expected, max_relative = 0.01);
}

#[test]
fn a_short_step_does_not_upset_the_pressure() {
    let builder =
        channel(plain::<f64>([61, 23], [2.5, 1.0], "projection"), parabola()).viscosity(0.01);
    let [mut plain, mut halting] =
        [(); 2].map(|()| at(builder.clone().body(disc([0.7, 0.45], 0.17)), 0.2));
    halting.advance_to(0.2 + 1e-7).unwrap();
    let [plain, halting] = [&mut plain, &mut halting].map(|flow| {
        flow.advance_to(0.22).unwrap();
        flow.loads().unwrap()[0].force[0]
    });
    assert_relative_eq!(halting, plain, max_relative = 0.01);
}

#[test]
fn a_jolt_makes_the_flow_that_a_sudden_start_does() {
    let base = || plain::<f64>([61, 23], [2.5, 1.0], "projection").viscosity(0.01);
    let valve = |from: f64| {
        let inflow = Profile::of_time(move |t| f64::from(t >= from));
        channel(base(), inflow).body(disc([0.7, 0.45], 0.17))
    };
    let kick = |from: f64| {
        let path = Profile::of_time(move |t| 0.6 * (t - from).max(0.0));
        base().body(disc([0.7, 0.45], 0.17).position([path, 0.0.into()]))
    };
    for (name, jolted) in
        [("valve", &valve as &dyn Fn(f64) -> FlowBuilder<f64, 2>), ("kick", &kick)]
    {
        let expected = velocity(&at(jolted(0.0).dt(1e-3), 0.15));
        for builder in [jolted(0.313), jolted(0.313).dt(0.01)] {
            let error = largest_difference(&velocity(&at(builder, 0.463)), &expected);
            assert!(error < 0.03, "{name} {error}");
        }
    }
}

#[test]
fn the_pressure_on_a_wall_is_that_of_the_fluid_beside_it() {
    let pressure =
        Profile::steady(
            |[x, y, _]| if (x - 0.6).hypot(y - 0.4) < 0.175 { 100.0 } else { 2.0 * x - y },
        );
    let flow = plain::<f64>([41, 37], [1.3, 0.9], "gpe")
        .pressure(pressure)
        .body(disc([0.6, 0.4], 0.2))
        .build()
        .unwrap();
    for angle in (0..17).map(f64::from) {
        let [x, y] = [0.6 + 0.2 * angle.cos(), 0.4 + 0.2 * angle.sin()];
        assert_relative_eq!(
            flow.sample(Quantity::Pressure, [x, y]).unwrap(),
            2.0 * x - y,
            epsilon = 1e-5
        );
    }
}

#[test]
fn a_surface_covers_what_its_primitive_does_even_on_the_grids_faces() {
    let corners = [[0.25, 0.25], [0.75, 0.25], [0.75, 0.5], [0.25, 0.5]]
        .map(|corner: [f64; 2]| corner.map(|x| 1e3 * x + 1e-5));
    for angle in [0.0, 0.37] {
        let [outline, primitive] = [
            Body::new("outline", Surface::outline(&corners).unwrap()).scale(1e-3),
            slab([0.25; 2], [0.75, 0.5]),
        ]
        .map(|body| {
            let builder =
                plain::<f64>([24, 20], [1.0; 2], "projection").viscosity(0.01).velocity([1.0, 0.2]);
            let flow = after(builder.body(body.angle(angle)), 10);
            assert_eq!(kinds(&flow), [""; 0]);
            velocity(&flow)
        });
        assert!(largest_difference(&outline, &primitive) < 1e-4, "{angle}");
    }
}

#[test]
fn what_cannot_be_placed_is_refused_by_its_cause() {
    let open = || plain::<f64>([31, 17], [2.0, 1.0], "gpe").viscosity(0.01);
    let stream = || channel(open(), parabola());
    let late = channel(open(), Profile::of_time(|t| t.sin().powi(2)));
    // The first inflow has a way out, and is strongest while the second is at rest.
    let early = Profile::unsteady(|[_, y, _], t| f64::from(y < 0.7) * (-t).exp());
    let through_lid = [0.0.into(), Profile::of_time(|t| -t.sin().powi(2))];
    let second = channel(open(), early).boundary(Side::YHigh, Boundary::inflow(through_lid));
    let second = second.body(slab([1.8, 0.82], [3.0, 2.0]));
    let piston =
        slab([0.9, -1.0], [1.2, 2.0]).position([Profile::of_time(|t| 0.1 * t), 0.0.into()]);
    let refusals = [
        (stream().body(disc([200.0, 200.0], 50.0)), "wholly outside"),
        (stream().body(disc([0.0, 0.0], 50.0)), "no fluid"),
        (stream().body(disc([1.01, 0.512], 1e-3)), "cannot see it"),
        (stream().body(Body::new("none", |_| 1.0)), "covers no point"),
        (stream().body(Body::new("root", |[x, _]: [f64; 2]| (x - 1.0).sqrt())), "not a number"),
        (stream().body(disc([1.0, 0.5], 0.2).fixed_value("heat", 1.0)), "scalar heat"),
        (stream().body(disc([1.0, 0.5], 0.2).angle(parabola())), "rigid"),
        (stream().body(disc([1.0, 0.5], 0.2).axis([1.0, 0.0, 0.0])), "only about z"),
        (stream().body(disc([1.0, 0.5], 0.2).scale(0.0)), "scale"),
        (stream().body(disc([1.0, 0.5], 0.2).position([f64::NAN, 0.0])), "no finite"),
        (stream().body(slab([0.9, -1.0], [1.2, 2.0])), "seal off"),
        (late.body(slab([0.9, -1.0], [0.901, 2.0])), "seal off"),
        (second.body(slab([-1.0, 0.8], [3.0, 0.85])), "seal off"),
        (walled(open(), &Side::ALL[..4]).body(piston), "seal off"),
        (
            stream()
                .body(disc([1.0, 0.5], 0.2))
                .dt(1e-4)
                .scheme(Scheme::new(&[0.0, 0.0], &[1.5, -0.5]).unwrap()),
            "own rate",
        ),
    ];
    for (builder, cause) in refusals {
        let error: FlowError = builder.build().expect_err(cause);
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{cause}: {error}");
    }
    // One that is on its way in is no mistake.
    let arriving = disc([1.0, 1.5], 0.2).position([0.0.into(), Profile::of_time(|t| -t)]);
    let flow = at(stream().model(model("projection")).body(arriving), 0.9);
    assert_relative_eq!(flow.mean(Quantity::Solid).unwrap(), 0.02 * PI, max_relative = 0.05);
}

#[test]
#[ignore = "slow"]
fn slivers_do_not_resonate_with_the_split() {
    let pebbles = |[x, y]: [f64; 2]| {
        0.6 - (TAU * 3.0 * x / 1.3 + 0.3).sin() * (TAU * 2.0 * y / 1.1 + 0.7).sin()
    };
    let builder = || {
        let builder = plain::<f64>([57, 47], [1.3, 1.1], "acm").scheme(SplitExplicit).mach(0.01);
        builder.viscosity(0.01).velocity([1.0, 0.2]).body(Body::new("pebbles", pebbles))
    };
    // From 5 substeps to 50.
    for (mach, dt) in [(0.01, 1.4e-3), (0.01, 3e-3), (0.002, 3e-3)] {
        assert!(at(builder().mach(mach).dt(dt), 1.0).divergence_rms() < 1e-4, "{mach} {dt}");
    }
}

#[test]
fn a_body_does_not_shorten_the_step() {
    for (name, scheme) in methods() {
        let builder =
            plain::<f64>([41, 37], [1.3, 0.9], name).scheme(scheme).mach(0.01).viscosity(0.01);
        let [without, with] = [builder.clone(), builder.body(disc([0.6, 0.4], 0.2))]
            .map(|builder| builder.build().unwrap().dt());
        assert_eq!(with, without, "{name}");
    }
}

#[test]
fn the_pressure_is_smooth_up_to_a_wall() {
    // Creeping Couette flow has none, and its stress on the inner cylinder is 2.4.
    let builder =
        plain::<f64>([47, 53], [2.2, 2.25], "gpe").viscosity(1.0).reference_speed(1.0).mach(0.01);
    let builder = builder.body(disc([1.113, 1.087], 0.4).angle(Profile::of_time(|t| t.min(1.0))));
    let flow = at(builder.body(disc([1.113, 1.087], 1.0).inverted(true)), 0.5);
    let on_wall = |k: u32| {
        let (sin, cos) = f64::from(k).sin_cos();
        flow.sample(Quantity::Pressure, [1.113 + 0.4 * cos, 1.087 + 0.4 * sin]).unwrap()
    };
    let [least, most] = range(&Vec::from_iter((0..44).map(on_wall)));
    assert!(most - least < 0.1, "{least} {most}");
}

#[test]
fn the_automatic_step_follows_a_body_that_swings_by_little() {
    let path = || [Profile::of_time(|t| 0.004 * (1.0 - (TAU * t).cos())), 0.0.into()];
    let builder =
        plain::<f64>([43, 37], [1.3, 1.1], "projection").viscosity(1e-3).reference_speed(0.025);
    let builder = builder.body(disc([0.6, 0.5], 0.25).position(path()));
    let [automatic, fine] = [builder.clone(), builder.dt(1e-3)]
        .map(|builder| at(builder, 1.5).loads().unwrap()[0].force[0]);
    assert_relative_eq!(automatic, fine, max_relative = 0.02);
}

#[test]
fn sound_in_the_force_is_told() {
    for (name, is_told) in [("gpe", true), ("projection", false)] {
        let builder = channel(plain::<f32>([97, 23], [4.4, 1.0], name), parabola())
            .viscosity(0.01)
            .mach(0.05);
        let mut flow = builder.body(disc([0.5, 0.48], 0.17)).build().unwrap();
        flow.run(1.0, &mut []).unwrap();
        assert_eq!(kinds(&flow).contains(&"ringing"), is_told);
    }
}

#[test]
fn a_boundary_layer_that_the_grid_misses_is_told() {
    for (viscosity, expected) in [(5e-3, &[][..]), (1e-5, &["thin_layer"])] {
        let builder = plain::<f64>([83, 61], [2.0, 1.5], "projection")
            .viscosity(viscosity)
            .velocity([1.0, 0.2]);
        let mut flow = builder.body(disc([0.6, 0.5], 0.25)).build().unwrap();
        flow.run(0.5, &mut []).unwrap();
        assert_eq!(kinds(&flow), expected);
    }
}
