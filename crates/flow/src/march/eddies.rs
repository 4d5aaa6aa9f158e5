//! How fast the eddy viscosity, or that of a law, diffuses, which the step must allow for.

use std::ops::Range;

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Buffer, Cursor, Kernel, Packs, Row};
use staggerflow_mesh::stencil::{Factor, Spacing};
use staggerflow_mesh::{Location, Real, for_axes};

use super::March;
use crate::control::EddyRates;
use crate::error::{FlowError, Range as Limit};
use crate::stepping::can_lump_eddies;

/// The stress damps sound with twice its viscosity. Without sound the factor is one, where the viscosity is even.
const WITH_SOUND: f64 = 2.0;
const WITHOUT_SOUND: f64 = 1.25;
/// A stress that one stage adds for a whole step is stable up to this, whatever the scheme's own bound.
const LUMPED_BOUND: f64 = 1.5;
/// Beyond this many reference speeds, a model that overflows is not to blame.
const RUNAWAY: f64 = 1e4;

impl<T: Real, const D: usize> March<T, D> {
    /// Fits the floor of a law's shear rate to the fluid's largest speed.
    pub(super) fn follow_shear(&mut self) {
        let speed =
            self.equations.law().map(|_| self.largest_speed()).filter(|speed| speed.is_finite());
        if let Some((law, speed)) = self.equations.law_mut().zip(speed) {
            law.follow_speed(&self.control.problem, speed);
        }
    }

    /// Names a cell whose viscosity is negative or not finite.
    fn invalid_viscosity(&self, field: &Buffer<T>) -> FlowError {
        let (sweeper, domain) = (&self.equations.sweeper, &self.equations.sweeper.domain);
        let in_row = |row: Row<D>| {
            let is_wet = |cell: &Cursor<'_, D>| {
                self.equations
                    .bodies
                    .as_ref()
                    .is_none_or(|bodies| bodies.masks.sealed(cell.index()).is_none())
            };
            let cell = Cursor::along(domain, row)
                .filter(is_wet)
                .find(|&cell| !(0.0..f64::INFINITY).contains(&cell.get(field)))?;
            let position = domain.position(Location::Center, cell.index());
            Some((
                0.0,
                std::array::from_fn(|a| position.get(a).copied().unwrap_or(cell.get(field))),
            ))
        };
        let own = sweeper
            .on_host([field], [], || sweeper.reduce_rows(Location::Center, &in_row, Option::or));
        let found: [f64; 4] = domain.best_of_ranks(own).unwrap_or([f64::NAN; 4]);
        FlowError::InvalidViscosity {
            value: found[3],
            position: found[..D].to_vec(),
            time: self.time(),
        }
    }

    /// Brings the eddy viscosity up to date with a state whose largest speed is this.
    pub(super) fn measure_eddies(&self, speed: f64) -> Result<EddyRates, FlowError> {
        let (on, Some(eddies)) = (&self.equations, &self.equations.eddies) else {
            return Ok(EddyRates::default());
        };
        on.refresh_eddies(&self.state, self.time());
        let has_scalars = on.scalars.iter().any(|scalar| !scalar.is_monotone());
        let of_stress = if self.has_closure() { WITH_SOUND } else { WITHOUT_SOUND };
        let factor = of_stress.max(if has_scalars { eddies.per_prandtl } else { 0.0 });
        let factor = on.law().map_or(factor, |law| factor * law.steepness);
        // The step of a law allows for its typical viscosity too, since one that is still thin may thicken within it.
        let molecular = on.uniform_viscosity() * self.grid().order().sharpness().powi(2);
        let (viscosity, fastest) = (&eddies.viscosity, self.control.stability.viscosity);
        let mut peaks =
            on.sweeper.maxima(|cells| Peaks { viscosity, cells, factor, molecular, fastest });
        self.partition().peers().max(&mut peaks);
        on.sweeper.check_device()?;
        let [diffusion, excess, negative] = peaks.map(|peak| peak.max(0.0));
        if speed > RUNAWAY * self.control.problem.reference_speed && !negative.is_finite() {
            return Ok(EddyRates::default());
        }
        if on.law().is_some() && negative > 0.0 {
            return Err(self.invalid_viscosity(viscosity));
        }
        let least = if negative.is_finite() { -negative } else { f64::NAN };
        Limit::NotNegative.check("the eddy viscosity", least)?;
        let is_lumped =
            on.law().is_none() && can_lump_eddies(&self.control.scheme, self.control.pressure);
        let lumped = factor * diffusion * self.control.scheme.real_bound() / LUMPED_BOUND;
        Ok(EddyRates { diffusion, excess: if is_lumped { lumped } else { excess } })
    }
}

/// The largest of the two paces, and of minus the viscosity. All are infinite if a value is not finite.
struct Peaks<'a, T> {
    viscosity: &'a Buffer<T>,
    cells: Range<usize>,
    factor: f64,
    molecular: f64,
    /// The fluid's own damping in the finest cells.
    fastest: f64,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for Peaks<'_, T> {
    type Output = [f64; 3];
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) -> [f64; 3] {
        let (field, zero) = (self.viscosity.strip(packs.block()), P::from(0.0));
        packs.maxima(
            &self.cells,
            #[inline(always)]
            |slot, spacing| {
                let (viscosity, mut couplings) = (field.load(slot), zero);
                for_axes!(axis in D, {
                    couplings = couplings + spacing.get(axis, Factor::Coupling);
                    couplings = couplings + spacing.get(axis, Factor::CellCouplingAbove);
                });
                let (squared, own) = (couplings * 2.0, viscosity * couplings * 2.0);
                let slack = (P::from(self.fastest) - squared * self.molecular).max(zero);
                let excess = own * self.factor - slack;
                ([own, excess, -viscosity], viscosity)
            },
        )
    }
}
