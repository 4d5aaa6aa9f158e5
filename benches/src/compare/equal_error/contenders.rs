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
    /// What buys accuracy on a given grid, at a cost in proportion: the steps for each cell along an
    /// axis, or for a closure one over the Mach number.
    pub(super) effort: f64,
    /// What else decides the error.
    pub(super) method: String,
    /// What should change only the time.
    pub(super) tuning: &'static str,
}

impl Setting {
    /// Even, since a lattice's steps come in pairs.
    fn steps(&self) -> usize {
        ((self.effort * self.cells as f64) as usize).next_multiple_of(2)
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { cells, effort, method, tuning } = self;
        match method.contains("split") {
            true => write!(f, "{cells}², Ma {:.4}, {method}, {tuning}", effort.recip()),
            false => write!(f, "{cells}², {} steps, {method}, {tuning}", self.steps()),
        }
    }
}

/// The seconds of a run's steps, and its last velocity unless it blew up.
pub(super) type Outcome = (f64, Option<[Component; 2]>);
type Solve = Box<dyn Fn(&Setting) -> Result<Outcome>>;

pub(super) struct Contender {
    pub(super) name: &'static str,
    pub(super) grids: Vec<usize>,
    /// Each with the efforts to try, from the least.
    pub(super) methods: Vec<(String, Vec<f64>)>,
    /// Only so many of the first are tried for any error after the largest.
    pub(super) accurate_methods: usize,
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

pub(super) fn projection() -> Contender {
    let schemes = [("carpenter-kennedy", 0.7), ("williamson7", 1.25)];
    let methods = [6, 4].into_iter().flat_map(|order| {
        schemes.map(|(scheme, least)| {
            (format!("order {order} projection {scheme}"), ladder(least, 1.15, 3))
        })
    });
    ours("projection", grids(128..=512, 4, 7), methods.collect())
}

pub(super) fn second_order() -> Contender {
    let method = ("order 2 projection williamson7".into(), ladder(1.25, 1.15, 2));
    ours("projection, order 2", grids(320..=1440, 32, 7), vec![method])
}

pub(super) fn closure() -> Contender {
    let methods = [(6, "GPE", 1.3), (6, "ACM", 1.3), (6, "GPE", 1.8), (4, "GPE", 1.3)];
    let methods = methods.map(|(order, model, steps)| {
        (format!("order {order} {model} split at {steps} steps a cell"), ladder(20.0, 1.3, 6))
    });
    ours("closure", grids(128..=512, 4, 7), methods.into())
}

fn ours(name: &'static str, grids: Vec<usize>, methods: Vec<(String, Vec<f64>)>) -> Contender {
    let solve = |setting: &Setting| match setting.tuning {
        "f32" => solve::<f32>(setting),
        _ => solve::<f64>(setting),
    };
    Contender {
        name,
        grids,
        accurate_methods: methods.len().min(3),
        methods,
        tunings: &["f32", "f64"],
        solve: Box::new(solve),
    }
}

fn solve<T: Real>(setting: &Setting) -> Result<Outcome> {
    let words: Vec<&str> = setting.method.split(' ').collect();
    let builder = of_order::<T>(setting.cells, Order::try_from(words[1].parse::<usize>()?)?)?;
    let (builder, steps) = match words[2..] {
        ["projection", "williamson7"] => (builder.model(Projection), setting.steps()),
        ["projection", _] => {
            (builder.model(Projection).scheme(Scheme::carpenter_kennedy()), setting.steps())
        }
        [closure, _, _, steps, ..] => {
            let builder =
                builder.model(model(closure)).scheme(SplitExplicit).mach(setting.effort.recip());
            (builder, (steps.parse::<f64>()? * setting.cells as f64) as usize)
        }
        _ => return Err("a method needs a model".into()),
    };
    let mut flow = builder.dt(1.0 / steps as f64).build()?;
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
    let solve = move |setting @ Setting { cells, method, tuning, .. }: &Setting| {
        let steps = setting.steps();
        ask(&mut peer.borrow_mut(), &format!("{cells} {steps} {method} {tuning}"), &file, 0.5)
    };
    // Rounding adds up over so many steps, so the precision is more than a tuning: `f32` has an
    // error of 4e-3 on 512² at Ma 0.015.
    let double = ["srt", "mrt"].map(|collision| format!("{collision} float64"));
    let single = ["srt", "mrt", "trt", "central", "cumulant"].map(|name| format!("{name} float32"));
    Ok(Contender {
        name: "lbmpy",
        grids: (160..=768).step_by(16).collect(),
        methods: double
            .into_iter()
            .chain(single)
            .map(|name| (name, ladder(25.0, 1.3, 10)))
            .collect(),
        accurate_methods: 2,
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
    let solve = move |setting @ Setting { cells, tuning, .. }: &Setting| {
        let steps = setting.steps();
        let peer = &mut peers.borrow_mut()[usize::from(tuning.starts_with("f64"))];
        ask(peer, &format!("{cells} {steps} {}", 1 + u8::from(tuning.contains("two"))), &file, 0.0)
    };
    let contender = Contender {
        name: "spectral",
        grids: grids(96..=256, 4, 7),
        methods: vec![("rk4".into(), ladder(1.15, 1.1, 5))],
        accurate_methods: 1,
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
