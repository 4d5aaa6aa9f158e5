//! The exact Poisson problem around bodies, for a consistent start.
//!
//! Its operator is the box's own plus some links. With the box's solver as their preconditioner, conjugate
//! gradients then have residuals only where those links are, and need no further field.

use std::collections::BTreeMap;
use std::slice;

use staggerflow_engine::raw::{Buffer, Cursor, Row};
use staggerflow_mesh::{Location, Real, box_indices};

use super::kernels;
use super::poisson::Poisson;
use crate::equations::{Bodies, DragStep, Equations, Ghosts, Moment, add_at, value_at};
use crate::error::FlowError;

const MOST_ITERATIONS: usize = 400;

/// The links of this rank's cells.
struct Walls<const D: usize> {
    /// The offset, the index and the volume of each cell that has any.
    cells: Vec<(usize, [isize; D], f64)>,
    /// The number of a cell, the offsets of the two ends, and the weight.
    links: Vec<(usize, [usize; 2], f64)>,
}

impl<const D: usize> Walls<D> {
    fn new<T: Real>(on: &Equations<T, D>, bodies: &Bodies<D>, drag_step: DragStep) -> Self {
        let (domain, mut walls) =
            (&on.sweeper.domain, Self { cells: Vec::new(), links: Vec::new() });
        let (links, mut starts) = (bodies.wave_links(domain), domain.owned(Location::Center));
        let len = starts[0].len();
        starts[0].end = starts[0].start + 1;
        for row in box_indices(starts).map(|start| domain.row(start, len)) {
            let mut numbers = BTreeMap::new();
            links.each(row.into(), Some(drag_step), |at, ends, weight| {
                let number = numbers.entry(at).or_insert_with(|| {
                    let index = row.index(at - row.offset);
                    walls.cells.push((
                        at,
                        index,
                        domain.grid().control_volume(Location::Center, domain.global(index)),
                    ));
                    walls.cells.len() - 1
                });
                walls.links.push((*number, ends, weight));
            });
        }
        walls
    }

    fn apply<T: Real>(&self, field: &Buffer<T>) -> Vec<f64> {
        let mut sums = vec![0.0; self.cells.len()];
        for &(cell, [from, to], weight) in &self.links {
            sums[cell] += weight * (value_at(field, to) - value_at(field, from));
        }
        sums
    }

    fn integral<T: Real>(&self, on: &Equations<T, D>, term: impl Fn(usize) -> f64) -> f64 {
        let mut sum =
            [self.cells.iter().enumerate().map(|(cell, (.., volume))| volume * term(cell)).sum()];
        on.sweeper.domain.partition.peers().sum(&mut sum);
        sum[0]
    }
}

