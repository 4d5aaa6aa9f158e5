//! `run` and `check`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use staggerflow_case::Case;
use staggerflow_flow::FlowError;
use staggerflow_io::{BodySummary, DeviceChoice, Event, Run, RunError, Stability, Summary};
use staggerflow_mesh::Peers;

use crate::arguments::RunOptions;
use crate::failure::Failure;
use crate::progress::Progress;
use crate::recipe::AnyModel;
use crate::{console, signals};

/// A case with all that is needed to run it.
pub(crate) struct Job {
    pub case: Case,
    pub model: AnyModel,
    pub device: DeviceChoice,
    pub peers: Arc<dyn Peers>,
}

impl Job {
    pub(crate) fn check(self) -> Result<(), Failure> {
        let (heading, leads) = (self.heading(), self.peers.rank() == 0);
        let run = Run::new(&self.case).device(self.device).peers(self.peers).on_event(|event| {
            if let Event::Warning(text) = event {
                console::warn(text);
            }
        });
        let plan = match self.model {
            AnyModel::Single2D(model) => run.check(model),
            AnyModel::Single3D(model) => run.check(model),
            AnyModel::Double2D(model) => run.check(model),
            AnyModel::Double3D(model) => run.check(model),
        }?;
        if leads { console::print(&format!("{heading}\n{plan}\n")) } else { Ok(()) }
    }

    pub(crate) fn run(self, options: &RunOptions) -> Result<(), Failure> {
        let interrupt = signals::interrupt_flag().map_err(Failure::Signals)?;
        let (leads, mut folder) = (self.peers.rank() == 0, None);
        let mut outcome = self.attempt(options, &self.device, &interrupt, &mut folder);
        if let (Err(RunError::Flow(FlowError::Device(error))), DeviceChoice::Auto, Some(out)) =
            (&outcome, &self.device, folder)
        {
            console::warn(&format!("{error}; the CPU goes on from the last checkpoint"));
            let again = RunOptions { out: Some(out), resume: true, ..*options };
            outcome = self.attempt(&again, &DeviceChoice::Cpu, &interrupt, &mut None);
        }
        let summary = outcome?;

        if leads && !options.quiet {
            console::note(closing_words(&summary));
        }
        if leads && !summary.warnings.is_empty() {
            console::note("the warnings of this run, once more:");
            summary.warnings.iter().for_each(|warning| console::warn(&warning.message));
        }
        // Alone on standard output, so that a script can take it.
        if leads && (options.out.is_none() || !options.quiet) {
            console::print(&format!("{}\n", summary.folder.display()))?;
        }
        Ok(())
    }

    /// `started` is given the folder, once that is ready.
    fn attempt(
        &self,
        options: &RunOptions,
        device: &DeviceChoice,
        interrupt: &AtomicBool,
        started: &mut Option<PathBuf>,
    ) -> Result<Summary, RunError> {
        let mut progress =
            Progress::new(self.heading(), (self.case.start(), self.case.end()), options.quiet);
        let mut run = Run::new(&self.case)
            .resume(options.resume)
            .force(options.force)
            .device(device.clone())
            .peers(self.peers.clone())
            .interrupt(interrupt)
            .on_event(move |event| {
                if let Event::Started { folder, .. } = event {
                    *started = Some(folder.into());
                }
                progress.show(event);
            });
        if let Some(folder) = &options.out {
            run = run.folder(folder);
        }
        match &self.model {
            AnyModel::Single2D(model) => run.execute(model.clone()),
            AnyModel::Single3D(model) => run.execute(model.clone()),
            AnyModel::Double2D(model) => run.execute(model.clone()),
            AnyModel::Double3D(model) => run.execute(model.clone()),
        }
    }

    fn heading(&self) -> String {
        let case = &self.case;
        let cells: Vec<String> = case.cells().iter().map(usize::to_string).collect();
        let (cells, threads) = (cells.join(" x "), rayon::current_num_threads());
        let plural = if threads == 1 { "" } else { "s" };
        let ranks = match self.peers.count() {
            1 => String::new(),
            ranks => format!(" on each of {ranks} ranks"),
        };
        let (name, model, scheme) = (case.name(), case.model(), case.scheme());
        let precision = case.precision();
        let scheme = if case.steady_solve().is_some() { "steady" } else { scheme };
        format!(
            "{name}: {cells} cells, {model}, {scheme}, {precision}, {threads} thread{plural}{ranks}"
        )
    }
}

