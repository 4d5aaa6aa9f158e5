//! The sums that every row of a history has, in one pass on packs.

use std::ops::Range;
use std::{array, iter};

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Buffer, Kernel, Packs, Row, strips};
use staggerflow_mesh::stencil::{self, HERE, Samples, Spacing, vorticity_components};
use staggerflow_mesh::{Location, Real, for_axes};

use super::Snapshot;
use crate::equations::Bodies;
use crate::quantity::Quantity;
use crate::solid::moved;

const MOST_LANES: usize = 16;

/// The means over the fluid that [`Flow::diagnostics`](crate::Flow::diagnostics) finds together.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// The mean of `|u|² / 2`.
    pub kinetic_energy: f64,
    /// The mean of `|ω|²`, with no half.
    pub enstrophy: f64,
    /// The root mean square of `div u`.
    pub divergence_rms: f64,
}

/// The places of the kinetic energy, the divergence and the components of the vorticity.
const PLACES: [Location; 5] =
    [Location::Center, Location::Center, Location::Edge(0), Location::Edge(1), Location::Edge(2)];

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    /// Around bodies, each of the three takes passes of its own.
    pub(crate) fn divergence_rms(&self) -> f64 {
        match self.equations.bodies {
            Some(_) => self.mean_square(Quantity::Divergence).sqrt(),
            None => self.diagnostics().divergence_rms,
        }
    }

    #[inline(never)]
    pub(crate) fn diagnostics(&self) -> Diagnostics {
        if let Some(bodies) = &self.equations.bodies {
            let squares: f64 =
                vorticity_components(D).map(|axis| self.square_vorticity(bodies, axis)).sum();
            return Diagnostics {
                kinetic_energy: 0.5 * self.rms_speed().powi(2),
                enstrophy: (squares + self.hidden_squares()).max(0.0) / self.fluid_share(),
                divergence_rms: self.divergence_rms(),
            };
        }
        if self.is_shared {
            return Diagnostics {
                kinetic_energy: self.device_part(Quantity::KineticEnergy, false),
                enstrophy: vorticity_components(D)
                    .map(|axis| self.device_part(Quantity::Vorticity(axis), true))
                    .sum(),
                divergence_rms: self.device_part(Quantity::Divergence, true).sqrt(),
            };
        }
        let (sweeper, grid) = (&self.equations.sweeper, self.grid());
        let (owned, share) =
            (sweeper.domain.owned(Location::Center), self.partition().share(Location::Center));
        let first = sweeper.domain.row(owned.each_ref().map(|range| range.start), 0);
        let lead = first.aligned::<T>().len;
        let [widths, gaps] = [Location::Center, Location::Face(0)].map(|location| {
            let extents = share[0].clone().map(|index| grid.extent(location, 0, index));
            iter::repeat_n(0.0, lead).chain(extents).chain([0.0; MOST_LANES]).collect::<Vec<_>>()
        });
        let in_row = |row: Row<D>| {
            let (cells, start) = (lead..lead + row.len, sweeper.domain.global(row.start));
            let kernel = Squares { state: self.state, cells, widths: &widths, gaps: &gaps };
            let sums = sweeper.apply_near(kernel, row.aligned::<T>().into());
            array::from_fn(|k| {
                (1..D).fold(sums[k], |sum, a| sum * grid.extent(PLACES[k], a, start[a]))
            })
        };
        let add = |a: [f64; 5], b: [f64; 5]| array::from_fn(|k| a[k] + b[k]);
        let mut sums = sweeper.reduce_rows(Location::Center, &in_row, add);
        for axis in vorticity_components(D) {
            sums[2 + axis] += self.on_last_edges(axis, &owned);
        }
        self.partition().peers().sum(&mut sums);
        let [kinetic_energy, divergence, x, y, z] = sums.map(|sum| sum / grid.volume());
        Diagnostics { kinetic_energy, enstrophy: x + y + z, divergence_rms: divergence.sqrt() }
    }

    /// The mean over the box of a squared vorticity, on the edges that the fluid reaches, less what the solid's own turning adds there.
    fn square_vorticity(&self, bodies: &Bodies<D>, axis: usize) -> f64 {
        let (geometry, location) = (&bodies.masks.now, Location::Edge(axis));
        let wet = self.mean_over(
            Quantity::Vorticity(axis),
            Some(&|edge| f64::from(geometry.share(location, edge) > 0.0)),
            |value, _| value * value,
        ) + self.device_part(Quantity::Vorticity(axis), true);
        if bodies.all().all(|body| !body.turns()) {
            return wet;
        }
        let turning = |edge: [isize; D]| {
            let (fluid, [p, q]) =
                (geometry.share(location, edge), [1, 2].map(|by| (axis + by) % 3));
            let body =
                geometry.body_at(p, edge).or_else(|| geometry.body_at(p, moved(edge, q, -1)));
            body.filter(|_| fluid > 0.0).map_or(0.0, |body| {
                (1.0 - fluid) * (2.0 * bodies.motion(body, self.time).spin[axis]).powi(2)
            })
        };
        wet - self.mean_over(Quantity::Vorticity(axis), None, |_, edge| turning(edge))
    }

    /// The integral of a squared vorticity over the edges on high sides, which are no cell's low ones.
    fn on_last_edges(&self, axis: usize, cells: &[Range<isize>; D]) -> f64 {
        let (sweeper, location) = (&self.equations.sweeper, Location::Edge(axis));
        let in_row = |row: Row<D>| {
            let is_of_cells = (1..D).all(|a| cells[a].contains(&row.start[a]));
            let done = if is_of_cells { cells[0].len() } else { 0 };
            let (rest, mut sum) = (Row { len: row.len - done, ..row.moved(0, done as isize) }, 0.0);
            self.visit(Quantity::Vorticity(axis), rest, |edge, value| {
                let index = sweeper.domain.global(rest.index(edge));
                sum += value * value * self.grid().control_volume(location, index);
            });
            sum
        };
        match sweeper.domain.owned(location) == *cells {
            true => 0.0,
            false => sweeper.reduce_rows(location, &in_row, |a, b| a + b),
        }
    }
}

