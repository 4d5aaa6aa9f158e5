//! Describes a flow, checks the description, and sets the flow up.

mod assemble;
mod checks;
mod diffusion;
mod memory;
mod method;
mod steer;

use std::sync::Arc;

use staggerflow_closures::{EddyViscosity, Term, Viscosity};
use staggerflow_engine::VectorWidth;
use staggerflow_graph::Device;
use staggerflow_mesh::{Alone, Grid, Peers, Profile, Real, Side};
use staggerflow_poisson::{Laplacian, PoissonError, Solver};

use staggerflow_rk::Imex;

use crate::equations::{EddyModel, LawSpec, Model, Role, TermSpec};
use crate::error::FlowError;
use crate::flow::Flow;
use crate::noise::Noise;
use crate::problem::{Body, Boundary, Problem, Scalar, Span};
use crate::quantity::Quantity;
use crate::solid::measure;
use crate::stepping::{Diffusion, PoissonChoice, PoissonMethod, TimeScheme};

/// Describes a [`Flow`]. Nothing but its grid is required.
#[derive(Debug, Clone)]
#[must_use]
pub struct FlowBuilder<T, const D: usize> {
    problem: Problem<D>,
    model: Option<Model<T, D>>,
    reference_speed: Option<f64>,
    is_resuming: bool,
    mach: Option<f64>,
    scheme: Option<TimeScheme>,
    diffusion: Diffusion,
    imex: Option<Imex>,
    seeks_fastest: bool,
    dt: Option<f64>,
    poisson: PoissonChoice<T, D>,
    terms: Vec<TermSpec<T, D>>,
    eddies: Option<EddyModel<T, D>>,
    law: Option<LawSpec<T, D>>,
    peers: Arc<dyn Peers>,
    vector_width: VectorWidth,
    /// With whether it must be used.
    device: Option<(Arc<dyn Device>, bool)>,
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// Starts to describe a flow on this grid, and at its [order](Grid::with_order).
    pub fn builder(grid: Grid<D>) -> FlowBuilder<T, D> {
        FlowBuilder {
            problem: Problem::new(grid),
            model: None,
            reference_speed: None,
            is_resuming: false,
            mach: None,
            scheme: None,
            diffusion: Diffusion::Auto,
            imex: None,
            seeks_fastest: false,
            dt: None,
            poisson: PoissonChoice { own: None, method: PoissonMethod::Auto, tolerance: None },
            terms: Vec::new(),
            eddies: None,
            law: None,
            peers: Arc::new(Alone),
            vector_width: VectorWidth::widest(),
            device: None,
        }
    }
}

impl<T: Real, const D: usize> FlowBuilder<T, D> {
    /// Chooses a closure, or [`Projection`](crate::Projection). The default is
    /// [`Automatic`](crate::Automatic), or GPE if a Mach number, a bulk viscosity or the split is given.
    pub fn model(self, model: impl Into<Model<T, D>>) -> Self {
        Self { model: Some(model.into()), ..self }
    }

    /// The grid that it was begun with.
    pub fn grid(&self) -> &Grid<D> {
        &self.problem.grid
    }

    /// The same flow on the [coarsened](Grid::coarsened) grid, to judge the grid's error by.
    ///
    /// # Errors
    /// If there is no such grid.
    pub fn coarsened(mut self) -> Result<Self, FlowError> {
        self.problem.grid = self.problem.grid.coarsened()?;
        Ok(self)
    }

    /// Sets the kinematic viscosity, `1 / Re`. The default is zero.
    pub fn viscosity(mut self, viscosity: f64) -> Self {
        (self.problem.viscosity, self.law) = (viscosity, None);
        self
    }

    /// Sets a kinematic viscosity that varies with the shear rate, the scalars or the position, and compiles it into the sweep.
    pub fn variable_viscosity(self, law: impl Viscosity) -> Self {
        Self { law: Some(LawSpec::new(law)), ..self }
    }

    /// Sets the acceleration of gravity, which acts on the fluid and on free bodies. Along a periodic axis, a mean pressure gradient carries their weight.
    pub fn gravity(mut self, gravity: [f64; D]) -> Self {
        self.problem.gravity = gravity;
        self
    }

    /// Sets the density, 1 by default. Pressures, stresses, and the forces and torques on bodies are given
    /// and read in the units that go with it. Body forces stay per unit mass.
    pub fn density(mut self, density: f64) -> Self {
        self.problem.density = density;
        self
    }

    /// Sets the typical speed. The sound speed is this over the Mach number, and the automatic step
    /// allows for this speed even while the fluid is slower.
    ///
    /// By default it is found from what moves the fluid: see [`Flow::choices`](crate::Flow::choices).
    /// With a given [`mach`](Self::mach), which rests on it, the default is 1.
    pub fn reference_speed(self, reference_speed: f64) -> Self {
        Self { reference_speed: Some(reference_speed), ..self }
    }

