//! The split's waves around bodies.

use staggerflow_engine::raw::{AnyPoint, Block, Buffer, PointKernel, Sweeper};
use staggerflow_mesh::{Number, Real};

use super::{DAMPING, Sound, States};
use crate::equations::{Bodies, DragStep, Operand, SliverFace, Slivers, Targets};

/// A cell that is less open is damped enough.
const LEAST_SHARE: f64 = 0.15;

/// A cell that the walls partly shut rings slowly, and their drag, frozen over a stage, can feed that. It is
/// given all the further damping that its substeps can bear, for the share of it that is open.
struct Damp<'a, T> {
    step: DragStep,
    /// What is damped is the first less the others.
    values: &'a [&'a Buffer<T>],
    /// The fields that feel it, with their factors.
    targets: &'a [(&'a Buffer<T>, f64)],
}

impl<T: Real, const D: usize> PointKernel<T, SliverFace, D> for Damp<'_, T> {
    const IS_GROUPED: bool = true;

    #[inline(always)]
    fn run<P: AnyPoint<T, SliverFace, D>>(&mut self, cell: P) {
        let share = Slivers::share_left(cell, self.step).max(LEAST_SHARE.into());
        let damped = self.values[1..]
            .iter()
            .fold(cell.get(self.values[0]), |rest, field| rest - cell.get(field));
        let felt = (P::Value::from(1.0) / share - 1.0) * (0.5 + DAMPING) * damped;
        self.targets.iter().for_each(|&(field, factor)| cell.add(field, felt * factor));
    }
}

impl<T: Real> Damp<'_, T> {
    #[inline(never)]
    fn apply<const D: usize>(self, sweeper: &Sweeper<T, D>, bodies: &Bodies<D>, block: Block<D>) {
        sweeper.visit_points(&bodies.slivers.0, self, block);
    }
}

impl<T: Real, const D: usize> Sound<T, D> {
    fn stiff<'a>(&'a self, fields: &'a [(&'a Buffer<T>, f64)]) -> Targets<'a, T> {
        Targets { fields, times: self.stiffness.field.as_ref() }
    }

    /// Corrects the first values for the divergence near bodies.
    pub(super) fn start_around(
        &self,
        sweeper: &Sweeper<T, D>,
        (bodies, step): (&Bodies<D>, DragStep),
        States { first, frozen, new }: States<'_, T, D>,
        substep: f64,
        substeps: usize,
        block: Block<D>,
    ) {
        let squeeze = -substep * self.stiffness.unit();
        let started = [
            (&self.rise, squeeze),
            (&self.felt[0], DAMPING * squeeze),
            (&self.sum, 0.5 * DAMPING * squeeze),
        ];
        let source = [(&self.source, squeeze / substeps as f64)];
        for (axis, links) in bodies.divergence.iter().enumerate() {
            links.apply(
                sweeper,
                &Operand::Difference(&first[axis], &frozen[axis]),
                self.stiff(&started),
                None,
                block,
            );
            links.apply(
                sweeper,
                &Operand::Difference(&new[axis], &first[axis]),
                self.stiff(&source),
                None,
                block,
            );
        }
        Damp { step, values: &[&self.rise], targets: &[(&self.felt[0], 1.0), (&self.sum, 0.5)] }
            .apply(sweeper, bodies, block);
    }

    /// Corrects a substep for the walls, which hold the sound back as they do the flow.
    pub(super) fn substep_around(
        &self,
        sweeper: &Sweeper<T, D>,
        (bodies, step): (&Bodies<D>, DragStep),
        substep: f64,
        index: usize,
        is_last: bool,
        block: Block<D>,
    ) {
        let (old, new) = (&self.felt[index % 2], &self.felt[1 - index % 2]);
        let rise = substep * substep * self.stiffness.unit() * if index == 0 { 0.5 } else { 1.0 };
        let (felt, summed) =
            ((1.0 + DAMPING) * rise, if is_last { 0.5 } else { (index % 2) as f64 });
        if let Some(links) = &bodies.waves {
            let fields = [(&self.rise, rise), (new, felt), (&self.sum, summed * felt)];
            links.apply(sweeper, &Operand::Field(old), self.stiff(&fields), Some(step), block);
        }
        let targets = &[(new, DAMPING.recip()), (&self.sum, summed / DAMPING)];
        Damp { step, values: &[new, old, &self.rise], targets }.apply(sweeper, bodies, block);
    }

    /// Takes the slivers' further damping out of the closure's variable.
    pub(super) fn end_around(
        &self,
        sweeper: &Sweeper<T, D>,
        (bodies, step): (&Bodies<D>, DragStep),
        variable: &Buffer<T>,
        block: Block<D>,
    ) {
        let targets = &[(variable, -self.stiffness.response.compliance)];
        Damp { step, values: &[&self.rise], targets }.apply(sweeper, bodies, block);
    }
}
