//! What must not change a result: threads, ranks, a restart, a dimension without variation.

use std::array;

use approx::assert_relative_eq;
use staggerflow_closures::{Smagorinsky, Wale};
use staggerflow_flow::{Flow, FlowBuilder, PoissonMethod, Quantity, SplitExplicit, TimeScheme};
use staggerflow_mesh::on_thread_peers;
use staggerflow_mesh::{Grid, Order, Profile, Real, Side};
use staggerflow_rk::Scheme;

use crate::support::*;

fn schemes() -> [TimeScheme; 4] {
    [
        Scheme::rk4().into(),
        Scheme::williamson7().into(),
        Scheme::carpenter_kennedy().into(),
        SplitExplicit.into(),
    ]
}

#[test]
fn a_3d_flow_uniform_along_any_axis_is_the_2d_flow() {
    for name in MODELS {
        let flat = after(periodic::<f64, 2>([13, 17], name).dt(1e-3), 20);
        for plane in [[0, 1], [0, 2], [1, 2]] {
            let in_plane = |axis: usize| plane.iter().position(|&a| a == axis);
            let lift = |seed: usize| {
                let profile = lumpy(seed);
                Profile::steady(move |p| profile.at(plane.map(|a| p[a]), 0.0))
            };
            let cells = array::from_fn(|a| in_plane(a).map_or(5, |k| [13, 17][k]));
            let grid =
                Grid::<3>::uniform(cells, array::from_fn(|a| in_plane(a).map_or(0.7, |k| SIZE[k])));
            let builder = lumpy_flow::<f64, 3>(grid.unwrap(), name).pressure(lift(7)).dt(1e-3);
            let deep = after(
                builder.velocity(array::from_fn(|a| in_plane(a).map_or(0.0.into(), lift))),
                20,
            );

            let tolerance = if name == "projection" { 1e-11 } else { 0.0 };
            let pairs = (0..2).map(|k| (Quantity::Velocity(k), Quantity::Velocity(plane[k])));
            for (in_2d, in_3d) in pairs.chain([(Quantity::Pressure, Quantity::Pressure)]) {
                let expected = flat.field(in_2d).unwrap();
                for (index, value) in deep.field(in_3d).unwrap().iter() {
                    assert!(
                        (value - expected[plane.map(|a| index[a])]).abs() <= tolerance,
                        "{name} {plane:?}"
                    );
                }
            }
        }
    }
}

fn outcome<T: Real, const D: usize>(
    builder: FlowBuilder<T, D>,
    steps: u64,
) -> (Vec<f64>, [f64; 5]) {
    let flow = after(builder, steps);
    let near_corner =
        flow.sample(Quantity::CellVorticity(2), array::from_fn(|a| 0.499 * SIZE[a])).unwrap();
    (
        state(&flow),
        [flow.time(), flow.kinetic_energy(), flow.enstrophy(), flow.divergence_rms(), near_corner],
    )
}

fn check_threads<T: Real, const D: usize>(builder: FlowBuilder<T, D>, steps: u64) {
    let alone = on_threads(1, || outcome(builder.clone(), steps));
    for threads in [2, 5] {
        assert!(
            on_threads(threads, || outcome(builder.clone(), steps)) == alone,
            "{threads} threads"
        );
    }
}

#[test]
#[ignore = "slow"]
fn thread_count_changes_no_bit() {
    for scheme in schemes() {
        check_threads(periodic::<f32, 2>([211, 173], "gpe").scheme(scheme.clone()), 9);
        check_threads(
            eventful::<f64, 2>([163, 211], "krlns", Side::YHigh).scheme(scheme.clone()),
            5,
        );
        check_threads(eventful::<f64, 3>([19, 23, 83], "edac", Side::XLow).scheme(scheme), 3);
    }
    for method in [PoissonMethod::Direct, PoissonMethod::CgSsor] {
        check_threads(periodic::<f64, 2>([211, 173], "projection").poisson(method), 2);
    }
}

