use staggerflow_mesh::{Grid, Profile, Side};

use crate::error::{FlowError, Range};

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
    /// With `is_level`, the weight of what varies across the side is still to be added.
    Pressure {
        pressure: Profile,
        is_level: bool,
    },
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
    ///
    /// The pressure is the side's mean: the weight of the fluid across the side is added to it.
    /// Fluid that comes back in while other fluid leaves brings no energy with it.
    /// A pressure that depends on position is taken as it is, with no weight added.
    pub fn outflow(pressure: impl Into<Profile>) -> Self {
        let pressure = pressure.into();
        let is_level = !pressure.varies_in_space();
        Self { condition: Condition::Pressure { pressure, is_level }, is_wall: false }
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

    pub(crate) fn condition(&self, side: Side) -> Option<&Condition<D>> {
        self.get(side).map(|boundary| &boundary.condition)
    }

    /// Changes the condition on a side that has one.
    pub(super) fn replace(&mut self, side: Side, condition: Condition<D>) {
        if let Some(boundary) = &mut self.0[side as usize] {
            boundary.condition = condition;
        }
    }

    /// Changes the normal velocity on a side that gives one.
    pub(crate) fn set_normal_velocity(&mut self, side: Side, normal: Profile) {
        if let Some(Boundary { condition: Condition::Velocity(velocity), .. }) =
            &mut self.0[side as usize]
        {
            velocity[side.axis()] = normal;
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Side, &Condition<D>)> {
        Side::ALL.into_iter().filter_map(|side| Some((side, self.condition(side)?)))
    }

    /// The outflows, with their pressures.
    pub(crate) fn outflows(&self) -> impl Iterator<Item = (Side, &Profile)> {
        Side::ALL.into_iter().filter_map(|side| Some((side, self.outflow_pressure(side)?)))
    }

    pub(crate) fn outflow_pressure(&self, side: Side) -> Option<&Profile> {
        match self.condition(side)? {
            Condition::Pressure { pressure, .. } => Some(pressure),
            _ => None,
        }
    }

    /// Whether no side is an outflow, so that nothing fixes the pressure's level.
    pub(crate) fn is_closed(&self) -> bool {
        self.outflows().next().is_none()
    }

    pub(crate) fn is_open(&self, side: Side) -> bool {
        self.outflow_pressure(side).is_some()
    }

    /// Whether the fluid sticks to a side: a wall, or an inflow.
    pub(crate) fn has_friction(&self, side: Side) -> bool {
        matches!(self.condition(side), Some(Condition::Velocity(_)))
    }

    /// Whether any fluid can pass through a side.
    pub(crate) fn is_crossed(&self, side: Side) -> bool {
        let mut given = self.normal_velocities();
        self.is_open(side) || given.any(|(other, u)| other == side && u.as_constant() != Some(0.0))
    }

    /// Whether the fluid can rest on an end of this axis. If not, a force along it drives a flow.
    pub(crate) fn supports(&self, axis: usize) -> bool {
        Side::ALL[2 * axis..][..2].iter().any(|&end| self.get(end).is_some() && !self.is_open(end))
    }

    /// The grid, bounded along the axes that have boundaries.
    pub(crate) fn enclose(&self, grid: &Grid<D>) -> Result<Grid<D>, FlowError> {
        if let Some((side, _)) = self.iter().find(|(side, _)| side.axis() >= D) {
            return Err(FlowError::NotABoundary { side });
        }
        let mut pressures = self.outflows().filter_map(|(_, pressure)| pressure.as_constant());
        pressures.try_for_each(|p| Range::Finite.check("the outflow pressure", p))?;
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

    pub(crate) fn normal_velocities(&self) -> impl Iterator<Item = (Side, &Profile)> {
        self.iter().filter_map(|(side, condition)| match condition {
            Condition::Velocity(velocity) => Some((side, &velocity[side.axis()])),
            _ => None,
        })
    }
}
