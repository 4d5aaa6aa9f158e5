//! Errors that must fall as the square of a cell size or of the Mach number.

use anyhow::Result;
use staggerflow_io::pictures::{Chart, Series};

use crate::analysis::{Curve, last, order};
use crate::report::{Claim, Report, Table, brief};
use crate::simulation::title;

const LEAST_ORDER: f64 = 1.9;
/// An error below this is round-off, or what is left of a transient.
const EXACT: f64 = 1e-10;

/// One flow's errors for several models, as a parameter is refined by factors of two.
pub(super) struct Refinement {
    name: String,
    parameter: &'static str,
    measure: &'static str,
    errors: Vec<(&'static str, Curve)>,
}

impl Refinement {
    /// Takes `error(model, level)`, which gives the parameter and the error, at each level.
    pub(super) fn measure<L: Copy>(
        name: impl Into<String>,
        [parameter, measure]: [&'static str; 2],
        (models, levels): (&[&'static str], &[L]),
        error: impl Fn(&str, L) -> Result<(f64, f64)>,
    ) -> Result<Self> {
        let of_model = |&model: &&'static str| {
            Ok((model, levels.iter().map(|&level| error(model, level)).collect::<Result<_>>()?))
        };
        let errors = models.iter().map(of_model).collect::<Result<_>>()?;
        Ok(Self { name: name.into(), parameter, measure, errors })
    }

    /// Claims that each model is exact or of second order, writes the table, and gives the chart.
    pub(super) fn report(self, report: &mut Report) -> Result<Chart> {
        let Self { name, parameter, measure, errors } = self;
        let mut table = Table::new(["model", parameter, measure]);
        let mut chart = Chart::new(parameter, measure).title(&name).log_x().log_y();
        for (model, errors) in errors {
            let (order, finest) = (order(&errors), last(&errors));
            let measured = match finest < EXACT {
                true => format!("exact ({finest:.0e})"),
                false => format!("{order:.3} ({finest:.1e})"),
            };
            let subject = format!("{name}, {}: order of the {measure}", title(model));
            let holds = finest < EXACT || order >= LEAST_ORDER;
            report.claim(Claim::that(
                subject,
                holds,
                format!("≥ {} or exact", brief(LEAST_ORDER)),
                measured,
            ));
            errors.iter().for_each(|&(level, error)| table.row(&[&model], &[level, error]));
            chart = chart.series(Series::new(title(model), errors).markers());
        }
        report.table(&name, &table)?;
        Ok(chart)
    }
}
