use std::array;

use staggerflow_mesh::{Axis, Side};

use super::grid::read_point;
use super::time::{Time, interval};
use crate::error::Result;
use crate::reader::{Entry, Section};
use crate::{keys, limits, names};

/// What a run reports, and how often in simulated time: the `[output]` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Output {
    history_every: f64,
    fields_every: Option<f64>,
    checkpoint_every: Option<f64>,
    checkpoint_minutes: f64,
    animation_every: Option<f64>,
    animations: Vec<Subject>,
    spectrum_every: Option<f64>,
    profile_axis: Option<usize>,
    averaging: Option<Averaging>,
    probes: Vec<Vec<f64>>,
    lines: Vec<Line>,
    pictures: Vec<Picture>,
    view: Option<[Vec<f64>; 2]>,
    has_surfaces: bool,
    has_grid_error: bool,
}

/// What a picture of a flow shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Picture {
    Vorticity,
    Speed,
    Pressure,
    /// Over the speed.
    Streamlines,
}

/// What an animation shows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Subject {
    /// One of the flow's pictures.
    Picture(Picture),
    /// That of the scalar of this name.
    Scalar(String),
}

impl Picture {
    const ALL: [Self; 4] = [Self::Vorticity, Self::Speed, Self::Pressure, Self::Streamlines];

    /// As in case files.
    pub fn name(self) -> &'static str {
        ["vorticity", "speed", "pressure", "streamlines"][self as usize]
    }
}

impl Output {
    pub(crate) fn read(
        entry: Entry<'_>,
        axes: &[Axis],
        bounded: &[Side],
        time: &Time,
        scalars: &[String],
    ) -> Result<Self> {
        let mut output = entry.section(keys::OUTPUT)?;
        let history = output.or("history_every", time.hundredth_of(time.span()));
        let history_every = interval(history, time.span(), "rows", limits::SAMPLES)?;
        let has_waves = |(a, axis): (usize, &Axis)| {
            axis.is_uniform() && axis.cells() > 1 && bounded.iter().all(|side| side.axis() != a)
        };
        if !axes.iter().enumerate().any(has_waves) {
            output.refuse_without("spectrum_every", "a periodic axis with equal cells")?;
        }
        let animations = read_animations(&mut output, scalars)?;
        let mut every = |name, events, limit| {
            output
                .optional(name)
                .map(|entry| interval(entry, time.span(), events, limit))
                .transpose()
        };
        Ok(Self {
            history_every,
            animations,
            fields_every: every("fields_every", "files", limits::FILES)?,
            checkpoint_every: every("checkpoint_every", "checkpoints", limits::FILES)?,
            animation_every: every("animation_every", "frames", limits::FRAMES)?,
            spectrum_every: every("spectrum_every", "spectra", limits::FRAMES)?,
            profile_axis: output
                .optional("profile_axis")
                .map(|mut entry| entry.choice(&[("x", 0), ("y", 1), ("z", 2)][..axes.len()]))
                .transpose()?,
            checkpoint_minutes: output.or("checkpoint_minutes", 5.0).positive_or_infinite()?,
            averaging: Averaging::read(&mut output, time)?,
            probes: read_probes(output.or_list("probes", &[]), axes)?,
            lines: read_lines(output.or_list("lines", &[]), axes)?,
            view: output.optional("view").map(|entry| read_view(entry, axes)).transpose()?,
            has_surfaces: output.optional("surfaces").map_or(Ok(true), |mut entry| entry.flag())?,
            has_grid_error: output
                .optional("grid_error")
                .map_or(Ok(true), |mut entry| entry.flag())?,
            pictures: match output.optional("pictures") {
                Some(mut entry) => {
                    let choices = Picture::ALL.map(|picture| (picture.name(), picture));
                    entry
                        .list(choices.len())?
                        .iter_mut()
                        .map(|name| name.choice(&choices))
                        .collect::<Result<_>>()?
                }
                None => vec![Picture::Vorticity],
            },
        })
    }

    /// The time between rows of the history. The default is a whole number of given steps.
    pub fn history_every(&self) -> f64 {
        self.history_every
    }

    /// The time between field files, if they are wanted.
    pub fn fields_every(&self) -> Option<f64> {
        self.fields_every
    }

    /// The time between checkpoints, if given.
    pub fn checkpoint_every(&self) -> Option<f64> {
        self.checkpoint_every
    }

    /// The longest wall-clock time between checkpoints, in minutes. It may be infinite.
    pub fn checkpoint_minutes(&self) -> f64 {
        self.checkpoint_minutes
    }

    /// The time between frames, if an animation is wanted.
    pub fn animation_every(&self) -> Option<f64> {
        self.animation_every
    }

    /// What is animated. There is nothing without a time between frames.
    pub fn animations(&self) -> &[Subject] {
        &self.animations
    }

    /// The time between energy spectra, if they are wanted.
    pub fn spectrum_every(&self) -> Option<f64> {
        self.spectrum_every
    }

    /// The axis along which to give means over the others, if any.
    pub fn profile_axis(&self) -> Option<usize> {
        self.profile_axis
    }

    /// When to sample for time averages, if they are wanted.
    pub fn averaging(&self) -> Option<Averaging> {
        self.averaging
    }

    /// The points to sample. Each is in the box, and has one coordinate for each axis.
    pub fn probes(&self) -> &[Vec<f64>] {
        &self.probes
    }

    /// Whether to write the walls of the bodies.
    pub fn has_surfaces(&self) -> bool {
        self.has_surfaces
    }

    /// Whether to estimate the grid's error in a permeability.
    pub fn has_grid_error(&self) -> bool {
        self.has_grid_error
    }

    /// The pictures to draw at the end, besides those of the scalars.
    pub fn pictures(&self) -> &[Picture] {
        &self.pictures
    }

