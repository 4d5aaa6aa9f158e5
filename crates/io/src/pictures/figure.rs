//! Panels laid out on a page.

use std::io::Write;
use std::path::Path;

use super::drawing::{Drawing, Point, Text};
use super::{Chart, ColorMap, PictureError};
use crate::formats::Draft;

const TITLE_HEIGHT: f64 = 30.0;

/// Colour maps and charts in rows, from left to right.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Figure {
    title: String,
    columns: Option<usize>,
    panels: Vec<Panel>,
}

#[derive(Debug, Clone, PartialEq)]
enum Panel {
    Map(ColorMap),
    Chart(Chart),
}

impl Figure {
    /// A figure with no panels yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the text above all panels.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets the number of panels in a row. By default it is two for four panels, and else three.
    pub fn columns(self, columns: usize) -> Self {
        Self { columns: Some(columns), ..self }
    }

    /// Adds a colour map.
    pub fn map(mut self, map: ColorMap) -> Self {
        self.panels.push(Panel::Map(map));
        self
    }

    /// Adds a chart.
    pub fn chart(mut self, chart: Chart) -> Self {
        self.panels.push(Panel::Chart(chart));
        self
    }

    /// Writes a `.png` or `.svg` file, as the path's extension says.
    ///
    /// # Errors
    /// If the extension is another, an SVG would hold a colour map, or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), PictureError> {
        let path = path.as_ref();
        let has_map = self.panels.iter().any(|panel| matches!(panel, Panel::Map(_)));
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let bytes = match extension.to_str() {
            Some("png") => self.to_png()?,
            Some("svg") if !has_map => self.draw().to_svg()?.into_bytes(),
            _ => return Err(PictureError::Format(path.into())),
        };
        let mut draft = Draft::new(path);
        let written = draft.write_all(&bytes).and_then(|()| draft.commit());
        written.map_err(|error| PictureError::Write { path: path.into(), error })
    }

    fn to_png(&self) -> Result<Vec<u8>, PictureError> {
        let (image, mut bytes) = (self.draw().to_image()?, Vec::new());
        let mut encoder = png::Encoder::new(&mut bytes, image.width as u32, image.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header().map_err(PictureError::drawing)?;
        writer.write_image_data(image.pixels.as_flattened()).map_err(PictureError::drawing)?;
        writer.finish().map_err(PictureError::drawing)?;
        Ok(bytes)
    }

    pub(super) fn draw(&self) -> Drawing {
        let count = self.panels.len();
        let columns = self.columns.unwrap_or(if count == 4 { 2 } else { 3 }).min(count).max(1);
        let map_side = if count == 1 { 640.0 } else { 320.0 };
        let size = |panel: &Panel| match panel {
            Panel::Map(map) => map.size(map_side),
            Panel::Chart(_) => Chart::SIZE,
        };
        let sizes: Vec<Point> = self.panels.iter().map(size).collect();
        let column_width = |c| sizes.iter().skip(c).step_by(columns).fold(0.0, |w, s| s.0.max(w));
        let widths: Vec<f64> = (0..columns).map(column_width).collect();
        let row_height = |row: &[Point]| row.iter().fold(0.0, |height, size| size.1.max(height));
        let heights: Vec<f64> = sizes.chunks(columns).map(row_height).collect();

        let above = if self.title.is_empty() { 0.0 } else { TITLE_HEIGHT };
        let width = widths.iter().sum::<f64>().max(Chart::SIZE.0 / 2.0);
        let height = (above + heights.iter().sum::<f64>()).max(TITLE_HEIGHT);
        let mut drawing =
            Drawing { width: width as usize, height: height as usize, shapes: vec![] };
        drawing.text(&self.title, (width / 2.0, 18.0), Text::Title);
        for (index, panel) in self.panels.iter().enumerate() {
            let left = widths[..index % columns].iter().sum();
            let top = above + heights[..index / columns].iter().sum::<f64>();
            match panel {
                Panel::Map(map) => map.draw(&mut drawing, (left, top), map_side),
                Panel::Chart(chart) => chart.draw(&mut drawing, (left, top)),
            }
        }
        drawing
    }
}
