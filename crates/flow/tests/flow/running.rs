//! The run loop: landings, observers, the automatic step.

use std::ops::ControlFlow;

use staggerflow_closures::{Gpe, Sci};
use staggerflow_flow::{
    Boundary, Every, Flow, FlowError, Limiter, Observer, ObserverError, Progress, Quantity, Scalar,
    Stop, UntilSteady,
};
use staggerflow_mesh::{Profile, Side};

use crate::support::*;

#[test]
fn observers_get_exact_times_and_no_step_is_a_sliver() {
    let mut flow = periodic::<f32, 2>([13, 17], "gpe").build().unwrap();
    let (typical, mut tenths, mut steps) = (flow.dt(), Vec::new(), Vec::new());
    let mut first = Every::new(0.1, |flow: &mut Flow<f32, 2>| {
        tenths.push(flow.time());
        Ok(())
    })
    .unwrap();
    let mut second = Every::new(0.1 * 3.0, |flow: &mut Flow<f32, 2>| {
        steps.push(flow.dt());
        Ok(())
    })
    .unwrap();
    assert_eq!(flow.run(0.1 * 7.0, &mut [&mut first, &mut second]).unwrap(), Stop::End);
    assert_eq!(tenths, [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.1 * 7.0]);
    assert!(
        steps.len() == 3
            && steps.iter().chain([&flow.dt()]).all(|dt| (dt / typical - 1.0).abs() < 0.1)
    );
}

struct Impatient;

impl Observer<f64, 2> for Impatient {
    fn next_time(&self, _: f64) -> f64 {
        f64::INFINITY
    }

    fn observe(&mut self, _: &mut Flow<f64, 2>) -> Result<ControlFlow<()>, ObserverError> {
        Ok(ControlFlow::Continue(()))
    }

    fn poll(&mut self, _: &Progress<'_>) -> ControlFlow<()> {
        ControlFlow::Break(())
    }
}

#[test]
fn interruptions_change_no_bit() {
    for name in ["gpe", "projection"] {
        let [mut calm, mut pestered] =
            [(); 2].map(|()| eventful::<f64, 2>([13, 17], name, Side::XHigh).build().unwrap());
        calm.advance_to(0.4).unwrap();
        let interruptions = (0..)
            .take_while(|_| pestered.run(0.4, &mut [&mut Impatient]).unwrap() != Stop::End)
            .count();
        assert!(interruptions > 3 && state(&calm) == state(&pestered), "{name}");
    }
}

#[test]
fn the_automatic_step_is_stable_and_near_each_limit() {
    let base = || periodic::<f64, 2>([12, 16], "gpe").mach(0.02);
    for (builder, cause) in [
        (base(), Limiter::Sound),
        (base().viscosity(40.0), Limiter::Viscosity),
        (base().model(Gpe::new(2e-4).unwrap()), Limiter::PressureDiffusion),
        (base().model(Sci::new(9e4).unwrap()), Limiter::PressureDamping),
        (base().scalar(Scalar::new("dye", 40.0).initial(lumpy(2))), Limiter::ScalarDiffusion),
    ] {
        let flow = after(builder.clone(), 3000);
        let limit = flow.step_limit();
        assert_eq!((limit.cause, flow.warnings()), (cause, [].as_slice()));
        assert!(limit.automatic_dt < limit.dt && flow.kinetic_energy() < 1.0);
        assert!(
            builder.dt(1.3 * limit.automatic_dt).build().unwrap().advance_steps(30_000).is_err(),
            "{cause}"
        );
    }
}

#[test]
fn a_run_stops_when_steady() {
    for name in ["acm", "projection"] {
        let builder = Flow::<f64, 2>::builder(grid([3, 16], false))
            .model(model(name))
            .viscosity(0.5)
            .force([1.0, 0.0]);
        let mut flow = builder
            .boundary(Side::YLow, Boundary::wall())
            .boundary(Side::YHigh, Boundary::wall())
            .build()
            .unwrap();
        assert_eq!(
            flow.run(100.0, &mut [&mut UntilSteady::new(1e-9, 0.5).unwrap()]).unwrap(),
            Stop::Observer
        );
        // The slowest mode decays as exp(-ν π² t / 0.9²), from a rate of 4/π.
        assert_eq!(flow.time(), 3.5);
        assert!((flow.wall_shear(Side::YLow).unwrap()[0] - 0.45).abs() < 1e-9);
        assert!(
            flow.error_l2(Quantity::Velocity(0), &Profile::steady(|[_, y, _]| y * (0.9 - y)))
                .unwrap()
                < 1e-3
        );
    }
}

/// It tries to read the pressure at every tenth, but says so only at every other.
struct Fickle(Vec<Result<f64, FlowError>>, Option<usize>);

impl Observer<f64, 2> for Fickle {
    fn next_time(&self, after: f64) -> f64 {
        (10.0 * after + 1.0).floor() / 10.0
    }

    fn reads_pressure(&self, time: f64) -> bool {
        (10.0 * time).round() % 2.0 == 0.0
    }

    fn observe(&mut self, flow: &mut Flow<f64, 2>) -> Result<ControlFlow<()>, ObserverError> {
        self.0.push(flow.rms(Quantity::Pressure));
        match self.1 == Some(self.0.len()) {
            true => Err("enough".into()),
            false => Ok(ControlFlow::Continue(())),
        }
    }
}

#[test]
fn a_pressure_that_no_observer_wants_is_not_solved_for_and_never_read_stale() {
    let builder = periodic::<f64, 2>([13, 11], "projection");
    let (mut plain, mut expected) = (builder.clone().build().unwrap(), Vec::new());
    for time in [0.0, 0.1, 0.2, 0.3] {
        plain.advance_to(time).unwrap();
        expected.push(plain.rms(Quantity::Pressure).unwrap());
    }
    for failure in [None, Some(4)] {
        let (mut flow, mut fickle) =
            (builder.clone().build().unwrap(), Fickle(Vec::new(), failure));
        assert_eq!(flow.run(0.3, &mut [&mut fickle]).is_ok(), failure.is_none());
        assert!(matches!(fickle.0[1], Err(FlowError::PressureNotSolved)));
        assert_eq!(*fickle.0[2].as_ref().unwrap(), expected[2]);
        assert_eq!(flow.rms(Quantity::Pressure).unwrap(), expected[3]);
    }
}

#[test]
fn the_default_model_is_the_fastest_unless_a_closure_is_meant() {
    let builder = || Flow::<f64, 2>::builder(grid([13, 11], false)).velocity([3e-4, 0.0]);
    let choices = builder().build().unwrap().choices();
    assert_eq!((choices.mach, choices.reference_speed), (None, 2e-4));
    let choices = builder().mach(0.1).build().unwrap().choices();
    assert_eq!((choices.mach, choices.reference_speed), (Some(0.1), 1.0));
    assert!(builder().model(Gpe::default()).build().unwrap().choices().mach.is_some());
}
