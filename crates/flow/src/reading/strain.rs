//! What the strain does in each cell: the dissipation, and the modelled stress.

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{
    AnyCursor, Buffer, Kernel, Packs, Row, Traced, TracedCursor, per_axis, strips,
};
use staggerflow_mesh::stencil::{self, Samples, SecondOrder, Spacing};
use staggerflow_mesh::{Location, Number, Real, for_axes};

use super::Snapshot;
use crate::equations::{Motions, is_own_unknown};
use crate::solid::{Geometry, directions, moved};

/// The rates at which the fluid loses kinetic energy, for a unit of mass.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Dissipation {
    /// The mean of `2 ν S:S`.
    pub resolved: f64,
    /// What the eddy viscosity dissipates; zero without one.
    pub modelled: f64,
}

/// The places in [`Strains`] of `2 S:S`, of the modelled dissipation, and of the modelled stress.
pub(super) const SQUARES: usize = 0;
pub(super) const MODELLED: usize = 1;
pub(super) const fn stress(a: usize, b: usize) -> usize {
    if a == b { 2 + a } else { 4 + a + b }
}
const PLACES: usize = 8;

/// The values along one row.
pub(super) struct Strains<T> {
    values: Vec<T>,
    stride: usize,
    lead: usize,
}

impl<T: Real> Strains<T> {
    #[inline]
    pub(super) fn at(&self, place: usize, cell: usize) -> f64 {
        self.values[place * self.stride + self.lead + cell].as_f64()
    }
}

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    pub(super) fn strains(&self, row: Row<D>) -> Strains<T> {
        let aligned = row.aligned::<T>();
        let stride = aligned.len.next_multiple_of(16);
        let mut values = vec![T::zero(); PLACES * stride];
        let viscosity = self.equations.eddies.as_ref().map(|eddies| &eddies.viscosity);
        let kernel = Strain {
            state: self.state,
            viscosity,
            typical: self.typical_viscosity(),
            values: &mut values,
            stride,
        };
        self.equations.sweeper.apply_near(kernel, aligned.into());
        Strains { values, stride, lead: aligned.len - row.len }
    }

    #[inline(never)]
    pub(super) fn traced_strains(&self, cell: TracedCursor<'_, T, D>) -> [Traced<T>; PLACES] {
        let viscosity =
            self.equations.eddies.as_ref().map(|eddies| cell.samples(&eddies.viscosity));
        strains_at(
            &cell.spacing(),
            &per_axis::<_, D>(|a| cell.samples(&self.state[a])),
            viscosity,
            self.typical_viscosity(),
        )
    }

    /// That of a law.
    fn typical_viscosity(&self) -> Option<f64> {
        self.equations.law().map(|_| self.equations.medium.viscosity().max(f64::MIN_POSITIVE))
    }

    /// The volume of the fluid in each cell of a row.
    pub(super) fn fluid_volumes(&self, row: Row<D>) -> Vec<f64> {
        self.volumes(row, &Geometry::volume)
    }

    /// The volume of each cell of a row, and near bodies a part of it.
    fn volumes(&self, row: Row<D>, part: &dyn Fn(&Geometry<D>, [isize; D]) -> f64) -> Vec<f64> {
        let (axes, start) = (self.grid().axes(), self.equations.sweeper.domain.global(row.start));
        let area: f64 = (1..D).map(|a| axes[a].width(start[a] as isize)).product();
        let geometry = self.geometry().filter(|geometry| !geometry.is_row_clear(row.start));
        let volume = |cell: usize| {
            area * axes[0].width((start[0] + cell) as isize)
                * geometry.map_or(1.0, |geometry| part(geometry, row.index(cell)))
        };
        (0..row.len).map(volume).collect()
    }

    /// What the kink at the walls hides from the grid's differences of the square of the velocity's gradient, over the box's volume.
    /// The walls' drag dissipates just that.
    pub(super) fn hidden_squares(&self) -> f64 {
        let (domain, Some(bodies)) = (&self.equations.sweeper.domain, &self.equations.bodies)
        else {
            return 0.0;
        };
        let (mut motions, mut sum) = (Motions::new(bodies, [self.time]), [0.0]);
        for (axis, location) in (0..D).map(|axis| (axis, Location::Face(axis))) {
            let openings = bodies.no_slip[axis].openings.iter();
            for &(index, [_, opening]) in openings.filter(|(index, [_, last])| {
                last.depth > 0.0 && is_own_unknown(domain, location, *index)
            }) {
                let slip = self.cursor(index).get(&self.state[axis])
                    - motions.velocity(opening.body, domain.position(location, index))[axis];
                let cells = [moved(index, axis, -1), index].map(|cell| self.cursor(cell));
                let of_law = self.equations.varying_viscosity().zip(self.typical_viscosity());
                let weight = of_law.map_or(1.0, |(field, typical)| {
                    0.5 * (cells[0].get(field) + cells[1].get(field)) / typical
                });
                sum[0] += weight
                    * self.grid().control_volume(location, domain.global(index))
                    * slip
                    * slip
                    * opening.bend
                    / opening.depth;
            }
        }
        self.partition().peers().sum(&mut sum);
        sum[0] / self.grid().volume()
    }

    #[inline(never)]
    pub(crate) fn dissipation(&self) -> Dissipation {
        let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
        let in_row = |row: Row<D>| {
            // A solid cell beside the fluid has its quarter of the edges between them.
            let counts = |geometry: &Geometry<D>, cell: [isize; D]| {
                let is_wet =
                    |(axis, by): (usize, isize)| geometry.solid(moved(cell, axis, by)).is_none();
                f64::from(geometry.solid(cell).is_none() || directions::<D>().any(is_wet))
            };
            let (strains, volumes) =
                (self.strains(row), self.volumes(row, &counts).into_iter().enumerate());
            let parts = |(cell, volume): (usize, f64)| {
                [volume * strains.at(SQUARES, cell), volume * strains.at(MODELLED, cell)]
            };
            volumes.map(parts).fold([0.0; 2], add)
        };
        let own =
            self.equations.sweeper.reduce_rows_in(self.host_rows(Location::Center), &in_row, add);
        let parts = self.device_means(Location::Center, &|cell| {
            let strains = self.traced_strains(cell);
            [strains[SQUARES], strains[MODELLED]]
        });
        let mut sums = add(own, parts.map(|part| part * self.grid().volume()));
        self.partition().peers().sum(&mut sums);
        let ([squares, modelled], fluid) =
            (sums.map(|sum| sum / self.grid().volume()), self.fluid_share());
        let resolved =
            self.equations.medium.viscosity() * (squares + self.hidden_squares()) / fluid;
        Dissipation { resolved, modelled: modelled / fluid }
    }
}

