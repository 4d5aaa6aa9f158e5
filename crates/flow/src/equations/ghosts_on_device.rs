//! The same rules as row by row on the host, in the order that suits a device: one axis after another.

use std::ops::Range;

use staggerflow_engine::raw::{AnyCursor, Block, Buffer, CellKernel, Sweeper};
use staggerflow_mesh::Real;

use super::layers::Layer;
use super::rule::{Given, Image, Rule};
use super::table::Values;
use super::{Ghosts, Moment, Part};

impl<T: Real, const D: usize> Ghosts<T, D> {
    /// The device joins all these launches into one.
    #[inline(never)]
    pub(super) fn fill_on_device(
        &self,
        sweeper: &Sweeper<T, D>,
        fields: &[Buffer<T>],
        part: Part,
        moment: Moment,
    ) {
        for (number, field) in fields.iter().enumerate() {
            let mut ranges = sweeper.domain.swept.map(|count| 0..count as isize);
            let rules = |axis: usize| {
                let all = self.layers[axis]
                    .iter()
                    .flat_map(|layer| layer.rules.iter().map(move |rule| (layer, rule)));
                all.filter(move |(_, rule)| rule.field == number)
            };
            let stride = |axis: usize| sweeper.domain.layout.strides[axis];
            for axis in 0..D {
                let chosen = rules(axis).filter(|(_, rule)| part.has(rule));
                mirror(sweeper, field, &mut chosen.clone(), axis, ranges.clone(), moment);
                // Ghosts of ghosts make the edges and corners.
                for (layer, rule) in chosen.clone() {
                    for index in
                        rule.images.iter().map(|image| layer.trigger + image.target / stride(axis))
                    {
                        ranges[axis] =
                            ranges[axis].start.min(index)..ranges[axis].end.max(index + 1);
                    }
                }
                // A given normal velocity is mirrored again, which makes a corner the same whichever axis comes first.
                for (layer, _) in
                    chosen.filter(|(layer, _)| number == axis && !layer.given_faces.is_empty())
                {
                    let mut faces = ranges.clone();
                    faces[axis] = layer.trigger + layer.given_faces.start
                        ..layer.trigger + layer.given_faces.end;
                    (0..axis).for_each(|earlier| {
                        mirror(sweeper, field, &mut rules(earlier), earlier, faces.clone(), moment)
                    });
                }
            }
        }
    }
}

/// Applies some rules of an axis to a field, over these indices along the other axes.
fn mirror<'a, T: Real, const D: usize>(
    sweeper: &Sweeper<T, D>,
    field: &Buffer<T>,
    rules: &mut dyn Iterator<Item = (&'a Layer<T, D>, &'a Rule<T, D>)>,
    axis: usize,
    mut ranges: [Range<isize>; D],
    moment: Moment,
) {
    ranges[axis] = 0..1;
    let (cells, stride) = (Block::of(&sweeper.domain, ranges), sweeper.domain.layout.strides[axis]);
    let mut reflections = Vec::new();
    for (layer, rule) in rules {
        let triggers = cells.moved(axis, layer.trigger);
        if let Given::Mixed(..) = rule.given {
            on_host(sweeper, rule, field, axis, triggers, moment);
            continue;
        }
        let given = rule.given.table().map(|table| table.over(sweeper, triggers, moment));
        reflections.extend(rule.images.iter().map(|&image| {
            let places = [image.source, image.target].map(|offset| layer.trigger + offset / stride);
            Reflection { places, image, given }
        }));
    }
    sweeper.visit(Mirror { field, axis, reflections: &reflections }, cells);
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
    sweeper.fetch(&Vec::from_iter(sources.chain(against).map(|offset| (field, layer(offset)))));
    triggers.all_rows().for_each(|row| rule.apply(&sweeper.domain, field, row, moment));
    rule.images.iter().for_each(|image| sweeper.send(field, layer(image.target)));
}

/// One image, by its indices along the axis.
struct Reflection<'a, T, const D: usize> {
    places: [isize; 2],
    image: Image<T>,
    given: Option<Values<'a, T, D>>,
}

#[derive(Clone, Copy)]
struct Mirror<'a, T, const D: usize> {
    field: &'a Buffer<T>,
    axis: usize,
    reflections: &'a [Reflection<'a, T, D>],
}

impl<T: Real, const D: usize> CellKernel<T, D> for Mirror<'_, T, D> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        let field = self.field;
        for &Reflection { places, image, given } in self.reflections {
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
