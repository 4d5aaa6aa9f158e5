//! A lid-driven cavity by the projection method, from `mesh`, `rk` and `poisson` alone.
use staggerflow_mesh::{Axis, Field, Grid, Location, Operators, Side, Velocity};
use staggerflow_poisson::{Direct, Laplacian, Solver};
use staggerflow_rk::{Integrator, Scheme};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Returns the fluid at rest, and a function that advances it by a step without allocating.
pub(crate) fn cavity(cells: usize, viscosity: f64) -> Result<(Velocity<f64, 2>, impl Step)> {
    let axis = Axis::uniform(cells, 0.0, 1.0)?.bounded();
    let grid = Grid::new([axis.clone(), axis])?;
    let operators = Operators::new(&grid).velocity(Side::YHigh, [1.0, 0.0])?;
    let mut poisson = Direct::new(&Laplacian::new(&grid, &[])?)?;
    let mut divergence = Field::zeros(&grid, Location::Center);
    let mut pressure = divergence.clone();

    let mut accelerate = move |u: &Velocity<f64, 2>, rate: &mut Velocity<f64, 2>| -> Result {
        rate.fill(0.0);
        operators.add_convection(rate, -1.0, u)?;
        operators.add_viscous(rate, viscosity, u)?;
        divergence.fill(0.0);
        operators.add_divergence(&mut divergence, 1.0, rate)?;
        poisson.solve(divergence.as_mut_slice(), pressure.as_mut_slice())?;
        Ok(operators.add_gradient(rate, -1.0, &pressure)?)
    };
    let (mut integrator, mut rate) = (Integrator::new(Scheme::default()), Velocity::zeros(&grid));
    let step = move |u: &mut Velocity<f64, 2>, dt: f64| {
        let mut outcome = Ok(());
        integrator.step(u, 0.0, dt, |_time, u, total| match accelerate(u, &mut rate) {
            Ok(()) => total.add_each(rate.as_slice()),
            error => outcome = error,
        });
        outcome
    };
    Ok((Velocity::zeros(&grid), step))
}

pub(crate) trait Step: FnMut(&mut Velocity<f64, 2>, f64) -> Result {}
impl<F: FnMut(&mut Velocity<f64, 2>, f64) -> Result> Step for F {}

fn main() -> Result {
    let (mut u, mut step) = cavity(32, 0.01)?;
    (0..1500).try_for_each(|_| step(&mut u, 0.01))?;
    let [along, _] = u.views();
    let least = (0..32).map(|j| along[[16, j]]).fold(0.0, f64::min);
    println!("the fastest backflow is {least:.4}; Ghia, Ghia and Shin have -0.2109");
    assert!((least + 0.2109).abs() < 0.005);
    Ok(())
}

#[test]
fn it_is_right_and_a_step_allocates_nothing() -> Result {
    let (mut u, mut step) = cavity(23, 0.01)?;
    step(&mut u, 0.01)?;
    assert_eq!(allocation_counter::measure(|| step(&mut u, 0.01).unwrap()).count_total, 0);
    main()
}
