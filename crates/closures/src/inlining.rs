//! Tells, with no clock, whether a closure, a term or a viscosity is sure to be inlined into the sweep.
//!
//! A function that is not is compiled without the wide vector instructions, and is some twenty times
//! slower. So the code is run on a number that notes the stack frame of each operation on it. Those
//! operations look too costly for the compiler to inline any function that is not
//! `#[inline(always)]`, whatever it would have decided in the sweep.

use std::cell::Cell;
use std::hint::black_box;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::{
    Closure, EddyViscosity, Medium, Number, Point, Resolved, Sample, Spot, Term, Viscosity,
};

thread_local! {
    /// The first frame that was noted, and whether all since were the same.
    static FRAMES: Cell<(Option<usize>, bool)> = const { Cell::new((None, true)) };
}

/// Whether all the arithmetic of a closure's generic methods is in `#[inline(always)]` functions.
pub fn is_closure_inlined<C: Closure>(closure: &C, medium: Medium) -> bool {
    #[inline(never)]
    fn probe<C: Closure, const COPY: u8>(closure: &C, cell: &Point<Probe>) {
        note_frame();
        black_box((COPY, closure.rate(cell), closure.pressure(Probe, Probe)));
        for number in 0..C::FURTHER_VARIABLES {
            black_box(closure.further_rate(number, cell));
        }
    }
    // A function with only one caller is inlined at any cost.
    let cell = Point::zeros(medium);
    has_one_frame(|| probe::<C, 0>(closure, &cell))
        && has_one_frame(|| probe::<C, 1>(closure, &cell))
}

/// Whether a term is sure to be inlined, for each of this many components.
pub fn is_term_inlined<X: Term>(term: &X, components: usize) -> bool {
    #[inline(never)]
    fn probe<X: Term, const COPY: u8>(term: &X, site: &Spot<Probe>) {
        note_frame();
        black_box((COPY, term.rate(site)));
    }
    (0..components).filter(|&component| term.factor(component) != 0.0).all(|component| {
        let site = Spot { component, ..Spot::default() };
        has_one_frame(|| probe::<X, 0>(term, &site)) && has_one_frame(|| probe::<X, 1>(term, &site))
    })
}

/// Whether an eddy viscosity is sure to be inlined.
pub fn is_eddy_viscosity_inlined<M: EddyViscosity>(model: &M) -> bool {
    #[inline(never)]
    fn probe<M: EddyViscosity, const COPY: u8>(model: &M, cell: &Resolved<Probe>) {
        note_frame();
        black_box((COPY, model.viscosity(cell)));
    }
    let cell = Resolved::new([[Probe; 3]; 3], Probe);
    has_one_frame(|| probe::<M, 0>(model, &cell)) && has_one_frame(|| probe::<M, 1>(model, &cell))
}

/// Whether a viscosity is sure to be inlined.
pub fn is_viscosity_inlined<L: Viscosity>(law: &L) -> bool {
    #[inline(never)]
    fn probe<L: Viscosity, const COPY: u8>(law: &L, at: &Sample<Probe>) {
        note_frame();
        black_box((COPY, law.viscosity(at)));
    }
    let at = Sample::new(Probe);
    has_one_frame(|| probe::<L, 0>(law, &at)) && has_one_frame(|| probe::<L, 1>(law, &at))
}

fn has_one_frame(work: impl FnOnce()) -> bool {
    FRAMES.set((None, true));
    work();
    FRAMES.get().1
}

#[inline(never)]
fn note_frame() {
    let marker = 0_u8;
    let frame = black_box(&raw const marker).addr();
    let (first, is_same) = FRAMES.get();
    FRAMES.set((first.or(Some(frame)), is_same && first.is_none_or(|first| first == frame)));
}

#[derive(Clone, Copy)]
struct Probe;

impl Probe {
    #[inline(always)]
    fn noted() -> Self {
        macro_rules! four_times {
            ($call:expr) => {{
                $call;
                $call;
                $call;
                $call;
            }};
        }
        four_times!(four_times!(note_frame()));
        // No call is the last act of its function, and so made from the frame before.
        black_box(Self)
    }
}

// `into` is not always inlined, and a constant costs nothing either way.
impl From<f64> for Probe {
    fn from(_: f64) -> Self {
        Self
    }
}

macro_rules! noting {
    ($($name:ident($($argument:ty),*)),*) => {$(
        #[inline(always)]
        fn $name(self $(, _: $argument)*) -> Self {
            Self::noted()
        }
    )*};
}

macro_rules! operators {
    ($($trait:ident $name:ident),*) => {$(
        impl<Other> $trait<Other> for Probe {
            type Output = Self;
            noting!($name(Other));
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Probe {
    type Output = Self;
    noting!(neg());
}

impl Number for Probe {
    noting!(if_less(Self, Self, Self), sqrt(), exp(), ln(), tanh(), powf(Self));
    noting!(mul_add(Self, Self), abs(), min(Self), max(Self), map(impl Fn(f64) -> f64));
}
