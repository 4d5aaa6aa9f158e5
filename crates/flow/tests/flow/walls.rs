//! What is fluid, and what is read on the walls, against exact values.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use staggerflow_flow::{Body, Boundary, Conductor, Flow, Quantity, Scalar};
use staggerflow_geometry::{Cuboid, Cylinder, Sphere};
use staggerflow_mesh::{Grid, Profile, Side};

use crate::support::*;

fn disc(center: [f64; 2], radius: f64) -> Body<2> {
    Body::new("disc", Sphere::new(center, radius).unwrap()).pivot(center)
}

#[test]
fn a_box_keeps_its_corners_and_is_buoyed_up_in_any_attitude() {
    for (angle, tolerance) in [(0.0, 1e-6), (0.7, 3e-3)] {
        let brick =
            Body::new("brick", Cuboid::new([-0.31, -0.23, -0.19], [0.31, 0.23, 0.19]).unwrap());
        let builder = Flow::<f64, 3>::builder(grid([29, 23, 19], true))
            .model(model("projection"))
            .force([0.0, 0.0, -2.0]);
        let builder = builder
            .boundary(Side::ZLow, Boundary::wall())
            .boundary(Side::ZHigh, Boundary::outflow(1e5));
        let middle =
            [0, 1, 2].map(|a| grid([29, 23, 19], true).axes()[a].faces()[0] + 0.5 * SIZE[a]);
        let mut flow = builder
            .body(brick.axis([0.3, 1.0, 0.5]).angle(angle).position(middle))
            .build()
            .unwrap();
        let (wall, load, volume) =
            (flow.walls().unwrap().remove(0), flow.loads().unwrap().remove(0), 0.62 * 0.46 * 0.38);
        assert_relative_eq!(wall.volume, volume, max_relative = tolerance);
        assert_relative_eq!(
            wall.area,
            2.0 * (0.62 * 0.46 + 0.46 * 0.38 + 0.38 * 0.62),
            max_relative = 4.0 * tolerance
        );
        assert_relative_eq!(
            load.force[..],
            [0.0, 0.0, 2.0 * wall.volume],
            epsilon = 0.1 * tolerance
        );
        assert!(load.torque.iter().all(|part| part.abs() < 1e-3), "{load:?}");
    }
}

#[test]
fn a_dome_bears_the_weight_above_it() {
    // The weight of a stratified fluid is in the pressure that is solved for, and that of a uniform one in its datum.
    let salt = Scalar::new("salt", 0.0)
        .initial(Profile::steady(|[_, y, _]| 1.5 - y))
        .buoyancy([0.0, -1.0]);
    let builder = plain::<f64>([47, 23], [3.0, 1.5], "projection")
        .viscosity(0.1)
        .body(disc([1.03, 0.0], 0.4));
    let builder = builder
        .boundary(Side::YLow, Boundary::wall())
        .boundary(Side::YHigh, Boundary::outflow(0.0));
    let of_salt = 1.125 * 0.8 - 1.5 * 0.08 * PI + 2.0 / 3.0 * 0.064;
    for (builder, weight) in
        [(builder.clone().force([0.0, -1.0]), 1.2 - 0.08 * PI), (builder.scalar(salt), of_salt)]
    {
        let mut flow = builder.build().unwrap();
        assert_relative_eq!(flow.loads().unwrap()[0].force[1], -weight, max_relative = 4e-3);
        assert_relative_eq!(flow.wetted_area(Side::YLow).unwrap(), 2.2, max_relative = 1e-6);
        assert_relative_eq!(
            flow.side_pressure(Side::YLow).unwrap(),
            if weight == of_salt { 1.125 } else { 1.5 },
            max_relative = 2e-3
        );
    }
}

