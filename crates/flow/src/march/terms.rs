//! How fast the terms that read the state can change it.
//!
//! Their answers to each field make a matrix, whose largest eigenvalue does not depend on the fields'
//! units. It is taken over the values that the state may reach in a step, and not only those it has.

use staggerflow_closures::{Envelope, MAX_TERM_INPUTS, TermLimits};
use staggerflow_engine::raw::Domain;
use staggerflow_mesh::{Interval, Real};

use super::trials::{Setting, Tried, answers};
use crate::control::{DECAY, TermRates};
use crate::equations::{BoundTerm, Equations, Role};
use crate::error::{FlowError, Input, Range};
use crate::problem::{Drive, Drives, Problem, Span};

/// What is known of the state.
#[derive(Clone, Copy)]
pub(super) struct Outlook<'a> {
    pub(super) time: f64,
    pub(super) speed: f64,
    /// The given forces.
    pub(super) force: f64,
    pub(super) datums: &'a [f64],
    pub(super) sharpness: f64,
    /// The step that would be taken but for the terms.
    pub(super) dt: f64,
}

/// Its vectors have the velocity components and then the scalars.
pub(crate) struct TermSurvey {
    /// The ranges of each term's auxiliary fields, once they are known.
    auxiliaries: Vec<Option<[[f64; 2]; MAX_TERM_INPUTS]>>,
    /// The ranges over the whole run of a source's auxiliary fields that vary in time.
    over_time: Vec<Vec<Span>>,
    /// The values that each scalar has on the sides.
    on_sides: Vec<Span>,
    /// The steepest slope of each scalar.
    pub(super) slopes: Vec<f64>,
    /// What the terms add to each field's rate, as last found, and as the trials are to allow for.
    rates: [Vec<Span>; 2],
    decays: Vec<f64>,
    matrix: Vec<f64>,
    vectors: [Vec<f64>; 2],
}

fn is_surveyed<T, const D: usize>(term: &BoundTerm<T, D>) -> bool {
    matches!(term.role, Role::BulkViscosity | Role::Sponge | Role::Other)
}

impl TermSurvey {
    /// There is none unless a term needs it.
    pub(crate) fn new<T: Real, const D: usize>(
        on: &Equations<T, D>,
        problem: &Problem<D>,
        drives: &Drives<D>,
    ) -> Option<Self> {
        let count = D + on.scalars.len();
        let on_sides = on.scalars.iter().map(|scalar| {
            let spans = scalar
                .value_sides()
                .map(|side| drives.span(&Input::ScalarBoundary(side, scalar.name.clone())));
            spans.fold(problem.span_on_bodies(drives, &scalar.name), Span::join)
        });
        let over_time = |term: &BoundTerm<T, D>| {
            let tables = term.tables[0].iter().filter(|_| term.target.is_some());
            Vec::from_iter(tables.map(|table| {
                match table.varies_in_time() {
                    true => {
                        Drive::survey(
                            Input::Followed,
                            &table.source.profile,
                            None,
                            on.sweeper.domain.grid(),
                            drives.period(),
                        )
                        .span
                    }
                    false => Span::EMPTY,
                }
            }))
        };
        on.terms.iter().any(is_surveyed).then(|| Self {
            over_time: on.terms.iter().map(over_time).collect(),
            auxiliaries: vec![None; on.terms.len()],
            on_sides: on_sides.collect(),
            slopes: vec![0.0; on.scalars.len()],
            rates: [0, 1].map(|_| vec![Span::EMPTY; count]),
            decays: vec![0.0; count],
            matrix: vec![0.0; count * count],
            vectors: [0, 1].map(|_| vec![0.0; count]),
        })
    }

    /// The values that one of the auxiliary fields of a source takes.
    pub(super) fn range_of(&self, term: usize, auxiliary: usize) -> Interval {
        match self.auxiliaries[term].zip(self.over_time[term].get(auxiliary)) {
            Some((now, ever)) => ever.join(Span::from_ends(now[auxiliary])).into(),
            None => Interval::ALL,
        }
    }

