//! The automatic Mach number: the first of a ladder at which a closure's error is expected to be small.
//!
//! Each cause gives an error in the velocity, as a part of the flow's speed `U`, for a sound speed `c`:
//!
//! | cause | error |
//! |---|---|
//! | the speed itself | `2 U² / c²` |
//! | a range `ΔP` of the pressure | `ΔP / c²` |
//! | the pressure's diffusion `κ`, down its gradient `G` | `κ G / U c²` |
//! | its damping `γ`, over a length `L` | `γ ΔP L / U c²` |
//! | a drive that changes at a rate `ω` | `(ω L / c)²` |
//! | a start whose friction brakes it at a rate `β` | `(β L / c)²`, as far as that has not faded early in the run |

use super::{Estimate, Scales};
use crate::error::Input;
use crate::problem::Drive;
use crate::stepping::MACH_RUNGS;

/// The estimates are rough, so their sum is held to this, under the 1% that is promised.
const TARGET: f64 = 0.004;
/// What has faded within this first part of a run is no error of the run.
pub(crate) const SETTLING: f64 = 0.01;

/// 0.02, 0.014, 0.01, 0.007, 0.005, 0.003, 0.002 and so on.
pub(crate) fn mach_of_rung(rung: u8) -> f64 {
    [20.0, 14.0, 10.0, 7.0, 5.0, 3.0][usize::from(rung % 6)] / 10_f64.powi(3 + i32::from(rung / 6))
}

impl<const D: usize> Estimate<'_, D> {
    /// The rung, and the reason for it.
    #[inline(never)]
    pub(crate) fn mach(&self) -> (u8, &'static str) {
        let mut reason = "the default, since nothing at the start needs less";
        for rung in 0..MACH_RUNGS {
            match self.objection(mach_of_rung(rung)) {
                None if self.has_surge() => {
                    return (rung, "no Mach number can follow the jump in the flow through a side");
                }
                None => return (rung, reason),
                Some(_) if self.step(self.control.pressure, mach_of_rung(rung + 1)).is_none() => {
                    return (
                        rung,
                        "the least that the given dt allows, though the case needs less",
                    );
                }
                Some(cause) => reason = cause,
            }
        }
        (0, "the default, since no Mach number is low enough for this closure")
    }

    /// Whether the closure is expected to be right.
    pub(crate) fn is_right(&self, mach: f64) -> bool {
        self.objection(mach).is_none() && !self.has_surge()
    }

    /// The size of a drive's largest jump, which no sound speed can follow.
    fn jump(&self, drive: &Drive<D>) -> f64 {
        drive.differences(1e-10 * self.control.drives.horizon, self.control.drives.period())[0]
    }

    /// The drives that change in time, and push the fluid.
    fn changing(&self) -> impl Iterator<Item = &Drive<D>> {
        self.control.drives.all.iter().filter(|drive| drive.swing > 0.0 && drive.what.pushes())
    }

    /// Whether the flow through a side changes all at once.
    fn has_surge(&self) -> bool {
        self.changing()
            .any(|drive| drive.what.is_inflow() && self.jump(drive) > TARGET * drive.span.size())
    }

    /// The largest cause of error, unless all together are small enough.
    fn objection(&self, mach: f64) -> Option<&'static str> {
        let Scales { shape, speed, start, typical_speed, through, sliding, load, head, .. } =
            self.scales;
        let (medium, drives, problem) =
            (self.medium_at(mach), &self.control.drives, &self.control.problem);
        let (limits, viscosity) = (self.closure.limits(&medium), medium.viscosity());
        let sound = medium.sound_speed().min(limits.wave_speed);
        let crossing = shape.sound / sound;
        let friction = viscosity * shape.friction[through.0];
        let range = head + friction * through.1 * problem.grid.axes()[through.0].length();
        let drag = viscosity * shape.friction[..D].iter().copied().fold(0.0, f64::max);
        let in_corners = viscosity * sliding / shape.wall_cell;
        let gradient = drag * speed + load + 3.0 * (speed * speed + in_corners) / shape.obstacle;
        let decay =
            limits.decay + limits.decay_per_coefficient * drives.span(&Input::Coefficient).size();
        let per_flux = (typical_speed * sound * sound).recip();

        let bend = |drive: &Drive<D>| {
            // A side or a body that is small beside the flow has a small part in it.
            let stirring = match drive.what {
                Input::BoundaryVelocity(..) => drive.span.size(),
                Input::BodyMotion(_) => sliding * shape.stirred::<D>(),
                _ => typical_speed,
            };
            let second = drive.differences(crossing, drives.period())[1] - 2.0 * self.jump(drive);
            (stirring / typical_speed).min(1.0) * second / drive.span.size()
        };
        // Friction acts on the start at once, and the pressure that should meet it comes only with the sound.
        let mut unmet = (drag * crossing).powi(2);
        if start.slips {
            // The layers grow as in Stokes's first problem, and their sound is far louder in the pressure than in the velocity.
            let layer = shape.wall_cell.max((viscosity * crossing).sqrt());
            unmet += 20.0 * shape.wetted * (viscosity * crossing).powi(2) / layer.powi(3);
        }
        // Too much friction makes the sound creep, and fade slowly again.
        let fading = (0.5 * drag).min((drag * crossing * crossing).recip());

        let errors = [
            (2.0 * (speed / sound).powi(2), "set by the flow's real speed"),
            (range / (sound * sound), "set by the pressure that bears the friction and the forces"),
            (
                limits.diffusivity.max(viscosity) * gradient * per_flux,
                "set by the viscous pressure at this low Reynolds number",
            ),
            (
                decay * (range + speed * speed) * shape.sound * per_flux,
                "set by the damping of the pressure",
            ),
            (
                2.0 * self.changing().map(bend).fold(0.0, f64::max),
                "set by how fast a force, a side or a body changes",
            ),
            (
                unmet * start.rms_speed / typical_speed
                    * (-fading * SETTLING * drives.horizon).exp(),
                "set by the sudden start",
            ),
        ];
        let errors = errors.into_iter().filter(|error| typical_speed > 0.0 && error.0 > 0.0);
        let largest = errors.clone().max_by(|a, b| a.0.total_cmp(&b.0))?;
        (errors.map(|error| error.0).sum::<f64>() > TARGET).then_some(largest.1)
    }
}
