//! The pictures of a run.

use std::cell::RefCell;
use std::io;
use std::ops::Range;
use std::path::Path;

use staggerflow_case::{Output, Picture};
use staggerflow_flow::Quantity;
use staggerflow_mesh::Axis;
use staggerflow_steady::{Mode, SteadyError};

use super::AXES;
use crate::any_flow::AnyFlow;
use crate::error::Result;
use crate::formats::csv;
use crate::pictures::{Chart, ColorMap, Figure, Series, streamlines};

/// A picture has about this many pixels along its longer side, so more blocks would not show.
pub(crate) const MOST_BLOCKS: usize = 1024;

/// In 3D, the vorticity is the component normal to each mid-plane, and the streamlines are those within it.
pub(crate) fn picture(flow: &dyn AnyFlow, picture: Picture, output: &Output) -> Result<Figure> {
    planes(flow, output, &|plane| {
        let velocity = |axis: usize| plane.values(Quantity::CellVelocity(axis));
        let speed = || {
            let faster = |speed: Vec<f64>, axis| {
                Ok(speed.iter().zip(velocity(axis)?).map(|(a, b)| a.hypot(b)).collect())
            };
            (1..flow.dimensions()).try_fold(velocity(0)?, faster).and_then(|speed| plane.map(speed))
        };
        let name = picture.name().to_owned();
        Ok(match picture {
            Picture::Speed => (name, speed()?),
            Picture::Pressure => (name, plane.map(plane.values(Quantity::Pressure)?)?),
            Picture::Streamlines => {
                let [u, v] = plane.axes.map(|axis| plane.map(velocity(axis)?));
                ("streamlines and speed".into(), speed()?.lines(streamlines(&[u?, v?])))
            }
            _ => (
                vorticity_name(plane),
                plane.map(plane.values(Quantity::CellVorticity(plane.normal))?)?.diverging(),
            ),
        })
    })
}

pub(crate) fn scalar(
    flow: &dyn AnyFlow,
    number: usize,
    name: &str,
    output: &Output,
) -> Result<Figure> {
    planes(flow, output, &|plane| {
        Ok((name.into(), plane.map(plane.values(Quantity::Scalar(number))?)?))
    })
}

/// The vorticity of a mode, or else its scalar, as a part of the largest in each plane. It leaves the mode in the flow.
pub(crate) fn mode(flow: &mut dyn AnyFlow, mode: &Mode, output: &Output) -> Result<Figure> {
    let values = |plane: &Plane<'_>| {
        plane.values(mode.scalar().map_or(Quantity::CellVorticity(plane.normal), Quantity::Scalar))
    };
    let steady = RefCell::new([const { Vec::new() }; 3]);
    _ = planes(flow, output, &|plane| {
        steady.borrow_mut()[plane.normal] = values(plane)?;
        Ok((String::new(), plane.map(steady.borrow()[plane.normal].clone())?))
    })?;
    if let Err(SteadyError::Flow(error)) = flow.add_mode(mode, 0.1) {
        return Err(error.into());
    }
    let figure = planes(flow, output, &|plane| {
        let changes = Vec::from_iter(
            values(plane)?.iter().zip(&steady.borrow()[plane.normal]).map(|(a, b)| a - b),
        );
        let largest = changes.iter().fold(f64::MIN_POSITIVE, |most, change| most.max(change.abs()));
        let name = match mode.scalar() {
            Some(number) => plane.flow.scalar_names()[number].to_owned(),
            None => vorticity_name(plane),
        };
        Ok((
            format!("its {name}"),
            plane.map(changes.iter().map(|change| change / largest).collect())?.diverging(),
        ))
    })?;
    let [growth_rate, frequency] = [mode.growth_rate(), mode.frequency()].map(rounded);
    Ok(figure.title(format!("least stable mode: growth rate {growth_rate}, frequency {frequency}")))
}

fn vorticity_name(plane: &Plane<'_>) -> String {
    if plane.flow.dimensions() == 2 {
        "vorticity".into()
    } else {
        format!("{}-vorticity", AXES[plane.normal])
    }
}

/// The plane of a 2D flow, or a mid-plane of a 3D one.
struct Plane<'a> {
    flow: &'a dyn AnyFlow,
    normal: usize,
    axes: [usize; 2],
    layer: usize,
    /// The cells in view along each axis of the grid.
    shown: &'a [Range<usize>],
    /// The solid part of each block. It is empty without bodies.
    solid: Vec<f64>,
}

impl Plane<'_> {
    fn blocks(&self) -> Blocks<'_> {
        Blocks::new(
            self.axes.map(|a| &self.flow.axes()[a]),
            self.axes.map(|a| self.shown[a].clone()),
        )
    }

    /// One for each block.
    fn values(&self, quantity: Quantity) -> Result<Vec<f64>> {
        let mut blocks = self.blocks();
        match self.flow.dimensions() {
            2 => self.flow.gather(quantity, &mut |rows| blocks.add(rows))?,
            _ => blocks.add(&self.flow.layer(quantity, self.normal, self.layer)?),
        }
        Ok(blocks.sums)
    }

    /// Bodies are left without a value, and so drawn grey.
    fn map(&self, mut sums: Vec<f64>) -> Result<ColorMap> {
        sums.iter_mut()
            .zip(&self.solid)
            .filter(|(_, solid)| **solid >= 0.5)
            .for_each(|(value, _)| *value = f64::NAN);
        Blocks { sums, ..self.blocks() }.into_map()
    }
}

