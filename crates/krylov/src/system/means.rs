//! The fields whose means are given, or are conserved and so stay those of the start. A uniform source holds each.

use nalgebra::{DMatrix, DVector};
use staggerflow_mesh::Real;

use crate::lattice::Lattice;
use crate::vectors::{add_multiples, map, products, scale, sum};

pub(super) struct Mean {
    pub(super) field: usize,
    target: f64,
    pub(super) is_given: bool,
    /// Of its values in the mean, which sum to one. They are also the shape of the source.
    pub(super) weights: Vec<f32>,
    /// Their sum before that.
    pub(super) volume: f64,
    /// What a cycle makes of a source of one.
    pub(super) response: Vec<f32>,
    /// The source that the last residual lacked, with the opposite sign.
    drift: f64,
}

#[derive(Default)]
pub(super) struct Means(pub(super) Vec<Mean>);

impl Mean {
    pub(super) fn of<V: Real>(&self, on: &Lattice, vector: &[V]) -> f64 {
        let values = &vector[self.field * on.layout.len..][..on.layout.len];
        let term = |value: V, weight: f32| {
            if weight > 0.0 { value.as_f64() * f64::from(weight) } else { 0.0 }
        };
        let mut sums = [
            sum(values, &self.weights, term),
            sum(values, &self.weights, |_, weight| weight.into()),
        ];
        on.peers().sum(&mut sums);
        sums[0] / sums[1]
    }
}

impl Means {
    pub(super) fn hold<T: Real>(
        &mut self,
        on: &Lattice,
        field: usize,
        mut weights: Vec<f32>,
        given: Option<f64>,
        state: &[T],
    ) {
        let mut volume = [sum(&weights, &weights, |weight, _| weight.into())];
        on.peers().sum(&mut volume);
        scale(&mut weights, volume[0].recip());
        let response = vec![0.0; state.len()];
        let mean = Mean {
            field,
            target: 0.0,
            is_given: given.is_some(),
            weights,
            volume: volume[0],
            response,
            drift: 0.0,
        };
        self.0.push(Mean { target: given.unwrap_or_else(|| mean.of(on, state)), ..mean });
    }

    pub(super) fn of<V: Real>(&self, on: &Lattice, vector: &[V]) -> Vec<f64> {
        self.0.iter().map(|mean| mean.of(on, vector)).collect()
    }

    /// From these values to the targets, in parts of the fields' sizes.
    pub(super) fn misses(&self, values: impl Iterator<Item = f64>, sizes: &[f64]) -> Vec<f64> {
        self.0
            .iter()
            .zip(values)
            .map(|(mean, value)| (mean.target - value) / sizes[mean.field])
            .collect()
    }

    /// If a field is held, gives its sources less their mean. That takes out most of what holds it, here where it loses no digits.
    pub(super) fn balance<T: Real>(
        &mut self,
        on: &Lattice,
        field: usize,
        (rates, masses): (&[T], &[f32]),
        source: impl Fn(T, f32) -> f64 + Copy,
        sources: &mut [f32],
    ) -> bool {
        let Some(mean) = self.0.iter_mut().find(|mean| mean.field == field) else { return false };
        map(sources, &mean.weights, masses, |weight, mass| if mass > 0.0 { weight } else { 0.0 });
        let mut sums =
            [sum(rates, masses, source), sum(sources, masses, |weight, _| weight.into())];
        on.peers().sum(&mut sums);
        for ((to, &rate), &mass) in sources.iter_mut().zip(rates).zip(masses) {
            *to = (source(rate, mass) - f64::from(*to) * (sums[0] / sums[1])) as f32;
        }
        mean.drift = sums[0] / sums[1] / mean.volume;
        true
    }

    /// Adds to a change what the sources do that give it these means.
    pub(super) fn correct(&self, on: &Lattice, wanted: &[f64], change: &mut [f32]) {
        let (count, len) = (self.0.len(), on.layout.len);
        if count == 0 {
            return;
        }
        let responses = Vec::from_iter(self.0.iter().map(|mean| &mean.response[..]));
        let of_mean = |mean: &Mean| {
            let vectors = responses.iter().copied().chain([&*change]);
            products(
                &mean.weights,
                &Vec::from_iter(vectors.map(|vector| &vector[mean.field * len..])),
            )
        };
        let mut all = Vec::from_iter(self.0.iter().flat_map(of_mean));
        on.peers().sum(&mut all);
        let all = DMatrix::from_row_slice(count, count + 1, &all);
        let missing =
            DVector::from_fn(count, |k, _| wanted.get(k).unwrap_or(&0.0) - all[(k, count)]);
        if let Some(sources) = all.columns(0, count).into_owned().lu().solve(&missing) {
            add_multiples(change, sources.as_slice(), &responses);
        }
    }

    /// A conserved field whose mean would change by more than a part of its size while it diffuses across the box, with its rate.
    pub(super) fn drifting(&self, on: &Lattice, part: f64) -> Option<(usize, f64)> {
        let drifts = |mean: &&Mean| {
            !mean.is_given && (mean.drift * mean.of(on, &mean.response)).abs() > part
        };
        self.0.iter().find(drifts).map(|mean| (mean.field, mean.drift))
    }
}
