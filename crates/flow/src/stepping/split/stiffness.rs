//! The stiffness of a closure over the grid.

use staggerflow_engine::raw::{Buffer, Cursor, Row};
use staggerflow_mesh::{Location, Real};

use super::response::{CONSTANT, NO_RISE, Response};
use crate::equations::{Equations, State, kinetic_energy};
use crate::error::FlowError;
use crate::problem::Span;

pub(super) struct Stiffness<T, const D: usize> {
    pub(super) response: Response<D>,
    /// Its greatest value; a bound if it follows the state or the time.
    pub(super) greatest: f64,
    /// Its values, unless it is constant.
    pub(super) field: Option<Buffer<T>>,
}

impl<T: Real, const D: usize> Stiffness<T, D> {
    /// # Errors
    /// If it is not positive in some cell.
    pub(super) fn new(
        on: &Equations<T, D>,
        response: Response<D>,
        start: f64,
    ) -> Result<Self, FlowError> {
        let (domain, at_rest) = (&on.sweeper.domain, [response.closure.variable(0.0, 0.0), 0.0]);
        let in_row = |row: Row<D>| {
            let values = (0..row.len).map(|cell| {
                response.at(domain.position(Location::Center, row.index(cell)), start, at_rest)
            });
            Some(Span::of(values.map(|value| if value.is_finite() { value } else { 0.0 })))
        };
        let join = |a: Option<Span>, b: Option<Span>| a.into_iter().chain(b).reduce(Span::join);
        let own = on.sweeper.reduce_rows(Location::Center, &in_row, join).unwrap_or(Span::EMPTY);
        let mut all = [-own.least, own.greatest];
        domain.partition.peers().max(&mut all);
        let span = Span { least: -all[0], greatest: all[1] };
        if span.least <= 0.0 {
            return Err(NO_RISE);
        }
        let declared = response.closure.limits(&on.medium).wave_speed.powi(2);
        let stiffness = Self {
            greatest: if response.is_unsteady {
                declared.max(span.greatest)
            } else {
                span.greatest
            },
            field: (response.is_unsteady || span.width() > CONSTANT * span.greatest)
                .then(|| on.sweeper.buffer()),
            response,
        };
        stiffness.tabulate(on, &|_| at_rest, start);
        Ok(stiffness)
    }

    /// The factor of its field's values, or else its one value.
    #[inline]
    pub(super) fn unit(&self) -> f64 {
        if self.field.is_some() { 1.0 } else { self.greatest }
    }

    /// Brings a stiffness that follows the state or the time up to date.
    pub(super) fn follow(&self, on: &Equations<T, D>, state: &State<T, D>, time: f64) {
        if self.response.is_unsteady {
            on.fetch_halos(state.velocity(), 1);
            let of_state =
                |cell: Cursor<'_, D>| [cell.get(state.variable()), kinetic_energy(cell, state)];
            on.sweeper.on_host(&state[..=D], self.field.as_slice(), || {
                self.tabulate(on, &of_state, time)
            });
        }
    }

    fn tabulate(
        &self,
        on: &Equations<T, D>,
        state: &(dyn Fn(Cursor<'_, D>) -> [f64; 2] + Sync),
        time: f64,
    ) {
        let (domain, Some(field)) = (&on.sweeper.domain, &self.field) else { return };
        on.sweeper.for_each_row(Location::Center, &|row| {
            for cell in Cursor::along(domain, row) {
                cell.set(
                    field,
                    self.response.at(
                        domain.position(Location::Center, cell.index()),
                        time,
                        state(cell),
                    ),
                );
            }
        });
        on.fetch_halos(self.field.as_slice(), domain.halo);
    }
}
