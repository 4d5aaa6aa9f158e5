//! A viscosity that varies, in flows that are marched. Steady ones are in the tests of `staggerflow-io`.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use staggerflow_closures::{Parcel, Viscosity, Wale};
use staggerflow_flow::{Body, Boundary, Diffusion, Flow, FlowBuilder, FlowError, SplitExplicit};
use staggerflow_geometry::{Cuboid, Sphere};
use staggerflow_mesh::{Grid, Order, Profile, Side, on_thread_peers};

use crate::support::*;

/// A constant, and a slope with the square of the distance from the origin.
struct Radial(f64, f64);

impl Viscosity for Radial {
    #[inline(always)]
    fn viscosity<P: Parcel>(&self, at: &P) -> P::Value {
        (at.position(0) * at.position(0) + at.position(1) * at.position(1)) * self.1 + self.0
    }
}

#[test]
fn a_constant_one_is_the_plain_viscosity() {
    fn check<const D: usize>(builder: FlowBuilder<f64, D>, tolerance: f64) {
        let both = [builder.clone(), builder.variable_viscosity(Radial(0.01, 0.0))];
        let [plain, by_law] = both.map(|builder| velocity(&after(builder.dt(1e-3), 20)));
        let gap = largest_difference(&plain, &by_law);
        assert!(gap < tolerance, "{gap}");
    }
    let lid = Boundary::moving_wall([lumpy(3), 0.0.into()]);
    let closed = walled(lumpy_flow(grid([23, 19], true), "projection"), &Side::ALL[..2]);
    check(closed.boundary(Side::YLow, Boundary::slip()).boundary(Side::YHigh, lid), 1e-12);
    check(periodic([7, 11, 5], "projection"), 1e-12);
    // The stress is of second order on any grid.
    check(lumpy_flow(of_order(Order::Fourth, [47, 43], false), "projection"), 1e-4);
    check(channel(plain([23, 19], [1.3, 1.0], "projection").viscosity(0.01), parabola()), 1e-4);
}

/// Without the transposed gradient in the stress, the torque would be another.
#[test]
fn a_spinning_rod_feels_the_torque_of_the_full_stress() {
    let builder = || -> FlowBuilder<f64, 2> {
        let center = [0.0; 2];
        let rod = Body::new("rod", Sphere::new(center, 0.5).unwrap())
            .angle(Profile::of_time(|t| 0.1 * t));
        let pipe = Body::new("pipe", |[x, y]: [f64; 2]| 1.0 - x.hypot(y));
        let axes =
            [47, 43].map(|cells| staggerflow_mesh::Axis::uniform(cells, -1.11, 2.24).unwrap());
        Flow::builder(Grid::new(axes).unwrap())
            .variable_viscosity(Radial(0.0, 1.0))
            .body(rod)
            .body(pipe)
    };
    // The torque is 2π r³ ν dΩ/dr at every radius.
    let torque = 2.0 * PI * 0.1 * 4.0 / (0.5_f64.powi(-4) - 1.0);
    for builder in [
        builder().model(model("projection")).diffusion(Diffusion::Implicit),
        builder().model(model("projection")).diffusion(Diffusion::Explicit),
        builder().model(model("gpe")).mach(0.01),
        builder().model(model("gpe")).mach(0.005).scheme(SplitExplicit),
    ] {
        let loads = at(builder.clone(), 0.5).loads().unwrap();
        let found = [-loads[0].torque[2], loads[1].torque[2]];
        assert_relative_eq!(found[..], [torque; 2][..], max_relative = 0.02);
    }
}

#[test]
fn threads_and_ranks_change_no_bit() {
    let builder = with_bodies(eventful::<f64, 2>([61, 67], "krlns", Side::XHigh), true)
        .variable_viscosity(Syrup);
    let outcome = |builder: FlowBuilder<f64, 2>| state(&after(builder, 5));
    let alone = on_threads(1, || outcome(builder.clone()));
    assert!(on_threads(3, || outcome(builder.clone())) == alone);
    assert!(on_thread_peers(4, |peers| outcome(builder.clone().peers(peers)))[0] == alone);
}

#[test]
fn one_that_is_negative_or_not_finite_is_refused_with_its_place() {
    for law in [Radial(1.0, -0.5), Radial(f64::NAN, 0.0), Radial(0.0, f64::INFINITY)] {
        let error =
            periodic::<f32, 2>([13, 11], "projection").variable_viscosity(law).build().unwrap_err();
        assert!(matches!(error, FlowError::InvalidViscosity { .. }), "{error}");
    }
    let both = eventful::<f64, 3>([5, 7, 6], "gpe", Side::XLow)
        .variable_viscosity(Syrup)
        .eddy_viscosity(Wale::default());
    assert!(matches!(both.build(), Err(FlowError::CannotCombine { .. })));
}

#[test]
fn a_force_that_still_changes_is_that_of_the_plain_viscosity() {
    for height in [0.3, 0.3131, 0.337, 0.349] {
        let block = Body::new("block", Cuboid::new([0.31, 0.19], [0.52, height]).unwrap());
        let builder =
            walled(plain::<f64>([23, 20], [1.0; 2], "projection"), &[Side::YLow]).body(block);
        let builder = builder
            .boundary(Side::YHigh, Boundary::moving_wall([0.2, 0.0]))
            .diffusion(Diffusion::Explicit);
        let both = [builder.clone().viscosity(1.0), builder.variable_viscosity(Radial(1.0, 0.0))];
        let [plain, by_law] = both.map(|builder| at(builder, 0.04).loads().unwrap()[0].force[0]);
        assert_relative_eq!(by_law, plain, max_relative = 0.02);
    }
}
