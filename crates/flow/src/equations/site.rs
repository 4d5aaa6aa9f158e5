//! The loop of a term, and what the term sees in it.

use staggerflow_closures::{MAX_TERM_INPUTS, Site, Term};
use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Around, Block, Kernel, Packs, Place, Slot, Strips, Sweeper, strips};
use staggerflow_mesh::stencil::{self, Factor, HERE, Samples, WideFactor};
use staggerflow_mesh::{Location, Real, for_axes};

use super::cell::NOTHING;
use super::table::Values;
use super::{Moment, State, Table};

/// What a term has named, in one block.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a, T, const D: usize> {
    pub(super) scalars: Strips<'a, T, D, MAX_TERM_INPUTS>,
    pub(super) datums: [T; MAX_TERM_INPUTS],
    pub(super) own_datum: T,
    /// The auxiliary fields of each component: those that vary in the block, and the others.
    pub(super) tables: [Strips<'a, T, D, MAX_TERM_INPUTS>; D],
    pub(super) uniform: [[T; MAX_TERM_INPUTS]; D],
}

impl<'a, T: Real, const D: usize> Inputs<'a, T, D> {
    /// With the scalars of these numbers, and no auxiliary field yet.
    #[inline(always)]
    pub(super) fn new(
        state: &'a State<T, D>,
        scalars: &[usize],
        datums: [T; MAX_TERM_INPUTS],
        block: Block<D>,
    ) -> Self {
        Self {
            scalars: Strips::new(block, scalars.len(), |k| Some(&state.scalars()[scalars[k]])),
            datums,
            own_datum: T::zero(),
            tables: [Strips::new(block, 0, |_| None); D],
            uniform: [[T::nan(); MAX_TERM_INPUTS]; D],
        }
    }

    /// Gives a component its auxiliary fields at a time.
    #[inline(always)]
    pub(super) fn tabulate(
        &mut self,
        component: usize,
        tables: &'a [Table<T, D>],
        (sweeper, time): (&Sweeper<T, D>, f64),
        block: Block<D>,
    ) {
        let mut buffers = [None; MAX_TERM_INPUTS];
        for (k, table) in tables.iter().enumerate() {
            match table.over(sweeper, block, Moment::At(time)) {
                Values::Uniform(value) => self.uniform[component][k] = value,
                Values::Varying(values, _) => buffers[k] = Some(values),
            }
        }
        self.tables[component] = Strips::new(block, tables.len(), |k| buffers[k]);
    }

    #[inline(always)]
    pub(super) fn auxiliary<P: Pack<Scalar = T>, const R: usize>(
        &self,
        component: usize,
        number: usize,
        slot: Slot<P, R>,
    ) -> P {
        match self.tables[component].get(number) {
            Some(table) => table.load(slot),
            None if number < MAX_TERM_INPUTS => P::splat(self.uniform[component][number]),
            None => P::from(f64::NAN),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Job<'a, T, const D: usize> {
    pub(super) inputs: Inputs<'a, T, D>,
    /// The number in the state of the scalar that a source changes.
    pub(super) field: usize,
    /// The step times each component's factor.
    pub(super) scales: [f64; D],
    /// Whether each is other than zero.
    pub(super) acts: [bool; D],
    pub(super) time: f64,
    pub(super) y: &'a State<T, D>,
    pub(super) z: &'a State<T, D>,
}

pub(super) struct AddTerm<'a, T, X, const D: usize, const IS_FORCE: bool> {
    pub(super) term: &'a X,
    pub(super) job: &'a Job<'a, T, D>,
}

impl<T: Real, X: Term, const D: usize, const IS_FORCE: bool, const R: usize> Kernel<T, D, R>
    for AddTerm<'_, T, X, D, IS_FORCE>
{
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
        add::<T, P, X, D, IS_FORCE, R>(self.term, self.job, packs);
    }

    /// As for `Momentum`, so that the term's constants leave the loop.
    #[inline(always)]
    fn launch<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
        let (term, rest) = (self.term, &(self.job, packs));
        P::vectorize(
            #[inline(always)]
            move || add::<T, P, X, D, IS_FORCE, R>(term, rest.0, rest.1),
        );
    }
}

#[inline(always)]
fn add<
    T: Real,
    P: Pack<Scalar = T>,
    X: Term,
    const D: usize,
    const IS_FORCE: bool,
    const R: usize,
>(
    term: &X,
    job: &Job<'_, T, D>,
    packs: impl Packs<P, D, R>,
) {
    // A copy is known not to change when the loop stores.
    let job @ &Job { field, scales, time, y, z, .. } = &{ *job };
    let (block, inputs) = (packs.block(), &job.inputs);
    let (velocity, new_velocity) = (strips::<T, D>(y, block), strips::<T, D>(z, block));
    let (scalar, new_scalar) = (y[field].strip(block), z[field].strip(block));
    packs.for_each(
        #[inline(always)]
        |slot, spacing| {
            let velocity = &slot.in_each(&velocity);
            if const { IS_FORCE } {
                let rates = force_rates(term, job, velocity, spacing, slot);
                // Stores come last, or the compiler would load every value again after one.
                for_axes!(i in D, {
                    if job.acts[i] {
                        let old = new_velocity[i].load(slot);
                        new_velocity[i].store(slot, rates[i].mul_add(P::from(scales[i]), old));
                    }
                });
            } else {
                let own = scalar.around(slot);
                let rate = term.rate(&View::<_, _, D, R, CENTER> {
                    own,
                    velocity,
                    inputs,
                    spacing,
                    slot,
                    time,
                });
                new_scalar.store(slot, rate.mul_add(P::from(scales[0]), new_scalar.load(slot)));
            }
        },
    );
}

