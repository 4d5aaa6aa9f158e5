//! The built-in closures against their equations, worked by hand at one cell.

use staggerflow_closures::{Acm, Closure, Edac, Gpe, Krlns, Limits, Medium, Point, Profile, Sci};

/// `c² = 100`, and `κ = 2` at a Prandtl number of 1/4.
fn medium() -> Medium {
    Medium::new(0.5, 10.0)
}

fn cell() -> Point {
    let cell = Point::new(medium()).with_divergence(3.0).with_laplacian(7.0).with_advection(11.0);
    cell.with_variable(13.0).with_coefficient(17.0).with_kinetic_energy(19.0)
}

#[test]
fn rates() {
    assert_eq!(Acm.rate(&cell()), -300.0);
    assert_eq!(Gpe::new(0.25).unwrap().rate(&cell()), -300.0 + 14.0);
    assert_eq!(Edac::new(0.25).unwrap().rate(&cell()), -300.0 + 14.0 - 11.0);
    assert_eq!(Krlns::new(0.25).unwrap().rate(&cell()), -300.0 + 14.0);
    assert_eq!(Sci::default().rate(&cell()), -300.0 - 17.0 * 13.0);
}

#[test]
fn limits() {
    let sound = Limits::acoustic(10.0);
    assert_eq!(Acm.limits(&medium()), sound);
    assert_eq!(Gpe::new(0.25).unwrap().limits(&medium()), sound.diffusivity(2.0));
    assert_eq!(Edac::new(0.25).unwrap().limits(&medium()), sound.diffusivity(2.0));
    assert_eq!(Krlns::new(0.25).unwrap().limits(&medium()), sound.diffusivity(2.0));
    assert_eq!(Sci::default().limits(&medium()), sound.decay_per_coefficient(1.0));
}

#[test]
fn only_krlns_evolves_something_other_than_the_pressure() {
    fn both_ways(closure: impl Closure) -> [f64; 2] {
        [closure.pressure(13.0, 2.0), closure.variable(13.0, 2.0)]
    }
    assert_eq!(both_ways(Krlns::default()), [15.0, 11.0]);
    assert_eq!([both_ways(Acm), both_ways(Gpe::default())], [[13.0; 2]; 2]);
    assert_eq!([both_ways(Edac::default()), both_ways(Sci::default())], [[13.0; 2]; 2]);
}

#[test]
fn gpe_at_an_infinite_prandtl_number_is_acm() {
    let gpe = Gpe::new(f64::INFINITY).unwrap();
    assert_eq!((gpe.rate(&cell()), gpe.limits(&medium())), (-300.0, Acm.limits(&medium())));
}

#[test]
fn defaults_and_damping() {
    assert_eq!((Ok(Gpe::default()), Ok(Edac::default())), (Gpe::new(1.0), Edac::new(1.0)));
    assert_eq!(Ok(Krlns::default()), Krlns::new(1.0));
    assert_eq!(Sci::default().coefficient().unwrap().as_constant(), Some(1.0));
    let sci = Sci::new(Profile::unsteady(|[x, y, _], t| x + 10.0 * y + 100.0 * t)).unwrap();
    assert_eq!(sci.coefficient().unwrap().at([1.0, 2.0], 3.0), 321.0);
}

#[test]
fn bad_parameters_are_named() {
    for value in [0.0, -1.0, f64::NAN, f64::NEG_INFINITY] {
        for error in [Gpe::new(value).err(), Edac::new(value).err(), Krlns::new(value).err()] {
            let expected = format!("prandtl must be positive, not {value}");
            assert_eq!(error.unwrap().to_string(), expected);
        }
    }
    for value in [-1.0, f64::NAN, f64::INFINITY] {
        let expected = format!("damping must be finite and not negative, not {value}");
        assert_eq!(Sci::new(value).unwrap_err().to_string(), expected);
    }
    assert!(Sci::new(0.0).is_ok());
}

#[test]
fn the_eddy_viscosities_have_their_values_in_simple_flows() {
    use staggerflow_closures::{Amd, EddyViscosity, Resolved, Smagorinsky, Vreman, Wale};
    let all = |cell: Resolved| {
        let (smagorinsky, wale) =
            (Smagorinsky::default().viscosity(&cell), Wale::default().viscosity(&cell));
        [smagorinsky, wale, Vreman::default().viscosity(&cell), Amd::default().viscosity(&cell)]
    };
    let assert_close = |found: [f64; 4], expected: [f64; 4]| {
        assert!(
            (0..4).all(|k| (found[k] - expected[k]).abs() < 1e-12),
            "{found:?} for {expected:?}"
        );
    };
    let mut shear = Resolved::new([[0.0, 3.0, 0.0], [0.0; 3], [0.0, 4.0, 0.0]], 2.0);
    assert_close(all(shear), [0.34 * 0.34 * 5.0, 0.0, 0.0, 0.0]);
    (shear.wall_distance, shear.molecular_viscosity) = (2.0, 0.5);
    assert_close(all(shear), [0.34 * 0.34 * 5.0 / 10.0, 0.0, 0.0, 0.0]);

    let squeezed =
        |by: f64| Resolved::new([[by, 0.0, 0.0], [0.0, by, 0.0], [0.0, 0.0, -2.0 * by]], 1.0);
    let wale = 0.25 * 6_f64.powf(1.5) / (6_f64.powf(2.5) + 6_f64.powf(1.25));
    let [smagorinsky, vreman] = [0.17 * 0.17 * 12_f64.sqrt(), 0.07 * 1.5_f64.sqrt()];
    assert_close(all(squeezed(1.0)), [smagorinsky, wale, vreman, 0.3]);
    assert_close(all(squeezed(-1.0)), [smagorinsky, wale, vreman, 0.0]);
    assert!(Wale::new(-0.1).is_err() && Amd::new(f64::NAN).is_err());
}
