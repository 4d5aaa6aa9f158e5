//! Closures at one cell of another solver, with `staggerflow-closures` as the only dependency.
use staggerflow_closures::{Closure, Edac, Gpe, InvalidParameter, Medium, Point};

fn main() -> Result<(), InvalidParameter> {
    let medium = Medium::new(0.25, 10.0);
    let cell = Point::new(medium).with_divergence(0.5).with_laplacian(8.0).with_advection(3.0);
    let (gpe, edac) = (Gpe::new(2.0)?, Edac::new(2.0)?);

    println!("dP/dt: GPE {}, EDAC {}", gpe.rate(&cell), edac.rate(&cell));
    println!("{:?}", gpe.limits(&medium));
    assert_eq!((gpe.rate(&cell), edac.rate(&cell)), (-50.0 + 1.0, -50.0 + 1.0 - 3.0));
    Ok(())
}