#[test]
fn a_side_counts_only_where_the_fluid_touches_it() {
    let walls =
        || walled(plain::<f64>([17, 13], [1.0; 2], "projection"), &[Side::YLow, Side::YHigh]);
    let heat = Scalar::new("heat", 0.5)
        .initial(Profile::steady(|[_, y, _]| 1.0 - y))
        .fixed_value(Side::YLow, 1.0)
        .fixed_value(Side::YHigh, 0.0);
    let flow = after(
        walls()
            .scalar(heat)
            .body(Body::new("pillar", Cuboid::new([0.25, -1.0], [0.75, 2.0]).unwrap())),
        50,
    );
    assert_relative_eq!(
        [Side::YLow, Side::YHigh].map(|side| flow.scalar_flux(side, 0).unwrap())[..],
        [0.5, -0.5],
        max_relative = 1e-9
    );

    let belt = Body::new("belt", |[_, y]: [f64; 2]| y - 0.25)
        .position([Profile::of_time(|t| t), 0.0.into()]);
    let mut flow = at(walls().viscosity(0.5).body(belt), 2.0);
    assert_eq!(
        (flow.wetted_area(Side::YLow).unwrap(), flow.wall_shear(Side::YLow).unwrap()),
        (0.0, [0.0; 2])
    );
    assert_relative_eq!(flow.wall_shear(Side::YHigh).unwrap()[0], 2.0 / 3.0, max_relative = 1e-5);
    assert_relative_eq!(flow.loads().unwrap()[0].power, -2.0 / 3.0, max_relative = 1e-5);
    assert_relative_eq!(flow.mean(Quantity::Velocity(0)).unwrap(), 0.5, max_relative = 1e-5);
}

#[test]
fn a_floor_that_a_body_buries_has_its_friction() {
    let builder =
        walled(plain::<f64>([3, 47], [1.0, 1.5], "projection"), &[Side::YLow, Side::YHigh])
            .viscosity(0.2)
            .force([2.0, 0.0]);
    let profiles =
        at(builder.body(Body::new("floor", |[_, y]: [f64; 2]| y - 0.5)), 5.0).profiles(1).unwrap();
    assert_relative_eq!(profiles.friction_velocity().unwrap(), 1.0, max_relative = 0.01);
    assert_relative_eq!(profiles.friction_reynolds().unwrap(), 2.5, max_relative = 0.01);
}

#[test]
fn a_pipe_that_spins_takes_its_own_part_of_an_inflow() {
    let pipe = Body::new(
        "pipe",
        Cylinder::new([0.0, 0.62, 0.63], [1.0, 0.0, 0.0], 0.5, f64::INFINITY).unwrap(),
    );
    let pipe = pipe
        .inverted(true)
        .pivot([0.0, 0.62, 0.63])
        .axis([1.0, 0.0, 0.0])
        .angle(Profile::of_time(|t| t));
    let builder = Flow::<f32, 3>::builder(Grid::uniform([7, 19, 23], [1.0, 1.25, 1.25]).unwrap())
        .model(model("projection"))
        .viscosity(0.05);
    let builder = builder
        .boundary(Side::XLow, Boundary::inflow([1.0, 0.0, 0.0]))
        .boundary(Side::XHigh, Boundary::outflow(0.0));
    let flow = after(builder.body(pipe), 10);
    assert_relative_eq!(
        [Side::XLow, Side::XHigh].map(|side| flow.outflow_rate(side).unwrap())[..],
        [-0.25 * PI, 0.25 * PI],
        max_relative = 4e-3
    );
}

