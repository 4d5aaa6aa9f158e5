//! The discrete operators, each stated once: pointwise, for any dimension, spacing and [`Number`].
//!
//! On a uniform grid they are those of Toutant (2018), section 2. On a stretched one the
//! convecting velocity is weighted by face area and the convected one is not, which keeps
//! convection skew-symmetric.
//!
//! Most take the form `sum + scale * operator`. A sweep's scale and a uniform spacing then merge
//! into one constant outside its loop.

use Factor::{
    CellCouplingAbove, Coupling, FaceCouplingBelow, InverseGap, InverseWidth, ShareBelow, Width,
};

use crate::{Axis, Location, Number};

/// A field's values around the cell being computed.
pub trait Samples<V> {
    /// The value that belongs to the cell at this offset.
    fn at(&self, offset: Offset) -> V;
}

/// A number that the stencils need of the spacing along one axis, at a cell or its low face.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Factor {
    /// One over the cell's width.
    InverseWidth,
    /// One over the distance between the centres on either side of the face.
    InverseGap,
    /// In a second derivative, the weight that ties the cell to the one below, and its low face to
    /// the one above.
    Coupling,
    /// The weight that ties the cell to the one above.
    CellCouplingAbove,
    /// The weight that ties the low face to the one below.
    FaceCouplingBelow,
    /// The part that the cell below has of its own width and this cell's.
    ShareBelow,
    /// The cell's width.
    Width,
}

impl Factor {
    /// All of them, in the order of their values.
    pub const ALL: &'static [Self] = &[
        InverseWidth,
        InverseGap,
        Coupling,
        CellCouplingAbove,
        FaceCouplingBelow,
        ShareBelow,
        Width,
    ];

    /// Its value at a cell of an axis.
    #[inline(always)]
    pub fn of(self, axis: &Axis, cell: isize) -> f64 {
        match self {
            InverseWidth => axis.width(cell).recip(),
            InverseGap => axis.gap(cell).recip(),
            Coupling => (axis.width(cell) * axis.gap(cell)).recip(),
            CellCouplingAbove => (axis.width(cell) * axis.gap(cell + 1)).recip(),
            FaceCouplingBelow => (axis.width(cell - 1) * axis.gap(cell)).recip(),
            ShareBelow => 0.5 * axis.width(cell - 1) / axis.gap(cell),
            Width => axis.width(cell),
        }
    }
}

/// The spacing at the cell being computed.
pub trait Spacing<V, const D: usize> {
    /// Whether each axis has equal cells, which allows shorter formulas.
    const UNIFORM: bool;

    /// One factor along one axis.
    fn get(&self, axis: usize, factor: Factor) -> V;
}

/// Steps from the cell being computed, at most 63 along each axis.
///
/// They are packed in one integer because the compiler folds those early and cheaply, which it
/// does not with arrays.
#[derive(Debug, Clone, Copy)]
pub struct Offset(isize);

/// The cell being computed.
pub const HERE: Offset = Offset(0x80 * EACH_AXIS);
const EACH_AXIS: isize = 0x01_0101;

impl Offset {
    /// The same, moved along one axis.
    #[inline(always)]
    #[must_use]
    pub fn moved(self, axis: usize, by: isize) -> Self {
        Self(self.0.wrapping_add(by.wrapping_shl(8_u32.wrapping_mul(axis as u32))))
    }

    /// The steps along one axis.
    #[inline(always)]
    pub fn along(self, axis: usize) -> isize {
        (self.0.wrapping_shr(8_u32.wrapping_mul(axis as u32)) & 0xff).wrapping_sub(0x80)
    }

    /// Whether it is at most `reach` steps along each axis.
    #[inline(always)]
    pub fn is_within(self, reach: usize) -> bool {
        // An axis's top bit is set where its steps are not negative.
        let margin = EACH_AXIS.wrapping_mul(reach as isize);
        let (raised, lowered) =
            (self.0.wrapping_add(margin), self.0.wrapping_sub(margin).wrapping_sub(EACH_AXIS));
        raised & !lowered & HERE.0 == HERE.0
    }
}

