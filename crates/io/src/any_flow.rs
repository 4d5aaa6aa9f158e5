//! A flow of any precision and dimension, so that all that reads or edits one is compiled once.
//!
//! Indices and points have three entries. In 2D the last is zero, along an axis of one value.

use std::array;
use std::ops::Range;
use std::time::Duration;

use staggerflow_case::Case;
use staggerflow_flow::{
    Averages, Choices, Clock, DeviceError, Diagnostics, Dissipation, Edit, Flow, FlowError, Load,
    Noise, Observer, Profiles, Quantity, Spectrum, StepLimit, UntilSteady, Wall, Warning,
};
use staggerflow_mesh::stencil::vorticity_components;
use staggerflow_mesh::{Axis, Location, Profile, Real, Side, box_indices};
use staggerflow_steady::{Mode, Progress, SteadyError, SteadySolver, Watch};

use crate::formats::Float;

type Result<V = ()> = std::result::Result<V, FlowError>;

type Solved<V> = std::result::Result<V, SteadyError>;
pub(crate) type Index = [usize; 3];
/// Takes values in order, some at a time.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&[f64]);
/// Fills the row that starts at an index.
pub(crate) type Fill<'a> = &'a mut dyn FnMut(Index, &mut [f64]);

macro_rules! readings {
    ($(fn $name:ident(&self $(, $argument:ident: $type:ty)*) -> $output:ty;)*) => {
        /// The methods of [`Flow`] whose signatures name neither its precision nor its dimension.
        pub(crate) trait Readings {
            $(fn $name(&self $(, $argument: $type)*) -> $output;)*
        }

        impl<T: Real, const D: usize> Readings for Flow<T, D> {
            $(fn $name(&self $(, $argument: $type)*) -> $output {
                Flow::$name(self $(, $argument)*)
            })*
        }
    };
}

