//! `pressure.model = "auto"` against the choices that a user could make, on every built-in case.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use staggerflow::case::{BuiltIn, Case};
use staggerflow_benches::Result;

use crate::command::{self, CaseRun, Cost};
use crate::race::{Race, Verdicts};
use crate::{Options, THREADS};

/// The other closures do all that ACM does, and more.
const MODELS: [&str; 3] = ["projection", "gpe", "acm"];
const SCHEMES: [&str; 3] = ["williamson7", "carpenter-kennedy", "split-explicit"];
/// The two long cases are timed over their beginning.
const SHORTENED: [(&str, f64); 2] = [("cylinder", 10.0), ("turbulent-channel", 8.0)];
/// A rival's error may be this many times that of `auto`.
const AS_ACCURATE: f64 = 1.1;
const MOST_SLOWDOWN: f64 = 1.3;
const ROUNDS: u16 = 5;

pub(crate) fn on_every_case(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let folder = &options.out.join("race");
    for name in BuiltIn::all().iter().map(BuiltIn::name) {
        let case = Case::load(name, &[])?;
        // Free bodies leave no choice.
        if case.bodies().any(|(body, _)| case.is_free(body)) {
            continue;
        }
        let (auto, started) = (choice(name, "auto"), Instant::now());
        let own = run(&auto, folder)?;
        let patience = 2 * started.elapsed() + Duration::from_secs(1);
        println!("  {name}: auto takes {}", describe(&own));
        let (label, rival) = fastest_rival(name, &own, patience, folder)?;
        let mut race = Race::default();
        for (entrant, case) in [(name, auto), (&label, rival)] {
            race.enter(entrant, 1.0, move || Ok(run(&case, folder)?.stepping_seconds));
        }
        let [_, slowdown, _] = race.run(ROUNDS.min(options.rounds))?.ratio(&label, name);
        verdicts.at_most(&format!("time over {label}"), slowdown, MOST_SLOWDOWN);
    }
    Ok(())
}

fn choice(name: &'static str, model: &str) -> CaseRun {
    let case = CaseRun::built_in(name).set(format!("pressure.model={model}"));
    match SHORTENED.iter().find(|(long, _)| *long == name) {
        Some((_, end)) => {
            case.set(format!("time.end={end}")).set(format!("output.average_from={}", end / 2.0))
        }
        None => case,
    }
}

fn run(case: &CaseRun, folder: &Path) -> Result<Cost> {
    case.run(Command::new(command::binary()?), THREADS, folder)
}

/// Without an exact solution, any run counts as accurate, which favours the rivals.
fn fastest_rival(
    name: &'static str,
    own: &Cost,
    patience: Duration,
    folder: &Path,
) -> Result<(String, CaseRun)> {
    let mut rivals = Vec::new();
    for (model, scheme) in MODELS.into_iter().flat_map(|model| SCHEMES.map(|each| (model, each))) {
        if (model, scheme) == ("projection", "split-explicit") {
            continue;
        }
        let case = choice(name, model).set(format!("time.scheme={scheme}"));
        let command = Command::new(command::binary()?);
        let Some(cost) = case.run_within(patience, command, THREADS, folder)? else { continue };
        println!("    {}", describe(&cost));
        if error(&cost).zip(error(own)).is_none_or(|(other, own)| other <= AS_ACCURATE * own) {
            rivals.push((cost.stepping_seconds, format!("{model}, {scheme}"), case));
        }
    }
    let fastest = rivals.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    let (_, label, case) = fastest.ok_or("not even the choice of `auto` itself has finished")?;
    Ok((label, case))
}

fn error(cost: &Cost) -> Option<f64> {
    cost.summary["error_l2"]["u"].as_f64()
}

fn describe(cost: &Cost) -> String {
    let [model, scheme] = ["model", "scheme"].map(|key| cost.summary["method"][key].as_str());
    let error = error(cost).map_or(String::new(), |error| format!(", error {error:.2e}"));
    let (model, scheme) = (model.unwrap_or_default(), scheme.unwrap_or_default());
    format!("{model}, {scheme}: {:.3} s{error}", cost.stepping_seconds)
}
