//! The memory that a flow will take, known before any of it is allocated.

use staggerflow_engine::raw::Domain;
use staggerflow_mesh::{Location, Real};

use super::FlowBuilder;
use crate::control::Solves;
use crate::equations::conductor_in;
use crate::equations::{Model, TermSpec};
use crate::error::FlowError;
use crate::problem::Body;
use crate::solid::wet_faces;
use crate::stepping::{Features, Pressure, Program};

/// For each cell: what it is, at the start of a batch and at its end.
const MARK_BYTES: usize = 8;
/// The links of a wet face at second order, for each axis. This and what adds to it are measured.
const LINK_BYTES: f64 = 800.0;
/// Its cut cells and its accounts, at any order.
const CUT_BYTES: f64 = 1300.0;
/// For each index along an axis: its faces, and the factors of the stencils in each layout, at second order and above.
const METRIC_BYTES: [usize; 2] = [336, 1616];

impl<T: Real, const D: usize> FlowBuilder<T, D> {
    /// Checks the description, and estimates the most memory that this rank's part of the flow will take.
    /// It allocates no field.
    ///
    /// # Errors
    /// As [`build`](Self::build), but for what only the given functions' values can show.
    #[inline(never)]
    pub fn memory_bytes(&self) -> Result<u64, FlowError> {
        let mut whole = self.clone();
        let (model, _) = whole.fill_in();
        let domain = whole.validate(&model)?;
        let bytes = |is_on_device: bool| {
            let mut model = model.clone();
            let pressure = whole.choose_method(&mut model, &domain, is_on_device)?;
            whole.bytes_for(&model, pressure, &domain)
        };
        // A device that fails its trial leaves the choice to the CPU's costs.
        let on_cpu = bytes(false)?;
        Ok(if whole.expects_device() { on_cpu.max(bytes(true)?) } else { on_cpu })
    }

    pub(super) fn bytes_for(
        &self,
        model: &Model<T, D>,
        pressure: Pressure,
        domain: &Domain<D>,
    ) -> Result<u64, FlowError> {
        let state = model.fields(&self.problem);
        let (solver, matrices) =
            self.poisson.memory(domain, &self.problem.boundaries, model.closure.is_none())?;
        let coefficient = model.closure.as_ref().and_then(|closure| closure.coefficient());
        let of_terms: usize =
            self.all_terms(&self.problem, model).iter().map(TermSpec::tables).sum();
        let of_law = self
            .law
            .iter()
            .flat_map(|law| &law.auxiliaries)
            .filter(|given| given.varies_in_space())
            .count();
        let tables =
            of_terms + of_law + usize::from(coefficient.is_some_and(|c| c.varies_in_space()));
        let (has_bodies, has_eddies) =
            (!self.problem.bodies.is_empty(), self.eddies.is_some() || self.law.is_some());
        // The solver of a closure's start borrows the room of the scratch velocity.
        let solver =
            if has_bodies || model.closure.is_none() { solver } else { solver.saturating_sub(D) };
        let features = Features {
            pressure,
            has_bodies,
            has_eddies,
            has_law: self.law.is_some(),
            needs_guess: false,
        };
        let program = Program::new(&self.scheme.clone().unwrap_or_default().scheme, features);
        let capacities = usize::from(has_bodies && !self.problem.scalars.is_empty());
        let implicit = self.choose_implicit(domain.grid(), pressure)?;
        let is_direct = implicit.as_ref().is_some_and(|implicit| implicit.solves == Solves::Direct);
        // Each field that diffuses then has a direct solver of its own.
        let matrices = if is_direct { state * matrices } else { matrices };
        let implicit = implicit.as_ref().map_or(0, super::diffusion::copies);
        let fields = (program.fields(state)
            + implicit * state
            + tables
            + solver
            + capacities
            + self.solid_fields()) as u64;
        let field_bytes = domain.layout.len as u64 * size_of::<T>() as u64;
        let messages = message_values(domain) * (state + 1) * size_of::<T>();
        let indices: usize = domain.grid().cells().iter().sum();
        let metric = METRIC_BYTES[usize::from(domain.order.is_high())] * indices;
        let noise =
            self.problem.noise.iter().map(|noise| noise.bytes(&domain.partition)).fold(0, u64::max);
        let others =
            [(matrices + messages + metric) as u64, noise, self.body_bytes(domain, pressure)];
        Ok(others.into_iter().fold(field_bytes.saturating_mul(fields), u64::saturating_add))
    }

    /// Those of the bodies that conduct. Their lists count as many more as they would if they filled a quarter of the box.
    fn solid_fields(&self) -> usize {
        let conducts =
            |name: &str| self.problem.bodies.iter().any(|body| conductor_in(body, name).is_some());
        let count = self.problem.scalars.iter().filter(|scalar| conducts(&scalar.name)).count();
        if count == 0 {
            0
        } else {
            D + count * (1 + (5 + 2 * D) * size_of::<f64>() / size_of::<T>())
        }
    }

    fn body_bytes(&self, domain: &Domain<D>, pressure: Pressure) -> u64 {
        let problem = &self.problem;
        if problem.bodies.is_empty() {
            return 0;
        }
        let period = (problem.start, problem.start + problem.horizon());
        let faces = wet_faces(&problem.bodies, domain, period);
        let uses = 1.0
            + f64::from(self.law.is_some())
            + 0.7 * problem.scalars.len() as f64
            + 0.8 * f64::from(pressure == Pressure::Split);
        // The next batch's links are made while the last one's stand.
        let copies = if problem.bodies.iter().all(Body::is_at_rest) { 1.0 } else { 2.0 };
        let each = CUT_BYTES + LINK_BYTES * domain.order.pairs().pow(2) as f64;
        let links = each * D as f64 * uses * copies * faces;
        (links as u64).saturating_add((MARK_BYTES * domain.layout.len) as u64)
    }
}

/// The values of a field's messages to the other ranks, and of theirs.
fn message_values<const D: usize>(domain: &Domain<D>) -> usize {
    let owned: usize = domain.owned(Location::Center).iter().map(|range| range.len()).product();
    2 * (domain.cells.iter().product::<usize>() - owned)
}
