//! Takes a stencil over a field: the inner cells in loops that vectorise, and the rim one by one.

use std::{array, mem};

use super::terms::Term;
use super::{Condition, Operators};
use crate::stencil::{Factor, Offset, Samples, Spacing, WideFactor};
use crate::{Field, Location, Order, Real, View, box_indices};

impl<const D: usize> Operators<D> {
    pub(super) fn add<T: Real, const AXIS: usize>(
        &self,
        to: &mut [T],
        location: Location,
        scale: f64,
        term: &impl Term<D>,
    ) {
        let (cells, shape) = (self.grid.cells(), self.grid.shape(location));
        // Where there is a face more than there are cells, the first and the last are on a boundary.
        let mut starts: [_; D] = array::from_fn(|a| shape[a] - cells[a]..cells[a]);
        let along = mem::replace(&mut starts[0], 0..1);
        let reach = self.grid.order().reach();
        for start in box_indices(starts) {
            let is_inner = cells[0] > 2 * reach
                && (1..D).all(|a| start[a] >= reach && start[a] + reach < cells[a]);
            let inner = if is_inner { reach..cells[0] - reach } else { along.end..along.end };
            let (row, mut index) = (&mut to[slot(shape, start)..], start);
            for cell in (along.start..inner.start).chain(inner.end..along.end) {
                index[0] = cell;
                row[cell] += T::of(term.at(Rim { on: self, index }, scale, AXIS));
            }
            index[0] = inner.start;
            match self.grid.order().is_high() {
                false => self.add_inner::<T, AXIS, false>(&mut row[inner], index, scale, term),
                true => self.add_inner::<T, AXIS, true>(&mut row[inner], index, scale, term),
            }
        }
    }

    /// A new field, from a stencil at each of its places.
    pub(crate) fn tabulate<T: Real>(
        &self,
        location: Location,
        value: impl Fn(Rim<'_, D>) -> f64,
    ) -> Field<T, D> {
        let mut field = Field::zeros(&self.grid, location);
        for index in self.grid.indices(location) {
            field[index] = T::of(value(Rim { on: self, index }));
        }
        field
    }

    /// A function of its own, so that the compiler knows `to` from what is read.
    #[inline(never)]
    fn add_inner<T: Real, const AXIS: usize, const IS_HIGH: bool>(
        &self,
        to: &mut [T],
        start: [usize; D],
        scale: f64,
        term: &impl Term<D>,
    ) {
        let len = to.len();
        if len == 0 {
            return;
        }
        let first = Inner::<D, IS_HIGH> { on: self, start, len, cell: 0 };
        // Only the checks of this call are compiled. They clear the loop of its own, so that it vectorises.
        term.at(first, scale, AXIS);
        for cell in 0..len {
            to[cell] += T::of(term.at(Inner { cell, ..first }, scale, AXIS));
        }
    }

    /// The value of a velocity component or a centred field at an index that may be a ghost's.
    #[inline(never)]
    fn beyond<T: Real>(
        &self,
        values: &View<'_, T, D>,
        location: Location,
        index: [isize; D],
    ) -> f64 {
        let axes = self.grid.axes();
        let component = if let Location::Face(axis) = location { Some(axis) } else { None };
        let inside = array::from_fn(|a| axes[a].mirror(index[a], location.is_on_faces(a)));
        let mut value = values[inside].as_f64();
        // In a corner, the side that a velocity runs along has the last word.
        let in_turn = component.into_iter().chain((0..D).filter(|&a| Some(a) != component));
        for a in in_turn.filter(|&a| !axes[a].is_periodic() && index[a] != inside[a] as isize) {
            let face = if index[a] > 0 { axes[a].cells() } else { 0 };
            let mut position = self.grid.position(location, inside);
            position[a] = axes[a].faces()[face];
            let conditions = component.map_or(&self.centered, |axis| &self.velocity[axis]);
            value = match &conditions[2 * a + usize::from(face > 0)] {
                Condition::Value(given) => 2.0 * given.at(position, self.time) - value,
                Condition::Continued if location.is_on_faces(a) => {
                    let mut on_side = inside;
                    on_side[a] = face;
                    2.0 * values[on_side].as_f64() - value
                }
                Condition::Continued => value,
                Condition::Gradient(given) => {
                    let distance = axes[a].distance([inside[a] as isize, index[a]], false);
                    value + distance * given.at(position, self.time)
                }
            };
        }
        value
    }
}

pub(super) fn slot<const D: usize>(shape: [usize; D], index: [usize; D]) -> usize {
    (0..D).rev().fold(0, |slot, a| slot * shape[a] + index[a])
}

/// A cell, from which a stencil reads.
pub(crate) trait Place<const D: usize>: Spacing<f64, D> + Copy {
    fn read<T: Real>(self, values: &View<'_, T, D>, location: Location, offset: Offset) -> f64;

    #[inline(always)]
    fn around<'a, T>(
        self,
        values: &'a View<'a, T, D>,
        location: Location,
    ) -> Around<'a, Self, T, D> {
        Around { place: self, values, location }
    }

