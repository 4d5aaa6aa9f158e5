//! Makes the bodies of a flow from those of a case.

use std::array;
use std::cell::RefCell;
use std::path::Path;

use staggerflow_flow::Body;
use staggerflow_geometry::{Beyond, Cuboid, Cylinder, GeometryError, Scan, Shape, Sphere, Surface};
use staggerflow_mesh::Side;

use crate::build::to_array;
use crate::places::{self, Extent};
use crate::sections::bodies::{Form, Obstacle, Thermal};
use crate::sections::boundary::Condition;
use crate::sections::copies::Copies;
use crate::tree::join;
use crate::{Case, CaseError};

/// A surface that has been read, with what its reader was told of the box's sides at the rims of its holes.
struct Known<'a, const D: usize> {
    path: &'a Path,
    surface: Surface<D>,
    rims: Vec<([f64; D], u8)>,
}

impl Case {
    /// Bodies that name one file share its surface.
    pub(crate) fn flow_bodies<const D: usize>(&self) -> Result<Vec<Body<D>>, CaseError> {
        let mut known = Vec::new();
        self.bodies.iter().map(|obstacle| self.body(obstacle, &mut known)).collect()
    }

    fn body<'a, const D: usize>(
        &self,
        obstacle: &'a Obstacle,
        known: &mut Vec<Known<'a, D>>,
    ) -> Result<Body<D>, CaseError> {
        let key = |name: &str| format!("{}.{name}", join("bodies", &obstacle.name));
        let mut offsets = match &obstacle.copies {
            Some(Copies::File(path)) => Some(places::read(path).map_err(|cause| {
                self.error_at(&key("copies.file"), format!("{}: {cause}", path.display()))
            })?),
            Some(Copies::Lattice { counts, spacing }) => Some(places::lattice(counts, spacing)),
            _ => None,
        };
        let (body, bounds) = self.shaped(obstacle, offsets.as_deref(), known).map_err(|error| {
            match &obstacle.form {
                Form::File(path) | Form::Scan(path, _) => {
                    self.error_at(&key(obstacle.form_key), format!("{}: {error}", path.display()))
                }
                _ => self.error_at(&key(obstacle.form_key), error),
            }
        })?;
        if let Some(Copies::Random { count, seed, region, gap }) = &obstacle.copies {
            let scattered = self.scatter(obstacle, (&body, bounds), (*count, *seed), region, *gap);
            offsets = Some(scattered.map_err(|cause| self.error_at(&key("copies"), cause))?);
        }
        Ok(offsets.into_iter().fold(body, Body::copies))
    }

    /// With the bounds of its shape.
    fn shaped<'a, const D: usize>(
        &self,
        obstacle: &'a Obstacle,
        offsets: Option<&[[f64; D]]>,
        known: &mut Vec<Known<'a, D>>,
    ) -> Result<(Body<D>, [[f64; 2]; D]), GeometryError> {
        Ok(match &obstacle.form {
            Form::Sphere { center, radius } => {
                body(obstacle, Sphere::new(to_array(center), *radius)?)
            }
            Form::Box { low, high } => body(obstacle, Cuboid::new(to_array(low), to_array(high))?),
            Form::Cylinder { center, axis, radius, length } => {
                body(obstacle, Cylinder::new(to_array(center), to_array(axis), *radius, *length)?)
            }
            Form::Distance(distance) => {
                let distance = distance.clone();
                body(obstacle, move |point: [f64; D]| distance.at(point, 0.0))
            }
            Form::Scan(path, extent) => {
                let ends =
                    |a: usize| [0, self.axes[a].cells()].map(|face| self.axes[a].faces()[face]);
                let covered = array::from_fn(|a| {
                    extent.as_ref().map_or(ends(a), |[low, high]| [low[a], high[a]])
                });
                let beyond = array::from_fn(|a| {
                    match self.boundaries.iter().any(|(side, _)| side.axis() == a) {
                        _ if covered[a] != ends(a) => Beyond::Fluid,
                        true => Beyond::Same,
                        false => Beyond::Repeats,
                    }
                });
                body(obstacle, Scan::read(path)?.covering(covered)?.beyond(beyond))
            }
            Form::File(path) => {
                let frame = body(obstacle, |_: [f64; D]| 1.0).0;
                // A hole must stay hidden as the body moves, and in all its copies.
                let times =
                    [0.0, 0.19, 0.43, 0.71, 1.0].map(|part| self.start() + part * self.time.span());
                let furthest: [[f64; D]; 2] = [f64::min, f64::max].map(|end| {
                    array::from_fn(|a| {
                        offsets
                            .into_iter()
                            .flatten()
                            .map(|offset| offset[a])
                            .reduce(end)
                            .unwrap_or(0.0)
                    })
                });
                let sides = |point: [f64; D]| {
                    let places = times.iter().map(|&time| frame.place(point, time));
                    let places = places.flat_map(|place| {
                        furthest.map(|offset| array::from_fn::<_, D, _>(|a| place[a] + offset[a]))
                    });
                    places.fold(if obstacle.free.is_some() { 0 } else { u8::MAX }, |all, place| {
                        all & self.sides_at(&place)
                    })
                };
                let is_same = |other: &&Known<'_, D>| {
                    other.path == path
                        && other.rims.iter().all(|&(point, bits)| sides(point) == bits)
                };
                if let Some(same) = known.iter().find(is_same) {
                    return Ok(body(obstacle, same.surface.clone()));
                }
                let rims = RefCell::new(Vec::new());
                let surface = Surface::read_within(path, &|point| {
                    rims.borrow_mut().push((point, sides(point)));
                    sides(point)
                })?;
                known.push(Known { path, surface: surface.clone(), rims: rims.into_inner() });
                body(obstacle, surface)
            }
        })
    }

    /// Offsets that put the middles of a body's copies at random places in a region, with a gap between the balls around them.
    fn scatter<const D: usize>(
        &self,
        obstacle: &Obstacle,
        (body, bounds): (&Body<D>, [[f64; 2]; D]),
        (count, seed): (usize, u64),
        region: &[Option<Vec<f64>>; 2],
        gap: f64,
    ) -> Result<Vec<[f64; D]>, String> {
        let lengths = bounds.map(|[low, high]| obstacle.scale * (high - low));
        let diameter = if matches!(obstacle.form, Form::Sphere { .. }) {
            lengths[0]
        } else {
            lengths.into_iter().fold(0.0, f64::hypot)
        };
        if !diameter.is_finite() {
            return Err("random places need a shape whose size is known; give a `file` of places or a `lattice`".into());
        }
        let extents: [Extent; D] = array::from_fn(|a| {
            let (axis, is_periodic) =
                (&self.axes[a], self.boundaries.iter().all(|(side, _)| side.axis() != a));
            let margin = if is_periodic { 0.0 } else { 0.5 * diameter + gap.max(0.0) };
            let whole = [axis.faces()[0] + margin, axis.faces()[axis.cells()] - margin];
            let ends =
                [0, 1].map(|end| region[end].as_ref().map_or(whole[end], |corner| corner[a]));
            Extent { ends, period: is_periodic.then(|| axis.length()) }
        });
        if let Some(axis) = extents.iter().position(|extent| extent.ends[0] > extent.ends[1]) {
            return Err(format!(
                "there is no room for a copy along {}: its `low` is above its `high`, or the box is too narrow",
                crate::keys::AXES[axis]
            ));
        }
        let middle = body.place(bounds.map(|[low, high]| 0.5 * (low + high)), self.start());
        let places = places::random(count, seed, extents, diameter + gap)?;
        Ok(places.into_iter().map(|place| array::from_fn(|a| place[a] - middle[a])).collect())
    }

    /// A bit for each boundary that a point is on or beyond, to the rounding of a file in `f32`.
    fn sides_at(&self, point: &[f64]) -> u8 {
        let bit = |&(side, _): &(Side, Condition)| {
            let (axis, at) = (&self.axes[side.axis()], point[side.axis()]);
            let beyond =
                if side.is_high() { at - axis.faces()[axis.cells()] } else { axis.faces()[0] - at };
            u8::from(beyond >= -1e-6 * axis.length()) << side as u8
        };
        self.boundaries.iter().map(bit).sum()
    }
}

fn body<const D: usize>(obstacle: &Obstacle, shape: impl Shape<D>) -> (Body<D>, [[f64; 2]; D]) {
    let bounds = shape.bounds();
    let body = Body::new(&obstacle.name, shape)
        .inverted(obstacle.is_inverted)
        .scale(obstacle.scale)
        .angle(obstacle.angle.clone())
        .axis(to_array(&obstacle.axis))
        .position(to_array(&obstacle.position));
    let body = obstacle.pivot.iter().fold(body, |body, pivot| body.pivot(to_array(pivot)));
    let body = obstacle.free.iter().fold(body, |body, free| body.free(free.mechanics()));
    let with = |body: Body<D>, (scalar, thermal): (String, Thermal)| match thermal {
        Thermal::Value(value) => body.fixed_value(scalar, value),
        Thermal::Flux(flux) => body.fixed_flux(scalar, flux),
        Thermal::Conducts(conductor) => body.conducts(scalar, conductor),
    };
    (obstacle.thermals.iter().cloned().fold(body, with), bounds)
}
