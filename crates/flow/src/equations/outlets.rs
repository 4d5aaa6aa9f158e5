//! Open sides: their pressure, and what keeps backflow from feeding energy in.

use std::array;
use std::ops::Range;

use staggerflow_engine::raw::{AnyCursor, Block, Buffer, Cursor, Domain, End, Row, Sweeper};
use staggerflow_mesh::{Location, Real, Side, box_indices};

use super::outflow::{Convect, Drag, Exit, Press};
use super::table::Values;
use super::{Equations, Moment, Source, State, Table, Update};
use crate::error::Input;
use crate::problem::{Condition, Span, point_at};

/// A side is an inlet, and not an outlet with backflow, as far as its fastest inflow is over this
/// many times its fastest outflow.
const INLET_RATIO: f64 = 4.0;

pub(crate) struct Outlet<T, const D: usize> {
    pub(crate) side: Side,
    pub(super) pressure: Table<T, D>,
    /// Along each axis, the weight of what varies across the side, by cell of the whole grid.
    /// It is empty where there is none.
    hydrostatic: [Vec<f64>; D],
    /// Those weights by stored index, for kernels.
    weights: [Option<Buffer<T>>; D],
    /// Whether the force takes part in that.
    has_gravity: [bool; D],
    /// Room for the buoyancy on every face of the side.
    buoyancy: Vec<f64>,
    /// How far fluid that comes in counts as backflow, from 0 to 1.
    backflow: f64,
    /// Whether that or its pressure changes with the flow, so that a batch is too long for it to lag.
    pub(super) is_unsteady: bool,
}

/// The pressure on an outlet, beside one block.
#[derive(Clone, Copy)]
pub(super) struct OutletPressure<'a, T, const D: usize> {
    given: Values<'a, T, D>,
    weights: &'a [Option<Buffer<T>>; D],
}

impl<T: Real, const D: usize> OutletPressure<'_, T, D> {
    /// At the face that is level with a cell.
    #[inline(always)]
    pub(super) fn at<C: AnyCursor<T, D>>(self, cell: C) -> C::Value {
        let mut pressure = self.given.at(cell);
        for axis in 0..D {
            if let Some(weight) = &self.weights[axis] {
                pressure = pressure + cell.get_in(weight, Row::of_list(axis, 0));
            }
        }
        pressure
    }
}

impl<T: Real, const D: usize> Outlet<T, D> {
    /// `gravity` tells where the force is borne by the pressure and varies in space.
    pub(super) fn all(on: &Equations<T, D>, gravity: [bool; D]) -> Vec<Self> {
        let (domain, cells) = (&on.sweeper.domain, on.sweeper.domain.grid().cells());
        let outlet = |(side, condition): (Side, &Condition<D>)| {
            let Condition::Pressure { pressure, is_level } = condition else { return None };
            let is_across = |a: usize| *is_level && a != side.axis() && on.boundaries.supports(a);
            let is_buoyant = |a: usize| on.scalars.iter().any(|scalar| scalar.buoyancy[a] != 0.0);
            let has_weight = |a: usize| is_across(a) && (gravity[a] || is_buoyant(a));
            let faces = domain.grid().cell_count() / cells[side.axis()];
            let source = Source::new(Input::OutflowPressure(side), pressure);
            Some(Self {
                side,
                pressure: Table::new(domain, source, Location::Center, Some(side)),
                hydrostatic: array::from_fn(|a| vec![0.0; cells[a] * usize::from(has_weight(a))]),
                weights: array::from_fn(|a| has_weight(a).then(|| domain.buffer(domain.swept[a]))),
                has_gravity: gravity,
                buoyancy: vec![
                    0.0;
                    faces * usize::from((0..D).any(|a| is_across(a) && is_buoyant(a)))
                ],
                backflow: 0.0,
                is_unsteady: false,
            })
        };
        on.boundaries.iter().filter_map(outlet).collect()
    }

    fn follows_scalars(&self) -> bool {
        !self.buoyancy.is_empty()
    }

    pub(super) fn note_unsteadiness(&mut self) {
        self.is_unsteady = self.follows_scalars() || 0.0 < self.backflow && self.backflow < 1.0;
    }

    /// Whether it lies on this rank's box.
    pub(super) fn is_here(&self, domain: &Domain<D>) -> bool {
        domain.end(self.side) == End::Boundary
    }

