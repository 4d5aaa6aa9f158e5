//! In a box with no outflow, what the boundaries bring in must equal what they take out.
//!
//! Functions that balance still leave a net flow once they are sampled on the grid's faces. So each
//! side is scaled to carry the flow of its function, and what then remains is shared out.

use std::array;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, PoisonError};

use staggerflow_mesh::{Grid, Profile, Side, box_indices};

use super::Boundaries;
use super::lattice::{GOLDEN, coordinate_of, longest_side, point_at, profile_of};
use crate::error::FlowError;
use crate::warning::Warning;

/// The part of the gross flow by which functions may miss their balance.
const TOLERANCE: f64 = 1e-4;
const ROUND_OFF: f64 = 1e-14;
/// The points on a side, in sums that stand for a function's integral.
const FINENESS: [usize; 3] = [1 << 11, 1 << 15, 1 << 17];
/// The faces of a side resolve it if they catch about all of its flow.
const RESOLVED: RangeInclusive<f64> = 0.5..=2.0;

#[derive(Debug, Clone, Copy, Default)]
struct Flux {
    /// Inward.
    net: f64,
    gross: f64,
}

impl Flux {
    fn of(inflows: impl Iterator<Item = f64>) -> Self {
        inflows.fold(Self::default(), |sum, flow| sum.plus(Self { net: flow, gross: flow.abs() }))
    }

    fn plus(self, other: Self) -> Self {
        Self { net: self.net + other.net, gross: self.gross + other.gross }
    }

    fn exceeds(self, tolerance: f64) -> bool {
        self.net.abs() > tolerance * self.gross
    }
}

/// A side with a given normal velocity.
struct Port {
    side: Side,
    velocity: Profile,
    scale: f64,
}

impl Port {
    fn inward(&self) -> f64 {
        if self.side.is_high() { -1.0 } else { 1.0 }
    }

    fn sampled<const D: usize>(&self, grid: &Grid<D>, time: f64) -> Flux {
        if !self.velocity.varies_in_space() {
            return self.integrated(grid, time, 1);
        }
        let (axes, normal) = (grid.axes(), self.side.axis());
        let faces = array::from_fn(|a| 0..if a == normal { 1 } else { axes[a].cells() });
        Flux::of(box_indices::<usize, D>(faces).map(|index| {
            let mut position: [f64; D] = array::from_fn(|a| axes[a].center(index[a]));
            position[normal] = coordinate_of(grid, self.side);
            let widths = (0..D).filter(|&a| a != normal).map(|a| axes[a].width(index[a] as isize));
            self.inward() * widths.product::<f64>() * self.scale * self.velocity.at(position, time)
        }))
    }

    /// The part of the gross flow that the faces catch, over these times.
    fn caught<const D: usize>(&self, grid: &Grid<D>, times: &[f64], points: usize) -> f64 {
        let sum = |flux: &dyn Fn(f64) -> Flux| -> f64 {
            times.iter().map(|&time| flux(time).gross).filter(|gross| gross.is_finite()).sum()
        };
        sum(&|time| self.sampled(grid, time)) / sum(&|time| self.integrated(grid, time, points))
    }

    /// On a lattice without rows, which no straight edge of a slot can line up with.
    fn integrated<const D: usize>(&self, grid: &Grid<D>, time: f64, points: usize) -> Flux {
        let points = if self.velocity.varies_in_space() { points } else { 1 };
        let normal = self.side.axis();
        let area = grid.volume() / grid.axes()[normal].length() / points as f64;
        Flux::of((0..points).map(|point| {
            let mut fractions = [((point as f64 + 0.5) * GOLDEN).fract(); D];
            fractions[(normal + 1) % D] = (point as f64 + 0.5) / points as f64;
            let position = point_at(grid, Some(self.side), fractions);
            self.inward() * area * self.velocity.at(position, time)
        }))
    }
}

/// The last few times that were asked for, each with its answer.
type Recent = Mutex<[(f64, f64); 8]>;

pub(crate) struct Balance<const D: usize> {
    grid: Grid<D>,
    start: f64,
    ports: Vec<Port>,
    /// A flow too small to mean anything.
    negligible: f64,
    /// A sweep asks for the times of many stages in turn, face by face.
    excesses: [Recent; 64],
    /// The samples' imbalance when the functions were last found to have none.
    sampling_error: Mutex<f64>,
}

