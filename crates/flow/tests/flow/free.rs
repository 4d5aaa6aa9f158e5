//! Bodies that the flow moves.

use std::array;
use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use staggerflow_flow::{
    Body, BodyState, Boundary, Flow, FlowBuilder, Freedom, Mechanics, Quantity,
};
use staggerflow_geometry::{Cuboid, Sphere};
use staggerflow_mesh::{Grid, Profile, Real, Side, on_thread_peers};

use crate::support::*;

const DISC: f64 = 0.25 * PI;

fn disc(center: [f64; 2], mechanics: Mechanics<2>) -> Body<2> {
    Body::new("disc", Sphere::new(center, 0.5).unwrap()).free(mechanics)
}

fn tank<T: Real>(cells: [usize; 2], size: [f64; 2], viscosity: f64) -> FlowBuilder<T, 2> {
    walled(plain(cells, size, "projection"), &Side::ALL[..4]).viscosity(viscosity)
}

/// The first body's state after each step up to a time.
fn path<T: Real, const D: usize>(builder: FlowBuilder<T, D>, end: f64) -> Vec<BodyState<D>> {
    let (mut flow, mut path) = (builder.build().unwrap(), Vec::new());
    while flow.time() < end {
        flow.advance_steps(1).unwrap();
        path.push(flow.body_states()[0]);
    }
    path
}

#[test]
fn a_disc_in_a_round_tank_starts_with_its_added_mass() {
    // The fluid between circles of radii a and b adds (b² + a²) / (b² - a²) times what the inner displaces.
    let added = (1.5 * 1.5 + 0.25) / (1.5 * 1.5 - 0.25);
    for density in [0.001, 0.7, 10.0] {
        let rim = Body::new("rim", Sphere::new([1.61, 1.57], 1.5).unwrap()).inverted(true);
        let builder =
            tank::<f64>([83, 79], [3.2, 3.15], 0.0).density(998.0).gravity([0.0, -9.81]).dt(1e-3);
        let flow = after(
            builder.body(disc([1.61, 1.57], Mechanics::of_density(998.0 * density))).body(rim),
            3,
        );
        let expected = 9.81 * (1.0 - density) / (density + added) * flow.time();
        assert_relative_eq!(flow.body_states()[0].velocity[1], expected, max_relative = 0.01);
    }
}

#[test]
fn the_lightest_body_rises_smoothly_and_comes_to_rest_under_the_lid() {
    for viscosity in [0.3, 0.03] {
        let builder = tank::<f32>([41, 47], [4.0, 4.6], viscosity).gravity([0.0, -3.0]);
        let path = path(
            builder.body(disc([1.9, 1.7], Mechanics::of_density(0.001))),
            0.5 + 45.0 * viscosity.max(0.15),
        );
        let (last, rising) =
            (path[path.len() - 1], path.iter().take_while(|state| state.position[1] < 3.5));
        assert!(rising.map(|state| state.position[1]).is_sorted());
        assert!(
            path.iter()
                .all(|state| state.position[1] < 4.1 && state.angular_velocity[2].abs() < 0.2)
        );
        assert!(last.position[1] > 4.05 && last.velocity[1].abs() < 0.02, "{last:?}");
    }
}

#[test]
fn a_light_piston_is_stable_when_its_gap_narrows() {
    // It rises from a wide tank into a slot, where its added mass is several times as large.
    let jaw =
        |name, low: f64, high: f64| Body::new(name, Cuboid::new([low, 2.5], [high, 7.0]).unwrap());
    let builder = tank::<f64>([59, 89], [4.0, 6.0], 0.01)
        .gravity([0.0, -1.0])
        .body(disc([2.0, 1.2], Mechanics::of_density(0.01)));
    let path = path(builder.body(jaw("left", -1.0, 1.33)).body(jaw("right", 2.67, 5.0)), 12.0);
    assert!(
        path.iter().all(|state| state.velocity[1].abs() < 0.8)
            && path[path.len() - 1].position[1] > 3.2,
        "{:?}",
        path.last()
    );
}

