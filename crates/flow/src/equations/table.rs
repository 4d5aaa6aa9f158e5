//! A user's functions of position and time, evaluated no more often than they vary.

use std::array;
use std::sync::{Mutex, MutexGuard, PoisonError};

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{
    AnyCursor, Block, Buffer, Domain, End, Layout, Row, Slot, Strip, Sweeper,
};
use staggerflow_mesh::{Location, Profile, Real, Side, box_indices};

use crate::error::{FlowError, Input};
use crate::problem::rate_of;

/// What is asked of a function.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Moment {
    At(f64),
    /// Its derivative in time, from values that are `step` apart.
    RateAt {
        time: f64,
        step: f64,
    },
}

impl Moment {
    pub(crate) fn time(self) -> f64 {
        let (Self::At(time) | Self::RateAt { time, .. }) = self;
        time
    }
}

/// A function that remembers where it first failed, as a sweep cannot stop to say so.
pub(crate) struct Source<const D: usize> {
    what: Input,
    pub(crate) profile: Profile,
    failure: Mutex<Option<([f64; D], f64)>>,
}

impl<const D: usize> Source<D> {
    pub(crate) fn new(what: Input, profile: &Profile) -> Self {
        Self { what, profile: profile.clone(), failure: Mutex::new(None) }
    }

    #[inline(never)]
    fn failure(&self) -> MutexGuard<'_, Option<([f64; D], f64)>> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub(crate) fn at<T: Real>(&self, position: [f64; D], time: f64) -> T {
        let value = T::of(self.profile.at(position, time));
        if !value.is_finite() {
            self.failure().get_or_insert((position, time));
        }
        value
    }

    fn evaluate<T: Real>(&self, position: [f64; D], moment: Moment) -> T {
        match moment {
            Moment::At(time) => self.at(position, time),
            Moment::RateAt { time, step } => {
                T::of(rate_of(|time| self.at::<f64>(position, time), time, step))
            }
        }
    }

    /// Sets what this rank owns of a field to the values at one time.
    pub(crate) fn fill<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        to: &Buffer<T>,
        location: Location,
        time: f64,
    ) {
        sweeper.for_each_row(location, &|row| {
            for (cell, value) in to.row(row).iter().enumerate() {
                value.set(self.at(sweeper.domain.position(location, row.index(cell)), time));
            }
        });
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.failure().is_some()
    }

    /// For a flow that goes back to before the failure.
    pub(crate) fn forget_failure(&self) {
        *self.failure() = None;
    }

    /// Tells every rank if any has met a value that is not finite.
    pub(crate) fn check(&self, domain: &Domain<D>) -> Result<(), FlowError> {
        let own = self
            .failure()
            .map(|(position, time)| array::from_fn(|i| position.get(i).copied().unwrap_or(time)));
        match domain.best_of_ranks::<4>(own.map(|place| (0.0, place))) {
            Some(place) => {
                let (what, position) = (self.what.clone(), place[..D].to_vec());
                Err(FlowError::NotFinite { what, position, time: place[3] })
            }
            None => Ok(()),
        }
    }
}

/// A function at one location of every cell, or of the cells along one side.
pub(crate) struct Table<T, const D: usize> {
    pub(crate) source: Source<D>,
    location: Location,
    side: Option<Side>,
    layout: Layout<D>,
    storage: Storage<T>,
}

enum Storage<T> {
    Constant(T),
    /// Uniform in space, and evaluated for each row.
    OfTime,
    Steady(Buffer<T>),
    /// Each row is evaluated by the pass that needs it.
    Unsteady(Buffer<T>),
}

impl<T: Real, const D: usize> Table<T, D> {
    pub(crate) fn new(
        domain: &Domain<D>,
        source: Source<D>,
        location: Location,
        side: Option<Side>,
    ) -> Self {
        let layout = side.map_or(domain.layout, |side| domain.side_layout::<T>(side.axis()));
        let mut table = Self { source, location, side, layout, storage: Storage::OfTime };
        let profile = &table.source.profile;
        table.storage = match (profile.varies_in_space(), profile.varies_in_time()) {
            (false, false) => {
                Storage::Constant(table.source.at(table.position(domain, [0; D]), 0.0))
            }
            (false, true) => Storage::OfTime,
            (true, true) => Storage::Unsteady(domain.buffer(layout.len)),
            (true, false) => {
                let values = domain.buffer(layout.len);
                for row in table.rows(domain) {
                    table.evaluate(domain, &values, row, Moment::At(0.0));
                }
                Storage::Steady(values)
            }
        };
        table
    }

