//! The kernel of each pass, on lines that this rank holds whole.

use std::iter;

use staggerflow_graph::{DeviceError, Id, Place};
use staggerflow_mesh::Real;

use super::tile::Tile;
use super::{Draft, REALS, View, fourier, products, reduction};
use crate::direct::basis::{Basis, Direction};
use crate::direct::plan::{Last, Pass, Plan};
use crate::tiles::tridiagonal::Tridiagonal;

/// The most cells of a uniform axis that is transformed by a matrix.
pub(super) const LONGEST_UNFACTORED: usize = 8192;

/// Tables of minus the eigenvalues along the two other axes, for the lines of a tile, and any shift.
#[derive(Clone, Copy)]
pub(super) struct Eigenvalues([Place; 2], Option<Place>);

fn of_view<T: Real>(plan: &Plan<T>, view: View, axis: usize) -> &[f64] {
    let all = plan.bases[axis].as_ref().map_or(&[0.0][..], Basis::eigenvalues);
    &all[view.start[axis] as usize..][..view.cells[axis] as usize]
}

impl Eigenvalues {
    fn new<T: Real>(tile: &mut Tile<'_>, plan: &Plan<T>, along: usize, unit: f64) -> Self {
        let shift = plan.is_shifted.then(|| {
            let first = tile.draft.table([0.0]);
            tile.draft.shifts.push((first as usize, unit));
            Place::new(REALS, first, [0; 3])
        });
        Self(
            [(tile.across, tile.lines), (3 - along - tile.across, 1)].map(|(axis, lines)| {
                // Lines beyond the box solve a harmless system.
                let values = of_view(plan, tile.view, axis).iter().map(|value| value * unit);
                let first = tile.draft.table(values.chain(iter::repeat_n(1.0, lines as usize)));
                let per_tile = [0, 1, 2].map(|a| if a == axis { lines } else { 0 });
                Place { array: REALS, first, strides: [u32::from(lines > 1), 0, 0], per_tile }
            }),
            shift,
        )
    }

    pub(super) fn sum(self, tile: &mut Tile<'_>) -> Id {
        let [first, second] = self.0.map(|place| tile.load(place));
        let sum = tile.add(first, second);
        self.1.map_or(sum, |place| {
            let shift = tile.load(place);
            tile.add(sum, shift)
        })
    }
}

/// A basis, with the row of a tile that each cell has, and that of each mode.
struct Transform<'a, T> {
    basis: &'a Basis<T>,
    radices: Option<Vec<u32>>,
    cells: &'a [usize],
    modes: Vec<usize>,
}

impl<'a, T: Real> Transform<'a, T> {
    fn new(basis: &'a Basis<T>) -> Result<Self, DeviceError> {
        let count = basis.eigenvalues().len();
        let radices = fourier::radices(count).filter(|_| matches!(basis, Basis::Waves(_)));
        if radices.is_none() && count > LONGEST_UNFACTORED {
            let what = format!("the Poisson solve with {count} cells along an axis");
            let remedy = "choose a number of cells that has no prime factor over 7";
            return Err(DeviceError::Unsupported { what, remedy });
        }
        let row =
            |mode| radices.as_ref().map_or(count + mode, |radices| fourier::row_of(radices, mode));
        Ok(Self {
            basis,
            cells: &basis.order(Direction::ToModes).before,
            modes: (0..count).map(row).collect(),
            radices,
        })
    }

    fn rows(&self) -> u32 {
        self.modes.len() as u32 * if self.radices.is_some() { 1 } else { 2 }
    }

    fn add(&self, tile: &mut Tile<'_>, direction: Direction) {
        match (self.basis, &self.radices) {
            (Basis::Dense(dense), _) => products::add_dense(tile, dense, direction),
            (Basis::Waves(waves), None) => products::add_waves(tile, waves, direction),
            (Basis::Waves(waves), Some(radices)) => fourier::add(tile, waves, radices, direction),
        }
    }

