//! A running flow takes new values.

use approx::assert_relative_eq;
use staggerflow_flow::{
    Body, Boundary, Flow, FlowBuilder, Interpreter, Mechanics, Quantity, Scalar, SplitExplicit,
};
use staggerflow_geometry::Sphere;
use staggerflow_mesh::{Profile, Side};

use crate::support::*;

fn duct(name: &str) -> FlowBuilder<f64, 2> {
    let builder = plain([23, 7], [2.0, 0.5], name).viscosity(0.01);
    builder
        .boundary(Side::XLow, Boundary::inflow([0.1, 0.0]))
        .boundary(Side::XHigh, Boundary::outflow(0.0))
}

#[test]
fn a_new_inflow_has_its_pressure_and_its_step_at_once() {
    for name in ["projection", "gpe"] {
        let mut flow = at(duct(name).reference_speed(1.0), 1.0);
        let quickening =
            Boundary::inflow([Profile::of_time(|t| 2.0 + 0.5 * (t - 1.0)), 0.0.into()]);
        flow.steer(flow.description().boundary(Side::XLow, quickening)).unwrap();
        for time in [1.0, 1.2] {
            flow.advance_to(time).unwrap();
            // The fluid accelerates as a block.
            assert_relative_eq!(
                flow.sample(Quantity::Pressure, [1.0, 0.2]).unwrap(),
                0.5,
                max_relative = 0.02
            );
            assert_relative_eq!(
                flow.mean(Quantity::Velocity(0)).unwrap(),
                1.5 + 0.5 * time,
                max_relative = 1e-3
            );
        }
        assert_eq!(kinds(&flow), [""; 0]);
    }
}

#[test]
fn the_same_description_changes_little_in_any_kind_of_flow() {
    let grain =
        Body::new("grain", Sphere::new([0.7, 0.5], 0.2).unwrap()).free(Mechanics::of_density(2.0));
    let plain_start = |name| {
        plain::<f64>([29, 23], [1.5, 1.1], name)
            .viscosity(0.01)
            .force([lumpy(1), lumpy(2)])
            .dt(2e-3)
    };
    let heated = |name| plain_start(name).scalar(Scalar::new("heat", 0.01).initial(lumpy(3)));
    for builder in [
        with_bodies(eventful([29, 23], "projection", Side::XHigh), true).dt(2e-3),
        heated("projection").gravity([0.0, -1.0]).body(grain).device(Interpreter),
        heated("gpe").mach(0.2).scheme(SplitExplicit),
    ] {
        let mut flow = after(builder.clone(), 9);
        flow.steer(flow.description()).unwrap();
        flow.advance_steps(6).unwrap();
        let expected = after(builder.clone(), 15);
        for quantity in [Quantity::Velocity(0), Quantity::Scalar(0)] {
            let difference =
                largest_difference(&values(&flow, quantity), &values(&expected, quantity));
            assert!(difference < 2e-3, "{difference:e} in {quantity:?}: {builder:?}");
        }
    }
}

#[test]
fn a_body_takes_a_new_motion_from_where_it_is() {
    let rod = Body::new("rod", Sphere::new([0.0; 2], 0.15).unwrap()).position([0.5, 0.4]);
    let mut flow: Flow<f64, 2> =
        at(plain([41, 37], [1.5, 1.1], "projection").viscosity(0.01).body(rod), 1.0);
    let moving = |from: f64| {
        move |body: Body<2>| {
            body.position([Profile::of_time(move |t| from + 0.3 * (t - 1.0)), 0.4.into()])
        }
    };
    let jumping = flow.description().change_body("rod", moving(0.6)).unwrap();
    assert!(
        flow.steer(jumping).unwrap_err().to_string().contains("position of the body rod jumps")
    );
    flow.steer(flow.description().change_body("rod", moving(0.5)).unwrap()).unwrap();
    flow.advance_to(2.0).unwrap();
    assert_relative_eq!(flow.body_states()[0].position[0], 0.8);
    assert_relative_eq!(
        flow.sample(Quantity::Velocity(0), [0.8, 0.4]).unwrap(),
        0.3,
        epsilon = 1e-9
    );
    assert!(flow.loads().unwrap()[0].force[0] < 0.0);
}

#[test]
fn a_description_that_is_refused_leaves_the_flow_as_it_was() {
    let mut flow = after(duct("projection"), 5);
    for (other, words) in [
        (flow.description().scalar(Scalar::new("dye", 0.1)), "cannot change which scalars"),
        (flow.description().boundary(Side::XHigh, Boundary::wall()), "periodic or open"),
        (flow.description().viscosity(-1.0), "viscosity"),
        (
            flow.description().force([Profile::of_time(|_| f64::NAN), 0.0.into()]),
            "not a finite number",
        ),
    ] {
        let message = flow.steer(other).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    flow.advance_steps(3).unwrap();
    assert!(largest_difference(&state(&flow), &state(&after(duct("projection"), 8))) < 1e-12);
}
