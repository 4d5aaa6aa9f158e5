//! What makes a body free: its matter, its freedoms, and the forces on it besides the fluid's.

use std::fmt;
use std::sync::Arc;

use nalgebra::{Matrix3, Matrix6, Vector3, Vector6};

use super::Body;
use crate::error::FlowError;

/// A way in which a body may move.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Freedom {
    /// Along x.
    X,
    /// Along y.
    Y,
    /// Along z.
    Z,
    /// About its [axis](Body::axis).
    Angle,
    /// About any axis. In 2D that is its angle.
    Orientation,
}

/// Where a body is, and how it moves.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct BodyState<const D: usize> {
    /// That of its pivot. Along a periodic axis it goes on beyond the box.
    pub position: [f64; D],
    /// That of its pivot.
    pub velocity: [f64; D],
    /// The matrix that turns its shape, by rows.
    pub rotation: [[f64; D]; D],
    /// How far it has turned about its axis, with whole turns and its first angle.
    pub angle: f64,
    /// In 2D only the last component exists.
    pub angular_velocity: [f64; 3],
}

type Force<const D: usize> = Arc<dyn Fn(&BodyState<D>, f64) -> ([f64; D], [f64; 3]) + Send + Sync>;

#[derive(Debug, Clone, Copy)]
enum Matter {
    Density(f64),
    Mass(f64),
}

/// The mechanics of a body that the flow moves: see [`Body::free`]. In 2D all is for a unit of span.
#[derive(Clone)]
#[must_use]
pub struct Mechanics<const D: usize> {
    matter: Matter,
    inertia: Option<[f64; 3]>,
    freedoms: Vec<Freedom>,
    pub(crate) velocity: [f64; D],
    pub(crate) spin: [f64; 3],
    /// Each is a stiffness and a damping.
    pub(crate) spring: [[f64; D]; 2],
    pub(crate) angular_spring: [f64; 2],
    pub(crate) restitution: f64,
    pub(crate) force: Option<Force<D>>,
    /// It is measured when the body joins a flow.
    pub(crate) figure: Arc<Figure>,
}

/// What a free body's shape gives, in its own axes. A vector of six has a translation, and then a rotation about the pivot.
#[derive(Debug, Default)]
pub(crate) struct Figure {
    pub(crate) volume: f64,
    pub(crate) area: f64,
    /// From the pivot.
    pub(crate) centroid: Vector3<f64>,
    /// The moments of inertia about that, for a mass of one.
    pub(crate) inertia: Matrix3<f64>,
    /// The furthest that its wall is from the pivot.
    pub(crate) radius: f64,
    /// As forms of its motion, the integrals over its wall of the squared normal speed, and of the squared speed.
    pub(crate) pushed: Matrix6<f64>,
    pub(crate) dragged: Matrix6<f64>,
    /// Points of its wall, from the pivot, with the corners first. None of the wall is further from them than the spacing.
    pub(crate) samples: Vec<Vector3<f64>>,
    pub(crate) spacing: f64,
    /// The axes along which it passes through the whole box.
    pub(crate) is_endless: [bool; 3],
    /// Those of its scaled shape, by axis, though the shape itself may know none.
    pub(crate) bounds: Vec<[f64; 2]>,
}

impl<const D: usize> Mechanics<D> {
    /// Those of a body of this density, which has every freedom and starts at rest.
    pub fn of_density(density: f64) -> Self {
        Self {
            matter: Matter::Density(density),
            inertia: None,
            freedoms: [Freedom::X, Freedom::Y, Freedom::Z][..D]
                .iter()
                .copied()
                .chain([Freedom::Orientation])
                .collect(),
            velocity: [0.0; D],
            spin: [0.0; 3],
            spring: [[0.0; D]; 2],
            angular_spring: [0.0; 2],
            restitution: 0.9,
            force: None,
            figure: Arc::default(),
        }
    }

    /// Likewise of this mass, which is spread evenly over its shape.
    pub fn of_mass(mass: f64) -> Self {
        Self { matter: Matter::Mass(mass), ..Self::of_density(1.0) }
    }

    /// Sets its moments of inertia about its centroid, along its own axes. In 2D only the last counts.
    pub fn inertia(self, moments: [f64; 3]) -> Self {
        Self { inertia: Some(moments), ..self }
    }

    /// Leaves it only these. In all else it follows its [`position`](Body::position) and its [`angle`](Body::angle).
    pub fn freedoms(self, freedoms: impl IntoIterator<Item = Freedom>) -> Self {
        Self { freedoms: freedoms.into_iter().collect(), ..self }
    }

    /// Sets the velocity of its pivot at the start.
    pub fn velocity(self, velocity: [f64; D]) -> Self {
        Self { velocity, ..self }
    }

    /// Sets its angular velocity at the start. In 2D only the last component exists.
    pub fn angular_velocity(self, spin: [f64; 3]) -> Self {
        Self { spin, ..self }
    }

    /// Ties its pivot to its starting place, by a spring and a damper along each axis.
    pub fn spring(self, stiffness: [f64; D], damping: [f64; D]) -> Self {
        Self { spring: [stiffness, damping], ..self }
    }

    /// Does so for its orientation. The stiffness is a torque for a radian.
    pub fn angular_spring(self, stiffness: f64, damping: f64) -> Self {
        Self { angular_spring: [stiffness, damping], ..self }
    }

    /// Sets the part of its normal speed that an impact gives back, from 0 to 1. The default is 0.9, and of two free bodies the lesser counts.
    pub fn restitution(self, restitution: f64) -> Self {
        Self { restitution, ..self }
    }

