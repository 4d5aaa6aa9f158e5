//! A force that is linear in the velocity, such as a rotation or a drag.

use staggerflow_closures::{Site, Term};
use staggerflow_mesh::Number;

use super::Program;
use super::functions::Binary;
use super::program::Step;

/// For each component, the weights of `u`, `v` and `w`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Linear([[f64; 3]; 3]);

impl Linear {
    pub(super) fn of(programs: &[Program]) -> Option<Self> {
        let mut rows = [[0.0; 3]; 3];
        for (row, program) in rows.iter_mut().zip(programs).filter(|(_, p)| p.factor != 0.0) {
            *row = weights(&program.steps)?.map(|weight| weight * program.factor);
        }
        Some(Self(rows))
    }

    /// Most such forces have one of the two parts, and should not pay for the other.
    pub(crate) fn parts<const D: usize>(&self) -> (Option<Drag>, Option<Turning<D>>) {
        let own = [0, 1, 2].map(|a| self.0[a][a]);
        let others =
            [0, 1, 2].map(|a| [1, 2].map(|k| if k < D { self.0[a][(a + k) % D] } else { 0.0 }));
        (
            (own != [0.0; 3]).then_some(Drag(own)),
            (others != [[0.0; 2]; 3]).then_some(Turning(others)),
        )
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

/// The diagonal.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Drag([f64; 3]);

impl Term for Drag {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        site.value()
    }

    fn factor(&self, component: usize) -> f64 {
        self.0[component]
    }
}

/// The rest: for each component, the weights of the next and of the one after that.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Turning<const D: usize>([[f64; 2]; 3]);

impl<const D: usize> Term for Turning<D> {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        let (own, [first, second]) = (site.component(), self.0[site.component()]);
        let next = site.velocity((own + 1) % D);
        // One weight can be the factor, which costs nothing.
        if const { D == 2 } {
            return next;
        }
        site.velocity((own + 2) % D).mul_add(second.into(), next * first)
    }

    fn factor(&self, component: usize) -> f64 {
        let weights = self.0[component];
        if D == 2 { weights[0] } else { f64::from(weights != [0.0; 2]) }
    }
}