/// The integrals along a row, in the order of [`PLACES`]. Squares are taken in `f64`, so that they
/// stay in range in any units.
struct Squares<'a, T> {
    state: &'a [Buffer<T>],
    cells: Range<usize>,
    /// The extents along x of what is at the centres, and of what is on the faces.
    widths: &'a [f64],
    gaps: &'a [f64],
}

impl<T: Real, const D: usize, const R: usize> Kernel<T, D, R> for Squares<'_, T> {
    type Output = [f64; 5];
    const READS_SPACING: bool = false;
    const RUNS_ON_DEVICES: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) -> [f64; 5] {
        let (velocity, zero) = (strips(self.state, packs.block()), P::from(0.0));
        let (mut sums, mut first) = ([[0.0; MOST_LANES]; 5], 0);
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let (u, order) = (slot.in_each(&velocity), spacing.order());
                let widths = &self.widths[first..][..P::LANES];
                let (centers, faces) = (widths, &self.gaps[first..][..P::LANES]);
                let owned = slot.within(&self.cells, P::from(1.0), zero);
                let [energy, divergence, x, y, z] = &mut sums;
                for_axes!(axis in D, {
                    for face in 1 - order.pairs() as isize..1 + order.pairs() as isize {
                        let value = u[axis].at(HERE.moved(axis, face)) * 0.5;
                        add_squares(energy, value, owned, 2.0 * order.mean(face), widths);
                    }
                });
                add_squares(
                    divergence,
                    stencil::add_divergence(zero, P::from(1.0), spacing, &u),
                    owned,
                    1.0,
                    centers,
                );
                if const { D > 2 } {
                    add_squares(x, stencil::vorticity(spacing, &u, 0), owned, 1.0, centers);
                    add_squares(y, stencil::vorticity(spacing, &u, 1), owned, 1.0, faces);
                }
                add_squares(z, stencil::vorticity(spacing, &u, 2), owned, 1.0, faces);
                first += P::LANES;
            },
        );
        sums.map(|lanes| lanes[..P::LANES].iter().sum())
    }
}

/// Lanes that are not `owned` may hold anything.
#[inline(always)]
fn add_squares<P: Pack>(
    sums: &mut [f64; MOST_LANES],
    values: P,
    owned: P,
    scale: f64,
    weights: &[f64],
) {
    let (zero, mut lanes) = (P::from(0.0), [P::Scalar::default(); MOST_LANES]);
    zero.if_less(owned, values, zero).store(&mut lanes);
    for lane in 0..P::LANES {
        sums[lane] += lanes[lane].as_f64() * lanes[lane].as_f64() * (scale * weights[lane]);
    }
}
