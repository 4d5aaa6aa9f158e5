//! Operators that add to existing fields, and know the conditions at the boundaries.

use std::array;

use crate::operators::require;
use crate::stencil::{self, Factor, Offset, Samples, Spacing};
use crate::{Field, Grid, Location, MeshError, Profile, Real, Side, Velocity, View, box_indices};

type Result<T = ()> = std::result::Result<T, MeshError>;

/// What a side does to one field.
#[derive(Debug, Clone)]
enum Condition {
    Value(Profile),
    /// Along the axis.
    Gradient(Profile),
}

/// The solver's stencils under a set of boundary conditions.
///
/// Each `add_` method adds `scale` times its result to a field, and allocates nothing. It leaves the
/// velocity through a boundary alone: [`impose`](Self::impose) sets that. By default a boundary is a
/// wall at rest, across which a centred field has no gradient.
///
/// The `add_` methods fail if a field is on another grid, or is not at the cell centres.
#[derive(Debug, Clone)]
pub struct Operators<const D: usize> {
    grid: Grid<D>,
    factors: [Vec<[f64; Factor::ALL.len()]>; D],
    /// Of each velocity component, by side.
    velocity: [[Condition; 6]; D],
    centered: [Condition; 6],
    time: f64,
}

#[allow(clippy::missing_errors_doc, reason = "they are the same for all, and stated above")]
impl<const D: usize> Operators<D> {
    /// The operators of a grid, at time zero.
    pub fn new(grid: &Grid<D>) -> Self {
        let factors = grid.axes().each_ref().map(|axis| {
            (0..=axis.cells() as isize)
                .map(|i| array::from_fn(|k| Factor::ALL[k].of(axis, i)))
                .collect()
        });
        let velocity = array::from_fn(|_| array::from_fn(|_| Condition::Value(Profile::default())));
        let centered = array::from_fn(|_| Condition::Gradient(Profile::default()));
        Self { grid: grid.clone(), factors, velocity, centered, time: 0.0 }
    }

    /// Gives the velocity on a side. Like the next three, it fails if that is not a boundary.
    pub fn velocity(mut self, side: Side, velocity: [impl Into<Profile>; D]) -> Result<Self> {
        let side = self.boundary(side)?;
        for (conditions, value) in self.velocity.iter_mut().zip(velocity) {
            conditions[side] = Condition::Value(value.into());
        }
        Ok(self)
    }

    /// Makes a side a wall without friction.
    pub fn slip(self, side: Side) -> Result<Self> {
        let mut this = self.velocity(side, [0.0; D])?;
        for along in (0..D).filter(|&along| along != side.axis()) {
            this.velocity[along][side as usize] = Condition::Gradient(Profile::default());
        }
        Ok(this)
    }

    /// Gives the value of centred fields on a side.
    pub fn fixed_value(mut self, side: Side, value: impl Into<Profile>) -> Result<Self> {
        self.centered[self.boundary(side)?] = Condition::Value(value.into());
        Ok(self)
    }

    /// Gives their derivative on a side, taken along the axis and not outward.
    pub fn fixed_gradient(mut self, side: Side, gradient: impl Into<Profile>) -> Result<Self> {
        self.centered[self.boundary(side)?] = Condition::Gradient(gradient.into());
        Ok(self)
    }

    /// Sets the time at which the conditions are read.
    pub fn set_time(&mut self, time: f64) {
        self.time = time;
    }

    /// Sets the velocity through each boundary to the given one.
    pub fn impose<T: Real>(&self, velocity: &mut Velocity<T, D>) -> Result {
        self.require_grid(velocity)?;
        for side in Side::ALL.into_iter().filter(|&side| self.boundary(side).is_ok()) {
            let (axis, face) = (side.axis(), Location::Face(side.axis()));
            let (Condition::Value(given) | Condition::Gradient(given)) =
                &self.velocity[axis][side as usize];
            let shape = self.grid.shape(face);
            let (mut faces, last) = (shape.map(|count| 0..count), shape[axis] - 1);
            faces[axis] = if side.is_high() { last..last + 1 } else { 0..1 };
            for index in box_indices(faces) {
                velocity.component_mut(axis)[slot(shape, index)] =
                    T::of(given.at(self.grid.position(face, index), self.time));
            }
        }
        Ok(())
    }