readings! {
    fn time(&self) -> f64;
    fn steps(&self) -> u64;
    fn dt(&self) -> f64;
    fn clock(&self) -> Clock;
    fn stepping_time(&self) -> Duration;
    fn choices(&self) -> Choices;
    fn device(&self) -> Option<&str>;
    fn device_refusal(&self) -> Option<&DeviceError>;
    fn step_limit(&self) -> StepLimit;
    fn resolving_step(&self, longest: f64) -> f64;
    fn warnings(&self) -> &[Warning];
    fn datum(&self, quantity: Quantity) -> f64;
    fn stored(&self) -> Vec<Quantity>;
    fn driving_force(&self, axis: usize) -> Option<f64>;
    fn diagnostics(&self) -> Diagnostics;
    fn dissipation(&self) -> Dissipation;
    fn profiles(&self, axis: usize) -> Result<Profiles>;
    fn spectrum(&self) -> Result<Spectrum>;
    fn has_eddy_viscosity(&self) -> bool;
fn has_variable_viscosity(&self) -> bool;
fn has_implicit_steps(&self) -> bool;
fn porosity(&self) -> f64;
fn body_memory(&self) -> Vec<f64>;
    fn add_sample(&self, averages: &mut Averages, weight: f64) -> Result;
    fn fetch_averages(&self, averages: &mut Averages) -> Result;
    fn mean(&self, quantity: Quantity) -> Result<f64>;
    fn error_l2(&self, quantity: Quantity, exact: &Profile) -> Result<f64>;
    fn scalar_flux(&self, side: Side, scalar: usize) -> Result<f64>;
    fn outflow_rate(&self, side: Side) -> Result<f64>;
    fn wetted_area(&self, side: Side) -> Result<f64>;
    fn side_pressure(&self, side: Side) -> Result<f64>;
    fn gather(&self, quantity: Quantity, sink: Sink<'_>) -> Result;
    fn layer(&self, quantity: Quantity, axis: usize, index: usize) -> Result<Vec<f64>>;
}

pub(crate) trait AnyFlow: Readings + Sync {
    fn float(&self) -> Float;
    fn axes(&self) -> &[Axis];
    fn order(&self) -> usize;
    /// The number of values along each of its own axes.
    fn shape(&self, location: Location) -> Vec<usize>;
    /// The indices that this rank owns.
    fn share(&self, location: Location) -> [Range<usize>; 3];
    fn scalar_names(&self) -> Vec<&str>;
    fn body_names(&self) -> Vec<&str>;
    fn has_bodies(&self) -> bool;
    /// A periodic side is neither a wall nor another boundary.
    fn is_wall(&self, side: Side) -> Option<bool>;
    fn wall_shear(&self, side: Side) -> Result<Vec<f64>>;
    fn sample_all(&self, quantity: Quantity, points: &[[f64; 3]]) -> Result<Vec<f64>>;
    fn read_row(&self, quantity: Quantity, start: Index, out: &mut [f64]) -> Result;
    /// As [`Flow::gather_with`], at the centres.
    fn gather_cells(&self, components: usize, fill: Fill<'_>, sink: Sink<'_>);
    /// For each body its force, the components of its torque that the dimension has, its fluxes and its power.
    fn loads(&mut self) -> Result<Vec<Vec<f64>>>;
    fn mean_loads(&mut self) -> Result<Vec<Vec<f64>>>;
    fn walls(&mut self) -> Result<Vec<AnyWall>>;
    /// For each body its position, its velocity, its angle, and the components of its angular velocity that the dimension has.
    fn motions(&self) -> Vec<Vec<f64>>;
    fn passes(&mut self, test: &mut UntilSteady) -> Result<bool>;
    /// Refuses a flow that the case's steady solve could not serve.
    fn require_served(&mut self, case: &Case) -> Result;
    fn solve_steady(&mut self, solver: SteadySolver, watch: &mut Watch<'_>) -> Solved<Progress>;
    fn least_stable_mode(&mut self, watch: &mut Watch<'_>) -> Solved<Mode>;
    fn add_mode(&mut self, mode: &Mode, amplitude: f64) -> Solved<()>;
    fn edit(&mut self) -> Box<dyn AnyEdit + '_>;

    fn dimensions(&self) -> usize {
        self.axes().len()
    }
}

impl<T: Real, const D: usize> AnyFlow for Flow<T, D> {
    fn float(&self) -> Float {
        Float::of::<T>()
    }

    fn axes(&self) -> &[Axis] {
        self.grid().axes()
    }

    fn order(&self) -> usize {
        self.grid().order() as usize
    }

    fn shape(&self, location: Location) -> Vec<usize> {
        self.grid().shape(location).into()
    }

    fn share(&self, location: Location) -> [Range<usize>; 3] {
        resized(&self.partition().share(location), 0..1)
    }

    fn scalar_names(&self) -> Vec<&str> {
        Flow::scalar_names(self).collect()
    }

    fn body_names(&self) -> Vec<&str> {
        Flow::body_names(self).collect()
    }

    fn has_bodies(&self) -> bool {
        Flow::body_names(self).next().is_some()
    }

    fn is_wall(&self, side: Side) -> Option<bool> {
        Some(self.boundary(side)?.is_wall())
    }

    fn wall_shear(&self, side: Side) -> Result<Vec<f64>> {
        Ok(Flow::wall_shear(self, side)?.into())
    }

    fn sample_all(&self, quantity: Quantity, points: &[[f64; 3]]) -> Result<Vec<f64>> {
        let points = Vec::from_iter(points.iter().map(|point| resized(point, 0.0)));
        Flow::sample_all(self, quantity, &points)
    }

    fn read_row(&self, quantity: Quantity, start: Index, out: &mut [f64]) -> Result {
        Flow::read_row(self, quantity, resized(&start, 0), out)
    }

    fn gather_cells(&self, components: usize, fill: Fill<'_>, sink: Sink<'_>) {
        let mut fill = |start: [usize; D], row: &mut [f64]| fill(resized(&start, 0), row);
        self.gather_with(Location::Center, components, &mut fill, sink);
    }

    fn loads(&mut self) -> Result<Vec<Vec<f64>>> {
        Flow::loads(self).map(rows)
    }

    fn mean_loads(&mut self) -> Result<Vec<Vec<f64>>> {
        Flow::mean_loads(self).map(rows)
    }

    fn walls(&mut self) -> Result<Vec<AnyWall>> {
        Ok(Flow::walls(self)?.into_iter().map(AnyWall::from).collect())
    }

    fn motions(&self) -> Vec<Vec<f64>> {
        let states = self.body_states().into_iter();
        states
            .map(|own| {
                [
                    &own.position[..],
                    &own.velocity,
                    &[own.angle],
                    &own.angular_velocity[vorticity_components(D)],
                ]
                .concat()
            })
            .collect()
    }

    fn passes(&mut self, test: &mut UntilSteady) -> Result<bool> {
        Ok(test.observe(self).map_err(FlowError::Observer)?.is_break())
    }

    fn require_served(&mut self, case: &Case) -> Result {
        case.steady_solve().map_or(Ok(()), |_| SteadySolver::new().check(self))
    }

    fn solve_steady(&mut self, solver: SteadySolver, watch: &mut Watch<'_>) -> Solved<Progress> {
        solver.solve_watched(self, watch)
    }

    fn least_stable_mode(&mut self, watch: &mut Watch<'_>) -> Solved<Mode> {
        SteadySolver::new().least_stable_mode_watched(self, watch)
    }

    fn add_mode(&mut self, mode: &Mode, amplitude: f64) -> Solved<()> {
        mode.add_to(self, amplitude)
    }

    fn edit(&mut self) -> Box<dyn AnyEdit + '_> {
        Box::new(Flow::edit(self))
    }
}

fn rows<const D: usize>(loads: Vec<Load<D>>) -> Vec<Vec<f64>> {
    let row = |load: Load<D>| {
        [&load.force[..], &load.torque[vorticity_components(D)], &load.fluxes, &[load.power]]
            .concat()
    };
    loads.into_iter().map(row).collect()
}

/// A [`Wall`] in any dimension.
pub(crate) struct AnyWall {
    pub volume: f64,
    pub area: f64,
    pub pressure_force: Vec<f64>,
    pub viscous_force: Vec<f64>,
    /// Where the body's pivot is.
    pub center: Vec<f64>,
    pub pieces: Vec<Piece>,
}

pub(crate) struct Piece {
    pub position: [f64; 3],
    pub place: [f64; 3],
    pub normal: [f64; 3],
    pub area: f64,
    pub corners: Vec<[f64; 3]>,
    /// The pressure, three components of the shear, each scalar's flux, and each scalar's value.
    pub values: Vec<f64>,
}

impl<const D: usize> From<Wall<D>> for AnyWall {
    fn from(wall: Wall<D>) -> Self {
        let wide = |vector: [f64; D]| resized::<_, 3>(&vector, 0.0);
        let pieces = wall.pieces.into_iter().map(|piece| Piece {
            position: wide(piece.position),
            place: wide(piece.place),
            normal: wide(piece.normal),
            area: piece.area,
            corners: piece.corners.into_iter().map(wide).collect(),
            values: [&[piece.pressure][..], &wide(piece.shear), &piece.fluxes, &piece.values]
                .concat(),
        });
        let [pressure_force, viscous_force, center] =
            [wall.pressure_force, wall.viscous_force, wall.pivot].map(Vec::from);
        Self {
            volume: wall.volume,
            area: wall.area,
            pressure_force,
            viscous_force,
            center,
            pieces: pieces.collect(),
        }
    }
}

/// An [`Edit`] of any precision and dimension.
pub(crate) trait AnyEdit {
    fn set(&mut self, quantity: Quantity, index: Index, value: f64) -> Result;
    fn add_noise(&mut self, noise: &Noise) -> Result;
    fn set_clock(&mut self, clock: Clock);
    fn set_body_memory(&mut self, memory: &[f64]) -> Result;
    fn make_consistent(&mut self);
    fn finish(self: Box<Self>) -> Result;
}

impl<T: Real, const D: usize> AnyEdit for Edit<'_, T, D> {
    fn set(&mut self, quantity: Quantity, index: Index, value: f64) -> Result {
        Edit::set(self, quantity, resized(&index, 0), value)
    }

    fn add_noise(&mut self, noise: &Noise) -> Result {
        Edit::add_noise(self, noise)
    }

    fn set_clock(&mut self, clock: Clock) {
        Edit::set_clock(self, clock);
    }

    fn set_body_memory(&mut self, memory: &[f64]) -> Result {
        Edit::set_body_memory(self, memory)
    }

    fn make_consistent(&mut self) {
        Edit::make_consistent(self);
    }

    fn finish(self: Box<Self>) -> Result {
        Edit::finish(*self)
    }
}

/// The first of these entries, or all of them and then the filler.
pub(crate) fn resized<V: Clone, const N: usize>(entries: &[V], filler: V) -> [V; N] {
    array::from_fn(|a| entries.get(a).unwrap_or(&filler).clone())
}

/// Every index of an array of this shape, with x changing fastest.
pub(crate) fn indices(shape: &[usize]) -> impl Iterator<Item = Index> + use<> {
    box_indices(resized(shape, 1).map(|count| 0..count))
}
