//! Sound closures pass, and each wrong one fails the properties that it should, and no others.

mod eddies;

use staggerflow_closures::{
    Acm, Cell, Closure, Edac, Envelope, Gpe, Krlns, Limits, Medium, Number, Profile, Sci, Site,
    Term, TermLimits,
};
use staggerflow_conformance::Property::{self, *};
use staggerflow_conformance::{Failure, Nonconformance, Suite, TermSuite};

#[test]
fn the_built_in_closures_conform() -> Result<(), Nonconformance> {
    Suite::new(Acm).check()?;
    Suite::new(Gpe::default()).check()?;
    Suite::new(Edac::default()).check()?;
    Suite::new(Krlns::default()).check()?;
    Suite::new(Sci::default()).check()
}

#[test]
#[ignore = "slow"]
fn so_they_do_when_diffusion_or_damping_limits_the_step() -> Result<(), Nonconformance> {
    Suite::new(Gpe::new(0.001).unwrap()).seed(1).check()?;
    Suite::new(Sci::new(Profile::of_time(|t| 2000.0 / (1.0 + t))).unwrap()).seed(2).check()
}

#[test]
fn a_closure_that_is_meant_to_depend_on_position_can_skip_the_symmetries() {
    let sponge = Sci::new(Profile::steady(|[x, _, _]| 10.0 * x * x)).unwrap();
    assert_eq!(properties(&Suite::new(sponge.clone()).check().unwrap_err()), [Shift, AxisSwap]);
    Suite::new(sponge).skip(Shift).skip(AxisSwap).check().unwrap();
}

/// KRLNS at `Pr = 1/2` with room for every mistake, in one type so that it is compiled once.
#[derive(Clone, Copy)]
struct Flawed {
    compression: f64,
    diffusion: f64,
    /// Takes the place of the medium's.
    sound_speed: Option<f64>,
    /// The square of each coordinate adds this much decay.
    bias: [f64; 3],
    undeclared_decay: f64,
    source_per_x: f64,
    /// Added to the divergence and taken off again.
    offset: f64,
    /// Added to the rate for each byte in the number type.
    per_byte: f64,
    /// A divergence of 1 or more meets this much more stiffness than a small one.
    hardening: f64,
    /// Lets the pressure rise at this rate times `c²`, evenly. A closed box does not feel that.
    swelling: f64,
    declared_speed: f64,
    declared_diffusion: f64,
    energy_in_inverse: f64,
}

const SOUND: Flawed = Flawed {
    compression: 1.0,
    diffusion: 2.0,
    sound_speed: None,
    bias: [0.0; 3],
    undeclared_decay: 0.0,
    source_per_x: 0.0,
    offset: 0.0,
    per_byte: 0.0,
    hardening: 0.0,
    swelling: 0.0,
    declared_speed: 1.0,
    declared_diffusion: 2.0,
    energy_in_inverse: 1.0,
};

impl Closure for Flawed {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        let speed = self.sound_speed.unwrap_or(cell.medium().sound_speed());
        let divergence = cell.divergence() + self.offset - self.offset;
        let divergence =
            divergence * (divergence.abs().min(1.0.into()) * self.hardening + 1.0) - self.swelling;
        let mut decay = C::Value::from(self.undeclared_decay);
        for axis in 0..3 {
            decay = decay + cell.position(axis) * cell.position(axis) * self.bias[axis];
        }
        divergence * (-self.compression * speed * speed)
            + cell.laplacian() * (self.diffusion * cell.medium().viscosity())
            - decay * (cell.variable() + cell.kinetic_energy())
            + cell.position(0) * self.source_per_x
            + self.per_byte * size_of::<C::Value>() as f64
    }

    fn limits(&self, medium: &Medium) -> Limits {
        // No coordinate is over 3.
        Limits::acoustic(self.declared_speed * self.sound_speed.unwrap_or(medium.sound_speed()))
            .diffusivity(self.declared_diffusion * medium.viscosity())
            .decay(9.0 * self.bias.iter().sum::<f64>())
    }

    #[inline(always)]
    fn pressure<V: Number>(&self, variable: V, kinetic_energy: V) -> V {
        variable + kinetic_energy
    }

    #[inline(always)]
    fn variable<V: Number>(&self, pressure: V, kinetic_energy: V) -> V {
        pressure - kinetic_energy * self.energy_in_inverse
    }
}

