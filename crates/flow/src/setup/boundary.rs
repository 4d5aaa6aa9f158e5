use std::array;

use staggerflow_mesh::internal::box_indices;
use staggerflow_mesh::{Grid, Profile, Side};

use crate::FlowError;
use crate::error::Range;

/// What happens to the flow at one side of the box.
///
/// Except at an outflow, the normal derivative of `P` there balances the normal body force.
#[derive(Debug, Clone)]
pub struct Boundary<const D: usize> {
    pub(crate) condition: Condition<D>,
    is_wall: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum Condition<const D: usize> {
    Velocity([Profile; D]),
    Slip,
    Pressure(f64),
}

impl<const D: usize> Boundary<D> {
    /// A no-slip wall at rest.
    pub fn wall() -> Self {
        Self::moving_wall([0.0; D])
    }

    /// A no-slip wall with this velocity. A normal component blows or sucks through it.
    pub fn moving_wall(velocity: [impl Into<Profile>; D]) -> Self {
        Self { is_wall: true, ..Self::inflow(velocity) }
    }

    /// A wall without friction, or a plane of symmetry.
    pub fn slip() -> Self {
        Self { condition: Condition::Slip, is_wall: false }
    }

    /// A given velocity.
    pub fn inflow(velocity: [impl Into<Profile>; D]) -> Self {
        Self { condition: Condition::Velocity(velocity.map(Into::into)), is_wall: false }
    }

    /// An open side at this pressure. The normal velocity there obeys the momentum equation, and
    /// the others have no normal gradient.
    pub fn outflow(pressure: f64) -> Self {
        Self { condition: Condition::Pressure(pressure), is_wall: false }
    }

    /// Whether it is a no-slip wall, moving or not.
    pub fn is_wall(&self) -> bool {
        self.is_wall
    }
}

/// The boundary of each side; a periodic side has none.
#[derive(Debug, Clone, Default)]
pub(crate) struct Boundaries<const D: usize>([Option<Boundary<D>>; 6]);

impl<const D: usize> Boundaries<D> {
    pub(crate) fn set(&mut self, side: Side, boundary: Boundary<D>) {
        self.0[side as usize] = Some(boundary);
    }

    pub(crate) fn get(&self, side: Side) -> Option<&Boundary<D>> {
        self.0[side as usize].as_ref()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Side, &Condition<D>)> {
        Side::ALL.into_iter().filter_map(|side| Some((side, &self.get(side)?.condition)))
    }

    /// The outflows, with their pressures.
    pub(crate) fn outflows(&self) -> impl Iterator<Item = (Side, f64)> {
        Side::ALL.into_iter().filter_map(|side| Some((side, self.outflow_pressure(side)?)))
    }

    #[inline]
    pub(crate) fn outflow_pressure(&self, side: Side) -> Option<f64> {
        match self.get(side)?.condition {
            Condition::Pressure(pressure) => Some(pressure),
            _ => None,
        }
    }

    /// The grid, bounded along the axes that have boundaries.
    pub(crate) fn enclose(&self, grid: &Grid<D>) -> Result<Grid<D>, FlowError> {
        if let Some((side, _)) = self.iter().find(|(side, _)| side.axis() >= D) {
            return Err(FlowError::NotABoundary { side });
        }
        self.outflows().try_for_each(|(_, p)| Range::Finite.check("the outflow pressure", p))?;
        let mut axes = grid.axes().clone();
        for &side in &Side::ALL[..2 * D] {
            let axis = &mut axes[side.axis()];
            if self.get(side).is_some() {
                *axis = axis.clone().bounded();
            } else if !axis.is_periodic() || self.get(side.opposite()).is_some() {
                return Err(FlowError::MissingBoundary { side });
            }
        }
        Ok(Grid::new(axes)?)
    }

    fn normal_velocities(&self) -> impl Iterator<Item = (Side, &Profile)> {
        self.iter().filter_map(|(side, condition)| match condition {
            Condition::Velocity(velocity) => Some((side, &velocity[side.axis()])),
            _ => None,
        })
    }

    pub(crate) fn flux_varies_in_time(&self) -> bool {
        self.normal_velocities().any(|(_, velocity)| velocity.varies_in_time())
    }

    /// Refuses a closed box that gains or loses fluid.
    pub(crate) fn check_balance(
        &self,
        grid: &Grid<D>,
        time: f64,
        speed: f64,
    ) -> Result<(), FlowError> {
        if self.outflows().next().is_some() {
            return Ok(());
        }
        // Profiles that balance exactly leave an error of order h² in the sum over faces, so a
        // finer rule has the last word.
        let offset = 0.15_f64.sqrt();
        let gauss = [(-offset, 5.0 / 18.0), (0.0, 8.0 / 18.0), (offset, 5.0 / 18.0)];
        let round_off = 1e-12 * speed * grid.volume() / grid.axes()[0].length();
        let imbalance = |rule: &[(f64, f64)], tolerance: f64| {
            let (net, gross) = self.inflow(grid, time, rule);
            (net.abs() > tolerance * gross + round_off).then_some(net)
        };
        match imbalance(&[(0.0, 1.0)], 1e-6).and_then(|_| imbalance(&gauss, 1e-4)) {
            Some(rate) => Err(FlowError::NetInflow { rate, time }),
            None => Ok(()),
        }
    }

    /// The net and the gross flow in, by a rule of offsets from a cell's centre and weights.
    fn inflow(&self, grid: &Grid<D>, time: f64, rule: &[(f64, f64)]) -> (f64, f64) {
        let (mut net, mut gross) = (0.0, 0.0);
        for (side, velocity) in self.normal_velocities() {
            let count = |a: usize| if a == side.axis() { 1 } else { grid.cells()[a] * rule.len() };
            for index in box_indices::<usize, D>(array::from_fn(|a| 0..count(a))) {
                let mut area = if side.is_high() { -1.0 } else { 1.0 };
                let position: [f64; D] = array::from_fn(|a| {
                    let axis = &grid.axes()[a];
                    if a == side.axis() {
                        return axis.faces()[if side.is_high() { axis.cells() } else { 0 }];
                    }
                    let (cell, (offset, weight)) =
                        (index[a] / rule.len(), rule[index[a] % rule.len()]);
                    area *= weight * axis.width(cell as isize);
                    axis.center(cell) + offset * axis.width(cell as isize)
                });
                let flow = area * velocity.at(position, time);
                (net, gross) = (net + flow, gross + flow.abs());
            }
        }
        (net, gross)
    }
}
