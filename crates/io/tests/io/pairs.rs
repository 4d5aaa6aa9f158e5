//! Every pair of features gives the flow that the plain projection gives for the same physics.

use std::collections::BTreeMap;
use std::path::Path;

use staggerflow_case::Case;
use staggerflow_io::{Run, Summary};
use staggerflow_mesh::on_thread_peers;

use crate::common::*;

const CHANNEL: &str = r#"
grid = { cells = [47, 31], size = [1.3, 0.9] }
fluid.viscosity = 0.02
pressure.mach = 0.02
time.end = 0.1
initial = { u = "4*y*(0.9 - y)*(1 + 0.5*sin(2*pi*x/1.3))", v = "0.5*sin(pi*y/0.9)^2*cos(2*pi*x/1.3 + 1)" }
boundary = { y_low = { type = "wall" }, y_high = { type = "wall" } }
output = { history_every = 0.05, pictures = [] }
"#;

/// The kind of each feature, and its setting. Two of one kind exclude each other.
type Feature = (&'static str, &'static str);

const PHYSICS: [Feature; 8] = [
    ("body", "bodies.b={ sphere = { center = [0.6, 0.4], radius = 0.17 } }"),
    (
        "body",
        "bodies.b={ sphere = { center = [0.6, 0.4], radius = 0.17 }, position = ['0.5*t + t^2', 0] }",
    ),
    ("term", "fluid.force=['-2*u*hypot(u, v)', 'sin(20*t)*u']"),
    ("sponge", "fluid.sponge={ rate = '9*x*(1.3 - x)', velocity = [0.1, 0] }"),
    ("turbulence", "turbulence={ model = 'wale', constant = 20 }"),
    ("turbulence", "turbulence={ model = 'vreman', constant = 60 }"),
    (
        "scalar",
        "scalars.c={ diffusivity = 0.01, initial = 'cos(2*pi*x/1.3)*y', buoyancy = [0, -9] }",
    ),
    (
        "scalar",
        "scalars.c={ diffusivity = 0.01, initial = 'cos(2*pi*x/1.3)*y', buoyancy = [0, -9], bounded = true }",
    ),
];

const METHODS: [Feature; 15] = [
    ("model", "pressure.model=acm"),
    ("model", "pressure.model=edac"),
    ("model", "pressure.model=krlns"),
    ("model", "pressure.model=sci"),
    ("model", "pressure.model=projection"),
    ("model", "pressure.model=auto"),
    ("scheme", "time.scheme=split-explicit"),
    ("scheme", "time.scheme=carpenter-kennedy"),
    ("scheme", "time.scheme=rk4"),
    ("order", "grid.order=4"),
    ("order", "grid.order=6"),
    ("stretching", "grid.stretch={ x = { tanh = 0.5 }, y = { tanh = 0.7 } }"),
    ("precision", "precision=f32"),
    ("ranks", ""),
    ("restart", ""),
];

fn leg(features: &[Feature], end: &str, folder: &Path) -> Result<Summary, String> {
    let has = |kind: &str| features.iter().any(|feature| feature.0 == kind);
    let settings = features.iter().map(|feature| feature.1).filter(|setting| !setting.is_empty());
    let case = Case::parse(CHANNEL, &Vec::from_iter(settings.chain([end])))
        .map_err(|error| error.to_string())?;
    let mut outcomes = on_thread_peers(if has("ranks") { 2 } else { 1 }, |peers| {
        let run = Run::new(&case).folder(folder).resume(true).peers(peers);
        execute(&case, run).map_err(|error| error.to_string())
    });
    outcomes.remove(0)
}

/// The kinetic energy at the end.
fn energy(features: &[Feature]) -> Result<f64, String> {
    let folder = scratch();
    if features.iter().any(|feature| feature.0 == "restart") {
        leg(features, "time.end=0.05", folder.path())?;
    }
    leg(features, "time.end=0.1", folder.path()).map(|summary| summary.kinetic_energy)
}

#[test]
#[ignore = "slow"]
fn every_pair_of_features_works() {
    let all = Vec::from_iter(PHYSICS.into_iter().chain(METHODS));
    let pairs = all.iter().enumerate().flat_map(|(i, &a)| all[..i].iter().map(move |&b| [b, a]));
    let pairs = Vec::from_iter(pairs.filter(|[a, b]| a.0 != b.0));
    let physics = |pair: &[Feature]| {
        Vec::from_iter(pair.iter().copied().filter(|feature| PHYSICS.contains(feature)))
    };

    let mut expected = BTreeMap::new();
    for features in pairs.iter().map(|pair| physics(pair)) {
        let projected = [&features[..], &[("model", "pressure.model=projection")]].concat();
        expected.entry(features).or_insert_with(|| energy(&projected).unwrap());
    }
    // Each changes the flow by enough that its absence would be noticed.
    for feature in PHYSICS {
        let change = expected[&vec![feature]] / expected[&vec![]] - 1.0;
        assert!(change.abs() > 0.02, "{feature:?} changes the energy by {change}");
    }

    let mut faults = Vec::new();
    for pair in &pairs {
        let error = energy(pair).map(|found| found / expected[&physics(pair)] - 1.0);
        if !error.as_ref().is_ok_and(|error| error.abs() < 0.01) {
            faults.push(format!("{pair:?}: {error:?}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
