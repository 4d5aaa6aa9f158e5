//! Runs a list of studies, each into a report of its own.

use std::path::PathBuf;
use std::rc::Rc;

use anyhow::{Context, Result};
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser};
use staggerflow_io::Summary;

use crate::cargo::root;
use crate::report::{Claim, Report, Table};
use crate::simulation::{Cache, Record, Setup, run_to_folder};

#[derive(Args)]
pub(crate) struct Options {
    /// Use small grids, no published table and no saved simulation
    #[arg(long)]
    quick: bool,
    /// Repeat the simulations that an earlier run finished; needed after the solver changes
    #[arg(long)]
    fresh: bool,
    /// Where tables, figures and finished simulations go [default: target/studies]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub(crate) struct Study {
    pub(crate) name: &'static str,
    pub(crate) about: &'static str,
    /// The files of the data folder that its full form reads.
    pub(crate) tables: &'static [&'static str],
    pub(crate) run: fn(&Lab, &mut Report) -> Result<()>,
}

/// What a study works with.
pub(crate) struct Lab {
    pub(crate) quick: bool,
    data: Option<PathBuf>,
    cache: Cache,
    /// Where whole runs go.
    runs: PathBuf,
    replaces_runs: bool,
}

impl Lab {
    /// The one of two settings that suits this run.
    pub(crate) fn pick<T>(&self, quick: T, full: T) -> T {
        if self.quick { quick } else { full }
    }

    /// The record of a simulation that must not blow up.
    pub(crate) fn run(&self, setup: &Setup) -> Result<Rc<Record>> {
        self.attempt(setup)?.with_context(|| format!("this simulation blew up: {setup}"))
    }

    /// The record of a simulation, or `None` if it blows up.
    pub(crate) fn attempt(&self, setup: &Setup) -> Result<Option<Rc<Record>>> {
        self.cache.get(setup).with_context(|| format!("in the simulation {setup}"))
    }

    /// The summary of a 3D run into a folder, and one of the tables there.
    pub(crate) fn run_to_folder(&self, setup: &Setup, table: &str) -> Result<(Summary, Table)> {
        let summary = run_to_folder(setup, &self.runs, self.replaces_runs)
            .with_context(|| format!("in the simulation {setup}"))?;
        Table::read(&summary.folder.join(table)).map(|table| (summary, table))
    }

    /// A published table from the data folder.
    pub(crate) fn published(&self, file: &str) -> Result<Table> {
        let folder = self.data.as_ref().with_context(|| {
            format!("the table {file} is needed: give its folder with --data DIR, or use --quick")
        })?;
        Table::read(&folder.join(file))
    }
}

pub(crate) fn names(studies: &[Study]) -> PossibleValuesParser {
    studies.iter().map(|study| PossibleValue::new(study.name).help(study.about)).into()
}

/// Runs the chosen studies, or all if none is. Tells whether every claim held.
pub(crate) fn run(
    suite: &str,
    studies: &[Study],
    chosen: &[String],
    options: &Options,
    data: Option<PathBuf>,
) -> Result<bool> {
    let Options { quick, fresh, .. } = *options;
    let out = options.out.clone().unwrap_or_else(|| root().join("target/studies"));
    let cache = if quick { Cache::default() } else { Cache::in_folder(out.join("cache"), fresh) };
    let lab = Lab { quick, data, cache, runs: out.join("runs"), replaces_runs: quick || fresh };
    let folder = out.join(if quick { format!("{suite}-quick") } else { suite.into() });

    let is_chosen = |study: &&Study| chosen.is_empty() || chosen.iter().any(|n| n == study.name);
    let studies: Vec<&Study> = studies.iter().filter(is_chosen).collect();
    // A missing table is reported now, and not after minutes of simulation.
    for study in studies.iter().filter(|_| !quick) {
        for file in study.tables {
            lab.published(file).with_context(|| study.name)?;
        }
    }

    let (mut checked, mut failed) = (0, Vec::new());
    for study in studies {
        let mut report = Report::new(folder.join(study.name), study.name, study.about)?;
        if let Err(error) = (study.run)(&lab, &mut report) {
            report.claim(Claim::that("the study runs to its end", false, "", format!("{error:#}")));
        }
        let claims = report.finish()?;
        checked += claims.iter().filter(|claim| claim.is_checked()).count();
        failed.extend(claims.into_iter().filter(Claim::has_failed).map(|c| (study.name, c)));
    }

    println!("\n{} of {checked} claims hold; see {}", checked - failed.len(), folder.display());
    if lab.cache.reused() > 0 {
        println!("{} simulations are from earlier runs; --fresh repeats them", lab.cache.reused());
    }
    for (study, claim) in &failed {
        println!("{study}: {claim}");
    }
    Ok(failed.is_empty())
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Runs the quick form of one study into a temporary folder.
    pub(crate) fn quick_form_holds(studies: &[Study], name: &str) -> bool {
        assert!(studies.iter().any(|study| study.name == name), "no study is called {name}");
        let folder = tempfile::tempdir().unwrap();
        let options = Options { quick: true, fresh: false, out: Some(folder.path().into()) };
        run("test", studies, &[name.into()], &options, None).unwrap()
    }

    #[test]
    fn a_false_claim_or_an_error_fails_the_run() {
        let study = |name, run| Study { name, about: "", tables: &[], run };
        let studies = [
            study("false", |_, report| {
                report.claim(Claim::at_most("two", 2.0, 1.0));
                Ok(())
            }),
            study("error", |lab, _| lab.run(&Setup::built_in("none")).map(drop)),
        ];
        assert!(!quick_form_holds(&studies, "false"));
        assert!(!quick_form_holds(&studies, "error"));
    }

    #[test]
    fn a_missing_table_is_named_before_anything_runs() {
        let folder = tempfile::tempdir().unwrap();
        let options = Options { quick: false, fresh: false, out: Some(folder.path().into()) };
        let studies = [Study { name: "a", about: "", tables: &["b.csv"], run: |_, _| panic!() }];
        for (data, advice) in [(None, "--data"), (Some(folder.path().into()), "cannot read")] {
            let message = format!("{:#}", run("test", &studies, &[], &options, data).unwrap_err());
            assert!(message.contains("b.csv") && message.contains(advice), "{message}");
        }
    }
}