impl<T: Real, const D: usize> Poisson<T, D> {
    /// Puts the potential of a velocity's divergence into `to`, with the faces weighed by the walls' drag.
    ///
    /// # Errors
    /// If the bodies leave that divergence no way out.
    pub(crate) fn solve_around(
        &mut self,
        on: &Equations<T, D>,
        bodies: &Bodies<D>,
        velocity: &[Buffer<T>],
        drag_step: DragStep,
        to: &mut Buffer<T>,
    ) -> Result<(), FlowError> {
        let (sweeper, domain) = (&on.sweeper, &on.sweeper.domain);
        // Walls that seep a little leave each pocket of fluid a pressure. It is as little as rounding allows, since
        // along a passage it adds up as the square of the length over the width.
        // If more than the last part of the divergence must seep through them, it has no other way out.
        let [seepage, tolerance, most_seeping] =
            if T::epsilon().as_f64() > 1e-10 { [1e-6, 1e-4, 0.1] } else { [1e-11, 1e-6, 0.01] };
        let (walls, ghosts) = (
            Walls::new(on, bodies, drag_step),
            Ghosts::of_pressure(domain, &on.boundaries, domain.reach),
        );
        let divergence = |to: &Buffer<T>| {
            sweeper.sweep(&[&velocity[..D]], 1, &|_, block| {
                kernels::divergence(on, velocity, to, block)
            });
        };
        let mut solve = |to: &mut Buffer<T>, sources: &[f64]| -> Result<Vec<f64>, FlowError> {
            walls.cells.iter().zip(sources).for_each(|(&(at, ..), &source)| add_at(to, at, source));
            self.solver(on)?.solve(on, to, None)?;
            let field = slice::from_ref(&*to);
            sweeper.sweep(&[field], 1, &|_, block| {
                ghosts.fill(sweeper, field, block, Moment::At(0.0))
            });
            Ok(walls.apply(to).into_iter().map(|sum| (1.0 - seepage) * sum).collect())
        };

        divergence(to);
        let gross = gross_divergence(on, velocity, to);
        let mut residual: Vec<f64> = solve(to, &[])?.into_iter().map(|sum| -sum).collect();
        // A direction, the box's operator of it, the links' of it, and the sources that give the solution.
        let [mut direction, mut of_box, mut of_links, mut sources] =
            [(); 4].map(|()| vec![0.0; residual.len()]);
        let (mut first, mut last, mut best) =
            (None, f64::INFINITY, (f64::INFINITY, sources.clone()));
        for _ in 0..MOST_ITERATIONS {
            sweeper.for_each_row(Location::Center, &|row| to.clear(row.into()));
            let linked = solve(to, &residual)?;
            let smoothed = |cell: usize| value_at(to, walls.cells[cell].0);
            let size = walls.integral(on, |cell| residual[cell] * smoothed(cell));
            // Where rounding stops the residual short of the tolerance, it grows again.
            if size.abs() < best.0 {
                best = (size.abs(), sources.clone());
            }
            if size.abs() <= tolerance * tolerance * *first.get_or_insert(size.abs()) {
                break;
            }
            let kept = size / std::mem::replace(&mut last, size);
            for cell in 0..residual.len() {
                direction[cell] = smoothed(cell) + kept * direction[cell];
                of_box[cell] = residual[cell] + kept * of_box[cell];
                of_links[cell] = linked[cell] + kept * of_links[cell];
            }
            let step =
                size / walls.integral(on, |cell| direction[cell] * (of_box[cell] + of_links[cell]));
            for cell in 0..residual.len() {
                sources[cell] += step * of_box[cell];
                residual[cell] -= step * (of_box[cell] + of_links[cell]);
            }
        }
        divergence(to);
        let (linked, sources) = (solve(to, &best.1)?, best.1);

        let seeping = |cell: usize| (sources[cell] + linked[cell] / (1.0 - seepage)).abs();
        if walls.integral(on, seeping) <= most_seeping * gross {
            return Ok(());
        }
        let worst = (0..sources.len()).max_by(|&a, &b| seeping(a).total_cmp(&seeping(b)));
        let worst = worst
            .map(|cell| (seeping(cell), domain.position(Location::Center, walls.cells[cell].1)));
        Err(FlowError::SealedOff {
            position: domain.best_of_ranks(worst).map_or_else(Vec::new, Vec::from),
        })
    }
}

/// The integral of a divergence's size, and of a little of the velocity's own, which stands for round-off.
fn gross_divergence<T: Real, const D: usize>(
    on: &Equations<T, D>,
    velocity: &[Buffer<T>],
    divergence: &Buffer<T>,
) -> f64 {
    let domain = &on.sweeper.domain;
    let in_row = |row: Row<D>| {
        let (start, across) = (domain.global(row.start), Cursor::new(domain, row, 0));
        let per_gap: [f64; D] = std::array::from_fn(|a| across.gap(a, 0).recip());
        let terms = Cursor::along(domain, row).zip(start[0] as isize..).map(|(cell, x)| {
            let noise: f64 = (0..D).map(|a| cell.get(&velocity[a]).abs() * per_gap[a]).sum();
            (cell.get(divergence).abs() + 1e3 * T::epsilon().as_f64() * noise)
                * domain.grid().axes()[0].width(x)
        });
        (1..D).fold(terms.sum(), |sum: f64, a| {
            sum * domain.grid().extent(Location::Center, a, start[a])
        })
    };
    let mut sum = [on.sweeper.reduce_rows(Location::Center, &in_row, |a, b| a + b)];
    domain.partition.peers().sum(&mut sum);
    sum[0]
}
