//! A body where it is at one time, with its images along the periodic axes.

use std::array;
use std::ops::Range;
use std::sync::Arc;

use staggerflow_mesh::{Grid, Side, box_indices};

use super::frame::Frame;
use super::{along, dot};
use crate::error::FlowError;
use crate::problem::{Body, BodyState, Course, Motion, lattice};

/// A shape that is longer than a periodic box has at most this many images to either side of a point.
const MOST_LAPS: isize = 2;
/// A point this near a surface, in the finest cells, is in the solid. A box's sides often lie on the grid's
/// faces, where rounding would otherwise cover some points and not others.
const SKIN: f64 = 1e-4;
/// A direction that lies in no side of a shape that people draw.
const ASKEW: [f64; 3] = [0.93, 0.71, 0.53];

/// How a shape repeats along an axis.
#[derive(Debug, Clone, Copy)]
enum Repeat {
    Never,
    /// As far as its bounds reach.
    Bounded {
        period: f64,
    },
    /// It has no bounds, and describes the box from `start` on. If its ends there disagree, or it
    /// is moved, it also has the images around `lap`.
    Endless {
        start: f64,
        period: f64,
        lap: Option<isize>,
    },
}

#[derive(Debug, Clone)]
pub(crate) struct Placed<const D: usize> {
    pub(crate) body: Arc<Body<D>>,
    /// Which of its copies it is.
    pub(crate) copy: usize,
    /// If it is free.
    pub(crate) course: Option<Course>,
    rotation: [[f64; D]; D],
    /// Where its pivot is.
    pub(crate) center: [f64; D],
    pub(crate) bounds: [[f64; 2]; D],
    repeats: [Repeat; D],
    skin: f64,
}

impl<const D: usize> Placed<D> {
    /// Each copy of each body.
    pub(super) fn all(
        bodies: &[Body<D>],
        frame: &Frame<D>,
        time: f64,
    ) -> Result<Vec<Self>, FlowError> {
        let copies = bodies.iter().flat_map(|body| {
            let body = Arc::new(body.clone());
            (0..body.count()).map(move |copy| Self::new(&body, copy, frame, time, 0.0))
        });
        copies.collect()
    }

    /// It at another time, turned further by `turn`.
    pub(super) fn at(&self, frame: &Frame<D>, time: f64, turn: f64) -> Result<Self, FlowError> {
        Self::on_course(&self.body, self.copy, self.course, frame, time, turn)
    }

    pub(super) fn new(
        body: &Arc<Body<D>>,
        copy: usize,
        frame: &Frame<D>,
        time: f64,
        turn: f64,
    ) -> Result<Self, FlowError> {
        Self::on_course(body, copy, body.first_course(copy, time), frame, time, turn)
    }

    fn on_course(
        body: &Arc<Body<D>>,
        copy: usize,
        course: Option<Course>,
        frame: &Frame<D>,
        time: f64,
        turn: f64,
    ) -> Result<Self, FlowError> {
        let BodyState { position: center, angle, mut rotation, .. } =
            body.state(copy, course.as_ref(), time, 1.0);
        if !angle.is_finite() || !center.iter().all(|part| part.is_finite()) {
            return Err(body.error(format!("has no finite angle or position at t = {time}")));
        }
        if turn != 0.0 {
            rotation = body.rotation(angle + turn);
        }
        let measured =
            body.mechanics.as_ref().and_then(|own| own.figure.bounds[..].try_into().ok());
        let own: [[f64; 2]; D] = measured
            .unwrap_or_else(|| body.shape.bounds().map(|ends| ends.map(|end| body.scale * end)));
        let bounds = array::from_fn(|a| {
            // An endless axis counts only if it is turned this way by more than rounding.
            let parts = (0..D).filter(|&b| rotation[a][b].abs() > 1e-12).map(|b| {
                let [low, high] = own[b].map(|end| rotation[a][b] * (end - body.pivot[b]));
                [low.min(high), low.max(high)]
            });
            parts.fold([center[a]; 2], |[low, high], part| [low + part[0], high + part[1]])
        });
        let skin = SKIN * frame.extremes[0];
        let mut placed = Self {
            body: body.clone(),
            copy,
            course,
            rotation,
            center,
            bounds,
            repeats: [Repeat::Never; D],
            skin,
        };
        placed.repeats = array::from_fn(|a| placed.repeat_along(frame, a));
        Ok(placed)
    }

