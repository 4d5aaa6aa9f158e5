//! Fourth and sixth order: how fast errors fall, and what stays conserved beside boundaries.

use std::array;
use std::f64::consts::TAU;

use staggerflow_closures::{Gpe, Site, Term};
use staggerflow_flow::{
    Boundary, Flow, FlowBuilder, Model, PoissonMethod, Quantity, Scalar, SplitExplicit, VectorWidth,
};
use staggerflow_mesh::{Axis, Grid, Order, Profile, Side};
use staggerflow_rk::Scheme;

use crate::support::*;

const VISCOSITY: f64 = 0.02;
const DRIFT: [f64; 3] = [0.4, -0.7, 0.3];

fn smooth<const D: usize>(order: Order, level: usize, bend: f64) -> Grid<D> {
    let axis = |a: usize| {
        let cells = level * [11, 13, 12][a];
        let face = |i: usize| {
            let along = TAU * i as f64 / cells as f64;
            along + bend * (along + a as f64).sin()
        };
        match bend {
            0.0 => Axis::uniform(cells, 0.0, TAU).unwrap(),
            _ => Axis::from_faces((0..=cells).map(face).collect()).unwrap(),
        }
    };
    Grid::new(array::from_fn(axis)).unwrap().with_order(order).unwrap()
}

/// An exact solution that drifts as it decays: Taylor and Green's in 2D, and an ABC flow in 3D. After
/// the components comes the vorticity along z.
fn exact<const D: usize>(k: usize) -> Profile {
    Profile::unsteady(move |at, t| {
        let [x, y, z] = array::from_fn(|a| at[a] - DRIFT[a] * t);
        let (values, rate) = match D {
            2 => ([x.sin() * y.cos(), -x.cos() * y.sin(), 0.0, 2.0 * x.sin() * y.sin()], 2.0),
            _ => {
                let w = 0.3 * y.sin() + 0.6 * x.cos();
                ([z.sin() + 0.3 * y.cos(), 0.6 * x.sin() + z.cos(), w, w], 1.0)
            }
        };
        DRIFT.get(k).unwrap_or(&0.0) + values[k] * (-rate * VISCOSITY * t).exp()
    })
}

/// Coriolis's force, which the pressure bears in 2D, and pairs of terms that cancel.
#[derive(Clone)]
struct Idle;

impl Term for Idle {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        let (own, other) = (site.component(), 1 - site.component());
        let turning = (site.velocity(other) - DRIFT[other]) * (own as f64 - 0.5);
        let spin = site.velocity_gradient(1, 0) - site.velocity_gradient(0, 1) - site.scalar(0);
        let curl = site.laplacian() + site.scalar_gradient(0, other) * (1.0 - 2.0 * own as f64);
        let divergence = site.velocity_gradient(0, 0) + site.velocity_gradient(1, 1);
        let place = site.position(own) - site.auxiliary(0);
        turning + (spin + curl + divergence + place) * 0.1
    }

    fn scalars(&self) -> Vec<String> {
        vec!["spin".into()]
    }

    fn auxiliaries(&self, component: usize) -> Vec<Profile> {
        vec![Profile::steady(move |at| at[component])]
    }
}

fn errors<const D: usize>(builder: FlowBuilder<f64, D>) -> Vec<f64> {
    let mut builder = builder.viscosity(VISCOSITY).velocity(array::from_fn(exact::<D>));
    if D == 2 {
        builder =
            builder.scalar(Scalar::new("spin", VISCOSITY).initial(exact::<D>(3))).force_term(Idle);
    }
    let flow = at(builder, 0.2);
    let mut pairs = vec![(Quantity::Velocity(0), 0), (Quantity::CellVelocity(1), 1)];
    pairs.extend([(Quantity::Vorticity(2), 3), (Quantity::CellVorticity(2), 3)]);
    pairs.extend((D == 2).then_some((Quantity::Scalar(0), 3)));
    let error = |(quantity, k): (Quantity, usize)| {
        let points = Vec::from_iter(
            (0..200).map(|i| array::from_fn(|a| i as f64 * [0.731, 1.237, 2.113][a])),
        );
        let samples = flow.sample_all(quantity, &points).unwrap();
        let squares = points
            .iter()
            .zip(samples)
            .map(|(&at, found)| (found - exact::<D>(k).at(at, 0.2)).powi(2));
        [flow.error_l2(quantity, &exact::<D>(k)).unwrap(), squares.sum::<f64>().sqrt()]
    };
    pairs.into_iter().flat_map(error).collect()
}

