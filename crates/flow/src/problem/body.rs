//! A rigid body, and how it moves.

use std::sync::Arc;
use std::{array, fmt, iter};

use staggerflow_geometry::Shape;
use staggerflow_mesh::{Interval, Profile};

use super::{Mechanics, Scalar, Span, rate_of, times_in};
use crate::error::{FlowError, Input, Range};

const MOST_BODIES: usize = 4000;
const MOST_COPIES: usize = 100_000;
/// Every pair of them is looked at in each step.
const MOST_FREE: usize = 10_000;
/// A path is searched for a jump through this many of its pieces.
const MOST_BRANCHES: usize = 10_000;

/// A rigid body in a flow. The fluid sticks to it, and by default no scalar passes through it.
///
/// Its shape is scaled, then turned, then moved. Bodies may overlap, leave the box, and cross a
/// periodic side.
#[derive(Clone)]
#[must_use]
pub struct Body<const D: usize> {
    pub(crate) name: String,
    pub(crate) shape: Arc<dyn Shape<D>>,
    pub(crate) is_inverted: bool,
    pub(crate) scale: f64,
    pub(crate) angle: Profile,
    pub(crate) pivot: [f64; D],
    pub(crate) has_pivot: bool,
    /// Of length one, unless it is invalid.
    pub(crate) axis: [f64; 3],
    pub(crate) position: [Profile; D],
    /// By the scalar's name.
    pub(crate) thermals: Vec<(String, Thermal)>,
    pub(crate) copies: Option<Arc<[[f64; D]]>>,
    pub(crate) mechanics: Option<Mechanics<D>>,
}

/// What a body does to a scalar that it is not closed to.
#[derive(Debug, Clone)]
pub(crate) enum Thermal {
    Value(Profile),
    Flux(Profile),
    Conducts(Conductor),
}

impl Thermal {
    /// The function that sets the scalar's level, if any does.
    pub(crate) fn level(&self) -> Option<&Profile> {
        match self {
            Self::Value(value) => Some(value),
            Self::Flux(_) => None,
            Self::Conducts(conductor) => conductor.initial.as_ref(),
        }
    }

    /// The function that adds to the scalar, if any does.
    pub(crate) fn supply(&self) -> Option<&Profile> {
        match self {
            Self::Value(_) => None,
            Self::Flux(flux) => Some(flux),
            Self::Conducts(conductor) => Some(&conductor.source),
        }
    }
}

/// The material of a body through which a scalar diffuses, as heat does through a solid.
#[derive(Debug, Clone)]
#[must_use]
pub struct Conductor {
    pub(crate) diffusivity: f64,
    pub(crate) capacity: f64,
    pub(crate) source: Profile,
    pub(crate) initial: Option<Profile>,
}

impl Conductor {
    /// One that holds as much as the fluid does, and starts at the scalar's own initial value.
    pub fn new(diffusivity: f64) -> Self {
        Self { diffusivity, capacity: 1.0, source: Profile::default(), initial: None }
    }

    /// Sets its capacity by volume, over the fluid's. Its conductivity is that times its diffusivity.
    pub fn capacity(self, capacity: f64) -> Self {
        Self { capacity, ..self }
    }

    /// Adds to the rate of the scalar in it. The position is that in the box.
    pub fn source(self, source: impl Into<Profile>) -> Self {
        Self { source: source.into(), ..self }
    }

    pub(crate) fn conductivity(&self) -> f64 {
        self.capacity * self.diffusivity
    }

    /// Sets the scalar's initial value in it.
    pub fn initial(self, initial: impl Into<Profile>) -> Self {
        Self { initial: Some(initial.into()), ..self }
    }
}

impl<const D: usize> Body<D> {
    /// A body at rest.
    pub fn new(name: impl Into<String>, shape: impl Shape<D>) -> Self {
        Self {
            name: name.into(),
            shape: Arc::new(shape),
            is_inverted: false,
            scale: 1.0,
            angle: Profile::default(),
            pivot: [0.0; D],
            has_pivot: false,
            axis: [0.0, 0.0, 1.0],
            position: array::from_fn(|_| Profile::default()),
            thermals: Vec::new(),
            copies: None,
            mechanics: None,
        }
    }

