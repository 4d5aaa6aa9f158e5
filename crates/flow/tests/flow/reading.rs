//! Quantities are read at the right places.

use std::array;

use staggerflow_flow::{Boundary, Diagnostics, Flow, FlowBuilder, Quantity, Scalar, VectorWidth};
use staggerflow_mesh::on_thread_peers;
use staggerflow_mesh::{Profile, Real, Side, operators};

use crate::support::*;

/// A velocity gradient without divergence.
const GRADIENT: [[f64; 3]; 3] = [[1.0, 2.0, -3.0], [0.5, -4.0, 7.0], [-1.5, 6.0, 3.0]];

fn linear(row: usize) -> Profile {
    Profile::steady(move |p| 0.1 + (0..3).map(|a| GRADIENT[row][a] * p[a]).sum::<f64>())
}

#[test]
fn linear_fields_are_sampled_exactly_up_to_the_corners() {
    for ranks in [1, 4] {
        on_thread_peers(ranks, |peers| {
            let dye = Side::ALL
                .into_iter()
                .fold(Scalar::new("dye", 0.0), |dye, side| dye.fixed_value(side, linear(1)));
            let builder =
                Flow::<f64, 3>::builder(grid([7, 11, 13], true)).model(model("gpe")).peers(peers);
            let builder = builder
                .velocity(array::from_fn(linear))
                .pressure(linear(2))
                .scalar(dye.initial(linear(1)));
            let inflow = || Boundary::inflow(array::from_fn(linear));
            let flow = Side::ALL
                .into_iter()
                .fold(builder, |b, side| b.boundary(side, inflow()))
                .build()
                .unwrap();
            for point in [
                [0.3, 0.45, 0.55],
                [0.01, 0.4, 0.7],
                [1.3, 0.5, 0.2],
                [0.7, 0.0, 0.5],
                [0.6, 0.3, 1.09],
                [0.0, 0.0, 0.0],
                [1.29, 0.004, 0.5],
                [1.3, 0.895, 1.099],
            ] {
                for (quantity, expected) in [
                    (Quantity::Velocity(0), linear(0).at(point, 0.0)),
                    (Quantity::Velocity(2), linear(2).at(point, 0.0)),
                    (Quantity::CellVelocity(1), linear(1).at(point, 0.0)),
                    (Quantity::Pressure, linear(2).at(point, 0.0)),
                    (Quantity::Scalar(0), linear(1).at(point, 0.0)),
                    (Quantity::Vorticity(0), 6.0 - 7.0),
                    (Quantity::CellVorticity(1), -3.0 + 1.5),
                    (Quantity::Divergence, 0.0),
                ] {
                    let found = flow.sample(quantity, point).unwrap();
                    assert!((found - expected).abs() < 1e-11, "{quantity:?} at {point:?}: {found}");
                }
            }
            assert!(
                (flow.sample(Quantity::Pressure, SIZE).unwrap() - linear(2).at(SIZE, 0.0)).abs()
                    < 1e-11
            );
            assert!(flow.sample(Quantity::Pressure, [0.5, 0.91, 0.5]).is_err());
            let net: f64 = Side::ALL.map(|side| flow.outflow_rate(side).unwrap()).iter().sum();
            assert!(net.abs() < 1e-12);

            let (layer, all) = (
                flow.layer(Quantity::Velocity(0), 1, 4).unwrap(),
                values(&flow, Quantity::Velocity(0)),
            );
            assert_eq!(
                layer,
                all.chunks(8).skip(4).step_by(11).flatten().copied().collect::<Vec<_>>()
            );
        });
    }
}

#[test]
fn diagnostics_agree_with_the_whole_field_operators() {
    let flow = after(lumpy_flow::<f64, 3>(grid([7, 11, 13], true), "krlns"), 3);
    let velocity = array::from_fn(|axis| flow.field(Quantity::Velocity(axis)).unwrap());
    let expected = [
        velocity.iter().map(|u| 0.5 * u.rms().powi(2)).sum(),
        operators::vorticity(&velocity).unwrap().iter().map(|w| w.rms().powi(2)).sum(),
        operators::divergence(&velocity).unwrap().rms(),
    ];
    assert!(
        largest_difference(
            &[flow.kinetic_energy(), flow.enstrophy(), flow.divergence_rms()],
            &expected
        ) < 1e-12
    );
}

