//! The stencils near a body, along one axis, as links to add to the grid's own.
//!
//! A wide divergence is the second-order one of a *flux velocity*, which mixes a face with its
//! neighbours. Near a wall that is the face's own velocity instead, and the gradient is the transpose
//! of the result. So nothing reaches through a wall, mass and sound's energy are conserved, and no
//! wave is faster than before.

use staggerflow_engine::raw::Domain;
use staggerflow_mesh::Location;
use staggerflow_mesh::stencil::WideFactor;

use super::sparse::{Link, Links, Sparse, WallDrag};
use crate::solid::{Masks, moved};
use crate::threads;

/// The furthest that a link reaches, in faces.
const FAR: isize = 5;

pub(super) type WallDrags<'a, const D: usize> =
    &'a (dyn Fn(usize, [isize; D]) -> Option<WallDrag> + Sync);

/// Links, each with its point.
pub(super) type Found<const D: usize> = Vec<([isize; D], Link, Option<WallDrag>)>;

/// The grid line through a point. Faces and cells are counted from it.
#[derive(Clone, Copy)]
pub(super) struct Line<'a, const D: usize> {
    pub(super) masks: &'a Masks<D>,
    pub(super) domain: &'a Domain<D>,
    pub(super) axis: usize,
    pub(super) index: [isize; D],
}