/// `for axis in 0..D`, unrolled: the compiler gives up on a loop the size of a 3D stencil, and
/// then computes addresses at run time.
#[macro_export]
macro_rules! for_axes {
    ($axis:ident in $dimensions:expr, $body:block) => {{
        {
            let $axis: usize = 0;
            $body
        }
        {
            let $axis: usize = 1;
            $body
        }
        if const { $dimensions > 2 } {
            let $axis: usize = $dimensions - 1;
            $body
        }
    }};
}

/// Adds the divergence of `velocity` at the cell's centre.
#[inline(always)]
pub fn add_divergence<V: Number, const D: usize>(
    mut sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    velocity: &[impl Samples<V>; D],
) -> V {
    for_axes!(axis in D, {
        let difference = velocity[axis].at(HERE.moved(axis, 1)) - velocity[axis].at(HERE);
        sum = difference.mul_add(scale * spacing.get(axis, InverseWidth), sum);
    });
    sum
}

/// Adds the derivative along `axis` of values at its centres, on the cell's low face.
#[inline(always)]
pub fn add_gradient<V: Number, const D: usize>(
    sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    field: &impl Samples<V>,
    axis: usize,
) -> V {
    let difference = field.at(HERE) - field.at(HERE.moved(axis, -1));
    difference.mul_add(scale * spacing.get(axis, InverseGap), sum)
}

/// Adds the Laplacian of a field, where the field lives.
#[inline(always)]
pub fn add_laplacian<V: Number, const D: usize>(
    mut sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    field: &impl Samples<V>,
    location: Location,
) -> V {
    for_axes!(axis in D, {
        sum = add_second_derivative(sum, scale, spacing, field, location, axis);
    });
    sum
}

/// Adds one axis's term of the Laplacian.
#[inline(always)]
pub fn add_second_derivative<V: Number, M: Spacing<V, D>, const D: usize>(
    sum: V,
    scale: V,
    spacing: &M,
    field: &impl Samples<V>,
    location: Location,
    axis: usize,
) -> V {
    let [below, here, above] = in_line(field, axis);
    let (to_below, to_above) = if location.is_on_faces(axis) {
        (spacing.get(axis, FaceCouplingBelow), spacing.get(axis, Coupling))
    } else {
        (spacing.get(axis, Coupling), spacing.get(axis, CellCouplingAbove))
    };
    let uniform = scale * spacing.get(axis, Coupling);
    // The four forms are equal; each is the one with the fewest instructions left in a sweep.
    match (M::UNIFORM, location, axis) {
        (true, Location::Center, _) => {
            here.mul_add(V::from(-2.0), above + below).mul_add(uniform, sum)
        }
        (true, ..) => (above + below - (here + here)).mul_add(uniform, sum),
        (false, _, 0) => {
            (above - here).mul_add(to_above, (below - here) * to_below).mul_add(scale, sum)
        }
        (false, ..) => {
            (above - here).mul_add(scale * to_above, (below - here).mul_add(scale * to_below, sum))
        }
    }
}

/// Adds one component of the convection `div(u u)`, on that component's face.
#[inline(always)]
pub fn add_convection<V: Number, const D: usize>(
    mut sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    velocity: &[impl Samples<V>; D],
    component: usize,
) -> V {
    for_axes!(axis in D, {
        sum = add_convection_along(sum, scale, spacing, velocity, component, axis);
    });
    sum
}

