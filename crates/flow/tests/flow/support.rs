//! Models and flows that several tests share.

use std::array;
use std::f64::consts::TAU;

use staggerflow_closures::{Acm, Edac, Gpe, Krlns, Number, Parcel, Sci, Site, Term, Viscosity};
use staggerflow_flow::{
    Body, Boundary, Clock, Diffusion, Flow, FlowBuilder, Model, Projection, Quantity, Scalar,
};
use staggerflow_geometry::{Cuboid, Sphere};
use staggerflow_mesh::{Axis, Grid, Order, Profile, Real, Side};

pub(crate) const CLOSURES: [&str; 5] = ["gpe", "acm", "edac", "krlns", "sci"];
pub(crate) const MODELS: [&str; 6] = ["gpe", "acm", "edac", "krlns", "sci", "projection"];
pub(crate) const HIGH_ORDERS: [Order; 2] = [Order::Fourth, Order::Sixth];
pub(crate) const SIZE: [f64; 3] = [1.3, 0.9, 1.1];

pub(crate) fn model<T: Real, const D: usize>(name: &str) -> Model<T, D> {
    match name {
        "gpe" => Gpe::default().into(),
        "acm" => Acm.into(),
        "edac" => Edac::default().into(),
        "krlns" => Krlns::default().into(),
        "sci" => Sci::default().into(),
        "projection" => Projection.into(),
        _ => panic!("no model {name}"),
    }
}

/// A smooth function without symmetry, periodic over `SIZE`; each seed gives another.
pub(crate) fn lumpy(seed: usize) -> Profile {
    let seed = seed as f64;
    Profile::steady(move |position| {
        let [x, y, z] = array::from_fn(|a| TAU * position[a] / SIZE[a]);
        0.1 * seed.cos()
            + 0.5 * (x + seed).sin() * (y - 2.0 * seed).cos() * (z + 0.3).cos()
            + 0.2 * (2.0 * x - y + z + 3.0 * seed).sin()
    })
}

pub(crate) fn grid<const D: usize>(cells: [usize; D], stretched: bool) -> Grid<D> {
    Grid::new(array::from_fn(|a| match stretched {
        true => Axis::tanh(cells[a], 0.0, SIZE[a], 0.6 + 0.3 * a as f64).unwrap(),
        false => Axis::uniform(cells[a], 0.0, SIZE[a]).unwrap(),
    }))
    .unwrap()
}

pub(crate) fn of_order<const D: usize>(
    order: Order,
    cells: [usize; D],
    stretched: bool,
) -> Grid<D> {
    grid(cells, stretched).with_order(order).unwrap()
}

/// A periodic flow with nothing special about it.
pub(crate) fn periodic<T: Real, const D: usize>(
    cells: [usize; D],
    name: &str,
) -> FlowBuilder<T, D> {
    lumpy_flow(grid(cells, false), name)
}

pub(crate) fn lumpy_flow<T: Real, const D: usize>(grid: Grid<D>, name: &str) -> FlowBuilder<T, D> {
    let builder = Flow::builder(grid).model(model(name)).viscosity(0.01).mach(0.1);
    builder.velocity(array::from_fn(lumpy)).pressure(lumpy(7))
}

/// Every feature at once. The fluid enters at one end of `through`, and leaves at `outlet`.
pub(crate) fn eventful<T: Real, const D: usize>(
    cells: [usize; D],
    name: &str,
    outlet: Side,
) -> FlowBuilder<T, D> {
    eventful_on(grid(cells, true), name, outlet)
}

pub(crate) fn eventful_on<T: Real, const D: usize>(
    grid: Grid<D>,
    name: &str,
    outlet: Side,
) -> FlowBuilder<T, D> {
    let (through, across) = (outlet.axis(), (outlet.axis() + 1) % D);
    let direction = if outlet.is_high() { 1.0 } else { -1.0 };
    let inflow = array::from_fn(|a| {
        let speed = if a == through { direction } else { 0.1 };
        Profile::unsteady(move |p, t| speed * (1.0 + 0.3 * (9.0 * t + 4.0 * p[across]).sin()))
    });
    let lid = array::from_fn(|a| if a == across { 0.0.into() } else { lumpy(a + 3) });
    let [floor, top] = [0, 1].map(|high| Side::ALL[2 * across + high]);
    let heat = Scalar::new("heat", 0.02)
        .initial(lumpy(5))
        .buoyancy(array::from_fn(|a| 0.5 - a as f64))
        .fixed_value(floor, Profile::of_time(|t| 1.0 + t))
        .fixed_gradient(top, lumpy(6));
    lumpy_flow(grid, name)
        .boundary(outlet, Boundary::outflow(0.3))
        .boundary(outlet.opposite(), Boundary::inflow(inflow))
        .boundary(floor, Boundary::slip())
        .boundary(top, Boundary::moving_wall(lid))
        .force(array::from_fn(|a| {
            Profile::unsteady(move |[x, y, _], t| (x + y * a as f64 + t).cos())
        }))
        .scalar(heat)
        .scalar(
            Scalar::new("dye", 0.01)
                .initial(lumpy(8))
                .bounded(true)
                .fixed_value(outlet.opposite(), 1.0),
        )
}

