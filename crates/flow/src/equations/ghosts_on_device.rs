//! The same rules as row by row on the host, in the order that suits a device: one axis after another.

use std::ops::Range;

use staggerflow_engine::raw::{AnyCursor, Block, Buffer, CellKernel, Sweeper};
use staggerflow_mesh::Real;

use super::rule::{Given, Image, Rule};
use super::table::Values;
use super::{Ghosts, Moment, Part};

/// A device binds only so many arrays to a kernel, and each field has a table for either side.
const FIELDS_PER_LAUNCH: usize = 4;

impl<T: Real, const D: usize> Ghosts<T, D> {
    #[inline(never)]
    pub(super) fn fill_on_device(
        &self,
        sweeper: &Sweeper<T, D>,
        fields: &[Buffer<T>],
        part: Part,
        moment: Moment,
    ) {
        let mut ranges = sweeper.domain.swept.map(|count| 0..count as isize);
        for axis in 0..D {
            for first in (0..fields.len()).step_by(FIELDS_PER_LAUNCH) {
                let is_chosen = |rule: &Rule<T, D>| {
                    part.has(rule) && (first..first + FIELDS_PER_LAUNCH).contains(&rule.field)
                };
                self.mirror(sweeper, fields, &is_chosen, axis, ranges.clone(), moment);
            }
            // Ghosts of ghosts make the edges and corners.
            for layer in self.layers[axis].iter().filter(|layer| !layer.ghosts.is_empty()) {
                let (range, ghosts) = (&mut ranges[axis], &layer.ghosts);
                *range = range.start.min(layer.trigger + ghosts.start)
                    ..range.end.max(layer.trigger + ghosts.end);
            }
            // A given normal velocity is mirrored again, which makes a corner the same whichever axis comes first.
            for layer in self.layers[axis].iter().filter(|layer| !layer.given_faces.is_empty()) {
                let mut faces = ranges.clone();
                faces[axis] =
                    layer.trigger + layer.given_faces.start..layer.trigger + layer.given_faces.end;
                for earlier in 0..axis {
                    self.mirror(
                        sweeper,
                        fields,
                        &|rule| rule.field == axis,
                        earlier,
                        faces.clone(),
                        moment,
                    );
                }
            }
        }
    }

    /// Applies some of the rules of both sides of an axis, over these indices along the other axes.
    fn mirror(
        &self,
        sweeper: &Sweeper<T, D>,
        fields: &[Buffer<T>],
        is_chosen: &dyn Fn(&Rule<T, D>) -> bool,
        axis: usize,
        mut ranges: [Range<isize>; D],
        moment: Moment,
    ) {
        ranges[axis] = 0..1;
        let (cells, stride) =
            (Block::of(&sweeper.domain, ranges), sweeper.domain.layout.strides[axis]);
        let mut reflections = Vec::new();
        for layer in &self.layers[axis] {
            let (triggers, index) =
                (cells.moved(axis, layer.trigger), |offset: isize| layer.trigger + offset / stride);
            for rule in layer.rules.iter().filter(|rule| is_chosen(rule)) {
                let field = &fields[rule.field];
                if let Given::Mixed(..) = rule.given {
                    on_host(sweeper, rule, field, axis, triggers, moment);
                    continue;
                }
                let given = rule.given.table().map(|table| table.over(sweeper, triggers, moment));
                reflections.extend(rule.images.iter().map(|image| Reflection {
                    field,
                    places: [image.source, image.target].map(index),
                    image: *image,
                    given,
                }));
            }
        }
        sweeper.visit(Mirror { axis, reflections: &reflections }, cells);
    }
}

/// A gradient may be any function of the host, so the cells of such a side go there and back.
fn on_host<T: Real, const D: usize>(
    sweeper: &Sweeper<T, D>,
    rule: &Rule<T, D>,
    field: &Buffer<T>,
    axis: usize,
    triggers: Block<D>,
    moment: Moment,
) {
    let layer = |offset: isize| triggers.moved(axis, offset / sweeper.domain.layout.strides[axis]);
    let against = if let Given::Mixed(_, against) = rule.given { Some(against) } else { None };
    let sources = rule.images.iter().map(|image| image.source);
    sources.chain(against).for_each(|offset| sweeper.fetch(field, layer(offset)));
    triggers.all_rows().for_each(|row| rule.apply(&sweeper.domain, field, row, moment));
    rule.images.iter().for_each(|image| sweeper.send(field, layer(image.target)));
}

/// One image, by its indices along the axis.
struct Reflection<'a, T, const D: usize> {
    field: &'a Buffer<T>,
    places: [isize; 2],
    image: Image<T>,
    given: Option<Values<'a, T, D>>,
}

#[derive(Clone, Copy)]
struct Mirror<'a, T, const D: usize> {
    axis: usize,
    reflections: &'a [Reflection<'a, T, D>],
}

impl<T: Real, const D: usize> CellKernel<T, D> for Mirror<'_, T, D> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        for &Reflection { field, places, image, given } in self.reflections {
            let [source, target] = places.map(|index| cell.moved(self.axis, index));
            let mirrored = match image.factor.as_f64() {
                0.0 => 0.0.into(),
                factor => source.get(field) * factor,
            };
            target.set(
                field,
                given.map_or(mirrored, |given| mirrored + given.at(cell) * image.weight.as_f64()),
            );
        }
    }
}
