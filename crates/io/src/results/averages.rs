//! Time means and Reynolds stresses at the cell centres.

use std::io;
use std::ops::Range;

use staggerflow_case::Case;
use staggerflow_mesh::Location;

use super::fields::{add_coordinates, write_cells};
use super::{COMPONENTS, named_fields};
use crate::any_flow::{AnyFlow, Index, Sink, indices};
use crate::error::Result;
use crate::formats::{Draft, Float, checkpoint, npz};

/// The running averages of this rank's cells.
#[derive(Debug)]
pub(crate) struct Averages {
    share: [Range<usize>; 3],
    /// Of the means, and then of the stresses.
    names: Vec<String>,
    /// One for each name, cell after cell.
    running: staggerflow_flow::Averages,
}

/// The components of a symmetric tensor, row by row from the diagonal.
fn pairs(dimensions: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dimensions).flat_map(move |a| (a..dimensions).map(move |b| (a, b)))
}

impl Averages {
    /// The memory that a case's averages take on all ranks together.
    pub(crate) fn bytes(case: &Case) -> u64 {
        let means = case.dimensions() + 1 + case.scalar_names().count();
        let per_cell = (means + pairs(case.dimensions()).count()) * size_of::<f64>();
        let cells = case.cells().iter().map(|&cells| cells as u64);
        case.output().averaging().map_or(0, |_| cells.fold(per_cell as u64, u64::saturating_mul))
    }

    pub(crate) fn new(flow: &dyn AnyFlow) -> Self {
        let mut names =
            Vec::from_iter(named_fields(flow).into_iter().map(|(name, _)| format!("mean_{name}")));
        let stress = |(a, b): (usize, usize)| format!("stress_{}{}", COMPONENTS[a], COMPONENTS[b]);
        names.extend(pairs(flow.dimensions()).map(stress));
        Self { share: flow.share(Location::Center), running: Default::default(), names }
    }

    /// Adds a sample that has this fraction of all weight so far.
    pub(crate) fn add(&mut self, flow: &dyn AnyFlow, weight: f64) -> Result {
        Ok(flow.add_sample(&mut self.running, weight)?)
    }

    /// Readies them to be written.
    pub(crate) fn fetch(&mut self, flow: &dyn AnyFlow) -> Result {
        Ok(flow.fetch_averages(&mut self.running)?)
    }

    pub(crate) fn write_npz(&self, file: &mut Draft, flow: &dyn AnyFlow, samples: u64) -> Result {
        npz::Writer::fill(file, &self.names, |archive| {
            for (number, name) in self.names.iter().enumerate() {
                archive.start(name, &flow.shape(Location::Center), Float::Double);
                self.gather(flow, &[Some(number)], &mut |values| archive.put(values));
            }
            add_coordinates(archive, flow);
            archive.array("samples", &[], &[samples as f64]);
            Ok(())
        })
    }

    pub(crate) fn write_vtk(&self, file: &mut Draft, flow: &dyn AnyFlow) -> Result {
        let dimensions = flow.dimensions();
        let velocity = (0..3).map(|axis| (axis < dimensions).then_some(axis)).collect();
        let mut arrays =
            vec![("mean_velocity", velocity), ("mean_pressure", vec![Some(dimensions)])];
        let others = self.names.iter().enumerate().skip(dimensions + 1);
        arrays.extend(others.map(|(number, name)| (name.as_str(), vec![Some(number)])));
        write_cells(file, flow, &arrays, Float::Double, |numbers, sink| {
            self.gather(flow, numbers, sink);
            Ok(())
        })
    }

    /// Gathers all values, for a checkpoint.
    pub(crate) fn gather_all(&self, flow: &dyn AnyFlow, sink: Sink<'_>) {
        self.gather(flow, &(0..self.names.len()).map(Some).collect::<Vec<_>>(), sink);
    }

    /// Keeps this rank's share of what [`gather_all`](Self::gather_all) gave.
    pub(crate) fn restore(
        &mut self,
        shape: &[usize],
        arrays: &mut checkpoint::Reader,
    ) -> io::Result<()> {
        let width = self.names.len();
        let is_own = |index: Index| (0..3).all(|a| self.share[a].contains(&index[a]));
        let mut owned = indices(shape).flat_map(|index| std::iter::repeat_n(is_own(index), width));
        let mut kept =
            Vec::with_capacity(width * self.share.iter().map(Range::len).product::<usize>());
        for values in arrays.values(shape.iter().product::<usize>() * width, Float::Double) {
            let values = values?.into_iter().zip(&mut owned);
            kept.extend(values.filter_map(|(value, is_own)| is_own.then_some(value)));
        }
        self.running = staggerflow_flow::Averages::new(kept);
        Ok(())
    }

    /// Gathers the averages of these numbers side by side. An absent one is zero.
    fn gather(&self, flow: &dyn AnyFlow, numbers: &[Option<usize>], sink: Sink<'_>) {
        let width = self.names.len();
        let values = self.running.values().expect("averages are fetched before they are written");
        let mut fill = |start: Index, row: &mut [f64]| {
            let place =
                |first, a: usize| first * self.share[a].len() + start[a] - self.share[a].start;
            let cells = values[(0..3).rev().fold(0, place) * width..].chunks(width);
            for (chosen, cell) in row.chunks_mut(numbers.len()).zip(cells) {
                for (value, number) in chosen.iter_mut().zip(numbers) {
                    *value = number.map_or(0.0, |number| cell[number]);
                }
            }
        };
        flow.gather_cells(numbers.len(), &mut fill, sink);
    }
}