    fn repeat_along(&self, frame: &Frame<D>, a: usize) -> Repeat {
        let (grid, margin) = (&frame.grid, 4.0 * frame.extremes[1]);
        let (axis, [low, high]) = (&grid.axes()[a], self.bounds[a]);
        let (start, period) = (axis.faces()[0], axis.length());
        let is_within =
            start + margin < low && high < start + period - margin && !self.body.is_inverted;
        if !axis.is_periodic() || is_within && !frame.is_arc[a] {
            return Repeat::Never;
        } else if (high - low).is_finite() {
            return Repeat::Bounded { period };
        }
        let disagrees = |point: [f64; D]| {
            let mut other = point;
            other[a] += period;
            let [here, there] = [point, other].map(|end| self.body.shape.distance(self.local(end)));
            (here <= 0.0) != (there <= 0.0) && (here - there).abs() > 1e-9 * period
        };
        let has_images = self.course.is_some()
            || self.body.position[a].as_constant() != Some(0.0)
            || self.body.offset(self.copy)[a] != 0.0
            || lattice(grid, Some(Side::ALL[2 * a]), 1024).into_iter().any(disagrees);
        let lap =
            has_images.then(|| ((self.body.pivot[a] - self.center[a]) / period).round() as isize);
        Repeat::Endless { start, period, lap }
    }

    #[inline]
    fn local(&self, point: [f64; D]) -> [f64; D] {
        let turned = |b: usize| {
            (0..D).map(|a| self.rotation[a][b] * (point[a] - self.center[a])).sum::<f64>()
        };
        array::from_fn(|b| (turned(b) + self.body.pivot[b]) / self.body.scale)
    }

    /// Where a point of it would be if it had been neither turned nor moved.
    pub(crate) fn at_rest(&self, point: [f64; D]) -> [f64; D] {
        along(self.body.offset(self.copy), self.local(point), self.body.scale)
    }

    /// The shifts of the images that may come within `radius` of a point.
    fn shifts(&self, point: [f64; D], radius: f64) -> impl Iterator<Item = [f64; D]> + use<D> {
        let mut periods = [0.0; D];
        let laps: [Range<isize>; D] = array::from_fn(|a| {
            let (low, high) = (self.bounds[a][0] - radius, self.bounds[a][1] + radius);
            match self.repeats[a] {
                Repeat::Never => 0..isize::from(!(point[a] < low || point[a] > high)),
                Repeat::Bounded { period } => {
                    periods[a] = period;
                    let [first, last] = [high, low].map(|end| (point[a] - end) / period);
                    let middle = (0.5 * (first + last)).round() as isize;
                    (first.ceil() as isize).max(middle.saturating_sub(MOST_LAPS))
                        ..(last.floor() as isize)
                            .min(middle.saturating_add(MOST_LAPS))
                            .saturating_add(1)
                }
                Repeat::Endless { start, period, lap } => {
                    periods[a] = period;
                    let own = ((point[a] - start) / period).floor() as isize;
                    lap.map_or(own..own + 1, |lap| own + lap - 1..own + lap + 2)
                }
            }
        });
        box_indices(laps).map(move |laps| array::from_fn(|a| laps[a] as f64 * periods[a]))
    }

    #[inline]
    fn in_image(&self, point: [f64; D], shift: [f64; D]) -> [f64; D] {
        self.local(array::from_fn(|a| point[a] - shift[a]))
    }

    /// The least of the shape's own distances, over the images within `radius`.
    pub(super) fn level(&self, point: [f64; D], radius: f64) -> f64 {
        let levels =
            self.shifts(point, radius).map(|by| self.body.shape.distance(self.in_image(point, by)));
        levels.fold(
            f64::INFINITY,
            |least, level| if level < least || level.is_nan() { level } else { least },
        )
    }

    /// Into each of the quadrants or octants around it, by the bits of their number. One of them is in a box whose corner is there.
    fn nudged(&self, point: [f64; D], way: usize) -> [f64; D] {
        array::from_fn(|a| point[a] + self.skin * ASKEW[a] * (1.0 - 2.0 * (way >> a & 1) as f64))
    }

    /// The first answer of an image that may come within `radius` of a point.
    #[inline]
    fn ask<R>(
        &self,
        point: [f64; D],
        radius: f64,
        mut ask: impl FnMut([f64; D]) -> Option<R>,
    ) -> Option<R> {
        if self.repeats.iter().any(|repeat| !matches!(repeat, Repeat::Never)) {
            return self.shifts(point, radius).find_map(ask);
        }
        let is_off = |a: usize| {
            point[a] < self.bounds[a][0] - radius || point[a] > self.bounds[a][1] + radius
        };
        if (0..D).any(is_off) { None } else { ask([0.0; D]) }
    }

