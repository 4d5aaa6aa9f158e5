//! The preconditioner: one multigrid cycle for the velocity and the pressure together, and for each scalar.
//!
//! Its equations are Oseen's, of second order and partly upwind, whatever the flow's own are. It works in `f32`, in units in which a
//! cell and its fastest rate are about one.

mod level;
mod network;
mod stencil;
mod transfer;

use crate::lattice::{Lattice, Line};
use crate::vectors::{map, update};
use level::{Level, Operators};
use network::Network;
use transfer::Coarsening;

/// Cells that are up to this many times as wide as the narrowest are joined with them.
const MOST_OBLONG: f64 = 1.9;
/// A grid is visited twice as often as the one before if the cells have shrunk by this factor since that last was so, unless
/// it has so few. An upwind grid corrects only part of a smooth error, so convection needs that.
const SHRINKING: f64 = 3.0;
const FEWEST_CELLS: f64 = 100.0;

/// One field's equation on the finest grid. The masses are zero for the values that are no unknowns.
pub(crate) struct Coefficients<'a> {
    pub(crate) masses: &'a [f32],
    pub(crate) sinks: &'a [f32],
    /// Of the cells, with their ghosts. They are zero in a cell that takes no part.
    pub(crate) diffusivities: &'a [f32],
    /// A rate of decay to add.
    pub(crate) shift: f64,
}

pub(crate) struct Multigrid {
    levels: Vec<Level>,
    /// From each level but the last, with how often the next is visited.
    coarsenings: Vec<(Coarsening, usize)>,
}

/// The flow through each face, by level and by axis.
pub(crate) struct Flows(Vec<Vec<Vec<f32>>>);

impl Multigrid {
    pub(crate) fn new(lattice: &Lattice, fields: usize) -> Self {
        let (mut levels, mut coarsenings) = (vec![Level::new(lattice.clone(), fields)], Vec::new());
        let (mut widest, mut work) = (0.0_f64, lattice.cells() as f64);
        loop {
            let fine = &levels[levels.len() - 1].operators.lattice;
            let narrowest =
                fine.lines.iter().map(Line::narrowest_pair).fold(f64::INFINITY, f64::min);
            if narrowest.is_infinite() {
                return Self { levels, coarsenings };
            }
            widest = (2.0 * widest).max(MOST_OBLONG * narrowest);
            let coarsening = Coarsening::new(fine, widest);
            let cells = coarsening.coarse.cells() as f64;
            let is_twice = cells * SHRINKING < work && cells > FEWEST_CELLS;
            work = if is_twice { cells } else { work };
            levels.push(Level::new(coarsening.coarse.clone(), fields));
            coarsenings.push((coarsening, 1 + usize::from(is_twice)));
        }
    }

    /// Its memory, in copies of all fields in `f32`.
    pub(crate) fn copies(&self) -> usize {
        let (on, fields) = (&self.levels[0].operators.lattice, self.levels[0].values.len());
        let arrays = fields * (2 * on.dimensions() + 4) + on.dimensions() + 1;
        let cells: usize = self.levels.iter().map(|level| level.operators.lattice.cells()).sum();
        (arrays * cells).div_ceil(fields * on.cells())
    }

    /// Those of a velocity.
    pub(crate) fn flows(&self, velocity: Vec<Vec<f32>>) -> Flows {
        let on = &self.levels[0].operators.lattice;
        let mut all = vec![velocity];
        for (axis, flows) in all[0].iter_mut().enumerate() {
            let areas =
                on.product(|a, line, index| if a == axis { 1.0 } else { line.width(index) });
            flows.iter_mut().zip(areas).for_each(|(flow, area)| *flow *= area);
            on.fill_ghosts(flows);
        }
        for (level, (coarsening, _)) in self.levels.iter().zip(&self.coarsenings) {
            let coarse = all[all.len() - 1].iter().enumerate().map(|(axis, flows)| {
                let mut coarse = coarsening.coarse.field();
                coarsening.restrict(&level.operators.lattice, (axis, false), flows, &mut coarse);
                coarsening.coarse.fill_ghosts(&mut coarse);
                coarse
            });
            all.push(coarse.collect());
        }
        Flows(all)
    }

