//! The race to the largest drag and lift of Schäfer and Turek's case 2D-2.
//!
//! Errors of opposite signs can cancel on one grid, so a setting counts only if the next finer grid is right too.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use staggerflow::prelude::*;
use staggerflow_benches::Result;

use crate::peers::Peer;
use crate::race::{Race, Verdicts};
use crate::release::{LAST_RELEASE, of_commit};
use crate::{Options, THREADS, command};

const CASE: &str = include_str!("../../../xtask/cases/schafer-turek.toml");
const CASE_FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../xtask/cases/schafer-turek.toml");
/// The converged coefficients, from FeatFlow.
const LARGEST: [f64; 2] = [3.2274, 0.9866];
const TOLERANCE: f64 = 0.02;
/// The forces are watched from this time to the case's end.
const WATCH: f64 = 7.0;
const MOST_ROUNDS: u16 = 5;

#[derive(Debug, Clone, Copy)]
struct Setting {
    cells: usize,
    /// The step, as the distance in cells that the mean inflow covers.
    pace: f64,
    method: &'static str,
    /// It changes the speed, and hardly the answer.
    tuning: &'static str,
}

#[derive(Debug, Clone, Copy)]
struct Run {
    setting: Setting,
    seconds: f64,
    errors: [f64; 2],
}

impl Run {
    fn is_right(&self) -> bool {
        self.errors.iter().all(|error| error.abs() <= TOLERANCE)
    }
}

/// Gives the seconds, and the largest coefficients of drag and lift.
type Solve = Box<dyn FnMut(Setting) -> Result<[f64; 3]>>;

struct Contender {
    name: &'static str,
    /// From the cheapest.
    grids: &'static [usize],
    paces: &'static [f64],
    methods: &'static [&'static str],
    tunings: &'static [&'static str],
    solve: Solve,
}

impl Contender {
    fn run(&mut self, setting: Setting) -> Result<Run> {
        let [seconds, drag, lift] = (self.solve)(setting)?;
        let run =
            Run { setting, seconds, errors: [drag / LARGEST[0] - 1.0, lift / LARGEST[1] - 1.0] };
        self.print(&run);
        Ok(run)
    }

    fn print(&self, Run { setting, seconds, errors }: &Run) {
        let (Setting { cells, pace, method, tuning }, [drag, lift]) =
            (setting, errors.map(|error| 100.0 * error));
        println!(
            "  {:<12} {seconds:6.2} s   drag {drag:+6.2}%   lift {lift:+6.2}%   {cells} cells, {pace} a step, {method} {tuning}",
            self.name
        );
    }

    /// The first run that counts as the grid is refined, unless it takes longer than `limit`.
    fn refine(&mut self, (method, pace): (&'static str, f64), limit: f64) -> Result<Option<Run>> {
        let mut coarser: Option<Run> = None;
        for &cells in self.grids {
            let run = self.run(Setting { cells, pace, method, tuning: self.tunings[0] })?;
            if run.is_right() && coarser.is_some() {
                return Ok(coarser);
            } else if run.seconds > limit {
                break;
            }
            coarser = Some(run).filter(Run::is_right);
        }
        Ok(None)
    }

    fn cheapest(&mut self) -> Result<Run> {
        let mut best: Option<Run> = None;
        for &method in self.methods {
            for &pace in self.paces {
                best = self
                    .refine((method, pace), best.map_or(f64::INFINITY, |run| run.seconds))?
                    .or(best);
            }
        }
        let mut best =
            best.ok_or_else(|| format!("{} is never within the tolerance", self.name))?;
        for &tuning in &self.tunings[1..] {
            let run = self.run(Setting { tuning, ..best.setting })?;
            best = if run.is_right() && run.seconds < best.seconds { run } else { best };
        }
        Ok(best)
    }
}

pub(crate) fn against_lbmpy(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let mut peer = Peer::lbmpy_cylinder(&options.out)?;
    let lbmpy = Contender {
        name: "lbmpy",
        grids: &[72, 82, 92, 102, 113, 123, 144],
        paces: &[0.05, 0.055, 0.06, 0.07, 0.045, 0.04],
        methods: &["mrt", "trt", "cumulant"],
        tunings: &["float32 aa", "float32 pull", "float32 esotwist"],
        solve: Box::new(move |Setting { cells, pace, method, tuning }| {
            peer.numbers(format!("{cells} {pace} {method} {tuning}"))
        }),
    };
    race([ours("projection", Box::new(solve)), lbmpy], 2.0, options, verdicts)
}

pub(crate) fn against_openfoam(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let mut peer = Peer::openfoam(&options.out, "foam_cylinder.py")?;
    let openfoam = Contender {
        name: "OpenFOAM",
        grids: &[14, 16, 18, 20, 23, 26],
        paces: &[0.33, 0.36, 0.39],
        methods: &["backward"],
        tunings: &["gamg 1", "gamg 2", "pcg 1", "pcg 2"],
        solve: Box::new(move |Setting { cells, pace, method, tuning }| {
            // Its cells are those on a quarter of the cylinder.
            let steps = (cells as f64 / (0.025 * std::f64::consts::PI) / pace).round();
            peer.numbers(format!("{cells} {steps} {method} {tuning}"))
        }),
    };
    race([ours("projection", Box::new(solve)), openfoam], 10.0, options, verdicts)
}

/// Both run as the command, so the time includes all its files.
pub(crate) fn against_release(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let by_command = |name: &'static str, binary: PathBuf| {
        let folder = options.out.join("race");
        ours(name, Box::new(move |setting| solve_by_command(&binary, &folder, setting)))
    };
    let earlier = by_command(LAST_RELEASE, of_commit(LAST_RELEASE, &options.out)?);
    race([by_command("today", command::binary()?), earlier], 0.8, options, verdicts)
}

