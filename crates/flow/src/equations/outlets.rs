//! Open sides: their pressure, and what keeps backflow from feeding energy in.

use std::array;

use staggerflow_engine::raw::{Block, Buffer, Cursor, Domain, End, Row};
use staggerflow_mesh::{Location, Real, Side, box_indices};

use super::{Equations, Moment, Source, Table, Update};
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
    /// Whether the force takes part in that.
    has_gravity: [bool; D],
    /// Room for the buoyancy on every face of the side.
    buoyancy: Vec<f64>,
    /// How far fluid that comes in counts as backflow, from 0 to 1.
    backflow: f64,
    /// Whether that or its pressure changes with the flow, so that a batch is too long for it to lag.
    pub(super) is_restless: bool,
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
                has_gravity: gravity,
                buoyancy: vec![
                    0.0;
                    faces * usize::from((0..D).any(|a| is_across(a) && is_buoyant(a)))
                ],
                backflow: 0.0,
                is_restless: false,
            })
        };
        on.boundaries.iter().filter_map(outlet).collect()
    }

    fn follows_scalars(&self) -> bool {
        !self.buoyancy.is_empty()
    }

    pub(super) fn note_restlessness(&mut self) {
        self.is_restless = self.follows_scalars() || 0.0 < self.backflow && self.backflow < 1.0;
    }

    /// Whether it lies on this rank's box.
    pub(super) fn is_here(&self, domain: &Domain<D>) -> bool {
        domain.end(self.side) == End::Boundary
    }

    /// The pressure on the side, at each cell of a row.
    #[inline]
    pub(super) fn pressures<'a>(
        &'a self,
        domain: &'a Domain<D>,
        row: Row<D>,
        time: f64,
    ) -> impl Fn(usize) -> f64 + 'a {
        let given = self.pressure.along(domain, row, Moment::At(time));
        move |cell| {
            let index = row.index(cell);
            let weight = |a: usize| self.hydrostatic[a].get((domain.first[a] + index[a]) as usize);
            (0..D).filter_map(weight).fold(given.get(cell).as_f64(), |sum, weight| sum + weight)
        }
    }

    /// Adds the forces of the side to a stage. Without a closure, which reads the side's pressure
    /// from its ghosts, that is one of them: the Poisson solver takes it to be zero.
    ///
    /// Backflow comes from rest outside, so it pays for its kinetic energy with pressure and
    /// brings no momentum along the side.
    pub(super) fn push(
        &self,
        domain: &Domain<D>,
        (stage, is_closed): (&Update, bool),
        [y, z]: [&[Buffer<T>]; 2],
        block: Block<D>,
    ) {
        self.press(domain, (stage, is_closed), [y, z], block);
        if domain.order.is_high() {
            self.carry_out(domain, stage, [y, z], block);
        }
        let (axis, high) = (self.side.axis(), isize::from(self.side.is_high()));
        let beside = domain.against(self.side, block).filter(|&cells| self.has_backflow(y, cells));
        for cell in beside.into_iter().flat_map(Block::rows).flat_map(|r| Cursor::along(domain, r))
        {
            let (face, width) = (cell.moved(axis, high), cell.gap(axis, high));
            for along in (0..D).filter(|&along| along != axis) {
                let speed =
                    0.5 * (self.entering(y, face) + self.entering(y, face.moved(along, -1)));
                let drag = 0.5 * self.backflow * speed / width;
                cell.add(&z[along], -stage.dt * drag * cell.get(&y[along]));
            }
        }
    }

    fn inward(&self) -> f64 {
        if self.side.is_high() { -1.0 } else { 1.0 }
    }

    fn entering(&self, y: &[Buffer<T>], face: Cursor<'_, D>) -> f64 {
        (self.inward() * face.get(&y[self.side.axis()])).max(0.0)
    }

    fn has_backflow(&self, y: &[Buffer<T>], against: Block<D>) -> bool {
        self.backflow > 0.0 && outflows(y, self.side, against).least < 0.0
    }

    /// The pressure acts on each face whose gradient reads a ghost.
    fn press(
        &self,
        domain: &Domain<D>,
        (stage, is_closed): (&Update, bool),
        [y, z]: [&[Buffer<T>]; 2],
        block: Block<D>,
    ) {
        let (axis, high) = (self.side.axis(), isize::from(self.side.is_high()));
        for depth in 0..domain.order.pairs() as isize {
            let share: f64 = (depth + 1..=3).map(|pair| domain.order.difference(pair)).sum();
            let near = domain.inside(self.side, depth - high, block);
            let near = near.filter(|&[_, against]| !is_closed || self.has_backflow(y, against));
            for (row, against) in
                near.into_iter().flat_map(|[faces, against]| faces.rows().zip(against.rows()))
            {
                let given = (!is_closed).then(|| self.pressures(domain, row, stage.time));
                for (cell, face) in Cursor::along(domain, row).enumerate() {
                    let on_side = Cursor::new(domain, against, cell).moved(axis, high);
                    let toll = 0.5 * self.backflow * self.entering(y, on_side).powi(2);
                    let pressure = share * (given.as_ref().map_or(0.0, |given| given(cell)) - toll);
                    face.add(
                        &z[axis],
                        stage.dt * self.inward() * 2.0 * pressure / face.gap(axis, 0),
                    );
                }
            }
        }
    }

    /// Mirrored ghosts carry nothing along the axis on the side itself. This is what second order's do.
    fn carry_out(
        &self,
        domain: &Domain<D>,
        stage: &Update,
        [y, z]: [&[Buffer<T>]; 2],
        block: Block<D>,
    ) {
        let (axis, inward) = (self.side.axis(), self.inward());
        let faces = domain.inside(self.side, -isize::from(self.side.is_high()), block);
        for face in faces
            .into_iter()
            .flat_map(|[faces, _]| faces.rows())
            .flat_map(|row| Cursor::along(domain, row))
        {
            let (on_side, before) =
                (face.get(&y[axis]), face.moved(axis, inward as isize).get(&y[axis]));
            let speed = if self.entering(y, face) > 0.0 { on_side } else { 2.0 * on_side };
            face.add(&z[axis], stage.dt * speed * inward * (on_side - before) / face.gap(axis, 0));
        }
    }

    /// Brings what depends on the whole side up to date, between batches. Returns the rate at
    /// which backflow is braked.
    pub(super) fn review(&mut self, on: &Equations<T, D>, state: &[Buffer<T>], time: f64) -> f64 {
        let (domain, axis) = (&on.sweeper.domain, self.side.axis());
        let outward = if self.side.is_high() { 1.0 } else { -1.0 };
        let mut fastest = [0.0_f64; 2];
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
    fn weigh(&mut self, on: &Equations<T, D>, state: &[Buffer<T>], along: usize, time: f64) {
        let (domain, normal) = (&on.sweeper.domain, self.side.axis());
        let (grid, axis) = (domain.grid(), &domain.grid().axes()[along]);
        let other = (0..D).find(|&a| a != along && a != normal);
        let run = other.map_or(1, |a| grid.cells()[a]);
        if self.follows_scalars() {
            // Each face has one owner, so no bit of these sums depends on the ranks.
            self.buoyancy.fill(0.0);
            for (index, cell) in owned_against(domain, self.side) {
                let scalars = on.scalars.iter().zip(&state[D + 1..]);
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
    }
}

/// The span of zero and the outward velocities on a side, at some cells against it and at their lower neighbours along
/// it. It is far quicker than the work that it mostly shows to be needless.
#[inline]
pub(super) fn outflows<T: Real, const D: usize>(
    y: &[Buffer<T>],
    side: Side,
    cells: Block<D>,
) -> Span {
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

/// The cells against a side that this rank owns, with their indices in the whole grid.
fn owned_against<const D: usize>(
    domain: &Domain<D>,
    side: Side,
) -> impl Iterator<Item = ([usize; D], Cursor<'_, D>)> {
    let mut owned = domain.owned(Location::Center);
    let across = &mut owned[side.axis()];
    let first = if side.is_high() { across.end - 1 } else { across.start };
    *across = first..first + isize::from(domain.end(side) == End::Boundary);
    box_indices(owned).map(|i| (domain.global(i), Cursor::new(domain, domain.row(i, 1), 0)))
}
