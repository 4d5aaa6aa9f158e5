//! Colour maps of a plane of cells.

use std::ops::Range;

use plotters::style::{BLACK, RGBColor};
use staggerflow_mesh::{Field, Real};

use super::PictureError;
use super::drawing::{Drawing, Image, Point, Rectangle, Rgb, Shape, Text};
use super::scale::{Scale, extremes};

/// A box that is more slender is drawn with this ratio of sides.
const MOST_SLENDER: f64 = 12.0;
const MISSING: Rgb = [128; 3];
const LEFT: f64 = 84.0;
const RIGHT: f64 = 112.0;
const ABOVE: f64 = 40.0;
const BELOW: f64 = 54.0;
const SHORTEST_BAR: f64 = 140.0;

/// Values on a plane of cells, drawn to scale with labelled axes and a colour bar.
///
/// A pixel shows the mean of the cells whose centres it holds, or else the cell under its own
/// centre. Values that are not finite are grey.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct ColorMap {
    edges: [Vec<f64>; 2],
    values: Vec<f64>,
    title: String,
    labels: [String; 2],
    diverging: bool,
    range: Option<(f64, f64)>,
    lines: Vec<Vec<Point>>,
}

/// The colour at a fraction of the bar.
pub(super) fn color(diverging: bool, fraction: f64) -> Rgb {
    match diverging {
        _ if fraction.is_nan() => MISSING,
        true => colorous::RED_BLUE.eval_continuous(1.0 - fraction.clamp(0.0, 1.0)).into_array(),
        false => colorous::VIRIDIS.eval_continuous(fraction.clamp(0.0, 1.0)).into_array(),
    }
}

impl ColorMap {
    /// The cells between the given edges. `values` has one for each, with x changing fastest.
    ///
    /// # Errors
    /// If the edges do not increase, or the number of values is not that of the cells.
    pub fn new(
        x_edges: Vec<f64>,
        y_edges: Vec<f64>,
        values: Vec<f64>,
    ) -> Result<Self, PictureError> {
        let increase = |edges: &[f64]| {
            edges.len() >= 2
                && edges.is_sorted_by(|a, b| a < b)
                && (edges[edges.len() - 1] - edges[0]).is_finite()
        };
        if !increase(&x_edges) || !increase(&y_edges) {
            return Err(PictureError::Edges);
        }
        let cells = (x_edges.len() - 1) * (y_edges.len() - 1);
        if values.len() != cells {
            return Err(PictureError::Values { cells, values: values.len() });
        }
        Ok(Self::of_cells([x_edges, y_edges], values))
    }

    /// A field at any location, each value filling its control volume.
    pub fn from_field<T: Real>(field: &Field<T, 2>) -> Self {
        let edges = [0, 1].map(|a| {
            let axis = &field.grid().axes()[a];
            let (faces, cells) = (axis.faces(), axis.cells());
            if !field.location().is_on_faces(a) {
                return faces.to_vec();
            }
            let centers = (0..cells).map(|cell| axis.center(cell));
            [faces[0]].into_iter().chain(centers).chain([faces[cells]]).collect()
        });
        // The last face of a periodic axis is its first.
        let ([nx, ny], stored) = (field.shape(), field.as_slice());
        let row =
            |j: usize| (0..edges[0].len() - 1).map(move |i| stored[j % ny * nx + i % nx].as_f64());
        let values = (0..edges[1].len() - 1).flat_map(row).collect();
        Self::of_cells(edges, values)
    }

    fn of_cells(edges: [Vec<f64>; 2], values: Vec<f64>) -> Self {
        let labels = ["x", "y"].map(String::from);
        Self {
            edges,
            values,
            title: String::new(),
            labels,
            diverging: false,
            range: None,
            lines: Vec::new(),
        }
    }

    /// Sets the text above it.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Names the axes, which are `x` and `y` by default.
    pub fn labels(self, horizontal: impl Into<String>, vertical: impl Into<String>) -> Self {
        Self { labels: [horizontal.into(), vertical.into()], ..self }
    }

    /// Colours from blue through white to red, centred on zero, in place of viridis.
    ///
    /// Unless a [`range`](Self::range) is given, a spike at the edge, as in a cavity's corner, is
    /// cut off so that the rest shows.
    pub fn diverging(self) -> Self {
        Self { diverging: true, ..self }
    }