    /// The values along a row of the domain. On a side, the row's index across it is ignored.
    #[inline(always)]
    pub(crate) fn along(
        &self,
        domain: &Domain<D>,
        row: Row<D>,
        moment: Moment,
    ) -> Values<'_, T, D> {
        match (&self.storage, moment) {
            (Storage::Constant(_) | Storage::Steady(_), Moment::RateAt { .. }) => {
                Values::Uniform(T::zero())
            }
            (Storage::Constant(value), _) => Values::Uniform(*value),
            _ => self.along_varying(domain, row, moment),
        }
    }

    /// The values in a block, for a kernel.
    #[inline(always)]
    pub(super) fn over(
        &self,
        sweeper: &Sweeper<T, D>,
        block: Block<D>,
        moment: Moment,
    ) -> Values<'_, T, D> {
        match &self.storage {
            Storage::Unsteady(values) => self.over_unsteady(sweeper, values, block, moment),
            _ => self.along(&sweeper.domain, block.first, moment),
        }
    }

    #[inline(never)]
    fn over_unsteady<'a>(
        &self,
        sweeper: &Sweeper<T, D>,
        values: &'a Buffer<T>,
        block: Block<D>,
        moment: Moment,
    ) -> Values<'a, T, D> {
        let (first, mut end) = (self.layout.row(block.first.start, block.first.len), 0);
        for row in block.all_rows().map(|row| self.layout.row(row.start, row.len)) {
            self.evaluate(&sweeper.domain, values, row, moment);
            end = row.offset + row.len;
        }
        sweeper.publish(values, first.offset..end);
        Values::Varying(values, first)
    }

    #[inline(never)]
    fn along_varying(&self, domain: &Domain<D>, row: Row<D>, moment: Moment) -> Values<'_, T, D> {
        let row = self.layout.row(row.start, row.len);
        match &self.storage {
            Storage::Steady(values) => Values::Varying(values, row),
            Storage::Unsteady(values) => {
                self.evaluate(domain, values, row, moment);
                Values::Varying(values, row)
            }
            _ => Values::Uniform(self.source.evaluate(self.position(domain, row.start), moment)),
        }
    }

    pub(crate) fn varies_in_time(&self) -> bool {
        self.source.profile.varies_in_time()
    }

    /// The least and the greatest value in this rank's box.
    pub(crate) fn range(&self, domain: &Domain<D>, time: f64) -> (f64, f64) {
        let count = if self.source.profile.varies_in_space() { usize::MAX } else { 1 };
        let mut range = (f64::INFINITY, f64::NEG_INFINITY);
        for row in self.rows(domain).take(count) {
            let values = self.along(domain, row, Moment::At(time));
            for value in (0..row.len.min(count)).map(|cell| values.get(cell).as_f64()) {
                range = (range.0.min(value), range.1.max(value));
            }
        }
        range
    }

    /// Every row of the table, ghosts included.
    fn rows(&self, domain: &Domain<D>) -> impl Iterator<Item = Row<D>> + use<T, D> {
        let is_flat = |axis: usize| self.side.is_some_and(|side| side.axis() == axis);
        let reach = domain.reach;
        // A normal velocity above second order has images of the last face's neighbours.
        let count = |axis: usize| match is_flat(axis) {
            true => 1,
            false if domain.end(Side::ALL[2 * axis]) == End::Wrap => domain.cells[axis] + 2 * reach,
            false => domain.cells[axis] + 2 * reach + usize::from(domain.order.is_high()),
        };
        let first = -(reach as isize);
        let starts =
            array::from_fn(|axis| first..first + if axis == 0 { 1 } else { count(axis) as isize });
        let (layout, len) = (self.layout, count(0));
        box_indices(starts).map(move |start| layout.row(start, len))
    }

    fn evaluate(&self, domain: &Domain<D>, values: &Buffer<T>, row: Row<D>, moment: Moment) {
        for (cell, value) in values.row(row).iter().enumerate() {
            value.set(self.source.evaluate(self.position(domain, row.index(cell)), moment));
        }
    }

    #[inline]
    pub(super) fn position(&self, domain: &Domain<D>, index: [isize; D]) -> [f64; D] {
        let mut position = domain.position(self.location, index);
        if let Some(side) = self.side {
            let axis = &domain.grid().axes()[side.axis()];
            position[side.axis()] = axis.faces()[if side.is_high() { axis.cells() } else { 0 }];
        }
        position
    }
}

/// A table's values along one row.
#[derive(Clone, Copy)]
pub(crate) enum Values<'a, T, const D: usize> {
    Uniform(T),
    Varying(&'a Buffer<T>, Row<D>),
}

impl<'a, T: Real, const D: usize> Values<'a, T, D> {
    #[inline(always)]
    pub(crate) fn get(self, cell: usize) -> T {
        match self {
            Self::Uniform(value) => value,
            Self::Varying(values, row) => values.row(row)[cell].get(),
        }
    }

    /// The value at a cell of the block that [`Table::over`] was given.
    #[inline(always)]
    pub(super) fn at<C: AnyCursor<T, D>>(self, cell: C) -> C::Value {
        match self {
            Self::Uniform(value) => value.as_f64().into(),
            Self::Varying(values, row) => cell.get_in(values, row),
        }
    }

    /// What [`Table::over`] gave for this block, checked once for a kernel.
    #[inline(always)]
    pub(super) fn over(self, block: Block<D>) -> PackValues<'a, T, D> {
        match self {
            Self::Uniform(value) => PackValues::Uniform(value),
            Self::Varying(values, _) => PackValues::Varying(values.strip(block)),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum PackValues<'a, T, const D: usize> {
    Uniform(T),
    Varying(Strip<'a, T, D>),
}

impl<T: Real, const D: usize> PackValues<'_, T, D> {
    #[inline(always)]
    pub(super) fn load<P: Pack<Scalar = T>, const R: usize>(self, slot: Slot<P, R>) -> P {
        match self {
            Self::Uniform(value) => P::splat(value),
            Self::Varying(strip) => strip.load(slot),
        }
    }
}
