//! Heat in and around bodies, against exact solutions.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use staggerflow_flow::{Body, Conductor, Diffusion, Flow, FlowBuilder, Quantity, Scalar};
use staggerflow_geometry::Sphere;
use staggerflow_mesh::{Location, Profile, Real, Side};

use crate::support::*;

const CENTER: [f64; 2] = [0.513, 0.493];

fn disc(radius: f64) -> Body<2> {
    Body::new("disc", Sphere::new(CENTER, radius).unwrap()).pivot(CENTER)
}

fn still<T: Real>(cells: usize) -> FlowBuilder<T, 2> {
    plain([cells, cells + 2], [1.0; 2], "projection").viscosity(1e-3).reference_speed(0.01)
}

#[test]
fn a_disc_in_a_gradient_converges_at_second_order_at_any_ratio() {
    for (ratio, capacity) in [(1e-3, 1e-3), (0.2, 0.1), (1e4, 1.0), (10.0, 1e-3)] {
        let exact = move |[x, y]: [f64; 2]| {
            let [x, y] = [x - CENTER[0], y - CENTER[1]];
            (0.8 * x + 0.6 * y)
                * (1.0 + (1.0 - ratio) / (1.0 + ratio) * (0.09 / (x * x + y * y)).min(1.0))
        };
        let [coarse, fine] = [13, 39].map(|cells| {
            let given = Profile::steady(move |[x, y, _]| exact([x, y]));
            let heat = Side::ALL[..4].iter().fold(Scalar::new("heat", 1.0), |heat, &side| {
                heat.fixed_value(side, given.clone())
            });
            let body =
                disc(0.3).conducts("heat", Conductor::new(ratio / capacity).capacity(capacity));
            let flow = at(
                walled(still::<f64>(cells), &Side::ALL[..4]).scalar(heat.initial(given)).body(body),
                0.08,
            );
            let field = flow.field(Quantity::Scalar(0)).unwrap();
            let errors = field
                .iter()
                .map(|(cell, value)| value - exact(flow.grid().position(Location::Center, cell)));
            let is_whole = Vec::from_iter(
                values(&flow, Quantity::Solid).into_iter().map(|solid| solid == 1.0),
            );
            let inside = errors
                .zip(is_whole)
                .map(|(error, is_whole)| error * f64::from(is_whole))
                .fold(0.0, f64::hypot)
                / cells as f64;
            inside.hypot(
                flow.error_l2(
                    Quantity::Scalar(0),
                    &Profile::steady(move |[x, y, _]| exact([x, y])),
                )
                .unwrap(),
            )
        });
        assert!(coarse / fine > 6.5 && fine < 3e-4, "{ratio}: {coarse} {fine}");
    }
}

#[test]
fn a_wire_with_a_source_warms_as_it_should_in_kelvin() {
    fn check<T: Real>() {
        let wire = disc(0.2).conducts("heat", Conductor::new(4.0).capacity(0.5).source(100.0));
        let builder = still::<T>(37).scalar(Scalar::new("heat", 1.0).initial(300.0)).body(wire);
        let mut flow = at(builder.body(disc(0.47).inverted(true).fixed_value("heat", 300.0)), 0.4);
        let (power, loads) = (50.0 * PI * 0.04, flow.loads().unwrap());
        assert_relative_eq!(
            [loads[0].fluxes[0], -loads[1].fluxes[0]][..],
            [power; 2],
            max_relative = 5e-3
        );
        let rise = power / TAU * (0.47_f64 / 0.2).ln() + 50.0 * 0.04 / 8.0;
        assert_relative_eq!(
            flow.sample(Quantity::Scalar(0), CENTER).unwrap() - 300.0,
            rise,
            max_relative = 0.01
        );
    }
    check::<f64>();
    check::<f32>();
}

#[test]
fn layers_on_a_side_conduct_in_series() {
    let layer = |top: f64, conductivity: f64| {
        Body::new("layer", move |[_, y]: [f64; 2]| y - top)
            .conducts("heat", Conductor::new(20.0).capacity(conductivity / 20.0))
    };
    let heat = Scalar::new("heat", 1.0).fixed_value(Side::YLow, 1.0).fixed_value(Side::YHigh, 0.0);
    let builder = walled(plain::<f64>([3, 25], [1.0; 2], "projection"), &[Side::YLow, Side::YHigh])
        .reference_speed(0.01)
        .scalar(heat);
    let flow = at(builder.body(layer(0.2, 0.25)).body(layer(0.47, 3.0)), 2.0);
    assert_relative_eq!(
        -flow.scalar_flux(Side::YHigh, 0).unwrap(),
        1.0 / (0.8 + 0.09 + 0.53),
        max_relative = 1e-4
    );
}

