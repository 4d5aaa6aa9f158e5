//! Boundary conditions, as values just outside the box. Each row fills those that follow from it.

use staggerflow_engine::raw::{Block, Buffer, Domain, End, Row, Sweeper};
use staggerflow_mesh::{Location, Profile, Real, Side};

use super::layers::{Kind, Layer, add_rules};
use super::rule::{Given, Rule};
use super::{Moment, Table};
use crate::error::Input;
use crate::problem::{Boundaries, Condition, Scalar};

/// The ghosts of a state that are filled. The projection writes the velocity twice in a stage.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    All,
    /// Those of the scalars, and those that a divergence reads.
    Unprojected,
    Velocity,
}

impl Part {
    #[inline(always)]
    pub(super) fn has<T, const D: usize>(self, rule: &Rule<T, D>) -> bool {
        match self {
            Self::All => true,
            Self::Unprojected => rule.is_normal || rule.field > D,
            Self::Velocity => rule.field < D,
        }
    }
}

/// The rules for a list of fields.
pub(crate) struct Ghosts<T, const D: usize> {
    /// Those of both sides of each axis.
    pub(super) layers: [Vec<Layer<T, D>>; D],
    /// By field. A cut has them too, so that every rank has the same tables to check and measure.
    given: Vec<(usize, Given<T, D>)>,
    /// Only so many rows at either end of an axis have images along it.
    margin: isize,
}

impl<T: Real, const D: usize> Ghosts<T, D> {
    /// For a state. A closure fills its variable's ghosts at boundaries itself.
    pub(super) fn of_state(
        domain: &Domain<D>,
        boundaries: &Boundaries<D>,
        scalars: &[Scalar<D>],
        fields: usize,
    ) -> Self {
        Self::new(domain, domain.reach, fields, |side, field| {
            if field > D {
                return Some(
                    scalars
                        .get(field - D - 1)
                        .map_or(Kind::ZeroGradient, |scalar| Kind::of_scalar(scalar, side)),
                );
            }
            let (what, is_normal) = (Input::BoundaryVelocity(side, field), field == side.axis());
            match &boundaries.get(side).filter(|_| field < D)?.condition {
                Condition::Velocity(given) => Some(Kind::Dirichlet(what, given[field].clone())),
                Condition::Slip if is_normal => Some(Kind::Dirichlet(what, 0.0.into())),
                Condition::Pressure { .. } if is_normal && !domain.order.is_high() => None,
                Condition::Slip | Condition::Pressure { .. } => Some(Kind::ZeroGradient),
            }
        })
    }

    /// For one scalar on its own.
    pub(super) fn of_scalar(domain: &Domain<D>, scalar: &Scalar<D>) -> Self {
        Self::new(domain, domain.reach, 1, |side, _| Some(Kind::of_scalar(scalar, side)))
    }

    /// One deep, for fields that have no conditions of their own.
    pub(super) fn level(domain: &Domain<D>, fields: usize) -> Self {
        Self::new(domain, 1, fields, |_, _| Some(Kind::ZeroGradient))
    }

    /// Zero on a side, so that what passes through that is the fluid's own, but level at an outflow.
    pub(super) fn of_eddy_viscosity(domain: &Domain<D>, boundaries: &Boundaries<D>) -> Self {
        Self::new(domain, 1, 1, |side, _| {
            let zero = Kind::Dirichlet(Input::Coefficient, Profile::default());
            Some(if boundaries.is_open(side) { Kind::ZeroGradient } else { zero })
        })
    }

    /// For one field like a change of pressure: level at a given velocity, and zero at an outflow.
    pub(crate) fn of_pressure(
        domain: &Domain<D>,
        boundaries: &Boundaries<D>,
        depth: usize,
    ) -> Self {
        Self::new(domain, depth, 1, |side, _| {
            let zero = Kind::Dirichlet(Input::Pressure, Profile::default());
            Some(if boundaries.is_open(side) { zero } else { Kind::ZeroGradient })
        })
    }

    fn new(
        domain: &Domain<D>,
        depth: usize,
        fields: usize,
        kind: impl Fn(Side, usize) -> Option<Kind>,
    ) -> Self {
        let (mut layers, mut given) = ([const { Vec::new() }; D], Vec::new());
        for &side in &Side::ALL[..2 * D] {
            let mut own = Vec::new();
            for field in 0..fields {
                let kind = if domain.end(side) == End::Wrap {
                    Some(Kind::ZeroGradient)
                } else {
                    kind(side, field)
                };
                let location =
                    if fields > D && field < D { Location::Face(field) } else { Location::Center };
                let add =
                    |kind| (field, add_rules(&mut own, domain, side, depth, field, location, kind));
                given.extend(kind.map(add));
            }
            layers[side.axis()].append(&mut own);
        }
        let margin = depth as isize + isize::from(domain.order.is_high());
        Self { layers, given, margin }
    }

    /// Fills what follows from a block of `fields` that has just been written.
    #[inline]
    pub(crate) fn fill(
        &self,
        sweeper: &Sweeper<T, D>,
        fields: &[Buffer<T>],
        block: Block<D>,
        moment: Moment,
    ) {
        self.fill_part(sweeper, fields, Part::All, block, moment);
    }