    #[inline(always)]
    fn velocity<'a, T: Copy>(
        self,
        velocity: &'a [View<'a, T, D>; D],
    ) -> [Around<'a, Self, T, D>; D] {
        let mut all = [self.around(&velocity[0], Location::Face(0)); D];
        for axis in 1..D {
            all[axis] = self.around(&velocity[axis], Location::Face(axis));
        }
        all
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Around<'a, P, T, const D: usize> {
    place: P,
    values: &'a View<'a, T, D>,
    location: Location,
}

impl<P: Place<D>, T: Real, const D: usize> Samples<f64> for Around<'_, P, T, D> {
    #[inline(always)]
    fn at(&self, offset: Offset) -> f64 {
        self.place.read(self.values, self.location, offset)
    }
}

/// One of a run of cells whose neighbours are all stored. Each read slices the whole run, and so is
/// checked once, before the loop.
#[derive(Clone, Copy)]
struct Inner<'a, const D: usize, const IS_HIGH: bool> {
    on: &'a Operators<D>,
    start: [usize; D],
    len: usize,
    cell: usize,
}

impl<const D: usize, const IS_HIGH: bool> Place<D> for Inner<'_, D, IS_HIGH> {
    #[inline(always)]
    fn read<T: Real>(self, values: &View<'_, T, D>, _: Location, offset: Offset) -> f64 {
        let mut first = 0_usize;
        for a in 0..D {
            let index = self.start[a].wrapping_add_signed(offset.along(a));
            first = first.wrapping_add(index.wrapping_mul(values.strides[a]));
        }
        values.values[first..][..self.len][self.cell].as_f64()
    }
}

impl<const D: usize, const IS_HIGH: bool> Spacing<f64, D> for Inner<'_, D, IS_HIGH> {
    const UNIFORM: bool = false;
    const HIGHEST_ORDER: Order = if IS_HIGH { Order::Sixth } else { Order::Second };

    #[inline(always)]
    fn order(&self) -> Order {
        if IS_HIGH { self.on.grid.order() } else { Order::Second }
    }

    #[inline(always)]
    fn wide(&self, axis: usize, factor: WideFactor) -> f64 {
        let index = self.start[axis] + if axis == 0 { self.cell } else { 0 };
        self.on.wide[axis][index][factor.column()]
    }

    #[inline(always)]
    fn get(&self, axis: usize, factor: Factor) -> f64 {
        let factors = &self.on.factors[axis][factor as usize][self.start[axis]..];
        if axis == 0 { factors[..self.len][self.cell] } else { factors[0] }
    }
}

/// A cell that may have ghosts for neighbours.
#[derive(Clone, Copy)]
pub(crate) struct Rim<'a, const D: usize> {
    on: &'a Operators<D>,
    index: [usize; D],
}

impl<const D: usize> Place<D> for Rim<'_, D> {
    #[inline(never)]
    fn read<T: Real>(self, values: &View<'_, T, D>, location: Location, offset: Offset) -> f64 {
        let index: [usize; D] =
            array::from_fn(|a| self.index[a].wrapping_add_signed(offset.along(a)));
        match (0..D).all(|a| index[a] < values.shape[a]) {
            true => values[index].as_f64(),
            false => self.on.beyond(values, location, index.map(usize::cast_signed)),
        }
    }
}

impl<const D: usize> Spacing<f64, D> for Rim<'_, D> {
    const UNIFORM: bool = false;
    const HIGHEST_ORDER: Order = Order::Sixth;

    #[inline(always)]
    fn order(&self) -> Order {
        self.on.grid.order()
    }

    #[inline(always)]
    fn wide(&self, axis: usize, factor: WideFactor) -> f64 {
        self.on.wide[axis][self.index[axis]][factor.column()]
    }

    #[inline(always)]
    fn get(&self, axis: usize, factor: Factor) -> f64 {
        self.on.factors[axis][factor as usize][self.index[axis]]
    }
}