fn ours(name: &'static str, solve: Solve) -> Contender {
    Contender {
        name,
        grids: &[16, 18, 20, 22, 24, 28],
        paces: &[1.0, 1.1, 1.2],
        methods: &["carpenter-kennedy"],
        tunings: &["f32"],
        solve,
    }
}

fn race(
    mut contenders: [Contender; 2],
    target: f64,
    options: &Options,
    verdicts: &mut Verdicts,
) -> Result<()> {
    let names = contenders.each_ref().map(|contender| contender.name);
    let best = contenders.iter_mut().map(Contender::cheapest).collect::<Result<Vec<_>>>()?;
    let mut race = Race::default();
    for (contender, run) in contenders.iter_mut().zip(&best) {
        race.enter(contender.name, 1.0, || Ok((contender.solve)(run.setting)?[0]));
    }
    let standings = race.run(options.rounds.min(MOST_ROUNDS))?;
    println!("  the cheapest:");
    for (contender, &run) in contenders.iter().zip(&best) {
        contender.print(&Run { seconds: standings.median_seconds(contender.name), ..run });
    }
    verdicts.ratio(&standings, names[0], names[1], target);
    Ok(())
}

/// The cells are those across the cylinder.
fn overrides(Setting { cells, pace, method, .. }: Setting) -> [String; 6] {
    [
        format!("parameters.across={cells}"),
        format!("grid.cells=[{}, {}]", cells * 32 / 5, cells * 14 / 5),
        "grid.stretch.x.focus=[0.145, 0.22]".into(),
        "grid.stretch.y.focus=[0.145, 0.255]".into(),
        format!("time.scheme={method}"),
        format!("time.dt={}", 0.1 * pace / cells as f64),
    ]
}

fn solve_by_command(binary: &Path, folder: &Path, setting: Setting) -> Result<[f64; 3]> {
    let output = [
        "precision=f32",
        "pressure.model=projection",
        "output.probes=[]",
        "output.pictures=[]",
        "output.history_every=1",
        "output.average_from=7",
    ];
    let mut command = Command::new(binary);
    command
        .args(["run", CASE_FILE, "--quiet", "--force", "--threads", &THREADS.to_string(), "--out"])
        .arg(folder);
    overrides(setting)
        .iter()
        .map(String::as_str)
        .chain(output)
        .fold(&mut command, |command, key| command.args(["--set", key]));
    let (started, status) = (Instant::now(), command.output()?.status);
    let seconds = started.elapsed().as_secs_f64();
    if !status.success() {
        return Ok([seconds, f64::NAN, f64::NAN]);
    }
    let summary: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.join("summary.json"))?)?;
    let largest = |axis: usize| {
        summary["bodies"]["cylinder"]["max"]["coefficients"][axis].as_f64().unwrap_or(f64::NAN)
    };
    Ok([seconds, largest(0), largest(1)])
}

/// The time includes the start and the forces.
fn solve(setting: Setting) -> Result<[f64; 3]> {
    let settings = overrides(setting);
    let (case, started) =
        (Case::parse(CASE, &settings.each_ref().map(String::as_str))?, Instant::now());
    let mut flow = case.builder::<f32, 2>()?.model(Projection).build()?;
    let mut watch = || -> Result<[f64; 2]> {
        let mut largest = [f64::MIN; 2];
        flow.advance_to(WATCH)?;
        flow.mean_loads()?;
        while flow.time() < case.end() {
            flow.advance_steps(1)?;
            let force = flow.mean_loads()?[0].force;
            largest = [0, 1].map(|axis| largest[axis].max(20.0 * force[axis]));
        }
        Ok(largest)
    };
    // A step that is too long blows up, which is one more setting that does not count.
    let [drag, lift] = watch().unwrap_or([f64::NAN; 2]);
    Ok([started.elapsed().as_secs_f64(), drag, lift])
}
