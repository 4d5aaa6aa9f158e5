//! The pressure, the shear and the fluxes over the walls of the bodies.

use std::array;

use staggerflow_mesh::{Location, Message, Real};

use super::Snapshot;
use super::nearby::Nearby;
use super::outline::in_order;
use crate::equations::Motions;
use crate::problem::Thermal;
use crate::solid::{Aperture, Fill, Fit, Geometry, Piece, along, dot, moved, norm};
use crate::threads;

/// Halo messages and those of whole fields have smaller tags.
const SURFACE_TAG: u16 = 102;
/// A cell's width of wall counts in a fit as so many cells.
const WALL_WEIGHT: f64 = 2.0;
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
                let read = |piece: &Piece<D>| {
                    ([piece.body, number], self.read_piece(geometry, index, piece))
                };
                found.extend(cell.pieces.iter().map(read));
            }
        })
    }

    fn read_piece(
        &self,
        geometry: &Geometry<D>,
        index: [isize; D],
        piece: &Piece<D>,
    ) -> WallPiece<D> {
        let (placed, area, density) =
            (&geometry.bodies[piece.body], norm(piece.area), self.datums.density);
        let (cells, normal) =
            (self.fluid_around(geometry, index, piece.offset), piece.area.map(|part| part / area));
        let point = along(geometry.frame.position(Location::Center, index), piece.offset, 1.0);
        let pressure = self.fitted_pressure(geometry, &cells, true).unwrap_or(0.0)
            + self.datums.pressure.at(&point);
        let slopes: [f64; D] = array::from_fn(|axis| {
            dot(self.slip_gradient(geometry, &cells, (piece.body, point), axis), normal)
        });
        let shear = along(slopes, normal, -dot(slopes, normal))
            .map(|slope| density * self.equations.medium.viscosity() * slope);
        let (values, fluxes) = (0..self.equations.scalars.len())
            .map(|number| {
                let [value, flux] =
                    self.scalar_on_wall(geometry, &cells, (index, piece, point), number);
                (
                    value + self.datums.scalars[number],
                    flux * self.equations.scalars[number].capacity(density),
                )
            })
            .unzip();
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

    /// Adds the pieces of one body's wall in some cells to a fit, with the values that they have.
    fn add_wall(
        &self,
        geometry: &Geometry<D>,
        cells: &[Nearby<D>],
        body: usize,
        fit: &mut Fit<D>,
        value: &dyn Fn([f64; D]) -> f64,
    ) {
        let Some(first) = cells.first() else { return };
        let section = geometry.frame.volume(first.index).powf(1.0 - (D as f64).recip());
        for near in cells {
            let Fill::Cut(cell) = geometry.cell(near.index) else { continue };
            for piece in cell.pieces.iter().filter(|piece| piece.body == body) {
                let offset = along(near.offset, piece.offset, 1.0);
                fit.add(offset, WALL_WEIGHT * norm(piece.area) / section, value(offset));
            }
        }
    }

    /// The gradient of one component of the velocity less the body's, at a point on its wall.
    fn slip_gradient(
        &self,
        geometry: &Geometry<D>,
        cells: &[Nearby<D>],
        (body, point): (usize, [f64; D]),
        axis: usize,
    ) -> [f64; D] {
        let (Some(bodies), Some(first)) = (&self.equations.bodies, cells.first()) else {
            return [0.0; D];
        };
        let (mut fit, mut motions) =
            (Fit::new(geometry.frame.widths(first.index), true), Motions::new(bodies, [self.time]));
        for near in cells {
            let width = geometry.frame.extent(Location::Center, axis, near.index[axis]);
            for high in 0..1 + isize::from(near.is_last[axis]) {
                let (face, mut offset) = (moved(near.index, axis, high), near.offset);
                let (open, centroid) = match geometry.face(axis, face) {
                    Aperture::Whole => (1.0, [0.0; D]),
                    Aperture::Cut(face) if face.body == body => (face.open, face.centroid),
                    _ => continue,
                };
                offset[axis] += (high as f64 - 0.5) * width;
                let slip = self.cursor(face).get(&self.state[axis])
                    - motions.velocity(body, along(point, offset, 1.0))[axis];
                fit.add(along(offset, centroid, 1.0), open * open, slip / open);
            }
        }
        self.add_wall(geometry, cells, body, &mut fit, &|_| 0.0);
        fit.solve().map_or([0.0; D], |(_, gradient)| gradient)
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
            self.add_wall(geometry, cells, piece.body, &mut fit, &|offset| {
                value.at(along(point, offset, 1.0), self.time)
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
            self.add_wall(geometry, cells, piece.body, &mut fit, &|offset| {
                value + dot(gradient, offset)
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
