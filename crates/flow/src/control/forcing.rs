//! The step that follows forces and boundary values as they change in time.

use std::f64::consts::FRAC_1_SQRT_2;

use staggerflow_mesh::{Interval, Profile};

use crate::error::Input;
use crate::problem::{Drive, Drives, GOLDEN, Span, region_between, times_in};

/// Within an automatic step, a function leaves its chord by at most this part of its swing. That
/// makes 22 steps or more to a period.
const RESOLVED: f64 = 0.01;
/// That tolerance for the motion of a body or of the fluid around one, which the pressure follows only over several stages: 100 steps.
const BODY_RESOLVED: f64 = 5e-4;
/// A given step is too long from here on, which is about 7 steps to a period.
const UNRESOLVED: f64 = 0.1;
/// A sine is nearly straight where it crosses zero, so this many steps are judged together.
const LEAST_STEPS_AHEAD: u64 = 8;
/// No step resolves a jump. It is crossed by one of this part of the step that would be taken.
const ACROSS_JUMP: f64 = 1.0 / 256.0;
const SHORTEST: f64 = 1e-7;
/// However long the steps, a function that has no formula is looked at this often in the time that
/// the fluid takes to cross the box, so that no pulse slips by.
const LOOKS_PER_CROSSING: f64 = 1024.0;
/// Its swing is taken over this many of the longest steps, to either side.
const SURROUNDINGS: f64 = 24.0;
const LEAST_LOOKS: f64 = 3.0;
/// A step is searched for a pulse in at most this many parts.
const MOST_PARTS: u32 = 256;

/// Equal steps that are yet to be made.
#[derive(Clone, Copy)]
struct Ahead {
    time: f64,
    dt: f64,
    steps: u64,
    /// So many of them will be made for sure, and are searched for pulses.
    sure: u64,
    /// The step that would be taken but for the drives.
    longest: f64,
}

impl<const D: usize> Drives<D> {
    /// The longest step, up to `longest`, of which the next `steps` follow every drive.
    #[inline(never)]
    pub(crate) fn resolving_step(&self, time: f64, longest: f64, steps: u64) -> f64 {
        let mut ahead =
            Ahead { time, dt: longest, steps: steps.max(LEAST_STEPS_AHEAD), sure: steps, longest };
        while ahead.dt > SHORTEST * longest {
            let jumps = u64::from(ahead.dt <= ACROSS_JUMP * longest);
            let tolerance = |drive: &Drive<D>| {
                let is_of_body = matches!(drive.what, Input::BodyMotion(_));
                if is_of_body || self.act_on_bodies && is_of_velocity(&drive.what) {
                    BODY_RESOLVED
                } else {
                    RESOLVED
                }
            };
            if self.all.iter().all(|drive| self.follows(drive, ahead, tolerance(drive), jumps)) {
                break;
            }
            ahead.dt *= FRAC_1_SQRT_2;
        }
        ahead.dt
    }

    /// The first time in a span after which a drive is known to jump.
    pub(crate) fn next_jump(&self, start: f64, end: f64) -> Option<f64> {
        let known = self.all.iter().filter_map(|drive| drive.profile.enclosure());
        known.filter_map(|known| known.next_jump(Interval::new(start, end))).reduce(f64::min)
    }

    /// A drive that the next steps of a given length cannot follow.
    pub(crate) fn unresolved(&self, time: f64, dt: f64, steps: u64) -> Option<&Input> {
        let ahead = Ahead { time, dt, steps, sure: steps, longest: dt };
        let lost = self.all.iter().find(|drive| !self.follows(drive, ahead, UNRESOLVED, steps));
        lost.map(|drive| &drive.what)
    }

    /// Whether so many steps up to a time would have met no jump and no pulse.
    pub(crate) fn were_smooth(&self, time: f64, dt: f64, steps: u64) -> bool {
        let time = (time - steps as f64 * dt).max(self.start);
        let behind = Ahead { time, dt, steps, sure: steps, longest: dt };
        self.all.iter().all(|drive| self.follows(drive, behind, UNRESOLVED, 0))
    }

    fn follows(&self, drive: &Drive<D>, ahead: Ahead, tolerance: f64, most_jumps: u64) -> bool {
        let Ahead { time, dt, steps, sure, longest } = ahead;
        let closely = (LOOKS_PER_CROSSING * dt / self.crossing).ceil().clamp(LEAST_LOOKS, 512.0);
        drive.probes.iter().all(|&probe| {
            let at = |steps: f64| drive.profile.at(probe, time + steps * dt);
            let is_bounded = drive.profile.enclosure().is_some_and(|known| {
                known.range(region_between([probe; 2], [time; 2])) != Interval::ALL
            });
            let reach = SURROUNDINGS * longest;
            let around =
                times_in(((time - reach).max(self.start), time + steps as f64 * dt + reach), 14);
            let (around, mut jumps) =
                (Span::of(around.map(|time| drive.profile.at(probe, time))), 0);
            (0..steps).map(|step| step as f64).all(|step| {
                let looks = if step < sure as f64 && !is_bounded { closely } else { LEAST_LOOKS };
                let (first, last) = (at(step), at(step + 1.0));
                let mut seen = around.join(Span::of([first, last]));
                let off_chord = |look: u32| {
                    let fraction = (f64::from(look) + 1.0 - GOLDEN) / looks;
                    let value = at(step + fraction);
                    seen = seen.join(Span::of([value]));
                    (value - first - fraction * (last - first)).abs()
                };
                // A maximum drops a NaN, which the step itself will report.
                let bend = (0..looks as u32).map(off_chord).fold(0.0, f64::max);
                let swing = (0.5 * seen.width()).max(1e-9 * seen.size()).max(1e-4 * drive.swing);
                if is_bounded && step < sure as f64 {
                    let slack = Interval::new(-tolerance * swing, tolerance * swing);
                    let times = Interval::new(time + step * dt, time + (step + 1.0) * dt);
                    let allowed = Interval::new(first, last) + slack;
                    if escapes(&drive.profile, probe, times, allowed, &mut { MOST_PARTS }) {
                        return false;
                    }
                }
                let is_bent = bend > tolerance * swing;
                jumps += u64::from(is_bent);
                !is_bent || jumps <= most_jumps && bend <= (last - first).abs()
            })
        })
    }
}

/// Whether a function leaves a range within a span of time. Its bounds show where it cannot.
fn escapes<const D: usize>(
    profile: &Profile,
    place: [f64; D],
    times: Interval,
    allowed: Interval,
    parts: &mut u32,
) -> bool {
    let region = region_between([place; 2], [times.least(), times.greatest()]);
    let range = profile.enclosure().map_or(allowed, |known| known.range(region));
    if *parts == 0 || allowed.hull(range) == allowed {
        return false;
    }
    *parts -= 1;
    let value = profile.at(place, times.middle());
    value.is_finite() && !allowed.contains(value)
        || times
            .halves()
            .into_iter()
            .flatten()
            .any(|half| escapes(profile, place, half, allowed, parts))
}

fn is_of_velocity(what: &Input) -> bool {
    matches!(what, Input::BoundaryVelocity(..) | Input::OutflowPressure(_) | Input::Force(_))
}
