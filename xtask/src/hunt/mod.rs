//! Hunts for runs that are wrong in silence, among small whole cases drawn from seeds.
//!
//! A run must agree with a finely stepped `f64` projection, or warn that it may not. The same case
//! in other units, with its axes exchanged, must give the same answer. A third of the cases name no
//! method. They must be right, in their pressures and forces too, and no warning excuses them.

mod draw;
mod trial;

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use fastrand::Rng;
use rayon::prelude::*;
use staggerflow_case::{Case, Precision};

use draw::{Draw, Units};
use trial::Steps;

const AGREEMENT: f64 = 0.02;
/// Rounding can tip a count of steps, so two forms of a case may differ by a scheme's error.
const SAME_ANSWER: f64 = 1e-3;
/// A reference speed that is found is a round number in its own units, so there they differ by more steps.
const NEAR_ANSWER: f64 = 1e-2;
/// The warnings that say that the answer may be off. But for that of a thin layer, no other excuses a run.
const EXCUSES: [&str; 3] = ["compressibility", "high_mach", "rounding"];

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    /// The number of cases
    #[arg(long, default_value_t = 2000)]
    cases: u64,
    /// The seed of the first
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Leave out a case that would take more steps than this
    #[arg(long, default_value_t = 5e4)]
    budget: f64,
    /// Leave out the cases that name a method
    #[arg(long)]
    plain: bool,
    /// Print each case as a file, with its verdict
    #[arg(long)]
    show: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Right,
    RightAndWarned,
    /// It names a closure, for which the automatic Mach number proved too high.
    WarnedOfMach,
    OffAndWarned,
    TooCostly,
    /// Its method was the solver's own choice, and was meant to do.
    WarnedOfOwnChoice,
    WrongInSilence,
    DependsOnUnitsOrAxes,
    Failed,
}

fn names_no_method(seed: u64) -> bool {
    seed % 3 == 1
}

fn judge(seed: u64, settings: &[&str], budget: f64, show: bool) -> Result<(Verdict, String)> {
    let mut rng = Rng::with_seed(seed);
    let mut draw = Draw::new(&mut rng);
    let [mut units, mut other_units] = [0, 1].map(|turn| Units::draw(&mut rng, turn));
    if seed % 4 == 1 {
        draw.add_obstacle(&mut rng);
    }
    let is_plain = names_no_method(seed);
    if is_plain {
        draw.leave_to_solver(&mut rng, [&mut units, &mut other_units]);
    }
    let method: Vec<&str> =
        draw.method.iter().map(String::as_str).chain(settings.iter().copied()).collect();
    let case = Case::parse(&draw.text(&units), &method)?;
    let other_case = Case::parse(&draw.text(&other_units), &method)?;
    if show {
        println!(
            "# seed {seed}: {draw:?}\n{}\n# in other units\n{}",
            case.to_toml(),
            other_case.to_toml()
        );
    }

    let is_single = case.precision() == Precision::F32;
    // The error says that `f32` cannot tell a very long passage from a sealed one.
    let is_too_long = |error: &anyhow::Error| {
        draw.is_slender() && is_single && error.to_string().contains("needs f64")
    };
    let outcome = match trial::run(&case, (&draw, &units), Steps::Automatic { most_steps: budget })
    {
        Ok(Some(outcome)) => outcome,
        Ok(None) => return Ok((Verdict::TooCostly, String::new())),
        // A Mach number that was given far too high may end in that, and the error says so.
        Err(error) if case.given_mach().is_some() && error.to_string().contains("lower mach") => {
            return Ok((Verdict::OffAndWarned, error.to_string()));
        }
        Err(error) if is_too_long(&error) => return Ok((Verdict::OffAndWarned, error.to_string())),
        Err(error) => return Err(error),
    };
    let reference = |more: f64| {
        let (setting, steps) = match is_plain {
            // Around a body, only a step that is short by the solver's own choice has a better pressure too.
            true => {
                (format!("fluid.reference_speed={:e}", more * outcome.fine_speed), Steps::OverBlip)
            }
            // Its steps are those that it is advanced by.
            false => (format!("time.dt={:e}", case.end()), Steps::Fine(more)),
        };
        let exact = Case::parse(&draw.text(&units), &["pressure.model=projection", &setting])?;
        trial::run(&exact, (&draw, &units), steps)?.context("no reference")
    };
    let exact = reference(1.0)?;
    let excuses: Vec<_> = outcome.warnings.iter().filter(|w| EXCUSES.contains(&w.kind())).collect();
    let error_from = |exact: &trial::Outcome| {
        outcome
            .distance_of_loads(exact)
            .into_iter()
            .filter(|_| is_plain)
            .fold(outcome.distance(exact), f64::max)
    };
    let other = match trial::run(
        &other_case,
        (&draw, &other_units),
        Steps::Automatic { most_steps: f64::MAX },
    ) {
        Err(error) if is_too_long(&error) => {
            return Ok((Verdict::OffAndWarned, error.to_string()));
        }
        other => other?,
    };
    let (error, change) = (error_from(&exact), outcome.distance(&other.context("no other form")?));

    let is_rounded = excuses.iter().any(|warning| warning.kind() == "rounding");
    let verdict = match (error <= AGREEMENT, excuses.is_empty()) {
        (false, true) if !is_plain && outcome.warnings.iter().any(|w| w.kind() == "thin_layer") => {
            Verdict::OffAndWarned
        }
        (false, true) => Verdict::WrongInSilence,
        (true, _)
            if !is_rounded
                && change > if is_single || is_plain { NEAR_ANSWER } else { SAME_ANSWER } =>
        {
            Verdict::DependsOnUnitsOrAxes
        }
        (true, true) => Verdict::Right,
        _ if is_plain && !is_rounded => Verdict::WarnedOfOwnChoice,
        _ if !is_rounded
            && outcome.choices.mach_reason.is_some_and(|why| !why.contains("jump")) =>
        {
            if case.model() == "auto" { Verdict::WarnedOfOwnChoice } else { Verdict::WarnedOfMach }
        }
        (true, false) => Verdict::RightAndWarned,
        (false, false) => Verdict::OffAndWarned,
    };
    let (velocity, [pressure, force]) =
        (outcome.distance(&exact), outcome.distance_of_loads(&exact));
    let steps = outcome.steps;
    let said = excuses.first().map(ToString::to_string).unwrap_or_default();
    let (method, mach) = (method.join(" "), outcome.choices.mach);
    Ok((
        verdict,
        format!(
            "error {error:.1e} (velocity {velocity:.1e}, pressure {pressure:.1e}, force {force:.1e}), {change:.1e} between its forms; {steps} steps, {method}, Mach {mach:?}; {said}"
        ),
    ))
}

