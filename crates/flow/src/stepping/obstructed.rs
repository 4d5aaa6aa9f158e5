//! The Poisson problem around bodies, in which each face is weighed by how freely the walls let it move.
//!
//! Its operator is the box's own plus some links. With the box's solver as their preconditioner, conjugate gradients have residuals
//! only in a band of cells along the walls, so their vectors are short. Jacobi's method is added for the cut cells, since the box
//! knows nothing of how small they are.
//!
//! The vectors stay on the host. A device solves in the box, and sends back its values along the band, once in each iteration.

use staggerflow_engine::raw::{
    AnyPoint, Buffer, Cursor, Domain, PointKernel, Sparse, Spots, Sweeper,
};
use staggerflow_mesh::stencil::add_wave_operator;
use staggerflow_mesh::{Location, Real};

use super::poisson::Poisson;
use crate::equations::{Bodies, DragStep, Equations, WallDrag, value_at};
use crate::error::FlowError;
use crate::problem::longest_side;
use crate::solid::{directions, moved};
use crate::threads;

const MOST_ITERATIONS: usize = 400;
/// Fewer are not worth another thread.
const CELLS_PER_CHUNK: usize = 4096;
/// Jacobi's method takes no cell to be more shut than this.
const LEAST_OPEN: f64 = 1e-3;

/// When a solve is done. The *leak* is the integral of the residual's size.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    /// The leak over the walls' area, or over the least section of the box if that is less. Long cells count for less.
    pub(crate) speed: f64,
    /// The leak over the first one, with any further one that the caller knows of.
    pub(crate) part: f64,
    /// The iterations without progress after which it is given up.
    pub(crate) patience: usize,
}

/// How a solve has ended.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Leak {
    /// The integral of the residual's size, and that over the area of [`Goal::speed`].
    pub(crate) total: f64,
    pub(crate) speed: f64,
}

struct BandCell<const D: usize> {
    offset: usize,
    index: [isize; D],
    volume: f64,
}

/// The cells of this rank in which there can be a residual, for one placing of the bodies.
#[derive(Default)]
pub(super) struct Band<const D: usize> {
    placing: u64,
    cells: Vec<BandCell<D>>,
    /// Their numbers, and on a device all that the operator reads for them.
    numbers: Sparse<usize>,
    spots: Spots,
    /// The number of a cell, and the offsets of two ends.
    links: Vec<(usize, [usize; 2])>,
    /// Apart from those, which each iteration reads: the number and the full weight of each link that a drag makes a part of that.
    dragged: Vec<(usize, f64, WallDrag)>,
    /// The numbers of the cut cells. By cell, the sum of such a one's couplings, and then each that the walls weigh.
    small: Vec<usize>,
    all_couplings: Vec<f64>,
    couplings: Vec<(usize, f64, Option<WallDrag>)>,
    area: f64,
    /// The least section of the box over the walls' area, up to one. What long walls leak must squeeze through that section.
    narrowness: f64,
    /// In one solve: the weights of the links, and by cell, Jacobi's factor.
    weights: Vec<f64>,
    jacobi: Vec<f64>,
    vectors: Vectors,
}

/// By cell. A direction and the solution are kept as the *sources* that the preconditioner makes them from.
#[derive(Default)]
struct Vectors {
    residual: Vec<f64>,
    direction: Vec<f64>,
    direction_sources: Vec<f64>,
    /// The operator applied to the direction, and to the preconditioned residual.
    image: Vec<f64>,
    product: Vec<f64>,
    sources: Vec<f64>,
    best: Vec<f64>,
}