fn assert_order<const D: usize>(
    levels: [usize; 2],
    method: impl Fn(FlowBuilder<f64, D>) -> FlowBuilder<f64, D>,
) {
    for (order, bend) in HIGH_ORDERS.into_iter().flat_map(|order| [(order, 0.0), (order, 0.25)]) {
        let [coarse, fine] =
            levels.map(|level| errors(method(Flow::builder(smooth(order, level, bend)))));
        let found = Vec::from_iter(
            coarse
                .iter()
                .zip(fine)
                .map(|(coarse, fine)| (coarse / fine).log(levels[1] as f64 / levels[0] as f64)),
        );
        assert!(
            found.iter().all(|&found| found > 0.9 * f64::from(order as u8)),
            "{order}, {bend}: {found:?}"
        );
    }
}

#[test]
fn fields_terms_and_samples_have_the_order_of_the_grid() {
    assert_order::<2>([2, 4], |builder| {
        builder.model(model("projection")).scheme(Scheme::rk4()).dt(5e-3)
    });
    assert_order::<3>([2, 3], |builder| {
        builder.model(model("projection")).scheme(Scheme::rk4()).dt(2e-2)
    });
}

#[test]
fn every_closure_nears_the_projection_of_its_order() {
    for (order, stretched) in [(Order::Fourth, false), (Order::Sixth, true)] {
        let flow = |name| {
            let builder = Flow::<f64, 2>::builder(of_order(order, [13, 17], stretched));
            let builder = builder.model(model(name)).viscosity(0.01).velocity([lumpy(0), lumpy(1)]);
            walled(builder, if stretched { &Side::ALL[..2] } else { &[] }).mach(0.005)
        };
        let expected = velocity(&at(flow("projection").dt(2e-3), 0.2));
        for name in CLOSURES {
            for builder in [flow(name), flow(name).scheme(SplitExplicit).dt(2e-3)] {
                let difference = largest_difference(&velocity(&at(builder, 0.2)), &expected);
                assert!(difference < 2e-4, "{name} at order {order}: {difference:e}");
            }
        }
    }
}

#[test]
fn widths_solvers_and_fused_forces_agree() {
    for order in HIGH_ORDERS {
        let builder = with_terms_on(of_order(order, [19, 13], true), "projection", Side::XHigh);
        let expected = state(&after(builder.clone(), 3));
        let others = [
            builder.clone().poisson(PoissonMethod::CgSsor),
            builder.vector_width(VectorWidth::Bits128),
        ];
        for other in others {
            assert!(largest_difference(&state(&after(other, 3)), &expected) < 1e-7);
        }
        let plain = lumpy_flow::<f64, 2>(of_order(order, [19, 13], false), "gpe")
            .scalar(Scalar::new("spin", 0.1));
        let fused = plain.clone().model(Model::with_force(Gpe::default(), Idle));
        assert!(state(&after(fused, 3)) == state(&after(plain.force_term(Idle), 3)));
    }
}

fn closed_box<const D: usize>(grid: Grid<D>, name: &str) -> FlowBuilder<f64, D> {
    let builder = Flow::builder(grid).model(model(name)).velocity(array::from_fn(lumpy));
    let side = |side: Side| if side == Side::YHigh { Boundary::slip() } else { Boundary::wall() };
    Side::ALL[..2 * D].iter().fold(builder, |builder, &at| builder.boundary(at, side(at)))
}