    /// Fixes the values at the ends of the colour bar. An arrow marks an end that is exceeded.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: extremes([low, high]), ..self }
    }

    /// Draws lines over it, given in its own coordinates.
    pub(crate) fn lines(self, lines: Vec<Vec<Point>>) -> Self {
        Self { lines, ..self }
    }

    /// Its value at a point in the plane, linear between the cells' centres.
    pub(super) fn at(&self, (x, y): Point) -> Option<f64> {
        let [across, up] = [(0, x), (1, y)].map(|(a, along): (usize, f64)| {
            let (edges, (low, high)) = (&self.edges[a], self.ends(a));
            let center = |cell: usize| edges[cell].midpoint(edges[cell + 1]);
            let own = edges[1..edges.len() - 1].partition_point(|&edge| edge <= along);
            let other = if along < center(own) {
                own.saturating_sub(1)
            } else {
                (own + 1).min(edges.len() - 2)
            };
            let share = if other == own {
                0.0
            } else {
                (along - center(own)) / (center(other) - center(own))
            };
            (low..high).contains(&along).then_some([(own, 1.0 - share), (other, share)])
        });
        let (across, length) = (across?, self.edges[0].len() - 1);
        Some(
            up?.iter()
                .flat_map(|(j, b)| across.map(|(i, a)| a * b * self.values[j * length + i]))
                .sum(),
        )
    }

    pub(super) fn ends(&self, axis: usize) -> (f64, f64) {
        (self.edges[axis][0], self.edges[axis][self.edges[axis].len() - 1])
    }

    /// The pixels of the plane, whose area is about `side²`.
    fn plane_size(&self, side: f64) -> Point {
        let [width, height] = [0, 1].map(|a| self.ends(a).1 - self.ends(a).0);
        let ratio = (width / height).clamp(MOST_SLENDER.recip(), MOST_SLENDER);
        let longest = side * ratio.max(ratio.recip()).sqrt().min(1.6);
        ((longest * ratio.min(1.0)).round(), (longest / ratio.max(1.0)).round())
    }

    pub(super) fn size(&self, side: f64) -> Point {
        let (width, height) = self.plane_size(side);
        (LEFT + width + RIGHT, ABOVE + height.max(SHORTEST_BAR) + BELOW)
    }

    pub(super) fn draw(&self, drawing: &mut Drawing, (left, top): Point, side: f64) {
        let (width, height) = self.plane_size(side);
        let (left, top, bar_height) = (left + LEFT, top + ABOVE, height.max(SHORTEST_BAR));
        let plane =
            Rectangle { left, top: top + ((bar_height - height) / 2.0).round(), width, height };
        let bar = Rectangle { left: left + width + 18.0, top, width: 16.0, height: bar_height };

        let shown = self.resampled(width as usize, height as usize);
        let (least, most) = extremes(self.values.iter().copied()).unwrap_or_default();
        let (low, high) = self.range.unwrap_or_else(|| match self.diverging {
            true => {
                let limit = limit_without_spikes(&shown, width as usize, most.max(-least));
                (-limit, limit)
            }
            false => (least, most),
        });
        let scale = Scale::linear(low, high);
        let mut pixels = Vec::with_capacity(shown.len());
        for run in shown.chunk_by(PartialEq::eq) {
            pixels.resize(pixels.len() + run.len(), color(self.diverging, scale.fraction(run[0])));
        }
        let mut image = Image { width: width as usize, height: height as usize, pixels };
        self.paint_lines(&mut image);
        drawing.shapes.push(Shape::Image { image, corner: (plane.left, plane.top) });

        let axis = |a: usize| (Scale::linear(self.ends(a).0, self.ends(a).1), &*self.labels[a]);
        drawing.axes(plane, [axis(0), axis(1)], false);
        drawing.text(&self.title, (plane.at(0.5, 1.0).0, plane.top - 20.0), Text::Title);
        self.draw_bar(drawing, bar, scale, [least < low, most > high]);
    }

    /// In white, with each point shared among the four pixels around it.
    fn paint_lines(&self, image: &mut Image) {
        let ([(left, right), (bottom, top)], (width, height)) =
            ([0, 1].map(|a| self.ends(a)), (image.width, image.height));
        let place = |(x, y): Point| {
            (
                (x - left) / (right - left) * width as f64 - 0.5,
                (top - y) / (top - bottom) * height as f64 - 0.5,
            )
        };
        let mut ink = vec![0.0_f64; image.pixels.len()];
        for ends in self.lines.iter().flat_map(|line| line.windows(2)) {
            let (from, to) = (place(ends[0]), place(ends[1]));
            let length = (to.0 - from.0).hypot(to.1 - from.1);
            let dots = (2.0 * length).ceil();
            for along in (0..dots as u32).map(|dot| f64::from(dot) / dots) {
                let (x, y) = (from.0 + along * (to.0 - from.0), from.1 + along * (to.1 - from.1));
                for (i, j) in [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)]
                    .map(|(i, j)| (x.floor() + i, y.floor() + j))
                {
                    let pixel = (j as usize).min(height - 1) * width + (i as usize).min(width - 1);
                    ink[pixel] += length / dots * (1.0 - (i - x).abs()) * (1.0 - (j - y).abs());
                }
            }
        }
        for (pixel, ink) in image.pixels.iter_mut().zip(ink) {
            *pixel = pixel.map(|level| level + (ink.min(1.0) * f64::from(255 - level)) as u8);
        }
    }

    fn draw_bar(&self, drawing: &mut Drawing, bar: Rectangle, scale: Scale, exceeded: [bool; 2]) {
        let (width, height) = (bar.width as usize, bar.height as usize);
        let shade = |row: usize| color(self.diverging, 1.0 - (row as f64 + 0.5) / bar.height);
        let pixels = (0..height).flat_map(|row| vec![shade(row); width]).collect();
        let image = Image { width, height, pixels };
        drawing.shapes.push(Shape::Image { image, corner: (bar.left, bar.top) });
        for end in [0.0, 1.0].into_iter().filter(|&end| exceeded[end as usize]) {
            let [red, green, blue] = color(self.diverging, end);
            let tip = bar.at(0.5, end + (2.0 * end - 1.0) * 13.0 / bar.height);
            drawing.polygon([bar.at(0.0, end), tip, bar.at(1.0, end)], RGBColor(red, green, blue));
        }
        drawing.frame(bar);
        for (fraction, label) in scale.ticks(bar.height, |_| 28.0) {
            let (x, y) = bar.at(1.0, fraction);
            drawing.line([(x, y), (x + 4.0, y)], BLACK, 1.0);
            drawing.text(&label, (x + 7.0, y), Text::Starting);
        }
    }

    /// A value for each pixel, from the top row down.
    fn resampled(&self, width: usize, height: usize) -> Vec<f64> {
        let columns = cells_of_pixels(&self.edges[0], width);
        let row_length = self.edges[0].len() - 1;
        let mean = |rows: &Range<usize>, columns: &Range<usize>| {
            let cells = rows.clone().flat_map(|j| &self.values[j * row_length..][columns.clone()]);
            cells.sum::<f64>() / (rows.len() * columns.len()) as f64
        };
        let rows = cells_of_pixels(&self.edges[1], height);
        rows.iter().rev().flat_map(|rows| columns.iter().map(|cells| mean(rows, cells))).collect()
    }
}

