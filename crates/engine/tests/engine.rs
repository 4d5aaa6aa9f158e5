//! The engine against plain loops and the standard library.

use staggerflow_engine::{Iteration, Pack, PackTask, Update, VectorWidth, with_packs};
use staggerflow_mesh::stencil::{HERE, Offset, Samples, Spacing};
use staggerflow_mesh::{Axis, Field, Grid, Location, Number, Real};

/// A lopsided mean that reads as far as `self.0`, along the axes and across them.
struct Blend(isize);

impl Blend {
    #[inline(always)]
    fn of<V: Number>(&self, dimensions: usize, old: &impl Samples<V>) -> V {
        let far = |x, last| old.at(HERE.moved(0, x * self.0).moved(dimensions - 1, last * self.0));
        (old.at(HERE.moved(1, self.0)) + far(1, -1) + far(-1, 1) * 2.0 + old.at(HERE) * 4.0) * 0.125
    }
}

impl<const REACH: usize> Update<REACH> for Blend {
    #[inline(always)]
    fn next<V: Number, const D: usize>(&self, _: &impl Spacing<V, D>, old: &impl Samples<V>) -> V {
        self.of(D, old)
    }
}

struct Plain<'a, const D: usize>(&'a Field<f64, D>, [usize; D]);

impl<const D: usize> Samples<f64> for Plain<'_, D> {
    fn at(&self, offset: Offset) -> f64 {
        self.0[std::array::from_fn(|a| {
            let axis = &self.0.grid().axes()[a];
            let (mut index, cells) = (self.1[a] as isize + offset.along(a), axis.cells() as isize);
            while !axis.is_periodic() && !(0..cells).contains(&index) {
                index = if index < 0 { -1 - index } else { 2 * cells - 1 - index };
            }
            index.rem_euclid(cells) as usize
        })]
    }
}

fn equals_a_plain_loop<const D: usize, const REACH: usize>(cells: [usize; D]) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for bounded in [0b000, 0b101, 0b010] {
        let axes = std::array::from_fn(|a| {
            let axis = Axis::uniform(cells[a], 0.0, 1.0).unwrap();
            if bounded >> a & 1 == 1 { axis.bounded() } else { axis }
        });
        let grid = Grid::<D>::new(axes).unwrap();
        let mut field = Field::from_fn(&grid, Location::Center, |at| {
            (1e3 * at[0] + 77.0 * at[1] * at[D - 1]).sin()
        });
        let mut fast = Iteration::<f64, _, D, REACH>::new(&field, Blend(REACH as isize));
        pool.install(|| fast.advance(7));
        for _ in 0..7 {
            let old = field.clone();
            for index in grid.indices(Location::Center) {
                field[index] = Blend(REACH as isize).of(D, &Plain(&old, index));
            }
        }
        assert!(fast.field() == field, "{cells:?}, reach {REACH}, bounded {bounded:03b}");
    }
}

#[test]
fn any_reach_gives_the_bits_of_a_plain_loop() {
    for cells in [[1, 2], [3, 5], [131, 307], [2051, 37]] {
        equals_a_plain_loop::<2, 1>(cells);
        equals_a_plain_loop::<2, 3>(cells);
        equals_a_plain_loop::<2, 7>(cells);
    }
    equals_a_plain_loop::<3, 2>([17, 11, 113]);
    equals_a_plain_loop::<3, 2>([257, 53, 5]);
}

#[test]
#[should_panic(expected = "beyond the reach")]
fn a_read_beyond_the_reach_is_caught() {
    let field = Field::zeros(&Grid::uniform([9, 7], [1.0; 2]).unwrap(), Location::Center);
    Iteration::<f64, _, 2, 1>::new(&field, Blend(2)).advance(1);
}

#[test]
fn an_update_runs_in_the_default_mode_and_what_fades_becomes_zero() {
    struct Fade;
    impl Update<1> for Fade {
        #[inline(always)]
        fn next<V: Number, const D: usize>(
            &self,
            _: &impl Spacing<V, D>,
            old: &impl Samples<V>,
        ) -> V {
            assert!((std::hint::black_box(f32::MIN_POSITIVE) / 2.0).is_subnormal());
            old.at(HERE) * 0.99
        }
    }
    let field =
        Field::from_fn(&Grid::uniform([9, 7], [1.0; 2]).unwrap(), Location::Center, |_| 1e-33);
    let mut fading = Iteration::<f32, _, 2, 1>::new(&field, Fade);
    fading.advance(300);
    assert!((fading.field()[[3, 2]] / (1e-33 * 0.99_f32.powi(300)) - 1.0).abs() < 1e-4);
    // Rounding alone would hold it at 7e-44 for ever.
    fading.advance(300);
    assert_eq!(fading.field()[[3, 2]], 0.0);
}

struct Functions(f64, f64);

impl<T: Real> PackTask<T> for Functions {
    type Output = [f64; 4];

    fn run<P: Pack<Scalar = T>>(self) -> [f64; 4] {
        let (x, y) = (P::from(self.0), P::from(self.1));
        [x.exp(), x.ln(), x.tanh(), x.powf(y)].map(|pack| {
            let mut lanes = [T::zero(); 16];
            pack.store(&mut lanes);
            lanes[P::LANES - 1].as_f64()
        })
    }
}

fn functions_are_right<T: Real>() {
    let sizes = (-900..900).map(|k| 1.013_f64.powi(k)).chain((-107..103).map(|k| 1e3_f64.powi(k)));
    let special = [0.0, 1.0, 1.0 + 1e-6, 88.7, 709.7, f64::INFINITY, f64::NAN];
    let exponents = [0.0, 1.0, 2.0, 3.0, -1.0, 0.37, -2.5].into_iter().cycle();
    for (x, y) in sizes.chain(special).flat_map(|x| [x, -x]).zip(exponents) {
        let (x, y) = (T::of(x).as_f64(), T::of(y).as_f64());
        // The signs of powers of -0 and of minus infinity are not kept.
        let power = if x == 0.0 { 0_f64.powf(y) } else { x.powf(y) };
        for width in VectorWidth::available() {
            let found = with_packs::<T, _>(width, Functions(x, y));
            for (k, exact) in [x.exp(), x.ln(), x.tanh(), power].into_iter().enumerate() {
                let bits = if k == 3 { 4.0 + 2.0 * (y * x.abs().ln()).abs() } else { 4.0 };
                let allowed =
                    bits * T::epsilon().as_f64() * exact.abs() + T::min_positive_value().as_f64();
                let is_same =
                    found[k] == T::of(exact).as_f64() || found[k].is_nan() && exact.is_nan();
                let is_close = allowed.is_finite() && (found[k] - exact).abs() <= allowed;
                assert!(
                    is_same || is_close || k == 3 && x == f64::NEG_INFINITY,
                    "function {k} of {x:e}, {y} is {:e}, not {exact:e}",
                    found[k]
                );
            }
        }
    }
}

#[test]
fn the_functions_of_packs_are_good_to_a_few_bits() {
    functions_are_right::<f32>();
    functions_are_right::<f64>();
}