#[test]
fn a_body_that_drifts_with_the_stream_gives_off_what_one_at_rest_does() {
    let heat = |body: Body<2>, velocity: [f64; 2], is_bounded: bool| {
        let body = if velocity == [0.0; 2] {
            body
        } else {
            body.position(velocity.map(|part| Profile::of_time(move |t| part * t)))
        };
        let builder = plain::<f64>([47, 43], [1.0; 2], "projection")
            .viscosity(0.01)
            .reference_speed(1.0)
            .velocity(velocity);
        let mut flow = builder
            .scalar(Scalar::new("heat", 0.005).bounded(is_bounded))
            .body(body)
            .build()
            .unwrap();
        flow.mean_loads().unwrap();
        flow.advance_to(1.0).unwrap();
        let [least, most] = range(&values(&flow, Quantity::StoredScalar(0)));
        assert!(!is_bounded || least >= -1e-3 && most <= 1.0, "{least} {most}");
        flow.mean_loads().unwrap()[0].fluxes[0]
    };
    // From the series for a cylinder of radius R, with s = κ t.
    let (radius, s) = (0.25, 0.005_f64);
    let exact = TAU
        * radius
        * (2.0 * (s / PI).sqrt() + s / (2.0 * radius)
            - s.powf(1.5) / (6.0 * PI.sqrt() * radius * radius));
    let conductor = || disc(radius).conducts("heat", Conductor::new(0.02).initial(1.0));
    for is_bounded in [false, true] {
        for velocity in [[0.0; 2], [0.8, 0.3]] {
            assert_relative_eq!(
                heat(disc(radius).fixed_value("heat", 1.0), velocity, is_bounded),
                exact,
                max_relative = 0.025
            );
        }
        assert_relative_eq!(
            heat(conductor(), [0.8, 0.3], is_bounded),
            heat(conductor(), [0.0; 2], is_bounded),
            max_relative = 0.04
        );
    }
}

#[test]
fn a_solid_that_spins_takes_its_heat_along() {
    let spot = Profile::steady(|[x, y, _]| {
        (-((x - CENTER[0] - 0.15).powi(2) + (y - CENTER[1]).powi(2)) / 0.01).exp()
    });
    let body = disc(0.4)
        .angle(Profile::of_time(|t| t))
        .conducts("heat", Conductor::new(1e-6).initial(spot));
    let builder = plain::<f64>([61, 59], [1.0; 2], "projection")
        .viscosity(1e-3)
        .scalar(Scalar::new("heat", 1e-6));
    let flow: Flow<f64, 2> = at(builder.body(body), 0.5 * PI);
    assert_relative_eq!(
        flow.sample(Quantity::Scalar(0), [CENTER[0], CENTER[1] + 0.15]).unwrap(),
        1.0,
        max_relative = 0.03
    );
    assert_relative_eq!(
        flow.mean(Quantity::StoredSolid(0)).unwrap() * 0.16,
        0.01,
        max_relative = 3e-3
    );
}

#[test]
fn no_sliver_upsets_the_longest_step_of_diffusion() {
    for height in [0.4001, 0.403, 0.42, 0.44, 0.4499] {
        let checkers = Profile::steady(|[x, y, _]| (20.0 * PI * x).sin() * (20.0 * PI * y).sin());
        let builder = plain::<f64>([20, 20], [1.0; 2], "projection")
            .diffusion(Diffusion::Explicit)
            .reference_speed(1e-3)
            .scalar(Scalar::new("heat", 1.0).initial(checkers).bounded(false));
        let corner = Body::new("corner", move |[x, y]: [f64; 2]| {
            ((x - 0.2).abs().min((y - 0.2).abs())) - (height - 0.2)
        });
        let flow = after(builder.clone().body(corner), 300);
        assert_eq!(flow.dt(), after(builder, 300).dt());
        assert!(flow.rms(Quantity::Scalar(0)).unwrap() < 0.02, "{height}");
    }
}
