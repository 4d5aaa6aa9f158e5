//! The shear rate in the cells along the walls, where the grid's differences misread the velocity's kink.
//!
//! The slips on the faces around a cell give the slope of a straight profile. What the differences miss of that profile is known, and is
//! added. That is of first order, in a layer of one or two cells, and so leaves the velocity of second.

use std::array;

use staggerflow_engine::raw::{
    AnyPoint, Block, Buffer, Cursor, Domain, Note, Notes, PointKernel, Sparse, Sweeper, per_axis,
};
use staggerflow_mesh::stencil::{Offset, Samples, strain_squared};
use staggerflow_mesh::{Location, Number, Real, box_indices};

use super::Bodies;
use super::rigid::{Rigids, arm};
use super::sparse::{Dragged, WallDrag, if_positive};
use crate::solid::{Opening, directions, dot, moved};

struct Cell<const D: usize> {
    number: usize,
    /// What the square of the shear rate lacks, as a quadratic form of the slopes.
    missed: [[f64; D]; D],
}

/// A face around a cell. All of a cell's have one body.
struct Face<const D: usize> {
    cell: usize,
    offset: isize,
    arm: [f64; D],
    body: usize,
    drag: WallDrag,
}

impl<const D: usize> Dragged for Face<D> {
    #[inline(always)]
    fn drag(&self) -> &WallDrag {
        &self.drag
    }
}

pub(crate) struct WallShear<const D: usize> {
    cells: Sparse<Cell<D>>,
    /// By component: its faces, and its slope in each cell.
    components: Vec<(Sparse<Face<D>>, Notes)>,
}

/// The faces of one component around a cell that are next to a wall, each with the steps to it.
type Around<'a, const D: usize> = Vec<([isize; D], &'a [Opening<D>; 2])>;

fn around<const D: usize>(bodies: &Bodies<D>, axis: usize, cell: [isize; D]) -> Around<'_, D> {
    let at = |steps: [isize; D]| {
        let face: [isize; D] = array::from_fn(|a| cell[a] + steps[a]);
        let is_in_box = (0..D).all(|a| a == axis || bodies.masks.frame.is_in_box(a, face[a]));
        Some((steps, bodies.no_slip[axis].opening_at(&bodies.masks, face).filter(|_| is_in_box)?))
    };
    box_indices::<isize, D>(array::from_fn(|a| isize::from(a == axis) - 1..2))
        .filter_map(at)
        .collect()
}

/// A multiple of the velocity that rises from the walls with a slope of one, on the faces of one component around a cell.
#[derive(Clone, Copy)]
struct Profile<const D: usize>(f64, [f64; 27]);

impl<const D: usize> Profile<D> {
    fn new(bodies: &Bodies<D>, (axis, cell): (usize, [isize; D]), around: &Around<'_, D>) -> Self {
        let (masks, location, mut depths) = (&bodies.masks, Location::Face(axis), [0.0; 27]);
        for (depth, mut steps) in
            depths.iter_mut().zip(box_indices::<isize, D>(array::from_fn(|_| -1..2)))
        {
            // Beyond a side of the box it is level.
            (0..D).filter(|&a| a != axis).for_each(|a| {
                steps[a] *= isize::from(masks.frame.is_in_box(a, cell[a] + steps[a]))
            });
            let way = |(from, ends): &&([isize; D], &[Opening<D>; 2])| {
                let far: isize = (0..D).map(|a| (steps[a] - from[a]).abs()).sum();
                (far > 0, ends[1].open < 1.0, far)
            };
            let is_solid = masks.solid(location, array::from_fn(|a| cell[a] + steps[a])).is_some();
            if let Some((from, ends)) = around.iter().min_by_key(way).filter(|_| !is_solid) {
                let reach = |a: usize, by: isize| {
                    if by == 0 { 0.0 } else { masks.frame.step(location, a, cell[a], by) }
                };
                let apart = array::from_fn(|a| reach(a, steps[a]) - reach(a, from[a]));
                *depth =
                    (0.5 * (ends[0].depth + ends[1].depth) + dot(ends[1].normal, apart)).max(0.0);
            }
        }
        Self(1.0, depths)
    }
}

impl<const D: usize> Samples<f64> for Profile<D> {
    fn at(&self, offset: Offset) -> f64 {
        self.0 * self.1[(0..D).rfold(0, |at, a| 3 * at + offset.along(a) + 1) as usize]
    }
}

