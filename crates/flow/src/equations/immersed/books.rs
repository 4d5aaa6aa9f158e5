//! What the bodies are given, as the stages themselves give it, so that the fluid's gain is exactly their loss.

use std::array;

use staggerflow_engine::raw::{Block, Buffer, Domain, Sweeper};
use staggerflow_mesh::{Location, Real};

use super::links::Operand;
use super::sparse::DragStep;
use super::{Bodies, Motions};
use crate::problem::{Hydrostatic, Motion, cross};
use crate::solid::{Geometry, along, dot, padded};

#[derive(Default)]
pub(super) struct Books {
    /// They take time, and change no bit of the flow.
    pub(super) are_kept: bool,
    /// This rank's part, since they were last read.
    sums: Vec<f64>,
    time: f64,
}

/// For each body in turn: the force, the torque and the power, which are so many numbers, and the flux of each scalar.
pub(crate) const MECHANICAL: usize = 7;

impl<const D: usize> Bodies<D> {
    pub(in super::super) fn take_over_from(&mut self, old: &mut Self) {
        std::mem::swap(&mut self.books, &mut old.books);
        self.placing = self.placing.max(old.placing) + 1;
    }

    /// Turns the books on or off, and returns how they were.
    pub(crate) fn keep_books(&mut self, are_kept: bool) -> bool {
        std::mem::replace(&mut self.books.are_kept, are_kept)
    }

    pub(crate) fn are_books_kept(&self) -> bool {
        self.books.are_kept
    }

    /// Books the push of a pressure over a time. With a step of their drag, the walls hold part of it back on the open faces too.
    #[inline]
    pub(crate) fn book_push<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        pressure: &Operand<'_, T, D>,
        time: f64,
        step: Option<DragStep>,
        block: Block<D>,
    ) {
        if !self.books.are_kept || time == 0.0 {
            return;
        }
        for (axis, faces) in self.no_slip.iter().enumerate() {
            faces.ledger.book_pressure(sweeper, time, pressure, block);
            if let Some(step) = step {
                faces.book_push(sweeper, &self.gradient[axis], (step, time), pressure, block);
            }
        }
    }

    /// Books a multiple of a velocity on what the bodies displace, before the forces are added to it and after.
    #[inline]
    pub(in super::super) fn book_forces<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        scale: f64,
        velocity: &[Buffer<T>],
        block: Block<D>,
    ) {
        if self.books.are_kept && scale != 0.0 {
            self.no_slip.iter().zip(velocity).for_each(|(faces, values)| {
                faces.ledger.book_displaced(sweeper, scale, &Operand::Field(values), block)
            });
        }
    }

    fn columns(&self) -> usize {
        MECHANICAL + self.scalars.count()
    }

    /// Empties the accounts into sums, with torques about the pivots at a time.
    fn drain<T: Real>(&self, sweeper: &Sweeper<T, D>, time: f64, sums: &mut [f64]) {
        self.no_slip.iter().for_each(|faces| sweeper.collect(&faces.ledger.sums));
        let (columns, mut motions) = (self.columns(), Motions::new(self, [time]));
        for (axis, faces) in self.no_slip.iter().enumerate() {
            faces.ledger.drain(&self.masks.now.bodies, |body, total, moment| {
                let (center, unit) =
                    (self.masks.now.bodies[body].center, array::from_fn(|a| f64::from(a == axis)));
                let motion = motions.of(body).map_or(Motion::at_rest(center), |[motion]| motion);
                let sums = &mut sums[columns * body..];
                add_force(sums, motion, center, unit.map(|part| part * total));
                let torque = cross(padded(moment), padded(unit));
                (0..3).for_each(|a| sums[3 + a] += torque[a]);
                sums[MECHANICAL - 1] += dot(torque, motion.spin);
            });
        }
        self.scalars.drain(sweeper, |body, scalar, amount| {
            sums[columns * body + MECHANICAL + scalar] += amount
        });
    }

    /// Adds the load of the pressure's datum over a time.
    fn add_datum(
        &self,
        domain: &Domain<D>,
        (geometry, now): (&Geometry<D>, f64),
        datum: &Hydrostatic<D>,
        time: f64,
        sums: &mut [f64],
    ) {
        if datum.is_zero() {
            return;
        }
        let mut motions = Motions::new(self, [now]);
        for (index, cell) in geometry.cut_cells().filter(|&(index, _)| domain.owns(index)) {
            for piece in &cell.pieces {
                let (placed, position) = (
                    &geometry.bodies[piece.body],
                    along(domain.position(Location::Center, index), piece.offset, 1.0),
                );
                let (push, sums) =
                    (-time * datum.at(&position), &mut sums[self.columns() * piece.body..]);
                let motion = motions
                    .of(piece.body)
                    .map_or(Motion::at_rest(placed.center), |[motion]| motion);
                add_force(
                    sums,
                    motion,
                    placed.unwrapped(position),
                    piece.area.map(|part| push * part),
                );
                (0..3).for_each(|a| sums[3 + a] += push * piece.twist[a]);
            }
        }
    }

    /// Closes the books of the batch between two times. Returns this rank's part of what the batch gave, without the pressure's datum.
    pub(crate) fn close_books<T: Real>(
        &mut self,
        sweeper: &Sweeper<T, D>,
        datum: &Hydrostatic<D>,
        times @ [start, end]: [f64; 2],
    ) -> Vec<f64> {
        if !self.books.are_kept {
            self.scalars.drain(sweeper, |_, _, _| ());
            return Vec::new();
        }
        let mut sums = std::mem::take(&mut self.books.sums);
        sums.resize(self.columns() * self.masks.now.bodies.len(), 0.0);
        self.no_slip.iter().for_each(|faces| faces.ledger.book_inertia(self, times));
        let mut given = vec![0.0; sums.len()];
        self.drain(sweeper, 0.5 * (start + end), &mut given);
        sums.iter_mut().zip(&given).for_each(|(sum, part)| *sum += part);
        for geometry in self.masks.ends().into_iter().zip(times) {
            self.add_datum(&sweeper.domain, geometry, datum, 0.5 * (end - start), &mut sums);
        }
        (self.books.sums, self.books.time) = (sums, self.books.time + (end - start));
        given
    }

    /// The means since the last call, unless no time has passed. All ranks must call it.
    pub(crate) fn take_means(&mut self, domain: &Domain<D>) -> Option<Vec<f64>> {
        let time = Some(std::mem::take(&mut self.books.time)).filter(|&time| time > 0.0)?;
        let mut sums = Vec::from_iter(self.books.sums.drain(..).map(|sum| sum / time));
        domain.partition.peers().sum(&mut sums);
        Some(sums)
    }

    /// The loads that the rates of one state have booked. All ranks must call it.
    pub(crate) fn take_rates<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        datum: &Hydrostatic<D>,
        time: f64,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; self.columns() * self.masks.now.bodies.len()];
        self.no_slip.iter().for_each(|faces| faces.ledger.book_acceleration(self, time));
        let domain = &sweeper.domain;
        self.drain(sweeper, time, &mut sums);
        self.add_datum(domain, (&self.masks.now, time), datum, 1.0, &mut sums);
        domain.partition.peers().sum(&mut sums);
        sums
    }
}

fn add_force<const D: usize>(
    sums: &mut [f64],
    motion: Motion<D>,
    point: [f64; D],
    force: [f64; D],
) {
    let (force, power) = (padded(force), dot(padded(force), motion.velocity_at(point)));
    let parts = force.into_iter().chain(cross(motion.arm(point), force)).chain([power]);
    sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
}
