//! One flow, shared among the ranks that `mpirun` started.
use staggerflow::mesh::Peers;
use staggerflow::mpi::World;
use staggerflow::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let world = World::start()?;
    rayon::ThreadPoolBuilder::new().num_threads(world.threads()).build_global()?;

    let builder = Case::load("taylor-green", &[])?.builder::<f64, 2>()?;
    let mut flow = builder.model(Gpe::default()).peers(world.clone()).build()?;
    flow.advance_to(0.1)?;
    let energy = flow.kinetic_energy(); // Every rank takes part, and gets the result.
    if world.rank() == 0 {
        println!("kinetic energy {energy:.6} on {:?} ranks", flow.partition().parts());
    }
    Ok(())
}
