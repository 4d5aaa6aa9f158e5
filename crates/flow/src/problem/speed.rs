//! The reference speed of a flow that gives none.

use std::f64::consts::TAU;

use super::{Drives, Problem, Span, lattice, longest_side};
use crate::error::Input;
use crate::quantity::Quantity;

/// The part of the speed of free fall that is counted on. The pressure may bear most of a force,
/// and a reference speed that is too low costs nothing, where one that is too high costs steps.
const OF_FREE_FALL: f64 = 0.1;

/// Each halves the logarithm of the error, so these bridge twenty powers of ten.
const MOST_TRIALS: usize = 6;

/// A speed, and what it comes from in words.
type Estimate = (f64, &'static str);

impl<const D: usize> Problem<D> {
    /// The speed of the fastest thing that moves the fluid, rounded down to 1, 2 or 5 times a power of ten.
    #[inline(never)]
    pub(crate) fn own_speed(&self) -> Estimate {
        // Without a duration, the time that is looked ahead depends on the speed in its turn.
        let mut trial = self.clone();
        for _ in 0..if self.duration.is_none() { MOST_TRIALS } else { 0 } {
            let speed = trial.speed_in_horizon().0;
            if (0.5..=2.0).contains(&(speed / trial.reference_speed)) {
                break;
            }
            trial.reference_speed = (speed * trial.reference_speed).sqrt();
        }
        trial.speed_in_horizon()
    }

    /// The largest initial speed, its root mean square, and the part of the start that is sound.
    #[inline(never)]
    pub(crate) fn initial_motion(&self) -> [f64; 3] {
        let (length, points) = (longest_side(&self.grid), lattice(&self.grid, None, 4096));
        let at = |component: usize, point: [f64; D]| self.velocity[component].at(point, self.start);
        // Over a radian of the longest wave, so that it is a speed.
        let rise = |component: usize, axis: usize, mut point: [f64; D]| {
            let here = at(component, point);
            point[axis] += 1e-6 * self.grid.axes()[axis].length();
            (at(component, point) - here) * length / (TAU * 1e-6 * self.grid.axes()[axis].length())
        };
        let mean = |value: &dyn Fn([f64; D]) -> f64| {
            points.iter().map(|&point| value(point)).sum::<f64>() / points.len() as f64
        };
        let (mut largest, mut squares, mut solenoidal) = (0.0, 0.0, 0.0);
        for a in 0..D {
            let edited = self.expected(Quantity::Velocity(a)).map_or(0.0, Span::size);
            largest = Span::of(points.iter().map(|&point| at(a, point)))
                .size()
                .max(edited)
                .hypot(largest);
            squares += mean(&|point| at(a, point).powi(2)) + 0.1 * edited * edited;
            solenoidal += mean(&|point| at(a, point)).powi(2);
            (0..a).for_each(|b| {
                solenoidal += mean(&|point| (rise(a, b, point) - rise(b, a, point)).powi(2))
            });
        }
        let noise = self.noise.iter().map(|noise| noise.rms().powi(2)).sum::<f64>() * D as f64;
        let divergence = mean(&|point| (0..D).map(|a| rise(a, a, point)).sum::<f64>().powi(2));
        let sound = match &self.pressure {
            None => 0.0,
            Some(pressure) if squares + noise == 0.0 => pressure.varies_in_space().into(),
            Some(_) => (divergence / (divergence + solenoidal + noise)).sqrt(),
        };
        [largest + 2.0 * noise.sqrt(), (squares + noise).sqrt(), sound]
    }

    fn speed_in_horizon(&self) -> Estimate {
        let drives = Drives::of(self, &[]);
        let all = self.given_speeds(&drives).into_iter().chain(self.driven_speeds(&drives));
        let length = longest_side(&self.grid);
        let diffusivity = self.scalars.iter().map(|s| s.diffusivity).fold(self.viscosity, f64::max);
        let at_rest = [
            (diffusivity / length, "diffusion, since nothing moves"),
            (
                self.duration.map_or(0.0, |time| length / time),
                "the run's length, since nothing moves",
            ),
        ];
        let (speed, source) = fastest(all).or(fastest(at_rest)).unwrap_or((1.0, "nothing"));
        (rounded(speed), source)
    }

    fn given_speeds(&self, drives: &Drives<D>) -> Vec<Estimate> {
        let size = |profile| Span::at(profile, &self.grid, self.start, None).size();
        let initial = (0..D).map(|axis| {
            self.expected(Quantity::Velocity(axis))
                .map_or_else(|| size(&self.velocity[axis]), Span::size)
        });
        let noise = self.noise.iter().map(|noise| noise.rms());
        let mut all = Vec::from_iter(initial.chain(noise).map(|u| (u, "the initial velocity")));
        all.extend(self.bulk_velocity.iter().map(|held| (held.1.abs(), "the bulk velocity")));
        all.extend(
            self.sponge.iter().flat_map(|sponge| &sponge.1).map(|u| (size(u), "the sponge")),
        );
        let gravity = self.gravity.into_iter().fold(0.0, f64::hypot);
        all.extend(
            self.bodies
                .iter()
                .map(|body| (body.own_speed(gravity, self.density, self.viscosity), "a free body")),
        );
        let lag = drives.horizon / 4096.0;
        all.extend(drives.all.iter().filter_map(|drive| match drive.what {
            Input::BoundaryVelocity(..) => Some((drive.span.size(), "the velocity on a side")),
            Input::BodyMotion(_) => {
                Some((drive.differences(lag, drives.period())[0] / lag, "the motion of a body"))
            }
            _ => None,
        }));
        all
    }

    fn initial_span(&self, number: usize) -> Span {
        let scalar = &self.scalars[number];
        self.expected(Quantity::Scalar(number))
            .unwrap_or_else(|| Span::at(&scalar.initial, &self.grid, self.start, None))
    }

    fn driven_speeds(&self, drives: &Drives<D>) -> Vec<Estimate> {
        let lengths = self.grid.axes().iter().filter(|axis| axis.cells() > 1).map(|a| a.length());
        let width = lengths.fold(longest_side(&self.grid), f64::min);
        // Of a fall across the box, or else of creeping flow between its sides.
        let under = |force: f64, share: f64| {
            (share * (force * width).sqrt()).min(force * width * width / (12.0 * self.viscosity))
        };
        let initial =
            Vec::from_iter((0..self.scalars.len()).map(|number| self.initial_span(number)));
        let mut all = Vec::new();
        for axis in 0..D {
            let (what, scalars) = (Input::Force(axis), self.scalars.iter().zip(&initial));
            let lift: f64 = scalars.map(|(s, span)| s.buoyancy[axis] * span.middle()).sum();
            let force = Span::from_ends(drives.span(&what).ends().map(|end| end + lift));
            // A short pulse moves the fluid by far less than its height would.
            let lasting = 4.0 * (drives.find(&what).map_or(0.0, |force| force.rms) + lift.abs());
            let speed = match self.boundaries.supports(axis) {
                true => under(force.width().min(lasting), OF_FREE_FALL),
                false => under(force.size().min(lasting), 1.0),
            };
            all.push((speed, "the force"));
        }
        let outflows = self.boundaries.outflows();
        let heads = outflows.map(|(side, _)| drives.span(&Input::OutflowPressure(side)));
        let head = heads.fold(Span::EMPTY, Span::join).width();
        all.push((under(head / longest_side(&self.grid), 1.0), "the pressures on the sides"));
        if let Some(pressure) = &self.pressure {
            let points = lattice(&self.grid, None, 4096).into_iter();
            let head = Span::of(points.map(|point| pressure.at(point, self.start))).width();
            all.push((OF_FREE_FALL * head.sqrt(), "the initial pressure"));
        }
        for (scalar, mut values) in self.scalars.iter().zip(initial) {
            let mut rise = 0.0;
            for (&side, fixed) in &scalar.sides {
                let given = drives.span(&Input::ScalarBoundary(side, scalar.name.clone()));
                match fixed.value {
                    Some(_) => values = values.join(given),
                    None => rise += given.size() * width,
                }
            }
            for body in self.bodies.iter().filter(|body| body.value_of(&scalar.name).is_some()) {
                let what = Input::BodyScalar(body.name.clone(), scalar.name.clone());
                values = values.join(drives.span(&what));
            }
            rise += self.rise_by_bodies(drives, scalar, width).size();
            let strength = scalar.buoyancy_strength();
            all.push((under(strength * (values.width() + rise), OF_FREE_FALL), "the buoyancy"));
        }
        all
    }
}

fn fastest(all: impl IntoIterator<Item = Estimate>) -> Option<Estimate> {
    let usable = all.into_iter().filter(|(speed, _)| (1e-100..1e100).contains(speed));
    usable.reduce(|most, next| if next.0 > most.0 { next } else { most })
}

/// Samples fall a little short of a peak, so a speed counts for a tenth more.
fn rounded(speed: f64) -> f64 {
    let power = (1.1 * speed).log10().floor() as i32;
    let round = [5, 2, 1].map(|digit| format!("{digit}e{power}").parse().unwrap_or(speed));
    round.into_iter().find(|&round| round <= 1.1 * speed).unwrap_or(speed)
}
