//! Wavefront OBJ, of which only the vertices and the faces matter.

use super::{Triangle, broken, first_word};
use crate::GeometryError;

pub(super) fn read(text: &str) -> Result<Vec<Triangle>, GeometryError> {
    let mut tidy = String::new();
    for line in text.replace("\\\n", " ").lines() {
        let line = line.split('#').next().unwrap_or("");
        let most = match first_word(line) {
            "v" => 4,
            "f" => usize::MAX,
            _ => 0,
        };
        for word in line.split_whitespace().take(most) {
            tidy.extend([word.split('/').next().unwrap_or(""), " "]);
        }
        tidy.push('\n');
    }
    let options = tobj::LoadOptions {
        triangulate: true,
        ignore_points: true,
        ignore_lines: true,
        ..Default::default()
    };
    let no_materials = |_: &std::path::Path| Ok(Default::default());
    let (models, _) =
        tobj::load_obj_buf(&mut tidy.replace(',', ".").as_bytes(), &options, no_materials)
            .map_err(|error| broken(format!("it is a damaged OBJ file: {error}")))?;
    let triangles = models.iter().flat_map(|tobj::Model { mesh, .. }| {
        let vertices = mesh.positions.as_chunks::<3>().0;
        mesh.indices.as_chunks::<3>().0.iter().map(|corners| corners.map(|k| vertices[k as usize]))
    });
    Ok(triangles.collect())
}
