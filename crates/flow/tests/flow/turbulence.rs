//! Eddy viscosities, against identities and the balances that they must keep.

use std::array;

use approx::assert_relative_eq;
use staggerflow_closures::{EddyViscosity, Number, Resolved, Smagorinsky, Vreman, Wale};
use staggerflow_flow::{
    Body, Boundary, Flow, FlowBuilder, FlowError, Limiter, Noise, Quantity, Scalar, SplitExplicit,
    Stop, TimeScheme, UntilSteady,
};
use staggerflow_geometry::Sphere;
use staggerflow_mesh::{Axis, Grid, Order, Profile, Side};
use staggerflow_rk::Scheme;

use crate::support::*;

struct Constant(f64);

impl EddyViscosity for Constant {
    #[inline(always)]
    fn viscosity<V: Number>(&self, _: &Resolved<V>) -> V {
        V::from(self.0)
    }
}

fn with_dyes<const D: usize>(
    builder: FlowBuilder<f64, D>,
    diffusivity: f64,
) -> FlowBuilder<f64, D> {
    let dye = |name: &str| Scalar::new(name, diffusivity).initial(lumpy(5));
    builder.scalar(dye("central")).scalar(dye("bounded").bounded(true))
}

fn consistent<const D: usize>(grid: Grid<D>, name: &str) -> FlowBuilder<f64, D> {
    Flow::builder(grid)
        .model(model(name))
        .mach(0.05)
        .viscosity(0.01)
        .velocity(array::from_fn(lumpy))
}

#[test]
fn a_constant_one_is_the_fluids_own() {
    for scheme in [Scheme::williamson7(), Scheme::rk4()] {
        let builder = consistent(grid([13, 7, 11], true), "projection").scheme(scheme).dt(1e-3);
        let modelled =
            with_dyes(builder.clone(), 0.005).eddy_viscosity(Constant(0.02)).turbulent_prandtl(0.8);
        let [modelled, plain] =
            [modelled, with_dyes(builder.viscosity(0.03), 0.03)].map(|b| state(&after(b, 20)));
        assert!(largest_difference(&modelled, &plain) < 1e-10);
    }
}

#[test]
fn the_automatic_step_follows_it_under_every_method() {
    let plain =
        [Scheme::williamson7(), Scheme::carpenter_kennedy(), Scheme::williamson6(), Scheme::rk4()];
    let schemes = plain.into_iter().map(TimeScheme::from).chain([SplitExplicit.into()]);
    let methods =
        schemes.flat_map(|scheme| ["gpe", "acm", "projection"].map(|name| (name, scheme.clone())));
    for ((name, scheme), order) in
        methods.zip(Order::ALL.iter().copied().chain([Order::Second]).cycle())
    {
        let builder = consistent(of_order(order, [19, 17], true), name).scheme(scheme).mach(0.1);
        let builder = with_dyes(builder, 0.0).noise(Noise::new(0.2, 1)).turbulent_prandtl(0.2);
        let mut flow = builder.eddy_viscosity(Constant(3.0)).build().unwrap();
        let (energy, before) = (flow.kinetic_energy(), range(&values(&flow, Quantity::Scalar(1))));
        flow.advance_steps(300).unwrap();
        assert_eq!(flow.step_limit().cause, Limiter::EddyViscosity);
        assert!(flow.kinetic_energy() < 0.5 * energy, "{name}");
        for [least, greatest] in [0, 1].map(|dye| range(&values(&flow, Quantity::Scalar(dye)))) {
            assert!(before[0] < least && greatest < before[1], "{name}");
        }
    }
}

#[test]
fn the_dissipation_is_the_energy_that_is_lost() {
    for (order, has_walls, tolerance) in [(Order::Second, true, 1e-5), (Order::Sixth, false, 5e-3)]
    {
        let mut builder = consistent(of_order(order, [19, 17, 13], has_walls), "projection");
        for side in
            [Side::XLow, Side::XHigh, Side::ZLow, Side::ZHigh].into_iter().filter(|_| has_walls)
        {
            builder = builder.boundary(side, Boundary::wall());
        }
        let mut flow = builder.eddy_viscosity(Wale::new(1.5).unwrap()).dt(1e-5).build().unwrap();
        let mut look = |steps| {
            flow.advance_steps(steps).map(|()| (flow.kinetic_energy(), flow.dissipation())).unwrap()
        };
        let [(before, _), (_, rates), (after, _)] = [0, 1, 1].map(&mut look);
        assert!(rates.modelled > 0.1 * rates.resolved);
        assert_relative_eq!(
            (before - after) / 2e-5,
            rates.resolved + rates.modelled,
            max_relative = tolerance
        );
    }
}

/// Driven along x and z, between walls at y = 0 and 2.
fn plane_channel(cells: [usize; 3], name: &str) -> FlowBuilder<f64, 3> {
    let axes = [
        Axis::uniform(cells[0], 0.0, 3.0),
        Axis::tanh(cells[1], 0.0, 2.0, 1.1),
        Axis::uniform(cells[2], 0.0, 1.7),
    ];
    Flow::builder(Grid::new(axes.map(Result::unwrap)).unwrap())
        .model(model(name))
        .mach(0.1)
        .viscosity(0.1)
        .force([0.4, 0.0, 0.3])
        .boundary(Side::YLow, Boundary::wall())
        .boundary(Side::YHigh, Boundary::wall())
}

