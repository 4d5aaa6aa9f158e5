//! Scalars: uniform ones, their zero, their bounds, and values given where the fluid leaves.

use std::f64::consts::TAU;

use staggerflow_flow::{Boundary, Flow, FlowBuilder, Quantity, Scalar, SplitExplicit, TimeScheme};
use staggerflow_mesh::{Profile, Real, Side};

use crate::support::*;

const FIRST: Quantity = Quantity::Scalar(0);

#[test]
fn a_uniform_scalar_stays_uniform_even_in_sound() {
    for (name, is_bounded) in MODELS.into_iter().flat_map(|name| [(name, false), (name, true)]) {
        for scheme in [TimeScheme::default(), SplitExplicit.into()] {
            let scalar = Scalar::new("T", 0.01).bounded(is_bounded);
            let builder = lumpy_flow::<f32, 2>(grid([11, 13], true), name).scheme(scheme);
            let mut flow =
                builder.scalar(scalar.clone().initial(300.0)).scalar(scalar).build().unwrap();
            let (indices, mut edit) = (flow.grid().indices(FIRST.location()), flow.edit());
            indices.for_each(|index| edit.set(Quantity::Scalar(1), index, 7.0).unwrap());
            flow.advance_steps(40).unwrap();
            let ranges = [0, 1].map(|number| range(&values(&flow, Quantity::Scalar(number))));
            assert_eq!(ranges, [[300.0; 2], [7.0; 2]], "{name}");
        }
    }
}

fn heated_cavity<T: Real>(name: &str, zero: f64, gravity: f64) -> Flow<T, 2> {
    let heat = Scalar::new("T", 0.012).initial(zero).buoyancy([0.0, 1.0]);
    let heat = heat.fixed_value(Side::XLow, zero + 0.5).fixed_value(Side::XHigh, zero - 0.5);
    let builder = plain([13, 11], [1.0, 1.0], name).viscosity(0.0084).force([0.0, gravity]);
    at(walled(builder, &Side::ALL[..4]).scalar(heat), 5.0)
}

#[test]
fn kelvin_for_celsius_changes_nothing_else() {
    for name in MODELS {
        let celsius = heated_cavity::<f64>(name, 0.0, 0.0);
        for gravity in [-300.0, 0.0] {
            let kelvin = heated_cavity::<f32>(name, 300.0, gravity);
            assert!(largest_difference(&velocity(&kelvin), &velocity(&celsius)) < 5e-5, "{name}");
            let cooled: Vec<f64> =
                values(&kelvin, FIRST).iter().map(|value| value - 300.0).collect();
            assert!(largest_difference(&cooled, &values(&celsius, FIRST)) < 5e-5, "{name}");
            // The weight of the fluid is still in the pressure that is reported.
            let rise = |low: f64, high: f64| high - low;
            let [found, plain] = [
                rise(
                    kelvin.sample(Quantity::Pressure, [0.5, 0.2]).unwrap(),
                    kelvin.sample(Quantity::Pressure, [0.5, 0.7]).unwrap(),
                ),
                rise(
                    celsius.sample(Quantity::Pressure, [0.5, 0.2]).unwrap(),
                    celsius.sample(Quantity::Pressure, [0.5, 0.7]).unwrap(),
                ),
            ];
            assert!(
                (found - plain - 0.5 * (300.0 + gravity)).abs() < 1e-3
                    && kelvin.warnings().is_empty()
            );
        }
    }
}

fn stream(cells: usize, name: &str, dye: Scalar<2>) -> FlowBuilder<f64, 2> {
    plain([cells, 3], [4.0, 1.0], name)
        .viscosity(0.01)
        .velocity([1.0, 0.0])
        .boundary(Side::XLow, Boundary::inflow([1.0, 0.0]))
        .boundary(Side::XHigh, Boundary::outflow(0.0))
        .scalar(dye)
}

#[test]
fn a_front_stays_within_its_bounds_or_draws_a_warning() {
    for name in ["gpe", "projection"] {
        let dye = Scalar::new("c", 1e-4).fixed_value(Side::XLow, 1.0);
        let [central, bounded] =
            [false, true].map(|is| at(stream(61, name, dye.clone().bounded(is)), 2.0));
        assert!(range(&values(&central, FIRST))[1] > 1.1 && kinds(&central) == ["scalar_bounds"]);
        let front = &values(&bounded, FIRST)[..61];
        assert!(front.is_sorted_by(|a, b| a >= b) && front[0] <= 1.0 && front[60] >= 0.0);
        assert!(front[24] > 0.99 && front[37] < 0.01 && bounded.warnings().is_empty());
        assert!((bounded.mean(FIRST).unwrap() - 0.5).abs() < 1e-3);
    }
}

