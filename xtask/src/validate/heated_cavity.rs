//! The differentially heated cavity.

use anyhow::{Context, Result, ensure};
use staggerflow_io::pictures::{Chart, Figure, Series};

use crate::analysis::peak;
use crate::report::{Claim, Report, Table};
use crate::simulation::{Setup, title};
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "heated-cavity",
    about: "natural convection at Ra 1e4, 1e5 and 1e6",
    tables: &[REFINED],
    run,
};

const REFINED: &str = "heated_cavity_refined.csv";
const PRANDTL: f64 = 0.71;

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    // De Vahl Davis, Int. J. Numer. Meth. Fluids 3 (1983) 249.
    let published = if lab.quick {
        vec![(1e4, 2.243)]
    } else {
        lab.published(REFINED)?.curve("Ra", "Nu_mean")?
    };
    let grids = lab.pick(&[(1e4, 32)][..], &[(1e4, 48), (1e5, 64), (1e6, 96)]);
    let header = ["model", "cells", "rayleigh", "nusselt", "published_nusselt", "u_max", "v_max"];
    let mut table = Table::new(header);
    let mut chart =
        Chart::new("x, at y = 0.5", "v over the free-fall speed").title("Heated cavity");
    for &(rayleigh, cells) in grids {
        let row = published.iter().find(|row| row.0 == rayleigh);
        let &(_, target) =
            row.with_context(|| format!("{REFINED} has no row for Ra {rayleigh:e}"))?;
        let diffusivity = (rayleigh * PRANDTL).sqrt().recip();
        for model in ["gpe", "projection"] {
            let run = lab.run(&setup(model, cells, diffusivity))?;
            let label = format!("Ra {rayleigh:e}, {}", title(model));
            ensure!(run.is_steady, "{label}: the flow does not become steady");
            let nusselt = run.scalar_flux[0] / diffusivity;
            report.claim(Claim::within(
                format!("{label}: mean Nusselt number"),
                nusselt,
                target,
                0.5,
            ));
            let (u, v) = (&run.lines["vertical"].u, &run.lines["horizontal"].v);
            let numbers = [rayleigh, nusselt, target, peak(u) / diffusivity, peak(v) / diffusivity];
            table.row(&[&model, &cells], &numbers);
            let series = Series::new(label, v.clone());
            chart = chart.series(if model == "gpe" { series } else { series.dashed() });
        }
    }
    report.table("nusselt", &table)?;
    report.figure("velocity", Figure::new().chart(chart))
}

fn setup(model: &str, cells: usize, diffusivity: f64) -> Setup {
    let setup = Setup::built_in("heated-cavity")
        .model(model)
        .mach(0.1)
        .cells(&[cells; 2])
        .cross(0.5, 4 * cells)
        .set("fluid.viscosity", PRANDTL * diffusivity)
        .set("scalars.temperature.diffusivity", diffusivity)
        // The fluid reaches about a quarter of the free-fall speed.
        .set("fluid.reference_speed", 0.25)
        .set("time.steady", 1e-5)
        .sample_every(1.0);
    // With one stretched axis, the projection has its direct solver.
    if model == "projection" { setup.set("grid.stretch.y", "default") } else { setup }
}