/// Adds one axis's term of a component of the convection.
#[inline(always)]
pub fn add_convection_along<V: Number, M: Spacing<V, D>, const D: usize>(
    sum: V,
    scale: V,
    spacing: &M,
    velocity: &[impl Samples<V>; D],
    component: usize,
    axis: usize,
) -> V {
    let [below, here, above] = in_line(&velocity[component], axis);
    if axis == component {
        // The squares of the means on either side differ by `middle (above - below)`. Each form
        // of it needs the fewest multiplications where it is used.
        let (middle, scale) = if M::UNIFORM || axis > 0 {
            (above + below + (here + here), scale * 0.25)
        } else {
            (((above - here) + (below - here)).mul_add(V::from(0.25), here), scale)
        };
        (middle * (above - below)).mul_add(scale * spacing.get(axis, InverseGap), sum)
    } else {
        // The speeds are means weighted by width, and the carried values plain means. Sums stand
        // for plain means, and the weight makes up for it.
        let weight = if M::UNIFORM { -0.25 } else { -0.5 };
        let low_speed = across(spacing, &velocity[axis], HERE, component);
        let high_speed = across(spacing, &velocity[axis], HERE.moved(axis, 1), component);
        let inflow = (-(above + here)).mul_add(high_speed, (below + here) * low_speed);
        inflow.mul_add(scale * weight * spacing.get(axis, InverseWidth), sum)
    }
}

/// The values below, here and above along an axis.
#[inline(always)]
fn in_line<V>(field: &impl Samples<V>, axis: usize) -> [V; 3] {
    [field.at(HERE.moved(axis, -1)), field.at(HERE), field.at(HERE.moved(axis, 1))]
}

/// The mean by width of the value at `offset` and the one below it; on a uniform grid, their sum.
#[inline(always)]
fn across<V: Number, M: Spacing<V, D>, const D: usize>(
    spacing: &M,
    field: &impl Samples<V>,
    offset: Offset,
    axis: usize,
) -> V {
    let (below, above) = (field.at(offset.moved(axis, -1)), field.at(offset));
    if M::UNIFORM {
        below + above
    } else {
        (below - above).mul_add(spacing.get(axis, ShareBelow), above)
    }
}

/// Adds the advection `u · grad s` of a centred field.
#[inline(always)]
pub fn add_advection<V: Number, const D: usize>(
    mut sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    velocity: &[impl Samples<V>; D],
    field: &impl Samples<V>,
) -> V {
    let here = field.at(HERE);
    for_axes!(axis in D, {
        let low = velocity[axis].at(HERE) * (here - field.at(HERE.moved(axis, -1)));
        let high_rise = field.at(HERE.moved(axis, 1)) - here;
        let both = velocity[axis].at(HERE.moved(axis, 1)).mul_add(high_rise, low);
        sum = both.mul_add(scale * 0.5 * spacing.get(axis, InverseWidth), sum);
    });
    sum
}

/// Adds the transport `div(u (s - pivot))` of a centred field: `u · grad s + (s - pivot) div u`.
#[inline(always)]
pub fn add_transport<V: Number, const D: usize>(
    sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    velocity: &[impl Samples<V>; D],
    field: &impl Samples<V>,
    pivot: V,
) -> V {
    let sum = add_advection(sum, scale, spacing, velocity, field);
    add_divergence(sum, scale * (field.at(HERE) - pivot), spacing, velocity)
}

/// The mean of the two centred values on either side of the cell's low face.
#[inline(always)]
pub fn on_face<V: Number>(field: &impl Samples<V>, axis: usize) -> V {
    (field.at(HERE) + field.at(HERE.moved(axis, -1))) * 0.5
}

/// The value at `to` of a field that lives at `from`; both are centres or faces. The mean is by
/// width, so that moving a field there is the transpose of moving one back.
#[inline(always)]
pub fn interpolate<V: Number, const D: usize>(
    spacing: &impl Spacing<V, D>,
    field: &impl Samples<V>,
    [from, to]: [Location; 2],
) -> V {
    moved_to(spacing, field, [from, to], HERE)
}