    #[inline]
    pub(super) fn pressure_over(
        &self,
        sweeper: &Sweeper<T, D>,
        cells: Block<D>,
        time: f64,
    ) -> OutletPressure<'_, T, D> {
        OutletPressure {
            given: self.pressure.over(sweeper, cells, Moment::At(time)),
            weights: &self.weights,
        }
    }

    /// Adds the forces of the side to a stage. Without a closure, which reads the side's pressure
    /// from its ghosts, that is one of them: the Poisson solver takes it to be zero.
    ///
    /// Backflow comes from rest outside, so it pays for its kinetic energy with pressure and
    /// brings no momentum along the side.
    pub(super) fn push(
        &self,
        sweeper: &Sweeper<T, D>,
        update: &Update,
        is_closed: bool,
        [y, z]: [&State<T, D>; 2],
        block: Block<D>,
    ) {
        let (domain, side, high) = (&sweeper.domain, self.side, isize::from(self.side.is_high()));
        let exit = Exit { side, backflow: self.backflow, dt: update.dt, y, z };
        let has_backflow = |against: Block<D>| {
            self.backflow > 0.0 && outflows(sweeper, y, side, against).least < 0.0
        };
        for depth in 0..domain.order.pairs() as isize {
            let near = domain.inside(side, depth - high, block);
            if let Some([faces, against]) =
                near.filter(|&[_, against]| !is_closed || has_backflow(against))
            {
                let given = (!is_closed).then(|| self.pressure_over(sweeper, faces, update.time));
                let share = (depth + 1..=3).map(|pair| domain.order.difference(pair)).sum();
                let to_side =
                    against.first.start[side.axis()] + high - faces.first.start[side.axis()];
                sweeper.visit(Press { exit, given, share, to_side }, faces);
            }
        }
        if let Some([faces, _]) =
            domain.inside(side, -high, block).filter(|_| domain.order.is_high())
        {
            sweeper.visit(Convect(exit), faces);
        }
        if let Some(cells) = domain.against(side, block).filter(|&cells| has_backflow(cells)) {
            sweeper.visit(Drag(exit), cells);
        }
    }

    /// Brings what depends on the whole side up to date, between batches. Returns the rate at
    /// which backflow is braked.
    pub(super) fn review(&mut self, on: &Equations<T, D>, state: &State<T, D>, time: f64) -> f64 {
        let (domain, axis) = (&on.sweeper.domain, self.side.axis());
        let outward = if self.side.is_high() { 1.0 } else { -1.0 };
        let (cells, mut fastest) =
            (Block::of(domain, cells_against(domain, self.side)), [0.0_f64; 2]);
        if on.sweeper.is_on_device() {
            let scalars = state.scalars().iter().filter(|_| self.follows_scalars());
            let faces = (&state[axis], cells.moved(axis, self.side.is_high().into()));
            on.sweeper.fetch(&Vec::from_iter(scalars.map(|scalar| (scalar, cells)).chain([faces])));
        }
        for (_, cell) in owned_against(domain, self.side) {
            let speed = outward * cell.moved(axis, self.side.is_high().into()).get(&state[axis]);
            fastest = [fastest[0].max(speed), fastest[1].max(-speed)];
        }
        domain.partition.peers().max(&mut fastest);
        let [leaving, entering] = fastest;
        // Where none enters yet, some may before the next review.
        self.backflow =
            if leaving > 0.0 { (INLET_RATIO * leaving / entering.abs()).min(1.0) } else { 0.0 };
        for along in 0..D {
            if !self.hydrostatic[along].is_empty() {
                self.weigh(on, state, along, time);
            }
        }
        let grid_axis = &domain.grid().axes()[axis];
        let width =
            grid_axis.width(if self.side.is_high() { grid_axis.cells() as isize } else { 0 });
        self.backflow * entering / width
    }

    /// Integrates the force and the buoyancy along an axis of the side.
    fn weigh(&mut self, on: &Equations<T, D>, state: &State<T, D>, along: usize, time: f64) {
        let (domain, normal) = (&on.sweeper.domain, self.side.axis());
        let (grid, axis) = (domain.grid(), &domain.grid().axes()[along]);
        let other = (0..D).find(|&a| a != along && a != normal);
        let run = other.map_or(1, |a| grid.cells()[a]);
        if self.follows_scalars() {
            // Each face has one owner, so no bit of these sums depends on the ranks.
            self.buoyancy.fill(0.0);
            for (index, cell) in owned_against(domain, self.side) {
                let scalars = on.scalars.iter().zip(state.scalars());
                let lift: f64 = scalars.map(|(s, field)| s.buoyancy[along] * cell.get(field)).sum();
                let share = other.map_or(1.0, |a| {
                    grid.axes()[a].width(index[a] as isize) / grid.axes()[a].length()
                });
                self.buoyancy[index[along] * run + other.map_or(0, |a| index[a])] = share * lift;
            }
            domain.partition.peers().sum(&mut self.buoyancy);
        }

        let lift = |cell: usize| self.buoyancy.iter().skip(cell * run).take(run).sum::<f64>();
        let force = on.force(along).filter(|_| self.has_gravity[along]);
        let gravity = |face: usize| {
            let mut position = point_at(grid, Some(self.side), [0.5; D]);
            position[along] = axis.faces()[face];
            force.map_or(0.0, |force| force.source.at::<f64>(position, time))
        };
        let (pressure, last) = (&mut self.hydrostatic[along], axis.cells() - 1);
        pressure[0] = 0.5 * axis.gap(0) * (gravity(0) + lift(0));
        for cell in 1..=last {
            let slope = gravity(cell) + 0.5 * (lift(cell - 1) + lift(cell));
            pressure[cell] = pressure[cell - 1] + axis.gap(cell as isize) * slope;
        }
        // The level holds where the datum's does: at an outflow on this axis, or in the mean.
        let anchor = match [0, 1].map(|high| on.boundaries.is_open(Side::ALL[2 * along + high])) {
            [true, _] => 0.0,
            [_, true] => {
                pressure[last] + 0.5 * axis.width(last as isize) * (gravity(last + 1) + lift(last))
            }
            _ => {
                (0..=last).map(|i| pressure[i] * axis.width(i as isize)).sum::<f64>()
                    / axis.length()
            }
        };
        pressure.iter_mut().for_each(|pressure| *pressure -= anchor);
        if let Some(weight) = &self.weights[along] {
            let values = &pressure[domain.first[along] as usize..];
            weight.cells().iter().zip(values).for_each(|(cell, &value)| cell.set(T::of(value)));
            on.sweeper.publish(weight, 0..weight.cells().len());
        }
    }
}

