//! Toutant (2018), arXiv 2005.06448: its convergence rates, and values of an independent
//! implementation of its section 2.

use std::f64::consts::TAU;

use approx::assert_relative_eq;
use staggerflow_flow::{Flow, Quantity};
use staggerflow_mesh::{Grid, Profile};

use crate::support::*;

/// Taylor-Green vortices of this amplitude, carried along the diagonal at `drift`.
fn vortices(amplitude: f64, drift: f64) -> [Profile; 3] {
    let of_phases = move |function: fn(f64, f64, f64) -> f64, mean: f64| {
        Profile::unsteady(move |[x, y, _], t| {
            let size = amplitude * (-0.02 * TAU * TAU * t).exp();
            mean + function(TAU * (x - drift * t), TAU * (y - drift * t), size)
        })
    };
    [
        of_phases(|x, y, size| size * x.cos() * y.sin(), drift),
        of_phases(|x, y, size| -size * x.sin() * y.cos(), drift),
        of_phases(|x, y, size| -size * size / 4.0 * ((2.0 * x).cos() + (2.0 * y).cos()), 0.0),
    ]
}

/// Each row: the model, the rates of u and p, and their errors at 128². NaN is not compared.
fn check([u, v, p]: [Profile; 3], end: f64, table: [(&str, [f64; 2], [f64; 2]); 6]) {
    for (name, rates, finest) in table {
        let [coarse, fine] = [64, 128].map(|cells| {
            let builder = Flow::<f64, 2>::builder(Grid::uniform([cells; 2], [1.0; 2]).unwrap());
            let builder =
                builder.model(model(name)).viscosity(0.01).velocity([u.clone(), v.clone()]);
            let dt = if name == "projection" { 1e-3 } else { 1e-4 };
            let mut flow = builder.pressure(p.clone()).dt(dt).build().unwrap();
            flow.advance_to(end).unwrap();
            assert_eq!((flow.dt(), flow.warnings()), (dt, [].as_slice()));
            [flow.error_l2(Quantity::Velocity(0), &u), flow.error_l2(Quantity::Pressure, &p)]
                .map(Result::unwrap)
        });
        for i in 0..2 {
            let rate = (coarse[i] / fine[i]).log2();
            assert!(rates[i].is_nan() || (rate - rates[i]).abs() < 0.02, "{name}: rate {rate}");
            assert!(
                finest[i].is_nan() || (fine[i] / finest[i] - 1.0).abs() < 1e-3,
                "{name}: error {:e}",
                fine[i]
            );
        }
    }
}

#[test]
fn taylor_green_converges_as_published() {
    let table = [
        ("gpe", [2.00, 1.87], [7.3290e-6, 6.6913e-6]),
        ("acm", [1.42, 0.57], [1.2443e-5, 9.6215e-6]),
        ("edac", [1.2, 0.1], [1.4074e-5, 6.7593e-4]),
        ("krlns", [2.02, f64::NAN], [7.0555e-6, f64::NAN]),
        ("sci", [1.79, 1.48], [8.8702e-6, 7.6129e-6]),
        ("projection", [2.00, 2.00], [7.3248e-6, 1.2181e-4]),
    ];
    check(vortices(1.0, 0.0), 0.1, table);
}

#[test]
#[ignore = "slow"]
fn the_traveling_wave_converges_as_published() {
    let table = [
        ("gpe", [1.96, 0.85], [1.6664e-4, 1.5125e-5]),
        ("acm", [1.94, 1.95], [1.6937e-4, 2.6001e-5]),
        ("edac", [2.00, 2.00], [1.5996e-4, 2.9554e-5]),
        ("krlns", [1.94, 2.02], [1.7031e-4, f64::NAN]),
        ("sci", [1.96, 0.42], [1.6762e-4, 1.3039e-5]),
        ("projection", [2.00, 2.00], [1.6110e-4, 4.5510e-5]),
    ];
    check(vortices(2.0 / 3.0, 1.0 / 3.0), 0.7, table);
}

#[test]
fn the_shear_layer_starts_as_measured() {
    let flow = after(shear_layer::<f64>(64, "gpe").pressure(0.0).dt(1e-4), 400);
    assert_relative_eq!(flow.kinetic_energy(), 0.4751337618, max_relative = 2e-10);
    assert_relative_eq!(flow.enstrophy(), 193.6924786, max_relative = 5e-10);
    let flow = after(shear_layer::<f32>(64, "gpe").pressure(0.0).dt(1e-4), 400);
    assert_relative_eq!(flow.kinetic_energy(), 0.4751337618, max_relative = 2e-6);
}

#[test]
fn a_consistent_pressure_launches_far_less_sound() {
    let loudest = |builder: staggerflow_flow::FlowBuilder<f64, 2>| {
        let mut flow = builder.build().unwrap();
        let listen = |_| flow.advance_steps(4).map(|()| flow.divergence_rms()).unwrap();
        (0..50).map(listen).fold(0.0, f64::max)
    };
    for name in CLOSURES {
        let (from_zero, consistent) =
            (loudest(shear_layer(64, name).pressure(0.0)), loudest(shear_layer(64, name)));
        assert!((0.2..0.4).contains(&(from_zero / 0.02)), "{name}: {from_zero}");
        assert!(consistent < from_zero / 8.0, "{name}: {consistent}");
    }
}
