//! The largest values in a flow, which decide its step and show a blow-up.

use std::array;
use std::ops::Range;

use staggerflow_mesh::internal::Pack;
use staggerflow_mesh::internal::stencil::{Factor, Spacing};
use staggerflow_mesh::{Location, Real};

use crate::equations::{Equations, Point, Table};
use crate::sweep::{Buffer, Kernel, Packs, Row, strips};
use crate::{Flow, FlowError, Scalar};

/// The extremes of the given functions, on this rank.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Given {
    boundary_speed: [f64; 3],
    force: f64,
    coefficient: f64,
    negative_coefficient: f64,
}

impl Given {
    /// Those of the functions that vary in time, or of those that do not.
    pub(crate) fn measure<T: Real, const D: usize>(
        on: &Equations<T, D>,
        time: f64,
        varying: bool,
    ) -> Self {
        let range = |table: &Table<T, D>| match table.varies_in_time() == varying {
            true => table.range(&on.sweeper.domain, time),
            false => (0.0, 0.0),
        };
        let size = |table: &Table<T, D>| {
            let (least, greatest) = range(table);
            greatest.max(-least)
        };
        let (least, coefficient) = range(&on.coefficient);
        let force = on.forces.iter().flatten().map(size).fold(0.0, f64::max);
        let mut boundary_speed = [0.0_f64; 3];
        for (axis, table) in on.ghosts.velocities() {
            boundary_speed[axis] = boundary_speed[axis].max(size(table));
        }
        Self { boundary_speed, force, coefficient, negative_coefficient: -least }
    }
}

/// The extremes over all ranks.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Extremes {
    /// Of the sum of `|u| / h` over the axes, boundary velocities included.
    pub(super) convection: f64,
    /// Infinite if any value of the state is not finite.
    pub(super) speed: f64,
    pub(super) force: f64,
    pub(super) coefficient: f64,
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// # Errors
    /// If a given function has yielded a value that it must not.
    pub(super) fn measure(&self) -> Result<Extremes, FlowError> {
        let (on, sweeper) = (&self.equations, &self.equations.sweeper);
        let peaks = |row: Row<D>| {
            // Beyond a halo, a rank's own cells need not start on a cache line.
            let aligned = row.aligned::<T>();
            let cells = aligned.len - row.len..aligned.len;
            sweeper.apply(Peaks { state: &self.state, scalars: &on.scalars, cells }, aligned.into())
        };
        let larger = |a: [f64; 3], b: [f64; 3]| array::from_fn(|i| a[i].max(b[i]));
        let [convection, speed_squared, buoyancy] =
            sweeper.reduce_rows(Location::Center, &peaks, larger);

        let (steady, now) = (self.given, Given::measure(on, self.time(), true));
        let boundary_speed = larger(steady.boundary_speed, now.boundary_speed);
        let boundary_rates = (0..D).map(|a| boundary_speed[a] * self.stability.inverse_widths[a]);
        let mut all = [
            boundary_rates.fold(convection, f64::max),
            boundary_speed.into_iter().fold(speed_squared.sqrt(), f64::max),
            buoyancy,
            steady.force.max(now.force),
            steady.coefficient.max(now.coefficient),
            steady.negative_coefficient.max(now.negative_coefficient),
            on.tables().any(|table| table.source.has_failed()).into(),
        ];
        self.partition().peers().max(&mut all);
        let [convection, speed, buoyancy, force, coefficient, negative, has_failed] = all;

        if has_failed > 0.0 {
            on.tables().try_for_each(|table| table.source.check(&sweeper.domain))?;
        }
        if negative > 0.0 && self.stability.decay_per_coefficient > 0.0 {
            let (name, requirement) = ("damping", "nowhere negative");
            return Err(FlowError::InvalidParameter { name, requirement, value: -negative });
        }
        Ok(Extremes { convection, speed, force: force + buoyancy, coefficient })
    }

    /// The cell with the largest speed, or else the first with a value that is not finite.
    pub(super) fn worst_cell(&self) -> Vec<usize> {
        let domain = &self.equations.sweeper.domain;
        let worse = |a: Option<(f64, [f64; D])>, b: Option<(f64, [f64; D])>| match (a, b) {
            (Some(a), Some(b)) => Some(if b.0 > a.0 { b } else { a }),
            _ => a.or(b),
        };
        let in_row = |row: Row<D>| {
            let score = |cell: usize| {
                let point = Point::new(domain, row, cell);
                let speed = self.state[..D].iter().map(|u| point.get(u).abs()).fold(0.0, f64::max);
                let is_finite = self.state.iter().all(|field| point.get(field).is_finite());
                let index = domain.global(row.index(cell)).map(|i| i as f64);
                Some((if is_finite { speed } else { f64::MAX }, index))
            };
            (0..row.len).map(score).fold(None, worse)
        };
        let own = self.equations.sweeper.reduce_rows(Location::Center, &in_row, worse);
        domain.best_of_ranks(own).iter().flatten().map(|&i| i as usize).collect()
    }
}

/// The largest convective rate, squared speed and buoyancy in some cells of a row.
struct Peaks<'a, T, const D: usize> {
    state: &'a [Buffer<T>],
    scalars: &'a [Scalar<D>],
    cells: Range<usize>,
}

impl<T: Real, const D: usize> Kernel<T, D> for Peaks<'_, T, D> {
    type Output = [f64; 3];

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D>) -> [f64; 3] {
        let block = packs.block();
        let (velocity, variable, zero) =
            (strips(self.state, block), self.state[D].strip(block), P::from(0.0));
        // A maximum may drop a NaN, but a sum of products with zero keeps it.
        let (mut peaks, mut poison) = ([zero; 3], zero);
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let (mut rate, mut squares, mut buoyancy) = (zero, zero, zero);
                for axis in 0..D {
                    let u = velocity[axis].load_within(slot, &self.cells);
                    rate = u.abs().mul_add(spacing.get(axis, Factor::InverseGap), rate);
                    squares = u.mul_add(u, squares);
                }
                for (scalar, field) in self.scalars.iter().zip(&self.state[D + 1..]) {
                    let strength: f64 = scalar.buoyancy.iter().map(|b| b.abs()).sum();
                    buoyancy = field
                        .strip(block)
                        .load_within(slot, &self.cells)
                        .abs()
                        .mul_add(strength.into(), buoyancy);
                }
                poison = (squares + buoyancy + variable.load_within(slot, &self.cells))
                    .mul_add(zero, poison);
                peaks = [peaks[0].max(rate), peaks[1].max(squares), peaks[2].max(buoyancy)];
            },
        );
        if largest(poison) == 0.0 {
            [largest(peaks[0]), largest(peaks[1]), largest(peaks[2])]
        } else {
            [f64::INFINITY; 3]
        }
    }
}

/// The largest lane, or infinity if any is NaN.
#[inline(always)]
fn largest<P: Pack>(pack: P) -> f64 {
    let mut lanes = [P::Scalar::default(); 16];
    pack.store(&mut lanes);
    let lanes = lanes[..P::LANES].iter().map(|lane| lane.as_f64());
    lanes.fold(0.0, |most, lane| {
        if lane > most {
            lane
        } else if lane.is_nan() {
            f64::INFINITY
        } else {
            most
        }
    })
}