#[test]
#[ignore = "slow"]
fn a_pack_of_discs_comes_to_rest_and_traps_no_fluid() {
    let places = (0..20).map(|n| {
        [
            0.75 + 1.4 * f64::from(n % 4) + 0.03 * f64::from(n * 7 % 11),
            1.6 + 1.45 * f64::from(n / 4),
        ]
    });
    for density in [0.01, 6.0] {
        let discs = disc([0.0; 2], Mechanics::of_density(density)).copies(places.clone());
        let flow =
            at(tank::<f64>([47, 71], [6.0, 9.0], 0.03).gravity([0.0, -1.0]).body(discs), 40.0);
        let states = flow.body_states();
        let height = states.iter().map(|state| state.position[1]).sum::<f64>() / 20.0;
        assert!((height - 4.5) * (1.0 - density).signum() > 2.0, "{height}");
        assert!(
            states.iter().all(|state| state.velocity[0].hypot(state.velocity[1]) < 0.2),
            "{states:?}"
        );
        assert!(
            flow.steps() < 1500 && !kinds(&flow).contains(&"trapped_fluid"),
            "{}",
            flow.steps()
        );
    }
}

#[test]
fn the_coupling_is_of_second_order_in_time() {
    // Its wall stays in its cells, so only the coupling and the walls' drag depend on the step.
    let angle = |dt: f64| {
        let own = Mechanics::of_density(20.0)
            .freedoms([Freedom::Angle])
            .angular_spring(15.0, 0.3)
            .force(|_, time| ([0.0; 2], [0.0, 0.0, (3.0 * time).sin()]));
        at(tank::<f64>([29, 31], [2.3, 2.4], 0.01).dt(dt).body(disc([1.1, 1.23], own)), 2.0)
            .body_states()[0]
            .angle
    };
    let [coarse, middle, fine] = [0.04, 0.02, 0.01].map(angle);
    let order = ((coarse - middle) / (middle - fine)).log2();
    assert!((1.8..2.3).contains(&order), "{order}");
}

#[test]
fn the_step_follows_a_stiff_spring_and_a_damper_does_not_limit_it() {
    let (mass, frequency) = (1e6, 200.0);
    let sprung = |damping: f64| {
        let own = Mechanics::of_mass(mass)
            .freedoms([Freedom::X])
            .velocity([1.0, 0.0])
            .spring([mass * frequency * frequency, 0.0], [damping, 0.0]);
        tank::<f64>([29, 31], [2.3, 2.4], 1e-3).body(disc([1.1, 1.23], own))
    };
    let state = at(sprung(0.0), 2.25 * TAU / frequency).body_states()[0];
    assert_relative_eq!(state.position[0] - 1.1, 1.0 / frequency, max_relative = 0.005);
    // So damped, it stops after its momentum over the damping.
    let flow = at(sprung(10.0 * mass * frequency), 0.02);
    assert!(
        flow.steps() < 100
            && (0.0..0.1 / frequency).contains(&(flow.body_states()[0].position[0] - 1.1))
    );
}

#[test]
fn a_box_swings_as_a_physical_pendulum() {
    let own = Mechanics::of_density(1e5).freedoms([Freedom::Angle]);
    let bar = Body::new("bar", Cuboid::new([1.0, 0.6], [1.4, 1.9]).unwrap())
        .pivot([1.2, 1.8])
        .angle(0.05)
        .free(own);
    let frequency = (9.81 * 0.55 / ((0.4 * 0.4 + 1.3 * 1.3) / 12.0 + 0.55 * 0.55_f64)).sqrt();
    let state = at(
        tank::<f64>([29, 31], [2.3, 2.4], 1e-3).gravity([0.0, -9.81]).dt(0.01).body(bar),
        0.75 * TAU / frequency,
    )
    .body_states()[0];
    assert!(state.angle.abs() < 3e-4 && state.position == [1.2, 1.8], "{state:?}");
    assert_relative_eq!(state.angular_velocity[2], 0.05 * frequency, max_relative = 0.003);
}

