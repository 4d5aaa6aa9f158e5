//! The kernels that add an open side's forces to the faces on it and near it.

use staggerflow_engine::raw::{AnyCursor, Buffer, CellKernel};
use staggerflow_mesh::{Number, Real, Side};

use super::outlets::OutletPressure;

/// An open side in one update of `z` from `y`.
#[derive(Clone, Copy)]
pub(super) struct Exit<'a, T> {
    pub(super) side: Side,
    /// How far fluid that comes in counts as backflow, from 0 to 1.
    pub(super) backflow: f64,
    pub(super) dt: f64,
    pub(super) y: &'a [Buffer<T>],
    pub(super) z: &'a [Buffer<T>],
}

impl<T: Real> Exit<'_, T> {
    #[inline(always)]
    fn inward(self) -> f64 {
        if self.side.is_high() { -1.0 } else { 1.0 }
    }

    #[inline(always)]
    fn entering<C: AnyCursor<T, D>, const D: usize>(self, face: C) -> C::Value {
        (face.get(&self.y[self.side.axis()]) * self.inward()).max(0.0.into())
    }
}

/// The side's pressure, less the kinetic energy of backflow, on a face whose gradient reads a ghost.
#[derive(Clone, Copy)]
pub(super) struct Press<'a, T, const D: usize> {
    pub(super) exit: Exit<'a, T>,
    pub(super) given: Option<OutletPressure<'a, T, D>>,
    /// The weight of the ghosts in that gradient.
    pub(super) share: f64,
    pub(super) to_side: isize,
}

impl<T: Real, const D: usize> CellKernel<T, D> for Press<'_, T, D> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, face: C) {
        let (exit, axis) = (self.exit, self.exit.side.axis());
        let entering = exit.entering(face.moved(axis, self.to_side));
        let pressure = self.given.map_or(0.0.into(), |given| given.at(face))
            - entering * entering * (0.5 * exit.backflow);
        face.add(
            &exit.z[axis],
            pressure * (self.share * exit.dt * exit.inward() * 2.0 / face.gap(axis, 0)),
        );
    }
}

/// Mirrored ghosts convect nothing along the axis on the side itself. This adds what second order's do.
#[derive(Clone, Copy)]
pub(super) struct Convect<'a, T>(pub(super) Exit<'a, T>);

impl<T: Real, const D: usize> CellKernel<T, D> for Convect<'_, T> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, face: C) {
        let (exit, axis, inward) = (self.0, self.0.side.axis(), self.0.inward());
        let (on_side, before) =
            (face.get(&exit.y[axis]), face.moved(axis, inward as isize).get(&exit.y[axis]));
        let speed = C::Value::from(0.0).if_less(exit.entering(face), on_side, on_side * 2.0);
        face.add(
            &exit.z[axis],
            speed * (on_side - before) * (exit.dt * inward / face.gap(axis, 0)),
        );
    }
}

/// Backflow brings no momentum along the side into the cells against it.
#[derive(Clone, Copy)]
pub(super) struct Drag<'a, T>(pub(super) Exit<'a, T>);

impl<T: Real, const D: usize> CellKernel<T, D> for Drag<'_, T> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        let (exit, axis, high) = (self.0, self.0.side.axis(), isize::from(self.0.side.is_high()));
        let (face, scale) =
            (cell.moved(axis, high), -0.25 * exit.dt * exit.backflow / cell.gap(axis, high));
        for along in (0..D).filter(|&along| along != axis) {
            let speeds = exit.entering(face) + exit.entering(face.moved(along, -1));
            cell.add(&exit.z[along], speeds * cell.get(&exit.y[along]) * scale);
        }
    }
}