    /// Fixes a closure's Mach number. By default it is 0.02, or as much less as the start shows
    /// to be needed for an error under 1%: see [`Flow::choices`](crate::Flow::choices).
    pub fn mach(self, mach: f64) -> Self {
        Self { mach: Some(mach), ..self }
    }

    /// Lets the solver take the fastest way to a right answer: the projection in place of the
    /// closure, or the closure under [`SplitExplicit`](crate::SplitExplicit) if no scheme is given.
    /// A start that is nearly all sound keeps the closure.
    pub fn fastest(self) -> Self {
        Self { seeks_fastest: true, ..self }
    }

    /// Sets the time at the start, which is zero by default and cannot be less.
    pub fn start_time(mut self, time: f64) -> Self {
        self.problem.start = time;
        self
    }

    /// Tells how long the run will be, so that the automatic Mach number allows for all that the
    /// forces and boundaries do in that time. By default it looks ahead for ten crossings of the
    /// box. The flow may be advanced further.
    pub fn duration(mut self, duration: f64) -> Self {
        self.problem.duration = Some(duration);
        self
    }

    /// Chooses a Runge-Kutta scheme or [`SplitExplicit`](crate::SplitExplicit). The default is
    /// Williamson's case 7.
    pub fn scheme(self, scheme: impl Into<TimeScheme>) -> Self {
        Self { scheme: Some(scheme.into()), ..self }
    }

    /// Chooses how diffusion advances. By default it is implicit in the steps where that pays.
    pub fn diffusion(self, diffusion: Diffusion) -> Self {
        Self { diffusion, ..self }
    }

    /// Takes diffusion implicitly in every step, by this scheme. It must be of second order or more, in at most six stages.
    pub fn imex(self, scheme: Imex) -> Self {
        Self { diffusion: Diffusion::Implicit, imex: Some(scheme), ..self }
    }

    /// Fixes the step, which otherwise follows the flow. It is used as it is over any span that
    /// it divides, and shortened evenly over any other.
    pub fn dt(self, dt: f64) -> Self {
        Self { dt: Some(dt), ..self }
    }

    /// Chooses the Poisson solver.
    pub fn poisson(mut self, poisson: PoissonMethod) -> Self {
        self.poisson.method = poisson;
        self
    }

