//! The pressure, the shear and the fluxes over the walls of the bodies.

use std::array;
use std::cell::LazyCell;

use staggerflow_mesh::{Location, Message, Real};

use super::Snapshot;
use super::gauges::{PieceGauges, Slope};
use super::nearby::{Nearby, wall_points};
use super::outline::in_order;
use crate::equations::Motions;
use crate::problem::Thermal;
use crate::solid::{Fit, Geometry, Piece, along, dot, norm};
use crate::threads;

/// Halo messages and those of whole fields have smaller tags.
const SURFACE_TAG: u16 = 102;
/// Fewer are not worth waking another thread.
const CELLS_PER_TASK: usize = 256;

/// A flat piece of a body's wall, within one cell.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct WallPiece<const D: usize> {
    /// Its centre. That of a body across a periodic side may lie beyond the side.
    pub position: [f64; D],
    /// The same point, where it was before the body was turned and moved, if that changes the cells that it cuts.
    pub place: [f64; D],
    /// Of length one, into the fluid.
    pub normal: [f64; D],
    /// In 2D, its length.
    pub area: f64,
    /// Anticlockwise, as the fluid sees them. In 2D they are its two ends, with the fluid on the left of the way between them.
    pub corners: Vec<[f64; D]>,
    /// The pressure on it.
    pub pressure: f64,
    /// The viscous force on a unit of its area.
    pub shear: [f64; D],
    /// For each scalar, its value there.
    pub values: Vec<f64>,
    /// For each scalar, what passes into the fluid through a unit of its area in unit time: heat, if the scalar has a
    /// specific heat.
    pub fluxes: Vec<f64>,
}

