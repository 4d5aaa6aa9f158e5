//! Boundary conditions, as values just outside the box. Each row fills those that follow from it.

use staggerflow_engine::raw::{Block, Buffer, Domain, End, Row};
use staggerflow_mesh::{Location, Profile, Real, Side};

use super::mixed::Mixed;
use super::table::Values;
use super::{Moment, Source, Table};
use crate::error::Input;
use crate::problem::{Boundaries, Condition, Fixed, Scalar};

/// What a side does to one field.
enum Kind {
    /// The field lies on the side, and has this value there.
    OnSide(Input, Profile),
    /// The field lies half a cell to either side, and has this value between.
    Value(Input, Profile),
    /// The same for its derivative along the axis.
    Gradient(Input, Profile),
    /// The same with no derivative.
    Level,
    /// A value or a derivative that differs from face to face, or follows the field.
    Mixed(Input, Fixed),
}

impl Kind {
    fn of_scalar<const D: usize>(scalar: &Scalar<D>, side: Side) -> Self {
        let what = Input::ScalarBoundary(side, scalar.name.clone());
        match scalar.sides.get(&side) {
            Some(fixed) if fixed.is_mixed() => Self::Mixed(what, fixed.clone()),
            Some(Fixed { value: Some(value), .. }) => Self::Value(what, value.clone()),
            Some(fixed) => Self::Gradient(what, fixed.gradient.clone()),
            None => Self::Level,
        }
    }
}

/// The ghosts of a state that are filled. The projection writes the velocity twice in a stage.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Part {
    All,
    /// Those of the scalars, and those that a divergence reads.
    Unprojected,
    Velocity,
}

/// `target = factor · source + weight · given`, at offsets from the last cells swept.
struct Rule<T, const D: usize> {
    field: usize,
    is_normal: bool,
    target: isize,
    source: isize,
    factor: T,
    weight: T,
    given: Option<Table<T, D>>,
    /// It takes the place of that formula.
    mixed: Option<Box<Mixed<T, D>>>,
}

struct SideRules<T, const D: usize> {
    /// The index of the cells whose pass applies the rules.
    trigger: Option<isize>,
    /// The steps from those to the ghosts.
    to_ghosts: isize,
    rules: Vec<Rule<T, D>>,
}

/// The rules for a list of fields.
pub(crate) struct Ghosts<T, const D: usize> {
    sides: Vec<SideRules<T, D>>,
}

impl<T: Real, const D: usize> Ghosts<T, D> {
    /// For a state. A closure fills its variable's ghosts at boundaries itself.
    pub(super) fn of_state(
        domain: &Domain<D>,
        boundaries: &Boundaries<D>,
        scalars: &[Scalar<D>],
        fields: usize,
    ) -> Self {
        Self::new(domain, fields, |side, field| {
            if field > D {
                return Some(
                    scalars
                        .get(field - D - 1)
                        .map_or(Kind::Level, |scalar| Kind::of_scalar(scalar, side)),
                );
            }
            let (what, is_normal) = (Input::BoundaryVelocity(side, field), field == side.axis());
            match &boundaries.get(side).filter(|_| field < D)?.condition {
                Condition::Velocity(given) if is_normal => {
                    Some(Kind::OnSide(what, given[field].clone()))
                }
                Condition::Velocity(given) => Some(Kind::Value(what, given[field].clone())),
                Condition::Slip if is_normal => Some(Kind::OnSide(what, 0.0.into())),
                Condition::Pressure { .. } if is_normal => None,
                Condition::Slip | Condition::Pressure { .. } => Some(Kind::Level),
            }
        })
    }

    /// For one scalar on its own.
    pub(super) fn of_scalar(domain: &Domain<D>, scalar: &Scalar<D>) -> Self {
        Self::new(domain, 1, |side, _| Some(Kind::of_scalar(scalar, side)))
    }

    /// For fields that have no conditions of their own.
    pub(super) fn level(domain: &Domain<D>, fields: usize) -> Self {
        Self::new(domain, fields, |_, _| Some(Kind::Level))
    }

    /// For one field like a change of pressure: level at a given velocity, and zero at an outflow.
    pub(crate) fn of_pressure(domain: &Domain<D>, boundaries: &Boundaries<D>) -> Self {
        Self::new(domain, 1, |side, _| {
            let zero = Kind::Value(Input::Pressure, Profile::default());
            Some(if boundaries.is_open(side) { zero } else { Kind::Level })
        })
    }

