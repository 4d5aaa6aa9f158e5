//! The solver's stencils, applied to whole fields.
//!
//! These allocate their results and favour clarity over speed; [`Operators`] do neither. They are of the grid's
//! [`Order`](crate::Order), and a periodic axis wraps around.
//!
//! Beyond the end of a bounded axis, values at its centres are mirrored, which is a zero normal derivative. Those on its
//! faces are mirrored about the last, and a result on that face itself has no meaning.

use std::array;

use crate::in_place::{Place, require};
use crate::{Field, Grid, Location, MeshError, Operators, Real, View, stencil};

/// The divergence of a velocity, at cell centres.
///
/// # Errors
/// If component `a` is not at `Face(a)`, or the grids differ.
pub fn divergence<T: Real, const D: usize>(
    velocity: &[Field<T, D>; D],
) -> Result<Field<T, D>, MeshError> {
    Ok(Operators::continued(velocity_grid(velocity)?).tabulate(Location::Center, |place| {
        stencil::add_divergence(0.0, 1.0, &place, &place.velocity(&views(velocity)))
    }))
}

/// The gradient of a centred field, with component `a` at `Face(a)`.
///
/// # Errors
/// If the field is not at cell centres.
pub fn gradient<T: Real, const D: usize>(
    field: &Field<T, D>,
) -> Result<[Field<T, D>; D], MeshError> {
    require(field, field.grid(), Location::Center)?;
    Ok(array::from_fn(|axis| {
        Operators::continued(field.grid()).tabulate(Location::Face(axis), |place| {
            stencil::add_gradient(
                0.0,
                1.0,
                &place,
                &place.around(&field.view(), field.location()),
                axis,
            )
        })
    }))
}

/// The Laplacian of a field, where the field lives.
pub fn laplacian<T: Real, const D: usize>(field: &Field<T, D>) -> Field<T, D> {
    Operators::continued(field.grid()).tabulate(field.location(), |place| {
        stencil::add_laplacian(
            0.0,
            1.0,
            &place,
            &place.around(&field.view(), field.location()),
            field.location(),
        )
    })
}

/// The convection `div(u u)`, with component `a` at `Face(a)`. It conserves momentum, and the
/// kinetic energy of a divergence-free velocity.
///
/// # Errors
/// As [`divergence`].
pub fn convection<T: Real, const D: usize>(
    velocity: &[Field<T, D>; D],
) -> Result<[Field<T, D>; D], MeshError> {
    let grid = velocity_grid(velocity)?;
    Ok(array::from_fn(|axis| {
        Operators::continued(grid).tabulate(Location::Face(axis), |place| {
            stencil::add_convection(0.0, 1.0, &place, &place.velocity(&views(velocity)), axis)
        })
    }))
}

/// The advection `u · grad s` of a centred field.
///
/// # Errors
/// As [`divergence`], and if the field is not at the cell centres of the same grid.
pub fn advection<T: Real, const D: usize>(
    velocity: &[Field<T, D>; D],
    field: &Field<T, D>,
) -> Result<Field<T, D>, MeshError> {
    require(field, velocity_grid(velocity)?, Location::Center)?;
    Ok(Operators::continued(field.grid()).tabulate(Location::Center, |place| {
        stencil::add_advection(
            0.0,
            1.0,
            &place,
            &place.velocity(&views(velocity)),
            &place.around(&field.view(), field.location()),
        )
    }))
}

/// The kinetic energy at cell centres: half the sum over axes of the mean square on the faces.
///
/// # Errors
/// As [`divergence`].
pub fn kinetic_energy<T: Real, const D: usize>(
    velocity: &[Field<T, D>; D],
) -> Result<Field<T, D>, MeshError> {
    Ok(Operators::continued(velocity_grid(velocity)?).tabulate(Location::Center, |place| {
        stencil::centered_kinetic_energy(&place, &place.velocity(&views(velocity)))
    }))
}

/// The components of the vorticity, each at its `Edge`: one in 2D, three in 3D.
///
/// # Errors
/// As [`divergence`].
pub fn vorticity<T: Real, const D: usize>(
    velocity: &[Field<T, D>; D],
) -> Result<Vec<Field<T, D>>, MeshError> {
    let grid = velocity_grid(velocity)?;
    let component = |axis| {
        Operators::continued(grid).tabulate(Location::Edge(axis), |place| {
            stencil::vorticity(&place, &place.velocity(&views(velocity)), axis)
        })
    };
    Ok(stencil::vorticity_components(D).map(component).collect())
}

fn velocity_grid<T: Real, const D: usize>(
    velocity: &[Field<T, D>; D],
) -> Result<&Grid<D>, MeshError> {
    let grid = velocity[0].grid();
    (0..D).try_for_each(|axis| require(&velocity[axis], grid, Location::Face(axis)))?;
    Ok(grid)
}

fn views<T: Real, const D: usize>(velocity: &[Field<T, D>; D]) -> [View<'_, T, D>; D] {
    velocity.each_ref().map(Field::view)
}
