use approx::assert_abs_diff_eq;
use staggerflow_rk::{Integrator, Rate, Scheme};

use crate::{built_in, heun};

fn decay(_: f64, y: &[f64], rate: &mut Rate<'_, f64>) {
    rate.add_each(y.iter().map(|y| -y));
}

#[test]
fn each_scheme_shows_its_order_on_a_nonlinear_non_autonomous_equation() {
    // y' = -y² cos t is solved by 1 / (2 + sin t).
    let exact = |t: f64| 1.0 / (2.0 + t.sin());
    for scheme in built_in().into_iter().chain([heun()]) {
        let mut integrator = Integrator::new(scheme);
        let mut error = |steps| {
            let mut y = [exact(0.3)];
            integrator.integrate(&mut y, 0.3..2.0, steps, |t, y, rate| {
                rate.add(0, -y[0] * y[0] * t.cos());
            });
            (y[0] - exact(2.0)).abs()
        };
        let observed = (error(100) / error(200)).log2();
        assert_abs_diff_eq!(observed, integrator.scheme().order() as f64, epsilon = 0.05);
    }
}

#[test]
fn terms_add_up_and_time_can_run_backwards() {
    // y' = t - y is solved by t - 1 + exp(-t).
    let mut y = vec![(-1.0_f64).exp()];
    Integrator::new(Scheme::carpenter_kennedy()).integrate(&mut y, 1.0..0.0, 100, |t, y, rate| {
        decay(t, y, rate);
        rate.add(0, t);
    });
    assert_abs_diff_eq!(y[0], 0.0, epsilon = 1e-9);
}

#[test]
fn a_single_precision_state_keeps_a_double_precision_clock() {
    let (start, mut y) = (1e9, [0.0_f32]);
    Integrator::new(Scheme::default()).integrate(&mut y, start..start + 1.0, 50, |t, _, rate| {
        rate.add(0, (t - start).cos() as f32);
    });
    assert_abs_diff_eq!(y[0], 1.0_f32.sin(), epsilon = 1e-6);
}

#[test]
fn nothing_carries_over_from_a_step_that_blew_up() {
    let mut used = Integrator::new(Scheme::default());
    used.step(&mut [f64::NAN; 5][..], 0.0, 0.1, decay);
    let (mut after, mut fresh) = ([1.0, 2.0], [1.0, 2.0]);
    used.step(&mut after[..], 0.0, 0.1, decay);
    Integrator::new(Scheme::default()).step(&mut fresh[..], 0.0, 0.1, decay);
    assert_eq!(after, fresh);
}

#[test]
fn a_whole_run_allocates_one_copy_of_the_state() {
    let (mut y, mut integrator) = (vec![1.0; 1000], Integrator::new(Scheme::carpenter_kennedy()));
    let used =
        allocation_counter::measure(|| integrator.integrate(&mut y[..], 0.0..1.0, 20, decay));
    assert_eq!((used.count_total, used.bytes_total), (1, 8000));
}

#[cfg(feature = "nalgebra")]
#[test]
fn nalgebra_states_follow_the_matrix_exponential() {
    use nalgebra::{DVector, Matrix3, Vector3};

    let matrix = Matrix3::new(-0.3, 1.0, 0.2, -2.0, 0.1, 0.0, 0.5, -0.7, -1.0);
    let start = Vector3::new(1.0, -0.5, 2.0);
    let mut integrator = Integrator::new(Scheme::carpenter_kennedy());

    let mut fixed = start;
    integrator.integrate(&mut fixed, 0.0..1.0, 200, |_, y, rate| rate.add_each(&(matrix * y)));
    assert_abs_diff_eq!(fixed, matrix.exp() * start, epsilon = 1e-9);

    let mut dynamic = DVector::from_column_slice(start.as_slice());
    integrator.integrate(&mut dynamic, 0.0..1.0, 200, |_, y, rate| rate.add_each(&(matrix * y)));
    assert_abs_diff_eq!(dynamic.as_slice(), fixed.as_slice(), epsilon = 1e-14);
}