    /// Whether a point is in the solid, which must not be near its surface.
    pub(super) fn contains(&self, point: [f64; D]) -> bool {
        let inside = self
            .ask(point, 0.0, |by| self.body.shape.contains(self.in_image(point, by)).then_some(()));
        inside.is_some() != self.body.is_inverted
    }

    pub(crate) fn is_solid(&self, point: [f64; D]) -> bool {
        let is_inside = |way: usize| self.contains(self.nudged(point, way));
        is_inside(0)
            || self.is_near(point, 2.0 * self.skin) != Some(false) && (1..1 << D).any(is_inside)
    }

    /// As [`Shape::is_near`](staggerflow_geometry::Shape::is_near).
    pub(crate) fn is_near(&self, point: [f64; D], radius: f64) -> Option<bool> {
        let own = |by| self.body.shape.is_near(self.in_image(point, by), radius / self.body.scale);
        let answer =
            self.ask(point, radius, |by| Some(own(by)).filter(|&answer| answer != Some(false)));
        answer.unwrap_or(Some(false))
    }

    /// The fraction of the way from a point in the fluid at which the surface is met, and a normal there.
    pub(super) fn hit(&self, from: [f64; D], to: [f64; D]) -> Option<(f64, [f64; D])> {
        let step = along(to, from, -1.0);
        let length = step.iter().fold(0.0, |most: f64, part| most.max(part.abs()));
        let has_seams = self.body.is_inverted && self.shifts(from, length).nth(1).is_some();
        let mut first: Option<(f64, [f64; D])> = None;
        self.ask(from, length, |by| -> Option<()> {
            let hit = self.body.shape.hit(self.in_image(from, by), self.in_image(to, by))?;
            // The end of one image of a pipe lies inside the next.
            let is_wall = !has_seams || self.is_solid(along(from, step, hit.0 + 1e-3));
            if is_wall && first.is_none_or(|first| hit.0 < first.0) {
                first = Some(hit);
            }
            None
        });
        first.map(|(way, normal)| (way, self.rotation.map(|row| dot(row, normal))))
    }

    /// Where a line that runs along the surface, within its skin, meets the body.
    pub(super) fn grazing(&self, from: [f64; D], to: [f64; D]) -> Option<(f64, [f64; D])> {
        let hit = |way: usize| self.hit(self.nudged(from, way), self.nudged(to, way));
        (0..1 << D).filter_map(hit).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// `lag` is a time in which a prescribed speed hardly changes.
    pub(crate) fn state(&self, time: f64, lag: f64) -> BodyState<D> {
        self.body.state(self.copy, self.course.as_ref(), time, lag)
    }

    /// From a point of the box to its wall or to that of an image within `radius`, positive in the fluid. It is as true as its shape's is.
    pub(crate) fn distance(&self, point: [f64; D], radius: f64) -> f64 {
        self.level(point, radius)
            * if self.body.is_inverted { -self.body.scale } else { self.body.scale }
    }

    /// The same without images, for a point near it wherever that is.
    pub(crate) fn own_distance(&self, point: [f64; D]) -> f64 {
        self.body.scale * self.body.shape.distance(self.local(point))
    }

    /// How it moves, from the motion of the body that it is a copy of.
    #[inline]
    pub(crate) fn following(&self, motion: Motion<D>) -> Motion<D> {
        Motion { center: along(motion.center, self.body.offset(self.copy), 1.0), ..motion }
    }

    /// The periodic image of a point that lies by the body itself.
    #[inline]
    pub(crate) fn unwrapped(&self, point: [f64; D]) -> [f64; D] {
        let nearest =
            |a: usize, to: f64, period: f64| point[a] - period * ((point[a] - to) / period).round();
        array::from_fn(|a| match self.repeats[a] {
            Repeat::Bounded { period } => {
                nearest(a, 0.5 * (self.bounds[a][0] + self.bounds[a][1]), period)
            }
            Repeat::Endless { period, lap: Some(_), .. } => nearest(a, self.center[a], period),
            _ => point[a],
        })
    }

    /// One that names the copy, if there are several.
    pub(crate) fn error(&self, cause: String) -> FlowError {
        match self.body.copies {
            Some(_) => self.body.error(format!("has a copy, number {}, that {cause}", self.copy)),
            None => self.body.error(cause),
        }
    }

    /// Whether its bounds overlap the box.
    pub(super) fn may_reach(&self, grid: &Grid<D>) -> bool {
        grid.axes().iter().zip(self.bounds).all(|(axis, [low, high])| {
            axis.is_periodic() || low < axis.faces()[axis.cells()] && high > axis.faces()[0]
        })
    }
}