    /// Adds the convection `div(u u)`.
    pub fn add_convection<T: Real>(
        &self,
        to: &mut Velocity<T, D>,
        scale: f64,
        u: &Velocity<T, D>,
    ) -> Result {
        let u = self.require_grid(u)?;
        self.on_faces(
            to,
            #[inline(always)]
            |place, axis| stencil::add_convection(0.0, scale, &place, &place.velocity(&u), axis),
        )
    }

    /// Adds the Laplacian of a velocity.
    pub fn add_viscous<T: Real>(
        &self,
        to: &mut Velocity<T, D>,
        scale: f64,
        u: &Velocity<T, D>,
    ) -> Result {
        let u = self.require_grid(u)?;
        self.on_faces(
            to,
            #[inline(always)]
            |place, axis| {
                stencil::add_laplacian(
                    0.0,
                    scale,
                    &place,
                    &place.around(&u[axis], Some(axis)),
                    Location::Face(axis),
                )
            },
        )
    }

    /// Adds the gradient of a centred field.
    pub fn add_gradient<T: Real>(
        &self,
        to: &mut Velocity<T, D>,
        scale: f64,
        field: &Field<T, D>,
    ) -> Result {
        let field = self.require_centered(field)?;
        self.on_faces(
            to,
            #[inline(always)]
            |place, axis| {
                stencil::add_gradient(0.0, scale, &place, &place.around(&field, None), axis)
            },
        )
    }

    /// Adds the divergence of a velocity.
    pub fn add_divergence<T: Real>(
        &self,
        to: &mut Field<T, D>,
        scale: f64,
        u: &Velocity<T, D>,
    ) -> Result {
        let u = self.require_grid(u)?;
        self.on_centers(
            to,
            #[inline(always)]
            |place| stencil::add_divergence(0.0, scale, &place, &place.velocity(&u)),
        )
    }

    /// Adds the Laplacian of a centred field.
    pub fn add_laplacian<T: Real>(
        &self,
        to: &mut Field<T, D>,
        scale: f64,
        field: &Field<T, D>,
    ) -> Result {
        let field = self.require_centered(field)?;
        self.on_centers(
            to,
            #[inline(always)]
            |place| {
                stencil::add_laplacian(
                    0.0,
                    scale,
                    &place,
                    &place.around(&field, None),
                    Location::Center,
                )
            },
        )
    }

    /// Adds the advection `u · grad s` of a centred field.
    pub fn add_advection<T: Real>(
        &self,
        to: &mut Field<T, D>,
        scale: f64,
        u: &Velocity<T, D>,
        field: &Field<T, D>,
    ) -> Result {
        let (u, field) = (self.require_grid(u)?, self.require_centered(field)?);
        self.on_centers(
            to,
            #[inline(always)]
            |place| {
                stencil::add_advection(
                    0.0,
                    scale,
                    &place,
                    &place.velocity(&u),
                    &place.around(&field, None),
                )
            },
        )
    }

    fn boundary(&self, side: Side) -> Result<usize> {
        match self.grid.axes().get(side.axis()) {
            Some(axis) if !axis.is_periodic() => Ok(side as usize),
            _ => Err(MeshError::NotABoundary(side)),
        }
    }

