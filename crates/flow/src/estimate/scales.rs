//! The lengths, speeds and pressures that a flow's start and its drives let one expect.
//!
//! They are estimates, good to a factor of two or so. `cargo xtask hunt` holds them to real runs.

use std::array;
use std::f64::consts::{PI, TAU};

use staggerflow_mesh::{Grid, Profile, Side};

use crate::control::{Control, TermRates};
use crate::error::Input;
use crate::problem::{Boundaries, Bounds, Drive, Drives, point_at};
use crate::solid::Census;

/// A force that a pressure can bear may move nothing. So little of the speed that it could give
/// is counted on, lest an error look small beside it.
const COUNTED_ON: f64 = 0.03;

/// A flow that has decayed below this part of its start is judged as if it had not.
const LEAST_REMNANT: f64 = 0.02;

/// The lengths of the box that matter.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Shape {
    /// The shortest and the longest axis along which anything varies.
    pub(crate) narrowest: f64,
    pub(crate) longest: f64,
    /// One over the wavenumber of the lowest sound wave.
    pub(crate) sound: f64,
    /// Of a flow along each axis, its friction at the sides over its mean speed and the viscosity.
    pub(crate) friction: [f64; 3],
    /// The area of the sides that hold the fluid back along them, and of the bodies, over the volume.
    pub(crate) wetted: f64,
    /// The narrowest cell against a side with friction.
    pub(crate) wall_cell: f64,
    /// The width of the bodies, or else the narrowest axis.
    pub(crate) obstacle: f64,
}

impl Shape {
    fn of<const D: usize>(grid: &Grid<D>, boundaries: &Boundaries<D>) -> Self {
        let axes = grid.axes();
        let ends = |a: usize, holds: &dyn Fn(Side) -> bool| {
            Side::ALL[2 * a..][..2].iter().filter(|&&side| holds(side)).count()
        };
        let open = |a: usize| ends(a, &|side| boundaries.is_open(side)) as f64;
        let rough = |a: usize| ends(a, &|side| boundaries.has_friction(side)) as f64;
        let is_point = grid.cell_count() == 1;
        let varying = || (0..D).filter(|&a| axes[a].cells() > 1 || open(a) > 0.0 || is_point);
        let lowest = |a: usize| axes[a].length() / if axes[a].is_periodic() { TAU } else { PI };
        let vented = (0..D).map(|a| 0.5 * open(a) / lowest(a)).fold(0.0, f64::hypot);
        let across = |a: usize| 3.0 * (rough(a) / axes[a].length()).powi(2);
        let walls = Side::ALL[..2 * D].iter().filter(|&&side| boundaries.has_friction(side));
        let width = |side: &Side| {
            let axis = &axes[side.axis()];
            axis.width(if side.is_high() { axis.cells() as isize } else { 0 })
        };
        let narrowest = varying().map(|a| axes[a].length()).fold(f64::INFINITY, f64::min);
        Self {
            narrowest,
            longest: varying().map(|a| axes[a].length()).fold(0.0, f64::max),
            sound: if vented > 0.0 {
                vented.recip()
            } else {
                varying().map(lowest).fold(0.0, f64::max)
            },
            friction: array::from_fn(|along| (0..D).filter(|&a| a != along).map(across).sum()),
            wetted: (0..D).map(|a| rough(a) / axes[a].length()).sum(),
            wall_cell: walls.map(width).fold(f64::INFINITY, f64::min),
            obstacle: narrowest,
        }
    }

    /// The root of the part of the box that is near a body.
    pub(super) fn stirred<const D: usize>(&self) -> f64 {
        (self.obstacle / self.longest).powf(0.5 * D as f64)
    }

