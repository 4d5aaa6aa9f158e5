//! The bodies' motions, as kernels on points see them.

use std::array;

use staggerflow_engine::raw::AnyPoint;
use staggerflow_mesh::Number;

use super::Bodies;
use super::motions::Motions;
use crate::problem::{Motion, rate_from};
use crate::solid::{Placed, along};

/// A velocity that is linear in the position, or its rate of change.
#[derive(Clone, Copy)]
pub(super) struct Rigid<V, const D: usize> {
    /// At the centre of the placed body, so that the arms are short and `f32` serves.
    velocity: [V; 3],
    spin: [V; 3],
}

/// From the centre of a placed body to a point.
#[inline(always)]
pub(super) fn arm<const D: usize>(placed: &Placed<D>, point: [f64; D]) -> [f64; D] {
    along(placed.unwrapped(point), placed.center, -1.0)
}

impl<V: Number, const D: usize> Rigid<V, D> {
    #[inline(always)]
    pub(super) fn of([x, y, z, about_x, about_y, about_z]: [V; 6]) -> Self {
        Self { velocity: [x, y, z], spin: [about_x, about_y, about_z] }
    }

    /// The derivative of one component along an axis.
    #[inline(always)]
    pub(super) fn gradient(&self, component: usize, axis: usize) -> V {
        match (3 + axis - component) % 3 {
            0 => 0.0.into(),
            1 => -self.spin[(component + 2) % 3],
            _ => self.spin[(component + 1) % 3],
        }
    }

    /// One component, at the end of an [`arm`].
    #[inline(always)]
    pub(super) fn at(&self, component: usize, arm: [V; D]) -> V {
        let mut sum = self.velocity[component];
        for axis in 0..D {
            if axis != component {
                sum = sum + self.gradient(component, axis) * arm[axis];
            }
        }
        sum
    }
}

/// Those of each body at `N` times. Points that follow each other mostly belong to one.
pub(super) struct Rigids<'a, const D: usize, const N: usize> {
    bodies: &'a Bodies<D>,
    motions: Motions<'a, D, N>,
    /// With it, the second is the rate of change of the first.
    lag: Option<f64>,
    known: (usize, [[f64; 6]; N]),
}

impl<'a, const D: usize> Rigids<'a, D, 3> {
    /// The first is the velocity at a time, and the second its rate of change at a point that stays where it is.
    pub(super) fn with_rates(bodies: &'a Bodies<D>, time: f64) -> Self {
        let (times, lag) = bodies.rate_times(time);
        Self { lag: Some(lag), ..Self::new(bodies, times) }
    }
}

impl<'a, const D: usize, const N: usize> Rigids<'a, D, N> {
    #[inline]
    pub(super) fn new(bodies: &'a Bodies<D>, times: [f64; N]) -> Self {
        Self {
            bodies,
            motions: Motions::new(bodies, times),
            lag: None,
            known: (usize::MAX, [[0.0; 6]; N]),
        }
    }

    #[inline(always)]
    pub(super) fn numbers(&mut self, body: usize) -> &[[f64; 6]; N] {
        if !self.bodies.moves[body] {
            return &[[0.0; 6]; N];
        } else if self.known.0 != body {
            self.find(body);
        }
        &self.known.1
    }

    #[inline(never)]
    fn find(&mut self, body: usize) {
        let center = self.bodies.masks.now.bodies[body].center;
        let numbers = |motion: Motion<D>| {
            let parts = [motion.velocity_at(center), motion.spin];
            array::from_fn(|n| parts[n / 3][n % 3])
        };
        let mut all = self.motions.of(body).map_or([[0.0; 6]; N], |motions| motions.map(numbers));
        if let (Some(lag), [now, next, last]) = (self.lag, &mut all[..]) {
            *next = array::from_fn(|n| rate_from([now[n], next[n], last[n]], lag));
        }
        self.known = (body, all);
    }

    /// Those of a point's body, unless that is at rest.
    #[inline(always)]
    pub(super) fn at<T, E, P: AnyPoint<T, E, D>>(
        &mut self,
        point: P,
        key: usize,
        body: impl Fn(&E) -> Option<usize> + Copy,
    ) -> Option<[Rigid<P::Value, D>; N]> {
        let moves = &self.bodies.moves;
        if !point.any(key, |entry| body(entry).is_some_and(|body| moves[body])) {
            return None;
        }
        let mut all = [Rigid::of([0.0.into(); 6]); N];
        for n in 0..N {
            all[n] =
                Rigid::of(point.looked_up(key, body, moves.len(), |body| self.numbers(body)[n]));
        }
        Some(all)
    }
}
