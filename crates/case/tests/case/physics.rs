//! Parameters, and the expressions that read the flow.

use staggerflow_case::Case;
use staggerflow_closures::Gpe;
use staggerflow_flow::{Projection, Quantity};
use staggerflow_mesh::Real;

use crate::{WALLS, assert_says, case};

#[test]
fn parameters_serve_any_number_or_expression_in_any_order() {
    let lines = "[parameters]\nre = '4*n'\nn = 25\nE = 3\n[initial]\np = 'E*x + e'\n";
    let set = "fluid.reynolds=re & grid.cells=['n', 7] & time.end=E";
    let first = case(lines, set).unwrap();
    assert_eq!((first.viscosity(), first.cells()), (0.01, &[25, 7][..]));
    assert_eq!(first.initial_pressure().unwrap().at([2.0, 0.0], 0.0), 6.0 + 1_f64.exp());

    // The case as it is written out still follows them.
    let second = Case::parse(&first.to_toml(), &["parameters.n=50"]).unwrap();
    assert_eq!((second.viscosity(), second.cells()), (0.005, &[50, 7][..]));
    let changed: Vec<String> =
        second.differences(&first).iter().map(|change| change.key().into()).collect();
    assert_eq!(changed, ["fluid.reynolds", "grid.cells"]);
}

#[test]
fn what_is_wrong_is_named() {
    let scalar = "[scalars.c]\ndiffusivity = 0\n[scalars.e]\ndiffusivity = 0\n";
    let walled = format!("{WALLS}{scalar}");
    let many = (1..18).map(|k| format!("sin({k}*x)*c")).collect::<Vec<_>>().join("+");
    for (lines, set, parts) in [
        ("[parameters]\na = 'b'\nb = 'c + 1'\nc = 'b'\n", "", &["depends on itself"][..]),
        ("[parameters]\nt = 1\n", "", &["parameters.t", "already use"]),
        ("[parameters]\n'a-b' = 1\n", "", &["a name is a letter"]),
        ("[parameters]\nk = 'x'\n", "", &["parameters.k", "constant"]),
        (
            "[parameters]\nre = 1\n",
            "fluid.reynolds=re & parameters.Re=4",
            &["parameters.Re", "nothing in the case uses", "`re`"],
        ),
        ("[parameters]\nomega = 1\n", "initial.u=omeg", &["did you mean `omega`"]),
        (scalar, "parameters.c=1", &["a scalar already"]),
        (scalar, "initial.u=c", &["initial.u", "only a force"]),
        (scalar, "fluid.force=['w', 0]", &["force[0]", "3D"]),
        (scalar, "scalars.c.source=e*c", &["rename the scalar"]),
        (scalar, "scalars.c.source=c/0", &["not finite"]),
        (scalar, &format!("scalars.c.source={many}"), &["17 separate parts", "limit of 16"]),
        (&walled, "scalars.c.boundary.y_low.gradient=u", &["only its own scalar"]),
        (&walled, "scalars.c.boundary.y_low.value=c", &["only a force"]),
        (&walled, "scalars.c.boundary.y_low.where=x<1", &["needs a `value`"]),
        ("", "time.start=2", &["time.start", "below time.end"]),
        ("", "time.start=1 & output.average_from=0.5", &["from 1 to"]),
        ("", "fluid.bulk_velocity.z=1", &["3D"]),
        ("", "fluid.sponge.rate=1", &["fluid.sponge.velocity", "missing"]),
    ] {
        assert_says(case(lines, set), parts);
    }
}

/// The rate of a scalar in a uniform flow, by one short step.
fn rate<T: Real>(source: &str) -> f64 {
    let lines = "[initial]\nu = 0.7\nv = -1.3\n[scalars]\nc = { diffusivity = 0, initial = 0.4 }\nout.diffusivity = 0\n";
    let case =
        case(lines, &format!("time.start=1 & time.dt=1e-9 & scalars.out.source={source}")).unwrap();
    let mut flow = case.builder::<T, 2>().unwrap().model(Projection).build().unwrap();
    flow.advance_steps(1).unwrap();
    assert_eq!(flow.warnings(), []);
    flow.sample(Quantity::Scalar(1), [0.375, 0.5]).unwrap() / 1e-9
}