    #[inline(never)]
    pub(crate) fn fill_part(
        &self,
        sweeper: &Sweeper<T, D>,
        buffers: &[Buffer<T>],
        part: Part,
        block: Block<D>,
        moment: Moment,
    ) {
        if sweeper.is_on_device() {
            return self.fill_on_device(sweeper, buffers, part, moment);
        }
        let domain = &sweeper.domain;
        self.fill_ends(domain, buffers, part, block, moment);
        let inner = |axis: usize| self.margin..domain.swept[axis] as isize - self.margin;
        let (first, count) = (block.first, block.count as isize);
        let skipped = match (2..D).all(|axis| inner(axis).contains(&first.start[axis])) {
            true => {
                [inner(1).start, inner(1).end].map(|row| (row - first.start[1]).clamp(0, count))
            }
            false => [0; 2],
        };
        if skipped == [0, count] {
            return;
        }
        // Ghosts of ghosts make the edges and corners. They go along with a row if they adjoin it.
        let (mut cells, mut apart) = (0..first.len as isize, [None; 2]);
        for ((layer, trigger), apart) in self.triggered(first, 0).zip(&mut apart) {
            let by = trigger.start[0] - first.start[0];
            match layer.ghosts.start + by..layer.ghosts.end + by {
                ghosts if ghosts.end >= cells.start && ghosts.start <= cells.end => {
                    cells = cells.start.min(ghosts.start)..cells.end.max(ghosts.end);
                }
                ghosts => *apart = Some((ghosts.start, ghosts.len())),
            }
        }
        for row in (0..skipped[0]).chain(skipped[1].max(skipped[0])..count) {
            for (start, len) in apart.into_iter().flatten().chain([(cells.start, cells.len())]) {
                self.fill_from(
                    domain,
                    buffers,
                    part,
                    Row { len, ..first.moved(1, row).moved(0, start) },
                    moment,
                    1,
                );
            }
        }
    }

    #[inline(always)]
    fn fill_ends(
        &self,
        domain: &Domain<D>,
        buffers: &[Buffer<T>],
        part: Part,
        block: Block<D>,
        moment: Moment,
    ) {
        for layer in &self.layers[0] {
            if let Some(column) = block.at(0, layer.trigger) {
                for rule in layer.rules.iter().filter(|rule| part.has(rule)) {
                    rule.apply_down(domain, &buffers[rule.field], column, moment);
                }
            }
        }
    }

    /// Fills the images of a row along this axis and the later ones, and theirs.
    fn fill_from(
        &self,
        domain: &Domain<D>,
        buffers: &[Buffer<T>],
        part: Part,
        row: Row<D>,
        moment: Moment,
        axis: usize,
    ) {
        if axis == D {
            return;
        }
        for (layer, cells) in self.triggered(row, axis) {
            for rule in layer.rules.iter().filter(|rule| part.has(rule)) {
                rule.apply(domain, &buffers[rule.field], cells, moment);
            }
        }
        for (layer, cells) in self.triggered(row, axis) {
            for steps in layer.given_faces.clone() {
                self.mirror_again(domain, buffers, cells.moved(axis, steps), moment, axis);
            }
            for steps in layer.ghosts.clone() {
                self.fill_from(domain, buffers, part, cells.moved(axis, steps), moment, axis + 1);
            }
        }
        self.fill_from(domain, buffers, part, row, moment, axis + 1);
    }

    /// The layers along an axis that a row has cells in, with those cells.
    #[inline(always)]
    fn triggered(&self, row: Row<D>, axis: usize) -> impl Iterator<Item = (&Layer<T, D>, Row<D>)> {
        self.layers[axis]
            .iter()
            .filter_map(move |layer| Some((layer, row.at(axis, layer.trigger)?)))
    }

    /// A side's normal velocity is set after the earlier axes have mirrored it. Mirroring it again
    /// makes a corner the same whichever of its axes comes first.
    fn mirror_again(
        &self,
        domain: &Domain<D>,
        buffers: &[Buffer<T>],
        faces: Row<D>,
        moment: Moment,
        normal: usize,
    ) {
        for earlier in 0..normal {
            for (layer, corner) in self.triggered(faces, earlier) {
                for rule in layer.rules.iter().filter(|rule| rule.field == normal) {
                    rule.apply(domain, &buffers[normal], corner, moment);
                }
            }
        }
    }

    /// The given functions.
    pub(super) fn tables(&self) -> impl Iterator<Item = &Table<T, D>> {
        self.given.iter().flat_map(|(_, given)| {
            let mixed =
                if let Given::Mixed(mixed, _) = given { Some(mixed.tables()) } else { None };
            given.table().into_iter().chain(mixed.into_iter().flatten())
        })
    }

    /// The given velocities, by component.
    pub(crate) fn velocities(&self) -> impl Iterator<Item = (usize, &Table<T, D>)> {
        let velocities = self.given.iter().filter(|(field, _)| *field < D);
        velocities.filter_map(|(field, given)| Some((*field, given.table()?)))
    }
}