fn properties(error: &Nonconformance) -> Vec<Property> {
    error.failures().iter().map(|failure| failure.property).collect()
}

/// Returns the first failure.
#[track_caller]
fn assert_fails(closure: Flawed, expected: &[Property]) -> Failure {
    let error = Suite::new(closure).check().unwrap_err();
    assert_eq!(properties(&error), expected, "{error}");
    error.failures()[0].clone()
}

#[test]
#[ignore = "slow"]
fn without_a_mistake_the_flawed_closure_conforms() -> Result<(), Nonconformance> {
    Suite::new(SOUND).check()?;
    // A limit that is too cautious is slow, and not wrong.
    Suite::new(Flawed { declared_speed: 1.3, ..SOUND }).seed(3).check()?;
    Suite::new(Flawed { declared_speed: 2.0, declared_diffusion: 9.0, ..SOUND }).check()
}

#[test]
#[ignore = "slow"]
fn a_stiffness_that_the_split_cannot_know() {
    let failure = assert_fails(Flawed { hardening: 30.0, declared_speed: 6.0, ..SOUND }, &[Split]);
    assert!(failure.finding.contains("depends on more than"), "{failure}");
}

#[test]
fn a_source_that_only_an_outflow_shows() {
    assert_fails(Flawed { swelling: 0.01, ..SOUND }, &[Boundaries]);
}

#[test]
fn a_flipped_sign() {
    assert_fails(Flawed { compression: -1.0, ..SOUND }, &[StepLimit, IncompressibleLimit]);
    assert_fails(Flawed { diffusion: -2.0, ..SOUND }, &[StepLimit]);
}

#[test]
fn an_axis_bias() {
    assert_fails(Flawed { bias: [0.01, 0.0, 0.0], ..SOUND }, &[Shift, AxisSwap]);
    // The distance from the origin favours a place, and no axis.
    assert_fails(Flawed { bias: [0.01; 3], ..SOUND }, &[Shift]);
}

#[test]
fn a_bias_along_z_is_found_in_3d_and_shrunk() {
    let failure = assert_fails(Flawed { bias: [0.0, 0.0, 1.0], ..SOUND }, &[Shift, AxisSwap]);
    assert!(failure.finding.starts_with("a shift of 1 along"), "{failure}");
    let cells = ["x", "y", "z"].map(|axis| format!("2 cells in {axis} = 0.00..0.50, ")).concat();
    assert_eq!(failure.case, cells + "viscosity 0.01, Mach 0.1");
}

#[test]
fn a_limit_too_generous() {
    assert_fails(Flawed { declared_speed: 0.97, ..SOUND }, &[StepLimit]);
    assert_fails(Flawed { declared_diffusion: 1.8, ..SOUND }, &[StepLimit]);
    assert_fails(Flawed { undeclared_decay: 200.0, ..SOUND }, &[StepLimit]);
}

#[test]
fn a_wrong_inverse() {
    let failure = assert_fails(Flawed { energy_in_inverse: -1.0, ..SOUND }, &[RoundTrip]);
    assert_eq!(failure.case, "pressure 0, kinetic energy 0.01");
    assert_eq!(failure.finding, "the variable is 0.01, which gives back a pressure of 0.02");
}

#[test]
fn a_source_that_stirs_the_fluid() {
    assert_fails(Flawed { source_per_x: 0.01, ..SOUND }, &[Rest, Shift, AxisSwap]);
}

#[test]
fn a_rate_that_depends_on_the_number_type() {
    assert_fails(Flawed { per_byte: 0.001, ..SOUND }, &[Packs]);
}

#[test]
fn terms_that_cancel_in_single_precision() {
    assert_fails(Flawed { offset: 1e5, ..SOUND }, &[SinglePrecision]);
}

#[test]
fn a_sound_speed_that_ignores_the_mach_number() {
    assert_fails(Flawed { sound_speed: Some(30.0), ..SOUND }, &[IncompressibleLimit]);
}

#[test]
fn limits_that_the_solver_refuses_are_reported_with_its_reason() {
    let error = Suite::new(Flawed { declared_speed: f64::NAN, ..SOUND }).check().unwrap_err();
    assert_eq!(error.failures().len(), 7);
    assert!(
        error.failures().iter().all(|failure| failure.finding.contains("wave speed")),
        "{error}"
    );
}

