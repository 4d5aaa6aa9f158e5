//! Forces and sources that read the state, against exact solutions.

use std::array;
use std::f64::consts::{PI, TAU};

use approx::{assert_abs_diff_eq, assert_relative_eq};
use staggerflow_closures::{Envelope, Gpe, Site, Term, TermLimits};
use staggerflow_flow::{
    Boundary, Flow, FlowBuilder, FlowError, Limiter, Model, Quantity, Scalar, SplitExplicit,
    TimeScheme,
};
use staggerflow_mesh::{Profile, Real, Side};
use staggerflow_rk::Scheme;

use crate::support::*;

/// A rotation about z, a drag and a quadratic drag, with or without declared limits.
#[derive(Default, Clone, Copy)]
struct Local {
    rotation: f64,
    drag: f64,
    quadratic: f64,
    declared: Option<TermLimits>,
}

impl Term for Local {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        let turned = [site.velocity(1), -site.velocity(0), 0.0.into()][site.component()];
        turned * self.rotation - site.value() * (site.value() * self.quadratic + self.drag)
    }

    fn limits(&self, _: &Envelope) -> Option<TermLimits> {
        self.declared
    }
}

fn stream<T: Real, const D: usize>(name: &str) -> FlowBuilder<T, D> {
    let builder = Flow::builder(grid(array::from_fn(|a| [7, 5, 3][a]), true)).model(model(name));
    builder.mach(0.1).velocity(array::from_fn(|a| [1.0, 0.0, 0.3][a]))
}

#[test]
fn an_inertial_oscillation_has_the_order_of_each_scheme() {
    let schemes: [(TimeScheme, f64); 5] = [
        (Scheme::williamson7().into(), 3.0),
        (Scheme::carpenter_kennedy().into(), 4.0),
        (Scheme::rk4().into(), 4.0),
        (Scheme::ssp_rk3().into(), 3.0),
        (SplitExplicit.into(), 3.0),
    ];
    for name in MODELS {
        for (scheme, order) in &schemes {
            let builder = stream::<f64, 2>(name)
                .pressure(0.0)
                .scheme(scheme.clone())
                .force_term(Local { rotation: 30.0, ..Local::default() });
            let error = |dt: f64| {
                let flow = at(builder.clone().dt(dt), 0.2);
                let [u, v] = [0, 1].map(|a| flow.mean(Quantity::Velocity(a)).unwrap());
                (u - 6_f64.cos()).hypot(v + 6_f64.sin())
            };
            assert_abs_diff_eq!((error(2e-3) / error(1e-3)).log2(), order, epsilon = 0.05);
        }
    }
}

#[test]
fn the_automatic_step_follows_rotation_and_drag() {
    let rotation = Local { rotation: 3000.0, ..Local::default() };
    let declared = Local { declared: Some(TermLimits::default().frequency(3000.0)), ..rotation };
    for term in [rotation, declared] {
        let flow = at(stream::<f32, 3>("projection").force_term(term), 0.005);
        assert_abs_diff_eq!(
            flow.mean(Quantity::Velocity(0)).unwrap(),
            15_f64.cos(),
            epsilon = 0.01
        );
        assert_eq!((flow.step_limit().cause, kinds(&flow)), (Limiter::Terms, vec![]));
        assert!(flow.steps() < 180, "{}", flow.steps());
    }
    for name in ["gpe", "projection"] {
        let flow = at(
            stream::<f64, 2>(name).force_term(Local { quadratic: 1e5, ..Local::default() }),
            0.01,
        );
        assert_relative_eq!(
            flow.mean(Quantity::Velocity(0)).unwrap(),
            1.0 / 1001.0,
            max_relative = 0.005
        );
        assert!(flow.steps() < 150, "{}", flow.steps());
    }
}