    fn new(domain: &Domain<D>, fields: usize, kind: impl Fn(Side, usize) -> Option<Kind>) -> Self {
        let side_rules = |&side: &Side| {
            let axis = side.axis();
            let (cells, along) = (domain.cells[axis] as isize, &domain.grid().axes()[axis]);
            let trigger = if side.is_high() { domain.swept[axis] as isize - 1 } else { 0 };
            let (inside, face, ghost) =
                if side.is_high() { (cells - 1, cells, cells) } else { (0, 0, -1) };
            let ghost = if domain.end(side) == End::Wrap { cells - 1 - ghost } else { ghost };
            let gap =
                along.gap(domain.first[axis] + face) * if side.is_high() { 1.0 } else { -1.0 };
            let rule = |field: usize| {
                let kind =
                    if domain.end(side) == End::Wrap { Kind::Level } else { kind(side, field)? };
                let mut mixed = None;
                let (target, factor, weight, given) = match kind {
                    Kind::Mixed(what, fixed) => {
                        mixed = Some(Mixed::new(domain, &what, &fixed, (side, gap)).into());
                        (ghost, 1.0, 0.0, None)
                    }
                    Kind::OnSide(what, profile) => (face, 0.0, 1.0, Some((what, profile))),
                    Kind::Value(what, profile) => (ghost, -1.0, 2.0, Some((what, profile))),
                    Kind::Gradient(what, profile) => (ghost, 1.0, gap, Some((what, profile))),
                    Kind::Level => (ghost, 1.0, 0.0, None),
                };
                let location =
                    if fields > D && field < D { Location::Face(field) } else { Location::Center };
                Some(Rule {
                    field,
                    is_normal: field == axis,
                    mixed,
                    target: (target - trigger) * domain.layout.strides[axis],
                    source: (inside - trigger) * domain.layout.strides[axis],
                    factor: T::of(factor),
                    weight: T::of(weight),
                    given: given.map(|(what, profile)| {
                        Table::new(domain, Source::new(what, &profile), location, Some(side))
                    }),
                })
            };
            // A cut keeps its rules, so that every rank has the same tables to check and measure.
            SideRules {
                trigger: (domain.end(side) != End::Cut).then_some(trigger),
                to_ghosts: ghost - trigger,
                rules: (0..fields).filter_map(rule).collect(),
            }
        };
        Self { sides: Side::ALL[..2 * D].iter().map(side_rules).collect() }
    }

    /// Fills what follows from a block of `fields` that has just been written.
    #[inline]
    pub(crate) fn fill(
        &self,
        domain: &Domain<D>,
        fields: &[Buffer<T>],
        block: Block<D>,
        moment: Moment,
    ) {
        self.fill_part(domain, (fields, Part::All), block, moment);
    }

    #[inline(never)]
    pub(crate) fn fill_part(
        &self,
        domain: &Domain<D>,
        fields: (&[Buffer<T>], Part),
        block: Block<D>,
        moment: Moment,
    ) {
        let is_inner = |row: Row<D>| {
            (1..D).all(|axis| (1..domain.swept[axis] as isize - 1).contains(&row.start[axis]))
        };
        let mut done = 0;
        while done < block.count {
            let (first, left) = (block.row(done), block.count - done);
            if is_inner(first) {
                // Nearly all rows, which have ghosts only at their ends.
                let count = left - usize::from(!is_inner(block.row(block.count - 1)));
                self.fill_ends(domain, fields, Block { first, count }, moment);
                done += count;
            } else {
                self.fill_from(domain, fields, first, moment, 0);
                done += 1;
            }
        }
    }

    #[inline(always)]
    fn fill_ends(
        &self,
        domain: &Domain<D>,
        (buffers, part): (&[Buffer<T>], Part),
        block: Block<D>,
        moment: Moment,
    ) {
        for side in &self.sides[..2] {
            if let Some(column) = side.trigger.and_then(|index| block.at(0, index)) {
                for rule in side.rules.iter().filter(|rule| rule.is_in(part)) {
                    rule.apply_down(domain, &buffers[rule.field], column, moment);
                }
            }
        }
    }