    /// Sets the equation of a component or a scalar. The components come in their order.
    pub(crate) fn set(&mut self, field: usize, of: &Coefficients<'_>, flows: &Flows) {
        let on = &self.levels[0].operators.lattice;
        // The inertia of a sliver would block a whole coarse face if it were summed. As a sink it is in series with its links.
        let (mut masses, mut sinks) = (on.volumes(field), on.field());
        update(&mut masses, of.masses, f32::min);
        map(&mut sinks, of.masses, &masses, |whole, part| of.shift as f32 * (whole - part));
        update(&mut sinks, of.sinks, |excess, sink| excess + sink);
        let mut network = Network::new(on, field, [&masses, &sinks, of.diffusivities]);
        drop((masses, sinks));
        for (number, (level, flows)) in self.levels.iter_mut().zip(&flows.0).enumerate() {
            level.operators.stencils[field] = Default::default();
            level.operators.stencils[field] =
                network.stencil(&level.operators.lattice, flows, of.shift as f32);
            level
                .operators
                .areas
                .get_mut(field)
                .into_iter()
                .for_each(|areas| areas.clone_from(&network.areas));
            if field + 1 == level.operators.areas.len() {
                level.operators.couple();
            }
            if let Some((coarsening, _)) = self.coarsenings.get(number) {
                network = network.coarsened(&level.operators.lattice, coarsening);
            }
        }
    }

    /// For each cell, about the velocity that a unit of its pressure drives through its faces.
    pub(crate) fn mobilities(&self) -> Vec<f32> {
        let Operators { lattice, areas, stencils } = &self.levels[0].operators;
        let mut sums = lattice.field();
        for (axis, areas) in areas.iter().enumerate() {
            let (stride, inverse) = (lattice.layout.strides[axis], &stencils[axis].inverse);
            for at in 0..sums.len() - stride {
                sums[at] += areas[at] * inverse[at] + areas[at + stride] * inverse[at + stride];
            }
        }
        sums.iter_mut().for_each(|sum| *sum /= 2.0 * areas.len() as f32);
        sums
    }

    /// By field, the right-hand side of the next cycle.
    pub(crate) fn sources(&mut self) -> &mut [Vec<f32>] {
        &mut self.levels[0].sources
    }

    /// Returns the solution, by field.
    pub(crate) fn cycle(&mut self) -> &[Vec<f32>] {
        self.levels[0].values.iter_mut().for_each(|values| values.fill(0.0));
        // From a thread of the pool, no join puts this one to sleep. A rank must not block the pool while it waits.
        let on = &self.levels[0].operators.lattice;
        match on.peers().count() == 1 && on.slabs().count() > 1 {
            true => rayon::scope(|_| cycle(&mut self.levels, &self.coarsenings)),
            false => cycle(&mut self.levels, &self.coarsenings),
        }
        &self.levels[0].values
    }
}

fn cycle(levels: &mut [Level], coarsenings: &[(Coarsening, usize)]) {
    let [fine, coarser @ ..] = levels else { return };
    let [(coarsening, visits), further @ ..] = coarsenings else {
        // Each rank has one cell.
        return (0..2 * fine.operators.lattice.longest())
            .for_each(|sweep| fine.smooth(sweep % 2 == 0));
    };
    fine.smooth(true);
    fine.find_residuals();
    for (field, residuals) in fine.residuals.iter().enumerate() {
        coarsening.restrict(
            &fine.operators.lattice,
            (field, true),
            residuals,
            &mut coarser[0].sources[field],
        );
        coarser[0].values[field].fill(0.0);
    }
    (0..*visits).for_each(|_| cycle(coarser, further));
    for (field, values) in fine.values.iter_mut().enumerate() {
        let from =
            [&coarser[0].values[field], &fine.operators.stencils[field].inverse].map(Vec::as_slice);
        coarsening.prolong(&fine.operators.lattice, field, from, values);
    }
    fine.smooth(false);
}
