//! Means over time and Reynolds stresses, at the cell centres.

use std::any::Any;
use std::{array, fmt};

use staggerflow_engine::raw::{AnyCursor, Block, Buffer, Traced, TracedCursor};
use staggerflow_mesh::{Location, Real};

use super::Snapshot;
use super::on_device::row_starts;
use super::profiles::pairs;
use crate::error::FlowError;
use crate::quantity::Quantity;
use crate::threads;

const CELLS_PER_TASK: usize = 8192;

/// The running averages of a rank's cells, which [`Flow::add_sample`](crate::Flow::add_sample) keeps.
///
/// Each cell has the means of the velocity, the pressure and the scalars, and then the covariances of the velocity, row by row from
/// the diagonal. The cells follow each other with x changing fastest.
#[derive(Default)]
pub struct Averages {
    values: Vec<f64>,
    /// The fields that hold them on a device.
    on_device: Option<Box<dyn Any + Send + Sync>>,
    is_stale: bool,
}

impl Averages {
    /// Goes on from these values. With none it starts afresh.
    pub fn new(values: Vec<f64>) -> Self {
        Self { values, ..Self::default() }
    }

    /// Its values, unless a device has later ones: [`Flow::fetch_averages`](crate::Flow::fetch_averages) brings those.
    pub fn values(&self) -> Option<&[f64]> {
        (!self.is_stale).then_some(&self.values)
    }
}

impl fmt::Debug for Averages {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Averages").field("len", &self.values.len()).finish_non_exhaustive()
    }
}

/// One average of every cell. In `f32` it has a second field for what rounding leaves, or a long run's samples would be lost.
struct Moment<T>(Vec<Buffer<T>>);

impl<T: Real> Moment<T> {
    /// What a value has more than it.
    fn deviation<const D: usize>(
        &self,
        cell: TracedCursor<'_, T, D>,
        value: Traced<T>,
    ) -> Traced<T> {
        self.0.iter().fold(value, |rest, part| rest - cell.get(part))
    }

