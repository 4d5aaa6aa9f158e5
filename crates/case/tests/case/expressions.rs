use std::f64::consts::{E, FRAC_PI_4, PI};

use approx::assert_relative_eq;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use staggerflow_case::{Case, CaseError};
use staggerflow_mesh::Profile;

use crate::{assert_says, case};

fn with_damping(expression: &str) -> Result<Case, CaseError> {
    case("", &format!("grid.cells=[3,4,5] & pressure.damping='{expression}'"))
}

/// `0*x` keeps a constant from being checked as a damping.
fn profile(expression: &str) -> Profile {
    with_damping(&format!("0*x + ({expression})")).unwrap().damping()
}

#[test]
fn expressions_mean_what_they_do_in_mathematics() {
    // At x = 3, y = 0.5, z = -2, t = 7.
    let values = [
        ("1/3", 1.0 / 3.0),
        ("-x^2", -9.0),
        ("-x**2", -9.0),
        ("(-x)^2", 9.0),
        ("2^-1", 0.5),
        ("2^3^2", 512.0),
        ("2**x**2", 512.0),
        ("2^-x*4", 0.5),
        ("z^3", -8.0),
        ("t - x - 1", 3.0),
        ("t - (x - 1)", 5.0),
        ("12/x/2", 2.0),
        ("1/2*x", 1.5),
        ("x + y*z", 2.0),
        ("(x + y)*z", -7.0),
        ("x*-z - -1 + +1", 8.0),
        ("1e-3 + 1E+2 + .5 + 2. + 1_000", 1102.501),
        ("2*e - 1e1", 2.0 * E - 10.0),
        ("2·π × y − 1", PI - 1.0),
        (" SIN ( Pi*y )\t", 1.0),
        ("cos(pi*x) + tan(pi/4)", 0.0),
        ("asin(y) + acos(y) + atan(1)", 3.0 * FRAC_PI_4),
        ("atan2(1, -1)", 3.0 * FRAC_PI_4),
        ("sinh(ln(x)) + 10*cosh(log(x))", 18.0),
        ("tanh(ln(x)) + 10*sech(ln(x))", 6.8),
        ("asinh(4/3) + acosh(5/3) + atanh(0.8)", 27f64.ln()),
        ("exp(1) + log10(1000) + log2(y)", E + 2.0),
        ("sqrt(x^2 + 16) + hypot(x, 4) + cbrt(-27) + abs(z)", 9.0),
        ("min(x, z) + 10*max(0,5) + pow(z, 4)", 64.0),
        ("floor(-y) + 10*ceil(y) + 100*round(2.6) + mod(-t, x)", 311.0),
        ("sign(z) + 10*sign(0) + 100*step(0) + 1000*step(z)", 99.0),
        // Abramowitz and Stegun, table 7.1.
        ("erf(y)", 0.520_499_877_8),
        ("erfc(y)", 0.479_500_122_2),
        ("(x < 3) + 2*(x <= 3) + 4*(x > y + 1) + 8*(y >= x)", 6.0),
        ("if(z > 0, sqrt(z), t) + if(1, 10, 20)", 17.0),
    ];
    for (expression, value) in values {
        let found = profile(expression).at([3.0, 0.5, -2.0], 7.0);
        assert!((found - value).abs() < 1e-10, "{expression} is {found}, not {value}");
    }
}

#[test]
fn no_function_hides_a_nan() {
    for outer in ["max(N, 0)", "min(0, N)", "N < 1", "if(N, 1, 2)", "step(N)", "sign(N)", "N^0"] {
        let value = profile(&outer.replace('N', "sqrt(-x)")).at([1.0], 0.0);
        assert!(value.is_nan(), "{outer} is {value}");
    }
}

#[test]
fn a_profile_declares_only_what_it_depends_on() {
    let kinds = [
        ("if(1 < 2, 2*pi, 0)", false, false),
        ("exp(-t)", false, true),
        ("z", true, false),
        ("y*t", true, true),
    ];
    for (expression, in_space, in_time) in kinds {
        let profile = with_damping(expression).unwrap().damping();
        assert_eq!((profile.varies_in_space(), profile.varies_in_time()), (in_space, in_time));
    }
    assert_eq!(with_damping("2*t").unwrap().damping().at([5.0], 3.0), 6.0);
}