    /// Adds the kernel of one direction. Without one it goes to the modes, works on those, and comes back.
    fn add_kernel(
        &self,
        draft: &mut Draft,
        view: View,
        along: usize,
        direction: Option<Direction>,
        work: &dyn Fn(&Self, &mut Tile<'_>),
    ) {
        let mut tile = Tile::new(draft, view, along, self.rows());
        let rows = |are_modes: bool| if are_modes { &self.modes } else { self.cells };
        tile.copy(rows(direction == Some(Direction::ToCells)), true);
        self.add(&mut tile, direction.unwrap_or(Direction::ToModes));
        if direction.is_none() {
            work(self, &mut tile);
            self.add(&mut tile, Direction::ToCells);
        }
        tile.copy(rows(direction == Some(Direction::ToModes)), false);
        tile.finish();
    }

    /// Divides each mode by its eigenvalue. The constant, if that has none, is left out.
    fn divide(&self, tile: &mut Tile<'_>, others: Eigenvalues, unit: f64) {
        let (first, mut own) = (self.modes[0], vec![0.0; self.modes.len()]);
        self.modes
            .iter()
            .zip(self.basis.eigenvalues())
            .for_each(|(row, value)| own[row - first] = value * unit);
        let (table, place) = (tile.draft.table(own), tile.row(first as u32, [1, 0]));
        tile.kernel.then([tile.lines, self.modes.len() as u32, 1]);
        let (own, others, scale) =
            (tile.entry(table, 1), others.sum(tile), tile.kernel.constant(-unit));
        let sum = tile.add(own, others);
        let (value, factor) = (tile.load(place), tile.over(scale, sum));
        let quotient = tile.multiply(value, factor);
        tile.store(place, quotient);
    }
}

pub(super) fn add<T: Real>(
    draft: &mut Draft,
    plan: &Plan<T>,
    pass: &Pass,
    view: View,
) -> Result<(), DeviceError> {
    let along = pass.batching.along;
    let basis = match (plan.transform(pass), &plan.last) {
        (Some((basis, _)), _) => basis,
        (None, Last::Division(division)) => &division.basis,
        (None, Last::Tridiagonal(systems)) => {
            add_systems(draft, plan, systems, view, along);
            return Ok(());
        }
    };
    Transform::new(basis)?.add_kernel(draft, view, along, pass.direction, &|transform, tile| {
        if let Last::Division(division) = &plan.last {
            let others = Eigenvalues::new(tile, plan, along, division.unit);
            transform.divide(tile, others, division.unit);
        }
    });
    Ok(())
}

/// Adds the kernel that takes lines to their modes.
pub(super) fn add_analysis<T: Real>(
    draft: &mut Draft,
    basis: &Basis<T>,
    view: View,
    along: usize,
) -> Result<(), DeviceError> {
    Transform::new(basis)?.add_kernel(draft, view, along, Some(Direction::ToModes), &|_, _| ());
    Ok(())
}

fn add_systems<T: Real>(
    draft: &mut Draft,
    plan: &Plan<T>,
    systems: &Tridiagonal<T>,
    view: View,
    along: usize,
) {
    let constant = [0, 1, 2].map(|axis| match axis == along {
        true => Some(0).filter(|_| systems.has_null_space),
        false => of_view(plan, view, axis).iter().position(|&value| value == 0.0),
    });
    let remove_mean = |draft: &mut Draft| {
        if let [Some(i), Some(j), Some(k)] = constant {
            reduction::remove_mean(
                draft,
                systems,
                view,
                along,
                [i, j, k].map(|index| index as u32),
            );
        }
    };
    remove_mean(draft);
    let mut tile = Tile::new(draft, view, along, reduction::rows(view.cells[along]));
    tile.copy(&systems.order.before, true);
    let eigenvalues = Eigenvalues::new(&mut tile, plan, along, systems.unit * systems.unit);
    reduction::add(&mut tile, systems, eigenvalues);
    tile.copy(&systems.order.after, false);
    tile.finish();
    remove_mean(draft);
}
