//! What the pressure and the scalars are measured from.
//!
//! Atmospheric pressure, a temperature in kelvin and the weight of the fluid move nothing, but
//! they would use up the digits of `f32`, and a closure would feel them. So the equations are
//! solved for what is left without them, and they are put back when a value is read.

use std::array;
use std::sync::Arc;

use staggerflow_mesh::{Grid, Profile, Side};

use super::lattice::{Span, coordinate_of, lattice, point_at, profile_of};
use super::{Boundaries, Condition, Law, Problem, Scalar, Thermal};
use crate::quantity::Quantity;

/// A field keeps its own zero unless that is further from its values than this many of their spans.
const FAR_FROM_ZERO: f64 = 4.0;

#[derive(Debug, Clone)]
pub(crate) struct Datums<const D: usize> {
    pub(crate) scalars: Vec<f64>,
    pub(crate) pressure: Hydrostatic<D>,
    /// The equations have the pressure over this.
    pub(crate) density: f64,
    /// The axes along which the pressure bears the force's component: see [`is_gravity`].
    pub(crate) has_gravity: [bool; D],
}

/// A pressure that is linear in space.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Hydrostatic<const D: usize> {
    pub(crate) level: f64,
    pub(crate) gradient: [f64; D],
    /// Where it equals its level: at an axis's only outflow, or else in the middle.
    anchor: [f64; D],
}

impl<const D: usize> Hydrostatic<D> {
    pub(crate) const NONE: Self = Self { level: 0.0, gradient: [0.0; D], anchor: [0.0; D] };

    pub(crate) fn at(&self, position: &[f64]) -> f64 {
        (0..D).fold(self.level, |sum, a| sum + self.gradient[a] * (position[a] - self.anchor[a]))
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.level == 0.0 && self.gradient == [0.0; D]
    }
}

impl<const D: usize> Datums<D> {
    /// That of the pressure or a scalar; zero for any other quantity.
    pub(crate) fn of(&self, quantity: Quantity) -> f64 {
        match quantity {
            Quantity::Pressure => self.pressure.level * self.density,
            Quantity::Scalar(number) => self.scalars.get(number).copied().unwrap_or(0.0),
            _ => 0.0,
        }
    }

    /// They follow from the description alone, so that a restart finds the same.
    pub(crate) fn choose(setup: &Problem<D>) -> Self {
        let (grid, start, boundaries) = (&setup.grid, setup.start, &setup.boundaries);
        let given = |quantity| setup.datums.iter().rfind(|d| d.0 == quantity).map(|d| d.1);
        let of_scalar = |(number, scalar)| {
            given(Quantity::Scalar(number)).unwrap_or_else(|| scalar_datum(scalar, setup))
        };
        let scalars: Vec<f64> = setup.scalars.iter().enumerate().map(of_scalar).collect();

        let has_gravity: [bool; D] = array::from_fn(|a| {
            boundaries.supports(a) && is_gravity(&setup.force[a], grid, start, a)
        });
        let center = |side: Side| point_at(grid, Some(side), [0.5; D]);
        let ends = |a: usize| [Side::ALL[2 * a], Side::ALL[2 * a + 1]];
        let anchor = array::from_fn(|a| match ends(a).map(|side| boundaries.is_open(side)) {
            [true, false] => coordinate_of(grid, ends(a)[0]),
            [false, true] => coordinate_of(grid, ends(a)[1]),
            _ => point_at(grid, None, [0.5; D])[a],
        });
        let level_of = |side: Side| {
            let pressure = boundaries.outflow_pressure(side);
            pressure.map(|pressure| Span::at(pressure, grid, start, Some(side)).middle())
        };
        let gradient = array::from_fn(|a| match ends(a).map(level_of) {
            [Some(low), Some(high)] => (high - low) / grid.axes()[a].length(),
            _ if boundaries.supports(a) => {
                let span = Span::at(&setup.force[a], grid, start, None);
                let gravity = if has_gravity[a] { span.middle() } else { dominant(span, 1.0) };
                gravity + weight(&setup.scalars, &scalars, a)
            }
            _ => 0.0,
        });

        let slope = Hydrostatic { level: 0.0, gradient, anchor };
        let levels = Span::of(boundaries.outflows().filter_map(|(side, pressure)| {
            let rise = if pressure.varies_in_space() { slope.at(&center(side)) } else { 0.0 };
            Some(level_of(side)? - rise)
        }));
        let of_initial = |initial: &Profile| {
            let points = lattice(grid, None, 4096).into_iter();
            dominant(Span::of(points.map(|p| initial.at(p, start) - slope.at(&p))), FAR_FROM_ZERO)
        };
        let level = match levels {
            Span::EMPTY => {
                given(Quantity::Pressure).or_else(|| setup.pressure.as_ref().map(of_initial))
            }
            _ => Some(levels.middle()),
        };
        let level = level.unwrap_or(0.0);
        Self {
            scalars,
            pressure: Hydrostatic { level, ..slope },
            density: setup.density,
            has_gravity,
        }
    }