    fn add<const D: usize>(&self, cell: TracedCursor<'_, T, D>, change: Traced<T>) {
        let [high, low] = &self.0[..] else { return cell.add(&self.0[0], change) };
        // A compiler sees the two factors only as numbers, and so cannot cancel the sum's rounding.
        let (old, rest) = (cell.get(high), cell.get(low) + change);
        let new = (old + rest) * 2.0 * 0.5;
        cell.set(high, new);
        cell.set(low, rest - (new - old) * 2.0 * 0.5);
    }
}

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    fn averaged(&self) -> Vec<Quantity> {
        let scalars = (0..self.equations.scalars.len()).map(Quantity::Scalar);
        (0..D).map(Quantity::CellVelocity).chain([Quantity::Pressure]).chain(scalars).collect()
    }

    /// The update is Welford's, which does not lose small fluctuations to cancellation.
    #[inline(never)]
    pub(crate) fn add_sample(&self, averages: &mut Averages, weight: f64) -> Result<(), FlowError> {
        self.require(Quantity::Pressure)?;
        let (domain, quantities) = (&self.equations.sweeper.domain, self.averaged());
        let (owned, width) = (domain.owned(Location::Center), quantities.len() + pairs(D).count());
        let len = width * owned.iter().map(|range| range.len()).product::<usize>();
        if averages.values.is_empty() {
            averages.values = vec![0.0; len];
        }
        if averages.values.len() != len || !(0.0..=1.0).contains(&weight) {
            let requirement = "from 0 to 1, and for averages of the same flow";
            return Err(FlowError::InvalidParameter {
                name: "the weight of a sample",
                requirement,
                value: weight,
            });
        }
        // The host's rows must stay the same ones.
        let is_shifting =
            self.equations.bodies.as_ref().is_some_and(|bodies| bodies.masks.is_shifting());
        let this = if is_shifting { self.whole() } else { Self { ..*self } };
        if this.is_shared {
            this.add_on_device(averages, weight);
        } else {
            this.fetch_averages(averages);
            averages.on_device = None;
        }

        let (rows, length) = (this.host_rows(Location::Center), owned[0].len());
        let (starts, per_task) =
            (Vec::from_iter(row_starts(owned)), CELLS_PER_TASK.div_ceil(length));
        threads::for_each_chunk(
            &mut averages.values,
            per_task * length * width,
            &|task, values| {
                let mut samples = vec![0.0; length * quantities.len()];
                let own = starts[task * per_task..].iter().zip(values.chunks_mut(length * width));
                for (&start, row) in
                    own.filter(|(start, _)| (0..D).all(|a| rows[a].contains(&start[a])))
                {
                    quantities
                        .iter()
                        .zip(samples.chunks_mut(length))
                        .for_each(|(&quantity, samples)| this.read(quantity, start, samples));
                    for (i, cell) in row.chunks_mut(width).enumerate() {
                        let (means, stresses) = cell.split_at_mut(quantities.len());
                        let deviation: [f64; D] =
                            array::from_fn(|a| samples[a * length + i] - means[a]);
                        for (stress, [a, b]) in stresses.iter_mut().zip(pairs(D)) {
                            *stress =
                                (1.0 - weight) * (*stress + weight * deviation[a] * deviation[b]);
                        }
                        for (number, mean) in means.iter_mut().enumerate() {
                            *mean += weight * (samples[number * length + i] - *mean);
                        }
                    }
                }
            },
        );
        Ok(())
    }

    /// Calls `visit(cell, datum)` for the cells whose averages the device keeps, with the datum of one of those.
    fn each_on_device(&self, moment: usize, visit: &mut dyn FnMut(usize, f64)) {
        let owned = self.equations.sweeper.domain.owned(Location::Center);
        let (rows, length) =
            (Self { is_shared: true, ..*self }.host_rows(Location::Center), owned[0].len());
        let datum = self.averaged().get(moment).map_or(0.0, |&quantity| self.datums.of(quantity));
        for (row, mut index) in row_starts(owned)
            .enumerate()
            .filter(|(_, start)| !(0..D).all(|a| rows[a].contains(&start[a])))
        {
            for cell in row * length..(row + 1) * length {
                visit(
                    cell,
                    if moment == D {
                        self.datums.density * self.pressure_datum(index)
                    } else {
                        datum
                    },
                );
                index[0] += 1;
            }
        }
    }

    fn add_on_device(&self, averages: &mut Averages, weight: f64) {
        let (sweeper, quantities) = (&self.equations.sweeper, self.averaged());
        let (cells, width) = (
            Block::of(&sweeper.domain, sweeper.domain.owned(Location::Center)),
            quantities.len() + pairs(D).count(),
        );
        let send = |moment: usize| {
            let mut rests = vec![0.0; averages.values.len() / width];
            self.each_on_device(moment, &mut |cell, datum| {
                rests[cell] = averages.values[cell * width + moment] - datum
            });
            let part = |_| {
                let (field, mut values) =
                    (sweeper.buffer(), Vec::from_iter(rests.iter().map(|&rest| T::of(rest))));
                rests.iter_mut().zip(&values).for_each(|(rest, value)| *rest -= value.as_f64());
                sweeper.upload(&field, cells, &mut values);
                field
            };
            Moment((0..size_of::<f64>() / size_of::<T>()).map(part).collect())
        };
        let kept =
            averages.on_device.take().and_then(|kept| kept.downcast::<Vec<Moment<T>>>().ok());
        let moments = kept.unwrap_or_else(|| Box::new((0..width).map(send).collect()));
        let deviation = |cell: TracedCursor<'_, T, D>, n: usize| {
            moments[n].deviation(cell, self.traced(quantities[n], cell))
        };
        for (stress, [a, b]) in moments[quantities.len()..].iter().zip(pairs(D)) {
            sweeper.trace_owned(&|cell| {
                let product = deviation(cell, a) * deviation(cell, b) * (1.0 - weight);
                stress.add(cell, stress.deviation(cell, product) * weight);
            });
        }
        (0..quantities.len()).for_each(|n| {
            sweeper.trace_owned(&|cell| moments[n].add(cell, deviation(cell, n) * weight))
        });
        (averages.on_device, averages.is_stale) = (Some(moments as Box<_>), true);
    }

    #[inline(never)]
    pub(crate) fn fetch_averages(&self, Averages { values, on_device, is_stale }: &mut Averages) {
        let sweeper = &self.equations.sweeper;
        let Some(moments) = on_device
            .as_ref()
            .and_then(|kept| kept.downcast_ref::<Vec<Moment<T>>>())
            .filter(|_| *is_stale)
        else {
            return;
        };
        let cells = Block::of(&sweeper.domain, sweeper.domain.owned(Location::Center));
        for (number, Moment(parts)) in moments.iter().enumerate() {
            let parts = Vec::from_iter(parts.iter().map(|field| sweeper.download(field, cells)));
            self.each_on_device(number, &mut |cell, datum| {
                values[cell * moments.len() + number] =
                    parts.iter().map(|part| part[cell].as_f64()).sum::<f64>() + datum;
            });
        }
        *is_stale = false;
    }
}
