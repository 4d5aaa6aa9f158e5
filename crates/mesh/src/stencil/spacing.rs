//! What the stencils need to know of a grid.

use Factor::{
    CellCouplingAbove, Coupling, FaceCouplingBelow, InverseGap, InverseWidth, ShareBelow, Width,
};

use crate::{Axis, Order};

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

/// A number that only stencils above second order need. Most are the weight of the value that is so
/// many steps away.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum WideFactor {
    /// In the mean by width of centred values on the cell's low face; -3 to 2 steps.
    Share(isize),
    /// A [`Share`](Self::Share), with the share of each ghost given to its mirror image. A convecting velocity then
    /// has no divergence beside a wall with friction either.
    FluxShare(isize),
    /// In the second derivative of centred values; -3 to 3 steps.
    CellCoupling(isize),
    /// The weight of the face so many steps away, in the second derivative on a face.
    FaceCoupling(isize),
    /// In the difference of the gradient; -5 to 5 steps.
    Wave(isize),
    /// The distance from the cell's low face to its centre.
    ToCenter,
}

impl WideFactor {
    /// How many there are.
    pub const COUNT: usize = 35;

    /// Its place in [`all`](Self::all). No coupling has zero steps.
    #[inline(always)]
    pub const fn column(self) -> usize {
        (match self {
            Self::Share(steps) => steps.wrapping_add(3),
            Self::FluxShare(steps) => steps.wrapping_add(9),
            Self::CellCoupling(steps) => steps.wrapping_add(if steps < 0 { 15 } else { 14 }),
            Self::FaceCoupling(steps) => steps.wrapping_add(if steps < 0 { 21 } else { 20 }),
            Self::Wave(steps) => steps.wrapping_add(if steps < 0 { 29 } else { 28 }),
            Self::ToCenter => 34,
        }) as usize
    }

    /// The values of all of them at a cell of an axis.
    pub fn all(axis: &Axis, cell: isize) -> [f64; Self::COUNT] {
        let around = |most: isize| (-most..=most).filter(|&steps| steps != 0);
        let shares = (-3..3).flat_map(|steps| [Self::Share(steps), Self::FluxShare(steps)]);
        let couplings = around(3).flat_map(|by| [Self::CellCoupling(by), Self::FaceCoupling(by)]);
        let mut all = [0.0; Self::COUNT];
        for factor in shares.chain(couplings).chain(around(5).map(Self::Wave)) {
            all[factor.column()] = factor.of(axis, cell);
        }
        all[Self::ToCenter.column()] = Self::ToCenter.of(axis, cell);
        all
    }

    /// Its value at a cell of an axis, for that axis's order.
    pub fn of(self, axis: &Axis, cell: isize) -> f64 {
        // A halo beyond the end of a ring must get the very bits of the cell that it copies.
        let cell = if axis.is_periodic() { axis.mirror(cell, false) as isize } else { cell };
        let order = axis.order();
        // Each link is a second-order one over that many cells, so the operator is symmetric.
        let link = |steps: isize, on_faces: bool| {
            order.curvature(steps) * steps as f64 / axis.distance([cell, cell + steps], on_faces)
        };
        match self {
            Self::Share(steps) => order.mean(steps + 1) * axis.width(cell + steps) / axis.gap(cell),
            Self::FluxShare(steps) if axis.is_periodic() => Self::Share(steps).of(axis, cell),
            Self::FluxShare(steps) => (-3..3)
                .filter(|&other| axis.mirror(cell + other, false) as isize == cell + steps)
                .map(|other| Self::Share(other).of(axis, cell))
                .sum(),
            Self::CellCoupling(steps) => link(steps, false) / axis.width(cell),
            Self::FaceCoupling(steps) => link(steps, true) / axis.gap(cell),
            Self::Wave(steps) => {
                let through = |face: isize| {
                    order.difference(face) * order.difference(steps - face + 1)
                        / axis.gap(cell + face)
                };
                (-2..=3).map(through).sum::<f64>() / axis.width(cell)
            }
            Self::ToCenter => axis.coordinate(cell, false) - axis.coordinate(cell, true),
        }
    }
}

/// The spacing at the cell being computed.
pub trait Spacing<V, const D: usize> {
    /// Whether each axis has equal cells, which allows shorter formulas. Above second order, each
    /// must also be periodic.
    const UNIFORM: bool;
    /// The highest that [`order`](Self::order) can be. Nothing is compiled for any higher.
    const HIGHEST_ORDER: Order = Order::Second;

    /// One factor along one axis.
    fn get(&self, axis: usize, factor: Factor) -> V;

    /// The order of the stencils.
    #[inline(always)]
    fn order(&self) -> Order {
        Self::HIGHEST_ORDER
    }

    /// One wide factor along one axis. It is asked for only above second order.
    fn wide(&self, _axis: usize, _factor: WideFactor) -> V {
        unimplemented!("a spacing above second order must give its wide factors")
    }
}

/// A spacing whose stencils are of second order and reach one cell, whatever the grid's order.
#[derive(Debug, Clone, Copy)]
pub struct SecondOrder<'a, M>(pub &'a M);

impl<V, M: Spacing<V, D>, const D: usize> Spacing<V, D> for SecondOrder<'_, M> {
    const UNIFORM: bool = M::UNIFORM;

    #[inline(always)]
    fn get(&self, axis: usize, factor: Factor) -> V {
        self.0.get(axis, factor)
    }
}
