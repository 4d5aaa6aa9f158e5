//! The ghosts that depend on neighbouring rows. Only the row beside them reads them, so it fills
//! them just before it does.

use staggerflow_closures::Closure;
use staggerflow_engine::raw::{Block, Buffer, Cursor, End, Near, per_axis};
use staggerflow_mesh::stencil::{self, HERE, Offset, Samples};
use staggerflow_mesh::{Real, Side, for_axes};

use super::momentum::Pressure;
use super::outlets::Outlet;
use super::{Equations, Moment};

/// The direction out of a side, and the steps from a cell against it to the face on it.
#[inline(always)]
fn outward_and_face(side: Side) -> (isize, isize) {
    if side.is_high() { (1, 1) } else { (-1, 0) }
}

/// Extrapolates the normal velocity linearly to the face beyond an outflow, which makes convection
/// there an upwind difference. Where fluid comes back in, that difference would be downwind and
/// unstable, so the velocity is continued level.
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
    for_axes!(axis in D, {
        for side in [Side::ALL[2 * axis], Side::ALL[2 * axis + 1]] {
            if domain.end(side) == End::Boundary && let Some(cells) = domain.against(side, block) {
                // Two copies of the loop, so that a wall's has no trace of an outlet.
                match on.outlets.iter().find(|outlet| outlet.side == side) {
                    None => fill_side(closure, on, y, (axis, side, None), cells, time),
                    outlet => fill_side(closure, on, y, (axis, side, outlet), cells, time),
                }
            }
        }
    });
}

#[inline(always)]
fn fill_side<T: Real, const D: usize>(
    closure: &impl Closure,
    on: &Equations<T, D>,
    y: &[Buffer<T>],
    (axis, side, outlet): (usize, Side, Option<&Outlet<T, D>>),
    cells: Block<D>,
    time: f64,
) {
    let (domain, y, scalars) = (&on.sweeper.domain, &y[..=D], &y[D + 1..on.first_further()]);
    let (outward, face) = outward_and_face(side);
    for row in cells.rows() {
        let outflow = outlet.map(|outlet| outlet.pressures(domain, row, time));
        let force = on.force(axis);
        let force = force.map(|force| force.along(domain, row.moved(axis, face), Moment::At(time)));
        for cell in 0..if axis == 0 { 1 } else { row.len } {
            let inside = Cursor::new(domain, row, cell);
            let (velocity, variable) = (inside.in_each(y), inside.around(&y[D]));
            let pressure = Pressure { closure, velocity: &velocity, variable: &variable }.at(HERE);
            let beyond = match &outflow {
                Some(fixed) => 2.0 * fixed(cell) - pressure,
                None if force.is_none() && scalars.is_empty() => pressure,
                None => {
                    let mut force = force.map_or(0.0, |force| force.get(cell).as_f64());
                    for (scalar, field) in on.scalars.iter().zip(scalars) {
                        let on_face: f64 =
                            stencil::on_face(&inside.moved(axis, face).around(field), axis);
                        force += scalar.buoyancy[axis] * on_face;
                    }
                    pressure + outward as f64 * inside.gap(axis, face) * force
                }
            };
            let continued: [_; D] = per_axis(|component| Continued {
                velocity: velocity[component],
                beyond: (component == axis && outflow.is_none()).then_some((
                    axis,
                    face + outward,
                    outward,
                )),
            });
            let energy = stencil::kinetic_energy(&continued, HERE.moved(axis, outward));
            inside.moved(axis, outward).set(&y[D], closure.variable(beyond, energy));
        }
    }
}

/// A velocity component. Beyond a side that fixes it none is stored, so it is continued linearly.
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
