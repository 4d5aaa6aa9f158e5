//! Evenly spaced lines along a velocity in a plane.

use super::ColorMap;
use super::drawing::Point;

/// Lines keep about this part of the plane's longer side apart.
const SPACING: f64 = 1.0 / 56.0;
const STEPS_PER_SPACING: f64 = 8.0;
/// A shorter line is only clutter.
const LEAST_STEPS: usize = 24;
const MOST_STEPS: usize = 4000;

/// The plane in squares, each of which one line may pass.
struct Tracer<'a> {
    velocity: &'a [ColorMap; 2],
    corner: Point,
    spacing: f64,
    columns: usize,
    /// The number of the line in each square, from one.
    taken: Vec<usize>,
}

impl Tracer<'_> {
    fn square(&self, (x, y): Point) -> usize {
        let [column, row] =
            [x - self.corner.0, y - self.corner.1].map(|far| (far / self.spacing) as usize);
        row * self.columns + column
    }

    /// There is none outside the plane, in a body, and where the fluid is at rest.
    fn direction(&self, point: Point) -> Option<Point> {
        let (u, v) = (self.velocity[0].at(point)?, self.velocity[1].at(point)?);
        Some((u / u.hypot(v), v / u.hypot(v))).filter(|(x, y)| (x + y).is_finite())
    }

    /// From a point with the flow or against it, by the midpoint rule, until another line is met.
    fn trace(&mut self, mut point: Point, sign: f64, number: usize) -> Vec<Point> {
        let (step, mut line) = (sign * self.spacing / STEPS_PER_SPACING, Vec::new());
        let (mut stay, mut last) = (0.0, usize::MAX);
        while let Some((x, y)) = self.direction(point).filter(|_| line.len() < MOST_STEPS) {
            let square = self.square(point);
            // It may come back to one of its own squares only to close a loop.
            let returns =
                square != last && self.taken[square] == number && line.len() > LEAST_STEPS;
            stay = if square == last { stay + 1.0 } else { 0.0 };
            if ![0, number].contains(&self.taken[square])
                || returns
                || stay > 3.0 * STEPS_PER_SPACING
            {
                break;
            }
            (self.taken[square], last) = (number, square);
            line.push(point);
            let Some((x, y)) = self.direction((point.0 + 0.5 * step * x, point.1 + 0.5 * step * y))
            else {
                break;
            };
            point = (point.0 + step * x, point.1 + step * y);
        }
        line
    }
}

/// The two maps have the same cells, and hold the components.
pub(crate) fn streamlines(velocity: &[ColorMap; 2]) -> Vec<Vec<Point>> {
    let [(left, right), (bottom, top)] = [0, 1].map(|a| velocity[0].ends(a));
    let (width, height) = (right - left, top - bottom);
    let spacing =
        (SPACING * width.max(height)).min(width.min(height) / 16.0).max(width.max(height) / 1000.0);
    let [columns, rows] = [width, height].map(|length| (length / spacing) as usize + 1);
    let mut tracer = Tracer {
        velocity,
        corner: (left, bottom),
        spacing,
        columns,
        taken: vec![0; columns * rows],
    };
    let mut lines = Vec::new();
    for (square, number) in (0..columns).flat_map(|x| (0..rows).map(move |y| (x, y))).zip(1..) {
        let seed =
            (left + (square.0 as f64 + 0.5) * spacing, bottom + (square.1 as f64 + 0.5) * spacing);
        let mut line = tracer.trace(seed, -1.0, number);
        line.reverse();
        line.extend(tracer.trace(seed, 1.0, number));
        if line.len() >= LEAST_STEPS {
            lines.push(line);
        } else {
            for point in line {
                let square = tracer.square(point);
                tracer.taken[square] = 0;
            }
        }
    }
    lines
}