#[test]
fn a_heavy_brick_tumbles_as_euler_says() {
    let (sides, spin) = ([0.5, 0.8, 1.1], [0.4, 2.0, 0.3]);
    let brick = Cuboid::new(sides.map(|side| 1.0 - 0.5 * side), sides.map(|side| 1.0 + 0.5 * side))
        .unwrap();
    let body = Body::new("brick", brick).free(Mechanics::of_density(1e7).angular_velocity(spin));
    let builder =
        Flow::<f64, 3>::builder(Grid::uniform([19, 17, 23], [2.1; 3]).unwrap()).viscosity(0.01);
    let state = at(builder.body(body), 2.0).body_states()[0];
    let moments: [f64; 3] =
        array::from_fn(|a| sides[(a + 1) % 3].powi(2) + sides[(a + 2) % 3].powi(2));
    let own: [f64; 3] =
        array::from_fn(|a| (0..3).map(|b| state.rotation[b][a] * state.angular_velocity[b]).sum());
    for a in 0..3 {
        let momentum: f64 = (0..3).map(|b| state.rotation[a][b] * moments[b] * own[b]).sum();
        assert_relative_eq!(momentum, moments[a] * spin[a], epsilon = 5e-3);
    }
    let energy = |spin: [f64; 3]| (0..3).map(|a| moments[a] * spin[a] * spin[a]).sum::<f64>();
    assert_relative_eq!(energy(own), energy(spin), max_relative = 2e-3);
    assert!((own[1] - spin[1]).abs() > 0.1, "{own:?}");
}

#[test]
fn an_impact_gives_back_its_restitution() {
    for restitution in [0.0, 0.4, 1.0] {
        let own = Mechanics::of_density(1e5).restitution(restitution);
        let builder = tank::<f64>([43, 41], [4.0, 4.0], 1e-3)
            .body(disc([1.5, 1.1], own.velocity([0.3, -1.0])));
        let path = path(builder, 1.0);
        let last = path[path.len() - 1];
        assert!(path.iter().all(|state| state.position[1] > 0.5));
        assert!(
            (last.velocity[1] - restitution).abs() < 0.01 && (last.velocity[0] - 0.3).abs() < 1e-3,
            "{last:?}"
        );
    }
    // Across a periodic side and off centre, an elastic disc leaves a like one at a right angle. They touch at 1.1 cells.
    let own = Mechanics::of_density(1e5).restitution(1.0);
    let builder = plain::<f64>([43, 41], [4.0, 4.0], "projection").viscosity(1e-3);
    let states = at(
        builder
            .body(disc([3.2, 2.0], own.clone().velocity([1.0, 0.0])))
            .body(disc([0.6, 2.5], own)),
        1.0,
    )
    .body_states();
    let [first, second] = [0, 1].map(|body| states[body].velocity);
    assert!(
        (first[0] * second[0] + first[1] * second[1]).abs() < 5e-3
            && (first[0] + second[0] - 1.0).abs() < 1e-3,
        "{states:?}"
    );
    assert!(
        (second[1].atan2(second[0]) - (0.5_f64 / (1.0 + 1.1 * 4.0 / 42.0)).asin()).abs() < 0.06
            && states[1].angular_velocity[2].abs() < 0.01,
        "{states:?}"
    );
}

fn suspension() -> FlowBuilder<f64, 2> {
    let grains =
        disc([0.0; 2], Mechanics::of_density(3.0)).copies([[0.4, 0.5], [0.6, 1.6], [2.9, 3.1]]);
    let plate = Body::new("plate", Cuboid::new([1.8, 1.0], [3.0, 1.4]).unwrap())
        .angle(0.5)
        .free(Mechanics::of_mass(0.2));
    plain([47, 43], [4.2, 4.0], "projection")
        .viscosity(0.02)
        .gravity([0.3, -1.0])
        .body(grains)
        .body(plate)
}

#[test]
fn a_periodic_suspension_keeps_its_momentum() {
    let mut flow = suspension().build().unwrap();
    let mut errors = Vec::from_iter((1..=16).map(|sample| {
        flow.advance_to(0.2 * f64::from(sample)).unwrap();
        let (states, fluid) = (
            flow.body_states(),
            4.2 * 4.0 - flow.walls().unwrap().iter().map(|wall| wall.volume).sum::<f64>(),
        );
        let of_bodies = |a: usize| {
            states
                .iter()
                .zip([3.0 * DISC, 3.0 * DISC, 3.0 * DISC, 0.2])
                .map(|(state, mass)| mass * state.velocity[a])
                .sum::<f64>()
        };
        let total = |a: usize| of_bodies(a) + fluid * flow.mean(Quantity::Velocity(a)).unwrap();
        total(0).hypot(total(1)) / of_bodies(0).hypot(of_bodies(1))
    }));
    // An impact leaves a debt for a few steps, and nothing after them.
    assert!(errors[13..].iter().any(|&error| error < 2e-3), "{errors:?}");
    errors.sort_by(f64::total_cmp);
    assert!(errors[8] < 3e-3 && errors[15] < 0.1, "{errors:?}");
}