#[test]
fn packs_compute_what_plain_numbers_do() {
    for source in [
        "3",
        "sin(x)*t",
        "-c",
        "2 - u/3 - v*c + x",
        "x*y*u*t*v/4 + 1/c",
        "(u + v)/(c - u*(v - c*(u + v*(c + x))))",
        "u^2 + v^3 - c^0.3 + v^4 + 2^u + c^u",
        "exp(-3/c) + ln(u) + tanh(v) + sqrt(c)*abs(v) + sin(u)*erf(c)",
        "min(u, v) + 2*max(u, c) + max(c, c) + hypot(u, v) + mod(v, u) + mod(u, -c)",
        "atan2(u, v) + 2*atan2(v, u) + 3*atan2(v, v) + atan2(0*u, v)",
        "(u < v) + 2*(u > v) + 4*(c <= c) + 8*(c < c) + 16*(c >= u) + step(v) + sign(v)",
        "if(v > 0, sqrt(v), if(x < 0.5, u, c)) + if(c, 1, 2)",
    ] {
        let words = source.split_inclusive(|c: char| !c.is_alphanumeric()).map(|piece| {
            let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric());
            let known = [("u", "(0.7)"), ("v", "(-1.3)"), ("c", "(0.4)")]
                .into_iter()
                .find(|known| known.0 == word);
            known.map_or(piece.to_owned(), |(_, value)| piece.replacen(word, value, 1))
        });
        let plain = case("", &format!("initial.p={}", words.collect::<String>())).unwrap();
        let expected = plain.initial_pressure().unwrap().at([0.375, 0.5], 1.0);
        approx::assert_relative_eq!(rate::<f64>(source), expected, max_relative = 1e-7);
        approx::assert_relative_eq!(rate::<f32>(source), expected, max_relative = 2e-5);
    }
}

#[test]
fn a_linear_force_is_what_its_expression_says() {
    for (force, expected) in [
        ("['2*v', '-2*u']", [-2.6, -1.4]),
        ("[0, '3*(u - (v + u/2)) - v']", [0.0, 6.25]),
        ("['u - u', 'v + 1']", [0.0, -0.3]),
    ] {
        let set = format!("time.dt=1e-7 & fluid.force={force}");
        let case = case("[initial]\nu = 0.7\nv = -1.3\n", &set).unwrap();
        let mut flow = case.builder::<f64, 2>().unwrap().model(Projection).build().unwrap();
        flow.advance_steps(1).unwrap();
        for (axis, start) in [0.7, -1.3].into_iter().enumerate() {
            let rate = (flow.mean(Quantity::Velocity(axis)).unwrap() - start) / 1e-7;
            approx::assert_abs_diff_eq!(rate, expected[axis], epsilon = 1e-5);
        }
    }
}

#[test]
fn a_linear_force_in_3d_has_every_entry_of_its_matrix() {
    let force = "['u + 2*v + 3*w', '5*u + 7*v + 11*w', '13*u + 17*v + 19*w']";
    let set =
        format!("grid.cells=[5,7,3] & grid.size=[1,1,1] & time.dt=1e-8 & fluid.force={force}");
    let case = case("[initial]\nu = 0.7\nv = -1.3\nw = 0.2\n", &set).unwrap();
    let mut flow = case.builder::<f64, 3>().unwrap().model(Gpe::default()).build().unwrap();
    flow.advance_steps(1).unwrap();
    for (axis, (start, expected)) in
        [(0.7, -1.3), (-1.3, -3.4), (0.2, -9.2)].into_iter().enumerate()
    {
        let rate = (flow.mean(Quantity::Velocity(axis)).unwrap() - start) / 1e-8;
        approx::assert_abs_diff_eq!(rate, expected, epsilon = 1e-4);
    }
}
