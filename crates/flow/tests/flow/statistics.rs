//! Random starts, spectra and profiles.

use std::array;
use std::f64::consts::TAU;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use staggerflow_flow::{Boundary, Flow, FlowBuilder, Noise, Quantity, Spectrum};
use staggerflow_mesh::{Grid, Order, Profile, Side, on_thread_peers};

use crate::support::*;

/// Its start is taken as it is.
fn at_rest<const D: usize>(grid: Grid<D>) -> FlowBuilder<f64, D> {
    Flow::builder(grid).model(model("gpe")).mach(0.1).viscosity(0.01).pressure(0.0)
}

/// The flow, once it has proved free of divergence and the same on other threads and ranks.
fn started<const D: usize>(builder: FlowBuilder<f64, D>, ranks: usize) -> Flow<f64, D> {
    let flow = on_threads(1, || builder.clone().build().unwrap());
    assert!(flow.divergence_rms() < 1e-13 * flow.enstrophy().sqrt(), "{flow:?}");
    assert!(on_threads(3, || velocity(&builder.clone().build().unwrap())) == velocity(&flow));
    let shared =
        on_thread_peers(ranks, |peers| velocity(&builder.clone().peers(peers).build().unwrap()));
    assert!(shared[0] == velocity(&flow));
    flow
}

fn check_noise<const D: usize>(grid: Grid<D>, ranks: usize) {
    let mut builder = at_rest(grid);
    builder =
        builder.boundary(Side::YLow, Boundary::wall()).boundary(Side::YHigh, Boundary::slip());
    let flow = started(builder.clone().noise(Noise::new(0.3, 7)), ranks);
    assert_relative_eq!(flow.kinetic_energy(), 0.5 * D as f64 * 0.09, max_relative = 1e-8);
    for axis in 0..D {
        assert!(flow.mean(Quantity::Velocity(axis)).unwrap().abs() < 1e-12);
        assert!(flow.rms(Quantity::Velocity(axis)).unwrap() > 0.15);
    }
    let other = builder.noise(Noise::new(0.3, 8)).build().unwrap();
    assert!(largest_difference(&velocity(&other), &velocity(&flow)) > 0.5);
}

#[test]
fn noise_has_its_rms_and_no_divergence_on_any_grid() {
    for &order in Order::ALL {
        check_noise(of_order(order, [61, 37], true), 4);
    }
    check_noise(of_order(Order::Second, [23, 13, 11], false), 8);
    check_noise(of_order(Order::Fourth, [19, 23, 7], true), 2);
}

fn check_spectrum<const D: usize>(grid: Grid<D>, ranks: usize) {
    let table = Spectrum::new([(400.0, 400_f64.powi(-2)), (2.0, 0.25)]).unwrap();
    let last =
        (0..D).map(|a| 0.5 * TAU * grid.cells()[a] as f64 / SIZE[a]).fold(f64::MAX, f64::min);
    let builder = at_rest(grid).noise(Noise::with_spectrum(table, 3));
    let spectrum = started(builder.clone(), ranks).spectrum().unwrap();
    for &(k, energy) in spectrum.points() {
        assert_abs_diff_eq!(
            energy,
            if k > 0.0 && k <= last { k.powi(-2) } else { 0.0 },
            epsilon = 1e-14
        );
    }
    for shared in on_thread_peers(ranks, |peers| {
        builder.clone().peers(peers).build().unwrap().spectrum().unwrap()
    }) {
        let [shared, alone] = [&shared, &spectrum]
            .map(|all| Vec::from_iter(all.points().iter().map(|point| point.1)));
        assert!(largest_difference(&shared, &alone) < 1e-15);
    }
}

#[test]
fn a_random_start_has_the_spectrum_that_it_is_given() {
    for &order in Order::ALL {
        check_spectrum(of_order(order, [62, 37], false), 4);
    }
    check_spectrum(of_order(Order::Second, [23, 14, 11], false), 8);
    check_spectrum(of_order(Order::Fourth, [19, 23, 16], false), 2);
}