    /// Ghosts of ghosts make the edges and corners.
    fn fill_from(
        &self,
        domain: &Domain<D>,
        fields @ (buffers, part): (&[Buffer<T>], Part),
        row: Row<D>,
        moment: Moment,
        axis: usize,
    ) {
        if axis == D {
            return;
        }
        let sides = &self.sides[2 * axis..][..2];
        for side in sides {
            if let Some(cells) = side.trigger.and_then(|index| row.at(axis, index)) {
                for rule in side.rules.iter().filter(|rule| rule.is_in(part)) {
                    rule.apply(domain, &buffers[rule.field], cells, moment);
                }
            }
        }
        for side in sides {
            let Some(cells) = side.trigger.and_then(|index| row.at(axis, index)) else { continue };
            if side.rules.iter().any(|rule| rule.factor == T::zero()) {
                self.mirror_again(
                    domain,
                    buffers,
                    cells.moved(axis, side.to_ghosts.max(0)),
                    moment,
                    axis,
                );
            }
            self.fill_from(domain, fields, cells.moved(axis, side.to_ghosts), moment, axis + 1);
        }
        self.fill_from(domain, fields, row, moment, axis + 1);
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
        for (earlier, side) in Side::ALL[..2 * normal].iter().zip(&self.sides) {
            if let Some(corner) = side.trigger.and_then(|index| faces.at(earlier.axis(), index)) {
                for rule in side.rules.iter().filter(|rule| rule.field == normal) {
                    rule.apply(domain, &buffers[normal], corner, moment);
                }
            }
        }
    }

    /// The given functions.
    pub(super) fn tables(&self) -> impl Iterator<Item = &Table<T, D>> {
        self.sides.iter().flat_map(|side| &side.rules).flat_map(|rule| {
            rule.given.iter().chain(rule.mixed.iter().flat_map(|mixed| mixed.tables()))
        })
    }

    /// The given velocities, by component.
    pub(crate) fn velocities(&self) -> impl Iterator<Item = (usize, &Table<T, D>)> {
        let rules = self.sides.iter().flat_map(|side| &side.rules).filter(|rule| rule.field < D);
        rules.filter_map(|rule| Some((rule.field, rule.given.as_ref()?)))
    }
}

impl<T: Real, const D: usize> Rule<T, D> {
    #[inline(always)]
    fn is_in(&self, part: Part) -> bool {
        match part {
            Part::All => true,
            Part::Unprojected => self.is_normal || self.field > D,
            Part::Velocity => self.field < D,
        }
    }

    /// The ghost for a source and a given value.
    #[inline(always)]
    fn formula(&self) -> impl Fn(T, T) -> T + use<T, D> {
        let (factor, weight) = (self.factor, self.weight);
        // What a sweep computes on a side may be NaN, which a factor of zero would keep.
        move |source, given| {
            (if factor == T::zero() { T::zero() } else { factor * source }) + weight * given
        }
    }

    #[inline(always)]
    fn apply(&self, domain: &Domain<D>, field: &Buffer<T>, cells: Row<D>, moment: Moment) {
        let at =
            |offset: isize| &field.cells()[cells.offset.wrapping_add_signed(offset)..][..cells.len];
        if let Some(mixed) = &self.mixed {
            return mixed.fill(domain, cells, [at(self.target), at(self.source)], moment);
        }
        let (pairs, ghost) = (at(self.target).iter().zip(at(self.source)), self.formula());
        match self.given.as_ref().map(|given| given.along(domain, cells, moment)) {
            None => pairs.for_each(|(target, source)| target.set(source.get())),
            Some(Values::Uniform(given)) => {
                pairs.for_each(|(target, source)| target.set(ghost(source.get(), given)));
            }
            Some(Values::Varying(given, row)) => {
                for ((target, source), given) in pairs.zip(given.row(row)) {
                    target.set(ghost(source.get(), given.get()));
                }
            }
        }
    }

    /// The same for a block that is one cell wide.
    #[inline(always)]
    fn apply_down(&self, domain: &Domain<D>, field: &Buffer<T>, column: Block<D>, moment: Moment) {
        let (cells, target, source) = (field.cells(), self.target, self.source);
        let pairs = column.rows().map(|row| {
            let at = |offset: isize| &cells[row.offset.wrapping_add_signed(offset)];
            (at(target), at(source))
        });
        if self.mixed.is_some() {
            return column.rows().for_each(|row| self.apply(domain, field, row, moment));
        }
        let ghost = self.formula();
        match self.given.as_ref().map(|given| given.along(domain, column.first, moment)) {
            None => pairs.for_each(|(target, source)| target.set(source.get())),
            Some(Values::Uniform(given)) => {
                pairs.for_each(|(target, source)| target.set(ghost(source.get(), given)));
            }
            Some(Values::Varying(..)) => {
                column.rows().for_each(|row| self.apply(domain, field, row, moment));
            }
        }
    }
}