    /// # Errors
    /// If a term declares limits that are negative or not finite, or the sponge's rate is negative.
    pub(super) fn measure<T: Real, const D: usize>(
        &mut self,
        on: &Equations<T, D>,
        outlook: Outlook<'_>,
    ) -> Result<TermRates, FlowError> {
        for (term, known) in
            on.terms.iter().zip(&mut self.auxiliaries).filter(|(term, _)| is_surveyed(term))
        {
            if known.is_none() || term.tables.iter().flatten().any(|table| table.varies_in_time()) {
                let ranges = auxiliary_ranges(term, &on.sweeper.domain, outlook.time);
                if term.role == Role::Sponge && ranges[0][0] < 0.0 {
                    return Err(FlowError::InvalidParameter {
                        name: "the sponge's rate",
                        requirement: "nowhere negative",
                        value: ranges[0][0],
                    });
                }
                *known = Some(ranges);
            }
        }
        self.rates[1].fill(Span::of([0.0]));
        let now = self.paces_after(on, outlook, 0.0)?;
        self.rates.swap(0, 1);
        // A step may lead to where the terms are faster. It is then too long.
        let mut dt = outlook.dt.min(now.dt());
        for cut in 0..64 {
            let mut step_rates = self.paces_after(on, outlook, dt)?;
            if step_rates.dt() >= 0.5 * dt {
                step_rates.decay = step_rates.decay.max(if cut > 0 { DECAY / dt } else { 0.0 });
                return Ok(step_rates);
            }
            dt = step_rates.dt().clamp(dt / 16.0, dt / 2.0);
        }
        Ok(TermRates { decay: DECAY / dt, ..now })
    }

