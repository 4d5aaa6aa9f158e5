use staggerflow_case::{Case, Picture};

use crate::{assert_says, case};

#[test]
fn a_fault_in_a_body_is_placed_by_its_key() {
    let faults = [
        ("scale = 2", "bodies.a.sphere", "one of sphere, box"),
        ("sphere.radius = 1\ndistance = 'x'", "bodies.a.distance", "one shape"),
        ("circle.radius = 1", "bodies.a.circle", "unknown key"),
        ("sphere.radius = -1", "bodies.a.sphere.radius", "positive"),
        ("cylinder.radius = 1", "bodies.a.cylinder", "3D"),
        ("distance = 'x - t'", "bodies.a.distance", "rigid"),
        ("sphere.radius = 1\nposition = ['t', 'x']", "bodies.a.position[1]", "t alone"),
        ("sphere.radius = 1\nscalars.T.value = 1", "bodies.a.scalars.T", "no such scalar"),
        (
            "sphere.radius = 1\ncopies = { count = 2, lattice = [1, 2] }",
            "copies.count",
            "one source",
        ),
        ("sphere.radius = 1\ncopies = { file = 'a', seed = 2 }", "copies.seed", "`count`"),
        ("sphere.radius = 1\ncopies.lattice = [400, 300]", "copies.lattice", "limit of 100000"),
        (
            "sphere.radius = 1\nscalars.T = { value = 1, flux = 1 }\n[scalars.T]\ndiffusivity = 1",
            "T.flux",
            "not both",
        ),
        (
            "sphere.radius = 1\nscalars.T = { flux = 1, source = 1 }\n[scalars.T]\ndiffusivity = 1",
            "T.source",
            "`conductivity`",
        ),
        ("sphere.radius = 1\nreference.speed = 1", "bodies.a.reference.area", "missing"),
        ("sphere.radius = 1\n[scalars.Solid]\ndiffusivity = 1", "bodies.a", "`solid`"),
        ("sphere.radius = 1\n[bodies.'../b']", "bodies.", "output folder"),
    ];
    for (lines, key, cause) in faults {
        assert_says(case(&format!("[bodies.a]\n{lines}"), ""), &[key, cause]);
    }
    for (lines, cause) in [
        ("box = { low = [1, 0], high = [0, 1] }", "below"),
        ("file = 'lost.stl'", "cannot be read"),
    ] {
        let error =
            case(&format!("[bodies.a]\n{lines}"), "").unwrap().builder::<f64, 2>().unwrap_err();
        assert!(error.line() == Some(8) && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn bodies_read_back_and_only_their_physics_counts_as_a_change() {
    let lines = "[scalars.T]\ndiffusivity = 1\n[bodies.'a b']\nsphere.radius = 0.2\nangle = 't'\nscalars.T.value = 'x'\n\
                 reference = { speed = 2, area = 3 }\n[output]\npictures = ['Speed']\nview = { low = [0, 0], high = [1, 0.5] }";
    let first = case(lines, "").unwrap();
    assert_eq!(Case::parse(&first.to_toml(), &[]).unwrap().to_toml(), first.to_toml());
    assert_eq!(first.output().pictures(), [Picture::Speed]);
    assert_eq!(first.bodies().next().unwrap().1.unwrap().length, 3.0);
    let changes = |from: &str, to: &str| {
        case(&lines.replace(from, to), "").unwrap().differences(&first).len()
    };
    assert_eq!(
        [changes("area = 3", "area = 4"), changes("0.2", "0.3"), changes("'t'", "'2*t'")],
        [0, 1, 1]
    );
}

#[test]
fn a_focus_says_how_many_cells_it_needs() {
    assert!(case("", "grid.stretch.x={ focus = [0.2, 0.4], width = 0.05 }").is_ok());
    let faults = [
        ("{ focus = [0.2, 0.4], width = 0.01 }", "to 100 cells"),
        ("{ focus = [0.2, 0.4], width = 0.1 }", "to 10 cells"),
        ("{ focus = [0.2, 1.4], width = 0.05 }", "within [0.0, 1.0]"),
        ("{ focus = [0.2], width = 0.05 }", "two coordinates"),
        ("{ tanh = 1, width = 0.05 }", "needs a `focus`"),
    ];
    for (stretch, cause) in faults {
        assert_says(case("", &format!("grid.stretch.x={stretch}")), &["grid.stretch", cause]);
    }
}

#[test]
fn setting_a_body_or_its_scalar_takes_out_no_other() {
    let lines = "[scalars]\nvalue.diffusivity = 1\ngradient.diffusivity = 1\n\
                 [bodies]\np = { sphere.radius = 0.1, scalars.gradient.value = 3 }";
    let both =
        case(lines, "bodies.file.sphere.radius=0.2 & bodies.p.scalars.value.value=2").unwrap();
    assert_eq!(Vec::from_iter(both.bodies().map(|(name, _)| name)), ["file", "p"]);
    assert_eq!(both.settings()["bodies.p.scalars.gradient.value"], "3.0");
}
