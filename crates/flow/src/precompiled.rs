//! Compiles all that does not depend on the closure here, once, for each precision and dimension.
//!
//! Other crates reuse the instances of an `#[inline(never)]` function that a dependency has, so a
//! program that changes its closure rebuilds in seconds.

use std::hint::black_box;

use staggerflow_mesh::Real;

use crate::accuracy::Monitor;
use crate::builder::FlowBuilder;
use crate::flow::Flow;
use crate::march::March;
use crate::reading::Snapshot;
use crate::simulation::UntilSteady;

#[used]
static INSTANCES: [fn(); 4] =
    [mention::<f32, 2>, mention::<f32, 3>, mention::<f64, 2>, mention::<f64, 3>];

fn mention<T: Real, const D: usize>() {
    black_box([
        FlowBuilder::<T, D>::build as *const (),
        FlowBuilder::<T, D>::memory_bytes as *const (),
        Flow::<T, D>::advance as *const (),
        Flow::<T, D>::finish_edit as *const (),
        Flow::<T, D>::lend as *const (),
        March::<T, D>::compute_rates as *const (),
        March::<T, D>::loads as *const (),
        March::<T, D>::refresh_pressure as *const (),
        March::<T, D>::prepare_for_reading as *const (),
        March::<T, D>::prepare_all_but_pressure as *const (),
        Snapshot::<T, D>::walls as *const (),
        Snapshot::<T, D>::sample_all as *const (),
        Snapshot::<T, D>::error_l2 as *const (),
        Snapshot::<T, D>::side_pressure as *const (),
        Snapshot::<T, D>::scalar_flux as *const (),
        Snapshot::<T, D>::diagnostics as *const (),
        Snapshot::<T, D>::dissipation as *const (),
        Snapshot::<T, D>::mean as *const (),
        Snapshot::<T, D>::wall_shear as *const (),
        March::<T, D>::largest_rates as *const (),
        Snapshot::<T, D>::profiles as *const (),
        Snapshot::<T, D>::spectrum as *const (),
        Snapshot::<T, D>::add_sample as *const (),
        Snapshot::<T, D>::fetch_averages as *const (),
        Monitor::<T, D>::judge as *const (),
        UntilSteady::check::<T, D> as *const (),
    ]);
}

#[cfg(feature = "precompiled-closures")]
#[used]
static CLOSURES: [fn(); 5] = {
    use staggerflow_closures::{Acm, Closure, Edac, Gpe, Krlns, Sci};

    use crate::equations::Model;

    fn mention<C: Closure>() {
        black_box([
            <Model<f32, 2> as From<C>>::from as *const (),
            <Model<f32, 3> as From<C>>::from as *const (),
            <Model<f64, 2> as From<C>>::from as *const (),
            <Model<f64, 3> as From<C>>::from as *const (),
        ]);
    }
    [mention::<Gpe>, mention::<Acm>, mention::<Edac>, mention::<Krlns>, mention::<Sci>]
};