#[test]
fn a_seed_repeats_its_result() {
    let check = || Suite::new(Flawed { declared_speed: 0.9, ..SOUND }).seed(7).check().unwrap_err();
    assert_eq!(check(), check());
}

/// It reads all that a cell can tell, and forgets to inline a part if it is asked to.
#[derive(Clone, Copy)]
struct Rich {
    is_inlined: bool,
}

/// A shorter one is inlined before its number type is known, in some builds, and then is no fault.
#[inline]
fn saturated<V: Number>(value: V) -> V {
    value.tanh() * value.tanh() * value.tanh() * (-value).exp()
}

impl Closure for Rich {
    const FURTHER_VARIABLES: usize = 1;

    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        let (mut stir, mut size) = (C::Value::from(0.0), cell.width(0));
        for a in 0..3 {
            size = size.min(cell.width(a));
            stir = stir + cell.velocity(a) * cell.velocity(a);
            for i in 0..3 {
                stir = stir + (cell.velocity_gradient(i, a) * cell.width(a)).abs();
            }
        }
        let share = if self.is_inlined { (-stir).exp() } else { saturated(stir) };
        cell.compression() + cell.laplacian() * size * share - cell.further(0)
    }

    #[inline(always)]
    fn further_rate<C: Cell>(&self, _: usize, cell: &C) -> C::Value {
        let diffusion = cell.further_laplacian(0) * cell.medium().viscosity();
        diffusion - cell.further_advection(0) + cell.compression() * 0.1 - cell.further(0)
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed())
            .diffusivity(medium.viscosity().max(medium.widths()[1]))
            .decay(2.0)
    }
}

#[test]
fn a_closure_of_the_whole_cell_conforms_if_it_is_inlined() {
    Suite::new(Rich { is_inlined: true }).check().unwrap();
    assert_eq!(properties(&Suite::new(Rich { is_inlined: false }).check().unwrap_err()), [Inlined]);
}

/// A rotation, a quadratic drag, a drift and a diffusion, with parts of each declared.
struct Busy {
    declared: [f64; 4],
    floor: f64,
}

impl Term for Busy {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        let turned = [site.velocity(1), -site.velocity(0), 0.0.into()][site.component()];
        let drag = site.value() * site.value().abs() * site.auxiliary(0);
        let drift = site.velocity_gradient(site.component(), 1) * 0.3;
        turned * 2.0 - drag + drift + site.laplacian() * 0.1 + (site.scalar(0) - self.floor).sqrt()
    }

    fn scalars(&self) -> Vec<String> {
        vec!["c".into()]
    }

    fn auxiliaries(&self, _: usize) -> Vec<Profile> {
        vec![Profile::steady(|[x, ..]| 20.0 * x)]
    }

    fn limits(&self, envelope: &Envelope) -> Option<TermLimits> {
        let ([turn, drag, drift, spread], stiffest) = (self.declared, envelope.auxiliaries[0][1]);
        Some(
            TermLimits::default()
                .frequency(2.0 * turn)
                .decay(2.0 * envelope.speed * stiffest * drag)
                .speed(0.3 * drift)
                .diffusivity(0.1 * spread),
        )
    }
}

#[test]
fn each_limit_of_a_term_is_checked() {
    for dimensions in [2, 3] {
        let check =
            |declared, floor| TermSuite::force(Busy { declared, floor }, dimensions).check();
        check([1.0; 4], 0.0).unwrap();
        for short in 0..4 {
            let declared = std::array::from_fn(|k| if k == short { 0.5 } else { 1.0 });
            assert_eq!(properties(&check(declared, 0.0).unwrap_err()), [StepLimit], "{short}");
        }
        assert_eq!(properties(&check([1.0; 4], 0.2).unwrap_err()), [Finite]);
    }
}

#[test]
fn a_term_is_traceable_unless_it_maps_a_function() {
    #[derive(Clone)]
    struct Reaction(bool);

    impl Term for Reaction {
        #[inline(always)]
        fn rate<S: Site>(&self, site: &S) -> S::Value {
            if self.0 { site.scalar(0).map(f64::sin) } else { site.scalar(0).sin() * site.value() }
        }

        fn scalars(&self) -> Vec<String> {
            vec!["fuel".into()]
        }
    }
    let check = |maps| TermSuite::source("heat", Reaction(maps), 2).check_traceable();
    check(false).unwrap();
    assert_eq!(properties(&check(true).unwrap_err()), [Traceable]);
}