#[test]
fn couette_flow_has_its_shear_its_pressure_and_its_heat_all_around() {
    let (center, viscosity) = ([1.113, 1.087], 0.2);
    let inner = disc(center, 0.5).angle(Profile::of_time(|t| 2.0 * t)).fixed_flux("heat", 3.0);
    let builder = plain::<f64>([47, 53], [2.2, 2.25], "projection")
        .viscosity(viscosity)
        .density(2.0)
        .scalar(Scalar::new("heat", 0.5).specific_heat(4.0));
    let mut flow = at(
        builder.body(inner).body(disc(center, 1.0).inverted(true).fixed_value("heat", 0.0)),
        2.5,
    );
    let (walls, power) = (flow.walls().unwrap(), -flow.loads().unwrap()[0].power);
    // The speed is 2/3 (1/r - r).
    let stress = 2.0 * viscosity * 4.0 / 3.0;
    assert_relative_eq!(power, TAU * stress * 2.0, max_relative = 4e-3);
    assert_relative_eq!(2.0 * flow.dissipation().resolved * 0.75 * PI, power, max_relative = 4e-3);
    assert_relative_eq!(flow.enstrophy(), 16.0 / 9.0, max_relative = 0.02);
    let rise = 2.0 * 4.0 / 9.0 * (1.875 - 2.0 * 2.0_f64.ln());
    for (wall, radius, sign) in [(&walls[0], 0.5, 1.0), (&walls[1], 1.0, -1.0)] {
        assert_relative_eq!(wall.area, TAU * radius, max_relative = 1e-3);
        for (piece, next) in wall.pieces.iter().zip(wall.pieces.iter().cycle().skip(1)) {
            assert_relative_eq!(piece.corners[1][..], next.corners[0], epsilon = 1e-9);
            let shear = piece.shear[0] * piece.normal[1] - piece.shear[1] * piece.normal[0];
            assert_relative_eq!(shear, stress / (radius * radius), max_relative = 0.05);
            assert_relative_eq!(piece.fluxes[0], sign * 1.5 / radius, max_relative = 0.02);
            assert_relative_eq!(piece.values[0], -0.375 * radius.ln(), epsilon = 2e-3);
            assert_relative_eq!(
                piece.pressure - walls[1].pieces[0].pressure,
                -rise * (2.0 - 2.0 * radius),
                epsilon = 0.05
            );
        }
    }
}

#[test]
fn the_fields_go_on_smoothly_into_a_body() {
    let builder =
        channel(plain::<f64>([71, 43], [1.6, 1.0], "projection"), parabola()).viscosity(0.02);
    let mut flow = at(builder.body(disc([0.6, 0.47], 0.2)), 0.5);
    let (pressure, solid) =
        (flow.field(Quantity::Pressure).unwrap(), flow.field(Quantity::Solid).unwrap());
    let of = |is_solid: bool| {
        range(&Vec::from_iter(
            pressure
                .iter()
                .filter(|&(cell, _)| (solid[cell] == 1.0) == is_solid)
                .map(|cell| cell.1),
        ))
    };
    let ([least, most], inside) = (of(false), of(true));
    assert!(
        inside[0] > least - 0.1 * (most - least) && inside[1] < most + 0.1 * (most - least),
        "{inside:?} {least} {most}"
    );
    for piece in flow.walls().unwrap().remove(0).pieces {
        let [x, y] = [0, 1].map(|a| flow.grid().axes()[a].bracket(piece.position[a], false));
        let between: f64 = x.iter().flat_map(|x| y.map(|y| x.1 * y.1 * pressure[[x.0, y.0]])).sum();
        assert_relative_eq!(between, piece.pressure, epsilon = 0.02 * (most - least));
    }
}

#[test]
fn copies_are_bodies_of_their_own() {
    let (places, path) =
        ([[0.0, 0.0], [0.61, 0.13], [0.3, 0.5]], || [Profile::of_time(|t| 0.3 * t), 0.0.into()]);
    let brick = || {
        Body::new("brick", Cuboid::new([-0.1, -0.07], [0.1, 0.07]).unwrap())
            .angle(Profile::of_time(|t| t))
    };
    let builder = || {
        plain::<f64>([47, 31], [1.3, 0.9], "projection").viscosity(0.01).dt(0.01).tolerance(1e-10)
    };
    let apart = places.iter().fold(builder(), |builder, &[x, y]| {
        builder.body(brick().position([Profile::of_time(move |t| 0.3 * t + x), y.into()]))
    });
    let [apart, group] = [apart, builder().body(brick().position(path()).copies(places))]
        .map(|builder| after(builder, 10).loads().unwrap());
    assert_eq!(group.len(), 3);
    for (apart, group) in apart.iter().zip(group) {
        assert_relative_eq!(apart.force[..], group.force, epsilon = 1e-6);
        assert_relative_eq!(apart.torque[2], group.torque[2], epsilon = 1e-6);
    }
}

