//! The stencils near a body, along one axis, as links to add to the grid's own.
//!
//! A wide divergence is the second-order one of a *flux velocity*, which mixes a face with its
//! neighbours. Near a wall that is the face's own velocity instead, and the gradient is the transpose
//! of the result. So nothing reaches through a wall, mass and sound's energy are conserved, and no
//! wave is faster than before.

use staggerflow_engine::raw::{Domain, Sparse};
use staggerflow_mesh::Location;
use staggerflow_mesh::stencil::WideFactor;

use super::links::{Link, Links};
use super::sparse::WallDrag;
use crate::solid::{Masks, directions, moved};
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

pub(super) type Make<'a, const D: usize> = &'a (dyn Fn(Line<'_, D>, &mut Found<D>) + Sync);

/// The links that `make` finds for the points of a location, along these axes.
pub(super) fn collect<const D: usize>(
    masks: &Masks<D>,
    domain: &Domain<D>,
    location: Location,
    axes: std::ops::Range<usize>,
    make: Make<'_, D>,
) -> Links {
    let along = |axis: usize| {
        let points = masks.along(location, axis, 3 * domain.order.pairs() as isize - 3);
        threads::collect(points.len(), &|entry, found| {
            make(Line { masks, domain, axis, index: points[entry] }, found)
        })
    };
    sorted(domain, axes.flat_map(along))
}

fn sorted<const D: usize>(
    domain: &Domain<D>,
    found: impl Iterator<Item = ([isize; D], Link, Option<WallDrag>)>,
) -> Links {
    let (mut fixed, mut dragged) = (Vec::new(), Vec::new());
    for (index, link, wall_drag) in found {
        match wall_drag {
            Some(wall_drag) => dragged.push((index, (link, wall_drag))),
            None => fixed.push((index, link)),
        }
    }
    Links { fixed: Sparse::new(domain, fixed), dragged: Sparse::new(domain, dragged) }
}

/// What to add to the grid's divergence of a gradient, for one that the walls weigh.
pub(super) fn waves<const D: usize>(
    masks: &Masks<D>,
    domain: &Domain<D>,
    wall_drags: WallDrags<'_, D>,
) -> Links {
    if domain.order.is_high() {
        return collect(masks, domain, Location::Center, 0..D, &|line, found| {
            line.waves(wall_drags, found)
        });
    }
    // At second order a face has one link, which is far quicker to find.
    let cells = masks.near(Location::Center, [1; D]);
    let found = threads::collect(cells.len(), &|entry, found| {
        for (axis, by) in directions::<D>() {
            let (line, face) = (Line { masks, domain, axis, index: cells[entry] }, by.max(0));
            let weight = (line.extent(Location::Center, 0)
                * line.extent(Location::Face(axis), face))
            .recip();
            match wall_drags(axis, line.at(face)) {
                None if line.is_wall(face) => line.link([0, by], -weight, None, found),
                None => {}
                wall_drag => line.link([0, by], weight, wall_drag, found),
            }
        }
    });
    sorted(domain, found.into_iter())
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

    /// Whether a face is solid, and has a cell beside it that takes part.
    fn is_wall(&self, face: isize) -> bool {
        self.masks.solid(Location::Face(self.axis), self.at(face)).is_some()
            && self.masks.is_wet(self.axis, self.at(face))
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
                (!self.is_wall(through), wall_drags(self.axis, self.at(through)));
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

    /// Of a centred field's diffusion of second order, which passes only the open part of a face.
    pub(super) fn open_diffusion(&self, diffusivity: &dyn Fn() -> f64, to: &mut Found<D>) {
        for above in 0..2 {
            let closed = 1.0 - self.masks.mean(|end| end.open(self.axis, self.at(above)));
            if closed > 0.0 {
                let length = self.extent(Location::Center, 0)
                    * self.extent(Location::Face(self.axis), above);
                self.link([0, 2 * above - 1], -closed * diffusivity() / length, None, to);
            }
        }
    }

    /// Of a field's wide diffusion, whose flux is of second order near a wall.
    pub(super) fn narrow_diffusion(&self, location: Location, diffusivity: f64, to: &mut Found<D>) {
        let (along, on_faces) =
            (&self.domain.grid().axes()[self.axis], location.is_on_faces(self.axis));
        let global = self.masks.frame.global(location, self.axis, self.index[self.axis]);
        let (pairs, across) = (self.pairs(), (0..D).find(|&a| location.is_on_faces(a)));
        let is_touched = |point: [isize; D]| {
            let mut cells = [point].into_iter().chain(across.map(|a| moved(point, a, -1)));
            cells.any(|cell| self.masks.is_touched(Location::Center, cell))
        };
        // The flux below the point, and the one above it.
        for above in
            (0..2).filter(|above| (-pairs..pairs).any(|steps| is_touched(self.at(above + steps))))
        {
            let scale = diffusivity * (2 * above - 1) as f64 / self.extent(location, 0);
            for (span, low) in
                (1..=pairs).flat_map(|span| (above - span..above).map(move |low| (span, low)))
            {
                let factor = if on_faces {
                    WideFactor::FaceCoupling(span)
                } else {
                    WideFactor::CellCoupling(span)
                };
                let wide = factor.of(along, global + low) * self.extent(location, low);
                let narrow = f64::from(span == 1)
                    / along.distance([global + low, global + low + 1], on_faces);
                self.link([low, low + span], scale * (narrow - wide), None, to);
            }
        }
    }
}
