use std::f64::consts::PI;

use approx::assert_abs_diff_eq;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use staggerflow_rk::{Integrator, Scheme, SchemeError};

use crate::{built_in, heun};

/// How much one step grows the solution of `y' = (real + i imaginary) y`.
fn growth(scheme: &Scheme, real: f64, imaginary: f64) -> f64 {
    let mut y = [1.0_f64, 0.0];
    Integrator::new(scheme.clone()).step(&mut y, 0.0, 1.0, |_, y, rate| {
        rate.add_each([real * y[0] - imaginary * y[1], real * y[1] + imaginary * y[0]]);
    });
    y[0].hypot(y[1])
}

fn assert_bounds_are_sharp(scheme: &Scheme) {
    let (real, imaginary) = (scheme.real_bound(), scheme.imaginary_bound());
    for fraction in (0..=200).map(|i| f64::from(i) / 200.0) {
        assert!(growth(scheme, -fraction * real, 0.0) < 1.0 + 1e-9, "{scheme:?}");
        assert!(growth(scheme, 0.0, fraction * imaginary) < 1.0 + 1e-9, "{scheme:?}");
    }
    assert!(growth(scheme, -real * 1.0001, 0.0) > 1.0, "{scheme:?}");
    assert!(growth(scheme, 0.0, imaginary + 1e-3) > 1.0, "{scheme:?}");
}

#[test]
fn built_in_schemes_have_their_published_properties() {
    let published =
        [(3, 3, 1.732, 2.513), (3, 3, 1.732, 2.513), (2, 2, 0.0, 2.0), (5, 4, 3.34, 4.66)];
    for (scheme, (stages, order, imaginary, real)) in built_in().iter().zip(published) {
        assert_eq!((scheme.stages(), scheme.order()), (stages, order));
        let rounding = if stages == 5 { 5e-3 } else { 5e-4 };
        assert_abs_diff_eq!(scheme.imaginary_bound(), imaginary, epsilon = rounding);
        assert_abs_diff_eq!(scheme.real_bound(), real, epsilon = rounding);
        assert_bounds_are_sharp(scheme);
    }
    assert_eq!(Scheme::default(), Scheme::williamson7());
    assert_eq!(Scheme::williamson1().imaginary_bound(), 0.0);
    assert_abs_diff_eq!(Scheme::williamson7().imaginary_bound(), 3.0_f64.sqrt(), epsilon = 1e-13);
}

#[test]
fn stage_times_are_the_published_ones() {
    assert_abs_diff_eq!(Scheme::williamson7().c(), &[0.0, 1.0 / 3.0, 0.75][..], epsilon = 1e-15);
    assert_abs_diff_eq!(Scheme::williamson6().c(), &[0.0, 0.25, 2.0 / 3.0][..], epsilon = 1e-15);
    let last = 2802321613138.0 / 2924317926251.0;
    assert_abs_diff_eq!(Scheme::carpenter_kennedy().c()[4], last, epsilon = 1e-14);
}

/// Each component is a tree's elementary integral, so one step is exact just if its condition holds.
#[test]
fn order_conditions_hold_up_to_the_order_and_no_further() {
    let nodes = [1, 2, 3, 3, 4, 4, 4, 4, 5];
    let densities = [1.0, 2.0, 3.0, 6.0, 4.0, 8.0, 12.0, 24.0, 5.0];
    for scheme in built_in() {
        let mut y = [0.0_f64; 9];
        Integrator::new(scheme.clone()).step(&mut y, 0.0, 1.0, |_, y, rate| {
            let t = y[0];
            rate.add_each([1.0, t, t * t, y[1], t.powi(3), t * y[1], y[2], y[3], t.powi(4)]);
        });
        let first_failure = (0..9).find(|&i| (y[i] * densities[i] - 1.0).abs() > 1e-13).unwrap();
        assert_eq!(nodes[first_failure], scheme.order() + 1);
    }
}

#[test]
fn a_users_scheme_is_analysed_like_ours() {
    let euler = Scheme::new(&[0.0], &[1.0]).unwrap();
    assert_eq!((euler.order(), euler.imaginary_bound()), (1, 0.0));
    assert_abs_diff_eq!(euler.real_bound(), 2.0, epsilon = 1e-14);
    assert_eq!((heun().order(), heun().imaginary_bound()), (2, 0.0));

    let rounded = |values: &[f64]| Vec::from_iter(values.iter().map(|v| (v * 1e10).round() / 1e10));
    let exact = Scheme::carpenter_kennedy();
    let typed = Scheme::new(&rounded(exact.a()), &rounded(exact.b())).unwrap();
    assert_eq!(typed.order(), 4);
    assert_abs_diff_eq!(typed.imaginary_bound(), exact.imaginary_bound(), epsilon = 1e-7);
}

#[test]
fn third_order_on_linear_problems_alone_is_second_order() {
    // R(z) = 1 + z + z²/2 + z³/6, but the quadrature of t² is wrong.
    let w = (1.0 + 5.0_f64.sqrt()) / 6.0;
    let a = [0.0, -1.0 - 1.0 / (6.0 * w), 1.5 * (w - 0.5)];
    let scheme = Scheme::new(&a, &[0.5, 0.5, 2.0 / 3.0]).unwrap();
    assert_abs_diff_eq!(scheme.imaginary_bound(), 3.0_f64.sqrt(), epsilon = 1e-9);
    assert_eq!(scheme.order(), 2);
}