    /// Solves with a solver of your own, which `make` builds for this rank's part of the Laplacian.
    /// For a preconditioner of your own, that is a `ConjugateGradient` with it. Each solve is started
    /// from the last solution. A closure makes one only to start.
    pub fn poisson_solver<S: Solver<T> + 'static>(
        mut self,
        make: impl Fn(&Laplacian<T, D>) -> Result<S, PoissonError> + Send + Sync + 'static,
    ) -> Self {
        self.poisson.own = Some(Arc::new(move |laplacian| Ok(Box::new(make(laplacian)?))));
        self
    }

    /// Sets the relative residual at which an iterative Poisson solve stops, 1e-12 by default. Around bodies it is also the
    /// part of the velocity that the projection may let through their walls, 1e-4 by default.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.poisson.tolerance = Some(tolerance);
        self
    }

    /// Puts a boundary on a side, which makes its axis bounded. The opposite side needs one too.
    pub fn boundary(mut self, side: Side, boundary: Boundary<D>) -> Self {
        self.problem.boundaries.set(side, boundary);
        self
    }

    /// Sets the body force per unit mass.
    pub fn force(mut self, force: [impl Into<Profile>; D]) -> Self {
        self.problem.force = force.map(Into::into);
        self
    }

    /// Adds a force per unit mass that may read the state, and compiles it into the sweep.
    pub fn force_term(mut self, term: impl Term) -> Self {
        self.terms.push(TermSpec::fusible(term));
        self
    }

    /// The same for a force that is too long to gain by sharing GPE's loop, and would be slow to compile into it.
    #[doc(hidden)]
    pub fn force_term_apart(mut self, term: impl Term) -> Self {
        self.terms.push(TermSpec::force(term, Role::Other));
        self
    }

    /// Adds a source to the scalar of this name, likewise.
    pub fn source_term(mut self, scalar: impl Into<String>, term: impl Term) -> Self {
        self.terms.push(TermSpec::source(term, scalar.into()));
        self
    }

    /// Holds the mean velocity along a periodic axis from the start on, by a uniform force:
    /// [`Flow::driving_force`]. That is second order in time. The mean is over the whole box, bodies included.
    pub fn bulk_velocity(mut self, axis: usize, velocity: f64) -> Self {
        self.problem.bulk_velocity.retain(|&(other, _)| other != axis);
        self.problem.bulk_velocity.push((axis, velocity));
        self
    }

    /// Adds the force `bulk_viscosity · grad div u`, which damps a closure's sound. It changes
    /// nothing under the projection.
    pub fn bulk_viscosity(mut self, bulk_viscosity: f64) -> Self {
        self.problem.bulk_viscosity = bulk_viscosity;
        self
    }

    /// Adds the force `rate · (velocity - u)`, which takes eddies and sound out of the flow where the
    /// rate is positive. It must be nowhere negative.
    pub fn sponge(mut self, rate: impl Into<Profile>, velocity: [impl Into<Profile>; D]) -> Self {
        self.problem.sponge = Some((rate.into(), velocity.map(Into::into)));
        self
    }

    /// Models the turbulence that the grid does not resolve, and compiles the model into the sweep.
    pub fn eddy_viscosity(self, model: impl EddyViscosity) -> Self {
        Self { eddies: Some(EddyModel::new(model)), ..self }
    }

    /// Sets the eddy viscosity over the eddy diffusivity of the scalars, 0.7 by default. At infinity they have none.
    pub fn turbulent_prandtl(mut self, prandtl: f64) -> Self {
        self.problem.turbulent_prandtl = prandtl;
        self
    }

    /// Adds a scalar. Scalars are numbered in the order they are added.
    pub fn scalar(mut self, scalar: Scalar<D>) -> Self {
        self.problem.scalars.push(scalar);
        self
    }

    /// Adds a body. Bodies are numbered in the order they are added, and where they overlap the first counts.
    pub fn body(mut self, mut body: Body<D>) -> Self {
        measure(&mut body, &self.problem.grid);
        self.problem.bodies.push(body);
        self
    }

    /// Sets the initial velocity. The default is rest.
    pub fn velocity(mut self, velocity: [impl Into<Profile>; D]) -> Self {
        self.problem.velocity = velocity.map(Into::into);
        self
    }

    /// Adds a random velocity to the initial one.
    pub fn noise(mut self, noise: Noise) -> Self {
        self.problem.noise.push(noise);
        self
    }

    /// Sets the initial pressure `P`, and has the start taken as it is, sound waves and all.
    ///
    /// By default the start is made consistent, which launches none: the velocity loses its
    /// divergence and meets the boundaries, and the pressure is the one that belongs to it.
    pub fn pressure(mut self, pressure: impl Into<Profile>) -> Self {
        self.problem.pressure = Some(pressure.into());
        self
    }

    /// Stores the pressure or a scalar as its difference from this value, which should be a
    /// typical one. By default it follows from the initial and boundary values, so it is needed
    /// only for fields that an [`Edit`](crate::Edit) brings, such as kelvin in `f32`. An outflow
    /// has the last word on the pressure's.
    pub fn datum(mut self, quantity: Quantity, value: f64) -> Self {
        self.problem.datums.push((quantity, value));
        self
    }

    /// Tells the least and the greatest value of a velocity component or a scalar that an
    /// [`Edit`](crate::Edit) will bring in place of the initial one. The reference speed and the scalar's
    /// bounds then follow from it, so a flow that continues this one must be told the same.
    pub fn initial_range(mut self, quantity: Quantity, [least, greatest]: [f64; 2]) -> Self {
        self.problem.ranges.push((quantity, Span { least, greatest }));
        self
    }

    /// Has the automatic step follow a function of time that a gradient law or a term computes for itself.
    pub fn follow(mut self, function: Profile) -> Self {
        self.problem.followed.push(function);
        self
    }

    /// Tells that the flow will continue a stored one. It then accepts a subgrid model that does nothing.
    pub fn resuming(self) -> Self {
        Self { is_resuming: true, ..self }
    }

    /// Shares the grid among processes. Each must then build the same flow and make the same
    /// calls on it, and each gets the same diagnostics and the same errors.
    pub fn peers(self, peers: Arc<dyn Peers>) -> Self {
        Self { peers, ..self }
    }

    /// Makes the steps on a device, such as a GPU of `staggerflow-gpu`. The state stays there, and
    /// comes back only for a reader that needs all of it. The build fails if the flow cannot run there.
    pub fn device(self, device: impl Device + 'static) -> Self {
        Self { device: Some((Arc::new(device), true)), ..self }
    }

    /// Takes a [`device`](Self::device) if the flow can run there, is large, and is faster in a short trial. Otherwise the CPU runs
    /// it, as if this had not been called. [`Flow::device`] tells which.
    pub fn device_if_faster(self, device: impl Device + 'static) -> Self {
        Self { device: Some((Arc::new(device), false)), ..self }
    }

    /// Uses vectors of at most this width, to test or time a narrower path.
    pub fn vector_width(self, vector_width: VectorWidth) -> Self {
        Self { vector_width, ..self }
    }
}
