use staggerflow_case::{BuiltIn, Case};
use staggerflow_mesh::Profile;

#[test]
fn every_built_in_loads_and_reads_back() {
    assert_eq!(BuiltIn::all().len(), 13);
    for built_in in BuiltIn::all() {
        let case = Case::load(built_in.name().to_uppercase(), &[]).unwrap();
        let grid: Vec<String> = case.cells().iter().map(usize::to_string).collect();
        assert!(built_in.description().contains(&grid.join(" x ")), "{}", built_in.name());
        assert_eq!(Case::parse(&case.to_toml(), &[]).unwrap().to_toml(), case.to_toml());
    }
}

/// A profile's value, and its first and second derivatives in x, y and t, at an arbitrary point.
fn derivatives(profile: &Profile) -> (f64, [f64; 3], [f64; 3]) {
    let steps = [1e-4, 1e-4, 1e-6];
    let at = |along: usize, by: f64| {
        let mut point = [0.37, 0.81, 0.043];
        point[along] += by * steps[along];
        profile.at([point[0], point[1]], point[2])
    };
    let first = [0, 1, 2].map(|a| (at(a, 1.0) - at(a, -1.0)) / (2.0 * steps[a]));
    let second =
        [0, 1, 2].map(|a| (at(a, 1.0) - 2.0 * at(a, 0.0) + at(a, -1.0)) / steps[a].powi(2));
    (at(0, 0.0), first, second)
}

#[test]
fn exact_solutions_solve_navier_stokes() {
    for name in ["taylor-green", "traveling-wave", "channel"] {
        let case = Case::load(name, &[]).unwrap();
        let [u, v] = [0, 1].map(|a| derivatives(&case.exact_velocity(a).unwrap()));
        let (_, pressure_gradient, _) = derivatives(&case.exact_pressure().unwrap());
        assert!((u.1[0] + v.1[1]).abs() < 1e-6, "{name}");
        for (a, (_, first, second)) in [u, v].into_iter().enumerate() {
            let inertia = first[2] + u.0 * first[0] + v.0 * first[1];
            let residual =
                inertia + pressure_gradient[a] - case.viscosity() * (second[0] + second[1]);
            assert!(residual.abs() < 1e-5, "{name}: {residual}");
        }
    }
}

#[test]
fn the_sound_wave_solves_the_linear_pressure_equation() {
    let case = Case::load("acoustic-wave", &[]).unwrap();
    let (_, du, ddu) = derivatives(&case.exact_velocity(0).unwrap());
    let (_, dp, ddp) = derivatives(&case.exact_pressure().unwrap());
    let momentum = du[2] + dp[0] - case.viscosity() * ddu[0];
    let pressure = dp[2] + du[0] / case.mach().powi(2) - case.viscosity() / case.prandtl() * ddp[0];
    assert!((momentum / du[2]).abs() < 1e-6 && (pressure / dp[2]).abs() < 1e-6);
}