/// The derivative along `axis`, at `to`, of a field that lives at `from`.
#[inline(always)]
pub fn derivative<V: Number, const D: usize>(
    spacing: &impl Spacing<V, D>,
    field: &impl Samples<V>,
    [from, to]: [Location; 2],
    axis: usize,
) -> V {
    let (down, up) = (HERE.moved(axis, -1), HERE.moved(axis, 1));
    match (from.is_on_faces(axis), to.is_on_faces(axis)) {
        (true, true) => (field.at(up) - field.at(down)) * (spacing.get(axis, InverseGap) * 0.5),
        (true, false) => {
            let way = [Location::Center, to];
            (moved_to(spacing, field, way, up) - moved_to(spacing, field, way, HERE))
                * spacing.get(axis, InverseWidth)
        }
        (false, true) => {
            let way = [from, Location::Center];
            (moved_to(spacing, field, way, HERE) - moved_to(spacing, field, way, down))
                * spacing.get(axis, InverseGap)
        }
        (false, false) => {
            let here = moved_to(spacing, field, [from, to], HERE);
            let low = here - moved_to(spacing, field, [from, to], down);
            let high = moved_to(spacing, field, [from, to], up) - here;
            high.mul_add(spacing.get(axis, CellCouplingAbove), low * spacing.get(axis, Coupling))
                * (spacing.get(axis, Width) * 0.5)
        }
    }
}

/// The derivative of `div u` along `axis`, on the cell's low face.
#[inline(always)]
pub fn divergence_gradient<V: Number, const D: usize>(
    spacing: &impl Spacing<V, D>,
    velocity: &[impl Samples<V>; D],
    axis: usize,
) -> V {
    let (face, down) = (Location::Face(axis), HERE.moved(axis, -1));
    let mut sum =
        add_second_derivative(V::from(-0.0), V::from(1.0), spacing, &velocity[axis], face, axis);
    for_axes!(other in D, {
        if other != axis {
            let u = &velocity[other];
            let twist = (u.at(HERE.moved(other, 1)) - u.at(HERE)) - (u.at(down.moved(other, 1)) - u.at(down));
            sum = twist.mul_add(spacing.get(other, InverseWidth) * spacing.get(axis, InverseGap), sum);
        }
    });
    sum
}

/// `offset` has no steps along the axis of `to`.
#[inline(always)]
fn moved_to<V: Number, M: Spacing<V, D>, const D: usize>(
    spacing: &M,
    field: &impl Samples<V>,
    [from, to]: [Location; 2],
    offset: Offset,
) -> V {
    match (from, to) {
        (Location::Face(own), Location::Face(axis)) if own != axis => {
            let low = across(spacing, field, offset, axis);
            (low + across(spacing, field, offset.moved(own, 1), axis))
                * if M::UNIFORM { 0.25 } else { 0.5 }
        }
        (Location::Face(own), Location::Center) => {
            (field.at(offset) + field.at(offset.moved(own, 1))) * 0.5
        }
        (Location::Center, Location::Face(axis)) => {
            across(spacing, field, offset, axis) * if M::UNIFORM { 0.5 } else { 1.0 }
        }
        _ => field.at(offset),
    }
}

/// The kinetic energy `|u|² / 2` at the centre of the cell at `offset`.
#[inline(always)]
pub fn kinetic_energy<V: Number, const D: usize>(
    velocity: &[impl Samples<V>; D],
    offset: Offset,
) -> V {
    // Adding to -0 is no operation, so the first term costs one multiplication.
    let mut squares = V::from(-0.0);
    for_axes!(axis in D, {
        let (low, high) = (velocity[axis].at(offset), velocity[axis].at(offset.moved(axis, 1)));
        squares = high.mul_add(high, low.mul_add(low, squares));
    });
    squares * 0.25
}

/// One component of the vorticity, on the cell's low edge along it. In 2D only component 2 exists.
#[inline(always)]
pub fn vorticity<V: Number, const D: usize>(
    spacing: &impl Spacing<V, D>,
    velocity: &[impl Samples<V>; D],
    component: usize,
) -> V {
    let (first, second) = ((component + 1) % 3, (component + 2) % 3);
    let sum = add_gradient(V::from(0.0), V::from(1.0), spacing, &velocity[second], first);
    add_gradient(sum, V::from(-1.0), spacing, &velocity[first], second)
}

/// The components that the vorticity has in this many dimensions.
pub fn vorticity_components(dimensions: usize) -> std::ops::Range<usize> {
    if dimensions == 2 { 2..3 } else { 0..3 }
}