#[test]
fn a_laminar_channel_is_left_alone() {
    for name in ["gpe", "projection"] {
        let plain = plane_channel([3, 17, 5], name);
        let expected = velocity(&at(plain.clone(), 3.0));
        for modelled in
            [plain.clone().eddy_viscosity(Wale::default()), plain.eddy_viscosity(Vreman::default())]
        {
            assert!(largest_difference(&velocity(&at(modelled, 3.0)), &expected) < 1e-12);
        }
    }
}

#[test]
#[ignore = "slow"]
fn the_viscous_and_the_modelled_stress_bear_a_channels_force() {
    let heat = Scalar::new("T", 0.2)
        .initial(300.0)
        .fixed_value(Side::YLow, 300.0)
        .fixed_value(Side::YHigh, 301.0);
    let builder =
        plane_channel([2, 37, 2], "projection").eddy_viscosity(Smagorinsky::new(9.0).unwrap());
    let flow = at(builder.scalar(heat), 45.0);
    let profiles = flow.profiles(1).unwrap();
    let [y, u, stress, temperature, flux, u_plus, y_plus] =
        ["y", "mean_u", "modelled_uv", "mean_T", "modelled_flux_T", "u_plus", "y_plus"]
            .map(|name| profiles.column(name).unwrap());
    let into_fluid = flow.scalar_flux(Side::YLow, 0).unwrap();
    for j in 1..36 {
        let slope = |f: &[f64]| {
            0.5 * [j, j + 1].map(|j| (f[j] - f[j - 1]) / (y[j] - y[j - 1])).iter().sum::<f64>()
        };
        assert!((0.1 * slope(&u) - stress[j] - 0.4 * (1.0 - y[j])).abs() < 1e-4);
        assert_relative_eq!(flux[j] - 0.2 * slope(&temperature), into_fluid, max_relative = 1e-4);
    }
    assert!(
        stress[11] < -0.02
            && flux[11] < 0.05 * into_fluid
            && (temperature[18] - 300.5).abs() < 1e-4
    );
    assert_relative_eq!(
        profiles.friction_reynolds().unwrap(),
        0.5_f64.sqrt() / 0.1,
        max_relative = 1e-4
    );
    assert_relative_eq!(u_plus[0], 0.8 * y_plus[0], max_relative = 1e-3);
}

#[test]
fn a_closure_reaches_the_projections_steady_state_with_the_stress_in_one_stage_or_in_all() {
    let builder =
        |name| plane_channel([2, 17, 2], name).eddy_viscosity(Smagorinsky::new(9.0).unwrap());
    let expected = velocity(&at(builder("projection"), 60.0));
    assert!(largest_difference(&velocity(&at(builder("gpe"), 60.0)), &expected) < 1e-3);
    let mut flow = builder("gpe").build().unwrap();
    assert_eq!(
        flow.run(200.0, &mut [&mut UntilSteady::new(1e-8, 1.0).unwrap()]).unwrap(),
        Stop::Observer
    );
    assert!(largest_difference(&velocity(&flow), &expected) < 1e-5);
}

#[test]
fn a_body_bears_the_whole_force_and_lets_no_scalar_in() {
    for name in ["gpe", "projection"] {
        let disc = Body::new("disc", Sphere::new([0.61, 0.43], 0.21).unwrap());
        let builder =
            plain::<f64>([37, 29], [1.3, 0.9], name).mach(0.1).viscosity(0.05).force([1.0, 0.3]);
        let builder = builder.body(disc).scalar(Scalar::new("dye", 0.0).initial(lumpy(5)));
        let mut flow = at(builder.clone().eddy_viscosity(Constant(0.1)), 6.0);
        let fluid = 1.3 * 0.9 - std::f64::consts::PI * 0.21 * 0.21;
        assert_relative_eq!(flow.loads().unwrap()[0].force[0], fluid, max_relative = 5e-3);
        assert_eq!(flow.sample(Quantity::EddyViscosity, [0.61, 0.43]).unwrap(), 0.0);
        let dye = |flow: &Flow<f64, 2>| flow.mean(Quantity::Scalar(0)).unwrap();
        assert_relative_eq!(dye(&flow), dye(&builder.clone().build().unwrap()), epsilon = 1e-12);
        let speed = |flow: &Flow<f64, 2>| flow.mean(Quantity::Velocity(0)).unwrap();
        assert!(speed(&flow) < 0.7 * speed(&at(builder, 6.0)));
    }
}

#[test]
fn a_bad_viscosity_and_a_coarse_wall_are_named() {
    for value in [-1e-3, f64::NAN] {
        let error =
            periodic::<f64, 2>([7, 5], "gpe").eddy_viscosity(Constant(value)).build().unwrap_err();
        assert!(
            matches!(error, FlowError::InvalidParameter { name: "the eddy viscosity", .. }),
            "{error}"
        );
    }
    let stream = [Profile::from(1.0), 0.0.into(), 0.0.into()];
    let builder =
        plane_channel([3, 17, 5], "projection").velocity(stream).eddy_viscosity(Wale::default());
    assert_eq!(kinds(&at(builder.clone().viscosity(1e-4), 0.1)), ["unresolved_wall"]);
    assert!(kinds(&at(builder.viscosity(1e-2), 0.1)).is_empty());
}
