//! A given flow through a side enters only by the open part of each face.

use std::sync::Arc;

use staggerflow_mesh::Grid;

use super::frame::Frame;
use super::{Aperture, Geometry, Placed, along};
use crate::error::FlowError;
use crate::problem::{Problem, profile_of};

/// Weighs the normal velocities by the apertures that the bodies leave which stay in their places.
pub(crate) fn keep_inflow_out<const D: usize>(
    setup: &mut Problem<D>,
    grid: &Grid<D>,
) -> Result<(), FlowError> {
    let fixed = Vec::from_iter(setup.bodies.iter().filter(|body| !body.travels()).cloned());
    let ports =
        Vec::from_iter(setup.boundaries.normal_velocities().map(|(side, u)| (side, u.clone())));
    for (side, given) in
        ports.into_iter().filter(|(_, u)| !fixed.is_empty() && u.as_constant() != Some(0.0))
    {
        let (frame, axis) = (Arc::new(Frame::against(grid, side)), side.axis());
        let geometry = Geometry::new(&frame, Placed::all(&fixed, &frame, setup.start)?);
        if super::geometry::Mark::are_fluid(&geometry.marks) {
            continue;
        }
        let whole = given.clone();
        let masked = profile_of(true, given.varies_in_time(), move |place, time| {
            let face = frame.face_at(side, place);
            match geometry.face(axis, face) {
                Aperture::Whole => given.at(place, time),
                Aperture::Closed(_) => 0.0,
                Aperture::Cut(cut) => {
                    let center = frame.position(staggerflow_mesh::Location::Center, face);
                    let mut point = along(center, cut.centroid, 1.0);
                    point[axis] = place[axis];
                    cut.open * given.at(point, time)
                }
            }
        });
        setup.boundaries.set_normal_velocity(side, masked.peaking_as(&whole));
    }
    Ok(())
}
