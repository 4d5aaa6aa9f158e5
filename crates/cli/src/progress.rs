//! A bar on a terminal, and sparse lines in a log.

use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use staggerflow_io::Event;

use crate::console;

const BAR_LENGTH: u64 = 1_000_000;
const BAR_PAUSE: Duration = Duration::from_millis(100);
/// The pause between lines of a log doubles from the first to the last.
const LOG_PAUSES: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(600)];

pub(crate) struct Progress {
    heading: String,
    quiet: bool,
    /// The simulated time at the start, and at the end.
    span: (f64, f64),
    resumed_at: f64,
    bar: ProgressBar,
    started: Instant,
    next_report: Duration,
    /// The last iteration of a steady solve that was told of.
    iteration: Option<u64>,
}

impl Progress {
    pub(crate) fn new(heading: String, span: (f64, f64), quiet: bool) -> Self {
        let (bar, started) = (ProgressBar::hidden(), Instant::now());
        Self {
            heading,
            quiet,
            span,
            resumed_at: span.0,
            bar,
            started,
            next_report: LOG_PAUSES[0],
            iteration: None,
        }
    }

    pub(crate) fn show(&mut self, event: Event<'_>) {
        match event {
            Event::Warning(text) => self.bar.suspend(|| console::warn(text)),
            _ if self.quiet => {}
            Event::Started { folder, plan, resumed_at, .. } => {
                let (heading, folder) = (&self.heading, folder.display());
                console::note(format_args!("{heading}\n{plan}\nfolder   {folder}"));
                if let Some(time) = resumed_at {
                    console::note(format_args!("resuming at t = {time}"));
                }
                self.start(resumed_at.unwrap_or(self.span.0));
            }
            Event::Progress { time, steps, dt, .. } => self.advance(time, steps, dt),
            Event::Iteration { iterations, residual, is_of_mode: true, .. } => self.report(
                0.0,
                format!("least stable mode: iteration {iterations}, residual {residual:.1e}"),
            ),
            Event::Iteration { iterations, residual, thickening, .. }
                if self.iteration.replace(iterations) != Some(iterations) =>
            {
                let at = if thickening > 1.0 {
                    format!(", at {thickening:.3} times the viscosity")
                } else {
                    String::new()
                };
                self.bar.suspend(|| {
                    console::note(format_args!(
                        "iteration {iterations:3}: residual {residual:.2e}{at}"
                    ))
                });
            }
            _ => {}
        }
    }

    fn start(&mut self, time: f64) {
        let style = ProgressStyle::with_template("{bar:24} {wide_msg}");
        self.bar = ProgressBar::new(BAR_LENGTH).with_style(style.expect("the template is valid"));
        (self.resumed_at, self.started) = (time, Instant::now());
        if !self.bar.is_hidden() {
            self.next_report = Duration::ZERO;
        }
    }

    fn advance(&mut self, time: f64, steps: u64, dt: f64) {
        let (elapsed, (start, end)) = (self.started.elapsed(), self.span);
        if elapsed < self.next_report {
            return;
        }
        let left = Duration::try_from_secs_f64(
            elapsed.as_secs_f64() * (end - time) / (time - self.resumed_at),
        );
        let left = left.map(|left| format!(", {:#} left", HumanDuration(left))).unwrap_or_default();
        let digits = (3.0 - (end - start).log10().floor()).clamp(0.0, 12.0) as usize;
        let done = (time - start) / (end - start);
        let percent = 100.0 * done;
        let line = format!("{percent:3.0}% t = {time:.digits$}, step {steps}, dt {dt:.2e}{left}");
        self.report(done, line);
    }

    /// Shows a line and the part that is done, if it is time for that.
    fn report(&mut self, done: f64, line: String) {
        let elapsed = self.started.elapsed();
        if elapsed < self.next_report {
            return;
        }
        if self.bar.is_hidden() {
            console::note(line);
            self.next_report = elapsed + elapsed.min(LOG_PAUSES[1]);
        } else {
            self.bar.set_position((done * BAR_LENGTH as f64) as u64);
            self.bar.set_message(line);
            self.next_report = elapsed + BAR_PAUSE;
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