    /// With the friction of bodies, and cells of this width on them.
    fn with_bodies(self, census: Census, cell: f64) -> Self {
        Self {
            friction: self.friction.map(|friction| friction + 6.0 * census.surface / census.width),
            wetted: self.wetted + census.surface,
            wall_cell: self.wall_cell.min(cell),
            obstacle: self.obstacle.min(census.width),
            ..self
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Scales {
    pub(crate) shape: Shape,
    /// The largest speed to be expected.
    pub(crate) speed: f64,
    /// The root mean square speed that can be counted on. Errors are measured against it.
    pub(crate) typical_speed: f64,
    pub(crate) start: Start,
    /// The part of the typical one that the drives keep up, and the rate at which viscosity takes the rest.
    driven_speed: f64,
    fading: f64,
    /// The axis along which boundaries pump the fluid, or else the longest, and the mean speed.
    pub(crate) through: (usize, f64),
    /// The fastest sliding of a side.
    pub(crate) sliding: f64,
    /// The largest force that the pressure may have to bear, and the pressure's range then.
    pub(crate) load: f64,
    pub(crate) head: f64,
    /// Whether anything but the start sets the fluid in motion.
    pub(crate) is_driven: bool,
}

impl Scales {
    /// The speed that can still be counted on after this long.
    pub(crate) fn typical_speed_after(&self, time: f64) -> f64 {
        self.driven_speed.max(self.typical_speed * (-self.fading * time).exp().max(LEAST_REMNANT))
    }

    fn expect(&mut self, speed: f64, typical: f64) {
        self.speed = self.speed.max(speed);
        self.typical_speed = self.typical_speed.max(typical);
    }
}

/// What is known of a flow at its start, beyond its description.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Start {
    pub(crate) speed: f64,
    pub(crate) rms_speed: f64,
    pub(crate) enstrophy: f64,
    /// Whether it lacks its boundary layers, as a uniform one does, and one that was made consistent.
    pub(crate) slips: bool,
    pub(crate) terms: TermRates,
    /// Of any bodies, with the width of the cells on them.
    pub(crate) census: Option<(Census, f64)>,
}

impl Scales {
    #[inline(never)]
    pub(crate) fn expected<const D: usize>(
        control: &Control<D>,
        bounds: &[Bounds],
        start: Start,
    ) -> Self {
        let (problem, drives, terms) = (&control.problem, &control.drives, start.terms);
        let (grid, boundaries) = (&problem.grid, &problem.boundaries);
        let shape = Shape::of(grid, boundaries);
        let shape = start.census.map_or(shape, |(census, cell)| shape.with_bodies(census, cell));
        let longest = (0..D).find(|&a| grid.axes()[a].length() == shape.longest);
        let mut scales =
            Self { shape, through: (longest.unwrap_or(0), 0.0), start, ..Self::default() };
        let driving = Driving { grid, boundaries, drives, viscosity: problem.viscosity };
        driving.expect_of_boundaries(&mut scales);
        for axis in 0..D {
            let lifts = problem
                .scalars
                .iter()
                .zip(bounds)
                .map(|(scalar, bounds)| scalar.buoyancy[axis].abs() * bounds.expected().size());
            driving.expect_of_forces(axis, lifts.sum::<f64>() + terms.force[axis], &mut scales);
        }
        (scales.is_driven, scales.driven_speed) = (scales.speed > 0.0, scales.typical_speed);
        scales.expect(start.speed, start.rms_speed);
        // The pressure bears a force that turns the flow, and a drag on one that is pumped.
        let borne = 0.3 * terms.frequency * scales.speed + terms.drag * scales.through.1;
        (scales.load, scales.head) = (scales.load + borne, scales.head + borne * shape.longest);
        if start.rms_speed > 0.0 {
            scales.fading = problem.viscosity * start.enstrophy / start.rms_speed.powi(2);
        }
        scales
    }
}

/// What sets the fluid in motion, and what holds it back.
struct Driving<'a, const D: usize> {
    grid: &'a Grid<D>,
    boundaries: &'a Boundaries<D>,
    drives: &'a Drives<D>,
    viscosity: f64,
}

impl<const D: usize> Driving<'_, D> {
    /// The axis along which what enters at a side goes, and its mean speed there over that on the side.
    fn way_from(&self, side: Side) -> (usize, f64) {
        let length = |side: Side| self.grid.axes()[side.axis()].length();
        let outlets = self.boundaries.outflows().map(|(side, _)| side);
        let widest = outlets.min_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(side);
        (widest.axis(), length(widest) / length(side))
    }