#[test]
fn an_edited_pressure_is_p_even_for_krlns() {
    let mut flow = periodic::<f64, 2>([5, 7], "krlns").build().unwrap();
    let mut expected = flow.field(Quantity::Pressure).unwrap();
    expected[[4, 6]] = 9.0;
    let mut edit = flow.edit();
    edit.set(Quantity::Pressure, [4, 6], 9.0).unwrap();
    assert!(edit.set(Quantity::Pressure, [5, 0], 1.0).is_err());
    assert!(edit.set(Quantity::Velocity(1), [0, 0], f64::NAN).is_err());
    assert!(edit.set(Quantity::Divergence, [0, 0], 1.0).is_err());
    edit.finish().unwrap();
    approx::assert_abs_diff_eq!(flow.field(Quantity::Pressure).unwrap(), expected, epsilon = 1e-14);
}

#[test]
fn projection_leaves_no_divergence_and_is_idempotent() {
    // Without viscosity and over a vanishing step, a step is a projection and nothing else.
    let mut flow = after(
        lumpy_flow::<f64, 3>(grid([7, 11, 13], true), "projection").viscosity(0.0).dt(1e-14),
        1,
    );
    let once = values(&flow, Quantity::Velocity(1));
    assert!(flow.divergence_rms() < 1e-10);
    flow.advance_steps(1).unwrap();
    assert!(largest_difference(&values(&flow, Quantity::Velocity(1)), &once) < 1e-11);
}

#[test]
fn a_periodic_axis_wraps() {
    let flow =
        walled(periodic::<f64, 2>([5, 7], "gpe"), &[Side::YLow, Side::YHigh]).build().unwrap();
    for quantity in [Quantity::Velocity(0), Quantity::Velocity(1), Quantity::Pressure] {
        let at = |x: f64| flow.sample(quantity, [x, 0.4]).unwrap();
        assert!(largest_difference(&[at(0.05 - 1.3), at(0.05 + 3.9)], &[at(0.05); 2]) < 1e-12);
        assert!(
            flow.sample(quantity, [0.3, 1.0]).is_err()
                && flow.sample(quantity, [f64::NAN, 0.4]).is_err()
        );
    }
}

#[test]
fn wall_shear_is_the_whole_stress() {
    let builder =
        Flow::<f64, 3>::builder(grid([7, 11, 5], true)).model(model("gpe")).viscosity(0.1);
    let moving = || Boundary::moving_wall(array::from_fn(linear));
    let builder = Side::ALL.into_iter().fold(builder, |b, side| b.boundary(side, moving()));
    let flow = builder.velocity(array::from_fn(linear)).build().unwrap();
    for side in Side::ALL {
        let (n, sign) = (side.axis(), if side.is_high() { -0.1 } else { 0.1 });
        let stress: [f64; 3] =
            array::from_fn(|t| f64::from(t != n) * sign * (GRADIENT[t][n] + GRADIENT[n][t]));
        assert!(largest_difference(&flow.wall_shear(side).unwrap(), &stress) < 1e-10, "{side}");
    }
}

fn check_diagnostics<T: Real, const D: usize>(builder: FlowBuilder<T, D>, tolerance: f64) {
    let flow = after(builder, 2);
    let square = |axis| flow.rms(Quantity::Vorticity(axis)).map_or(0.0, |rms| rms * rms);
    let Diagnostics { kinetic_energy, enstrophy, divergence_rms, .. } = flow.diagnostics();
    for (found, expected) in [
        (kinetic_energy, flow.mean(Quantity::KineticEnergy).unwrap()),
        (enstrophy, (0..3).map(square).sum()),
        (divergence_rms, flow.rms(Quantity::Divergence).unwrap()),
    ] {
        assert!((found / expected - 1.0).abs() < tolerance, "{found} is not {expected}");
    }
}

#[test]
fn diagnostics_on_packs_are_the_means_of_their_fields() {
    for width in VectorWidth::available() {
        check_diagnostics(periodic::<f64, 2>([19, 7], "gpe").vector_width(width), 1e-12);
        for outlet in Side::ALL {
            check_diagnostics(
                eventful::<f64, 3>([13, 7, 5], "gpe", outlet).vector_width(width),
                1e-12,
            );
        }
        check_diagnostics(
            eventful::<f32, 2>([37, 11], "gpe", Side::XLow).vector_width(width),
            1e-5,
        );
    }
    // Its square is far below the least `f32`.
    let faint = plain::<f32>([5, 3], [1.0, 1.0], "gpe").velocity([1e-30, 0.0]).build().unwrap();
    assert!((faint.kinetic_energy() / 5e-61 - 1.0).abs() < 1e-6);
}