    /// Puts the fluid inside the shape, and the solid around it.
    pub fn inverted(self, is_inverted: bool) -> Self {
        Self { is_inverted, ..self }
    }

    /// Multiplies the shape's coordinates, as by 0.001 for a file in millimetres.
    pub fn scale(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    /// Turns it anticlockwise about its [`pivot`](Self::pivot), in radians. It may vary in time.
    pub fn angle(self, angle: impl Into<Profile>) -> Self {
        Self { angle: angle.into(), ..self }
    }

    /// Sets the point of the scaled shape that it turns about, and that its torque refers to. The
    /// default is the origin, or for a free body its centroid.
    pub fn pivot(self, pivot: [f64; D]) -> Self {
        Self { pivot, has_pivot: true, ..self }
    }

    /// Sets the direction that it turns about. The default is z, which in 2D it must be.
    pub fn axis(self, axis: [f64; 3]) -> Self {
        let length = axis.into_iter().fold(0.0, f64::hypot);
        Self { axis: axis.map(|part| part / length), ..self }
    }

    /// Moves it by this much, which may vary in time.
    pub fn position(self, position: [impl Into<Profile>; D]) -> Self {
        Self { position: position.map(Into::into), ..self }
    }

    /// Lets the flow move it, from its [`position`](Self::position) and its [`angle`](Self::angle) at the start. Each copy moves by itself.
    pub fn free(self, mechanics: Mechanics<D>) -> Self {
        Self { mechanics: Some(mechanics), ..self }
    }

    /// Fixes the value of the scalar of this name on it.
    pub fn fixed_value(self, scalar: impl Into<String>, value: impl Into<Profile>) -> Self {
        self.with(scalar.into(), Thermal::Value(value.into()))
    }

    /// Fixes what passes from it into the fluid, through a unit of area in unit time: heat, if the scalar has a specific heat.
    pub fn fixed_flux(self, scalar: impl Into<String>, flux: impl Into<Profile>) -> Self {
        self.with(scalar.into(), Thermal::Flux(flux.into()))
    }

    /// Lets the scalar of this name diffuse through it.
    pub fn conducts(self, scalar: impl Into<String>, conductor: Conductor) -> Self {
        self.with(scalar.into(), Thermal::Conducts(conductor))
    }

    fn with(mut self, scalar: String, thermal: Thermal) -> Self {
        self.thermals.retain(|(other, _)| *other != scalar);
        self.thermals.push((scalar, thermal));
        self
    }

    /// Makes it a group of bodies that share its shape and its motion, one moved by each of these. Each has loads of its own.
    pub fn copies(self, offsets: impl IntoIterator<Item = [f64; D]>) -> Self {
        Self { copies: Some(offsets.into_iter().collect()), ..self }
    }

    /// Its scaled shape alone.
    pub(crate) fn unplaced(&self) -> Self {
        Self { shape: self.shape.clone(), scale: self.scale, ..Self::new("", |_: [f64; D]| 1.0) }
    }

    pub(crate) fn count(&self) -> usize {
        self.copies.as_ref().map_or(1, |offsets| offsets.len())
    }

    #[inline]
    pub(crate) fn offset(&self, copy: usize) -> [f64; D] {
        self.copies.as_ref().map_or([0.0; D], |offsets| offsets[copy])
    }

    /// Where a point of its shape is at a time, once that is scaled, turned and moved.
    pub fn place(&self, point: [f64; D], time: f64) -> [f64; D] {
        let (center, rotation) = (self.center(time), self.rotation(self.angle.at([], time)));
        let arm = |a: usize| self.scale * point[a] - self.pivot[a];
        array::from_fn(|row| center[row] + (0..D).map(|a| rotation[row][a] * arm(a)).sum::<f64>())
    }

    pub(crate) fn thermal(&self, scalar: &str) -> Option<&Thermal> {
        self.thermals.iter().find(|(name, _)| name == scalar).map(|(_, thermal)| thermal)
    }

    /// The function that sets a scalar's level on it or in it, if any does.
    pub(crate) fn value_of(&self, scalar: &str) -> Option<&Profile> {
        self.thermal(scalar)?.level()
    }

    /// Whether its wall crosses the grid, whatever its shape.
    pub(crate) fn travels(&self) -> bool {
        let is_free = |own: &Mechanics<D>| own.tumbles() || (0..D).any(|a| own.slides(a));
        self.position.iter().any(Profile::varies_in_time)
            || self.mechanics.as_ref().is_some_and(is_free)
    }

    pub(crate) fn turns(&self) -> bool {
        self.angle.varies_in_time() || self.mechanics.as_ref().is_some_and(Mechanics::spins)
    }

    pub(crate) fn is_at_rest(&self) -> bool {
        !self.travels() && !self.turns()
    }

    pub(crate) fn error(&self, cause: impl Into<String>) -> FlowError {
        FlowError::Body { name: self.name.clone(), cause: cause.into() }
    }

    pub(crate) fn check_all(bodies: &[Self], scalars: &[Scalar<D>]) -> Result<(), FlowError> {
        let limits = [
            (bodies.len(), MOST_BODIES, "the number of bodies", "at most 4000"),
            (
                bodies.iter().map(Self::count).sum(),
                MOST_COPIES,
                "the number of bodies with their copies",
                "at most 100,000",
            ),
            (
                bodies.iter().filter(|body| body.mechanics.is_some()).map(Self::count).sum(),
                MOST_FREE,
                "the number of free bodies",
                "at most 10,000",
            ),
        ];
        if let Some((count, _, name, requirement)) =
            limits.into_iter().find(|limit| limit.0 > limit.1)
        {
            return Err(FlowError::InvalidParameter { name, requirement, value: count as f64 });
        }
        bodies.iter().try_for_each(|body| body.check(scalars))
    }

    fn check(&self, scalars: &[Scalar<D>]) -> Result<(), FlowError> {
        Range::Positive.check("a body's scale", self.scale)?;
        self.pivot.iter().try_for_each(|&part| Range::Finite.check("a body's pivot", part))?;
        let mut offsets = self.copies.iter().flat_map(|offsets| offsets.as_flattened());
        offsets.try_for_each(|&part| Range::Finite.check("the place of a body's copy", part))?;
        for (_, thermal) in &self.thermals {
            if let Thermal::Conducts(conductor) = thermal {
                Range::Positive.check("a body's diffusivity", conductor.diffusivity)?;
                Range::Positive.check("a body's capacity", conductor.capacity)?;
            }
        }
        let is_known = |name: &String| scalars.iter().any(|scalar| scalar.name == *name);
        if self.position.iter().chain([&self.angle]).any(Profile::varies_in_space) {
            Err(self.error("is rigid, so its angle and its position may depend on the time alone"))
        } else if !self.axis.iter().all(|part| part.is_finite()) || self.axis == [0.0; 3] {
            Err(self.error("needs an axis that is finite and not zero"))
        } else if D == 2 && self.axis[..2] != [0.0; 2] {
            Err(self.error("can turn only about z in 2D"))
        } else if self.count() == 0 {
            Err(self.error("is a group with no copies"))
        } else if let Some((name, _)) = self.thermals.iter().find(|(name, _)| !is_known(name)) {
            Err(self.error(format!("names the scalar {name}, which the flow does not have")))
        } else {
            self.check_mechanics()
        }
    }

    /// Refuses a jump in its motion, which would take an infinite speed.
    pub(crate) fn check_path(&self, (start, end): (f64, f64)) -> Result<(), FlowError> {
        let parts = self.position.iter().map(|path| ("position", path));
        for (part, path) in parts.chain([("angle", &self.angle)]) {
            let Some(known) = path.enclosure() else { continue };
            let at = |time: f64| path.at([], time);
            let size = Span::of(times_in((start, end), 64).map(at)).size();
            let next =
                |after: f64| (after < end).then(|| known.next_jump(Interval::new(after, end)))?;
            // A formula may well change from one branch to the next without a jump.
            let jump = iter::successors(next(start), |time| next(time.next_up()))
                .take(MOST_BRANCHES)
                .find(|&time| (at(time.next_up()) - at(time)).abs() > 1e-6 * size);
            if let Some(time) = jump {
                return Err(FlowError::BodyJumps { name: self.name.clone(), part, time });
            }
        }
        Ok(())
    }

    /// Where its pivot is.
    pub(crate) fn center(&self, time: f64) -> [f64; D] {
        array::from_fn(|a| self.pivot[a] + self.position[a].at([], time))
    }

    /// The matrix that turns it by an angle, after Rodrigues.
    pub(crate) fn rotation(&self, angle: f64) -> [[f64; D]; D] {
        let ((sin, cos), axis) = (angle.sin_cos(), self.axis);
        array::from_fn(|row| {
            let across = cross(array::from_fn(|a| f64::from(a == row)), axis);
            array::from_fn(|a| {
                f64::from(a == row) * cos + (1.0 - cos) * axis[row] * axis[a] + sin * across[a]
            })
        })
    }

    /// `lag` is a time in which its speed hardly changes.
    pub(crate) fn motion(&self, time: f64, lag: f64) -> Motion<D> {
        let rate = |profile: &Profile| match profile.varies_in_time() {
            true => rate_of(|time| profile.at([], time), time, lag),
            false => 0.0,
        };
        let (velocity, spin) = (self.position.each_ref().map(rate), rate(&self.angle));
        Motion { center: self.center(time), velocity, spin: self.axis.map(|part| spin * part) }
    }

    /// The paths of its pivot and of its rim, which is at most this far out, and its scalars' values.
    pub(crate) fn drives(&self, furthest: f64) -> Vec<(Input, Profile)> {
        let arc =
            self.angle.varies_in_time().then(|| self.angle.affine(self.radius(furthest), 0.0));
        let paths = self.position.iter().filter(|path| path.varies_in_time()).cloned().chain(arc);
        let values =
            self.thermals.iter().flat_map(|(name, thermal)| {
                let level = thermal.level().map(|value| {
                    (Input::BodyScalar(self.name.clone(), name.clone()), value.clone())
                });
                level.into_iter().chain(thermal.supply().map(|supply| {
                    (Input::BodySupply(self.name.clone(), name.clone()), supply.clone())
                }))
            });
        paths.map(|path| (Input::BodyMotion(self.name.clone()), path)).chain(values).collect()
    }

    pub(super) fn radius(&self, most: f64) -> f64 {
        let furthest = |(ends, pivot): ([f64; 2], f64)| {
            ends.map(|end| (self.scale * end - pivot).abs()).into_iter().fold(0.0, f64::max)
        };
        let along_axes = self.shape.bounds().into_iter().zip(self.pivot).map(furthest);
        along_axes.filter(|far| far.is_finite()).reduce(f64::max).unwrap_or(most).min(most)
    }
}

impl<const D: usize> fmt::Debug for Body<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Body").field("name", &self.name).finish_non_exhaustive()
    }
}

/// How a body moves at one time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Motion<const D: usize> {
    pub(crate) center: [f64; D],
    pub(crate) velocity: [f64; D],
    pub(crate) spin: [f64; 3],
}

impl<const D: usize> Motion<D> {
    pub(crate) fn at_rest(center: [f64; D]) -> Self {
        Self { center, velocity: [0.0; D], spin: [0.0; 3] }
    }

    /// From its pivot to a point.
    #[inline]
    pub(crate) fn arm(&self, point: [f64; D]) -> [f64; 3] {
        array::from_fn(|a| if a < D { point[a] - self.center[a] } else { 0.0 })
    }

    /// The derivative of one component of its velocity along an axis.
    #[inline]
    pub(crate) fn gradient(&self, component: usize, axis: usize) -> f64 {
        cross(self.spin, array::from_fn(|a| f64::from(a == axis)))[component]
    }

    #[inline]
    pub(crate) fn velocity_at(&self, point: [f64; D]) -> [f64; 3] {
        let turning = cross(self.spin, self.arm(point));
        array::from_fn(|a| if a < D { self.velocity[a] + turning[a] } else { 0.0 })
    }
}

#[inline]
pub(crate) fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    array::from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}