/// A force's components, less their factors. Those that it skips are zero.
#[inline(always)]
pub(super) fn force_rates<P: Pack, const D: usize, const R: usize>(
    term: &impl Term,
    job: &Job<'_, P::Scalar, D>,
    velocity: &[Around<'_, P::Scalar, P, D, R>; D],
    spacing: &impl Place<P, D>,
    slot: Slot<P, R>,
) -> [P; D] {
    let (mut rates, inputs, time) = ([P::from(0.0); D], &job.inputs, job.time);
    macro_rules! on_faces {
        ($($axis:literal)*) => {$(
            if const { $axis < D } && job.acts[$axis] {
                let own = velocity[$axis];
                rates[$axis] = term.rate(&View::<_, _, D, R, $axis> { own, velocity, inputs, spacing, slot, time });
            }
        )*};
    }
    on_faces!(0 1 2);
    rates
}

/// In place of the axis of a face.
const CENTER: usize = usize::MAX;

/// Its place is in its type, so that the stencils for other places are never compiled.
struct View<'a, P: Pack, M, const D: usize, const R: usize, const FACE: usize> {
    own: Around<'a, P::Scalar, P, D, R>,
    velocity: &'a [Around<'a, P::Scalar, P, D, R>; D],
    inputs: &'a Inputs<'a, P::Scalar, D>,
    spacing: &'a M,
    slot: Slot<P, R>,
    time: f64,
}

impl<P: Pack, M, const D: usize, const R: usize, const FACE: usize> View<'_, P, M, D, R, FACE> {
    const LOCATION: Location = if FACE == CENTER { Location::Center } else { Location::Face(FACE) };
}

impl<P: Pack, M: Place<P, D>, const D: usize, const R: usize, const FACE: usize> Site
    for View<'_, P, M, D, R, FACE>
{
    type Value = P;

    #[inline(always)]
    fn component(&self) -> usize {
        if let Location::Face(axis) = Self::LOCATION { axis } else { 0 }
    }

    #[inline(always)]
    fn time(&self) -> f64 {
        self.time
    }

    #[inline(always)]
    fn position(&self, axis: usize) -> P {
        match Self::LOCATION.is_on_faces(axis) {
            true if const { R > 1 } => {
                self.spacing.center(axis) - self.spacing.wide(axis, WideFactor::ToCenter)
            }
            true => self.spacing.center(axis) - self.spacing.get(axis, Factor::Width) * 0.5,
            false => self.spacing.center(axis),
        }
    }

    #[inline(always)]
    fn value(&self) -> P {
        match Self::LOCATION {
            Location::Center => self.own.at(HERE) + P::splat(self.inputs.own_datum),
            _ => self.own.at(HERE),
        }
    }

    #[inline(always)]
    fn laplacian(&self) -> P {
        stencil::add_laplacian(
            P::from(NOTHING),
            P::from(1.0),
            self.spacing,
            &self.own,
            Self::LOCATION,
        )
    }

    #[inline(always)]
    fn velocity(&self, axis: usize) -> P {
        if axis >= D {
            return P::from(0.0);
        }
        stencil::interpolate(
            self.spacing,
            &self.velocity[axis],
            Location::Face(axis),
            Self::LOCATION,
        )
    }

    #[inline(always)]
    fn velocity_gradient(&self, component: usize, axis: usize) -> P {
        if component >= D || axis >= D {
            return P::from(0.0);
        }
        stencil::derivative(
            self.spacing,
            &self.velocity[component],
            Location::Face(component),
            Self::LOCATION,
            axis,
        )
    }

    #[inline(always)]
    fn divergence_gradient(&self) -> P {
        match Self::LOCATION {
            Location::Face(axis) => stencil::divergence_gradient(self.spacing, self.velocity, axis),
            _ => P::from(0.0),
        }
    }

    #[inline(always)]
    fn scalar(&self, number: usize) -> P {
        self.stored_scalar(number) + P::splat(self.inputs.datums[number % MAX_TERM_INPUTS])
    }

    #[inline(always)]
    fn stored_scalar(&self, number: usize) -> P {
        match (self.inputs.scalars.get(number), Self::LOCATION) {
            (None, _) => P::from(f64::NAN),
            // The plain mean is the one that the flow carries, so buoyancy conserves energy.
            (Some(scalar), Location::Face(axis)) => {
                stencil::on_face_at_order(self.spacing, &scalar.around(self.slot), axis)
            }
            (Some(scalar), _) => scalar.load(self.slot),
        }
    }

    #[inline(always)]
    fn scalar_gradient(&self, number: usize, axis: usize) -> P {
        match self.inputs.scalars.get(number) {
            None => P::from(f64::NAN),
            Some(_) if axis >= D => P::from(0.0),
            Some(scalar) => stencil::derivative(
                self.spacing,
                &scalar.around(self.slot),
                Location::Center,
                Self::LOCATION,
                axis,
            ),
        }
    }

    #[inline(always)]
    fn auxiliary(&self, number: usize) -> P {
        self.inputs.auxiliary(self.component(), number, self.slot)
    }
}