fn assert_conserved<const D: usize>(grid: Grid<D>) {
    let dye = |name| Scalar::new(name, 0.0).initial(lumpy(4));
    let builder =
        closed_box(grid, "projection").scalar(dye("plain")).scalar(dye("bounded").bounded(true));
    let totals = |flow: &Flow<f64, D>| {
        let [plain, bounded] = [0, 1].map(|number| flow.mean(Quantity::Scalar(number)).unwrap());
        [flow.kinetic_energy(), flow.rms(Quantity::Scalar(0)).unwrap(), plain, bounded]
    };
    let mut flow = builder.scheme(Scheme::rk4()).dt(2e-4).build().unwrap();
    let (before, start, [least, most]) =
        (totals(&flow), velocity(&flow), range(&values(&flow, Quantity::Scalar(1))));
    flow.advance_steps(50).unwrap();
    assert!(largest_difference(&velocity(&flow), &start) > 1e-4);
    assert!(
        flow.divergence_rms() < 1e-11,
        "{:e} on {:?}",
        flow.divergence_rms(),
        flow.grid().cells()
    );
    assert!(
        largest_difference(&totals(&flow), &before) < 1e-13,
        "{:?} from {before:?}",
        totals(&flow)
    );
    assert!(values(&flow, Quantity::Scalar(1)).iter().all(|dye| (least..=most).contains(dye)));
}

#[test]
fn inviscid_flow_between_walls_keeps_its_energy_and_its_scalars() {
    for order in HIGH_ORDERS {
        assert_conserved(of_order(order, [13, 17], true));
        assert_conserved(of_order(order, [6, 11], false));
        assert_conserved(of_order(order, [7, 11, 8], true));
    }
}

#[test]
fn the_reported_fluxes_close_the_budgets() {
    let step = 1e-7;
    for order in HIGH_ORDERS {
        let heat = Scalar::new("heat", 0.03).initial(lumpy(4)).fixed_value(Side::YLow, lumpy(2));
        let builder =
            Flow::<f64, 2>::builder(of_order(order, [13, 17], true)).model(model("projection"));
        let builder = builder.viscosity(0.02).velocity([lumpy(0), lumpy(1)]).dt(step);
        let builder =
            walled(builder, &Side::ALL[2..4]).scalar(heat.fixed_gradient(Side::YHigh, 0.7));
        let mut flow = builder.build().unwrap();
        let totals = |flow: &Flow<f64, 2>| {
            [Quantity::Velocity(0), Quantity::Scalar(0)].map(|q| flow.mean(q).unwrap() * SIZE[1])
        };
        let gains = [Side::YLow, Side::YHigh]
            .map(|side| [-flow.wall_shear(side).unwrap()[0], flow.scalar_flux(side, 0).unwrap()]);
        assert!((gains[1][1] - 0.03 * 0.7).abs() < 1e-13);
        let before = totals(&flow);
        flow.advance_steps(1).unwrap();
        for (k, after) in totals(&flow).into_iter().enumerate() {
            let (found, expected) = ((after - before[k]) / step, gains[0][k] + gains[1][k]);
            assert!((found / expected - 1.0).abs() < 1e-4, "{found} and {expected}");
        }
    }
}

#[test]
fn layered_fluid_stays_at_rest_under_its_own_weight() {
    for (order, name) in
        HIGH_ORDERS.into_iter().flat_map(|order| [(order, "projection"), (order, "gpe")])
    {
        let builder =
            closed_box(of_order(order, [7, 13], true), name).velocity([0.0; 2]).viscosity(0.01);
        // A force that varies in time is not left to the datum.
        let force = [0.3, -2.0].map(|force| Profile::unsteady(move |_, _| force));
        let flow = at(builder.force(force).mach(0.05), 0.1);
        assert!(range(&velocity(&flow)).iter().all(|speed| speed.abs() < 1e-11), "{name}");
        let exact = Profile::steady(|[x, y, _]| 0.3 * x - 2.0 * y);
        assert!(flow.error_l2(Quantity::Pressure, &exact).unwrap() < 1e-11, "{name}");
    }
}

