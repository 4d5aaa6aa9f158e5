//! The split-explicit scheme against the plain one and the projection.

use staggerflow_closures::{Cell, Closure, Gpe, Limits, Medium, Number, Sci};
use staggerflow_flow::{FlowBuilder, FlowError, Model, Quantity, SplitExplicit};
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
#[ignore = "slow"]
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
#[ignore = "slow"]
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
#[ignore = "slow"]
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

/// GPE with a squared wave speed of `c² (1 + by_x x + by_time t + by_pressure P + by_bend |lap P|)`.
#[derive(Clone, Copy, Default)]
struct Uneven {
    margin: f64,
    by_x: f64,
    by_time: f64,
    by_pressure: f64,
    by_bend: f64,
}

impl Closure for Uneven {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        let factor = cell.position(0) * self.by_x
            + cell.variable() * self.by_pressure
            + cell.laplacian().abs() * self.by_bend
            + (1.0 + self.by_time * cell.time());
        cell.compression() * factor + cell.laplacian() * cell.medium().viscosity()
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic((1.0 + self.margin) * medium.sound_speed()).diffusivity(medium.viscosity())
    }
}

#[test]
fn a_margin_in_the_limits_changes_nothing() {
    let builder = shear_layer::<f64>(37, "gpe").viscosity(1e-3).scheme(SplitExplicit);
    let expected = velocity_at(builder.clone(), 0.5);
    for margin in [0.1, 0.5] {
        let found = velocity_at(builder.clone().model(Uneven { margin, ..Uneven::default() }), 0.5);
        assert!(largest_difference(&found, &expected) < 1e-10, "{margin}");
    }
}

#[test]
fn it_serves_a_wave_speed_that_varies() {
    let (base, even) = (
        shear_layer::<f64>(37, "gpe").viscosity(1e-3),
        Uneven { margin: 1.0, ..Uneven::default() },
    );
    for closure in [
        Uneven { by_x: 2.5, ..even },
        Uneven { by_time: -1.3, ..even },
        Uneven { by_pressure: 0.5, ..even },
    ] {
        let builder = base.clone().model(closure);
        let (plain, split) = (velocity_at(builder.clone(), 0.5), builder.scheme(SplitExplicit));
        let found = velocity_at(split.clone(), 0.5);
        assert!(rms_difference(&found, &plain) < 3e-3, "{:e}", rms_difference(&found, &plain));
        let given = split.pressure(0.0);
        let shared = staggerflow_mesh::on_thread_peers(4, |peers| {
            velocity_at(given.clone().peers(peers), 0.05)
        });
        assert_eq!(shared[0], velocity_at(given, 0.05));
    }
    let refusal =
        base.model(Uneven { by_bend: 0.01, ..even }).scheme(SplitExplicit).build().unwrap_err();
    assert!(
        matches!(refusal, FlowError::CannotSplit { .. }) && refusal.is_bad_input(),
        "{refusal}"
    );
}

#[test]
fn it_is_stable_where_the_damping_of_the_pressure_limits_the_step() {
    let models: [Model<f64, 2>; 3] = [
        Gpe::new(0.005).unwrap().into(),
        Gpe::new(0.001).unwrap().into(),
        Sci::new(2000.0).unwrap().into(),
    ];
    for model in models {
        let builder = plain([8, 8], [0.58, 1.01], "gpe").model(model).viscosity(0.01).mach(0.005);
        let builder = builder.velocity([lumpy(0), lumpy(1)]);
        let (plain, split) =
            (velocity_at(builder.clone(), 0.3), velocity_at(builder.scheme(SplitExplicit), 0.3));
        assert!(largest_difference(&split, &plain) < 1e-3);
    }
}
