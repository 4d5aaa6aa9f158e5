//! The finite volumes of the solids: what the fluid leaves of each cell and face.

use std::array;

use staggerflow_engine::raw::Buffer;
use staggerflow_mesh::{Location, Real, Side, box_indices};

use super::super::{Bodies, Equations, value_at};
use crate::problem::{Body, Conductor, Fixed, Thermal};
use crate::solid::{Fill, Geometry, along, directions, moved, padded};

/// A cell with less solid has none.
const LEAST_SHARE: f64 = 1e-8;

pub(crate) fn conductor_in<'a, const D: usize>(
    body: &'a Body<D>,
    scalar: &str,
) -> Option<&'a Conductor> {
    if let Some(Thermal::Conducts(conductor)) = body.thermal(scalar) {
        Some(conductor)
    } else {
        None
    }
}

/// The solid in one cell.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Site<const D: usize> {
    pub(crate) body: usize,
    /// The part of the cell that it fills.
    pub(crate) share: f64,
    /// From the cell's centre to where its value lies: along the wall's normal, as far as its centroid.
    pub(crate) shift: [f64; D],
}

pub(crate) fn site_of<const D: usize>(
    geometry: &Geometry<D>,
    index: [isize; D],
) -> Option<Site<D>> {
    match geometry.cell(index) {
        Fill::Solid(body) => Some(Site { body, share: 1.0, shift: [0.0; D] }),
        Fill::Cut(cell) if cell.volume < 1.0 - LEAST_SHARE => {
            let shift = geometry.shift(index).map(|part| -part * cell.volume / (1.0 - cell.volume));
            Some(Site { body: cell.body, share: 1.0 - cell.volume, shift })
        }
        _ => None,
    }
}

pub(super) struct Node<const D: usize> {
    pub(super) offset: usize,
    pub(super) index: [isize; D],
    pub(super) site: Site<D>,
    pub(super) place: [f64; D],
    /// Its volume times its capacity.
    pub(super) mass: f64,
    /// By direction, the offset of a neighbour, and the conductance to it.
    pub(super) links: [[(usize, f64); 2]; D],
    pub(super) is_on_wall: bool,
}

/// Where a node meets a side of the box, or a body with a given value.
struct End<const D: usize> {
    node: usize,
    beyond: Result<Side, usize>,
    place: [f64; D],
    area: f64,
    /// From the node to there, for a unit of area.
    resistance: f64,
}

/// Those of this rank, in the order of their offsets.
#[derive(Default)]
pub(super) struct Nodes<const D: usize> {
    pub(super) all: Vec<Node<D>>,
    ends: Vec<End<D>>,
}

impl<const D: usize> Nodes<D> {
    pub(super) fn new<T: Real>(on: &Equations<T, D>, bodies: &Bodies<D>, scalar: usize) -> Self {
        let (domain, geometry, name) =
            (&on.sweeper.domain, &bodies.masks.now, &on.scalars[scalar].name);
        let (frame, mut nodes) = (&geometry.frame, Self::default());
        let material = |site: &Site<D>| conductor_in(&geometry.bodies[site.body].body, name);
        let mut starts = domain.owned(Location::Center);
        let len = starts[0].len() as isize;
        starts[0].end = starts[0].start + 1;
        let rows = box_indices(starts).filter(|&start| !geometry.is_row_clear(start));
        for index in rows.flat_map(|start| (0..len).map(move |x| moved(start, 0, x))) {
            let Some((site, own)) =
                site_of(geometry, index).and_then(|site| Some((site, material(&site)?)))
            else {
                continue;
            };
            let (offset, widths, center) = (
                domain.row(index, 1).offset,
                frame.widths(index),
                frame.position(Location::Center, index),
            );
            let (mass, place) =
                (own.capacity * site.share * frame.volume(index), along(center, site.shift, 1.0));
            let mut node = Node {
                offset,
                index,
                site,
                place,
                mass,
                links: [[(offset, 0.0); 2]; D],
                is_on_wall: false,
            };
            for (axis, by) in directions::<D>() {
                let next = frame.stored(moved(index, axis, by));
                let area = (1.0 - geometry.open(axis, moved(index, axis, by.max(0))))
                    * frame.volume(index)
                    / widths[axis];
                let resistance = 0.5 * widths[axis] / own.conductivity();
                let mut end = |beyond: Result<Side, usize>| {
                    let place = array::from_fn(|a| {
                        if a == axis { center[a] + 0.5 * by as f64 * widths[a] } else { place[a] }
                    });
                    nodes.ends.extend((area > 0.0).then_some(End {
                        node: nodes.all.len(),
                        beyond,
                        place,
                        area,
                        resistance,
                    }));
                };
                let Some(next) = next else {
                    end(Ok(Side::ALL[2 * axis + usize::from(by > 0)]));
                    continue;
                };
                node.is_on_wall |= site.share < 1.0 || geometry.solid(next).is_none();
                let Some(other) = site_of(geometry, next) else { continue };
                match geometry.bodies[other.body].body.thermal(name) {
                    Some(Thermal::Conducts(beyond)) => {
                        let all =
                            resistance + 0.5 * frame.widths(next)[axis] / beyond.conductivity();
                        node.links[axis][usize::from(by > 0)] =
                            (domain.row(next, 1).offset, area / all);
                    }
                    Some(Thermal::Value(_)) => end(Err(other.body)),
                    _ => {}
                }
            }
            nodes.all.push(node);
        }
        nodes
    }

