//! VTK's XML rectilinear grids and polygons with raw appended data, and ParaView's collections of them.

use super::{Draft, Float};

pub(crate) const COLLECTION_HEADER: &str =
    "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";
pub(crate) const COLLECTION_FOOTER: &str = "</Collection>\n</VTKFile>\n";

pub(crate) fn collection_entry(time: f64, file: &str) -> String {
    format!("<DataSet timestep=\"{time:?}\" part=\"0\" file=\"{}\"/>\n", escaped(file))
}

type Values<'a, E> = &'a mut dyn FnMut(usize, &mut dyn FnMut(&[f64])) -> Result<(), E>;

/// Writes a grid with cell data.
///
/// `faces` has two or three axes, and `arrays` each one's name and number of components.
/// `values(i, sink)` gives those of array `i`, x fastest, with their components side by side.
pub(crate) fn write_grid<E>(
    file: &mut Draft,
    time: f64,
    faces: &[&[f64]],
    arrays: &[(&str, usize)],
    float: Float,
    values: Values<'_, E>,
) -> Result<(), E> {
    let cells: usize = faces.iter().map(|faces| faces.len() - 1).product();
    let faces = [0, 1, 2].map(|axis| faces.get(axis).copied().unwrap_or(&[0.0]));
    let extent = faces.map(|faces| format!("0 {}", faces.len() - 1)).join(" ");

    let mut offset = 0;
    let mut declare = |name: &str, components: usize, tuples: usize, float: Float| {
        let tag = format!(
            "<DataArray type=\"Float{}\" Name=\"{}\" NumberOfComponents=\"{components}\" \
             format=\"appended\" offset=\"{offset}\"/>\n",
            8 * float.bytes(),
            escaped(name)
        );
        offset += size_of::<u64>() + components * tuples * float.bytes();
        tag
    };
    let cell_data: String =
        arrays.iter().map(|(name, components)| declare(name, *components, cells, float)).collect();
    let coordinates: String =
        (0..3).map(|a| declare(["x", "y", "z"][a], 1, faces[a].len(), Float::Double)).collect();
    let header = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="RectilinearGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<RectilinearGrid WholeExtent="{extent}">
<FieldData>
<DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{time:?}</DataArray>
</FieldData>
<Piece Extent="{extent}">
<CellData>
{cell_data}</CellData>
<Coordinates>
{coordinates}</Coordinates>
</Piece>
</RectilinearGrid>
<AppendedData encoding="raw">
_"#
    );
    file.put(header.as_bytes());

    for (index, (_, components)) in arrays.iter().enumerate() {
        file.put(&((components * cells * float.bytes()) as u64).to_le_bytes());
        values(index, &mut |chunk| float.encode(chunk, |bytes| file.put(bytes)))?;
    }
    for faces in faces {
        file.put(&(size_of_val(faces) as u64).to_le_bytes());
        Float::Double.encode(faces, |bytes| file.put(bytes));
    }
    file.put(b"\n</AppendedData>\n</VTKFile>\n");
    Ok(())
}

/// Writes polygons with cell data, or lines if they have two corners. Each array has its name and its number of components.
pub(crate) fn write_polygons(
    file: &mut Draft,
    time: f64,
    outlines: &[&[[f64; 3]]],
    arrays: &[(&str, usize, Vec<f64>)],
) {
    let corners =
        Vec::from_iter(outlines.iter().flat_map(|outline| outline.as_flattened()).copied());
    let ends = outlines.iter().scan(0, |end, outline| {
        *end += outline.len() as u64;
        Some(*end)
    });
    let mut data = Vec::new();
    let mut declare = |kind: &str,
                       name: &str,
                       components: usize,
                       words: &mut dyn ExactSizeIterator<Item = u64>| {
        let tag = format!(
            "<DataArray type=\"{kind}\" Name=\"{}\" NumberOfComponents=\"{components}\" format=\"appended\" offset=\"{}\"/>\n",
            escaped(name),
            data.len()
        );
        data.extend([8 * words.len() as u64].into_iter().chain(words).flat_map(u64::to_le_bytes));
        tag
    };
    let mut floats = |name: &str, components: usize, values: &[f64]| {
        declare("Float64", name, components, &mut values.iter().map(|value| value.to_bits()))
    };
    let cell_data: String =
        arrays.iter().map(|(name, components, values)| floats(name, *components, values)).collect();
    let (points, count, cells) = (floats("points", 3, &corners), corners.len() / 3, outlines.len());
    let joints = declare("Int64", "connectivity", 1, &mut (0..count).map(|point| point as u64));
    let ends = declare("Int64", "offsets", 1, &mut Vec::from_iter(ends).into_iter());
    let kind = if count == 2 * cells { "Lines" } else { "Polys" };
    let header = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<PolyData>
<FieldData>
<DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{time:?}</DataArray>
</FieldData>
<Piece NumberOfPoints="{count}" NumberOf{kind}="{cells}">
<CellData>
{cell_data}</CellData>
<Points>
{points}</Points>
<{kind}>
{joints}{ends}</{kind}>
</Piece>
</PolyData>
<AppendedData encoding="raw">
_"#
    );
    [header.as_bytes(), &data, b"\n</AppendedData>\n</VTKFile>\n"]
        .into_iter()
        .for_each(|bytes| file.put(bytes));
}

fn escaped(text: &str) -> String {
    let entities =
        [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&apos;")];
    entities.iter().fold(text.into(), |text, (character, entity)| text.replace(*character, entity))
}
