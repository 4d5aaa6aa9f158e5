//! Whole fields, for NumPy and for VTK.

use staggerflow_flow::{Flow, Quantity};
use staggerflow_mesh::{Grid, Location, Real};

use super::{AXES, extras, named_fields};
use crate::formats::{Draft, Float, npz, vtk};
use crate::run::Result;

/// The raw fields at their staggered places.
pub(crate) fn write_npz<T: Real, const D: usize>(file: &mut Draft, flow: &Flow<T, D>) -> Result {
    npz::Writer::fill(file, &Vec::from_iter(flow.scalar_names().map(String::from)), |archive| {
        for (name, quantity) in
            named_fields(flow).into_iter().chain(extras(flow).map(|(name, of)| (name.into(), of)))
        {
            archive.start(&name, &flow.grid().shape(quantity.location()), Float::of::<T>());
            flow.gather(quantity, &mut |values| archive.put(values))?;
        }
        add_coordinates(archive, flow.grid(), flow.time());
        Ok(())
    })
}

pub(super) fn add_coordinates<const D: usize>(
    archive: &mut npz::Writer<'_>,
    grid: &Grid<D>,
    time: f64,
) {
    for (axis, name) in grid.axes().iter().zip(AXES) {
        let centers: Vec<f64> = (0..axis.cells()).map(|cell| axis.center(cell)).collect();
        archive.array(&format!("{name}_faces"), &[axis.cells() + 1], axis.faces());
        archive.array(&format!("{name}_centers"), &[axis.cells()], &centers);
    }
    archive.array("time", &[], &[time]);
}

/// The fields and their derivatives at the cell centres.
pub(crate) fn write_vtk<T: Real, const D: usize>(file: &mut Draft, flow: &Flow<T, D>) -> Result {
    // VTK's vectors have three components, also in a plane.
    let velocity = (0..3).map(|axis| (axis < D).then_some(Quantity::CellVelocity(axis)));
    let vorticity = (if D == 2 { 2..3 } else { 0..3 }).map(|a| Some(Quantity::CellVorticity(a)));
    let mut arrays = vec![
        ("velocity", velocity.collect()),
        ("pressure", vec![Some(Quantity::Pressure)]),
        ("vorticity", vorticity.collect()),
        ("divergence", vec![Some(Quantity::Divergence)]),
    ];
    let scalars = flow.scalar_names().enumerate();
    arrays.extend(scalars.map(|(number, name)| (name, vec![Some(Quantity::Scalar(number))])));
    arrays.extend(extras(flow).map(|(name, quantity)| (name, vec![Some(quantity)])));

    let declared: Vec<_> =
        arrays.iter().map(|(name, parts)| (name.to_string(), parts.len())).collect();
    let faces = flow.grid().axes().each_ref().map(|axis| axis.faces());
    vtk::write_grid(file, flow.time(), &faces, (&declared, Float::of::<T>()), |index, sink| {
        gather_components(flow, &arrays[index].1, sink)
    })
}

/// Gathers quantities side by side. An absent one is zero.
fn gather_components<T: Real, const D: usize>(
    flow: &Flow<T, D>,
    components: &[Option<Quantity>],
    sink: &mut dyn FnMut(&[f64]),
) -> Result {
    let (count, mut values, mut outcome) = (components.len(), Vec::new(), Ok(()));
    let mut fill = |start: [usize; D], row: &mut [f64]| {
        for (place, component) in components.iter().enumerate() {
            values.clear();
            values.resize(row.len() / count, 0.0);
            if let Some(Err(error)) = component.map(|q| flow.read_row(q, start, &mut values)) {
                outcome = Err(error);
            }
            row.chunks_mut(count).zip(&values).for_each(|(cell, &value)| cell[place] = value);
        }
    };
    flow.gather_with(Location::Center, count, &mut fill, sink);
    Ok(outcome?)
}
