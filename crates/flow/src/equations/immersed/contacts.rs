//! The faces through which the fluid loads the bodies, and the cells along the walls. Finding them costs far more
//! than reading them does.

use staggerflow_engine::raw::Domain;
use staggerflow_mesh::Location;

use super::Bodies;
use crate::solid::{directions, moved};

/// A face of this rank that a body holds.
pub(crate) struct Contact<const D: usize> {
    pub(crate) axis: usize,
    pub(crate) index: [isize; D],
    pub(crate) body: usize,
    /// Its place among the openings, unless it is covered.
    pub(crate) opening: Option<usize>,
    /// Whether the cell below it takes part in the flow, and the cell above.
    pub(crate) is_wet: [bool; 2],
    pub(crate) position: [f64; D],
    pub(crate) volume: f64,
}

/// Whether this rank owns a point, and it is on no side of the box.
pub(crate) fn is_own_unknown<const D: usize>(
    domain: &Domain<D>,
    location: Location,
    index: [isize; D],
) -> bool {
    let is_on_side = |a: usize| {
        location.is_on_faces(a)
            && !domain.grid().axes()[a].is_periodic()
            && domain.first[a] + index[a] == 0
    };
    let owned = domain.owned(Location::Center);
    (0..D).all(|a| owned[a].contains(&index[a]) && !is_on_side(a))
}

impl<const D: usize> Bodies<D> {
    pub(crate) fn contacts(&self, domain: &Domain<D>) -> &[Contact<D>] {
        self.contacts
            .get_or_init(|| (0..D).flat_map(|axis| self.contacts_along(domain, axis)).collect())
    }

    /// This rank's cells that are by a wall and take part in the flow, each with its volume.
    pub(crate) fn wall_cells(&self, domain: &Domain<D>) -> &[([isize; D], f64)] {
        self.wall_cells.get_or_init(|| {
            let near = self.masks.near(Location::Center, 0, 0).into_iter();
            near.filter(|&index| is_own_unknown(domain, Location::Center, index))
                .filter(|&index| self.masks.sealed(index).is_none())
                .map(|index| {
                    (index, domain.grid().control_volume(Location::Center, domain.global(index)))
                })
                .collect()
        })
    }

    fn contacts_along(&self, domain: &Domain<D>, axis: usize) -> Vec<Contact<D>> {
        let (masks, location) = (&self.masks, Location::Face(axis));
        let Some(held) = self.held(axis) else { return Vec::new() };
        let is_exposed = |index: [isize; D]| {
            masks.is_wet(axis, index)
                || directions::<D>()
                    .any(|(a, by)| masks.solid(location, moved(index, a, by)).is_none())
        };
        let covered = masks.near(location, 0, 0).into_iter().filter_map(|index| {
            Some((index, masks.solid(location, index).filter(|_| is_exposed(index))?, None))
        });
        let beside = held.openings.iter().enumerate();
        let beside = beside.map(|(entry, &(index, _, opening))| (index, opening.body, Some(entry)));
        let contact = |(index, body, opening)| Contact {
            axis,
            index,
            body,
            opening,
            is_wet: [-1, 0].map(|by| masks.sealed(moved(index, axis, by)).is_none()),
            position: domain.position(location, index),
            volume: domain.grid().control_volume(location, domain.global(index)),
        };
        covered
            .chain(beside)
            .filter(|found| is_own_unknown(domain, location, found.0))
            .map(contact)
            .collect()
    }
}