#[test]
fn a_stream_and_its_eddies_pass_through_any_outflow() {
    for (order, name) in
        HIGH_ORDERS.into_iter().flat_map(|order| [(order, "projection"), (order, "gpe")])
    {
        for outlet in [Side::XHigh, Side::YLow] {
            let stream: [f64; 2] = if outlet.is_high() { [1.0, 0.2] } else { [0.2, -1.0] };
            let builder =
                Flow::<f64, 2>::builder(of_order(order, [17, 19], true)).model(model(name));
            let eddies = array::from_fn(|a| {
                Profile::steady(move |at| stream[a] + 0.3 * lumpy(a).at(at, 0.0))
            });
            let heat = Scalar::new("heat", 1e-4).initial(lumpy(3)).fixed_value(outlet, 5.0);
            let builder = builder.viscosity(5e-3).mach(0.1).velocity(eddies).scheme(SplitExplicit);
            let builder =
                builder.scalar(heat.fixed_value(outlet.opposite(), 1.0)).bulk_viscosity(0.05);
            let builder = builder.boundary(outlet.opposite(), Boundary::inflow(stream));
            let flow = at(builder.boundary(outlet, Boundary::outflow(3.0)), 12.0);
            let error = |quantity, value: f64| flow.error_l2(quantity, &value.into()).unwrap();
            let errors = [
                error(Quantity::Velocity(0), stream[0]),
                error(Quantity::Velocity(1), stream[1]),
                error(Quantity::Pressure, 3.0),
                flow.outflow_rate(outlet).unwrap() - SIZE[1 - outlet.axis()],
                0.01 * error(Quantity::Scalar(0), 1.0),
            ];
            assert!(errors.iter().all(|error| error.abs() < 1e-3), "{name}, {order}: {errors:?}");
        }
    }
}

#[test]
fn a_pressure_difference_drives_poiseuille_flow() {
    for (order, name) in
        HIGH_ORDERS.into_iter().flat_map(|order| [(order, "projection"), (order, "gpe")])
    {
        let builder = Flow::<f64, 2>::builder(of_order(order, [7, 19], true)).model(model(name));
        let builder = walled(builder.viscosity(0.2).mach(0.1), &Side::ALL[2..4]);
        let builder = builder.boundary(Side::XLow, Boundary::outflow(1.6 * SIZE[0]));
        let exact = Profile::steady(|[_, y, _]| 4.0 * y * (SIZE[1] - y));
        let builder = builder
            .boundary(Side::XHigh, Boundary::outflow(0.0))
            .velocity([exact.clone(), 0.0.into()]);
        let flow = at(builder, 1.0);
        assert!(flow.error_l2(Quantity::Velocity(0), &exact).unwrap() < 1e-3, "{name}");
        let falling = Profile::steady(|[x, _, _]| 1.6 * (SIZE[0] - x));
        assert!(flow.error_l2(Quantity::Pressure, &falling).unwrap() < 1e-4, "{name}");
        assert!(flow.sample(Quantity::Velocity(0), [0.4, 0.0]).unwrap().abs() < 1e-15);
    }
}

#[test]
fn the_split_damps_noise_at_any_number_of_substeps() {
    let noise =
        |seed: f64| Profile::steady(move |[x, y, _]| 1e-3 * (seed * (x * x + 3.0 * y)).sin());
    for (order, stretched) in
        HIGH_ORDERS.into_iter().flat_map(|order| [(order, false), (order, true)])
    {
        for dt in [1e-3, 2e-3, 4e-3, 8e-3, 2e-2] {
            let builder =
                closed_box(of_order(order, [23, 19], stretched), "acm").mach(0.02).pressure(0.0);
            let builder = builder.velocity([noise(1e4), noise(3e4)]).scheme(SplitExplicit).dt(dt);
            let energies = [0, 100].map(|steps| after(builder.clone(), steps).kinetic_energy());
            assert!(energies[1] < 0.7 * energies[0], "{order}, {dt}: {energies:?}");
        }
    }
}
