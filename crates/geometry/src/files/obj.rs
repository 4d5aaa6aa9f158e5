//! Wavefront OBJ, of which only the vertices and the faces matter.

use earcut::Earcut;

use super::{Triangle, broken, first_word};
use crate::GeometryError;
use crate::vector::{along, cross, dot, minus};

pub(super) fn read(text: &str) -> Result<Vec<Triangle>, GeometryError> {
    // A comment may end in a backslash, and goes on no further for that.
    let code =
        text.lines().flat_map(|line| [line.split('#').next().unwrap_or("").trim_end(), "\n"]);
    let (mut tidy, mut is_open) = (String::new(), false);
    for line in String::from_iter(code).lines() {
        let most = match first_word(line) {
            "v" => 4,
            "f" => usize::MAX,
            _ if is_open => usize::MAX,
            _ => 0,
        };
        is_open = most > 0 && line.ends_with('\\');
        for word in line.trim_end_matches('\\').split_whitespace().take(most) {
            tidy.extend([word.split('/').next().unwrap_or(""), " "]);
        }
        tidy.extend((!is_open).then_some('\n'));
    }
    let options =
        tobj::LoadOptions { ignore_points: true, ignore_lines: true, ..Default::default() };
    let no_materials = |_: &std::path::Path| Ok(Default::default());
    let (models, _) =
        tobj::load_obj_buf(&mut tidy.replace(',', ".").as_bytes(), &options, no_materials)
            .map_err(|error| broken(format!("it is a damaged OBJ file: {error}")))?;

    let (mut triangles, mut cutter) = (Vec::new(), Earcut::new());
    for tobj::Model { mesh, .. } in &models {
        let vertices = mesh.positions.as_chunks::<3>().0;
        let mut corners = mesh.indices.iter().map(|&index| vertices[index as usize]);
        // There are no arities if all are three.
        let mut arities = mesh.face_arities.iter();
        while corners.len() > 0 {
            let arity = arities.next().map_or(3, |&arity| arity as usize);
            triangulate(&Vec::from_iter(corners.by_ref().take(arity)), &mut cutter, &mut triangles);
        }
    }
    Ok(triangles)
}

/// Adds triangles that cover a face, concave or not, and face its way.
fn triangulate(face: &[[f64; 3]], cutter: &mut Earcut<f64>, triangles: &mut Vec<Triangle>) {
    let normal_of = |[a, b, c]: Triangle| cross(minus(b, a), minus(c, a));
    let fan = || (2..face.len()).map(|corner| [face[0], face[corner - 1], face[corner]]);
    let normal = fan().fold([0.0; 3], |sum, triangle| along(sum, normal_of(triangle), 1.0));
    let is_forward = |triangle: Triangle| dot(normal_of(triangle), normal) >= 0.0;
    if fan().all(is_forward) || !normal.iter().all(|part| part.is_finite()) {
        return triangles.extend(fan());
    }
    let across = (0..3).max_by(|&a, &b| normal[a].abs().total_cmp(&normal[b].abs())).unwrap_or(2);
    let flat =
        face.iter().map(|corner| [1, 2].map(|by| minus(*corner, face[0])[(across + by) % 3]));
    let mut indices: Vec<usize> = Vec::new();
    cutter.earcut(flat, &[], &mut indices);
    triangles.extend(indices.as_chunks::<3>().0.iter().map(|corners| {
        let triangle @ [a, b, c] = corners.map(|corner| face[corner]);
        if is_forward(triangle) { triangle } else { [a, c, b] }
    }));
}
