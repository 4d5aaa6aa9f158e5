//! The ghosts that depend on neighbouring rows. Only the rows beside them read them, so the first of
//! those fills them just before it does.

use staggerflow_closures::Closure;
use staggerflow_engine::raw::{AnyCursor, Block, Buffer, CellKernel, End, per_axis};
use staggerflow_mesh::stencil::{self, HERE, Offset, Samples};
use staggerflow_mesh::{Number, Real, Side, for_axes};

use super::outlets::OutletPressure;
use super::weight::SideForce;
use super::{Equations, State};

/// The direction out of a side, and the steps from a cell against it to the face on it.
#[inline(always)]
fn outward_and_face(side: Side) -> (isize, isize) {
    if side.is_high() { (1, 1) } else { (-1, 0) }
}

/// Extrapolates the normal velocity linearly to the face beyond an outflow, which makes convection
/// there an upwind difference. Where fluid comes back in, that difference would be downwind and
/// unstable, so the velocity is continued level. Only for second order.
#[inline]
pub(super) fn extend_outflows<T: Real, const D: usize>(
    on: &Equations<T, D>,
    y: &State<T, D>,
    block: Block<D>,
) {
    let here = on.outlets.iter().filter(|outlet| outlet.is_here(&on.sweeper.domain));
    for side in here.map(|outlet| outlet.side) {
        let Some(cells) = on.sweeper.domain.against(side, block) else { continue };
        on.sweeper.visit(Extrapolate { velocity: &y[side.axis()], side }, cells);
    }
}

#[derive(Clone, Copy)]
struct Extrapolate<'a, T> {
    velocity: &'a Buffer<T>,
    side: Side,
}

impl<T: Real, const D: usize> CellKernel<T, D> for Extrapolate<'_, T> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        let (axis, (outward, face)) = (self.side.axis(), outward_and_face(self.side));
        let [before, on, beyond] = [-outward, 0, outward].map(|by| cell.moved(axis, face + by));
        let (before, on) = (before.get(self.velocity), on.get(self.velocity));
        // The slope fades with the speed. A jump where the flow turns would leave an implicit step or a steady state with no solution.
        let leaving = (on * outward as f64).max(0.0.into());
        beyond.set(self.velocity, (on + on - before).max(on - leaving).min(on + leaving));
    }
}

/// Applies the boundary conditions to `P`, and stores the variable that gives it.
#[inline(always)]
pub(super) fn fill_pressure<T: Real, const D: usize>(
    closure: &impl Closure,
    on: &Equations<T, D>,
    y: &State<T, D>,
    block: Block<D>,
    time: f64,
) {
    let domain = &on.sweeper.domain;
    for_axes!(axis in D, {
        for side in [Side::ALL[2 * axis], Side::ALL[2 * axis + 1]] {
            let depth = if side.is_high() { (domain.order.pairs() as isize - 2).max(0) } else { 0 };
            if domain.end(side) == End::Boundary && let Some([_, cells]) = domain.inside(side, depth, block) {
                fill_side(closure, on, y, side, cells, time);
            }
        }
    });
}

/// Fills the ghosts beyond some cells against a side.
#[inline(never)]
fn fill_side<T: Real, const D: usize>(
    closure: &impl Closure,
    on: &Equations<T, D>,
    y: &State<T, D>,
    side: Side,
    cells: Block<D>,
    time: f64,
) {
    let (sweeper, ghosts) = (&on.sweeper, on.sweeper.domain.order.pairs() as isize);
    let (axis, (outward, _)) = (side.axis(), outward_and_face(side));
    let outflow = on
        .outlets
        .iter()
        .find(|outlet| outlet.side == side)
        .map(|outlet| outlet.pressure_over(sweeper, cells, time));
    let force = SideForce::over(on, y, side, cells, time).filter(|_| outflow.is_none());
    for depth in 0..ghosts {
        let inside = cells.moved(axis, -outward * depth);
        let index = sweeper.domain.first[axis] + inside.first.start[axis];
        let distance = || {
            sweeper.domain.grid().axes()[axis]
                .distance([index, index + outward * (2 * depth + 1)], false)
        };
        let (force, is_stored) =
            (force.map(|force| (force, distance())), ghosts > 1 || outflow.is_some());
        sweeper.visit(PressureGhost { closure, y, side, depth, outflow, force, is_stored }, inside);
    }
}

/// The image of a cell that is so deep inside a side.
struct PressureGhost<'a, T, C, const D: usize> {
    closure: &'a C,
    y: &'a State<T, D>,
    side: Side,
    depth: isize,
    outflow: Option<OutletPressure<'a, T, D>>,
    /// What a closed side bears, and the distance to the image.
    force: Option<(SideForce<'a, T, D>, f64)>,
    /// Whether the normal velocity is stored beyond the side.
    is_stored: bool,
}

impl<T: Copy, C, const D: usize> Copy for PressureGhost<'_, T, C, D> {}

impl<T: Copy, C, const D: usize> Clone for PressureGhost<'_, T, C, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Real, C: Closure, const D: usize> CellKernel<T, D> for PressureGhost<'_, T, C, D> {
    #[inline(always)]
    fn run<K: AnyCursor<T, D>>(self, inside: K) {
        let Self { closure, y, side, depth, .. } = self;
        let (axis, (outward, face)) = (side.axis(), outward_and_face(side));
        let (velocity, across) =
            (per_axis::<_, D>(|a| inside.samples(&y[a])), outward * (2 * depth + 1));
        let pressure =
            closure.pressure(inside.get(y.variable()), stencil::kinetic_energy(&velocity, HERE));
        let beyond = match (self.outflow, self.force) {
            (Some(fixed), _) => fixed.at(inside) * 2.0 - pressure,
            (None, None) => pressure,
            (None, Some((force, distance))) => {
                pressure + force.at(inside.moved(axis, outward * depth + face)) * distance
            }
        };
        let continued: [_; D] = per_axis(|component| Continued {
            velocity: velocity[component],
            beyond: (component == axis && !self.is_stored).then_some((
                axis,
                face + outward,
                outward,
            )),
        });
        let energy = stencil::kinetic_energy(&continued, HERE.moved(axis, across));
        inside.moved(axis, across).set(y.variable(), closure.variable(beyond, energy));
    }
}

/// A velocity component. At second order none is stored beyond a side that fixes it, so it is
/// continued linearly.
#[derive(Clone, Copy)]
struct Continued<S> {
    velocity: S,
    /// The axis, the steps along it to the face that is not stored, and the direction out.
    beyond: Option<(usize, isize, isize)>,
}

impl<V: Number, S: Samples<V>> Samples<V> for Continued<S> {
    #[inline(always)]
    fn at(&self, offset: Offset) -> V {
        match self.beyond {
            Some((axis, steps, outward)) if offset.along(axis) == steps => {
                let back = |by: isize| self.velocity.at(offset.moved(axis, -by * outward));
                back(1) * 2.0 - back(2)
            }
            _ => self.velocity.at(offset),
        }
    }
}
