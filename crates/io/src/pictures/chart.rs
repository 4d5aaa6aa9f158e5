//! Line charts.

use std::f64::consts::TAU;

use plotters::style::{RGBColor, WHITE};

use super::drawing::{CHARACTER_WIDTH, Drawing, Point, Rectangle, Text};
use super::scale::Scale;

/// Okabe and Ito's colours, which stay distinct to the colour-blind.
const COLORS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(140, 140, 140),
];
const LINE_WIDTH: f64 = 1.7;
const LEGEND_ROW: f64 = 19.0;

/// One labelled curve of a [`Chart`].
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Series {
    label: String,
    points: Vec<Point>,
    stroke: Stroke,
    markers: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Stroke {
    Solid,
    Dashed,
    None,
}

impl Series {
    /// A solid line through `(x, y)` points. An empty label keeps it out of the legend.
    ///
    /// Points that are not finite, or not positive on a logarithmic axis, leave a gap.
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().collect();
        Self { label: label.into(), points, stroke: Stroke::Solid, markers: false }
    }

    /// Marks each point too.
    pub fn markers(self) -> Self {
        Self { markers: true, ..self }
    }

    /// Marks each point, and draws no line.
    pub fn markers_only(self) -> Self {
        Self { stroke: Stroke::None, markers: true, ..self }
    }

    /// Dashes the line.
    pub fn dashed(self) -> Self {
        Self { stroke: Stroke::Dashed, ..self }
    }

    fn draw_line(&self, drawing: &mut Drawing, path: &[Point], number: usize) {
        let color = COLORS[number % COLORS.len()];
        let pieces = match self.stroke {
            Stroke::Solid => vec![thinned(path)],
            Stroke::Dashed => dashes(&thinned(path)),
            Stroke::None => Vec::new(),
        };
        pieces.into_iter().for_each(|piece| drawing.line(piece, color, LINE_WIDTH));
    }
}

/// Curves on shared axes, with a legend where it hides least.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Chart {
    title: String,
    labels: [String; 2],
    logarithmic: [bool; 2],
    series: Vec<Series>,
}

impl Chart {
    pub(super) const SIZE: Point = (580.0, 400.0);

    /// An empty chart with linear axes of these names.
    pub fn new(x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        let labels = [x_label.into(), y_label.into()];
        Self { title: String::new(), labels, logarithmic: [false; 2], series: Vec::new() }
    }

    /// Sets the text above it.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Makes the horizontal axis logarithmic.
    pub fn log_x(mut self) -> Self {
        self.logarithmic[0] = true;
        self
    }

    /// Makes the vertical axis logarithmic.
    pub fn log_y(mut self) -> Self {
        self.logarithmic[1] = true;
        self
    }

    /// Adds a curve, in the next colour.
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    pub(super) fn draw(&self, drawing: &mut Drawing, (left, top): Point) {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let x_spare = if self.series.iter().any(|series| series.markers) { 0.04 } else { 0.0 };
        let x = Scale::around(points().map(|point| point.0), self.logarithmic[0], x_spare);
        let y = Scale::around(points().map(|point| point.1), self.logarithmic[1], 0.05);

        let height = Self::SIZE.1 - 88.0;
        let longest = y.ticks(height, |_| 28.0).iter().map(|tick| tick.1.len()).max();
        let margin = 36.0 + longest.unwrap_or(0).max(6) as f64 * CHARACTER_WIDTH;
        let width = Self::SIZE.0 - margin - 28.0;
        let area = Rectangle { left: left + margin.round(), top: top + 34.0, width, height };
        drawing.text(&self.title, (area.at(0.5, 1.0).0, top + 18.0), Text::Title);
        drawing.axes(area, [(x, &self.labels[0]), (y, &self.labels[1])], true);

        let mut ink = Vec::new();
        for (number, series) in self.series.iter().enumerate() {
            let place = |point: &Point| area.at(x.fraction(point.0), y.fraction(point.1));
            let placed: Vec<Point> = series.points.iter().map(place).collect();
            let is_gap = |point: &Point| {
                !(0.0..drawing.width as f64).contains(&point.0)
                    || !(0.0..drawing.height as f64).contains(&point.1)
            };
            let paths: Vec<&[Point]> = placed.split(is_gap).collect();
            for path in paths {
                series.draw_line(drawing, path, number);
                if series.markers || path.len() == 1 {
                    path.iter().for_each(|&point| draw_marker(drawing, point, number));
                }
                ink.extend(dashes(&thinned(path)).into_iter().flatten());
            }
        }
        self.draw_legend(drawing, area, &ink);
    }

