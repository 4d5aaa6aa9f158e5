//! Where a free body comes near another body or a side, from the distances that their shapes give.

use nalgebra::Vector3;
use staggerflow_mesh::Side;

use super::{FreeBody, Surroundings};
use crate::error::FlowError;
use crate::problem::{in_box, in_space};
use crate::solid::Placed;

/// A distance is differenced over this part of a cell.
const STENCIL: f64 = 0.02;
const DESCENTS: usize = 12;
/// Besides the nearest point, so many may bear a body. They are this part of its radius apart.
const MOST_FURTHER: usize = 4;
const APART: f64 = 0.5;
/// Bodies that only touch at the start may seem to overlap by this part of a cell.
const SLACK: f64 = 0.01;

/// What a free body may meet.
#[derive(Clone, Copy)]
pub(super) enum Other {
    Side(Side),
    Body(usize),
}

/// A point of a free body's wall.
pub(super) struct Touch {
    pub(super) point: Vector3<f64>,
    /// Toward the free body.
    pub(super) normal: Vector3<f64>,
    pub(super) gap: f64,
    /// The sum of both walls' curvatures, if the gap is least here.
    pub(super) curvature: Option<f64>,
}

type Distance<'a> = &'a dyn Fn(Vector3<f64>) -> f64;

/// A distance to first order, whatever the slope of its function, with its direction and the curvature of its level.
fn probe<const D: usize>(
    distance: Distance<'_>,
    point: Vector3<f64>,
    step: f64,
) -> (f64, Vector3<f64>, f64) {
    let (here, mut slope, mut bend) = (distance(point), Vector3::zeros(), 0.0);
    for axis in 0..D {
        let [below, above] = [-step, step].map(|by| distance(point + Vector3::ith(axis, by)));
        slope[axis] = (above - below) / (2.0 * step);
        bend += (above + below - 2.0 * here) / (step * step);
    }
    match slope.norm() {
        size if size.is_normal() => (here / size, slope / size, bend / size),
        _ => (here, Vector3::zeros(), 0.0),
    }
}

/// All that may be within `range` of a free body. Of two free ones, only the first has the other.
pub(super) fn others<'a, const D: usize>(
    body: &'a FreeBody<D>,
    around: &'a Surroundings<'_, D>,
    range: f64,
) -> impl Iterator<Item = Other> {
    let (own, figure) = (&around.placed[body.number], &body.mechanics().figure);
    let (center, reach) = (in_space(&own.center), figure.radius + range);
    let is_wall = move |side: &Side| {
        let is_closed = around.boundaries.get(*side).is_some() && !around.boundaries.is_open(*side);
        is_closed
            && !figure.is_endless[side.axis()]
            && around.clearance(*side, center[side.axis()]) < reach
    };
    let may_meet = move |&(number, other): &(usize, &Placed<D>)| {
        let is_close = |a: usize| {
            let ([low, high], axis) = (other.bounds[a], &around.grid.axes()[a]);
            let apart = center[a] - 0.5 * (low + high);
            let laps = if axis.is_periodic() { (apart / axis.length()).round() } else { 0.0 };
            !(high - low).is_finite()
                || (apart - laps * axis.length()).abs() < 0.5 * (high - low) + reach
        };
        (other.course.is_none() || number > body.number)
            && (other.body.is_inverted || (0..D).all(is_close))
            && (other.is_near(around.wrapped(center), reach) != Some(false)
                || other.is_solid(around.wrapped(center)))
    };
    let bodies =
        around.placed.iter().enumerate().filter(may_meet).map(|(number, _)| Other::Body(number));
    Side::ALL.into_iter().take(2 * D).filter(is_wall).map(Other::Side).chain(bodies)
}

/// The points at which a free body is within `range` of another thing, the nearest first.
pub(super) fn touches<const D: usize>(
    body: &FreeBody<D>,
    other: Other,
    around: &Surroundings<'_, D>,
    range: f64,
) -> Vec<Touch> {
    let (placed, figure) = (&around.placed[body.number], &body.mechanics().figure);
    let state = body.state(around, &body.course, body.course.time);
    let (center, turning) = (in_space(&state.position), state.turning());
    let own = |point| placed.own_distance(in_box(point));
    let distance = |point: Vector3<f64>| match other {
        Other::Side(side) => around.clearance(side, point[side.axis()]),
        Other::Body(number) => {
            around.placed[number].distance(around.wrapped(point), range + figure.radius)
        }
    };
    let samples = Vec::from_iter(
        figure
            .samples
            .iter()
            .map(|sample| center + turning * sample)
            .map(|point| (point, distance(point))),
    );
    let Some(&(mut point, mut least)) = samples.iter().min_by(|a, b| a.1.total_cmp(&b.1)) else {
        return Vec::new();
    };
    let step = STENCIL * around.width_at(point);
    let [theirs, ours] = [&distance as Distance<'_>, &own]
        .map(|distance| move |point| probe::<D>(distance, point, step));
    let (gap, mut away, _) = theirs(point);
    if gap > range + figure.spacing {
        return Vec::new();
    }

    // Down the other's distance along its own wall, by steps that are halved where they fail.
    let (mut normal, mut length) = (ours(point).1, figure.radius);
    for _ in 0..DESCENTS {
        let along = away - normal * normal.dot(&away);
        let tried = point - along * length.min(figure.spacing / along.norm());
        let (off, outward, _) = ours(tried);
        let tried = tried - off * outward;
        match distance(tried) {
            _ if along.norm() < 1e-4 => break,
            nearer if nearer < least => {
                (point, least, normal, away) = (tried, nearer, outward, theirs(tried).1)
            }
            _ => length *= 0.5,
        }
    }
    let [(gap, away, their_bend), (_, outward, own_bend)] = [theirs(point), ours(point)];
    // At a corner, only the flatter wall has a normal.
    let normal = if their_bend <= own_bend { away } else { -outward };
    let mut found = vec![Touch { point, normal, gap, curvature: Some(their_bend + own_bend) }];
    for &(point, _) in samples.iter().filter(|sample| sample.1 < range) {
        if found.len() <= MOST_FURTHER
            && found.iter().all(|known| (known.point - point).norm() > APART * figure.radius)
        {
            let (gap, normal, _) = theirs(point);
            found.push(Touch { point, normal, gap, curvature: None });
        }
    }
    found.retain(|touch| touch.gap < range);
    found
}

pub(super) fn require_apart<const D: usize>(
    body: &FreeBody<D>,
    around: &Surroundings<'_, D>,
) -> Result<(), FlowError> {
    let own = &around.placed[body.number];
    let slack = SLACK * around.width_at(in_space(&own.center));
    let is_within = |other: &Other| {
        // One that is wholly inside it meets none of its wall.
        let holds = |other: &Placed<D>| {
            let middle = other.bounds.map(|[low, high]| 0.5 * (low + high));
            middle.iter().all(|part| part.is_finite())
                && other.is_solid(middle)
                && own.is_solid(middle)
        };
        !touches(body, *other, around, -slack).is_empty()
            || matches!(other, Other::Body(number) if holds(&around.placed[*number]))
    };
    let what = match others(body, around, 0.0).find(is_within) {
        None => return Ok(()),
        Some(Other::Side(side)) => format!("the side {side}"),
        Some(Other::Body(number)) => match &around.placed[number] {
            other if other.body.copies.is_some() => {
                format!("copy {} of the body {}", other.copy, other.body.name)
            }
            other => format!("the body {}", other.body.name),
        },
    };
    Err(own.error(format!("is free, and overlaps {what} at the start")))
}