/// A little of everything that a term can read.
pub(crate) struct Medley;

impl Term for Medley {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        let other = 1 - site.component() % 2;
        let local = site.velocity(other) * site.auxiliary(0) - site.value() * site.scalar(0);
        let slopes = site.velocity_gradient(other, site.component())
            + site.velocity_gradient(0, 2)
            + site.scalar_gradient(1, other);
        local + slopes * 0.05 + site.position(other) * site.time()
    }

    fn scalars(&self) -> Vec<String> {
        vec!["dye".into(), "heat".into()]
    }

    fn auxiliaries(&self, component: usize) -> Vec<Profile> {
        vec![Profile::unsteady(move |[x, y, _], t| (x * component as f64 + y - t).sin())]
    }
}

/// An [`eventful`] flow with every kind of term, and mixed sides.
pub(crate) fn with_terms<const D: usize>(
    cells: [usize; D],
    name: &str,
    outlet: Side,
) -> FlowBuilder<f64, D> {
    with_terms_on(grid(cells, true), name, outlet)
}

pub(crate) fn with_terms_on<const D: usize>(
    grid: Grid<D>,
    name: &str,
    outlet: Side,
) -> FlowBuilder<f64, D> {
    let patchy = Scalar::new("salt", 0.03)
        .gradient_law(Side::ALL[2 * ((outlet.axis() + 1) % D)], |salt, _, t| salt * salt * salt + t)
        .fixed_value_where(outlet.opposite(), 1.0, lumpy(2));
    let builder =
        eventful_on(grid, name, outlet).scalar(patchy).force_term(Medley).bulk_viscosity(0.01);
    let builder = builder.source_term("heat", Medley).source_term("dye", Medley);
    let builder =
        builder.sponge(Profile::steady(|[x, y, _]| x * y), array::from_fn(lumpy)).start_time(0.3);
    if D == 3 { builder.bulk_velocity((outlet.axis() + 2) % D, 0.2) } else { builder }
}

/// With a warm ball that spins, and a plate that flaps if it `moves`. Both lie across the middle, where ranks meet.
pub(crate) fn with_bodies<T: Real, const D: usize>(
    builder: FlowBuilder<T, D>,
    moves: bool,
) -> FlowBuilder<T, D> {
    let center = array::from_fn(|a| [0.35, 0.45, 0.1][a]);
    let ball = Body::new("ball", Sphere::new(center, 0.17).unwrap())
        .pivot(center)
        .angle(Profile::of_time(|t| 3.0 * t));
    let plate = Body::new(
        "plate",
        Cuboid::new(
            array::from_fn(|a| [-0.2, -0.03, -0.2][a]),
            array::from_fn(|a| [0.2, 0.02, 0.3][a]),
        )
        .unwrap(),
    );
    let angle = if moves { Profile::of_time(|t| 0.5 + (4.0 * t).sin()) } else { 0.5.into() };
    builder
        .body(ball.fixed_value("heat", lumpy(9)))
        .body(plate.angle(angle).position(array::from_fn(|a| [0.8, 0.4, 0.5][a])))
}

/// All values of a quantity; empty on ranks other than the first.
pub(crate) fn values<T: Real, const D: usize>(flow: &Flow<T, D>, quantity: Quantity) -> Vec<f64> {
    let mut all = Vec::new();
    flow.gather(quantity, &mut |chunk| all.extend(chunk)).unwrap();
    all
}

/// The stored fields and the pressure, end to end.
pub(crate) fn state<T: Real, const D: usize>(flow: &Flow<T, D>) -> Vec<f64> {
    flow.stored().into_iter().chain([Quantity::Pressure]).flat_map(|q| values(flow, q)).collect()
}

pub(crate) fn after<T: Real, const D: usize>(builder: FlowBuilder<T, D>, steps: u64) -> Flow<T, D> {
    let mut flow = builder.build().unwrap();
    flow.advance_steps(steps).unwrap();
    flow
}

pub(crate) fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert!(
        a.len() == b.len() && !a.is_empty() && a.iter().chain(b).all(|value| value.is_finite())
    );
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

pub(crate) fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// The paper's doubly periodic shear layer.
pub(crate) fn shear_layer<T: Real>(cells: usize, name: &str) -> FlowBuilder<T, 2> {
    let grid = Grid::uniform([cells; 2], [1.0; 2]).unwrap();
    Flow::builder(grid).model(model(name)).viscosity(1e-4).velocity([
        Profile::steady(|[_, y, _]| (80.0 * (0.25 - (y - 0.5).abs())).tanh()),
        Profile::steady(|[x, _, _]| 0.05 * (TAU * (x + 0.25)).sin()),
    ])
}