    fn draw_legend(&self, drawing: &mut Drawing, area: Rectangle, ink: &[Point]) {
        let entries = || self.series.iter().enumerate().filter(|entry| !entry.1.label.is_empty());
        let Some(longest) = entries().map(|entry| entry.1.label.chars().count()).max() else {
            return;
        };
        let width = 46.0 + 0.95 * longest as f64 * CHARACTER_WIDTH;
        let height = 6.0 + entries().count() as f64 * LEGEND_ROW;
        let placed = |(across, down): Point| Rectangle {
            left: area.left + 6.0 + across * (area.width - width - 12.0).max(0.0),
            top: area.top + 6.0 + down * (area.height - height - 12.0).max(0.0),
            width,
            height,
        };
        let hidden = |legend: &Rectangle| {
            let (xs, ys) = (legend.left..legend.left + width, legend.top..legend.top + height);
            ink.iter().filter(|(x, y)| xs.contains(x) && ys.contains(y)).count()
        };
        let places = [0.0, 1.0, 0.5].into_iter().flat_map(|y| [1.0, 0.0, 0.5].map(|x| (x, y)));
        let legend = places.map(placed).min_by_key(hidden).unwrap_or(area);

        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)];
        drawing.polygon(corners.map(|(x, y)| legend.at(x, y)), WHITE);
        for (row, (number, series)) in entries().enumerate() {
            let (x, y) = (legend.left + 6.0, legend.top + 3.0 + (row as f64 + 0.5) * LEGEND_ROW);
            series.draw_line(drawing, &[(x, y), (x + 28.0, y)], number);
            if series.markers {
                draw_marker(drawing, (x + 14.0, y), number);
            }
            drawing.text(&series.label, (x + 34.0, y), Text::Starting);
        }
    }
}

/// A disc, square, triangle or diamond.
fn draw_marker(drawing: &mut Drawing, (x, y): Point, number: usize) {
    let shapes = [(12, 3.8, 0.0), (4, 4.7, 0.125), (3, 5.2, 0.75), (4, 4.7, 0.0), (3, 5.2, 0.25)];
    let (corners, radius, turn) = shapes[number % shapes.len()];
    let corner = |i: i32| {
        let (sin, cos) = (TAU * (turn + f64::from(i) / f64::from(corners))).sin_cos();
        (x + radius * cos, y + radius * sin)
    };
    drawing.polygon((0..corners).map(corner).collect::<Vec<_>>(), COLORS[number % COLORS.len()]);
}

/// The first, lowest, highest and last point of each column of pixels, which look like them all.
fn thinned(path: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    for column in path.chunk_by(|a, b| a.0.floor() == b.0.floor()) {
        let by_height = |a: &usize, b: &usize| column[*a].1.total_cmp(&column[*b].1);
        let (lowest, highest) =
            ((0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height));
        let mut indices = [Some(0), lowest, highest, Some(column.len() - 1)];
        indices.sort();
        kept.extend(indices.into_iter().flatten().map(|index| column[index]));
    }
    kept.dedup();
    kept
}

fn dashes(path: &[Point]) -> Vec<Vec<Point>> {
    const DASH: f64 = 7.0;
    const GAP: f64 = 4.0;
    let mut pieces: Vec<Vec<Point>> = path.first().map(|&start| vec![start]).into_iter().collect();
    let (mut pen_is_down, mut next_change) = (true, DASH);
    for ends in path.windows(2) {
        let (dx, dy) = (ends[1].0 - ends[0].0, ends[1].1 - ends[0].1);
        let length = dx.hypot(dy);
        while next_change < length {
            let fraction = next_change / length;
            let point = (ends[0].0 + fraction * dx, ends[0].1 + fraction * dy);
            match pieces.last_mut() {
                Some(piece) if pen_is_down => piece.push(point),
                _ => pieces.push(vec![point]),
            }
            pen_is_down = !pen_is_down;
            next_change += if pen_is_down { DASH } else { GAP };
        }
        next_change -= length;
        if let Some(piece) = pieces.last_mut().filter(|_| pen_is_down) {
            piece.push(ends[1]);
        }
    }
    pieces
}
