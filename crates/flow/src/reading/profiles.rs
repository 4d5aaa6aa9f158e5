//! Means and stresses in the layers of cells along an axis, and their averages over time.

use std::ops::Range;

use crate::error::FlowError;

const AXES: [&str; 3] = ["x", "y", "z"];
const COMPONENTS: [&str; 3] = ["u", "v", "w"];

/// A wall's friction velocity, and its own velocity.
type Wall<'a> = (f64, &'a [f64]);

/// Means over each layer of cells along one axis, from [`Flow::profiles`](crate::Flow::profiles), and over
/// time once others are [blended](Self::blend) in. Stresses and fluxes are about those means.
#[derive(Debug, Clone, PartialEq)]
pub struct Profiles {
    pub(super) columns: Columns,
    pub(super) centers: Vec<f64>,
    /// The ends of the axis that are walls, by their coordinates.
    pub(super) walls: Vec<f64>,
    pub(super) length: f64,
    pub(super) viscosity: f64,
    /// Of the scalars.
    pub(super) datums: Vec<f64>,
    /// A row for each layer. Then for each wall, its shear and its velocity.
    pub(super) values: Vec<f64>,
}

/// What a row holds: the part that is fluid, the means, their covariances, and what is only averaged.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Columns {
    pub(super) axis: usize,
    dimensions: usize,
    pub(super) names: Vec<String>,
    /// The two means of each covariance.
    pub(super) products: Vec<[usize; 2]>,
    pub(super) covariances: Range<usize>,
}

/// The components of a symmetric tensor, row by row from the diagonal.
pub(super) fn pairs(dimensions: usize) -> impl Iterator<Item = [usize; 2]> + Clone {
    (0..dimensions).flat_map(move |a| (a..dimensions).map(move |b| [a, b]))
}

impl Columns {
    pub(super) fn new(axis: usize, dimensions: usize, scalars: &[&str]) -> Self {
        let tensor = |kind: &'static str| {
            pairs(dimensions)
                .map(move |[a, b]| format!("{kind}_{}{}", COMPONENTS[a], COMPONENTS[b]))
        };
        let of_scalars =
            |kind: &'static str| scalars.iter().map(move |name| format!("{kind}_{name}"));
        let mut names = vec!["fluid".to_owned()];
        names.extend(
            COMPONENTS[..dimensions].iter().chain(&["p"]).map(|name| format!("mean_{name}")),
        );
        names.extend(of_scalars("mean"));
        let (first, means) = (names.len(), dimensions + 2..names.len());
        names.extend(tensor("stress").chain(of_scalars("variance")).chain(of_scalars("flux")));
        let covariances = first..names.len();
        names.extend(tensor("modelled").chain(of_scalars("modelled_flux")));
        names.extend(["eddy_viscosity", "dissipation", "modelled_dissipation"].map(String::from));
        let of_velocity = pairs(dimensions).map(|pair| pair.map(|a| 1 + a));
        let products =
            of_velocity.chain(means.clone().map(|s| [s, s])).chain(means.map(|s| [1 + axis, s]));
        Self { axis, dimensions, names, products: products.collect(), covariances }
    }
}

impl Profiles {
    /// Takes in other profiles of the same flow, which stand for this `share` of all the time so far.
    ///
    /// # Errors
    /// If they are of another axis or grid, or have other scalars, or the share is not from 0 to 1.
    pub fn blend(&mut self, other: &Self, share: f64) -> Result<(), FlowError> {
        let is_alike = self.columns == other.columns
            && self.centers == other.centers
            && self.walls.len() == other.walls.len();
        if !is_alike || !(0.0..=1.0).contains(&share) {
            let requirement = "from 0 to 1, and of profiles of the same flow and axis";
            return Err(FlowError::InvalidParameter {
                name: "the share",
                requirement,
                value: share,
            });
        }
        let Columns { names, products, covariances, .. } = &self.columns;
        let count = names.len() * self.centers.len();
        let ((rows, walls), others) =
            (self.values.split_at_mut(count), other.values.split_at(count));
        walls.iter_mut().zip(others.1).for_each(|(mean, new)| *mean += share * (new - *mean));
        for (row, new) in rows.chunks_mut(names.len()).zip(others.0.chunks(names.len())) {
            row[0] += share * (new[0] - row[0]);
            let share = if row[0] > 0.0 { share * new[0] / row[0] } else { 0.0 };
            // The update is Chan's, which does not lose small fluctuations to cancellation.
            let between = |&[a, b]: &[usize; 2]| {
                share * (1.0 - share) * (new[a] - row[a]) * (new[b] - row[b])
            };
            let between = Vec::from_iter(products.iter().map(between));
            row.iter_mut().zip(new).skip(1).for_each(|(mean, new)| *mean += share * (new - *mean));
            row[covariances.clone()].iter_mut().zip(between).for_each(|(sum, part)| *sum += part);
        }
        Ok(())
    }