impl<const D: usize> Band<D> {
    fn new(domain: &Domain<D>, bodies: &Bodies<D>) -> Self {
        let (masks, links) = (&bodies.masks, bodies.wave_links(domain));
        let is_wet = |index: &[isize; D]| domain.owns(*index) && masks.sealed(*index).is_none();
        let mut indices = masks.near(Location::Center, [domain.reach as isize; D]);
        if domain.order.is_high() {
            links.each(|at, _, _, _| indices.push(domain.index_of(at)));
            indices.sort_by_key(|&index| masks.frame.slot(Location::Center, index));
            indices.dedup();
        }
        let cell = |index| BandCell {
            offset: domain.row(index, 1).offset,
            index,
            volume: masks.frame.volume(index),
        };
        let cells = Vec::from_iter(indices.into_iter().filter(is_wet).map(cell));
        let numbers = Sparse::new(domain, cells.iter().map(|cell| cell.index).zip(0..));
        let mut band = Self { placing: bodies.placing, cells, numbers, ..Self::default() };
        let mut next = 0;
        links.each(|at, ends, weight, drag| {
            next =
                if band.cells.get(next).is_some_and(|cell| cell.offset <= at) { next } else { 0 };
            next += band.cells[next..].iter().take_while(|cell| cell.offset < at).count();
            next = next.min(band.cells.len().saturating_sub(1));
            if band.cells.get(next).is_some_and(|cell| cell.offset == at) {
                band.dragged.extend(drag.map(|drag| (band.links.len(), weight, drag)));
                band.links.push((next, ends));
                band.weights.push(weight);
            } else {
                next = next.saturating_sub(1);
            }
        });
        // That of the walls, and a bound on it that holds for long cells too.
        let mut areas = [0.0; 2];
        reset(&mut band.all_couplings, band.cells.len());
        for (number, cell) in band
            .cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| masks.is_touched(Location::Center, cell.index))
        {
            areas[0] += cell.volume.powf(1.0 - (D as f64).recip());
            areas[1] +=
                cell.volume / masks.frame.widths(cell.index).into_iter().fold(f64::MAX, f64::min);
            for (axis, by) in directions::<D>() {
                let face = moved(cell.index, axis, by.max(0));
                let lengths = [(Location::Face(axis), face), (Location::Center, cell.index)];
                let coupling = lengths.map(|(location, index)| {
                    masks.frame.extent(location, axis, index[axis]).recip()
                });
                band.all_couplings[number] += coupling[0] * coupling[1];
                if masks.solid(Location::Face(axis), face).is_none() {
                    band.couplings.push((
                        number,
                        coupling[0] * coupling[1],
                        bodies.wall_drag_at(axis, face),
                    ));
                }
            }
            band.small.push(number);
        }
        domain.partition.peers().sum(&mut areas);
        let section = domain.grid().volume() / longest_side(domain.grid());
        // A leak across long cells must go a long way round, and so takes more pressure.
        let squareness = if areas[1] > 0.0 { areas[0] / areas[1] } else { 1.0 };
        band.area = squareness * areas[0].min(section);
        band.narrowness = (section / areas[1]).min(1.0);
        band
    }

    fn weigh(&mut self, step: DragStep) {
        for (link, weight, drag) in &self.dragged {
            self.weights[*link] = weight * (drag.weight(step) - 1.0);
        }
    }

    fn find_jacobi(&mut self, step: DragStep) {
        reset(&mut self.jacobi, self.cells.len());
        for &(cell, coupling, drag) in &self.couplings {
            self.jacobi[cell] += coupling * drag.map_or(1.0, |drag| drag.weight(step));
        }
        for &cell in &self.small {
            let all = self.all_couplings[cell];
            self.jacobi[cell] = all.recip() - self.jacobi[cell].max(LEAST_OPEN * all).recip();
        }
    }

    /// Adds a value for each cell to a field.
    fn add_to<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        to: &Buffer<T>,
        value: impl Fn(usize) -> f64,
    ) {
        sweeper.visit_points(
            &self.numbers,
            Add { to, count: self.cells.len(), value },
            sweeper.whole(),
        );
    }

    /// What the box's own operator makes of a field.
    fn apply_box<T: Real>(&self, domain: &Domain<D>, field: &Buffer<T>, to: &mut [f64]) {
        threads::for_each_chunk(to, CELLS_PER_CHUNK, &|chunk, to| {
            for (cell, product) in self.cells[chunk * CELLS_PER_CHUNK..].iter().zip(to) {
                let cursor = Cursor::new(domain, domain.row(cell.index, 1), 0);
                *product = add_wave_operator(0.0, 1.0, &cursor, &cursor.around(field));
            }
        });
    }

    /// Adds a multiple of what the links make of a field.
    fn add_links<T: Real>(&self, scale: f64, field: &Buffer<T>, sums: &mut [f64]) {
        for (&(cell, [from, to]), weight) in self.links.iter().zip(&self.weights) {
            sums[cell] += scale * weight * (value_at(field, to) - value_at(field, from));
        }
    }

    fn integral(&self, domain: &Domain<D>, term: impl Fn(usize) -> f64) -> f64 {
        let mut sum =
            [self.cells.iter().enumerate().map(|(number, cell)| cell.volume * term(number)).sum()];
        domain.partition.peers().sum(&mut sum);
        sum[0]
    }

    /// Where the last solve has left the largest residual.
    pub(super) fn worst_place(&self, domain: &Domain<D>) -> Vec<f64> {
        let sizes = self
            .cells
            .iter()
            .zip(&self.vectors.residual)
            .map(|(cell, residual)| (residual.abs(), cell.index));
        let worst = sizes.max_by(|a, b| a.0.total_cmp(&b.0));
        let worst = worst.map(|(size, index)| (size, domain.position(Location::Center, index)));
        domain.best_of_ranks(worst).map_or_else(Vec::new, Vec::from)
    }
}

struct Add<'a, T, F> {
    to: &'a Buffer<T>,
    count: usize,
    value: F,
}

impl<T: Real, F: Fn(usize) -> f64, const D: usize> PointKernel<T, usize, D> for Add<'_, T, F> {
    #[inline(always)]
    fn run<P: AnyPoint<T, usize, D>>(&mut self, cell: P) {
        cell.add(
            self.to,
            cell.looked_up(0, |&number| Some(number), self.count, |number| [(self.value)(number)])
                [0],
        );
    }
}

fn reset(vector: &mut Vec<f64>, len: usize) {
    vector.clear();
    vector.resize(len, 0.0);
}

