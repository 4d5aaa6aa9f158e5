//! The automatic Mach number: the first of a ladder at which a closure's error is expected to be small.

use staggerflow_closures::{Limits, Medium};
use staggerflow_mesh::{Real, Side};

use super::scales::Scales;
use super::{Monitor, Outline};
use crate::error::Input;
use crate::problem::Drive;
use crate::quantity::Quantity;

/// The estimates are rough, so they aim under the 1% that is promised.
const TARGET: f64 = 0.006;

/// What has faded within this first part of a run is no error of the run.
pub(super) const SETTLING: f64 = 0.01;

/// 0.02, 0.014, 0.01, 0.007, 0.005, 0.003, 0.002 and so on.
pub(crate) fn mach_of_rung(rung: u8) -> f64 {
    [20.0, 14.0, 10.0, 7.0, 5.0, 3.0][usize::from(rung % 6)] / 10_f64.powi(3 + i32::from(rung / 6))
}

/// A part of the error, as a fraction of the flow's speed, and its cause in words.
type Part = (f64, &'static str);

/// A closure's error, as a function of its sound speed.
pub(super) struct Forecast<'a, const D: usize> {
    flow: Outline<'a, D>,
    scales: Scales,
    /// The size of each drive's largest jump, which no sound speed can follow.
    jumps: Vec<f64>,
    /// By how much the pressure gradient that meets the friction of the start must yet change.
    unsettled: f64,
    /// The root mean square pressure at the start.
    pressure: f64,
}

impl<'a, const D: usize> Forecast<'a, D> {
    /// `pressure` is the root mean square at the start, about its mean.
    pub(super) fn new<T: Real>(flow: &'a Monitor<'_, T, D>, pressure: f64) -> Self {
        let (scales, horizon) = (flow.watch.scales, flow.march.drives.horizon);
        let jump = |drive: &Drive<D>| match drive.probes.is_empty() {
            true => 0.0,
            false => drive.differences(1e-10 * horizon, flow.march.drives.period())[0],
        };
        let jumps = flow.march.drives.all.iter().map(jump).collect();
        let axis = scales.through.0;
        let drag = |&side: &Side| {
            let shear = flow.march.snapshot().wall_shear(side).map_or(0.0, |shear| shear[axis]);
            shear / flow.march.grid().axes()[side.axis()].length()
        };
        let friction = flow.march.equations.medium.viscosity() * scales.shape.friction[axis];
        let unsettled = if scales.through.1 > 0.0 {
            let bulk = flow.march.snapshot().mean(Quantity::Velocity(axis)).unwrap_or(0.0);
            (Side::ALL[..2 * D].iter().map(drag).sum::<f64>() - friction * bulk).abs()
        } else {
            let lasting = 0.5 * scales.speed.powi(2) + 0.3 * scales.head;
            1.5 * (pressure - lasting).max(0.0) / scales.shape.sound
        };
        // The friction of eddies may cancel at the start by symmetry, and no longer soon after.
        let has_eddies = flow.watch.was_moving
            && (scales.through.1 == 0.0 && pressure > 0.0
                || flow.watch.choices.start_change > 0.01);
        let unsettled = unsettled.max(if has_eddies {
            0.2 * friction * flow.march.snapshot().rms_speed()
        } else {
            0.0
        });
        Self { flow: flow.outline(), scales, jumps, unsettled, pressure }
    }

    /// Whether the flow through a side changes all at once.
    pub(super) fn has_surge(&self) -> bool {
        self.flow.drives.all.iter().zip(&self.jumps).any(|(drive, &jump)| {
            matches!(drive.what, Input::BoundaryVelocity(side, axis) if axis == side.axis())
                && jump > TARGET * drive.span.size()
        })
    }

