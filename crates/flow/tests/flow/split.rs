//! The split-explicit scheme against the plain one and the projection.

use staggerflow_closures::{Cell, Closure, Limits, Medium, Number};
use staggerflow_flow::{FlowBuilder, Quantity, SplitExplicit};
use staggerflow_mesh::Side;

use crate::support::*;

fn velocity_at<const D: usize>(builder: FlowBuilder<f64, D>, time: f64) -> Vec<f64> {
    let mut flow = builder.build().unwrap();
    flow.advance_to(time).unwrap();
    values(&flow, Quantity::Velocity(0))
}

fn rms_difference(a: &[f64], b: &[f64]) -> f64 {
    (a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64).sqrt()
}

#[test]
fn it_is_about_as_close_to_the_projection_as_the_plain_scheme() {
    let projected = velocity_at(shear_layer(96, "projection").dt(5e-4), 0.6);
    for (name, mach) in CLOSURES.map(|name| (name, 0.02)).into_iter().chain([("gpe", 0.008)]) {
        let shear_layer = |cells, name| shear_layer(cells, name).mach(mach);
        let plain = rms_difference(&velocity_at(shear_layer(96, name), 0.6), &projected);
        let split = rms_difference(
            &velocity_at(shear_layer(96, name).scheme(SplitExplicit), 0.6),
            &projected,
        );
        assert!(split < 1.5 * plain, "{name}: {split:e} against {plain:e}");
    }
}

#[test]
fn it_converges_to_the_plain_scheme_with_every_feature() {
    for name in CLOSURES {
        let builder = eventful::<f64, 3>([7, 11, 5], name, Side::YHigh);
        let plain = velocity_at(builder.clone().dt(1e-4), 0.04);
        let [coarse, fine] = [4e-4, 1e-4].map(|dt| {
            rms_difference(&velocity_at(builder.clone().scheme(SplitExplicit).dt(dt), 0.04), &plain)
        });
        assert!(fine < 1e-3 && fine < coarse / 3.0, "{name}: {coarse:e} {fine:e}");
    }
}

#[test]
fn it_stays_stable_over_a_long_run() {
    for (name, mach) in
        [("gpe", 0.02), ("acm", 0.02), ("edac", 0.1), ("krlns", 0.05), ("acm", 0.005)]
    {
        let mut flow = shear_layer::<f64>(48, name)
            .viscosity(1e-3)
            .mach(mach)
            .scheme(SplitExplicit)
            .build()
            .unwrap();
        flow.advance_to(20.0).unwrap();
        assert!(
            flow.kinetic_energy() < 0.2 && flow.divergence_rms() < mach * mach,
            "{name}: {:e}",
            flow.divergence_rms()
        );
    }
}

/// ACM for the variable `P / c²`.
struct Density;

impl Closure for Density {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        -cell.divergence()
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed())
    }

    #[inline(always)]
    fn pressure<V: Number>(&self, density: V, _: V) -> V {
        (density - 1.0) * 100.0
    }

    #[inline(always)]
    fn variable<V: Number>(&self, pressure: V, _: V) -> V {
        pressure / 100.0 + 1.0
    }
}

#[test]
fn it_serves_a_closure_whose_variable_is_not_the_pressure() {
    let builder = eventful::<f64, 2>([13, 17], "acm", Side::XHigh).scheme(SplitExplicit).dt(5e-3);
    let expected = velocity_at(builder.clone(), 0.1);
    assert!(largest_difference(&velocity_at(builder.model(Density), 0.1), &expected) < 1e-10);
}