#[test]
fn a_neutral_disc_goes_with_a_driven_fluid_and_takes_its_reported_torque() {
    let driven = plain::<f64>([37, 31], [3.0, 2.6], "projection").viscosity(0.05).force([0.4, 0.0]);
    let flow = at(driven.clone().body(disc([1.0, 1.2], Mechanics::of_density(1.0))), 1.0);
    assert_relative_eq!(flow.body_states()[0].velocity[0], 0.4, max_relative = 0.005);

    let sheared =
        walled(driven, &[Side::YLow]).boundary(Side::YHigh, Boundary::moving_wall([1.0, 0.0]));
    let mut flow = sheared
        .body(disc([1.0, 1.6], Mechanics::of_mass(2.0).inertia([0.0, 0.0, 0.7])))
        .build()
        .unwrap();
    flow.advance_to(3.0).unwrap();
    let impulse = 3.0 * flow.mean_loads().unwrap()[0].torque[2];
    assert!(impulse.abs() > 0.02, "{impulse}");
    assert_relative_eq!(
        0.7 * flow.body_states()[0].angular_velocity[2],
        impulse,
        max_relative = 5e-3
    );
}

#[test]
fn restarts_threads_and_ranks_agree() {
    let whole = |flow: &Flow<f64, 2>| [state(flow), flow.body_memory()].concat();
    let expected = on_threads(1, || after(suspension(), 60));
    let mut resumed = copy_of(&on_threads(3, || after(suspension(), 41)), suspension());
    resumed.advance_steps(19).unwrap();
    assert_eq!(largest_difference(&whole(&resumed), &whole(&expected)), 0.0);

    let places = |flow: Flow<f64, 2>| {
        Vec::from_iter(flow.body_states().iter().flat_map(|state| state.position))
    };
    let shared = on_thread_peers(2, |peers| places(after(suspension().peers(peers), 60)));
    assert!(shared[0] == shared[1] && largest_difference(&shared[0], &places(expected)) < 1e-5);
}

#[test]
fn a_body_that_leaves_is_removed() {
    let builder = tank::<f64>([31, 29], [3.0, 3.0], 0.02)
        .boundary(Side::YLow, Boundary::outflow(0.0))
        .gravity([0.0, -1.0]);
    let mut flow = at(builder.body(disc([1.4, 1.0], Mechanics::of_density(5.0))), 5.0);
    assert_eq!(
        (kinds(&flow), flow.loads().unwrap()[0].force, flow.body_states()[0].velocity),
        (vec!["body_left"], [0.0; 2], [0.0; 2])
    );
}

#[test]
fn what_cannot_be_free_is_refused_by_name() {
    let (own, tank) = (Mechanics::of_density(2.0), tank::<f64>([31, 29], [3.0, 3.0], 0.02));
    let rock = |center, radius| Body::new("rock", Sphere::new(center, radius).unwrap());
    let with = |own: Mechanics<2>| tank.clone().body(disc([1.4, 1.0], own));
    for (builder, words) in [
        (with(Mechanics::of_mass(0.0)), "disc needs a density or a mass that is positive"),
        (with(own.clone().inertia([1.0, 1.0, -1.0])), "inertia"),
        (with(own.clone().freedoms([Freedom::Y]).velocity([1.0, 0.0])), "not free"),
        (with(own.clone().force(|_, _| ([f64::NAN; 2], [0.0; 3]))), "not finite"),
        (with(own.clone()).body(rock([2.0, 1.4], 0.3)), "overlaps the body rock"),
        (with(own.clone()).body(rock([1.4, 1.1], 0.2)), "overlaps the body rock"),
        (with(own.clone()).model(model("gpe")), "a free body cannot be combined with a closure"),
        (tank.clone().body(disc([1.4, 0.45], own.clone())), "overlaps the side y_low"),
        (
            tank.clone().body(disc([0.8, 0.8], own.clone()).copies([[0.0; 2], [0.7, 0.7]])),
            "overlaps copy 1",
        ),
        (
            tank.clone().body(disc([1.4, 1.0], own.clone()).angle(Profile::of_time(|t| t))),
            "also prescribed",
        ),
    ] {
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
