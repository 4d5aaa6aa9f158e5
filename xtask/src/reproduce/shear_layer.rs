//! The runs of the shear layer that several studies share, and the ways to show them.

use std::rc::Rc;

use anyhow::Result;
use staggerflow_io::pictures::{Chart, Figure, Series};

use crate::analysis::{Curve, between, largest, largest_gap, last, peak, range, values};
use crate::report::{Report, Table};
use crate::simulation::{Plane, Record, Setup};

/// The Mach number of the paper's main runs.
pub(super) const MACH: f64 = 0.02;
/// The percent by which the vorticity or divergence may differ where the paper finds it alike by
/// eye. The vorticity at 256², which it finds too coarse, is 15% off.
pub(super) const ALIKE: f64 = 10.0;

fn on_grid(cells: usize) -> Setup {
    Setup::built_in("shear-layer").cells(&[cells; 2]).cross(0.25, cells)
}

/// A closure as the paper starts it, from zero pressure, at the automatic step. The divergence is
/// sampled 14 times in its period.
pub(super) fn closure(model: &str, cells: usize, mach: f64) -> Setup {
    on_grid(cells).model(model).mach(mach).set("initial.p", 0).sample_every(mach / 40.0)
}

/// The same for GPE, but at the step of a tabulated run if there is one, so that it serves twice.
pub(super) fn gpe(cells: usize, mach: f64) -> Setup {
    let setup = closure("gpe", cells, mach);
    let tabulated = [(512, 0.02, 2e-5), (512, 0.05, 5e-5), (512, 0.2, 1e-4)];
    match tabulated.into_iter().find(|row| (row.0, row.1) == (cells, mach)) {
        Some((.., dt)) => setup.set("time.dt", dt),
        None => setup,
    }
}

pub(super) fn consistent(setup: Setup) -> Setup {
    setup.set("initial.p", "consistent")
}

pub(super) fn projection(solver: &str, cells: usize) -> Setup {
    on_grid(cells).model("projection").set("pressure.solver", solver).sample_every(0.1)
}

/// A curve that each run has.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub(super) name: &'static str,
    along: &'static str,
    curve: fn(&Record) -> &Curve,
}

impl View {
    const fn new(name: &'static str, along: &'static str, curve: fn(&Record) -> &Curve) -> Self {
        Self { name, along, curve }
    }

    /// The largest difference between two runs, in percent of the second's range.
    pub(super) fn percent_gap(self, run: &Record, reference: &Record) -> f64 {
        let reference = (self.curve)(reference);
        100.0 * largest_gap((self.curve)(run), reference) / range(values(reference))
    }
}

const ALONG_X: &str = "x, at y = 0.25 and t = 1";
pub(super) const ENERGY: View = View::new("kinetic energy", "t", |run| &run.energy);
pub(super) const ENSTROPHY: View = View::new("enstrophy", "t", |run| &run.enstrophy);
pub(super) const DIVERGENCE: View = View::new("rms divergence", "t", |run| &run.divergence);
pub(super) const U: View = View::new("u", ALONG_X, |run| &run.lines["horizontal"].u);
pub(super) const V: View = View::new("v", ALONG_X, |run| &run.lines["horizontal"].v);
pub(super) const PRESSURE: View = View::new("P", ALONG_X, |run| &run.lines["horizontal"].pressure);
pub(super) const VORTICITY: View =
    View::new("vorticity", ALONG_X, |run| &run.lines["horizontal"].vorticity);
const PROFILES: [View; 6] = [
    U,
    V,
    View::new("Ek", ALONG_X, |run| &run.lines["horizontal"].energy),
    PRESSURE,
    VORTICITY,
    View::new("divergence", "y, at x = 0.25 and t = 1", |run| &run.lines["vertical"].divergence),
];

/// Labelled runs, to be shown together.
#[derive(Default)]
pub(super) struct Family(Vec<(String, Rc<Record>)>);

impl Family {
    pub(super) fn add(&mut self, label: impl Into<String>, run: &Rc<Record>) {
        self.0.push((label.into(), run.clone()));
    }

    /// The range of a measure over the runs, in percent of its largest value.
    pub(super) fn percent_spread(&self, measure: impl Fn(&Record) -> f64) -> f64 {
        let measures: Vec<f64> = self.0.iter().map(|(_, run)| measure(run)).collect();
        100.0 * range(measures.iter().copied()) / largest(measures)
    }

    /// A chart of each run's curve, after some change to it.
    fn chart_of(&self, view: View, name: &str, change: impl Fn(&Curve) -> Curve) -> Chart {
        let series =
            self.0.iter().map(|(label, run)| Series::new(label, change((view.curve)(run))));
        series.fold(Chart::new(view.along, name), Chart::series)
    }

    pub(super) fn chart(&self, view: View) -> Chart {
        self.chart_of(view, view.name, Curve::clone)
    }

    /// A part of the curves. They fill the chart, so the legend is left to its neighbour.
    pub(super) fn zoom(&self, view: View, from: f64, to: f64) -> Chart {
        let parts = self.0.iter().map(|(_, run)| between((view.curve)(run), from, to));
        parts
            .map(|part| Series::new("", part))
            .fold(Chart::new(view.along, view.name), Chart::series)
    }

    /// Sound makes the divergence swing too fast to draw, so this shows the tops of the swings.
    pub(super) fn divergence_envelope(&self) -> Chart {
        let window = |i: u8| (f64::from(i) / 25.0, f64::from(i + 1) / 25.0);
        self.chart_of(DIVERGENCE, "peaks of the rms divergence", |curve| {
            let top = |(from, to): (f64, f64)| ((from + to) / 2.0, peak(&between(curve, from, to)));
            (0..25).map(window).map(top).collect()
        })
    }

    /// A colour map of a field for each run.
    fn maps(
        &self,
        title: &str,
        field: fn(&Record) -> &Plane,
        limit: Option<f64>,
    ) -> Result<Figure> {
        self.0.iter().try_fold(Figure::new().title(title), |figure, (label, run)| {
            let map = field(run).map(label)?;
            Ok(figure.map(if let Some(limit) = limit { map.range(-limit, limit) } else { map }))
        })
    }

    /// Writes the final values, the histories and the profiles as tables.
    pub(super) fn tabulate(&self, report: &Report) -> Result<()> {
        let mut table =
            Table::new(["run", "kinetic_energy", "enstrophy", "largest_divergence_rms"]);
        for (label, run) in &self.0 {
            table.row(&[label], &[last(&run.energy), last(&run.enstrophy), peak(&run.divergence)]);
        }
        report.table("summary", &table)?;
        report.table("histories", &self.table("time", &[ENERGY, ENSTROPHY, DIVERGENCE]))?;
        report.table("profiles", &self.table("position", &PROFILES))
    }

    pub(super) fn divergence_maps(&self) -> Result<Figure> {
        self.maps("Divergence at t = 1", |run| &run.fields.divergence, None)
    }

    pub(super) fn vorticity_maps(&self) -> Result<Figure> {
        self.maps("Vorticity at t = 1", |run| &run.fields.vorticity, Some(60.0))
    }

    pub(super) fn profiles(&self) -> Figure {
        PROFILES.into_iter().map(|view| self.chart(view)).fold(Figure::new(), Figure::chart)
    }

    fn table(&self, abscissa: &str, views: &[View]) -> Table {
        let mut table = Table::new(["run", "quantity", abscissa, "value"]);
        for (label, run) in &self.0 {
            for view in views {
                (view.curve)(run)
                    .iter()
                    .for_each(|&(x, y)| table.row(&[label, &view.name], &[x, y]));
            }
        }
        table
    }
}
