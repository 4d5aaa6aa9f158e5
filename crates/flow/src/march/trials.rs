//! Tries a term at a few states, to see how large it is and how fast it answers each field.

use std::array;

use staggerflow_closures::{Envelope, Spot};
use staggerflow_mesh::Grid;

use crate::problem::{GOLDEN, Span, point_at};

const TRIALS: usize = 14;
/// Slopes are taken over this part of a range, so that a jump in a term is not an infinite one.
const SECANT: f64 = 0.03;

/// The bounds of the state, and where and when it is.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a, const D: usize> {
    pub(super) grid: &'a Grid<D>,
    pub(super) time: f64,
    pub(super) envelope: &'a Envelope,
    /// One over the narrowest cell.
    pub(super) sharpness: f64,
}

/// One component of a term, whatever the precision.
#[derive(Clone, Copy)]
pub(super) struct Tried<'a> {
    pub(super) rate: &'a dyn Fn(&Spot) -> f64,
    pub(super) component: usize,
    /// The numbers of the scalar that it is a source of, and of those that it reads.
    pub(super) target: Option<usize>,
    pub(super) scalars: &'a [usize],
    pub(super) auxiliaries: usize,
}

impl Tried<'_> {
    /// The slope from a spot with this rate, over a change by `step`.
    #[inline(never)]
    fn slope(&self, spot: &Spot, rate: f64, step: f64, change: &dyn Fn(&mut Spot, f64)) -> f64 {
        let mut moved = *spot;
        change(&mut moved, step);
        ((self.rate)(&moved) - rate) / step
    }
}

/// The largest answers of one component of a term.
#[derive(Debug, Clone, Copy)]
pub(super) struct Answers {
    /// Its values.
    pub(super) rate: Span,
    /// Its size in a fluid at rest.
    pub(super) at_rest: f64,
    /// Its slopes against its own field, with their signs, and the sizes of those against each
    /// velocity component and each scalar that it has named.
    pub(super) to_itself: Span,
    pub(super) to_velocity: [f64; 3],
    pub(super) to_scalars: [f64; staggerflow_closures::MAX_TERM_INPUTS],
    /// The factors of the first and second derivatives of its own equation's field.
    pub(super) speed: f64,
    pub(super) diffusivity: f64,
}

/// A value that is not finite is left out: the run will meet it, if it comes about.
fn raise(most: &mut f64, value: f64) {
    if value.is_finite() {
        *most = most.max(value.abs());
    }
}

/// The first two trials have everything at one end, every other one of the rest is a corner, and the
/// others lie within.
fn fraction(trial: usize, draw: usize) -> f64 {
    let within = ((trial * trial * 7 + trial * draw * 3 + draw * draw) as f64 * GOLDEN).fract();
    match trial {
        0 | 1 => trial as f64,
        _ if trial.is_multiple_of(2) => within.round(),
        _ => within,
    }
}

/// A step toward the middle of a range, or a small one if it has no width.
fn nudge(value: f64, [least, greatest]: [f64; 2]) -> f64 {
    let size = (SECANT * (greatest - least)).max(1e-7 * value.abs()).max(1e-100);
    if value > 0.5 * (least + greatest) { -size } else { size }
}

/// With `is_declared`, the answers to its own equation's field are left at nothing.
pub(super) fn answers<const D: usize>(
    term @ Tried { rate: rate_at, component, .. }: Tried<'_>,
    setting: Setting<'_, D>,
    is_declared: bool,
) -> Answers {
    let mut most = Answers {
        rate: Span::EMPTY,
        at_rest: 0.0,
        to_itself: Span::EMPTY,
        to_velocity: [0.0; 3],
        to_scalars: Default::default(),
        speed: 0.0,
        diffusivity: 0.0,
    };
    let (envelope, is_force) = (setting.envelope, term.target.is_none());
    let speeds = [-envelope.speed, envelope.speed];
    let own = term.scalars.iter().position(|&scalar| Some(scalar) == term.target);
    let mut spot = Spot::default();
    (spot.component, spot.time) = (component, setting.time);
    for trial in 0..TRIALS {
        let mut draws = 0;
        let mut draw = |[least, greatest]: [f64; 2]| {
            draws += 1;
            least + fraction(trial, draws) * (greatest - least)
        };
        spot.position[..D].copy_from_slice(&point_at(
            setting.grid,
            None,
            array::from_fn(|_| draw([0.0, 1.0])),
        ));
        (0..term.auxiliaries).for_each(|k| spot.auxiliary[k] = draw(envelope.auxiliaries[k]));
        (0..term.scalars.len()).for_each(|k| spot.scalar[k] = draw(envelope.scalars[k]));
        spot.value = own
            .map_or_else(|| if is_force { 0.0 } else { draw(envelope.value) }, |k| spot.scalar[k]);
        (spot.velocity, spot.velocity_gradient) = Default::default();
        raise(&mut most.at_rest, rate_at(&spot));
        (0..D).for_each(|a| spot.velocity[a] = draw(speeds));
        spot.value = if is_force { spot.velocity[component] } else { spot.value };
        let rate = rate_at(&spot);
        most.rate = most.rate.join(Span::of([rate]));

        for k in (0..term.scalars.len()).filter(|&k| Some(k) != own) {
            let step = nudge(spot.scalar[k], envelope.scalars[k]);
            raise(
                &mut most.to_scalars[k],
                term.slope(&spot, rate, step, &|spot, by| spot.scalar[k] += by),
            );
        }
        for a in (0..D).filter(|&a| !is_force || !is_declared && a != component) {
            let step = nudge(spot.velocity[a], speeds);
            raise(
                &mut most.to_velocity[a],
                term.slope(&spot, rate, step, &|spot, by| spot.velocity[a] += by),
            );
        }
        if is_declared {
            continue;
        }
        let step = nudge(spot.value, envelope.value);
        let to_itself = term.slope(&spot, rate, step, &|spot, by| {
            spot.value += by;
            spot.velocity[component] += if is_force { by } else { 0.0 };
            own.into_iter().for_each(|k| spot.scalar[k] += by);
        });
        most.to_itself = most.to_itself.join(Span::of([to_itself]));

        // A few trials do for the derivatives, at the steepest that the grid can hold.
        if trial < 4 {
            (0..D * D).for_each(|k| {
                spot.velocity_gradient[k / D][k % D] = setting.sharpness * draw(speeds)
            });
            let (rate, step, mut speed) = (rate_at(&spot), step * setting.sharpness, 0.0);
            for a in 0..D {
                let to_gradients = (0..if is_force { D } else { 0 }).map(|i| {
                    term.slope(&spot, rate, step, &|spot, by| spot.velocity_gradient[i][a] += by)
                        .abs()
                });
                let to_velocity: f64 = to_gradients.sum();
                speed += to_velocity
                    + own.map_or(0.0, |k| {
                        term.slope(&spot, rate, step, &|spot, by| spot.scalar_gradient[k][a] += by)
                            .abs()
                    });
            }
            raise(&mut most.speed, speed);
            let step = step * setting.sharpness;
            let of_laplacian = term.slope(&spot, rate, step, &|spot, by| spot.laplacian += by);
            let of_divergence =
                term.slope(&spot, rate, step, &|spot, by| spot.divergence_gradient += by);
            raise(&mut most.diffusivity, of_laplacian.abs() + of_divergence.abs());
        }
    }
    most
}
