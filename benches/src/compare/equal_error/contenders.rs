//! Who races, and the settings that each may choose from.

use std::cell::RefCell;
use std::path::Path;

use staggerflow_benches::{Result, model, shear_layer_on};
use staggerflow_flow::{FlowBuilder, FlowError, Projection, Quantity, SplitExplicit};
use staggerflow_mesh::{Grid, Order, Real};
use staggerflow_rk::Scheme;

use super::reference::{Component, Reference};
use super::setting::{Method, Setting};
use crate::peers::Peer;

/// The seconds of a run's steps, and its last velocity unless it blew up.
pub(super) type Outcome = (f64, Option<[Component; 2]>);
type Solve = Box<dyn Fn(&Setting) -> Result<Outcome>>;

pub(super) struct Contender {
    pub(super) name: &'static str,
    /// The cells that an axis may have.
    pub(super) grids: Vec<usize>,
    /// A lattice's cells must be.
    pub(super) is_square: bool,
    /// Each with the efforts to try, from the least.
    pub(super) methods: Vec<(Method, Vec<f64>)>,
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
    let schemes = [
        ("carpenter-kennedy", Scheme::carpenter_kennedy(), 0.78),
        ("williamson7", Scheme::williamson7(), 1.25),
    ];
    let methods = [Order::Sixth, Order::Fourth].into_iter().flat_map(|order| {
        schemes.clone().map(|(name, scheme, least)| {
            (Method::Projection(order, name, scheme), ladder(least, 1.15, 3))
        })
    });
    ours("projection", grids(112..=512, 4, 7), methods.collect())
}

pub(super) fn second_order() -> Contender {
    let method = Method::Projection(Order::Second, "williamson7", Scheme::williamson7());
    let methods = vec![(method, ladder(1.25, 1.15, 2))];
    // It is here only to show what the order gains, and its runs are long.
    Contender { is_square: true, ..ours("projection, order 2", grids(320..=1440, 32, 7), methods) }
}

pub(super) fn closure() -> Contender {
    let methods = [
        Method::Split(Order::Sixth, "GPE", 1.8),
        Method::Split(Order::Sixth, "GPE", 1.4),
        Method::Split(Order::Sixth, "ACM", 1.4),
        Method::Split(Order::Fourth, "GPE", 1.3),
    ];
    let methods = methods.map(|method| (method, ladder(20.0, 1.3, 6)));
    ours("closure", grids(112..=512, 4, 7), methods.into())
}

fn ours(name: &'static str, grids: Vec<usize>, methods: Vec<(Method, Vec<f64>)>) -> Contender {
    let solve = |setting: &Setting| match setting.tuning {
        "f32" => solve::<f32>(setting),
        _ => solve::<f64>(setting),
    };
    Contender {
        name,
        grids,
        is_square: false,
        accurate_methods: methods.len().min(2),
        methods,
        tunings: &["f32", "f64"],
        solve: Box::new(solve),
    }
}

fn solve<T: Real>(setting: &Setting) -> Result<Outcome> {
    let on_grid = |order: Order| -> Result<FlowBuilder<T, 2>> {
        Ok(shear_layer_on(Grid::uniform(setting.cells, [1.0; 2])?.with_order(order)?, 1.0))
    };
    let builder = match &setting.method {
        Method::Projection(order, _, scheme) => {
            on_grid(*order)?.model(Projection).scheme(scheme.clone())
        }
        Method::Split(order, closure, _) => on_grid(*order)?
            .model(model(closure))
            .scheme(SplitExplicit)
            .mach(setting.effort.recip()),
        Method::Peer(_) => return Err("a peer's method is not ours".into()),
    };
    let mut flow = builder.dt(1.0 / setting.steps() as f64).build()?;
    match flow.advance_to(1.0) {
        Err(FlowError::BlowUp { .. }) => return Ok((flow.stepping_time().as_secs_f64(), None)),
        outcome => outcome?,
    }
    let component = |axis: usize, offset: [f64; 2]| -> Result<Component> {
        let field = flow.field(Quantity::Velocity(axis))?;
        let values = field.iter().map(|(_, value)| value.as_f64()).collect();
        Ok(Component { values, cells: setting.cells, offset })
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
        let request = format!("{} {steps} {method} {tuning}", cells[0]);
        ask(&mut peer.borrow_mut(), &request, &file, (*cells, 0.5))
    };
    // Rounding adds up over so many steps, so the precision is more than a tuning: `f32` has an
    // error of 4e-3 on 512² at Ma 0.015.
    let double = ["srt", "mrt"].map(|collision| format!("{collision} float64"));
    let single = ["srt", "mrt", "trt", "central", "cumulant"].map(|name| format!("{name} float32"));
    Ok(Contender {
        name: "lbmpy",
        grids: (160..=768).step_by(16).collect(),
        is_square: true,
        methods: double
            .into_iter()
            .chain(single)
            .map(|name| (Method::Peer(name), ladder(25.0, 1.3, 10)))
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
    let request = format!("{0} {0} 1000 2", Reference::CELLS);
    let fine = ask(&mut peers.borrow_mut()[1], &request, &file, ([Reference::CELLS; 2], 0.0))?;
    let solve = move |setting @ Setting { cells, tuning, .. }: &Setting| {
        let (steps, threads) = (setting.steps(), 1 + u8::from(tuning.contains("two")));
        let peer = &mut peers.borrow_mut()[usize::from(tuning.starts_with("f64"))];
        ask(peer, &format!("{} {} {steps} {threads}", cells[0], cells[1]), &file, (*cells, 0.0))
    };
    let contender = Contender {
        name: "spectral",
        grids: grids(80..=256, 4, 7),
        is_square: false,
        methods: vec![(Method::Peer("rk4".into()), ladder(1.15, 1.1, 5))],
        accurate_methods: 1,
        tunings: &["f32, two threads", "f32, one thread", "f64, two threads"],
        solve: Box::new(solve),
    };
    Ok((contender, Reference::new(fine.1.ok_or("the reference blew up")?)?))
}

/// Has a peer run, and reads the velocity that it leaves at this offset in each cell.
fn ask(
    peer: &mut Peer,
    request: &str,
    file: &Path,
    (cells, offset): ([usize; 2], f64),
) -> Result<Outcome> {
    let seconds = peer.seconds(format!("{request} {}", file.display()))?;
    let bytes = std::fs::read(file)?;
    let mut u: Vec<f64> =
        bytes.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect();
    let is_finite = u.iter().all(|value| value.is_finite());
    let v = u.split_off(u.len() / 2);
    Ok((
        seconds,
        is_finite.then(|| [u, v].map(|values| Component { values, cells, offset: [offset; 2] })),
    ))
}
