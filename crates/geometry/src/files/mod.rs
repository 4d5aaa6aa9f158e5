//! Surfaces from files, as programs really save them. The content tells the format, and not the name.

mod loops;
mod npy;
mod obj;
mod outline;
mod stl;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::{array, fmt};

use staggerflow_table::decode;

use crate::{GeometryError, Surface};

type Triangle = [[f64; 3]; 3];

const MAX_BYTES: u64 = 2_000_000_000;

fn broken(cause: impl fmt::Display) -> GeometryError {
    GeometryError::File(cause.to_string())
}

impl<const D: usize> Surface<D> {
    /// Reads a file of up to 2 GB: STL (text or binary) or OBJ in 3D. In 2D it is an outline of one
    /// element or several: rows of x and y, or an airfoil in Selig's or Lednicer's layout.
    ///
    /// # Errors
    /// If the file cannot be read, is broken or for the other dimension, or as [`new`](Self::new).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, GeometryError> {
        Self::read_within(path, &|_| 0)
    }

    /// Reads a file as a surface [`within`](Self::within) a box.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub fn read_within(
        path: impl AsRef<Path>,
        sides: &dyn Fn([f64; D]) -> u8,
    ) -> Result<Self, GeometryError> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| broken(format!("it cannot be read: {error}")))?;
        Self::parse_within(&bytes, sides)
    }

    /// As [`read`](Self::read), from a file's content.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub fn parse(bytes: &[u8]) -> Result<Self, GeometryError> {
        Self::parse_within(bytes, &|_| 0)
    }

    fn parse_within(bytes: &[u8], sides: &dyn Fn([f64; D]) -> u8) -> Result<Self, GeometryError> {
        if bytes.len() as u64 > MAX_BYTES {
            return Err(broken("it is over the limit of 2 GB: export it more coarsely"));
        }
        let text = if stl::fits_binary(bytes) { None } else { decode(bytes).ok() };
        let has_line = |word: &str| {
            let mut lines = text.iter().flat_map(|text| text.lines());
            lines.any(|line| first_word(line).eq_ignore_ascii_case(word))
        };
        let (triangles, miscount) = match &text {
            Some(text) if text.trim().is_empty() => return Err(broken("it is empty")),
            Some(text) if has_line("facet") => (stl::read_text(text)?, None),
            Some(text) if has_line("v") && (D == 3 || has_line("f")) => (obj::read(text)?, None),
            Some(text) if D == 2 => return Self::polygons(&outline::read(text)?),
            Some(_) => {
                return Err(broken(
                    "it holds no triangles: a 3D case needs STL or OBJ, and an outline a 2D case",
                ));
            }
            None => stl::read_binary(bytes)?,
        };
        drop(text);
        if D == 2 && miscount.is_none() {
            return Err(broken(
                "it is a 3D surface: a 2D case needs an outline, as rows of x and y",
            ));
        }
        let facet = |triangle: Triangle| array::from_fn(|k| array::from_fn(|a| triangle[k][a]));
        let surface = Self::within(triangles.into_iter().map(facet).collect(), sides);
        match miscount {
            // A surface without any gap shows that nothing is lost.
            Some(error) => {
                surface.ok().filter(|whole| D == 3 && whole.is_watertight()).ok_or(error)
            }
            None => surface,
        }
    }
}

fn first_word(line: &str) -> &str {
    line.split_whitespace().next().unwrap_or("")
}
