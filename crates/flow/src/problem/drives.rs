//! What drives a flow from outside: forces and boundary values, surveyed over the run.
//!
//! A function that has a formula tells its own peaks and jumps. All else that is known comes from
//! samples, which are taken at times that no period can line up with.

use staggerflow_mesh::{Grid, Profile, Side};

use super::{Condition, GOLDEN, Law, Problem, Span, lattice, longest_side, region};
use crate::error::Input;

/// A function that varies in space is sampled at this many points, and followed closely at a few.
const POINTS: usize = 512;
const PROBES: usize = 6;
/// The times at which all points are sampled, and the samples of all probes together.
const ROUGH_TIMES: usize = 24;
const CLOSE_SAMPLES: usize = 4096;

/// Both ends of a span of time, and `count` times spread between them.
pub(crate) fn times_in(
    (start, end): (f64, f64),
    count: usize,
) -> impl Iterator<Item = f64> + Clone {
    let between = (1..=count).map(move |k| start + (end - start) * (k as f64 * GOLDEN).fract());
    [start, end].into_iter().chain(between)
}

/// One given function.
pub(crate) struct Drive<const D: usize> {
    pub(crate) what: Input,
    pub(crate) profile: Profile,
    side: Option<Side>,
    /// All its values.
    pub(crate) span: Span,
    /// The largest size of its mean in space, and of its root mean square.
    pub(crate) mean: f64,
    pub(crate) rms: f64,
    /// Its largest size at the start.
    pub(crate) start: f64,
    /// The largest size of its mean in time, and half its largest range in time.
    pub(crate) bias: f64,
    pub(crate) swing: f64,
    /// Where it changes most. There are none if it is steady.
    pub(crate) probes: Vec<[f64; D]>,
}

impl<const D: usize> Drive<D> {
    #[inline(never)]
    pub(crate) fn survey(
        what: Input,
        profile: &Profile,
        side: Option<Side>,
        grid: &Grid<D>,
        period: (f64, f64),
    ) -> Self {
        let points = lattice(grid, side, if profile.varies_in_space() { POINTS } else { 1 });
        let value = |point, time| Some(profile.at(point, time)).filter(|value| value.is_finite());
        let rough = match (profile.varies_in_time(), points.len()) {
            (false, _) => 1,
            (true, 1) => CLOSE_SAMPLES,
            (true, _) => ROUGH_TIMES,
        };
        let (mut spans, mut mean, mut rms) = (vec![Span::EMPTY; points.len()], 0.0_f64, 0.0_f64);
        for time in times_in(period, rough).take(rough) {
            let (mut sum, mut squares) = (0.0, 0.0);
            for (&point, span) in points.iter().zip(&mut spans) {
                let Some(value) = value(point, time) else { continue };
                (sum, squares) = (sum + value, squares + value * value);
                *span = span.join(Span::of([value]));
            }
            mean = mean.max(sum.abs() / points.len() as f64);
            rms = rms.max((squares / points.len() as f64).sqrt());
        }

        let mut span = spans.iter().copied().fold(Span::EMPTY, Span::join);
        let mut probes =
            if profile.varies_in_time() { busiest(&points, &spans) } else { Vec::new() };
        let mut of_peaks = 0.0_f64;
        for peak in
            profile.enclosure().iter().flat_map(|known| known.peaks(region(grid, side, period)))
        {
            let place: [f64; D] = std::array::from_fn(|a| peak[a]);
            let times = times_in(period, 6).chain([peak[3]]);
            let own = Span::of(times.filter_map(|time| value(place, time)));
            (span, of_peaks) = (span.join(own), of_peaks.max(0.5 * own.width()));
            if own.width() > 0.0 && profile.varies_in_space() && !probes.contains(&place) {
                probes.push(place);
            }
        }
        let (mut bias, mut swing) = (if probes.is_empty() { span.size() } else { 0.0 }, of_peaks);
        for &probe in &probes {
            let count = CLOSE_SAMPLES / probes.len();
            let values: Vec<f64> =
                times_in(period, count).filter_map(|t| value(probe, t)).collect();
            let own = Span::of(values.iter().copied());
            bias = bias.max(values.iter().sum::<f64>().abs() / count as f64);
            (swing, span) = (swing.max(0.5 * own.width()), span.join(own));
        }
        let start = Span::of(points.iter().filter_map(|&point| value(point, period.0))).size();
        Self { what, profile: profile.clone(), side, span, start, mean, rms, bias, swing, probes }
    }

    /// The largest first and second differences in time over this lag, within a period.
    #[inline(never)]
    pub(crate) fn differences(&self, lag: f64, (start, end): (f64, f64)) -> [f64; 2] {
        let at = |lag: f64, time: f64| {
            let time = time.min(end - lag).max(start + lag);
            self.probes.iter().fold([0.0_f64; 2], |[first, second], &probe| {
                let [a, b, c] = [time - lag, time, time + lag].map(|t| self.profile.at(probe, t));
                [first.max((b - a).abs()).max((c - b).abs()), second.max((a - b - b + c).abs())]
            })
        };
        // Samples cannot cover the run at a short lag, so a jump or a kink is followed down to it.
        let (mut window, mut around, mut count) =
            (((end - start) / 128.0).max(lag), (start, end), 256);
        while window > lag {
            let bend = |time: f64| (at(window, time)[1], time);
            let worst = times_in(around, count)
                .map(bend)
                .fold((0.0, 0.0), |a, b| if b.0 > a.0 { b } else { a });
            (around, count) = ((worst.1 - 2.0 * window, worst.1 + 2.0 * window), 24);
            window = (0.5 * window).max(lag);
        }
        let times = times_in(around, count).chain(times_in((start, end), 128));
        times.map(|time| at(lag, time)).fold([0.0; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])])
    }

    /// Another survey, over another time.
    pub(crate) fn again(&self, grid: &Grid<D>, period: (f64, f64)) -> Self {
        Self::survey(self.what.clone(), &self.profile, self.side, grid, period)
    }

    /// Whether it changes by more than this part of its size within a time.
    pub(crate) fn changes(&self, grid: &Grid<D>, period: (f64, f64), tolerance: f64) -> bool {
        self.profile.varies_in_time() && {
            let ahead = self.again(grid, period);
            ahead.swing > tolerance * self.span.join(ahead.span).size()
        }
    }
}

