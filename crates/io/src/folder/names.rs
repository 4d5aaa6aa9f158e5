//! The names of all that a run writes. Nothing else in its folder is ever changed.

use staggerflow_case::{Case, Picture, Subject};

pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const CHECKPOINT: &str = "checkpoint.bin";
pub(crate) const PREVIOUS_CHECKPOINT: &str = "checkpoint.previous.bin";
pub(crate) const FINAL: &str = "final.npz";
pub(crate) const HISTORY: &str = "history.csv";
pub(crate) const HISTORY_CHART: &str = "history.svg";
pub(crate) const PROBES: &str = "probes.csv";
const ANIMATION: &str = "vorticity.gif";
pub(crate) const COLLECTION: &str = "fields.pvd";
pub(crate) const AVERAGES: &str = "averages.npz";
pub(crate) const AVERAGES_GRID: &str = "averages.vtr";
/// Each of these is a table and its chart.
pub(crate) const PROFILE: [&str; 2] = ["profile.csv", "profile.svg"];
pub(crate) const SPECTRUM: [&str; 2] = ["spectrum.csv", "spectrum.svg"];
pub(crate) const DISSIPATION: [&str; 2] = ["dissipation.csv", "dissipation.svg"];
pub(crate) const RESIDUAL: [&str; 2] = ["residual.csv", "residual.svg"];
pub(crate) const MODE: &str = "mode.png";
pub(crate) const FIELDS_FOLDER: &str = "fields";
pub(crate) const LOCK: &str = ".staggerflow.lock";
/// The case as it ran takes the second name if a file of the user's own has the first.
pub(crate) const CASE: [&str; 2] = ["case.toml", "case.as-run.toml"];

/// In the order of removal: whenever that is cut short, what is left does not pass for a finished
/// run, and a checkpoint that is left still has its history.
pub(crate) const FIXED: [&str; 11] = [
    SUMMARY,
    PREVIOUS_CHECKPOINT,
    CHECKPOINT,
    FINAL,
    HISTORY,
    HISTORY_CHART,
    PROBES,
    ANIMATION,
    COLLECTION,
    AVERAGES,
    AVERAGES_GRID,
];

const MOST_CHARTED: usize = 255;

/// A name may hold these, and on Windows a file's may not.
const FORBIDDEN: [char; 6] = ['"', '*', '<', '>', '?', '|'];

/// Those become `%3F` and so on. A `%` does only where it would pass for such a code, so no two names meet.
pub(crate) fn portable(name: &str) -> String {
    let code = |letter: char| format!("%{:02X}", u32::from(letter));
    let is_code = |text: &str| {
        let mut letters = FORBIDDEN.into_iter().chain(['%']);
        text.starts_with('%') && letters.any(|letter| code(letter).eq_ignore_ascii_case(text))
    };
    let escaped = |(at, letter): (usize, char)| match FORBIDDEN.contains(&letter)
        || name.get(at..at + 3).is_some_and(is_code)
    {
        true => code(letter),
        false => letter.into(),
    };
    name.char_indices().map(escaped).collect()
}

/// What version 0.1 called the files that take their names from a case.
pub(crate) fn unescaped(case: &Case) -> impl Iterator<Item = String> {
    let lines = case.output().lines().iter().map(|line| format!("line_{}.csv", line.name()));
    lines.chain(case.scalar_names().map(|name| format!("scalar_{name}.png")))
}

pub(crate) fn line(name: &str) -> String {
    format!("line_{}.csv", portable(name))
}

pub(crate) fn scalar_picture(name: &str) -> String {
    format!("scalar_{}.png", portable(name))
}

pub(crate) fn picture(picture: Picture) -> String {
    format!("{}.png", picture.name())
}

pub(crate) fn animation(subject: &Subject) -> String {
    let still = match subject {
        Subject::Picture(shown) => picture(*shown),
        Subject::Scalar(name) => scalar_picture(name),
    };
    format!("{}.gif", still.strip_suffix(".png").unwrap_or_default())
}