fn check_ranks<const D: usize>(
    builder: FlowBuilder<f64, D>,
    ranks: &[usize],
    steps: u64,
    tolerance: f64,
) {
    let (expected, diagnostics) = outcome(builder.clone(), steps);
    for &count in ranks {
        let outcomes = on_thread_peers(count, |peers| outcome(builder.clone().peers(peers), steps));
        let difference = largest_difference(&outcomes[0].0, &expected);
        assert!(difference <= tolerance, "{difference:e} on {count} ranks: {builder:?}");
        assert!(largest_difference(&outcomes[0].1, &diagnostics) < 1e-10 + tolerance);
        assert!(outcomes.iter().all(|other| other.1 == outcomes[0].1));
    }
}

#[test]
#[ignore = "slow"]
fn rank_count_changes_no_bit() {
    for scheme in schemes() {
        for name in CLOSURES {
            check_ranks(periodic([101, 67], name).scheme(scheme.clone()), &[2, 3, 4], 9, 0.0);
            check_ranks(
                eventful([23, 19, 17], name, Side::XHigh).scheme(scheme.clone()),
                &[2, 3, 4],
                3,
                0.0,
            );
        }
        for outlet in Side::ALL {
            check_ranks(
                eventful([23, 11, 13], "krlns", outlet).scheme(scheme.clone()),
                &[8],
                3,
                0.0,
            );
        }
        check_ranks(periodic([307, 263], "gpe").scheme(scheme.clone()), &[4], 7, 0.0);
        check_ranks(eventful([401, 13], "krlns", Side::XHigh).scheme(scheme), &[3], 5, 0.0);
    }
}

#[test]
fn grids_with_boundaries_may_be_cut_into_tiles() {
    // Each rank's part is too small to be tiled as the whole is.
    for (outlet, scheme) in [Side::XHigh, Side::YHigh, Side::YLow].into_iter().zip(schemes()) {
        check_ranks(eventful([2208, 13], "krlns", outlet).scheme(scheme.clone()), &[3], 2, 0.0);
        check_ranks(eventful([211, 67, 2], "krlns", outlet).scheme(scheme), &[2], 1, 0.0);
    }
}

#[test]
fn ranks_agree_on_poisson_solves_to_the_tolerance() {
    for (method, tolerance) in [(PoissonMethod::CgSsor, 1e-7), (PoissonMethod::Auto, 1e-10)] {
        check_ranks(periodic([101, 67], "projection").poisson(method), &[2, 3, 4], 3, tolerance);
        let builder = eventful([23, 19, 17], "projection", Side::YHigh).poisson(method);
        check_ranks(builder, &[3, 8], 2, tolerance);
        check_ranks(shear_layer(37, "krlns").poisson(method), &[4], 3, 1e-2 * tolerance);
    }
}

#[test]
fn the_solvers_agree_on_a_grid_stretched_every_way() {
    for (outlet, scheme) in Side::ALL.into_iter().zip(schemes().into_iter().cycle()) {
        let builder = eventful::<f64, 3>([13, 11, 7], "projection", outlet).scheme(scheme);
        let [direct, iterated] = [PoissonMethod::Direct, PoissonMethod::CgSsor]
            .map(|method| state(&after(builder.clone().poisson(method), 3)));
        assert!(largest_difference(&direct, &iterated) < 1e-7, "{outlet:?}");
    }
}

#[test]
fn multigrid_starts_a_closure_on_a_long_stretched_grid() {
    let builder = Flow::<f64, 2>::builder(grid([1031, 1033], true)).viscosity(0.01).mach(0.02);
    let builder = builder.model(model("gpe")).velocity([lumpy(0), lumpy(1)]);
    let bytes = |method| builder.clone().poisson(method).memory_bytes().unwrap();
    assert_ne!(bytes(PoissonMethod::Auto), bytes(PoissonMethod::Direct));
    assert!(builder.clone().pressure(0.0).build().unwrap().divergence_rms() > 0.1);
    assert!(builder.build().unwrap().divergence_rms() < 1e-8);
}