/// The point that changes most, and others spread among those that change much.
fn busiest<const D: usize>(points: &[[f64; D]], spans: &[Span]) -> Vec<[f64; D]> {
    let most = spans.iter().map(|span| span.width()).fold(0.0, f64::max);
    let over = |least: f64| {
        points.iter().zip(spans).filter(move |(_, span)| span.width() >= least).map(|(&p, _)| p)
    };
    let busy: Vec<[f64; D]> = over(0.1 * most).collect();
    let spread =
        (1..PROBES).map(|k| busy[((k as f64 * GOLDEN).fract() * busy.len() as f64) as usize]);
    over(most).take(1).chain(spread).take(busy.len()).collect()
}

/// All of a flow's drives that are not zero.
pub(crate) struct Drives<const D: usize> {
    pub(crate) all: Vec<Drive<D>>,
    pub(crate) start: f64,
    /// For how long from then on they were surveyed.
    pub(crate) horizon: f64,
    /// The time in which the reference speed crosses the box. Steps go by this and not by the
    /// horizon, so that a later end changes none of them.
    pub(crate) crossing: f64,
    pub(crate) act_on_bodies: bool,
}

impl<const D: usize> Drives<D> {
    /// `others` are the functions of the closure and of the terms.
    pub(crate) fn of(setup: &Problem<D>, others: &[(Input, Profile)]) -> Self {
        let (longest, crossing, horizon) =
            (longest_side(&setup.grid), setup.crossing(), setup.horizon());
        let of_bodies: Vec<_> =
            setup.bodies.iter().flat_map(|body| body.drives(0.5 * longest)).collect();
        let mut given = Vec::from_iter(
            others.iter().chain(&of_bodies).map(|(what, profile)| (what.clone(), profile, None)),
        );
        given.extend(setup.followed.iter().map(|profile| (Input::Followed, profile, None)));
        given.extend(
            setup.force.iter().enumerate().map(|(a, force)| (Input::Force(a), force, None)),
        );
        for (side, condition) in setup.boundaries.iter() {
            match condition {
                Condition::Velocity(velocity) => given.extend(
                    (0..D).map(|a| (Input::BoundaryVelocity(side, a), &velocity[a], Some(side))),
                ),
                Condition::Pressure { pressure, .. } => {
                    given.push((Input::OutflowPressure(side), pressure, Some(side)));
                }
                Condition::Slip => {}
            }
        }
        let (start, mut laws) = (setup.start, Vec::new());
        for scalar in &setup.scalars {
            for (&side, fixed) in &scalar.sides {
                let what = Input::ScalarBoundary(side, scalar.name.clone());
                // The first of a name is the one that is found.
                given.push((
                    what.clone(),
                    fixed.value.as_ref().unwrap_or(&fixed.gradient),
                    Some(side),
                ));
                if let Some(region) = &fixed.region {
                    let parts =
                        [region, &fixed.gradient].into_iter().filter(|part| part.varies_in_time());
                    given.extend(parts.map(|part| (what.clone(), part, Some(side))));
                }
                if let Some(Law(law)) = fixed.law.clone() {
                    let typical = Span::at(&scalar.initial, &setup.grid, start, None).middle();
                    laws.push((
                        what,
                        Profile::unsteady(move |place, time| law(typical, place, time)),
                        side,
                    ));
                }
            }
        }
        given.retain(|(_, profile, _)| profile.as_constant() != Some(0.0));
        let survey = |(what, profile, side)| {
            Drive::survey(what, profile, side, &setup.grid, (start, start + horizon))
        };
        let laws =
            laws.iter().map(|(what, profile, side)| survey((what.clone(), profile, Some(*side))));
        // A law does not say whether it changes in time, and one that does not need not be followed.
        let all = given.into_iter().map(survey).chain(laws.filter(|law| law.swing > 0.0));
        Self {
            all: all.collect(),
            start,
            horizon,
            crossing,
            act_on_bodies: !setup.bodies.is_empty(),
        }
    }

    /// The time over which they were surveyed.
    pub(crate) fn period(&self) -> (f64, f64) {
        (self.start, self.start + self.horizon)
    }

    pub(crate) fn vary_in_time(&self) -> bool {
        self.all.iter().any(|drive| drive.profile.varies_in_time())
    }

    pub(crate) fn find(&self, what: &Input) -> Option<&Drive<D>> {
        self.all.iter().find(|drive| drive.what == *what)
    }

    /// All the values of a function, which are zero if it is not among the drives.
    pub(crate) fn span(&self, what: &Input) -> Span {
        self.find(what).map_or(Span::of([0.0]), |drive| drive.span)
    }
}