/// Euler steps at the roots of a Chebyshev polynomial touch ±1 again and again, up to `2 s²`.
#[test]
fn touching_the_stability_boundary_does_not_end_the_bound() {
    for stages in [2, 5, 9, Scheme::MAX_STAGES] {
        let s = stages as f64;
        let step = |i| 1.0 / (s * s * (1.0 - (PI * (i as f64 + 0.5) / s).cos()));
        let scheme = Scheme::new(&vec![0.0; stages], &Vec::from_iter((0..stages).map(step)));
        assert_abs_diff_eq!(scheme.unwrap().real_bound(), 2.0 * s * s, epsilon = 1e-3);
    }
}

#[test]
fn bad_coefficients_are_refused_with_their_cause() {
    let error = |a: &[f64], b: &[f64]| Scheme::new(a, b).unwrap_err();
    assert_eq!(error(&[0.0], &[0.5, 0.5]), SchemeError::UnequalLengths { a: 1, b: 2 });
    assert_eq!(error(&[], &[]), SchemeError::NoStages);
    assert_eq!(error(&[0.0; 17], &[1.0 / 17.0; 17]), SchemeError::TooManyStages { stages: 17 });
    assert_eq!(error(&[0.0, f64::NAN], &[0.5; 2]), SchemeError::NotFinite { stage: 1 });
    assert_eq!(error(&[0.0], &[f64::INFINITY]), SchemeError::NotFinite { stage: 0 });
    assert_eq!(error(&[0.5], &[1.0]), SchemeError::FirstANotZero { value: 0.5 });
    assert_eq!(error(&[0.0; 2], &[1.0, 0.0]), SchemeError::ZeroB { stage: 1 });
    assert_eq!(error(&[0.0; 2], &[0.5, 0.25]), SchemeError::Inconsistent { sum: 0.75 });
    assert!(matches!(error(&[0.0, 1e300], &[1e300; 2]), SchemeError::Inconsistent { .. }));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1980),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn bounds_of_any_scheme_match_direct_iteration(
        stages in prop::collection::vec((-0.9..0.0, 0.1..1.0), 1..=Scheme::MAX_STAGES),
    ) {
        let (mut a, mut b): (Vec<f64>, Vec<f64>) = stages.into_iter().unzip();
        a[0] = 0.0;
        if let Err(SchemeError::Inconsistent { sum }) = Scheme::new(&a, &b) {
            b.iter_mut().for_each(|b| *b /= sum);
        }
        assert_bounds_are_sharp(&Scheme::new(&a, &b).unwrap());
    }
}

#[test]
fn butcher_tableaux_have_their_published_orders_and_bounds() {
    for (scheme, order, imaginary, real) in
        [(Scheme::rk4(), 4, 8_f64.sqrt(), 2.7853), (Scheme::ssp_rk3(), 3, 3_f64.sqrt(), 2.5127)]
    {
        assert!(scheme.order() == order && !scheme.is_low_storage());
        assert!(
            (scheme.imaginary_bound() - imaginary).abs() < 1e-9
                && (scheme.real_bound() - real).abs() < 1e-4
        );
        // y' = -2 t y², which is neither linear nor autonomous.
        let error = |steps: usize| {
            let mut y = [1.0_f64];
            staggerflow_rk::Integrator::new(scheme.clone()).integrate(
                &mut y,
                0.0..2.0,
                steps,
                |t, y, rate| rate.add(0, -2.0 * t * y[0] * y[0]),
            );
            y[0] - 0.2
        };
        assert!(((error(100) / error(200)).log2() - order as f64).abs() < 0.05);
    }
}

#[test]
fn a_tableau_must_be_explicit_and_whole() {
    let square = Scheme::from_tableau(&[&[0.0, 0.0], &[1.0, 0.0]], &[0.5, 0.5]).unwrap();
    assert_eq!(
        (square.order(), square.weights_after(0), square.weights_after(2)),
        (2, &[1.0][..], &[][..])
    );
    let refusal =
        |rows: &[&[f64]], weights: &[f64]| Scheme::from_tableau(rows, weights).unwrap_err();
    assert_eq!(refusal(&[&[0.5]], &[1.0]), SchemeError::NotExplicit { stage: 0 });
    assert_eq!(refusal(&[&[], &[]], &[0.5, 0.5]), SchemeError::NotExplicit { stage: 1 });
    assert_eq!(refusal(&[&[1.0]], &[0.5, 0.5]), SchemeError::UnequalRows { rows: 1, weights: 2 });
    assert_eq!(refusal(&[&[], &[f64::NAN]], &[0.5, 0.5]), SchemeError::NotFinite { stage: 1 });
    assert_eq!(refusal(&[&[]], &[0.9]), SchemeError::Inconsistent { sum: 0.9 });
    assert_eq!(refusal(&[], &[]), SchemeError::NoStages);
}
