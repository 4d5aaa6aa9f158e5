//! Labelled colour maps and line charts, as PNG or SVG. They need no font or system library.
//!
//! ```
//! use staggerflow_io::pictures::{Chart, ColorMap, Figure, Series};
//! use staggerflow_mesh::{Field, Grid, Location};
//!
//! let grid = Grid::uniform([48, 32], [3.0, 2.0])?;
//! let field: Field<f64, 2> = Field::from_fn(&grid, Location::Center, |[x, y]| (x * y).sin());
//! let errors = Series::new("GPE", [(16.0, 4e-2), (32.0, 1e-2), (64.0, 2.5e-3)]).markers();
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("figure.png");
//! Figure::new()
//!     .map(ColorMap::from_field(&field).title("sin(xy)").diverging())
//!     .chart(Chart::new("cells", "error").log_x().log_y().series(errors))
//!     .save(path)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod animation;
mod chart;
mod color_map;
mod drawing;
mod figure;
mod scale;
mod streamlines;

use std::io;
use std::path::PathBuf;

pub use chart::{Chart, Series};
pub use color_map::ColorMap;
pub use figure::Figure;
pub(crate) use streamlines::streamlines;

/// Why a picture was not made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PictureError {
    /// The edges of a colour map along an axis are fewer than two, or not finite and increasing.
    #[error("a colour map needs two or more finite, increasing edges along each axis")]
    Edges,
    /// A colour map does not have one value for each cell.
    #[error("a colour map of {cells} cells was given {values} values")]
    Values {
        /// The number of cells between the edges.
        cells: usize,
        /// The number of values.
        values: usize,
    },
    /// The file's extension names no format that can hold the figure.
    #[error("{}: a figure is saved as .png, or as .svg if it has no colour map", .0.display())]
    Format(PathBuf),
    /// The drawing or encoding library failed.
    #[error("cannot draw the picture: {0}")]
    Drawing(String),
    /// The file could not be written.
    #[error("cannot write {}: {error}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        error: io::Error,
    },
}

impl PictureError {
    fn drawing(error: impl ToString) -> Self {
        Self::Drawing(error.to_string())
    }
}
