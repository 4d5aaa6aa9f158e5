//! Fourier transforms along the axes that are periodic and uniform, on any ranks.
//!
//! A rank holds the waves along x of its own rows. The other axes are transformed a whole plane at a time, by
//! every rank, so none holds a whole field and a synthesis has the same bits however the grid is cut.

use std::array;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use rustfft::algorithm::{BluesteinsAlgorithm, Radix4};
use rustfft::{Fft, FftDirection};
use staggerflow_mesh::{Axis, Grid, Location, Partition, box_indices};

use super::Spectrum;
use crate::error::FlowError;
use crate::threads::{self, expected_threads};

pub(crate) type Complex = num_complex::Complex64;

/// Takes the component and the start of a row, and gives its values.
type Read<'a, const D: usize> = &'a (dyn Fn(usize, [usize; D], &mut [f64]) + Sync);

const MOST_SHELLS: f64 = 65536.0;
/// The planes that threads share at a time.
const PLANES: usize = 8;

/// The waves of a grid, in shells of wavenumber that are as wide as the longest wave's.
pub(crate) struct Waves<const D: usize> {
    /// Along each axis, that of its longest wave; zero if it is not transformed.
    pub(crate) units: [f64; D],
    pub(crate) shell_width: f64,
    pub(crate) shells: usize,
    cells: [usize; D],
}

/// One rank's rows of the values at one location, with the transforms.
struct Rows<const D: usize> {
    starts: Vec<[usize; D]>,
    own: Range<usize>,
    shape: [usize; D],
    transforms: [Option<Arc<dyn Fft<f64>>>; D],
    /// The waves that are kept of each row. The others are their conjugates.
    kept: usize,
}

/// The planner would have all its other algorithms compiled, for transforms that a run makes only now and then.
fn transform(length: usize, direction: FftDirection) -> Arc<dyn Fft<f64>> {
    if length.is_power_of_two() {
        return Arc::new(Radix4::new(length, direction));
    }
    let padded = Radix4::new((2 * length).next_power_of_two(), direction);
    Arc::new(BluesteinsAlgorithm::new(length, Arc::new(padded)))
}

impl<const D: usize> Waves<D> {
    pub(crate) fn is_homogeneous(axis: &Axis) -> bool {
        axis.is_periodic() && axis.is_uniform()
    }

    pub(crate) fn new(grid: &Grid<D>) -> Result<Self, FlowError> {
        let cells = grid.cells();
        let units = grid.axes().each_ref().map(|axis| {
            if Self::is_homogeneous(axis) && axis.cells() > 1 { TAU / axis.length() } else { 0.0 }
        });
        let Some(least) = units.into_iter().filter(|&unit| unit > 0.0).reduce(f64::min) else {
            let cause = "needs a periodic axis with two or more equal cells".into();
            return Err(FlowError::Spectrum { cause });
        };
        let greatest = (0..D).map(|a| units[a] * (cells[a] / 2) as f64).fold(0.0, f64::hypot);
        let shell_width = least.max(greatest / MOST_SHELLS);
        Ok(Self {
            units,
            shell_width,
            shells: (greatest / shell_width).round() as usize + 1,
            cells,
        })
    }

    /// The memory that a transform takes on this rank.
    pub(crate) fn bytes(partition: &Partition<D>) -> u64 {
        let (cells, share) = (partition.grid().cells(), partition.share(Location::Center));
        let rows: u64 = share[1..].iter().map(|range| range.len() as u64).product();
        let plane: u64 = cells[1..].iter().map(|&count| count as u64).product();
        let planes = PLANES.max(expected_threads()) as u64;
        (rows * (cells[0] as u64 / 2 + 4) + planes * plane) * size_of::<Complex>() as u64
    }

    /// How many times a wave fits along each axis, with its sign.
    pub(crate) fn numbers(&self, index: [usize; D]) -> [isize; D] {
        array::from_fn(|a| match 2 * index[a] > self.cells[a] {
            true => index[a] as isize - self.cells[a] as isize,
            false => index[a] as isize,
        })
    }

    pub(crate) fn shell(&self, numbers: [isize; D]) -> usize {
        let along = |a: usize| self.units[a] / self.shell_width * numbers[a] as f64;
        let length = (0..D).map(|a| along(a).powi(2)).sum::<f64>().sqrt();
        ((length + 0.5) as usize).min(self.shells - 1)
    }

    fn rows(
        &self,
        partition: &Partition<D>,
        location: Location,
        direction: FftDirection,
    ) -> Rows<D> {
        let (mut starts, shape) = (partition.share(location), partition.grid().shape(location));
        let own = starts[0].clone();
        starts[0].end = own.start + 1;
        let plan = |a: usize| (self.units[a] > 0.0).then(|| transform(shape[a], direction));
        let kept = if self.units[0] > 0.0 { shape[0] / 2 + 1 } else { shape[0] };
        Rows {
            starts: box_indices(starts).collect(),
            own,
            shape,
            transforms: array::from_fn(plan),
            kept,
        }
    }

