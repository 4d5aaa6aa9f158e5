use staggerflow_rk::{Imex, SchemeError};

fn euler() -> Imex {
    Imex::new(&[&[]], &[&[1.0]]).unwrap()
}

/// Of `y' = -y² + stiffness (sin t + 2 - y) + source`, whose solution is `sin t + 2`.
fn error(scheme: &Imex, stiffness: f64, steps: u32) -> f64 {
    let (mut y, dt) = ([2.0], 1.0 / f64::from(steps));
    for step in 0..steps {
        scheme.step(&mut y, f64::from(step) * dt, dt, |t, explicit, known, span, rate| {
            let exact = t.sin() + 2.0;
            let slow = t.cos() + exact * exact - explicit[0] * explicit[0];
            rate[0] = (slow + stiffness * (exact - known[0])) / (1.0 + stiffness * span);
        });
    }
    (y[0] - 2.0 - 1.0_f64.sin()).abs()
}

#[test]
fn the_error_falls_at_the_order_that_the_conditions_show() {
    for (scheme, order) in [(euler(), 1), (Imex::two_stages(), 2), (Imex::three_stages(), 2)] {
        assert_eq!(scheme.order(), order);
        let measured = (error(&scheme, 3.0, 200) / error(&scheme, 3.0, 400)).log2();
        assert!((measured - order as f64).abs() < 0.1, "{measured}");
        assert!(error(&scheme, 1e9, 7) < 1e-8);
    }
    // Either half alone is of second order, but with other weights.
    let diagonal = 1.0 - 0.5_f64.sqrt();
    let unmatched = Imex::new(&[&[], &[1.0]], &[&[diagonal], &[1.0 - diagonal, diagonal]]);
    assert_eq!(unmatched.unwrap().order(), 1);
}

#[test]
fn no_decay_is_too_fast_and_the_fastest_vanish() {
    for scheme in [Imex::two_stages(), Imex::three_stages()] {
        assert!((-30..90).all(|power| scheme.amplification(0.0, 1.3_f64.powi(power)) < 1.0));
        assert!(scheme.amplification(1.0, 1e9) < 1e-7);
    }
}

/// The solver's step rests on these.
#[test]
fn waves_do_not_grow_within_the_bounds() {
    let (two, three) = (Imex::two_stages(), Imex::three_stages());
    for phase in (1..=100).map(|k| 0.01 * f64::from(k)) {
        assert!(two.amplification(phase, 0.0) > 1.0);
        for more in (0..60).map(|power| 1.3_f64.powi(power)) {
            assert!(two.amplification(phase, more * phase.powi(4) / 3.0) <= 1.0);
            let phase = phase * three.explicit_half().imaginary_bound();
            assert!(three.amplification(phase, 1e-3 * (more - 1.0)) <= 1.0 + 1e-12);
        }
    }
    // A wave may cross many cells in a step if diffusion damps it faster.
    for phase in (-10..30).map(|power| 1.3_f64.powi(power)) {
        assert!(two.amplification(phase, phase * phase) <= 1.0);
        assert!(three.amplification(phase, phase * phase / 1.8) <= 1.0);
    }
}

#[test]
fn rows_that_are_no_scheme_are_refused() {
    for rows in [&[&[0.0][..]][..], &[&[0.5, 0.5]], &[&[f64::NAN]]] {
        assert!(matches!(Imex::new(&[&[]], rows), Err(SchemeError::NotDiagonallyImplicit { .. })));
    }
    assert!(Imex::new(&[], &[]).is_err() && Imex::new(&[&[], &[0.5]], &[&[1.0]]).is_err());
}