    pub(super) fn number_at(&self, offset: usize) -> Option<usize> {
        self.all.binary_search_by_key(&offset, |node| node.offset).ok()
    }

    /// By node, the rate at which it gains from all but the fluid, and by how much less for a unit more of its own value, apart from
    /// its links. `rises` are those from the cells' centres to their values. The halos must be valid.
    pub(super) fn rates<T: Real>(
        &self,
        on: &Equations<T, D>,
        scalar: usize,
        [values, rises]: [&Buffer<T>; 2],
        [start, end]: [f64; 2],
    ) -> (Vec<f64>, Vec<f64>) {
        let (scalar, placed) = (
            &on.scalars[scalar],
            on.bodies.as_ref().map_or(&[][..], |bodies| &bodies.masks.now.bodies),
        );
        let gain = |node: &Node<D>| {
            let source = conductor_in(&placed[node.site.body].body, &scalar.name)
                .map_or(0.0, |own| own.source.at(node.place, 0.5 * (start + end)));
            let links = node.links.as_flattened().iter();
            let across =
                |field: &Buffer<T>, next| value_at(field, next) - value_at(field, node.offset);
            links
                .map(|&(next, conductance)| {
                    conductance * (across(values, next) - across(rises, next))
                })
                .sum::<f64>()
                + node.mass * source
        };
        let (mut gains, mut stiffness) =
            (Vec::from_iter(self.all.iter().map(gain)), vec![0.0; self.all.len()]);
        for &End { node, beyond, place, area, resistance } in &self.ends {
            let here = value_at(values, self.all[node].offset);
            let given = |value: &staggerflow_mesh::Profile| {
                [value.at(place, end) - here, 1.0].map(|part| part / resistance)
            };
            let [flux, slope] = match beyond {
                Err(body) => placed[body].body.value_of(&scalar.name).map_or([0.0; 2], given),
                Ok(side) => match scalar.sides.get(&side) {
                    Some(Fixed { value: Some(value), region, .. })
                        if region.as_ref().is_none_or(|region| region.at(place, end) > 0.0) =>
                    {
                        given(value)
                    }
                    // A side gives a solid the flux that it would give the fluid.
                    Some(Fixed { gradient, law, .. }) => {
                        let inward =
                            if side.is_high() { scalar.diffusivity } else { -scalar.diffusivity };
                        let flux = |value: f64| {
                            inward
                                * (gradient.at(place, end)
                                    + law
                                        .as_ref()
                                        .map_or(0.0, |law| law.0(value, padded(place), end)))
                        };
                        let nudge = 1e-6
                            * (here.abs() + (flux(here) * resistance).abs()).max(f64::MIN_POSITIVE);
                        let slope = ((flux(here) - flux(here + nudge)) / nudge).max(0.0);
                        [flux(here), slope].map(|part| part / (1.0 + slope * resistance))
                    }
                    None => [0.0; 2],
                },
            };
            gains[node] += area * flux;
            stiffness[node] += area * slope;
        }
        (gains, stiffness)
    }
}
