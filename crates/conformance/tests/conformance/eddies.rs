//! The built-in eddy viscosities pass, and each wrong one fails the property that it should.

use staggerflow_closures::{
    Amd, EddyViscosity, Krlns, Number, Resolved, Smagorinsky, Vreman, Wale,
};
use staggerflow_conformance::Property::*;
use staggerflow_conformance::{EddySuite, Nonconformance, Suite};

#[test]
fn the_built_in_models_conform() -> Result<(), Nonconformance> {
    EddySuite::new(Smagorinsky::default()).check()?;
    EddySuite::new(Wale::default()).check()?;
    EddySuite::new(Vreman::default()).check()?;
    EddySuite::new(Amd::default()).check()
}

/// Every fault is in one type, so that it is compiled once.
#[derive(Debug, Clone, Copy)]
enum Faulty {
    Negative,
    DividedByStrain,
    Biased,
    InfiniteInSingle,
    NanInSingle,
    ReadsLastBits,
}

impl EddyViscosity for Faulty {
    #[inline(always)]
    fn viscosity<V: Number>(&self, cell: &Resolved<V>) -> V {
        let (rate, area, g) = (cell.strain_rate(), cell.size * cell.size, cell.gradient);
        let (zero, square) = (V::from(0.0), rate * rate);
        area * match self {
            Self::Negative => -rate,
            Self::DividedByStrain => square / rate,
            Self::Biased => g[0][1].abs(),
            Self::InfiniteInSingle => (square * square * square * square).sqrt().sqrt().sqrt(),
            Self::NanInSingle => rate + rate * 1e30 * 1e30 * zero,
            Self::ReadsLastBits => {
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
    for (model, property) in [
        (Faulty::Negative, NotNegative),
        (Faulty::DividedByStrain, Finite),
        (Faulty::Biased, AxisSwap),
        (Faulty::InfiniteInSingle, SinglePrecision),
        (Faulty::NanInSingle, SinglePrecision),
        (Faulty::ReadsLastBits, UniformVelocity),
    ] {
        let error = EddySuite::new(model).check().unwrap_err();
        assert_eq!(crate::properties(&error), [property], "{model:?}");
    }
}

#[test]
fn only_a_model_that_maps_no_function_is_traceable() {
    EddySuite::new(Faulty::Biased).check_traceable().unwrap();
    let error = EddySuite::new(Faulty::ReadsLastBits).check_traceable().unwrap_err();
    assert_eq!(crate::properties(&error), [Traceable]);
    assert!(error.to_string().contains("Number::map"), "{error}");
    Suite::new(Krlns::default()).check_traceable().unwrap();
}