impl<const D: usize> WallShear<D> {
    pub(crate) fn new(bodies: &Bodies<D>, domain: &Domain<D>) -> Self {
        let masks = &bodies.masks;
        let is_misread = |&cell: &[isize; D]| {
            let is_touched = |axis: usize, face: [isize; D]| {
                let across =
                    directions::<D>().filter(|&(a, _)| a != axis).map(|(a, by)| moved(face, a, by));
                across.chain([face]).any(|next| masks.is_touched(Location::Face(axis), next))
            };
            masks.sealed(cell).is_none()
                && (0..2 * D)
                    .any(|side| is_touched(side / 2, moved(cell, side / 2, side as isize % 2)))
        };
        let (mut cells, mut faces) = (Vec::new(), [const { Vec::new() }; D]);
        for (number, cell) in
            masks.near(Location::Center, [1; D]).into_iter().filter(is_misread).enumerate()
        {
            let mut beside =
                [cell].into_iter().chain(directions::<D>().map(|(a, by)| moved(cell, a, by)));
            let body = beside
                .find_map(|cell| masks.ends().into_iter().find_map(|end| end.body_in(cell)))
                .unwrap_or(0);
            let profiles: [Profile<D>; D] = array::from_fn(|axis| {
                let around = around(bodies, axis, cell);
                faces[axis].extend(around.iter().map(|&(steps, ends)| {
                    let position = domain
                        .position(Location::Face(axis), array::from_fn(|a| cell[a] + steps[a]));
                    let offset = (0..D).map(|a| steps[a] * domain.layout.strides[a]).sum();
                    let (arm, drag) =
                        (arm(&masks.now.bodies[body], position), WallDrag::of(ends, 0.0));
                    (cell, Face { cell: number, offset, arm, body, drag })
                }));
                Profile::new(bodies, (axis, cell), &around)
            });
            let read = |i: usize, j: usize, sign: f64| {
                let slope = |a: usize| f64::from(a == i) + sign * f64::from(a == j);
                let velocity: [_; D] = array::from_fn(|a| Profile::<D>(slope(a), profiles[a].1));
                strain_squared(&Cursor::new(domain, domain.row(cell, 1), 0), &velocity, 1.0)
            };
            let missed = array::from_fn(|i| {
                array::from_fn(|j| f64::from(i == j) - 0.25 * (read(i, j, 1.0) - read(i, j, -1.0)))
            });
            cells.push((cell, Cell { number, missed }));
        }
        let components = faces
            .into_iter()
            .map(|faces| (Sparse::new(domain, faces), Notes::new(domain, cells.len())))
            .collect();
        Self { components, cells: Sparse::new(domain, cells) }
    }

    /// Puts the square of a multiple of the shear rate right, in a block.
    pub(crate) fn correct<T: Real>(
        &self,
        (sweeper, bodies): (&Sweeper<T, D>, &Bodies<D>),
        (velocity, time): (&[Buffer<T>], f64),
        (scale, squares): (f64, &Buffer<T>),
        block: Block<D>,
    ) {
        let fraction = bodies.drag_step([time; 2], 0.0, 0.0).fraction;
        for (axis, ((faces, slopes), velocity)) in self.components.iter().zip(velocity).enumerate()
        {
            let motions = Rigids::new(bodies, [time]);
            sweeper.visit_points(
                faces,
                FitSlope { axis, velocity, motions, fraction, scale, slopes },
                block,
            );
        }
        sweeper.visit_points(&self.cells, AddMissed { walls: self, squares }, block);
    }
}

struct FitSlope<'a, T, const D: usize> {
    axis: usize,
    velocity: &'a Buffer<T>,
    motions: Rigids<'a, D, 1>,
    fraction: f64,
    scale: f64,
    slopes: &'a Notes,
}

impl<T: Real, const D: usize> PointKernel<T, Face<D>, D> for FitSlope<'_, T, D> {
    const IS_GROUPED: bool = true;

    #[inline(always)]
    fn run<P: AnyPoint<T, Face<D>, D>>(&mut self, cell: P) {
        let motion = self.motions.at(cell, 0, |face| Some(face.body));
        let [mut product, mut square] = [P::Value::from(0.0); 2];
        for face in cell.members() {
            let mut slip = face.led(0, |face| face.offset).get(self.velocity);
            if let Some([motion]) = motion {
                slip = slip - motion.at(self.axis, face.numbers(0, |face| face.arm));
            }
            let depth = WallDrag::at(face).depth_at(self.fraction);
            (product, square) = (product + depth * slip, square + depth * depth);
        }
        cell.note(self.slopes, 0, |face| Some(face.cell))
            .set(if_positive(square, product / square) * self.scale);
    }
}

struct AddMissed<'a, T, const D: usize> {
    walls: &'a WallShear<D>,
    squares: &'a Buffer<T>,
}

impl<T: Real, const D: usize> PointKernel<T, Cell<D>, D> for AddMissed<'_, T, D> {
    #[inline(always)]
    fn run<P: AnyPoint<T, Cell<D>, D>>(&mut self, cell: P) {
        let slopes: [_; D] =
            per_axis(|a| cell.note(&self.walls.components[a].1, 0, |cell| Some(cell.number)).get());
        let missed = dot(slopes, per_axis(|a| dot(slopes, cell.numbers(a, |cell| cell.missed[a]))));
        // At a corner no straight profile fits, and what it would take away is no more than a part.
        let read = cell.get(self.squares);
        cell.set(self.squares, (read + missed).max(read * 0.25));
    }
}