#[test]
#[ignore = "slow"]
fn a_restart_continues_bit_for_bit() {
    let methods = MODELS.into_iter().flat_map(|name| schemes().map(|scheme| (name, scheme)));
    let builders =
        methods.zip(Order::ALL.iter().copied().cycle()).flat_map(|((name, scheme), order)| {
            let builder = eventful_on::<f32, 2>(of_order(order, [19, 23], true), name, Side::XHigh)
                .scheme(scheme);
            let around = with_bodies(builder.clone(), order != Order::Sixth);
            [builder, around.clone(), around.eddy_viscosity(Wale::default())]
                .map(|builder| (name, builder))
        });
    for (name, builder) in builders {
        let mut first = builder.clone().build().unwrap();
        first.advance_to(0.05).unwrap();

        let mut second = copy_of(&first, builder);
        let go_on = |flow: &mut Flow<f32, 2>| {
            flow.advance_to(0.2).map(|()| (state(flow), flow.clock())).unwrap()
        };
        first.rate_of_change().unwrap();
        assert!(go_on(&mut first) == go_on(&mut second), "{name}");
    }
}

#[test]
#[ignore = "slow"]
fn terms_change_no_bit_on_threads_or_ranks() {
    for scheme in schemes() {
        check_threads(with_terms([163, 211], "gpe", Side::YHigh).scheme(scheme.clone()), 5);
        for outlet in [Side::XHigh, Side::YLow] {
            check_ranks(
                with_terms([53, 47], "gpe", outlet).scheme(scheme.clone()),
                &[2, 4],
                9,
                0.0,
            );
            check_ranks(
                with_terms([23, 19, 29], "krlns", outlet).scheme(scheme.clone()),
                &[8],
                3,
                0.0,
            );
        }
        check_ranks(
            with_terms([31, 29], "projection", Side::XHigh).scheme(scheme.clone()).dt(2e-3),
            &[4],
            4,
            1e-8,
        );
        check_ranks(
            with_terms([13, 11, 12], "projection", Side::ZHigh).scheme(scheme).dt(2e-3),
            &[4],
            3,
            1e-8,
        );
    }
}

#[test]
#[ignore = "slow"]
fn at_high_orders_threads_and_tiles_change_no_bit() {
    for (order, scheme) in HIGH_ORDERS.into_iter().cycle().zip(schemes()) {
        let uniform = of_order(order, [211, 173], false);
        check_threads(lumpy_flow::<f32, 2>(uniform.clone(), "gpe").scheme(scheme.clone()), 3);
        check_threads(lumpy_flow::<f32, 2>(uniform, "projection").scheme(scheme.clone()), 3);
        let tall = of_order(order, [67, 431], true);
        check_threads(with_terms_on(tall.clone(), "krlns", Side::YHigh).scheme(scheme.clone()), 2);
        check_threads(with_terms_on(tall, "projection", Side::XLow).scheme(scheme.clone()), 2);
        let deep = of_order(order, [9, 11, 211], true);
        check_threads(eventful_on::<f64, 3>(deep, "edac", Side::YLow).scheme(scheme.clone()), 1);
        let long = eventful_on(of_order(order, [2209, 7], true), "krlns", Side::XHigh);
        check_ranks(long.scheme(scheme.clone()), &[3], 1, 0.0);
        let wide = lumpy_flow(of_order(order, [2209, 7], false), "gpe");
        check_ranks(wide.scheme(scheme), &[3], 1, 0.0);
    }
}

#[test]
#[ignore = "slow"]
fn at_high_orders_ranks_change_no_bit_but_through_a_solve() {
    for order in HIGH_ORDERS {
        for (outlet, scheme) in Side::ALL[..4].iter().zip(schemes()) {
            for (name, tolerance) in [("krlns", 0.0), ("projection", 1e-8)] {
                let builder = with_terms_on(of_order(order, [53, 59], true), name, *outlet);
                check_ranks(builder.scheme(scheme.clone()).dt(1e-3), &[2, 4], 3, tolerance);
            }
        }
        // Deep halos let the correction wait for the next stage.
        check_ranks(lumpy_flow(of_order(order, [7, 661], false), "projection"), &[2], 3, 1e-9);
    }
    for outlet in [Side::XLow, Side::YHigh, Side::ZHigh] {
        check_ranks(
            with_terms_on(of_order(Order::Fourth, [19, 18, 23], true), "krlns", outlet),
            &[8],
            2,
            0.0,
        );
    }
    let builder = eventful_on(of_order(Order::Sixth, [7, 31, 30], true), "gpe", Side::ZLow);
    check_ranks(builder.scheme(SplitExplicit), &[4], 1, 0.0);
}

