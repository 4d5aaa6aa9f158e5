//! The equations on one grid, and what smooths their error.
//!
//! With `F` a component's convection and diffusion, `G` the gradient and `D` the divergence, they are `F u + G p = f` and `D u = g`.
//! A scalar has its own `F` alone.

use std::array;

use super::stencil::Stencil;
use crate::lattice::Lattice;
use crate::vectors::{map, update};

/// What does not change in a cycle.
pub(super) struct Operators {
    pub(super) lattice: Lattice,
    /// By field. The pressure's is `-D W G`, where `W` is the inverse of the diagonal of `F`.
    pub(super) stencils: Vec<Stencil>,
    /// By axis.
    pub(super) areas: Vec<Vec<f32>>,
}

pub(super) struct Level {
    pub(super) operators: Operators,
    /// By field.
    pub(super) values: Vec<Vec<f32>>,
    pub(super) sources: Vec<Vec<f32>>,
    pub(super) residuals: Vec<Vec<f32>>,
    spare: Vec<f32>,
}

impl Operators {
    /// Finds the pressure's stencil from those of the velocity.
    pub(super) fn couple(&mut self) {
        let on = &self.lattice;
        let couplings = array::from_fn(|axis| {
            let Some(areas) = self.areas.get(axis) else { return Default::default() };
            let (mut low, scale) = (on.field(), f32::from(!on.lines[axis].is_flat()));
            map(&mut low, areas, &self.stencils[axis].inverse, |area, inverse| {
                scale * area * area * inverse
            });
            let mut high = low.clone();
            high.rotate_left(on.layout.strides[axis]);
            [low, high]
        });
        let mut leaks = on.volumes(on.dimensions());
        leaks
            .iter_mut()
            .for_each(|volume| *volume = if *volume > 0.0 { 0.0 } else { f32::INFINITY });
        self.stencils[on.dimensions()] = Stencil::new(on, couplings, leaks);
    }

    /// A sweep each way.
    fn relax(&self, field: usize, values: &mut [f32], sources: &[f32], starts_forward: bool) {
        for is_forward in [starts_forward, !starts_forward] {
            match is_forward {
                true => self.stencils[field].relax::<true>(&self.lattice, values, sources),
                false => self.stencils[field].relax::<false>(&self.lattice, values, sources),
            }
        }
    }

    /// `f - G p` of a component.
    fn push(&self, axis: usize, [sources, pressure]: [&[f32]; 2], to: &mut [f32]) {
        let stride = self.lattice.layout.strides[axis];
        self.lattice.for_slabs(
            to,
            #[inline(always)]
            |slab, to| {
                let (at, count) = (slab.start, to.len());
                let (sources, areas) = (&sources[at..][..count], &self.areas[axis][at..][..count]);
                let (below, above) = (&pressure[at - stride..][..count], &pressure[at..][..count]);
                for i in 0..count {
                    to[i] = sources[i] - areas[i] * (above[i] - below[i]);
                }
            },
        );
    }

    /// `g - D u`, or `-D u` alone.
    fn excess(&self, sources: Option<&[f32]>, velocity: &[Vec<f32>], to: &mut [f32]) {
        self.lattice.for_slabs(
            to,
            #[inline(always)]
            |slab, to| {
                let (at, count) = (slab.start, to.len());
                match sources {
                    Some(sources) => to.copy_from_slice(&sources[at..][..count]),
                    None => to.fill(0.0),
                }
                for ((areas, u), stride) in
                    self.areas.iter().zip(velocity).zip(self.lattice.layout.strides)
                {
                    let (low, entering) = (&areas[at..][..count], &u[at..][..count]);
                    let (high, leaving) =
                        (&areas[at + stride..][..count], &u[at + stride..][..count]);
                    for i in 0..count {
                        to[i] -= high[i] * leaving[i] - low[i] * entering[i];
                    }
                }
            },
        );
    }

    /// Takes `W G` of a potential from a component.
    fn subtract_gradient(&self, axis: usize, potential: &[f32], from: &mut [f32]) {
        let stride = self.lattice.layout.strides[axis];
        self.lattice.for_slabs(
            from,
            #[inline(always)]
            |slab, from| {
                let (at, count) = (slab.start, from.len());
                let (areas, inverse) =
                    (&self.areas[axis][at..][..count], &self.stencils[axis].inverse[at..][..count]);
                let (below, above) =
                    (&potential[at - stride..][..count], &potential[at..][..count]);
                for i in 0..count {
                    from[i] -= areas[i] * inverse[i] * (above[i] - below[i]);
                }
            },
        );
        self.lattice.fill_ghosts(from);
    }
}

impl Level {
    pub(super) fn new(lattice: Lattice, fields: usize) -> Self {
        let [values, sources, residuals] =
            [(); 3].map(|()| (0..fields).map(|_| lattice.field()).collect());
        let (stencils, spare) =
            ((0..fields).map(|_| Stencil::default()).collect(), lattice.field());
        let operators =
            Operators { stencils, areas: vec![Vec::new(); lattice.dimensions()], lattice };
        Self { operators, values, sources, residuals, spare }
    }

    /// A step like Patankar's SIMPLER: sweeps for the velocity, a rough projection, and the pressure that best balances what is left.
    /// Unlike a pressure that is taken from the projection, that needs no relaxation at any Reynolds number.
    pub(super) fn smooth(&mut self, starts_forward: bool) {
        let Self { operators: on, values, sources, residuals, spare } = self;
        let pressure = on.areas.len();
        for field in pressure + 1..values.len() {
            on.relax(field, &mut values[field], &sources[field], starts_forward);
        }
        for axis in 0..pressure {
            on.push(axis, [&sources[axis], &values[pressure]], spare);
            on.relax(axis, &mut values[axis], spare, starts_forward);
        }
        let (changes, [excess, ..]) = residuals.split_at_mut(pressure) else { return };
        on.excess(Some(&sources[pressure]), values, excess);
        spare.fill(0.0);
        on.relax(pressure, spare, excess, starts_forward);
        (0..pressure).for_each(|axis| on.subtract_gradient(axis, spare, &mut values[axis]));
        for (axis, changes) in changes.iter_mut().enumerate() {
            on.push(axis, [&sources[axis], &values[pressure]], spare);
            on.stencils[axis].changes::<false>(&on.lattice, [&values[axis], spare], changes);
        }
        on.excess(None, changes, excess);
        spare.fill(0.0);
        on.relax(pressure, spare, excess, starts_forward);
        update(&mut values[pressure], spare, |pressure, change| pressure + change);
    }

    pub(super) fn find_residuals(&mut self) {
        let Self { operators: on, values, sources, residuals, spare } = self;
        let pressure = on.areas.len();
        for (field, to) in residuals.iter_mut().enumerate() {
            if field == pressure {
                on.excess(Some(&sources[field]), values, to);
                continue;
            } else if field < pressure {
                on.push(field, [&sources[field], &values[pressure]], spare);
            }
            let sources = if field < pressure { &*spare } else { &sources[field] };
            on.stencils[field].changes::<true>(&on.lattice, [&values[field], sources], to);
        }
    }
}