    /// A problem, rewritten for the pressure and the scalars less their datums.
    pub(crate) fn take_from(&self, mut setup: Problem<D>) -> Problem<D> {
        let (datum, boundaries) = (self.pressure, setup.boundaries.clone());
        for a in 0..D {
            let borne = datum.gradient[a] - weight(&setup.scalars, &self.scalars, a);
            setup.force[a] = match setup.force[a].as_constant() {
                // Exactly nothing, where a difference would leave round-off.
                Some(_) if boundaries.supports(a) => Profile::default(),
                _ => less(&setup.force[a], borne),
            };
        }
        for (scalar, &datum) in setup.scalars.iter_mut().zip(&self.scalars) {
            scalar.initial = less(&scalar.initial, datum);
            let on_bodies = setup.bodies.iter_mut().flat_map(|body| &mut body.thermals);
            for (_, thermal) in on_bodies.filter(|(name, _)| *name == scalar.name) {
                match thermal {
                    Thermal::Value(value) => *value = less(value, datum),
                    Thermal::Flux(flux) => {
                        *flux = flux.affine(scalar.capacity(self.density).recip(), 0.0)
                    }
                    Thermal::Conducts(conductor) => {
                        conductor.initial =
                            conductor.initial.as_ref().map(|value| less(value, datum))
                    }
                }
            }
            for fixed in scalar.sides.values_mut() {
                fixed.value = fixed.value.as_ref().map(|value| less(value, datum));
                fixed.law = fixed.law.take().map(|Law(law)| {
                    Law(Arc::new(move |value, place, time| law(value + datum, place, time)))
                });
            }
        }
        for (quantity, range) in &mut setup.ranges {
            *range = Span::from_ends(range.ends().map(|end| end - self.of(*quantity)));
        }
        for (side, given) in boundaries.outflows() {
            let mut pressure = self.at_outflow(side, given, &boundaries, &setup.force);
            if pressure.enclosure().is_none() {
                pressure = pressure.peaking_as(given);
            }
            let is_level = !given.varies_in_space();
            setup.boundaries.replace(side, Condition::Pressure { pressure, is_level });
        }
        setup.pressure = setup.pressure.map(|pressure| less_hydrostatic(&pressure, datum));
        setup
    }

    /// A pressure that is the same all over a side gives only its level, and the weight of the
    /// fluid comes on top. `force` is what the datum leaves of it.
    fn at_outflow(
        &self,
        side: Side,
        given: &Profile,
        boundaries: &Boundaries<D>,
        force: &[Profile; D],
    ) -> Profile {
        if given.varies_in_space() {
            return less_hydrostatic(given, self.pressure);
        }
        let mut rest = self.pressure;
        let mut swaying = Vec::new();
        for a in (0..D).filter(|&a| a != side.axis() && boundaries.supports(a)) {
            rest.gradient[a] = 0.0;
            if force[a].varies_in_time() && !force[a].varies_in_space() {
                swaying.push((a, force[a].clone()));
            }
        }
        let level = less_hydrostatic(given, rest);
        if swaying.is_empty() {
            return level;
        }
        Profile::unsteady(move |position, time| {
            let rise = |(a, force): &(usize, Profile)| {
                force.at(position, time) * (position[*a] - rest.anchor[*a])
            };
            level.at(position, time) + swaying.iter().map(rise).sum::<f64>()
        })
    }
}

fn less(profile: &Profile, offset: f64) -> Profile {
    profile.affine(1.0, -offset)
}

fn less_hydrostatic<const D: usize>(pressure: &Profile, datum: Hydrostatic<D>) -> Profile {
    if datum.gradient == [0.0; D] {
        return less(pressure, datum.level);
    }
    let inner = pressure.clone();
    profile_of(true, pressure.varies_in_time(), move |position, time| {
        inner.at(position, time) - datum.at(&position)
    })
}

/// The buoyancy of the scalars at their datums, along an axis.
fn weight<const D: usize>(scalars: &[Scalar<D>], datums: &[f64], axis: usize) -> f64 {
    scalars.iter().zip(datums).map(|(scalar, datum)| scalar.buoyancy[axis] * datum).sum()
}

/// A buoyant scalar always has one, so that a closure sees the same pressure whatever its zero.
fn scalar_datum<const D: usize>(scalar: &Scalar<D>, setup: &Problem<D>) -> f64 {
    let (grid, start) = (&setup.grid, setup.start);
    let initial = Span::at(&scalar.initial, grid, start, None);
    if scalar.is_buoyant() {
        return initial.middle();
    }
    let values =
        scalar.sides.iter().filter_map(|(&side, fixed)| Some((side, fixed.value.as_ref()?)));
    let spans = values.map(|(side, value)| Span::at(value, grid, start, Some(side)));
    let on_bodies = setup.bodies.iter().filter_map(|body| body.value_of(&scalar.name));
    let spans = spans.chain(on_bodies.map(|value| Span::at(value, grid, start, None)));
    dominant(spans.fold(initial, Span::join), FAR_FROM_ZERO)
}

/// The middle of a span if that is over this many widths from zero, and otherwise zero.
fn dominant(span: Span, widths: f64) -> f64 {
    if span.middle().abs() > widths * span.width() { span.middle() } else { 0.0 }
}

/// Whether a component of the force varies along its own axis alone. A pressure can then bear all
/// of it, and no flow is meant.
fn is_gravity<const D: usize>(force: &Profile, grid: &Grid<D>, start: f64, axis: usize) -> bool {
    let center = point_at(grid, None, [0.5; D]);
    let is_layered = |time: f64| {
        lattice(grid, None, 512).into_iter().all(|point| {
            let level: [f64; D] = array::from_fn(|a| if a == axis { point[a] } else { center[a] });
            force.at(point, time) == force.at(level, time)
        })
    };
    // A force may well be zero at the start, and nothing says in which units its time is.
    let times = [0.0, 1e-6, 1e-3, 0.37, 41.0, 1e4];
    !force.varies_in_space() || times.into_iter().all(|time| is_layered(start + time))
}
