//! What a case says reaches the flow, and what the flow refuses is traced to the case.

use approx::assert_abs_diff_eq;
use staggerflow_case::{Case, CaseError};
use staggerflow_flow::{Flow, Interpreter, Projection, Quantity};

use crate::{WALLS, case};

fn build(case: &Case) -> Result<Flow<f64, 2>, CaseError> {
    case.builder()?.model(Projection).build().map_err(|error| case.explain(&error))
}

#[test]
fn a_forced_and_heated_couette_flow_reaches_its_exact_state() {
    let text = r#"
        grid = { cells = [5, 7], size = [3, 2], origin = [0, -1], stretch.y.tanh = 0.8 }
        fluid = { viscosity = 2, force = [0, -3] }
        time = { end = 20, dt = 2e-3 }
        [boundary]
        y_low = { type = "wall" }
        y_high = { type = "wall", velocity = [4, 0] }
        [scalars.heat]
        diffusivity = 1.5
        boundary = { y_low.gradient = 0.5, y_high.value = 7 }
    "#;
    let case = Case::parse(text, &[]).unwrap();
    let mut flow = build(&case).unwrap();
    flow.advance_to(case.end()).unwrap();
    assert_eq!(flow.steps(), 10_000);

    let at = |quantity, y| flow.sample(quantity, [2.5, y]).unwrap();
    assert_abs_diff_eq!(at(Quantity::Velocity(0), 0.3), 2.6, epsilon = 1e-6);
    assert_abs_diff_eq!(at(Quantity::Scalar(0), -0.4), 6.3, epsilon = 1e-6);
    let rise = at(Quantity::Pressure, 0.5) - at(Quantity::Pressure, -0.5);
    assert_abs_diff_eq!(rise, -3.0, epsilon = 1e-6);
}

#[test]
fn what_the_flow_refuses_is_traced_to_its_key() {
    let lines = format!("{WALLS}[initial]\nv = 'sqrt(0.5 - x)'");
    let error = build(&case(&lines, "").unwrap()).unwrap_err();
    assert_eq!((error.key(), error.line()), (Some("initial.v"), Some(11)));

    let faults = [
        ("initial.p=log(-y)", "initial.p"),
        ("fluid.force=[0,'log(-y)']", "fluid.force[1]"),
        ("boundary.y_high.velocity=['log(-y)',0]", "boundary.y_high.velocity[0]"),
        ("scalars.'a b'={diffusivity=1,initial='log(-y)'}", "scalars.\"a b\".initial"),
        ("scalars.a={diffusivity=1,boundary.y_high.value='log(-y)'}", "scalars.a.boundary.y_high"),
        ("boundary.y_low={type='inflow',velocity=[0,1]}", "boundary"),
        (
            "grid={cells=[4099,4099],stretch={x.tanh=1,y.tanh=1}} & pressure.solver=direct",
            "pressure.solver",
        ),
    ];
    for (overrides, key) in faults {
        let error = build(&case(WALLS, overrides).unwrap()).unwrap_err();
        assert_eq!(error.key(), Some(key), "{error}");
    }
    assert_eq!(case("", "").unwrap().builder::<f32, 3>().unwrap_err().key(), Some("grid.cells"));
}

#[test]
fn every_function_of_the_flow_runs_on_a_device() {
    let text = r#"
        grid = { cells = [11, 7], size = [3, 2] }
        pressure.mach = 0.1
        time = { end = 0.01, dt = 2e-3 }
        initial = { u = "0.7*sin(2*pi*x/3 + 1)*cos(pi*y)", v = "0.4*cos(2*pi*x/3) + 0.1", p = 0 }
        [fluid]
        viscosity = 0.01
        force = [
            "sin(9*u) + cos(7*v) + tan(u) + asin(u) + acos(v) + atan(5*u) + sinh(u) + cosh(v) + sech(u) + erf(9*u) + atan2(u, v)",
            "asinh(u) + acosh(2 + v) + atanh(u) + log2(2 + u) + cbrt(v) + floor(3*u) + round(5*v) + sign(u) + step(v) + mod(u, 0.3)",
        ]
    "#;
    let builder = Case::parse(text, &[]).unwrap().builder::<f64, 2>().unwrap();
    let [cpu, device] = [builder.clone(), builder.device(Interpreter)].map(|builder| {
        let mut flow = builder.build().unwrap();
        flow.advance_to(0.01).unwrap();
        [0, 1].map(|axis| flow.field(Quantity::Velocity(axis)).unwrap())
    });
    (0..2).for_each(|axis| assert_abs_diff_eq!(cpu[axis], device[axis], epsilon = 1e-12));
}