    /// Adds a force at its pivot and a torque, as a function of its state and of the time. That is also called for states that are only tried.
    pub fn force(
        self,
        force: impl Fn(&BodyState<D>, f64) -> ([f64; D], [f64; 3]) + Send + Sync + 'static,
    ) -> Self {
        Self { force: Some(Arc::new(force)), ..self }
    }

    pub(crate) fn mass(&self) -> f64 {
        match self.matter {
            Matter::Density(density) => density * self.figure.volume,
            Matter::Mass(mass) => mass,
        }
    }

    /// About its centroid, in its own axes.
    pub(crate) fn moments(&self) -> Matrix3<f64> {
        self.inertia.map_or_else(
            || self.mass() * self.figure.inertia,
            |moments| Matrix3::from_diagonal(&moments.into()),
        )
    }

    pub(crate) fn slides(&self, axis: usize) -> bool {
        self.freedoms.contains(&[Freedom::X, Freedom::Y, Freedom::Z][axis])
    }

    pub(crate) fn spins(&self) -> bool {
        self.freedoms.iter().any(|way| matches!(way, Freedom::Angle | Freedom::Orientation))
    }

    pub(crate) fn tumbles(&self) -> bool {
        D == 3 && self.freedoms.contains(&Freedom::Orientation)
    }
}

impl<const D: usize> fmt::Debug for Mechanics<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mechanics")
            .field("matter", &self.matter)
            .field("freedoms", &self.freedoms)
            .finish_non_exhaustive()
    }
}

impl<const D: usize> Body<D> {
    /// The directions in which it is free. They are orthonormal.
    pub(crate) fn ways(&self) -> Vec<Vector6<f64>> {
        let Some(own) = &self.mechanics else { return Vec::new() };
        let is_free = |&way: &usize| if way < 3 { own.slides(way) } else { own.tumbles() };
        let [x, y, z] = self.axis;
        let about_axis =
            (own.spins() && !own.tumbles()).then(|| Vector6::new(0.0, 0.0, 0.0, x, y, z));
        (0..6).filter(is_free).map(|way| Vector6::ith(way, 1.0)).chain(about_axis).collect()
    }

    /// The speed of its first motion, or that at which gravity would make it fall or rise.
    pub(super) fn own_speed(&self, gravity: f64, density: f64, viscosity: f64) -> f64 {
        let Some(own) = &self.mechanics else { return 0.0 };
        let Figure { volume, area, radius, .. } = *own.figure;
        let (width, pull) = (
            2.0 * D as f64 * volume / area,
            gravity * (own.mass() / (density * volume) - 1.0).abs(),
        );
        let size = |parts: &[f64]| parts.iter().copied().fold(0.0, f64::hypot);
        let falling = (pull * width).sqrt().min(pull * width * width / (18.0 * viscosity));
        falling.max(size(&own.velocity) + radius * size(&own.spin))
    }

    pub(super) fn check_mechanics(&self) -> Result<(), FlowError> {
        let Some(own) = &self.mechanics else { return Ok(()) };
        let (Matter::Density(matter) | Matter::Mass(matter)) = own.matter;
        let is_positive = |value: &f64| value.is_finite() && *value > 0.0;
        let moments =
            own.inertia.as_ref().map_or(&[][..], |moments| &moments[if D == 2 { 2 } else { 0 }..]);
        let start = Vector6::from_fn(|way, _| {
            if way < 3 { own.velocity.get(way).copied().unwrap_or(0.0) } else { own.spin[way - 3] }
        });
        let held = self.ways().iter().fold(start, |rest, way| rest - way * way.dot(&start));
        let is_prescribed = (0..D).any(|a| own.slides(a) && self.position[a].varies_in_time())
            || own.spins() && self.angle.varies_in_time();
        let is_endless = |a: usize| own.figure.is_endless[a];
        let would_tilt = own.spins()
            && (0..D).any(|a| is_endless(a) && (own.tumbles() || self.axis[a].abs() < 1.0));
        let faults = [
            (!is_positive(&matter), "needs a density or a mass that is positive and finite"),
            (!moments.iter().all(is_positive), "needs an inertia that is positive and finite"),
            (
                !own.spring
                    .as_flattened()
                    .iter()
                    .chain(&own.angular_spring)
                    .all(|&value| value == 0.0 || is_positive(&value)),
                "needs a stiffness and a damping that are finite and not negative",
            ),
            (!(0.0..=1.0).contains(&own.restitution), "needs a restitution from 0 to 1"),
            (own.freedoms.is_empty(), "has a mass, and no freedom"),
            (D == 2 && own.slides(2), "cannot be free along z in 2D"),
            (
                is_prescribed,
                "has a freedom that is also prescribed: where it is free, its position or its angle cannot vary in time",
            ),
            (!start.iter().all(|part| part.is_finite()), "needs a velocity that is finite"),
            (
                held.norm() > 1e-9 * start.norm(),
                "starts with a velocity in a way in which it is not free",
            ),
            (self.is_inverted, "is inverted, and so cannot be free"),
            (
                !is_positive(&own.figure.volume),
                "cannot be free, since no volume is found in its shape",
            ),
            (
                would_tilt,
                "passes through the whole box, so it can turn only about its own length: name its freedoms",
            ),
        ];
        faults.into_iter().find(|fault| fault.0).map_or(Ok(()), |(_, cause)| Err(self.error(cause)))
    }
}