/// The span of zero and the outward velocities on a side, at some cells against it and at their lower neighbours along
/// it. It is far quicker than the work that it mostly shows to be needless. A device would have to be waited for, so
/// there the span has no end.
#[inline]
pub(super) fn outflows<T: Real, const D: usize>(
    sweeper: &Sweeper<T, D>,
    y: &[Buffer<T>],
    side: Side,
    cells: Block<D>,
) -> Span {
    if sweeper.is_on_device() {
        return Span::ALL;
    }
    let (axis, values) = (side.axis(), y[side.axis()].cells());
    let (first, mut least, mut greatest) =
        (cells.first.moved(axis, side.is_high().into()), T::zero(), T::zero());
    for along in 0..D {
        let start = first.moved(along, -isize::from(along != axis)).offset;
        for row in 0..cells.count {
            for value in &values[start + row * first.strides[1] as usize..][..first.len] {
                let value = value.get();
                least = if value < least { value } else { least };
                greatest = if value > greatest { value } else { greatest };
            }
        }
    }
    let (least, greatest) = (least.as_f64(), greatest.as_f64());
    if side.is_high() {
        Span { least, greatest }
    } else {
        Span { least: -greatest, greatest: -least }
    }
}

/// The cells against a side that this rank owns.
fn cells_against<const D: usize>(domain: &Domain<D>, side: Side) -> [Range<isize>; D] {
    let mut owned = domain.owned(Location::Center);
    let across = &mut owned[side.axis()];
    let first = if side.is_high() { across.end - 1 } else { across.start };
    *across = first..first + isize::from(domain.end(side) == End::Boundary);
    owned
}

/// Each of them, with its index in the whole grid.
fn owned_against<const D: usize>(
    domain: &Domain<D>,
    side: Side,
) -> impl Iterator<Item = ([usize; D], Cursor<'_, D>)> {
    box_indices(cells_against(domain, side))
        .map(|i| (domain.global(i), Cursor::new(domain, domain.row(i, 1), 0)))
}
