//! The books of the momentum that the walls take out of the equations, along one axis.
//!
//! The plain grid conserves momentum. So a body gets what is taken from the faces next to it, what passes from those into its
//! solid faces, and the push of the pressure on these. The faces' volumes do not follow the wall, and the solid that they hold,
//! or the fluid that they lack, is *displaced*: its inertia and its weight are no part of the load.

use staggerflow_engine::raw::{AnyPoint, Block, Domain, Note, Notes, PointKernel, Sparse, Sweeper};
use staggerflow_mesh::{Location, Real};

use super::Bodies;
use super::links::Operand;
use super::motions::Motions;
use crate::problem::cross;
use crate::solid::{Masks, Placed, along, moved};

/// A place at which a body is given momentum, for a unit of volume.
#[derive(Debug, Clone, Copy)]
struct Account<const D: usize> {
    body: usize,
    position: [f64; D],
    /// Zero for one that is another rank's, or a side's.
    volume: f64,
}

pub(super) struct Accounts<'a, const D: usize>(&'a Domain<D>, Vec<Account<D>>);

impl<'a, const D: usize> Accounts<'a, D> {
    pub(super) fn new(domain: &'a Domain<D>) -> Self {
        Self(domain, Vec::new())
    }

    pub(super) fn count(&self) -> usize {
        self.1.len()
    }

    /// Adds one for a face.
    pub(super) fn open(&mut self, location: Location, index: [isize; D], body: usize) {
        let is_own = is_own_unknown(self.0, location, index);
        let volume =
            if is_own { self.0.grid().control_volume(location, self.0.global(index)) } else { 0.0 };
        self.add(Account { body, position: self.0.position(location, index), volume });
    }

    /// Adds one like another, some way along an axis from it.
    pub(super) fn open_beside(&mut self, other: usize, axis: usize, way: f64) {
        let mut account = self.1[other];
        account.position[axis] += way;
        self.add(account);
    }

    fn add(&mut self, account: Account<D>) -> usize {
        self.1.push(account);
        self.1.len() - 1
    }
}

/// Whether this rank owns a point, and it is on no side of the box.
pub(crate) fn is_own_unknown<const D: usize>(
    domain: &Domain<D>,
    location: Location,
    index: [isize; D],
) -> bool {
    let is_on_side = |a: usize| {
        location.is_on_faces(a)
            && !domain.grid().axes()[a].is_periodic()
            && domain.first[a] + index[a] == 0
    };
    domain.owns(index) && !(0..D).any(is_on_side)
}

pub(super) struct Ledger<const D: usize> {
    axis: usize,
    accounts: Vec<Account<D>>,
    pub(super) sums: Notes,
    /// By cell, the account of each solid face, with the force on that for a unit of the cell's pressure.
    pressed: Sparse<(usize, f64)>,
    /// The account of each face that displaces any, and the mean part of its volume that it does.
    displaced: Sparse<(usize, f64)>,
    /// Those accounts whose bodies move, with those parts at first and at last.
    inert: Vec<(usize, [f64; 2])>,
}

impl<const D: usize> Ledger<D> {
    /// `faces` are all that are near a wall.
    pub(super) fn new(
        masks: &Masks<D>,
        mut accounts: Accounts<'_, D>,
        axis: usize,
        faces: &[[isize; D]],
    ) -> Self {
        let (domain, location, frame) = (accounts.0, Location::Face(axis), &masks.frame);
        let (mut pressed, mut displaced, mut inert) = (Vec::new(), Vec::new(), Vec::new());
        for &face in faces {
            let cells = [moved(face, axis, -1), face];
            let holder = || {
                masks
                    .ends()
                    .into_iter()
                    .flat_map(|end| cells.map(|cell| end.body_in(cell)))
                    .flatten()
                    .next()
            };
            let solid = masks.solid(location, face);
            let Some(body) = solid.or_else(holder) else { continue };
            let is_inside = cells.map(|cell| frame.is_in_box(axis, cell[axis]));
            // No equation holds on a side, and the body bears the solid part of the half cell there.
            let closed = match is_inside {
                [true, true] => f64::from(solid.is_some()),
                _ => 1.0 - masks.mean(|end| end.open(axis, face)),
            };
            let position = domain.position(location, face);
            for (side, cell) in
                cells.into_iter().enumerate().filter(|&(side, _)| is_inside[side] && closed > 0.0)
            {
                if let Some(cell) = frame
                    .stored(cell)
                    .filter(|&cell| domain.owns(cell) && masks.sealed(cell).is_none())
                {
                    let area =
                        frame.volume(cell) / frame.extent(Location::Center, axis, cell[axis]);
                    let account = accounts.add(Account { body, position, volume: area });
                    pressed.push((cell, (account, closed * (1.0 - 2.0 * side as f64))));
                }
            }
            let parts = masks.ends().map(|end| 1.0 - end.share(location, face) - closed);
            let home = cells[usize::from(is_inside[1])];
            if parts != [0.0; 2] && domain.owns(home) {
                let widths = frame.widths(home);
                let length = if is_inside == [true; 2] {
                    frame.extent(location, axis, face[axis])
                } else {
                    0.5 * widths[axis]
                };
                let account = accounts.add(Account {
                    body,
                    position,
                    volume: frame.volume(home) * length / widths[axis],
                });
                displaced.push((home, (account, 0.5 * (parts[0] + parts[1]))));
                inert.extend(
                    (!masks.now.bodies[body].body.is_at_rest()).then_some((account, parts)),
                );
            }
        }
        let (pressed, displaced) = (Sparse::new(domain, pressed), Sparse::new(domain, displaced));
        Self {
            axis,
            sums: Notes::new(domain, accounts.1.len()),
            accounts: accounts.1,
            pressed,
            displaced,
            inert,
        }
    }

