//! Whether a model runs on a GPU. The interpreter stands in for one.

use std::array;
use std::f64::consts::TAU;

use proptest::strategy::Just;
use staggerflow_flow::{Boundary, Flow, FlowBuilder, FlowError, Interpreter};
use staggerflow_mesh::{Grid, Profile, Side};

use crate::properties::{Search, require};
use crate::{Nonconformance, Property};

const STEPS: u64 = 2;

/// Tries a small channel of this length and speed, to which `adapt` adds the model.
pub(crate) fn check<const D: usize>(
    subject: &'static str,
    [length, speed]: [f64; 2],
    adapt: &dyn Fn(FlowBuilder<f64, D>) -> FlowBuilder<f64, D>,
) -> Result<(), Nonconformance> {
    let states = || -> Result<[Vec<f64>; 2], FlowError> {
        let wave = |axis: usize| {
            Profile::steady(move |[x, y, z]| {
                0.4 * speed * (TAU * (x + 0.3 * y + z) / length + axis as f64).sin()
            })
        };
        let builder =
            Flow::builder(Grid::uniform(array::from_fn(|axis| [7, 5, 3][axis]), [length; D])?)
                .viscosity(0.01 * length * speed)
                .reference_speed(speed)
                .mach(0.05)
                .velocity(array::from_fn(wave))
                .boundary(Side::YLow, Boundary::wall())
                .boundary(Side::YHigh, Boundary::outflow(0.0));
        let (builder, mut values) = (adapt(builder), [Vec::new(), Vec::new()]);
        for (builder, values) in
            [builder.clone(), builder.device(Interpreter)].into_iter().zip(&mut values)
        {
            let mut flow = builder.build()?;
            flow.advance_steps(STEPS)?;
            for quantity in flow.stored() {
                flow.gather(quantity, &mut |some| values.extend(some))?;
            }
        }
        Ok(values)
    };
    let search = Search { property: Property::Traceable, seed: 0 }.run(
        1,
        Just(format!("a channel in {D}D")),
        |_| {
            let [cpu, traced] = states()?;
            let size = cpu.iter().fold(0.0, |most, value| value.abs().max(most));
            let difference =
                cpu.iter().zip(traced).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max) / size;
            require(difference < 1e-9, || {
                format!("its graph gives a state that differs by {difference:.1e}")
            })
        },
    );
    Nonconformance::among(subject, [search])
}
