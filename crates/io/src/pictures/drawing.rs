//! A list of shapes in pixel coordinates, with y downwards, and its rendering by plotters.

use std::array;

use plotters::prelude::{BitMapBackend, Color, DrawingBackend, RGBColor, SVGBackend};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{BLACK, FontStyle, FontTransform, IntoFont, WHITE, register_font};

use super::PictureError;
use super::scale::Scale;

pub(super) type Point = (f64, f64);
pub(super) type Rgb = [u8; 3];

/// Plotters places shapes on whole pixels, so we draw this many times larger and then shrink.
const ZOOM: usize = 3;
const FONT: &str = "DejaVu Sans, sans-serif";
const FONT_SIZE: f64 = 15.0;
const TITLE_SIZE: f64 = 18.0;
/// The advance of a digit, and a fair mean for other characters.
pub(super) const CHARACTER_WIDTH: f64 = 8.2;
const TICK: f64 = 5.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Rectangle {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rectangle {
    /// The point at these fractions of the width and height from the bottom left corner.
    pub(super) fn at(&self, x: f64, y: f64) -> Point {
        (self.left + x * self.width, self.top + (1.0 - y) * self.height)
    }
}

/// Rows of pixels from the top down.
#[derive(Debug)]
pub(super) struct Image {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<Rgb>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Text {
    Title,
    Centered,
    /// Centred, and reading upwards.
    Upright,
    Starting,
    Ending,
}

#[derive(Debug)]
pub(super) enum Shape {
    Line { points: Vec<Point>, color: RGBColor, width: f64 },
    Polygon { corners: Vec<Point>, color: RGBColor },
    Text { text: String, at: Point, kind: Text },
    Image { image: Image, corner: Point },
}

#[derive(Debug)]
pub(super) struct Drawing {
    pub width: usize,
    pub height: usize,
    pub shapes: Vec<Shape>,
}

impl Drawing {
    pub(super) fn line(&mut self, points: impl Into<Vec<Point>>, color: RGBColor, width: f64) {
        self.shapes.push(Shape::Line { points: points.into(), color, width });
    }

    pub(super) fn polygon(&mut self, corners: impl Into<Vec<Point>>, color: RGBColor) {
        self.shapes.push(Shape::Polygon { corners: corners.into(), color });
    }

    pub(super) fn text(&mut self, text: &str, at: Point, kind: Text) {
        // XML cannot hold control characters.
        let text =
            text.replace(|c: char| c.is_control() || c == '\u{fffe}' || c == '\u{ffff}', " ");
        self.shapes.push(Shape::Text { text, at, kind });
    }

    /// A frame just outside the area.
    pub(super) fn frame(&mut self, area: Rectangle) {
        let ((left, bottom), (right, top)) = (area.at(0.0, 0.0), area.at(1.0, 1.0));
        let [left, top, right, bottom] = [left - 0.5, top - 0.5, right + 0.5, bottom + 0.5];
        let corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)];
        self.line(corners, BLACK, 1.0);
    }

    /// A frame with ticks and names below and to the left, and optionally a grid within.
    pub(super) fn axes(&mut self, area: Rectangle, axes: [(Scale, &str); 2], grid: bool) {
        const GRID: RGBColor = RGBColor(228, 228, 228);
        let [(x_scale, x_name), (y_scale, y_name)] = axes;
        let label_width = |characters: usize| characters as f64 * CHARACTER_WIDTH;
        for (fraction, label) in x_scale.ticks(area.width, |length| label_width(length + 3)) {
            let (x, y) = area.at(fraction, 0.0);
            if grid {
                self.line([(x, y), (x, area.top)], GRID, 1.0);
            }
            self.line([(x, y), (x, y + TICK)], BLACK, 1.0);
            self.text(&label, (x, y + TICK + 11.0), Text::Centered);
        }
        let mut widest: f64 = 0.0;
        for (fraction, label) in y_scale.ticks(area.height, |_| 28.0) {
            let (x, y) = area.at(0.0, fraction);
            if grid {
                self.line([(x, y), (x + area.width, y)], GRID, 1.0);
            }
            self.line([(x, y), (x - TICK, y)], BLACK, 1.0);
            self.text(&label, (x - TICK - 4.0, y), Text::Ending);
            widest = widest.max(label_width(label.len()));
        }
        self.frame(area);
        let (x, y) = area.at(0.5, 0.0);
        self.text(x_name, (x, y + 38.0), Text::Centered);
        self.text(
            y_name,
            (area.left - widest.max(16.0) - 22.0, area.at(0.0, 0.5).1),
            Text::Upright,
        );
    }

    /// Images are left out.
    pub(super) fn to_svg(&self) -> Result<String, PictureError> {
        let (mut svg, (width, height)) = (String::new(), self.zoomed_size());
        let mut backend = SVGBackend::with_string(&mut svg, (width, height));
        let corner = (width as i32, height as i32);
        backend.draw_rect((0, 0), corner, &WHITE.filled(), true).map_err(PictureError::drawing)?;
        self.replay(backend, false)?;
        // The view box stays zoomed.
        let zoomed = format!(r#"width="{width}" height="{height}""#);
        Ok(svg.replacen(&zoomed, &format!(r#"width="{}" height="{}""#, self.width, self.height), 1))
    }

    pub(super) fn to_image(&self) -> Result<Image, PictureError> {
        let (width, height) = (self.width, self.height);
        let mut zoomed = vec![[u8::MAX; 3]; width * height * ZOOM * ZOOM];
        let backend = BitMapBackend::with_buffer(zoomed.as_flattened_mut(), self.zoomed_size());
        self.replay(backend, true)?;

        let mut pixels = vec![[u8::MAX; 3]; width * height];
        for (row, band) in pixels.chunks_mut(width).zip(zoomed.chunks(width * ZOOM * ZOOM)) {
            let lines: [&[[Rgb; ZOOM]]; ZOOM] =
                array::from_fn(|line| band[line * width * ZOOM..].as_chunks().0);
            for (x, pixel) in row.iter_mut().enumerate() {
                let block = lines.map(|line| line[x]);
                if block != [[*pixel; ZOOM]; ZOOM] {
                    let sum =
                        |c: usize| block.as_flattened().iter().map(move |rgb| rgb[c] as usize);
                    *pixel = array::from_fn(|c| (sum(c).sum::<usize>() / (ZOOM * ZOOM)) as u8);
                }
            }
        }
        for shape in &self.shapes {
            if let Shape::Image { image, corner: (left, top) } = shape {
                for (y, row) in image.pixels.chunks(image.width).enumerate() {
                    let start = (*top as usize + y) * width + *left as usize;
                    pixels[start..][..row.len()].copy_from_slice(row);
                }
            }
        }
        Ok(Image { width, height, pixels })
    }

    fn zoomed_size(&self) -> (u32, u32) {
        ((self.width * ZOOM) as u32, (self.height * ZOOM) as u32)
    }

    fn replay(&self, mut backend: impl DrawingBackend, bitmap: bool) -> Result<(), PictureError> {
        register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| PictureError::drawing("the embedded font is invalid"))?;
        let zoom = |&(x, y): &Point| ((x * ZOOM as f64) as i32, (y * ZOOM as f64) as i32);
        for shape in &self.shapes {
            match shape {
                Shape::Line { points, color, width } => {
                    let style = color.stroke_width((width * ZOOM as f64) as u32);
                    let points: Vec<_> = points.iter().map(zoom).collect();
                    if bitmap {
                        // Plotters' joints grow spikes at sharp corners, so a square pen does it.
                        let reach = style.stroke_width as i32 / 2;
                        let mut dots = points.windows(2).flat_map(|ends| dots(ends[0], ends[1]));
                        dots.try_for_each(|(x, y)| {
                            let end = (x + reach + 1, y + reach + 1);
                            backend.draw_rect((x - reach, y - reach), end, &style, true)
                        })
                    } else {
                        backend.draw_path(points, &style)
                    }
                }
                Shape::Polygon { corners, color } => {
                    backend.fill_polygon(corners.iter().map(zoom), &color.filled())
                }
                Shape::Text { text, at, kind } => {
                    let size = if *kind == Text::Title { TITLE_SIZE } else { FONT_SIZE };
                    let (side, turn) = match kind {
                        Text::Title | Text::Centered => (HPos::Center, FontTransform::None),
                        Text::Upright => (HPos::Center, FontTransform::Rotate270),
                        Text::Starting => (HPos::Left, FontTransform::None),
                        Text::Ending => (HPos::Right, FontTransform::None),
                    };
                    let font = (FONT, size * ZOOM as f64).into_font().transform(turn);
                    let style = font.color(&BLACK).pos(Pos::new(side, VPos::Center));
                    // Plotters sets the baseline of bitmap text too high.
                    let drop = if bitmap { 0.2 * size } else { 0.0 };
                    let at = match kind {
                        Text::Upright => (at.0 + drop, at.1),
                        _ => (at.0, at.1 + drop),
                    };
                    backend.draw_text(text, &style, zoom(&at))
                }
                Shape::Image { .. } => Ok(()),
            }
            .map_err(PictureError::drawing)?;
        }
        backend.present().map_err(PictureError::drawing)
    }
}

/// Every pixel along a segment.
fn dots(from: (i32, i32), to: (i32, i32)) -> impl Iterator<Item = (i32, i32)> {
    let (dx, dy) = (to.0 - from.0, to.1 - from.1);
    let steps = dx.abs().max(dy.abs()).max(1);
    (0..=steps).map(move |step| (from.0 + dx * step / steps, from.1 + dy * step / steps))
}
