//! A force that is linear in the velocity, such as a rotation or a drag.

use staggerflow_closures::{Site, Term};
use staggerflow_mesh::{Number, for_axes};

use super::Program;
use super::functions::Binary;
use super::program::Step;

/// For each component, the weights of `u`, `v` and `w`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Linear<const D: usize>([[f64; 3]; 3]);

impl<const D: usize> Linear<D> {
    pub(super) fn of(programs: &[Program]) -> Option<Self> {
        let mut rows = [[0.0; 3]; 3];
        for (row, program) in rows.iter_mut().zip(programs).filter(|(_, p)| p.factor != 0.0) {
            *row = weights(&program.steps)?.map(|weight| weight * program.factor);
        }
        Some(Self(rows))
    }
}

/// Runs the steps on weights in place of values.
fn weights(steps: &[Step]) -> Option<[f64; 3]> {
    let mut stack: Vec<[f64; 3]> = Vec::new();
    for &step in steps {
        let next = match step {
            Step::U => [1.0, 0.0, 0.0],
            Step::V => [0.0, 1.0, 0.0],
            Step::W => [0.0, 0.0, 1.0],
            Step::Scale(factor) => stack.pop()?.map(|weight| weight * factor),
            Step::Swap => stack.remove(stack.len().checked_sub(2)?),
            Step::Binary(operation @ (Binary::Add | Binary::Subtract)) => {
                let sign = if matches!(operation, Binary::Add) { 1.0 } else { -1.0 };
                let (right, left) = (stack.pop()?, stack.pop()?);
                [0, 1, 2].map(|axis| left[axis] + sign * right[axis])
            }
            _ => return None,
        };
        stack.push(next);
    }
    stack.pop()
}

impl<const D: usize> Term for Linear<D> {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        let (weights, mut sum) = (self.0[site.component()], S::Value::from(-0.0));
        // A branch for the weights that are zero would cost more than their products.
        for_axes!(axis in D, {
            sum = site.velocity(axis).mul_add(weights[axis].into(), sum);
        });
        sum
    }

    fn factor(&self, component: usize) -> f64 {
        f64::from(self.0[component] != [0.0; 3])
    }
}
