//! Who races, and the settings that each may choose from.

use std::cell::RefCell;
use std::fmt;
use std::path::Path;

use staggerflow_benches::{Result, model};
use staggerflow_flow::{FlowError, Projection, Quantity, SplitExplicit};
use staggerflow_mesh::{Order, Real};
use staggerflow_rk::Scheme;

use super::reference::{Component, Reference};
use crate::peers::Peer;
use crate::rates::of_order;

/// One way to run the shear layer to t = 1.
#[derive(Clone, PartialEq)]
pub(super) struct Setting {
    pub(super) cells: usize,
    pub(super) steps: usize,
    /// What decides the error, with the grid and the step.
    pub(super) method: String,
    /// What should change only the time.
    pub(super) tuning: &'static str,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}², {} steps, {}, {}", self.cells, self.steps, self.method, self.tuning)
    }
}

/// The seconds of a run's steps, and its last velocity unless it blew up.
pub(super) type Outcome = (f64, Option<[Component; 2]>);
type Solve = Box<dyn Fn(&Setting) -> Result<Outcome>>;

pub(super) struct Contender {
    pub(super) name: &'static str,
    pub(super) grids: Vec<usize>,
    /// Each with the steps that it may take for each cell along an axis, from the fewest.
    pub(super) methods: Vec<(String, Vec<f64>)>,
    /// The first is likely to be the fastest.
    pub(super) tunings: &'static [&'static str],
    pub(super) solve: Solve,
}

/// Multiples of `step` that have no prime factor over `largest`.
fn grids(range: std::ops::RangeInclusive<usize>, step: usize, largest: usize) -> Vec<usize> {
    let rest = |cells: usize| {
        (2..=largest).fold(cells, |mut rest, factor| {
            while rest.is_multiple_of(factor) {
                rest /= factor;
            }
            rest
        })
    };
    range.step_by(step).filter(|&cells| rest(cells) == 1).collect()
}

/// So many values, each `ratio` times the one before.
fn ladder(first: f64, ratio: f64, count: i32) -> Vec<f64> {
    (0..count).map(|rung| first * ratio.powi(rung)).collect()
}

pub(super) fn projection(name: &'static str, orders: &[Order]) -> Contender {
    let schemes = [("williamson7", 1.0), ("carpenter-kennedy", 0.5)];
    let methods = orders.iter().flat_map(|order| {
        schemes.map(|(scheme, fewest)| {
            (format!("order {order} projection {scheme}"), ladder(fewest, 1.1, 6))
        })
    });
    ours(name, methods.collect())
}

pub(super) fn closure() -> Contender {
    let mut methods = Vec::new();
    for mach in [0.05, 0.04, 0.03, 0.02, 0.015] {
        for (order, model) in [(6, "ACM"), (6, "GPE"), (4, "ACM")] {
            methods.push((format!("order {order} {model} split Ma {mach}"), ladder(1.3, 1.4, 4)));
        }
    }
    ours("closure", methods)
}

fn ours(name: &'static str, methods: Vec<(String, Vec<f64>)>) -> Contender {
    let solve = |setting: &Setting| match setting.tuning {
        "f32" => solve::<f32>(setting),
        _ => solve::<f64>(setting),
    };
    let mut all = grids(128..=320, 4, 7);
    all.extend(grids(336..=1280, 16, 5));
    Contender { name, grids: all, methods, tunings: &["f32", "f64"], solve: Box::new(solve) }
}

fn solve<T: Real>(setting: &Setting) -> Result<Outcome> {
    let words: Vec<&str> = setting.method.split(' ').collect();
    let builder = of_order::<T>(setting.cells, Order::try_from(words[1].parse::<usize>()?)?)?;
    let builder = match words[2..] {
        ["projection", "williamson7"] => builder.model(Projection),
        ["projection", _] => builder.model(Projection).scheme(Scheme::carpenter_kennedy()),
        [closure, .., mach] => {
            builder.model(model(closure)).scheme(SplitExplicit).mach(mach.parse()?)
        }
        _ => return Err("a method needs a model".into()),
    };
    let mut flow = builder.dt(1.0 / setting.steps as f64).build()?;
    match flow.advance_to(1.0) {
        Err(FlowError::BlowUp { .. }) => return Ok((flow.stepping_time().as_secs_f64(), None)),
        outcome => outcome?,
    }
    let component = |axis: usize, offset: [f64; 2]| -> Result<Component> {
        let field = flow.field(Quantity::Velocity(axis))?;
        Ok(Component { values: field.iter().map(|(_, value)| value.as_f64()).collect(), offset })
    };
    Ok((
        flow.stepping_time().as_secs_f64(),
        Some([component(0, [0.0, 0.5])?, component(1, [0.5, 0.0])?]),
    ))
}

/// A lattice's Mach number is √3 cells over its steps, so these are 0.07 to 0.0066.
pub(super) fn lbmpy(folder: &Path) -> Result<Contender> {
    let (peer, file) = (RefCell::new(Peer::lbmpy(folder)?), folder.join("velocity.bin"));
    let solve = move |Setting { cells, steps, method, tuning }: &Setting| {
        ask(&mut peer.borrow_mut(), &format!("{cells} {steps} {method} {tuning}"), &file, 0.5)
    };
    // Rounding adds up over so many steps, so the precision is more than a tuning.
    let double = ["srt", "mrt"].map(|collision| format!("{collision} float64"));
    let single = ["srt", "mrt", "trt", "central", "cumulant"].map(|name| format!("{name} float32"));
    Ok(Contender {
        name: "lbmpy",
        grids: (128..=768).step_by(16).collect(),
        methods: double
            .into_iter()
            .chain(single)
            .map(|name| (name, ladder(25.0, 1.3, 10)))
            .collect(),
        tunings: &["aa", "esotwist", "pull"],
        solve: Box::new(solve),
    })
}

/// The spectral code, and its solution on a fine grid.
pub(super) fn spectral(folder: &Path) -> Result<(Contender, Reference)> {
    let peers = RefCell::new([Peer::spectral(folder, true)?, Peer::spectral(folder, false)?]);
    let file = folder.join("velocity.bin");
    let fine =
        ask(&mut peers.borrow_mut()[1], &format!("{} 1000 2", Reference::CELLS), &file, 0.0)?;
    let solve = move |Setting { cells, steps, tuning, .. }: &Setting| {
        let peer = &mut peers.borrow_mut()[usize::from(tuning.starts_with("f64"))];
        ask(peer, &format!("{cells} {steps} {}", 1 + u8::from(tuning.contains("two"))), &file, 0.0)
    };
    let contender = Contender {
        name: "spectral",
        grids: grids(96..=256, 4, 7),
        methods: vec![("rk4".into(), ladder(1.1, 1.05, 10))],
        tunings: &["f32, two threads", "f32, one thread", "f64, two threads"],
        solve: Box::new(solve),
    };
    Ok((contender, Reference::new(fine.1.ok_or("the reference blew up")?)?))
}

/// Has a peer run, and reads the velocity that it leaves at this offset in each cell.
fn ask(peer: &mut Peer, request: &str, file: &Path, offset: f64) -> Result<Outcome> {
    let seconds = peer.seconds(format!("{request} {}", file.display()))?;
    let bytes = std::fs::read(file)?;
    let mut u: Vec<f64> =
        bytes.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect();
    let is_finite = u.iter().all(|value| value.is_finite());
    let v = u.split_off(u.len() / 2);
    Ok((seconds, is_finite.then(|| [u, v].map(|values| Component { values, offset: [offset; 2] }))))
}
