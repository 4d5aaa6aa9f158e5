//! Operators that add to existing fields, and know the conditions at the boundaries.

mod terms;
mod walk;

use std::array;

use self::terms::{Advection, Convection, Divergence, Gradient, Laplacian, Term, Viscous};
pub(crate) use self::walk::Place;
use self::walk::slot;
use crate::stencil::{Factor, WideFactor};
use crate::{Field, Grid, Location, MeshError, Profile, Real, Side, Velocity, View, box_indices};

type Result<T = ()> = std::result::Result<T, MeshError>;

/// What a side does to one field.
#[derive(Debug, Clone)]
enum Condition {
    Value(Profile),
    /// Along the axis.
    Gradient(Profile),
    /// Values on the faces go on straight, and others level.
    Continued,
}

/// The solver's stencils, of the grid's order, under a set of boundary conditions.
///
/// Each `add_` method adds `scale` times its result to a field, and allocates nothing. It leaves the
/// velocity through a boundary alone: [`impose`](Self::impose) sets that. By default a boundary is a
/// wall at rest, across which a centred field has no gradient.
///
/// The `add_` methods fail if a field is on another grid, or is not at the cell centres.
#[derive(Debug, Clone)]
pub struct Operators<const D: usize> {
    grid: Grid<D>,
    factors: [[Vec<f64>; Factor::ALL.len()]; D],
    /// Empty at second order.
    wide: [Vec<[f64; WideFactor::COUNT]>; D],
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
            array::from_fn(|k| {
                (0..=axis.cells() as isize).map(|i| Factor::ALL[k].of(axis, i)).collect()
            })
        });
        let wide = grid.axes().each_ref().map(|axis| {
            let cells = if axis.order().is_high() { 0..axis.cells() as isize + 1 } else { 0..0 };
            cells.map(|cell| WideFactor::all(axis, cell)).collect()
        });
        let velocity = array::from_fn(|_| array::from_fn(|_| Condition::Value(Profile::default())));
        let centered = array::from_fn(|_| Condition::Gradient(Profile::default()));
        Self { grid: grid.clone(), factors, wide, velocity, centered, time: 0.0 }
    }

    /// Those of fields that have no boundary conditions.
    pub(crate) fn continued(grid: &Grid<D>) -> Self {
        let sides = || array::from_fn(|_| Condition::Continued);
        Self { velocity: array::from_fn(|_| sides()), centered: sides(), ..Self::new(grid) }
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
            let Condition::Value(given) = &self.velocity[axis][side as usize] else { continue };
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
        self.on_faces(to, scale, &Convection(u))
    }

    /// Adds the Laplacian of a velocity.
    pub fn add_viscous<T: Real>(
        &self,
        to: &mut Velocity<T, D>,
        scale: f64,
        u: &Velocity<T, D>,
    ) -> Result {
        let u = self.require_grid(u)?;
        self.on_faces(to, scale, &Viscous(u))
    }

    /// Adds the gradient of a centred field.
    pub fn add_gradient<T: Real>(
        &self,
        to: &mut Velocity<T, D>,
        scale: f64,
        field: &Field<T, D>,
    ) -> Result {
        let field = self.require_centered(field)?;
        self.on_faces(to, scale, &Gradient(field))
    }

    /// Adds the divergence of a velocity.
    pub fn add_divergence<T: Real>(
        &self,
        to: &mut Field<T, D>,
        scale: f64,
        u: &Velocity<T, D>,
    ) -> Result {
        let u = self.require_grid(u)?;
        self.on_centers(to, scale, &Divergence(u))
    }

    /// Adds the Laplacian of a centred field.
    pub fn add_laplacian<T: Real>(
        &self,
        to: &mut Field<T, D>,
        scale: f64,
        field: &Field<T, D>,
    ) -> Result {
        let field = self.require_centered(field)?;
        self.on_centers(to, scale, &Laplacian(field))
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
        self.on_centers(to, scale, &Advection(u, field))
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

    fn on_faces<T: Real>(
        &self,
        to: &mut Velocity<T, D>,
        scale: f64,
        term: &impl Term<D>,
    ) -> Result {
        self.require_grid(to)?;
        self.add::<T, 0>(to.component_mut(0), Location::Face(0), scale, term);
        self.add::<T, 1>(to.component_mut(1), Location::Face(1), scale, term);
        if const { D > 2 } {
            self.add::<T, 2>(to.component_mut(2), Location::Face(2), scale, term);
        }
        Ok(())
    }

    fn on_centers<T: Real>(&self, to: &mut Field<T, D>, scale: f64, term: &impl Term<D>) -> Result {
        self.require_centered(to)?;
        self.add::<T, 0>(to.as_mut_slice(), Location::Center, scale, term);
        Ok(())
    }
}

pub(crate) fn require<T: Real, const D: usize>(
    field: &Field<T, D>,
    grid: &Grid<D>,
    expected: Location,
) -> Result {
    match field.location() {
        found if found != expected => Err(MeshError::WrongLocation { expected, found }),
        _ if field.grid() != grid => Err(MeshError::DifferentGrids),
        _ => Ok(()),
    }
}