    /// What needs a sound speed higher than this one, if anything does.
    pub(super) fn objection(&self, medium: &Medium, limits: &Limits) -> Option<&'static str> {
        if self.scales.typical_speed == 0.0 {
            return None;
        }
        let sound = medium.sound_speed().min(limits.wave_speed);
        let lasting = self.lasting(sound, medium.viscosity(), limits);
        let start = self.of_start(sound, medium.viscosity());
        let drives = self.flow.drives.all.iter().zip(&self.jumps);
        let changing = drives.map(|(drive, &jump)| self.of_drive(drive, jump, sound));
        let parts = lasting.into_iter().chain([start]).chain(changing);
        let (total, largest) =
            parts.filter(|part| part.0 > 0.0).fold((0.0, (0.0, "")), |(sum, most), part: Part| {
                (sum + part.0, if part.0 > most.0 { part } else { most })
            });
        (total > TARGET).then_some(largest.1)
    }

    /// The errors that go as one over the square of the sound speed, however slow the drives are.
    fn lasting(&self, sound: f64, viscosity: f64, limits: &Limits) -> [Part; 6] {
        let Scales { shape, speed, typical_speed, through, sliding, load, head, .. } = self.scales;
        let width = shape.obstacle;
        let friction = viscosity * shape.friction[through.0] * through.1;
        // A stream that must find its own way between the sides meets more friction than that.
        let met = if through.1 > 0.0 { 2.0 * self.pressure } else { 0.0 };
        let drop = met.max(friction * self.flow.grid.axes()[through.0].length());
        let roughest = shape.friction[..D].iter().copied().fold(0.0, f64::max);
        let eddies = viscosity * (roughest * speed + 3.0 * sliding / (shape.wall_cell * width));
        let gradient = friction.max(0.5 * met / shape.sound)
            + load
            + 3.0 * speed * speed / width
            + if self.is_parallel() { 0.0 } else { eddies };
        let coefficient = self.flow.drives.span(&Input::Coefficient).size();
        let decay = limits.decay + limits.decay_per_coefficient * coefficient;
        let mixing = self
            .flow
            .scalars
            .iter()
            .filter(|s| s.is_buoyant())
            .map(|s| s.diffusivity)
            .fold(viscosity, f64::max);
        let pace = speed / width + 10.0 * mixing / (width * width) + self.flow.terms.frequency;
        let inertia =
            if self.flow.boundaries.is_closed() { 0.0 } else { 0.1 * speed.powi(3) / width };
        let per_speed = 1.5 / typical_speed;
        [
            (2.0 * speed * speed, "set by the flow's real speed"),
            (drop, "set by the viscous pressure drop"),
            (head, "set by the pressure that bears the forces"),
            (
                per_speed * limits.diffusivity.max(viscosity) * gradient,
                "set by the viscous pressure at this low Reynolds number",
            ),
            (
                per_speed * decay * ((drop + head) * shape.sound + 0.3 * speed * speed * width),
                "set by the damping of the pressure",
            ),
            (
                per_speed * (0.1 * head * pace + inertia) * shape.sound,
                "set by the pace at which the pressure changes over this length",
            ),
        ]
        .map(|(error, cause)| (error / (sound * sound), cause))
    }

    /// Whether the fluid moves in plane layers, which need no pressure.
    fn is_parallel(&self) -> bool {
        let flow = self.flow;
        flow.grid.axes().iter().filter(|axis| !axis.is_periodic()).count() <= 1
            && flow.boundaries.is_closed()
            && !flow.has_bodies
            && !flow.was_moving
            && self.scales.through.1 + self.scales.load == 0.0
            && flow.drives.all.iter().all(|drive| !drive.profile.varies_in_space())
    }

    /// A flow that starts without its boundary layers meets a friction that falls quickly, and
    /// so does the pressure that drives it. That rings.
    fn of_start(&self, sound: f64, viscosity: f64) -> Part {
        let Scales { shape, speed, typical_speed, through, .. } = self.scales;
        let (horizon, crossing) = (self.flow.drives.horizon, shape.sound / sound);
        let friction = viscosity * shape.friction[through.0];
        let relaxation = 2.0 * viscosity / shape.wall_cell.min(0.2 * shape.narrowest).powi(2);
        // The rate at which the excess falls, as that of Stokes's first problem does.
        let fall = |time: f64| self.unsettled * relaxation / (1.0 + relaxation * time).powf(1.5);
        let layer = shape.wall_cell.max((2.0 * viscosity * crossing).sqrt());
        let damping =
            0.5 * friction.max(0.5 * viscosity * shape.friction[through.0].sqrt() / layer);
        let damping = damping + 0.5 * viscosity / shape.sound.powi(2);
        let fading = damping.min(0.5 / (damping * crossing * crossing));
        let left = |time: f64| {
            let ringing = fall(crossing) * (-fading * time).exp();
            let lagging = fall(time.max(crossing)) * (-friction * time).exp();
            ringing.max(lagging) * crossing * crossing
        };
        let velocity = 1.5 * left(SETTLING * horizon) / typical_speed;
        // Sound is far louder in the pressure, and a stream's is asked to be right by the end,
        // at up to ten times the cost.
        let range = (speed * speed).max(friction * through.1 * shape.sound);
        let pressure =
            sound * left(horizon.min(5.0 * shape.narrowest / speed).max(0.1 * horizon)) / range;
        (
            if through.1 > 0.0 { pressure.min(100.0 * velocity).max(velocity) } else { velocity },
            "set by the sudden start",
        )
    }

    fn of_drive(&self, drive: &Drive<D>, jump: f64, sound: f64) -> Part {
        let (flow, Scales { shape, speed, typical_speed, .. }) = (self.flow, self.scales);
        let (viscosity, width) = (flow.viscosity, shape.narrowest);
        let over = |length: f64| drive.differences(length / sound, flow.drives.period());
        // The length over which the pressure bears a force along an axis.
        let reach = |axis: usize| {
            let is_vented = flow.boundaries.outflows().any(|(side, _)| side.axis() == axis);
            (flow.grid.axes()[axis].length() * if is_vented { 0.8 } else { 0.4 })
                .min(2.0 * shape.sound)
        };
        let (error, cause) = match drive.what {
            _ if drive.swing == 0.0 => (0.0, ""),
            Input::BoundaryVelocity(side, axis) if axis == side.axis() => {
                let (along, gain) = flow.way_from(side);
                let [first, second] = over(shape.sound).map(|change| (change - jump).max(0.0));
                let share =
                    (gain * drive.mean).max(drive.rms * width / shape.longest) / drive.span.size();
                let friction = viscosity * shape.friction[along] * shape.sound / sound;
                // A small ripple near resonance grows into a large one.
                let resonance = 1.0 + 20.0 * second / drive.swing;
                (
                    share * resonance * (2.5 * second + 1.5 * friction * first),
                    "set by how fast the flow through a side changes",
                )
            }
            Input::BoundaryVelocity(side, axis) if !self.is_parallel() => {
                let local =
                    over(shape.sound.min(width))[0] * (0.2 * speed + 3.0 * viscosity / width);
                // The wall's drag is a force along it, through a layer that is thinner the faster it changes.
                let (length, change) = (reach(axis), over(reach(axis))[0]);
                let layer = (viscosity * length / sound * drive.swing / change).sqrt();
                let drag = viscosity / layer.min(width / 6.0).max(0.5 * shape.wall_cell);
                let force = change * drag / flow.grid.axes()[side.axis()].length();
                let borne = if flow.boundaries.supports(axis) { 2.0 * force * length } else { 0.0 };
                ((local + borne) / sound, "set by how fast the motion of a wall changes")
            }
            Input::Force(axis) | Input::ForceTerm(axis)
                if flow.boundaries.supports(axis) || drive.profile.varies_in_space() =>
            {
                (
                    2.0 * over(reach(axis))[0] * reach(axis) / sound,
                    "set by how fast the force changes",
                )
            }
            Input::BodyMotion(_) => {
                let [first, second] = over(shape.sound);
                let quickest = first * sound / shape.sound;
                (
                    quickest * shape.stirred::<D>() * second / drive.swing,
                    "set by how fast the motion of a body changes",
                )
            }
            Input::OutflowPressure(_) => (
                2.0 * over(shape.sound)[0] / sound,
                "set by how fast the pressure at an outflow changes",
            ),
            _ => (0.0, ""),
        };
        (error / typical_speed, cause)
    }
}
