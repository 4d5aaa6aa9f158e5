//! What a body costs: in a step, to place, and to move.

use std::array;
use std::f64::consts::TAU;
use std::time::Instant;

use staggerflow::prelude::*;
use staggerflow_benches::{Result, model, step_seconds};

use crate::Options;
use crate::race::{Race, Verdicts};
use crate::rates::uniform;

/// The facets of the ring are twice the product of these.
const RING_SEGMENTS: [usize; 2] = [1000, 500];

pub(crate) fn costs(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let disc = Body::new("disc", Sphere::new([0.5, 0.5], 0.1)?);
    for (name, steps, target) in [("GPE", 64, 0.8), ("projection", 16, 0.4)] {
        let (plain, with_body) =
            (uniform::<f64, 2>(512)?.model(model(name)), format!("{name} with a body"));
        let mut race = Race::default();
        race.enter_flow(name, plain.clone(), steps)?;
        race.enter_flow(&with_body, plain.body(disc.clone()), steps)?;
        verdicts.ratio(&race.run(options.rounds)?, &with_body, name, target);
    }

    let empty = Flow::<f32, 3>::builder(Grid::uniform([256; 3], [1.0; 3])?).model(Gpe::default());
    let (empty, facets, started) = (empty.viscosity(1e-3).pressure(0.0), ring(), Instant::now());
    empty.clone().build()?;
    let without = started.elapsed().as_secs_f64();
    empty.body(Body::new("ring", Surface::new(facets)?)).build()?;
    let with = started.elapsed().as_secs_f64() - without;
    println!(
        "  the start-up at 256³ takes {without:.1} s without a body, and {with:.1} s with one"
    );
    verdicts.at_most("seconds that its million triangles add", with - without, 10.0);

    many_moving(options, verdicts)?;
    thin_triangles(options, verdicts)?;
    moving_surface(options, verdicts)
}

fn drifting<const D: usize>(body: Body<D>) -> Body<D> {
    body.position(array::from_fn::<_, D, _>(|a| {
        if a == 0 { Profile::of_time(|t| 0.5 * t) } else { 0.0.into() }
    }))
}

/// Discs with a name each, one to every 24 by 24 cells.
fn many_moving(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let (mut race, names) = (Race::default(), ["40 moving discs", "400 moving discs"]);
    for (name, [columns, rows]) in names.into_iter().zip([[8, 5], [20, 20]]) {
        let grid = Grid::uniform([24 * columns, 24 * rows], [columns as f64, rows as f64])?;
        let mut builder = Flow::<f64, 2>::builder(grid)
            .model(Projection)
            .viscosity(0.01)
            .velocity([1.0, 0.0])
            .dt(0.01);
        for number in 0..columns * rows {
            let center = [number % columns, number / columns].map(|index| index as f64 + 0.5);
            builder =
                builder.body(drifting(Body::new(format!("{number}"), Sphere::new(center, 0.2)?)));
        }
        let mut flow = builder.build()?;
        race.enter(name, 1.0, move || step_seconds(&mut flow, 5));
    }
    verdicts.at_most(
        "ten times the moving bodies, in time",
        race.run(options.rounds)?.ratio(names[0], names[1])[1],
        12.0,
    );
    Ok(())
}

/// From the facets to the end of ten steps at 32³.
fn thin_triangles(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let (mut race, names) = (Race::default(), ["a ball", "a rod"]);
    for (name, facets) in names.into_iter().zip([ball(0.5), rod()]) {
        race.enter(name, 1.0, move || {
            let (started, grid) = (Instant::now(), Grid::uniform([32; 3], [3.0; 3])?);
            let body = Body::new(name, Surface::new(facets.clone())?).position([1.5; 3]);
            let builder = Flow::<f64, 3>::builder(grid)
                .model(Projection)
                .viscosity(0.02)
                .velocity([1.0, 0.0, 0.0])
                .dt(0.02);
            builder.body(body).build()?.advance_steps(10)?;
            Ok(started.elapsed().as_secs_f64())
        });
    }
    verdicts.at_most(
        "1e5 long thin triangles over a ball's, in time",
        race.run(options.rounds)?.ratio(names[0], names[1])[1],
        3.0,
    );
    Ok(())
}

/// The ball is 32 cells across, and meets the fluid at the same speed in both.
fn moving_surface(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let (mut race, names) = (Race::default(), ["1e5 moving triangles", "at rest"]);
    let builder = Flow::<f64, 3>::builder(Grid::uniform([128; 3], [4.0; 3])?)
        .model(Projection)
        .viscosity(0.01)
        .dt(0.0125);
    let body = Body::new("ball", Surface::new(ball(0.5))?).copies([[1.0, 2.01, 2.02]]);
    race.enter_flow(names[0], builder.clone().body(drifting(body.clone())), 4)?;
    race.enter_flow(names[1], builder.velocity([-0.5, 0.0, 0.0]).body(body), 4)?;
    verdicts.ratio(&race.run(options.rounds)?, names[0], names[1], 0.5);
    Ok(())
}

/// Two triangles for each patch of a grid of points.
fn tiled([long, short]: [usize; 2], point: impl Fn([usize; 2]) -> [f64; 3]) -> Vec<[[f64; 3]; 3]> {
    let patches = (0..long).flat_map(|i| (0..short).map(move |j| (i, j)));
    let halves = patches.flat_map(|(i, j)| {
        [[[i, j], [i + 1, j], [i + 1, j + 1]], [[i, j], [i + 1, j + 1], [i, j + 1]]]
    });
    halves.map(|corners| corners.map(&point)).collect()
}

fn ball(radius: f64) -> Vec<[[f64; 3]; 3]> {
    tiled([316, 159], |[i, j]| {
        let ((y, x), (ring, z)) =
            ((TAU * (i % 316) as f64 / 316.0).sin_cos(), (0.5 * TAU * j as f64 / 159.0).sin_cos());
        let ring = if j % 159 == 0 { 0.0 } else { ring };
        [ring * x, ring * y, z].map(|part| radius * part)
    })
}

/// A tilted cylinder as CAD programs export it, with strips along its side and fans for its ends.
fn rod() -> Vec<[[f64; 3]; 3]> {
    tiled([25_000, 3], |[i, j]| {
        let (sin, cos) = (TAU * (i % 25_000) as f64 / 25_000.0).sin_cos();
        let (radius, height) = (if j % 3 == 0 { 0.0 } else { 0.3 }, if j < 2 { -0.5 } else { 0.5 });
        let [x, y] = [radius * cos, radius * sin];
        [2.0 * x + y + 2.0 * height, x + 2.0 * y - 2.0 * height, -2.0 * x + 2.0 * y + height]
            .map(|part| part / 3.0)
    })
}

/// A bent torus that spans most of the unit box.
fn ring() -> Vec<[[f64; 3]; 3]> {
    let [long, short] = RING_SEGMENTS;
    let point = |[i, j]: [usize; 2]| {
        let (round, through) =
            (TAU * (i % long) as f64 / long as f64, TAU * (j % short) as f64 / short as f64);
        let radius = 0.3 + 0.12 * through.cos();
        [
            radius * round.cos(),
            radius * round.sin(),
            0.12 * through.sin() + 0.1 * (2.0 * round).sin(),
        ]
        .map(|x| x + 0.5)
    };
    tiled(RING_SEGMENTS, point)
}