/// The links that `make` finds for the points of a location, along these axes.
pub(super) fn collect<const D: usize>(
    masks: &Masks<D>,
    domain: &Domain<D>,
    location: Location,
    axes: std::ops::Range<usize>,
    make: &(dyn Fn(Line<'_, D>, &mut Found<D>) + Sync),
) -> Links {
    let (mut fixed, mut dragged) = (Vec::new(), Vec::new());
    for axis in axes {
        let points = masks.near(location, axis, 3 * domain.order.pairs() as isize - 2);
        let found = threads::collect(points.len(), &|entry, found| {
            make(Line { masks, domain, axis, index: points[entry] }, found);
        });
        for (index, link, wall_drag) in found {
            match wall_drag {
                Some(wall_drag) => dragged.push((index, (link, wall_drag))),
                None => fixed.push((index, link)),
            }
        }
    }
    Links { fixed: Sparse::new(domain, fixed), dragged: Sparse::new(domain, dragged) }
}

impl<const D: usize> Line<'_, D> {
    pub(super) fn at(&self, steps: isize) -> [isize; D] {
        moved(self.index, self.axis, steps)
    }

    fn pairs(&self) -> isize {
        self.domain.order.pairs() as isize
    }

    pub(super) fn extent(&self, location: Location, steps: isize) -> f64 {
        self.masks.frame.extent(location, self.axis, self.index[self.axis] + steps)
    }

    pub(super) fn link(
        &self,
        ends: [isize; 2],
        weight: f64,
        wall_drag: Option<WallDrag>,
        to: &mut Found<D>,
    ) {
        if weight.abs() > 0.0 {
            let ends = ends.map(|steps| steps * self.domain.layout.strides[self.axis]);
            to.push((self.index, Link { ends, weight }, wall_drag));
        }
    }

    /// The body of a face that is solid, and has a cell beside it that takes part.
    pub(super) fn wall(&self, face: isize) -> Option<usize> {
        let index = self.at(face);
        self.masks
            .solid(Location::Face(self.axis), index)
            .filter(|_| self.masks.is_wet(self.axis, index))
    }

    /// Whether a face within so many steps of this one is a wall, or is becoming one.
    pub(super) fn is_near_wall(&self, face: isize, steps: isize) -> bool {
        (face - steps..=face + steps).map(|face| self.at(face)).any(|index| {
            self.masks.is_touched(Location::Face(self.axis), index)
                && self.masks.is_wet(self.axis, index)
        })
    }

    pub(super) fn is_narrow(&self, face: isize) -> bool {
        self.pairs() > 1 && self.is_near_wall(face, self.pairs() - 1)
    }

    /// The share in a face's flux velocity of the face so many steps away.
    fn share(&self, is_narrow: bool, steps: isize) -> f64 {
        match is_narrow {
            true => f64::from(steps == 0),
            false => (steps.abs() + 1..=3).map(|pair| self.domain.order.difference(pair)).sum(),
        }
    }

    /// Of the normal velocity, at a cell.
    pub(super) fn divergence(&self, scale: f64, to: &mut Found<D>) {
        for face in (0..2).filter(|&face| self.is_narrow(face)) {
            let scale = scale * (1 - 2 * face) as f64 / self.extent(Location::Center, 0);
            for steps in (1 - self.pairs()..self.pairs()).filter(|&steps| steps != 0) {
                self.link([face, face + steps], scale * self.share(false, steps), None, to);
            }
        }
    }

    /// Of centred values, at a face.
    pub(super) fn gradient(&self, wall_drags: WallDrags<'_, D>, to: &mut Found<D>) {
        let (wall_drag, gap) =
            (wall_drags(self.axis, self.index), self.extent(Location::Face(self.axis), 0));
        for face in 1 - self.pairs()..self.pairs() {
            let share = self.share(self.is_narrow(face), face);
            self.link([face - 1, face], (share - self.share(false, face)) / gap, None, to);
            wall_drag.into_iter().for_each(|wall_drag| {
                self.link([face - 1, face], share / gap, Some(wall_drag), to)
            });
        }
    }

    /// The divergence of the gradient, as the walls and their drag weigh it, at a cell.
    pub(super) fn waves(&self, wall_drags: WallDrags<'_, D>, to: &mut Found<D>) {
        let (pairs, width) = (self.pairs(), self.extent(Location::Center, 0));
        let (mut sums, mut narrow) = ([0.0; 2 * FAR as usize + 1], [false; 2 * FAR as usize + 1]);
        (2 - 2 * pairs..2 * pairs)
            .for_each(|face| narrow[(face + FAR) as usize] = self.is_narrow(face));
        let share = |is_cut: bool, face: isize, of: isize| {
            self.share(is_cut && narrow[(face + FAR) as usize], of - face)
        };
        for through in 1 - pairs..=pairs {
            let scale = (width * self.extent(Location::Face(self.axis), through)).recip();
            let path = |is_cut: bool, face: isize| {
                (share(is_cut, 1, through) - share(is_cut, 0, through))
                    * share(is_cut, face, through)
                    * scale
            };
            let (is_open, wall_drag) =
                (self.wall(through).is_none(), wall_drags(self.axis, self.at(through)));
            for face in through + 1 - pairs..through + pairs {
                sums[(face + FAR) as usize] +=
                    f64::from(is_open) * path(true, face) - path(false, face);
                wall_drag.into_iter().for_each(|wall_drag| {
                    self.link([face - 1, face], path(true, face), Some(wall_drag), to)
                });
            }
        }
        (-FAR..=FAR).zip(sums).for_each(|(face, sum)| self.link([face - 1, face], sum, None, to));
    }

    /// Of a field's diffusion, whose flux is of second order near a wall, and passes only the fluid's part
    /// of a face by a body that `is_closed`. The grid's own is of second order too, unless it `is_wide`.
    pub(super) fn diffusion(
        &self,
        location: Location,
        is_wide: bool,
        diffusivity: &dyn Fn() -> f64,
        is_closed: &dyn Fn(usize) -> bool,
        to: &mut Found<D>,
    ) {
        let (along, on_faces) =
            (&self.domain.grid().axes()[self.axis], location.is_on_faces(self.axis));
        let global = self.masks.frame.global(location, self.axis, self.index[self.axis]);
        let (pairs, is_center) = (self.pairs(), location == Location::Center);
        // The flux below the point, and the one above it.
        for above in 0..2 {
            let face = Some(self.at(above))
                .filter(|&face| is_center && self.masks.is_wet(self.axis, face));
            let aperture = face.and_then(|face| self.masks.aperture(self.axis, face));
            let closed = aperture.filter(|part| is_closed(part.1)).map_or(0.0, |part| 1.0 - part.0);
            let is_mixed = || {
                (-pairs..pairs).any(|steps| self.masks.is_touched(location, self.at(above + steps)))
            };
            if !(closed > 0.0 || is_wide && (is_mixed() || is_center && self.is_narrow(above))) {
                continue;
            }
            let scale = diffusivity() * (2 * above - 1) as f64 / self.extent(location, 0);
            if !is_wide {
                self.link(
                    [above - 1, above],
                    -closed * scale / along.gap(global + above),
                    None,
                    to,
                );
                continue;
            }
            for (span, low) in
                (1..=pairs).flat_map(|span| (above - span..above).map(move |low| (span, low)))
            {
                let factor = if on_faces {
                    WideFactor::FaceCoupling(span)
                } else {
                    WideFactor::CellCoupling(span)
                };
                let wide = factor.of(along, global + low) * self.extent(location, low);
                let narrow = f64::from(span == 1) * (1.0 - closed)
                    / along.distance([global + low, global + low + 1], on_faces);
                self.link([low, low + span], scale * (narrow - wide), None, to);
            }
        }
    }
}