#[test]
fn a_spectrum_that_cannot_serve_is_refused_by_cause() {
    let cause = |points: &[(f64, f64)], is_stretched: bool| {
        let start = |table| {
            at_rest(grid([13, 11], is_stretched)).noise(Noise::with_spectrum(table, 1)).build()
        };
        Spectrum::new(points.iter().copied()).and_then(start).unwrap_err().to_string()
    };
    assert!(cause(&[(1.0, 1.0), (9.0, 2.0)], true).contains("x is not"));
    assert!(cause(&[(1e3, 1.0), (9e3, 2.0)], false).contains("units"));
    assert!(cause(&[(1.0, 1.0), (1.0, 2.0)], false).contains("twice"));
    assert!(cause(&[(1.0, 1.0), (9.0, -2.0)], false).contains("negative"));
    assert!(at_rest(grid([13, 11], true)).build().unwrap().spectrum().is_err());
}

/// A shear, and a wave along x that has `u' = a cos`, `w' = a cos / 2`.
fn wavy(shift: f64, amplitude: f64) -> FlowBuilder<f64, 3> {
    let wave = move |[x, ..]: [f64; 3]| amplitude * (3.0 * TAU * x / SIZE[0]).cos();
    let velocity = [
        Profile::steady(move |p| shift + p[1] + wave(p)),
        0.0.into(),
        Profile::steady(move |p| 0.5 * wave(p)),
    ];
    let walls = at_rest(grid([47, 11, 7], false)).boundary(Side::YLow, Boundary::wall());
    walls.boundary(Side::YHigh, Boundary::wall()).velocity(velocity)
}

#[test]
fn between_walls_a_spectrum_sums_to_the_energy_and_finds_a_wave() {
    let flow = wavy(0.0, 0.4).build().unwrap();
    let (spectrum, width) = (flow.spectrum().unwrap(), TAU / SIZE[0]);
    let sum: f64 = spectrum.points().iter().map(|point| point.1 * width).sum();
    assert_relative_eq!(sum, flow.kinetic_energy(), max_relative = 1e-12);
    assert_relative_eq!(
        spectrum.at(3.0 * width) * width,
        0.25 * (0.16 + 0.04),
        max_relative = 1e-12
    );
}

#[test]
fn profiles_are_about_the_mean_over_layers_and_time() {
    let of = |builder: FlowBuilder<f64, 3>, axis| builder.build().unwrap().profiles(axis).unwrap();
    let mut profiles = of(wavy(0.0, 0.4), 1);
    profiles.blend(&of(wavy(2.0, 0.0), 1), 0.25).unwrap();
    assert!(profiles.clone().blend(&of(wavy(2.0, 0.0), 2), 0.25).is_err());
    let [y, u, uu, uw] =
        ["y", "mean_u", "stress_uu", "stress_uw"].map(|name| profiles.column(name).unwrap());
    for j in 0..11 {
        assert_relative_eq!(u[j], y[j] + 0.5, max_relative = 1e-12);
        assert_relative_eq!(uu[j], 0.75 * 0.08 + 0.75 * 0.25 * 4.0, max_relative = 1e-12);
        assert_relative_eq!(uw[j], 0.75 * 0.04 * (1.5 * TAU / 47.0).cos(), max_relative = 1e-12);
    }
    let along_x = of(wavy(0.0, 0.4), 0);
    let expected =
        along_x.column("x").unwrap().into_iter().map(|x| 0.2 * (3.0 * TAU * x / SIZE[0]).cos());
    assert!(
        largest_difference(&along_x.column("mean_w").unwrap(), &Vec::from_iter(expected)) < 1e-12
    );
    assert_eq!(along_x.friction_velocity(), None);

    let busy = with_bodies(eventful::<f64, 3>([23, 19, 17], "gpe", Side::XHigh), false);
    let busy = busy.eddy_viscosity(staggerflow_closures::Wale::default());
    let alone: [_; 3] = array::from_fn(|axis| of(busy.clone(), axis));
    for shared in on_thread_peers(8, |peers| {
        [0, 1, 2].map(|axis| of(busy.clone().peers(peers.clone()), axis))
    }) {
        assert!(
            (0..3)
                .all(|axis| largest_difference(shared[axis].memory(), alone[axis].memory()) < 1e-9)
        );
    }
}
