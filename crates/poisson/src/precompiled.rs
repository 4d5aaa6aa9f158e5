//! Compiles the iterative solvers' parts here, once. Other crates reuse these instances.

use std::hint::black_box;

use staggerflow_mesh::Real;

use crate::{Laplacian, Multigrid, Operator, Preconditioner, Ssor};

#[used]
static INSTANCES: [fn(); 4] =
    [mention::<f32, 2>, mention::<f32, 3>, mention::<f64, 2>, mention::<f64, 3>];

fn mention<T: Real, const D: usize>() {
    black_box([
        Laplacian::<T, D>::distributed as *const (),
        <Laplacian<T, D> as Operator<T>>::apply as _,
        Ssor::<T, D>::new as _,
        <Ssor<T, D> as Preconditioner<T>>::apply as _,
        Multigrid::<T>::new::<2> as _,
        <Multigrid<T> as Preconditioner<T>>::apply as _,
    ]);
}