    /// All of them, by name, as in a run's `profile.csv`. The first is the coordinate. Layers with no fluid are left out.
    pub fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let Columns { axis, dimensions, ref names, ref products, ref covariances } = self.columns;
        let layers = || {
            self.centers.iter().zip(self.values.chunks(names.len())).filter(|(_, row)| row[0] > 0.0)
        };
        let mut all = vec![(AXES[axis].to_owned(), layers().map(|(&center, _)| center).collect())];
        for (column, name) in names.iter().enumerate().skip(1).chain([(0, &names[0])]) {
            let datum =
                column.checked_sub(dimensions + 2).and_then(|scalar| self.datums.get(scalar));
            let is_variance = covariances.contains(&column)
                && matches!(products[column - covariances.start], [a, b] if a == b);
            let value = |row: &[f64]| {
                if is_variance { row[column].max(0.0) } else { row[column] + datum.unwrap_or(&0.0) }
            };
            all.push((name.clone(), layers().map(|(_, row)| value(row)).collect()));
        }

        if self.viscosity == 0.0
            || self.walls.is_empty()
            || self.frictions().any(|(speed, _)| speed == 0.0)
        {
            return all;
        }
        // Each layer is in the units of its nearest wall.
        let mut add = |name: String, value: &dyn Fn(&[f64], f64, Wall<'_>) -> f64| {
            let in_layer = |(center, row): (&f64, &[f64])| {
                let distances =
                    self.walls.iter().map(|wall| (center - wall).abs()).zip(self.frictions());
                let nearest = distances.min_by(|a, b| a.0.total_cmp(&b.0));
                nearest.map_or(0.0, |(distance, wall)| value(row, distance, wall))
            };
            all.push((name + "_plus", layers().map(in_layer).collect()));
        };
        add(AXES[axis].into(), &|_, distance, (friction, _)| distance * friction / self.viscosity);
        for a in (0..dimensions).filter(|&a| a != axis) {
            add(COMPONENTS[a].into(), &|row, _, (friction, own)| (row[1 + a] - own[a]) / friction);
        }
        for (first, prefix) in [(covariances.start, ""), (covariances.end, "modelled_")] {
            for (column, [a, b]) in (first..).zip(pairs(dimensions)) {
                let least = if a == b && prefix.is_empty() { 0.0 } else { f64::NEG_INFINITY };
                let name = format!("{prefix}{}{}", COMPONENTS[a], COMPONENTS[b]);
                add(name, &|row, _, (friction, _)| row[column].max(least) / (friction * friction));
            }
        }
        all
    }

    /// One of those.
    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        self.columns().into_iter().find(|column| column.0 == name).map(|column| column.1)
    }

    /// The root of the mean shear stress on the walls at the ends of the axis, if it has any.
    pub fn friction_velocity(&self) -> Option<f64> {
        let stress: f64 = self.frictions().map(|(speed, _)| speed * speed).sum();
        (!self.walls.is_empty()).then(|| (stress / self.walls.len() as f64).sqrt())
    }

    /// `Re_τ`, of that and of the axis's length for each wall: half the height of a channel.
    pub fn friction_reynolds(&self) -> Option<f64> {
        let speed = self.friction_velocity().filter(|_| self.viscosity > 0.0)?;
        Some(speed * self.length / self.walls.len() as f64 / self.viscosity)
    }

    /// The numbers that a restart needs.
    pub fn memory(&self) -> &[f64] {
        &self.values
    }

    /// The profiles that had this memory, if it is of the size of these.
    pub fn remembering(self, memory: &[f64]) -> Option<Self> {
        (memory.len() == self.values.len()).then(|| Self { values: memory.into(), ..self })
    }

    fn frictions(&self) -> impl Iterator<Item = Wall<'_>> {
        let (dimensions, count) =
            (self.columns.dimensions, self.columns.names.len() * self.centers.len());
        self.values[count..].chunks(2 * dimensions).map(move |wall| {
            let (shear, velocity) = wall.split_at(dimensions);
            (shear.iter().copied().fold(0.0, f64::hypot).sqrt(), velocity)
        })
    }
}
