//! Free bodies: their equations of motion, and their coupling to the fluid. It knows no field.
//!
//! To the fluid a free body is a prescribed one, whose course is planned before each step. `body` has how that plan is made and
//! corrected, `contact` what keeps bodies apart, and `touch` where they are near each other.

mod body;
mod contact;
mod touch;

use nalgebra::{Vector3, Vector6};
use staggerflow_mesh::{Grid, Side};

use crate::error::FlowError;
use crate::problem::{Boundaries, in_space};
use crate::solid::Placed;
pub(crate) use body::FreeBody;
use contact::Contact;

/// What free bodies are told of the flow, in real units.
pub(crate) struct Surroundings<'a, const D: usize> {
    pub(crate) grid: &'a Grid<D>,
    pub(crate) boundaries: &'a Boundaries<D>,
    /// All bodies, where they are now.
    pub(crate) placed: &'a [Placed<D>],
    pub(crate) lag: f64,
    pub(crate) density: f64,
    /// It is kinematic.
    pub(crate) viscosity: f64,
    /// A typical one.
    pub(crate) speed: f64,
    pub(crate) gravity: Vector3<f64>,
    /// The gradient of the pressure that the fluid's loads leave out, over the density.
    pub(crate) hydrostatic: Vector3<f64>,
}

impl<const D: usize> Surroundings<'_, D> {
    /// A point, brought into the box along the periodic axes.
    fn wrapped(&self, point: Vector3<f64>) -> [f64; D] {
        std::array::from_fn(|a| match &self.grid.axes()[a] {
            axis if axis.is_periodic() => {
                axis.faces()[0] + (point[a] - axis.faces()[0]).rem_euclid(axis.length())
            }
            _ => point[a],
        })
    }

    /// Those of the cell at a point.
    fn widths_at(&self, point: Vector3<f64>) -> Vector3<f64> {
        let (axes, point) = (self.grid.axes(), self.wrapped(point));

        in_space(&std::array::from_fn::<_, D, _>(|a| {
            axes[a].width(axes[a].cell_at(point[a]) as isize)
        }))
    }

    /// The least of them.
    fn width_at(&self, point: Vector3<f64>) -> f64 {
        self.widths_at(point).rows(0, D).min()
    }

    /// From a side to a point, positive in the box.
    fn clearance(&self, side: Side, coordinate: f64) -> f64 {
        let axis = &self.grid.axes()[side.axis()];
        if side.is_high() {
            axis.faces()[axis.cells()] - coordinate
        } else {
            coordinate - axis.faces()[0]
        }
    }
}

/// Every rank has all of them, and does the same with them.
#[derive(Default)]
pub(crate) struct FreeBodies<const D: usize> {
    pub(crate) each: Vec<FreeBody<D>>,
    /// Those of the step that is planned.
    contacts: Vec<Contact>,
}

impl<const D: usize> FreeBodies<D> {
    pub(crate) fn new(placed: &[Placed<D>]) -> Self {
        let each =
            placed.iter().enumerate().filter_map(|(number, placed)| FreeBody::new(number, placed));
        Self { each: each.collect(), contacts: Vec::new() }
    }

    pub(crate) fn present(&mut self) -> impl Iterator<Item = &mut FreeBody<D>> {
        self.each.iter_mut().filter(|body| !body.has_left)
    }

    /// Sets their courses up to a time.
    pub(crate) fn plan(&mut self, around: &Surroundings<'_, D>, end: f64) -> Result<(), FlowError> {
        self.present().try_for_each(|body| body.plan(around, end))?;
        self.contacts = contact::find(&self.each, around, end);
        contact::resolve(&mut self.contacts, &mut self.each, end);
        self.present().for_each(|body| body.follow_plan(end));
        Ok(())
    }

    /// Takes them to the end of that step, in which the fluid has given each body an impulse. Returns the number of any that has left the box.
    pub(crate) fn finish(
        &mut self,
        around: &Surroundings<'_, D>,
        end: f64,
        impulse: &dyn Fn(usize) -> Vector6<f64>,
    ) -> Option<usize> {
        self.present().for_each(|body| body.finish(around, end, impulse(body.number)));
        contact::settle(&mut self.contacts, &mut self.each);
        let mut gone = None;
        for body in self.present() {
            let Placed { bounds, center, .. } = &around.placed[body.number];
            let is_beyond = |&side: &Side| {
                let innermost = bounds[side.axis()][usize::from(!side.is_high())];
                around.boundaries.is_open(side)
                    && around.clearance(side, innermost) < -2.0 * around.width_at(in_space(center))
            };
            if Side::ALL[..2 * D].iter().any(is_beyond) {
                body.leave();
                gone = Some(body.number);
            }
        }
        gone
    }

    /// Refuses one that starts within another body, or through a side that is not open.
    pub(crate) fn require_apart(&self, around: &Surroundings<'_, D>) -> Result<(), FlowError> {
        self.each.iter().try_for_each(|body| touch::require_apart(body, around))
    }

    pub(crate) fn memory(&self) -> Vec<f64> {
        self.each.iter().flat_map(FreeBody::memory).collect()
    }

    /// Whether some numbers can be their memory.
    pub(crate) fn fits(&self, memory: &[f64]) -> bool {
        memory.len() == self.each.len() * body::MEMORY
            && memory.iter().all(|value| value.is_finite())
    }

    pub(crate) fn remember(&mut self, memory: &[f64]) {
        self.each
            .iter_mut()
            .zip(memory.chunks_exact(body::MEMORY))
            .for_each(|(body, memory)| body.remember(memory));
    }
}
