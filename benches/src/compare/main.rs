//! Times staggerflow beside its peers, and checks the speed targets. `cargo xtask bench` runs it.

mod auto;
mod bodies;
mod command;
mod cylinder;
mod equal_error;
mod footprint;
mod free;
mod implicit;
mod machine;
mod open;
mod peers;
mod projection;
mod race;
mod ranks;
mod rates;
mod release;
mod solution;
mod steady;
mod turbulence;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use staggerflow_benches::Result;

use race::Verdicts;

/// The targets are stated for this many threads.
const THREADS: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Part {
    /// The shear layer to a given error, against lbmpy and a spectral code, each at its best.
    EqualError,
    /// A cylinder's drag and lift to 2%, against lbmpy at its best.
    Cylinder,
    /// The same against OpenFOAM. It needs Debian's package, and runs only when named.
    Openfoam,
    /// The same against the last release.
    CylinderRelease,
    /// A step with free bodies, against one with a prescribed body or with none.
    Free,
    /// An implicit step against an explicit one, and the steps of a creeping flow.
    Implicit,
    /// The steady solver against our fastest march and against peclet-flow, and its cycles and memory.
    Steady,
    /// A steady cylinder against `simpleFoam`. It needs Debian's package, and runs only when named.
    SimpleFoam,
    /// A step with a body against one without, many bodies, and large surfaces at rest and moving.
    Bodies,
    /// A step with a subgrid model against one without.
    Turbulence,
    /// Cell-steps a second at 512², against the yardstick and the machine's limits.
    Rates,
    /// Each closure and order, walls, stretching, AVX2 and a decayed flow, against plain GPE.
    Variants,
    /// A user's term, the same in a case file, and a user's own solver, against ours.
    Open,
    /// The projection, against itself and against the first release, which is built from git.
    Projection,
    /// Each method, with and without a body, against the last release.
    Release,
    /// Two threads against one.
    Threads,
    /// 4096² and 256³.
    Large,
    /// The shear layer to t = 1, by every route.
    Solution,
    /// The automatic model against every other choice, on each built-in case.
    Auto,
    /// Time against error, for every model.
    Precision,
    /// The command's peak memory at 256³, and the start-up on a stretched grid.
    Footprint,
    /// The messages and bytes that a rank sends in a step.
    Traffic,
    /// Two MPI ranks against two threads. It needs MPI, and runs only when named.
    Ranks,
}

/// Times staggerflow beside lbmpy, jax-cfd, a spectral code and a C kernel, interleaved, on two threads.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Options {
    /// The parts to run; all by default.
    parts: Vec<Part>,
    /// The source of the hand-specialised C kernel. Without it, that comparison is left out.
    #[arg(long)]
    yardstick: Option<PathBuf>,
    /// How often each contender of a race is timed.
    #[arg(long, default_value_t = 21, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// Where the peers' Python environment, the tables and the figure go.
    #[arg(long, default_value = "target/bench")]
    out: PathBuf,
}

fn run(options: &Options) -> Result<bool> {
    std::fs::create_dir_all(&options.out)?;
    let mut verdicts = Verdicts::default();
    let usual: Vec<Part> = Part::value_variants()
        .iter()
        .copied()
        .filter(|part| !matches!(part, Part::Ranks | Part::Openfoam | Part::SimpleFoam))
        .collect();
    for part in if options.parts.is_empty() { &usual } else { &options.parts } {
        println!("\n{part:?}");
        match part {
            Part::EqualError => equal_error::race(options, &mut verdicts),
            Part::Cylinder => cylinder::against_lbmpy(options, &mut verdicts),
            Part::Openfoam => cylinder::against_openfoam(options, &mut verdicts),
            Part::CylinderRelease => cylinder::against_release(options, &mut verdicts),
            Part::Free => free::costs(options, &mut verdicts),
            Part::Implicit => implicit::costs(options, &mut verdicts),
            Part::Steady => steady::races(options, &mut verdicts),
            Part::SimpleFoam => steady::against_simple_foam(options, &mut verdicts),
            Part::Bodies => bodies::costs(options, &mut verdicts),
            Part::Turbulence => turbulence::costs(options, &mut verdicts),
            Part::Rates => rates::against_peers(options, &mut verdicts),
            Part::Variants => rates::variants(options, &mut verdicts),
            Part::Open => open::users_code(options, &mut verdicts),
            Part::Projection => projection::projection(options, &mut verdicts),
            Part::Release => release::sweep(options, &mut verdicts),
            Part::Threads => rates::threads(options, &mut verdicts),
            Part::Large => rates::large_grids(options, &mut verdicts),
            Part::Solution => solution::time_to_solution(options, &mut verdicts),
            Part::Auto => auto::on_every_case(options, &mut verdicts),
            Part::Precision => solution::work_precision(options),
            Part::Footprint => footprint::footprint(options, &mut verdicts),
            Part::Traffic => ranks::traffic(),
            Part::Ranks => ranks::speed(options, &mut verdicts),
        }?;
    }
    println!("\n{} targets met, {} missed", verdicts.met, verdicts.missed);
    Ok(verdicts.missed == 0)
}

fn main() -> ExitCode {
    let options = Options::parse();
    match race::pool(THREADS).and_then(|pool| pool.install(|| run(&options))) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