pub(crate) fn is_animation(name: &str) -> bool {
    name.ends_with(".gif")
}

pub(crate) fn body_table(name: &str) -> String {
    format!("body_{}.csv", portable(name))
}

pub(crate) fn body_chart(name: &str) -> String {
    format!("body_{}.svg", portable(name))
}

pub(crate) fn copies_table(name: &str) -> String {
    format!("copies_{}.csv", portable(name))
}

/// The table of a body's wall, its file for ParaView, and its chart.
pub(crate) fn surface(name: &str) -> [String; 3] {
    ["csv", "vtp", "svg"].map(|extension| format!("surface_{}.{extension}", portable(name)))
}

/// Whether the bodies are few enough for each to have charts.
pub(crate) fn has_charts(case: &Case) -> bool {
    case.bodies().nth(MOST_CHARTED).is_none()
}

pub(crate) fn has_outline_chart(case: &Case, body: &str) -> bool {
    case.dimensions() == 2 && has_charts(case) && !case.is_group(body)
}

/// The statistics of turbulence that a case asks for.
pub(crate) fn statistics(case: &Case) -> impl Iterator<Item = [&'static str; 2]> {
    let (has_profile, has_spectra) =
        (case.output().profile_axis().is_some(), case.output().spectrum_every().is_some());
    let all = [
        (PROFILE, has_profile),
        (SPECTRUM, has_spectra),
        (DISSIPATION, has_profile || has_spectra || case.has_subgrid_model()),
    ];
    all.into_iter().filter_map(|(names, is_wanted)| is_wanted.then_some(names))
}

/// The files that only some cases have, or that take their names from one.
pub(crate) fn chosen_by(case: &Case) -> impl Iterator<Item = String> {
    let lines = case.output().lines().iter().map(|each| line(each.name()));
    let has_charts = has_charts(case);
    let bodies = case.bodies().flat_map(move |(name, _)| {
        let of_surface = surface(name)
            .into_iter()
            .take(2 + usize::from(has_charts && has_outline_chart(case, name)));
        let others =
            [has_charts.then(|| body_chart(name)), case.is_group(name).then(|| copies_table(name))];
        [body_table(name)]
            .into_iter()
            .chain(others.into_iter().flatten())
            .chain(of_surface.filter(|_| case.output().has_surfaces()))
    });
    let pictures = case.output().pictures().iter().copied().map(picture);
    let statistics = statistics(case).flatten().map(String::from);
    lines
        .chain(case.scalar_names().map(scalar_picture))
        .chain(bodies)
        .chain(pictures)
        .chain(case.output().animations().iter().map(animation))
        .chain(statistics)
        .chain(of_steady_solve(case).map(String::from))
}

fn of_steady_solve(case: &Case) -> impl Iterator<Item = &'static str> {
    case.steady_solve()
        .into_iter()
        .flat_map(|steady| RESIDUAL.into_iter().chain(steady.stability().then_some(MODE)))
}

/// Whether a run of a case may write a file of this name.
pub(crate) fn is_written_by(case: &Case, name: &str) -> bool {
    let output = case.output();
    match name {
        PROBES => !output.probes().is_empty(),
        ANIMATION => output.animations().contains(&Subject::Picture(Picture::Vorticity)),
        AVERAGES | AVERAGES_GRID => output.averaging().is_some(),
        _ if name == COLLECTION || field_number(name).is_some() => output.fields_every().is_some(),
        _ => FIXED.contains(&name) || chosen_by(case).chain(unescaped(case)).any(|own| own == name),
    }
}

pub(crate) fn field_file(number: u64) -> String {
    format!("{FIELDS_FOLDER}/fields_{number:06}.vtr")
}

/// The inverse of [`field_file`].
pub(crate) fn field_number(name: &str) -> Option<u64> {
    let number = name.rsplit_once('_')?.1.strip_suffix(".vtr")?.parse().ok()?;
    (field_file(number) == name).then_some(number)
}