    /// The low and the high corner of the part of the box that pictures show, unless they show all.
    pub fn view(&self) -> Option<[&[f64]; 2]> {
        self.view.as_ref().map(|corners| corners.each_ref().map(Vec::as_slice))
    }

    /// The lines to sample.
    pub fn lines(&self) -> &[Line] {
        &self.lines
    }
}

/// When to sample for means and Reynolds stresses.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Averaging {
    start: f64,
    interval: f64,
    is_automatic: bool,
}

impl Averaging {
    fn read(output: &mut Section<'_>, time: &Time) -> Result<Option<Self>> {
        let Some(mut start) = output.optional("average_from") else {
            return output.refuse_without("average_every", "output.average_from").map(|()| None);
        };
        let must_be = format!("from {} to below time.end = {:?}", time.start, time.end);
        let start = start.number(&must_be, |start| (time.start..time.end).contains(&start))?;
        let span = time.end - start;
        let mut every = output.or("average_every", keys::AUTO);
        let is_automatic = every.is_word(keys::AUTO);
        let interval = match is_automatic {
            true => time.hundredth_of(span),
            false => interval(every, span, "samples", limits::SAMPLES)?,
        };
        Ok(Some(Self { start, interval, is_automatic }))
    }

    /// `output.average_from`: the earliest time to sample, which is before the end.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// `output.average_every`: the longest time between samples.
    pub fn interval(&self) -> f64 {
        self.interval
    }

    /// Whether `output.average_every` is left out, so that samples need not fall on its multiples.
    pub fn is_automatic(&self) -> bool {
        self.is_automatic
    }
}

/// Evenly spaced points on a straight line in the box.
#[derive(Debug, Clone, PartialEq)]
pub struct Line {
    name: String,
    start: Vec<f64>,
    end: Vec<f64>,
    points: usize,
}

impl Line {
    /// The user's name for it. It is safe in a file name, but needs escaping in CSV or XML.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The first point, `from`.
    pub fn start(&self) -> &[f64] {
        &self.start
    }

    /// The last point, `to`.
    pub fn end(&self) -> &[f64] {
        &self.end
    }

    /// The number of points, at least two.
    pub fn points(&self) -> usize {
        self.points
    }

    /// All the points, in order. Coordinates that the case does not have are zero.
    pub fn positions<const D: usize>(&self) -> Vec<[f64; D]> {
        let coordinate = |a: usize, fraction: f64| match (self.start.get(a), self.end.get(a)) {
            // Rounding must not carry a point past an end, which may be on the boundary.
            (Some(&start), Some(&end)) => {
                ((1.0 - fraction) * start + fraction * end).clamp(start.min(end), start.max(end))
            }
            _ => 0.0,
        };
        let fractions = (0..self.points).map(|point| point as f64 / (self.points - 1) as f64);
        fractions.map(|fraction| array::from_fn(|a| coordinate(a, fraction))).collect()
    }
}

fn read_animations(output: &mut Section<'_>, scalars: &[String]) -> Result<Vec<Subject>> {
    if !output.has("animation_every") {
        return output.refuse_without("animations", "output.animation_every").map(|()| Vec::new());
    }
    let Some(mut entry) = output.optional("animations") else {
        return Ok(vec![Subject::Picture(Picture::Vorticity)]);
    };
    let of_scalars = scalars.iter().map(|name| (name.as_str(), Subject::Scalar(name.clone())));
    let choices = Vec::from_iter(
        Picture::ALL
            .map(|picture| (picture.name(), Subject::Picture(picture)))
            .into_iter()
            .chain(of_scalars),
    );
    let chosen: Vec<Subject> = entry
        .list(choices.len())?
        .iter_mut()
        .map(|name| name.choice(&choices))
        .collect::<Result<_>>()?;
    Ok(choices
        .into_iter()
        .map(|choice| choice.1)
        .filter(|subject| chosen.contains(subject))
        .collect())
}

fn read_view(entry: Entry<'_>, axes: &[Axis]) -> Result<[Vec<f64>; 2]> {
    let mut view = entry.section(&["low", "high"])?;
    let (low, high) = (
        read_point(&mut view.required("low")?, axes)?,
        read_point(&mut view.required("high")?, axes)?,
    );
    match low.iter().zip(&high).all(|(low, high)| low < high) {
        true => Ok([low, high]),
        false => Err(view.error("high", "must be above `low` along every axis")),
    }
}

fn read_probes(mut entry: Entry<'_>, axes: &[Axis]) -> Result<Vec<Vec<f64>>> {
    entry.list(limits::PROBES)?.iter_mut().map(|probe| read_point(probe, axes)).collect()
}

fn read_lines(mut entry: Entry<'_>, axes: &[Axis]) -> Result<Vec<Line>> {
    let mut lines: Vec<Line> = Vec::new();
    for entry in entry.list(limits::LINES)? {
        let mut line = entry.section(&["name", "from", "to", "points"])?;
        let name = line.required("name")?.text()?.to_owned();
        names::check(&name, lines.iter().map(Line::name))
            .map_err(|cause| line.error("name", cause))?;
        let start = read_point(&mut line.required("from")?, axes)?;
        let end = read_point(&mut line.required("to")?, axes)?;
        let cells_along = |(a, axis): (usize, &Axis)| {
            ((end[a] - start[a]).abs() / axis.length() * axis.cells() as f64).round()
        };
        let cells = axes.iter().enumerate().map(cells_along).fold(1.0, f64::max);
        let default = (cells + 1.0).min(limits::LINE_POINTS as f64);
        let points = line.or("points", default).count(2, limits::LINE_POINTS)?;
        lines.push(Line { name, start, end, points });
    }
    Ok(lines)
}