#[test]
fn a_bad_expression_is_placed_and_explained() {
    let causes = [
        ("", "the expression ends"),
        ("2x", "character 2 of `2x`: expected an operator such as *, found `x`"),
        ("π*sine(x)", "character 3 of `π*sine(x)`: unknown name `sine`; did you mean `sin`?"),
        ("T", "unknown name `T`"),
        ("궜뜀굣", "; an expression holds numbers"),
        ("sin x", "expected `(`"),
        ("sin(x", "expected `)`"),
        ("x)", "found `)`"),
        ("atan2(x)", "atan2 takes 2 values"),
        ("x²", "found `²`"),
        ("1.2.3", "`1.2.3` is not a number"),
        ("x * * 2", "character 5"),
        ("0 < x < 1", "do not chain"),
        ("0,5*x", "`0,5` looks like a decimal comma; write 0.5"),
        ("sin(2,5*x)", "decimal comma"),
        ("max(0,5, x)", "decimal comma"),
        ("1,000", "or 1000 for thousands"),
        ("sqrt(-1)", "not NaN"),
        ("1/0", "not inf"),
    ];
    for (expression, cause) in causes {
        assert_says(with_damping(expression), &["pressure.damping", cause]);
    }
}

#[test]
fn size_and_nesting_work_up_to_their_limits() {
    let nested = |depth| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(with_damping(&nested(64)).unwrap().damping().at([3.0], 0.0), 3.0);
    for deep in [nested(65), "-".repeat(9000) + "x", "x^".repeat(9000) + "x", "sin(".repeat(4000)] {
        assert_says(with_damping(&deep), &["limit of 64"]);
    }
    let sum = |terms: usize| "x+".repeat(terms - 1) + "x";
    assert_relative_eq!(with_damping(&sum(10_000)).unwrap().damping().at([0.5], 0.0), 5000.0);
    assert_says(with_damping(&sum(10_001)), &["limit of 20000"]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 2000, ..Default::default()
    })]

    #[test]
    fn any_text_is_refused_by_key_or_written_back(
        text in r"(x|t|pi|sin\(|max\(|if\(|[0-9]|[-+*/^().,<e π−²]){0,9}"
    ) {
        match with_damping(&text) {
            Err(error) => prop_assert_eq!(error.key(), Some("pressure.damping")),
            Ok(case) => {
                let again = Case::parse(&case.to_toml(), &[]).unwrap();
                let [first, second] = [case, again].map(|case| case.damping().at([0.3], 1.7));
                prop_assert_eq!(first.to_bits(), second.to_bits());
            }
        }
    }
}

#[test]
fn the_bounds_the_peaks_and_the_jumps_of_an_expression_are_exact() {
    use staggerflow_mesh::Interval;
    let profile = |text: &str| {
        let case = crate::case(&format!("[exact]\nu = '{text}'"), "").unwrap();
        case.exact_velocity(0).unwrap()
    };
    let whole = [(0.0, 1.3), (0.0, 0.9), (0.0, 0.0), (0.0, 2.0)].map(|(a, b)| Interval::new(a, b));
    for k in 1..200 {
        let [x, y, t] =
            [0.819, 0.671, 0.549].map(|step| 0.05 + 0.8 * (f64::from(k) * step).fract());
        let pulse = profile(&format!(
            "sin(3*x*t) + 7*(t > {t})*(t < {t} + 1e-7)*(hypot(x - {x}, y - {y}) < 0.17/{k})"
        ));
        let known = pulse.enclosure().unwrap();
        assert!(known.peaks(whole).iter().any(|&[x, y, _, t]| pulse.at([x, y], t) > 5.0), "{k}");
        assert_eq!(known.next_jump(whole[3]), Some(t));
    }
    for text in [
        "tan(x + t)*cos(5*y) - sech(x - t)/cosh(y - 0.5)",
        "atan2(y - 0.4, x - t) + mod(3*t - x, 0.7)^3 - (y - t)^2",
        "if(x < t, erfc(y - t), floor(4*t - y)) * sign(t - 1) + acos(y) + max(x, t)^y",
    ] {
        let function = profile(text);
        for k in 0..2000 {
            let at = |step: f64| 0.85 * (f64::from(k) * step).fract();
            let ([x, y, t], width) =
                ([at(0.819), at(0.671), 2.0 * at(0.549)], at(0.414).powi(3) / 5.0);
            let region = [x, y, 0.0, t].map(|low| Interval::new(low, low + width));
            let value = function.at([x + 0.3 * width, y + 0.9 * width], t + 0.6 * width);
            assert!(function.enclosure().unwrap().range(region).contains(value), "{text} at {k}");
        }
    }
}
