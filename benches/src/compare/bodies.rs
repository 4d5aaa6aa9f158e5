//! What a body costs: in a step, and to place.

use std::f64::consts::TAU;
use std::time::Instant;

use staggerflow::prelude::*;
use staggerflow_benches::{Result, model};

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
    Ok(())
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
    let patches = (0..long).flat_map(|i| (0..short).map(move |j| (i, j)));
    let halves = patches.flat_map(|(i, j)| {
        [[[i, j], [i + 1, j], [i + 1, j + 1]], [[i, j], [i + 1, j + 1], [i, j + 1]]]
    });
    halves.map(|corners| corners.map(point)).collect()
}