#[test]
fn a_force_in_the_closures_loop_acts_as_one_beside_it() {
    let term = Local { rotation: 9.0, drag: 2.0, quadratic: 1.0, declared: None };
    let builder = walled(lumpy_flow::<f64, 2>(grid([13, 11], true), "gpe"), &[Side::YLow]);
    let builder = builder.boundary(Side::YHigh, Boundary::outflow(0.0)).force([0.3, 0.1]);
    let fused = Model::with_force(Gpe::default(), term);
    let schemes: [TimeScheme; 3] =
        [Scheme::williamson7().into(), Scheme::rk4().into(), SplitExplicit.into()];
    let ways = schemes.map(|scheme| builder.clone().scheme(scheme));
    for way in ways.into_iter().chain([builder.fastest()]) {
        let apart = at(way.clone().model(Gpe::default()).force_term(term), 0.05);
        let together = at(way.model(fused.clone()), 0.05);
        for quantity in [Quantity::Velocity(0), Quantity::Velocity(1), Quantity::Pressure] {
            let [a, b] = [&apart, &together].map(|flow| flow.field(quantity).unwrap());
            assert_abs_diff_eq!(a.as_slice(), b.as_slice(), epsilon = 1e-10);
        }
    }
}

#[test]
fn rotation_does_no_work_on_a_stretched_grid() {
    let builder = walled(
        lumpy_flow::<f64, 2>(grid([13, 11], true), "projection"),
        &[Side::YLow, Side::YHigh],
    );
    let mut flow = builder
        .viscosity(0.0)
        .scheme(Scheme::rk4())
        .dt(1e-3)
        .force_term(Local { rotation: 9.0, ..Local::default() })
        .build()
        .unwrap();
    flow.advance_steps(1).unwrap();
    let before = flow.kinetic_energy();
    flow.advance_steps(200).unwrap();
    assert_relative_eq!(flow.kinetic_energy(), before, max_relative = 1e-9);
}

/// One of the things that a term can read.
struct Reads(usize, usize, usize);

impl Term for Reads {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        match *self {
            Self(0, i, _) => site.velocity(i),
            Self(1, i, a) => site.velocity_gradient(i, a),
            Self(2, ..) => site.scalar(0),
            Self(3, _, a) => site.scalar_gradient(0, a),
            Self(4, _, a) => site.position(a),
            Self(5, ..) => site.laplacian(),
            _ => site.divergence_gradient(),
        }
    }

    fn scalars(&self) -> Vec<String> {
        vec!["read".into()]
    }
}

fn exact(Reads(what, i, a): &Reads, quantity: Quantity, position: [f64; 3]) -> f64 {
    let slope = |f: &dyn Fn([f64; 3]) -> f64, a: usize, at: [f64; 3]| {
        let [low, high] =
            [-1e-4, 1e-4].map(|by| f(array::from_fn(|b| at[b] + if a == b { by } else { 0.0 })));
        (high - low) / 2e-4
    };
    let field = |seed: usize| {
        let profile = lumpy(seed);
        move |at: [f64; 3]| profile.at(at, 0.0)
    };
    let own = if let Quantity::Velocity(axis) = quantity { axis } else { 9 };
    match what {
        0 => field(*i)(position),
        1 => slope(&field(*i), *a, position),
        2 => 300.0 + field(5)(position),
        3 => slope(&field(5), *a, position),
        4 => position[*a],
        5 => (0..3).map(|b| slope(&|at| slope(&field(own), b, at), b, position)).sum(),
        _ if own == 9 => 0.0,
        _ => (0..3).map(|b| slope(&|at| slope(&field(b), b, at), own, position)).sum(),
    }
}