impl<T: Real, const D: usize> Poisson<T, D> {
    /// Replaces a divergence by its potential. `spare` is a field to work in. The leak of any earlier `pressure` that this one adds
    /// to counts among the first.
    pub(crate) fn solve_around(
        &mut self,
        on: &Equations<T, D>,
        (bodies, step): (&Bodies<D>, DragStep),
        goal: Goal,
        [field, spare]: [&mut Buffer<T>; 2],
        pressure: Option<&Buffer<T>>,
    ) -> Result<Leak, FlowError> {
        let mut band = std::mem::take(&mut self.band);
        if band.placing != bodies.placing {
            band = Band::new(&on.sweeper.domain, bodies);
            band.spots = on
                .sweeper
                .spots(&mut band.cells.iter().map(|cell| cell.index), on.sweeper.domain.reach);
        }
        let mut vectors = std::mem::take(&mut band.vectors);
        band.weigh(step);
        let mut known = 0.0;
        if let Some(pressure) = pressure {
            on.sweeper.fetch_at(&[pressure], &band.spots);
            reset(&mut vectors.residual, band.cells.len());
            band.add_links(1.0, pressure, &mut vectors.residual);
            known = band.narrowness
                * band.integral(&on.sweeper.domain, |cell| vectors.residual[cell].abs());
        }
        let total =
            self.iterate(on, (&mut band, &mut vectors), (step, goal, known), [field, spare]);
        let area = band.area;
        self.band = Band { vectors, ..band };
        total.map(|total| Leak { total, speed: if area > 0.0 { total / area } else { 0.0 } })
    }

    fn iterate(
        &mut self,
        on: &Equations<T, D>,
        (band, vectors): (&mut Band<D>, &mut Vectors),
        (step, goal, known): (DragStep, Goal, f64),
        [field, spare]: [&mut Buffer<T>; 2],
    ) -> Result<f64, FlowError> {
        let (domain, count) = (&on.sweeper.domain, band.cells.len());
        let Vectors { residual, direction, direction_sources, image, product, sources, best } =
            vectors;
        self.solve_box(on, field, None)?;
        self.prepare_pressure(on, field);
        on.sweeper.fetch_at(&[field], &band.spots);
        reset(residual, count);
        band.add_links(-1.0, field, residual);
        let mut least = band.integral(domain, |cell| residual[cell].abs());
        let enough = (goal.speed * band.area).max(goal.part * (least + known));
        if least <= enough {
            return Ok(least);
        }
        band.find_jacobi(step);
        for vector in [&mut *direction, direction_sources, image, product, sources, best] {
            reset(vector, count);
        }

        let (mut last, mut best_round, mut rounds, mut first_length) = (f64::INFINITY, 0, 0, 0.0);
        let mut noise = 0.0;
        while least > enough && rounds < MOST_ITERATIONS.min(best_round + goal.patience) {
            rounds += 1;
            self.precondition(on, band, residual, spare)?;
            self.prepare_pressure(on, spare);
            on.sweeper.fetch_at(&[spare], &band.spots);
            band.apply_box(domain, spare, product);
            band.add_links(1.0, spare, product);
            let smoothed = |cell: usize| value_at(spare, band.cells[cell].offset);
            let size = band.integral(domain, |cell| residual[cell] * smoothed(cell));
            let kept = size / std::mem::replace(&mut last, size);
            for cell in 0..count {
                direction[cell] = smoothed(cell) + kept * direction[cell];
                direction_sources[cell] = residual[cell] + kept * direction_sources[cell];
                image[cell] = product[cell] + kept * image[cell];
            }
            let length = size / band.integral(domain, |cell| direction[cell] * image[cell]);
            if !length.is_finite() {
                break;
            }
            for cell in 0..count {
                sources[cell] += length * direction_sources[cell];
                residual[cell] -= length * image[cell];
            }
            let leak = band.integral(domain, |cell| residual[cell].abs());
            // Where fluid is trapped, the solution grows until its rounding passes for a way out.
            let coupled = |cell: usize| band.all_couplings[cell] * direction[cell].abs();
            noise += f64::EPSILON * length.abs() * band.integral(domain, coupled);
            if noise > least {
                break;
            } else if leak + noise < least {
                (least, best_round, first_length) = (leak, rounds, length);
                best.copy_from_slice(sources);
            }
        }
        if best_round > 0 {
            if rounds > 1 {
                self.precondition(on, band, best, spare)?;
            }
            let scale = if rounds > 1 { 1.0 } else { first_length };
            on.sweeper.sweep(&[], 1, &|_, block| {
                on.sweeper.apply(super::kernels::AddScaled { to: field, scale, from: spare }, block)
            });
        }
        Ok(least)
    }

    fn precondition(
        &mut self,
        on: &Equations<T, D>,
        band: &Band<D>,
        sources: &[f64],
        to: &mut Buffer<T>,
    ) -> Result<(), FlowError> {
        on.sweeper.sweep(&[], 1, &|_, block| on.sweeper.clear(to, block));
        band.add_to(&on.sweeper, to, |cell| sources[cell]);
        self.solve_box(on, to, None)?;
        band.add_to(&on.sweeper, to, |cell| band.jacobi[cell] * sources[cell]);
        Ok(())
    }
}
