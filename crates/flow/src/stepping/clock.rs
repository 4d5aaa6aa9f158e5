//! Keeps time by counting steps, so that rounding does not accumulate.

/// The automatic Mach numbers that a clock can remember.
pub(crate) const MACH_RUNGS: u8 = 60;

/// The stored anchor step leaves its top byte to the automatic Mach number.
const RUNG_SHIFT: u32 = 56;

/// The stored steps leave their top bits to the step that accuracy allows, which is a power of this root of two.
const ACCURATE_SHIFT: u32 = 48;
const RUNGS_PER_OCTAVE: f64 = 8.0;
const MIDDLE_RUNG: f64 = 8192.0;

/// The time of a flow, and all else that decides its next steps.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Clock {
    /// The time at step `anchor_step`, since which every step has been `dt`.
    anchor: f64,
    anchor_step: u64,
    steps: u64,
    dt: f64,
    /// The first step intended, against which a collapse is judged.
    pub(crate) first_dt: f64,
    /// Which Mach number was chosen at the start, if none was given.
    pub(crate) mach_rung: u8,
    /// Zero before the first implicit step.
    accurate_rung: u16,
}

impl Clock {
    pub(crate) fn starting_at(time: f64) -> Self {
        Self { anchor: time, ..Self::default() }
    }

    /// The simulated time.
    pub fn time(&self) -> f64 {
        self.time_after(0)
    }

    /// The steps made since the start.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// A form to store. Later versions read it unchanged.
    pub fn to_words(self) -> [u64; 5] {
        let [anchor, dt, first_dt] = [self.anchor, self.dt, self.first_dt].map(f64::to_bits);
        [
            anchor,
            self.anchor_step | u64::from(self.mach_rung) << RUNG_SHIFT,
            self.steps | u64::from(self.accurate_rung) << ACCURATE_SHIFT,
            dt,
            first_dt,
        ]
    }

    /// The clock that gave these words, if any could have.
    pub fn from_words([anchor, anchor_step, steps, dt, first_dt]: [u64; 5]) -> Option<Self> {
        let times @ [anchor, dt, first_dt] = [anchor, dt, first_dt].map(f64::from_bits);
        let (mach_rung, anchor_step) =
            ((anchor_step >> RUNG_SHIFT) as u8, anchor_step % (1 << RUNG_SHIFT));
        let (accurate_rung, steps) =
            ((steps >> ACCURATE_SHIFT) as u16, steps % (1 << ACCURATE_SHIFT));
        let clock = Self { anchor, anchor_step, steps, dt, first_dt, mach_rung, accurate_rung };
        let is_valid = times.iter().all(|time| (0.0..f64::INFINITY).contains(time))
            && anchor_step <= steps
            && f64::from(accurate_rung) < 2.0 * MIDDLE_RUNG
            && mach_rung < MACH_RUNGS
            && clock.time().is_finite();
        is_valid.then_some(clock)
    }

    pub(crate) fn dt(&self) -> f64 {
        self.dt
    }

    fn time_after(&self, steps: u64) -> f64 {
        self.anchor + (self.steps + steps - self.anchor_step) as f64 * self.dt
    }

    /// The implicit step that accuracy allows, as far as one has shown it.
    pub(crate) fn accurate_dt(&self) -> Option<f64> {
        (self.accurate_rung > 0)
            .then(|| ((f64::from(self.accurate_rung) - MIDDLE_RUNG) / RUNGS_PER_OCTAVE).exp2())
    }

    pub(crate) fn set_accurate_dt(&mut self, dt: f64) {
        self.accurate_rung = (dt.log2() * RUNGS_PER_OCTAVE + MIDDLE_RUNG)
            .round()
            .clamp(1.0, 2.0 * MIDDLE_RUNG - 1.0) as u16;
    }

    /// At another time, after as many steps.
    pub(crate) fn at(self, time: f64) -> Self {
        Self { anchor: time, anchor_step: self.steps, ..self }
    }

    /// Counts the iterations of a steady solve as steps that took no time. `dt` is the step that would follow.
    pub(crate) fn after_iterations(self, iterations: u64, dt: f64) -> Self {
        let steps = self.steps + iterations;
        Self { anchor: self.time(), anchor_step: steps, steps, dt, first_dt: dt, ..self }
    }

    /// Plans this many steps of `dt`.
    pub(crate) fn batch(self, dt: f64, steps: u64) -> Batch {
        let anchored = Self { anchor: self.time(), anchor_step: self.steps, dt, ..self };
        Batch {
            start: if dt == self.dt { self } else { anchored },
            steps,
            landing: None,
            fullness: 1.0,
            implicit: None,
        }
    }

    /// Plans up to `most` of the equal steps, none over `longest`, that end on `target`.
    pub(crate) fn batch_toward(self, target: f64, longest: f64, most: u64) -> Batch {
        let remaining = target - self.time();
        let exact = remaining / longest;
        let slack = 1e-6 + 4.0 * f64::EPSILON * target / longest;
        let (count, dt) = match exact.round() {
            count if count >= 1.0 && (exact - count).abs() <= slack => (count, longest),
            _ => (exact.ceil().max(1.0), remaining / exact.ceil().max(1.0)),
        };
        let landing = (count <= most as f64).then_some(target);
        Batch {
            landing,
            fullness: (dt / longest).min(1.0),
            ..self.batch(dt, most.min(count as u64))
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trust {
    Kept,
    Repeated,
}

/// Equal steps that are made without a look at the flow between them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Batch {
    start: Clock,
    pub(crate) steps: u64,
    landing: Option<f64>,
    /// Their length over the one that they would have with no time to land on.
    pub(crate) fullness: f64,
    /// If it is one implicit step, what becomes of that when it proves too long.
    pub(crate) implicit: Option<Trust>,
}

impl Batch {
    pub(crate) fn dt(&self) -> f64 {
        self.start.dt
    }

    /// The time after this many of its steps.
    pub(crate) fn time(&self, steps: u64) -> f64 {
        self.landing.filter(|_| steps == self.steps).unwrap_or_else(|| self.start.time_after(steps))
    }

    pub(crate) fn end(&self) -> Clock {
        let clock = Clock { steps: self.start.steps + self.steps, ..self.start };
        self.landing.map_or(clock, |anchor| Clock { anchor, anchor_step: clock.steps, ..clock })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(mut clock: Clock, target: f64, dt: f64) -> Clock {
        while clock.time() < target {
            clock = clock.batch_toward(target, dt, 32).end();
        }
        clock
    }

    #[test]
    fn a_step_that_divides_the_span_is_kept_for_ten_million_steps() {
        let clock = (1..=100).fold(Clock::default(), |clock, k| run(clock, k as f64 / 10.0, 1e-6));
        assert_eq!((clock.time(), clock.steps(), clock.dt()), (10.0, 10_000_000, 1e-6));
    }

    #[test]
    fn any_other_step_is_shortened_evenly() {
        let clock = run(Clock::default(), 1.0, 0.00999);
        assert_eq!((clock.time(), clock.steps()), (1.0, 101));
        assert!((clock.dt() * 101.0 - 1.0).abs() < 1e-12);
    }

    #[test]
    fn words_round_trip_and_nonsense_is_refused() {
        let clock = Clock { mach_rung: 5, ..Clock::default() }.batch(0.3, 7).end();
        assert_eq!(Clock::from_words(clock.to_words()), Some(clock));
        assert_eq!(Clock::from_words([f64::NAN.to_bits(), 0, 0, 0, 0]), None);
        assert_eq!(Clock::from_words([0, 5, 4, 0, 0]), None);
    }
}