    fn paces_after<T: Real, const D: usize>(
        &mut self,
        on: &Equations<T, D>,
        outlook: Outlook<'_>,
        dt: f64,
    ) -> Result<TermRates, FlowError> {
        let Self { rates: [found, expected], matrix, decays, .. } = self;
        let (count, mut step_rates, mut drags) = (found.len(), TermRates::default(), [0.0; D]);
        found.fill(Span::of([0.0]));
        matrix.fill(0.0);
        decays.fill(0.0);
        let speed = outlook.speed
            + dt * expected[..D].iter().fold(outlook.force, |most, rate| most.max(rate.size()));
        let range = |scalar: usize| {
            let (values, rate) =
                (on.spreads[scalar].1.join(self.on_sides[scalar]), expected[D + scalar]);
            [values.least + dt * rate.least, values.greatest + dt * rate.greatest]
                .map(|value| value + outlook.datums[scalar])
        };
        let mut of_declared = 0.0;
        for (term, auxiliaries) in on.terms.iter().zip(&self.auxiliaries) {
            let Some(auxiliaries) = *auxiliaries else { continue };
            let mut envelope = Envelope::default();
            (envelope.speed, envelope.value, envelope.auxiliaries) =
                (speed, term.target.map_or([-speed, speed], range), auxiliaries);
            term.scalars
                .iter()
                .zip(&mut envelope.scalars)
                .for_each(|(&scalar, to)| *to = range(scalar));
            let declared = term.limits(&envelope);
            let mut limits = declared.unwrap_or_default();
            let TermLimits { frequency, decay, diffusivity, speed, .. } = limits;
            [frequency, decay, diffusivity, speed]
                .into_iter()
                .try_for_each(|limit| Range::NotNegative.check("a term's limits", limit))?;
            of_declared += frequency;

            let setting = Setting {
                grid: on.sweeper.domain.grid(),
                time: outlook.time,
                envelope: &envelope,
                sharpness: outlook.sharpness,
            };
            for component in (0..D).filter(|&component| term.factors[component] != 0.0) {
                let field = term.target.map_or(component, |scalar| D + scalar);
                decays[field] += decay;
                if term.role != Role::Other {
                    continue;
                }
                let tried = Tried {
                    rate: &|spot| term.rate(spot),
                    component,
                    target: term.target,
                    scalars: &term.scalars,
                    auxiliaries: term.tables[component].len(),
                };
                let most = answers(tried, setting, declared.is_some());
                let (row, rate) = (&mut matrix[field * count..], most.rate.join(Span::of([0.0])));
                found[field] = Span {
                    least: found[field].least + rate.least,
                    greatest: found[field].greatest + rate.greatest,
                };
                (0..D).for_each(|a| row[a] += most.to_velocity[a]);
                term.scalars
                    .iter()
                    .zip(most.to_scalars)
                    .for_each(|(scalar, slope)| row[D + scalar] += slope);
                row[field] += most.to_itself.greatest.max(0.0);
                decays[field] -= most.to_itself.least.min(0.0);
                (limits.speed, limits.diffusivity) =
                    (limits.speed.max(most.speed), limits.diffusivity.max(most.diffusivity));
                if field < D {
                    step_rates.force[field] += most.at_rest;
                    drags[field] += if most.to_itself == Span::EMPTY {
                        0.0
                    } else {
                        (-most.to_itself.greatest).max(0.0)
                    };
                }
            }
            step_rates.speed += limits.speed;
            *if term.role == Role::BulkViscosity {
                &mut step_rates.bulk_viscosity
            } else {
                &mut step_rates.diffusivity
            } += limits.diffusivity;
        }
        // A flow across a scalar's slope changes it, and it may push back.
        for (number, (scalar, slope)) in on.scalars.iter().zip(&self.slopes).enumerate() {
            for a in 0..D {
                matrix[(D + number) * count + a] += slope;
                matrix[a * count + D + number] +=
                    if on.has_source(number) { scalar.buoyancy[a].abs() } else { 0.0 };
            }
        }
        step_rates.decay = decays.iter().copied().fold(0.0, f64::max);
        step_rates.drag = drags.into_iter().fold(0.0, f64::max);
        step_rates.frequency = of_declared + self.largest_eigenvalue();
        Ok(step_rates)
    }

    /// By the mean growth of a vector over twelve products, after as many have given it its shape.
    /// A cycle of two, three, four or six fields then counts exactly.
    fn largest_eigenvalue(&mut self) -> f64 {
        const PRODUCTS: usize = 12;
        let [vector, next] = &mut self.vectors;
        vector.fill(1.0);
        let mut logarithm = 0.0;
        for product in 0..2 * PRODUCTS {
            for (next, row) in next.iter_mut().zip(self.matrix.chunks(vector.len())) {
                *next = row.iter().zip(&*vector).map(|(entry, value)| entry * value).sum();
            }
            let size = next.iter().copied().fold(0.0, f64::max);
            if size == 0.0 {
                return 0.0;
            }
            vector.iter_mut().zip(&*next).for_each(|(value, next)| *value = next / size);
            logarithm += if product >= PRODUCTS { size.ln() } else { 0.0 };
        }
        (logarithm / PRODUCTS as f64).exp()
    }
}

/// Over all components and all ranks.
fn auxiliary_ranges<T: Real, const D: usize>(
    term: &BoundTerm<T, D>,
    domain: &Domain<D>,
    time: f64,
) -> [[f64; 2]; MAX_TERM_INPUTS] {
    let mut ends = [[f64::NEG_INFINITY; 2]; MAX_TERM_INPUTS];
    for (table, number) in term.tables.iter().flat_map(|tables| tables.iter().zip(0..)) {
        let (least, greatest) = table.range(domain, time);
        ends[number] = [ends[number][0].max(-least), ends[number][1].max(greatest)];
    }
    domain.partition.peers().max(ends.as_flattened_mut());
    ends.map(|[low, high]| if (low + high).is_finite() { [-low, high] } else { [0.0; 2] })
}