/// The wall of a body, and the size of the body within the box. In 2D all is for a unit of span.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Wall<const D: usize> {
    /// Where the body's pivot is.
    pub pivot: [f64; D],
    /// The volume of the body. Where bodies overlap, the first has it.
    pub volume: f64,
    /// The area that the fluid touches.
    pub area: f64,
    /// The part of the body's [`force`](crate::Load::force) that the pressure makes.
    pub pressure_force: [f64; D],
    /// The rest of it.
    pub viscous_force: [f64; D],
    /// On rank zero, its pieces. In 2D they run clockwise around the body, from its end at the least x.
    pub pieces: Vec<WallPiece<D>>,
}

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    /// This rank's pieces, each with its body and the number of its cell in the whole grid.
    pub(super) fn own_pieces(&self) -> Vec<([usize; 2], WallPiece<D>)> {
        let (domain, Some(geometry)) = (&self.equations.sweeper.domain, self.geometry()) else {
            return Vec::new();
        };
        let cells = Vec::from_iter(geometry.cut_cells().filter(|&(index, _)| domain.owns(index)));
        let tasks = Vec::from_iter(cells.chunks(CELLS_PER_TASK));
        threads::collect(tasks.len(), &|task, found| {
            for &(index, cell) in tasks[task] {
                let number = (0..D).rfold(0, |number, a| {
                    number * self.grid().cells()[a] + domain.global(index)[a]
                });
                let kept = self.kept_for_pieces(geometry, index);
                for (k, piece) in cell.pieces.iter().enumerate() {
                    let gauges = match kept {
                        Some(kept) => &kept[k],
                        None => &self.piece_gauges(geometry, index, piece),
                    };
                    found.push((
                        [piece.body, number],
                        self.read_piece(geometry, index, piece, gauges),
                    ));
                }
            }
        })
    }

    fn read_piece(
        &self,
        geometry: &Geometry<D>,
        index: [isize; D],
        piece: &Piece<D>,
        gauges: &PieceGauges<D>,
    ) -> WallPiece<D> {
        let (placed, area, density) =
            (&geometry.bodies[piece.body], norm(piece.area), self.datums.density);
        let normal = piece.area.map(|part| part / area);
        let point = along(geometry.frame.position(Location::Center, index), piece.offset, 1.0);
        let pressure = self.gauged_pressure(&gauges.pressure) + self.datums.pressure.at(&point);
        let cells = LazyCell::new(|| self.fluid_around(geometry, index, piece.offset));
        let (values, fluxes): (Vec<f64>, _) = (0..self.equations.scalars.len())
            .map(|number| {
                let [value, flux] =
                    self.scalar_on_wall(geometry, &cells, (index, piece, point), number);
                (
                    value + self.datums.scalars[number],
                    flux * self.equations.scalars[number].capacity(density),
                )
            })
            .unzip();
        let slopes = self.slip_slopes(gauges, piece.body, point);
        let slopes = along(slopes, normal, -dot(slopes, normal));
        let viscosity = self
            .equations
            .law()
            .map_or(self.equations.medium.viscosity(), |law| law.at(norm(slopes), point, &values));
        let shear = slopes.map(|slope| density * viscosity * slope);
        let position = placed.unwrapped(point);
        let is_shifting =
            self.equations.bodies.as_ref().is_some_and(|bodies| bodies.masks.shifts[piece.body]);
        let place = if is_shifting { placed.at_rest(position) } else { position };
        let corners = piece
            .corners
            .iter()
            .map(|&corner| along(position, along(corner, piece.offset, -1.0), 1.0))
            .collect();
        WallPiece {
            position,
            place,
            normal,
            area,
            corners,
            pressure: density * pressure,
            shear,
            values,
            fluxes,
        }
    }

    /// The slopes along its normal of the velocity less the body's, on a piece of wall.
    fn slip_slopes(&self, gauges: &PieceGauges<D>, body: usize, point: [f64; D]) -> [f64; D] {
        let Some(bodies) = &self.equations.bodies else { return [0.0; D] };
        let motion = Motions::new(bodies, [self.time]).of(body);
        array::from_fn(|axis| {
            let Slope { faces, total, moment } = &gauges.slopes[axis];
            let rigid = motion.map_or(0.0, |[motion]| {
                let own = motion.velocity_at(bodies.masks.now.bodies[body].unwrapped(point))[axis];
                total * own + dot(*moment, array::from_fn(|a| motion.gradient(axis, a)))
            });
            let speed = |face: [isize; D]| self.cursor(face).get(&self.state[axis]);
            faces.iter().map(|&(face, weight)| weight * speed(face)).sum::<f64>() - rigid
        })
    }

    /// A scalar less its datum at a point on a piece of wall, and its flux there.
    fn scalar_on_wall(
        &self,
        geometry: &Geometry<D>,
        cells: &[Nearby<D>],
        (index, piece, point): ([isize; D], &Piece<D>, [f64; D]),
        number: usize,
    ) -> [f64; 2] {
        let (scalar, normal) =
            (&self.equations.scalars[number], piece.area.map(|part| part / norm(piece.area)));
        let (thermal, Some(first)) =
            (geometry.bodies[piece.body].body.thermal(&scalar.name), cells.first())
        else {
            return [0.0; 2];
        };
        let mut fit = Fit::new(geometry.frame.widths(first.index), thermal.is_some());
        self.add_scalar(geometry, cells, number, &mut fit);
        if let Some(Thermal::Value(value)) = thermal {
            wall_points(geometry, cells, piece.body, &mut |offset, weight| {
                fit.add(offset, weight, value.at(along(point, offset, 1.0), self.time));
            });
        }
        // The better conductor has the smoother field, and so knows the wall's value best.
        let of_solid = match (thermal, self.equations.solids.of(number)) {
            (Some(Thermal::Conducts(own)), Some(solid))
                if own.conductivity() > scalar.diffusivity =>
            {
                solid.fit(self.equations, geometry, (piece.body, index), piece.offset)
            }
            _ => None,
        };
        if let Some((value, gradient)) = of_solid {
            wall_points(geometry, cells, piece.body, &mut |offset, weight| {
                fit.add(offset, weight, value + dot(gradient, offset));
            });
        }
        let (fitted, gradient) = fit.solve().unwrap_or((0.0, [0.0; D]));
        let flux = -scalar.diffusivity * dot(gradient, normal);
        match thermal {
            None => [fitted, 0.0],
            Some(Thermal::Value(value)) => [value.at(point, self.time), flux],
            Some(Thermal::Flux(flux)) => [fitted, flux.at(point, self.time)],
            Some(Thermal::Conducts(_)) => [of_solid.map_or(fitted, |(value, _)| value), flux],
        }
    }

    /// The walls of bodies that bear these forces. All ranks must call it.
    #[inline(never)]
    pub(crate) fn walls(&self, forces: &[[f64; D]]) -> Vec<Wall<D>> {
        let (domain, Some(bodies)) = (&self.equations.sweeper.domain, &self.equations.bodies)
        else {
            return Vec::new();
        };
        let own = self.own_pieces();
        // By axis, the forces of the pressure and of the shear. Then the integrals of their sizes, the pressure's less its datum.
        let mut sums = vec![[[0.0; 4]; D]; forces.len()];
        for ([body, _], piece) in &own {
            let dynamic =
                piece.pressure - self.datums.density * self.datums.pressure.at(&piece.position);
            for (a, sums) in sums[*body].iter_mut().enumerate() {
                let terms = [
                    -piece.pressure * piece.normal[a],
                    piece.shear[a],
                    (dynamic * piece.normal[a]).abs(),
                    piece.shear[a].abs(),
                ];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += piece.area * term);
            }
        }
        self.partition().peers().sum(sums.as_flattened_mut().as_flattened_mut());
        let wall = |(body, [volume, area]): (usize, [f64; 2])| {
            let (force, sums, pivot) =
                (&forces[body], sums[body], bodies.motion(body, self.time).center);
            // The books are more exact than the fits, which share what they miss by their sizes.
            let viscous_force = array::from_fn(|a| match sums[a] {
                [pressure, viscous, first, second] if second > 0.0 => {
                    viscous + (force[a] - pressure - viscous) * second / (first + second)
                }
                _ => 0.0,
            });
            Wall {
                pivot,
                volume,
                area,
                pressure_force: along(*force, viscous_force, -1.0),
                viscous_force,
                pieces: Vec::new(),
            }
        };
        let mut walls =
            Vec::from_iter(bodies.masks.sizes(domain).into_iter().enumerate().map(wall));
        let mut all = self.gather_pieces(own);
        all.sort_by_cached_key(|(key, _)| *key);
        all.into_iter().for_each(|([body, _], piece)| walls[body].pieces.push(piece));
        for wall in walls.iter_mut().filter(|_| D == 2) {
            wall.pieces = in_order(std::mem::take(&mut wall.pieces));
        }
        walls
    }

    /// Brings the pieces of all ranks to rank zero.
    fn gather_pieces(
        &self,
        mut own: Vec<([usize; 2], WallPiece<D>)>,
    ) -> Vec<([usize; 2], WallPiece<D>)> {
        let (peers, scalars) = (self.partition().peers(), self.equations.scalars.len());
        let (mut counts, mut numbers) = (vec![0.0; peers.count()], Vec::new());
        for (key, piece) in own.iter().filter(|_| peers.rank() > 0) {
            numbers.extend([
                key[0] as f64,
                key[1] as f64,
                piece.corners.len() as f64,
                piece.area,
                piece.pressure,
            ]);
            numbers.extend(
                [piece.position, piece.place, piece.normal, piece.shear]
                    .iter()
                    .chain(&piece.corners)
                    .flatten(),
            );
            numbers.extend(piece.values.iter().chain(&piece.fluxes));
        }
        counts[peers.rank()] = numbers.len() as f64;
        peers.sum(&mut counts);
        if peers.rank() > 0 {
            let mut message = Message::new(0, SURFACE_TAG, 0);
            message.bytes = bytemuck::cast_slice::<f64, u8>(&numbers).to_vec();
            peers.exchange(&[message], &mut [], &mut || ());
            return Vec::new();
        }
        for rank in 1..peers.count() {
            let mut received =
                [Message::new(rank, SURFACE_TAG, size_of::<f64>() * counts[rank] as usize)];
            peers.exchange(&[], &mut received, &mut || ());
            let mut numbers = received[0]
                .bytes
                .chunks(size_of::<f64>())
                .map(bytemuck::pod_read_unaligned::<f64>)
                .peekable();
            while numbers.peek().is_some() {
                let mut next = || numbers.next().unwrap_or(0.0);
                let [body, cell, corners, area, pressure] = array::from_fn(|_| next());
                let [position, place, normal, shear] =
                    array::from_fn(|_| array::from_fn(|_| next()));
                let corners = (0..corners as usize).map(|_| array::from_fn(|_| next())).collect();
                let [values, fluxes] = array::from_fn(|_| (0..scalars).map(|_| next()).collect());
                own.push((
                    [body as usize, cell as usize],
                    WallPiece {
                        position,
                        place,
                        normal,
                        area,
                        corners,
                        pressure,
                        shear,
                        values,
                        fluxes,
                    },
                ));
            }
        }
        own
    }
}