/// A cell has a quarter of each of its edges, so the modelled dissipation adds up to what the stages take.
/// Under a law, which has a `typical` viscosity, nothing is modelled and the squares are weighed by the viscosity over that.
#[inline(always)]
fn strains_at<V: Number, S: Samples<V> + Copy, const D: usize>(
    spacing: &impl Spacing<V, D>,
    u: &[S; D],
    viscosity: Option<S>,
    typical: Option<f64>,
) -> [V; PLACES] {
    let (narrow, mut all) = (SecondOrder(spacing), [V::from(0.0); PLACES]);
    for_axes!(a in D, {
        let (face, center) = (Location::Face(a), Location::Center);
        let stretch = stencil::derivative(spacing, &u[a], face, center, a);
        all[SQUARES] = all[SQUARES] + stretch * stretch * 2.0;
        if let Some(viscosity) = viscosity {
            let stretch = stencil::derivative(&narrow, &u[a], face, center, a);
            all[stress(a, a)] = viscosity.at(stencil::HERE) * stretch * -2.0;
            all[MODELLED] = all[MODELLED] - all[stress(a, a)] * stretch;
        }
        for_axes!(b in D, {
            if a < b { for corner in 0..4 {
                let (first, second) = ((a, corner % 2), (b, corner / 2));
                let shear = stencil::shear_rate(spacing, u, first, second);
                all[SQUARES] = all[SQUARES] + shear * shear * 0.25;
                if let Some(viscosity) = viscosity {
                    let shear = stencil::shear_rate(&narrow, u, first, second);
                    let part = stencil::around_edge(&viscosity, first, second) * shear * (1.0 / 16.0);
                    all[stress(a, b)] = all[stress(a, b)] - part;
                    all[MODELLED] = all[MODELLED] + part * shear;
                }
            } }
        }); });
    if let Some(typical) = typical {
        let dissipation = all[MODELLED];
        all = [V::from(0.0); PLACES];
        all[SQUARES] = dissipation / typical;
    }
    all
}

struct Strain<'a, T> {
    state: &'a [Buffer<T>],
    viscosity: Option<&'a Buffer<T>>,
    typical: Option<f64>,
    values: &'a mut [T],
    stride: usize,
}

impl<T: Real, const D: usize, const R: usize> Kernel<T, D, R> for Strain<'_, T> {
    type Output = ();
    const READS_SPACING: bool = false;
    const RUNS_ON_DEVICES: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
        let (velocity, mut first) = (strips::<T, D>(self.state, packs.block()), 0);
        let viscosity = self.viscosity.map(|field| field.strip(packs.block()));
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let viscosity = viscosity.map(|field| field.around(slot));
                let all = strains_at(spacing, &slot.in_each(&velocity), viscosity, self.typical);
                for place in 0..PLACES {
                    all[place].store(&mut self.values[place * self.stride + first..]);
                }
                first += P::LANES;
            },
        );
    }
}