/// A box of equal cells with its corner at the origin.
pub(crate) fn plain<T: Real>(cells: [usize; 2], size: [f64; 2], name: &str) -> FlowBuilder<T, 2> {
    Flow::builder(Grid::uniform(cells, size).unwrap()).model(model(name))
}

pub(crate) fn walled<T: Real>(builder: FlowBuilder<T, 2>, sides: &[Side]) -> FlowBuilder<T, 2> {
    sides.iter().fold(builder, |builder, &side| builder.boundary(side, Boundary::wall()))
}

/// Walls along y, an inflow at the low end of x and an outflow at the high one.
pub(crate) fn channel<T: Real>(
    builder: FlowBuilder<T, 2>,
    inflow: impl Into<Profile>,
) -> FlowBuilder<T, 2> {
    walled(builder, &[Side::YLow, Side::YHigh])
        .boundary(Side::XLow, Boundary::inflow([inflow.into(), 0.0.into()]))
        .boundary(Side::XHigh, Boundary::outflow(0.0))
}

pub(crate) fn parabola() -> Profile {
    Profile::steady(|[_, y, _]| 4.0 * y * (1.0 - y))
}

pub(crate) fn at<T: Real, const D: usize>(builder: FlowBuilder<T, D>, time: f64) -> Flow<T, D> {
    let mut flow = builder.duration(time).build().unwrap();
    flow.run(time, &mut []).unwrap();
    flow
}

pub(crate) fn velocity<T: Real, const D: usize>(flow: &Flow<T, D>) -> Vec<f64> {
    (0..D).flat_map(|axis| values(flow, Quantity::Velocity(axis))).collect()
}

pub(crate) fn kinds<T: Real, const D: usize>(flow: &Flow<T, D>) -> Vec<&'static str> {
    flow.warnings().iter().map(|warning| warning.kind()).collect()
}

/// The least and the greatest value.
pub(crate) fn range(values: &[f64]) -> [f64; 2] {
    assert!(!values.is_empty() && values.iter().all(|value| value.is_finite()));
    values.iter().fold([f64::MAX, f64::MIN], |[a, b], &value| [a.min(value), b.max(value)])
}

/// It thins with the shear and with the heat, and varies from place to place.
pub(crate) struct Syrup;

impl Viscosity for Syrup {
    #[inline(always)]
    fn viscosity<P: Parcel>(&self, at: &P) -> P::Value {
        let thinned = (at.shear_rate() * at.shear_rate() + 1.0).powf((-0.2).into());
        thinned * (at.auxiliary(0) - at.scalar(0)).exp() * 0.02 + at.position(1) * 0.01
    }

    fn scalars(&self) -> Vec<String> {
        vec!["heat".into()]
    }

    fn auxiliaries(&self) -> Vec<Profile> {
        vec![lumpy(4)]
    }
}

/// A closed and stretched box whose diffusion is implicit, with a lid that swings, a force and heat.
pub(crate) fn sticky<T: Real, const D: usize>(cells: [usize; D]) -> FlowBuilder<T, D> {
    let heat =
        Scalar::new("heat", 0.3).initial(lumpy(5)).buoyancy(array::from_fn(|a| 0.5 - a as f64));
    let lid =
        array::from_fn(|a| if a == 0 { Profile::of_time(|t| (9.0 * t).sin()) } else { 0.0.into() });
    Flow::builder(grid(cells, true))
        .model(model("projection"))
        .diffusion(Diffusion::Implicit)
        .viscosity(0.2)
        .velocity(array::from_fn(lumpy))
        .boundary(Side::YLow, Boundary::slip())
        .boundary(Side::YHigh, Boundary::moving_wall(lid))
        .force(array::from_fn(|a| lumpy(a + 3)))
        .scalar(
            heat.fixed_value(Side::YLow, Profile::of_time(|t| 1.0 + t))
                .fixed_gradient(Side::YHigh, lumpy(6)),
        )
}

/// A new flow with the state and the clock of another, as a checkpoint would give it.
pub(crate) fn copy_of<T: Real, const D: usize>(
    flow: &Flow<T, D>,
    builder: FlowBuilder<T, D>,
) -> Flow<T, D> {
    let mut copy = builder.pressure(0.0).build().unwrap();
    let mut edit = copy.edit();
    edit.set_clock(Clock::from_words(flow.clock().to_words()).unwrap());
    edit.set_body_memory(&flow.body_memory()).unwrap();
    for quantity in flow.stored() {
        for (index, value) in flow.field(quantity).unwrap().iter() {
            edit.set(quantity, index, value.as_f64()).unwrap();
        }
    }
    edit.finish().unwrap();
    copy
}
