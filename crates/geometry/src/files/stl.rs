//! STL. Its reader is strict, so each file is first put in the form that it expects.

use std::io::Cursor;

use super::{Triangle, broken, first_word};
use crate::{GeometryError, Surface};

const HEADER: usize = 80;
const RECORD: usize = 50;

/// The triangles that a binary file declares, and the bytes that follow.
fn split(bytes: &[u8]) -> Option<(usize, &[u8])> {
    let (count, records) = bytes.get(HEADER..)?.split_first_chunk()?;
    Some((u32::from_le_bytes(*count) as usize, records))
}

/// Many binary files begin with "solid", as text does, so it is the length that tells.
pub(super) fn fits_binary(bytes: &[u8]) -> bool {
    split(bytes).is_some_and(|(count, records)| count.checked_mul(RECORD) == Some(records.len()))
}

pub(super) fn read_binary(bytes: &[u8]) -> Result<Vec<Triangle>, GeometryError> {
    let (declared, records) = split(bytes).ok_or_else(|| broken("it is neither text nor STL"))?;
    let present = records.len() / RECORD;
    // A program that streams its triangles never goes back to count them.
    let count = if declared == 0 { present } else { declared };
    if count != present && (count > present || records[count * RECORD..].iter().any(|&b| b != 0)) {
        return Err(broken(format!(
            "it is cut short, or is no STL file: it declares {count} triangles and has room for {present}"
        )));
    }
    Surface::<3>::check_count(count)?;
    triangles(&[&[0; HEADER], &(count as u32).to_le_bytes()[..], records].concat())
}

/// Several solids become one, and normals, which are often not numbers, are left out.
pub(super) fn read_text(text: &str) -> Result<Vec<Triangle>, GeometryError> {
    let (mut tidy, mut exact) = (String::from("solid all\n"), Vec::<f64>::new());
    for line in text.lines() {
        let line = line.to_ascii_lowercase();
        match first_word(&line) {
            "facet" => tidy += "facet normal 0 0 0",
            "vertex" => {
                let line = line.replace(',', ".").replace('d', "e");
                exact.extend(line.split_whitespace().flat_map(str::parse::<f64>));
                tidy += &line;
            }
            "solid" | "endsolid" | "color" => {}
            _ => tidy += &line,
        }
        tidy.push('\n');
    }
    let mut triangles = triangles((tidy + "endsolid").as_bytes())?;
    // The reader rounds to `f32`, which in a map's coordinates is half a metre.
    let rounded = triangles.as_flattened_mut().as_flattened_mut();
    rounded.iter_mut().zip(exact).for_each(|(rounded, exact)| *rounded = exact);
    Ok(triangles)
}

fn triangles(bytes: &[u8]) -> Result<Vec<Triangle>, GeometryError> {
    let mut file = Cursor::new(bytes);
    let read =
        stl_io::create_stl_reader(&mut file).map_err(broken)?.zip(1..).map(|(triangle, number)| {
            let triangle = triangle.map_err(|error| {
                broken(format!(
                    "it is cut short or damaged at triangle {number}: {:.200}",
                    error.to_string()
                ))
            })?;
            Ok(triangle.vertices.map(|vertex| vertex.0.map(f64::from)))
        });
    read.collect()
}
