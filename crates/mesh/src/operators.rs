//! The solver's stencils, applied to whole fields.
//!
//! These allocate their results and favour clarity over speed; [`Operators`](crate::Operators) do
//! neither. A periodic axis wraps around.
//! Beyond the end of a bounded axis each field repeats its last value. For values at that axis's
//! centres, that is a zero normal derivative; a result on the end face itself has no meaning.
//!
//! They are of the grid's [`Order`]. Above the second, values at the centres are mirrored beyond an
//! end, and those on the faces are mirrored about the last.

use std::array;

use crate::stencil::{self, Factor, Offset, Samples, Spacing, WideFactor};
use crate::{Field, Grid, Location, MeshError, Order, Real};

/// The divergence of a velocity, at cell centres.
///
/// # Errors
/// If component `a` is not at `Face(a)`, or the grids differ.
pub fn divergence<T: Real, const D: usize>(
    velocity: &[Field<T, D>; D],
) -> Result<Field<T, D>, MeshError> {
    Ok(tabulate(velocity_grid(velocity)?, Location::Center, |place| {
        stencil::add_divergence(0.0, 1.0, &place, &place.around_each(velocity))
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
        tabulate(field.grid(), Location::Face(axis), |place| {
            stencil::add_gradient(0.0, 1.0, &place, &place.around(field), axis)
        })
    }))
}

/// The Laplacian of a field, where the field lives.
pub fn laplacian<T: Real, const D: usize>(field: &Field<T, D>) -> Field<T, D> {
    tabulate(field.grid(), field.location(), |place| {
        stencil::add_laplacian(0.0, 1.0, &place, &place.around(field), field.location())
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
        tabulate(grid, Location::Face(axis), |place| {
            stencil::add_convection(0.0, 1.0, &place, &place.around_each(velocity), axis)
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
    Ok(tabulate(field.grid(), Location::Center, |place| {
        stencil::add_advection(0.0, 1.0, &place, &place.around_each(velocity), &place.around(field))
    }))
}

/// The kinetic energy at cell centres: half the sum over axes of the mean square on the faces.
///
/// # Errors
/// As [`divergence`].
pub fn kinetic_energy<T: Real, const D: usize>(
    velocity: &[Field<T, D>; D],
) -> Result<Field<T, D>, MeshError> {
    Ok(tabulate(velocity_grid(velocity)?, Location::Center, |place| {
        stencil::centered_kinetic_energy(&place, &place.around_each(velocity))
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
        tabulate(grid, Location::Edge(axis), |place| {
            stencil::vorticity(&place, &place.around_each(velocity), axis)
        })
    };
    Ok(stencil::vorticity_components(D).map(component).collect())
}

pub(crate) fn require<T: Real, const D: usize>(
    field: &Field<T, D>,
    grid: &Grid<D>,
    expected: Location,
) -> Result<(), MeshError> {
    match field.location() {
        found if found != expected => Err(MeshError::WrongLocation { expected, found }),
        _ if field.grid() != grid => Err(MeshError::DifferentGrids),
        _ => Ok(()),
    }
}

fn velocity_grid<T: Real, const D: usize>(
    velocity: &[Field<T, D>; D],
) -> Result<&Grid<D>, MeshError> {
    let grid = velocity[0].grid();
    (0..D).try_for_each(|axis| require(&velocity[axis], grid, Location::Face(axis)))?;
    Ok(grid)
}

fn tabulate<T: Real, const D: usize>(
    grid: &Grid<D>,
    location: Location,
    value: impl Fn(Place<'_, D>) -> f64,
) -> Field<T, D> {
    let mut field = Field::zeros(grid, location);
    for index in grid.indices(location) {
        field[index] = T::of(value(Place { grid, index: index.map(|i| i as isize) }));
    }
    field
}

#[derive(Clone, Copy)]
struct Place<'a, const D: usize> {
    grid: &'a Grid<D>,
    index: [isize; D],
}

struct Around<'a, T, const D: usize>(Place<'a, D>, &'a Field<T, D>);

impl<'a, const D: usize> Place<'a, D> {
    fn around<T>(self, field: &'a Field<T, D>) -> Around<'a, T, D> {
        Around(self, field)
    }

    fn around_each<T>(self, fields: &'a [Field<T, D>; D]) -> [Around<'a, T, D>; D] {
        fields.each_ref().map(|field| self.around(field))
    }
}

impl<T: Real, const D: usize> Samples<f64> for Around<'_, T, D> {
    fn at(&self, offset: Offset) -> f64 {
        let Self(Place { grid, index }, field) = self;
        let (axes, shape, location) = (grid.axes(), field.shape(), field.location());
        let index: [isize; D] = array::from_fn(|a| index[a] + offset.along(a));
        let last: [usize; D] = array::from_fn(|a| axes[a].fold(index[a], shape[a]));
        if !grid.order().is_high() {
            return field[last].as_f64();
        }
        let image: [usize; D] =
            array::from_fn(|a| axes[a].mirror(index[a], location.is_on_faces(a)));
        let on_ends = array::from_fn(|a| if location.is_on_faces(a) { last[a] } else { image[a] });
        match on_ends == image {
            true => field[image].as_f64(),
            false => 2.0 * field[on_ends].as_f64() - field[image].as_f64(),
        }
    }
}

impl<const D: usize> Spacing<f64, D> for Place<'_, D> {
    const UNIFORM: bool = false;
    const HIGHEST_ORDER: Order = Order::Sixth;

    fn get(&self, axis: usize, factor: Factor) -> f64 {
        factor.of(&self.grid.axes()[axis], self.index[axis])
    }

    fn order(&self) -> Order {
        self.grid.order()
    }

    fn wide(&self, axis: usize, factor: WideFactor) -> f64 {
        factor.of(&self.grid.axes()[axis], self.index[axis])
    }
}
