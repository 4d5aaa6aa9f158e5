//! Surfaces from files, as programs really save them. The content tells the format, and not the name.

mod obj;
mod outline;
mod stl;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::{array, fmt};

use crate::{GeometryError, Surface};

type Triangle = [[f64; 3]; 3];

const MAX_BYTES: u64 = 2_000_000_000;

fn broken(cause: impl fmt::Display) -> GeometryError {
    GeometryError::File(cause.to_string())
}

impl<const D: usize> Surface<D> {
    /// Reads a file of up to 2 GB: STL (text or binary) or OBJ in 3D. In 2D it is an outline: rows of
    /// x and y, or an airfoil in Selig's or Lednicer's layout.
    ///
    /// # Errors
    /// If the file cannot be read, is broken or for the other dimension, or as [`new`](Self::new).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, GeometryError> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| broken(format!("it cannot be read: {error}")))?;
        Self::parse(&bytes)
    }

    /// The same from a file's content.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub fn parse(bytes: &[u8]) -> Result<Self, GeometryError> {
        if bytes.len() as u64 > MAX_BYTES {
            return Err(broken("it is over the limit of 2 GB: export it more coarsely"));
        }
        let text = if stl::fits_binary(bytes) { None } else { decode(bytes) };
        let has_line = |word: &str| {
            let mut lines = text.iter().flat_map(|text| text.lines());
            lines.any(|line| first_word(line).eq_ignore_ascii_case(word))
        };
        let triangles = match &text {
            Some(text) if text.trim().is_empty() => return Err(broken("it is empty")),
            Some(text) if has_line("facet") => stl::read_text(text)?,
            Some(text) if has_line("v") => obj::read(text)?,
            Some(text) if D == 2 => {
                let points = outline::read(text)?.into_iter();
                return Self::polygon(&Vec::from_iter(points.map(|p| array::from_fn(|a| p[a]))));
            }
            Some(_) => {
                return Err(broken(
                    "it holds no triangles: a 3D case needs STL or OBJ, and an outline a 2D case",
                ));
            }
            None => stl::read_binary(bytes)?,
        };
        if D == 2 {
            return Err(broken(
                "it is a 3D surface: a 2D case needs an outline, as rows of x and y",
            ));
        }
        let facet = |triangle: Triangle| array::from_fn(|k| array::from_fn(|a| triangle[k][a]));
        Self::new(triangles.into_iter().map(facet).collect())
    }
}

fn first_word(line: &str) -> &str {
    line.split_whitespace().next().unwrap_or("")
}

/// The text, with lines ended by `\n`, unless it is none. Only names and comments are more than ASCII.
fn decode(bytes: &[u8]) -> Option<String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&Vec::from_iter(bytes.as_chunks().0.iter().copied().map(unit)))
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..] => wide(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    let tidied = || text.replace('\u{feff}', "").replace("\r\n", "\n").replace('\r', "\n");
    (!text.contains('\0')).then(tidied)
}