#[test]
fn all_that_a_term_reads_is_second_order_at_every_location() {
    let all = [
        Reads(0, 0, 0),
        Reads(0, 2, 0),
        Reads(1, 0, 0),
        Reads(1, 1, 0),
        Reads(1, 2, 1),
        Reads(2, 0, 0),
        Reads(3, 0, 0),
        Reads(3, 0, 2),
        Reads(4, 0, 0),
        Reads(4, 0, 1),
        Reads(5, 0, 0),
        Reads(6, 0, 0),
    ];
    let quantities =
        [Quantity::Velocity(0), Quantity::Velocity(1), Quantity::Velocity(2), Quantity::Scalar(1)];
    let euler = Scheme::new(&[0.0], &[1.0]).unwrap();
    for reads in all {
        let errors = |cells: [usize; 3]| {
            let read = Scalar::new("read", 0.0)
                .initial(Profile::steady(|at| 300.0 + lumpy(5).at(at, 0.0)));
            let builder =
                lumpy_flow::<f64, 3>(grid(cells, true), "acm").scheme(euler.clone()).dt(1e-6);
            let builder = builder.scalar(read).scalar(Scalar::new("fed", 0.0).initial(lumpy(9)));
            let term = || Reads(reads.0, reads.1, reads.2);
            let (with, without) = (
                after(builder.clone().force_term(term()).source_term("fed", term()), 1),
                after(builder, 1),
            );
            quantities.map(|quantity| {
                let (with, without) =
                    (with.field(quantity).unwrap(), without.field(quantity).unwrap());
                // The spacing has a kink where the stretched axes wrap.
                let inner =
                    with.iter().filter(|(index, _)| !index.contains(&0)).step_by(cells[0] / 2 + 1);
                let error = |(index, value): ([usize; 3], f64)| {
                    let position = with.grid().position(quantity.location(), index);
                    ((value - without[index]) / 1e-6 - exact(&reads, quantity, position)).abs()
                };
                let errors: Vec<f64> = inner.map(error).collect();
                errors.iter().sum::<f64>() / errors.len() as f64
            })
        };
        for (coarse, fine) in errors([19, 17, 23]).into_iter().zip(errors([38, 34, 46])) {
            assert!(
                fine < 1e-7 || coarse / fine > 3.2,
                "{:?}: {coarse:e} {fine:e}",
                (reads.0, reads.1, reads.2)
            );
        }
    }
}

/// `a + b c + d c² + e · other`.
struct Polynomial([f64; 4], &'static str);

impl Term for Polynomial {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        let [a, b, d, e] = self.0;
        (site.value() * d + b) * site.value() + a + site.scalar(0) * e
    }

    fn scalars(&self) -> Vec<String> {
        vec![self.1.into()]
    }
}

#[test]
fn a_reaction_front_travels_as_ablowitz_and_zeppetella_found() {
    // Fisher's equation, in a stream.
    let (rate, diffusivity, carried) = (40.0_f64, 0.01, 0.3);
    let front = Profile::unsteady(move |[x, ..], t| {
        let ahead =
            (x - 0.5 - carried * t) * (rate / diffusivity / 6.0).sqrt() - 5.0 * rate * t / 6.0;
        (1.0 + ahead.exp()).powi(-2)
    });
    for (name, is_bounded) in [("projection", false), ("gpe", false), ("projection", true)] {
        let error = |cells: usize| {
            let c = Scalar::new("c", diffusivity)
                .initial(front.clone())
                .bounded(is_bounded)
                .fixed_value(Side::XLow, front.clone());
            let builder = plain::<f64>([cells, 1], [2.0, 0.1], name)
                .velocity([carried, 0.0])
                .mach(0.1)
                .scalar(c);
            let builder = builder
                .boundary(Side::XLow, Boundary::inflow([carried, 0.0]))
                .boundary(Side::XHigh, Boundary::outflow(0.0));
            let flow = at(builder.source_term("c", Polynomial([0.0, rate, -rate, 0.0], "c")), 0.3);
            assert_eq!(kinds(&flow), [""; 0]);
            flow.error_l2(Quantity::Scalar(0), &front).unwrap()
        };
        // The limiter acts on the front's foot until that is well resolved.
        let cells = if is_bounded { 844 } else { 211 };
        let (coarse, fine) = (error(cells), error(2 * cells));
        assert!(fine < 2e-3 && coarse / fine > 3.3, "{name} {is_bounded}: {coarse:e} {fine:e}");
    }
}

