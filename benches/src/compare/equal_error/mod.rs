//! The race that users run: the paper's shear layer to t = 1, within a given error, by any means.

mod contenders;
mod reference;
mod search;
mod setting;

use std::fmt::Write as _;

use staggerflow_benches::Result;
use staggerflow_io::pictures::{Chart, Figure, Series};

use self::search::Search;
use crate::Options;
use crate::race::{Race, Verdicts};

/// Each error, with the speeds wanted of our best method and of our best closure over lbmpy's.
const TARGETS: [(f64, f64, f64); 2] = [(5e-3, 3.0, 1.0), (1e-3, 15.0, 3.0)];
/// About how long the final rounds take.
const RACE_SECONDS: f64 = 60.0;

pub(crate) fn race(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let (spectral, reference) = contenders::spectral(&options.out)?;
    let mut searches = [
        spectral,
        contenders::projection(),
        contenders::closure(),
        contenders::second_order(),
        contenders::lbmpy(&options.out)?,
    ]
    .map(|contender| Search::new(contender, &reference));

    for (error, of_method, of_closure) in TARGETS {
        println!("  to an error of {error:e}");
        let best =
            searches.iter_mut().map(|search| search.cheapest(error)).collect::<Result<Vec<_>>>()?;
        let mut race = Race::default();
        for (Search { contender, .. }, run) in searches.iter().zip(&best) {
            race.enter(contender.name, 1.0, || Ok((contender.solve)(&run.setting)?.0));
        }
        let round: f64 = best.iter().map(|run| run.seconds).sum();
        let standings = race.run(((RACE_SECONDS / round) as u16).max(3).min(options.rounds))?;
        for (Search { contender, .. }, run) in searches.iter().zip(&best) {
            let (name, seconds) = (contender.name, standings.median_seconds(contender.name));
            println!("  {name:<20} {seconds:6.3} s   error {:.2e}   {}", run.error, run.setting);
        }
        let ours = if standings.ratio("projection", "closure")[1] < 1.0 {
            "closure"
        } else {
            "projection"
        };
        verdicts.ratio(&standings, ours, "lbmpy", of_method);
        verdicts.ratio(&standings, "closure", "lbmpy", of_closure);
        verdicts.ratio(&standings, ours, "spectral", 1.0);
        save(&searches, options)?;
    }
    Ok(())
}

/// Writes all runs so far, and plots the best.
fn save(searches: &[Search<'_>], options: &Options) -> Result<()> {
    let mut table =
        String::from("contender,cells_x,cells_y,steps,effort,method,tuning,seconds,error\n");
    let mut chart = Chart::new("seconds", "rms error of the velocity").log_x().log_y();
    for search in searches {
        let name = search.contender.name;
        for search::Run { setting, seconds, error } in &search.runs {
            let setting::Setting { cells: [x, y], effort, method, tuning } = setting;
            let steps = setting.steps();
            writeln!(
                table,
                "{name:?},{x},{y},{steps},{effort},{method},{tuning:?},{seconds},{error}"
            )?;
        }
        chart = chart.series(Series::new(name, search.front(2e-2)).markers());
    }
    std::fs::write(options.out.join("equal-error.csv"), table)?;
    let figure = Figure::new().title("The shear layer at t = 1: each solver's cheapest runs");
    Ok(figure.chart(chart).save(options.out.join("equal-error.svg"))?)
}
