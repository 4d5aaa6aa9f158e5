//! The ghosts that depend on neighbouring rows. Only the rows beside them read them, so the first of
//! those fills them just before it does.

use staggerflow_closures::Closure;
use staggerflow_engine::raw::{Block, Buffer, Cursor, End, Near, per_axis};
use staggerflow_mesh::stencil::{self, HERE, Offset, Samples};
use staggerflow_mesh::{Real, Side, for_axes};

use super::outlets::Outlet;
use super::weight::force_on_side;
use super::{CompiledClosure, Equations, kinetic_energy};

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
    y: &[Buffer<T>],
    block: Block<D>,
) {
    let here = on.outlets.iter().filter(|outlet| outlet.is_here(&on.sweeper.domain));
    for side in here.map(|outlet| outlet.side) {
        let Some(cells) = on.sweeper.domain.against(side, block) else { continue };
        let (axis, (outward, face)) = (side.axis(), outward_and_face(side));
        for row in cells.rows() {
            let faces = |by: isize| y[axis].row(row.moved(axis, face + by));
            for ((before, on), beyond) in faces(-outward).iter().zip(faces(0)).zip(faces(outward)) {
                let (before, on) = (before.get(), on.get());
                let flows_back = (on < T::zero()) == side.is_high();
                beyond.set(if flows_back { on } else { on + on - before });
            }
        }
    }
}

/// Applies the boundary conditions to `P`, and stores the variable that gives it.
#[inline(always)]
pub(super) fn fill_pressure<T: Real, const D: usize>(
    closure: &impl Closure,
    on: &Equations<T, D>,
    y: &[Buffer<T>],
    block: Block<D>,
    time: f64,
) {
    let domain = &on.sweeper.domain;
    if domain.order.is_high() {
        return fill_deep_pressure(closure, on, y, block, time);
    }
    let laws = (
        |variable, energy| Closure::pressure(closure, variable, energy),
        |pressure, energy| Closure::variable(closure, pressure, energy),
    );
    for_axes!(axis in D, {
        for side in [Side::ALL[2 * axis], Side::ALL[2 * axis + 1]] {
            if domain.end(side) == End::Boundary && let Some(cells) = domain.against(side, block) {
                // Two copies of the loop, so that a wall's has no trace of an outlet.
                match on.outlets.iter().find(|outlet| outlet.side == side) {
                    None => fill_side(laws, (on, y), (axis, side, None), (cells, 1), time),
                    outlet => fill_side(laws, (on, y), (axis, side, outlet), (cells, 1), time),
                }
            }
        }
    });
}

/// The same above second order, compiled once for all closures.
#[inline(never)]
fn fill_deep_pressure<T: Real, const D: usize>(
    closure: &dyn CompiledClosure<T, D>,
    on: &Equations<T, D>,
    y: &[Buffer<T>],
    block: Block<D>,
    time: f64,
) {
    let (domain, pairs) = (&on.sweeper.domain, on.sweeper.domain.order.pairs() as isize);
    let laws = (
        |variable, energy| closure.pressure(variable, energy),
        |pressure, energy| closure.variable(pressure, energy),
    );
    for &side in Side::ALL[..2 * D].iter().filter(|&&side| domain.end(side) == End::Boundary) {
        if let Some([_, against]) =
            domain.inside(side, if side.is_high() { pairs - 2 } else { 0 }, block)
        {
            let outlet = on.outlets.iter().find(|outlet| outlet.side == side);
            fill_side(laws, (on, y), (side.axis(), side, outlet), (against, pairs), time);
        }
    }
}

/// Fills so many ghosts beyond some cells against a side.
#[inline(always)]
fn fill_side<T: Real, const D: usize>(
    (to_pressure, to_variable): (impl Fn(f64, f64) -> f64, impl Fn(f64, f64) -> f64),
    (on, y): (&Equations<T, D>, &[Buffer<T>]),
    (axis, side, outlet): (usize, Side, Option<&Outlet<T, D>>),
    (cells, ghosts): (Block<D>, isize),
    time: f64,
) {
    let (domain, (outward, face)) = (&on.sweeper.domain, outward_and_face(side));
    for row in cells.rows() {
        let outflow = outlet.map(|outlet| outlet.pressures(domain, row, time));
        let force = force_on_side(on, y, (side, row), time);
        for depth in 0..ghosts {
            let (row, across) = (row.moved(axis, -outward * depth), outward * (2 * depth + 1));
            let index = domain.first[axis] + row.start[axis];
            let distance = force.as_ref().map_or(0.0, |_| {
                domain.grid().axes()[axis].distance([index, index + across], false)
            });
            for cell in 0..if axis == 0 { 1 } else { row.len } {
                let inside = Cursor::new(domain, row, cell);
                let pressure = to_pressure(inside.get(&y[D]), kinetic_energy(inside, y));
                let beyond = match (&outflow, &force) {
                    (Some(fixed), _) => 2.0 * fixed(cell) - pressure,
                    (None, None) => pressure,
                    (None, Some(force)) => pressure + distance * force(cell),
                };
                let (velocity, is_stored) = (inside.in_each(y), ghosts > 1 || outflow.is_some());
                let continued: [_; D] = per_axis(|component| Continued {
                    velocity: velocity[component],
                    beyond: (component == axis && !is_stored).then_some((
                        axis,
                        face + outward,
                        outward,
                    )),
                });
                let energy = stencil::kinetic_energy(&continued, HERE.moved(axis, across));
                inside.moved(axis, across).set(&y[D], to_variable(beyond, energy));
            }
        }
    }
}

/// A velocity component. At second order none is stored beyond a side that fixes it, so it is
/// continued linearly.
#[derive(Clone, Copy)]
struct Continued<'a, T, const D: usize> {
    velocity: Near<'a, T, D>,
    /// The axis, the steps along it to the face that is not stored, and the direction out.
    beyond: Option<(usize, isize, isize)>,
}

impl<T: Real, const D: usize> Samples<f64> for Continued<'_, T, D> {
    #[inline(always)]
    fn at(&self, offset: Offset) -> f64 {
        match self.beyond {
            Some((axis, steps, outward)) if offset.along(axis) == steps => {
                let back = |by: isize| self.velocity.at(offset.moved(axis, -by * outward));
                2.0 * back(1) - back(2)
            }
            _ => self.velocity.at(offset),
        }
    }
}