#[test]
fn the_step_foresees_a_source_that_stiffens_and_scalars_that_swing_together() {
    let builder = plain::<f64>([3, 2], [1e3, 1e3], "projection").scalar(Scalar::new("a", 0.0));
    let flow = at(builder.clone().source_term("a", Polynomial([1.0, 0.0, -100.0, 0.0], "a")), 0.1);
    assert_relative_eq!(
        flow.mean(Quantity::Scalar(0)).unwrap(),
        0.1 * 1_f64.tanh(),
        max_relative = 0.005
    );

    // Their units are a million times apart.
    let builder = builder.scalar(Scalar::new("b", 0.0).initial(1e-6));
    let builder = builder.source_term("a", Polynomial([0.0, 0.0, 0.0, 5e6], "b"));
    let flow = at(builder.source_term("b", Polynomial([0.0, 0.0, 0.0, -5e-6], "a")), 2.0);
    assert_abs_diff_eq!(flow.mean(Quantity::Scalar(0)).unwrap(), 10_f64.sin(), epsilon = 0.005);
    assert!(flow.steps() < 110, "{}", flow.steps());
}

#[test]
fn a_bulk_velocity_needs_the_force_of_poiseuille_flow() {
    for (name, scheme) in [
        ("gpe", TimeScheme::default()),
        ("gpe", SplitExplicit.into()),
        ("projection", Scheme::rk4().into()),
    ] {
        let builder = walled(plain::<f64>([3, 37], [1.0, 2.0], name), &[Side::YLow, Side::YHigh]);
        let builder = builder
            .viscosity(0.5)
            .mach(0.1)
            .scheme(scheme)
            .force([0.25, 0.0])
            .bulk_velocity(0, 0.7);
        assert_abs_diff_eq!(
            builder.clone().build().unwrap().mean(Quantity::Velocity(0)).unwrap(),
            0.7,
            epsilon = 1e-13
        );
        let flow = at(builder, 1.5);
        assert_abs_diff_eq!(flow.mean(Quantity::Velocity(0)).unwrap(), 0.7, epsilon = 1e-13);
        assert_relative_eq!(
            flow.driving_force(0).unwrap() + 0.25,
            3.0 * 0.5 * 0.7,
            max_relative = 2e-3
        );
        assert_eq!(flow.driving_force(1), None);
    }
}

#[test]
fn bulk_viscosity_damps_sound_at_its_own_rate_and_spares_the_projection() {
    let wave = [Profile::steady(|[x, ..]| 1e-3 * (TAU * x).sin()), 0.0.into()];
    let sound = plain::<f64>([101, 1], [1.0, 1.0], "acm").mach(0.1).velocity(wave).pressure(0.0);
    // Ten periods.
    let flow = at(sound.bulk_viscosity(0.02), 1.0);
    assert_relative_eq!(
        flow.kinetic_energy() / 2.5e-7,
        (-0.02 * TAU * TAU).exp(),
        max_relative = 0.01
    );

    let projected = periodic::<f64, 2>([13, 11], "projection");
    assert_eq!(
        state(&after(projected.clone().bulk_viscosity(9.0), 5)),
        state(&after(projected, 5))
    );
}

#[test]
fn a_sponge_draws_the_flow_to_its_velocity() {
    let flow = at(stream::<f64, 2>("projection").sponge(500.0, [0.2, -0.4]), 0.004);
    assert_abs_diff_eq!(
        flow.mean(Quantity::Velocity(0)).unwrap(),
        0.2 + 0.8 * (-2_f64).exp(),
        epsilon = 2e-3
    );
    assert_abs_diff_eq!(
        flow.mean(Quantity::Velocity(1)).unwrap(),
        -0.4 + 0.4 * (-2_f64).exp(),
        epsilon = 2e-3
    );
}

