//! Which cells' pass fills which ghosts of a side.
//!
//! Ghosts mirror the values inside as deep as the stencils reach. A row may read only rows that are
//! done, and the order of rows starts anywhere on a periodic axis. So each row fills its own images,
//! except at a high boundary, and along x, where the outermost cell fills them all.

use std::ops::Range;
use std::sync::Arc;

use staggerflow_engine::raw::{Domain, End};
use staggerflow_mesh::{Location, Profile, Real, Side};

use super::mixed::Mixed;
use super::rule::{Given, Image, Rule};
use super::{Source, Table};
use crate::error::Input;
use crate::problem::{Fixed, Scalar};

/// What a side does to one field.
pub(super) enum Kind {
    /// The field has this value on the side.
    Dirichlet(Input, Profile),
    /// Its derivative along the axis has this value there.
    Neumann(Input, Profile),
    ZeroGradient,
    /// A value or a derivative that differs from face to face, or follows the field.
    Mixed(Input, Fixed),
}

impl Kind {
    pub(super) fn of_scalar<const D: usize>(scalar: &Scalar<D>, side: Side) -> Self {
        let what = Input::ScalarBoundary(side, scalar.name.clone());
        match scalar.sides.get(&side) {
            Some(fixed) if fixed.is_mixed() => Self::Mixed(what, fixed.clone()),
            Some(Fixed { value: Some(value), .. }) => Self::Dirichlet(what, value.clone()),
            Some(fixed) => Self::Neumann(what, fixed.gradient.clone()),
            None => Self::ZeroGradient,
        }
    }
}

/// The rules that the cells with one index along an axis apply.
pub(super) struct Layer<T, const D: usize> {
    pub(super) trigger: isize,
    /// The steps from those to the ghosts that they write.
    pub(super) ghosts: Range<isize>,
    /// The steps from them to where they write a given normal velocity, or its images.
    pub(super) given_faces: Range<isize>,
    pub(super) rules: Vec<Rule<T, D>>,
}

/// Adds the rules for `count` images of a field to the layers of a side, and returns what they are given.
pub(super) fn add_rules<T: Real, const D: usize>(
    layers: &mut Vec<Layer<T, D>>,
    domain: &Domain<D>,
    side: Side,
    count: usize,
    field: usize,
    location: Location,
    kind: Kind,
) -> Given<T, D> {
    let (axis, end) = (side.axis(), domain.end(side));
    let (cells, stride) = (domain.cells[axis] as isize, domain.layout.strides[axis]);
    let on_faces = location.is_on_faces(axis) && end != End::Wrap;
    // The value so deep inside, and its image.
    let places = |depth: isize| {
        let [source, target] = match (side.is_high(), isize::from(!on_faces)) {
            (false, half) => [depth, -half - depth],
            (true, half) => [cells - half - depth, cells + depth],
        };
        [source, if end == End::Wrap { cells - 1 - target } else { target }]
    };
    let distance = |depth: isize| {
        domain.grid().axes()[axis].distance(places(depth).map(|i| domain.first[axis] + i), false)
    };
    let table = |what: &Input, profile: &Profile| {
        let source = Source::new(what.clone(), profile);
        Given::Table(Table::new(domain, source, location, Some(side)).into())
    };
    let given = match &kind {
        Kind::Dirichlet(what, profile) | Kind::Neumann(what, profile) => table(what, profile),
        Kind::ZeroGradient => Given::Nothing,
        Kind::Mixed(what, fixed) => {
            Given::Mixed(Arc::new(Mixed::new(domain, what, fixed, side, distance(0))), 0)
        }
    };

    // A face on an open side is its own image.
    let first = isize::from(on_faces && matches!(kind, Kind::ZeroGradient));
    for depth in (first..first + count as isize).filter(|_| end != End::Cut) {
        let [source, target] = places(depth);
        let trigger = match side.is_high() {
            true if axis == 0 || end == End::Boundary => domain.swept[axis] as isize - 1,
            false if axis == 0 => 0,
            _ => source,
        };
        let (factor, weight) = match kind {
            Kind::Dirichlet(..) if source == target => (0.0, 1.0),
            Kind::Dirichlet(..) => (-1.0, 2.0),
            Kind::Neumann(..) => (1.0, distance(depth)),
            Kind::ZeroGradient => (1.0, 0.0),
            Kind::Mixed(..) => (1.0, distance(depth) / distance(0)),
        };
        let number =
            layers.iter().position(|layer| layer.trigger == trigger).unwrap_or_else(|| {
                layers.push(Layer { trigger, ghosts: 0..0, given_faces: 0..0, rules: Vec::new() });
                layers.len() - 1
            });
        let Layer { ghosts, given_faces, rules, .. } = &mut layers[number];
        if !(0..cells).contains(&target) {
            include(ghosts, target - trigger);
        }
        if on_faces && matches!(kind, Kind::Dirichlet(..)) {
            include(given_faces, target - trigger);
        }
        if rules.last().is_none_or(|rule| rule.field != field) {
            let mut given = given.clone();
            if let Given::Mixed(_, against) = &mut given {
                *against = (places(0)[0] - trigger) * stride;
            }
            rules.push(Rule { field, is_normal: field == axis, given, images: Vec::new() });
        }
        let [source, target] = [source, target].map(|index| (index - trigger) * stride);
        let image = Image { target, source, factor: T::of(factor), weight: T::of(weight) };
        rules.last_mut().into_iter().for_each(|rule| rule.images.push(image));
    }
    given
}

fn include(range: &mut Range<isize>, index: isize) {
    *range = match Range::is_empty(range) {
        true => index..index + 1,
        false => range.start.min(index)..range.end.max(index + 1),
    };
}