    /// Books the push of a pressure on the solid faces, over a time.
    pub(super) fn book_pressure<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        time: f64,
        pressure: &Operand<'_, T, D>,
        block: Block<D>,
    ) {
        sweeper.visit_points(
            &self.pressed,
            Book { sums: &self.sums, scale: time, values: pressure },
            block,
        );
    }

    /// Books a multiple of some values on what is displaced. Taken before and after the forces are added, that is its weight.
    pub(super) fn book_displaced<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        scale: f64,
        values: &Operand<'_, T, D>,
        block: Block<D>,
    ) {
        sweeper.visit_points(&self.displaced, Book { sums: &self.sums, scale, values }, block);
    }

    /// Books the change in the momentum of what is displaced, from one time to another.
    pub(super) fn book_inertia(&self, bodies: &Bodies<D>, times: [f64; 2]) {
        let mut motions = times.map(|time| Motions::new(bodies, [time]));
        for &(account, parts) in &self.inert {
            let Account { body, position, .. } = self.accounts[account];
            let [first, last] =
                [0, 1].map(|end| parts[end] * motions[end].velocity(body, position)[self.axis]);
            self.sums.add(account, last - first);
        }
    }

    /// Books the force that its acceleration takes.
    pub(super) fn book_acceleration(&self, bodies: &Bodies<D>, time: f64) {
        let mut motions = Motions::for_rates(bodies, time);
        for &(account, [_, part]) in &self.inert {
            let Account { body, position, .. } = self.accounts[account];
            if let Some([motion, ..]) = motions.of(body) {
                let [velocity, rate] = motions.velocity_and_rate(body, position);
                self.sums.add(
                    account,
                    part * (rate[self.axis] + cross(motion.spin, velocity)[self.axis]),
                );
            }
        }
    }

    /// Empties the accounts. For each run of them, it tells of the body, the sum, and the moment of that about the body's centre.
    pub(super) fn drain(&self, bodies: &[Placed<D>], mut tell: impl FnMut(usize, f64, [f64; D])) {
        let mut sums = self.sums.cells().iter();
        for run in self.accounts.chunk_by(|a, b| a.body == b.body) {
            let (placed, mut total, mut moment) = (&bodies[run[0].body], 0.0, [0.0; D]);
            for (account, sum) in run.iter().zip(&mut sums) {
                let amount = sum.replace(0.0);
                if account.volume > 0.0 && amount != 0.0 {
                    let arm = along(placed.unwrapped(account.position), placed.center, -1.0);
                    total += account.volume * amount;
                    moment = along(moment, arm, account.volume * amount);
                }
            }
            tell(run[0].body, total, moment);
        }
    }
}

/// Books each entry's part of a multiple of some values in its account.
struct Book<'a, T, const D: usize> {
    sums: &'a Notes,
    scale: f64,
    values: &'a Operand<'a, T, D>,
}

impl<T: Real, const D: usize> PointKernel<T, (usize, f64), D> for Book<'_, T, D> {
    #[inline(always)]
    fn run<P: AnyPoint<T, (usize, f64), D>>(&mut self, point: P) {
        let [part] = point.numbers(0, |&(_, part)| [part]);
        point
            .note(self.sums, 0, |&(account, _)| Some(account))
            .add(part * self.scale * self.values.at(point));
    }
}