    fn expect_of_boundaries(&self, scales: &mut Scales) {
        for drive in &self.drives.all {
            match drive.what {
                Input::BoundaryVelocity(side, axis) if axis == side.axis() => {
                    let (axis, gain) = self.way_from(side);
                    let through = gain * drive.mean;
                    if through > scales.through.1 {
                        scales.through = (axis, through);
                    }
                    let near = 0.25 * drive.rms * self.reach_of(side, &scales.shape);
                    scales.expect(drive.span.size().max(1.5 * through), through.max(near));
                }
                Input::BoundaryVelocity(..) => {
                    scales.sliding = scales.sliding.max(drive.span.size());
                    scales.expect(drive.span.size(), 0.2 * drive.rms);
                }
                Input::BodyMotion(_) => {
                    let (lag, shape) = (self.drives.horizon / 4096.0, scales.shape);
                    let speed = drive.differences(lag, self.drives.period())[0] / lag;
                    scales.sliding = scales.sliding.max(speed);
                    scales.expect(1.5 * speed, 0.5 * speed * shape.stirred::<D>());
                }
                _ => {}
            }
        }
    }

    /// The root of the part of the box that is near a side.
    fn reach_of(&self, side: Side, shape: &Shape) -> f64 {
        (shape.narrowest / self.grid.axes()[side.axis()].length()).sqrt().min(1.0)
    }

    /// `load` is that of the buoyancy and the terms.
    fn expect_of_forces(&self, axis: usize, mut load: f64, scales: &mut Scales) {
        let (drives, shape) = (self.drives, scales.shape);
        let (length, viscosity) = (self.grid.axes()[axis].length(), self.viscosity);
        let force = drives.find(&Input::Force(axis));
        if self.boundaries.supports(axis) || force.is_some_and(|f| f.profile.varies_in_space()) {
            load += force.map_or(0.0, |force| force.span.size());
        }
        // Pressures on outflows that face each other are a push, and are counted below.
        let ends = [Side::ALL[2 * axis], Side::ALL[2 * axis + 1]];
        let pressure = |&side: &Side| drives.span(&Input::OutflowPressure(side)).size();
        let head = ends.iter().map(pressure).fold(0.0, f64::max);
        let friction = viscosity * shape.friction[axis];
        if self.boundaries.supports(axis) {
            load += head / shape.longest;
        } else if let Some(push) = self.push_along(axis) {
            let lag = drives.horizon / 4096.0;
            let frequency = push.differences(lag, drives.period())[0] / (lag * push.swing);
            let is_uneven = push.profile.varies_in_space();
            let stirring = if is_uneven { viscosity * (PI / shape.longest).powi(2) } else { 0.0 };
            let brake = friction + stirring + drives.horizon.recip();
            let free = push.bias / brake + push.swing / (brake + frequency.max(0.0));
            // Turbulence holds a flow to some twenty friction velocities.
            let turbulent = 20.0 * (push.span.size() * shape.narrowest).sqrt();
            let speed = if friction > 0.0 || is_uneven { free.min(turbulent) } else { free };
            scales.expect(1.5 * speed, if is_uneven { COUNTED_ON } else { 0.7 } * speed);
        }
        let creeping = load * shape.narrowest.powi(2) / (50.0 * viscosity);
        let speed = (load * length).sqrt().min(creeping).min(load * drives.horizon);
        scales.expect(speed, COUNTED_ON * speed);
        scales.load = scales.load.max(load);
        scales.head = scales.head.max(load * length.min(shape.longest)).max(head);
    }

    /// The force along an axis on which nothing holds the fluid, with that of the outflows' pressures.
    fn push_along(&self, axis: usize) -> Option<Drive<D>> {
        let (grid, drives) = (self.grid, self.drives);
        let at_end = |high: usize| {
            let side = Side::ALL[2 * axis + high];
            let center = point_at(grid, Some(side), [0.5; D]);
            drives.find(&Input::OutflowPressure(side)).map(|drive| (drive.profile.clone(), center))
        };
        let (ends, length) = ([at_end(0), at_end(1)], grid.axes()[axis].length());
        let force = drives.find(&Input::Force(axis)).map(|force| force.profile.clone());
        if force.is_none() && ends.iter().all(Option::is_none) {
            return None;
        }
        let is_uneven = force.as_ref().is_some_and(Profile::varies_in_space);
        let push = move |position: [f64; 3], time: f64| {
            let [low, high] =
                ends.each_ref().map(|end| end.as_ref().map_or(0.0, |(p, at)| p.at(*at, time)));
            force.as_ref().map_or(0.0, |force| force.at(position, time)) + (low - high) / length
        };
        let push = match is_uneven {
            true => Profile::unsteady(push),
            false => Profile::of_time(move |time| push([0.0; 3], time)),
        };
        Some(Drive::survey(Input::Force(axis), &push, None, grid, drives.period()))
    }
}