#[test]
fn a_flow_that_is_its_own_mirror_image_has_such_a_wall() {
    let builder =
        channel(plain::<f64>([71, 43], [1.6, 1.0], "projection"), parabola()).viscosity(0.02);
    let pieces = at(builder.body(disc([0.6, 0.5], 0.2)), 0.2).walls().unwrap().remove(0).pieces;
    assert!(pieces.len() > 50);
    for piece in &pieces {
        let [x, y] = piece.position;
        let gap = |at: [f64; 2]| (at[0] - x).hypot(at[1] + y - 1.0);
        let image = pieces.iter().find(|other| gap(other.position) < 1e-6).unwrap();
        assert_relative_eq!(
            [piece.pressure, piece.shear[0], piece.shear[1]][..],
            [image.pressure, image.shear[0], -image.shear[1]],
            epsilon = 1e-6
        );
    }
}

#[test]
fn the_force_on_a_long_body_in_a_slot_does_not_jump_with_the_tolerance() {
    let forces = |tolerance: Option<f64>| {
        let rod = |[x, y]: [f64; 2]| ((x - 0.64) / 0.235).hypot((y - 140.6) / 54.0) - 1.0;
        let builder = walled(
            plain::<f64>([11, 7], [1.3455, 296.7], "projection"),
            &[Side::XLow, Side::XHigh, Side::YLow, Side::YHigh],
        );
        let builder = builder
            .viscosity(0.1)
            .dt(0.004)
            .body(Body::new("rod", rod))
            .velocity([0.0.into(), Profile::steady(|[x, _, _]| 0.02 * (TAU * x / 1.3455).sin())]);
        let mut flow = tolerance.into_iter().fold(builder, |b, t| b.tolerance(t)).build().unwrap();
        let sample = |_| {
            flow.advance_steps(5).unwrap();
            flow.loads().unwrap()[0].force[0]
        };
        Vec::from_iter((0..40).map(sample))
    };
    let (usual, exact) = (forces(None), forces(Some(1e-10)));
    let (gap, size) = (largest_difference(&usual, &exact), largest_difference(&exact, &[0.0; 40]));
    assert!(gap < 0.02 * size, "{gap} of {size}");
}

#[test]
fn the_very_shortest_steps_change_nothing() {
    for (name, speed) in [("projection", 0.0), ("projection", 0.3), ("gpe", 0.3)] {
        let outcome = |slivers: usize| {
            let path = if speed > 0.0 { Profile::of_time(move |t| speed * t) } else { 0.0.into() };
            let body = disc([0.43, 0.52], 0.21).position([path, 0.0.into()]);
            let body = body.fixed_value("dye", 1.0).conducts("T", Conductor::new(0.1).initial(1.0));
            let builder = plain::<f64>([23, 19], [1.1, 1.0], name).viscosity(0.02);
            let builder = builder.scalar(Scalar::new("dye", 0.02).bounded(true));
            let builder = builder.scalar(Scalar::new("T", 0.02)).velocity([1.0, 0.2]);
            let mut flow = builder.body(body).build().unwrap();
            flow.advance_to(0.1).unwrap();
            (0..slivers).for_each(|_| flow.advance_to(flow.time().next_up()).unwrap());
            flow.advance_to(0.2).unwrap();
            let load = flow.loads().unwrap().remove(0);
            [load.force[0], load.fluxes[0], load.fluxes[1]]
        };
        for (got, usual) in outcome(2).into_iter().zip(outcome(0)) {
            assert_relative_eq!(got, usual, max_relative = 0.02);
        }
    }
}