type Draw<'a> = &'a dyn Fn(&Plane<'_>) -> Result<(String, ColorMap)>;

/// `draw` gives each plane's map, with the name of what it shows.
fn planes(flow: &dyn AnyFlow, output: &Output, draw: Draw<'_>) -> Result<Figure> {
    // Only a steady solve makes steps that take no time.
    let is_steady = flow.time() == 0.0 && flow.steps() > 0;
    let now =
        if is_steady { "steady state".into() } else { format!("t = {}", rounded(flow.time())) };
    let is_flat = flow.dimensions() == 2;
    let mut figure = if is_flat { Figure::new() } else { Figure::new().title(&now) };
    let shown = Vec::from_iter(flow.axes().iter().enumerate().map(|(a, axis)| {
        let inner = &axis.faces()[1..axis.cells()];
        output.view().map_or(0..axis.cells(), |[low, high]| {
            axis.cell_at(low[a])..inner.partition_point(|&face| face < high[a]) + 1
        })
    }));
    let orientations = [(2, [0, 1]), (1, [0, 2]), (0, [1, 2])];
    for (normal, axes) in orientations.into_iter().take(if is_flat { 1 } else { 3 }) {
        let (layer, place) = flow.axes().get(normal).map_or((0, now.clone()), |axis| {
            let [low, high] =
                [shown[normal].start, shown[normal].end].map(|face| axis.faces()[face]);
            let middle = low + 0.5 * (high - low);
            let layer = axis.cell_at(middle);
            (layer, format!("{} = {}", AXES[normal], rounded(axis.center(layer))))
        });
        let mut plane = Plane { flow, normal, axes, layer, shown: &shown, solid: Vec::new() };
        if flow.has_bodies() {
            plane.solid = plane.values(Quantity::Solid)?;
        }
        let (name, map) = draw(&plane)?;
        figure = figure
            .map(map.title(format!("{name} at {place}")).labels(AXES[axes[0]], AXES[axes[1]]));
    }
    Ok(figure)
}

/// To five significant digits.
pub(super) fn rounded(value: f64) -> String {
    let value: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// The means over blocks of the shown cells of a plane, whose rows come in order.
struct Blocks<'a> {
    axes: [&'a Axis; 2],
    shown: [Range<usize>; 2],
    cells_per_block: [usize; 2],
    sums: Vec<f64>,
    rows: usize,
}

impl<'a> Blocks<'a> {
    fn new(axes: [&'a Axis; 2], shown: [Range<usize>; 2]) -> Self {
        let cells_per_block = shown.each_ref().map(|cells| cells.len().div_ceil(MOST_BLOCKS));
        let count = [0, 1].map(|a| shown[a].len().div_ceil(cells_per_block[a]));
        Self { axes, shown, cells_per_block, sums: vec![0.0; count[0] * count[1]], rows: 0 }
    }

    fn add(&mut self, rows: &[f64]) {
        let ([columns, shown], [width, height]) = (&self.shown, self.cells_per_block);
        for row in rows.chunks(self.axes[0].cells()) {
            if shown.contains(&self.rows) {
                let band = (self.rows - shown.start) / height;
                let rows_in_band = height.min(shown.len() - band * height);
                let sums = self.sums[band * columns.len().div_ceil(width)..].iter_mut();
                for (sum, cells) in sums.zip(row[columns.clone()].chunks(width)) {
                    *sum += cells.iter().sum::<f64>() / (cells.len() * rows_in_band) as f64;
                }
            }
            self.rows += 1;
        }
    }

    fn into_map(self) -> Result<ColorMap> {
        let [x_edges, y_edges] = [0, 1].map(|a| {
            let firsts = self.shown[a].clone().step_by(self.cells_per_block[a]);
            firsts.chain([self.shown[a].end]).map(|face| self.axes[a].faces()[face]).collect()
        });
        Ok(ColorMap::new(x_edges, y_edges, self.sums)?)
    }
}

/// Charts of a history file, which alone has the rows from before a restart.
pub(crate) fn history(path: &Path) -> io::Result<Figure> {
    let columns = csv::read(path, 4)?;
    let chart = |(name, column): (&str, usize)| {
        Chart::new("time", name).series(Series::new(
            "",
            columns[0].iter().copied().zip(columns[column].iter().copied()),
        ))
    };
    let charts = ["kinetic energy", "enstrophy", "rms divergence"].into_iter().zip(1..).map(chart);
    Ok(charts.fold(Figure::new().columns(1), Figure::chart))
}

/// The chart of a steady solve's table.
pub(crate) fn residual(path: &Path) -> io::Result<Figure> {
    let columns = csv::read(path, 2)?;
    let points = columns[0].iter().copied().zip(columns[1].iter().copied());
    Ok(Figure::new().chart(
        Chart::new("iteration", "residual").log_y().series(Series::new("", points).markers()),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_of_a_linear_field_hold_its_value_at_their_middle() {
        let [x, y] = [2051, 1025].map(|cells| Axis::uniform(cells, 0.0, cells as f64).unwrap());
        let mut blocks = Blocks::new([&x, &y], [0..2051, 0..1025]);
        for j in 0..1025 {
            blocks.add(&(0..2051).map(|i| x.center(i) + 1e4 * y.center(j)).collect::<Vec<_>>());
        }
        // Blocks are 3 by 2 cells, and the last is 2 by 1.
        assert_eq!(blocks.sums.len(), 684 * 513);
        approx::assert_relative_eq!(blocks.sums[685], 4.5 + 3e4);
        approx::assert_relative_eq!(blocks.sums[684 * 513 - 1], 2050.0 + 1024.5e4);
    }
}