#[test]
#[ignore = "slow"]
fn with_bodies_threads_and_ranks_change_no_bit_but_through_a_solve() {
    for (number, scheme) in schemes().into_iter().enumerate() {
        let (order, moves) = (Order::ALL[number % 3], number != 2);
        for (name, tolerance) in [("krlns", 0.0), ("projection", 1e-8)] {
            let on = |cells| {
                with_bodies(with_terms_on(of_order(order, cells, true), name, Side::XHigh), moves)
                    .scheme(scheme.clone())
            };
            check_threads(on([131, 251]), 2);
            check_ranks(on([53, 59]).dt(1e-3), &[2, 4], 5, tolerance);
            let loads = |builder| {
                Vec::from_iter(
                    after(builder, 2)
                        .loads()
                        .unwrap()
                        .iter()
                        .flat_map(|load| [load.force[0], load.torque[2], load.fluxes[0]]),
                )
            };
            let shared = on_thread_peers(4, |peers| loads(on([53, 59]).dt(1e-3).peers(peers)));
            let alone = loads(on([53, 59]).dt(1e-3));
            assert_relative_eq!(shared[3][..], alone[..], epsilon = 1e-7);
        }
        let deep = with_bodies(with_terms([23, 19, 29], "gpe", Side::XHigh), moves);
        check_ranks(deep.scheme(scheme), &[8], 2, 0.0);
    }
    let long = with_bodies(eventful([2208, 13], "gpe", Side::XHigh), true);
    check_ranks(long, &[3], 2, 0.0);
}

#[test]
#[ignore = "slow"]
fn with_an_eddy_viscosity_threads_and_ranks_change_no_bit_but_through_a_solve() {
    let damped = Smagorinsky::new(0.6).unwrap();
    for (number, scheme) in schemes().into_iter().enumerate() {
        let (order, outlet) = (Order::ALL[number % 3], Side::ALL[number]);
        for (name, tolerance) in [("krlns", 0.0), ("projection", 1e-8)] {
            let on = |cells| {
                with_terms_on(of_order(order, cells, true), name, outlet)
                    .scheme(scheme.clone())
                    .eddy_viscosity(damped)
            };
            check_threads(on([131, 251]), 2);
            check_ranks(on([61, 67]).dt(5e-4), &[2, 4], 3, tolerance);
            check_ranks(with_bodies(on([61, 67]), true).dt(5e-4), &[4], 3, tolerance);
        }
        let deep = eventful([23, 19, 29], "gpe", Side::ALL[5 - number]).scheme(scheme.clone());
        check_ranks(deep.eddy_viscosity(Wale::default()), &[8], 3, 0.0);
        let tall = periodic::<f64, 3>([19, 23, 83], "gpe").scheme(scheme.clone());
        check_threads(tall.eddy_viscosity(Wale::default()), 4);
        check_ranks(
            eventful([2208, 13], "gpe", outlet).scheme(scheme).eddy_viscosity(damped),
            &[3],
            2,
            0.0,
        );
    }
    // Deep halos hold several steps, and let the projection's correction wait for the next stage.
    for (name, tolerance) in [("gpe", 0.0), ("projection", 1e-9)] {
        check_ranks(periodic([7, 661], name).eddy_viscosity(damped), &[2], 5, tolerance);
    }
}

/// The projection's pressure comes from the velocity's rate, which in seconds may be under the velocity's rounding.
#[test]
fn the_unit_of_time_does_not_change_the_pressure_in_f32() {
    let pressure = |speed: f64| {
        let scaled = |seed| {
            let profile = lumpy(seed);
            Profile::steady(move |p| speed * profile.at(p, 0.0))
        };
        let builder = Flow::<f32, 2>::builder(grid([13, 17], true)).viscosity(0.01 * speed);
        let flow = after(builder.model(model("projection")).velocity(array::from_fn(scaled)), 0);
        values(&flow, Quantity::Pressure).iter().map(|p| p / (speed * speed)).collect::<Vec<_>>()
    };
    let expected = pressure(1.0);
    let [least, greatest] = range(&expected);
    for speed in [1e-8, 1e-4, 1e5] {
        let error = largest_difference(&pressure(speed), &expected);
        assert!(error < 1e-4 * (greatest - least), "{error} at a speed of {speed}");
    }
}