/// The cells that each pixel along an axis shows.
fn cells_of_pixels(edges: &[f64], pixels: usize) -> Vec<Range<usize>> {
    let cells = edges.len() - 1;
    let centers: Vec<f64> = edges.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    let position = |pixel: f64| edges[0] + (edges[cells] - edges[0]) * (pixel / pixels as f64);
    let before = |pixel: f64| centers.partition_point(|&center| center < position(pixel));
    let cells_of = |pixel: f64| match before(pixel)..before(pixel + 1.0) {
        held if held.len() > 1 => held,
        _ => {
            let under = edges[1..cells].partition_point(|&edge| edge <= position(pixel + 0.5));
            under..under + 1
        }
    };
    (0..pixels).map(|pixel| cells_of(pixel as f64)).collect()
}

/// The largest magnitude, unless that lies near the edge and dwarfs all further in. The layer on a body
/// always would.
fn limit_without_spikes(shown: &[f64], width: usize, largest: f64) -> f64 {
    let mut sizes: Vec<f64> =
        shown.iter().map(|value| value.abs()).filter(|size| size.is_finite()).collect();
    if (1..shown.len()).contains(&sizes.len()) {
        let rank = sizes.len() * 995 / 1000;
        return sizes.select_nth_unstable_by(rank, f64::total_cmp).1.max(largest / 40.0);
    }
    let inner = |count: usize| count / 10..count - count / 10;
    let rows = inner(shown.len() / width).flat_map(|row| &shown[row * width..][inner(width)]);
    let within = extremes(rows.map(|value| value.abs())).unwrap_or_default().1;
    if largest > 4.0 * within { (1.5 * within).max(largest / 40.0) } else { largest }
}
