//! The pressure, the shear and the fluxes over a body's wall: their table, their file for ParaView, and their chart.

use rstar::RTree;
use rstar::primitives::GeomWithData;
use serde::{Deserialize, Serialize};

use super::AXES;
use crate::any_flow::{AnyWall, Piece};
use crate::formats::{Draft, csv, vtk};
use crate::pictures::{Chart, Figure, Series};

/// The means over time on one wall. This is part of the checkpoint format.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct WallMeans {
    duration: f64,
    /// The points of the body at which its first sample had pieces. A body that crosses cells has others later.
    places: Vec<[f64; 3]>,
    values: Vec<Vec<f64>>,
}

/// For each of the first places, the number of the nearest of the second, which are not none.
fn nearest(from: &[[f64; 3]], to: &[[f64; 3]]) -> Vec<usize> {
    if from == to {
        return (0..from.len()).collect();
    }
    let tree = RTree::bulk_load(
        to.iter().zip(0..).map(|(&place, number)| GeomWithData::new(place, number)).collect(),
    );
    from.iter().map(|&place| tree.nearest_neighbor(place).map_or(0, |found| found.data)).collect()
}

impl WallMeans {
    /// Adds a sample that stands for this time.
    pub(crate) fn add(&mut self, wall: &AnyWall, duration: f64) {
        let places = Vec::from_iter(wall.pieces.iter().map(|piece| piece.place));
        if self.places.is_empty() {
            *self = Self {
                duration,
                places,
                values: wall.pieces.iter().map(|piece| piece.values.clone()).collect(),
            };
        } else if !places.is_empty() && duration > 0.0 {
            self.duration += duration;
            for (means, piece) in self.values.iter_mut().zip(nearest(&self.places, &places)) {
                means
                    .iter_mut()
                    .zip(&wall.pieces[piece].values)
                    .for_each(|(mean, value)| *mean += duration / self.duration * (value - *mean));
            }
        }
    }
}

/// The pieces of a body, or of all copies of one.
pub(crate) struct Surface<'a> {
    dimensions: usize,
    is_group: bool,
    /// Each with the number of its copy, its values, and then any means of those.
    pieces: Vec<(usize, &'a Piece, Vec<f64>)>,
    /// The name and the number of components of each of those.
    arrays: Vec<(String, usize)>,
}

impl<'a> Surface<'a> {
    pub(crate) fn new(
        walls: &'a [AnyWall],
        means: &[WallMeans],
        scalars: &[&str],
        is_group: bool,
    ) -> Self {
        let has_means = means.iter().any(|means| !means.places.is_empty());
        let mut arrays = vec![("pressure".to_owned(), 1), ("shear".into(), 3)];
        arrays.extend(
            ["flux", "value"]
                .iter()
                .flat_map(|kind| scalars.iter().map(move |name| (format!("{kind}_{name}"), 1))),
        );
        if has_means {
            arrays.extend(
                arrays
                    .clone()
                    .into_iter()
                    .map(|(name, components)| (format!("mean_{name}"), components)),
            );
        }
        let mut pieces = Vec::new();
        for (copy, wall) in walls.iter().enumerate() {
            let places = Vec::from_iter(wall.pieces.iter().map(|piece| piece.place));
            let own = means
                .get(copy)
                .filter(|means| !means.places.is_empty())
                .map(|means| (means, nearest(&places, &means.places)));
            pieces.extend(wall.pieces.iter().enumerate().map(|(number, piece)| {
                let means = own
                    .as_ref()
                    .map_or(&piece.values, |(means, nearest)| &means.values[nearest[number]]);
                (
                    copy,
                    piece,
                    piece
                        .values
                        .iter()
                        .chain(means.iter().filter(|_| has_means))
                        .copied()
                        .collect(),
                )
            }));
        }
        Self { dimensions: walls[0].center.len(), is_group, pieces, arrays }
    }

    /// The name of each component that the dimension has, with its place among a piece's values.
    fn columns(&self) -> Vec<(String, usize)> {
        let (mut columns, mut first) = (Vec::new(), 0);
        for (name, components) in &self.arrays {
            match components {
                1 => columns.push((name.clone(), first)),
                _ => columns.extend(
                    (0..self.dimensions).map(|a| (format!("{name}_{}", AXES[a]), first + a)),
                ),
            }
            first += components;
        }
        columns
    }

    pub(crate) fn write_table(&self, file: &mut Draft) {
        let (axes, columns) = (&AXES[..self.dimensions], self.columns());
        let geometry = axes
            .iter()
            .map(|axis| axis.to_string())
            .chain(axes.iter().map(|axis| format!("normal_{axis}")))
            .chain(["area".into()]);
        let names = geometry
            .chain(columns.iter().map(|column| column.0.clone()))
            .chain(self.is_group.then(|| "copy".into()));
        file.put(csv::header(names).as_bytes());
        for (copy, piece, values) in &self.pieces {
            let geometry = piece.position[..axes.len()]
                .iter()
                .chain(&piece.normal[..axes.len()])
                .chain([&piece.area]);
            let row = geometry
                .chain(columns.iter().map(|column| &values[column.1]))
                .map(|value| value + 0.0);
            file.put(csv::row(row.chain(self.is_group.then_some(*copy as f64))).as_bytes());
        }
    }

    pub(crate) fn write_vtk(&self, file: &mut Draft, time: f64) {
        type Row<'a> = (usize, &'a Piece, Vec<f64>);
        let of_all = |values: &dyn Fn(&Row<'_>) -> Vec<f64>| {
            Vec::from_iter(self.pieces.iter().flat_map(values))
        };
        let mut arrays = vec![
            ("normal", 3, of_all(&|(_, piece, _)| piece.normal.into())),
            ("area", 1, of_all(&|(_, piece, _)| vec![piece.area])),
        ];
        let mut first = 0;
        for (name, components) in &self.arrays {
            arrays.push((
                name,
                *components,
                of_all(&|(.., values)| values[first..][..*components].into()),
            ));
            first += components;
        }
        arrays.extend(self.is_group.then(|| ("copy", 1, of_all(&|(copy, ..)| vec![*copy as f64]))));
        let outlines = Vec::from_iter(self.pieces.iter().map(|(_, piece, _)| &piece.corners[..]));
        vtk::write_polygons(file, time, &outlines, &arrays);
    }

    /// In 2D, a chart for the pressure, the shear along the wall, and each scalar's flux and value.
    pub(crate) fn figure(&self) -> Figure {
        let mut length = 0.0;
        let distances = Vec::from_iter(self.pieces.iter().map(|(_, piece, _)| {
            length += piece.area;
            length - 0.5 * piece.area
        }));
        let (mut charts, mut first) = (Vec::<(&str, Vec<Series>)>::new(), 0);
        for (name, components) in &self.arrays {
            let value = |(_, piece, values): &(usize, &Piece, Vec<f64>)| match components {
                1 => values[first],
                _ => values[first] * piece.normal[1] - values[first + 1] * piece.normal[0],
            };
            let points = distances.iter().copied().zip(self.pieces.iter().map(value));
            match charts.iter_mut().find(|chart| name.strip_prefix("mean_") == Some(chart.0)) {
                Some(chart) => chart.1.push(Series::new("mean", points).dashed()),
                None => charts.push((name, vec![Series::new("at the end", points)])),
            }
            first += components;
        }
        let chart = |(name, all): (&str, Vec<Series>)| {
            all.into_iter()
                .fold(Chart::new("distance along the wall, clockwise", name), Chart::series)
        };
        charts.into_iter().map(chart).fold(Figure::new().columns(1), Figure::chart)
    }
}
