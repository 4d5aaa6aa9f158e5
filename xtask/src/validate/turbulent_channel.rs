//! The plane channel of Moser, Kim and Mansour: resolved at Re_τ 180, and with a subgrid model at 590.

use anyhow::Result;
use staggerflow_io::pictures::{Chart, Figure, Series};

use crate::analysis::{Curve, interpolate, largest, peak};
use crate::report::{Claim, Report, Table};
use crate::simulation::{Setup, title};
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "resolved-channel",
    about: "the turbulent channel at Re_tau 180, without a model",
    tables: &[TABLES[0]],
    run: resolved,
};

pub(super) const MODELLED: Study = Study {
    name: "modelled-channel",
    about: "the turbulent channel at Re_tau 590 with a subgrid model, and the laminar one",
    tables: &[TABLES[1]],
    run: modelled,
};

const TABLES: [&str; 2] = ["channel_mkm1999_retau180.csv", "channel_mkm1999_retau590.csv"];
const NORMAL_STRESSES: [&str; 3] = ["uu", "vv", "ww"];

/// The real one is up to twice this, in the fastest gusts.
const MACH: f64 = 0.075;

struct Benchmark {
    table: &'static str,
    re_tau: f64,
    percent: f64,
    /// That of the peak rms velocities, if they are held to one.
    rms_percent: Option<f64>,
    setup: Setup,
}

fn resolved(lab: &Lab, report: &mut Report) -> Result<()> {
    let setup = Setup::built_in("turbulent-channel");
    if lab.quick {
        return stays_turbulent(lab, report, setup);
    }

    compare(
        lab,
        report,
        &Benchmark {
            table: TABLES[0],
            re_tau: 178.12,
            percent: 2.0,
            rms_percent: Some(5.0),
            setup,
        },
    )
}

fn modelled(lab: &Lab, report: &mut Report) -> Result<()> {
    laminar(lab, report)?;
    let setup = Setup::built_in("turbulent-channel").set("fluid.reynolds", 10953);
    let setup =
        setup.cells(&[96, 48, 96]).set("grid.stretch.y.tanh", 2.2).set("turbulence.model", "wale");
    let benchmark =
        Benchmark { table: TABLES[1], re_tau: 587.19, percent: 4.0, rms_percent: None, setup };
    if lab.quick { Ok(()) } else { compare(lab, report, &benchmark) }
}

/// The quick form: the friction of a small box is far from the laminar one, and its stresses bear it.
fn stays_turbulent(lab: &Lab, report: &mut Report, setup: Setup) -> Result<()> {
    let small = setup.cells(&[16, 32, 16]).set("grid.size", "[3.5, 2, 1.6]").set("time.end", 140);
    let (summary, profile) = lab.run_to_folder(&small, "profile.csv")?;
    report.claim(Claim::within(
        "Re_tau on a small grid",
        summary.turbulence["re_tau"],
        178.12,
        15.0,
    ));
    let stress = peak(&profile.curve("y", "uv_plus")?);
    report.claim(Claim::within("its largest shear stress", stress, 0.723, 20.0));
    Ok(())
}

fn laminar(lab: &Lab, report: &mut Report) -> Result<()> {
    for model in ["projection", "gpe"] {
        let setup = Setup::built_in("turbulent-channel").cells(&[5, 33, 7]).set("precision", "f64");
        let setup =
            setup.set("fluid.reynolds", 50).set("initial.noise", "default").model(model).mach(0.1);
        let setup = setup.set("output.average_from", "default").set("time.end", 5);
        let velocity = |subgrid: &str| {
            lab.run_to_folder(&setup.clone().set("turbulence.model", subgrid), "profile.csv")?
                .1
                .column("mean_u")
        };
        let plain = velocity("none")?;
        for subgrid in ["wale", "vreman", "amd"] {
            let gap = largest(velocity(subgrid)?.iter().zip(&plain).map(|(a, b)| (a - b).abs()));
            report.claim(Claim::at_most(
                format!("laminar, {}: what {subgrid} changes", title(model)),
                gap,
                1e-12,
            ));
        }
    }
    Ok(())
}

fn compare(lab: &Lab, report: &mut Report, benchmark: &Benchmark) -> Result<()> {
    let published = lab.published(benchmark.table)?;
    let velocity = published.curve("y_plus", "U")?;
    let mut charts = ["U+", "rms velocities"].map(|name| Chart::new("y+", name).log_x());
    for model in ["projection", "gpe"] {
        let setup =
            benchmark.setup.clone().solved_by(model, MACH).set("output.checkpoint_every", 20);
        let (summary, profile) = lab.run_to_folder(&setup, "profile.csv")?;
        let subject = |what: &str| format!("{}: {what}", title(model));
        report.claim(Claim::within(
            subject("Re_tau"),
            summary.turbulence["re_tau"],
            benchmark.re_tau,
            benchmark.percent,
        ));
        report.claim(Claim::note(subject("warnings"), summary.warnings.len() as f64));
        let mean = folded(&profile, "u_plus")?;
        let error = |&(y, u): &(f64, f64)| {
            100.0 * (u / interpolate(&velocity, y.min(benchmark.re_tau)) - 1.0).abs()
        };
        report.claim(Claim::at_most(
            subject("largest error of U+ at any y+, in %"),
            largest(mean.iter().map(error)),
            benchmark.percent,
        ));
        let [mut of_mean, mut of_rms] = charts;
        of_mean = of_mean.series(Series::new(title(model), mean));
        for stress in NORMAL_STRESSES {
            let [own, reference] = [
                folded(&profile, &format!("{stress}_plus"))?,
                published.curve("y_plus", &format!("R_{stress}"))?,
            ]
            .map(root);
            let claim = Claim::within(
                subject(&format!("peak rms of {}", &stress[..1])),
                peak(&own),
                peak(&reference),
                benchmark.rms_percent.unwrap_or(0.0),
            );
            report.claim(claim.demanded_if(benchmark.rms_percent.is_some()));
            of_rms = of_rms.series(Series::new(subject(&stress[..1]), own));
            if model == "gpe" {
                of_rms = of_rms.series(Series::new("", reference).dashed());
            }
        }
        charts = [of_mean, of_rms];
    }
    let [of_mean, of_rms] = charts;
    report.figure(
        "profiles",
        Figure::new()
            .chart(of_mean.series(Series::new("Moser et al.", velocity).dashed()))
            .chart(of_rms),
    )
}

/// A column against y+, as the mean of the channel's two halves.
fn folded(profile: &Table, name: &str) -> Result<Curve> {
    let whole = profile.curve("y_plus", name)?;
    let halves = whole.iter().zip(whole.iter().rev()).take(whole.len() / 2);
    Ok(halves.map(|(low, high)| (0.5 * (low.0 + high.0), 0.5 * (low.1 + high.1))).collect())
}

fn root(curve: Curve) -> Curve {
    curve.into_iter().map(|(y, square)| (y, square.sqrt())).collect()
}
