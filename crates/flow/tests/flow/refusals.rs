//! Bad input and failed runs name their cause.

use staggerflow_closures::{Gpe, Sci};
use staggerflow_flow::{Boundary, Flow, FlowBuilder, FlowError, PoissonMethod, Scalar, Warning};
use staggerflow_mesh::on_thread_peers;
use staggerflow_mesh::{Axis, Grid, Profile, Side};
use staggerflow_rk::Scheme;

use crate::support::*;

fn base() -> FlowBuilder<f64, 2> {
    periodic([13, 17], "gpe")
}

fn duct(inlet: impl Into<Profile>, outlet: impl Into<Profile>) -> FlowBuilder<f64, 2> {
    let through = |speed: Profile| Boundary::inflow([speed, 0.0.into()]);
    base().boundary(Side::XLow, through(inlet.into())).boundary(Side::XHigh, through(outlet.into()))
}

#[test]
fn bad_descriptions_are_refused() {
    let pole = || Profile::steady(|[x, _, _]| (x - 0.5).sqrt());
    for (builder, message) in [
        (Flow::builder(grid([3, 3], false)).density(0.0), "density must be"),
        (periodic([1 << 23, 1 << 23], "gpe"), "use fewer cells"),
        (base().viscosity(-1.0), "viscosity must be"),
        (base().mach(f64::NAN), "mach must be"),
        (base().mach(1e-200), "mach must be"),
        (base().dt(0.0), "dt must be"),
        (base().tolerance(-1.0), "tolerance must be"),
        (base().scheme(Scheme::williamson1()), "give dt"),
        (base().boundary(Side::YLow, Boundary::wall()), "y_high has no boundary"),
        (base().boundary(Side::ZLow, Boundary::wall()), "z_low is not a boundary"),
        (
            base().scalar(Scalar::new("dye", 0.1).fixed_value(Side::XLow, 1.0)),
            "x_low is not a boundary",
        ),
        (base().scalar(Scalar::new("dye", -0.1)), "diffusivity must be"),
        (base().pressure(pole()), "the initial pressure is not a finite number at [0.05"),
        (base().force([0.0.into(), pole()]), "the force along y is not"),
        (base().model(Sci::new(Profile::steady(|[x, _, _]| x - 0.5)).unwrap()), "damping must be"),
        (duct(1.0, 0.99), "net flow of 9.0000e-3"),
        (
            lumpy_flow(grid([4099, 4099], true), "projection").poisson(PoissonMethod::Direct),
            "stretched",
        ),
    ] {
        let error = builder.build().unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(message), "{error}");
    }
    assert!(
        Gpe::new(0.0).is_err() && Gpe::new(f64::NAN).is_err() && Gpe::new(f64::INFINITY).is_ok()
    );
}

#[test]
fn profiles_that_balance_are_accepted_and_later_imbalance_is_not() {
    assert!(duct(1.0, Profile::steady(|[_, y, _]| 6.0 * y * (0.9 - y) / 0.81)).build().is_ok());
    let error = duct(Profile::of_time(f64::sin), 0.0).build().unwrap().advance_to(1.0).unwrap_err();
    assert!(matches!(error, FlowError::NetInflow { .. }), "{error}");
}

#[test]
fn the_papers_step_draws_a_warning_and_blows_up_on_every_rank() {
    // Its 2.5e-5 at 512², scaled to this grid and this viscosity.
    let builder = shear_layer::<f64>(64, "gpe").pressure(0.0).dt(2e-4);
    let messages = on_thread_peers(2, |peers| {
        let mut flow = builder.clone().peers(peers).build().unwrap();
        let [Warning::LargeStep { limit, .. }] = flow.warnings() else { panic!("no warning") };
        assert!((limit / 1.91e-4 - 1.0).abs() < 0.03);
        let error = flow.advance_to(1.0).unwrap_err();
        assert!(matches!(&error, FlowError::BlowUp { step: 1..2000, cell, .. } if cell.len() == 2));
        error.to_string()
    });
    assert!(messages[0] == messages[1] && messages[0].contains("sound waves"), "{messages:?}");
}

#[test]
fn a_blow_up_is_placed_where_it_began() {
    // Only the thinnest cells, in the last row, are unstable at this step.
    let faces = (0..20).map(|i| f64::from(i) / 20.0).chain([0.996, 0.998, 1.0]).collect();
    let axes = [Axis::uniform(9, 0.0, 1.3).unwrap(), Axis::from_faces(faces).unwrap()];
    let builder = lumpy_flow::<f64, 2>(Grid::new(axes).unwrap(), "gpe").dt(1e-3);
    let builder =
        builder.boundary(Side::YLow, Boundary::wall()).boundary(Side::YHigh, Boundary::wall());
    let error = builder.build().unwrap().advance_to(1.0).unwrap_err();
    assert!(
        matches!(&error, FlowError::BlowUp { step: 1..9, cell, .. } if cell[1] >= 19),
        "{error}"
    );
}

#[test]
fn a_projection_that_blows_up_says_so() {
    for method in [PoissonMethod::Direct, PoissonMethod::CgSsor] {
        let error = periodic::<f32, 2>([13, 17], "projection")
            .poisson(method)
            .dt(1.0)
            .build()
            .unwrap()
            .advance_to(99.0);
        assert!(matches!(error, Err(FlowError::BlowUp { .. })), "{error:?}");
    }
}

#[test]
fn a_function_that_fails_later_is_named_with_the_place() {
    let lid = Boundary::moving_wall([Profile::of_time(|t| (0.1 - t).sqrt()), 0.0.into()]);
    for name in ["gpe", "projection"] {
        let builder = base()
            .model(model(name))
            .boundary(Side::YLow, Boundary::wall())
            .boundary(Side::YHigh, lid.clone());
        let error = builder.build().unwrap().advance_to(1.0).unwrap_err().to_string();
        assert!(
            error.starts_with("u on y_high is not a finite number at [")
                && error.contains("t = 0.1"),
            "{error}"
        );
    }
}

#[test]
fn a_collapsing_step_is_an_error() {
    let builder = periodic::<f64, 2>([5, 3], "projection")
        .force([Profile::of_time(|t| (1.0 - t).powi(-2)), 0.0.into()]);
    let error = builder.build().unwrap().advance_to(2.0).unwrap_err();
    assert!(matches!(error, FlowError::StepCollapsed { .. }), "{error}");
}

#[test]
fn a_high_mach_number_draws_a_warning() {
    assert_eq!(after(base().mach(0.02), 5).warnings(), []);
    let flow = after(base().reference_speed(0.2), 5);
    assert!(flow.warnings()[0].to_string().contains("lower mach"));
}

#[test]
fn ranks_that_were_given_different_numbers_all_refuse() {
    for error in staggerflow_mesh::on_thread_peers(3, |peers| {
        let viscosity = if peers.rank() == 1 { 0.1 } else { 0.01 };
        periodic::<f64, 2>([31, 29], "gpe").viscosity(viscosity).peers(peers).build().unwrap_err()
    }) {
        assert!(error.to_string().contains("viscosity must be the same on every rank"), "{error}");
    }
}
