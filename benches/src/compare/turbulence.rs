//! What a subgrid model costs: in a step, and in memory.

use staggerflow::prelude::*;
use staggerflow_benches::Result;

use crate::Options;
use crate::race::{Race, Verdicts};

const MODELS: [&str; 4] = ["smagorinsky", "wale", "vreman", "amd"];
const MOST_COST: f64 = 1.8;
const MOST_COST_IN_PROJECTION: f64 = 1.6;

pub(crate) fn costs(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    for (method, steps) in [("GPE", 16), ("split GPE", 2), ("projection", 4)] {
        println!("  {method}, at 128³");
        let builder = |subgrid: &str| -> Result<_> {
            let model = format!("turbulence.model={subgrid}");
            let case = Case::load(
                "decaying-turbulence",
                &["grid.cells=[128,128,128]", "grid.order=2", &model],
            )?;
            let builder = case.builder::<f64, 3>()?.mach(0.1);
            Ok(match method {
                "GPE" => builder.model(Gpe::default()),
                "projection" => builder.model(Projection),
                _ => builder.model(Gpe::default()).scheme(SplitExplicit),
            })
        };
        let mut race = Race::default();
        for subgrid in MODELS.into_iter().chain(["none"]) {
            race.enter_flow(subgrid, builder(subgrid)?, steps)?;
        }
        let standings = race.run(options.rounds)?;
        for subgrid in MODELS {
            verdicts.at_most(
                &format!("a step with {subgrid}, over one without"),
                standings.ratio("none", subgrid)[1],
                if method == "projection" { MOST_COST_IN_PROJECTION } else { MOST_COST },
            );
        }
        let plain = builder("none")?.memory_bytes()?;
        let field = builder("none")?
            .force([Profile::steady(|[x, ..]| x), 0.0.into(), 0.0.into()])
            .memory_bytes()?
            - plain;
        verdicts.at_most(
            "further fields",
            (builder("wale")?.memory_bytes()? - plain) as f64 / field as f64,
            1.0,
        );
    }
    Ok(())
}
