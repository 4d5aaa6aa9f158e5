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

/// All the whole triangles, whatever the count says. If that is in doubt, it comes with the error for
/// a surface that turns out not to be closed.
pub(super) fn read_binary(
    bytes: &[u8],
) -> Result<(Vec<Triangle>, Option<GeometryError>), GeometryError> {
    let not_text = "nor text in UTF-8 or in UTF-16 with a byte-order mark";
    let (declared, records) =
        split(bytes).ok_or_else(|| broken(format!("it is not STL, {not_text}")))?;
    let present = records.len() / RECORD;
    let miscount = broken(format!(
        "it is cut short, or is no STL file, {not_text}: it declares {declared} triangles and has room for {present}"
    ));
    let is_padding =
        |from: usize| records.get(from..).is_some_and(|rest| rest.iter().all(|&byte| byte == 0));
    let is_counted = declared > 0 && is_padding(declared.saturating_mul(RECORD));
    if !is_counted && !is_padding(present * RECORD) && declared > 0 {
        return Err(miscount);
    }
    // A program that streams its triangles never goes back to count them, and some count corners.
    let is_explained = is_counted || [0, 3 * present, u32::MAX as usize].contains(&declared);
    let count = if is_counted { declared } else { present };
    Surface::<3>::check_count(count)?;
    let triangles =
        triangles(&[&[0; HEADER], &(count as u32).to_le_bytes()[..], records].concat())?;
    Ok((triangles, (!is_explained).then_some(miscount)))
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