#[test]
fn a_wall_radiates_in_kelvin_and_another_is_heated_in_part() {
    // Conduction meets radiation at 500 K.
    let loss = 100.0 / (500_f64.powi(4) - 300_f64.powi(4));
    let slab = Scalar::new("T", 1.0).initial(300.0).fixed_value(Side::YLow, 600.0);
    let slab = slab.gradient_law(Side::YHigh, move |t, _, _| -loss * (t.powi(4) - 300_f64.powi(4)));
    let flow = at(
        walled(plain::<f32>([1, 7], [1.0, 1.0], "projection"), &[Side::YLow, Side::YHigh])
            .scalar(slab),
        4.0,
    );
    assert_abs_diff_eq!(
        flow.sample(Quantity::Scalar(0), [0.5, 1.0]).unwrap(),
        500.0,
        epsilon = 0.01
    );

    // A harmonic function, given by its value on part of a side and by its slope on the rest.
    let exact = Profile::steady(|[x, y, _]| (PI * x).cos() * (-PI * y).exp());
    let heat = Scalar::new("T", 1.0).fixed_value_where(
        Side::YLow,
        Profile::steady(|[x, ..]| if x < 0.5 { (PI * x).cos() } else { 9.0 }),
        Profile::steady(|[x, ..]| 0.4 - x),
    );
    let heat = heat
        .fixed_gradient(
            Side::YLow,
            Profile::steady(|[x, ..]| if x > 0.3 { -PI * (PI * x).cos() } else { 9.0 }),
        )
        .gradient_law(Side::YHigh, |t, _, _| -PI * t);
    let flow = at(
        walled(plain::<f64>([23, 19], [1.0, 0.7], "projection"), &Side::ALL[..4]).scalar(heat),
        1.5,
    );
    assert!(flow.error_l2(Quantity::Scalar(0), &exact).unwrap() < 2e-3);
    assert_eq!(kinds(&flow), [""; 0]);
}

#[test]
fn a_later_start_is_the_same_flow_with_its_functions_shifted() {
    let outcome = |start: f64| {
        // It has no value before the start.
        let inflow =
            Profile::unsteady(move |[_, y, _], t| y * (1.0 - y) * (1.0 + (t - start).powf(2.5)));
        let builder = channel(plain::<f64>([13, 7], [2.0, 1.0], "gpe"), inflow).viscosity(0.05);
        let mut flow = builder.start_time(start).duration(0.5).build().unwrap();
        assert_eq!(flow.time(), start);
        flow.run(start + 0.5, &mut []).unwrap();
        (flow.choices().mach, velocity(&flow))
    };
    let (early, late) = (outcome(0.0), outcome(37.0));
    assert!(early.0 == late.0 && largest_difference(&early.1, &late.1) < 1e-8);
}

#[test]
fn what_cannot_be_done_is_refused_by_name() {
    let refusal = |builder: FlowBuilder<f64, 2>| builder.build().unwrap_err().to_string();
    let builder = || stream::<f64, 2>("gpe").scalar(Scalar::new("c", 0.0));
    let source = |name| Polynomial([1.0; 4], name);
    let negative = Local { declared: Some(TermLimits::default().decay(-1.0)), ..Local::default() };
    for (builder, cause) in [
        (builder().source_term("d", source("c")), "scalar d"),
        (builder().source_term("c", source("e")), "scalar e"),
        (builder().force_term(negative), "limits"),
        (builder().sponge(Profile::steady(|[x, ..]| 0.5 - x), [0.0; 2]), "sponge"),
        (builder().bulk_viscosity(-1.0), "bulk_viscosity"),
        (builder().start_time(-1.0), "start time"),
        (builder().bulk_velocity(2, 1.0), "periodic"),
        (walled(builder(), &[Side::YLow, Side::YHigh]).bulk_velocity(1, 1.0), "periodic"),
    ] {
        let message = refusal(builder);
        assert!(message.contains(cause), "{message}");
    }
    // c' = 1 + 2c + c² runs away at t = 1.
    let error =
        builder().source_term("c", source("c")).build().unwrap().advance_to(2.0).unwrap_err();
    assert!(
        matches!(error, FlowError::StepCollapsed { cause: Limiter::Terms, time, .. } if (time - 1.0).abs() < 0.01),
        "{error}"
    );
}