impl<const D: usize> Balance<D> {
    /// Corrects the normal velocities of a closed box, and warns of a side of any box that its faces
    /// do not resolve. `times` are spread over the run.
    ///
    /// # Errors
    /// If the functions themselves do not balance at the start.
    pub(crate) fn correct(
        boundaries: &mut Boundaries<D>,
        grid: &Grid<D>,
        speed: f64,
        start: f64,
        times: impl Iterator<Item = f64>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Arc<Self>>, FlowError> {
        let moving = boundaries.normal_velocities().filter(|(_, u)| u.as_constant() != Some(0.0));
        let ports: Vec<Port> =
            moving.map(|(side, u)| Port { side, velocity: u.clone(), scale: 1.0 }).collect();
        let is_unsteady = ports.iter().any(|port| port.velocity.varies_in_time());
        let times: Vec<f64> = [start].into_iter().chain(times.filter(|_| is_unsteady)).collect();
        let shares = ports.iter().map(|port| (port.side, port.caught(grid, &times, FINENESS[0])));
        let mut missed =
            shares.filter(|&(_, caught)| caught.is_finite() && !RESOLVED.contains(&caught));
        warnings.extend(
            missed.next().map(|(side, caught)| Warning::UnresolvedBoundary { side, caught }),
        );
        if ports.is_empty() || !boundaries.is_closed() {
            return Ok(None);
        }

        let mut balance = Self {
            grid: grid.clone(),
            start,
            ports,
            negligible: ROUND_OFF * speed * grid.volume() / longest_side(grid),
            sampling_error: Mutex::new(0.0),
            excesses: array::from_fn(|_| Mutex::new([(f64::NAN, 0.0); 8])),
        };
        balance.check(start)?;
        let exceeds =
            |tolerance| times.iter().any(|&time| balance.sampled(time).exceeds(tolerance));
        let is_off = exceeds(ROUND_OFF);
        // Samples that were made to balance are what the user means.
        if exceeds(TOLERANCE) {
            for port in &mut balance.ports {
                let caught = port.caught(grid, &times, FINENESS[if is_unsteady { 1 } else { 2 }]);
                port.scale = if RESOLVED.contains(&caught) { caught.recip() } else { 1.0 };
            }
        }

        let balance = Arc::new(balance);
        for (number, port) in balance.ports.iter().enumerate() {
            if port.velocity.varies_in_space() && (is_off || is_unsteady) {
                let shared = Arc::clone(&balance);
                let corrected = profile_of(true, is_unsteady, move |place, time| {
                    let port = &shared.ports[number];
                    let given = port.scale * port.velocity.at(place, time);
                    given - port.inward() * shared.excess(time) * given.abs()
                });
                boundaries.set_normal_velocity(port.side, corrected);
            }
        }
        Ok(Some(balance).filter(|_| is_unsteady))
    }

    /// Refuses functions that gain or lose fluid at this time.
    pub(crate) fn check(&self, time: f64) -> Result<(), FlowError> {
        let is_balanced = |flux: Flux, doubt: f64| {
            !flux.exceeds(TOLERANCE + doubt) || flux.net.abs() <= self.negligible
        };
        let mut flux = self.sampled(time);
        let mut known = self.sampling_error.lock().unwrap_or_else(PoisonError::into_inner);
        let imbalance = flux.net / flux.gross;
        if is_balanced(flux, 0.0) || (imbalance.abs() - *known).abs() <= TOLERANCE {
            return Ok(());
        }
        // A coarse sum can agree by chance, which the start does not risk. Later it saves time.
        for points in FINENESS.into_iter().skip(usize::from(time == self.start)) {
            let finer = self.total(|port| port.integrated(&self.grid, time, points));
            let change = (finer.net - flux.net).abs() / finer.gross;
            let doubt =
                if points == FINENESS[2] { (3.0 * change).min(30.0 * TOLERANCE) } else { 0.0 };
            if is_balanced(finer, doubt) {
                *known = imbalance.abs();
                return Ok(());
            }
            flux = finer;
        }
        Err(FlowError::NetInflow { rate: flux.net, time })
    }

    fn total(&self, flux: impl Fn(&Port) -> Flux) -> Flux {
        self.ports.iter().map(flux).fold(Flux::default(), Flux::plus)
    }

    fn sampled(&self, time: f64) -> Flux {
        self.total(|port| port.sampled(&self.grid, time))
    }

    /// The net inflow, as a part of the gross flow through the sides that have a sampling error.
    fn excess(&self, time: f64) -> f64 {
        let set = time.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 58;
        let mut recent = self.excesses[set as usize].lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&(_, known)) = recent.iter().find(|(other, _)| *other == time) {
            return known;
        }
        let flux = self.total(|port| {
            let flux = port.sampled(&self.grid, time);
            Flux { gross: if port.velocity.varies_in_space() { flux.gross } else { 0.0 }, ..flux }
        });
        let is_off = flux.exceeds(ROUND_OFF) && flux.gross > 0.0;
        recent.rotate_right(1);
        recent[0] = (time, if is_off { (flux.net / flux.gross).clamp(-1.0, 1.0) } else { 0.0 });
        recent[0].1
    }
}