fn closing_words(summary: &Summary) -> String {
    let Summary { time, steps, kinetic_energy, enstrophy, divergence_rms, .. } = summary;
    let state = if summary.steady == Some(true) { "steady" } else { "done" };
    let seconds = summary.stepping_seconds;
    let how = match summary.residual {
        Some(residual) => {
            format!("to a residual of {residual:.1e}, after {steps} iterations in {seconds:.2} s")
        }
        None => format!("at t = {time} and step {steps}, after {seconds:.2} s of stepping"),
    };
    let mut words = format!(
        "{state} {how}\n\
         kinetic energy {kinetic_energy:.6e}, enstrophy {enstrophy:.6e}, rms divergence \
         {divergence_rms:.3e}\n"
    );
    match (summary.stability, summary.residual) {
        (Some(Stability { growth_rate, frequency, .. }), _) => {
            words += &format!(
                "least stable mode: growth rate {growth_rate:.4e}, frequency {frequency:.4e}\n"
            )
        }
        (None, Some(_)) => {
            words += "whether a real flow would stay there is not known: --set steady.stability=true tells\n"
        }
        _ => {}
    }
    for ((axis, permeability), porosity) in summary.permeability.iter().zip(summary.porosity) {
        let [error, limit] = [&summary.grid_error, &summary.extrapolated]
            .map(|figures| figures.get("permeability")?.get(axis));
        let error = error.map_or(String::new(), |error| format!(" ± {error:.1e} (grid)"));
        let limit = limit.map_or(String::new(), |limit| format!(", extrapolated {limit:.4e}"));
        words += &format!(
            "permeability along {axis} {permeability:.4e}{error}{limit}, porosity {porosity:.4}\n"
        );
    }
    let errors: Vec<String> =
        summary.error_l2.iter().map(|(of, l2)| format!("{of} {l2:.3e}")).collect();
    if !errors.is_empty() {
        words += &format!("L2 errors: {}\n", errors.join(", "));
    }
    if let Some(reynolds) = summary.turbulence.get("re_tau") {
        words += &format!("Re_tau {reynolds:.1}\n");
    }
    for (name, body) in summary.bodies.iter().take(MOST_BODIES_TOLD) {
        words += &format!("{name}: {}\n", load_in_words(body, stream(summary)));
    }
    if let Some(more @ 1..) = summary.bodies.len().checked_sub(MOST_BODIES_TOLD) {
        words += &format!("summary.json has {more} more bodies\n");
    }
    words.trim_end().into()
}

const MOST_BODIES_TOLD: usize = 20;
const AXES: [&str; 3] = ["x", "y", "z"];

/// The axis and the sign of a stream that enters at one end of the box and leaves at the other.
fn stream(summary: &Summary) -> Option<(usize, f64)> {
    let rate = |a: usize, end: &str| {
        summary.outflow_rate.get(&format!("{}_{end}", AXES[a])).copied().unwrap_or(0.0)
    };
    let ends = [0, 1, 2].map(|a| [rate(a, "low"), rate(a, "high")]);
    let all: f64 = ends.as_flattened().iter().map(|rate| rate.abs()).sum();
    let axis = ends.iter().position(|[low, high]| (high - low).abs() > 0.99 * all)?;
    Some((axis, ends[axis][1].signum()))
}

/// Drag is along the stream. Without one, the parts go by their axes.
fn load_in_words(body: &BodySummary, stream: Option<(usize, f64)>) -> String {
    let (key, last, what) = match body.coefficients.is_empty() {
        true => ("force", &body.force, "force"),
        false => ("coefficients", &body.coefficients, "force coefficient"),
    };
    let mut parts = Vec::from_iter((0..last.len()).map(|a| (format!("along {}", AXES[a]), a, 1.0)));
    match stream.filter(|_| key != "force") {
        Some((axis, sign)) => {
            parts.remove(axis);
            for (part, name) in parts.iter_mut().zip(["lift", "side force"]) {
                part.0 = if axis == 0 { name.into() } else { format!("{name} {}", part.0) };
            }
            parts.insert(0, ("drag coefficient".into(), axis, sign));
        }
        None => parts[0].0 = format!("{what} along x"),
    }
    let number =
        |value: f64| if key == "force" { format!("{value:.4e}") } else { format!("{value:.4}") };
    let part = |(name, axis, sign): (String, usize, f64)| match body
        .mean
        .get(key)
        .zip(body.rms.get(key))
    {
        Some((mean, rms)) => {
            format!("{name} {} (rms {})", number(sign * mean[axis]), number(rms[axis]))
        }
        None => format!("{name} {}", number(sign * last[axis])),
    };
    let strouhal = body.strouhal.map(|strouhal| format!("Strouhal number {strouhal:.4}"));
    parts.into_iter().map(part).chain(strouhal).collect::<Vec<_>>().join(", ")
}
