//! Whole fields, for NumPy and for VTK.

use staggerflow_flow::Quantity;
use staggerflow_mesh::Axis;
use staggerflow_mesh::stencil::vorticity_components;

use super::{AXES, named_fields};
use crate::any_flow::{AnyFlow, Index, Sink};
use crate::error::Result;
use crate::formats::{Draft, Float, npz, vtk};

/// The arrays that only some flows have.
fn extras(flow: &dyn AnyFlow) -> impl Iterator<Item = (&'static str, Quantity)> {
    let solid = flow.has_bodies().then_some(("solid", Quantity::Solid));
    let eddies = flow.has_eddy_viscosity().then_some(("eddy_viscosity", Quantity::EddyViscosity));
    solid
        .into_iter()
        .chain(eddies)
        .chain(flow.has_variable_viscosity().then_some(("viscosity", Quantity::Viscosity)))
}

/// The raw fields at their staggered places.
pub(crate) fn write_npz(file: &mut Draft, flow: &dyn AnyFlow) -> Result {
    let scalars = Vec::from_iter(flow.scalar_names().into_iter().map(String::from));
    let extras = extras(flow).map(|(name, quantity)| (name.into(), quantity));
    npz::Writer::fill(file, &scalars, |archive| {
        for (name, quantity) in named_fields(flow).into_iter().chain(extras) {
            archive.start(&name, &flow.shape(quantity.location()), flow.float());
            flow.gather(quantity, &mut |values| archive.put(values))?;
        }
        add_coordinates(archive, flow);
        Ok(())
    })
}

pub(super) fn add_coordinates(archive: &mut npz::Writer<'_>, flow: &dyn AnyFlow) {
    for (axis, name) in flow.axes().iter().zip(AXES) {
        let centers: Vec<f64> = (0..axis.cells()).map(|cell| axis.center(cell)).collect();
        archive.array(&format!("{name}_faces"), &[axis.cells() + 1], axis.faces());
        archive.array(&format!("{name}_centers"), &[axis.cells()], &centers);
    }
    archive.array("time", &[], &[flow.time()]);
}

/// The fields and their derivatives at the cell centres.
pub(crate) fn write_vtk(file: &mut Draft, flow: &dyn AnyFlow) -> Result {
    // VTK's vectors have three components, also in a plane.
    let velocity =
        (0..3).map(|axis| (axis < flow.dimensions()).then_some(Quantity::CellVelocity(axis)));
    let vorticity =
        vorticity_components(flow.dimensions()).map(|a| Some(Quantity::CellVorticity(a)));
    let mut arrays = vec![
        ("velocity", velocity.collect()),
        ("pressure", vec![Some(Quantity::Pressure)]),
        ("vorticity", vorticity.collect()),
        ("divergence", vec![Some(Quantity::Divergence)]),
    ];
    let scalars = flow.scalar_names().into_iter().enumerate();
    arrays.extend(scalars.map(|(number, name)| (name, vec![Some(Quantity::Scalar(number))])));
    arrays.extend(extras(flow).map(|(name, quantity)| (name, vec![Some(quantity)])));
    write_cells(file, flow, &arrays, flow.float(), |parts, sink| {
        gather_components(flow, parts, sink)
    })
}

/// A VTK file of named arrays, each of whose parts `gather` puts side by side.
pub(super) fn write_cells<Part>(
    file: &mut Draft,
    flow: &dyn AnyFlow,
    arrays: &[(&str, Vec<Part>)],
    float: Float,
    gather: impl Fn(&[Part], Sink<'_>) -> Result,
) -> Result {
    let declared = Vec::from_iter(arrays.iter().map(|(name, parts)| (*name, parts.len())));
    let faces = Vec::from_iter(flow.axes().iter().map(Axis::faces));
    vtk::write_grid(file, flow.time(), &faces, &declared, float, &mut |index, sink| {
        gather(&arrays[index].1, sink)
    })
}

/// Gathers quantities side by side. An absent one is zero.
fn gather_components(
    flow: &dyn AnyFlow,
    components: &[Option<Quantity>],
    sink: Sink<'_>,
) -> Result {
    let (count, mut values, mut outcome) = (components.len(), Vec::new(), Ok(()));
    let mut fill = |start: Index, row: &mut [f64]| {
        for (place, component) in components.iter().enumerate() {
            values.clear();
            values.resize(row.len() / count, 0.0);
            if let Some(Err(error)) = component.map(|q| flow.read_row(q, start, &mut values)) {
                outcome = Err(error);
            }
            row.chunks_mut(count).zip(&values).for_each(|(cell, &value)| cell[place] = value);
        }
    };
    flow.gather_cells(count, &mut fill, sink);
    Ok(outcome?)
}
