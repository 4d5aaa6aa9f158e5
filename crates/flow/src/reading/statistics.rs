//! The profiles and the spectrum of one state.

use staggerflow_engine::raw::{AnyCursor, Block, Cursor, Row, Traced, TracedCursor};
use staggerflow_mesh::{Location, Real, Side};
use staggerflow_poisson::DevicePasses;

use super::Snapshot;
use super::profiles::{Columns, Profiles, pairs};
use super::strain::{MODELLED, SQUARES, stress};
use crate::equations::{Motions, scalar_field};
use crate::error::FlowError;
use crate::problem::Boundary;
use crate::quantity::Quantity;
use crate::spectral::{Spectrum, Waves};

/// The sums of some layers that follow each other, and the place of the first among those of all.
#[derive(Default)]
struct Sums {
    first: usize,
    values: Vec<f64>,
}

impl Sums {
    /// `later` starts no earlier.
    fn join(mut self, later: Self) -> Self {
        let offset = later.first - self.first;
        self.values.resize(self.values.len().max(offset + later.values.len()), 0.0);
        self.values[offset..].iter_mut().zip(later.values).for_each(|(sum, value)| *sum += value);
        self
    }
}

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    #[inline(never)]
    pub(crate) fn spectrum(&self) -> Result<Spectrum, FlowError> {
        let waves = Waves::new(self.grid())?;
        if let Some(spectrum) = self.spectrum_on_device(&waves) {
            return Ok(spectrum);
        }
        let whole = self.whole();
        Ok(waves.analyse(self.partition(), &|component, start, values| {
            whole.read_owned(Quantity::Velocity(component), start, values);
        }))
    }

    /// The device transforms each component, and the host sorts the modes into shells.
    fn spectrum_on_device(&self, waves: &Waves<D>) -> Option<Spectrum> {
        let (sweeper, link) = (&self.equations.sweeper, self.equations.sweeper.link()?);
        let (axes, modes) =
            (Vec::from_iter((0..D).filter(|&a| waves.units[a] > 0.0)), sweeper.buffer());
        let mut energies = vec![0.0; waves.shells];
        for component in 0..D {
            let (domain, location) = (&sweeper.domain, Location::Face(component));
            let mut passes = DevicePasses::hartley::<T, D>(
                link,
                self.partition(),
                domain.storage(location),
                &axes,
            )?;
            // The last face of a bounded axis is a cell's high one.
            for by in 0..1 + isize::from(!self.grid().axes()[component].is_periodic()) {
                sweeper.trace_owned(&|cell| {
                    cell.moved(component, by)
                        .set(&modes, cell.moved(component, by).get(&self.state[component]))
                });
            }
            passes.run(link.array(&modes), self.partition().peers());
            let values = sweeper.download(&modes, Block::of(domain, domain.owned(location)));
            waves.sort_modes(
                self.partition(),
                location,
                &|number| values[number].as_f64(),
                &mut energies,
            );
        }
        self.partition().peers().sum(&mut energies);
        Some(waves.spectrum(energies))
    }

    #[inline(never)]
    pub(crate) fn profiles(&self, axis: usize) -> Result<Profiles, FlowError> {
        self.require(Quantity::Velocity(axis))?;
        self.require(Quantity::Pressure)?;
        let (on, along) = (self.equations, &self.grid().axes()[axis]);
        let columns =
            Columns::new(axis, D, &Vec::from_iter(on.scalars.iter().map(|s| s.name.as_str())));
        let own = on.sweeper.reduce_rows_in(
            self.host_rows(Location::Center),
            &|row| self.sum_row(&columns, row),
            Sums::join,
        );
        let mut values = Sums { first: 0, values: vec![0.0; along.cells() * columns.names.len()] }
            .join(own)
            .values;
        self.device_tiles(
            (Location::Center, axis),
            &|cell| self.traced_columns(&columns, cell),
            &mut |tile, parts| {
                let ((share, middle), layer) =
                    (self.measure_tile(&tile), on.sweeper.domain.first[axis] + tile[axis].start);
                let sums = &mut values[layer as usize * columns.names.len()..];
                sums[0] += share * self.grid().volume();
                sums[1..]
                    .iter_mut()
                    .zip(parts)
                    .for_each(|(sum, part)| *sum += part * self.grid().volume());
                sums[1 + D] += share
                    * self.grid().volume()
                    * self.datums.density
                    * self.datums.pressure.at(&middle);
            },
        );
        self.partition().peers().sum(&mut values);
        for (row, layer) in
            values.chunks_mut(columns.names.len()).zip(0..).filter(|(row, _)| row[0] > 0.0)
        {
            let volume = row[0];
            row[1..].iter_mut().for_each(|sum| *sum /= volume);
            row[0] *= along.length() / (along.width(layer) * self.grid().volume());
            for (column, &[a, b]) in columns.covariances.clone().zip(&columns.products) {
                row[column] -= row[a] * row[b];
            }
        }

        let is_wall = |side: &Side| on.boundaries.get(*side).is_some_and(Boundary::is_wall);
        let sides = Vec::from_iter(Side::ALL[2 * axis..][..2].iter().copied().filter(is_wall));
        let fluid =
            |layer: usize| values[layer * columns.names.len()] * along.width(layer as isize);
        let height: f64 = (0..along.cells()).map(fluid).sum();
        let middle =
            (0..along.cells()).map(|layer| fluid(layer) * along.center(layer)).sum::<f64>()
                / height;
        let (mut walls, mut frictions, mut length) = (Vec::new(), Vec::new(), along.length());
        for &side in &sides {
            let is_own =
                |coordinate: f64| sides.len() == 1 || (coordinate > middle) == side.is_high();
            let (mut place, mut friction) = (
                along.faces()[usize::from(side.is_high()) * along.cells()],
                [self.wall_shear(side)?, self.sliding(side)?],
            );
            let wetted = self.wetted_area(side)? / self.side_area(side);
            if wetted < 1.0 - 1e-9 {
                // The bodies that cover it are part of the wall, which lies at their mean height.
                let layers = (0..along.cells()).filter(|&layer| is_own(along.center(layer)));
                let solid: f64 =
                    layers.map(|layer| along.width(layer as isize) - fluid(layer)).sum();
                (place, length) =
                    (if side.is_high() { place - solid } else { place + solid }, length - solid);
                friction = self.with_bodies(side, friction, wetted, &is_own);
            }
            walls.push(place);
            frictions.extend(friction.as_flattened().iter().copied());
        }
        values.extend(frictions);
        let centers = (0..along.cells()).map(|cell| along.center(cell)).collect();
        let (viscosity, datums) = (on.medium.viscosity(), self.datums.scalars.clone());
        Ok(Profiles { columns, centers, walls, length, viscosity, datums, values })
    }

    /// The drag on a unit of a side's area and its velocity, with the walls of bodies at the coordinates that are its own.
    fn with_bodies(
        &self,
        side: Side,
        [shear, sliding]: [[f64; D]; 2],
        wetted: f64,
        is_own: &dyn Fn(f64) -> bool,
    ) -> [[f64; D]; 2] {
        let (axis, Some(bodies)) = (side.axis(), &self.equations.bodies) else {
            return [shear, sliding];
        };
        // By axis: the force, the velocity times the area, and the area.
        let (mut sums, mut motions) = ([[0.0; 3]; D], Motions::new(bodies, [self.time]));
        for ([body, _], piece) in
            self.own_pieces().into_iter().filter(|(_, piece)| is_own(piece.position[axis]))
        {
            let velocity = motions.velocity(body, piece.position);
            for a in (0..D).filter(|&a| a != axis) {
                let traction =
                    (piece.shear[a] - piece.pressure * piece.normal[a]) / self.datums.density;
                sums[a]
                    .iter_mut()
                    .zip([traction, velocity[a], 1.0])
                    .for_each(|(sum, term)| *sum += piece.area * term / self.side_area(side));
            }
        }
        self.partition().peers().sum(sums.as_flattened_mut());
        let velocity = |a: usize| {
            if a == axis {
                0.0
            } else {
                (wetted * sliding[a] + sums[a][1]) / (wetted + sums[a][2]).max(f64::MIN_POSITIVE)
            }
        };
        [std::array::from_fn(|a| wetted * shear[a] + sums[a][0]), std::array::from_fn(velocity)]
    }

    /// What the next sums in its columns after the first, but for the pressure's datum.
    fn traced_columns(&self, columns: &Columns, cell: TracedCursor<'_, T, D>) -> Vec<Traced<T>> {
        let (on, axis, strains) = (self.equations, columns.axis, self.traced_strains(cell));
        let mut all = Vec::from_iter(self.profiled().map(|quantity| self.traced(quantity, cell)));
        let square = |a: usize, by: isize| {
            cell.moved(a, by).get(&self.state[a]) * cell.moved(a, by).get(&self.state[a])
        };
        for &[a, b] in &columns.products {
            all.push(if a == b && a <= D {
                (square(a - 1, 0) + square(a - 1, 1)) * 0.5
            } else {
                all[a - 1] * all[b - 1]
            });
        }
        all.extend(pairs(D).map(|[a, b]| strains[stress(a, b)]));
        let gain = |field: usize, step: isize| self.modelled_gain(cell, field, axis, step);
        all.extend(
            (scalar_field::<D>(0)..on.first_further())
                .map(|field| (gain(field, -1) - gain(field, 1)) * 0.5),
        );
        let viscosity = on.eddy_viscosity().map_or(0.0.into(), |field| cell.get(field));
        all.extend([viscosity, strains[SQUARES] * on.medium.viscosity(), strains[MODELLED]]);
        all
    }

    fn profiled(&self) -> impl Iterator<Item = Quantity> {
        let scalars = (0..self.equations.scalars.len()).map(Quantity::StoredScalar);
        (0..D).map(Quantity::CellVelocity).chain([Quantity::Pressure]).chain(scalars)
    }

    /// The integrals over the cells of a row, with products in place of covariances.
    fn sum_row(&self, columns: &Columns, row: Row<D>) -> Sums {
        let (on, axis, width) = (self.equations, columns.axis, columns.names.len());
        let (volumes, strains) = (self.fluid_volumes(row), self.strains(row));
        let mut values = vec![0.0; width * if axis == 0 { row.len } else { 1 }];
        let mut sums = Integrals { values: &mut values, volumes: &volumes, width, column: 0 };
        sums.add(|_| 1.0);

        let read = |quantity: Quantity| {
            let mut values = vec![0.0; row.len];
            self.read_stored(quantity, row.start, &mut values);
            values
        };
        let means = Vec::from_iter(self.profiled().map(read));
        means.iter().for_each(|mean| sums.add(|cell| mean[cell]));
        for &[a, b] in &columns.products {
            if a == b && a <= D {
                // The mean of two faces would smooth away part of the variance.
                let faces = [0, 1].map(|by| self.state[a - 1].row(row.moved(a - 1, by)));
                sums.add(|cell| {
                    faces.iter().map(|face| 0.5 * face[cell].get().as_f64().powi(2)).sum()
                });
            } else {
                sums.add(|cell| means[a - 1][cell] * means[b - 1][cell]);
            }
        }

        pairs(D).for_each(|[a, b]| sums.add(|cell| strains.at(stress(a, b), cell)));
        for field in scalar_field::<D>(0)..on.first_further() {
            sums.add(|cell| {
                let cell = Cursor::new(&on.sweeper.domain, row, cell);
                0.5 * (self.modelled_gain(cell, field, axis, -1)
                    - self.modelled_gain(cell, field, axis, 1))
            });
        }
        let viscosity = on.eddy_viscosity().map(|field| field.row(row));
        sums.add(|cell| viscosity.map_or(0.0, |values| values[cell].get().as_f64()));
        sums.add(|cell| on.medium.viscosity() * strains.at(SQUARES, cell));
        sums.add(|cell| strains.at(MODELLED, cell));
        Sums { first: width * on.sweeper.domain.global(row.start)[axis], values }
    }
}

/// Fills the columns of a row's sums in turn: of one layer, or of a layer for each cell.
struct Integrals<'a> {
    values: &'a mut [f64],
    volumes: &'a [f64],
    width: usize,
    column: usize,
}

impl Integrals<'_> {
    #[inline]
    fn add(&mut self, value: impl Fn(usize) -> f64) {
        let parts = self.volumes.iter().enumerate().map(|(cell, volume)| volume * value(cell));
        match self.values.len() == self.width {
            true => self.values[self.column] = parts.sum(),
            false => self.values[self.column..]
                .iter_mut()
                .step_by(self.width)
                .zip(parts)
                .for_each(|(sum, part)| *sum = part),
        }
        self.column += 1;
    }
}