/// The seeds of each verdict.
fn hunt(seeds: Vec<u64>, budget: f64, show: bool) -> BTreeMap<Verdict, Vec<u64>> {
    let verdicts = seeds.into_par_iter().map(|seed| {
        let (verdict, details) = judge(seed, &[], budget, show)
            .unwrap_or_else(|error| (Verdict::Failed, format!("{error:#}")));
        if show || verdict > Verdict::TooCostly {
            println!("seed {seed}: {verdict:?}: {details}");
        }
        (verdict, seed)
    });
    let mut tally = BTreeMap::<Verdict, Vec<u64>>::new();
    for (verdict, seed) in verdicts.collect::<Vec<_>>() {
        tally.entry(verdict).or_default().push(seed);
    }
    tally
}

/// Tells whether nothing was found.
pub(crate) fn run(options: &Options) -> bool {
    let seeds = options.seed..options.seed.saturating_add(options.cases);
    let seeds = seeds.filter(|&seed| !options.plain || names_no_method(seed));
    let tally = hunt(seeds.collect(), options.budget, options.show);
    tally.iter().for_each(|(verdict, seeds)| println!("{:6} {verdict:?}", seeds.len()));
    tally.keys().all(|&verdict| verdict <= Verdict::TooCostly)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_run_is_wrong_in_silence() {
        let tally = hunt(Vec::from_iter(0..80), 5e3, false);
        assert!(tally.keys().all(|&verdict| verdict <= Verdict::TooCostly), "{tally:?}");
        // Neither warning of everything nor leaving everything out would pass.
        assert!(
            tally[&Verdict::Right].len() > 40 && tally.contains_key(&Verdict::OffAndWarned),
            "{tally:?}"
        );
    }

    #[test]
    fn a_side_that_turns_from_an_outlet_into_an_inlet_is_followed_closely() {
        assert_eq!(judge(290, &[], 5e3, false).unwrap().0, Verdict::Right);
    }

    #[test]
    fn an_error_that_must_go_round_a_long_body_is_told_of() {
        let verdict = judge(341, &["pressure.mach=0.01"], 5e4, false).unwrap().0;
        assert!(matches!(verdict, Verdict::OffAndWarned | Verdict::RightAndWarned), "{verdict:?}");
    }

    #[test]
    fn the_force_on_a_body_is_right_just_after_a_pulse() {
        for seed in [181, 349] {
            assert_eq!(judge(seed, &[], 5e4, false).unwrap().0, Verdict::Right, "{seed}");
        }
    }

    #[test]
    fn the_projection_lets_nothing_through_a_long_body() {
        assert_eq!(judge(1389, &[], 5e4, false).unwrap().0, Verdict::Right);
    }
}
