//! The profiles and the spectrum of one state.

use staggerflow_engine::raw::{Cursor, Row};
use staggerflow_mesh::{Location, Real, Side};

use super::Snapshot;
use super::profiles::{Columns, Profiles, pairs};
use super::strain::{MODELLED, SQUARES, stress};
use crate::equations::scalar_field;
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
        Ok(Waves::new(self.grid())?.analyse(self.partition(), &|component, start, values| {
            self.read_owned(Quantity::Velocity(component), start, values);
        }))
    }

    #[inline(never)]
    pub(crate) fn profiles(&self, axis: usize) -> Result<Profiles, FlowError> {
        self.require(Quantity::Velocity(axis))?;
        self.require(Quantity::Pressure)?;
        let (on, along) = (self.equations, &self.grid().axes()[axis]);
        let columns =
            Columns::new(axis, D, &Vec::from_iter(on.scalars.iter().map(|s| s.name.as_str())));
        let own = on.sweeper.reduce_rows(
            Location::Center,
            &|row| self.sum_row(&columns, row),
            Sums::join,
        );
        let mut values = Sums { first: 0, values: vec![0.0; along.cells() * columns.names.len()] }
            .join(own)
            .values;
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

        let mut walls = Vec::new();
        for (&side, face) in Side::ALL[2 * axis..].iter().zip([0, along.cells()]) {
            if on.boundaries.get(side).is_some_and(Boundary::is_wall) {
                walls.push(along.faces()[face]);
                values.extend(self.wall_shear(side)?.into_iter().chain(self.sliding(side)?));
            }
        }
        let centers = (0..along.cells()).map(|cell| along.center(cell)).collect();
        let (viscosity, datums) = (on.medium.viscosity(), self.datums.scalars.clone());
        Ok(Profiles { columns, centers, walls, length: along.length(), viscosity, datums, values })
    }

    /// The integrals over the cells of a row, with products in place of covariances.
    fn sum_row(&self, columns: &Columns, row: Row<D>) -> Sums {
        let (on, axis, width) = (self.equations, columns.axis, columns.names.len());
        let (volumes, strains) = (self.fluid_volumes(row), self.strains(row));
        let mut values = vec![0.0; width * if axis == 0 { row.len } else { 1 }];
        let mut sums = Integrals { values: &mut values, volumes: &volumes, width, column: 0 };
        sums.add(|_| 1.0);

        let scalars = (0..on.scalars.len()).map(Quantity::StoredScalar);
        let read = |quantity: Quantity| {
            let mut values = vec![0.0; row.len];
            self.read(quantity, row.start, &mut values);
            values
        };
        let means = Vec::from_iter(
            (0..D).map(Quantity::CellVelocity).chain([Quantity::Pressure]).chain(scalars).map(read),
        );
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
        let viscosity = on.eddies.as_ref().map(|eddies| eddies.viscosity.row(row));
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