#[test]
fn a_stirred_bounded_scalar_keeps_its_range_and_its_total() {
    for (name, scheme) in [
        ("projection", TimeScheme::default()),
        ("edac", TimeScheme::default()),
        ("gpe", SplitExplicit.into()),
    ] {
        let blocks = Profile::steady(|[x, y, z]| f64::from((x < 0.5) ^ (y > 0.3) ^ (z > 0.8)));
        let builder =
            Flow::<f32, 3>::builder(grid([11, 7, 13], true)).model(model(name)).scheme(scheme);
        let builder = builder.viscosity(0.003).velocity([0, 1, 2].map(lumpy));
        let mut flow =
            builder.scalar(Scalar::new("c", 0.0).initial(blocks).bounded(true)).build().unwrap();
        let total = flow.mean(FIRST).unwrap();
        for look in 1..=10 {
            flow.advance_to(0.1 * f64::from(look)).unwrap();
            let [least, greatest] = range(&values(&flow, FIRST));
            assert!(least >= 0.0 && greatest <= 1.0 && greatest - least > 0.9, "{name}");
        }
        assert!(
            (flow.mean(FIRST).unwrap() - total).abs()
                < if name == "projection" { 1e-6 } else { 1e-4 }
        );
    }
}

#[test]
fn a_bounded_scalar_is_second_order_through_its_smooth_extremes() {
    let wave =
        Profile::unsteady(|[x, y, _], t| (TAU * (x - t)).sin() * (TAU * (y + 0.6 * t) + 1.0).cos());
    for name in ["gpe", "projection"] {
        let [coarse, fine] = [37, 74].map(|cells| {
            let builder = plain::<f64>([cells; 2], [1.0; 2], name).mach(0.1).velocity([1.0, -0.6]);
            let flow =
                at(builder.scalar(Scalar::new("c", 0.0).initial(wave.clone()).bounded(true)), 0.5);
            flow.error_l2(FIRST, &wave).unwrap()
        });
        assert!((coarse / fine).log2() > 1.9, "{name}: {coarse:e} {fine:e}");
    }
}

#[test]
fn a_value_given_where_the_fluid_leaves_stays_there() {
    for (name, diffusivity) in [("gpe", 0.002), ("projection", 0.002), ("projection", 0.0)] {
        for is_bounded in [false, true] {
            let dye = Scalar::new("c", diffusivity).initial(1.0).bounded(is_bounded);
            let flow = at(
                stream(31, name, dye.fixed_value(Side::XLow, 1.0).fixed_value(Side::XHigh, 0.0)),
                10.0,
            );
            assert!(
                largest_difference(&values(&flow, FIRST)[..29], &[1.0; 29]) < 1e-3
                    && flow.warnings().is_empty()
            );
        }
    }
}

#[test]
fn suction_draws_all_momentum_and_heat_into_the_wall_however_thin_the_layer() {
    let heat = Scalar::new("T", 1e-4)
        .initial(2.0)
        .fixed_value(Side::YLow, 0.0)
        .fixed_value(Side::YHigh, 2.0);
    let builder =
        plain::<f64>([3, 13], [1.0, 1.0], "projection").viscosity(1e-4).velocity([1.0, -0.3]);
    let builder = builder
        .boundary(Side::YLow, Boundary::moving_wall([0.0, -0.3]))
        .boundary(Side::YHigh, Boundary::inflow([1.0, -0.3]));
    let flow = at(builder.scalar(heat), 10.0);
    let found = [
        flow.wall_shear(Side::YLow).unwrap()[0],
        flow.scalar_flux(Side::YLow, 0).unwrap(),
        flow.mean(Quantity::Velocity(0)).unwrap(),
    ];
    assert!(largest_difference(&found, &[0.3, -0.6, 1.0]) < 1e-10, "{found:?}");
}

#[test]
fn two_scalars_of_one_name_draw_a_warning() {
    let builder = periodic::<f64, 2>([5, 7], "gpe").scalar(Scalar::new("c", 0.1));
    assert_eq!(
        kinds(&builder.scalar(Scalar::new("c", 0.2)).build().unwrap()),
        ["duplicate_scalar"]
    );
}