    /// The spectrum of the velocity whose own rows `read` gives. Along the axes that are not
    /// transformed it is the mean.
    #[inline(never)]
    pub(crate) fn analyse(&self, partition: &Partition<D>, read: Read<'_, D>) -> Spectrum {
        let (grid, mut energies) = (partition.grid(), vec![0.0; self.shells]);
        for component in 0..D {
            let location = Location::Face(component);
            let rows = self.rows(partition, location, FftDirection::Forward);
            let weight = |a: usize, index: usize| match self.units[a] > 0.0 {
                true => (self.cells[a] as f64).recip(),
                false => (grid.extent(location, a, index) / grid.axes()[a].length()).sqrt(),
            };
            let of_row = |start: [usize; D]| {
                let (mut values, mut line) =
                    (vec![0.0; rows.own.len()], vec![Complex::ZERO; rows.shape[0]]);
                read(component, start, &mut values);
                let across: f64 = (1..D).map(|a| weight(a, start[a])).product();
                rows.own
                    .clone()
                    .zip(values)
                    .for_each(|(x, value)| line[x].re = value * weight(0, x) * across);
                rows.transforms[0].iter().for_each(|fft| fft.process(&mut line));
                line[..rows.kept].to_vec()
            };
            let lines: Vec<Vec<Complex>> = threads::collect(rows.starts.len(), &|row, lines| {
                lines.push(of_row(rows.starts[row]))
            });
            for group in rows.groups() {
                let mut planes = vec![Complex::ZERO; group.len() * rows.plane_len()];
                for (plane, x) in planes.chunks_mut(rows.plane_len()).zip(group.clone()) {
                    rows.starts
                        .iter()
                        .zip(&lines)
                        .for_each(|(start, line)| plane[rows.place(start)] = line[x]);
                }
                partition.peers().sum(bytemuck::cast_slice_mut(&mut planes));
                threads::for_each_chunk(&mut planes, rows.plane_len(), &|_, plane| {
                    rows.transform(plane)
                });
                for (plane, x) in planes.chunks(rows.plane_len()).zip(group) {
                    let has_conjugate = self.units[0] > 0.0 && 2 * x % self.cells[0] != 0;
                    for (wave, index) in plane.iter().zip(rows.plane_indices(x)) {
                        energies[self.shell(self.numbers(index))] +=
                            wave.norm_sqr() * if has_conjugate { 1.0 } else { 0.5 };
                    }
                }
            }
        }
        self.spectrum(energies)
    }

    /// Adds the energy of this rank's Hartley modes of one component to the shells. A wave and its mirror images have between them
    /// the energy that their Fourier modes have, and lie in one shell.
    pub(crate) fn sort_modes(
        &self,
        partition: &Partition<D>,
        location: Location,
        mode: &dyn Fn(usize) -> f64,
        energies: &mut [f64],
    ) {
        let grid = partition.grid();
        let weights: [Vec<f64>; D] = array::from_fn(|a| {
            (0..grid.shape(location)[a])
                .map(|index| grid.extent(location, a, index) / grid.axes()[a].length())
                .collect()
        });
        for (number, index) in box_indices(partition.share(location)).enumerate() {
            let weight: f64 = (0..D).map(|a| weights[a][index[a]]).product();
            energies[self.shell(self.numbers(index))] += 0.5 * weight * mode(number).powi(2);
        }
    }

    /// From the energy in each shell.
    pub(crate) fn spectrum(&self, energies: Vec<f64>) -> Spectrum {
        let point = |(shell, energy): (usize, f64)| {
            (shell as f64 * self.shell_width, energy / self.shell_width)
        };
        Spectrum(energies.into_iter().enumerate().map(point).collect())
    }

    /// Hands `sink` this rank's rows of the real part of a sum of waves, which have no negative number along x.
    pub(crate) fn synthesise(
        &self,
        partition: &Partition<D>,
        amplitude: &(dyn Fn([isize; D]) -> Complex + Sync),
        sink: &(dyn Fn([usize; D], &[f64]) + Sync),
    ) {
        let rows = self.rows(partition, Location::Center, FftDirection::Inverse);
        let of_plane = |x: usize| {
            let mut plane =
                Vec::from_iter(rows.plane_indices(x).map(|index| amplitude(self.numbers(index))));
            rows.transform(&mut plane);
            Vec::from_iter(rows.starts.iter().map(|start| plane[rows.place(start)]))
        };
        let planes: Vec<Vec<Complex>> =
            threads::collect(rows.kept, &|x, planes| planes.push(of_plane(x)));
        threads::for_each(rows.starts.len(), &|row| {
            let mut line = Vec::from_iter(planes.iter().map(|plane| plane[row]));
            line.resize(rows.shape[0], Complex::ZERO);
            rows.transforms[0].iter().for_each(|fft| fft.process(&mut line));
            let values = Vec::from_iter(line[rows.own.clone()].iter().map(|value| value.re));
            sink(rows.starts[row], &values);
        });
    }
}

impl<const D: usize> Rows<D> {
    fn groups(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.kept).step_by(PLANES).map(|first| first..self.kept.min(first + PLANES))
    }

    fn plane_len(&self) -> usize {
        self.shape[1..].iter().product()
    }

    fn plane_indices(&self, x: usize) -> impl Iterator<Item = [usize; D]> {
        box_indices(array::from_fn(|a| if a == 0 { x..x + 1 } else { 0..self.shape[a] }))
    }

    /// Where a row crosses a plane.
    fn place(&self, start: &[usize; D]) -> usize {
        (1..D).rev().fold(0, |place, a| place * self.shape[a] + start[a])
    }

    fn transform(&self, plane: &mut [Complex]) {
        self.transforms[1].iter().for_each(|fft| fft.process(plane));
        let Some(Some(fft)) = self.transforms.get(2) else { return };
        let (stride, mut line) = (self.shape[1], Vec::new());
        for y in 0..stride {
            line.clear();
            line.extend(plane[y..].iter().step_by(stride));
            fft.process(&mut line);
            plane[y..].iter_mut().step_by(stride).zip(&line).for_each(|(value, new)| *value = *new);
        }
    }
}