    fn require_grid<'a, T: Real>(
        &self,
        velocity: &'a Velocity<T, D>,
    ) -> Result<[View<'a, T, D>; D]> {
        if *velocity.grid() == self.grid {
            Ok(velocity.views())
        } else {
            Err(MeshError::DifferentGrids)
        }
    }

    fn require_centered<'a, T: Real>(&self, field: &'a Field<T, D>) -> Result<View<'a, T, D>> {
        require(field, &self.grid, Location::Center).map(|()| field.view())
    }

    #[inline(always)]
    fn on_faces<T: Real>(
        &self,
        to: &mut Velocity<T, D>,
        term: impl Fn(Place<'_, D>, usize) -> f64,
    ) -> Result {
        self.require_grid(to)?;
        crate::for_axes!(axis in D, {
            self.add(to.component_mut(axis), Location::Face(axis), #[inline(always)] |place| term(place, axis));
        });
        Ok(())
    }

    #[inline(always)]
    fn on_centers<T: Real>(
        &self,
        to: &mut Field<T, D>,
        term: impl Fn(Place<'_, D>) -> f64,
    ) -> Result {
        self.require_centered(to)?;
        self.add(to.as_mut_slice(), Location::Center, term);
        Ok(())
    }

    #[inline(always)]
    fn add<T: Real>(&self, to: &mut [T], location: Location, term: impl Fn(Place<'_, D>) -> f64) {
        let (cells, shape) = (self.grid.cells(), self.grid.shape(location));
        // Where there is a face more than there are cells, the first and the last are on a boundary.
        let mut starts: [_; D] = array::from_fn(|a| shape[a] - cells[a]..cells[a]);
        let along = std::mem::replace(&mut starts[0], 0..1);
        for start in box_indices(starts) {
            let is_inner_row = (1..D).all(|a| start[a] > 0 && start[a] + 1 < cells[a]);
            let (row, mut index) = (&mut to[slot(shape, start)..], start);
            for cell in along.clone() {
                index[0] = cell;
                // Two copies of the stencil, so that nearly all cells have no trace of a boundary.
                row[cell] += T::of(if is_inner_row && cell > 0 && cell + 1 < cells[0] {
                    term(Place { on: self, index, is_inner: true })
                } else {
                    term(Place { on: self, index, is_inner: false })
                });
            }
        }
    }

    /// The value of a velocity component or a centred field at an index that may be a ghost's.
    #[inline(never)]
    fn beyond<T: Real>(
        &self,
        values: &View<'_, T, D>,
        component: Option<usize>,
        index: [isize; D],
    ) -> f64 {
        let axes = self.grid.axes();
        let inside = array::from_fn(|a| axes[a].fold(index[a], values.shape[a]));
        let mut value = values[inside].as_f64();
        for a in (0..D).filter(|&a| !axes[a].is_periodic() && index[a] != inside[a] as isize) {
            let face = if index[a] > 0 { axes[a].cells() } else { 0 };
            let mut position =
                self.grid.position(component.map_or(Location::Center, Location::Face), inside);
            position[a] = axes[a].faces()[face];
            let conditions = component.map_or(&self.centered, |axis| &self.velocity[axis]);
            value = match &conditions[2 * a + usize::from(face > 0)] {
                Condition::Value(given) => 2.0 * given.at(position, self.time) - value,
                Condition::Gradient(given) => {
                    value
                        + index[a].signum() as f64
                            * axes[a].gap(face as isize)
                            * given.at(position, self.time)
                }
            };
        }
        value
    }
}

fn slot<const D: usize>(shape: [usize; D], index: [usize; D]) -> usize {
    (0..D).rev().fold(0, |slot, a| slot * shape[a] + index[a])
}

#[derive(Clone, Copy)]
struct Place<'a, const D: usize> {
    on: &'a Operators<D>,
    index: [usize; D],
    /// Whether all its neighbours are stored.
    is_inner: bool,
}

#[derive(Clone, Copy)]
struct Around<'a, T, const D: usize> {
    place: Place<'a, D>,
    values: &'a View<'a, T, D>,
    component: Option<usize>,
}

impl<'a, const D: usize> Place<'a, D> {
    #[inline(always)]
    fn around<T>(self, values: &'a View<'a, T, D>, component: Option<usize>) -> Around<'a, T, D> {
        Around { place: self, values, component }
    }

    #[inline(always)]
    fn velocity<T: Copy>(self, velocity: &'a [View<'a, T, D>; D]) -> [Around<'a, T, D>; D] {
        let mut all = [self.around(&velocity[0], Some(0)); D];
        for axis in 1..D {
            all[axis] = self.around(&velocity[axis], Some(axis));
        }
        all
    }
}

impl<T: Real, const D: usize> Samples<f64> for Around<'_, T, D> {
    #[inline(always)]
    fn at(&self, offset: Offset) -> f64 {
        let (mut index, mut slot) = ([0; D], 0_usize);
        for a in 0..D {
            index[a] = (self.place.index[a] as isize).wrapping_add(offset.along(a));
            slot = slot.wrapping_add((index[a] as usize).wrapping_mul(self.values.strides[a]));
        }
        match self.place.is_inner {
            true => self.values.values[slot].as_f64(),
            false => self.place.on.beyond(self.values, self.component, index),
        }
    }
}

impl<const D: usize> Spacing<f64, D> for Place<'_, D> {
    const UNIFORM: bool = false;

    #[inline(always)]
    fn get(&self, axis: usize, factor: Factor) -> f64 {
        self.on.factors[axis][self.index[axis]][factor as usize]
    }
}
