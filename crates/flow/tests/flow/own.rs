//! A user's closures, solvers and views.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use staggerflow_closures::{Cell, Closure, Limits, Medium, Number, Site, Term};
use staggerflow_flow::{Flow, FlowBuilder, FlowError, Quantity, SplitExplicit, TimeScheme};
use staggerflow_mesh::{Side, on_thread_peers};
use staggerflow_poisson::{ConjugateGradient, Preconditioner};
use staggerflow_rk::Scheme;

use crate::support::*;

/// One further variable feels the sound, and one only the flow. With `bend`, the first feels it
/// differently from place to place.
#[derive(Clone, Copy)]
struct Relayed {
    bend: f64,
}

impl Closure for Relayed {
    const FURTHER_VARIABLES: usize = 2;

    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        let shear = (cell.velocity_gradient(0, 1) * cell.width(1)).tanh().abs();
        cell.compression() + cell.laplacian() * (shear + 1.0) * 0.005
            - (cell.further(0) + cell.further(1)) * 0.5
    }

    #[inline(always)]
    fn further_rate<C: Cell>(&self, number: usize, cell: &C) -> C::Value {
        match number {
            0 => cell.compression() * (cell.position(0) * self.bend + 0.5) - cell.further(0),
            _ => cell.further_laplacian(1) * 0.01 - cell.further_advection(1) + cell.velocity(0),
        }
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed()).diffusivity(0.01).decay(2.0)
    }
}

fn relayed(builder: FlowBuilder<f64, 2>) -> FlowBuilder<f64, 2> {
    builder.model(Relayed { bend: 0.0 })
}

#[test]
fn further_variables_go_through_every_scheme_ranks_and_a_restart() {
    let schemes: [TimeScheme; 3] =
        [TimeScheme::default(), Scheme::rk4().into(), SplitExplicit.into()];
    let start = || relayed(shear_layer(23, "gpe")).viscosity(0.01).mach(0.02);
    let exact = values(&at(start().dt(2e-5), 0.2), Quantity::FurtherVariable(0));
    for scheme in schemes {
        let found = values(&at(start().scheme(scheme.clone()), 0.2), Quantity::FurtherVariable(0));
        assert!(largest_difference(&found, &exact) < 0.1 * range(&exact)[1], "{scheme:?}");

        let builder = relayed(eventful([37, 41], "gpe", Side::XHigh)).scheme(scheme);
        let mut flow = after(builder.clone(), 4);
        let mut resumed = builder.clone().build().unwrap();
        let mut edit = resumed.edit();
        for quantity in flow.stored() {
            flow.field(quantity)
                .unwrap()
                .iter()
                .for_each(|(index, value)| edit.set(quantity, index, value).unwrap());
        }
        edit.set_clock(flow.clock());
        edit.finish().unwrap();
        flow.advance_steps(4).and(resumed.advance_steps(4)).unwrap();
        assert!(
            flow.stored().contains(&Quantity::FurtherVariable(1))
                && state(&resumed) == state(&flow)
        );
        let shared = on_thread_peers(4, |peers| state(&after(builder.clone().peers(peers), 4)));
        assert!(shared[0] == state(&after(builder, 4)));
    }
    let bent = start().model(Relayed { bend: 0.3 }).scheme(SplitExplicit).build();
    assert!(matches!(bent, Err(FlowError::CannotSplit { .. })));
}

struct Forgetful;

impl Closure for Forgetful {
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        cell.compression()
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed())
    }
}

#[inline]
fn drag<V: Number>(velocity: V) -> V {
    -velocity * velocity.abs().sqrt().tanh()
}

impl Term for Forgetful {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        drag(site.value())
    }
}

#[test]
fn code_that_may_not_be_inlined_draws_a_warning() {
    let builder = || periodic::<f64, 2>([7, 5], "gpe");
    for builder in [builder().model(Forgetful), builder().force_term(Forgetful)] {
        let flow = builder.build().unwrap();
        assert_eq!(kinds(&flow), ["not_inlined"]);
        assert!(flow.warnings()[0].to_string().contains("Forgetful"));
    }
    assert_eq!(kinds(&relayed(builder()).build().unwrap()), [""; 0]);
}

struct Jacobi(Vec<f64>, Arc<AtomicUsize>);

impl Preconditioner<f64> for Jacobi {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) {
        self.1.fetch_add(1, Ordering::Relaxed);
        (0..residual.len()).for_each(|i| correction[i] = residual[i] / self.0[i]);
    }
}

#[test]
fn a_solver_of_ones_own_serves_the_projection_and_the_start_on_ranks() {
    for name in ["projection", "gpe"] {
        let builder = channel(plain::<f64>([23, 19], [2.0, 1.0], name), parabola())
            .viscosity(0.02)
            .mach(0.05)
            .dt(1e-3);
        let calls = Arc::new(AtomicUsize::new(0));
        let counter = calls.clone();
        let own = builder.clone().poisson_solver(move |laplacian| {
            assert!(laplacian.is_fixed(Side::XHigh) && !laplacian.is_fixed(Side::XLow));
            Ok(ConjugateGradient::new(
                laplacian.clone(),
                Jacobi(laplacian.diagonal(), counter.clone()),
            ))
        });
        let found = on_thread_peers(2, |peers| velocity(&after(own.clone().peers(peers), 3)));
        assert!(largest_difference(&found[0], &velocity(&after(builder, 3))) < 1e-9);
        assert!(calls.load(Ordering::Relaxed) > 20);
    }
}

#[test]
fn a_view_is_the_share_of_a_stored_field() {
    let builder = eventful::<f32, 3>([13, 11, 12], "gpe", Side::XHigh);
    let whole: Flow<f32, 3> = after(builder.clone(), 2);
    on_thread_peers(4, |peers| {
        let flow = after(builder.clone().peers(peers), 2);
        for quantity in flow.stored() {
            let (view, field) = (flow.view(quantity).unwrap(), whole.field(quantity).unwrap());
            let share = flow.partition().share(quantity.location());
            assert_eq!(view.shape(), share.clone().map(|range| range.len()));
            for index in staggerflow_mesh::box_indices(share.clone()) {
                assert_eq!(view[std::array::from_fn(|a| index[a] - share[a].start)], field[index]);
            }
        }
    });
    for derived in
        [Quantity::Pressure, Quantity::Divergence, Quantity::Scalar(0), Quantity::Scalar(2)]
    {
        assert!(matches!(whole.view(derived), Err(FlowError::NoSuchQuantity(_))));
    }
}
