use std::borrow::Borrow;
use std::ops::{Add, Mul, Range};

use num_traits::{Float, FromPrimitive};

use crate::{Scheme, State};

/// Advances `y' = f(t, y)` with one register the size of the state, or for a scheme that is not
/// 2N, one more for each stage.
///
/// That storage is allocated by the first step. Nothing carries over from one step to the next.
/// Times are `f64` in either precision.
#[derive(Debug, Clone)]
pub struct Integrator<T> {
    scheme: Scheme,
    /// The scheme's `q / dt`, so that `f` is added to it as it is. Under any other scheme, the
    /// state at the start of the step and then the rate of each stage.
    register: Vec<T>,
}

/// Where the right-hand side puts `f(t, y)`: all at once or term by term, starting from zero.
///
/// It can only be added to, because it shares its storage with the earlier stages.
#[derive(Debug)]
pub struct Rate<'a, T>(&'a mut [T]);

impl<T: Copy + Add<Output = T>> Rate<'_, T> {
    /// Adds a term to the derivative of one value.
    ///
    /// # Panics
    /// If the state has no such value.
    #[inline]
    #[track_caller]
    pub fn add(&mut self, index: usize, term: T) {
        self.0[index] = self.0[index] + term;
    }

    /// Adds a term to the derivative of each value in turn, from the first.
    ///
    /// # Panics
    /// If there are more terms than values.
    #[inline]
    #[track_caller]
    pub fn add_each(&mut self, terms: impl IntoIterator<Item: Borrow<T>>) {
        let mut terms = terms.into_iter();
        for (value, term) in self.0.iter_mut().zip(&mut terms) {
            *value = *value + *term.borrow();
        }
        assert!(terms.next().is_none(), "there are more terms than values");
    }
}

impl<T> Integrator<T> {
    /// An integrator for states of any length.
    pub fn new(scheme: Scheme) -> Self {
        Self { scheme, register: Vec::new() }
    }

    /// The scheme that it steps with.
    pub fn scheme(&self) -> &Scheme {
        &self.scheme
    }
}

impl<T: Float + FromPrimitive> Integrator<T> {
    /// Advances `state` from `time` to `time + dt`. `rhs(t, y, rate)` adds `f(t, y)` to `rate`.
    pub fn step<S: State<Scalar = T> + ?Sized>(
        &mut self,
        state: &mut S,
        time: f64,
        dt: f64,
        rhs: impl FnMut(f64, &S, &mut Rate<'_, T>),
    ) {
        let scalar = |value: f64| T::from_f64(value).unwrap_or_else(T::nan);
        self.advance(state, S::values_mut, scalar, (time, dt), rhs);
    }

    /// Advances `state` across `interval` in `steps` equal [`step`](Self::step)s, which go
    /// backwards if the interval does. With no steps, nothing happens.
    pub fn integrate<S: State<Scalar = T> + ?Sized>(
        &mut self,
        state: &mut S,
        interval: Range<f64>,
        steps: usize,
        mut rhs: impl FnMut(f64, &S, &mut Rate<'_, T>),
    ) {
        let dt = (interval.end - interval.start) / steps as f64;
        for step in 0..steps {
            self.step(state, interval.start + step as f64 * dt, dt, &mut rhs);
        }
    }
}

impl<T: Copy + From<f64> + Add<Output = T> + Mul<Output = T>> Integrator<T> {
    /// As [`step`](Self::step), for numbers that are not floats, such as dual or complex ones.
    pub fn step_numbers(
        &mut self,
        state: &mut [T],
        time: f64,
        dt: f64,
        rhs: impl FnMut(f64, &[T], &mut Rate<'_, T>),
    ) {
        self.advance(state, |state| state, T::from, (time, dt), rhs);
    }
}

impl<T: Copy + Add<Output = T> + Mul<Output = T>> Integrator<T> {
    fn advance<S: ?Sized>(
        &mut self,
        state: &mut S,
        values: fn(&mut S) -> &mut [T],
        scalar: impl Fn(f64) -> T,
        (time, dt): (f64, f64),
        mut rhs: impl FnMut(f64, &S, &mut Rate<'_, T>),
    ) {
        let (Self { scheme, register }, len) = (self, values(state).len());
        // Multiplying by A[0] = 0 would keep a NaN from an earlier step.
        register.clear();
        if scheme.is_low_storage() {
            register.resize(len, scalar(0.0));
            for stage in 0..scheme.stages() {
                rhs(time + scheme.c()[stage] * dt, state, &mut Rate(register));
                let gain = scalar(scheme.b()[stage] * dt);
                let kept = scalar(scheme.a().get(stage + 1).copied().unwrap_or(0.0));
                for (y, q) in values(state).iter_mut().zip(register.iter_mut()) {
                    *y = *y + gain * *q;
                    *q = kept * *q;
                }
            }
            return;
        }
        register.resize(len * (scheme.stages() + 1), scalar(0.0));
        let (start, rates) = register.split_at_mut(len);
        start.copy_from_slice(values(state));
        for stage in 0..scheme.stages() {
            rhs(time + scheme.c()[stage] * dt, state, &mut Rate(&mut rates[stage * len..][..len]));
            // The change is summed apart from the state, which is then rounded only once.
            let state = values(state);
            state.fill(scalar(0.0));
            for (earlier, &weight) in scheme.weights_after(stage).iter().enumerate() {
                if weight != 0.0 {
                    let (gain, rate) = (scalar(weight * dt), &rates[earlier * len..]);
                    state.iter_mut().zip(rate).for_each(|(y, k)| *y = *y + gain * *k);
                }
            }
            state.iter_mut().zip(&*start).for_each(|(y, start)| *y = *start + *y);
        }
    }
}
