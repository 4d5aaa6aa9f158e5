//! Waves of random phase and direction, which have a given spectrum in every shell.

use std::array;
use std::f64::consts::TAU;

use staggerflow_mesh::{Grid, Partition, box_indices};

use super::{Sink, branch, fraction};
use crate::error::FlowError;
use crate::spectral::{Complex, Spectrum, Waves};

/// The energy of each shell, up to the last that is whole.
pub(super) fn energies<const D: usize>(
    spectrum: &Spectrum,
    grid: &Grid<D>,
) -> Result<(Waves<D>, Vec<f64>), FlowError> {
    let refuse = |cause: String| Err(FlowError::Spectrum { cause });
    let is_unfit = |&a: &usize| !Waves::<D>::is_homogeneous(&grid.axes()[a]) || grid.cells()[a] < 3;
    if let Some(axis) = (0..D).find(is_unfit) {
        return refuse(format!(
            "can start only a box whose axes are all periodic, with three or more equal cells, and {} is not: \
             use noise of a given rms",
            ["x", "y", "z"][axis]
        ));
    }
    let waves = Waves::new(grid)?;
    let (width, shortest) =
        (waves.shell_width, |a: usize| 0.5 * waves.units[a] * grid.cells()[a] as f64);
    let last = ((0..D).map(shortest).fold(f64::INFINITY, f64::min) / width + 1e-9) as usize;
    let energy =
        |shell: usize| if shell > 0 { spectrum.at(shell as f64 * width) * width } else { 0.0 };
    let energies = Vec::from_iter((0..=last).map(energy));
    if energies.iter().all(|&energy| energy == 0.0) {
        let (points, last) = (spectrum.points(), last as f64 * width);
        return refuse(format!(
            "has no energy at the grid's wavenumbers, from {width:.4e} to {last:.4e}; its own run from {:.4e} to \
             {:.4e}: check the units",
            points[0].0,
            points[points.len() - 1].0
        ));
    }
    Ok((waves, energies))
}

pub(super) fn make<const D: usize>(
    partition: &Partition<D>,
    spectrum: &Spectrum,
    seed: u64,
    sink: Sink<'_, D>,
) -> Result<(), FlowError> {
    let (grid, cells) = (partition.grid(), partition.grid().cells());
    let (waves, energies) = energies(spectrum, grid)?;
    // One of each pair of opposite waves. Those of two cells have no phase of their own.
    let shell_of = |numbers: [isize; D]| {
        let is_used = numbers > [0; D] && (0..D).all(|a| 2 * numbers[a].unsigned_abs() < cells[a]);
        Some(waves.shell(numbers)).filter(|&shell| is_used && shell < energies.len())
    };
    let mut counts = vec![0.0; energies.len()];
    let half = box_indices(array::from_fn(|a| 0..if a == 0 { cells[0] / 2 + 1 } else { cells[a] }));
    half.filter_map(|index| shell_of(waves.numbers(index))).for_each(|shell| counts[shell] += 1.0);

    // What the grid's own difference makes of each wavenumber.
    let slopes: [Vec<f64>; D] = array::from_fn(|a| {
        let slope = |number: usize| {
            let term = |pair: isize| {
                let phase = TAU * number as f64 / cells[a] as f64 * (pair as f64 - 0.5);
                grid.order().difference(pair) * phase.sin()
            };
            (1..=3).map(term).sum::<f64>() / grid.axes()[a].width(0)
        };
        (0..=cells[a] / 2).map(slope).collect()
    });
    for component in 0..D {
        let amplitude = |numbers: [isize; D]| {
            let Some(shell) = shell_of(numbers) else { return Complex::ZERO };
            let normal = array::from_fn(|a| {
                slopes[a][numbers[a].unsigned_abs()] * numbers[a].signum() as f64
            });
            let direction = across::<D>(numbers.into_iter().fold(branch(seed, -1), branch), normal);
            // A face is half a cell before its centre.
            let phase = -0.5 * TAU * numbers[component] as f64 / cells[component] as f64;
            direction[component]
                * Complex::from_polar(2.0 * (energies[shell] / counts[shell]).sqrt(), phase)
        };
        waves.synthesise(partition, &amplitude, &|start, values| sink(component, start, values));
    }
    Ok(())
}

/// A random vector of length one, at right angles to another.
fn across<const D: usize>(key: u64, normal: [f64; D]) -> [Complex; D] {
    let gaussian: [Complex; D] = array::from_fn(|a| {
        let [size, turn] = [0, 1].map(|draw| fraction(branch(key, 2 * a as isize + draw)));
        Complex::from_polar((-size.ln()).sqrt(), TAU * turn)
    });
    let along = (0..D).map(|a| gaussian[a] * normal[a]).sum::<Complex>()
        / normal.iter().map(|part| part * part).sum::<f64>();
    let rest: [Complex; D] = array::from_fn(|a| gaussian[a] - along * normal[a]);
    let length = rest.iter().map(Complex::norm_sqr).sum::<f64>().sqrt();
    rest.map(|part| part / length)
}
