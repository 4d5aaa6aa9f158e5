//! VTK's XML rectilinear grids with raw appended data, and ParaView's collections of them.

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

fn escaped(text: &str) -> String {
    let entities =
        [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&apos;")];
    entities.iter().fold(text.into(), |text, (character, entity)| text.replace(*character, entity))
}
