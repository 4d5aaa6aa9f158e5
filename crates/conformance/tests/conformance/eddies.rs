//! The built-in eddy viscosities pass, and each wrong one fails the property that it should.

use staggerflow_closures::{Amd, EddyViscosity, Number, Resolved, Smagorinsky, Vreman, Wale};
use staggerflow_conformance::Property::*;
use staggerflow_conformance::{EddySuite, Nonconformance, Property};

#[test]
fn the_built_in_models_conform() -> Result<(), Nonconformance> {
    EddySuite::new(Smagorinsky::default()).check()?;
    EddySuite::new(Wale::default()).check()?;
    EddySuite::new(Vreman::default()).check()?;
    EddySuite::new(Amd::default()).check()
}

#[derive(Clone)]
struct Lacking(Property);

impl EddyViscosity for Lacking {
    #[inline(always)]
    fn viscosity<V: Number>(&self, cell: &Resolved<V>) -> V {
        let (rate, area, g) = (cell.strain_rate(), cell.size * cell.size, cell.gradient);
        let (zero, square) = (V::from(0.0), rate * rate);
        area * match self.0 {
            NotNegative => -rate,
            Finite => square / rate,
            AxisSwap => g[0][1].abs(),
            SinglePrecision => (square * square * square * square).sqrt().sqrt().sqrt(),
            // It reads the last bits of a derivative.
            _ => {
                let largest = g[0][0].abs().max(g[1][1].abs()).max(g[2][2].abs());
                let across = g[0][1]
                    .abs()
                    .max(g[0][2].abs())
                    .max(g[1][0].abs())
                    .max(g[1][2].abs())
                    .max(g[2][0].abs())
                    .max(g[2][1].abs());
                let ripple = (largest * 1e14 / across).map(f64::sin);
                zero.if_less(across, rate * (ripple * 1e-4 + 1.0), rate)
            }
        }
    }
}

#[test]
fn each_fault_is_found() {
    for property in [NotNegative, Finite, AxisSwap, SinglePrecision, UniformVelocity] {
        let error = EddySuite::new(Lacking(property)).check().unwrap_err();
        assert_eq!(
            Vec::from_iter(error.failures().iter().map(|failure| failure.property)),
            [property]
        );
    }
}
